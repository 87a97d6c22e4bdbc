"""A track's kernel for a network: in each step, every unit takes the step that it would take alone.

Its sums are inputs to that step. A scheme's stage that reads them at another point gets a pass over the units
of its own. While a unit takes its step in pieces, they stay as they were at the start. To a quantity that is
watched, they leap at each time of the grid.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from rtes.engine.code.program import Kind
from rtes.engine.code.words import COUNT, FIRST, ROWS, whole
from rtes.engine.kernels.builder import STEP, STEP_IN_CALL, Kernel
from rtes.engine.kernels.couplings import Board, Point
from rtes.engine.kernels.track import Track
from rtes.engine.kernels.watch import Stretch
from rtes.engine.layout import LANES
from rtes.expressions.coupling import couplings_in
from rtes.expressions.graph import ONE, TIME, Expr, equal, find, state


class NetworkKernel:
    """It is also called with count = −1, to put its outputs into the blocks' first rows for saving."""

    def __init__(self, track: Track) -> None:
        assert track.units
        self.track, self.code, self.units, self.model = track, track.code, track.units, track.model
        track.allocate_by_grid()
        watched = [each for node in track.watch.totals for each in node.args]
        self.now = Point(track, [*track.stepped, *watched], None, is_ring=True)
        self.now.at = {TIME: track.time_at(STEP)}
        self.watches_sums = bool(couplings_in(*watched))
        track.sums |= self.now.values
        self.stages = [Point(track, stage.terms, self.now) for stage in track.stages]
        self.places: dict[Expr, Expr] = {}  # in the area, of each variable that is kept for each unit
        for stage, point in zip(track.stages, self.stages, strict=True):
            point.at = {
                leaf: self.code.declare("y", Kind.REALS) for leaf in (TIME, *map(state, self.model.states))
            }
            track.sums_at |= dict.fromkeys(stage.readings, point.sums)
        self.shown = Point(track, track.shown_sums, None)

    def write(self, is_halved: bool) -> Kernel:
        code = self.code
        code.heading("set up")
        with code.if_any(equal(COUNT, whole(0))):
            self._set_up()
        code.heading("take steps")
        with code.if_any(whole(COUNT > 0)), code.counting(COUNT, STEP_IN_CALL):
            self._step(is_halved)
        code.heading("show")
        with code.if_any(whole(COUNT < 0)):
            self._show()
        return self.track.finish(self.track.outputs)

    def _row(self, variable: Expr) -> Expr:
        if variable not in self.places:
            self.places[variable] = self.units.allocate(self.units.blocks)
        return self.units.row_of(self.places[variable])

    @contextmanager
    def _each_unit(self, step: Expr, *points: Point) -> Iterator[None]:
        """With its variables, and the states at these stages. Those that change are kept."""
        code, area = self.code, self.units.area
        variables = [*self.track.kept, *(each for point in points for each in point.at.values())]
        with self.units.each():
            for kept in variables:
                row, is_one_number = self._row(kept), kept.value.kind is Kind.REAL
                code.assign({kept: area.number(whole(row * LANES)) if is_one_number else area[row]})
            code.assign({STEP: step})
            code.assigned.clear()
            yield
            for kept in [kept for kept in variables if kept in code.assigned]:
                code.store(area, self._row(kept), kept)

    @contextmanager
    def _publishing(self, point: Point, boards: list[Board], step: Expr) -> Iterator[None]:
        point.open(boards)
        yield
        point.close(boards, step)

    def _later_rounds(self, point: Point, step: Expr) -> None:
        """For sums that stand inside others."""
        for depth in range(1, point.rounds):
            boards = point.boards_of(depth)
            stage = [point] if point in self.stages else []
            with self._publishing(point, boards, step), self._each_unit(step, *stage):
                self.track.before_steps(step)
                if stage:
                    self.now.add_up(step, keeps=True)
                point.add_up(step, depth, keeps=True)
                point.publish(boards, step)

    def _set_up(self) -> None:
        track, code, now, start = self.track, self.code, self.now, self.code.new("k", Kind.REAL)
        with self._publishing(now, now.boards_of(0), start), self._each_unit(start):
            track.draw_parameters()
            track.start()
            now.publish(now.boards_of(0), start)
        for board in (board for board in now.boards.values() if board.is_delayed):
            code.heading("publish the history")
            with code.while_any((earlier := code.new("k", Kind.REAL, -ONE)) > 1 - board.slots):
                with self._publishing(now, [board], earlier), self._each_unit(earlier):
                    read, history = track.reading(now.at), self.model.history
                    past = {
                        x: read(history[x.value]) for x in find("state", board.expr) if x.value in history
                    }
                    now.publish([board], earlier, past)
                code.assign({earlier: earlier - 1})
        self._later_rounds(now, start)
        with self._each_unit(start):
            self._add_up(start, [], is_last=True)
            track.start_watching()

    def _step(self, is_halved: bool) -> None:
        track, code, now = self.track, self.code, self.now
        step, following = (code.new("k", Kind.REAL, whole(FIRST + STEP_IN_CALL + later)) for later in (0, 1))
        self.units.enter(whole(0))
        track.draw_fraction()
        now.forget()
        self._later_rounds(now, step)
        for index, point in enumerate(self.stages):
            code.heading("a stage")
            with (
                self._publishing(point, point.boards_of(0), step),
                self._each_unit(step, *self.stages[: index + 1]),
            ):
                self._add_up(step, self.stages[:index])
                code.assign(dict(zip(point.at.values(), track.at_stage(index), strict=True)))
                point.publish(point.boards_of(0), step)
            self._later_rounds(point, step)
        with self._publishing(now, now.boards_of(0), following), self._each_unit(step, *self.stages):
            self._add_up(step, self.stages, is_last=True)
            self._watch_sums()
            track.watched_step(is_halved)
            track.after_steps()
            now.publish(now.boards_of(0), following)

    def _add_up(self, step: Expr, stages: list[Point], is_last: bool = False) -> None:
        self.track.before_steps(step)
        for point in (self.now, *stages):
            point.add_up(step, keeps=not is_last)

    def _watch_sums(self) -> None:
        if self.watches_sums:
            self.track.watch.follow(Stretch(self.track.time_at(STEP)))

    def _show(self) -> None:
        track, shown, step = self.track, self.shown, self.code.new("k", Kind.REAL, FIRST)
        shown.at = {TIME: track.time_at(STEP), **track.watch.totals}
        shown.at |= {tally: track.stored(tally) for tally in track.tallies}
        if self.watches_sums:
            self.now.forget()
            self._later_rounds(self.now, step)
            with self._each_unit(step):
                self._add_up(step, [], is_last=True)
                self._watch_sums()
        if shown.rounds:
            with self._publishing(shown, shown.boards_of(0), step), self._each_unit(step):
                shown.publish(shown.boards_of(0), step)
        self._later_rounds(shown, step)
        with self._each_unit(step):
            shown.add_up(step)
            track.show()
            for kept, row in track.kept.items():
                if row < len(track.outputs):
                    self.code.store(ROWS, row, kept)
            for node, row in track.shown_sums.items():
                self.code.store(ROWS, row, shown.sums[node])
