"""The answer against what was swept: curves, a heat map, or a row for each run."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtes.methods.method_file import KINDS
from rtes.report.answers import INTERVAL_NOTE, answer_rows, is_sound, varying_keys, verdict_cell
from rtes.report.figures.formulas import Formulas
from rtes.report.figures.panels import WIDTH, Panels
from rtes.report.figures.scales import HUGE, Array, drawable, joined, linear_axis, log_axis, set_range
from rtes.report.figures.style import colour, colours, grey, key, look, paper, remark, shorten
from rtes.report.naming import (
    families,
    family_labels,
    given_labels,
    key_label,
    key_name,
    label_of,
    name_of,
    quantities_of,
)
from rtes.report.plot import Plot
from rtes.report.settings import as_typed, count, is_stationary, labels, method_name
from rtes.results.result import NamedRun

_MOST_PANELS, _MOST_CURVES, _MOST_NAMED_CURVES, _MOST_NAMED_ROWS = 12, 9, 24, 32
_CURVE: dict[str, Any] = {"ls": "--", "lw": 1.0, "zorder": 1.5}
_NUMBER = "#"  # among a point's settings, the number in its quantity's name


class _Point(NamedTuple):
    run: int
    settings: dict[str, Any]
    answer: Any  # its row of the answers
    method: str


class _Subject(NamedTuple):
    """What one panel shows: a quantity, or a family of them."""

    label: str
    points: list[_Point]
    letter: str = ""
    note: str = ""


def answers_figure(runs: Sequence[NamedRun], plot: Plot) -> Figure:
    every, formulas = _subjects(runs), Formulas(runs, plot)
    subjects = every[:_MOST_PANELS]
    layouts = [_layout(subject.points, formulas.keys) for subject in subjects]
    height = 3.3 if len(subjects) == 1 else 2.5
    if not all(axis for axis, _ in layouts):
        height = max(1.6, 0.9 + 0.3 * min(len(runs), _MOST_NAMED_ROWS))
    panels = (
        Panels(plot, 1, 1, height, 0.9 * WIDTH)
        if len(subjects) == 1
        else Panels(plot, len(subjects), 2, height)
    )
    legend: dict[str, Any] = {}
    hidden = 0  # answers that have no place on the axes that were asked for
    notes = [subject.note for subject in subjects]
    for axes, subject, (axis, others) in zip(panels.axes, subjects, layouts, strict=True):
        if axis is None:
            _draw_rows(axes, subject, labels(runs), 75 if len(subjects) == 1 else 44)
        elif _suits_a_map(subject.points, axis, others) and not (plot.x or plot.curve):
            _draw_map(axes, subject, axis, others[0], runs, plot)
            notes.append("The table `answers` has each value's interval.")
            continue
        else:
            hidden += _draw_curves(axes, subject, axis, others, legend, formulas)
            axes.set_xlabel(shorten(plot.x, 44) if plot.x else _axis_label(runs, subject, axis))
            if tied := [key_name(k) for k in varying_keys(runs) if k not in (axis, *others, *formulas.keys)]:
                notes.append(f"Along the axis {', '.join(tied)} changes too.")
        notes.append(INTERVAL_NOTE)
    for axes in panels.axes:
        axes.set_xlabel(shorten(plot.xlabel or axes.get_xlabel(), 80))
        axes.set_ylabel(shorten(plot.ylabel or axes.get_ylabel(), 80))
    if len(legend) > _MOST_NAMED_CURVES:
        notes.append(f"The legend names some of the {len(legend)} curves.")
        legend = dict(list(legend.items())[:: math.ceil(len(legend) / _MOST_NAMED_CURVES)])
    answers = [point.answer for subject in subjects for point in subject.points]
    if verdicts := sorted({verdict_cell(answer) for answer in answers if not is_sound(answer)}):
        legend[" or ".join(verdicts)] = key(ls="", marker="o", mfc=paper(), color=grey())
    notes += [f"The first {_MOST_PANELS} of {len(every)} quantities."] * (len(every) > _MOST_PANELS)
    lost = sum(not abs(answer.value) < HUGE for answer in answers)
    alert = f"No finite value for {lost} of {count(len(answers), 'answer')}." if lost else ""
    hidden += 0 if plot.footer else lost
    if hidden:
        legend[f"{count(hidden, 'answer')} off these axes"] = key(ls="")
    if plot.curve and any(axis for axis, _ in layouts):
        legend[plot.curve_label or plot.curve] = key(color=grey(), **_CURVE)
    if (plot.curve or plot.xscale or plot.yscale) and not any(axis for axis, _ in layouts):
        alert += " plot.curve and the scales have no effect, since no number is swept."
    entries = [(handle, label) for label, handle in legend.items()]
    return panels.finish(entries, list(dict.fromkeys(notes)), alert)


def _subjects(runs: Sequence[NamedRun]) -> list[_Subject]:
    keys = varying_keys(runs)
    subjects: dict[str, _Subject] = {}
    for index, run in enumerate(runs):
        result, quantities = run.result, quantities_of(run.result)
        family_of = {name: family for family in families(quantities) for name in family.numbers}
        method = method_name(result)
        for row in answer_rows(run):
            name, settings = row.quantity, {k: run.keys.get(k) for k in keys}
            if family := family_of.get(name):
                settings[_NUMBER], name = family.numbers[name], family.name
                label, letter = family_labels(result, family)
                note = f"{name} = {family.formula}." if family.formula else ""
                subject = _Subject(label, [], letter, note)
            elif name not in quantities:
                when = "long-run mean of" if is_stationary(result) else "mean final"
                subject = _Subject(f"{when} {label_of(result, name)}", [])
            else:
                lead = (
                    "probability of " if row.is_probability and name_of(result, name) != name else "mean of "
                )
                subject = _Subject(str(given_labels(result).get(name) or lead + name_of(result, name)), [])
                if any(
                    quantities_of(other.result).get(name) != quantities[name] for other in (runs[0], runs[-1])
                ):
                    subject = subject._replace(label="mean of each run's quantity")
            subjects.setdefault(name, subject).points.append(_Point(index, settings, row, method))
    return list(subjects.values())


def _values(points: list[_Point], name: str) -> list[Any]:
    return [point.settings[name] for point in points]


def _is_numeric(points: list[_Point], name: str) -> bool:
    """A seed is a name: nothing lies between two of them."""
    return name != "seed" and all(type(v) in (int, float) and abs(v) < HUGE for v in _values(points, name))


def _layout(points: list[_Point], in_x: list[str]) -> tuple[str | None, list[str]]:
    """The setting for the horizontal axis, if one suits, and those that tell the curves apart."""
    distinct = {name: len(set(map(repr, _values(points, name)))) for name in points[0].settings}
    numeric = [name for name in distinct if distinct[name] > 1 and _is_numeric(points, name)]
    if not numeric:
        return None, []
    axis = max(
        numeric, key=lambda name: (name in in_x, distinct[name], name == _NUMBER, name.startswith("model."))
    )

    def follows_axis(name: str) -> bool:
        pairs = set(zip(_values(points, axis), _values(points, name), strict=True))
        return len(pairs) == distinct[axis]

    others = [
        n for n in distinct if distinct[n] > 1 and n not in in_x and not (n in numeric and follows_axis(n))
    ]
    curves = {repr([point.settings[name] for name in others]) for point in points}
    return (axis, others) if len(curves) < len(points) else (None, [])


def _axis_label(runs: Sequence[NamedRun], subject: _Subject, name: str) -> str:
    return subject.letter if name == _NUMBER else shorten(key_label(runs[0].result, name), 44)


def _columns(points: list[_Point]) -> list[Array]:
    columns = np.array([(p.answer.value, p.answer.low, p.answer.high) for p in points], float).T
    return list(np.where(np.abs(columns) < HUGE, columns, np.nan))


def _is_geometric(values: Array) -> bool:
    """Whether they span about a decade or more, and lie more evenly on a logarithmic axis."""
    values = np.unique(values)
    if len(values) < 3 or not drawable(values).all() or values[-1] < 8 * values[0]:
        return False
    linear, logarithmic = (np.diff(v).max() / np.ptp(v) for v in (values, np.log(values)))
    return bool(logarithmic < 0.8 * linear)


def _setting_axis(axes: Axes, side: str, values: Array, scale: str | None) -> None:
    if scale == "log" or (scale is None and _is_geometric(values)):
        log_axis(
            axes, side, values, base=2 if np.all(np.frexp(values)[0] == 0.5) and values.max() > 64 else 10
        )
    else:
        linear_axis(axes, side, 8, integer=bool(np.all(values == np.round(values))))


def _draw_curves(
    axes: Axes, subject: _Subject, axis: str, others: list[str], legend: dict[str, Any], formulas: Formulas
) -> int:
    """Returns the number of finite answers that these axes can't show."""
    plot = formulas.plot

    def places(points: list[_Point]) -> Array:
        return formulas.along([point.run for point in points], np.array(_values(points, axis), float))

    curves: dict[str, list[_Point]] = {}
    methods: dict[str, str] = {}
    theory: list[Array] = []
    names = {name: subject.letter if name == _NUMBER else key_name(name) for name in others}
    of_method = [name for name in others if name in KINDS]
    ordered = [name for name in others if _is_numeric(subject.points, name)]
    for point in sorted(
        subject.points, key=lambda p: [*(p.settings[name] for name in ordered), *places([p])]
    ):
        parts = [
            f"{names[name]} = {as_typed(name, point.settings[name])}"
            for name in others
            if point.settings[name] is not None and name not in of_method
        ]
        if of_method:  # where the scheme is left to rtes, it may change along a curve
            parts.insert(0, methods.setdefault(repr([point.settings[n] for n in of_method]), point.method))
        curves.setdefault(", ".join(parts), []).append(point)
    for i, (label, points) in enumerate(curves.items()):
        style = look(list(legend).index(label) if label in legend else len(legend))
        if len(curves) > len(colours()):
            style["color"] = colormaps["viridis"](0.9 * i / (len(curves) - 1))
        style["ms"] = 3.4 if len(points) <= 40 else 1.5
        x, (value, low, high) = places(points), _columns(points)
        if plot.curve:
            between, heights = formulas.curve([point.run for point in points], x)
            axes.plot(between, heights, color=grey() if len(curves) == 1 else style["color"], **_CURVE)
            theory.append(heights)
        axes.vlines(x, low, high, color=style["color"], lw=0.8)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, lw=0)
        axes.plot(x, value, **style)
        if (missed := np.array([not is_sound(point.answer) for point in points])).any():
            axes.plot(x[missed], value[missed], ls="", mfc=paper(), **style)
        if label:
            legend.setdefault(label, key(**style))
    settings, (value, low, high) = places(subject.points), _columns(subject.points)
    _setting_axis(axes, "x", settings[np.isfinite(settings)], plot.xscale)
    finite = value[np.isfinite(value)]
    if not len(finite):
        remark(axes, "No value is finite.")
    is_squashed = len(finite) > 2 and finite.max() > 100 * np.median(finite)  # on a linear axis
    suits_log = is_squashed and drawable(finite).all() and not np.any(low <= 0) and axis != _NUMBER
    if plot.yscale == "log" or (plot.yscale is None and suits_log):
        log_axis(axes, "y", joined([value, high, *theory]))
    else:
        set_range(axes, joined([value, low, high, *theory]))
        linear_axis(axes, "y", 6)
    axes.grid(True)
    axes.set(axisbelow=True, ylabel=shorten(subject.label, 40))
    is_shown = (
        np.isfinite(settings)
        & ((settings > 0) | (plot.xscale != "log"))
        & ((value > 0) | (plot.yscale != "log"))
    )
    return int(np.sum(np.isfinite(value) & ~is_shown))


