"""Networks with known answers, in every study."""

import numpy as np
import pytest
from scipy import linalg

import rtes
from scripts.calibration.oracles import linear_covariance
from tests.studies.helpers import quiet, says

pytestmark = quiet
HEAT = {
    "units": 31,
    "horizon": 1,
    "parameters": {"dx": "1/(units + 1)"},
    "state": {"u": 0},
    "drift": {"u": "(u[i+1] - 2*u + u[i-1])/dx^2"},
    "ends": {"u": 0},
    "diffusion": {"u": {"W": "1/sqrt(dx)"}},
    "quantities": {"square": "u^2"},
}
PARTICLES = {
    "units": 5000,
    "horizon": 2,
    "state": {"x": 1},
    "drift": {"x": "1.5^2*x/2 - x^3 + mean(x)/2"},
    "diffusion": {"x": {"W": "1.5*x"}},
}


def assert_sound(result, name, truth):
    row = result.summary.set_index("variable").loc[name]
    assert row.verdict == "sound" and not result.warnings
    assert abs(row["mean"] - truth) < 4 * np.hypot(row.std_error, row.step_error)


@pytest.mark.parametrize(
    ("model", "name", "truth"), [("mean_field_well", "x", 0.922454), ("kuramoto", "order", 0.831462)]
)
def test_mean_fields_with_no_other_key(model, name, truth):
    assert_sound(rtes.simulate(model), name, truth)


def test_the_mean_is_lost_above_the_critical_noise():
    result = rtes.simulate("mean_field_well", **{"model.parameters.sigma": 1.3, "model.horizon": 40})
    assert_sound(result, "x", 0)


def test_heat_needs_steps_that_follow_its_coupling():
    assert_sound(rtes.simulate(HEAT, runs=400, saves=1), "square", 33 / 384)
    coarse = rtes.simulate(HEAT, saves=1, steps=512)
    assert says(coarse, "Use 4,096 steps or more")
    assert not rtes.simulate(HEAT, saves=1, steps=4096, verify=False).details["diverged"]


def test_an_estimate():
    row = rtes.estimate(HEAT | {"units": 7}, tolerance=0.002).estimate.iloc[0]
    assert row.verdict == "sound" and abs(row.value - 9 / 96) < 4 * row.rmse


@pytest.mark.parametrize("taming", ["none", "paper", "drift", "clipped", "substep"])
def test_only_plain_euler_loses_ensembles(taming):
    result = rtes.simulate(PARTICLES, taming=taming, steps=40, runs=200, saves=1, keep=0, verify=False)
    assert (result.details["diverged"] > 0) == (taming == "none") == says(result, "runs diverged")


def test_a_linear_network_has_its_mean_and_covariance():
    weights, runs = np.random.default_rng(0).normal(size=(5, 5)), 20_000
    model = {
        "horizon": 1,
        "matrices": {"A": weights},
        "state": {"x": "i"},
        "shared": ["B"],
        "drift": {"x": "sum(A[i, j]*x[j]) - 2*x"},
        "diffusion": {"x": {"W": 1, "B": 0.5}},
    }
    drift, noise = weights - 2 * np.eye(5), np.column_stack([np.eye(5), np.full(5, 0.5)])
    finals = (
        rtes.simulate(model, runs=runs, scheme="heun", steps=256, saves=1)
        .terminal.x.to_numpy()
        .reshape(runs, 5)
    )
    covariance = linear_covariance(drift, noise)[0]
    variances = np.diag(covariance)
    assert np.all(
        np.abs(finals.mean(0) - linalg.expm(drift) @ np.arange(1, 6)) < 4 * np.sqrt(variances / runs)
    )
    errors = np.sqrt((np.outer(variances, variances) + covariance**2) / runs)
    assert np.all(np.abs(np.cov(finals.T) - covariance) < 4 * errors)


@pytest.mark.parametrize(("scheme", "order"), [("left", 1), ("shark", 1.5)])
def test_strong_orders_with_additive_noise(scheme, order):
    keys = {"scheme": scheme, "taming": "none", "levels": "8..11", "reference_level": 12, "norms": [2]}
    result = rtes.convergence("mean_field_well", **keys, **{"model.units": 100})
    assert order - 0.1 < result.rates.rate[0] < order + 0.6  # the term of order 1.5 is small here


def test_watched_sums_are_read_at_their_own_time():
    quantities = {
        "half": "value_at(mean(x), 0.5)",
        "most": "running_max(mean(x))",
        "when": "first_time(mean(x) >= 1)",
    }
    model = {"units": 3, "horizon": 1, "state": {"x": 0}, "drift": {"x": "i"}, "quantities": quantities}
    assert rtes.simulate(model, steps=4, verify=False).summary["mean"].tolist() == [2, 1, 2, 0.5]


def test_the_judge_sees_the_spread_of_runs_that_come_one_to_a_block():
    result = rtes.simulate(
        "kuramoto", scheme="heun", steps=512, saves=1, **{"model.units": 2500, "model.horizon": 4}
    )
    assert result.summary.verdict.iloc[-1] == "sound"
