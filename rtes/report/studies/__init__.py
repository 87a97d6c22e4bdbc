"""How each study is shown, a file for each. Nothing else in the report knows a study by its name."""

from rtes.report.presentation import PLAIN, Presentation
from rtes.report.studies import check, convergence, estimate, simulate, stationary
from rtes.results.result import RunData, record_of, tables_of

PRESENTATIONS = {
    "convergence": convergence.PRESENTATION,
    "simulate": simulate.PRESENTATION,
    "estimate": estimate.PRESENTATION,
    "stationary": stationary.PRESENTATION,
    "check": check.PRESENTATION,
}


def presentation_of(result: RunData) -> Presentation:
    entry = PRESENTATIONS.get(record_of(result)["study"], PLAIN)
    return entry if all(name in tables_of(result) for name in entry.tables) else PLAIN
