"""A sweep's jobs, checked and given a common reference before any of them runs."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from rtes.errors import InputError
from rtes.files.conf import available_names, builtin_names
from rtes.files.trees import flatten
from rtes.files.typed_values import as_text
from rtes.methods.method_file import KINDS
from rtes.report.plot import numbers_of, plot_of
from rtes.results.folder import is_inner_path
from rtes.results.ledger import Progress
from rtes.runs.job import Job, JobRequest, typed_form
from rtes.runs.shared_reference import jobs_with_shared_reference

_GROUPS = ("model", "study", "executor", *KINDS)
_SWEEPS_OWN = ("pending", ".lock", ".submitit")
_SWEEPS_FILES = (".json", ".parquet", ".csv", ".tex", ".html", ".png", ".pdf", ".svg", ".eps")
_LONGEST_NAME = 255  # in bytes, on the common file systems


@dataclass(frozen=True)
class Sweep:
    jobs: list[Job | InputError]
    overrides: list[dict[str, Any]]  # each job's value of each key that varies
    notes: list[str]
    subdirs: dict[int, str]  # of the jobs whose folder is not their number


def plan_sweep(requests: list[JobRequest], progress: Progress = lambda label, done, total: None) -> Sweep:
    """A job's mistake is its own, unless no job can run."""
    keys = dict.fromkeys(key for request in requests for key in request.varied)
    swept = [key for key in keys if any(r.varied.get(key) != requests[0].varied.get(key) for r in requests)]
    subdirs = _subdirs(requests)
    jobs, notes = jobs_with_shared_reference(requests, "levels" in swept, progress)
    if not (sound := {i: job for i, job in enumerate(jobs) if isinstance(job, Job)}):
        raise InputError("\n".join(list(dict.fromkeys(map(str, jobs)))[:3]))
    columns = {key: _column(key, requests, jobs) for key in swept}
    overrides = [{key: column[i] for key, column in columns.items()} for i in range(len(jobs))]
    numbers = [numbers_of(job.study.model.parameters, overrides[i]) for i, job in sound.items()]
    plot_of(sound[min(sound)].display).check_formulas(numbers)
    return Sweep(jobs, overrides, notes, subdirs)


def _subdirs(requests: list[JobRequest]) -> dict[int, str]:
    given = {i: job.settings["hydra.sweep.subdir"] for i, job in enumerate(requests) if not job.error}
    subdirs = {i: as_text(subdir) for i, subdir in given.items() if subdir not in ("", None)}
    # Some file systems don't tell upper case from lower.
    places = sorted((PurePath(subdir.casefold()).parts, i) for i, subdir in subdirs.items())
    for (parts, i), (following, _) in zip(places, [*places[1:], ((), 0)], strict=False):
        if not is_inner_path(subdirs[i]) or parts[0] in _SWEEPS_OWN:
            cause = "is no free place inside the sweep's folder"
        elif parts[0].endswith(_SWEEPS_FILES) or max(len(part.encode()) for part in parts) > _LONGEST_NAME:
            cause = "is too long, or named like one of the sweep's files"
        elif following[: len(parts)] == parts:
            cause = "would hold more than one job"
        else:
            continue
        raise InputError(f"hydra.sweep.subdir: `{subdirs[i]}` {cause}. Try 'job_${{hydra.job.num}}'.")
    return subdirs


def _column(key: str, requests: list[JobRequest], jobs: list[Job | InputError]) -> list[Any]:
    """Each job's value of a swept key: numbers if all of them are, else text."""
    values = []
    for request, job in zip(requests, jobs, strict=True):
        value = request.varied.get(key)
        is_named = key in _GROUPS and (key != "model" or not isinstance(value, str))
        is_preset = key in KINDS and value in available_names(key) and value not in builtin_names(key)
        if isinstance(job, Job) and (value is None or (is_named and not is_preset)):
            value = _resolved(job, key, value)
        values.append(None if value is None else as_text(typed_form(value)))
    with suppress(ValueError, OverflowError):
        return [None if value is None else _number(value) for value in values]
    return values


def _resolved(job: Job, key: str, default: Any) -> Any:
    """What the job uses, such as a default that it was left with."""
    known = flatten({**job.study.config, "model": job.study.model.document})
    return known.get(f"{key}.name", known.get(key, default)) if key in _GROUPS else known.get(key, default)


def _number(text: str) -> int | float:
    with suppress(ValueError):
        if abs(int(text)) >= 2**63:
            raise OverflowError  # as a float, a long seed would lose digits
        return int(text)
    number = float(text)
    if not math.isfinite(number):
        raise ValueError(text)
    return number
