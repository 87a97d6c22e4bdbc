"""The vector functions against mpmath and NumPy, through a kernel that applies each to arrays."""

import ctypes
from functools import cache

import mpmath
import numpy as np
import pytest
from scipy import special

from rtes.engine.cache import address_of
from rtes.engine.code.words import COUNT, NOISE, ROWS, whole
from rtes.engine.code.writer import Code
from rtes.engine.layout import LANES
from rtes.expressions.graph import call

FUNCTIONS = ["exp", "log", "sin", "cos", "tan", "tanh", "atan", "sign", "sinh", "cosh", "asin", "acos"]
FUNCTIONS += ["erf", "erfc", "expm1", "exprel", "log1p", "log10"]
BINARY = ["power", "mod", "minimum", "maximum", "atan2"]
FUNCTIONS += BINARY
KERNEL = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 5, *[ctypes.c_int64] * 3)


@cache
def kernel_of(name):
    """Each pair of rows of `noise` gives one of `rows`. None is a power with one exponent for all lanes."""
    code, op = Code(), {"power": "pow", "minimum": "min", "maximum": "max"}.get(name, name)
    with code.counting(COUNT) as i:
        x, y = NOISE[2 * i], NOISE[2 * i + 1]
        special = {None: x ** NOISE.number(whole(LANES)), "quotient": call("quotient", x, y, 1 / y)}
        code.store(ROWS, i, special.get(name) or call(op, *[x, y][: 1 + (name in BINARY)]))
    return KERNEL(address_of(code.finish()))


