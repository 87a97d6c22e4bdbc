"""Quantities along a path, which are brought up to date after each step or piece of one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from rtes.engine.code.program import Kind
from rtes.engine.code.words import largest, smallest
from rtes.engine.kernels.builder import TIME_ROUNDING, KernelBuilder
from rtes.engine.kernels.crossing import Crossings
from rtes.expressions.conditions import ALL_OF, gap_of, is_continuous, parts_of, seen_from_outside, windows_in
from rtes.expressions.graph import PATH_QUANTITIES, TIME, ZERO, Expr, call, equal, find, fold, walk, where
from rtes.model.as_printed import is_never_negative

# `survival` is the probability that its condition never held, given the states at the grid times.
_WATCHED = (*PATH_QUANTITIES, "count", "value_at", "survival")
_OF_CONDITIONS = ("first_time", "count", "survival")
OVER_ALL_TIME = ("time_average", "value_at")


def stands_still(*roots: Expr) -> bool:
    """Whether all that these read stays as it is on a path that has stopped."""
    return not any(node.op in ("time", "delayed") for node in walk(*roots))


@dataclass(frozen=True)
class Stretch:
    end: Expr
    length: Expr = ZERO
    share: Expr = ZERO  # of the whole span of time
    mark: Expr = ZERO  # a number that no other stretch of this path has
    variances: dict[Expr, Expr] = field(default_factory=dict)  # of what is followed, where noise moves it
    # How far each is above its chord half way, on a track that is told: see `Watch.bends`.
    bends: dict[Expr, Expr] = field(default_factory=dict)
    skews: dict[Expr, Expr] = field(default_factory=dict)  # see `Watch.skews`


class Watch:
    def __init__(
        self, builder: KernelBuilder, crossings: Crossings, quantities: Sequence[Expr], steps_to_jumps: bool
    ) -> None:
        self.builder, self.code, self.crossings = builder, builder.code, crossings
        self.totals = {node: builder.keep("quantity") for node in walk(*quantities) if node.op in _WATCHED}
        # A state that jumps within a step may pass a level without touching it.
        leaping = {x for jumps in builder.model.jumps.values() for x in jumps.size if not steps_to_jumps}

        def is_unbroken(root: Expr) -> bool:
            return leaping.isdisjoint(leaf.value for leaf in find("state", root))

        conditions = [each for node in self.totals if node.op in _OF_CONDITIONS for each in node.args]
        windows = {w: edges for each in conditions for w, edges in windows_in(each).items() if is_unbroken(w)}
        self.windows, self.edges = list(windows), {gap_of(w) or ZERO: edges for w, edges in windows.items()}
        # Those e for which running_min(abs(e)) is 0 once they change their sign.
        sizes = [n.args[0] for n in self.totals if n.op == "running_min" and n.args[0].op == "abs"]
        self.signed = {size: size.args[0] for size in sizes if is_continuous(size) and is_unbroken(size)}

    def allocate(self) -> None:
        """Apart from the totals, whose rows are among a track's first."""
        builder, followed, bridged = self.builder, [], []
        for node in self.totals:
            parts = [part for condition in node.args for part in parts_of(condition, self.windows)]
            own = list(filter(None, map(gap_of, parts))) if node.op in _OF_CONDITIONS else [node.args[0]]
            followed += own
            bridged += own if node.op not in OVER_ALL_TIME else []
        followed += [*(edge for edges in self.edges.values() for edge in edges), *self.signed.values()]
        self.previous = {each: builder.keep("previous") for each in dict.fromkeys(followed)}
        self.noisy = [each for each in dict.fromkeys(bridged) if self.crossings.register(each)]
        self.armed = {node: builder.keep("armed", Kind.FLAGS) for node in self.totals if node.op == "count"}

    def start(self, time: Expr) -> None:
        self.code.assign({kept: self._read(each, time) for each, kept in self.previous.items()})
        for node, kept in self.totals.items():
            value = self._read(node.args[0], time)
            holds = call("ne", value, 0)
            first = {"time_average": ZERO, "first_time": where(value, time, math.inf)}
            first |= {"count": holds, "survival": 1 - holds}
            self.code.assign({kept: first.get(node.op, value)})
        self.code.assign({armed: ~self.totals[node] for node, armed in self.armed.items()})

    def variance_rates(self, time: Expr) -> dict[Expr, Expr]:
        """To be taken before the states move."""
        return {each: self.crossings.variance_rate(each, time) for each in self.noisy}

    def bends(self, time: Expr) -> dict[Expr, Expr]:
        """Giles's coupling: the coarser of two levels takes the finer one's midpoint of W, and its uniforms.

        Where no area is drawn, the areas' channels hold a quarter of ΔW's first half less its second.
        """
        builder, bends = self.builder, {}
        for each in self.noisy:
            spreads = enumerate(self.crossings.spreads(each, time))
            bend = sum(
                (spread * builder.increment(builder.noise.area_channel(i)) for i, spread in spreads), ZERO
            )
            bends[each] = self.code.reals("bend", where(abs(bend) < math.inf, 2 * bend, 0))
        return bends

    def skews(self, time: Expr) -> dict[Expr, Expr]:
        """For a scheme that follows the volatility within a step, as Milstein's does.

        A barrier's bridge must then follow it too. Otherwise the bias changes sign from level to level, and
        can't be extrapolated.
        """
        gaps = [gap_of(node.args[0]) for node in self.totals if node.op == "survival"]
        return {gap: self.crossings.skew(gap, time) for gap in gaps if gap and gap in self.noisy}

    def follow(self, stretch: Stretch) -> None:
        self.stretch, updates = stretch, {}
        if self.totals:
            self.code.heading("watch the quantities")
        for node, kept in self.totals.items():
            inner = node.args[0]
            if node.op == "time_average":
                updates[kept] = kept + (self.previous[inner] + self._now(inner)) * (0.5 * stretch.share)
            elif node.op == "first_time":
                updates[kept] = smallest(kept, self._first_time(inner, equal(kept, math.inf)))
            elif node.op == "count":
                updates |= self._count(node, kept)
            elif node.op == "value_at":
                updates[kept] = self._value_at(inner, self.builder.local(node.args[1]), kept)
            elif node.op == "survival":
                updates[kept] = kept * self._survival(inner)
            else:
                updates[kept] = self._extreme(node.op.removeprefix("running_"), inner, kept)
        self.code.assign(updates | {kept: self._now(each) for each, kept in self.previous.items()})

    def _read(self, root: Expr, time: Expr) -> Expr:
        return self.builder.local(root, {TIME: time})

    def _now(self, root: Expr) -> Expr:
        return self._read(root, self.stretch.end)

    def _reached(self, followed: Expr) -> Expr:
        """Its value now. A window's gap is taken as if the window had no far edge, except across a jump."""
        if followed not in self.edges or self.stretch.length is ZERO:
            return self._now(followed)
        edges = self.edges[followed]
        before, after = [self.previous[edge] for edge in edges], list(map(self._now, edges))
        return seen_from_outside(before, after, self._now(followed))

    def _holds(self, comparison: Expr) -> Expr:
        """Now, or on the way here if it is a window."""
        holds, gap = self._now(comparison), gap_of(comparison)
        return holds | (self._reached(gap) > 0) if gap and gap in self.edges else holds

    def _bridges(self, followed: Expr, is_barrier: bool = False) -> list[tuple[Expr, Expr, Expr, Expr]]:
        """The ends, the variance and the mark of each bridge that makes up the stretch."""
        stretch, a, b = self.stretch, self.previous[followed], self._reached(followed)
        if followed not in stretch.variances:
            return []
        variance = stretch.variances[followed]
        if is_barrier and (skew := stretch.skews.get(followed)):
            # Lamperti's transform, to second order: from the barrier, in units of constant volatility.
            level, end = (way / largest(1 + skew * way * 0.5, 0.25) for way in (-a, b - a))
            a, b = -level, end - level
        if followed not in stretch.bends:
            return [(a, b, variance, stretch.mark)]
        middle, half = (a + b) * 0.5 + stretch.bends[followed], variance * 0.5
        return [(a, middle, half, 2 * stretch.mark - 1), (middle, b, half, 2 * stretch.mark)]

    def _extreme(self, side: str, followed: Expr, kept: Expr) -> Expr:
        on_grid = extreme = call(side, kept, self._now(followed))
        for a, b, variance, mark in self._bridges(followed):
            extreme = self.crossings.extreme(side, followed, (a, b), extreme, variance, mark)
        limits = self.crossings.at_bounds(followed, self.stretch.end)
        limits += [ZERO] if side == "min" and is_never_negative(followed, self.builder.model) else []
        other, is_beyond = ("max", "le") if side == "min" else ("min", "ge")
        for limit in limits if extreme is not on_grid else ():
            extreme = where(call(is_beyond, limit, on_grid), call(other, extreme, limit), extreme)
        if side == "min" and (signed := self.signed.get(followed)) and self.stretch.length is not ZERO:
            return where(self.previous[signed] * self._now(signed) < 0, 0, extreme)
        return extreme

    def _survival(self, condition: Expr) -> Expr:
        chance, gap = 1 - self._holds(condition), gap_of(condition)
        for a, b, variance, _ in self._bridges(gap, is_barrier=True) if gap else ():
            # Far from the level, exp would take its slow way to 0.
            exponent = where(a * b < 20 * variance, -2 * a * b / variance, -40)
            chance *= where(largest(a, b) <= 0, 1 - call("exp", exponent), 0)
        return chance

    def _first_time(self, condition: Expr, waiting: Expr) -> Expr:
        """Within the stretch, or inf. `and` holds at the later of two times, and `or` at the earlier."""
        times = {part: self._time_of(part, waiting) for part in parts_of(condition, self.windows)}
        return fold(condition, lambda node, args: call("max" if node.op in ALL_OF else "min", *args), times)

    def _time_of(self, comparison: Expr, waiting: Expr) -> Expr:
        stretch, holds, gap = self.stretch, self._holds(comparison), gap_of(comparison)
        if gap is None:
            return where(holds, stretch.end, math.inf)
        a, b = self.previous[gap], self._reached(gap)
        if gap in stretch.variances:
            wanted = waiting & (a < 0) & self.crossings.is_open(comparison, gap, (a, b), stretch.end)
            depth = self.crossings.depth(gap, a * b, stretch.variances[gap], stretch.mark, wanted)
            holds = holds | (wanted & (2 * a * b < depth))
        # Where a line from a to b meets 0, or to −b if the path came back.
        later = where(a < 0, abs(b) / (abs(b) - a), 1)
        time = stretch.end - where(later <= 1, later, 0) * stretch.length
        return where(holds, time, math.inf)

    def _count(self, node: Expr, kept: Expr) -> dict[Expr, Expr]:
        armed, (on, off) = self.armed[node], node.args
        rearmed = self.code.reals("rearmed", where(armed, -math.inf, self._first_time(off, ~armed)))
        fired = self._first_time(on, rearmed < math.inf)
        counts = (fired < math.inf) & (rearmed < fired)
        is_armed = where(counts, self._now(off) & ~self._now(on), rearmed < math.inf)
        return {kept: kept + counts, armed: is_armed}

    def _value_at(self, followed: Expr, time: Expr, kept: Expr) -> Expr:
        stretch, a, b = self.stretch, self.previous[followed], self._now(followed)
        if stretch.length is ZERO:  # what happens at that very time counts, as it does in the saved states
            return where(stretch.end <= time + TIME_ROUNDING, b, kept)
        past = (stretch.end - time) / stretch.length  # of the stretch
        value = where(past > 0, b - (b - a) * past, b)
        return where((past < 1) & (stretch.length > 0), value, kept)
