"""Paths that stop, with a horizon and without one."""

import math

import numpy as np
import pytest
from scipy import stats

import rtes
from rtes.engine import Control
from tests.model.helpers import ROOT, refusal
from tests.studies.helpers import model, prepare, quiet, says

pytestmark = quiet
ESCAPE = ROOT / "tests" / "problems" / "escape.yaml"


def passage(drift=1, noise=1, horizon=math.inf, **rest):
    parts = {"events": {"hit": {"when": "x > 1", "stop": True}}, "quantities": {"wait": "first_time(hit)"}}
    return model(0, horizon, drift, noise, **parts | rest)


@pytest.mark.parametrize(
    ("noise", "truth"), [(0.07, 183.68), (0.05, 729.67), pytest.param(0.03, 19_486, marks=pytest.mark.slow)]
)
def test_kramers_with_no_other_key(noise, truth):
    result = rtes.simulate(ESCAPE, **{"model.horizon": "inf", "model.parameters.D": noise})
    row = result.summary.iloc[-1]
    assert row.verdict == "sound" and not result.warnings
    assert abs(row["mean"] - truth) < 4 * np.hypot(row.std_error, row.step_error)


def test_an_estimate():
    row = rtes.estimate(passage(), tolerance=0.01).estimate.iloc[0]
    assert row.verdict == "sound" and abs(row.value - 1) < 4 * row.rmse


@pytest.mark.parametrize("time", [1e-9, 1e9])
def test_the_survival_curve_in_any_units(time):
    survival = rtes.simulate(passage(1 / time, time**-0.5), dt=time / 128).survival
    assert (
        np.abs(survival.survival - stats.invgauss.sf(survival.t / time, 1)).max() < 2 / 1900**0.5
    )  # Kolmogorov's


def test_paths_that_never_stop_leave_a_curve_and_no_mean():
    result = rtes.simulate(passage(-1), budget=1e8)
    assert result.summary["mean"].isna().all() and set(result.summary.verdict) == {"unresolved"}
    left = result.survival.iloc[-1]
    assert says(result, f"{np.isinf(result.terminal.wait).sum():,} of 1,900 paths had not stopped")
    assert abs(left.survival - (1 - math.exp(-2))) < left.high - left.low
    assert result.plot(figure="survival").axes[0].lines[0].get_ydata()[-1] == left.survival
    estimate = rtes.estimate(passage(-1), tolerance=0.1, budget=1e8)
    assert (
        math.isnan(estimate.estimate.value[0])
        and says(estimate, "had not stopped")
        and len(estimate.survival)
    )


def test_the_budget_that_is_advised_finishes_them():
    keys = {"model.horizon": "inf", "model.parameters.D": 0.05}
    short = rtes.simulate(ESCAPE, budget=1e7, **keys)
    assert says(short, "study.budget=1e09")
    assert np.isfinite(rtes.simulate(ESCAPE, budget=1e9, **keys).summary["mean"]).all()


def test_packing_changes_no_bit():
    """A watched quantity that reads the time keeps every path in its lane."""
    jumps = {
        "N": {"measure": {"kind": "compound_poisson", "rate": 2}, "size": {"x": -0.3}, "compensated": False}
    }
    own = {
        "wait": "first_time(hit)",
        "low": "running_min(x)",
        "mean": "time_average(x)",
        "then": "value_at(x, 3)",
    }
    equation = passage("2 - x(t - 0.1)/2", "0.5 + x/4", 8, jumps=jumps, quantities=own)
    keys = {"steps": 1000, "runs": 700, "scheme": "milstein", "verify": False}
    packed = rtes.simulate(equation, **keys)
    plain = rtes.simulate(equation | {"quantities": own | {"clock": "running_max(t)"}}, **keys)
    assert packed.terminal[["x", "wait", "low"]].equals(plain.terminal[["x", "wait", "low"]])
    np.testing.assert_allclose(
        packed.terminal[["mean", "then"]], plain.terminal[["mean", "then"]], rtol=1e-10
    )
    assert packed.paths.equals(plain.paths) and packed.events.equals(plain.events)
    assert packed.details["path_steps"] < plain.details["path_steps"] / 4 == 175_000


def test_a_horizon_beyond_all_lives_is_never_walked():
    study = prepare(
        passage(horizon=2**22), {"study": "simulate", "study.steps": 2**30, "study.verify": False}
    )
    paths = study.plan.run(range(512), [0, 2**30], 1, control := Control())
    assert np.all(paths.final[0, 0] >= 1) and control.done == 512 * 2**30


@pytest.mark.parametrize(
    ("study", "changes", "keys", "words"),
    [
        (rtes.simulate, {"events": {}, "quantities": {}}, {}, "stop: true"),
        (rtes.simulate, {}, {"steps": 100}, "study.dt"),
        (rtes.simulate, {}, {"quantity": "time_average(x)"}, "depends on the horizon"),
        (rtes.simulate, {}, {"quantity": "min(first_time(hit), t)"}, "depends on the horizon"),
        (rtes.convergence, {}, {}, "needs a finite one"),
    ],
)
def test_what_is_refused(study, changes, keys, words):
    with pytest.raises(rtes.InputError, match=words):
        study(passage(**changes), **keys)


def test_the_word_inf():
    assert rtes.load_model(passage(horizon="inf", parameters={"inf": 3})).horizon == 3
    assert "finite" in refusal(passage(horizon=-math.inf))


def test_a_folder_opens_and_repeats(tmp_path, blank_figures):
    first = rtes.simulate(passage(), out=tmp_path)
    stored = rtes.load_run(tmp_path)
    assert stored.model.horizon == math.inf
    again = rtes.simulate(
        stored.model, dt=stored.config["study"]["dt"], scheme=stored.config["scheme"]["name"]
    )
    assert again.terminal.equals(first.terminal)
