"""Summing up finished runs in a folder: those of a sweep, or any that are to be compared."""

from collections.abc import Mapping
from pathlib import Path

from rtes.report.settings import differences
from rtes.results.folder import read_record
from rtes.results.result import NamedRun, record_of, tables_of
from rtes.results.table import ROW_TABLES
from rtes.runs.load import load_jobs
from rtes.runs.result import Result, SweepResult, sweep_result
from rtes.runs.saving import write_findings


def write_sweep(folder: Path) -> SweepResult:
    """Sum up the jobs that the folder's run.json calls finished. Its status is left to the caller."""
    record = read_record(folder)
    sweep = sweep_result(record, load_jobs(folder, record))
    write_findings(sweep, folder)
    return sweep


def compare(results: Mapping[str, Result], notes: list[str], command: str) -> SweepResult:
    """Named runs as if they had been one sweep, with the summary tables alone. It looks as the first does."""
    keys = differences(list(results.values()))
    runs = [NamedRun(name, own, result) for (name, result), own in zip(results.items(), keys, strict=True)]
    plot = record_of(runs[0].result).get("plot")
    sweep = SweepResult({"command": command, "jobs": [], "warnings": notes, "plot": plot}, runs)
    for name in ROW_TABLES:
        tables_of(sweep).pop(name, None)
    return sweep
