"""What a comparison's figure and table show: a curve for each run, or for each norm of a single run."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from rtes.report.formatting import Number, View, norm_name, real, step_size
from rtes.report.naming import by_quantity, name_of
from rtes.report.settings import labels, method_name, reference_note
from rtes.results.answers import Z_95
from rtes.results.result import NamedRun, RunData, tables_of

USUAL_NORM = 2
LEFT_OUT = "*"


class Line(NamedTuple):
    position: int  # in the legend
    rows: pd.DataFrame  # by level: dt, error, low, high, and whether it is left_out of the fit
    rate: Any  # its row of `rates` or `weak_rates`, or None


class Errors(NamedTuple):
    """Those of one kind, such as the weak errors of one quantity."""

    name: str
    lines: list[Line]


def compared(runs: Sequence[NamedRun]) -> tuple[list[str], list[Errors]]:
    """The curves' names, and their errors. The strong ones come first."""
    norms = [list(run.result.rates.p) for run in runs]
    if len(runs) == 1 < len(norms[0]):
        names = [norm_name(p) for p in norms[0]]
        strong = Errors("error", [_strong(i, runs[0].result, p) for i, p in enumerate(norms[0])])
        return [*names, "weak"], [strong, *_weak(runs, len(names))]
    shared = [p for p in norms[0] if all(p in own for own in norms)]
    chosen = [min(shared or own, key=lambda p: abs(p - USUAL_NORM)) for own in norms]
    lines = [_strong(i, run.result, chosen[i]) for i, run in enumerate(runs)]
    names = labels(runs) if len(runs) > 1 else [method_name(runs[0].result)]
    if not shared:
        names = [f"{name}, {norm_name(p)}" for name, p in zip(names, chosen, strict=True)]
    return names, [Errors(f"{norm_name(chosen[0])} error" if shared else "error", lines), *_weak(runs, 0)]


def _strong(position: int, result: RunData, p: float) -> Line:
    rows = result.errors[result.errors.p == p]
    rate = next(rate for rate in result.rates.itertuples() if rate.p == p)
    return Line(position, rows.assign(left_out=rows.get("spoiled", False)), rate)


def _weak(runs: Sequence[NamedRun], first: int) -> Iterator[Errors]:
    found: dict[str, list[Line]] = {}
    for position, (result, tables) in enumerate(((run.result, tables_of(run.result)) for run in runs), first):
        rates = {r.quantity: r for r in result.weak_rates.itertuples()} if "weak_rates" in tables else {}
        for name, rows in by_quantity(result.weak).items() if "weak" in tables else ():
            size, margin = rows.error.abs(), Z_95 * rows.error_std_error
            left_out = ~rows.get("fitted", size > margin)  # format 1 began without a fit
            rows = rows.assign(error=size, low=size - margin, high=size + margin, left_out=left_out)
            found.setdefault(name_of(result, name), []).append(Line(position, rows, rates.get(name)))
    for name, lines in found.items():
        yield Errors("weak error" if len(found) == 1 else f"weak error of {name}", lines)


def rate_text(line: Line | None) -> str:
    return (
        "–" if not (line and line.rate and math.isfinite(line.rate.rate)) else Number(f"{line.rate.rate:.2f}")
    )


def comparison_view(runs: Sequence[NamedRun]) -> Iterator[View]:
    """A column for each curve, so that it grows downwards, as a journal's column does."""
    names, kinds = compared(runs)
    if len(runs) == 1:  # whose errors and rates have tables of their own
        return
    rows: list[list[str]] = []
    for kind in kinds:
        lines = [next((line for line in kind.lines if line.position == i), None) for i in range(len(names))]
        rows.append([kind.name])
        for dt in sorted({dt for line in kind.lines for dt in line.rows["dt"]}, reverse=True):
            rows.append([step_size(dt), *(_error_text(line, dt) for line in lines)])
        rows.append(["rate", *map(_with_margin, lines)])
    headers = ["h", *(name.replace(", ", ",\n") for name in names)]
    note = f"Rates have their 95% intervals. An error with {LEFT_OUT} is too near the reference's own"
    note += " or the noise" * (len(kinds) > 1) + f" to be fitted. {reference_note(runs)}"
    yield View("convergence", "Errors and rates", headers, rows, note, (0,), minor=True)


def _error_text(line: Line | None, dt: float) -> str:
    if line is None or (rows := line.rows[line.rows["dt"] == dt]).empty:
        return ""
    error = rows.error.iloc[0]
    if not 0 < error < math.inf:
        return real(error)
    return Number(f"{error:.2e}{LEFT_OUT * bool(rows.left_out.iloc[0])}")


def _with_margin(line: Line | None) -> str:
    text = rate_text(line)
    if not (line and isinstance(text, Number) and math.isfinite(margin := line.rate.high - line.rate.rate)):
        return text
    return Number(f"{text} ± {math.ceil(100 * margin) / 100:.2f}")
