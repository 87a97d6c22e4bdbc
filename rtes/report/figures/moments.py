"""The moments of several simulations, overlaid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtes.report.figures.panels import Panels
from rtes.report.figures.scales import HUGE, Array, Series, drawable, joined, linear_axis, log_axis, set_range
from rtes.report.figures.style import DASHES, colour, key, remark, shorten
from rtes.report.naming import label_of, states_of
from rtes.report.plot import Plot
from rtes.report.settings import labels
from rtes.results.result import NamedRun

_MOST_STATES = 8
_DECADES = 1e3  # a spread past which the scale turns logarithmic
_HEADROOM = 1e12  # shown above the runs that stay bounded

Curves = dict[int, tuple[Array, Array]]  # times and values, by the run's position


def moments_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    every = list(dict.fromkeys(state for run in runs for state in states_of(run.result)))
    states = every[:_MOST_STATES]
    panels, series = (
        Panels(plot, 2 * len(states), 2, 2.8 if len(states) == 1 else 2.0),
        Series("overflows here"),
    )
    for row, state in enumerate(states):
        tables = [run.result.moments[run.result.moments.variable == state] for run in runs]
        for axes, column in zip(panels.axes[2 * row :], ("mean", "std"), strict=False):
            curves = {
                i: (m.t.to_numpy(float), m[column].to_numpy(float)) for i, m in enumerate(tables) if len(m)
            }
            logarithmic = _draw(axes, curves, series, column)
            name = "standard deviation" if column == "std" else "|mean|" if logarithmic else "mean"
            axes.set(
                title=shorten(label_of(runs[0].result, state), 40),
                xlabel=shorten(label_of(runs[0].result, "t"), 40),
                ylabel=name,
            )
    legend = [(key(**_look(i)), label) for i, label in enumerate(labels(runs))]
    notes = [f"The first {_MOST_STATES} of {len(every)} states."] * (every != states)
    return panels.finish([*legend, *series.legend()], notes)


def _look(index: int) -> dict[str, Any]:
    return {"color": colour(index), "ls": DASHES[index % len(DASHES)], "lw": 1.3}


def _draw(axes: Axes, curves: Curves, series: Series, column: str) -> bool:
    """Whether the scale is logarithmic."""
    sizes = [np.abs(values) for _, values in curves.values()]
    typical = [np.median(size[drawable(size)]) for size in sizes if drawable(size).any()]
    largest = max(size[np.isfinite(size)].max(initial=0) for size in sizes)
    # Relative to a typical value, since a mean that crosses zero spans any number of decades.
    logarithmic = bool(typical) and largest > _DECADES * min(typical)
    for index, (times, values) in curves.items():
        finite = np.isfinite(values)
        shown = np.clip(np.abs(values) if logarithmic else values, -HUGE, HUGE)
        axes.plot(times, np.where(finite & ((shown > 0) | (not logarithmic)), shown, np.nan), **_look(index))
        # One path has no standard deviation, which is NaN; that of diverged paths is infinite.
        broken = np.isinf(values) if column == "std" else ~finite
        series.mark(axes, times[broken][:1], "^", _look(index)["color"])
    if logarithmic:
        log_axis(
            axes,
            "y",
            np.clip(joined(size[size > 0] for size in sizes), min(typical) / 100, _top(sizes, typical)),
        )
    else:
        set_range(axes, joined(values for _, values in curves.values()))
        linear_axis(axes, "y")
    if all(np.isnan(values).all() for _, values in curves.values()):
        remark(axes, "This takes two paths.")
    axes.set_xlim(
        min(times[0] for times, _ in curves.values()), max(times[-1] for times, _ in curves.values())
    )
    linear_axis(axes, "x")
    return bool(logarithmic)


def _top(sizes: list[Array], typical: list[float]) -> float:
    bounded = [size.max() for size in sizes if np.isfinite(size).all()]
    return min(max([_HEADROOM * min(typical), *bounded]), HUGE / 10)
