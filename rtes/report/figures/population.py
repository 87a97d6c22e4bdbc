"""A network's first run: the density of its units over time, and each unit against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtes.report.figures.panels import Panels
from rtes.report.figures.samples import bulk, first_rows
from rtes.report.figures.scales import HUGE, Array, linear_axis
from rtes.report.figures.simulation import cautions
from rtes.report.figures.style import shorten
from rtes.report.naming import label_of, states_of
from rtes.report.plot import Plot
from rtes.report.settings import count, settings
from rtes.results.result import NamedRun, tables_of

_DARKEST = 0.99  # the quantile of the densities: a start at one point would leave all else white


def population_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    result = runs[0].result
    states, times = list(result.population.variable.unique()), result.moments.t.unique()
    units, kept = result.details["units"], settings(result)["study.keep_units"]
    columns = 1 + ("paths" in tables_of(result))
    panels = Panels(plot, columns * len(states), columns, 2.8 if len(states) == 1 else 2.2)
    for row, state in enumerate(states):
        name, own = shorten(label_of(result, state), 24), result.population.query("variable == @state")
        grid = own.pivot(index="x", columns="t", values="density")
        densities, axes = grid.to_numpy(), panels.axes[columns * row :]
        darkest = np.quantile(densities[densities > 0], _DARKEST) if densities.any() else 1
        _draw_map(axes[0], grid.columns, grid.index, densities, cmap="Blues", vmin=0, vmax=darkest)
        axes[0].set(ylabel=name, title=f"density of {name}")
        if columns > 1:
            paths = first_rows(tables_of(result)["paths"], ["unit", state], kept * len(times))
            values = paths[state].to_numpy(float).reshape(kept, -1)
            _draw_units(axes[1], times, paths.unit.unique(), np.where(np.abs(values) < HUGE, values, np.nan))
            axes[1].set(ylabel="unit", title=name)
    for each in panels.axes:
        each.set_xlabel(shorten(label_of(result, "t"), 30))
    notes = [f"The first run, of {count(units, 'unit')}."]
    notes += [f"The rows are {kept:,} of them, evenly spaced."] * (columns > 1 and kept < units)
    notes += [f"The first {len(states)} of {len(states_of(result))} states."] * (states != states_of(result))
    alert, unresolved = cautions(result, states)
    return panels.finish(notes=[*notes, unresolved], alert=alert)


def _draw_units(axes: Axes, times: Array, units: Any, values: Array) -> None:
    finite = values[np.isfinite(values)]
    low, high = np.clip([finite.min(), finite.max()], *bulk(finite)) if finite.size else (0, 1)
    _draw_map(axes, times, units, values, cmap="viridis", vmin=low, vmax=high)
    linear_axis(axes, "y", integer=True)


def _draw_map(axes: Axes, times: Any, heights: Any, values: Array, **colours: Any) -> None:
    middles = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    half = np.ptp(heights) / (len(heights) - 1) / 2 if len(heights) > 1 else 0.5
    rows = np.linspace(heights[0] - half, heights[-1] + half, len(heights) + 1)
    mesh = axes.pcolormesh(middles, rows, values, rasterized=True, **colours)
    axes.figure.colorbar(mesh, axes.inset_axes((1.03, 0, 0.04, 1)))
    for side in "xy":
        linear_axis(axes, side)
