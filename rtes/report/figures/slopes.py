"""The straight lines of a convergence figure: those that were fitted, and those that theory expects."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rtes.report.figures.scales import Array, drawable, joined
from rtes.report.figures.style import grey, key, look

DISTANCES: dict[str, Any] = {"ls": "", "marker": "x", "mew": 0.7, "ms": 3.4}
FIT: dict[str, Any] = {"ls": (0, (1, 1.2)), "lw": 1.2}
_GUIDE_DASHES = ("--", "-.", (0, (8, 2)), (0, (5, 1.5, 1, 1.5, 1, 1.5)))


class Curve(NamedTuple):
    position: int  # among the runs
    errors: pd.DataFrame
    rate: Any  # its row of the table `rates`

    @property
    def has_distances(self) -> bool:
        return "distance" in self.errors and bool(drawable(self.errors.distance.to_numpy()).any())

    def points(self, column: str) -> tuple[Array, Array]:
        steps, values = (self.errors[name].to_numpy(float) for name in ("dt", column))
        return steps[drawable(values)], values[drawable(values)]

    def fitted_points(self) -> tuple[Array, Array]:
        return self.points("distance" if self.has_distances else "error")


def draw_fit(axes: Axes, curve: Curve) -> Line2D:
    """A line whose slope is the rate, through the points that it was fitted to. Returns its legend's key."""
    style, (steps, values) = look(curve.position), curve.fitted_points()
    if math.isnan(curve.rate.rate) or len(steps) < 2:
        return key(**style)
    if curve.has_distances:
        axes.plot(steps, values, **style | DISTANCES)
    ends = np.array([steps.min(), steps.max()])
    # The median, since the points may include rounding errors that the fit left out.
    height = np.median(np.log(values) - curve.rate.rate * np.log(steps))
    axes.plot(ends, np.exp(height + curve.rate.rate * np.log(ends)), color=style["color"], **FIT)
    return key(**(style | (DISTANCES if curve.has_distances else {}) | FIT))


def guide_of(rate: Any) -> tuple[float, str]:
    """The order that a run is held against, and its name. Format 1 began with the theorem's alone."""
    if not hasattr(rate, "expected"):
        return rate.theory, "theorem"
    is_proven = rate.covered and math.isclose(rate.expected, rate.theory)
    return rate.expected, "theorem" if is_proven else "expected"


def draw_guides(axes: Axes, curves: Sequence[Curve]) -> list[tuple[Line2D, str]]:
    """A line for each order, just under the runs that should have it, and in their colour if that is one."""
    groups: dict[float, list[Curve]] = {}
    for curve in curves:
        if math.isfinite(order := guide_of(curve.rate)[0]):
            groups.setdefault(round(order, 9), []).append(curve)
    guides = []
    for i, (order, group) in enumerate(sorted(groups.items())):
        points = [each for curve in group for each in (curve.points("error"), curve.fitted_points())]
        steps, values = map(joined, zip(*points, strict=True))
        if len(set(steps)) < 2:
            continue
        ends = np.array([steps.min(), steps.max()])
        shade = look(group[0].position)["color"] if len(group) == 1 < len(curves) else grey()
        heights = 0.7 * np.min(values / steps**order) * ends**order
        (line,) = axes.plot(ends, heights, color=shade, ls=_GUIDE_DASHES[i % len(_GUIDE_DASHES)], lw=0.8)
        names = {guide_of(curve.rate)[1] for curve in group}
        guides.append((line, f"{names.pop() if len(names) == 1 else 'expected'}: order {order:.3g}"))
    return guides
