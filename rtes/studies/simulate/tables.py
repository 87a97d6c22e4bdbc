"""A simulation's tables, and the answers in them."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from rtes.limits import SCRAMBLES
from rtes.results.answers import UNNAMED, Z_95, answer, known_error, quantities_in, rows_of
from rtes.results.folder import Record
from rtes.results.table import Table
from rtes.studies.simulate.differences import differences
from rtes.studies.summaries import student_quantile, wilson_interval
from rtes.studies.tables import Tables


def _answers(record: Record, tables: Mapping[str, Table]) -> pd.DataFrame:
    """A row for each quantity, or else for each final state."""
    answers, quantities = final_answers(record, tables), quantities_in(record)
    return answers[answers.quantity.isin(quantities)].reset_index(drop=True) if quantities else answers


TABLES = Tables(
    {"terminal": "run", "paths": "run t", "moments": "t variable mean std diverged"}, _answers, differences
)


def final_answers(record: Record, tables: Mapping[str, Table]) -> pd.DataFrame:
    """A simulation's states at the final time, and its quantities."""
    quantities, runs = quantities_in(record), record["config"]["runs"]
    is_sobol = record["config"].get("sampling") == "sobol"
    samples = SCRAMBLES if is_sobol else runs if "units" in record["details"] else None
    factor = student_quantile(samples - 1) if samples else Z_95
    quantities = {} if is_sobol else quantities  # Wilson's interval is for independent paths
    return pd.DataFrame(
        _simulated(row, runs, quantities.get(row["variable"]), factor) for row in _final_rows(tables, runs)
    )


def _final_rows(tables: Mapping[str, Table], runs: int) -> Iterator[dict[str, Any]]:
    if "summary" in tables:
        yield from rows_of(tables["summary"])
        return
    moments = tables["moments"].frame()  # format 1 began without a summary
    for row in moments[moments.t == moments.t.max()].to_dict("records"):
        yield row | {"std_error": row["std"] / math.sqrt(runs)}
    for row in rows_of(tables["quantity"]) if "quantity" in tables else ():
        yield row | {"variable": UNNAMED, "std": row["std_error"] * math.sqrt(runs)}


def _simulated(row: Mapping[str, Any], runs: int, formula: str | None, factor: float) -> dict[str, Any]:
    bias, doubt = row.get("step_error", math.nan), row.get("step_error_std_error", math.nan)
    doubt = doubt if "verdict" in row else 0  # a stored result keeps the intervals that it was shown with
    found = answer(row["variable"], row["mean"], row["std_error"], bias, doubt, factor) | {
        "verdict": row.get("verdict")
    }
    if formula is None or not _is_indicator(row["mean"], row["std"], runs, formula):
        return found
    share, step = row["mean"], Z_95 * known_error(bias, doubt)
    below, above = (math.hypot(end - share, step) for end in wilson_interval(share, runs))
    return found | {"low": max(share - below, 0.0), "high": min(share + above, 1.0), "is_probability": True}


def _is_indicator(mean: float, std: float, runs: int, formula: str) -> bool:
    """Zeros and ones have the variance p(1 − p). Where all paths agree, only the formula can tell."""
    if mean in (0, 1) and not std > 0:
        while (outer := re.sub(r"\([^()]*\)", "", formula)) != formula:
            formula = outer
        return bool(re.search("[<>=≤≥≠]", formula))
    return 0 < mean < 1 and math.isclose(std * std * (runs - 1) / runs, mean * (1 - mean), rel_tol=1e-9)
