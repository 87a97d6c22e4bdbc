"""Errors against the step and against cost, of one convergence study or of several overlaid."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtes.report.curves import compared
from rtes.report.figures.errors import draw_errors, error_ceiling, error_range, error_series, finish
from rtes.report.figures.panels import WIDTH, Panels
from rtes.report.figures.scales import Series, drawable, joined, log_axis, step_axis
from rtes.report.figures.slopes import DISTANCES, FIT, Curve, draw_fit, draw_guides
from rtes.report.figures.style import Legend, grey, key, look, paper, remark, shorten
from rtes.report.formatting import Number, fixed, interval, norm_name
from rtes.report.naming import by_quantity, described
from rtes.report.plot import Plot
from rtes.report.settings import is_covered, labels, settings
from rtes.results.result import NamedRun

_MOST_RATES_IN_PANEL, _MOST_QUANTITIES = 4, 6
_Z = 1.96


def errors_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    """How the rate in each norm was fitted. A single run's weak errors follow."""
    weak = compared(runs)[1][1 : 1 + _MOST_QUANTITIES] if len(runs) == 1 else []
    panels, series = _panels(runs, plot, len(weak)), error_series(runs)
    for axes, kind in zip(panels.axes[len(panels.axes) - len(weak) :], weak, strict=True):
        (line,) = kind.lines
        step_axis(axes, line.rows["dt"].to_numpy())
        draw_errors(axes, kind._replace(lines=[line._replace(position=0)]), series, np.inf)
        axes.set_title("weak: " + (_rate(line.rate) if line.rate else "no rate"))
    has_spoiled = any(line.rows.left_out.any() for kind in weak for line in kind.lines)
    shows_rates, guided, with_distances = len(runs) <= _MOST_RATES_IN_PANEL, False, False
    for axes, p, curves in _each_norm(panels, runs):
        for index, errors, _ in curves:
            series.draw(axes, errors["dt"], errors.error, (errors.low, errors.high), **look(index))
            if "spoiled" in errors and len(
                spoiled := errors[errors.spoiled & drawable(errors.error.to_numpy())]
            ):
                axes.plot(spoiled["dt"], spoiled.error, ls="", mfc=paper(), **look(index))
                has_spoiled = True
        drawn = len(axes.lines)
        rates = [(draw_fit(axes, curve), _rate(curve.rate)) for curve in curves if shows_rates]
        guides = draw_guides(axes, curves)
        guided |= bool(guides)
        with_distances |= shows_rates and any(curve.has_distances for curve in curves)
        step_axis(axes, joined(curve.errors["dt"] for curve in curves))
        _error_axis(axes, p, curves, [y for line in axes.lines[drawn:] for y in np.ravel(line.get_ydata())])
        if rates or guides:
            _corner_legend(axes, [*rates, *guides])
    notes = ["Bars and brackets are 95% intervals."]
    if not shows_rates:
        notes.append("The table `rates` has each run's rate.")
    if guided and not all(is_covered(run.result) or "expected" in run.result.rates for run in runs):
        which = "every" if len(runs) > 1 else "this"
        notes.append(f"The theorem doesn't cover {which} method: its order is only a guide.")
    if not all(settings(run.result).get("reference.exact") for run in runs):
        notes.append("Without a closed form, rates come from distances between consecutive levels.")
    neutral = look(0) | ({"color": grey()} if len(runs) > 1 else {})
    legend = [(key(**neutral), "error")] * shows_rates
    legend += [(key(ls="", mfc=paper(), **neutral), "left out of the fits")] * has_spoiled
    legend += [(key(**neutral | DISTANCES), "distance to the next level")] * with_distances
    legend += [(key(color=neutral["color"], **FIT), "slope of the rate")] * shows_rates
    return finish(panels, runs, [*_names(runs), *legend, *series.legend()], notes)


def cost_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    panels, series = _panels(runs, plot), error_series(runs)
    for axes, p, curves in _each_norm(panels, runs):
        costs = []
        for index, errors, _ in curves:
            costs.append(errors.level.map(runs[index].result.costs.set_index("level").seconds_per_path))
            series.draw(axes, costs[-1], errors.error, (errors.low, errors.high), **look(index))
        log_axis(axes, "x", joined(costs))
        axes.set_xlabel("seconds per path")
        _error_axis(axes, p, curves)
    note = "Cost is of one level alone on one core, without reference or compiling. Bars are 95% intervals."
    return finish(panels, runs, [*_names(runs), *series.legend()], [note])


