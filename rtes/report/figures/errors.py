"""What a convergence study's figures share: a panel of errors, its scale, and the note on the reference."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtes.report.curves import Errors, Line
from rtes.report.figures.panels import Panels
from rtes.report.figures.scales import Array, Series, drawable, joined, log_axis, power_of_ten
from rtes.report.figures.style import Legend, look, paper, remark, shorten
from rtes.report.figures.triangles import draw_triangles
from rtes.report.settings import REFERENCES_DIFFER, reference_note
from rtes.results.result import NamedRun

_NEAR_EXPECTED = 0.15  # a rate within this of its expected order gets the triangle of that


def error_ceiling(runs: Sequence[NamedRun]) -> float:
    """Errors above it are on their way to overflow, and would flatten the others."""
    least = joined([run.result.errors.error.min()] for run in runs)
    return 1e6 * 10.0 ** math.ceil(math.log10(least[least < 1e100].max(initial=1)))


def error_series(runs: Sequence[NamedRun]) -> Series:
    errors, ceiling = joined(run.result.errors.error for run in runs), error_ceiling(runs)
    if np.any(np.isfinite(errors) & (errors > ceiling)):
        return Series(infinite=f"diverged, or an error above {power_of_ten(ceiling)}")
    return Series(infinite="diverged: infinite error")


def error_range(axes: Axes, errors: Array, bounds: Array, more: Sequence[float] = ()) -> None:
    if (shown := errors[drawable(errors)]).size:
        # From two paths an interval can span many decades, which would flatten the errors themselves.
        bounds = np.clip(bounds[drawable(bounds)], shown.min() / 10, shown.max() * 10)
    else:
        remark(axes, "Every error is zero." if np.all(errors == 0) else "No error is on the scale.")
    log_axis(axes, "y", joined([errors, bounds, more]))


def draw_errors(axes: Axes, kind: Errors, series: Series, ceiling: float) -> None:
    shown = []
    orders: dict[float, list[tuple[Array, Array]]] = {}
    for line in kind.lines:
        rows, style = line.rows, look(line.position)
        steps, left_out = rows["dt"].to_numpy(float), rows.left_out.to_numpy(bool)
        errors = np.where(rows.error > ceiling, np.inf, rows.error)
        # A weak error that may be zero has no bar on this scale, and no line should lead to it.
        is_noise = (rows.low <= 0).to_numpy() & drawable(errors)
        bounds = [bound[~is_noise] for bound in (rows.low.to_numpy(), rows.high.to_numpy())]
        series.draw(axes, steps[~is_noise], errors[~is_noise], (bounds[0], bounds[1]), **style)
        if (hollow := left_out & drawable(errors)).any():
            axes.plot(steps[hollow], errors[hollow], ls="", mfc=paper(), **style)
        shown.append((errors, *bounds))
        if (order := _order_of(line)) and (own := drawable(errors) & ~is_noise).sum() > 1:
            orders.setdefault(order, []).append((steps[own], errors[own]))
    error_range(axes, joined(each[0] for each in shown), joined(each for _, *ends in shown for each in ends))
    axes.set_ylabel(shorten(kind.name, 40))
    draw_triangles(axes, orders)


def _order_of(line: Line) -> float:
    """The round order that its rate is near, or 0."""
    if line.rate is None or not np.isfinite(line.rate.rate):
        return 0
    expected = getattr(line.rate, "expected", np.nan)
    return (
        expected if abs(expected - line.rate.rate) < _NEAR_EXPECTED else max(round(2 * line.rate.rate) / 2, 0)
    )


def finish(
    panels: Panels, runs: Sequence[NamedRun], legend: Legend, notes: list[str], heading: str = ""
) -> Figure:
    reference = reference_note(runs)
    if reference.startswith(REFERENCES_DIFFER):
        return panels.finish(legend, notes, reference, heading)
    return panels.finish(legend, [reference, *notes], "", heading)
