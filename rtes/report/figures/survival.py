"""The share of the paths that have not stopped."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from rtes.report.figures.panels import WIDTH, Panels
from rtes.report.figures.scales import joined, linear_axis, log_axis
from rtes.report.figures.style import DASHES, colour, key, shorten
from rtes.report.naming import label_of
from rtes.report.plot import Plot
from rtes.report.settings import labels
from rtes.results.result import NamedRun

_SPREAD = (
    100  # of the last time over that by which half have stopped, past which time is drawn by its logarithm
)


def survival_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    panels, tables, legend = Panels(plot, 1, 1, 3.0, 0.9 * WIDTH), [run.result.survival for run in runs], []
    axes = panels.axes[0]
    for i, (table, label) in enumerate(zip(tables, labels(runs), strict=True)):
        look, shown = {"color": colour(i), "ls": DASHES[i % len(DASHES)]}, table[table.survival > 0]
        axes.plot(shown.t, shown.survival, **look)  # type: ignore[arg-type]
        axes.fill_between(shown.t, shown.low, shown.high, color=colour(i), alpha=0.2, lw=0)
        legend += [(key(**look), label)] * (len(runs) > 1)
    times = joined(table.t for table in tables)
    halves = [table.t[table.survival <= (1 + table.survival.min()) / 2].min() for table in tables]
    if times.min() >= 0 and times.max() > _SPREAD * min(halves) > 0:
        log_axis(axes, "x", times[times >= min(halves) / _SPREAD])
    else:
        axes.set_xlim(times.min(), times.max() if np.ptp(times) else None)
        linear_axis(axes, "x", 7)
    log_axis(axes, "y", joined([0.5, *(table.survival for table in tables)]))
    axes.set(xlabel=shorten(label_of(runs[0].result, "t"), 50), ylabel="share not yet stopped")
    left = max(table.survival.iloc[-1] for table in tables)
    alert = f"{left:.2%} of the paths had not stopped by the end." * bool(
        left and "horizon" in runs[0].result.details
    )
    return panels.finish(legend, ["The band is the 95% interval of the sampling."], alert)
