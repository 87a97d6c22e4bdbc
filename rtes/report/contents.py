"""The headline, tables and figures of a run or a sweep. The terminal, the page and LaTeX all show these."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

from rtes.errors import InputError, RtesWarning, suggestion
from rtes.files.mistakes import quote
from rtes.methods.method_file import KINDS
from rtes.report.answers import answering, answers_view
from rtes.report.formatting import View, short
from rtes.report.naming import families, quantities_of
from rtes.report.plot import ANSWER_KEYS, Plot, plot_of
from rtes.report.presentation import Chart, Column, Presentation, Views, tabulate
from rtes.report.settings import labels, model_name
from rtes.report.studies import PRESENTATIONS, presentation_of
from rtes.report.studies.extras import difference_views, extra_views
from rtes.results.result import NamedRun, RunData, SweepData, named_runs, record_of, tables_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rtes.report.figures.style import Sheet

_ANSWERS = Chart("answers", "The answers, with their 95% intervals", "answers:answers_figure")


class Drawing(NamedTuple):
    chart: Chart
    runs: Sequence[NamedRun]
    plot: Plot

    def build(self) -> Sheet:
        from rtes.report.figures.style import style_of, styled

        plot = replace(self.plot, title=headline(self.runs)) if self.plot.title is True else self.plot
        with styled(style_of(plot)):
            return resolve_name(f"rtes.report.figures.{self.chart.draw}")(self.runs, plot)

    def shown(self) -> Sheet:
        """For a caller in Python, who is warned at once."""
        figure = self.build()
        for warning in [*font_warnings(figure.undrawable), *self.size_warnings(figure)]:
            warnings.warn(warning, RtesWarning, stacklevel=4)
        return figure

    def size_warnings(self, figure: Sheet) -> list[str]:
        return [
            f"The figure `{self.chart.name}` doesn't fit the height in plot.size, and is "
            f"{figure.get_figheight():.1f} inches high. Give more, or only a width."
        ] * figure.is_too_low

    def png(self) -> bytes:
        from rtes.report.figures.style import render

        return render(self.shown(), "png")


def font_warnings(undrawable: str) -> list[str]:
    if not undrawable:
        return []
    characters = quote("".join(sorted(set(undrawable))), 20)
    return [
        f"The figures show boxes for {characters}, which no installed font has. "
        "Install one that does, such as a Noto font, and draw again with rtes-plot or `plot()`."
    ]


def headline(runs: Sequence[NamedRun]) -> str:
    """Such as "double_well: randomized scheme, paper taming, 1,900 paths": what holds for every run."""
    names = list(dict.fromkeys(model_name(run.result) for run in runs))
    first, *others = [presentation_of(run.result).headline(run.result) for run in runs] or [[]]
    shared = ", ".join(phrase for phrase in first if all(phrase in other for other in others))
    if len(runs) == 1 and (label := record_of(runs[0].result).get("label")):
        shared = ", ".join([label, *(p for p in first if not p.partition(" (")[0].endswith(KINDS))])
    models = ", ".join(names) if len(names) <= 3 else f"{len(names)} models"
    return f"{models}: {shared}" if shared else models


def drawings(result: RunData | SweepData, plot: Plot | None = None) -> Iterator[Drawing]:
    plot = plot or plot_of(record_of(result))
    groups, asked = _by_study(named_runs(result)), answering(named_runs(result))
    if asked and (isinstance(result, SweepData) or families(quantities_of(result))):
        yield Drawing(_ANSWERS, asked, plot)
    for study in PRESENTATIONS.values():
        for chart in study.figures if isinstance(result, RunData) else study.sweep_figures:
            runs = [run for run in groups.get(study, []) if chart.applies(run.result)]
            is_repeat = chart.explains and len(runs) == 1 and plot.footer
            if 0 < len(runs) <= chart.most_runs and not is_repeat:
                yield Drawing(chart, runs, replace(plot, size=(), footer=True) if chart.explains else plot)


def idle_plot_warnings(result: RunData | SweepData, plot: Plot) -> list[str]:
    """A job leaves the keys for the answers to its sweep."""
    idle = [f"plot.{name}" for name in ANSWER_KEYS if getattr(plot, name) is not None]
    if (
        not idle
        or record_of(result).get("in_sweep")
        or any(d.chart is _ANSWERS for d in drawings(result, plot))
    ):
        return []
    return [
        f"The figure `answers` is for sweeps of simulations or estimates, so {', '.join(idle)} had no effect."
    ]


def figure_of(result: RunData | SweepData, name: str | None, plot: Plot) -> Figure:
    """The main one, unless it is named."""
    found = {drawing.chart.name: drawing for drawing in drawings(result, plot)}
    if not found:
        cause = "This study has no figure" if named_runs(result) else "No job of this sweep finished"
        raise InputError(f"{cause}, so there is nothing to plot.")
    if name is not None and name not in found:
        raise InputError(f"figure: this result has no `{name}`. {suggestion(name, found)}")
    for warning in idle_plot_warnings(result, plot):
        warnings.warn(warning, RtesWarning, stacklevel=3)
    return found[name or next(iter(found))].shown()


def views(result: RunData | SweepData) -> Iterator[View]:
    """Every table. A sweep's has those of its runs, one below the other."""
    if isinstance(result, SweepData):
        yield from _answers(result)
        for study, runs in _by_study(named_runs(result)).items():
            yield from study.joint_views(runs)
            yield from _stacked(runs, views)
        return
    yield from presentation_of(result).views(result)
    yield from extra_views(result)
    if "cutoffs" in tables_of(result):
        yield _cutoffs(result)


