"""Finding, by a trial on a few paths, a reference that is more accurate than every method of a comparison."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtes.engine import Engine, Grid, Paths, moments
from rtes.limits import MAX_STEPS
from rtes.methods.method import Method
from rtes.model.quadrature import Array
from rtes.results.task import Block, Runner
from rtes.studies.convergence.comparison import distance
from rtes.studies.convergence.rates import CHECK_LEVELS, CLEAR_OF_NOISE, CLEAR_OF_REFERENCE
from rtes.studies.convergence.study import Convergence
from rtes.studies.sampling import Sampling
from rtes.studies.schemes import accurate_methods
from rtes.studies.summaries import Moments, merge_moments, quietly

TRIAL_RUNS, TRIAL_FAMILY = 64, 2**20  # paths that no study uses, so that the choice can't favour them
WEAK_TRIAL_SHARE = 16  # a weak error takes many paths to see, so its trial has one for so many of a job's
TRIAL_MARGIN = 1.5  # for the sampling error of so few paths
MUCH_BETTER = 2  # by this factor, a method's error must be smaller to count as better
MOST_ADDED_LEVELS = 3  # each doubles the cost of every job


class _Trial(Sampling):
    """For each pair of grids: the distance between their paths, and the difference of each quantity."""

    merges = dict.fromkeys(["gaps"], merge_moments)
    refuses_bad_rates = False

    def __init__(self, study: Convergence, pairs: Sequence[tuple[Grid, Grid]], runs: int) -> None:
        grids = sorted(dict.fromkeys(grid for pair in pairs for grid in pair), key=lambda grid: -grid.steps)
        engine = Engine(study.model, [grid.method for grid in grids], study.engine.quantities)
        super().__init__(
            engine, engine.plan(grids, study.seed, TRIAL_FAMILY), range(runs), [0, grids[0].steps]
        )
        self.pairs = [(grids.index(a), grids.index(b)) for a, b in pairs]

    def identity(self) -> Any:
        return self.pairs

    def summarize(self, paths: Paths, runs: range) -> Block:
        final, values = paths.each.saved[:, -1], self.quantities(paths)
        gaps = [
            [paths.by_run(distance(final[a], final[b]) ** 2), *(values[a] - values[b])] for a, b in self.pairs
        ]
        return Block({"gaps": moments(np.array(gaps))})


def _distances(gaps: Moments) -> Array:
    return np.sqrt(np.where(np.isnan(gaps.mean[:, 0]), np.inf, gaps.mean[:, 0]))


@quietly
def _would_spoil(gaps: Moments, runs: int) -> bool:
    """The first pair is the reference's with itself. A weak error that `runs` can't resolve needs no care."""
    (own, *errors), margin = _distances(gaps), TRIAL_MARGIN * CLEAR_OF_REFERENCE
    own_weak, weak = np.abs(gaps.mean[0, 1:]), np.abs(gaps.mean[1:, 1:])
    noise = CLEAR_OF_NOISE * np.sqrt(gaps.variance[1:, 1:] / runs)
    return bool(
        np.isfinite(own)
        and (margin * own > min(errors) or np.any(margin * own_weak > np.maximum(weak, noise)))
    )


def better_reference(
    studies: Sequence[Convergence], may_stay: bool, level_is_fixed: bool, runner: Runner
) -> dict[str, Any]:
    """Its keys. There are none where the studies' own `may_stay`, and no method is much better than it."""
    first, finest = studies[0], [study.grid(study.levels[-1]) for study in studies]

    few = max(first.engine.group_runs, 2, TRIAL_RUNS // first.model.size)

    def trial(pairs: Sequence[tuple[Grid, Grid]], runs: int) -> Moments:
        return Moments(runner.run(_Trial(first, pairs, runs), "choosing the reference")["gaps"])

    def measure(pairs: Sequence[tuple[Grid, Grid]]) -> Array:
        return _distances(trial(pairs, few))

    def with_finer(grid: Grid) -> tuple[Grid, Grid]:
        return grid, replace(grid, steps=2 * grid.steps)

    if may_stay:
        rivals = [replace(grid, method=first.reference.method) for grid in finest]
        own, of_reference = measure(list(map(with_finer, [*finest, *rivals]))).reshape(2, -1)
        if np.all(of_reference <= MUCH_BETTER * own):
            return {}

    level, candidates = max(study.reference_level for study in studies), accurate_methods(first.model)
    last = level if level_is_fixed else level + MOST_ADDED_LEVELS
    method = _most_accurate(candidates, first.base_steps << max(level, CHECK_LEVELS), measure)
    while level < last and first.base_steps << level + 1 <= MAX_STEPS:
        reference = Grid(first.base_steps << max(level, CHECK_LEVELS), method)
        runs = max(few, first.runs // WEAK_TRIAL_SHARE * bool(first.engine.quantities))
        if not _would_spoil(
            trial([(grid, reference) for grid in (_coarser(reference), *finest)], runs), first.runs
        ):
            break
        level += 1
    keys = {"scheme": method.scheme.name, "taming": method.taming.name, "level": level}
    keys |= {"jump_adapted": True} if method.steps_to_events(first.model) else {}
    return {f"reference.{key}": value for key, value in keys.items()}


def _coarser(grid: Grid) -> Grid:
    return replace(grid, steps=grid.steps >> CHECK_LEVELS)


def _most_accurate(candidates: Sequence[Method], steps: int, measure: Callable[..., Array]) -> Method:
    """The first is the most trusted. Another must agree with it, since a grid can be steady and wrong."""
    grids = [Grid(steps, method) for method in candidates]
    pairs = [(_coarser(grid), grid) for grid in grids] + [(grid, grids[0]) for grid in grids]
    errors, gaps = measure(pairs).reshape(2, -1)
    errors[1:] = np.where(gaps <= MUCH_BETTER * errors[0], MUCH_BETTER * errors, np.inf)[1:]
    return candidates[int(np.argmin(errors))]
