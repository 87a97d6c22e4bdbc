"""The change in the answers from one simulation to another, taken run by run so that shared noise cancels."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rtes.limits import SCRAMBLES
from rtes.model.quadrature import Array
from rtes.results.answers import Z_95, known_error
from rtes.results.result import RunData, answers_of, tables_of
from rtes.studies.summaries import quietly, student_quantile

MANY = 1000  # samples, past which Student's quantile is the normal one to three digits


def differences(before: RunData, after: RunData) -> Iterator[dict[str, Any]]:
    """On one grid and method the step errors nearly cancel too, and are left out. Otherwise both count."""
    first, second = answers_of(before), answers_of(after)
    if first is None or second is None:
        return
    groups = SCRAMBLES if "sobol" in (run.config.get("sampling") for run in (before, after)) else None
    is_alike = _discretisation(before) == _discretisation(after)
    for row in first.merge(second, on="quantity").itertuples():
        ours, theirs = (_by_run(run, str(row.quantity), groups) for run in (before, after))
        if is_paired := ours is not None and theirs is not None and len(ours) == len(theirs) > 1:
            std_error, count = _paired_error(ours, theirs)
        else:  # whatever their correlation
            std_error, count = row.std_error_x + row.std_error_y, groups or MANY
        std_error += 0 * (row.std_error_x + row.std_error_y)  # none where a mean has none
        step_error = 0 if is_alike else known_error(row.step_error_x, row.step_error_y)
        value = row.value_y - row.value_x
        margin = math.hypot(student_quantile(min(count - 1, MANY)) * std_error, Z_95 * step_error)
        numbers = {"value": value, "std_error": std_error, "low": value - margin, "high": value + margin}
        yield {"quantity": row.quantity, **numbers, "paired": is_paired and is_alike}


def _discretisation(run: RunData) -> list[Any]:
    config = run.config
    return [config["study"].get("steps"), *map(config.get, ("scheme", "taming", "seed", "sampling"))]


@quietly
def _paired_error(ours: Any, theirs: Any) -> tuple[float, int]:
    """Where no pair differs, a rare one may have been missed, so there is no error to state."""
    changes = theirs - ours
    return float(changes.std(ddof=1)) / math.sqrt(len(changes)) if changes.any() else math.nan, len(changes)


@quietly
def _by_run(run: RunData, name: str, groups: int | None) -> Array | None:
    """The mean of each run's units, or of each group of runs. None if the table doesn't hold every run."""
    table, runs = tables_of(run)["terminal"], run.config["runs"]
    if name not in table.columns:
        return None
    sums, counts = np.zeros((2, groups or runs))
    for batch in table.batches(["run", name]):
        places = batch["run"].to_numpy() % len(sums)
        sums += np.bincount(places, batch[name].to_numpy(), len(sums))
        counts += np.bincount(places, minlength=len(sums))
    return sums / counts if counts.all() else None
