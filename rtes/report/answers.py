"""The answers of one run or of several, beside the settings that tell the runs apart."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from rtes.report.formatting import View, measured, measured_interval, real, rough
from rtes.report.naming import key_name, name_of, quantities_of
from rtes.report.settings import as_typed, is_stationary, labels
from rtes.results.answers import COARSE, SOUND, UNRESOLVED
from rtes.results.result import NamedRun, RunData, answers_of, record_of

INTERVAL_NOTE = "The 95% intervals cover the sampling error and any measured step error."


def answering(runs: Sequence[NamedRun]) -> list[NamedRun]:
    return [run for run in runs if answers_of(run.result) is not None]


def answer_rows(run: NamedRun) -> list[Any]:
    table = answers_of(run.result)
    return [] if table is None else list(table.itertuples())


def varying_keys(runs: Sequence[NamedRun]) -> list[str]:
    keys = dict.fromkeys(key for run in runs for key in run.keys)
    return [key for key in keys if any(run.keys.get(key) != runs[0].keys.get(key) for run in runs)]


def answer_cells(row: Any) -> list[str]:
    """The value, its interval and its two errors."""
    margin = (row.high - row.low) / 4
    return [
        real(row.value) if math.isnan(margin) else measured(row.value, margin),
        measured_interval(row.low, row.high),
        rough(row.std_error),
        rough(row.step_error),
    ]


def is_sound(row: Any) -> bool:
    """An older result has no verdict, and is taken at its word."""
    return row.verdict == SOUND if row.verdict else bool(row.converged)


def verdict_cell(row: Any) -> str:
    return str(row.verdict or ("–" if row.converged else "tolerance not reached"))


def needs_verdicts(rows: Iterable[Any]) -> bool:
    return any(row.verdict or not row.converged for row in rows)


def doubts(result: RunData, rows: Iterable[Any]) -> tuple[str, str]:
    """For a figure: an alert of the coarse values, and a note of the unresolved ones."""
    rows = list(rows)
    coarse, unresolved = (
        ", ".join(name_of(result, row.quantity) for row in rows if row.verdict == verdict)
        for verdict in (COARSE, UNRESOLVED)
    )
    return (
        coarse and f"The step is too coarse for {coarse}.",
        unresolved and f"The verdict on {unresolved} is unresolved.",
    )


def answers_view(runs: Sequence[NamedRun]) -> View:
    keys = varying_keys(runs)
    leads = [["" if run.keys.get(k) is None else as_typed(k, run.keys[k]) for k in keys] for run in runs]
    headers = list(map(key_name, keys))
    is_labelled = any(record_of(run.result).get("label") for run in runs)
    if is_labelled or len(keys) > 3 or len(set(map(tuple, leads))) < len(runs):
        headers, leads = ["run"], [[label] for label in labels(runs)]
    found = [(run, lead, answer_rows(run)) for run, lead in zip(runs, leads, strict=True)]
    names = list(dict.fromkeys(name_of(run.result, row.quantity) for run, _, own in found for row in own))
    several, judged = len(names) != 1, needs_verdicts(row for _, _, own in found for row in own)
    rows = [
        [
            *([""] * len(lead) if i else lead),
            *[name_of(run.result, row.quantity)] * several,
            *answer_cells(row),
            *[verdict_cell(row)] * judged,
        ]
        for run, lead, own in found
        for i, row in enumerate(own)
    ]
    text = tuple(range(len(headers) + several))
    headers += [""] * several + ["mean", "95% interval", "standard error", "step error"]
    headers += ["verdict"] * judged
    title = "Means" if several else f"Mean of {names[0]}"
    if not any(quantities_of(run.result) for run in runs):
        title += " in the long run" if is_stationary(runs[0].result) else " at the final time"
    return View("answers", title, headers, rows, INTERVAL_NOTE, text)