def overview(sweep: SweepData) -> Iterator[View]:
    """The tables of a sweep that fit a terminal."""
    yield from _answers(sweep)
    for study, runs in _by_study(named_runs(sweep)).items():
        yield from _stacked(runs, study.sweep_views)
        yield from _stacked(runs, extra_views)


def _answers(sweep: SweepData) -> Iterator[View]:
    if asked := answering(named_runs(sweep)):
        yield answers_view(asked)
    yield from difference_views(sweep)


def _by_study(runs: Sequence[NamedRun]) -> dict[Presentation, list[NamedRun]]:
    groups: dict[Presentation, list[NamedRun]] = {}
    for run in runs:
        groups.setdefault(presentation_of(run.result), []).append(run)
    return groups


def _stacked(runs: Sequence[NamedRun], views_of: Views) -> Iterator[View]:
    found: dict[str, list[tuple[NamedRun, View]]] = {}
    for run in runs:
        for view in views_of(run.result):
            found.setdefault(view.name, []).append((run, view))
    for pairs in found.values():
        yield _stack(*zip(*pairs, strict=True))


def _stack(runs: Sequence[NamedRun], parts: Sequence[View]) -> View:
    """A column that a run lacks is left empty."""
    first = parts[0]
    headers = list(dict.fromkeys(header for part in parts for header in part.headers))
    rows = []
    for label, part in zip(labels(runs), parts, strict=True):
        for i, row in enumerate(part.rows):
            cells = dict(zip(part.headers, row, strict=True))
            rows.append(["" if i else label, *(cells.get(header, "") for header in headers)])
    text = (0, *(column + 1 for column in first.text_columns))
    naming = 1 + first.naming_columns
    stack = replace(first, headers=["run", *headers], rows=rows, text_columns=text, naming_columns=naming)
    if len({part.title for part in parts}) > 1:
        stack = replace(stack, title=first.shared_title or first.name.capitalize())
    if first.shared_note:
        return replace(stack, note=first.shared_note(runs))
    return stack if len({part.note for part in parts}) == 1 else replace(stack, note="")


def _cutoffs(result: RunData) -> View:
    columns: list[Column] = [
        ("source", "source", str),
        ("cutoff", "cutoff", short),
        ("set by", "chosen", lambda chosen: "rtes" if chosen else "model"),
        ("jumps per path", "jumps_per_path", short),
        ("variance below", "replaced_variance", short),
        ("share of variance", "replaced_variance_share", short),
        ("third moment below", "replaced_third_moment", short),
    ]
    note = (
        "Jumps below the cutoff are replaced by a Gaussian term of the same variance. All levels share the "
        "error of that, so no error or bias shown here includes it."
    )
    return tabulate("cutoffs", "Small jumps", result.cutoffs, columns, note)
