"""Distribution, tails and independence of the random streams, within four standard errors."""

import numpy as np
import pytest
from scipy import stats

import rtes
from rtes.engine import Control
from rtes.engine.engine import Engine, Grid
from rtes.engine.ziggurat import layer_table
from tests.engine.plain import method_of

METHOD, STEPS, RUNS = method_of(taming="none"), 256, 8192
FOUR_SIGMA = 2 * stats.norm.sf(4)


def increments(seed=0, family=0):
    """Standardized, by step, source and run: two Brownian motions, the random times, and counts of jumps."""
    poisson = {"kind": "compound_poisson", "rate": 0.5, "marks": {"kind": "constant", "value": 1}}
    model = rtes.load_model(
        {
            "horizon": STEPS,
            "state": dict.fromkeys("abcd", 0),
            "drift": {"c": "t - floor(t)"},
            "diffusion": {"a": {"V": 1}, "b": {"W": 1}},
            "jumps": {"N": {"measure": poisson, "size": {"d": "z"}, "compensated": False}},
        }
    )
    plan = Engine(model, [METHOD]).plan([Grid(STEPS, METHOD)], seed, family)
    return np.diff(plan.run(range(RUNS), range(STEPS + 1), 4, Control()).saved[0], axis=0)


@pytest.fixture(scope="module")
def noise():
    return increments()


def assert_uncorrelated(a, b):
    for f in (lambda v: v, lambda v: (v - v.mean()) ** 2):
        assert abs(np.corrcoef(f(a).ravel(), f(b).ravel())[0, 1]) < 4 / np.sqrt(a.size)


def test_distributions(noise):
    assert stats.kstest(noise[:, 0].ravel(), "norm").pvalue > FOUR_SIGMA
    assert stats.kstest(noise[:, 2].ravel(), "uniform").pvalue > FOUR_SIGMA
    counts = np.bincount(np.minimum(noise[:, 3], 5).astype(int).ravel())
    chances = np.append(stats.poisson.pmf(range(5), 0.5), stats.poisson.sf(4, 0.5))
    assert stats.chisquare(counts, chances * counts.sum()).pvalue > FOUR_SIGMA


def test_first_draws_of_neighbouring_runs_are_as_good_as_the_rest(noise):
    assert stats.kstest(noise[0, :2].ravel(), "norm").pvalue > FOUR_SIGMA
    assert_uncorrelated(noise[0, :, 1:][:2], noise[0, :, :-1][:2])


@pytest.mark.parametrize("threshold", [-4.5, -4, -3, 3, 4, 4.5])
def test_normal_tails(noise, threshold):
    sample = noise[:, :2] * np.sign(threshold)
    beyond = int(np.sum(sample > abs(threshold)))
    assert stats.binomtest(beyond, sample.size, stats.norm.sf(abs(threshold))).pvalue > FOUR_SIGMA


@pytest.mark.parametrize("source", range(4))
def test_independence(noise, source):
    own = noise[:, source]
    for lag in (1, 2, 128):
        assert_uncorrelated(own[lag:], own[:-lag])
    for lag in (1, 16):
        assert_uncorrelated(own[:, lag:], own[:, :-lag])
    for other in range(source):
        assert_uncorrelated(own, noise[:, other])


@pytest.mark.parametrize("other", [{"seed": 1}, {"family": 1}])
def test_seeds_and_families_are_independent(noise, other):
    theirs = increments(**other)
    for source in range(4):
        assert_uncorrelated(noise[:, source], theirs[:, source])


def test_the_ziggurats_layers_have_equal_areas():
    widths, heights = np.reshape(layer_table(), (2, -1))
    areas = widths[:-1] * np.diff(heights)
    np.testing.assert_allclose(areas, areas[0], rtol=1e-9)


def test_normal_density_in_detail():
    """Enough draws to show a fault in the one in 250 that leaves the ziggurat's core, or in its tail."""
    model = rtes.load_model({"horizon": 1, "state": {"x": 0}, "diffusion": {"x": {"W": 1}}})
    plan = Engine(model, [METHOD]).plan([Grid(1, METHOD)], seed=0)
    edges, counts = np.arange(-47, 48) / 10, 0
    for first in range(0, 2**25, 2**20):
        draws = plan.run(range(first, first + 2**20), [0, 1], 1, Control()).final[0, 0]
        counts += np.bincount(np.clip(np.floor(draws * 10) + 48, 0, 95).astype(int), minlength=96)
    chances = np.diff([0, *stats.norm.cdf(edges), 1])
    assert stats.chisquare(counts, chances * counts.sum()).pvalue > FOUR_SIGMA
