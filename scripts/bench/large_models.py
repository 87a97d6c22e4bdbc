"""Models of any size, each of which grows in one direction. Their default sizes are at rtes's limits."""

import random
from collections.abc import Callable
from typing import Any

from rtes import limits

Document = dict[str, Any]
_OU = {"horizon": 1, "state": {"x": 0}, "drift": {"x": "-x"}, "diffusion": {"x": {"W": 1}}}


def ring(size: int = limits.MAX_STATES) -> Document:
    """Double wells, each pulled towards its neighbours and with a noise of its own."""
    return {
        "horizon": 1,
        "state": {f"x{i}": (i % 5 - 2) / 4 for i in range(size)},
        "parameters": {"k": 0.5, "sigma": 0.3},
        "drift": {
            f"x{i}": f"x{i} - x{i}^3 + k*(x{(i - 1) % size} - 2*x{i} + x{(i + 1) % size})"
            for i in range(size)
        },
        "diffusion": {f"x{i}": {f"W{i}": "sigma"} for i in range(size)},
    }


def mean_field(size: int = limits.MAX_STATES) -> Document:
    """Every state acts on every other, so the drift has size² slopes."""
    drift = {f"x{i}": f"x{i} - x{i}^3 + k*tanh(m - x{i})" for i in range(size)}
    return ring(size) | {"definitions": {"m": f"({' + '.join(drift)})/{size}"}, "drift": drift}


def events(size: int = limits.MAX_EVENT_KINDS) -> Document:
    kinds = {f"e{i}": {"when": f"x > {0.5 + i / 10}", "set": {"n": f"n + {i + 1}"}} for i in range(size)}
    return _OU | {"state": {"x": 0, "n": 0}, "events": kinds}


def first_times(size: int = limits.MAX_QUANTITIES) -> Document:
    quantities = {f"q{i}": f"min(first_time(x > {(i + 1) / 100}), 1)" for i in range(size)}
    return _OU | {"drift": {"x": "x - x^3"}, "quantities": quantities}


def jump_sources(size: int = limits.MAX_JUMP_SOURCES) -> Document:
    measure = {"kind": "compound_poisson", "rate": 0.2, "marks": {"kind": "normal", "mean": 0, "std": 0.1}}
    sources = {f"N{i}": {"measure": measure, "size": {"x": f"sin(x*z + {i})/10"}} for i in range(size)}
    return _OU | {"drift": {"x": "x - x^3"}, "jumps": sources}


def regimes(size: int = limits.MAX_REGIMES) -> Document:
    generator = [[1 - size if i == j else 1 for j in range(size)] for i in range(size)]
    return _OU | {"drift": {"x": "regime/10 - x^3"}, "switching": {"generator": generator, "initial": 1}}


def long_drift(size: int = 5_000) -> Document:
    """So many terms, few of them alike, in nearly all the text that a model may have."""
    pick = random.Random(0).choice

    def term(i: int) -> str:
        return f"{pick(['sin', 'cos', 'exp', 'tanh', 'atan'])}({pick('xt')}{pick('+-*')}x/{i + 9})"

    parts = {f"d{j}": "".join(pick("+-") + term(i) for i in range(j, size, 10)) for j in range(10)}
    return _OU | {"definitions": parts, "drift": {"x": f"({' + '.join(parts)})/{size} - x"}}


def everything(size: int = limits.MAX_STATES) -> Document:
    """The ring, with all the events, quantities and jump sources that it may have."""
    few = range(size // 4)
    measure = jump_sources(1)["jumps"]["N0"]["measure"]
    return ring(size) | {
        "events": {f"e{i}": {"when": f"x{i} > 1", "set": {f"x{i}": 0}} for i in few},
        "jumps": {f"N{i}": {"measure": measure, "size": {f"x{i}": "z"}} for i in few},
        "quantities": {f"q{i}": f"min(first_time(x{i} > 0.6), 1)" for i in range(size)},
    }


MODELS: list[Callable[..., Document]] = [
    *(ring, mean_field, events, first_times, jump_sources, regimes, long_drift, everything)
]
