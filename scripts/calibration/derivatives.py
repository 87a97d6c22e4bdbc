"""Derivatives of means by a parameter or an initial value, in each study that gives them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from .case import Case, Truth, in_random_units, jumps, log_uniform

BUMP = 1e-5  # of the parameter, for a closed form's own quotient, which is then right to about its square
EITHER = ("simulate", "estimate")


def _by(
    rng: np.random.Generator,
    case: Case,
    name: str,
    mean: Callable[..., float],
    studies: tuple[str, ...] = EITHER,
) -> Case:
    """`mean` takes the model's parameters, and is without units."""
    given = {key: value for key, value in case.model["parameters"].items() if not key.endswith("_unit")}
    step = BUMP * given[name]
    slope = (mean(**given | {name: given[name] + step}) - mean(**given | {name: given[name] - step})) / (
        2 * step
    )
    own = {"truth": slope, "truth_error": 1e-7 * abs(slope), "by": (name, str(rng.choice(studies)))}
    return replace(case, studies=("sensitivity",), **own)


def _lognormal(rng: np.random.Generator, answer: str, **more: float) -> Case:
    equation = {
        "state": {"x": "spot"},
        "parameters": {"spot": rng.uniform(1.02, 1.2), "noise": log_uniform(rng, 0.15, 0.6), **more},
        "diffusion": {"x": {"W": "noise*x"}},
    }
    return in_random_units(rng, equation, answer, Truth(0.2, 0.2))


def _call(spot: float, noise: float) -> float:
    above = math.log(spot) / noise + noise / 2
    return float(spot * special.ndtr(above) - special.ndtr(above - noise))


def slope_of_call(rng: np.random.Generator) -> Case:
    """A kink; Black and Scholes."""
    return _by(rng, _lognormal(rng, "max(x - 1, 0)"), str(rng.choice(["spot", "noise"])), _call)


def slope_of_digital(rng: np.random.Generator) -> Case:
    """A jump, which no single path shows a slope of; a closed form."""

    def chance(spot: float, noise: float) -> float:
        return float(special.ndtr(math.log(spot) / noise - noise / 2))

    return _by(rng, _lognormal(rng, "x > 1"), str(rng.choice(["spot", "noise"])), chance)


def slope_of_barrier(rng: np.random.Generator) -> Case:
    """A level that paths touch between steps; reflection."""

    def price(spot: float, noise: float, level: float) -> float:
        return _call(spot, noise) - spot / level * _call(level**2 / spot, noise)

    case = _lognormal(rng, "max(x - 1, 0)*(running_min(x) > level)", level=rng.uniform(0.85, 0.98))
    return _by(rng, case, str(rng.choice(["spot", "level"])), price)


def slope_by_jump_rate(rng: np.random.Generator) -> Case:
    """A rate, which changes how many jumps there are; Campbell's theorem."""
    equation: dict[str, Any] = {
        "state": {"x": 0},
        "parameters": {"rate": log_uniform(rng, 1, 30), "decay": log_uniform(rng, 0.3, 10)},
        "drift": {"x": "-decay*x"},
        "jumps": {"N": jumps("rate", {"x": "1"})},
    }

    def square(rate: float, decay: float) -> float:
        return (rate * math.expm1(-decay) / decay) ** 2 - rate * math.expm1(-2 * decay) / (2 * decay)

    size = square(**equation["parameters"])
    return _by(rng, in_random_units(rng, equation, "x^2", Truth(size, size)), "rate", square)


def slope_in_a_narrow_peak(rng: np.random.Generator) -> Case:
    """A parameter that is far larger than the range over which it matters; a Gaussian integral."""
    width = log_uniform(rng, 1e-5, 1e-1)
    equation = {
        "state": {"x": "origin"},
        "parameters": {"origin": 1 + width * rng.uniform(0.5, 2), "width": width},
        "diffusion": {"x": {"W": "width"}},
    }
    case = in_random_units(rng, equation, "exp(-((x - 1)/width)^2/2)", Truth(0.5, 0.3))
    off = (case.model["parameters"]["origin"] - 1) / width
    slope = -off / 2 / width * math.exp(-(off**2) / 4) / math.sqrt(2)
    return replace(_by(rng, case, "origin", lambda **_: 0), truth=slope, truth_error=1e-9 * abs(slope))


def slope_of_passage(rng: np.random.Generator) -> Case:
    """The time of an event, with no horizon; the inverse Gaussian law."""
    equation = {
        "state": {"x": 0},
        "parameters": {"speed": log_uniform(rng, 0.5, 2), "noise": log_uniform(rng, 0.1, 0.8)},
        "drift": {"x": "speed"},
        "diffusion": {"x": {"W": "noise"}},
        "events": {"hit": {"when": "x > 1", "stop": True}},
    }
    case = in_random_units(rng, equation, "first_time(hit)/t_unit", Truth(1, 1))
    case = replace(case, model=case.model | {"horizon": "inf"})
    return _by(rng, case, "speed", lambda speed, noise: 1 / speed)


def slope_in_the_long_run(rng: np.random.Generator) -> Case:
    """A stationary mean in two wells; Boltzmann's density."""
    equation = {
        "state": {"x": -1},
        "parameters": {"noise": rng.uniform(0.3, 1), "depth": rng.uniform(0.5, 1.5)},
        "drift": {"x": "depth*x - x^3"},
        "diffusion": {"x": {"W": "sqrt(2*noise)"}},
    }
    x = np.linspace(-6, 6, 12_001)

    def square(noise: float, depth: float) -> float:
        return float(np.average(x**2, weights=np.exp((depth * x**2 / 2 - x**4 / 4) / noise)))

    case = in_random_units(rng, equation, "x^2", Truth(1, 1))
    return _by(rng, case, str(rng.choice(["noise", "depth"])), square, ("stationary",))


def slope_in_a_network(rng: np.random.Generator) -> Case:
    """The strength of a mean field; the variances of the mean and of the departures from it."""
    units = int(log_uniform(rng, 16, 256))
    equation = {
        "units": units,
        "state": {"x": 0},
        "parameters": {"pull": log_uniform(rng, 0.3, 10)},
        "drift": {"x": "pull*(mean(x) - x)"},
        "diffusion": {"x": {"W": 1}},
    }

    def square(pull: float) -> float:
        return 1 / units - (1 - 1 / units) * math.expm1(-2 * pull) / (2 * pull)

    return _by(rng, in_random_units(rng, equation, "x^2", Truth(0.3, 0.3)), "pull", square)


FAMILIES = (
    *(slope_of_call, slope_of_digital, slope_of_barrier, slope_by_jump_rate),
    *(slope_in_a_narrow_peak, slope_of_passage, slope_in_the_long_run, slope_in_a_network),
)
