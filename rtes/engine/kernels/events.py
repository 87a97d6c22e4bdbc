"""A model's events: finding when in a step one fires, and what it does then."""

import math
from dataclasses import dataclass, replace

from rtes.engine.code.program import Kind
from rtes.engine.code.words import ROWS, STEPS, largest, setting, smallest
from rtes.engine.kernels.bounds import Bounds
from rtes.engine.kernels.builder import SPAN, STEP, TIME_ROUNDING
from rtes.engine.kernels.track import Track
from rtes.engine.outputs import event_count, event_gaps, event_last, event_time
from rtes.expressions.conditions import gap_of, seen_from_outside, windows_in
from rtes.expressions.graph import ONE, TIME, ZERO, Expr, equal, find, number, state, substitute, where
from rtes.model.equation import Model

LOG_LENGTH = setting("log length")  # events of a path that are recorded; the log is a track's last rows
PAST_THE_EDGE = 1e-12  # of the way, so that the condition does hold where the event fires


def entry_rows(model: Model) -> int:
    """Of an event in the log: its time, its number, and the value until then of each state that it sets."""
    return 2 + max(len(event.set) for event in model.events.values())


@dataclass(frozen=True)
class Firing:
    share: Expr  # of the piece, after which it fires; or inf
    shifts: list[Expr]  # of each W, that bring a path to the edge if it crossed that between the ends