def _suits_a_map(points: list[_Point], axis: str, others: list[str]) -> bool:
    if len(others) != 1 or not _is_numeric(points, others[0]):
        return False
    return len(set(_values(points, others[0]))) > _MOST_CURVES


def _cell_edges(centres: Array) -> Array:
    is_geometric = _is_geometric(centres)
    at = np.log(centres) if is_geometric else centres
    middles = (at[1:] + at[:-1]) / 2
    edges = np.array([2 * at[0] - middles[0], *middles, 2 * at[-1] - middles[-1]])
    return np.exp(edges) if is_geometric else edges


def _draw_map(
    axes: Axes, subject: _Subject, across: str, up: str, runs: Sequence[NamedRun], plot: Plot
) -> None:
    (x, column), (y, row) = (
        np.unique(np.array(_values(subject.points, name), float), return_inverse=True)
        for name in (across, up)
    )
    cells = np.full((len(y), len(x)), np.nan)
    cells[row, column] = _columns(subject.points)[0]
    for side, name, centres in (("x", across, x), ("y", up, y)):
        _setting_axis(axes, side, centres, getattr(plot, f"{side}scale"))
        limits = tuple(_cell_edges(centres)[[0, -1]])
        axes.set(**{f"{side}label": _axis_label(runs, subject, name), f"{side}lim": limits})
    axes.grid(False)
    mesh = axes.pcolormesh(_cell_edges(x), _cell_edges(y), cells, cmap="viridis", rasterized=True)
    doubtful = np.array([not is_sound(point.answer) for point in subject.points])
    axes.plot(x[column[doubtful]], y[row[doubtful]], "o", mfc=paper(), color=grey(), ms=3)
    axes.figure.colorbar(mesh, axes.inset_axes((1.03, 0, 0.04, 1)))
    axes.set_title(shorten(subject.label, 40), size="medium")


def _draw_rows(axes: Axes, subject: _Subject, names: list[str], room: int) -> None:
    points, (value, low, high) = subject.points, _columns(subject.points)
    rows = np.array([point.run for point in points])
    axes.hlines(rows, low, high, color=colour(0), lw=1.1)
    for sound in (True, False):
        own = np.array([is_sound(point.answer) == sound for point in points])
        axes.plot(value[own], rows[own], "o", color=colour(0), ms=4.5, mfc=None if sound else paper())
    axes.set(xlabel=shorten(subject.label, room), ylim=(len(names) - 0.5, -0.9))
    linear_axis(axes, "x", 5)
    axes.grid(True, axis="x")
    axes.set_axisbelow(True)
    if len(names) > _MOST_NAMED_ROWS:
        axes.set_ylabel("job")
        return
    axes.set_yticks([])
    for row, found in zip(rows, value, strict=True):
        text = shorten(names[row], room - 10) + ("" if np.isfinite(found) else ": no value")
        axes.text(0.015, row - 0.2, text, transform=axes.get_yaxis_transform(), size="small")
