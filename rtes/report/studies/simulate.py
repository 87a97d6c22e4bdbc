"""How a simulation is shown."""

from collections.abc import Iterator

import numpy as np

from rtes.report.answers import INTERVAL_NOTE, answer_cells, needs_verdicts, verdict_cell
from rtes.report.formatting import View, brief, measured, real, rough, whole
from rtes.report.naming import name_of, quantities_of, states_of
from rtes.report.presentation import MOST_OVERLAID, Chart, Column, Presentation, having, tabulate
from rtes.report.settings import count
from rtes.report.studies.extras import EFFECTS
from rtes.results.result import RunData, record_of, tables_of
from rtes.studies.simulate.tables import final_answers

_MOMENT_ROWS = 24
_QUANTILES = {"q05": "5%", "median": "median", "q95": "95%"}


def _views(result: RunData) -> Iterator[View]:
    if is_measured := "summary" in tables_of(result):
        yield _summary(result)
    moments = result.moments
    times = moments.t.unique()
    shown = min(max(_MOMENT_ROWS // moments.variable.nunique(), 1), 5, len(times))
    picked = times[np.linspace(len(times) - 1, 0, shown).round().astype(int)]
    columns: list[Column] = [
        ("t", "t", brief),
        ("variable", "variable", str),
        ("mean", "mean", lambda value: real(value, 6)),
        ("std", "std", real),
        *((header, name, real) for name, header in _QUANTILES.items() if name in moments),
        ("diverged", "diverged", whole),
    ]
    note = f"At {shown} of the {count(len(times), 'saved time')}." if shown < len(times) else ""
    note = f"{note} The quantiles are those of the finite paths.".lstrip() if moments.diverged.any() else note
    yield tabulate("moments", "Moments", moments[moments.t.isin(picked)], columns, note, minor=is_measured)
    if "quantity" in tables_of(result):
        rows = [
            [r.quantity, measured(r.mean, r.std_error), rough(r.std_error)]
            for r in result.quantity.itertuples()
        ]
        note = "The standard error leaves out the error of the step."
        yield View(
            "quantity",
            "Quantity",
            ["quantity", "mean", "standard error"],
            rows,
            note,
            (0,),
            minor=is_measured,
        )


def _summary(result: RunData) -> View:
    """The quantities come first. Where a mean doesn't exist, the median stands beside it."""
    quantities, spreads = quantities_of(result), result.summary.set_index("variable")["std"]
    answers = list(final_answers(record_of(result), tables_of(result)).itertuples())
    rows = {
        row.quantity: [name_of(result, row.quantity), *answer_cells(row), real(spreads[row.quantity])]
        for row in sorted(answers, key=lambda row: row.quantity not in quantities)
    }
    headers = ["", "mean", "95% interval", "standard error", "step error", "deviation"]
    moments = result.moments
    if "median" in moments and (result.details.get("tail_index") is not None or moments.diverged.any()):
        final = moments[moments.t == moments.t.max()].set_index("variable")
        headers.append("median of the finite paths" if moments.diverged.any() else "median")
        for name, row in rows.items():
            row.append(real(final["median"].get(name)))
    if needs_verdicts(answers):
        place = headers.index("deviation")
        headers.insert(place, "verdict")
        for answer in answers:
            rows[answer.quantity].insert(place, verdict_cell(answer))
    when = "at the stop" if "horizon" in result.details else "at the final time"
    title = f"Quantities, and the states {when}" if quantities else when.capitalize()
    return View("summary", title, headers, list(rows.values()), INTERVAL_NOTE, (0,))


def has_events(result: RunData) -> bool:
    return "events" in tables_of(result) and len(next(tables_of(result)["events"].batches(["t"]))) > 0


SURVIVAL = Chart(
    "survival",
    "The paths that have not stopped",
    "survival:survival_figure",
    having("survival"),
    MOST_OVERLAID,
)
PRESENTATION = Presentation(
    _views,
    tables=["terminal", "moments"],
    figures=[
        Chart(
            "population", "The units of the first run", "population:population_figure", having("population")
        ),
        Chart(
            "paths", "Paths and their spread over time, and the final distribution", "simulation:paths_figure"
        ),
        Chart(
            "quantity",
            "The distribution of each quantity",
            "distributions:quantity_figure",
            lambda result: bool(quantities_of(result)),
        ),
        Chart(
            "events", "The events of the kept runs, and their intervals", "events:events_figure", has_events
        ),
        SURVIVAL,
        Chart(
            "phase",
            "The phase portrait",
            "simulation:phase_figure",
            lambda result: len(states_of(result)) == 2,
        ),
        EFFECTS,
    ],
    sweep_figures=[
        Chart("moments", "Moments over time", "moments:moments_figure", most_runs=MOST_OVERLAID),
        SURVIVAL,
    ],
)
