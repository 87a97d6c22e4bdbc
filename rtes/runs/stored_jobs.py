"""A sweep's jobs as its folder keeps them, so that any process can run one, at any time, from anywhere."""

import json
import shutil
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtes.engine import STREAM_VERSION
from rtes.errors import InputError, describe
from rtes.files.atomic import write_text
from rtes.model.load import load_model
from rtes.model.store import fingerprint, save_model
from rtes.results.folder import RECORD_FILE, damaged, is_inner_path, read_record, reopen
from rtes.results.ledger import Progress
from rtes.runs.interrupts import interrupt_first
from rtes.runs.job import Execution, Job, prepare_stored
from rtes.runs.run import execute, resume

_PATIENCE_SECONDS = 60  # for a worker to notice that it should stop
# What jobs had before these were stored.
_EARLIER: dict[str, Any] = {"config_folder": ".hydra", "figures": "all", "label": None, "plot": {}}


class StoredJobs:
    """Jobs are named by their numbers. What they need to start is kept in `pending/` until all are done."""

    def __init__(self, sweep_folder: Path) -> None:
        self.folder = sweep_folder
        self.pending = sweep_folder / "pending"
        self._prepared: dict[str, Job] = {}  # by this process, which then needn't read them back

    def add(self, name: str, subdir: str, job: Job) -> None:
        model = job.study.model
        identity = fingerprint(model)
        if not (self.pending / identity).exists():
            save_model(model, self.pending / identity)
        stored = {
            "command": job.command,
            "config": job.study.config,
            "methods": {key: file.record() for key, file in job.study.methods.items()},
            "subdir": subdir,
            **job.display,
            "execution": job.execution,
            "model": identity,
            "warnings": job.study.warnings,
            "stream_version": STREAM_VERSION,
        }
        write_text(self._file(name), json.dumps(stored))
        self._prepared[name] = job

    def read(self, name: str) -> dict[str, Any]:
        try:
            return json.loads(self._file(name).read_bytes())
        except (OSError, ValueError):
            raise damaged(self._file(name), "it can't be read") from None

    def has(self, name: str) -> bool:
        return self._file(name).exists()

    def state(self, name: str) -> tuple[str, str | None]:
        """The job's status, and its error. Only the job's own record can say that it has finished."""
        record: dict[str, Any] = {"status": "pending"}
        with suppress(InputError):
            record = read_record(self._place(name))
        if record["status"] == "finished":
            return "finished", None
        with suppress(OSError):
            return "failed", self._error_file(name).read_text(encoding="utf-8")
        return ("pending" if record["status"] == "pending" else "interrupted"), None

    def run(self, name: str, execution: Execution, progress: Progress) -> None:
        """Starts the job, or goes on with it. A failure is noted, not raised, so that other jobs go on."""
        try:
            with interrupt_first():
                self._run(name, execution, progress)
        except Exception as error:
            self.note_failure(name, describe(error))

    def note_failure(self, name: str, cause: str) -> None:
        write_text(self._error_file(name), cause)

    def forget_failure(self, name: str) -> None:
        self._error_file(name).unlink(missing_ok=True)

    def stop_workers(self, names: list[str]) -> None:
        """A launcher's workers outlive a sweep's process that is killed. Ask them to stop, and wait."""
        for permit in self.pending.glob("permit-*"):
            permit.unlink()
        deadline = time.monotonic() + _PATIENCE_SECONDS
        for name in names:
            while self._place(name).is_dir() and time.monotonic() < deadline:
                with suppress(InputError), reopen(self._place(name)):
                    break
                time.sleep(0.1)

    def discard(self) -> None:
        shutil.rmtree(self.pending, ignore_errors=True)

    def _run(self, name: str, execution: Execution, progress: Progress) -> None:
        stored, folder = self.read(name), self._place(name)
        execution = stored["execution"] | execution
        if (folder / RECORD_FILE).exists():
            resume(folder, execution, progress)
            return
        if prepared := self._prepared.pop(name, None):
            execute(
                replace(prepared, execution=execution, is_in_sweep=True), folder, stored["command"], progress
            )
            return
        if stored["stream_version"] != STREAM_VERSION:
            raise InputError("The sweep was begun with another stream version of rtes. Start a new one.")
        path = self.pending / stored["model"] / "model.yaml"
        model = load_model(path)
        if fingerprint(model) != stored["model"]:
            raise InputError(f"{path} has changed since the sweep began. Put it back, or start a new sweep.")
        for leftover in folder.glob(".*.partial"):  # of a process that was killed in its first moments
            leftover.unlink()
        study = prepare_stored(model, stored, str(self._file(name)))
        # Jobs that were stored before their settings were resolved have only the model's warnings.
        study.warnings = (
            stored["warnings"] if "warnings" in stored else stored["model_warnings"] + study.warnings
        )
        job = Job({}, study, execution, {k: stored.get(k, v) for k, v in _EARLIER.items()}, is_in_sweep=True)
        execute(job, folder, stored["command"], progress)

    def _place(self, name: str) -> Path:
        if not is_inner_path(subdir := self.read(name).get("subdir", name)):
            raise damaged(self._file(name), f"{subdir!r} is no job's folder")
        return self.folder / subdir

    def _file(self, name: str) -> Path:
        return self.pending / f"{name}.json"

    def _error_file(self, name: str) -> Path:
        return self.pending / f"{name}.error"
