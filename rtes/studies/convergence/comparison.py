"""The task of a convergence study: distances from each level to the reference, and between levels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rtes.engine import LANES, Engine, Grid, Paths, moments
from rtes.model.quadrature import Array
from rtes.results.task import Block, Summary
from rtes.studies.sampling import HEALTH, Sampling, even_saves
from rtes.studies.summaries import covariance, merge_covariance, merge_moments

MOST_SHARED_TIMES = 256
MOST_NETWORK_VALUES = 2**20  # saved for each level, of the runs that go through a kernel together


def distance(a: Array, b: Array) -> Array:
    """Euclidean, with the states on the last axis but one."""
    gap = a - b
    return np.abs(gap[..., 0, :]) if gap.shape[-2] == 1 else np.sqrt(np.einsum("...ij,...ij->...j", gap, gap))


def _powers(gap: Array, norms: Sequence[float]) -> Iterator[Array]:
    power, last = gap, 1.0
    for p in norms:
        if p != last:
            power = power * gap if p == last + 1 else gap**p
        last = p
        yield power


class Comparison(Sampling):
    """Track 0 is the reference. `listed` are the tracks that the user asked for, from coarse to fine.

    `check` is the reference's method on a coarser grid. Its distances come after all the others.
    """

    merges = HEALTH | {
        "over_time": np.add,
        "size": np.add,
        "at_end": merge_covariance,
        "quantity": merge_moments,
        "weak": merge_covariance,
    }

    def __init__(
        self,
        engine: Engine,
        reference: Grid,
        listed: Sequence[Grid],
        pairs: Sequence[tuple[Grid, Grid]],
        check: Grid | None,
        seed: int,
        runs: int,
        norms: Sequence[float],
    ) -> None:
        wanted = [*listed, *(grid for pair in pairs for grid in pair), *filter(None, [check])]
        grids = sorted(dict.fromkeys(wanted), key=lambda grid: -grid.steps)
        values = LANES * engine.model.size * len(engine.model.states)
        self.times = (
            min(MOST_SHARED_TIMES, max(1, MOST_NETWORK_VALUES // values))
            if engine.model.network
            else MOST_SHARED_TIMES
        )
        stride = reference.steps // grids[-1].steps
        saves = [stride * step for step in even_saves(grids[-1].steps, self.times)]
        super().__init__(engine, engine.plan([reference, *grids], seed), range(runs), saves)
        self.norms, self.grids = norms, [reference, *grids]
        self.listed = [1 + grids.index(grid) for grid in listed]
        self.pairs = [(1 + grids.index(a), 1 + grids.index(b)) for a, b in pairs]
        self.check = 1 + grids.index(check) if check else 0

    def identity(self) -> Any:
        return self.norms, self.listed, self.pairs, self.check

    def values_per_path(self) -> int:
        # From the reference alone, so that another level changes no block, and so no bit of a sum.
        return 4 * self.rows * self.size * min(self.plan.fine_steps, self.times)

    def summarize(self, paths: Paths, runs: range) -> Block:
        saved, final = paths.each.saved, paths.each.saved[:, -1]
        over_time = [
            [power.sum(axis=-1) for power in _powers(distance(saved[track, 1:], saved[0, 1:]), self.norms)]
            for track in self.listed
        ]
        compared = [*((track, 0) for track in self.listed), *self.pairs, (self.check, 0)]
        at_end = np.array([distance(final[a], final[b]) for a, b in compared])
        sizes = np.abs(saved[0, :: max(1, len(self.saves) // 8)])
        summary: Summary = self.health(paths, runs) | {
            "over_time": np.array(over_time) / self.size,
            "at_end": covariance(paths.by_run(np.array(list(_powers(at_end, self.norms))))),
            "size": np.array(np.where(np.isfinite(sizes), sizes, 0).max(axis=(0, 1)).sum() / self.size),
        }
        if self.named_quantities:
            values = self.quantities(paths)
            listed = values[self.listed]
            changes = np.diff(listed, axis=0, prepend=np.nan)
            summary["quantity"] = moments(np.array([listed, changes, listed - values[0]]))
            summary["weak"] = covariance((values[[*self.listed, self.check]] - values[0]).swapaxes(0, 1))
        return Block(summary)
