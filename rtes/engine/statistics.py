"""Compiled moments of samples."""

import ctypes

import numpy as np

from rtes.engine.cache import RUNTIME, address_of
from rtes.engine.layout import MOMENTS
from rtes.model.quadrature import Array

_Moments = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 2, *[ctypes.c_int64] * 2)


def moments(sample: Array, with_tails: bool = False) -> Array:
    """Along the last axis: the count, the mean, and the sums of central squares (then cubes and fourths)."""
    sample = np.ascontiguousarray(sample, float)
    sums, count = np.empty((*sample.shape[:-1], MOMENTS)), sample.shape[-1]
    assert count
    put_moments = _Moments(address_of(RUNTIME, "moments"))
    put_moments(sums.ctypes.data, sample.ctypes.data, sums.size // MOMENTS, count)
    return sums.transpose(-1, *range(sums.ndim - 1))[: MOMENTS if with_tails else 3]
