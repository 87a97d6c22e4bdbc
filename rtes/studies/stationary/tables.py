"""A stationary study's tables, and the answers in them."""

from collections.abc import Mapping

import pandas as pd

from rtes.results.answers import Z_95, answer, quantities_in, rows_of
from rtes.results.folder import Record
from rtes.results.table import Table
from rtes.studies.summaries import student_quantile
from rtes.studies.tables import Tables

COLUMNS = {
    "summary": "variable mean std_error step_error step_error_std_error std std_step_error verdict",
    "density": "variable x density low high",
    "autocorrelation": "variable lag value low high",
    "spectrum": "variable frequency density low high",
    "intervals": "event rate rate_std_error rate_step_error mean mean_std_error cv cv_std_error verdict",
}


def long_run_means(record: Record, tables: Mapping[str, Table]) -> pd.DataFrame:
    """Of the states and the quantities."""
    runs = record["details"].get("runs", 0)
    factor = student_quantile(runs - 1) if runs > 1 else Z_95
    return pd.DataFrame(
        answer(
            row["variable"],
            row["mean"],
            row["std_error"],
            row["step_error"],
            row["step_error_std_error"],
            factor,
        )
        | {"verdict": row["verdict"]}
        for row in rows_of(tables["summary"])
    )


def _answers(record: Record, tables: Mapping[str, Table]) -> pd.DataFrame:
    means, quantities = long_run_means(record, tables), quantities_in(record)
    return means[means.quantity.isin(quantities)].reset_index(drop=True) if quantities else means


TABLES = Tables(COLUMNS, _answers)
