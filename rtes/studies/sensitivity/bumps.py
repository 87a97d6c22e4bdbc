"""Choosing how far to move an input: as far as leaves the quotient's bias small beside its noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtes.errors import InputError
from rtes.model.quadrature import Array
from rtes.studies.judge.demands import ALLOWED_SHARE
from rtes.studies.judge.error import CONFIDENCE, SIGNIFICANCE, Error
from rtes.studies.sensitivity.inputs import Input
from rtes.studies.summaries import Moments, quietly

FIRST_BUMP, LEAST_BUMP = 1 / 8, 1e-9  # of the input's size. Below the second, rounding takes over
MOST_DELAY_STEPS = 2**16  # that a pilot takes to resolve a delay's bump
WIDER = 3  # the second bump, against which the first is measured
SHARE_OF_ALLOWED = 0.5  # that the bump's bias may take
BENDING = 0.25  # of the second derivative, by which the two bumps may disagree on it
ROUNDING = 1e-12  # of a quantity

# Of the values at 0, ±δ and ±3δ, in units of δ: a value, two slopes' difference, and so on.
VALUE, SLOPE, BIAS, SECOND, MISFIT = range(5)
_OFFSETS = np.array([0, 1, -1, WIDER, -WIDER])
_SLOPES = np.array([[0, 1, -1, 0, 0], np.array([0, 0, 0, 1, -1]) / WIDER]) / 2
_SECONDS = np.array([[-2, 1, 1, 0, 0], np.array([-2, 0, 0, 1, 1]) / WIDER**2])
_WEIGHTS = np.array(
    [
        [1, 0, 0, 0, 0],
        _SLOPES[0],
        (_SLOPES[1] - _SLOPES[0]) / (WIDER**2 - 1),
        _SECONDS[0],
        _SECONDS[1] - _SECONDS[0],
    ]
)


@dataclass(frozen=True)
class Bump:
    """The arrays are by quantity."""

    size: float
    bias: Error
    slope: Array
    spread: Array  # of one run's quotient
    floor: Array  # below which an error is rounding


@quietly
def find_bump(moved: Input, runs: int, pilot: Callable[[Array, Array], Moments], unit: float) -> Bump | str:
    """Or why there is none. `pilot` takes the amounts, and the weights of their values.

    With a `unit`, the bump is that over a power of two.
    """
    scale, cause = abs(moved.value) or 1, "no bump is small enough for the quantity to follow it smoothly"
    size, least = FIRST_BUMP * scale, max(LEAST_BUMP * scale, unit / MOST_DELAY_STEPS)
    while (size := unit * 2.0 ** min(0, math.floor(math.log2(size / unit))) if unit else size) >= least:
        try:
            found = pilot(size * _OFFSETS, _WEIGHTS / size ** np.array([0, 1, 1, 2, 2])[:, None])
        except InputError as error:
            size, cause = size / 4, f"it can't be moved both ways: {str(error).splitlines()[0]}"
            continue
        mean, noise, spread = found.mean, found.std_error, np.sqrt(found.variance[SLOPE])
        floor = ROUNDING * np.abs(mean[VALUE]) / size
        allowed = (
            SHARE_OF_ALLOWED * np.maximum(spread / math.sqrt(runs), ALLOWED_SHARE * np.abs(mean[SLOPE]))
            + floor
        )
        # A bump that is far too large can leave both slopes near 0, but not both second derivatives alike.
        is_bent = (
            np.abs(mean[MISFIT])
            > BENDING * np.abs(mean[SECOND]) + SIGNIFICANCE * noise[MISFIT] + floor / size
        )
        is_bent &= np.abs(mean[SECOND]) * size > allowed
        excess = (np.abs(mean[BIAS]) + CONFIDENCE / 2 * noise[BIAS]) / allowed
        is_hidden = np.abs(mean[BIAS]) <= noise[BIAS]  # a smaller bump wouldn't show it either
        if np.all(np.isfinite(spread) & ~is_bent & ((excess <= 1) | is_hidden | (allowed == 0))):
            return Bump(size, Error(mean[BIAS], noise[BIAS], 0 * spread), mean[SLOPE], spread, floor)
        if not np.isfinite(mean[VALUE]).all():
            return "the quantity is not finite on some paths"
        size /= float(
            np.clip(math.sqrt(np.nan_to_num(excess, nan=16).max()) * 1.1, 2 if is_bent.any() else 1.4, 8)
        )
    return cause
