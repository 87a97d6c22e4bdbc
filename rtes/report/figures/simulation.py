"""A simulation's paths, bands and final distributions."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from rich.cells import cell_len

from rtes.report.answers import doubts
from rtes.report.figures.bands import draw_state, overflow_bound, path_legend, path_look
from rtes.report.figures.distributions import draw_histogram, left_out
from rtes.report.figures.panels import WIDTH, Panels
from rtes.report.figures.samples import bulk, first_rows, histograms
from rtes.report.figures.scales import Array, linear_axis
from rtes.report.figures.style import colour, grey, shorten
from rtes.report.naming import label_of, states_of, time_range
from rtes.report.plot import Plot
from rtes.report.settings import count, is_network, members, settings
from rtes.results.result import NamedRun, RunData, record_of, tables_of
from rtes.studies.simulate.tables import final_answers

MOST_STATES = 24
_MOST_PATHS, _MOST_PATH_VALUES, _MOST_DOTS = 8, 4_000_000, 1000

_SHADES = [
    to_rgba(tint, 0.2)
    for tint in ("#FFFFFF", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#777777", "#D55E00")
]


def paths_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    result = runs[0].result
    states = states_of(result)[:MOST_STATES]
    few = len(states) <= 4
    height = {1: 2.9, 2: 2.2}.get(len(states), 1.7 if few else 1.35)
    panels = Panels(
        plot,
        2 * len(states),
        2 if few else 4,
        height,
        WIDTH if few else 1.4 * WIDTH,
        (2, 1) if few else (3, 2),
    )
    paths, finals = _kept_paths(result, states), histograms(tables_of(result)["terminal"], states)
    legend: dict[str, Any] = {}
    outlines = _outlines(result)
    any_leaves, is_heavy = False, result.details.get("tail_index") is not None
    for i, state in enumerate(states):
        over_time, at_end = panels.axes[2 * i : 2 * i + 2]
        moments = result.moments[result.moments.variable == state]
        times, name = moments.t.to_numpy(float), label_of(result, state)
        drawn, leaves = draw_state(
            over_time,
            moments,
            [path[state].to_numpy(float) for path in paths],
            outlines.get(state, {}),
            is_heavy,
        )
        if paths and "regime" in paths[0] and state != "regime":
            drawn = [*drawn, *_shade_regimes(over_time, times, paths[0]["regime"].to_numpy())]
        legend |= {label: handle for handle, label in drawn}
        any_leaves |= leaves
        over_time.set(xlabel=shorten(label_of(result, "t"), 30), xlim=time_range(result))
        if cell_len(name) <= 15 * (height - 0.3):
            over_time.set_ylabel(shorten(name, 40))
        else:  # too long to stand beside its panel
            over_time.set_title(shorten(name, 60 if few else 34), size="medium")
        for side in "xy":
            linear_axis(over_time, side)
        final = name if cell_len(name) <= (26 if few else 14) else state
        draw_histogram(at_end, finals[state], shorten(final, 26 if few else 14), noun=members(result))
        at_end.set_title(
            "at the stop" if "horizon" in result.details else f"at t = {times[-1]:g}", size="medium"
        )
    notes = [f"The first {MOST_STATES} of {len(states_of(result))} states."] * (states != states_of(result))
    notes += [left_out(finals), "Some paths leave the range drawn." * any_leaves]
    if (stride := result.details.get("outline_stride", 1)) > 1:
        notes.append(f"The paths were read at every {stride:,} steps, and may miss a briefer peak.")
    if any("regime" in label for label in legend):
        notes.append("The shading is the first path's regime at the saved times.")
    entries = [(handle, label) for label, handle in legend.items()]
    notes += ["Each path is a unit's, and the bands pool the units of all runs."] * is_network(result)
    alert, unresolved = cautions(result, states)
    return panels.finish(entries, [unresolved, *notes], alert)


def cautions(result: RunData, states: list[str]) -> tuple[str, str]:
    """An alert and a note, of whatever isn't sound."""
    answers = final_answers(record_of(result), tables_of(result)).itertuples()
    coarse, unresolved = doubts(result, (row for row in answers if row.quantity in states))
    return _divergence(result) or coarse, unresolved


