"""The order that the theorem gives in each norm."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from rtes.report.figures.panels import WIDTH, Panels
from rtes.report.figures.scales import linear_axis
from rtes.report.figures.style import key, look, remark
from rtes.report.plot import Plot
from rtes.report.settings import labels
from rtes.results.result import NamedRun


def orders_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    panels = Panels(plot, 1, 1, 2.4, 0.72 * WIDTH)
    axes = panels.axes[0]
    tables = [run.result.theorem for run in runs]
    for i, table in enumerate(tables):
        axes.plot(table.p, table.order, ls=":", **look(i))
    if all(table.order.isna().all() for table in tables):
        remark(axes, "The theorem gives no order.")
    norms = [p for table in tables for p in table.p]
    axes.set(
        xlabel="p", ylabel="order in Lᵖ, at least", xlim=(min(norms) - 0.3, max(norms) + 0.3), ylim=(0, 0.55)
    )
    linear_axis(axes, "x", integer=True)
    legend = [(key(**look(i)), label) for i, label in enumerate(labels(runs))] if len(runs) > 1 else []
    violated = any((run.result.checks.verdict == "violated").any() for run in runs)
    alert = "An assumption is violated, so the theorem doesn't promise these orders." if violated else ""
    return panels.finish(legend, alert=alert)
