"""Gathering evidence on one method's steps, until it settles the verdict."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from rtes.engine import LANES, Engine
from rtes.limits import MAX_STEPS
from rtes.methods.method import Method
from rtes.model.quadrature import Array
from rtes.results.answers import COARSE, SOUND
from rtes.studies.judge.assessment import Assessment
from rtes.studies.judge.comparison import (
    FINER,
    Comparison,
    at_random_times,
    grids_for,
    presumed_order,
    witness_of,
)
from rtes.studies.judge.error import CONFIDENCE, Error, tightest
from rtes.studies.judge.samples import WITNESSED, Sampler
from rtes.studies.judge.subject import Subject
from rtes.studies.judge.unrelated import UNRELATED_FINER, Unrelated, unrelated_steps
from rtes.studies.summaries import quietly, reach_of

FAMILY = -1  # of random streams, apart from every run's own
MOST_JUDGED_STEPS = MAX_STEPS // (2 * UNRELATED_FINER)
# Where noise hides an error, a grid this much coarser shows it on cheaper paths. A far one says nothing.
COARSER, MOST_COARSER = 16, 64
COARSEST = 32  # steps: on fewer, an error has seldom begun to fall
MOST_PIECES = 1.25  # for each step of such a grid, or its error would be that of its pieces
FEWEST_PATHS = 32, 144  # where they are dear, and where they are cheap
CHEAP = 1e7  # path-steps: some hundredths of a second
GROWTH = 4  # of a sample, at most, between two looks at it
SPARE = 1.2  # it grows by no less, and aims this far past the least that would do
AIM = CONFIDENCE + 1  # standard errors that are to fit the room left: the bound's, and one for luck
LEAST_ROOM = 0.25  # of what is allowed: an error closer to the line is not worth placing
ROUNDING = 1e-12  # of a value, which thousands of steps gather


class Judge:
    def __init__(self, subject: Subject, method: Method, engine: Engine | None = None) -> None:
        """An `engine` must have the method and its witness."""
        self.subject, self.method, self.witness = subject, method, witness_of(method)
        self.engine = engine or Engine(subject.model, [method, self.witness], subject.quantities)
        self._reach: Array | float = 0.0  # by variable: how far one path can stray, if the run has shown that
        self._order = presumed_order(subject.model, self.witness, subject.quantities.values())
        self._compared: dict[int, Sampler] = {}
        self._unrelated: dict[tuple[int, int], Unrelated] = {}
        self._comparisons: dict[tuple[int, int], Comparison] = {}

    @property
    def spent(self) -> int:
        return self.comparing + round(sum(each.work for each in self._unrelated.values()))

    @property
    def comparing(self) -> int:
        """The path-steps that went on coupled grids."""
        return round(sum(each.work for each in self._compared.values()))

    @property
    def has_diverged(self) -> bool:
        return any(sampler.diverged.any() for sampler in self._compared.values())

    @property
    def witness_keys(self) -> list[str]:
        """What to type for the witness."""
        scheme = [f"scheme={self.witness.scheme.name}"] * (self.witness.scheme != self.method.scheme)
        return [*scheme, f"taming={self.witness.taming.name}"]

    @cached_property
    def _random_times(self) -> tuple[Engine, Method]:
        witness = at_random_times(self.witness)
        return Engine(self.subject.model, [self.method, witness], self.subject.quantities), witness

    def _witness_on(self, steps: int) -> tuple[Engine, Method]:
        if self.subject.may_misread(self.witness, steps):
            return self._random_times
        return self.engine, self.witness

    def sampler(self, steps: int) -> Sampler:
        if steps not in self._compared:
            (engine, witness), subject = self._witness_on(FINER * steps), self.subject
            grids = grids_for(steps, self.method, witness)
            self._compared[steps] = Sampler(
                engine, grids, subject.seed, FAMILY, subject.runner, subject.task, subject.paths_at_once
            )
        return self._compared[steps]

    def compare(self, steps: int) -> Comparison:
        sample = self.sampler(steps).sample
        return self._comparisons.setdefault((steps, sample.paths), Comparison(steps, sample, self._order))

    def assess(self, steps: int, patience: float) -> Assessment:
        """With more paths for as long as the verdict is open, and `patience` path-steps could settle it."""
        limit, sampler = self.spent + patience, self.sampler(steps)
        if self._least_paths(steps) > FEWEST_PATHS[0] and not sampler.diverged.any():
            sampler.grow(SPARE * self._least_paths(steps))  # quicker than a look at the first few
        while True:
            found = self._weigh(steps)
            if found.verdict == SOUND:
                return self._confirmed(found)
            if found.diverged or found.unseen or not self._learn_more(found, limit):
                return found

    def review(self, found: Assessment, reach: Array, patience: float) -> Assessment:
        """After the run, which may have met rare paths that the smaller samples here didn't."""
        before = self._fewest_paths(found.comparison, found.allowed)
        self._reach = reach
        is_new = self._fewest_paths(found.comparison, found.allowed) > before
        return self.assess(found.steps, patience) if is_new and found.verdict == SOUND else found

    def _evidence(self, steps: int) -> list[Comparison]:
        """This grid's comparison, and those of coarser grids that can speak for it."""
        others = sorted(
            (n for n in self._compared if steps > n >= max(steps // MOST_COARSER, COARSEST)), reverse=True
        )
        coarser = [self.compare(n) for n in others if not self._compared[n].diverged[WITNESSED].any()]
        return [self.compare(steps), *(c for c in coarser if c.pieces <= MOST_PIECES * c.steps)]

    @quietly
    def _weigh(self, steps: int) -> Assessment:
        (own, *coarser), demand, sampler = self._evidence(steps), self.subject.demand, self.sampler(steps)
        allowed = demand.allowed(own, own.value - own.own_error.bias - own.witness_error.bias)
        fewest = self._fewest_paths(own, allowed)
        bounds = [self._as_evidence(each, own) for each in coarser if each.sample.paths >= fewest]
        error = tightest([own.witness_error, *bounds]) + own.own_error
        # Where no path differed, the next one may.
        noise = np.where(error.noise == 0, own.spread / (own.sample.paths + 1), error.noise)
        error = Error(error.bias, noise, error.doubt + ROUNDING * np.abs(own.value))
        is_sampled = own.sample.paths >= fewest or not sampler.plan.streams
        found = Assessment(own, error, allowed, demand, is_sampled, self.unseen(steps))
        return replace(found, diverged=sampler) if sampler.diverged.any() else found

    def _as_evidence(self, coarser: Comparison, own: Comparison) -> Error:
        """Paths that keep together, and better than on a finer grid, have missed something."""
        bound, is_telling = (
            coarser.bound_on(own),
            coarser.sample.parting[0] >= np.minimum(own.sample.parting[0], own.spread[0]),
        )
        return replace(bound, noise=np.where(is_telling, bound.noise, math.inf))

    @quietly
    def _fewest_paths(self, own: Comparison, allowed: Array) -> float:
        """So many that two more, as far off as a path can be, wouldn't pass what is allowed."""
        reach = np.maximum(reach_of(own.spread[0], own.sample.skewness), self._reach / 2)
        paths = np.nan_to_num(CONFIDENCE * reach / allowed[0], posinf=0)[self.subject.demand.decides[0]]
        # A sample in which nothing varies shows no reach at all.
        blind = CONFIDENCE * math.sqrt(self.subject.demand.runs(own))
        return max(float(paths.max()), blind, self._least_paths(own.steps))

    def _least_paths(self, steps: int) -> float:
        size, (fewest, most) = self.subject.weight, FEWEST_PATHS
        # The mean of many units is closer to normal than one path is.
        cheap = np.clip(
            CHEAP / size / self.sampler(steps).work_per_path, max(LANES / SPARE, fewest / size), most
        )
        return float(cheap) if self.subject.model.is_random else LANES

    @quietly
    def _learn_more(self, found: Assessment, limit: float) -> bool:
        """Add paths where they lower the noise most cheaply. False if that can't settle the verdict."""
        own, worst = found.comparison, found.worst
        if not np.isfinite(found.excess).all():
            return False
        sampler, fewest = self.sampler(found.steps), SPARE * self._fewest_paths(own, found.allowed)
        if not found.is_sampled:
            wanted = min(fewest, GROWTH**2 * own.sample.paths)
            cheap = CHEAP / self.subject.weight
            is_dear = (wanted - own.sample.paths) * sampler.work_per_path > max(limit - self.spent, cheap)
            if found.verdict == COARSE and (is_dear or own.sample.paths > LANES):
                return False  # a gross error needs no more paths
            sampler.grow(wanted)
            return True
        if found.verdict == COARSE or self.spent >= limit or not found.is_noisy:
            return False
        self._try_coarser(own)
        options = []
        for each in self._evidence(own.steps):
            error = each.witness_error if each is own else each.bound_on(own)
            if each is not own and each.sample.paths >= fewest:
                error = self._as_evidence(each, own)
            wanted = max(fewest, each.sample.paths * _shortfall(error, own, each is own, found)[worst] ** 2)
            if each.sample.paths < wanted < math.inf:
                options.append(
                    ((wanted - each.sample.paths) * self.sampler(each.steps).work_per_path, wanted, each)
                )
        work, wanted, best = min(options, key=lambda option: option[0], default=(math.inf, 0, own))
        if self.spent + work > limit:
            return False
        self.sampler(best.steps).grow(min(wanted, max(GROWTH * best.sample.paths, fewest)))
        return True

    def _try_coarser(self, own: Comparison) -> None:
        """The coarsest grid, down to a sixteenth, whose steps are not split and show what depends on time."""
        steps = max(own.steps // COARSER, COARSEST)
        while steps < own.steps and own.pieces <= MOST_PIECES * own.steps:
            if not self.unseen(steps):
                self.sampler(steps)
                if self.compare(steps) in self._evidence(own.steps):
                    return
            steps *= 2

    @quietly
    def _confirmed(self, found: Assessment) -> Assessment:
        own = found.comparison
        limit, spread = own.sample.values[0] - own.witness_error.bias * FINER**-own.order, own.sample.alone(0)
        noise = np.hypot(spread / math.sqrt(own.sample.paths), own.witness_error.noise * FINER**-own.order)
        gap, other = self.contradiction(found.steps, found.steps, limit, noise, spread)
        is_contradicted = np.any((gap > found.error.doubt)[found.demand.decides])
        return replace(
            found,
            error=replace(found.error, doubt=np.maximum(found.error.doubt, gap)),
            is_contradicted=bool(is_contradicted),
            unseen=self.unseen(found.steps),
            diverged=other if other.diverged[0] else None,
        )

    def contradiction(
        self, steps: int, nested: int, limit: Array, noise: Array, spread: Array
    ) -> tuple[Array, Unrelated]:
        """How far the unrelated grid puts the values in doubt, which are thought to tend to `limit`.

        That rests on the grids from `nested` steps to four times as many.
        """
        subject, both = self.subject, self._unrelated_steps(steps)
        if both not in self._unrelated:
            other = self._unrelated[both] = Unrelated(subject, *self._witness_on(FINER * steps), both)
            subject.timing.follow(np.divide(other.saves, both[0]), other.sample.summary["path"])
        other, sampler = self._unrelated[both], self.sampler(nested)
        sampler.grow(self._least_paths(nested))
        return np.fmax(other.misses(limit, noise, spread), other.hidden(sampler.sample)), other

    def _unrelated_steps(self, steps: int) -> tuple[int, int]:
        return unrelated_steps(steps, bool(self.subject.demand.is_random.any()))

    def unseen(self, steps: int) -> str | None:
        """The key of something that these steps, and all that they are compared with, could miss."""
        timing, model = self.subject.timing, self.subject.model
        spells = None if self.method.steps_to_events(model) else timing.unseen_regime(steps)
        return timing.unseen(steps, FINER, self._unrelated_steps(steps)[0]) or spells


def _shortfall(error: Error, own: Comparison, is_own: bool, found: Assessment) -> Array:
    """By what factor the noise of this evidence must fall, to place the error on one side of the line."""
    total, allowed = error + own.own_error, found.allowed
    room = allowed - np.maximum(np.abs(total.bias) + total.doubt - total.noise, 0)
    if is_own:
        return np.maximum(AIM * total.noise / np.maximum(np.abs(room), LEAST_ROOM * allowed), SPARE)
    room -= AIM * own.own_error.noise  # a coarser grid says nothing of that part
    return np.where(room > LEAST_ROOM * allowed, np.maximum(AIM * error.noise / room, SPARE), math.inf)
