"""Every family by name, and the case that a name and a seed stand for."""

import zlib
from collections.abc import Callable

import numpy as np

from . import (
    barriers,
    cheap_means,
    derivatives,
    disguised,
    forcing,
    linear,
    long_run,
    mixtures,
    narrow,
    networks,
    nonlinear,
)
from .case import Case

FAMILIES: dict[str, Callable[[np.random.Generator], Case]] = {
    family.__name__: family
    for theme in (
        *(linear, forcing, narrow, nonlinear, barriers, mixtures, disguised),
        *(networks, long_run, derivatives, cheap_means),
    )
    for family in theme.FAMILIES
}


def make_case(family: str, seed: int) -> Case:
    return FAMILIES[family](np.random.default_rng([zlib.crc32(family.encode()), seed]))


def noise_seed(family: str, seed: int) -> int:
    """The seed for rtes. Families with the same noise would be lucky or unlucky together."""
    return zlib.crc32(f"{family} {seed}".encode())
