"""What is being judged."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from rtes.expressions.graph import Expr
from rtes.methods.method import Method
from rtes.methods.words import PHI
from rtes.model.equation import Model
from rtes.results.task import Runner
from rtes.studies.judge.demands import Demand
from rtes.studies.judge.samples import Coupled
from rtes.studies.judge.timing import Timing


@dataclass(frozen=True)
class Subject:
    """What the judges of one study share."""

    model: Model
    quantities: Mapping[str, Expr]
    demand: Demand
    seed: int
    runner: Runner
    # For a study that compares something other than the final states and quantities.
    task: Callable[..., Coupled] = Coupled
    names: Sequence[str] = ()  # of its variables
    paths_in_a_run: int = 0
    paths_at_once: int = 0  # with which a comparison begins, if the task brings its own frame

    @property
    def weight(self) -> int:
        """The paths that one run is worth."""
        return self.paths_in_a_run or self.model.size

    @cached_property
    def timing(self) -> Timing:
        return Timing(self.model, self.quantities)

    def is_random(self, quantity: int) -> bool:
        return bool(self.demand.is_random[len(self.model.states) + quantity])

    def may_misread(self, method: Method, steps: int) -> bool:
        """Whether it reads something at fixed times that this grid doesn't show whole."""
        keys = ("diffusion", "jumps") + ("drift",) * (PHI not in method.scheme.nodes)
        return not self.timing.is_smooth(steps, keys)