def phase_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    result = runs[0].result
    panels, names = Panels(plot, 1, 1, 4.0, 0.72 * WIDTH), states_of(result)
    axes, paths = panels.axes[0], _kept_paths(result, names)
    ends = first_rows(tables_of(result)["terminal"], names, _MOST_DOTS)
    frames = [frame[names].to_numpy(float) for frame in (*paths, ends)]
    bound = overflow_bound(np.concatenate(frames), result.moments.diverged.any())
    shown = [np.where(np.abs(points) < bound, points, np.nan) for points in frames]
    legend: list[tuple[Artist, str]] = []
    for i, points in reversed(list(enumerate(shown[:-1]))):
        axes.plot(*points.T, **path_look(i))
    if paths:
        starts = axes.plot(
            *np.array([points[0] for points in shown[:-1]]).T, "s", color=colour(1), ms=4.5, zorder=4
        )
        legend += [*path_legend(len(paths)), (starts[0], "start")]
    dots = axes.plot(*shown[-1].T, "o", color=colour(0), ms=2.2 if len(ends) > 20 else 4.5, mew=0, alpha=0.6)
    legend.append((dots[0], f"end of {count(len(ends), 'path')}"))
    is_cut = False
    for side, name, values in zip("xy", names, np.concatenate(shown).T, strict=True):
        axes.set(**{f"{side}label": shorten(label_of(result, name), 50)})
        linear_axis(axes, side, 8)
        if len(finite := values[np.isfinite(values)]) and result.details.get("tail_index") is not None:
            low, high = bulk(finite)
            if low > finite.min() or high < finite.max():
                axes.set(**{f"{side}lim": (max(low, finite.min()), min(high, finite.max()))})
                is_cut = True
    return panels.finish(legend, ["Some paths leave the range drawn." * is_cut], _divergence(result))


def _kept_paths(result: RunData, states: list[str]) -> list[pd.DataFrame]:
    if (table := tables_of(result).get("paths")) is None:
        return []
    times = result.moments.t.nunique()
    wanted = int(np.clip(_MOST_PATH_VALUES // (times * len(states)), 1, _MOST_PATHS))
    stride = max(1, settings(result).get("study.keep_units", 1) // wanted)  # to spread them over a network
    switches = "regime" in table.columns and "regime" not in states_of(result)
    rows = first_rows(table, ["t", *states, *["regime"] * switches], wanted * stride * times)
    return [rows[start : start + times] for start in range(0, len(rows), stride * times)]


def _outlines(result: RunData) -> dict[str, dict[int, pd.DataFrame]]:
    """By state and run."""
    found: dict[str, dict[Any, pd.DataFrame]] = {}
    if "outline" in tables_of(result):
        for (state, run), rows in result.outline.groupby(["variable", "run"]):
            found.setdefault(str(state), {})[run] = rows
    return found


def _shade_regimes(axes: Axes, times: Array, regimes: Any) -> Iterator[tuple[Patch, str]]:
    starts = np.flatnonzero(np.diff(regimes, prepend=0))
    spans = np.column_stack([times[starts], np.diff(times[starts], append=times[-1])])
    seen = np.unique(regimes)
    for shade, tint in enumerate(_SHADES):
        if sharing := [str(regime) for regime in seen if (regime - 1) % len(_SHADES) == shade]:
            own = spans[(regimes[starts] - 1) % len(_SHADES) == shade].tolist()
            axes.broken_barh(
                own, (0, 1), transform=axes.get_xaxis_transform(), facecolor=tint, lw=0, zorder=0
            )
            yield Patch(facecolor=tint, edgecolor=grey(), lw=0.3), f"regime {', '.join(sharing)}"


def _divergence(result: RunData) -> str:
    if not (diverged := int(result.moments.diverged.max())):
        return ""
    runs = count(result.config["runs"], "run" if is_network(result) else "path")
    rest = (
        "The bands are those of the others."
        if "median" in result.moments
        else "From the first on, there are no moments."
    )
    return f"{diverged:,} of {runs} diverged and left the picture. {rest}"
