"""Carrying out a study: in memory, or in a folder from which it can be resumed."""

from __future__ import annotations

import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from time import perf_counter

from rtes.engine import STREAM_VERSION, while_compiling
from rtes.errors import InputError, RunError
from rtes.files.trees import flatten, nest
from rtes.model.equation import Model
from rtes.model.store import fingerprint
from rtes.results.checkpoint import CheckpointLedger, remove_checkpoints
from rtes.results.folder import (
    FORMAT_VERSION,
    RECORD_FILE,
    Record,
    as_folder,
    claim,
    read_record,
    reopen,
    require,
    resume_command,
    write_record,
)
from rtes.results.ledger import Ledger, LedgerRunner, MemoryLedger, Progress
from rtes.results.result import stored_model
from rtes.results.table import Table
from rtes.runs import saving
from rtes.runs.executors.choice import ExecutorChoice, choose_executor
from rtes.runs.inputs import save_inputs
from rtes.runs.job import Execution, Job, execution_of, prepare_stored
from rtes.runs.load import load_run
from rtes.runs.result import Result
from rtes.studies.study import Study

_LIBRARIES = ("rtes", "numpy", "llvmlite", "scipy", "pandas", "pyarrow")


def execute(job: Job, out: Path | None, command: str = "", progress: Progress | None = None) -> Result:
    """With `out`, a new or empty folder, the run is checkpointed and its results are kept there."""
    study, choice = job.study, choose_executor(**job.execution)
    record = _new_record(job, choice, command)
    if out is None:
        return _run(study, record, choice, MemoryLedger(), progress)
    with claim(out), _recording_failure(out, record):
        write_record(out, record)
        save_inputs(record, study.model, out)
        return _run_in_folder(study, record, choice, out, progress)


def resume(
    folder: Path | str, execution: Execution | None = None, progress: Progress | None = None
) -> Result:
    """Finish an interrupted run, with the bits of an unbroken one. A finished run is only loaded."""
    choice = choose_executor(**(execution or execution_of({})))
    folder = as_folder(folder)
    if read_record(folder)["study"] == "sweep":
        raise InputError(f"{folder} holds a sweep. Go on with it by: {resume_command(folder)}")
    with reopen(folder):
        record = read_record(folder)  # again, now that nobody else can finish it
        if record["status"] == "finished":
            remove_checkpoints(folder)
            finished = load_run(folder)
            assert isinstance(finished, Result)
            return finished
        study = prepare_stored(_stored_model(folder, record), record, str(folder / RECORD_FILE))
        record.pop("error", None)
        record.update(status="running", versions=_versions())
        with _recording_failure(folder, record):
            for leftover in folder.rglob(".*.partial"):  # of a process that was killed while writing
                leftover.unlink()
            write_record(folder, record)
            if not (folder / "model.yaml").exists():
                save_inputs(record, study.model, folder)
            return _run_in_folder(study, record, choice, folder, progress)


def _run(
    study: Study, record: Record, choice: ExecutorChoice, ledger: Ledger, progress: Progress | None
) -> Result:
    progress = progress or (lambda label, done, total: None)
    with choice.open() as executor, while_compiling(lambda: progress("compiling", 0, 0)):
        start = perf_counter()
        study.compile()
        compiling = perf_counter() - start
        runner = LedgerRunner(executor, ledger, progress, study.shortening)
        findings = study.run(runner)
        execution = {"executor": choice.name, "threads": executor.threads}
    rows = ledger.tables()
    tables = {
        **findings.tables,
        **findings.derived({name: Table(each) for name, each in rows.items()}),
        **rows,
    }
    notes = [*study.notes, *findings.details.get("notes", [])]
    outcome = {
        "status": "finished",
        "execution": execution,
        "seconds": {"compile": compiling + runner.compile_seconds, "simulate": runner.simulate_seconds},
        "warnings": [*record["warnings"], *findings.warnings, *choice.warnings, *ledger.warnings()],
        "config": nest(flatten(record["config"]) | findings.chosen),
        "methods": {key: file.record() for key, file in study.methods.items()},
        "details": findings.details | {"quantities": study.quantity_texts, "notes": notes},
        "tables": list(tables),
    }
    return Result(record | outcome, study.model, tables)


def _run_in_folder(
    study: Study, record: Record, choice: ExecutorChoice, folder: Path, progress: Progress | None
) -> Result:
    ledger = CheckpointLedger(folder)
    try:
        result = _run(study, record, choice, ledger, progress)
    except BaseException:
        with suppress(OSError):  # on a full disk the checkpoint before still stands
            ledger.save()
        raise
    saving.write_run(result, folder)
    remove_checkpoints(folder)
    return result


@contextmanager
def _recording_failure(folder: Path, record: Record) -> Iterator[None]:
    def mark(**outcome: str) -> None:
        # Left as "running" if the disk is full, which can be resumed just as well.
        with suppress(OSError, InputError):
            if read_record(folder)["status"] != "finished":
                write_record(folder, record | outcome)

    try:
        yield
    except KeyboardInterrupt:
        mark(status="interrupted")
        raise
    except OSError as error:
        cause = f"Can't write the run in {folder}: {os.strerror(error.errno) if error.errno else error}."
        mark(status="failed", error=cause)
        if not (folder / RECORD_FILE).exists():
            raise RunError(f"{cause} Mend that, and start it again.") from error
        raise RunError(f"{cause} Mend that, and go on with: {resume_command(folder)}") from error
    except Exception as error:
        mark(status="failed", error=str(error) or type(error).__name__)
        raise


def _new_record(job: Job, choice: ExecutorChoice, command: str) -> Record:
    study = job.study
    return {
        "format_version": FORMAT_VERSION,
        "status": "running",
        "study": study.config["study"]["name"],
        "config": study.config,
        "methods": {key: file.record() for key, file in study.methods.items()},
        **job.display,
        "in_sweep": job.is_in_sweep,
        "model": study.model.document,
        "model_fingerprint": fingerprint(study.model),
        "command": command,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": _versions(),
        "stream_version": STREAM_VERSION,
        "execution": {"executor": choice.name, "threads": choice.threads},
        "seconds": {"compile": 0.0, "simulate": 0.0},
        "warnings": list(study.warnings),
        "details": {},
        "tables": [],
    }


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _stored_model(folder: Path, record: Record) -> Model:
    """The model of an unfinished run, if going on with it gives the run that was begun."""
    require(record, folder / RECORD_FILE, config=dict, model=dict, versions=dict, warnings=list)
    require(record, folder / RECORD_FILE, model_fingerprint=str, stream_version=int)
    if record["stream_version"] != STREAM_VERSION:
        raise InputError(
            f"{folder} was begun with stream version {record['stream_version']}, and this rtes has "
            f"{STREAM_VERSION}: its numbers would differ. Go on with rtes {record['versions'].get('rtes')}, "
            "or start a new run."
        )
    return stored_model(folder / "model.yaml", record)
