"""Error against time: a panel for each problem."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from harness import processor
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fields.timing import LOOSER, Entry
from fields.ways import Problem
from rtes.report.figures.panels import Panels
from rtes.report.figures.style import key, look, render, styled
from rtes.report.plot import Plot

with styled():
    SIMULATE, PEER = look(0), look(1)
    ESTIMATE = look(2) | {"linestyle": "none"}
ASIDE = PEER | {"linestyle": "none", "markerfacecolor": "none"}


def draw(contests: Sequence[tuple[Problem, list[Entry], list[Entry]]], path: Path) -> None:
    with styled():
        panels = Panels(
            Plot("The time to a stated accuracy: further left is quicker"),
            len(contests),
            columns=3,
            height=1.9,
        )
        for axes, (problem, ours, theirs) in zip(panels.axes, contests, strict=True):
            simulations = [entry for entry in theirs if entry.steps]
            for entry, style in [
                *zip(ours, (SIMULATE, ESTIMATE), strict=False),
                *zip(simulations, (PEER, ASIDE), strict=False),
            ]:
                _plot(axes, problem, entry, style)
            _label(axes, problem, theirs[0].side)
        legend = [
            (key(**SIMULATE), "rtes.simulate"),
            (key(**ESTIMATE), "rtes.estimate"),
            (key(**PEER), "the field's tool"),
            (key(**ASIDE), "its variant in the table"),
        ]
        note = (
            f"One thread on each side, without compiling; {processor()}. Each point is timed with "
            "steps and paths chosen for its error. QuantLib's closed forms beat any simulation."
        )
        figure = panels.finish(legend, [note])
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(render(figure, "pdf" if path.suffix == ".pdf" else "png"))


def _plot(axes: Axes, problem: Problem, entry: Entry, style: dict[str, Any]) -> None:
    if entry.one_thread:
        seconds, errors = zip(*entry.looser, (entry.one_thread, problem.tolerance), strict=True)
        axes.plot(seconds, errors, **style)


def _label(axes: Axes, problem: Problem, peer: str) -> None:
    errors = [factor * problem.tolerance for factor in (1, *LOOSER)]
    axes.set(xscale="log", yscale="log", ylim=(min(errors) / 1.25, max(errors) * 1.25))
    axes.set(xlabel="seconds", ylabel="strong error" if problem.is_strong else "RMS error")
    axes.set_title(f"{problem.title}; {peer}", size=8, x=-0.38)
    low, high = axes.get_xlim()
    axes.set_xlim(low / 2, high * 2)  # so that a power of ten shows
    axes.set_yticks(errors, [f"{error:g}" for error in errors])
    axes.set_yticks([], minor=True)
    axes.xaxis.set_major_locator(LogLocator(numticks=5))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
