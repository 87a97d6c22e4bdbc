"""Strong and weak errors as a paper shows them: a line for each method, one legend, and slope triangles."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from rtes.report.curves import compared, rate_text
from rtes.report.figures.convergence import errors_figure
from rtes.report.figures.errors import draw_errors, error_ceiling, error_series, finish
from rtes.report.figures.panels import WIDTH, Panels
from rtes.report.figures.scales import joined, step_axis
from rtes.report.figures.style import grey, key, look, paper
from rtes.report.naming import described
from rtes.report.plot import Plot
from rtes.results.result import NamedRun

_MOST_PANELS = 4


def main_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    """A single run shows how its rates were fitted, unless explanations are left to the report."""
    return errors_figure(runs, plot) if len(runs) == 1 and plot.footer else comparison_figure(runs, plot)


def comparison_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    names, every = compared(runs)
    kinds, series = every[:_MOST_PANELS], error_series(runs)
    panels = Panels(plot, 1, 1, 3.3, 0.72 * WIDTH) if len(kinds) == 1 else Panels(plot, len(kinds), 2, 2.9)
    steps = joined(line.rows["dt"] for kind in kinds for line in kind.lines)
    for axes, kind in zip(panels.axes, kinds, strict=True):
        step_axis(axes, steps)
        draw_errors(axes, kind, series, error_ceiling(runs))
    by_position = [{line.position: line for line in kind.lines} for kind in kinds]
    legend = []
    for i, name in enumerate(names):
        if rates := [rate_text(lines[i]) for lines in by_position if i in lines]:
            legend.append((key(**look(i)), f"{name}:\N{NO-BREAK SPACE}{'/'.join(rates)}"))
    if any(line.rows.left_out.any() for kind in kinds for line in kind.lines):
        legend.append((key(ls="", marker="o", mfc=paper(), color=grey()), "left out of the fit"))
    notes = ["Bars are 95% intervals."]
    notes += [f"Quantity: {described(run.result for run in runs)}."] * (len(kinds) > 1)
    notes += [f"The first {len(kinds) - 1} of {len(every) - 1} quantities."] * (len(every) > len(kinds))
    has_both = any(by_position[0].keys() & lines.keys() for lines in by_position[1:])
    return finish(
        panels, runs, [*legend, *series.legend()], notes, "strong/weak rate" if has_both else "rate"
    )
