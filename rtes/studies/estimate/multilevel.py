"""The adaptive multilevel Monte Carlo method of Giles (Operations Research, 2008; Acta Numerica, 2015).

Half of the squared tolerance goes to the variance and half to the bias.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from rtes.engine import LANES
from rtes.limits import MAX_LEVEL, MAX_STEPS
from rtes.results.answers import SOUND
from rtes.studies.distortion import visible_distortion
from rtes.studies.estimate.accuracy import DIFFERENCES, WITNESSES, Accuracy
from rtes.studies.estimate.ladder import Ladder, Rung
from rtes.studies.judge.error import Error
from rtes.studies.summaries import reach_of
from rtes.studies.time_scales import rounded_up

PILOT_RUNS, FEWEST_RUNS = 512, 32
MOST_COARSEST_STEPS, MOST_DIVERGING_STEPS = 2**20, 2**14
MOST_WITNESS_RUNS = 2**24
MOST_RESTARTS = 2
SOBOL_TRIAL_RUNS, SOBOL_TRIAL_SHARE = 2048, 1 / 256  # at least; and of the paths that are still needed
SOBOL_BLOCKS = 4  # in which a sample doubles
WORTH_SOBOL = 4e6  # path-steps, a few times what a trial takes in Python
SOBOL_STEPS, PATH_STEPS = 2, 20  # that take as long as one coordinate of a point, and as summing up a path
LIMITS_WORK = 1e8  # path-steps for a value that can't be certified in any case


class Unreachable(Exception):
    """Why the tolerance can't be claimed."""


