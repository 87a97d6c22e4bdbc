"""The samples of a multilevel estimate: for each level, independent paths on it and on the level below."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from rtes.engine import Engine, Grid, Paths, Plan, moments
from rtes.limits import SCRAMBLES
from rtes.results.answers import UNRESOLVED
from rtes.results.task import Block, Summary
from rtes.studies.divergence import explain_divergence
from rtes.studies.judge.comparison import at_random_times
from rtes.studies.judge.error import SIGNIFICANCE, Error
from rtes.studies.judge.judge import Judge
from rtes.studies.judge.samples import WITNESSED, Sampler
from rtes.studies.sampling import HEALTH, Sampling, first_diverged
from rtes.studies.settings import RANDOM, SOBOL
from rtes.studies.summaries import Moments, by_scramble, merge_moments, scramble_error

SCOUTING_RUNS = 64
SOBOL_FAMILIES = 1000  # so that no noise is shared with the paths that led to the choice
MISREAD = -3  # a family of random streams, apart from the levels' and the judge's
# A level shows the dynamics if the states are right to within these shares of their deviations or sizes,
# and no more than this share of its steps is split.
ROUGH_SPREAD, ROUGH_SIZE, ROUGH_CUTS = 0.5, 0.1, 0.1
SCRAMBLE_CAUTION = 1.5  # sixteen give a variance only roughly, and sampling ends when it looks small
ROUNDING = 1e-12  # a spread this small, relative to the quantity, is none


class _Differences(Sampling):
    merges = HEALTH | {"lost": np.add, "undefined": np.add, "unfinished": np.add, "quantity": merge_moments}
    merges |= {"scrambles": np.add}

    refuses_bad_rates = False  # on a coarse level they may be the step's doing

    def summarize(self, paths: Paths, runs: range) -> Block:
        diverged, sums, undefined, scrambles = self.diverged(paths).any(axis=0), [], [], []
        unfinished = np.zeros(len(self.named_quantities), int)
        if self.has_first_times:
            plain, capped = (np.isfinite(self.quantities(paths, capped)[0]) for capped in (False, True))
            unfinished = np.sum(capped & ~plain, axis=-1)
        each = self.each_quantity(paths, capped=True)  # one at a time, which stays in the processor's cache
        if diverged.any() and len(paths.final) == 1:
            each = iter(self.with_overflow(self.quantities(paths, capped=True)[0], paths, runs)[:, None])
        for values in each:
            own = moments(values[0], with_tails=True)
            difference = values[0] - values[1] if len(values) > 1 else values[0]
            sums.append([own, moments(difference, with_tails=True) if len(values) > 1 else own])
            scrambles += [by_scramble(difference)] if self.plan.sobol else []
            undefined.append(
                0 if np.isfinite(sums[-1]).all() else np.sum(~np.isfinite(difference) & ~diverged)
            )
        summary = {"quantity": np.transpose(sums), "undefined": np.array(undefined), "unfinished": unfinished}
        lost = np.array(np.count_nonzero(diverged))  # on either grid
        return Block(self.health(paths, runs) | summary | {"lost": lost, "scrambles": np.array(scrambles)})


@dataclass(frozen=True)
class Term:
    """One quantity on a rung."""

    level: int
    moments: Moments  # of the quantity, and of its difference from the level below
    share: float = 1  # of the variance of independent paths, that Sobol points leave in the mean

    @property
    def std_error(self) -> float:
        return float(self.moments.std_error[1]) * math.sqrt(self.share)

    @property
    def mean(self) -> float:
        return float(self.moments.mean[1])

    @property
    def variance(self) -> float:
        return float(self.moments.variance[1])

    @property
    def cautious_variance(self) -> float:
        """Three times the sample's where one path carries all of it, and the same where many do."""
        return self.variance * (1 + 2 * float(np.nan_to_num(self.moments.kurtosis[1])) / self.moments.count)

    @property
    def resolution(self) -> float:
        return ROUNDING * float(abs(self.moments.mean[0]) + np.sqrt(self.moments.variance[0]))


@dataclass
class Rung:
    """One term of the telescoping sum: a level less the one below, or the coarsest level alone."""

    level: int
    steps: int
    plan: Plan
    grids: list[Grid]
    family: int  # of its random streams
    summary: Summary | None = None

    @property
    def moments(self) -> Moments:
        assert self.summary is not None
        return Moments(self.summary["quantity"])

    @property
    def steps_per_run(self) -> int:
        """On both grids, until it stops."""
        lived = self.summary["lived"] / self.runs if self.summary else 1
        return math.ceil(np.sum(np.array([grid.steps for grid in self.grids]) * lived))

    def term(self, quantity: int) -> Term:
        own, share = Moments(self.moments.sums[..., quantity]), 1.0
        if self.plan.sobol and self.summary and own.std_error[1] > 0:
            error = scramble_error(self.summary["scrambles"][quantity], Moments(own.sums[:, 1]))
            share = SCRAMBLE_CAUTION * float(error / own.std_error[1]) ** 2
        return Term(self.level, own, share)

    def count(self, what: str) -> int:
        return int(self.summary[what].sum()) if self.summary else 0

    @property
    def runs(self) -> int:
        return self.moments.count if self.summary else 0

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.moments.sums).all()) and not self.count("lost")

    @property
    def first_broken(self) -> int:
        """The first quantity that isn't finite."""
        return int(np.isfinite(self.moments.sums).all(axis=(0, 1)).argmin())


