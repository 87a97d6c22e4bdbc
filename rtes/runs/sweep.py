"""Running a sweep in memory or in a folder, going on with one, and summing it up."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtes.errors import InputError, RunError, describe
from rtes.results.folder import (
    FORMAT_VERSION,
    RECORD_FILE,
    Record,
    claim,
    damaged,
    read_record,
    reopen,
    require,
    write_record,
)
from rtes.results.forecast import with_forecast
from rtes.results.ledger import Progress
from rtes.results.result import job_folder, job_title, record_of
from rtes.runs.job import FIGURES, Execution, Job
from rtes.runs.result import SweepResult, sweep_result
from rtes.runs.run import execute
from rtes.runs.stored_jobs import StoredJobs
from rtes.runs.summary import write_sweep
from rtes.runs.sweep_plan import Sweep

if TYPE_CHECKING:
    from rtes.runs.launcher import Launcher


class Observer:
    """Is told how a sweep goes. This one tells nobody."""

    is_watching = False

    def say(self, message: str, lead: str = "") -> None:
        return

    def progress(self, prefix: str = "") -> AbstractContextManager[Progress]:
        return nullcontext(lambda label, done, total: None)


@dataclass(frozen=True)
class Outcome:
    summary: SweepResult | None  # of the jobs that finished, if any did
    failures: dict[str, str]  # the causes, by the jobs' titles
    worth_resuming: bool = False

    def require_summary(self) -> SweepResult:
        if self.summary is None:
            raise RunError("\n".join(f"{title} failed: {cause}" for title, cause in self.failures.items()))
        return self.summary


def _in_turn(names: list[str], run: Callable[[str, Progress], None], observer: Observer) -> None:
    for place, name in enumerate(with_forecast(names), 1):
        with observer.progress(f"[{place}/{len(names)}] ") as progress:
            run(name, progress)


def sweep_in_memory(sweep: Sweep, observer: Observer) -> Outcome:
    record, results = _new_record(sweep, "", {}), {}
    jobs = {
        str(i): replace(job, is_in_sweep=True) for i, job in enumerate(sweep.jobs) if isinstance(job, Job)
    }

    def run(name: str, progress: Progress) -> None:
        try:
            results[name] = execute(jobs[name], None, "", progress)
            record["jobs"][int(name)].update(status="finished")
        except Exception as error:  # the other jobs go on
            record["jobs"][int(name)].update(status="failed", error=describe(error))

    _in_turn(list(jobs), run, observer)
    failures = _failures(record)
    record["status"] = "failed" if failures else "finished"
    return Outcome(sweep_result(record, results) if results else None, failures)


def start_sweep(
    sweep: Sweep, folder: Path, command: str, launcher_keys: Mapping[str, Any], observer: Observer
) -> Outcome:
    launcher, record = _launcher(launcher_keys), _new_record(sweep, command, launcher_keys)
    with claim(folder):
        stored = StoredJobs(folder)
        try:
            for job, entry in zip(sweep.jobs, record["jobs"], strict=True):
                if isinstance(job, Job):
                    stored.add(entry["folder"], job_folder(entry), job)
            write_record(folder, record)
        except BaseException:
            stored.discard()  # so that the same command can be given again
            raise
        for title, cause in _failures(record).items():
            observer.say(cause, f"{title} can't run:")
        return _FolderSweep(stored, record, observer).carry_out(launcher, {})


def resume_sweep(folder: Path, execution: Execution, observer: Observer) -> Outcome:
    """`execution` replaces what the jobs were given."""
    with reopen(folder):
        record, path = read_record(folder), folder / RECORD_FILE
        require(record, path, jobs=list)
        for entry in record["jobs"]:
            require(entry if isinstance(entry, dict) else {}, path, folder=str, overrides=dict)
            if not entry["folder"].isdigit():
                raise damaged(path, f"{entry['folder']!r} is no job's name")
        try:
            launcher = _launcher(record.get("launcher", {}))
        except InputError:
            observer.say("The sweep's launcher isn't available here, so the jobs run in turn.")
            launcher = None
        record["status"] = "running"
        write_record(folder, record)
        return _FolderSweep(StoredJobs(folder), record, observer).carry_out(launcher, execution)


def _launcher(keys: Mapping[str, Any]) -> Launcher | None:
    if not keys:
        return None
    from rtes.runs.launcher import choose_launcher  # Hydra is slow to load

    return choose_launcher(keys)


def _new_record(sweep: Sweep, command: str, launcher_keys: Mapping[str, Any]) -> Record:
    errors = [None if isinstance(job, Job) else str(job) for job in sweep.jobs]
    displays = [job.display for job in sweep.jobs if isinstance(job, Job)]
    return {
        "format_version": FORMAT_VERSION,
        "status": "running",
        "study": "sweep",
        "command": command,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "launcher": dict(launcher_keys),
        "figures": min((display["figures"] for display in displays), key=FIGURES.index),
        "plot": displays[0]["plot"],
        "jobs": [
            {"folder": str(i), "overrides": keys, "status": "failed" if error else "pending", "error": error}
            | ({"subdir": sweep.subdirs[i]} if i in sweep.subdirs else {})
            for i, (keys, error) in enumerate(zip(sweep.overrides, errors, strict=True))
        ],
        "warnings": [],
        "notes": sweep.notes,
    }


def _failures(record: Record) -> dict[str, str]:
    failed = [entry for entry in record["jobs"] if entry["status"] == "failed"]
    return {job_title(entry["folder"], entry["overrides"]): entry["error"] or "" for entry in failed}


@dataclass
class _FolderSweep:
    stored: StoredJobs
    record: Record
    observer: Observer

    def carry_out(self, launcher: Launcher | None, execution: Execution) -> Outcome:
        try:
            self._run_jobs(launcher, execution)
            return self._sum_up()
        except BaseException:
            if self.record["status"] == "running":
                with suppress(OSError):  # left as "running", it can be resumed just as well
                    self._save("interrupted")
            raise

    def _run_jobs(self, launcher: Launcher | None, execution: Execution) -> None:
        stored, every = self.stored, [entry["folder"] for entry in self.record["jobs"]]
        names = [name for name in every if stored.has(name) and stored.state(name)[0] != "finished"]
        stored.stop_workers(names)
        for name in names:
            stored.forget_failure(name)
        if launcher and names:
            with self._watching(names):
                launcher.run(stored, names, execution)
            return
        _in_turn(names, lambda name, progress: stored.run(name, execution, progress), self.observer)

    @contextmanager
    def _watching(self, names: list[str]) -> Iterator[None]:
        """Progress in whole jobs, since a launcher says nothing until all are done."""
        over = threading.Event()

        def watch() -> None:
            waiting = names
            with suppress(KeyboardInterrupt):
                while not over.wait(0.5):
                    waiting = [n for n in waiting if self.stored.state(n)[0] not in ("finished", "failed")]
                    progress("jobs", len(names) - len(waiting), len(names))

        with self.observer.progress() as progress:
            if self.observer.is_watching:
                threading.Thread(target=watch, daemon=True).start()
            try:
                yield
            finally:
                over.set()

    def _sum_up(self) -> Outcome:
        folder, record = self.stored.folder, self.record
        self._save("running")
        unfinished = [entry for entry in record["jobs"] if entry["status"] != "finished"]
        if any(entry["status"] != "failed" for entry in unfinished):
            raise RunError("A job was stopped before it finished.")
        summary = write_sweep(folder) if len(unfinished) < len(record["jobs"]) else None
        record.update(record_of(summary) if summary else {}, status="failed" if unfinished else "finished")
        write_record(folder, record)
        if summary:
            record_of(summary).update(record)
        worth_resuming = any(self.stored.has(entry["folder"]) for entry in unfinished)
        if not worth_resuming:
            self.stored.discard()
        return Outcome(summary, _failures(record), worth_resuming)

    def _save(self, status: str) -> None:
        stored = self.stored
        for entry in self.record["jobs"]:
            if stored.has(entry["folder"]):
                entry["status"], entry["error"] = stored.state(entry["folder"])
            elif entry["status"] not in ("finished", "failed"):
                entry.update(
                    status="failed", error=f"What it needs to start is missing from {stored.pending}."
                )
        self.record["status"] = status
        write_record(stored.folder, self.record)
