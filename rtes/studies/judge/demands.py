"""What a study asks of its steps: which values count, and how much error each is allowed."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from rtes.expressions.graph import Expr
from rtes.model.equation import Model
from rtes.model.quadrature import Array
from rtes.model.randomness import random_variables
from rtes.studies.judge.comparison import Comparison
from rtes.studies.summaries import quietly

ALLOWED_SHARE = 1e-3  # of a value, where that is more than its sampling error
SHARE_OF_PEAK = 0.1  # stands for the size of a value that is 0 but for its error
SHARE_OF_RECENT = 1e-6  # so that the rounding in a value that has just come to 0 is no error
SHARE_OF_TOLERANCE = 0.85  # for the bound on a bias: it leaves the variance a quarter of the square
FEWEST_RUNS, MOST_RUNS = 32, 1e30  # the second keeps sums of work finite where a grid has blown up


class Demand(ABC):
    """The arrays are by statistic (mean, deviation) and variable (the states, then the quantities)."""

    least_runs: int = FEWEST_RUNS
    suits_euler = True  # whether the usual scheme may be the cheapest, where the search began with another
    guards: Any = False  # values that don't decide, unless they are shown to be coarse
    patience: float  # measuring may take this many times the run's work. Past that, more steps are the proof

    def __init__(self, model: Model, quantities: Mapping[str, Expr]) -> None:
        self.is_random = np.array(random_variables(model, quantities.values()))
        is_state = np.arange(len(self.is_random)) < len(model.states)
        # A quantity's answer is its mean. Where there should be no spread, any that there is is error.
        self.counts: Any = np.array([np.ones_like(is_state), is_state | ~self.is_random])
        self.decides: Any = self.counts & (~is_state if quantities else is_state)

    @abstractmethod
    def allowed(self, comparison: Comparison, limit: Array) -> Array:
        """`limit` is what the values would be with no step error."""

    @abstractmethod
    def runs(self, comparison: Comparison) -> float:
        """That the answer itself takes."""


class WithinSampling(Demand):
    """A simulation's."""

    patience = 2  # where doubling the steps, which halves the measuring, costs the same

    def __init__(self, model: Model, quantities: Mapping[str, Expr], runs: int) -> None:
        super().__init__(model, quantities)
        # By variable: how many times smaller Sobol points make the error of a mean.
        self.gains: Array | float = 1.0
        self._runs, self.least_runs = runs, runs if model.is_random else 1

    @quietly
    def allowed(self, comparison: Comparison, limit: Array) -> Array:
        peak, recent = comparison.sample.summary["sizes"]
        gains = np.array(np.broadcast_arrays(self.gains, 1.0)).reshape(2, -1)
        size = np.minimum(np.abs(limit), np.abs(comparison.sample.values[0]))
        size = np.where(comparison.vanishes, np.maximum(size[0], SHARE_OF_PEAK * peak), size)
        floor = ALLOWED_SHARE * np.maximum(size, SHARE_OF_RECENT * recent) + np.finfo(float).tiny
        return np.where(
            self.is_random, np.maximum(comparison.spread / math.sqrt(self._runs) / gains, floor), floor[0]
        )

    def runs(self, comparison: Comparison) -> float:
        return self.least_runs


class WithinTolerance(Demand):
    """An estimate's. Half of the squared tolerance goes to the variance, unless the bias leaves less."""

    patience = 0.5  # so that all the grids that are tried take no more than the answer

    def __init__(self, model: Model, quantities: Mapping[str, Expr], tolerance: float) -> None:
        super().__init__(model, quantities)
        self.tolerance, self.half = tolerance, tolerance / math.sqrt(2)

    def allowed(self, comparison: Comparison, limit: Array) -> Array:
        return np.full_like(limit, SHARE_OF_TOLERANCE * self.tolerance)

    @quietly
    def runs(self, comparison: Comparison) -> float:
        spreads = np.nan_to_num(comparison.value[1][self.decides[0] & self.is_random], posinf=0)
        return float(np.clip((spreads.max() / self.half) ** 2, FEWEST_RUNS, MOST_RUNS)) if spreads.size else 1
