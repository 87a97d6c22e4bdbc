"""The functions that are built on those of `elementary`, also to within a few units in the last place."""

from decimal import Decimal
from fractions import Fraction
from functools import cache
from math import factorial, inf

from rtes.engine.simd.control import unless
from rtes.engine.simd.elementary import (
    PI,
    ROUNDER,
    as_sum,
    atan,
    economized,
    exp,
    log,
    long_log,
    polynomial,
    power_of_two,
    reduce_exp,
    sqrt,
    wide_exp,
)
from rtes.engine.simd.value import Value, intrinsic, multiply_add, where

LOG10_E = Fraction(Decimal("0.43429448190325182765112891891660508229439700580366656611445"))
TWO_OVER_ROOT_PI = Fraction(Decimal("1.12837916709551257389615890312154517168810125865799771368817"))
ERF = economized(lambda k: TWO_OVER_ROOT_PI * (-1) ** k / (factorial(k) * (2 * k + 1)), 0, 1, 12)  # erf(x)/x
NEAR_OVERFLOW = 700  # of exp
ERFC_END, ERFC_CENTRE = 28, 4  # where erfc has underflowed, and the x that its series is centred on


def _exp_times(x: Value, factor: Value | float) -> Value:
    """It can be finite where e^x is not."""
    root = wide_exp(x * 0.5)
    return root * factor * root


def _moderate_expm1(x: Value) -> Value:
    k, rest = reduce_exp(where(x < -40, -40, x))
    scale = power_of_two(k + ROUNDER)
    return multiply_add(scale, rest, scale - 1)


def expm1(x: Value) -> Value:
    return unless(x > NEAR_OVERFLOW, _moderate_expm1(x), lambda: wide_exp(x))


def exprel(x: Value) -> Value:
    usual = where(x == 0, 1, _moderate_expm1(x) / x)
    return unless(x > NEAR_OVERFLOW, usual, lambda: where(x < inf, _exp_times(x, 1 / x), inf))


def sinh(x: Value) -> Value:
    growth = _moderate_expm1(abs(x))
    usual = 0.5 * (growth + growth / (growth + 1))
    return intrinsic("copysign", unless(abs(x) > NEAR_OVERFLOW, usual, lambda: _exp_times(abs(x), 0.5)), x)


def cosh(x: Value) -> Value:
    growth = exp(abs(x))
    return unless(abs(x) > NEAR_OVERFLOW, 0.5 * growth + 0.5 / growth, lambda: _exp_times(abs(x), 0.5))


def log1p(x: Value) -> Value:
    rounded = 1 + x
    lost = (x - (rounded - 1)) / rounded
    return log(rounded) + where((rounded > 0) & (rounded < inf), lost, 0)


def log10(x: Value) -> Value:
    """From a logarithm of double length, so that a power of ten gives a whole number."""
    (high, low), (factor, factor_low) = long_log(x), as_sum(LOG10_E, 2)
    product = intrinsic("fma", high, factor, multiply_add(high, factor_low, low * factor))
    return where(abs(high) < inf, product, high)


def asin(x: Value) -> Value:
    return atan(x / sqrt(intrinsic("fma", -x, x, 1)))


def acos(x: Value) -> Value:
    return 2 * atan(sqrt((1 - x) / (1 + x)))


def atan2(y: Value, x: Value) -> Value:
    # Equal sizes include 0/0 and ∞/∞.
    acute = atan(where(abs(y) == abs(x), where(y == 0, 0, 1), abs(y / x)))
    high, low = as_sum(PI, 2)
    return intrinsic("copysign", where(x.bits < 0, high - (acute - low), acute), y)


@cache
def _erfc_series() -> list[float]:
    """(1 + 2x)·exp(x²)·erfc(x) in (x − 4)/(x + 4), a form due to Shepherd and Laframboise (1981)."""
    import mpmath

    @cache
    def scaled(ratio: mpmath.mpf) -> mpmath.mpf:
        x = ERFC_CENTRE * (1 + ratio) / (1 - ratio)
        return (1 + 2 * x) * mpmath.exp(x * x) * mpmath.erfc(x)

    ends = [(x - ERFC_CENTRE) / (x + ERFC_CENTRE) for x in (0.5, ERFC_END)]
    with mpmath.workprec(120):
        return [float(coefficient) for coefficient in reversed(mpmath.chebyfit(scaled, ends, 22))]


def _erf_near_zero(x: Value) -> Value:
    return x * polynomial(x * x, ERF)


def _erfc_tail(x: Value) -> Value:
    """erfc |x|, from ½ on."""
    size = where(abs(x) > ERFC_END, ERFC_END, abs(x))
    square = size * size
    # exp would multiply the square's rounding error by the square.
    gaussian = wide_exp(-square, intrinsic("fma", -size, size, square))
    series = polynomial((size - ERFC_CENTRE) / (size + ERFC_CENTRE), _erfc_series)
    return gaussian * (series / multiply_add(size, 2, 1))


def erf(x: Value) -> Value:
    return where(abs(x) < 1, _erf_near_zero(x), intrinsic("copysign", 1 - _erfc_tail(x), x))


def erfc(x: Value) -> Value:
    tail = _erfc_tail(x)
    return where(abs(x) < 0.5, 1 - _erf_near_zero(x), where(x < 0, 2 - tail, tail))
