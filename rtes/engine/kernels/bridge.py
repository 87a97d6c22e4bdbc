"""W within a step: drawn piece by piece from the Brownian bridge, so that the pieces add up to the step's ΔW.

Steps that end at each jump need the same W there on every level. So it is drawn once, on the finest grid, and
kept in a ring of rows from which each track reads it in turn.
"""

from rtes.engine.code.words import ROWS, setting, whole
from rtes.engine.kernels.builder import STEP_SIZE, KernelBuilder
from rtes.expressions.graph import ONE, ZERO, Expr, call, equal, where

# The ring's first row, counted from a kernel's own, and its length in events. That row counts the events.
# The others hold W, by event and motion, and one spare event for the lanes that have none.
RING, RING_LENGTH = setting("ring"), setting("ring length")


class Bridge:
    def __init__(self, builder: KernelBuilder, stream: int, shares_ring: bool) -> None:
        self.builder, self.code, self.stream = builder, builder.code, stream
        self.motions = motions = len(builder.noise.brownian)
        self.shares_ring = shares_ring and motions > 0
        # For each motion: what is left of ΔW, the piece's ΔW and its area, and W at the step's end.
        self.left, self.change, self.area, self.total = (builder.allocate(motions) for _ in range(4))
        self.seen = builder.keep("seen") if self.shares_ring else ZERO  # events

    def set_up(self) -> None:
        if self.shares_ring:
            self.code.do(ROWS.at("clear", self.total, whole(self.motions)))
            self.code.assign({self.seen: ZERO})

    def add_step(self) -> None:
        for j in range(self.motions if self.shares_ring else 0):
            self.code.store(ROWS, self.total + j, ROWS[self.total + j] + self.builder.increment(j))

    def begin_step(self) -> None:
        for j in range(self.motions):
            self.code.store(ROWS, self.left + j, self.builder.increment(j))

    def increment(self, channel: int) -> Expr:
        """Over the piece."""
        first_area = self.builder.noise.area_channel(0)
        return ROWS[self.change + channel if channel < self.motions else self.area + channel - first_area]

    def _slot(self, wanted: Expr) -> Expr:
        """The ring's row for the first motion at the next event."""
        event = where(wanted, call("mod", self.seen, RING_LENGTH), RING_LENGTH)
        return self.code.reals("slot", RING + 1 + event * self.motions)

    def draw(self, part: Expr, rest: Expr, next_event: Expr | None = None) -> None:
        """A piece's ΔW, on the way to W at the `next_event` where the ring has that, or else at the end."""
        code = self.code
        if not self.motions:
            return
        is_known, ahead = ZERO, rest
        if self.shares_ring and next_event:
            is_known = code.flags("known", (next_event >= 0) & (ROWS[RING] - self.seen <= RING_LENGTH))
            ahead, slot = rest - is_known * next_event, self._slot(is_known)
        share = code.reals("share", where(part < ahead, part / ahead, part > 0))
        spread = code.reals("spread", call("sqrt", part * STEP_SIZE * (1 - share)))
        with code.counting(self.motions) as j:
            way = left = code.reals("left", ROWS[self.left + j])
            if is_known is not ZERO:
                way = where(is_known, ROWS.at("gather_rows", j, slot) - (ROWS[self.total + j] - left), left)
            change = code.reals("change", way * share)
            with code.if_any(spread):
                code.assign({change: change + spread * self.builder.draw(self.stream, "normal", spread)})
            code.store(ROWS, self.left + j, left - change)
            code.store(ROWS, self.change + j, change)

    def draw_areas(self, part: Expr) -> None:
        """A piece's area is independent of its ΔW. The step's own serves only a whole step."""
        with self.code.counting(self.motions) as j:
            own = call("sqrt", part * STEP_SIZE / 12) * self.builder.draw(self.stream, "normal", part > 0)
            of_the_step = self.builder.increment(self.builder.noise.area_channel(0) + j)
            self.code.store(ROWS, self.area + j, where(equal(part, ONE), of_the_step, own))

    def give_back(self, share: Expr, shifts: list[Expr]) -> None:
        """For a piece that an event cuts short by `share`, at a W that is off the chord by `shifts`."""
        for j, shift in enumerate(shifts):
            self.code.store(ROWS, self.left + j, ROWS[self.left + j] + share * self.increment(j) - shift)

    def pass_event(self, arrived: Expr) -> None:
        if self.shares_ring:
            self.code.assign({self.seen: self.seen + arrived})

    def write_event(self, arrived: Expr) -> None:
        slot = self._slot(arrived)
        with self.code.counting(self.motions) as j:
            self.code.do(ROWS.at("scatter_rows", j, slot, ROWS[self.total + j] - ROWS[self.left + j]))
        self.pass_event(arrived)
