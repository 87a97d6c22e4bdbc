"""A measured error, and the verdict on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtes.model.quadrature import Array
from rtes.results.answers import COARSE, SOUND, UNRESOLVED
from rtes.studies.summaries import quietly

CONFIDENCE = 2  # standard errors, for a one-sided bound at 97.7%
SIGNIFICANCE = 3  # standard errors, past which an error is not put down to chance
# A fitted order is kept within these. Below the first, all further differences have no useful bound;
# above the second, which no scheme here passes, two errors have cancelled by chance.
SLOWEST_ORDER, FASTEST_ORDER = 0.1, 2
TAIL_DOUBT = 0.5  # the share of what is extrapolated past the finest grid that may be wrong


@dataclass(frozen=True)
class Error:
    """Arrays of one shape. The true error is `bias`, give or take the other two."""

    bias: Array
    noise: Array  # the standard error of `bias`
    doubt: Array  # how far the extrapolation may be off, which more paths wouldn't change

    def __add__(self, other: Error) -> Error:
        return Error(self.bias + other.bias, np.hypot(self.noise, other.noise), self.doubt + other.doubt)

    def __mul__(self, factor: Array | float) -> Error:
        return Error(self.bias * factor, self.noise * factor, self.doubt * factor)

    def at(self, place: Any) -> Error:
        return Error(self.bias[place], self.noise[place], self.doubt[place])

    def where(self, wanted: Any, other: Error) -> Error:
        pairs = zip((self.bias, self.noise, self.doubt), (other.bias, other.noise, other.doubt), strict=True)
        return Error(*(np.where(wanted, own, others) for own, others in pairs))

    @property
    def uncertainty(self) -> Array:
        return np.hypot(self.noise, self.doubt)

    @property
    def upper(self) -> Array:
        return np.abs(self.bias) + CONFIDENCE * self.noise + self.doubt

    @property
    def lower(self) -> Array:
        """Passed by chance in one of a hundred runs at most, however many numbers are compared."""
        margin = max(SIGNIFICANCE, math.sqrt(2 * math.log(50 * self.bias.size)))
        return np.abs(self.bias) - margin * self.noise - self.doubt

    @quietly
    def verdicts(self, allowed: Array | float) -> Any:
        """NaN fails every comparison, and so is unresolved."""
        is_known = np.isfinite(self.upper) & np.isfinite(allowed)
        cases = [is_known & (self.upper <= allowed), is_known & (self.lower > allowed)]
        return np.select(cases, [SOUND, COARSE], UNRESOLVED)


def gravest(verdicts: Any) -> str:
    return next((verdict for verdict in (COARSE, UNRESOLVED) if np.any(verdicts == verdict)), SOUND)


@quietly
def fitted_order(coarser: Error, finer: Error, presumed: float) -> Array:
    """From the changes that two halvings of the step make. It is `presumed` unless they show otherwise."""
    fitted = np.log2(np.abs(coarser.bias / finer.bias))
    noise = np.maximum(
        finer.noise, coarser.noise / 2**FASTEST_ORDER
    )  # a sample can miss the paths that differ
    margin = CONFIDENCE * np.hypot(coarser.noise / coarser.bias, noise / finer.bias) / math.log(2)
    order = np.fmin(np.fmax(presumed, fitted - margin), fitted + margin)
    return np.clip(order, SLOWEST_ORDER, FASTEST_ORDER)


@quietly
def tightest(measurements: Sequence[Error]) -> Error:
    """Of one error, from the finest grids on. One counts only if no finer one shows more."""
    best = measurements[0]
    for i, own in enumerate(measurements[1:], 1):
        is_better = (own.uncertainty < best.uncertainty) & (own.upper < best.upper)
        for finer in measurements[:i]:
            is_better &= np.abs(finer.bias) + finer.doubt - CONFIDENCE * finer.noise <= own.upper
        best = own.where(is_better, best)
    return best
