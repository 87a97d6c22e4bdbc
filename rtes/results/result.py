"""What a run or a sweep found: its record and its tables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from rtes.errors import InputError
from rtes.model.equation import Model
from rtes.model.load import load_model
from rtes.model.store import fingerprint
from rtes.results.combine import combined
from rtes.results.details import detail_tables
from rtes.results.folder import Record
from rtes.results.neighbours import neighbours
from rtes.results.remarks import said_once
from rtes.results.table import Source, Table


class _Tables:
    """Gives each table as an attribute."""

    def __init__(self, record: Record, tables: Mapping[str, Source]) -> None:
        self._record = record
        self._tables = {name: Table(source) for name, source in tables.items()}
        self.folder: Path | None = None

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("_tables", {})
        if name not in tables:
            raise AttributeError(f"This result has no `{name}`. Its tables are: {', '.join(tables)}.")
        return tables[name].frame()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables]

    @property
    def warnings(self) -> list[str]:
        """What a reader of this result has to act on, such as that paths diverged."""
        return list(self._record.get("warnings", []))

    @property
    def notes(self) -> list[str]:
        """What rtes chose, and whatever else calls for no action."""
        return list(self._record.get("details", self._record).get("notes", []))


class RunData(_Tables):
    def __init__(self, record: Record, model: Model | Path, tables: Mapping[str, Source]) -> None:
        super().__init__(record, {**tables, **detail_tables(record)})
        self._model = model

    @property
    def config(self) -> dict[str, Any]:
        """The settings as resolved, under the command line's keys."""
        return self._record["config"]

    @property
    def details(self) -> dict[str, Any]:
        """Further findings, such as ζ and the Lévy cutoffs."""
        return self._record["details"]

    @property
    def model(self) -> Model:
        """The equation that was run."""
        if isinstance(self._model, Path):
            self._model = stored_model(self._model, self._record)
        return self._model

    @property
    def _find_answers(self) -> Callable[[Record, Mapping[str, Table]], pd.DataFrame] | None:
        """The study's way, which only the layers above know."""
        return None

    @property
    def _find_differences(self) -> Callable[[RunData, RunData], Iterable[dict[str, Any]]] | None:
        return None

    @cached_property
    def _answers(self) -> pd.DataFrame | None:
        return self._find_answers(self._record, self._tables) if self._find_answers else None


@dataclass(frozen=True)
class NamedRun:
    """A finished run among others, with the settings that tell it apart."""

    name: str
    keys: Mapping[str, Any]
    result: RunData


class SweepData(_Tables):
    def __init__(
        self, record: Record, runs: Sequence[NamedRun], stored: Mapping[str, Path] | None = None
    ) -> None:
        """A table that isn't among the `stored` is combined from the runs' own when it is needed."""
        labels = _columns_of(runs)
        tables: dict[str, Source] = {
            name: partial(combined, name, labels, [run.result._tables.get(name) for run in runs])
            for name in dict.fromkeys(name for run in runs for name in run.result._tables)
        }
        if any(run.result._find_answers for run in runs):
            tables = {"answers": partial(_combined_answers, runs), **tables}
        if len(runs) > 1 and all(run.result._find_differences for run in runs):
            tables["differences"] = partial(_differences, runs)
        super().__init__(record, {**tables, **(stored or {})})
        self._runs = list(runs)

    @property
    def warnings(self) -> list[str]:
        """The sweep's own warnings, its failed jobs, and the warnings of the others."""
        failed = [
            f"{job_title(job['folder'], job['overrides'])} failed: {job['error']}"
            for job in failed_jobs(self)
        ]
        return [*super().warnings, *failed, *self._of_jobs("warnings")]

    @property
    def notes(self) -> list[str]:
        """The sweep's own notes, and those of its jobs."""
        return [*super().notes, *self._of_jobs("notes")]

    def _of_jobs(self, remarks: str) -> list[str]:
        titles = {run.name: job_title(run.name, run.keys) for run in self._runs}
        return said_once({run.name: getattr(run.result, remarks) for run in self._runs}, titles)


# These are for the rest of rtes. As attributes, they would be promises to its users.


def record_of(result: RunData | SweepData) -> Record:
    return result._record


def tables_of(result: RunData | SweepData) -> dict[str, Table]:
    return result._tables


def answers_of(result: RunData) -> pd.DataFrame | None:
    return result._answers


def named_runs(result: RunData | SweepData) -> list[NamedRun]:
    return result._runs if isinstance(result, SweepData) else [NamedRun("", {}, result)]


def failed_jobs(sweep: SweepData) -> list[Record]:
    return [
        job | {"error": job.get("error") or f"it didn't finish (status: {job.get('status')})."}
        for job in sweep._record["jobs"]
        if job.get("status") != "finished"
    ]


def job_title(name: str, keys: Mapping[str, Any]) -> str:
    if not name.isdigit():  # a run in a comparison goes by its folder
        return name
    values = " ".join(f"{key}={value}" for key, value in keys.items() if value is not None)
    return f"Job {name} ({values})" if values else f"Job {name}"


def job_folder(job: Record) -> str:
    """Where a sweep keeps a job, whose entry `folder` is its number."""
    return job.get("subdir") or job["folder"]


def stored_model(path: Path, record: Record) -> Model:
    # A run that was killed in its first moments has only its record.
    model = load_model(path if path.exists() else record["model"])
    if fingerprint(model) != record.get("model_fingerprint"):
        raise InputError(
            f"{path}: the model or a signal's data has changed since the run began. "
            "Put it back as it was, or start a new run."
        )
    return model


def _combined_answers(runs: Sequence[NamedRun]) -> Iterator[pa.Table]:
    tables = [None if (frame := answers_of(run.result)) is None else Table(frame) for run in runs]
    return combined("answers", _columns_of(runs), tables)


def _differences(runs: Sequence[NamedRun]) -> Iterator[pa.Table]:
    pairs = [(runs[before], runs[after]) for before, after in neighbours([run.keys for run in runs])]
    name = int if all(run.name.isdigit() for run in runs) else str  # as in the column `job`
    rows = [
        {"from_job": name(before.name), "to_job": name(after.name), **row}
        for before, after in pairs
        if (find := after.result._find_differences)
        for row in find(before.result, after.result)
    ]
    columns = "from_job to_job quantity value std_error low high paired"
    return Table(pd.DataFrame(rows, columns=columns.split())).batches()


def _columns_of(runs: Sequence[NamedRun]) -> list[tuple[str, dict[str, Any]]]:
    """Each run's name, and what a combined table says of it."""
    labels = [{"label": label} if (label := run.result._record.get("label")) else {} for run in runs]
    return [(run.name, {**label, **run.keys}) for run, label in zip(runs, labels, strict=True)]
