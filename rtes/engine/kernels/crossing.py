"""What a function of the states does between two grid times, where it is taken to be a Brownian bridge.

From a to b with variance v, it passes a level c with probability exp(−2(a − c)(b − c)/v). Looking at the grid
alone would bias extremes, first times, events and reflections by the order of √h.
"""

import math
import operator
from functools import cache

from rtes.engine.code.words import ROWS, any_of, largest
from rtes.engine.kernels.builder import KernelBuilder
from rtes.expressions.calculus import derivatives
from rtes.expressions.graph import ONE, TIME, ZERO, Expr, call, find, substitute, where
from rtes.model.as_printed import finite_or_zero

OUT_OF_REACH = 20  # (a − c)(b − c)/v, beyond which no uniform number of 52 bits gives a crossing


class Crossings:
    def __init__(self, builder: KernelBuilder) -> None:
        self.builder, self.code = builder, builder.code
        self.moving: dict[str, Expr] = {}  # false on lanes where that state is held
        self._streams: dict[tuple[str, ...], int] = {}
        self._derivative, self._slopes = derivatives(), cache(self._find_slopes)

    def register(self, followed: Expr) -> bool:
        """Whether any noise moves it. Call it while the track allocates its rows."""
        slopes = self._slopes(followed)
        if not any(name in row for row in self.builder.noise.brownian.values() for name in slopes):
            return False
        if _key(followed) not in self._streams:
            self._streams[_key(followed)] = self.builder.stream("crossings", *_key(followed))
        return True

    def _find_slopes(self, followed: Expr) -> dict[str, Expr]:
        slopes = {leaf.value: self._derivative(followed, leaf) for leaf in find("state", followed)}
        return {name: slope for name, slope in slopes.items() if slope is not ZERO}

    def spreads(self, followed: Expr, time: Expr, with_holds: bool = True) -> list[Expr]:
        """Its local volatility, by Brownian motion."""
        slopes, moving = self._slopes(followed), self.moving if with_holds else {}
        read = self.builder.reading({TIME: time})
        return [
            sum((read(s * row[x]) * moving.get(x, ONE) for x, s in slopes.items() if x in row), ZERO)
            for row in self.builder.noise.brownian.values()
        ]

    def variance_rate(self, followed: Expr, time: Expr) -> Expr:
        rate = sum((spread * spread for spread in self.spreads(followed, time)), ZERO)
        # An infinite slope, as of sqrt at 0, says nothing of the next step.
        return self.code.reals("rate", where(rate < math.inf, rate, 0))

    def skew(self, followed: Expr, time: Expr) -> Expr:
        """The relative change of its volatility, for each unit that the noise moves it."""
        rows, slopes = self.builder.noise.brownian.values(), self._slopes(followed).items()
        spreads = [sum((slope * row.get(x, ZERO) for x, slope in slopes), ZERO) for row in rows]
        rate = sum((spread * spread for spread in spreads), ZERO)
        changes = self._slopes(rate).items()
        moves = [sum((change * row.get(x, ZERO) for x, change in changes), ZERO) for row in rows]
        skew = sum(map(operator.mul, spreads, moves), ZERO) / (2 * rate * rate)
        return self.code.reals("skew", finite_or_zero(self.builder.local(skew, {TIME: time})))

    def at_bounds(self, root: Expr, time: Expr) -> list[Expr]:
        """Its values on the bounds, if it is a function of one bounded state."""
        states = find("state", root)
        bound = self.builder.model.bounds.get(states[0].value) if len(states) == 1 else None
        edges = bound.edges if bound else []
        return [self.builder.local(substitute(root, {states[0]: edge}), {TIME: time}) for edge in edges]

    def is_open(self, condition: Expr, gap: Expr, ends: tuple[Expr, Expr], time: Expr) -> Expr:
        """Whether no bound stands between a bridge and the condition."""
        pairs = zip(self.at_bounds(gap, time), self.at_bounds(condition, time), strict=True)
        return ~any_of(*(~(holds | (edge < largest(*ends))) for edge, holds in pairs))

    def depth(self, followed: Expr, product: Expr, variance: Expr, mark: Expr, wanted: Expr = ONE) -> Expr:
        """−v·ln U, which passes twice the product (a − c)(b − c) if c is crossed; 0 where c is out of reach.

        U belongs to the stretch of time, which `mark` names, and to the states, so that all that depends on
        one state sees one bridge.
        """
        is_near, depth = wanted & (product < OUT_OF_REACH * variance), self.code.reals("depth")
        with self.code.if_any(is_near):
            logarithm = call("log_of_positive", self._uniform(followed, mark))
            self.code.assign({depth: where(is_near, -variance * logarithm, 0)})
        return depth

    def may_cross(self, gap: Expr, product: Expr, variance: Expr, mark: Expr) -> Expr:
        """A little more often than `depth` says so, but with no logarithm: e^y is above (1 + y/8)^8."""
        is_possible, base = self.code.flags("possible"), 1 + product * (0.25 / variance)
        with self.code.if_any(product < OUT_OF_REACH * variance):
            self.code.assign({is_possible: self._uniform(gap, mark) * base**8 < 1})
        return is_possible

    def _uniform(self, followed: Expr, mark: Expr) -> Expr:
        return ROWS.at("uniform_at", self._streams[_key(followed)], mark)

    def extreme(
        self, side: str, followed: Expr, ends: tuple[Expr, Expr], level: Expr, variance: Expr, mark: Expr
    ) -> Expr:
        """The `side`, "min" or "max", of `level` and of the bridge between `ends`."""
        a, b = ends
        depth = self.depth(followed, (a - level) * (b - level), variance, mark)
        reach = call("sqrt", (b - a) * (b - a) + 2 * depth)
        between = (a + b + reach if side == "max" else a + b - reach) * 0.5
        return call(side, call(side, level, b), where(depth, between, b))


def _key(followed: Expr) -> tuple[str, ...]:
    return tuple(sorted(leaf.value for leaf in find("state", followed)))
