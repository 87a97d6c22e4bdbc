"""How a stationary study is shown."""

from collections.abc import Iterator

from rtes.report.answers import INTERVAL_NOTE, answer_cells, verdict_cell
from rtes.report.formatting import View, real, with_error
from rtes.report.naming import name_of, quantities_of
from rtes.report.presentation import MOST_OVERLAID, Chart, Presentation, having_rows
from rtes.report.studies.extras import EFFECTS
from rtes.results.result import RunData, record_of, tables_of
from rtes.studies.stationary.tables import COLUMNS, long_run_means

CURVES = ("density", "autocorrelation", "spectrum")


def _views(result: RunData) -> Iterator[View]:
    quantities, spreads = quantities_of(result), result.summary.set_index("variable")["std"]
    means = long_run_means(record_of(result), tables_of(result)).itertuples()
    rows = [
        [name_of(result, row.quantity), *answer_cells(row), verdict_cell(row), real(spreads[row.quantity])]
        for row in sorted(means, key=lambda row: row.quantity not in quantities)
    ]
    headers = ["", "mean", "95% interval", "standard error", "step error", "verdict", "deviation"]
    yield View("summary", "In the long run", headers, rows, INTERVAL_NOTE, (0,))
    if len(result.intervals):
        rows = [
            [
                row["event"],
                *(with_error(row[key], row[f"{key}_std_error"]) for key in ("rate", "mean", "cv")),
                row["verdict"],
            ]
            for row in result.intervals.to_dict("records")
        ]
        headers = ["event", "rate", "mean interval", "CV", "verdict"]
        note = "Each has its standard error. CV is the intervals' deviation over their mean."
        yield View("intervals", "Events", headers, rows, note, (0,))


def _charts(most_runs: int) -> list[Chart]:
    return [
        Chart(name, f"The {name} in the long run", f"long_run:{name}_figure", having_rows(name), most_runs)
        for name in CURVES
    ]


PRESENTATION = Presentation(
    _views, tables=list(COLUMNS), figures=[*_charts(1), EFFECTS], sweep_figures=_charts(MOST_OVERLAID)
)
