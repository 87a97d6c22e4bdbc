"""Taking a step in pieces, on the lanes that need it, while the others wait. It is off the usual path.

A piece ends where the equation's stiffness asks for it, or at a jump, a switch, an event or a hold's end.
"""

import math
from functools import reduce

from rtes.engine.code.words import STEPS, any_of, largest, setting, smallest
from rtes.engine.kernels.arrivals import Arrivals
from rtes.engine.kernels.bounds import Bounds
from rtes.engine.kernels.bridge import Bridge
from rtes.engine.kernels.builder import SPAN, STEP, STEP_SIZE, TIME_ROUNDING
from rtes.engine.kernels.coefficients import Interval
from rtes.engine.kernels.events import Events
from rtes.engine.kernels.formula import FormulaWriter
from rtes.engine.kernels.track import STEP_FRACTION, Track
from rtes.engine.kernels.watch import Stretch
from rtes.engine.outputs import CUTS, ENDLESS_EVENTS, FAILED, FAULT, FAULT_TIME
from rtes.engine.stiffness import Stiffness
from rtes.expressions.graph import ONE, TIME, ZERO, Expr, call, equal, number, where
from rtes.limits import MAX_CUTS, MAX_FIRINGS, MAX_RATE
from rtes.methods.step import StepFormula

REFINEMENT = setting("refinement")  # by which a grid's pieces are shorter than the taming asks
MOST_CUTS = MAX_CUTS * REFINEMENT + STEPS
# A lane is caught at a pole if its pieces are still this short after so many, counted at a limit of 1. Coming
# down from the largest number takes some 700, and at that length no path could end within MOST_CUTS.
STUCK_PIECES, STUCK_LENGTH = 2**11, SPAN * 2.0**-40


