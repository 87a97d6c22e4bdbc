"""Delayed states, each read from a ring of rows that is as long as its delay."""

from rtes.engine.code.program import Kind
from rtes.engine.code.words import ROWS, STEPS, whole
from rtes.engine.kernels.builder import SPAN, STEP
from rtes.engine.kernels.track import Track
from rtes.expressions.graph import TIME, Expr, call, where

JUST_BELOW_ONE = (
    1 - 2.0**-46
)  # keeps a delay that is a multiple of the step from being rounded up a whole step


class Delay:
    def __init__(self, track: Track, node: Expr) -> None:
        """Call it once the track has allocated its other rows."""
        self.track, self.node, code = track, node, track.code
        self.lag = call("ceil", node.args[0] / SPAN * STEPS * JUST_BELOW_ONE)  # in steps
        last = where(self.lag < STEPS, self.lag, 0)  # a longer delay reads only the history
        start = track.rows + track.extra_rows
        self._ring = start, last
        track.extra_rows += last + 1
        track.leaves[node] = code.declare("delayed", Kind.REALS)

    def begin(self, step: Expr) -> None:
        (start, last), code = self._ring, self.track.code
        self.start = code.new("ring", Kind.WHOLE, start)
        self.last = code.new("last", Kind.WHOLE, start + last)
        self.row = code.new("row", Kind.WHOLE, start + call("mod", step, last + 1))

    def read(self) -> None:
        """Record the present, and give the delayed value to its variable."""
        track, code, name = self.track, self.track.code, self.node.value
        code.store(ROWS, self.row, track.states[name])
        code.assign({self.row: where(self.row < self.last, whole(self.row + 1), self.start)})
        code.assign({(delayed := track.leaves[self.node]): ROWS[self.row]})
        with code.if_any(self.lag > STEP, seldom=True):
            history = track.model.history.get(name) or track.initial[name]
            code.assign({delayed: track.local(history, {TIME: track.time_at(STEP) - self.node.args[0]})})
