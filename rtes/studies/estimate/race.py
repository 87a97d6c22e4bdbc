"""Multilevel Monte Carlo against plain Monte Carlo with a measured bias, and the verdict on what wins."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rtes.methods.load import usual_scheme
from rtes.results.answers import SOUND
from rtes.studies.estimate.ladder import Ladder
from rtes.studies.estimate.multilevel import Multilevel, Unreachable
from rtes.studies.judge.advice import Advice
from rtes.studies.judge.assessment import Assessment
from rtes.studies.judge.comparison import FINER
from rtes.studies.judge.error import Error
from rtes.studies.judge.judge import Judge
from rtes.studies.judge.search import COMPILING, Search
from rtes.studies.schemes import with_own_taming

COARSE_LEVEL, FINE_LEVEL = 4, 10  # on which plain paths start: where they are many, and where they are few
WORTH_A_RACE = 2e6  # path-steps: a few milliseconds
# Of the levels' work, that plain paths may take: where the levels are of use, and where they have decoupled.
# A third of it measures the bias, so won or lost, the whole stays within twice the work of the better way.
ALLOWANCES = {False: 0.75, True: 1.5}


class _Outrun(Exception):
    """Another way will do better, or this one has been contradicted."""


class Race:
    """After `run`, `levels` holds the samples of the answer, which are one level's if plain paths won."""

    def __init__(
        self,
        judge: Judge,
        base_steps: int,
        tolerance: float,
        budget: float,
        freeing: Sequence[str],
        sampling: str | None,
    ) -> None:
        self.judge, self.base_steps, self.tolerance = judge, base_steps, tolerance
        self.budget, self.freeing, self.subject = budget, freeing, judge.subject
        self.sampling = sampling
        first = base_steps << (COARSE_LEVEL if self.subject.model.is_random else FINE_LEVEL)
        self.search = Search(judge, first, may_change_scheme=not freeing)
        self.levels = self._levels(judge)
        self.failure: str | None = None  # why the tolerance can't be claimed
        self.found: Assessment | None = None  # of the plain paths' steps
        self.is_plain = False
        self._raced, self._abandoned_work = 0.0, 0
        self._doubts = np.zeros(len(judge.subject.quantities))

    def _levels(self, judge: Judge) -> Multilevel:
        fastest_decay = min(1, judge.method.weak_order(self.subject.model))
        return Multilevel(
            Ladder(judge, self.base_steps, self.sampling),
            self.tolerance,
            self.budget,
            fastest_decay,
            self._consider,
        )

    @property
    def spent(self) -> int:
        """The judge's work is a part of plain Monte Carlo, whose bias it measures."""
        measuring = sum(climb.judge.comparing for climb in self.search.climbs)
        return self.levels.ladder.spent + self._abandoned_work + measuring * self.is_plain

    @property
    def scouting(self) -> int:
        """All other work."""
        ladder = self.levels.ladder
        return ladder.spent + ladder.checking + self._abandoned_work + self.search.spent - self.spent

    def run(self) -> None:
        try:
            with suppress(_Outrun):
                if any(map(self.subject.is_random, range(len(self.subject.quantities)))):
                    return self._run_levels()
            while True:
                with suppress(_Outrun):
                    return self._run_plain()
        except Unreachable as unreachable:
            self.failure = str(unreachable)
            if not self.levels.has_value:
                self._take_limits()

    def _run_levels(self) -> None:
        try:
            self.levels.run()
        except Unreachable:
            if not (self.levels.has_value or self.freeing):  # another scheme may find a start
                self._race(self.budget)
            raise
        self._confirm()

    def _take_limits(self) -> None:
        """Where paths overflow on every level, a quantity may still have a value, though of unknown bias."""
        if self.judge.has_diverged and self.judge.method.taming.splits:
            # A scheme that steps to each jump would turn inf into NaN within the step.
            judge = self.judge if self.freeing else Judge(self.subject, with_own_taming(usual_scheme()))
            if (levels := self._levels(judge)).take_limits(FINE_LEVEL):
                self.judge, self.levels = judge, levels

    def _consider(self, planned: float, plain: float) -> None:
        """Told of all the work that the levels foresee. It races again whenever that has doubled."""
        self.subject.runner.expect(min(planned, self.budget) - self.levels.ladder.spent)
        allowance = planned * ALLOWANCES[0 < plain < planned and not self.is_plain]
        # Plain paths have a chance with half the finest level's steps, or with another scheme.
        is_due = allowance >= 2 * self._raced and allowance > min(plain / 2, COMPILING)
        if planned * self.subject.model.size >= WORTH_A_RACE and (is_due or planned > self.budget):
            self._race(allowance)

    def _race(self, allowance: float) -> None:
        ladder = self.levels.ladder
        self._raced, allowance = allowance, min(allowance, self.budget - ladder.spent)
        self.search.start_from(self.base_steps << min(ladder.first_resolved, FINE_LEVEL))
        sound = self.search.rival_to(self.judge, allowance) if self.is_plain else self.search.find(allowance)
        if sound and (self.is_plain or sound[1].varies):
            raise _Outrun

    def _confirm(self) -> None:
        """On the judge's unrelated grid."""
        states, trusted = len(self.subject.model.states), sorted(self.levels.trusted)
        if not trusted:
            return
        limit, noise, spread = np.full((3, 2, states + len(self._doubts)), np.nan)
        for i in trusted:
            accuracy = self.levels.accuracy(i)
            limit[0, states + i], spread[0, states + i] = accuracy.value, accuracy.deviation
            noise[0, states + i] = math.hypot(accuracy.std_error, accuracy.bias)
        steps = self.levels.rungs[-1].steps
        gap, unrelated = self.judge.contradiction(steps, steps // FINER, limit, noise, spread)
        self._doubts = np.nan_to_num(gap[0, states:])
        is_sound = all(self.error(i).verdicts(self.tolerance) == SOUND for i in trusted)
        is_close = np.all(self._doubts <= self.tolerance / math.sqrt(2))
        if unrelated.diverged[0] or self.judge.unseen(steps) or not (is_sound and is_close):
            raise _Outrun

    def _run_plain(self) -> None:
        self._abandoned_work, self.is_plain = self._abandoned_work + self.levels.ladder.spent, True
        self.judge, self.found = self.search.find(self.budget - self._abandoned_work) or self.search.closest()
        self._raced = 2 * self.subject.demand.runs(self.found.comparison) * self.found.comparison.pieces
        self._raced *= self.found.comparison.lived
        self.levels = self._levels(self.judge)
        self.levels.spent_elsewhere = self.spent
        if not self.found.diverged:
            level = (self.found.steps // self.base_steps).bit_length() - 1
            quantities = range(len(self.subject.quantities))
            self.levels.run_plain(level, max(map(self.bias, quantities)))
            reach = np.array([*[0] * len(self.subject.model.states), *map(self.levels.reach, quantities)])
            patience = min(max(self.spent, WORTH_A_RACE / self.subject.model.size), self.budget - self.spent)
            before, self.found = self.found, self.judge.review(self.found, reach, patience)
            if self.found.verdict != before.verdict:
                self.search.overturn(self.judge, self.found)
                raise _Outrun
            self.levels.leave_room(max(map(self.bias, quantities)))
        if self.found.verdict != SOUND:
            raise Unreachable(Advice(self.judge, self.found, self.search, self.freeing).warning())

    def error(self, quantity: int) -> Error:
        """The bias of one quantity's value."""
        if self.is_plain and self.found:
            return self.found.error.at((0, len(self.subject.model.states) + quantity))
        error = self.levels.accuracy(quantity).error
        return replace(error, doubt=error.doubt + self._doubts[quantity])

    def bias(self, quantity: int) -> float:
        """As it is stated: with its own uncertainty, or by the worst of several ways to extrapolate it."""
        error = self.error(quantity)
        if self.is_plain:
            return math.hypot(error.bias, error.uncertainty)
        misread = self.levels.misreading(quantity).lower if self.failure is None else 0
        return max(self.levels.accuracy(quantity).bias, float(error.doubt), float(misread))
