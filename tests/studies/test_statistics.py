"""Intervals, summaries and reproducibility."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rtes
from rtes.engine import moments
from rtes.studies import summaries
from tests.studies.helpers import GEOMETRIC, assert_mean, model, quiet, terminal

pytestmark = quiet


def test_intervals_cover_the_truth_95_times_in_100():
    """For dx = t dW the scheme's error is normal, and so is the distance between two levels."""
    equation, seeds = rtes.load_model(model(diffusion="t")), 150
    steps, norms = 2.0 ** np.arange(1, 5), np.array([1, 2])
    ratio = 32 / steps
    std = np.sqrt((ratio - 1) * (2 * ratio - 1) / 6) / 32
    truth = np.outer(std, [np.sqrt(2 / np.pi), 1]).ravel()
    errors, rates = [], []
    for seed in range(seeds):
        result = rtes.convergence(
            equation, levels="1..4", reference_level=5, runs=400, seed=seed, norms=norms
        )
        errors.append((result.errors.low < truth) & (truth < result.errors.high))
        rates.append((result.rates.low < 1) & (result.rates.high > 1))
    for covered in (*np.transpose(errors), *np.transpose(rates)):
        assert abs(covered.mean() - 0.95) < 4 * np.sqrt(0.95 * 0.05 / seeds)


def test_the_rates_interval_knows_that_levels_share_paths():
    """Each path's error is its start times a constant, so every level is uncertain but the rate is not."""
    result = rtes.convergence(
        model({"kind": "normal", "mean": 0, "std": 1}, drift="-x"), levels="6..9", runs=50
    )
    assert np.all(result.errors.high > 1.1 * result.errors.low)
    assert np.all(result.rates.high - result.rates.low < 1e-6)


@pytest.mark.parametrize("levels", [[4, 6, 8], [4, 5, 9], [4, 8]])
def test_uneven_levels_leave_the_rate_unbent(levels):
    rate = rtes.convergence(model(diffusion="t"), levels=levels, norms=[2]).rates.iloc[0]
    assert abs(rate.rate - 1) < rate.high - rate.low


def test_error_over_time_is_the_largest_at_the_shared_times():
    result = rtes.convergence(
        model(1, drift="-x", horizon=8), levels=[2], base_steps=5, reference_level=6, runs=1
    )
    k = np.arange(21)
    gaps = abs((1 - 8 / 20) ** k - (1 - 8 / 320) ** (16 * k))
    np.testing.assert_allclose(result.errors[["error", "error_sup"]], [[gaps[-1], gaps.max()]] * 4)
    assert result.errors.low.isna().all()


def test_weak_errors():
    weak = rtes.convergence(
        GEOMETRIC, levels="2..5", runs=50_000, reference_exact=True, reference_level=5, quantity="x"
    ).weak
    means = (1 + 2 / weak.steps) ** weak.steps
    assert np.all(abs(weak["mean"] - means) < 4 * weak.std_error)
    assert np.all(abs(weak.error - (means - np.e**2)) < 4 * weak.error_std_error)
    assert np.all(
        (abs(weak.difference_mean - means.diff()) < 4 * np.sqrt(weak.difference_variance / 50_000))[1:]
    )
    assert np.isnan(weak.difference_mean[0])


def test_merged_summaries_equal_those_of_the_whole_sample():
    sample = 1e6 + np.random.default_rng(0).exponential(size=(3, 1000))
    parts = [
        {"moments": moments(part, with_tails=True), "covariance": summaries.covariance(part)}
        for part in np.split(sample, [1, 300], axis=1)
    ]
    merges = {"moments": summaries.merge_moments, "covariance": summaries.merge_covariance}
    merged = {key: reduce(merge, [part[key] for part in parts]) for key, merge in merges.items()}
    whole = summaries.Moments(merged["moments"])
    np.testing.assert_allclose(whole.variance, sample.var(axis=1, ddof=1))
    np.testing.assert_allclose(whole.kurtosis, stats.kurtosis(sample, axis=1, fisher=False))
    np.testing.assert_allclose(merged["covariance"][2:] / 999, np.cov(sample), atol=1e-9)


@pytest.mark.parametrize("count", [1, 15, 16, 17, 1000])
def test_compiled_moments_equal_numpys(count):
    sample = np.random.default_rng(count).exponential(size=(2, 3, 2 * count))[..., ::2]
    sample[0, 0], sample[0, 1, -1], sample[0, 2, count // 2] = 0.1, np.nan, np.inf
    found = moments(sample, with_tails=True)
    centred = sample[1] - sample[1].mean(axis=-1, keepdims=True)
    wanted = [[count] * 3, sample[1].mean(axis=-1), *((centred**power).sum(axis=-1) for power in (2, 3, 4))]
    np.testing.assert_allclose(found[:, 1], wanted, rtol=1e-12)
    assert list(found[:, 0, 0]) == [count, 0.1, 0, 0, 0]
    assert not np.isfinite(found[1:, 0, 1:]).any()


def test_moments_and_paths_agree_with_the_final_values():
    result = rtes.simulate(GEOMETRIC, steps=4096, saves=4, keep=1500, runs=3000)
    last = result.moments.iloc[-1]
    np.testing.assert_allclose(
        [last["mean"], last["std"]], [result.terminal.x.mean(), result.terminal.x.std()]
    )
    assert list(result.paths.query("t == 1").x) == list(result.terminal.x[:1500])


def test_quantities_along_a_brownian_path():
    brownian, steps = model(diffusion=1), 1024
    for quantity, mean in (
        ("running_max(x) - running_min(x)", 2 * np.sqrt(2 / np.pi)),
        ("time_average(x)^2", 1 / 3),
        ("first_time(x > 1) <= t", 2 * stats.norm.sf(1)),
    ):
        assert_mean(terminal(brownian, steps, 20_000, quantity=quantity).quantity, mean, bias=1 / steps)


def test_threads_and_extra_levels_change_no_bit():
    options = {"reference_level": 14, "runs": 700, "quantity": "x"}
    one, three = (rtes.convergence("double_well", levels="8..10", threads=n, **options) for n in (1, 3))
    for table in ("errors", "rates", "weak"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(three, table), check_exact=True)
    more = rtes.convergence("double_well", levels="8..12", **options)
    own = [
        column for column in one.errors if not column.startswith("distance")
    ]  # those involve the next level
    pd.testing.assert_frame_equal(one.errors[own], more.errors[own][:12], check_exact=True)


@pytest.mark.parametrize("freedom", [1, 2, 3, 7, 15, 58, 59, 1899, 10**9])
def test_students_quantile_is_scipys(freedom):
    assert summaries.student_quantile(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-10)
