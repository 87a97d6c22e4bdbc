"""What every generated kernel has: rows of its own, random streams, and the path's random parameters.

A kernel is called with count = 0 to set up its paths, and then to take `count` steps from step `first`.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass

from rtes.engine.code.program import Kind, Name, Program
from rtes.engine.code.words import COUNT, FIRST, NOISE, ROWS, STEPS, setting, variable, whole
from rtes.engine.code.writer import Code
from rtes.engine.kernels.units import Units
from rtes.engine.layout import LANES, STREAM_ROWS
from rtes.engine.noise import Noise, StreamName
from rtes.expressions.coupling import UNIT, Coupling
from rtes.expressions.graph import ONE, REGIME, ZERO, Expr, call, equal, folding, parameter
from rtes.model.distributions import Distribution

START, SPAN = setting("start"), setting("span")
STEP_SIZE = SPAN / STEPS
TIME_ROUNDING = 2.0**-49 * (abs(START) + SPAN)  # times closer than this are the same
STEP, STEP_IN_CALL = variable(Name("k", Kind.REAL)), variable(Name("i", Kind.WHOLE))
TIMES = ("times",)  # the one stream of which each grid has its own


@dataclass(frozen=True)
class Kernel:
    program: Program
    constants: Sequence[Expr]  # its `numbers`
    rows: Expr
    streams: dict[int, StreamName]  # by their rows
    outputs: Sequence[Expr]  # what its first rows hold
    uses_area: bool
    area_rows: Expr  # of a network
    stop_row: int | None  # if nothing changes on a path that has stopped: the row that tells it


class KernelBuilder:
    def __init__(self, noise: Noise) -> None:
        self.noise, self.model, self.code = noise, noise.model, Code()
        self.leaves: dict[Expr, Expr] = {}  # the kernel's variables for the model's leaves
        self.kept: dict[Expr, int] = {}  # variables that live in a row between calls
        self.streams: dict[int, StreamName] = {}
        self.rows = 0
        self.extra_rows = ZERO  # as many as the grid asks for; they come last
        self.uses_area = False
        self._readings: dict[tuple, Callable[[Expr], Expr]] = {}
        self.units = Units(self.code, noise.wiring) if noise.wiring else None
        self.leaves |= {UNIT: self.units.number} if self.units else {}
        self.sums: dict[Coupling, Expr] = {}  # a network's, at the start of the step

    def increment(self, channel: Expr | int) -> Expr:
        """Of a channel of the noise, over this step."""
        return NOISE[channel * self.noise.channel_rows + STEP_IN_CALL]

    def time_at(self, step: Expr) -> Expr:
        elapsed = step * SPAN / STEPS  # in this order, the same number on every grid that has it
        return START + elapsed if self.model.start else elapsed

    def allocate(self, count: int = 1) -> int:
        assert self.extra_rows is ZERO
        self.rows += count
        return self.rows - count

    def keep(self, stem: str, kind: Kind = Kind.REALS) -> Expr:
        self.kept[kept := self.code.declare(stem, kind)] = self.allocate()
        return kept

    def stream(self, *name: str | int) -> int:
        self.streams[row := self.allocate(STREAM_ROWS)] = name
        return row

    def keep_parameters(self) -> None:
        self.leaves |= {parameter(name): self.keep("p") for name in self.model.random_parameters}

    def local(self, root: Expr, replacements: Mapping[Expr, Expr] | None = None) -> Expr:
        """A model's expression in terms of this kernel's variables and tables."""
        return self.reading(replacements or {})(root)

    def reading(self, replacements: Mapping[Expr, Expr]) -> Callable[[Expr], Expr]:
        """As `local`, for many expressions."""
        if (key := (len(self.leaves), *replacements.items())) not in self._readings:
            self._readings[key] = folding(self._localized, {**self.leaves, **replacements})
        return self._readings[key]

    def _localized(self, node: Expr, args: list[Expr]) -> Expr:
        if node.op == "signal":
            return self.noise.tables.signal(node.value, args[0])
        if node.op == "coupling":
            return self.sums[node.value]
        if node.op == "column" and self.units:
            return self.units.column(node.value)
        if node.op == "by_regime":
            return self.code.pick(self.leaves[REGIME], args)
        return Expr(node.op, *args, value=node.value)

    def draw(self, stream: int, base: str, wanted: Expr = ONE) -> Expr:
        """From a standard law. The streams of lanes that don't want a number stand still."""

        def uniform() -> Expr:
            self.code.do(ROWS.at("draw", stream, wanted), drawn := self.code.declare("u", Kind.REALS))
            return drawn

        if base == "uniform":
            return uniform()
        exponential = -call("log_of_positive", uniform())
        if base == "exponential":
            return exponential
        return call("sqrt", 2 * exponential) * call("cos", 2 * math.pi * uniform())

    def law_stream(self, *name: str) -> int:
        """For a value that is drawn once."""
        return next((row for row, own in self.streams.items() if own == name), 0) or self.stream(*name)

    def sample(self, law: Expr | Distribution, *stream_name: str) -> Expr:
        if isinstance(law, Expr):
            return self.local(law)
        return self.local(law.transform(self.draw(self.law_stream(*stream_name), law.base)))

    def draw_parameters(self) -> None:
        for name, law in self.model.random_parameters.items():
            self.code.assign({self.leaves[parameter(name)]: self.sample(law, "parameter", name)})

    def _each_block(self) -> AbstractContextManager[None]:
        """For a kernel in which the units have nothing to do with each other."""
        return self.units.each() if self.units else nullcontext()

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        """The call with no steps. It must give every kept variable a value."""
        self.code.heading("set up")
        with self.code.if_any(equal(COUNT, whole(0)), seldom=not self.units), self._each_block():
            self.draw_parameters()
            yield
            self._put_away()

    @contextmanager
    def stepping(self) -> Iterator[None]:
        """Any other call, which begins at STEP."""
        self.code.heading("take steps")
        with self.code.if_any(whole(COUNT > 0)), self._each_block():
            for kept, row in self.kept.items():
                is_shared = kept.value.kind is Kind.REAL
                self.code.assign({kept: ROWS.number(whole(row * LANES)) if is_shared else ROWS[row]})
            self.code.assign({STEP: FIRST})
            yield
            self._put_away()

    def _put_away(self) -> None:
        self.code.heading("keep for the next call")
        for kept, row in self.kept.items():
            self.code.store(ROWS, row, kept)

    def finish(self, outputs: Sequence[Expr] = (), stop_row: int | None = None) -> Kernel:
        code, rows = self.code, self.rows + self.extra_rows
        area = self.units.area_rows if self.units else ZERO
        return Kernel(
            code.finish(), code.constants, rows, self.streams, outputs, self.uses_area, area, stop_row
        )
