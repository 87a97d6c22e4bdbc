"""How the tables are shown that are asked for beside a study's own, and a sweep's differences."""

from collections.abc import Iterator

from rtes.report.formatting import View, brief, measured, measured_interval, real, rough, with_error
from rtes.report.naming import name_of
from rtes.report.presentation import Chart, having_rows
from rtes.report.settings import labels
from rtes.results.result import RunData, SweepData, named_runs, tables_of

MOST_PRINTED_DIFFERENCES = 8  # more would crowd the answers out of a terminal

_has_derivatives = having_rows("sensitivities")
EFFECTS = Chart(
    "sensitivities", "The parameters, by their effect", "effects:effects_figure", _has_derivatives
)


def extra_views(result: RunData) -> Iterator[View]:
    if _has_derivatives(result):
        yield _sensitivities(result)
    if "quantiles" in tables_of(result):
        yield _quantiles(result)


def _with_interval(value: float, low: float, high: float) -> list[str]:
    return [measured(value, (high - low) / 4) if high > low else real(value), measured_interval(low, high)]


def _sensitivities(result: RunData) -> View:
    rows = [
        [
            name_of(result, row.quantity),
            row.parameter,
            *_with_interval(row.value, row.low, row.high),
            rough(row.std_error),
            row.verdict,
            with_error(row.second, row.second_std_error),
        ]
        for row in result.sensitivities.itertuples()
    ]
    headers = ["", "by", "derivative", "95% interval", "standard error", "verdict", "second derivative"]
    note = (
        "The intervals and verdicts cover the sampling, the step and the bump. "
        "A second derivative has its standard error only."
    )
    return View("sensitivities", "Derivatives of the means", headers, rows, note, (0, 1), naming_columns=2)


def _quantiles(result: RunData) -> View:
    rows = []
    for row in result.quantiles.itertuples():
        value, interval = _with_interval(row.value, row.low, row.high)
        if interval == "–" and row.low < row.high:  # it is open at one end
            value, interval = real(row.value), f"[{real(row.low)}, {real(row.high)}]"
        rows.append([name_of(result, row.variable), brief(row.probability), value, interval])
    headers = ["", "probability", "quantile", "95% interval"]
    note = "The intervals cover the sampling alone. An infinite end needs more runs."
    return View("quantiles", "Quantiles of the final values", headers, rows, note, (0,), naming_columns=2)


def difference_views(sweep: SweepData) -> Iterator[View]:
    if "differences" not in tables_of(sweep) or sweep.differences.empty:
        return
    runs, table = named_runs(sweep), sweep.differences
    named = {run.name: (label, run.result) for run, label in zip(runs, labels(runs), strict=True)}
    rows = []
    for row in table.itertuples():
        (before, _), (after, result) = named[str(row.from_job)], named[str(row.to_job)]
        cells = [*_with_interval(row.value, row.low, row.high), "yes" if row.paired else "no"]
        rows.append([before, after, name_of(result, row.quantity), *cells])
    headers = ["from", "to", "", "change", "95% interval", "paired"]
    note = (
        "A paired interval covers the sampling alone. Jobs are paired if they share seed, steps and method."
    )
    is_minor = len(rows) > MOST_PRINTED_DIFFERENCES or not table.paired.any()
    yield View(
        "differences",
        "Changes from job to job",
        headers,
        rows,
        note,
        (0, 1, 2),
        minor=is_minor,
        naming_columns=3,
    )
