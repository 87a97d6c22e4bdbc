"""Densities, autocorrelations and spectra in the long run, with their bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtes.report.answers import answer_rows, doubts
from rtes.report.figures.panels import WIDTH, Panels
from rtes.report.figures.scales import joined, linear_axis, log_axis, set_range
from rtes.report.figures.style import DASHES, colour, grey, key, shorten
from rtes.report.naming import label_of
from rtes.report.plot import Plot
from rtes.report.settings import labels
from rtes.results.result import NamedRun

_FADED = 0.03  # of an autocorrelation, past which there is nothing to see
_DECADES = 1e10  # that a spectrum's picture spans at most


def density_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    return _figure(runs, plot, "density", "x", "density")


def autocorrelation_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    return _figure(runs, plot, "autocorrelation", "lag", "value")


def spectrum_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    return _figure(runs, plot, "spectrum", "frequency", "density")


def _figure(runs: Sequence[NamedRun], plot: Plot, table: str, across: str, up: str) -> Figure:
    frames = [getattr(run.result, table) for run in runs]
    names = list(dict.fromkeys(name for frame in frames for name in frame.variable.unique()))
    panels = Panels(plot, 1, 1, 3.0, 0.9 * WIDTH) if len(names) == 1 else Panels(plot, len(names), 2)
    for axes, name in zip(panels.axes, names, strict=True):
        own, label = (
            [frame[frame.variable == name] for frame in frames],
            shorten(label_of(runs[0].result, name), 40),
        )
        for i, curve in enumerate(own):
            axes.plot(curve[across], curve[up], **_look(i))
            axes.fill_between(
                curve[across],
                curve.low,
                curve.high,
                color=colour(i),
                alpha=0.25,
                lw=0,
                rasterized=len(curve) > 1000,
            )
        _frame(axes, table, pd.concat(own), label)
    legend = [(key(**_look(i)), label) for i, label in enumerate(labels(runs)) if len(runs) > 1]
    coarse, unresolved = doubts(runs[0].result, (row for run in runs for row in answer_rows(run)))
    notes = [
        "The bands are 95% intervals.",
        "One-sided, in cycles for each unit of time." * (table == "spectrum"),
    ]
    return panels.finish(legend, [*notes, unresolved], coarse)


def _look(index: int) -> dict[str, Any]:
    return {"color": colour(index), "ls": DASHES[index % len(DASHES)], "lw": 0.9}


def _frame(axes: Axes, table: str, rows: pd.DataFrame, label: str) -> None:
    if table == "spectrum":
        log_axis(axes, "x", rows.frequency.to_numpy(), margin=0.02)
        log_axis(axes, "y", np.maximum(rows.density.to_numpy(), rows.density.max() / _DECADES))
        axes.set(xlabel="frequency", ylabel="spectral density", title=label)
        return
    if table == "density":
        set_range(axes, joined([0, rows.density, rows.high]))
        axes.set(xlabel=label, ylabel="density", ylim=(0, None))
    else:
        last = min(1.5 * rows.lag[rows.value.abs() > _FADED].max(), rows.lag.max()) or rows.lag.max()
        axes.axhline(0, color=grey(0.3), lw=0.5, zorder=0)
        axes.set(xlabel="lag", ylabel="autocorrelation", title=label, xlim=(0, last))
    for side in "xy":
        linear_axis(axes, side)