class Pieces:
    def __init__(self, track: Track, formula: StepFormula, bounds: Bounds) -> None:
        self.track, self.code, self.formula, self.bounds = track, track.code, formula, bounds
        noise, self.is_adapted = track.noise, formula.steps_to_events
        self.rates = noise.stiffness(formula)
        # The most that the stiffness times a piece's length may be.
        self.limit = formula.split / REFINEMENT if formula.split and noise.may_split(formula) else None
        # Unless steps end at every jump, these fall behind while nothing is split, and so cost nothing then.
        sources = [*noise.jumps.values(), *[None] * (self.is_adapted and bool(track.model.switching))]
        self.sources = [Arrivals(track, jumps, in_pieces=True) for jumps in sources]
        self.fixed = [source for source in self.sources if source.is_fixed]
        self.varying = {source: source.hazard for source in self.sources if source.hazard}
        track.uses_fractions |= any(source.depends_on_time for source in self.varying)
        self.stream = track.stream("pieces") if noise.brownian or track.uses_fractions else 0
        self.bridge = Bridge(track, self.stream, shares_ring=self.is_adapted and bool(self.fixed))
        self.events = Events(track, bounds)

    def set_up(self) -> None:
        for source in self.sources:
            source.start()
        self.bridge.set_up()
        self.events.set_up()

    def before_step(self) -> None:
        self.hold_ends = self.events.hold(ONE)
        self.bridge.add_step()

    def _stiffness(self, time: Expr, drift_time: Expr) -> Stiffness:
        (drift, diffusion), local = self.rates, self.track.local
        return Stiffness(local(drift, {TIME: drift_time}), local(diffusion, {TIME: time}))

    def is_stiff(self, time: Expr, drift_time: Expr) -> Expr:
        """The drift's slopes are read when the drift is, so that they share functions of time."""
        return self._stiffness(time, drift_time).exceeds(self.limit / STEP_SIZE) if self.limit else ZERO

    def take(self, ends: dict[str, Expr], drift_time: Expr) -> dict[Expr, Expr]:
        """The variables' values after the step. The states have `ends` on the lanes that take it whole."""
        track, code, time = self.track, self.code, self.track.time_at(STEP)
        ends = {name: code.reals("end", end) for name, end in self.events.unless_held(ends).items()}
        after = {track.states[name]: end for name, end in ends.items()}
        code.heading("which lanes need pieces")
        needs = [end > 0 for end in self.hold_ends]
        needs.append(self.is_stiff(time, drift_time))
        needs += [source.next_rest(ONE) >= 0 for source in self.fixed if self.is_adapted]
        for source, hazard in self.varying.items():
            read_at = time + STEP_FRACTION * STEP_SIZE
            after[hazard] = code.reals("hazard", hazard - source.rate_at(read_at) * STEP_SIZE)
            needs += [after[hazard] <= 0, source.is_negative(read_at)]
        needs += self.events.may_fire(ends, time, STEP_SIZE, STEP + 1)
        for armed, is_armed in self.events.rearmed(time + STEP_SIZE, ends).items():
            after[armed] = code.flags("armed", is_armed)

        is_split = code.flags("split", any_of(*needs) & ~self.events.stopped)
        track.bridged, track.unwatched = ~is_split, code.reals("unwatched", ONE)
        with code.if_any(is_split, seldom=True):
            self._split(is_split)
            code.assign({value: where(is_split, kept, value) for kept, value in after.items()})
        return after

    def _split(self, is_split: Expr) -> None:
        code = self.code
        for source in () if self.is_adapted else self.sources:  # pass over the jumps of earlier steps
            with code.while_any(is_past := is_split & (source.next_rest(ONE) >= 1)):
                source.draw(code.flags("past", is_past), ZERO)
        self.bridge.begin_step()
        self.active, self.rest = code.flags("active", is_split), code.reals("rest", ONE)
        self.taken, self.firings = code.reals("taken"), code.reals("firings")
        with code.while_any(self.active):
            self._piece()
        code.assign({self.track.unwatched: self.rest})  # all of the step, or what a stop has left of it

    def _piece(self) -> None:
        track, code, active, rest = self.track, self.code, self.active, self.rest
        code.heading("how far the piece goes")
        time, fraction = track.time_at(STEP + (1 - rest)), self._fraction()
        rates = self._checked_rates(time, time + fraction * rest * STEP_SIZE)
        arrivals = {s: code.reals("next", s.next_rest(rest, rates.get(s, ZERO))) for s in self.sources}
        goal = code.reals("goal", largest(ZERO, *arrivals.values(), *self.events.hold(rest)))
        part, is_cut = self._part(time, goal)
        # Where the stiffness has a pole at the step's end, the pieces would otherwise halve for ever.
        is_short = is_cut & ~((rest - part) * STEP_SIZE < TIME_ROUNDING)
        left = where(is_short, rest - part, where(active | is_cut, goal, rest))

        code.heading("the piece")
        self.bridge.draw(part, rest, largest(*map(arrivals.__getitem__, self.fixed)) if self.fixed else None)
        if track.uses_area:
            self.bridge.draw_areas(part)
        # A lane's first piece repeats what made it split, so it has the whole step's random numbers.
        mark = where(self.taken > 0, -(STEP * MAX_CUTS + self.taken), STEP + 1)
        length, variance_rates = part * STEP_SIZE, track.watch.variance_rates(time)
        interval = Interval(time, length, fraction, self.bridge.increment)
        ends = FormulaWriter(track, self.formula, interval).ends()
        ends = self.events.unless_held(self.bounds.reflected(ends, time, length, mark))
        fires, due = ZERO, []
        if self.events.events:
            code.heading("an event may end it early")
            ends = {name: code.reals("end", end) for name, end in ends.items()}
            firings = self.events.find(ends, time, length, mark)
            first, shifts, ends = self.events.landing(firings, ends, time)
            fires = code.flags("fires", active & (first <= 1))
            due = [code.flags("due", fires & (firing.share <= first)) for firing in firings]
            self.bridge.give_back(where(fires, 1 - first, 0), [fires * shift for shift in shifts])
            part = code.reals("part", where(fires, first * part, part))
            left = where(fires & (first < 1), rest - part, left)
        left, length = code.reals("left", left), part * STEP_SIZE
        self._move(active, ends)
        hazards = {self.varying[s]: self.varying[s] - rate * length for s, rate in rates.items()}
        code.assign({hazard: where(stock > 0, stock, 0) for hazard, stock in hazards.items()})
        code.assign({rest: left, self.taken: self.taken + 1})

        end = track.time_at(STEP + (1 - rest))
        variances = {followed: rate * length * ~fires for followed, rate in variance_rates.items()}
        track.watch.follow(Stretch(end, length, part / STEPS, mark, variances))
        self._fire(due, fires, end)
        has_arrived = active & ~is_cut & ~fires
        self._arrive({s: code.flags("due", has_arrived & (own >= rest)) for s, own in arrivals.items()}, end)
        has_happened = any_of(fires, *(own >= rest for own in arrivals.values()))
        self._decide_who_goes_on(has_happened, is_cut, length, end)

    def _fraction(self) -> Expr:
        if not self.track.uses_fractions:
            return ONE
        fresh = self.track.draw(self.stream, "uniform", self.active & (self.taken > 0))
        return self.code.reals("fraction", where(self.taken > 0, fresh, STEP_FRACTION))

    def _part(self, time: Expr, goal: Expr) -> tuple[Expr, Expr]:
        """How much of the step the piece takes, and whether stiffness cuts it short of the goal."""
        code, ahead = self.code, self.active * (self.rest - goal)
        if not self.limit:
            return code.reals("part", ahead), ZERO
        allowed = self.limit / STEP_SIZE / self._stiffness(time, time).rate
        is_cut = code.flags("cut", ahead > allowed)
        self._lose(is_cut & equal(allowed, 0))  # where the stiffness overflows, the solution is exploding
        return code.reals("part", where(is_cut, smallest(allowed, ahead * 0.5), ahead)), is_cut

    def _checked_rates(self, time: Expr, read_at: Expr) -> dict[Arrivals, Expr]:
        rates = {source: source.rate_at(read_at) for source in self.varying}
        faults: dict[int, Expr] = {}
        for source, rate in rates.items():
            fault = 2 + 2 * self.sources.index(source)
            faults |= {fault: source.is_negative(read_at), fault + 1: rate > MAX_RATE / SPAN}
        if faults:
            first = reduce(lambda other, fault: where(faults[fault], fault, other), reversed(faults), ZERO)
            self._fail(any_of(*faults.values()), first, time)
        return rates

    def _fail(self, is_faulty: Expr, fault: Expr, time: Expr) -> None:
        """End these paths. They count as diverged."""
        track, code = self.track, self.code
        with code.if_any(fails := code.flags("fails", is_faulty & self.active), seldom=True):
            track.add_to(FAILED, fails)
            track.store(FAULT, where(fails, fault, track.stored(FAULT)))
            track.store(FAULT_TIME, where(fails, time, track.stored(FAULT_TIME)))
            self._lose(fails)
            code.assign({self.active: self.active & ~fails})

    def _fire(self, due: list[Expr], fires: Expr, time: Expr) -> None:
        if not due:
            return
        self.code.heading("events fire")
        is_quiet = self.active & ~fires
        self.code.assign({a: where(is_quiet, now, a) for a, now in self.events.rearmed(time).items()})
        with self.code.if_any(fires):
            for index, is_due in enumerate(due):
                with self.code.if_any(is_due):
                    self.events.fire(index, is_due, time, self.rest)
            self.track.watch.follow(Stretch(time))
            self.code.assign({self.firings: self.firings + fires})
            self._fail(self.firings > MAX_FIRINGS, number(ENDLESS_EVENTS), time)

    def _arrive(self, due: dict[Arrivals, Expr], time: Expr) -> None:
        if not due:
            return
        track, code = self.track, self.code
        code.heading("jumps and switches arrive")
        self.bridge.pass_event(any_of(*map(due.__getitem__, self.fixed)))
        uniform = code.reals("uniform", ONE)  # one logarithm serves whichever source it was on each lane
        for source, is_due in due.items():
            with code.if_any(is_due):
                mark = source.draw(is_due, time)
                if source.hazard:
                    own = track.draw(source.stream, "uniform", is_due)
                    code.assign({uniform: where(is_due, own, uniform)})
                if jumps := source.jumps:
                    instant = Interval(time, STEP_SIZE, ONE, lambda channel: ZERO, jump=(jumps, mark))
                    ends = FormulaWriter(track, self.formula, instant).components(self.formula.jump)
                    jumped = {x: end for x, end in zip(track.states, ends, strict=True) if x in jumps.size}
                    self._move(is_due, self.bounds.clipped(self.events.unless_held(jumped)))
        fresh = -call("log_of_positive", uniform)
        code.assign({hazard: where(due[source], fresh, hazard) for source, hazard in self.varying.items()})
        track.watch.follow(Stretch(time))

    def _decide_who_goes_on(self, has_happened: Expr, is_cut: Expr, length: Expr, time: Expr) -> None:
        """Something that happened at the step's very end may have set off something else."""
        self.code.heading("who goes on")
        if self.limit:
            self.track.add_to(CUTS, is_cut)
            is_stuck = (self.taken * self.limit > STUCK_PIECES) & (length < STUCK_LENGTH)
            self._fail(is_cut & (is_stuck | (self.track.stored(CUTS) > MOST_CUTS)), ZERO, time)
        self.code.assign({self.active: self.active & (has_happened | (self.rest > 0)) & ~self.events.stopped})

    def _lose(self, lanes: Expr) -> None:
        self._move(lanes, dict.fromkeys(self.track.states, number(math.nan)))

    def _move(self, lanes: Expr, ends: dict[str, Expr]) -> None:
        moves = {self.track.states[name]: end for name, end in ends.items()}
        self.code.assign({x: where(lanes, end, x) for x, end in moves.items() if end is not x})