class Events:
    def __init__(self, track: Track, bounds: Bounds) -> None:
        self.track, self.code, self.bounds = track, track.code, bounds
        # Or rounding would decide, path by path, whether `t >= 25` has fired by the grid time 25.
        later = {TIME: TIME + where(track.time_at(ZERO) < TIME, TIME_ROUNDING, 0)}
        self.events = [(n, replace(e, when=substitute(e.when, later))) for n, e in track.model.events.items()]
        self.events += [("", event) for event in track.model.absorptions()]
        self.gaps = [gap_of(event.when) for _, event in self.events]
        self.noisy = [gap for gap in self.gaps if gap and track.crossings.register(gap)]
        # Its condition has been false since it fired.
        self.armed = [track.keep("armed", Kind.FLAGS) for _ in self.events]
        self.fired = track.allocate()  # the row that counts each lane's entries in the log
        held = dict.fromkeys(name for _, event in self.events for name in event.hold)
        self.held_until = {name: track.keep("until") for name in held}  # counted in steps
        can_stop = any(event.stop for _, event in self.events)
        self.stopped = track.keep("stopped", Kind.FLAGS) if can_stop else ZERO

    def set_up(self) -> None:
        self.code.assign(dict.fromkeys(self.armed, ONE) | dict.fromkeys(self.held_until.values(), ZERO))
        self.code.assign({self.stopped: ZERO} if self.stopped is not ZERO else {})
        self.code.store(ROWS, self.fired, ZERO)

    def allocate_log(self) -> None:
        """Call it once the track has allocated all else. A last entry takes what there is no room for."""
        self.log = self.track.rows + self.track.extra_rows
        self.track.extra_rows += (
            entry_rows(self.track.model) * (LOG_LENGTH + 1) if self.track.model.events else ZERO
        )

    def hold(self, rest: Expr) -> list[Expr]:
        """Note which states move at this rest of the step. Gives the rest at each hold's end, or −1."""
        ends = {name: STEP + 1 - until for name, until in self.held_until.items()}
        names = self.track.states if self.stopped is not ZERO else ends
        free = {name: ends[name] >= rest if name in ends else ONE for name in names}
        self.track.crossings.moving = {x: self.code.flags("moving", free[x] & ~self.stopped) for x in free}
        return [where(free[name], -1, end) for name, end in ends.items()]

    def unless_held(self, ends: dict[str, Expr]) -> dict[str, Expr]:
        moving, states = self.track.crossings.moving, self.track.states
        return ends | {x: where(moving[x], end, states[x]) for x, end in ends.items() if x in moving}

    def _read(self, root: Expr, time: Expr, point: dict[str, Expr] | None = None) -> Expr:
        return self.track.local(root, {TIME: time} | {state(name): x for name, x in (point or {}).items()})

    def _at_end(
        self, condition: Expr, time: Expr, length: Expr, ends: dict[str, Expr]
    ) -> tuple[Expr, Expr, Expr]:
        """Whether a condition holds at `ends`, or a window of it lay on the way; and its gap at both ends."""
        holds, gap = self._read(condition, time + length, ends), gap_of(condition)
        if gap is None:
            return holds, ZERO, ZERO
        point = {TIME: time + length} | {state(name): x for name, x in ends.items()}
        before, after = self.track.reading({TIME: time}), self.track.reading(point)
        seen = {
            own: seen_from_outside(list(map(before, edges)), list(map(after, edges)), after(own))
            for window, edges in windows_in(condition).items()
            if (own := gap_of(window))
        }
        end = self.track.local(gap, point | seen)
        return holds | (end > 0) if seen else holds, self._read(gap, time), end

    def may_fire(self, ends: dict[str, Expr], time: Expr, length: Expr, mark: Expr) -> list[Expr]:
        """For each event, whether `find` might find it. This is the test that every step pays for."""
        crossings, found = self.track.crossings, []
        for (_, event), gap, armed in zip(self.events, self.gaps, self.armed, strict=True):
            holds, a, b = self._at_end(event.when, time, length, ends)
            holds = self._read(event.when, time) | holds
            if gap and gap in self.noisy:
                # Holding the gap's one state only lowers its variance. With several, it might raise it.
                spreads = crossings.spreads(gap, time, with_holds=len(find("state", gap)) > 1)
                variance = sum((spread * spread for spread in spreads), ZERO) * length
                holds |= crossings.may_cross(gap, a * b, variance, mark)
            found.append(armed & holds)
        return found

    def find(self, ends: dict[str, Expr], time: Expr, length: Expr, mark: Expr) -> list[Firing]:
        """On the way from the states to `ends`."""
        firings = []
        for (_, event), gap, armed in zip(self.events, self.gaps, self.armed, strict=True):
            (holds, a, b), share, shifts = self._at_end(event.when, time, length, ends), ONE, []
            if gap:
                share = -a / (abs(b) - a) * (1 + PAST_THE_EDGE)
                share = where(share <= 1, share, 1)
            if gap in self.noisy and gap:
                crossings = self.track.crossings
                rate = crossings.variance_rate(gap, time)
                wanted = armed & ~holds & crossings.is_open(event.when, gap, (a, b), time)
                depth = crossings.depth(gap, a * b, rate * length, mark, wanted)
                came_back = (2 * a * b < depth) & (depth > 0)
                way = -(a + share * (b - a)) * (1 + PAST_THE_EDGE) / rate
                shifts = [where(came_back, way * spread, 0) for spread in crossings.spreads(gap, time)]
                holds |= came_back
            at_once = self._read(event.when, time)
            share = where(armed, where(at_once, 0, where(holds, share, math.inf)), math.inf)
            firings.append(Firing(self.code.reals("share", share), [where(at_once, 0, s) for s in shifts]))
        return firings

    def rearmed(self, time: Expr, point: dict[str, Expr] | None = None) -> dict[Expr, Expr]:
        conditions = (self._read(event.when, time, point) for _, event in self.events)
        return {armed: armed | ~holds for armed, holds in zip(self.armed, conditions, strict=True)}

    def landing(
        self, firings: list[Firing], ends: dict[str, Expr], time: Expr
    ) -> tuple[Expr, list[Expr], dict[str, Expr]]:
        """When the first event fires, as a share of the piece, with W's shifts and the states there."""
        track, code = self.track, self.code
        first = code.reals("first", smallest(*(firing.share for firing in firings)))
        rows, shifts = list(track.noise.brownian.values()), [ZERO] * len(track.noise.brownian)
        for firing in reversed(firings):
            is_first = (firing.share <= first) & (first <= 1)
            for j, earlier in enumerate(shifts):
                own = firing.shifts[j] if firing.shifts else ZERO
                shifts[j] = earlier if own is earlier else where(is_first, own, earlier)
        shifts = [shift if shift is ZERO else code.reals("shift", shift) for shift in shifts]
        landed, read = {}, track.reading({TIME: time})
        for name, x in track.states.items():
            moves = (read(row[name]) * s for row, s in zip(rows, shifts, strict=True) if name in row)
            between = where(first, x + first * (ends[name] - x) + sum(moves, ZERO), x)
            landed[name] = where(first < 1, between, ends[name])
        return first, shifts, self.bounds.clipped(self.unless_held(landed))

    def fire(self, index: int, is_due: Expr, time: Expr, rest: Expr) -> None:
        track, code, (name, event), gap = self.track, self.code, self.events[index], self.gaps[index]
        before = code.reals("before", self._read(gap or event.when, time))
        updates = {self.stopped: self.stopped | is_due} if event.stop else {}
        for held, duration in event.hold.items():
            until = STEP + 1 - rest + self._read(duration, time) * (STEPS / SPAN)
            updates[self.held_until[held]] = largest(self.held_until[held], where(is_due, until, 0))
        # No reset brings a diverged path back.
        values = {s: self._read(v, time) + (track.states[s] - track.states[s]) for s, v in event.set.items()}
        for target, value in self.bounds.clipped(values).items():
            is_absorbed = equal(self.held_until.get(target, ZERO), math.inf) if name else ZERO
            updates[track.states[target]] = where(is_due & ~is_absorbed, value, track.states[target])
        if name:
            self._record(index, name, is_due, time)
        code.assign(updates)
        # A path that is left on the edge may be just short of it, and mustn't count as having gone back.
        went_back = ~equal(self._read(gap or event.when, time), before) & ~self._read(event.when, time)
        code.assign({self.armed[index]: where(is_due, went_back, self.armed[index])})

    def _record(self, index: int, name: str, is_due: Expr, time: Expr) -> None:
        track, code = self.track, self.code
        with code.if_any(is_due & (LOG_LENGTH > 0), seldom=True):
            place = where(is_due, smallest(ROWS[self.fired], LOG_LENGTH), LOG_LENGTH)
            entry = code.reals("entry", self.log + entry_rows(track.model) * place)
            before = [track.states[target] for target in track.model.events[name].set]
            for row, value in enumerate([time, number(index), *before]):
                code.do(ROWS.at("scatter_rows", row, entry, value))
        code.store(ROWS, self.fired, ROWS[self.fired] + is_due)
        track.add_to(event_count(name), is_due)
        if event_gaps(name) in track.tallies:
            gap = code.reals(
                "gap", where(is_due, time - track.time_at(ZERO) - track.stored(event_last(name)), 0)
            )
            track.add_to(event_last(name), gap)
            track.add_to(event_gaps(name), gap * gap)
        first = track.stored(event_time(name))
        track.store(event_time(name), where(is_due, smallest(first, time), first))
