"""Statistics of a block of paths that merge with those of the next, so that no study holds all its paths.

The paths are the last axis.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from rtes.limits import SCRAMBLES
from rtes.model.quadrature import Array, gauss_legendre
from rtes.results.answers import Z_95

STRAY_PATHS = 2  # that all scrambles may miss alike, so that their spread doesn't show it

# Diverged paths are meant to make a statistic inf or NaN.
quietly = np.errstate(all="ignore")


def merge_moments(first: Array, second: Array) -> Array:
    """The updates of Chan, Golub and LeVeque (1983) and of Pébay (2008)."""
    count, gap = first[0] + second[0], second[1] - first[1]
    a, b = first[0] / count, second[0] / count
    between = count * a * b * gap**2
    merged = first + second
    merged[1] = first[1] + b * gap
    merged[2] += between
    if len(merged) > 3:
        merged[3] += between * gap * (a - b) + 3 * gap * (a * second[2] - b * first[2])
        merged[4] += between * gap**2 * (a * a - a * b + b * b) + 4 * gap * (a * second[3] - b * first[3])
        merged[4] += 6 * gap**2 * (a * a * second[2] + b * b * first[2])
    return merged


@dataclass(frozen=True)
class Moments:
    """A view of what `engine.moments` returns."""

    sums: Array

    @property
    def count(self) -> int:
        return int(self.sums[0].flat[0])

    @property
    def mean(self) -> Array:
        return self.sums[1]

    @property
    @quietly
    def variance(self) -> Array:
        return self.sums[2] / (self.sums[0] - 1)

    @property
    def std_error(self) -> Array:
        return np.sqrt(self.variance / self.sums[0])

    @property
    @quietly
    def skewness(self) -> Array:
        return np.sqrt(self.sums[0]) * self.sums[3] / self.sums[2] ** 1.5

    @property
    @quietly
    def kurtosis(self) -> Array:
        return self.sums[0] * self.sums[4] / self.sums[2] ** 2


@cache
def student_quantile(freedom: float) -> float:
    """At 97.5%. Loading SciPy for it would add a twentieth to a short command's time."""
    if freedom < 1:
        return math.nan
    nodes, weights = gauss_legendre(48)

    def density(angle: Array | float) -> Array:  # of θ, where t = √freedom·tan θ
        return np.exp((freedom - 1) / 2 * np.log1p(-(np.sin(angle) ** 2)))

    def mass(angle: float) -> float:
        return angle * float(weights @ density(angle * nodes))

    wanted, angle = 0.95 * mass(min(math.pi / 2, 12 / math.sqrt(freedom))), 0.0
    for _ in range(12):  # Newton's method, which climbs steadily since the mass is concave
        angle += (wanted - mass(angle)) / float(density(angle))
    return math.sqrt(freedom) * math.tan(angle)


def by_scramble(sample: Array) -> Array:
    """The counts and the sums of each scramble's paths, in a block that begins with the first scramble."""
    counts = np.bincount(np.arange(sample.shape[-1]) % SCRAMBLES, minlength=SCRAMBLES)
    padded = np.concatenate([sample, np.zeros((*sample.shape[:-1], -sample.shape[-1] % SCRAMBLES))], axis=-1)
    sums = padded.reshape(*sample.shape[:-1], -1, SCRAMBLES).sum(axis=-2)
    return np.array([np.broadcast_to(counts, sums.shape), sums])


@quietly
def scramble_error(sums: Array, paths: Moments) -> Array:
    """The standard error of the mean of all. Scrambles can agree exactly on a count, and all be one off."""
    between = np.std(sums[1] / sums[0], axis=-1, ddof=1) / math.sqrt(SCRAMBLES)
    return np.hypot(between, STRAY_PATHS * reach_of(np.sqrt(paths.variance), paths.skewness) / paths.count)


def reach_of(deviation: Any, skewness: Any) -> Any:
    """How far one path can stray."""
    return deviation * np.fmax(1, np.abs(skewness))


def wilson_interval(share: Any, runs: float) -> tuple[Any, Any]:
    """Unlike the normal interval, it has a width where no path, or every path, was counted."""
    pull = Z_95**2 / runs
    centre, margin = share + pull / 2, np.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return (centre - margin) / (1 + pull), (centre + margin) / (1 + pull)


@quietly
def covariance(sample: Array) -> Array:
    """Of variables on the last axis but one: a row of counts, one of means, then sums of central products."""
    mean = sample.mean(axis=-1, keepdims=True)
    products = np.einsum("...ik,...jk->...ij", sample - mean, sample - mean)  # BLAS would vary with threads
    means = mean.swapaxes(-1, -2)
    return np.concatenate([np.full_like(means, sample.shape[-1]), means, products], axis=-2)


def merge_covariance(first: Array, second: Array) -> Array:
    merged, gap = first + second, second[..., 1:2, :] - first[..., 1:2, :]
    share = second[..., :1, :] / merged[..., :1, :]
    merged[..., 1:2, :] = first[..., 1:2, :] + share * gap
    merged[..., 2:, :] += first[..., :1, :] * share * gap * gap.swapaxes(-1, -2)
    return merged
