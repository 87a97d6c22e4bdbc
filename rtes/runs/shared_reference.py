"""One reference for the methods that a sweep compares, since each may head for a limit of its own."""

from collections.abc import Callable
from typing import Any

from rtes.errors import InputError
from rtes.files.typed_values import as_text
from rtes.methods.load import builtin_method, most_trusted, most_trusted_builtin, usual_scheme
from rtes.methods.method_file import MethodFile
from rtes.model.store import fingerprint
from rtes.results.ledger import LedgerRunner, MemoryLedger, Progress
from rtes.runs.executors.choice import choose_executor
from rtes.runs.job import Job, JobRequest, Preparer, typed_form


def jobs_with_shared_reference(
    requests: list[JobRequest], levels_vary: bool, progress: Progress
) -> tuple[list[Job | InputError], list[str]]:
    """And notes on what was chosen."""
    planner = _Planner(requests)
    planner.pin_most_trusted(levels_vary)
    planner.pin_good_enough(progress)
    return planner.jobs, planner.notes()


class _Planner:
    def __init__(self, requests: list[JobRequest]) -> None:
        self.requests, self.prepare = requests, Preparer()
        self.pins: list[dict[str, Any]] = [{} for _ in requests]
        self.jobs = [self._attempt(i) for i in range(len(requests))]
        self.measured: set[int] = set()  # the jobs whose reference was chosen by trial

    def _attempt(self, index: int) -> Job | InputError:
        try:
            return self.prepare(self.requests[index], self.pins[index])
        except InputError as error:
            return error

    def notes(self) -> list[str]:
        notes = []
        for i, pins in enumerate(self.pins):
            words = " ".join(f"`{key}={as_text(typed_form(value))}`" for key, value in pins.items())
            reason = " A trial on a few paths chose that, to be more accurate than each of them."
            notes += [
                f"So that they can be compared, jobs share {words}.{reason * (i in self.measured)}"
            ] * bool(pins)
        return list(dict.fromkeys(notes))

    def pin_most_trusted(self, levels_vary: bool) -> None:
        """In this order: its scheme decides whether it is tamed, and its taming what parameters it has."""
        self._pin("scheme", lambda job: _reference(job, "scheme"), self._common_scheme)
        self._pin(
            "jump_adapted", lambda job: getattr(_reference(job, "scheme"), "jump_adapted", None), _largest
        )
        self._pin("taming", _taming_of_explicit, self._common_taming)
        tamings = [_reference(job, "taming") for job in self.jobs if isinstance(job, Job)]
        for name in dict.fromkeys(name for taming in tamings if taming for name in taming.values):
            self._pin(name, lambda job, name=name: _parameter(job, name), _largest)  # type: ignore[misc]
        if levels_vary:  # also under a closed form, since the noise is drawn on that grid
            self._pin("level", lambda job: job.study.config.get("reference", {}).get("level"), _largest)

    def pin_good_enough(self, progress: Progress) -> None:
        """For each equation on which methods are compared, unless the user has named the reference."""
        groups: dict[Any, dict[int, Any]] = {}
        for i, job in enumerate(self.jobs):
            if (
                isinstance(job, Job)
                and _reference(job, "scheme")
                and "reference.scheme" not in self._named(i)
            ):
                equation = (
                    fingerprint(job.study.model),
                    job.study.config["base_steps"],
                    repr(self._named(i)),
                )
                groups.setdefault(equation, {})[i] = job
        for jobs in groups.values():
            self._try_references(jobs, progress)

    def _try_references(self, jobs: dict[int, Any], progress: Progress) -> None:
        from rtes.studies.convergence.reference import better_reference

        studies, named = [job.study for job in jobs.values()], self._named(min(jobs))
        are_ranked = all(s.method.scheme.builtin and s.method.taming.builtin for s in studies)
        if len({repr(s.config["scheme"]) + repr(s.config["taming"]) for s in studies}) < 2 or (
            named and are_ranked
        ):
            return
        with choose_executor(jobs[min(jobs)].execution["threads"], "threads", None).open() as executor:
            runner = LedgerRunner(executor, MemoryLedger(), progress)
            found = better_reference(studies, are_ranked, "reference.level" in named, runner)
        for i in jobs if found else ():
            self.pins[i] = {key: value for key, value in found.items() if key not in named}
            self.jobs[i] = self._attempt(i)
            self.measured.add(i)

    def _named(self, index: int) -> dict[str, Any]:
        given = self.requests[index].settings.items()
        return {
            k: v for k, v in given if k.startswith("reference.") and v is not None and k != "reference.exact"
        }

    def _pin(self, name: str, own: Callable[[Job], Any], choose: Callable[[set[Any]], Any]) -> None:
        """Among the jobs that leave the key open, and have an `own` value for it."""
        key = f"reference.{name}"
        free = {
            i: job
            for i, job in enumerate(self.jobs)
            if isinstance(job, Job) and job.settings.get(key) is None
        }
        values = {i: value for i, job in free.items() if (value := own(job)) is not None}
        if (common := choose(set(values.values()))) is not None:
            for i in values:
                self.pins[i][key] = common
                self.jobs[i] = self._attempt(i)

    def _common_scheme(self, schemes: set[MethodFile]) -> MethodFile | None:
        variants = {(scheme.name, *scheme.values.values()): scheme for scheme in schemes}
        if len(variants) < 2:
            return None
        common = most_trusted(variants.values())
        # Where its parameters are swept, each job's own values would make a different reference.
        is_swept = sum(name == common.name for name, *_ in variants) > 1
        if is_swept:
            return usual_scheme()
        return builtin_method("scheme", common.name) if common.builtin else common

    def _common_taming(self, tamings: set[MethodFile]) -> MethodFile | None:
        """A method of no rank may be far better than the ranked ones beside it, which then can't judge it."""
        jobs = [job.study.methods for job in self.jobs if isinstance(job, Job) and _reference(job, "scheme")]
        methods = {(job["scheme"], job["taming"]) for job in jobs}
        if (
            tamings
            and len(methods) > 1
            and any("trust" not in file.claims for pair in methods for file in pair)
        ):
            return most_trusted_builtin("taming")
        return most_trusted(tamings) if len({file.origin for file in tamings}) > 1 else None


def _reference(job: Job, kind: str) -> MethodFile | None:
    return job.study.methods.get(f"reference.{kind}")


def _taming_of_explicit(job: Job) -> MethodFile | None:
    scheme = _reference(job, "scheme")
    return _reference(job, "taming") if scheme and not scheme.is_implicit else None


def _parameter(job: Job, name: str) -> float | None:
    taming = _reference(job, "taming")
    return taming.values[name] if taming and name in taming.values and taming.uses(name) else None


def _largest(numbers: set[float]) -> float | None:
    return max(numbers) if len(numbers) > 1 else None
