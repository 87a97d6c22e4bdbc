"""The problems with their known answers, and what each side may try on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from fields.scalar import final_mean
from fields.ways import Problem, Way

ROOT = Path(__file__).parents[3]
STRONG_TOLERANCE, STRONG_PATHS = 1e-3, 2**18
ADDITIVE_WELL = {
    "horizon": 1,
    "state": {"x": 1},
    "parameters": {"sigma": 1},
    "drift": {"x": "x - x^3"},
    "diffusion": {"x": {"W": "sigma"}},
}


@dataclass(frozen=True)
class Contest:
    problem: Problem
    ours: Sequence[Way]
    peer: str
    module: str
    theirs: Sequence[Way]
    reach: float = 1e9  # the path-steps that one sample of the peer's search may take
    asides: dict[str, Sequence[Way]] = field(default_factory=dict)
    has_closed_form: bool = False


def contests() -> list[Contest]:
    return [*_neurons(), *_options(), _reactions(), *_strong()]


def _neurons() -> list[Contest]:
    # A threshold that is read on the grid misses crossings, which makes a bias of order 1/2.
    euler = Way("euler", {"method": "euler"}, coarsest=50_000, order=0.5)
    shifted = Way("euler, threshold lowered by hand", {"method": "euler", "shifted": True}, coarsest=40_000)
    firing = Contest(
        _problem("integrate_and_fire", "Integrate and fire", "count(spike)/10", 9.446, tolerance=0.1),
        _schemes("heun", "shark", coarsest=2500),
        "Brian 2",
        "brian_peer",
        [euler],
        reach=7e7,
        asides={"Brian 2, corrected": [shifted]},
    )
    methods = "rk2", "euler", "exponential_euler"
    spiking = Contest(
        _problem("hodgkin_huxley", "Hodgkin–Huxley", "time_average(V > 0)", 0.0514, 0.001, answer_error=3e-4),
        _schemes("heun", "shark", "left", coarsest=1500),
        "Brian 2",
        "brian_peer",
        [Way(method, {"method": method}, coarsest=1500) for method in methods],
        reach=2e7,
    )
    return [firing, spiking]


def _options() -> list[Contest]:
    martingale = Way("QE martingale", {"scheme": "QuadraticExponentialMartingale"}, coarsest=10)
    plain = Way("QE", {"scheme": "QuadraticExponential"}, coarsest=10)
    truncated = Way("full truncation", {"scheme": "FullTruncation"}, coarsest=10)
    call = _problem("heston", "Heston call", "max(S - 100, 0)", 13.0847, tolerance=0.05)
    heston = Contest(
        replace(call, model=call.model | {"bounds": {"v": {"low": 0}}}),  # as the manual advises
        _schemes("fitted", coarsest=10),
        "QuantLib",
        "quantlib_peer",
        [*_samplers(martingale), plain, truncated],
        reach=3e7,
        has_closed_form=True,
    )
    knocked_out = "exp(-r)*max(S - 100, 0)*(running_min(S) > 101)"
    barrier = Contest(
        _problem("barrier", "Barrier call", knocked_out, 4.14217, tolerance=0.02),
        _schemes("left"),
        "QuantLib",
        "quantlib_peer",
        _samplers(Way("one step with a bridge", {}, is_exact=True)),
        has_closed_form=True,
    )
    return [heston, barrier]


def _reactions() -> Contest:
    return Contest(
        _problem("birth_death", "Births and deaths", "X", 60.653, tolerance=0.2),
        [Way("left", {"scheme": "left"})],
        "GillesPy2",
        "gillespy_peer",
        [Way("SSA, built with -O3", {}, is_exact=True)],
    )


def _strong() -> list[Contest]:
    def problem(name: str, title: str, model: dict[str, Any]) -> Problem:
        return Problem(name, title, model, "x", final_mean(name, model), STRONG_TOLERANCE, paths=STRONG_PATHS)

    def solver(name: str) -> Way:
        return Way(name, {"solver": name}, coarsest=8)

    additive = Contest(
        problem("additive_well", "Additive double well", ADDITIVE_WELL),
        _schemes("shark", coarsest=8),
        "Diffrax",
        "diffrax_peer",
        [solver("ShARK"), solver("SRA1")],
    )
    multiplicative = Contest(
        problem("ginzburg_landau", "Ginzburg–Landau", _read("conf/model/ginzburg_landau.yaml")),
        _schemes("milstein", coarsest=8),
        "Diffrax",
        "diffrax_peer",
        # ItoMilstein has the same error, but forms a matrix over the state and so needs vmap.
        [solver("Heun"), solver("SlowRK"), solver("StratonovichMilstein")],
        asides={"Diffrax, Milstein only": [solver("StratonovichMilstein")]},
    )
    return [additive, multiplicative]


def _schemes(*schemes: str, coarsest: int = 1) -> list[Way]:
    """Each untamed, which is quicker where it doesn't diverge, and the first with the default taming."""
    untamed = [
        Way(f"{scheme}, untamed", {"scheme": scheme, "taming": "none"}, coarsest) for scheme in schemes
    ]
    return [*untamed, Way(schemes[0], {"scheme": schemes[0]}, coarsest)]


def _samplers(way: Way) -> list[Way]:
    def variant(label: str, **options: bool) -> Way:
        changed = replace(way, label=f"{way.label}, {label}", options=way.options | options)
        return replace(changed, steps_of=way.label, is_sobol="sobol" in options)

    return [way, variant("antithetic", antithetic=True), variant("Sobol", sobol=True)]


def _problem(name: str, title: str, quantity: str, answer: float, tolerance: float, **rest: Any) -> Problem:
    return Problem(name, title, _read(f"tests/problems/{name}.yaml"), quantity, answer, tolerance, **rest)


def _read(path: str) -> dict[str, Any]:
    return yaml.safe_load((ROOT / path).read_text())
