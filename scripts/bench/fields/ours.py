"""rtes's side, through its public functions."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import rtes
from fields.ways import Problem, Sample
from rtes.results.result import record_of
from rtes.runs.result import Result

REFERENCE_LEVEL = 5  # 32 times as fine, as for the peer


class Ours:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.compiling = 0.0

    def sample(self, options: dict[str, Any], steps: int, paths: int, seed: int) -> Sample:
        return self._simulate(options, steps=steps, runs=paths, seed=seed)

    def timer(
        self, options: dict[str, Any], steps: int, paths: int, seed: int, cores: int
    ) -> Callable[[], Sample]:
        return lambda: self._simulate(options, steps=steps, runs=paths, seed=seed, threads=cores)

    def strong_error(self, options: dict[str, Any], steps: int, paths: int, seed: int) -> float:
        result = rtes.convergence(
            self.problem.model,
            base_steps=steps,
            levels="0..1",
            reference_level=REFERENCE_LEVEL,
            reference_exact="exact" in self.problem.model,
            norms=[2],
            runs=paths,
            seed=seed,
            **options,
        )
        self._seconds(result)  # a simulation shares its kernel
        return float(result.errors.error[result.errors.level == 0].iloc[0])

    def estimate(self, seed: int, cores: int) -> tuple[Sample, Any]:
        """A whole call that is told only the tolerance, with its row of the table `estimate`."""
        problem, start = self.problem, perf_counter()
        result = rtes.estimate(
            problem.model, quantity=problem.quantity, tolerance=problem.tolerance, seed=seed, threads=cores
        )
        seconds, row = (
            perf_counter() - start - record_of(result)["seconds"]["compile"],
            result.estimate.iloc[0],
        )
        self._seconds(result)
        return Sample(float(row.value), float(row.std_error), seconds), row

    def _simulate(self, options: dict[str, Any], **sizes: Any) -> Sample:
        problem = self.problem
        result = rtes.simulate(
            problem.model, quantity=problem.quantity, verify=False, saves=1, keep=0, **options, **sizes
        )
        values = result.terminal["quantity"]  # in which a path that diverged still counts
        return Sample(
            float(values.mean(skipna=False)), float(values.sem(skipna=False)), self._seconds(result)
        )

    def _seconds(self, result: Result) -> float:
        seconds = record_of(result)["seconds"]
        self.compiling = max(self.compiling, seconds["compile"])
        return seconds["simulate"]
