"""One state over time: its kept paths, its median and its quantile bands."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from rtes.report.figures.scales import HUGE, Array, drawable, joined, set_range
from rtes.report.figures.style import ALERT, Legend, colour, grey, key

_DIVERGENCE: dict[str, Any] = {"color": ALERT, "lw": 0.9, "ls": ":"}
_MOST_BAND_POINTS = 2000
# By how many times the usual range a line may exceed it, and still widen the picture. A neuron's rare spike
# must, and a heavy tail or a path on its way to overflow mustn't.
_REACH, _WILD_REACH = 300, 3


def path_look(index: int) -> dict[str, Any]:
    return {"color": grey(0.4), "lw": 0.4, "zorder": 0.8} if index else {"color": grey(0.93), "lw": 0.6}


def draw_state(
    axes: Axes,
    moments: pd.DataFrame,
    lines: list[Array],
    outlines: Mapping[int, pd.DataFrame],
    is_heavy: bool,
) -> tuple[Legend, bool]:
    """Also says whether a path leaves the picture. Heavy tails and divergence leave no mean to draw.

    A path is drawn through its values at the saved times, or through its outline if it has one.
    """
    times, diverged = moments.t.to_numpy(float), moments.diverged.to_numpy() > 0
    middles, bands = _statistics(moments, not (is_heavy or diverged.any()))
    if lines and not any(np.any(high > low) for low, high, _ in bands.values()):
        middles, bands = {}, {}
    edges = [edge for low, high, _ in bands.values() for edge in (low, high)]
    bound = overflow_bound(
        np.array([*lines, *(line for line, _ in middles.values()), *edges]).T, diverged.any()
    )
    if "median" in middles and np.isfinite(centre := middles["median"][0]).all():
        # Where most paths last, the state's own growth is no overflow.
        bound = max(bound, min(20 * np.quantile(np.abs(centre), 0.9), HUGE))

    legend = list(path_legend(len(lines)))
    clocks = [outlines[i].t.to_numpy() if i in outlines else times for i in range(len(lines))]
    lines = [outlines[i].value.to_numpy() if i in outlines else line for i, line in enumerate(lines)]
    for i, values in reversed(list(enumerate(lines))):
        axes.plot(clocks[i], _until_it_leaves(values, bound), **path_look(i))
    for label, (values, style) in middles.items():
        if np.isfinite(values).any():
            axes.plot(times, _until_it_leaves(values, bound), zorder=2.1, **style)
            legend.append((key(**style), label))
    shade = 0.0
    for label, (low, high, alpha) in bands.items():
        envelope = _envelope(times, _until_it_leaves(low, bound), _until_it_leaves(high, bound))
        axes.fill_between(*envelope, facecolor=colour(0), alpha=alpha, lw=0)
        shade += (1 - shade) * alpha  # the inner band lies on the outer
        legend.append((Patch(facecolor=colour(0), alpha=shade, lw=0), label))
    if diverged.any():
        legend.append((axes.axvline(times[diverged][0], **_DIVERGENCE), "first divergence"))

    paths, means, band = (
        [values[np.abs(values) < bound] for values in group]
        for group in (lines, [line for line, _ in middles.values()], edges)
    )
    reach = _WILD_REACH if is_heavy or diverged.any() else _REACH
    set_range(axes, _worth_showing(joined(band), paths, means, reach))
    bottom, top = axes.get_ylim()
    return legend, any(np.any((values < bottom) | (values > top)) for values in lines)


def _statistics(moments: pd.DataFrame, has_mean: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    def column(name: str) -> Array:
        return moments[name].to_numpy(float)

    mean, middle = column("mean"), {"color": colour(0), "lw": 1.6}
    dashed = {"color": colour(1), "lw": 1.0, "ls": "--"}
    if "median" not in moments:  # format 1 began without quantiles
        with np.errstate(invalid="ignore", over="ignore"):
            return {"mean": (mean, middle)}, {
                "mean ± std": (mean - column("std"), mean + column("std"), 0.22)
            }
    middles = {"median": (column("median"), middle)} | ({"mean": (mean, dashed)} if has_mean else {})
    return middles, {
        "5–95%": (column("q05"), column("q95"), 0.16),
        "25–75%": (column("q25"), column("q75"), 0.24),
    }


def _worth_showing(band: Array, paths: list[Array], means: list[Array], reach: float) -> Array:
    """The bands, and every line but those that would flatten them. A spike that most paths have is usual."""
    extremes = [(path.min(), path.max()) for path in paths if len(path)]
    usual = joined([band, np.median(extremes, axis=0) if extremes else []])
    if not len(usual) or not np.ptp(usual):
        return joined([band, *paths, *means])
    reach *= np.ptp(usual)
    ends = joined([extremes, *([line.min(), line.max()] for line in means if len(line))])
    return joined([usual, ends[(ends > usual.min() - reach) & (ends < usual.max() + reach)]])


def path_legend(paths: int) -> Legend:
    return [(key(**path_look(0)), "first path"), (key(**path_look(1)), f"{paths - 1} more")][:paths]


def overflow_bound(values: Array, diverged: bool) -> float:
    """Past this, values are on their way to overflow and would flatten all others. Row 0 is the start."""
    sizes = np.abs(values)
    if not (diverged and drawable(sizes).any()):
        return HUGE
    start, typical = sizes[0][drawable(sizes[0])].max(initial=0), np.median(sizes[drawable(sizes)])
    return float(min(20 * max(start, min(typical, 50 * start) if start else typical), HUGE))


def _until_it_leaves(values: Array, bound: float) -> Array:
    """An exploding path changes sign at every step, and would go on striping the panel."""
    outside = ~(np.abs(values) < bound)
    lost = outside & np.roll(outside, 1)
    lost[0] = False
    return np.where(lost | ~np.isfinite(values), np.nan, np.clip(values, -HUGE, HUGE))


def _envelope(times: Array, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """On a coarser grid: unlike a line, a filled area is drawn with every point."""
    if len(times) <= _MOST_BAND_POINTS:
        return times, low, high
    starts = np.linspace(0, len(times) - 1, _MOST_BAND_POINTS).astype(int)
    return times[starts], np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)
