"""A question with a known answer, and the random units in which it is asked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

TIME_ORDERS = 9
STATE_ORDERS = 12
ROUNDING = 1e-12
TOLERANCES = 0.01, 0.05  # of the answer's size. A loose one tempts an estimate to stop on coarse levels
# A population x as a whole number. Units leave a residue of rounding, which must not breed after extinction.
HEADS = "floor(x + 0.5)"


@dataclass(frozen=True)
class Case:
    model: dict[str, Any]
    truth: float
    truth_error: float
    tolerance: float
    studies: tuple[str, ...] = ("simulate", "estimate")  # that can answer it
    by: tuple[str, str] = ("", "")  # for a derivative: its parameter, and the study that takes it
    # In the long run, where they are known: the distribution function of X, and its spectrum.
    below: Callable[[Any], Any] | None = None
    spectrum: Callable[[Any], Any] | None = None


class Truth(NamedTuple):
    """The answer's mean, its rough deviation over paths, and the error of the mean's oracle."""

    mean: float
    deviation: float
    error: float = 0.0


def probability(chance: float, error: float = 0.0) -> Truth:
    return Truth(chance, math.sqrt(chance * (1 - chance)), error)


def normal_square(mean: float, variance: float, error: float = 0.0) -> Truth:
    return Truth(mean**2 + variance, math.sqrt(2 * variance**2 + 4 * mean**2 * variance), error)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def grid_cycles(rng: np.random.Generator, most: int = 4096) -> int:
    """A number of cycles that is a multiple of a power of two, so that coarse grids read only one phase."""
    odd = int(rng.choice([1, 1, 3, 5]))
    return odd * 2 ** int(rng.integers(1, (most // odd).bit_length()))


def jumps(rate: str, size: Mapping[str, str], compensated: bool = False, **measure: Any) -> dict[str, Any]:
    return {
        "measure": {"kind": "compound_poisson", "rate": rate, **measure},
        "size": size,
        "compensated": compensated,
    }


def in_random_units(
    rng: np.random.Generator,
    equation: Mapping[str, Any],
    answer: str,
    truth: Truth,
    unit: tuple[str, ...] = (),
) -> Case:
    """Give random units to an equation that is written without any, in a time s that runs from 0 to 1.

    The model's time is t = s*t_unit, and for each state x it has the state X = x*x_unit. Expressions can use
    either form. The answer's unit is the product of those named in `unit`, such as ("x", "x") for X^2.
    """
    states = equation["state"]
    units = {"t": 10 ** rng.uniform(-TIME_ORDERS, TIME_ORDERS)}
    units |= {name: 10 ** rng.uniform(-STATE_ORDERS, STATE_ORDERS) for name in states}
    parameters = {
        name: value if isinstance(value, Mapping) else float(value)
        for name, value in equation["parameters"].items()
    }
    model = {
        **equation,
        "horizon": "t_unit",
        "parameters": parameters | {f"{name}_unit": size for name, size in units.items()},
        "definitions": {"s": "t/t_unit"} | {name: f"{name.upper()}/{name}_unit" for name in states},
        "quantities": {"answer": answer},
    }
    for key, convert in _CONVERSIONS.items():
        if key in equation:
            model[key] = convert(equation[key])
    size = math.prod(units[name] for name in unit)
    mean, deviation, error = (float(number) * size for number in truth)
    reach = max(abs(mean), deviation)
    return Case(model, mean, max(error, ROUNDING * reach), reach * log_uniform(rng, *TOLERANCES))


def _scaled(by_state: Mapping[str, Any], per: str = "") -> dict[str, str]:
    return {name.upper(): f"{name}_unit{per}*({value})" for name, value in by_state.items()}


def _diffusion(by_state: Mapping[str, Mapping[str, str]]) -> dict[str, Any]:
    return {
        name.upper(): {motion: f"{name}_unit/sqrt(t_unit)*({size})" for motion, size in noises.items()}
        for name, noises in by_state.items()
    }


def _jumps(sources: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: source
        | {"measure": source["measure"] | {"rate": f"({source['measure']['rate']})/t_unit"}}
        | {"size": _scaled(source["size"])}
        for name, source in sources.items()
    }


def _events(events: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: event | ({"set": _scaled(event["set"])} if "set" in event else {})
        for name, event in events.items()
    }


def _switching(switching: Mapping[str, Any]) -> dict[str, Any]:
    return {
        **switching,
        "generator": [[f"({rate})/t_unit" for rate in row] for row in switching["generator"]],
    }


_CONVERSIONS: dict[str, Any] = {
    "state": _scaled,
    "drift": lambda drift: _scaled(drift, "/t_unit"),
    "diffusion": _diffusion,
    "jumps": _jumps,
    "events": _events,
    "switching": _switching,
    "bounds": lambda bounds: {name.upper(): bound for name, bound in bounds.items()},  # only at 0
}
