"""A track follows the paths on one grid. Here is what all tracks share: start, regime and path quantities."""

import math
from abc import ABC, abstractmethod

from rtes.engine.code.program import Kind, Name
from rtes.engine.code.words import COUNT, FIRST, ROWS, STEPS, variable
from rtes.engine.kernels.arrivals import Arrivals
from rtes.engine.kernels.builder import STEP, STEP_IN_CALL, STEP_SIZE, Kernel, KernelBuilder
from rtes.engine.kernels.crossing import Crossings
from rtes.engine.kernels.stages import Stage
from rtes.engine.kernels.watch import OVER_ALL_TIME, Stretch, Watch, stands_still
from rtes.engine.noise import Noise
from rtes.engine.outputs import COUNTS, DIVISOR, event_count, event_time
from rtes.expressions.coupling import with_inner
from rtes.expressions.graph import ONE, REGIME, ZERO, Expr, number, parameter, state, walk, where

STEP_FRACTION = variable(Name("phi", Kind.REALS))


class Track(KernelBuilder, ABC):
    """Its first rows hold its `outputs`."""

    follows_volatility = uses_fractions = False  # within a step
    stopped = ZERO  # the lanes that an event has stopped
    system = 0  # the first of the rows in which an implicit stage is solved

    def __init__(
        self, noise: Noise, quantities: list[Expr], initial: list[str], is_adapted: bool = False
    ) -> None:
        """The `initial` values are read again later. If `is_adapted`, steps end at jumps and switches."""
        super().__init__(noise)
        model = self.model
        self.shown = {name: self.keep("x") for name in model.states}
        if model.switching:
            self.leaves[REGIME] = self.keep("regime")
        self.divisor = self.keep("divisor")
        self.keep_parameters()
        self.crossings = Crossings(self)
        self.watch = Watch(self, self.crossings, list(with_inner(*quantities)), is_adapted)
        tallies = [*COUNTS, *(tally(name) for name in model.events for tally in (event_count, event_time))]
        tallies += [
            node for node in walk(*with_inner(*quantities)) if node.op in ("event_last", "event_gaps")
        ]
        self.tallies = {tally: self.allocate() for tally in tallies}  # their rows: they seldom change
        self.outputs = [*map(state, model.states), *([REGIME] if model.switching else []), DIVISOR]
        self.outputs += [*map(parameter, model.random_parameters), *self.watch.totals, *tallies]
        final = walk(*quantities, stop=self.watch.totals.__contains__)
        self.shown_sums = {node: self.allocate() for node in final if node.op == "coupling"}  # their rows
        self.outputs += self.shown_sums
        self.stages: list[Stage] = []
        self.sums_at: dict[Expr, dict[Expr, Expr]] = {}  # by the reading, where that is at a stage

        # A state with a kept bound may stray past it. It is read, and shown, as if it were on the bound.
        self.kept_bounds = {name: bound for name, bound in model.bounds.items() if bound.kind == "keep"}
        self.states = self.shown | {name: self.keep("x") for name in self.kept_bounds}
        self.leaves |= {state(name): kept for name, kept in self.states.items()}
        self.watch.allocate()
        # The parts of the last step that are left to be watched, and that a bridge stands for.
        self.unwatched = self.bridged = ONE
        self.initial = {name: self.keep("initial") for name in initial}
        self.chain = Arrivals(self, None) if model.switching and not is_adapted else None
        for kind, laws in (("parameter", model.random_parameters), ("initial", model.initial)):
            for name in (name for name, law in laws.items() if not isinstance(law, Expr)):
                self.law_stream(kind, name)  # before the rows that depend on the grid

    @abstractmethod
    def set_up(self) -> None: ...

    @abstractmethod
    def step(self) -> None:
        """Take the states from step STEP to the next."""

    @property
    @abstractmethod
    def stepped(self) -> list[Expr]:
        """The expressions of the model that a step reads."""

    def allocate_by_grid(self) -> None:
        """The rows whose number depends on the grid, which come after all others."""

    def before_steps(self, first: Expr) -> None: ...

    def draw_fraction(self) -> None:
        """A network's random time, once for all its units."""

    def at_stage(self, index: int) -> list[Expr]:
        """The time and the states at one of the `stages`."""
        raise NotImplementedError

    def before_step(self) -> None: ...

    def after_steps(self) -> None: ...

    def stored(self, tally: Expr) -> Expr:
        return ROWS[self.tallies[tally]]

    def store(self, tally: Expr, value: Expr) -> None:
        self.code.store(ROWS, self.tallies[tally], value)

    def add_to(self, tally: Expr, amount: Expr) -> None:
        self.store(tally, self.stored(tally) + amount)

    @property
    def retires(self) -> bool:
        """Whether a path needs no more steps once it has stopped."""
        return self.stopped is not ZERO and not self.units and stands_still(*self.watch.totals)

    def kernel(self, is_halved: bool = False) -> Kernel:
        """One that `is_halved` watches each step in two halves, as the next finer level does."""
        self.allocate_by_grid()
        with self.setting_up():
            self.start()
            self.start_watching()
            self.show()
        with self.stepping():
            self.before_steps(FIRST)
            with self.code.counting(COUNT, STEP_IN_CALL):
                self.watched_step(is_halved)
            self.after_steps()
            self.show()
        return self.finish(self.outputs, self.kept[self.stopped] if self.retires else None)

    def watched_step(self, is_halved: bool) -> None:
        self.code.heading("a step")
        self.before_step()
        rates = self.watch.variance_rates(self.time_at(STEP))
        bends = self.watch.bends(self.time_at(STEP)) if is_halved else {}
        skews = self.watch.skews(self.time_at(STEP)) if self.follows_volatility else {}
        looks_ahead = self.retires and any(node.op in OVER_ALL_TIME for node in self.watch.totals)
        had_stopped = self.code.flags("had_stopped", self.stopped) if looks_ahead else ZERO
        self.step()
        self.code.assign({STEP: STEP + 1})
        if self.chain:
            with self.chain.each_until(STEP):
                pass  # to draw a switch is to make it
        variances = {each: rate * (self.bridged * STEP_SIZE) for each, rate in rates.items()}
        bends = {each: bend * self.bridged for each, bend in bends.items()}
        steps, end = self.unwatched, self.time_at(STEP)
        if looks_ahead:  # a path's last stretch lasts to the horizon
            steps = where(had_stopped, 0, steps + self.stopped * (STEPS - STEP))
            end = where(self.stopped, self.time_at(STEPS), end)
        self.watch.follow(Stretch(end, steps * STEP_SIZE, steps / STEPS, STEP, variances, bends, skews))

    def start(self) -> None:
        code, model = self.code, self.model
        code.assign({self.states[n]: self.sample(law, "initial", n) for n, law in model.initial.items()})
        code.assign({kept: self.states[name] for name, kept in self.initial.items()})
        for tally in self.tallies:
            self.store(tally, number(math.inf) if tally.op == "event_time" else ZERO)
        code.assign({self.divisor: ONE})
        if self.chain:
            self.chain.start()
        self.set_up()

    def start_watching(self) -> None:
        self.watch.start(self.time_at(ZERO))

    def show(self) -> None:
        for name, bound in self.kept_bounds.items():
            x = self.states[name]
            self.code.assign({self.shown[name]: bound.clip(x, self.local) + (x - x)})