class Multilevel:
    """All quantities share the levels and the paths, of which each level has what the hardest one needs."""

    def __init__(
        self,
        ladder: Ladder,
        tolerance: float,
        budget: float,
        fastest_decay: float,
        plan: Callable[[float, float], None],
    ) -> None:
        """`plan` is told of all the work that is foreseen, and of that of the finest level alone, or 0."""
        self.ladder, self.tolerance, self.budget = ladder, tolerance, budget
        self.fastest_decay, self.plan = fastest_decay, plan
        self.rungs: list[Rung] = []  # the coarsest level alone, and then the differences
        self.abandoned: list[Rung] = []  # whose paths diverged after the pilot had passed them
        self.spent_elsewhere = 0
        self.allowed_variance = tolerance**2 / 2
        self.trusted: set[int] = set()
        self.size = ladder.engine.model.size
        self.pilot_runs = max(FEWEST_RUNS, PILOT_RUNS // self.size)  # a network's runs are means already
        self.given_up: dict[int, str] = {}  # by quantity, with the reason

    def accuracy(self, quantity: int) -> Accuracy:
        return Accuracy(self.rungs, quantity, self.fastest_decay)

    @property
    def _pursued(self) -> list[Accuracy]:
        return [self.accuracy(i) for i in range(len(self.ladder.engine.quantities)) if i not in self.given_up]

    @property
    def has_value(self) -> bool:
        is_finite = all(np.isfinite(rung.moments.sums).all() for rung in self.rungs)
        return bool(self.rungs) and len(self.rungs[0].grids) == 1 and is_finite

    def reach(self, quantity: int) -> float:
        """How far one path of the finest level can stray."""
        moments = self.rungs[-1].term(quantity).moments
        return float(np.nan_to_num(reach_of(np.sqrt(moments.variance[0]), moments.skewness[0])))

    def unfinished(self, quantity: int) -> tuple[int, int]:
        """Of how many paths a first time never came, and how many there are."""
        counts = [int(rung.summary["unfinished"][quantity]) for rung in self.rungs if rung.summary]
        return sum(counts), sum(rung.runs for rung in self.rungs)

    def misreading(self, quantity: int) -> Error:
        return self.ladder.misreading(self.rungs[-1].level, quantity, self.tolerance / math.sqrt(2))

    def run_plain(self, level: int, bias: float) -> None:
        """One level alone, whose bias is measured elsewhere."""
        self.ladder.first_resolved = level
        rung = self.ladder.rung(level, alone=True)
        self.ladder.sample(rung, FEWEST_RUNS if self.ladder.engine.model.is_random else LANES)
        self.rungs = [rung]
        self.leave_room(bias)

    def leave_room(self, bias: float) -> None:
        """Sample until the tolerance is met beside this bias, if it can be."""
        if bias < self.tolerance:
            self.allowed_variance = min(self.tolerance**2 / 2, self.tolerance**2 - bias**2)
        self._settle()

    def take_limits(self, level: int) -> bool:
        """One level alone. Whether its quantities have values although paths overflowed."""
        self.ladder.first_resolved = level
        self.rungs = [rung := self.ladder.rung(level, alone=True)]
        self.ladder.sample(rung, self.pilot_runs)
        if self.has_value and rung.count("lost"):
            needed = 2 * rung.moments.variance[0].max() / self.tolerance**2
            self.ladder.sample(
                rung, math.ceil(min(needed, min(self.budget, LIMITS_WORK / self.size) / rung.steps))
            )
        return self.has_value and rung.count("lost") > 0

    def run(self) -> None:
        """Sample until the tolerance is met. After Unreachable, `rungs` holds what there is."""
        self._start(lowest=self._lowest_level())
        self._settle()

    def _settle(self) -> None:
        while True:
            if broken := [rung for rung in self.rungs if not rung.is_finite]:
                self._restart_above(broken[-1])
                continue
            # A quantity that never varies may use up the budget, so the others go first.
            varying = [each for each in self._pursued if not self._is_constant(each)]
            if not (self._advance(varying) or self._advance(self._pursued)):
                return

    def _advance(self, pursued: list[Accuracy]) -> bool:
        """Whether these quantities needed more."""
        if any(map(self._gather_witnesses, pursued)):
            return True
        pursued = [each for each in pursued if each.quantity not in self.given_up]
        if self._reduce_variance(pursued):
            return True
        if is_biased := len(self.rungs) > 1 and any(map(self._is_biased, pursued)):
            self._add_level()
        return is_biased

    def _is_biased(self, accuracy: Accuracy) -> bool:
        allowed = self.tolerance / math.sqrt(2)
        if accuracy.bias > allowed or accuracy.error.verdicts(self.tolerance) != SOUND:
            return True
        is_blind = not self.ladder.sees_all(self.rungs[-1].level - 2)
        return is_blind or bool(self.misreading(accuracy.quantity).verdicts(allowed) != SOUND)

    def _is_constant(self, accuracy: Accuracy) -> bool:
        finest = self.rungs[: DIFFERENCES + 1][-1].term(accuracy.quantity)
        return math.sqrt(finest.moments.variance[0]) <= finest.resolution

    def _lowest_level(self) -> int:
        """Coarse grids can agree with each other, and all miss an oscillation or a fast decay."""
        ladder, judge = self.ladder, self.ladder.judge
        level = first = next((level for level in range(MAX_LEVEL) if ladder.sees_all(level)), MAX_LEVEL)
        while True:
            steps = ladder.grid(level).steps
            ladder.first_resolved = level
            self.plan(self.pilot_runs * 2**DIFFERENCES * steps, 0)  # the pilots take no less
            if shown := steps <= MOST_COARSEST_STEPS and ladder.shows_dynamics(level):
                break
            if shown is None and (steps >= MOST_DIVERGING_STEPS or judge.spent > self.budget):
                raise Unreachable(f"paths diverged on every level tried. {judge.sampler(steps).explain()}")
            if steps >= MOST_COARSEST_STEPS or judge.spent > self.budget:
                step = f"{steps:,} steps of {ladder.engine.model.span / steps:.3g}"
                raise Unreachable(f"even {step} are too coarse to show the dynamics. {self._remedy()}")
            # A level whose steps are mostly split won't do, and takes as long as a finer one.
            pieces = min(judge.compare(steps).pieces, MOST_COARSEST_STEPS)
            level += max(1, int(math.log2(pieces / steps)) - 1)
        # Coarser levels are still of use to cut the variance, unless their pieces make them as dear.
        return level if ladder.method.taming.splits else max(first, level - DIFFERENCES)

    def _remedy(self) -> str:
        ladder = self.ladder
        if ladder.engine.formulas[ladder.method].slowdowns:
            return f"The method slows them: use {' '.join(ladder.judge.witness_keys)}."
        if ladder.judge.spent > self.budget:
            return "Raise study.budget."
        return "Use a shorter horizon, or leave the scheme and the taming to rtes if you named them."

    def _sample(self, rung: Rung, runs: float, purpose: str) -> None:
        self.plan(planned := self.ladder.spent + max(0, math.ceil(runs) - rung.runs) * rung.steps_per_run, 0)
        if planned + self.spent_elsewhere > self.budget:
            raise Unreachable(
                f"the budget of {self.budget:.3g} path-steps ran out {purpose}. Raise study.budget."
            )
        self.ladder.sample(rung, math.ceil(runs))

    def _start(self, lowest: int) -> None:
        """Climb to the first level that is stable, with the next few, and a cheaper start than the next."""
        ladder, purpose = self.ladder, "while looking for a level that is stable"
        self.rungs, self.trusted, level = [], set(), lowest
        while visible_distortion(ladder.engine, ladder.grid(level), ladder.seed, ladder.runner):
            level += 1
            if ladder.grid(level).steps > MOST_COARSEST_STEPS:
                raise Unreachable(f"the dynamics are distorted on every level tried. {self._remedy()}")
        candidates: list[Rung] = []
        while len(candidates) < DIFFERENCES or self._dearer_than_later_start(candidates):
            if len(candidates) == DIFFERENCES:
                candidates.pop(0)
            level += 1
            if ladder.grid(level).steps > min(MOST_COARSEST_STEPS << DIFFERENCES, MAX_STEPS):
                raise Unreachable("no level up to a million steps is stable and close to the next.")
            rung = ladder.rung(level)
            self._sample(rung, self.pilot_runs, purpose)
            candidates = [*candidates, rung] if rung.is_finite else []
            self.rungs = candidates.copy() or [rung]
            if not rung.is_finite and rung.steps >= (2**12 if rung.count("undefined") else 2**17):
                raise Unreachable("")
        coarsest = ladder.rung(candidates[0].level - 1, alone=True)
        self._sample(coarsest, self.pilot_runs, purpose)
        self.rungs = [coarsest, *candidates]

    def _dearer_than_later_start(self, candidates: list[Rung]) -> bool:
        """The cost of an estimate goes as (Σ √(variance · cost per run))²."""
        first, last = candidates[0], candidates[-1]
        widest, finest = (rung.term(int(first.moments.variance[0].argmax())) for rung in (first, last))
        spread = math.sqrt(widest.moments.variance[0])
        if spread < self.tolerance:  # a few runs will do on any level, so the coarser the cheaper
            return False
        from_below = spread * math.sqrt(self._cost(first.steps // 2))
        correction = math.sqrt(widest.variance * self._cost(first.steps_per_run))
        later = spread * math.sqrt(self._cost(first.steps))
        if abs(finest.mean) < self.tolerance + 2 * finest.std_error:
            # A later start then adds a finest level that the bias may not need.
            later += math.sqrt(finest.variance * self._cost(last.steps_per_run))
        return from_below + correction > later

    def _cost(self, steps: int) -> float:
        return steps + self.ladder.engine.noise.events_per_path

    def _cost_of(self, rung: Rung) -> float:
        sobol = rung.plan.sobol
        return self._cost(rung.steps_per_run) + (SOBOL_STEPS * sobol.led * sobol.stretches if sobol else 0)

    def _turns_to_sobol(self, index: int, more: float, pursued: list[Accuracy]) -> bool:
        """Where a level needs so many more paths that a trial is worth it, and that shows a gain."""
        rung = self.rungs[index]
        runs = max(SOBOL_TRIAL_RUNS, int(rounded_up(max(more, 1) * SOBOL_TRIAL_SHARE)))
        is_worth_it = more >= 8 * runs and more * (rung.steps_per_run + PATH_STEPS) >= WORTH_SOBOL
        if self.ladder.sampling or rung.plan.sobol or not is_worth_it:
            return False
        trial = self.ladder.rung(rung.level, alone=len(rung.grids) == 1, is_sobol=True)
        if trial.runs or self.ladder.spent + self.spent_elsewhere + runs * rung.steps_per_run > self.budget:
            return False
        self.ladder.sample(trial, runs)
        before, after = (
            (self._cost_of(each) + PATH_STEPS)
            * max(rung.term(a.quantity).variance * each.term(a.quantity).share for a in pursued)
            for each in (rung, trial)
        )
        if gains := trial.is_finite and after < before:
            self.rungs[index] = trial
        return gains

    def _restart_above(self, broken: Rung) -> None:
        if len(self.abandoned) == MOST_RESTARTS or len(self.rungs) == 1:
            raise Unreachable("")
        self.abandoned.append(broken)
        self._start(lowest=broken.level + 1)

    def _gather_witnesses(self, accuracy: Accuracy) -> bool:
        """A variance means nothing until enough paths have met whatever rare event it comes from."""
        # Further up, differences grow rarer, and their variances are extrapolated from these rungs'.
        pilots, quantity = self.rungs[: DIFFERENCES + 1], accuracy.quantity
        finest = pilots[-1].term(quantity)
        self.trusted.discard(quantity)
        unfinished, runs = self.unfinished(quantity)
        if unfinished / runs * self.ladder.engine.model.span > self.tolerance:
            self.given_up[quantity] = ""  # the study says that the horizon is too short
            return False
        doubt = "a rare event or a heavy tail decides the quantity, and too few paths met it"
        rarity = max(finest.moments.kurtosis[0], 1 / self.ladder.engine.noise.rarest_event)
        if self._is_constant(accuracy):
            doubt, rarity = "every path gave the same value, so no event that changes it was seen", math.inf
        needed = WITNESSES * rarity if self.ladder.judge.subject.is_random(quantity) else 0
        for rung in reversed(pilots):
            if rung.runs >= needed:
                continue
            if rung.runs >= MOST_WITNESS_RUNS:
                self.given_up[quantity] = f"the sample can't be trusted: {doubt} in {rung.runs:,} runs."
                return False
            more = min(max(1.5 * needed, 2 * rung.runs), 8 * rung.runs, MOST_WITNESS_RUNS)
            self._sample(rung, more, f"before the sample could be trusted: {doubt}")
            return True
        self.trusted.add(quantity)
        return False

    def _reduce_variance(self, pursued: list[Accuracy]) -> bool:
        allowed = self.allowed_variance
        unmet = [each.variances for each in pursued if each.std_error**2 > allowed]
        if not unmet:
            return False
        runs = np.array([rung.runs for rung in self.rungs])
        costs = np.array([self._cost_of(rung) for rung in self.rungs])
        steps = np.array([rung.steps_per_run for rung in self.rungs], float)
        optimal = np.max(
            [1.02 * np.sqrt(v / costs) * np.sum(np.sqrt(v * costs)) / allowed for v in unmet], axis=0
        )
        if any(self._turns_to_sobol(i, more, pursued) for i, more in enumerate(optimal - runs)):
            return True
        needed = float(np.sum(np.maximum(optimal - runs, 0) * steps))
        # In stages, so that the levels and their variances are known before most of the work is spent.
        added = np.ceil(np.maximum(optimal - runs, 0) * min(1, 8 * self.ladder.spent / needed))
        # Sobol points are at their best in blocks of a power of two, and may do better than is foreseen.
        block = 2 ** np.floor(np.log2(runs)) / SOBOL_BLOCKS
        in_blocks = np.ceil((runs + np.minimum(added, runs)) / block) * block - runs
        added = np.where([bool(rung.plan.sobol) for rung in self.rungs], in_blocks * (added > 0), added)
        left = max(0, self.budget - self.ladder.spent - self.spent_elsewhere)
        share = min(1, left / np.sum(added * steps))
        total = self.ladder.spent + needed
        foreseen, plain = max(each.foreseen_work(self.tolerance / math.sqrt(2)) for each in pursued)
        self.plan(max(total, foreseen), plain)
        for rung, count in zip(self.rungs, np.floor(added * share), strict=True):
            self.ladder.sample(rung, rung.runs + int(count))
        if share < 1:
            total += self.spent_elsewhere
            raise Unreachable(
                f"it takes at least {total:.1e} path-steps, and the budget is {self.budget:.3g}. "
                "Raise study.budget or study.tolerance."
            )
        return True

    def _add_level(self) -> None:
        level = self.rungs[-1].level + 1
        if self.ladder.grid(level).steps > MAX_STEPS:
            raise Unreachable("the bias is still too large at the most steps that a path may have.")
        rung = self.ladder.rung(level)
        self._sample(rung, FEWEST_RUNS, "while the bias was still too large")
        self.rungs.append(rung)
