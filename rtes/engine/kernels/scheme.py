"""A track that steps by a method's formula."""

from rtes.engine.code.program import NEXT_DRAW
from rtes.engine.code.words import COUNT, FIRST, ROWS, largest, smallest, whole
from rtes.engine.kernels.arrivals import Arrivals
from rtes.engine.kernels.bounds import Bounds
from rtes.engine.kernels.builder import STEP, STEP_IN_CALL, STEP_SIZE, TIMES, increment
from rtes.engine.kernels.coefficients import Interval
from rtes.engine.kernels.delay import Delay
from rtes.engine.kernels.formula import FormulaWriter
from rtes.engine.kernels.pieces import Pieces
from rtes.engine.kernels.track import STEP_FRACTION, Track
from rtes.engine.noise import Noise
from rtes.engine.outputs import CLAMPED
from rtes.expressions.graph import TIME, Expr, call, equal, find, walk
from rtes.methods.step import StepFormula
from rtes.methods.words import PHI


class SchemeTrack(Track):
    def __init__(self, noise: Noise, quantities: list[Expr], formula: StepFormula) -> None:
        self.delayed = find("delayed", *noise.model.expressions())
        without_history = dict.fromkeys(n.value for n in self.delayed if n.value not in noise.model.history)
        super().__init__(noise, quantities, list(without_history), formula.steps_to_events)
        self.formula = formula
        self.uses_fractions, self.uses_area = PHI in walk(formula.next), bool(find("area", formula.next))
        self.follows_volatility = bool(find("milstein", formula.next))
        # Each reading of the jumps goes through the same ones, so it has its own copy of their stream.
        replayed = [jumps for jumps in noise.jumps.values() if not jumps.channels]
        readings = [] if formula.steps_to_events else find("jumps", formula.next)
        self.replays = {(node, j.name): Arrivals(self, j) for node in readings for j in replayed}
        size = len(self.states) if find("solve", formula.next) else 0
        self.system = self.allocate(size * (size + 1))
        self.bounds = Bounds(self)
        has_pieces = formula.steps_to_events or (formula.split and noise.can_be_stiff)
        self.pieces = Pieces(self, formula, self.bounds) if has_pieces else None
        self.times = range(row := self.stream(*TIMES), row + 3) if self.uses_fractions else ()

    def set_up(self) -> None:
        walled = self.bounds.clipped({name: self.states[name] for name in self.bounds.walls})
        self.code.assign({self.states[name]: x for name, x in walled.items()})
        for source in self.replays.values():
            source.start()
        if self.pieces:
            self.pieces.set_up()

    def before_steps(self) -> None:
        # The step waits for its arithmetic, and meanwhile its random time is drawn in registers.
        self.words = {row: self.code.reals("word", ROWS[row]) for row in self.times}
        self.delays = [Delay(self, node) for node in self.delayed]
        if self.pieces:
            self.pieces.events.allocate_log()

    def before_step(self) -> None:
        if words := list(self.words.values()):
            following = (call(op, *words, FIRST + STEP_IN_CALL) for op in NEXT_DRAW)
            self.code.assign(dict(zip([*words, STEP_FRACTION], following, strict=True)))
        for delay in self.delays:
            delay.read()
        if self.pieces:
            self.pieces.before_step()

    def after_steps(self) -> None:
        for row, word in self.words.items():
            self.code.store(ROWS, row, word)

    def step(self) -> None:
        time = self.time_at(STEP)
        if clamped := [self.local(argument, {TIME: time}) for argument in self.noise.clamped]:
            self.add_to(CLAMPED, smallest(*clamped) < 0)
        replays = None if self.formula.steps_to_events else self.replays
        interval = Interval(time, STEP_SIZE, STEP_FRACTION, increment, replays)
        writer = FormulaWriter(self, self.formula, interval)
        ends = self.bounds.reflected(writer.ends(), time, STEP_SIZE, STEP + 1)
        self._note_slowdown(writer)
        if self.pieces:
            self.code.assign(self.pieces.take(ends, writer.drift_time or time))
        else:
            self.code.assign({self.states[name]: end for name, end in ends.items()})

    def _note_slowdown(self, writer: FormulaWriter) -> None:
        def note() -> None:
            divisors = dict.fromkeys(divisor for each in slowdowns for divisor in writer.components(each))
            self.code.assign({self.divisor: largest(*divisors)})

        slowdowns = self.formula.slowdowns
        if not all(each in writer.values for each in slowdowns):  # it takes work of its own
            with self.code.if_any(equal(whole(STEP_IN_CALL + 1), COUNT), seldom=True):
                note()
        elif slowdowns:
            note()