class Ladder:
    """Takes samples, and keeps the account of the steps spent on them."""

    def __init__(self, judge: Judge, base_steps: int, sampling: str | None) -> None:
        self.sampling = sampling if judge.engine.takes_sobol else RANDOM
        self.judge, self.engine, self.method = judge, judge.engine, judge.method
        self.base_steps, self.seed, self.runner = base_steps, judge.subject.seed, judge.subject.runner
        self.spent = 0
        self.first_resolved = 0  # the level from which on pieces shrink with the steps
        self._misread: dict[int, Sampler] = {}
        self._rungs: dict[tuple[int, bool, bool], Rung] = {}

    def grid(self, level: int) -> Grid:
        refinement = 2 ** max(0, level - self.first_resolved) if self.method.taming.splits else 1
        return Grid(self.base_steps << level, self.method, refinement)

    def shows_dynamics(self, level: int) -> bool | None:
        """Whether the states' law is roughly right on this level. None if even finer paths diverge."""
        steps, states = self.base_steps << level, len(self.engine.model.states)
        sampler = self.judge.sampler(steps)
        if not sampler.diverged.any() and self.judge.compare(steps).pieces < 2 * steps:
            sampler.grow(SCOUTING_RUNS / self.engine.model.size)
        if sampler.diverged.any():
            return None if sampler.diverged[WITNESSED].any() else False
        found = self.judge.compare(steps)
        error, (mean, deviation), peak = found.witness_error + found.own_error, found.value, found.peak
        roughly = np.maximum(
            ROUGH_SPREAD * deviation, ROUGH_SIZE * np.maximum(np.abs(mean), ROUGH_SIZE * peak)
        )
        is_off = np.abs(error.bias) > np.maximum(roughly, SIGNIFICANCE * error.noise)
        return not is_off[:, :states].any() and found.pieces <= (1 + ROUGH_CUTS) * steps

    def sees_all(self, level: int) -> bool:
        """Of what depends on time."""
        return not self.judge.unseen(self.base_steps << level)

    def misreading(self, level: int, quantity: int, allowed: float) -> Error:
        """What comes of reading coefficients at fixed times, which every level may do alike."""
        grid, subject = self.grid(level), self.judge.subject
        if not subject.may_misread(self.method, grid.steps):
            return Error(*np.zeros(3))
        if level not in self._misread:
            method = at_random_times(self.method)
            engine = Engine(subject.model, [self.method, method], subject.quantities)
            grids = [replace(grid, method=method), grid]
            self._misread[level] = Sampler(engine, grids, self.seed, MISREAD, self.runner)
            self._misread[level].grow(SCOUTING_RUNS / self.engine.model.size)
        sampler, place = self._misread[level], (0, len(subject.model.states) + quantity)
        while True:
            error = sampler.sample.combined([-1, 1]).at(place)
            # Past the work of the levels themselves, another level is the cheaper way.
            if error.verdicts(allowed) != UNRESOLVED or not error.noise > 0 or sampler.work > self.spent / 2:
                return error
            sampler.grow(2 * sampler.sample.paths)

    @property
    def checking(self) -> int:
        """The path-steps that `misreading` took."""
        return round(sum(sampler.work for sampler in self._misread.values()))

    def explain(self, rung: Rung) -> str:
        """Why paths of this rung diverged."""
        assert rung.summary is not None
        track = int(np.argmax(rung.summary["diverged"] > 0))
        grids, run = [rung.grids[0], rung.grids[track]], first_diverged(rung.summary, track)
        return explain_divergence(self.engine, grids, self.seed, run, rung.family)

    def rung(self, level: int, alone: bool = False, is_sobol: bool = False) -> Rung:
        if (key := (level, alone, is_sobol or self.sampling == SOBOL)) not in self._rungs:
            grids = [self.grid(level)]
            if not alone:
                grids.append(replace(self.grid(level - 1), is_halved=self.engine.halves))
            family = 2 * level + 1 + alone + SOBOL_FAMILIES * key[2]
            plan = self.engine.plan(grids, self.seed, family, is_sobol=key[2])
            self._rungs[key] = Rung(level, grids[0].steps, plan, grids, family)
        return self._rungs[key]

    def sample(self, rung: Rung, runs: int) -> None:
        """Bring a rung up to this many runs."""
        if rung.plan.sobol:
            runs = -(-runs // SCRAMBLES) * SCRAMBLES
        if added := range(rung.runs, runs):
            task = _Differences(self.engine, rung.plan, added, [0, rung.steps])
            summary = self.runner.run(task, f"level {rung.level}")
            rung.summary = task.merge(rung.summary, summary) if rung.summary else summary
            self.spent += len(added) * rung.steps_per_run + int(summary["cuts"].sum())
