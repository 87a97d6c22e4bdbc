"""The steps of a study with a fixed number of runs, before the judge."""

from collections.abc import Sequence

from rtes.model.quadrature import Array
from rtes.studies.judge.advice import Advice
from rtes.studies.judge.judge import Judge
from rtes.studies.judge.search import Search

PATIENCE = 4e8  # path-steps, about a second, that the steps which were named or come first are always worth


class Trial:
    """Of the steps. With a budget they are searched for, from these on."""

    def __init__(
        self, judge: Judge, steps: int, runs: int, budget: float | None, freeing: Sequence[str]
    ) -> None:
        self.judge, self.runs, self.freeing, self.budget = judge, runs, freeing, budget or 0
        self.search = Search(judge, steps, may_change_scheme=not freeing) if budget else None
        if self.search:
            self._choose(self.search, PATIENCE / judge.subject.weight)
        else:
            judge.subject.runner.expect(runs * steps)
            self.found = judge.assess(steps, self._patience(steps))

    @property
    def advice(self) -> Advice:
        return Advice(self.judge, self.found, self.search, self.freeing)

    @property
    def spent(self) -> int:
        return self.search.spent if self.search else self.judge.spent

    def _patience(self, steps: int) -> float:
        subject = self.judge.subject
        return max(PATIENCE / subject.weight, subject.demand.patience * self.runs * steps)

    def _choose(self, search: Search, patience: float) -> None:
        self.judge, self.found = search.find(self.budget, patience) or search.closest()

    def stands(self, reach: Array) -> bool:
        """After the run. If not, other steps have been chosen, and it must be done again."""
        judge, before = self.judge, self.found
        self.found = judge.review(before, reach, self._patience(before.steps))
        if self.search and self.found.verdict != before.verdict:
            self.search.overturn(judge, self.found)
            self.budget -= self.runs * before.steps * before.comparison.lived
            self._choose(self.search, 0)
        return (self.judge, self.found.steps) == (judge, before.steps)
