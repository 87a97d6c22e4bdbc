"""When the events of the kept runs happen: a raster, and a histogram of their intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtes.report.figures.distributions import draw_histogram, left_out
from rtes.report.figures.panels import Panels
from rtes.report.figures.samples import first_rows, histograms
from rtes.report.figures.scales import linear_axis
from rtes.report.figures.style import grey, shorten
from rtes.report.naming import label_of, time_range
from rtes.report.plot import Plot
from rtes.report.settings import count, is_network, settings
from rtes.results.result import NamedRun, tables_of
from rtes.results.table import Table

_MOST_KINDS, _MOST_ROWS, _MOST_RUNS, _MOST_UNITS, _MOST_MARKS = 6, 500_000, 50, 500, 20_000


def events_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    result = runs[0].result
    who = ["run", "unit"] if is_network(result) else ["run"]
    events = first_rows(tables_of(result)["events"], [*who, "t", "event"], _MOST_ROWS)
    every = list(events.event.unique())
    kept, time = max(settings(result).get("study.keep", 0), events.run.max() + 1), label_of(result, "t")
    panels, found = (
        Panels(plot, 2 * len(every[:_MOST_KINDS]), 2, 2.6 if len(every) == 1 else 2.0, shares=(2, 1)),
        {},
    )
    for name, raster, spread in zip(every, panels.axes[::2], panels.axes[1::2], strict=False):
        own = events[events.event == name].sort_values([*who, "t"])
        if is_network(result):
            _draw_raster(
                raster, own[own.run == 0], "unit", range(1, min(result.details["units"], _MOST_UNITS) + 1)
            )
        else:
            _draw_raster(raster, own, "run", range(min(kept, _MOST_RUNS)))
        raster.set(title=shorten(str(name), 40), xlabel=shorten(time, 50))
        raster.set_xlim(time_range(result))
        # An event that no run repeats has no intervals.
        intervals = own.groupby(who).t.diff().dropna()
        values, noun = (intervals, "intervals") if len(intervals) else (own.t, "events")
        found[str(name)] = histograms(Table(values.to_frame()), ["t"], result.details.get("dt"))["t"]
        label = time if noun == "events" else "interval" if time == "t" else f"interval of {time}"
        draw_histogram(spread, found[str(name)], shorten(label, 26), noun=noun)
    notes = [f"Of the {count(int(kept), 'kept run')}.", left_out(found, "Intervals")]
    notes += ["The raster is of the first."] * is_network(result)
    notes += [f"The raster has the first {_MOST_RUNS}."] * bool(kept > _MOST_RUNS and not is_network(result))
    notes += [f"The first {_MOST_ROWS:,} events."] * (len(events) == _MOST_ROWS)
    notes += [f"The first {_MOST_KINDS} of {len(every)} kinds of event."] * (len(every) > _MOST_KINDS)
    return panels.finish(notes=notes)


def _draw_raster(axes: Axes, events: pd.DataFrame, column: str, rows: range) -> None:
    shown, end = events[events[column] < rows.stop], rows.stop
    if len(shown) > _MOST_MARKS:  # whole rows, or the last would seem to fall silent
        end = max(int(shown[column].iloc[_MOST_MARKS]), int(shown[column].iloc[0]) + 1)
        shown = shown[shown[column] < end]
    half = max(0.38, (end - rows.start) / 250)  # a mark stays longer than it is wide
    ends = shown[column].to_numpy(float)[:, None] + [-half, half, np.nan]
    axes.plot(np.repeat(shown.t.to_numpy(), 3), ends.ravel(), color=grey(0.93), lw=0.6, solid_capstyle="butt")
    axes.set(ylabel=column, ylim=(end - 0.4, rows.start - 0.6))
    linear_axis(axes, "x")
    linear_axis(axes, "y", integer=True)