def weak_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    """A row of two panels for each quantity."""
    parts = [by_quantity(run.result.weak) for run in runs]
    every = list(dict.fromkeys(name for part in parts for name in part))
    names = every[:_MOST_QUANTITIES]
    panels, series = (
        Panels(plot, 2 * len(names), 2, 2.7 if len(names) == 1 else 2.2),
        Series(infinite="not finite"),
    )
    unresolved = False
    for name, left, right in zip(names, panels.axes[::2], panels.axes[1::2], strict=True):
        unresolved |= _draw_weak(
            left, right, {i: part[name] for i, part in enumerate(parts) if name in part}, series
        )
        if len(every) > 1:
            left.set_title(f"Weak error of {shorten(name, 26)}")
    hollow = [
        (key(ls="", marker="o", mfc=paper(), color=grey()), "within sampling error of zero")
    ] * unresolved
    notes = [f"Quantity: {described([run.result for run in runs], names)}.", "Bars are 95% intervals."]
    notes += [f"The first {len(names)} of {len(every)} quantities."] * (names != every)
    return finish(panels, runs, [*_names(runs), *hollow, *series.legend()], notes)


def _draw_weak(left: Axes, right: Axes, tables: dict[int, pd.DataFrame], series: Series) -> bool:
    """Whether an error is within its sampling error of zero."""
    heights, unresolved = [], False
    for index, weak in tables.items():
        size, margin = weak.error.abs(), _Z * weak.error_std_error
        series.draw(left, weak["dt"], size, (size - margin, size + margin), **look(index))
        heights += [size, size + margin]
        if (within := (size <= margin) & drawable(size.to_numpy())).any():
            left.plot(weak["dt"][within], size[within], ls="", mfc=paper(), **look(index))
            unresolved = True
        series.draw(right, weak["dt"].iloc[1:], weak.difference_variance.iloc[1:], **look(index))
    for axes in (left, right):
        step_axis(axes, joined(weak["dt"] for weak in tables.values()))
    log_axis(left, "y", joined(heights), margin=0.12)
    log_axis(right, "y", joined(weak.difference_variance for weak in tables.values()))
    if all(len(weak) < 2 for weak in tables.values()):
        remark(right, "This takes two levels.")
    left.set(title="Weak error", ylabel="|mean − reference's mean|")
    right.set(title="Difference from the level before", ylabel="variance")
    return unresolved


def _norms(runs: Sequence[NamedRun]) -> list[float]:
    return sorted({p for run in runs for p in run.result.errors.p})


def _panels(runs: Sequence[NamedRun], plot: Plot, more: int = 0) -> Panels:
    count = len(_norms(runs)) + more
    if count == 1:
        return Panels(plot, 1, 1, 3.3, 0.72 * WIDTH)
    return Panels(plot, count, 2, 2.35 if len(runs) == 1 else 2.7)


def _each_norm(panels: Panels, runs: Sequence[NamedRun]) -> Iterator[tuple[Axes, float, list[Curve]]]:
    ceiling, tables = error_ceiling(runs), []
    for run in runs:
        errors = run.result.errors.copy()
        errors.loc[errors.error > ceiling, ["error", "low", "high"]] = np.inf
        if "distance" in errors:
            errors.loc[errors.distance > ceiling, "distance"] = np.inf
        tables.append(errors)
    for axes, p in zip(panels.axes, _norms(runs), strict=False):
        curves = [
            Curve(index, tables[index][tables[index].p == p], rate)
            for index, run in enumerate(runs)
            for rate in run.result.rates.itertuples()
            if rate.p == p
        ]
        yield axes, p, curves


def _error_axis(axes: Axes, p: float, curves: list[Curve], more: Sequence[float] = ()) -> None:
    bounds = joined(curve.errors[bound] for curve in curves for bound in ("low", "high"))
    error_range(axes, joined(curve.errors.error for curve in curves), bounds, more)
    axes.set(title=f"p = {p:g}", ylabel=f"{norm_name(p)} error at T")


def _rate(rate: Any) -> str:
    if math.isnan(rate.rate):
        return "rate undefined"
    bounds = interval(rate.low, rate.high)
    return f"rate {fixed(rate.rate)}" + f" {bounds}" * isinstance(bounds, Number)


def _corner_legend(axes: Axes, entries: Legend) -> None:
    """Errors rise to the right, so the top left is free once the axis reaches high enough."""
    low, high = np.log10(axes.get_ylim())
    left, right = np.log10(axes.get_xlim())
    flagged = any(line.get_marker() == "^" for line in axes.lines)
    share = (0.11 if flagged else 0.05) + 0.072 * len(entries)
    for line in axes.lines:
        if line.get_marker() in ("^", "v"):
            continue
        x, y = (np.asarray(values, float) for values in line.get_data())
        shown = drawable(y)
        if (covered := np.log10(y[shown][np.log10(x[shown]) < left + 0.66 * (right - left)])).size:
            high = max(high, low + (min(covered.max(), high) - low) / (1 - share))
    axes.set_ylim(top=10 ** min(high, 300))
    axes.legend(
        *zip(*entries, strict=True),
        loc="upper left",
        fontsize="small",
        handlelength=1.6,
        handletextpad=0.5,
        labelspacing=0.25,
        borderaxespad=0.7 if flagged else 0.1,
    )


def _names(runs: Sequence[NamedRun]) -> Legend:
    return [(key(**look(i)), label) for i, label in enumerate(labels(runs))] if len(runs) > 1 else []
