"""A track that steps by a method's formula."""

from rtes.engine.code.program import NEXT_DRAW
from rtes.engine.code.words import COUNT, FIRST, ROWS, largest, smallest, whole
from rtes.engine.kernels.arrivals import Arrivals
from rtes.engine.kernels.bounds import Bounds
from rtes.engine.kernels.builder import STEP, STEP_IN_CALL, STEP_SIZE, TIMES
from rtes.engine.kernels.coefficients import Interval
from rtes.engine.kernels.delay import Delay
from rtes.engine.kernels.formula import FormulaWriter
from rtes.engine.kernels.pieces import Pieces
from rtes.engine.kernels.stages import stages_of
from rtes.engine.kernels.track import STEP_FRACTION, Track
from rtes.engine.noise import Noise
from rtes.engine.outputs import CLAMPED
from rtes.expressions.coupling import with_inner
from rtes.expressions.graph import ONE, TIME, ZERO, Expr, call, equal, find, walk, where
from rtes.methods.step import StepFormula
from rtes.methods.words import PHI


class SchemeTrack(Track):
    def __init__(self, noise: Noise, quantities: list[Expr], formula: StepFormula) -> None:
        self.delayed = find("delayed", *with_inner(*noise.model.expressions()))
        without_history = dict.fromkeys(n.value for n in self.delayed if n.value not in noise.model.history)
        super().__init__(noise, quantities, list(without_history), formula.steps_to_events)
        self.formula = formula
        self.uses_fractions, self.uses_area = PHI in walk(formula.next), bool(find("area", formula.next))
        self.follows_volatility = any(node.op in ("milstein", "fitted_part") for node in walk(formula.next))
        # Each reading of the jumps goes through the same ones, so it has its own copy of their stream.
        replayed = [
            jumps for jumps in noise.jumps.values() if not (jumps.channels or formula.steps_to_events)
        ]
        self.stages = stages_of(formula, self._terms()) if self.units else []
        self.replays, *self.stage_replays = (
            {(node, j.name): Arrivals(self, j) for node in find("jumps", root) for j in replayed}
            for root in (formula.next, *(stage.point for stage in self.stages))
        )
        size = len(self.states) if find("solve", formula.next) else 0
        self.system = self.allocate(size * (size + 1))
        self.bounds = Bounds(self)
        has_pieces = formula.steps_to_events or noise.may_split(formula)
        self.pieces = Pieces(self, formula, self.bounds) if has_pieces else None
        self.stopped = self.pieces.events.stopped if self.pieces else ZERO
        self.times = self.stream(*TIMES) if self.uses_fractions else None

    def _terms(self) -> dict[str, list[Expr]]:
        noise = [term for row in self.noise.brownian.values() for term in row.values()]
        jumps = [term for each in self.noise.jumps.values() for term in (*each.size.values(), each.rate)]
        return {"drift": list(self.model.drift.values()), "noise": noise, "jumps": jumps}

    @property
    def stepped(self) -> list[Expr]:
        return list(self.model.expressions())

    def set_up(self) -> None:
        walled = self.bounds.clipped({name: self.states[name] for name in self.bounds.walls})
        self.code.assign({self.states[name]: x for name, x in walled.items()})
        for source in (each for replays in (self.replays, *self.stage_replays) for each in replays.values()):
            source.start()
        if self.pieces:
            self.pieces.set_up()

    def allocate_by_grid(self) -> None:
        self.delays = [Delay(self, node) for node in self.delayed]
        if self.pieces:
            self.pieces.events.allocate_log()

    def before_steps(self, first: Expr) -> None:
        # The step waits for its arithmetic, and meanwhile its random time is drawn in registers.
        rows = () if self.times is None or self.units else range(self.times, self.times + 3)
        self.words = {row: self.code.reals("word", ROWS[row]) for row in rows}
        for delay in self.delays:
            delay.begin(first)
            if self.units:  # its sums may need that
                delay.read()

    def draw_fraction(self) -> None:
        if self.times is not None:
            self.code.assign({STEP_FRACTION: self.draw(self.times, "uniform")})

    def at_stage(self, index: int) -> list[Expr]:
        """A unit that will split its step stays where it is, since a whole one would overshoot."""
        stage, time = self.stages[index], self.time_at(STEP)
        replays = None if self.formula.steps_to_events else self.stage_replays[index]
        interval = Interval(time, STEP_SIZE, STEP_FRACTION, self.increment, replays, stages=self.sums_at)
        writer = FormulaWriter(self, self.formula, interval)
        point = self.bounds.clipped(dict(zip(self.states, writer.components(stage.point), strict=True)))
        if self.pieces:
            self.pieces.events.hold(ONE)
            is_stiff, free = self.pieces.is_stiff(time, time), self.pieces.events.unless_held(point)
            point = {name: where(is_stiff, self.states[name], x) for name, x in free.items()}
        return [writer.components(stage.time)[0], *point.values()]

    def before_step(self) -> None:
        if words := list(self.words.values()):
            following = (call(op, *words, FIRST + STEP_IN_CALL) for op in NEXT_DRAW)
            self.code.assign(dict(zip([*words, STEP_FRACTION], following, strict=True)))
        for delay in () if self.units else self.delays:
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
        interval = Interval(time, STEP_SIZE, STEP_FRACTION, self.increment, replays, stages=self.sums_at)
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
