"""Opening a finished run or sweep."""

import os
from pathlib import Path

from rtes.errors import InputError
from rtes.results.folder import (
    RECORD_FILE,
    Record,
    as_folder,
    damaged,
    is_inner_path,
    read_record,
    require,
    resume_command,
)
from rtes.results.result import job_folder, record_of
from rtes.results.table import Table
from rtes.runs.result import Result, SweepResult, sweep_result
from rtes.studies.tables import declared_by


def load_run(folder: str | os.PathLike[str]) -> Result | SweepResult:
    """Open the folder of a finished run or sweep. Each table is read when it is first asked for."""
    folder = as_folder(folder)
    record = read_record(folder)
    if record["study"] != "sweep":
        return _load_single(folder, record)
    results = load_jobs(folder, record)
    # A failed job loses none of the others, once the summary is there.
    summarized = record["status"] == "failed" and results and (folder / "report.html").exists()
    if not summarized:
        _require_finished(folder, record)
    studies = {name: job["study"] for job in map(record_of, results.values()) for name in job["tables"]}
    sweep = sweep_result(
        record, results, {name: _table_file(folder, name, studies[name]) for name in studies}
    )
    sweep.folder = folder
    return sweep


def load_jobs(folder: Path, record: Record) -> dict[str, Result]:
    """The results of a sweep's finished jobs, by their folders' names."""
    path = folder / RECORD_FILE
    require(record, path, jobs=list)
    results = {}
    for job in record["jobs"]:
        require(job if isinstance(job, dict) else {}, path, folder=str, overrides=dict)
        if not (job["folder"].isalnum() and is_inner_path(job_folder(job))):
            raise damaged(path, f"{job_folder(job)!r} is no job's name")
        if job.get("status") == "finished":
            inner = folder / job_folder(job)
            results[job["folder"]] = _load_single(inner, read_record(inner))
    return results


def _load_single(folder: Path, record: Record) -> Result:
    _require_finished(folder, record)
    path = folder / RECORD_FILE
    require(record, path, config=dict, model=dict, tables=list, warnings=list, details=dict)
    if not all(isinstance(name, str) and name.isidentifier() for name in record["tables"]):
        raise damaged(path, "`tables` is no list of names")
    tables = {name: _table_file(folder, name, record["study"]) for name in record["tables"]}
    result = Result(record, (folder / "model.yaml").absolute(), tables)
    result.folder = folder
    return result


def _require_finished(folder: Path, record: Record) -> None:
    if record["status"] == "finished":
        return
    states = {"running": "is still running, or was killed", "interrupted": "was interrupted"}
    state = states.get(record["status"], "failed")
    cause = f" ({str(record['error']).rstrip('.')})" if record.get("error") else ""
    raise InputError(
        f"{folder} is unfinished: the run {state}{cause}. To finish it: {resume_command(folder)}"
    )


def _table_file(folder: Path, name: str, study: str) -> Path:
    path = folder / f"{name}.parquet"
    if not path.is_file():
        raise InputError(f"{folder} lacks its table {path.name}. Restore it from a copy, or repeat the run.")
    columns, declared = Table(path).columns, declared_by(study).columns.get(name, "")
    if missing := [column for column in declared.split() if column not in columns]:
        raise damaged(path, f"it has no column `{missing[0]}`")
    return path
