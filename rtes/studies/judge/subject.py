"""What is being judged."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from rtes.expressions.graph import Expr
from rtes.methods.method import Method
from rtes.methods.words import PHI
from rtes.model.equation import Model
from rtes.results.task import Runner
from rtes.studies.judge.demands import Demand
from rtes.studies.judge.timing import Timing


@dataclass(frozen=True)
class Subject:
    """What the judges of one study share."""

    model: Model
    quantities: Mapping[str, Expr]
    demand: Demand
    seed: int
    runner: Runner

    @cached_property
    def timing(self) -> Timing:
        return Timing(self.model, self.quantities)

    def is_random(self, quantity: int) -> bool:
        return bool(self.demand.is_random[len(self.model.states) + quantity])

    def may_misread(self, method: Method, steps: int) -> bool:
        """Whether it reads something at fixed times that this grid doesn't show whole."""
        keys = ("diffusion", "jumps") + ("drift",) * (PHI not in method.scheme.nodes)
        return not self.timing.is_smooth(steps, keys)
