"""The sources of jumps and switches, one event at a time. Every track replays them from the same streams.

Times within a step are given by the part of it that is still left then: its *rest*.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate

from rtes.engine.code.program import Kind
from rtes.engine.code.words import ROWS, STEPS, any_of
from rtes.engine.jumps import DRAW, Jumps
from rtes.engine.kernels.builder import SPAN, STEP, STEP_SIZE, KernelBuilder
from rtes.expressions.graph import ONE, REGIME, TIME, ZERO, Expr, call, find, number, substitute, walk, where
from rtes.model.equation import varies


class Arrivals:
    """Of one source of jumps, or of the chain of regimes if `jumps` is None.

    At a fixed rate, the times are the same on every level: they are parts of the horizon. A rate that varies
    uses up a stock of hazard instead, of which each event draws a new one.
    """

    def __init__(self, builder: KernelBuilder, jumps: Jumps | None, in_pieces: bool = False) -> None:
        self.builder, self.code, self.jumps = builder, builder.code, jumps
        if jumps:
            self.rate, self.rates = jumps.rate, [jumps.rate]
        else:
            assert builder.model.switching is not None
            self.switching, rows = builder.model.switching, enumerate(builder.model.switching.generator)
            onward = [[ZERO if i == j else rate for j, rate in enumerate(row)] for i, row in rows]
            # By the regime entered, and then by that left.
            self.sums = list(zip(*map(accumulate, onward), strict=True))
            self.rate = Expr("by_regime", *self.sums[-1])
            self.rates = [Expr("by_regime", *column) for column in zip(*onward, strict=True)]
        self.is_fixed = not (varies(self.rate) if jumps else any(map(varies, self.sums[-1])))
        self.stream = builder.stream(*(("jumps", jumps.name) if jumps else ("switching",)))
        self.due = builder.allocate()  # the row with each lane's next event
        # Over the lanes: all that a step without events looks at.
        self.earliest = ZERO if in_pieces else builder.keep("earliest", Kind.REAL)
        self.hazard = None if self.is_fixed else builder.keep("hazard")

    @property
    def depends_on_time(self) -> bool:
        return bool(find("time", self.rate))

    def start(self) -> None:
        if not self.jumps:
            self.code.assign({self.builder.leaves[REGIME]: number(self.switching.initial)})
        if self.hazard:
            self.code.assign({self.hazard: self.builder.draw(self.stream, "exponential")})
        else:
            self._schedule(self._pause(ONE))

    def is_due_by(self, step: Expr) -> Expr:
        return self.earliest * STEPS <= step

    @contextmanager
    def each_until(self, step: Expr) -> Iterator[tuple[Expr, Expr, Expr]]:
        """Loop over the events up to this step. Yields the lanes that have one, its step, and its mark."""
        with self.code.while_any(self.is_due_by(step), seldom=True):
            position = self.code.reals("position", ROWS[self.due] * STEPS)
            is_due = self.code.flags("due", position <= step)
            yield is_due, position, self.draw(is_due, ZERO)

    def rate_at(self, time: Expr) -> Expr:
        return self.code.reals("rate", self.builder.local(self.rate, {TIME: time}))

    def is_negative(self, time: Expr) -> Expr:
        return any_of(*(self.builder.local(rate, {TIME: time}) < 0 for rate in self.rates))

    def next_rest(self, rest: Expr, rate: Expr = ZERO) -> Expr:
        """At the next event. It is negative if that comes in a later step."""
        if self.hazard:
            return where(rate > 0, rest - self.hazard / (rate * STEP_SIZE), -1)
        return STEP + 1 - ROWS[self.due] * STEPS

    def draw(self, is_due: Expr, time: Expr) -> Expr:
        """The event's mark. For the chain it makes the switch. A fixed rate also draws the next event."""
        builder, mark = self.builder, ZERO
        if not self.jumps:
            regime, at = builder.leaves[REGIME], {TIME: time}
            level = builder.draw(self.stream, "uniform", is_due) * builder.local(self.rate, at)
            below = (builder.local(Expr("by_regime", *column), at) for column in self.sums)
            self.code.assign({regime: where(is_due, sum((b < level for b in below), ONE), regime)})
        elif self.hazard and DRAW not in walk(self.jumps.mark):
            mark = builder.local(self.jumps.mark)
        else:
            drawn = builder.draw(self.stream, self.jumps.base, is_due)
            mark = builder.local(substitute(self.jumps.mark, {DRAW: drawn}))
        if not self.hazard:
            self._schedule(ROWS[self.due] + where(is_due, self._pause(is_due), 0))
        return mark

    def _pause(self, wanted: Expr) -> Expr:
        """The wait for the next event: for ever, at a rate of 0."""
        rate = self.builder.local(self.rate)
        exponential = self.builder.draw(self.stream, "exponential", wanted)
        return where(rate > 0, exponential * (1 / (rate * SPAN)), math.inf)

    def _schedule(self, times: Expr) -> None:
        self.code.store(ROWS, self.due, times := self.code.reals("times", times))
        if self.earliest is not ZERO:
            self.code.assign({self.earliest: call("earliest", times)})
