"""The functions of a model file. One record holds all that rtes knows of each."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rtes.expressions.node import Expr, call, number, where


class Growth(NamedTuple):
    """Powers of 1 + |x| that bound an expression, and its Lipschitz constant in the current state."""

    size: float
    slope: float


CONSTANT, LINEAR = Growth(0, -math.inf), Growth(1, 0)


def like_largest(*args: Growth) -> Growth:
    return Growth(max(arg.size for arg in args), max(arg.slope for arg in args))


def bounded(u: Growth) -> Growth:
    """For a function whose value and slope are both bounded."""
    return Growth(0, u.slope)


def smooth(u: Growth) -> Growth | None:
    """For one whose slope is bounded only where its argument is."""
    return u if u.size == 0 else None


@dataclass(frozen=True)
class Function:
    value: Callable[..., Any]  # on NumPy arrays
    vector: str | Callable[..., Expr]  # its name in engine/simd/, or a formula in the others
    derivative: Callable[..., Expr] | None  # from its value, arguments and their derivatives; None if flat
    growth: Callable[..., Growth | None] | None = None  # from its arguments'; None where no bound is known
    arity: int = 1
    holder: float = 1  # its Hölder exponent, which is 0 if it has steps
    keeps_moments: bool = True  # a polynomial in its arguments bounds it
    has_poles: bool = False
    notation: str = ""  # "√", or the two fences around its argument, in place of its name
    in_words: str = ""  # for messages, in place of its name


def _from_scipy(name: str) -> Callable[..., Any]:
    def value(u: Any) -> Any:
        from scipy import special  # slow to import, and few models need it

        return getattr(special, name)(u)

    return value


def _erf_slope(u: Expr) -> Expr:
    return 2 / math.sqrt(math.pi) * call("exp", -(u * u))


def _asin_slope(u: Expr) -> Expr:
    return 1 / call("sqrt", (1 - u) * (1 + u))


def _exprel_slope(f: Expr, u: Expr) -> Expr:
    """The quotient cancels near 0, where its Taylor series stands in."""
    series = number(0)
    for k in reversed(range(12)):
        series = series * u + (k + 1) / math.factorial(k + 2)
    return where(abs(u) < 0.25, series, (call("exp", u) - f) / u)


FUNCTIONS = {
    "sqrt": Function(
        np.sqrt, "sqrt", lambda f, u, du: 0.5 / f * du, holder=0.5, notation="√", in_words="square root"
    ),
    "exp": Function(np.exp, "exp", lambda f, u, du: f * du, smooth, keeps_moments=False),
    "log": Function(np.log, "log", lambda f, u, du: 1 / u * du, keeps_moments=False, in_words="logarithm"),
    "sin": Function(np.sin, "sin", lambda f, u, du: call("cos", u) * du, bounded),
    "cos": Function(np.cos, "cos", lambda f, u, du: -call("sin", u) * du, bounded),
    "tan": Function(np.tan, "tan", lambda f, u, du: (1 + f * f) * du, keeps_moments=False, has_poles=True),
    "tanh": Function(np.tanh, "tanh", lambda f, u, du: (1 - f * f) * du, bounded),
    "atan": Function(np.arctan, "atan", lambda f, u, du: 1 / (1 + u * u) * du, bounded),
    "sinh": Function(np.sinh, "sinh", lambda f, u, du: call("cosh", u) * du, smooth, keeps_moments=False),
    "cosh": Function(np.cosh, "cosh", lambda f, u, du: call("sinh", u) * du, smooth, keeps_moments=False),
    "asin": Function(np.arcsin, "asin", lambda f, u, du: _asin_slope(u) * du, holder=0.5),
    "acos": Function(np.arccos, "acos", lambda f, u, du: -_asin_slope(u) * du, holder=0.5),
    "atan2": Function(
        np.arctan2, "atan2", lambda f, u, v, du, dv: (v * du - u * dv) / (u * u + v * v), arity=2, holder=0
    ),
    "erf": Function(_from_scipy("erf"), "erf", lambda f, u, du: _erf_slope(u) * du, bounded),
    "erfc": Function(_from_scipy("erfc"), "erfc", lambda f, u, du: -_erf_slope(u) * du, bounded),
    "expm1": Function(np.expm1, "expm1", lambda f, u, du: call("exp", u) * du, smooth, keeps_moments=False),
    "exprel": Function(
        _from_scipy("exprel"),
        "exprel",
        lambda f, u, du: _exprel_slope(f, u) * du,
        smooth,
        keeps_moments=False,
    ),
    "log1p": Function(np.log1p, "log1p", lambda f, u, du: 1 / (1 + u) * du, keeps_moments=False),
    "log10": Function(
        np.log10,
        "log10",
        lambda f, u, du: 1 / math.log(10) / u * du,
        keeps_moments=False,
        in_words="logarithm",
    ),
    "abs": Function(np.abs, "absolute", lambda f, u, du: call("sign", u) * du, like_largest, notation="||"),
    "sign": Function(np.sign, "sign", None, holder=0),
    "floor": Function(np.floor, "floor", None, holder=0, notation="⌊⌋"),
    "ceil": Function(np.ceil, "ceil", None, holder=0, notation="⌈⌉"),
    "min": Function(
        np.minimum,
        "minimum",
        lambda f, u, v, du, dv: where(u <= v, du, dv),
        like_largest,
        arity=2,
    ),
    "max": Function(
        np.maximum,
        "maximum",
        lambda f, u, v, du, dv: where(u >= v, du, dv),
        like_largest,
        arity=2,
    ),
    "mod": Function(
        np.mod,
        lambda u, v: call("remainder", u, v, 1 / v, call("sign", v)),
        lambda f, u, v, du, dv: du - call("floor", u / v) * dv,
        arity=2,
        holder=0,
    ),
    "where": Function(
        lambda condition, u, v: np.where(condition != 0, u, v),
        "where",
        lambda f, condition, u, v, _, du, dv: where(condition, du, dv),
        lambda condition, u, v: like_largest(u, v) if condition == CONSTANT else None,
        arity=3,
    ),
}
