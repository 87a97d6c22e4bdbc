"""A few paths on a far finer grid, which shares next to no times with the others."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rtes.engine import LANES, Engine, Grid
from rtes.methods.method import Method
from rtes.model.quadrature import Array
from rtes.studies.judge.error import CONFIDENCE
from rtes.studies.judge.samples import GLIMPSES, Sample, Sampler
from rtes.studies.judge.subject import Subject
from rtes.studies.summaries import quietly

FAMILY = -2  # of random streams, apart from the comparisons' and every run's own
UNRELATED_FINER = 8
PRIMES = 67, 71  # its steps are one of these times a power of two. Both are a little above such a power
# Its fewest steps, with noise and without. Noise brings paths to a narrow zone on any grid.
FEWEST_STEPS = {True: 2**14, False: 2**17}
# Standard errors by which it must differ to get more paths, and to be believed. Few paths aren't normal.
SUSPICION, CONTRADICTION = 2.5, 5
FOLLOWING_GLIMPSES = 256  # enough to follow a state that has no noise
FEWEST_NETWORKS = 4  # runs, of which a spread can still be taken
GROWTH, MOST_PATHS = 4, 1024
MOST_PARTING = 3  # times that on the nested grids. Even paths that converge at order 1/8 stay below it


def first_paths(size: int) -> int:
    """A network's units meet what a grid misses as separate paths would, so it needs fewer."""
    return max(FEWEST_NETWORKS, LANES // size)


def unrelated_steps(steps: int, is_random: bool) -> tuple[int, int]:
    """Of the far finer grid, and of one with about `steps` that takes the same noise."""
    prime = next((prime for prime in PRIMES if steps % prime), PRIMES[0])
    fine, coarse = (
        prime << max(0, math.ceil(math.log2(least / prime)))
        for least in (max(UNRELATED_FINER * steps, FEWEST_STEPS[is_random]), steps)
    )
    return fine, coarse


class Unrelated(Sampler):
    def __init__(self, subject: Subject, engine: Engine, witness: Method, steps: tuple[int, int]) -> None:
        grids = [Grid(steps[0], witness, UNRELATED_FINER), Grid(steps[1], witness)]
        self.glimpses = GLIMPSES if subject.demand.is_random.all() else FOLLOWING_GLIMPSES
        self.first_paths = max(engine.group_runs, first_paths(subject.model.size))
        super().__init__(engine, grids, subject.seed, FAMILY, subject.runner, subject.task)
        self.decides = subject.demand.decides

    def _is_settled(self, is_open: Any) -> bool:
        """If not, it has taken more paths."""
        if self.sample.paths >= MOST_PATHS * self.first_paths // LANES or not (
            self.plan.streams and np.any(is_open & self.decides)
        ):
            return True
        self.grow(GROWTH * self.sample.paths)
        return False

    @quietly
    def misses(self, limit: Array, noise: Array, spread: Array) -> Array:
        """By how much more than chance. `limit` has this `noise`, and each path this `spread` about it."""
        while True:
            own_noise = np.maximum(self.sample.alone(0), spread) / math.sqrt(self.sample.paths)
            gap, chance = np.abs(self.sample.values[0] - limit), np.hypot(own_noise, noise)
            if self._is_settled(
                (gap > SUSPICION * chance) & (gap <= CONTRADICTION * chance) & (own_noise > noise)
            ):
                return np.maximum(gap - CONTRADICTION * chance, 0)

    @quietly
    def hidden(self, nested: Sample) -> Array:
        """By variable: how far its paths part, where that is far more than on the nested grids, or else 0.

        Those have then missed something. This shows on far fewer paths than a change of the mean does.
        """
        while True:
            parting, single = self.sample.parting
            expected = (MOST_PARTING * nested.parting[0]) ** 2 + CONFIDENCE * single**2 / nested.paths
            is_suspect = parting**2 > expected
            is_sure = parting**2 - CONFIDENCE * parting * single / math.sqrt(self.sample.paths) > expected
            if self._is_settled(is_suspect & ~is_sure):
                return np.where(is_sure, parting, 0)
