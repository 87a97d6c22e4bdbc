"""What a study says of a verdict that isn't `sound`: the cause, and a remedy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtes.model.equation import Model
from rtes.model.tails import lacks_variance
from rtes.results.answers import COARSE
from rtes.studies.defaults import usual_budget
from rtes.studies.judge.assessment import Assessment
from rtes.studies.judge.judge import MOST_JUDGED_STEPS, Judge
from rtes.studies.judge.search import LONGEST_LEAP, Search
from rtes.studies.judge.timing import COUPLING
from rtes.studies.reporting import budget_key

ADVICE_BUDGET = 3e8  # path-steps for trying the steps that a warning suggests
ROOMY_BUDGET = 1e10  # for a search among schemes
SAFE_EXCESS = 0.7  # steps that pass more narrowly are doubled, since the next run measures anew
STATISTICS = ("mean", "standard deviation")
BOUNDED_STATISTICS = ("centre", "width")  # the same, of a bounded function of what has no variance


def steps_in_words(steps: int, model: Model) -> str:
    counted = "steps" if model.is_endless else f"{steps:,} step{'s' * (steps > 1)}"
    return f"{counted} of {model.span / steps:.3g}"


@dataclass(frozen=True)
class Advice:
    judge: Judge
    found: Assessment
    search: Search | None  # that ended here. None if the steps were named
    freeing: Sequence[str]  # the keys that would leave the steps and the method to rtes

    def warning(self) -> str:
        found = self.found
        grid = steps_in_words(found.steps, self.judge.subject.model)
        if found.diverged:
            cause = found.diverged.explain()
            return f"The error of {grid} is unresolved, since paths diverged in measuring it. {cause}"
        if found.verdict == COARSE:
            return f"The step is too coarse: with {grid}, {self._size()}. {self._remedy()}"
        if not found.unseen and not np.isfinite(found.error.upper[found.worst]):
            name = self._name(found.worst[1])
            return (
                f"The error of {grid} is unresolved, since {name} was not finite on a path that measured it."
            )
        return f"The step error is unresolved: with {grid}, {self._doubt()}. {self._remedy()}"

    def after_overshooting(self) -> str:
        """To follow the advice to split steps, where the judge's grids have split them in vain."""
        method, comparison = self.judge.method, self.found.comparison
        if method.taming.splits or method.scheme.is_implicit or not self.freeing:
            return ""
        with np.errstate(all="ignore"):
            is_near = np.abs(comparison.witness_error.bias) <= np.hypot(*comparison.sample.values[0])
        return (
            ""
            if is_near[self.found.demand.decides].all()
            else f" Splitting alone won't do. {self._otherwise()}"
        )

    def _name(self, variable: int) -> str:
        subject = self.judge.subject
        name = (subject.names or [*subject.model.states, *subject.quantities])[variable]
        return "the quantity" if name == "quantity" else name

    def _subject(self) -> str:
        (statistic, variable), subject = self.found.worst, self.judge.subject
        if subject.names:
            return subject.names[variable]
        is_heavy = lacks_variance(subject.model, subject.quantities)[variable]
        return f"the {(BOUNDED_STATISTICS if is_heavy else STATISTICS)[statistic]} of {self._name(variable)}"

    def _size(self) -> str:
        bias, allowed = self.found.error.bias[self.found.worst], self.found.allowed[self.found.worst]
        side = "high" if bias > 0 else "low"
        if not self.found.demand.decides[self.found.worst]:  # a point of a curve, in no units of the user's
            size = abs(self.found.comparison.sample.values[0][self.found.worst])
            return f"{self._subject()} is too {side}" + f" by about {abs(bias) / (size or 1):.0%}" * bool(
                size
            )
        return f"{self._subject()} is too {side} by about {abs(bias):.2g}, where {allowed:.2g} is allowed"

    def _doubt(self) -> str:
        found, worst = self.found, self.found.worst
        if found.unseen == COUPLING:
            return "the units move each other faster than the grid can follow"
        if found.unseen:
            return f"{found.unseen} changes too briefly or too quickly for the grid to see"
        if found.is_contradicted:
            doubt = f"{self._subject()} may be off by {found.error.doubt[worst]:.2g}"
            return f"{doubt}, since a far finer grid shows something that this one misses"
        if not found.is_sampled:
            return f"a few paths decide {self._subject()}, and too few of them were compared on finer grids"
        bound = (
            f"may be off by up to {found.error.upper[worst]:.2g}, where {found.allowed[worst]:.2g} is allowed"
        )
        cause = "finer paths part from these" if found.is_noisy else "finer grids still change it"
        return f"{self._subject()} {bound}, and {cause}"

    def _remedy(self) -> str:
        judge, found, own = self.judge, self.found, self.found.comparison.own_error.bias
        is_own = abs(own[found.worst]) > abs(found.error.bias[found.worst]) / 2
        if is_own and found.verdict == COARSE and judge.engine.formulas[judge.method].slowdowns:
            remedy = self._tried(Judge(judge.subject, judge.witness), judge.witness_keys)
            return f"The method's slowing causes most of that. {remedy}"
        if self.search is None:
            return self._tried(judge, [])
        if (climb := self.search.cheapest) is None or self.search.has_stalled:
            return self._otherwise()
        if self.freeing and not climb.is_predictable:  # this method may never get there
            roomy = usual_budget(ROOMY_BUDGET, judge.subject.model)
            keys = [*self.freeing, *[budget_key(roomy)] * (self.search.budget < roomy)]
        else:
            steps = climb.needed_steps * (4 if climb.is_predictable else LONGEST_LEAP)
            keys = [budget_key(self.search.spent + 3 * climb.work(steps))]
        return f"study.budget allows no more. Use {' '.join(keys)}."

    def _tried(self, judge: Judge, keys: list[str]) -> str:
        """Steps that are tried here if that is cheap, since a coarse grid says little of a fine one."""
        search = Search(judge, self.found.steps, may_change_scheme=False)
        (climb,) = search.climbs
        climb.advance(0, 0)
        # A large run has paid for enough measuring, and a small error falls as its order says.
        roomy = ADVICE_BUDGET / judge.subject.model.size
        is_large = climb.run_work(self.found.steps) > roomy / LONGEST_LEAP
        budget = 0 if is_large and climb.is_predictable else roomy
        if sound := search.find(judge.spent + budget, pays_for_run=False):
            enough = sound[1].steps * (1 if sound[1].excess.max() < SAFE_EXCESS else 2)
        elif climb.is_open and climb.is_predictable:
            enough = min(4 * climb.needed_steps, MOST_JUDGED_STEPS)
        else:
            return self._otherwise()
        step = f"{judge.subject.model.span / enough:.3g}"
        if judge.subject.model.is_endless:
            return f"Use {' '.join([*keys, f'study.dt={step}'])}."
        return f"Use {' '.join([*keys, f'study.steps={enough}'])}, for a step of {step}."

    def _otherwise(self) -> str:
        if self.freeing:
            return f"Use {' '.join(self.freeing)}, so that rtes looks for a method that will do."
        if not self.judge.subject.model.is_random:
            return (
                "More steps didn't settle it, as where an equation is chaotic. Use a shorter model.horizon, "
                "or give the start a distribution, so that a law is asked for and not one path."
            )
        return "More steps didn't settle it. Ask for a quantity that depends less on rare paths."
