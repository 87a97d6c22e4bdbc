"""What a run was asked for, in one form for every study and format: means with their 95% intervals."""

from __future__ import annotations

import math
from typing import Any

from rtes.results.folder import Record
from rtes.results.table import Table

Z_95 = 1.959964
UNNAMED = "quantity"
SOUND, COARSE, UNRESOLVED = "sound", "coarse", "unresolved"


def quantities_in(record: Record) -> dict[str, str]:
    """Each quantity's formula, by its name."""
    if named := record["details"].get("quantities"):
        return dict(named)
    formula = record["config"].get("study", {}).get("quantity")
    return {} if formula is None else {UNNAMED: str(formula)}


def rows_of(table: Table) -> list[dict[str, Any]]:
    frame = table.frame()
    return [dict(zip(frame.columns, row, strict=True)) for row in frame.to_numpy(object).tolist()]


def known_error(*errors: float) -> float:
    return math.hypot(*(error for error in errors if not math.isnan(error)))


def answer(
    name: str, value: float, std_error: float, step_error: float, doubt: float = 0, factor: float = Z_95
) -> dict[str, Any]:
    margin = math.hypot(factor * std_error, Z_95 * known_error(step_error, doubt))
    return {
        "quantity": name,
        "value": value,
        "low": value - margin,
        "high": value + margin,
        "std_error": std_error,
        "step_error": step_error,
        "is_probability": False,
        "converged": True,
    }
