"""Finding the steps, and the scheme, that are sound at the least cost."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from rtes.engine import LANES
from rtes.errors import InputError
from rtes.expressions.graph import OF_THE_STATE, walk
from rtes.methods.load import usual_scheme
from rtes.methods.method import CAUTIOUS_ORDER, Method
from rtes.model.structure import structure_of
from rtes.results.answers import COARSE, SOUND
from rtes.studies.judge.assessment import Assessment
from rtes.studies.judge.comparison import FINER
from rtes.studies.judge.error import SLOWEST_ORDER
from rtes.studies.judge.judge import MOST_JUDGED_STEPS, Judge
from rtes.studies.judge.samples import WITNESSED
from rtes.studies.judge.timing import SPELLS
from rtes.studies.judge.unrelated import UNRELATED_FINER, first_paths
from rtes.studies.sampling import USUAL_LIFE
from rtes.studies.schemes import (
    adapted_scheme,
    fitted_scheme,
    following_scheme,
    implicit_scheme,
    strongest_scheme,
    with_own_taming,
)
from rtes.studies.summaries import quietly

MARGIN = 0.8  # of what is allowed, that a leap aims at
LONGEST_LEAP = 16  # in the steps, since the error of a far too coarse grid says little
DIVERGED_LEAP = 4
FAR_MORE = 64  # times the steps, over which any error that converges falls as their root at least
MOST_BLIND_FACTOR = 256  # of all leaps on which nothing was measured: paths diverged, or noise hid the error
COMPILING = 1e8  # path-steps that take about as long as a scheme takes to compile
NEWTON_READINGS = 4  # that an implicit step takes about as long as
STIFF = 64  # pieces to a step, from which on an implicit scheme may pay


class Climb:
    """One method's way up through the steps."""

    def __init__(self, judge: Judge, steps: int, most_steps: float = MOST_JUDGED_STEPS) -> None:
        self.judge, self.most_steps, self.blind_factor = judge, most_steps, 1.0
        self.next_steps = self.needed_steps = self._visible(steps)  # the second looks further ahead
        self.found: list[Assessment] = []
        self.is_set_aside = False
        self.is_predictable = False  # whether its error has begun to fall as an order says
        scheme = judge.method.scheme
        self.readings = NEWTON_READINGS if scheme.is_implicit else max(1, scheme.drift_readings)

    def _visible(self, steps: int) -> int:
        while steps <= self.most_steps and self.judge.unseen(steps):
            steps *= 2
        return steps

    @property
    def is_open(self) -> bool:
        is_stuck = self.needed_steps > self.most_steps or self.blind_factor > MOST_BLIND_FACTOR
        return not (is_stuck or self.is_set_aside)

    @property
    def is_sound(self) -> bool:
        return bool(self.found) and self.found[-1].verdict == SOUND and not self.is_set_aside

    @property
    def runs(self) -> float:
        """A grid that is far off says nothing of the spread."""
        demand, near = self.judge.subject.demand, [found for found in self.found if found.is_near]
        return max(LANES, demand.runs(near[-1].comparison) if near else demand.least_runs)

    @property
    def lived(self) -> float:
        if self.found:
            return self.found[-1].comparison.lived
        return USUAL_LIFE if self.judge.subject.model.is_endless and self.judge.subject.model.stops else 1

    def run_work(self, steps: int) -> float:
        """Of the answer itself, with these steps."""
        pieces = [
            found.steps + found.comparison.sample.per_path("cuts")[-1] / self.lived
            for found in self.found[-1:]
        ]
        return self.runs * self.lived * float(max([steps, *pieces]))

    def work(self, steps: int, with_run: bool = True) -> float:
        """With the least that measuring it takes."""
        paths = (LANES + first_paths(self.judge.subject.model.size)) / 2
        return with_run * self.run_work(steps) + 2 * paths * UNRELATED_FINER * steps * self.lived

    def advance(self, least_patience: float, most_patience: float) -> bool:
        """False if the verdict needs more patience than there is. A later call may then bring more."""
        steps = self.next_steps
        self.found = [found for found in self.found if found.steps < steps]
        self.found.append(self.judge.assess(steps, patience=0))  # which shows what the run would take
        patience = max(least_patience, self.judge.subject.demand.patience * self.run_work(steps))
        if self.found[-1].verdict not in (SOUND, COARSE):
            self.found[-1] = self.judge.assess(steps, min(patience, most_patience))
        if (found := self.found[-1]).is_noisy and most_patience < patience - least_patience:
            return False
        if found.verdict != SOUND:
            self.plan_leap(found)
        return True

    @quietly
    def plan_leap(self, found: Assessment) -> None:
        worst, self.is_predictable = found.worst, False
        if not np.isfinite(found.excess).all() or found.diverged:
            leap = float(DIVERGED_LEAP)
            # Where only the run's own method diverged, shorter steps will mend it in the end.
            self.blind_factor *= (
                1 if found.diverged and not found.diverged.diverged[WITNESSED].any() else leap
            )
        elif found.is_noisy and found.error.lower[worst] < 0:
            leap = 2
            self.blind_factor *= leap
        else:
            self.is_predictable = (
                found.is_near and not found.is_contradicted and found.comparison.order[worst] > SLOWEST_ORDER
            )
            leap = max(2, self._hoped_leap(found))
        # Until steps are shorter than the pieces, more of them change nothing.
        least = _power_of_two(found.comparison.pieces / found.steps) // 2
        self.next_steps = self._visible(found.steps * max(_power_of_two(min(leap, LONGEST_LEAP)), least))
        self.needed_steps = max(self.next_steps, found.steps * _power_of_two(leap) // 2 * self.is_predictable)

    def _hoped_leap(self, found: Assessment) -> float:
        """An order that was presumed to be 1/2 is more often 1, and a try costs less than a leap too far."""
        comparison, worst, error = found.comparison, found.worst, found.error
        order, size = float(comparison.order[worst]), abs(error.bias[worst]) + error.doubt[worst]
        if abs(comparison.own_error.bias[worst]) > abs(error.bias[worst]) / 2:
            order = self.judge.method.weak_order(self.judge.subject.model)
        elif order == CAUTIOUS_ORDER:
            order, size = 1, size * (1 - FINER**-order) / (1 - 1 / FINER)
        return float((size / found.allowed[worst] / MARGIN) ** (1 / max(order, CAUTIOUS_ORDER)))


class Search:
    """Goes on with the method that promises the least work. Another is compiled only if that can pay."""

    def __init__(self, judge: Judge, steps: int, may_change_scheme: bool) -> None:
        self.subject, self.steps, self.may_change_scheme = judge.subject, steps, may_change_scheme
        self.climbs, self.budget = [Climb(judge, steps)], 0.0
        self._waiting: dict[Method, float] = {}  # with the most steps at which each could pay
        if may_change_scheme and judge.unseen(steps) == SPELLS:
            self._waiting[with_own_taming(adapted_scheme())] = MOST_JUDGED_STEPS
        self._seen = {judge.method, *self._waiting}

    @property
    def spent(self) -> int:
        return sum(climb.judge.spent for climb in self.climbs)

    @property
    def cheapest(self) -> Climb | None:
        return min((climb for climb in self.climbs if climb.is_open), key=_promise, default=None)

    def find(
        self, budget: float, least_patience: float = 0, pays_for_run: bool = True
    ) -> tuple[Judge, Assessment] | None:
        """Within this many path-steps in all. Asked again with more, it goes on where it stopped."""
        paused: list[Climb] = []
        self.budget = budget
        while not (sound := next((climb for climb in self.climbs if climb.is_sound), None)):
            left = budget - self.spent
            affordable = (
                c for c in self.climbs if c.is_open and c.work(c.needed_steps, pays_for_run) <= left
            )
            climb = min((c for c in affordable if c not in paused), key=_promise, default=None)
            least_run = self.subject.demand.least_runs * self.steps * self.climbs[0].lived
            untried = COMPILING / self.subject.model.size + 2 * least_run
            if self._waiting and untried < min(left, _promise(climb) if climb else math.inf):
                self._start_another()
            elif climb is None:
                return None
            else:
                run = pays_for_run * climb.run_work(climb.next_steps)
                self.subject.runner.expect(run)
                paused += [] if climb.advance(least_patience, left - run) else [climb]
                least_patience = 0
                if (found := climb.found[-1]).verdict != SOUND and not found.is_only_hidden:
                    self._note_rivals(found)
        is_affordable = self.spent + pays_for_run * sound.run_work(sound.next_steps) <= budget
        return (sound.judge, sound.found[-1]) if is_affordable else None

    def start_from(self, steps: int) -> None:
        """If nothing has been tried yet, and coarser grids are known to be of no use."""
        if steps > self.steps and not self.climbs[0].found:
            self.steps, self.climbs = steps, [Climb(self.climbs[0].judge, steps)]

    def overturn(self, judge: Judge, found: Assessment) -> None:
        """What was found sound has failed its review, so the search goes on from there."""
        climb = self._climb_of(judge)
        climb.found[-1] = found
        climb.plan_leap(found)
        self._note_rivals(found)

    def _climb_of(self, judge: Judge) -> Climb:
        return next(climb for climb in self.climbs if climb.judge is judge)

    def rival_to(self, judge: Judge, budget: float) -> tuple[Judge, Assessment] | None:
        """Where a sound method's run has turned out dearer than its sample promised."""
        own = self._climb_of(judge)
        own.is_set_aside = True
        self._note_rivals(own.found[-1])
        own.is_set_aside = (sound := self.find(budget)) is not None
        return sound

    def _note_rivals(self, found: Assessment) -> None:
        if self.may_change_scheme:
            fresh = {method: most for method, most in self._rivals(found) if method not in self._seen}
            self._waiting |= fresh
            self._seen |= fresh.keys()

    def _start_another(self) -> None:
        method = next(iter(self._waiting))
        most_steps = self._waiting.pop(method)
        try:
            judge = Judge(self.subject, method)
        except InputError:  # it doesn't suit this equation
            return
        self.climbs.append(Climb(judge, self.steps, most_steps))

    def _rivals(self, found: Assessment) -> Iterator[tuple[Method, float]]:
        model, quantities = self.subject.model, self.subject.quantities.values()
        pieces = found.comparison.pieces
        if pieces > STIFF * found.steps or found.comparison.sample.summary["failures"].any():
            most_steps = max(pieces / NEWTON_READINGS, DIVERGED_LEAP * self.steps)
            yield with_own_taming(implicit_scheme()), most_steps
        if structure_of(model).states:
            yield with_own_taming(fitted_scheme()), MOST_JUDGED_STEPS
        if any(node.op in OF_THE_STATE for node in walk(*model.drift.values())):
            yield with_own_taming(following_scheme(model, quantities)), MOST_JUDGED_STEPS
        if self.climbs[0].judge.method.scheme != usual_scheme() and self.subject.demand.suits_euler:
            yield with_own_taming(usual_scheme()), MOST_JUDGED_STEPS
        if model.diffusion and found.worst[0] == 1 and found.comparison.vanishes[found.worst]:
            # A deviation that is all error falls at the strong order.
            usual = self.climbs[0].judge.method
            yield with_own_taming(strongest_scheme(usual, model, quantities)), MOST_JUDGED_STEPS

    @property
    def _tries(self) -> list[tuple[Judge, Assessment]]:
        return [(climb.judge, found) for climb in self.climbs for found in climb.found]

    @property
    def has_stalled(self) -> bool:
        """Whether far more steps have left the error about as large as it was."""
        errors = [(found.steps, found.excess.max()) for _, found in self._tries if not found.diverged]
        late = [excess for steps, excess in errors if steps >= FAR_MORE * errors[0][0]]
        return bool(late) and bool(min(late) > errors[0][1] / math.sqrt(FAR_MORE))

    def closest(self) -> tuple[Judge, Assessment]:
        """Where nothing was sound: the least error, the most steps if it never fell, or the first try."""
        tries = [(judge, found) for judge, found in self._tries if not found.diverged] or self._tries[:1]
        if not tries:  # the budget allowed none
            first = self.climbs[0].judge
            return first, first.assess(self.steps, patience=0)
        if self.has_stalled:
            return max(tries, key=lambda each: each[1].steps)
        return min(tries, key=lambda each: float(each[1].excess.max()))


def _promise(climb: Climb) -> float:
    return climb.readings * climb.work(climb.needed_steps)


def _power_of_two(least: float) -> int:
    return 2 ** math.ceil(math.log2(min(max(least, 1), MOST_JUDGED_STEPS)))
