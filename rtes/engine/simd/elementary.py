"""The functions of a model file, on vectors, to within a few units in the last place.

Calling libm would take the lanes apart. Each function reduces its argument to a short interval, and there
sums a Taylor series that Chebyshev economization has shortened.
"""

import struct
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from math import factorial, inf, nan

from rtes.engine.simd.control import Variable, apart, choose, repeat, unless
from rtes.engine.simd.value import Value, intrinsic, multiply_add, where

PI = Fraction(Decimal("3.14159265358979323846264338327950288419716939937510582097494459"))
LN2 = Fraction(Decimal("0.69314718055994530941723212145817656807550013436025525412068"))
Series = Callable[[], list[float]]  # its coefficients, which are worked out only for a model that needs them
ROUNDER = 1.5 * 2**52  # adding it rounds to an integer, and leaves that integer in the low bits


def bits_of(number: float) -> int:
    return int(struct.unpack("<Q", struct.pack("<d", number))[0])


def economized(term: Callable[[int], Fraction], low: float, high: float, degree: int) -> Series:
    """A near-minimax polynomial on [low, high] for the series Σ term(k)·x^k."""
    return cache(partial(_economize, term, low, high, degree))


def _economize(term: Callable[[int], Fraction], low: float, high: float, degree: int) -> list[float]:
    series = [term(k) for k in range(degree + 10)]
    slope = 2 / (Fraction(high) - Fraction(low))
    shift = -1 - slope * Fraction(low)
    chebyshev, zero = [[Fraction(1)], [shift, slope]], [Fraction(0)]
    while len(chebyshev) < len(series):
        last, before = chebyshev[-1], chebyshev[-2]
        terms = zip(last + zero, zero + last, before + 2 * zero, strict=True)
        chebyshev.append([2 * (shift * a + slope * b) - c for a, b, c in terms])
    while len(series) > degree + 1:
        top = chebyshev[len(series) - 1]
        series = [a - series[-1] / top[-1] * b for a, b in zip(series[:-1], top, strict=False)]
    return [float(coefficient) for coefficient in series]


def as_sum(number: Fraction, count: int) -> list[float]:
    parts: list[float] = []
    for _ in range(count):
        parts.append(float(number - sum(map(Fraction, parts))))
    return parts


EXP = economized(lambda k: Fraction(1, factorial(k + 2)), -0.3466, 0.3466, 9)  # (e^r − 1 − r)/r²
ATANH = economized(lambda k: Fraction(2, 2 * k + 3), 0, 0.02944, 6)  # (2·atanh s − 2s)/s³, in s²
ATANH_LONG = economized(lambda k: Fraction(2, 2 * k + 3), 0, 0.02944, 7)
SIN = economized(lambda k: Fraction((-1) ** (k + 1), factorial(2 * k + 3)), 0, 2.468, 8)  # (sin r − r)/r³
ATAN = economized(lambda k: Fraction((-1) ** (k + 1), 2 * k + 3), 0, 0.1716, 11)  # (atan r − r)/r³
LN2_HIGH = round(LN2 * 2**40) / 2**40  # short, so that its product with any exponent is exact
LN2_LOW = float(LN2 - Fraction(LN2_HIGH))


def polynomial(x: Value, series: Series) -> Value:
    total = x.constant(series()[-1])
    for coefficient in reversed(series()[:-1]):
        total = multiply_add(total, x, coefficient)
    return total


absolute, sqrt, floor, ceil = (partial(intrinsic, name) for name in ("fabs", "sqrt", "floor", "ceil"))


def sign(x: Value) -> Value:
    return where(x > 0, 1, where(x < 0, -1, x))


def minimum(a: Value, b: Value) -> Value:
    return where((a < b) | (a != a), a, b)  # NaN wins, so a diverged path can't be hidden


def maximum(a: Value, b: Value) -> Value:
    return where((a > b) | (a != a), a, b)


def remainder(a: Value, b: Value, reciprocal: Value, sign_of_b: Value) -> Value:
    # From the nearest multiple the rest is exact, even by a reciprocal, which is often a constant.
    rest = intrinsic("fma", intrinsic("rint", a * reciprocal), -b, a)
    return rest + where(rest * sign_of_b < 0, b, 0)


def quotient(a: Value, b: Value, reciprocal: Value) -> Value:
    """a/b for finite numbers, with division's own rounding, but without waiting for the divider."""
    rough = a * reciprocal
    return intrinsic("fma", intrinsic("fma", rough, -b, a), reciprocal, rough)


def power_of_two(rounded: Value) -> Value:
    return ((rounded.bits + 1023) << 52).real


def reduce_exp(x: Value, correction: Value | None = None) -> tuple[Value, Value]:
    """k and e^r − 1, where x + correction = k·log 2 + r."""
    k = multiply_add(x, float(1 / LN2), ROUNDER) - ROUNDER
    r = multiply_add(k, -LN2_LOW, multiply_add(k, -LN2_HIGH, x))
    if correction is not None:
        r = r + correction
    return k, multiply_add(r * r, polynomial(r, EXP), r)


def wide_exp(x: Value, correction: Value | None = None) -> Value:
    k, rest = reduce_exp(where(x > 710, 710, where(x < -746, -746, x)), correction)
    half = multiply_add(k, 0.5, ROUNDER)  # 2^k in two factors, since alone it may overflow or be subnormal
    return (1 + rest) * power_of_two(half) * power_of_two(k - (half - ROUNDER) + ROUNDER)


