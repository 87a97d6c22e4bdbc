"""What the judge found of one method with one number of steps."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rtes.model.quadrature import Array
from rtes.results.answers import COARSE, SOUND, UNRESOLVED
from rtes.studies.judge.comparison import Comparison
from rtes.studies.judge.demands import Demand
from rtes.studies.judge.error import CONFIDENCE, Error, gravest
from rtes.studies.judge.samples import Sampler
from rtes.studies.summaries import quietly

REFUTATION = 6  # standard errors, which one of a curve's hundreds of points hardly passes by chance
SMALL_ERROR = 0.25  # of a value's size


@dataclass(frozen=True)
class Assessment:
    """The arrays are by statistic and variable."""

    comparison: Comparison
    error: Error
    allowed: Array
    demand: Demand
    is_sampled: bool  # by enough paths that one more would hardly matter
    unseen: str | None  # the key of a term that the grids could all miss
    is_contradicted: bool = False  # by the unrelated grid
    diverged: Sampler | None = None

    @property
    def steps(self) -> int:
        return self.comparison.steps

    @cached_property
    @quietly
    def _is_refuted(self) -> Any:
        shown = np.abs(self.error.bias) - REFUTATION * self.error.noise
        return self.demand.guards & (shown > self.allowed)

    @cached_property
    def decides(self) -> Any:
        return self.demand.decides | self._is_refuted

    @cached_property
    def verdicts(self) -> Any:
        found = self.error.verdicts(self.allowed)
        found = np.where(self._is_refuted, COARSE, found)
        is_earned = self.is_sampled and not self.unseen and not self.diverged
        return np.where(
            self.demand.counts, found if is_earned else np.where(found == SOUND, UNRESOLVED, found), SOUND
        )

    @cached_property
    def verdict(self) -> str:
        """On the values that decide."""
        return gravest(self.verdicts[self.decides])

    @cached_property
    @quietly
    def excess(self) -> Array:
        """The bound on each error that decides, over what is allowed."""
        ratio = np.where(self.error.upper == 0, 0, self.error.upper / self.allowed)
        return np.where(self.decides, np.nan_to_num(ratio, nan=math.inf, posinf=math.inf), 0)

    @property
    def worst(self) -> tuple[int, int]:
        """Which statistic of which variable. A mean comes before a deviation."""
        ranks = np.where(self.decides & (self.verdicts == self.verdict), self.excess, -1)
        statistic = 0 if ranks[0].max() >= 0 else 1
        return statistic, int(ranks[statistic].argmax())

    @property
    @quietly
    def is_near(self) -> bool:
        """Whether the errors are so small that they fall as their order says."""
        size = np.hypot(*self.comparison.sample.values[0])
        return self.verdict == SOUND or bool(
            np.all((np.abs(self.error.bias) <= SMALL_ERROR * size)[self.decides])
        )

    @property
    def varies(self) -> bool:
        """Whether the sample has met what makes each value random."""
        return bool(np.all(self.comparison.spread[0][self.decides[0] & self.demand.is_random] > 0))

    @property
    def is_noisy(self) -> bool:
        """Whether it is the measurement's noise that stands in the way."""
        own = self.comparison.witness_error + self.comparison.own_error
        is_open = self.verdict == UNRESOLVED and not (self.is_contradicted or self.unseen)
        return is_open and bool(CONFIDENCE * own.noise[self.worst] > own.doubt[self.worst])

    @property
    def is_only_hidden(self) -> bool:
        """Whether nothing speaks against the method, and any other would be as hard to clear."""
        own, witness = self.comparison.own_error.noise, self.comparison.witness_error.noise
        is_fair = own[self.worst] <= witness[self.worst] and self.error.lower[self.worst] < 0
        return self.is_noisy and self.is_near and bool(is_fair)
