"""Two tests for each scheme and taming: its order, and its limit against an independent answer."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import rtes
from rtes.files.conf import builtin_names
from rtes.methods.load import builtin_method
from tests.studies.helpers import assert_mean, jumps, model, poisson, prepare, quiet, says, terminal

pytestmark = quiet

# Whatever conf/ holds: each scheme with its own taming, and each taming with the default scheme.
METHODS = [(scheme, "auto") for scheme in builtin_names("scheme") if scheme != "auto"]
METHODS += [("randomized", taming) for taming in builtin_names("taming") if taming != "auto"]

# A cubic drift that depends on time, with a closed form.
LANDAU = model(
    1,
    drift="(cos(3*t) + s^2/2)*x - x^3",
    diffusion="s*x",
    parameters={"s": 0.8},
    exact={"x": "exp(sin(3*t)/3 + s*W)/sqrt(1 + 2*integral(exp(2*sin(3*t)/3 + 2*s*W)))"},
)


def against_closed_form(equation, levels, runs=1000, **options):
    return rtes.convergence(equation, levels=levels, runs=runs, reference_exact=True, norms=[2], **options)


def assert_order(result, order):
    """Within four standard errors, and 0.03 for the terms of higher order at these levels."""
    rate = result.rates.iloc[0]
    assert abs(rate.rate - order) < rate.high - rate.low + 0.03 < 0.1


def claimed(order, scheme, taming):
    """Every scheme must claim it. A taming does where it holds a scheme back."""
    files = prepare(rtes.load_model(model(1, drift="-x^3")), {"scheme": scheme, "taming": taming}).methods
    return min(files["scheme"].claims[order], files["taming"].claims.get(order, np.inf))


def is_for_additive_noise(scheme):
    return builtin_method("scheme", scheme).claims.get("additive", False)


@pytest.mark.parametrize(("scheme", "taming"), METHODS)
def test_order(scheme, taming):
    if is_for_additive_noise(scheme):
        equation = model(1, drift="sin(x + t)", diffusion="1 + t")
        result = rtes.convergence(equation, levels="6..10", scheme=scheme, taming=taming, norms=[2])
    else:  # the closed form's integral has an error of order 1, on the reference's grid
        levels = "9..13" if claimed("order", scheme, taming) < 1 else "5..9"
        result = against_closed_form(LANDAU, levels, scheme=scheme, taming=taming, reference_level=13)
    assert_order(result, claimed("order", scheme, taming))


@pytest.mark.parametrize(("scheme", "taming"), METHODS)
def test_limit_without_noise(scheme, taming):
    answer = solve_ivp(lambda t, x: np.cos(3 * t) * x - x**3, (0, 1), [1], rtol=1e-12, atol=1e-14).y[0, -1]
    still, order = model(1, drift="cos(3*t)*x - x^3"), claimed("weak_order", scheme, taming)
    steps = 2**14 if order <= 1 else 2**9  # so that the error stays far above the answer's own
    coarse, fine = (terminal(still, n, 64, scheme=scheme, taming=taming).x.mean() for n in (steps, 4 * steps))
    assert (coarse - answer) / (fine - answer) > 0.98 * 4**order


@pytest.mark.parametrize(("scheme", "taming"), METHODS)
def test_limit_with_jumps(scheme, taming):
    """For dx = ax dt + bx dW + xz dÑ, E x² grows at the rate 2a + b² + λ·E z²."""
    b = 0 if is_for_additive_noise(scheme) else 1 / 4
    sources = jumps("x*z", poisson(2, "uniform", low=0, high=0.5))
    equation = model(1, drift="-x/2", diffusion=f"{b}*x" if b else None, jumps=sources)
    x = terminal(equation, 2**14, 3000, scheme=scheme, taming=taming).x
    assert_mean(x, np.exp(-0.5))
    assert_mean(x**2, np.exp(-1 + b**2 + 2 / 12))


@pytest.mark.parametrize(("scheme", "taming"), METHODS)
def test_large_states_are_right_or_reported_with_a_remedy_that_works(scheme, taming):
    logistic, options = (
        model(100, horizon=3, drift="x*(1 - x/1000)"),
        {"runs": 16, "scheme": scheme, "taming": taming},
    )
    result = rtes.simulate(logistic, steps=1024, **options)
    if result.warnings:
        keys = re.search(r"Use (.*), for a step", result.warnings[0])[1].split()
        result = rtes.simulate(logistic, **(options | dict(key.split("=") for key in keys)))
    assert result.warnings == []
    assert result.terminal.x.mean() == pytest.approx(1000 / (1 + 9 * np.exp(-3)), rel=0.001)


def test_heun_has_order_1_with_additive_noise():
    result = rtes.convergence(model(1, drift="-x^3", diffusion=1), scheme="heun", levels="6..10", norms=[2])
    assert_order(result, 1)


@pytest.mark.parametrize(
    "equation",
    [
        "merton",
        "ginzburg_landau",
        model(
            1,
            drift="0.3*x",
            diffusion="0.5*x",
            jumps=jumps("x*z", poisson(2, "uniform", low=-0.1, high=0.2)),
            exact={"x": "exp((0.3 - 0.125 - 2*0.05)*t + 0.5*W + jump_sum(N, log(1 + z)))"},
        ),
        model(
            0.5, drift="-x*(1 - x^2)/4", diffusion="(1 - x^2)/2", exact={"x": "(3*exp(W) - 1)/(3*exp(W) + 1)"}
        ),
    ],
    ids=["merton", "ginzburg_landau", "linear_with_jumps", "tanh"],
)
def test_closed_forms(equation):
    result = rtes.convergence(
        equation, levels="8..13", reference_level=13, reference_exact=True, norms=[1], taming="clipped"
    )
    assert_order(result, 0.5)


def test_random_times_beat_left_endpoints_on_rough_forcing():
    options = {"levels": "5..11", "reference_level": 14, "runs": 200, "norms": [2], "taming": "clipped"}
    for scheme, ends in (("randomized", [0.095, 0.005]), ("left", [0.78, 0.45])):
        errors = rtes.convergence(
            "rough_forcing", scheme=scheme, reference_scheme="randomized", **options
        ).errors
        errors = errors.iloc[[0, -1]]
        # Both sides are estimates from 200 runs, and the known ones are rounded.
        assert np.all(
            abs(errors.error - ends)
            < np.sqrt(2) * (errors.high - errors.low) + np.multiply(ends, [0.01, 0.1])
        )


def test_the_papers_study():
    """The figures are from a separate program in C. The study is so nearly noiseless that 32 runs do."""
    errors = rtes.convergence("double_well", runs=32, norms=[1])
    known = [0.04903, 0.03400, 0.02348, 0.01609, 0.01090, 0.007242, 0.004661, 0.002839, 0.001552, 0.000643]
    np.testing.assert_allclose(errors.errors.error, known, rtol=0.005)
    assert errors.rates.rate[0] == pytest.approx(0.505, abs=0.02)
    assert errors.warnings == []
    untamed = rtes.convergence("double_well", runs=32, norms=[1], reference_taming="none").errors.error
    paper = [0.050517, 0.035474, 0.024951, 0.017564, 0.012369, 0.008709, 0.006135, 0.004348, 0.003149]
    np.testing.assert_allclose(untamed[:-1], paper, rtol=0.02)


def test_clipped_taming_has_far_less_error_than_the_papers():
    options = {"levels": "8..12", "reference_level": 16, "reference_taming": "none", "runs": 32, "norms": [2]}
    paper, clipped = (
        rtes.convergence("double_well", taming=t, **options).errors.error for t in ("paper", "clipped")
    )
    assert np.all(paper > 20 * clipped)


@pytest.mark.parametrize("taming", ["paper", "clipped"])
def test_a_frozen_state_is_reported_with_a_remedy_that_works(taming):
    far = rtes.load_model("double_well", {"state.x": 50})
    frozen = rtes.simulate(far, steps=4096, saves=1, runs=16, taming=taming)
    assert frozen.terminal.x.mean() > 15
    assert says(frozen, "taming.scale=50")
    assert says(rtes.convergence(far, levels="8..12", runs=16, taming=taming), "distorts")
    mended = rtes.simulate(far, steps=4096, runs=16, taming=taming, scale=50)
    assert mended.terminal.x.mean() == pytest.approx(0.915, abs=0.02)
    assert mended.warnings == []


def test_newton_copes_with_stiffness_pivots_and_infinite_slopes():
    drift = {"x": "x - 1e6*y", "y": "x - y", "u": "1 - sqrt(u)", "v": "-100*atan(v)"}
    end = terminal(
        {"horizon": 1, "state": {"x": 1, "y": 1, "u": 0, "v": 30}, "drift": drift}, 1, 1, scheme="implicit"
    ).iloc[0]
    np.testing.assert_allclose(end[["x", "y"]], np.linalg.solve([[0, 1e6], [-1, 2]], [1, 1]))
    np.testing.assert_allclose([end.u + np.sqrt(end.u), end.v + 100 * np.arctan(end.v)], [1, 30])


def test_a_failed_solve_is_counted():
    result = rtes.convergence(
        model(1, drift="x^2", horizon=0.5), levels=[0, 6], scheme="implicit", runs=3, norms=[1]
    )
    assert list(result.errors.failed_solves) == list(result.errors.diverged) == [3, 0]
    assert says(result, "Newton")


def test_neat_convergence_to_a_wrong_limit_is_reported():
    aliased = model(2, drift="cos(2*pi*1024*t) - x")
    options = {"levels": "4..8", "reference_level": 14, "reference_scheme": "randomized", "runs": 200}
    left = rtes.convergence(aliased, scheme="left", **options)
    assert left.errors.error.min() > 0.6
    assert says(left, "wrong limit")
    assert not says(rtes.convergence(aliased, **options), "wrong limit")
