"""The loop over a network's blocks, inside which a kernel's `rows` and `noise` are those of one block."""

from collections.abc import Iterator
from contextlib import contextmanager

from rtes.engine.code.program import Kind
from rtes.engine.code.words import NOISE, ROWS, TABLES, Memory, setting, smallest, whole
from rtes.engine.code.writer import Code
from rtes.engine.layout import LANES
from rtes.engine.wiring import Wiring
from rtes.expressions.coupling import Numbers
from rtes.expressions.graph import ZERO, Expr, call

# Rows from one block to the next, of the state and of the noise; and from a kernel's own rows to its area.
BLOCK_ROWS, NOISE_ROWS, AREA_ROW = map(setting, ("block rows", "noise rows", "area"))


class Units:
    """Beside the blocks, a kernel has an *area* for what it keeps of all units together."""

    def __init__(self, code: Code, wiring: Wiring) -> None:
        self.code, self.wiring, self.lanes_are_runs = code, wiring, wiring.width == 1
        self.size, self.blocks = (wiring.tables.number(count) for count in (wiring.size, wiring.blocks))
        self.block, self.number = code.declare("block", Kind.WHOLE), code.declare("unit", Kind.REALS)
        self.area_rows = ZERO
        self._rows, self._noise, self.area = (
            Memory(code.declare(s, Kind.MEMORY)) for s in ("all", "noises", "area")
        )
        code.assign({self._rows.address: ROWS.at("there", 0), self._noise.address: NOISE.at("there", 0)})
        code.assign({self.area.address: ROWS.at("there", AREA_ROW)})

    def allocate(self, rows: Expr) -> Expr:
        start = self.area_rows
        self.area_rows += rows + 1  # so that arrays of 2ⁿ rows don't compete for the same cache sets
        return start

    def row_of(self, start: Expr) -> Expr:
        """This block's, in an array with a row for each."""
        return self.code.new("at", Kind.WHOLE, start) + self.block

    def enter(self, block: Expr) -> None:
        rows, noise = (self.code.new("stride", Kind.WHOLE, each) * block for each in (BLOCK_ROWS, NOISE_ROWS))
        self.code.assign(
            {ROWS.address: self._rows.at("there", rows), NOISE.address: self._noise.at("there", noise)}
        )

    @contextmanager
    def each(self) -> Iterator[None]:
        with self.code.counting(self.code.new("blocks", Kind.WHOLE, self.blocks), self.block):
            self.enter(self.block)
            self.code.assign({self.number: smallest(self.position + 1, self.size)})
            yield

    @property
    def position(self) -> Expr:
        """Of each lane's unit, from 0. Lanes past the end repeat the last unit."""
        if self.lanes_are_runs:
            return self.block
        return whole(self.block * LANES) + call("row_at", TABLES.address, self.wiring.lanes)

    def read(self, start: Expr, index: Expr) -> Expr:
        """From a table with a number for each unit of a block."""
        at = call("add", call("whole_part", start), whole(index * self.wiring.width))
        return TABLES.number(at) if self.lanes_are_runs else call("row_at", TABLES.address, at)

    def column(self, numbers: Numbers) -> Expr:
        return self.read(self.wiring.column(numbers), self.block)
