"""A state's component as a sum whose parts are kept apart, so that they can share a division and be fused.

With it, x + h·μ/D + σ·ΔW/D costs what x + (h·μ + σ·ΔW)/D does.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from rtes.engine.code.words import fused
from rtes.expressions.graph import ONE, ZERO, Expr

# The order in which parts over one divisor are added up. It decides the last bits of every result.
JUMPS, BROWNIAN, SMALL_JUMPS, OTHER = range(4)


class Part(NamedTuple):
    value: Expr
    factor: Expr = ONE
    divisor: Expr = ONE
    turn: int = OTHER


class Sum:
    def __init__(self, parts: Iterable[Part]) -> None:
        self.parts = [part for part in parts if ZERO not in (part.value, part.factor)]

    @staticmethod
    def of(value: Sum | Expr) -> Sum:
        return value if isinstance(value, Sum) else Sum([Part(value)])

    def plus(self, other: Sum) -> Sum:
        return Sum(self.parts + other.parts)

    def times(self, factor: Expr) -> Sum:
        return Sum(part._replace(factor=factor * part.factor) for part in self.parts)

    def over(self, divisor: Expr) -> Sum:
        parts = self.parts if all(part.divisor is ONE for part in self.parts) else [Part(self.total())]
        return Sum(part._replace(divisor=divisor) for part in parts)

    def total(self) -> Expr:
        """Division is slow. A reciprocal needn't wait for the parts, and all components can share it."""
        total = ZERO
        for divisor, neighbours in groupby(self.parts, lambda part: part.divisor):
            above = ZERO
            for part in sorted(neighbours, key=lambda part: (part.turn, part.factor is ONE)):
                above = fused(part.value, part.factor, above)
            total = fused(above, 1 / divisor, total)
        return total