def apply(name, x, y=0.0):
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    rows = -(-x.size // LANES)
    pairs, out = np.hstack([np.resize(array, (rows, LANES)) for array in (x, y)]), np.empty(rows * LANES)
    kernel_of(name)(out.ctypes.data, pairs.ctypes.data, None, None, None, 0, rows, 0)
    return out[: x.size].reshape(x.shape)


def test_a_time_is_rounded_as_by_division():
    rng = np.random.default_rng(0)
    steps = np.floor(2 ** rng.uniform(0, 40, 10**6))
    elapsed = np.floor(rng.random(10**6) * (steps + 1)) * rng.choice([1, 0.1, 365, 1e-3, np.pi], 10**6)
    assert np.array_equal(apply("quotient", elapsed, steps), elapsed / steps)
    assert not np.array_equal(elapsed * (1 / steps), elapsed / steps)


def worst_ulps(computed, function, *arguments):
    with mpmath.workprec(120):
        exact = [function(*map(mpmath.mpf, point)) for point in zip(*arguments, strict=True)]
        return max(
            abs(float((c - e) / np.spacing(abs(float(e))))) for c, e in zip(computed, exact, strict=True)
        )


def spread(low, high, signed=True):
    rng = np.random.default_rng(0)
    sizes = np.r_[np.exp(rng.uniform(np.log(low), np.log(high), 1000)), rng.uniform(0, 4, 1000)]
    return sizes * rng.choice([-1, 1], 2000) if signed else sizes


NEAR_ZEROS = np.pi / 2 * np.r_[1:200, 2**20 : 2**20 + 100, 2**34 : 2**34 + 100]
WITHIN_ONE = np.r_[
    np.sin(spread(1e-300, 1)), 1 - np.geomspace(2e-16, 1, 200), np.geomspace(2e-16, 1, 200) - 1
]


@pytest.mark.parametrize(
    ("name", "x", "ulps"),
    [
        ("exp", np.r_[spread(1e-20, 709), np.linspace(-745, -700, 50)], 1.5),
        ("log", np.r_[spread(1e-320, 1e308, signed=False), 1 + np.linspace(-1e-3, 1e-3, 100)], 1.5),
        ("sin", np.r_[spread(1e-20, 1e20), NEAR_ZEROS], 2),
        ("cos", np.r_[spread(1e-20, 1e20), NEAR_ZEROS], 2),
        ("tan", spread(1e-20, 1e20), 4),
        ("tanh", spread(1e-20, 50), 4),
        ("atan", spread(1e-20, 1e20), 3),
        ("sinh", np.r_[spread(1e-320, 710), np.linspace(699, 710.4, 50)], 3),
        ("cosh", np.r_[spread(1e-20, 710), np.linspace(699, 710.4, 50)], 3),
        ("asin", WITHIN_ONE, 3),
        ("acos", WITHIN_ONE, 3),
        ("erf", spread(1e-320, 30), 3),
        ("erfc", np.r_[spread(1e-20, 30), np.linspace(0, 28, 1000)], 5),
        ("expm1", np.r_[spread(1e-320, 709), np.linspace(-800, 709.7, 200)], 3),
        ("exprel", np.r_[spread(1e-320, 709), np.linspace(699, 716, 50), -1e300], 3),
        ("log1p", np.r_[spread(1e-320, 1e308, signed=False), WITHIN_ONE], 2),
        ("log10", np.r_[spread(1e-320, 1e308, signed=False), 1 + np.linspace(-1e-3, 1e-3, 100)], 1),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_accuracy(name, x, ulps):
    exact = (lambda u: mpmath.expm1(u) / u) if name == "exprel" else getattr(mpmath, name)
    assert worst_ulps(apply(name, x), exact, x) <= ulps


def test_atan2_in_every_quadrant():
    y, x = spread(1e-20, 1e20), np.random.default_rng(1).permutation(spread(1e-20, 1e20))
    assert worst_ulps(apply("atan2", y, x), mpmath.atan2, y, x) <= 3


def test_log10_of_a_power_of_ten_is_whole():
    np.testing.assert_array_equal(
        apply("log10", [float(f"1e{k}") for k in range(-300, 301)]), range(-300, 301)
    )


def test_power_stays_accurate_where_the_logarithm_is_large():
    x, y = spread(1e-12, 1e12, signed=False), np.random.default_rng(1).uniform(-20, 20, 2000)
    assert worst_ulps(apply("power", x, y), mpmath.power, x, y) <= 2


SPECIAL = np.array(
    [0, 1, -1, 2, -2, 3, -3, 0.5, -0.5, 0.1, 1e-310, 800, -800, 1e300, np.inf, -np.inf, np.nan]
)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_special_values_as_in_numpy(name):
    x, y = np.meshgrid(SPECIAL, SPECIAL[:10] if name in ("power", "mod") else SPECIAL)
    # Past 2^53 a quotient has no fraction left, and (−∞)^½ is a convention.
    x = np.where((name == "mod") & (abs(x) == 1e300) | (name == "power") & (x == -np.inf), 7, x)
    with np.errstate(all="ignore"):
        expected = (getattr(np, name, None) or getattr(special, name))(*(x, y)[: 1 + (name in BINARY)])
    np.testing.assert_allclose(apply(name, x, y), expected, rtol=1e-15, atol=1e-323)


@pytest.mark.parametrize("exponent", [0, 1, 2, 3, 8, 9, -2, 2.5])
def test_power_with_a_parameter_for_exponent(exponent):
    x = np.linspace(-3, 3, 25)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(apply(None, x, exponent), x ** float(exponent), rtol=1e-15)


def test_mod_is_exact_also_next_to_a_multiple():
    b = spread(1e-3, 1e3)
    multiples = b * np.random.default_rng(2).integers(1, 10**6, len(b))
    for a in (spread(1e-6, 1e9)[::-1], multiples, np.nextafter(multiples, 0)):
        np.testing.assert_array_equal(apply("mod", a, b), np.mod(a, b))


def test_sine_and_cosine_reach_one_and_stay_within_it():
    assert apply("cos", [0, np.pi]).tolist() == [1, -1]
    assert apply("sin", [0, np.pi / 2]).tolist() == [0, 1]
    assert apply("cos", np.linspace(-1e-7, 1e-7, 10_000)).max() == 1
