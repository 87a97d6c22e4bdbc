"""How a convergence study is shown."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rtes.report.curves import LEFT_OUT, comparison_view
from rtes.report.formatting import (
    Number,
    View,
    fixed,
    interval,
    measured,
    norm_name,
    real,
    rough,
    short,
    step_size,
    whole,
)
from rtes.report.naming import by_quantity, described, name_of
from rtes.report.presentation import Chart, Column, Presentation, having, tabulate
from rtes.report.settings import is_covered, reference_note, reference_of, settings
from rtes.results.result import RunData, tables_of

_GRID: list[Column] = [("level", "level", whole), ("h", "dt", step_size)]


def _views(result: RunData) -> Iterator[View]:
    if "weak" in tables_of(result):
        yield _weak(result)
    yield _rates(result)
    yield from _weak_rates(result)
    yield _errors(result)
    if "costs" in tables_of(result):
        columns = [*_GRID, ("steps", "steps", whole), ("seconds per path", "seconds_per_path", real)]
        yield tabulate(
            "costs", "Cost", result.costs, columns, "Of that level alone, on one core.", minor=True
        )


def _errors(result: RunData) -> View:
    errors = result.errors
    spoiled = errors.get("spoiled", pd.Series(False, errors.index))
    cells = [
        Number(real(x) + LEFT_OUT) if marked else real(x)
        for x, marked in zip(errors.error, spoiled, strict=True)
    ]
    by_norm = errors.assign(cell=pd.Series(cells, errors.index, object)).pivot(
        index="level", columns="p", values="cell"
    )
    columns: list[Column] = [
        *_GRID,
        *((norm_name(p), p, lambda cell: cell) for p in errors.p.unique()),
        ("diverged", "diverged", whole),
        ("failed solves", "failed_solves", whole),
    ]
    spread = np.maximum(errors.high - errors.error, errors.error - errors.low) / errors.error
    note = f"Against {reference_of(result)}."
    if spoiled.any():
        note += f" {LEFT_OUT} marks an error that is under twice the bound on the reference's own."
    if np.isfinite(spread).any():
        widest = 100 * spread[np.isfinite(spread)].max()
        note += f" The widest 95% interval reaches {float(f'{widest:.2g}'):g}% from its error."
    levels = errors.drop_duplicates("level").join(by_norm, on="level")
    return tabulate("errors", "Error at the final time", levels, columns, note, shared_note=reference_note)


def _rates(result: RunData) -> View:
    rows = [
        [norm_name(r.p), fixed(r.rate), interval(r.low, r.high), fixed(r.slope), fixed(r.theory)]
        for r in result.rates.itertuples()
    ]
    note = "The rate is fitted to distances between consecutive levels, the slope to the errors. "
    if settings(result).get("reference.exact"):
        note = "The rate is fitted to the errors. "
    note += "The theorem's order is a lower bound."
    headers = ["norm", "rate", "95% interval", "slope", "theorem"]
    if "clear_slope" in result.rates and not result.rates.clear_slope.equals(result.rates.slope):
        for row, cell in zip(
            [headers, *rows], [f"without {LEFT_OUT}", *map(fixed, result.rates.clear_slope)], strict=True
        ):
            row.insert(4, cell)
    if "expected" in result.rates:
        _add_expected(result, headers, rows)
        note += "" if is_covered(result) else " It doesn't cover this method."
        note += " The expected order is that of this method on this equation."
    elif not is_covered(result):
        note += " It doesn't cover this method, and is only a guide here."
    return View("rates", "Order of convergence", headers, rows, note, (0,))


def _weak_rates(result: RunData) -> Iterator[View]:
    if "weak_rates" in tables_of(result):
        rows = [
            [name_of(result, str(r.quantity)), fixed(r.rate), interval(r.low, r.high), whole(r.levels)]
            for r in result.weak_rates.itertuples()
        ]
        note = "Fitted to the levels whose weak error stands clear of the noise and of the reference's."
        yield View(
            "weak_rates", "Weak order", ["quantity", "rate", "95% interval", "levels"], rows, note, (0,)
        )


def _add_expected(result: RunData, headers: list[str], rows: list[list[str]]) -> None:
    """Beside the measured rate's interval."""
    for row, cell in zip([headers, *rows], ["expected", *map(fixed, result.rates.expected)], strict=True):
        row.insert(3, cell)


def _weak(result: RunData) -> View:
    parts = by_quantity(result.weak)
    weak = pd.concat(parts.values())
    weak = weak.assign(mean=list(zip(weak["mean"], weak.std_error, strict=True)))
    columns: list[Column] = [
        *[("quantity", "quantity", str)] * (len(parts) > 1),
        *_GRID,
        ("mean", "mean", lambda pair: measured(*pair)),
        ("s.e.", "std_error", rough),
        ("weak error", "error", short),
        ("its s.e.", "error_std_error", rough),
        ("variance of difference", "difference_variance", short),
    ]
    note = "The weak error is the mean less the reference's. Differences are from the level before."
    title = f"Mean of {described([result])}" if len(parts) == 1 else "Means of the quantities"
    return tabulate("weak", title, weak, columns, note, shared_title="Mean of each run's quantity")


def _sweep_views(result: RunData) -> Iterator[View]:
    finest = result.errors[result.errors.level == result.errors.level.max()]
    rows = [
        [norm_name(r.p), fixed(r.rate), interval(r.low, r.high), step_size(r.dt), real(r.error)]
        for r in result.rates.merge(finest[["p", "dt", "error"]], on="p").itertuples()
    ]
    headers = ["norm", "rate", "95% interval", "finest h", "error"]
    if "expected" in result.rates:
        _add_expected(result, headers, rows)
    yield View("rates", "Convergence", headers, rows, text_columns=(0,), shared_note=reference_note)
    yield from _weak_rates(result)


_ERRORS = Chart("convergence", "The error at the final time against the step size", "comparison:main_figure")
_FIT = Chart("fit", "How the rate in each norm is fitted", "convergence:errors_figure", explains=True)
_COST = Chart("cost", "The error against the cost of a path", "convergence:cost_figure", having("costs"))
_WEAK = Chart(
    "weak", "The weak error, and the variance of level differences", "convergence:weak_figure", having("weak")
)

PRESENTATION = Presentation(
    _views,
    _sweep_views,
    comparison_view,
    tables=["errors", "rates"],
    figures=[_ERRORS, _FIT, _WEAK],
    sweep_figures=[_ERRORS, _FIT, _COST, _WEAK],
)
