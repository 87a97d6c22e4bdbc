"""Which moments stable jumps take away. A variable of tail index a has those of order below a.

The index is a cautious one. It ignores a state's effect on itself, so a drift that pulls back faster than
linearly may leave the exact solution more moments.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from rtes.expressions.coupling import with_inner
from rtes.expressions.graph import MARK, ONE, OPERATIONS, Expr, evaluate, fold, walk
from rtes.model.equation import Model
from rtes.model.measures import CompoundPoisson, Stable
from rtes.model.probes import probe_points

_FAR = np.array([[1e15], [1e30]]) * np.linspace(1, 2, 64)  # many of each size, in case a term oscillates
_AS_HEAVY_AS_ARGUMENT = ("running_max", "running_min", "time_average", "value_at")


def tail_indices(model: Model, quantities: Mapping[str, Expr] | None = None) -> list[float]:
    """Of the states and then the quantities: inf where stable jumps leave every moment."""
    named = quantities or {}
    if model.tail_index == math.inf:
        return [math.inf] * (len(model.states) + len(named))
    tails = _Tails(model)
    indices = tails.of_states()
    return [*indices.values(), *(tails.of_quantity(quantity, indices) for quantity in named.values())]


class _Tails:
    def __init__(self, model: Model) -> None:
        self.model, self.points = model, [point | {MARK: 0.5} for point in probe_points(model)]

    def of_states(self) -> dict[str, float]:
        model = self.model
        indices = dict.fromkeys(model.states, math.inf)
        free = [
            name for name in model.states if name not in model.bounds or len(model.bounds[name].edges) < 2
        ]
        for name, index in self._direct():
            indices[name] = min(indices[name], index) if name in free else math.inf
        links = [
            (name, sources, power)
            for name in free
            for term in self._terms(name)
            for sources, power in self._powers(term, besides=name)
        ]
        for turn in range(2 * len(indices) + 1):
            before = dict(indices)
            for name, sources, power in links:
                if (index := _passed_on(indices, sources, power)) < indices[name]:
                    indices[name] = index if turn < len(indices) else 0  # a loop that keeps amplifying
            if indices == before:
                break
        return indices

    def of_quantity(self, quantity: Expr, indices: dict[str, float]) -> float:
        def at_one_time(node: Expr, args: list[Expr]) -> Expr:
            if node.op in _AS_HEAVY_AS_ARGUMENT:
                return args[0]
            if node.op == "coupling":
                return fold(node.value.typical, at_one_time)
            if node.op in OPERATIONS or node.op in ("number", "signal", "by_regime", "column"):
                return Expr(node.op, *args, value=node.value)
            return node if node in self.points[0] else ONE

        links = self._powers(fold(quantity, at_one_time))
        return min((_passed_on(indices, *link) for link in links), default=math.inf)

    def _direct(self) -> Iterator[tuple[str, float]]:
        values = self.model.constants()
        for source in self.model.jumps.values():
            if isinstance(measure := source.measure, Stable):
                for name, size in source.size.items():
                    if power := self._power(size, [MARK], measure.signs(values)):
                        yield name, measure.shape(values).index / power

    def _terms(self, name: str) -> list[Expr]:
        model = self.model
        rows = [model.drift, *(event.set for event in model.events.values())]
        for source in model.jumps.values():
            rate = source.measure.rate if isinstance(source.measure, CompoundPoisson) else ONE
            rows += [source.size, dict.fromkeys(source.size, rate)]
        return [*(row[name] for row in rows if name in row), *model.diffusion.get(name, {}).values()]

    def _powers(self, term: Expr, besides: str = "") -> Iterator[tuple[list[str], float]]:
        """How fast a term grows in each state, and in all at once."""
        leaves = [
            node
            for node in walk(*with_inner(term))
            if node.op in ("state", "delayed") and node.value != besides
        ]
        for group in [[leaf] for leaf in leaves] + [leaves] * (len(leaves) > 1):
            if power := self._power(term, group):
                yield [leaf.value for leaf in group], power

    def _power(self, term: Expr, leaves: list[Expr], signs: tuple[int, ...] = (1, -1)) -> float:
        """The power of the leaves that the term grows like: 0 if it is bounded, inf if it outgrows all."""
        sizes: Any = np.zeros(len(_FAR))
        for point, sign in product(self.points, signs):
            values = np.abs(evaluate(term, point | dict.fromkeys(leaves, sign * _FAR))) + 0 * _FAR
            sizes = np.fmax(sizes, np.fmax.reduce(values, axis=1))
        near, far = sizes
        if far == math.inf:
            return math.inf
        return round(math.log10(far / near) / 15, 2) if far > near > 0 else 0


def _passed_on(indices: dict[str, float], sources: list[str], power: float) -> float:
    least = min(indices[name] for name in sources)
    return least if least == math.inf else least / power


def lacks_variance(model: Model, quantities: Mapping[str, Expr]) -> list[bool]:
    """For each state and then each quantity."""
    return [index <= 2 for index in tail_indices(model, quantities)]
