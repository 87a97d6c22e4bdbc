"""The seven workloads."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import equations
from equations import Equation
from large_models import ring

from rtes.model.equation import Model

SIN_AND_EXP = {
    "horizon": 1,
    "state": {"x": 1},
    "parameters": {"omega": 5, "sigma": 0.3},
    "drift": {"x": "sin(omega*t)*exp(-x^2) + exp(-t)*sin(x) - x^3"},
    "diffusion": {"x": {"W": "sigma"}},
    "zeta": 2,
}

RING = ring(20)


@dataclass(frozen=True)
class Workload:
    name: str
    model: str | Mapping[str, Any]
    by_hand: Callable[[Model], Equation]
    runs: int
    steps: int
    peer_runs: int = 2**15  # the peers' time is scaled up from these, on the same grid
    batches: tuple[int, ...] = (2**13, 2**15)  # paths at a time; each peer takes the one that suits it
    beyond_libraries: str = ""  # what Diffrax and SdePy can't state,
    without_it: Mapping[str, Any] = field(default_factory=dict)  # and the overrides that take it out


# The paper's study has eleven coupled grids. Diffrax and SdePy take one, and are scaled by path-steps.
PAPER = Workload(
    "paper's study", "double_well", equations.double_well, 1900, 2**14, 1900, (1900,), "coupling"
)

SIMULATIONS = [
    Workload("fitzhugh_nagumo", "fitzhugh_nagumo", equations.fitzhugh_nagumo, runs=2**18, steps=1024),
    Workload(
        "sdde_switching",
        "sdde_switching",
        equations.sdde_in_one_regime,
        runs=2**18,
        steps=1024,
        beyond_libraries="delay, switching",
        without_it={"parameters.theta": 0, "switching.generator": [[0, 0], [0, 0]]},
    ),
    Workload("sin and exp", SIN_AND_EXP, equations.sin_and_exp, runs=2**17, steps=1024),
    Workload(
        "tempered stable",
        "double_well_tempered_stable",
        equations.double_well,
        runs=2**15,
        steps=4096,
        peer_runs=2**14,
        batches=(2**13, 2**14),
    ),
    Workload("10⁷ short paths", "ginzburg_landau", equations.ginzburg_landau, 10**7, 64, peer_runs=2**19),
    Workload("20 coupled states", RING, equations.ring, 2**15, 512, peer_runs=2**12, batches=(2**10, 2**12)),
]
