"""The diagnostics of multilevel Monte Carlo, after Giles, and several estimates compared."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rtes.report.figures.panels import Panels
from rtes.report.figures.scales import HUGE, Series, drawable, joined, linear_axis, log_axis
from rtes.report.figures.style import grey, key, look, paper, remark
from rtes.report.formatting import brief, measured, real
from rtes.report.naming import by_quantity, described
from rtes.report.plot import Plot
from rtes.report.settings import labels
from rtes.results.result import NamedRun, RunData


def levels_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    result = runs[0].result
    if len(result.estimate) > 1 and not result.levels.empty:
        return _shared_levels_figure(result, plot)
    panels, series = Panels(plot, 4, 2, 2.2), Series(infinite="not finite")
    levels, found = result.levels, result.estimate.iloc[0]
    above = levels.iloc[1:]  # the coarsest level is no difference
    finite_kurtosis = above[above.difference_variance != 0]
    contents = [
        (_decay("Variance", result, "beta"), "variance", levels.variance, above, above.difference_variance),
        (_decay("Mean", result, "alpha"), "|mean|", levels["mean"].abs(), above, above.difference_mean.abs()),
        ("Paths on each level", "paths", levels.runs, above[:0], above.runs[:0]),
        ("Kurtosis of the differences", "kurtosis", None, finite_kurtosis, finite_kurtosis["kurtosis"]),
    ]
    for axes, (heading, label, own, rows, differences) in zip(panels.axes, contents, strict=True):
        if own is not None:
            series.draw(
                axes, levels.level, own, **({**look(0), "color": grey()} if label == "paths" else look(0))
            )
        series.draw(axes, rows.level, differences, **look(1))
        log_axis(axes, "y", joined([differences] if own is None else [own, differences]))
        axes.set(title=heading, xlabel="level", ylabel=label)
        if levels.empty:
            axes.set_xticks([])
            remark(axes, "No level was run.")
            continue
        if own is None and rows.empty:
            remark(axes, "No difference varies.")
        axes.set_xlim(levels.level.min() - 0.4, levels.level.max() + 0.4)
        linear_axis(axes, "x", 8, integer=True)
    legend = [(key(**look(0)), "the quantity"), (key(**look(1)), "its difference from the level before")]
    note = (
        f"Mean of {described([result])}: {measured(found.value, found.std_error)}. "
        f"Standard error {real(found.std_error, 2)}, estimated bias {real(found.bias, 2)}, "
        f"tolerance {brief(found.tolerance)}{_verdict(found, ': ')}."
        + " One level gave the answer, and its bias was measured on other paths."
        * bool(result.details.get("plain"))
    )
    alert = "" if found.converged else f"The tolerance was not reached{_verdict(found, ': ')}."
    return panels.finish([*legend, *series.legend()], [note * bool(np.isfinite(found.value))], alert)


def _shared_levels_figure(result: RunData, plot: Plot) -> Figure:
    """Of several quantities from the same paths: a curve for the differences of each."""
    panels, series, parts = Panels(plot, 4, 2, 2.2), Series(infinite="not finite"), by_quantity(result.levels)
    contents = [
        ("Variance of the differences", "variance", "difference_variance"),
        ("Mean of the differences", "|mean|", "difference_mean"),
        ("Paths on each level", "paths", "runs"),
        ("Kurtosis of the differences", "kurtosis", "kurtosis"),
    ]
    for axes, (heading, label, column) in zip(panels.axes, contents, strict=True):
        shown = [levels if column == "runs" else levels.iloc[1:] for levels in parts.values()]
        if column == "kurtosis":
            shown = [levels[levels.difference_variance != 0] for levels in shown]
        for i, levels in enumerate(shown):
            style = look(0) | {"color": grey()} if column == "runs" else look(i)
            series.draw(axes, levels.level, levels[column].abs(), **style)
        log_axis(axes, "y", joined(levels[column].abs() for levels in shown))
        axes.set(title=heading, xlabel="level", ylabel=label)
        axes.set_xlim(result.levels.level.min() - 0.4, result.levels.level.max() + 0.4)
        linear_axis(axes, "x", 8, integer=True)
    legend = [(key(**look(i)), name) for i, name in enumerate(parts)]
    missed = ", ".join(
        row.quantity + _verdict(row, ", which is ")
        for _, row in result.estimate.iterrows()
        if not row.converged
    )
    alert = missed and f"The tolerance was not reached for {missed}."
    return panels.finish([*legend, *series.legend()], ["Differences are from the level before."], alert)


def _verdict(row: pd.Series, lead: str) -> str:
    return lead + row.verdict if isinstance(row.get("verdict"), str) else ""


def _decay(title: str, result: RunData, order: str) -> str:
    value = result.details.get(order)
    return title if not isinstance(value, int | float) else f"{title}: differences fall at order {value:.2f}"


def estimates_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    panels = Panels(plot, 2, 2, 2.8)
    values, work = panels.axes
    found = pd.concat([run.result.estimate for run in runs], ignore_index=True)
    legend, omitted = [], []
    for i, (row, label) in enumerate(zip(found.itertuples(), labels(runs), strict=True)):
        style: dict[str, Any] = look(i) | {"ls": "", "ms": 5, "mfc": None if row.converged else paper()}
        if abs(row.value) < HUGE:
            values.errorbar(
                i, row.value, 2 * row.rmse if row.rmse < HUGE else None, capsize=2.5, lw=0.8, **style
            )
        work.plot(row.rmse, row.steps_taken, **style)
        remarks = (
            ": no value" if not abs(row.value) < HUGE else "" if row.converged else ": tolerance not reached"
        )
        legend.append((key(**style), label + remarks))
    (plain,) = work.plot(found.rmse, found.plain_steps, ls="", marker="x", color=grey())
    values.set(
        ylabel="estimate", xlabel="runs, in the legend's order", xticks=[], xlim=(-0.6, len(runs) - 0.4)
    )
    linear_axis(values, "y")
    log_axis(work, "x", joined([found.rmse]))
    log_axis(work, "y", joined([found.steps_taken, found.plain_steps]))
    work.set(xlabel="estimated root-mean-square error", ylabel="path-steps")
    if not drawable(found.rmse.to_numpy()).all():
        omitted = ["Runs whose error is zero or unknown have no place on the right."]
    notes = [
        f"Mean of {described(run.result for run in runs)}.",
        "Bars are twice the estimated root-mean-square error.",
    ]
    return panels.finish([*legend, (plain, "plain Monte Carlo")], notes + omitted)