def exp(x: Value) -> Value:
    k, rest = reduce_exp(x)
    scale = power_of_two(k + ROUNDER)
    return unless(abs(x) > 700, multiply_add(rest, scale, scale), lambda: wide_exp(x))


def tanh(x: Value) -> Value:
    k, rest = reduce_exp(2 * where(abs(x) > 20, 20, abs(x)))
    scale = power_of_two(k + ROUNDER)
    growth = multiply_add(scale, rest, scale - 1)
    return intrinsic("copysign", growth / (growth + 2), x)


def _split_exponent(x: Value) -> tuple[Value, Value]:
    """k and m, where x = 2^k·m and √½ ≤ m < √2, for a positive x that isn't subnormal."""
    root_half = bits_of(0.5**0.5)
    moved = x.bits + (bits_of(1) - root_half)
    k = ((moved >> 52) | bits_of(2**52)).real - (2**52 + 1023)
    return k, ((moved & (2**52 - 1)) + root_half).real


def _split_any_exponent(x: Value) -> tuple[Value, Value]:
    subnormal = x < 2.0**-1022
    k, m = _split_exponent(where(subnormal, x * 2.0**54, x))
    return k - where(subnormal, 54, 0), m


def _log_of_parts(k: Value, m: Value) -> Value:
    f = m - 1
    s = f / (m + 1)
    square = s * s
    small = multiply_add(s, multiply_add(square, polynomial(square, ATANH), -f), k * LN2_LOW)
    return multiply_add(k, LN2_HIGH, f + small)


def log_of_positive(x: Value) -> Value:
    """Without the special cases, which a uniform draw never is."""
    return _log_of_parts(*_split_exponent(x))


def _with_log_limits(x: Value, logarithm: Value) -> Value:
    return where(x > 0, where(x < inf, logarithm, inf), where(x == 0, -inf, nan))


def log(x: Value) -> Value:
    return _with_log_limits(x, _log_of_parts(*_split_any_exponent(x)))


def long_log(x: Value) -> tuple[Value, Value]:
    """log x as the sum of two doubles: a power multiplies its logarithm's error by the exponent."""
    k, m = _split_any_exponent(x)
    divisor = m + 1
    s = (m - 1) / divisor
    s_error = (intrinsic("fma", -s, divisor, m - 1) - s * (m - (divisor - 1))) / divisor
    square, whole = s * s, k * LN2_HIGH
    high = whole + 2 * s
    series = multiply_add(s * square, polynomial(square, ATANH_LONG), 2 * s_error * (1 + square))
    low = (whole - high + 2 * s) + multiply_add(k, LN2_LOW, series)
    total = high + low
    return _with_log_limits(x, total), high - total + low


def _real_power(x: Value, y: Value) -> Value:
    high, low = long_log(abs(x))
    product = y * high
    correction = multiply_add(y, low, intrinsic("fma", y, high, -product))
    size = wide_exp(product, where(abs(product) < 750, correction, 0))
    if_negative = where(floor(y) != y, nan, where(floor(y / 2) == y / 2, size, -size))
    return where((y == 0) | (x == 1), 1, where(x < 0, if_negative, size))


def power(x: Value, y: Value) -> Value:
    if y.is_vector:
        return _real_power(x, y)

    def by_multiplying() -> Value:
        product = Variable(x)
        for _ in repeat(y.whole - 1):
            product.value *= x
        return product.value

    return choose((floor(y) == y) & (y >= 1) & (y <= 8), by_multiplying, lambda: _real_power(x, y))


def _circular(name: str, x: Value, half_turns: Value, rounded: Value) -> Value:
    """±sin(x − half_turns·π), with the minus sign where `rounded` is odd."""
    r = x
    for part in as_sum(PI, 3):
        r = intrinsic("fma", half_turns, -part, r)
    r = (r.bits ^ (rounded.bits << 63)).real
    square = r * r
    sine = multiply_add(r * square, polynomial(square, SIN), r)
    sine = where(sine < 1, sine, 1)  # rounding must not take it past 1
    sine = where(sine > -1, sine, -1)
    # Further out, three doubles of π no longer suffice, and libm takes over.
    return unless(~(abs(x) <= 2.0**36), sine, lambda: apart(name, partial(intrinsic, name), x))


def sin(x: Value) -> Value:
    rounded = multiply_add(x, float(1 / PI), ROUNDER)
    return _circular("sin", x, rounded - ROUNDER, rounded)


def cos(x: Value) -> Value:
    rounded = multiply_add(x, float(1 / PI), 0.5) + ROUNDER
    return _circular("cos", x, rounded - ROUNDER - 0.5, rounded)


def tan(x: Value) -> Value:
    return sin(x) / cos(x)


def atan(x: Value) -> Value:
    size = abs(x)
    large, middling = size > 2**0.5 + 1, size > 2**0.5 - 1
    r = where(large, -1, where(middling, size - 1, size)) / where(large, size, where(middling, size + 1, 1))
    eighths = where(large, 2, where(middling, 1, 0))
    high, low = as_sum(PI / 4, 2)
    near_zero = r + multiply_add(r * r * r, polynomial(r * r, ATAN), eighths * low)
    return intrinsic("copysign", multiply_add(eighths, high, near_zero), x)
