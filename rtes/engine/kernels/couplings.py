"""A network's sums at one point of a step: each unit publishes what others read, and then adds up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from rtes.engine.code.program import Kind
from rtes.engine.code.words import STEPS, TABLES, fused, whole
from rtes.engine.kernels.builder import SPAN, KernelBuilder
from rtes.engine.kernels.delay import JUST_BELOW_ONE
from rtes.engine.layout import LANES
from rtes.engine.wiring import AHEAD
from rtes.expressions.coupling import Coupling, Edges, Part, couplings_in, with_inner
from rtes.expressions.graph import ONE, ZERO, Expr, call, find, substitute, walk, where


def depth_of(published: Expr) -> int:
    """How many rounds of publishing must come before it can be computed."""
    parts = (part.expr for coupling in couplings_in(published) for part in coupling.parts("other"))
    return max((1 + depth_of(expr) for expr in parts), default=0)


def _in_steps(delay: Expr) -> Expr:
    return call("ceil", delay * (STEPS / SPAN * JUST_BELOW_ONE))


@dataclass(frozen=True)
class Board:
    """Where an expression is published, by each unit or as the total of all: a ring of `slots` steps."""

    expr: Expr
    is_total: bool
    is_delayed: bool
    start: Expr
    slots: Expr
    partial: Expr  # the first of a total's partial sums


class Point:
    """The sums at the start of a step, or at one of its stages. Delayed values come from the `start`."""

    def __init__(
        self, builder: KernelBuilder, roots: Iterable[Expr], start: "Point | None", is_ring: bool = False
    ) -> None:
        assert builder.units
        self.builder, self.code, self.units, self.start = builder, builder.code, builder.units, start or self
        roots = list(roots)
        self.couplings = [c for c in couplings_in(*roots) if start is None or not _is_all_past(c)]
        self.values = {coupling: self.code.declare("sum", Kind.REALS) for coupling in self.couplings}
        nodes = find("coupling", *with_inner(*roots))
        self.sums = {node: self.values[node.value] for node in nodes if node.value in self.values}
        self.at: dict[Expr, Expr] = {}  # what else differs from the unit's present values
        self.boards = self._boards(is_ring)
        self.rounds = 1 + max((depth_of(expr) for expr, _ in self.boards), default=-1)
        self._kept: dict[Coupling, Expr] = {}  # sums along edges, which a later pass needn't take again
        self._known: set[Coupling] = set()

    def _boards(self, is_ring: bool) -> dict[tuple[Expr, bool], Board]:
        longest: dict[tuple[Expr, bool], float] = {}
        for coupling in self.couplings:
            for part in (part for part in coupling.parts("other") if self.start is self or not part.lag):
                key, delay = (part.expr, coupling.is_global), part.lag.values.max() if part.lag else 0
                longest[key] = max(longest.get(key, 0), delay)
        units, boards = self.units, {}
        for (expr, is_total), delay in longest.items():
            # One slot is being written while the others are read.
            slots = (_in_steps(self._number(delay)) if delay else ZERO) + (2 if is_ring else 1)
            start = units.allocate(slots if is_total else slots * units.blocks)
            partial = units.allocate(ONE * LANES) if is_total else ZERO
            boards[expr, is_total] = Board(expr, is_total, delay > 0, start, slots, partial)
        return boards

    def local(self, root: Expr, at: Mapping[Expr, Expr] | None = None) -> Expr:
        return self.builder.local(
            self.builder.noise.as_computed(root), {**self.at, **self.sums, **(at or {})}
        )

    def boards_of(self, depth: int) -> list[Board]:
        return [board for board in self.boards.values() if depth_of(board.expr) == depth]

    def open(self, boards: Iterable[Board]) -> None:
        """Before the loop in which the units publish."""
        for board in (board for board in boards if board.is_total):
            self.code.do(self.units.area.at("clear", self._whole(board.partial), whole(LANES)))

    def publish(self, boards: Iterable[Board], step: Expr, at: Mapping[Expr, Expr] | None = None) -> None:
        """Units whose numbers differ by a multiple of LANES share a partial sum, however they lie in rows."""
        units, area = self.units, self.units.area
        for board in boards:
            value = self.local(board.expr, at)
            if not board.is_total:
                self.code.store(area, units.row_of(board.start + _slot(board, step) * units.blocks), value)
            elif units.lanes_are_runs:
                row = self._whole(board.partial) + call("bits_and", units.block, whole(LANES - 1))
                self.code.store(area, row, area[row] + value)
            else:
                row = self._whole(board.partial)
                self.code.store(area, row, area[row] + where(units.position < units.size, value, 0))

    def close(self, boards: Iterable[Board], step: Expr) -> None:
        code, area = self.code, self.units.area
        for board in (board for board in boards if board.is_total):
            total, first = code.reals("total"), self._whole(board.partial)
            with code.counting(LANES) as n:
                part = area[first + n] if self.units.lanes_are_runs else area.number(whole(first * LANES + n))
                code.assign({total: total + part})
            code.store(area, self._whole(board.start + _slot(board, step)), total)

    def forget(self) -> None:
        """The sums that were kept are of an earlier step."""
        self._known.clear()

    def add_up(self, step: Expr, rounds: int | None = None, keeps: bool = False) -> None:
        """This block's sums, as far as so many `rounds` allow. It `keeps` them for later passes."""
        units = self.units
        together: dict[tuple[int, Edges | None], list[Coupling]] = {}
        for coupling in self.couplings:  # the inner ones come first
            needed = 1 + max((depth_of(expr) for expr in coupling.inner), default=0)
            if rounds is not None and needed > rounds:
                continue
            if coupling.is_global:
                board, lag = self._board(coupling.term.value, True), coupling.term.value.lag
                slot = _slot(board, step - (_in_steps(self._number(lag.values)) if lag else 0))
                self.code.assign({self.values[coupling]: units.area[self._whole(board.start + slot)]})
            elif coupling in self._known:
                self.code.assign({self.values[coupling]: units.area[units.row_of(self._kept[coupling])]})
            else:
                together.setdefault((needed, coupling.edges), []).append(coupling)
        for (_, edges), couplings in sorted(together.items(), key=lambda item: item[0][0]):
            self._along(edges, couplings, step)
            for coupling in couplings if keeps else ():
                if coupling not in self._kept:
                    self._kept[coupling] = units.allocate(units.blocks)
                self.code.store(units.area, units.row_of(self._kept[coupling]), self.values[coupling])
                self._known.add(coupling)

    def _board(self, part: Part, is_total: bool) -> Board:
        return (self.start if part.lag else self).boards[part.expr, is_total]

    def _whole(self, value: Expr) -> Expr:
        return self.code.new("at", Kind.WHOLE, value)

    def _number(self, value: Any) -> Expr:
        return self.units.wiring.tables.number(float(value))

    def _along(self, edges: Edges | None, couplings: list[Coupling], step: Expr) -> None:
        """One loop takes all the sums that go along the same edges, or over all units."""
        code, units, wiring = self.code, self.units, self.units.wiring
        code.heading("sum along the edges")
        nodes = list(walk(*(coupling.term for coupling in couplings)))
        leaves = {node: code.reals("own", self.local(node.value.expr)) for node in nodes if node.op == "own"}
        others = {node: self._board(node.value, False) for node in nodes if node.op == "other"}
        now = {
            node: code.new("slot", Kind.REAL, self._now(node.value, board, step))
            for node, board in others.items()
        }
        totals = [self.values[coupling] for coupling in couplings]
        code.assign(dict.fromkeys(totals, ZERO))
        slot, end = self._whole(ZERO), self._whole(units.size)
        if edges:
            starts = self._whole(wiring.starts(edges)) + units.block
            code.assign({slot: TABLES.number(starts), end: TABLES.number(whole(starts + 1))})
        with code.while_any(slot < end):
            weight = units.read(wiring.of_edges(edges, edges.weights), slot) if edges else ONE
            for node in find("edge", *nodes) if edges else ():
                leaves[node] = units.read(wiring.of_edges(edges, node.value), slot)
            for node, board in others.items():
                leaves[node] = self._other(node.value, board, now[node], edges, slot)
            terms = [self.builder.local(substitute(coupling.term, leaves)) for coupling in couplings]
            added = {total: fused(weight, term, total) for total, term in zip(totals, terms, strict=True)}
            if edges and not units.lanes_are_runs:  # a lane may have no edge in this slot
                added = {total: where(weight, value, total) for total, value in added.items()}
            code.assign(added | {slot: whole(slot + 1)})

    def _now(self, part: Part, board: Board, step: Expr) -> Expr:
        """The slot to read, but for a delay that differs from edge to edge."""
        is_common = part.lag is not None and not part.lag.values.ndim
        return _slot(
            board, step - _in_steps(self._number(part.lag.values)) if part.lag and is_common else step
        )

    def _other(self, part: Part, board: Board, now: Expr, edges: Edges | None, slot: Expr) -> Expr:
        units, wiring, area = self.units, self.units.wiring, self.units.area.address
        partner = units.read(wiring.partners(edges), slot) if edges else slot
        is_scattered = bool(edges and part.lag and part.lag.values.ndim)
        if is_scattered:
            now = now - _in_steps(units.read(wiring.of_edges(edges, part.lag), slot))
            now = where(now < 0, now + board.slots, now)
        first = board.start + now * units.blocks
        if units.lanes_are_runs and edges and not is_scattered:
            coming = units.read(wiring.partners(edges), slot + AHEAD)
            self.code.do(call("prefetch", area, first + coming))
        if units.lanes_are_runs:
            return call("load", area, first + partner)
        if edges is None or is_scattered:
            return call("gather", area, first * LANES + partner)
        leader = TABLES.number(call("whole_part", wiring.firsts(edges)) + slot)
        return call("gather_near", area, first * LANES, leader, partner)


def _slot(board: Board, step: Expr) -> Expr:
    return ZERO if board.slots is ONE else call("mod", step, board.slots)


def _is_all_past(coupling: Coupling) -> bool:
    """Such a sum is the same throughout a step, as a unit's own delayed state is."""
    return not coupling.parts("own") and all(part.lag for part in coupling.parts("other"))
