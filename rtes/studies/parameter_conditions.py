"""Conditions on random parameters. Loading a model tries a sample of draws; here every path's are checked."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rtes.errors import InputError
from rtes.expressions.graph import Expr, evaluate, walk
from rtes.model.distributions import Law, Values
from rtes.model.equation import Model, varies
from rtes.model.measures import CompoundPoisson


class ParameterConditions:
    def __init__(self, model: Model) -> None:
        def is_random(*numbers: Expr) -> bool:
            return not any(map(varies, numbers)) and any(
                node.op in ("unit", "column")
                or (node.op == "parameter" and node.value in model.random_parameters)
                for node in walk(*numbers)
            )

        self.origin, self.has_units = model.origin, bool(model.network)
        self.laws = {
            place: law for place, law in _laws(model) if isinstance(law, Law) and is_random(*law.numbers())
        }
        generator = model.switching.generator if model.switching else ()
        rates = [rate for i, row in enumerate(generator) for j, rate in enumerate(row) if i != j]
        self.rates = list(filter(is_random, rates))

    def enforce(self, values: Values) -> None:
        faults = [
            f"{place}.{key} {rule}" for place, law in self.laws.items() for key, rule in law.faults(values)
        ]
        if not all(np.all(evaluate(rate, values) >= 0) for rate in self.rates):
            faults.append("switching.generator must have no negative rate")
        if faults:
            raise InputError(
                f"{self.origin}: {faults[0]}, but a rare draw of the random parameters breaks that. "
                "Give them a distribution that can't, such as lognormal or uniform."
                + " Check each unit's numbers too."
                * self.has_units
            )


def _laws(model: Model) -> Iterator[tuple[str, Law | Expr]]:
    yield from ((f"parameters.{name}", law) for name, law in model.random_parameters.items())
    yield from ((f"state.{name}", law) for name, law in model.initial.items())
    for name, source in model.jumps.items():
        yield f"jumps.{name}.measure", source.measure
        if isinstance(source.measure, CompoundPoisson):
            yield f"jumps.{name}.measure.marks", source.measure.marks
