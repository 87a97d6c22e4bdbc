"""The weak errors of the quantities, and the order at which they fall."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rtes.results.task import Summary
from rtes.studies.convergence.rates import (
    CLEAR_OF_NOISE,
    CLEAR_OF_REFERENCE,
    FEWEST_WEAK_LEVELS,
    Distances,
    longest_stretch,
)
from rtes.studies.reporting import named
from rtes.studies.summaries import Moments, quietly


class WeakErrors:
    """Arrays are by level and quantity."""

    @quietly
    def __init__(
        self, summary: Summary, names: Sequence[str], levels: Sequence[int], rounding: float
    ) -> None:
        """`rounding` is the share of a mean that may be lost to it."""
        self.names, self.levels, self.moments = list(names), levels, Moments(summary["quantity"])
        (mean, _, self.error), self.sizes = (
            self.moments.mean,
            list(map(Distances.from_means, summary["weak"])),
        )
        self.reference_error = summary["weak"][:, 1, -1]
        size, floor = np.abs(self.error), rounding * np.abs(mean)
        self.is_clear = size > np.maximum(CLEAR_OF_NOISE * self.moments.std_error[2], floor)
        self.spoiled = ~(size >= CLEAR_OF_REFERENCE * np.abs(self.reference_error)) & np.isfinite(size)
        usable = self.is_clear & ~self.spoiled & np.isfinite(size)
        self.fitted = np.array(list(map(longest_stretch, self.error.T, usable.T))).T

    def by_level(self) -> dict[str, Any]:
        (mean, difference, error), (std_error, _, error_std_error) = self.moments.mean, self.moments.std_error
        columns = {
            "quantity": np.array(self.names),
            "mean": mean,
            "std_error": std_error,
            "difference_mean": difference,
            "difference_variance": self.moments.variance[1],
            "error": error,
            "error_std_error": error_std_error,
            "reference_error": self.reference_error,
            "spoiled": self.spoiled,
            "fitted": self.fitted,
        }
        return {key: np.broadcast_to(column, error.shape).ravel() for key, column in columns.items()}

    def rates(self) -> dict[str, Any]:
        every = range(len(self.levels))
        fits = [
            s.select(every).order(self.levels, 0, own)
            for s, own in zip(self.sizes, self.fitted.T, strict=True)
        ]
        rate, low, high = np.array(fits).T
        return {
            "quantity": self.names,
            "rate": rate,
            "low": low,
            "high": high,
            "levels": self.fitted.sum(axis=0),
        }

    def notes(self) -> Iterator[str]:
        for name, fitted, clear in zip(self.names, self.fitted.T, self.is_clear.T, strict=True):
            if not fitted.any():
                is_noise = clear.sum() < FEWEST_WEAK_LEVELS <= len(clear)
                remedy = (
                    "More runs or coarser levels" if is_noise else "More levels or a higher reference.level"
                )
                yield (
                    f"No weak order is fitted for {named(name)}: that takes {FEWEST_WEAK_LEVELS} levels in a "
                    f"row whose error stands clear of the noise and the reference's. {remedy} may give them."
                )
