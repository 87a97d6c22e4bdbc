"""A scheme with its taming: all that decides how a level steps."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from rtes.expressions.graph import PATH_QUANTITIES, Expr, find, walk
from rtes.methods.method_file import MethodFile
from rtes.methods.step import StepFormula, changes_nothing, steps_to_events
from rtes.model import growth
from rtes.model.equation import Model
from rtes.model.measures import CompoundPoisson

CAUTIOUS_ORDER = 0.5  # stands in for an order that a file doesn't claim


@dataclass(frozen=True)
class Method:
    scheme: MethodFile
    taming: MethodFile

    def step(self, model: Model) -> StepFormula:
        return StepFormula(self.scheme, self.taming, model)

    def steps_to_events(self, model: Model) -> bool:
        return steps_to_events(self.scheme, model)

    def is_exact(self, model: Model, quantities: Iterable[Expr]) -> bool:
        """Whether it is Gillespie's method: nothing changes but at jumps, and it steps to each of them."""
        if model.drift or model.diffusion or not self.steps_to_events(model) or self.step(model).slowdowns:
            return False
        quantities = list(quantities)
        along_path = [node.args[0] for node in walk(*quantities) if node.op in (*PATH_QUANTITIES, "count")]
        read = [*model.expressions(), *along_path, *find("value_at", *quantities)]
        is_finite = all(
            isinstance(s.measure, CompoundPoisson) and not s.compensated for s in model.jumps.values()
        )
        is_still = not any(node.op in ("time", "delayed", "value_at", "coupling") for node in walk(*read))
        return is_finite and is_still and self.scheme.builtin and self.taming.builtin

    def weak_order(self, model: Model) -> float:
        files = [self.scheme] if changes_nothing(self.taming, model) else [self.scheme, self.taming]
        return min(file.claims.get("weak_order", CAUTIOUS_ORDER) for file in files)

    def in_theorem(self, model: Model) -> bool:
        """Whether this is a method that the paper's theorem speaks of, for this model."""
        if self.steps_to_events(model) or model.bounds or model.has_varying_rates or model.network:
            return False
        cases = {
            "always": True,
            "timeless_drift": not find("time", *model.drift.values()),
            "linear_growth": growth.zeta(model) == 0,
        }
        return all(cases.get(file.claims.get("theorem", ""), False) for file in (self.scheme, self.taming))
