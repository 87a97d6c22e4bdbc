"""L^p distances with their intervals, and the order at which they fall."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtes.model.quadrature import Array
from rtes.studies.summaries import quietly, student_quantile

# The reference's distance from its own method, two levels coarser, bounds its error at any order from 1/2 up.
CHECK_LEVELS = 2
CLEAR_OF_REFERENCE = 2  # times that bound: the reference moves such an error by a tenth or so at order 1/2
CLEAR_OF_NOISE = 3  # standard errors, which noise alone passes on one level in 370
FEWEST_WEAK_LEVELS = 3  # two would fit any line


@dataclass(frozen=True)
class Distances:
    """Estimates from the same paths. Their logarithms are taken as jointly normal (the delta method)."""

    values: Array
    log_covariance: Array
    quantile: float  # Student's, for 95%

    @staticmethod
    @quietly
    def from_powers(summary: Array, p: float) -> Distances:
        """From `summaries.covariance` of the distances' p-th powers."""
        count, means, products = summary[0, 0], summary[1], summary[2:]
        log_covariance = products / means / means[:, None] / (count * (count - 1) * p * p)
        values = np.where(np.isnan(means), np.inf, means ** (1 / p))
        return Distances(values, log_covariance, student_quantile(count - 1))

    @staticmethod
    @quietly
    def from_means(summary: Array) -> Distances:
        """The sizes of means, from `summaries.covariance` of their samples."""
        found = Distances.from_powers(summary, 1)
        return replace(found, values=np.abs(found.values))

    def select(self, indices: Sequence[int] | Array) -> Distances:
        chosen = np.array(indices, int)
        return Distances(self.values[chosen], self.log_covariance[np.ix_(chosen, chosen)], self.quantile)

    @property
    def relative_errors(self) -> Array:
        return np.sqrt(np.where(self.values == 0, 0, np.diag(self.log_covariance)))

    @quietly
    def interval(self) -> tuple[Array, Array]:
        factor = np.exp(self.quantile * self.relative_errors)
        return self.values / factor, self.values * factor

    @quietly
    def order(self, levels: Sequence[int], floor: float, among: Any = True) -> tuple[float, float, float]:
        """The least-squares order with its interval, from the finite distances above `floor`; else NaN."""
        usable = np.flatnonzero(np.isfinite(self.values) & (self.values > floor) & among)
        if len(usable) < 2:
            return np.nan, np.nan, np.nan
        log_steps = -np.log(2) * np.array(levels)[usable]
        centred, chosen = log_steps - log_steps.mean(), self.select(usable.tolist())
        weights = centred / np.sum(centred**2)
        order = np.sum(weights * np.log(chosen.values))
        margin = self.quantile * np.sqrt(
            np.maximum(np.einsum("i,ij,j", weights, chosen.log_covariance, weights), 0)
        )
        return order, order - margin, order + margin


def longest_stretch(errors: Array, usable: Array) -> Any:
    """The levels of the longest row of usable errors of one sign; the finest such, or none if too short."""
    signs = np.where(usable, np.sign(errors), 0)
    stretches = np.split(np.arange(len(signs)), np.flatnonzero(np.diff(signs)) + 1)
    best = max((each for each in reversed(stretches) if signs[each[0]]), key=len, default=np.empty(0))
    return np.isin(np.arange(len(signs)), best) & (len(best) >= FEWEST_WEAK_LEVELS)
