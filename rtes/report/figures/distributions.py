"""The distributions of a simulation's quantities. A probability has none, and is shown as a number."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtes.report.answers import INTERVAL_NOTE, answer_cells, answer_rows, doubts
from rtes.report.figures.panels import WIDTH, Panels
from rtes.report.figures.samples import Histogram, histograms
from rtes.report.figures.scales import linear_axis
from rtes.report.figures.style import colour, key, paper, remark, shorten
from rtes.report.naming import label_of, name_of
from rtes.report.plot import Plot
from rtes.report.settings import count, members
from rtes.results.result import NamedRun, tables_of

_MOST_QUANTITIES = 12


def quantity_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    result, every = runs[0].result, answer_rows(runs[0])
    answers = every[:_MOST_QUANTITIES]
    found = histograms(tables_of(result)["terminal"], [answer.quantity for answer in answers])
    is_alone = len(answers) == 1
    height = 1.5 if all(answer.is_probability for answer in answers) else 2.9 if is_alone else 2.0
    panels = Panels(plot, 1, 1, height, 0.9 * WIDTH) if is_alone else Panels(plot, len(answers), 2, height)
    legend = []
    for axes, answer in zip(panels.axes, answers, strict=True):
        label = shorten(label_of(result, answer.quantity), 60 if is_alone else 40)
        if answer.is_probability:
            _draw_probability(axes, answer, label)
            continue
        histogram = found[answer.quantity]
        draw_histogram(axes, histogram, label, 7 if is_alone else 5, members(result))
        if np.isfinite(answer.value) and (edges := histogram.edges) is not None:
            axes.set_title(f"mean {_with_interval(answer)}", size="medium")
            if edges[0] <= answer.value <= edges[-1]:
                axes.axvline(answer.value, color=colour(1))
                legend = [(key(color=colour(1)), "mean")]
    alerts = [
        f"{'The quantity' if is_alone else name_of(result, name)} is not finite on "
        f"{each.undefined:,} of {count(each.total, members(result)[:-1])}."
        for name, each in found.items()
        if each.undefined
    ]
    coarse, unresolved = doubts(result, answers)
    notes = [unresolved, INTERVAL_NOTE, left_out(found)]
    notes += [f"The first {_MOST_QUANTITIES} of {len(every)} quantities."] * (len(every) > len(answers))
    return panels.finish(legend, notes, " ".join([*alerts, coarse]).strip())


def _with_interval(answer: Any) -> str:
    value, interval, *_ = answer_cells(answer)
    return value if interval == "–" else f"{value} {interval}"


def _draw_probability(axes: Axes, answer: Any, label: str) -> None:
    axes.plot([answer.low, answer.high], [0.2, 0.2], color=colour(0), marker="|", ms=7, clip_on=False)
    axes.plot(answer.value, 0.2, "o", color=colour(0), ms=5, clip_on=False)
    axes.text(0.5, 0.6, _with_interval(answer), transform=axes.transAxes, ha="center", size=10)
    top = 1 if answer.high > 0.1 else 1.5 * answer.high
    axes.set(xlim=(0, top), ylim=(0, 1), yticks=[], xlabel="probability")
    axes.set_title(label, size="medium")
    axes.spines["left"].set_visible(False)
    linear_axis(axes, "x")


def draw_histogram(axes: Axes, histogram: Histogram, label: str, ticks: int = 3, noun: str = "paths") -> None:
    axes.set_xlabel(label)
    if histogram.edges is None or histogram.counts is None:
        finite = histogram.total - histogram.undefined
        subject = (
            f"{'All ' * (not histogram.undefined)}{finite:,} {'end' if noun in ('paths', 'units') else 'are'}"
        )
        if histogram.total == 1:
            subject = "The path ends" if noun == "paths" else "The only one is"
        remark(axes, f"{subject}\nat {histogram.low:.6g}." if finite else "No value\nis finite.")
        axes.set(xticks=[], yticks=[])
        return
    axes.stairs(histogram.counts, histogram.edges, fill=True, color=colour(0), alpha=0.6, lw=0)
    if histogram.is_whole and len(histogram.counts) <= 40:
        axes.vlines(histogram.edges, 0, histogram.counts.max(), color=paper(), lw=0.6)
    axes.set(ylabel=noun, ylim=(0, None))
    linear_axis(axes, "x", ticks, integer=histogram.is_whole)
    linear_axis(axes, "y", 4, integer=True)


def left_out(found: dict[str, Histogram], what: str = "Final values") -> str:
    counts = [f"{h.outside:,} of {shorten(name, 20)}" for name, h in found.items() if h.outside]
    return f"{what} beyond the range drawn: {', '.join(counts)}." if counts else ""
