"""The parameters, ranked by how far a hundredth more of each moves a mean."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtes.report.figures.panels import WIDTH, Panels
from rtes.report.figures.scales import linear_axis
from rtes.report.figures.style import colour, grey, key, paper, shorten
from rtes.report.formatting import short
from rtes.report.naming import by_quantity, given_labels, key_label, name_of
from rtes.report.plot import Plot
from rtes.results.answers import SOUND
from rtes.results.result import NamedRun, RunData, record_of

_MOST_PANELS, _MOST_ROWS = 12, 24
_CHANGE = 0.01  # of each parameter's own size, which makes their units comparable


def effects_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    result = runs[0].result
    table = result.sensitivities
    every = by_quantity(table)
    shown, rows = list(every.items())[:_MOST_PANELS], table.parameter.nunique()
    columns, height = min(len(shown), 2), 1.0 + 0.34 * min(rows, _MOST_ROWS)
    panels = Panels(plot, len(shown), columns, height, WIDTH if columns > 1 else 0.7 * WIDTH)
    for axes, (name, own) in zip(panels.axes, shown, strict=True):
        _draw(axes, result, own)
        axes.set_title(shorten(given_labels(result).get(name) or f"mean of {name_of(result, name)}", 44))
    notes = ["The lines are 95% intervals."]
    notes += [f"The first {_MOST_PANELS} of {len(every)} quantities."] * (len(every) > _MOST_PANELS)
    notes += [f"The {_MOST_ROWS} largest of {rows} effects."] * (rows > _MOST_ROWS)
    hollow = key(ls="", marker="s", mfc=paper(), color=grey())
    return panels.finish([(hollow, "coarse or unresolved")] * bool((table.verdict != SOUND).any()), notes)


def _draw(axes: Axes, result: RunData, table: pd.DataFrame) -> None:
    table = table.assign(change=_CHANGE * table["at"].abs())
    table = table.iloc[np.argsort(-(table.value * table.change).abs().fillna(-1), kind="stable")][:_MOST_ROWS]
    clear = {"fc": paper(), "lw": 0, "pad": 0.5}  # so that the zero line does not cross a name
    for place, row in enumerate(table.to_dict("records")):
        effect, low, high = (row[name] * row["change"] for name in ("value", "low", "high"))
        section = "state" if row["parameter"] in record_of(result)["model"]["state"] else "parameters"
        text = shorten(key_label(result, f"model.{section}.{row['parameter']}"), 30)
        if not np.isfinite(effect):
            text += ": no value"
        elif not row["change"]:
            text += f" is 0, and its derivative {short(row['value'])}"
        else:
            own = colour(int(effect < 0))
            axes.barh(place, effect, 0.34, color=own if row["verdict"] == SOUND else paper(), ec=own, lw=0.8)
            axes.hlines(place, low, high, color=grey(1), lw=0.9)
        axes.text(0.015, place - 0.27, text, transform=axes.get_yaxis_transform(), size="small", bbox=clear)
    axes.use_sticky_edges = False
    axes.axvline(0, color=grey(0.4), lw=0.6, zorder=0.9)
    axes.set(xlabel="change for a rise of 1%", ylim=(len(table) - 0.5, -0.8), yticks=[], axisbelow=True)
    axes.spines.left.set_visible(False)
    linear_axis(axes, "x", 5)
