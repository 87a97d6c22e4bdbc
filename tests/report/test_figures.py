import warnings

import matplotlib
import numpy as np
import pandas as pd
import pytest

from rtes import load_run
from rtes.report.figures.samples import histograms
from rtes.results import table
from tests.report.helpers import draw, together, words
from tests.results.helpers import FORMAT_1, variant

pytestmark = pytest.mark.filterwarnings("error")


def marked(axes, marker):
    return [x for line in axes.lines if line.get_marker() == marker for x in line.get_xdata()]


def test_the_log_log_figure_shows_the_table():
    result = load_run(FORMAT_1 / "convergence")
    figure = draw(result, "convergence")
    for axes, rate in zip(figure.axes[:-1], result.rates.itertuples(), strict=True):
        errors = result.errors[result.errors.p == rate.p]
        bars, points, fit, guide = axes.lines
        assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
        np.testing.assert_array_equal(points.get_xydata(), errors[["dt", "error"]])
        np.testing.assert_array_equal(bars.get_ydata().reshape(-1, 3)[:, :2], errors[["low", "high"]])
        assert np.polyfit(*np.log(guide.get_data()), 1)[0] == pytest.approx(rate.theory)
        assert np.polyfit(*np.log(fit.get_data()), 1)[0] == pytest.approx(rate.rate)
        assert f"rate {rate.rate:.3f} [{rate.low:.3f}, {rate.high:.3f}]" in words(axes)


def test_levels_off_the_scale_are_marked():
    def spoil(errors):
        return errors.assign(error=np.repeat([np.inf, 1e200, 0.1, 0], 2), low=np.nan, high=np.nan)

    def undefine(rates):
        return rates.assign(rate=np.nan, low=np.nan, high=np.nan, theory=np.nan)

    figure = draw(variant("convergence", errors=spoil, rates=undefine), "convergence")
    axes = figure.axes[0]
    assert (marked(axes, "^"), marked(axes, "v")) == ([2**-4, 2**-5], [2**-7])
    assert axes.get_xlim()[0] < 2**-7 and axes.get_xlim()[1] > 2**-4 and axes.get_ylim()[1] < 100
    for phrase in ("diverged, or an error above 10⁶", "exactly zero", "rate undefined"):
        assert phrase in words(figure)


def test_plot_leaves_matplotlib_as_it_was_and_takes_names_literally():
    warnings.filterwarnings("ignore", "The figures show boxes")  # on a machine without a Chinese font
    result = variant("check", record={"model": {"name": r"$\nope{ 模型$"}})
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        before = dict(matplotlib.rcParams.copy())
        figure = result.plot()
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert dict(matplotlib.rcParams.copy()) == before
    assert r"$\nope{ 模型$" in words(figure)


def test_an_overlay_names_what_differs_and_says_when_references_do():
    first, other = variant("convergence"), {"taming.name": "paper", "seed": 1}
    shared = words(draw(together(first, variant("convergence", other)), "cost"))
    assert "randomized, clipped taming, seed=0" in shared and "randomized, paper taming, seed=1" in shared
    assert "references differ" not in shared
    apart = together(first, variant("convergence", other | {"reference.taming": "none"}))
    assert "The references differ" in words(draw(apart, "weak"))


def test_regimes_are_shaded_where_the_first_path_has_them():
    result = load_run(FORMAT_1 / "simulate")
    path = result.paths[result.paths.run == 0]
    shades = draw(result, "paths").axes[0].collections[1:]
    lengths = [sum(np.ptp(box.vertices[:, 0]) for box in shade.get_paths()) for shade in shades]
    assert lengths == pytest.approx(list(path[:-1].groupby("regime").size() / 16))
    assert len(lengths) == 2


def exploding():
    def blow_up(frame, **after):
        for column, value in after.items():
            frame.loc[frame.t == 0.5, column] = 1e250
            frame.loc[frame.t > 0.5, column] = value
        return frame

    return variant(
        "simulate",
        {"taming.name": "none"},
        record={"details": {"quantity": {"mean": None, "std_error": None}}},
        paths=lambda paths: blow_up(paths, v=np.nan),
        moments=lambda m: blow_up(m, mean=np.nan, std=np.inf).assign(diverged=3 * (m.t > 0.5)),
        terminal=lambda t: t.assign(v=[np.nan, np.inf, -1e308, *t.v[3:]], quantity=np.inf),
    )


def test_diverged_paths_are_counted_and_do_not_flatten_the_rest():
    figure = draw(exploding(), "paths")
    assert "3 of 40 paths diverged" in words(figure)
    assert np.abs(figure.axes[0].get_ylim()).max() < 5
    assert "3 of 40 paths diverged" in words(draw(exploding(), "phase"))
    assert "not finite on 40 of 40 paths" in words(draw(exploding(), "quantity"))


def test_overlaid_moments_show_where_a_run_overflows():
    figure = draw(together(variant("simulate"), exploding()), "moments")
    assert [(axes.get_yscale(), marked(axes, "^")) for axes in figure.axes] == [("log", [9 / 16])] * 4


def test_one_run_without_kept_paths():
    result = variant("simulate", paths=None, terminal=lambda t: t[:1], moments=lambda m: m.assign(std=np.nan))
    assert f"The path ends at {result.terminal.v[0]:.6g}" in words(draw(result, "paths"))


def test_an_estimate_that_failed_before_any_level():
    def fail(estimate):
        return estimate.assign(
            value=np.nan, std_error=np.nan, rmse=np.nan, plain_steps=np.nan, converged=False
        )

    failed = variant("estimate", {"seed": 1}, estimate=fail, levels=lambda levels: levels[:0])
    assert "The tolerance was not reached" in words(draw(failed, "levels"))
    assert "seed=1: no value" in words(draw(together(variant("estimate"), failed), "estimates"))


def test_histograms_stream_and_account_for_every_row(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "BATCH_VALUES", 4000)
    heavy = np.random.default_rng(0).standard_cauchy(30_000)
    heavy[-2:] = np.nan, np.inf
    rare = np.arange(30_000) == 29_999
    pd.DataFrame({"heavy": heavy, "rare": rare * 1.0, "close": 1 + rare * 2e-16}).to_parquet(tmp_path / "t")
    stored = table.Table(tmp_path / "t")
    monkeypatch.delattr(table.Table, "frame")
    found = histograms(stored, ["heavy", "rare", "close"])
    inside, _ = np.histogram(heavy[:-2], found["heavy"].edges)
    np.testing.assert_array_equal(found["heavy"].counts, inside)
    assert found["heavy"].undefined == 2
    assert 0 < found["heavy"].outside == 29_998 - inside.sum() < 1200
    assert np.abs(found["heavy"].edges).max() < 25
    assert list(found["rare"].counts[[0, -1]]) == [29_999, 1]
    assert found["close"].counts.sum() == 30_000
