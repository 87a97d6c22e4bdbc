"""Put generated equations to rtes, and set each answer beside the truth."""

import math
import multiprocessing
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any

import rtes
from rtes.results.answers import Z_95
from rtes.results.result import answers_of

from .case import TOLERANCES, Case
from .families import make_case, noise_seed

STUDIES = ("simulate", "estimate", "stationary", "sensitivity", "sobol")
CURVES = ("density", "spectrum")


@dataclass(frozen=True, kw_only=True)
class Row:
    family: str
    seed: int
    study: str
    value: float = math.nan
    truth: float
    truth_error: float
    tolerance: float
    stated_error: float = math.nan
    verdict: str
    scheme: str = ""
    steps: int = 0  # of one path; for an estimate, on its finest level
    seconds: float
    warning: str = ""
    # The shares of a curve's points whose intervals hold the truth.
    density: float = math.nan
    spectrum: float = math.nan

    @property
    def off_by(self) -> float:
        """The distance from the truth, in stated errors. It is infinite where either number isn't finite."""
        if not (math.isfinite(self.value) and math.isfinite(self.stated_error)):
            return math.inf
        return abs(self.value - self.truth) / math.hypot(self.stated_error, self.truth_error)


def measure(family: str, seed: int, study: str, budget: float | None = None) -> Row:
    """Run one study on one equation, as a user would who names no method and no steps."""
    case = make_case(family, seed)
    keys = {"seed": noise_seed(family, seed), "threads": 1} | ({} if budget is None else {"budget": budget})
    run = dict(zip(STUDIES, (_simulate, _estimate, _stationary, _sensitivity, _sobol), strict=True))[study]
    start = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore", category=rtes.RtesWarning):
            answer = run(case, keys)
    except Exception as error:
        answer = {"verdict": "error", "warning": f"{type(error).__name__}: {error}"}
    return Row(
        family=family,
        seed=seed,
        study=study,
        truth=case.truth,
        truth_error=case.truth_error,
        tolerance=TOLERANCES[1] * abs(case.truth) if study == "sensitivity" else case.tolerance,
        seconds=time.perf_counter() - start,
        **answer,
    )


def measure_all(
    families: Sequence[str],
    equations: int,
    seed: int = 0,
    studies: Sequence[str] = STUDIES,
    budget: float | None = None,
    workers: int = 1,
) -> Iterator[Row]:
    """Yield rows as they finish. The families take turns, each with the seeds from `seed` up."""
    jobs = [
        (family, own_seed, study, budget)
        for family, own_seed in (
            (families[n % len(families)], seed + n // len(families)) for n in range(equations)
        )
        for study in make_case(family, own_seed).studies
        if study in studies
    ]
    if workers == 1:
        yield from (measure(*job) for job in jobs)
        return
    pool = ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))
    try:
        yield from (done.result() for done in as_completed([pool.submit(measure, *job) for job in jobs]))
    finally:
        pool.shutdown(cancel_futures=True)


def _simulate(case: Case, keys: dict[str, Any]) -> dict[str, Any]:
    return _from_summary(rtes.simulate(case.model, saves=1, keep=0, **keys))


def _sobol(case: Case, keys: dict[str, Any]) -> dict[str, Any]:
    result = rtes.simulate(case.model, saves=1, keep=0, sampling="sobol", **keys)
    return _from_summary(result) | _by_interval(answers_of(result))


def _sensitivity(case: Case, keys: dict[str, Any]) -> dict[str, Any]:
    name, study = case.by
    keys |= {"tolerance": case.tolerance} if study == "estimate" else {}
    result = getattr(rtes, study)(case.model, sensitivities=[name], **keys)
    verdict, warning = result.sensitivities.verdict[0], "".join(result.warnings[-1:])
    return {"verdict": verdict, "warning": warning} | _by_interval(result.sensitivities)


def _by_interval(table: Any) -> dict[str, Any]:
    """The error that the 95% interval stands for, which allows for a standard error from few samples."""
    return {"value": float(table.value[0]), "stated_error": float(table.high[0] - table.low[0]) / (2 * Z_95)}


def _stationary(case: Case, keys: dict[str, Any]) -> dict[str, Any]:
    result = rtes.stationary(case.model, **keys)
    answer, (density, spectrum) = (
        _from_summary(result),
        (getattr(result, c).query("variable == 'X'") for c in CURVES),
    )
    if case.below and len(density):
        half = (density.x.iloc[1] - density.x.iloc[0]) / 2
        truth = (case.below(density.x + half) - case.below(density.x - half)) / (2 * half)
        answer["density"] = ((density.low <= truth) & (truth <= density.high)).mean()
    if case.spectrum and len(spectrum):
        answer["spectrum"] = case.spectrum(spectrum.frequency).between(spectrum.low, spectrum.high).mean()
    return answer


def _from_summary(result: Any) -> dict[str, Any]:
    line = result.summary.set_index("variable").loc["answer"]
    step_errors = [error for error in (line.step_error, line.step_error_std_error) if not math.isnan(error)]
    return _judgement(line, result.warnings) | {
        "value": float(line["mean"]),
        "stated_error": math.hypot(line.std_error, *step_errors),
        "steps": int(line.get("steps", 0)),
    }


def _estimate(case: Case, keys: dict[str, Any]) -> dict[str, Any]:
    result = rtes.estimate(case.model, tolerance=case.tolerance, **keys)
    line = result.estimate.iloc[0]
    return _judgement(line, result.warnings) | {
        "value": float(line.value),
        "stated_error": float(line.rmse),
        "steps": int(max(result.levels.steps, default=0)),
    }


def _judgement(line: Any, warned: Sequence[str]) -> dict[str, Any]:
    """For a version of rtes that gives no verdict, an answer is sound if nothing is said against it."""
    unchallenged = not warned and line.get("converged", True)
    return {
        "verdict": str(line.get("verdict", "sound" if unchallenged else "unresolved")),
        "scheme": str(line.scheme),
        "warning": warned[0] if warned else "",
    }
