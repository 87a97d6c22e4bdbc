"""What a stationary study follows. Each average is the gain of a *total*, which a path adds up as it goes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rtes.engine import event_count, event_gaps, event_last
from rtes.expressions.calculus import derivative
from rtes.expressions.coupling import with_inner
from rtes.expressions.graph import (
    PATH_QUANTITIES,
    TIME,
    Expr,
    call,
    evaluate,
    parameter,
    state,
    substitute,
    walk,
)
from rtes.model.equation import Model
from rtes.model.probes import probe_points
from rtes.model.quadrature import Array
from rtes.model.randomness import random_variables
from rtes.model.tails import lacks_variance

_GROWING = ("time_average", "count", "event_count")
_OF_THE_PATH = (*PATH_QUANTITIES, *_GROWING, "value_at", "event_time", "initial")
FARTHEST = 1e4  # deviations. A square counts no more, or a far start would round away all that follows
_SPAN = "the span"  # no name of a user's has a space


@dataclass(frozen=True)
class Variable:
    name: str
    value: Expr | None  # at one time. A rate has none
    mean: int  # the number of its total. For a value, that of its square about its centre follows
    decides: bool
    is_random: bool
    is_heavy: bool


def is_instant(quantity: Expr) -> bool:
    return not any(node.op in _OF_THE_PATH for node in walk(*with_inner(quantity)))


def as_total(quantity: Expr, model: Model) -> Expr | None:
    """If it is a sum of time averages and of counts over t, with fixed factors."""
    parts = [node for node in walk(quantity, stop=lambda node: node.op in _GROWING) if node.op in _GROWING]
    total = substitute(quantity, {part: part for part in parts} | {TIME: parameter(_SPAN)})
    plain = substitute(total, {part: state(str(i)) for i, part in enumerate(parts)})
    factors = [derivative(plain, state(str(i))) for i in range(len(parts))]
    leaves = {
        node for node in walk(plain) if not node.args and node.op not in ("number", "parameter", "column")
    }
    if not parts or len(leaves) > len(parts) or not is_instant(plain) or leaves & set(walk(*factors)):
        return None

    def after(time: float, pace: float) -> float:
        gains = {part: pace * (1 if part.op == "time_average" else time) for part in parts}
        return float(evaluate(total, probe_points(model)[0] | gains | {parameter(_SPAN): np.float64(time)}))

    return total if after(1, 0) == 0 and after(1, 1) == after(2, 1) else None


class Variables:
    def __init__(self, model: Model, quantities: Mapping[str, Expr]) -> None:
        self.model, self.all = model, list[Variable]()
        self.centres = np.zeros(len(model.states) + len(quantities))
        self.caps = np.full(len(self.centres), math.inf)
        totals: dict[str, Expr] = {}  # by what a message calls each
        named = {name: state(name) for name in model.states} | dict(quantities)
        kinds = zip(
            random_variables(model, quantities.values()), lacks_variance(model, quantities), strict=True
        )
        for i, ((name, root), kind) in enumerate(zip(named.items(), kinds, strict=True)):
            value = root if is_instant(root) else None
            self.all.append(Variable(name, value, len(totals), name in (quantities or named), *kind))
            if value:
                square = call("min", (value - parameter(f"centre {i}")) ** 2, parameter(f"cap {i}"))
                totals[name] = Expr("time_average", value)
                totals[f"the square of {name}"] = Expr("time_average", square)
            elif total := as_total(root, model):
                totals[name] = total
        self.events = {name: len(totals) + 3 * i for i, name in enumerate(model.events)}
        for name in model.events:
            sums = {
                "rate": event_count(name),
                "interval": event_last(name),
                "squared interval": event_gaps(name),
            }
            totals |= {f"the {what} of `{name}`": each / parameter(_SPAN) for what, each in sums.items()}
        self.names, self.totals = list(totals), list(totals.values())
        if model.network:
            from rtes.model.sums import Lowering

            lower = Lowering(model.network, self.until(1).parameters)
            self.totals = [lower(Expr("mean", total)) for total in self.totals]
        self.values = [each for each in self.all if each.value]
        # For the engine, which must give all that these read.
        read = [*self.totals, *(each.value for each in self.values if each.value)]
        self.quantities = {f"the totals {i}": root for i, root in enumerate(read)}

    def until(self, span: float) -> Model:
        added = {_SPAN: span} | {f"centre {i}": float(centre) for i, centre in enumerate(self.centres)}
        added |= {f"cap {i}": float(cap) for i, cap in enumerate(self.caps)}
        return replace(self.model.until(span), parameters=self.model.parameters | added)

    def centre_on(self, means: Array, points: Array) -> None:
        """From a pilot: the totals' means, and the values' samples."""
        self.centres = means[[each.mean for each in self.all]]
        for each, own in zip(self.values, points, strict=True):
            self.caps[self.all.index(each)] = FARTHEST**2 * own[len(own) // 2 :].var() or math.inf

    def centre(self, variable: Variable) -> float:
        return float(self.centres[self.all.index(variable)])
