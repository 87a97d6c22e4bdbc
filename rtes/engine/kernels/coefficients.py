"""What each word of a method reads from the equation over one step, untamed, as a sum for each state."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from rtes.engine.code.program import Kind
from rtes.engine.code.words import EVENTFUL, TABLES, fused, whole
from rtes.engine.jumps import ByState, Channel, Jumps
from rtes.engine.kernels.arrivals import Arrivals
from rtes.engine.kernels.builder import STEP
from rtes.engine.kernels.fitted import fitted_parts
from rtes.engine.kernels.sums import BROWNIAN, JUMPS, SMALL_JUMPS, Part, Sum
from rtes.engine.kernels.track import Track
from rtes.expressions.calculus import derivatives
from rtes.expressions.graph import MARK, TIME, ZERO, Expr, find, state, walk, where
from rtes.model.as_printed import finite_or_zero, is_root
from rtes.model.quadrature import gauss_legendre


@dataclass(frozen=True)
class Interval:
    """A whole step, or a piece of one."""

    time: Expr
    length: Expr
    fraction: Expr  # uniform on (0, 1]
    increment: Callable[[int], Expr]  # of a channel of the noise
    # By the reading of the jumps and the source, those that are replayed. None where no jump falls inside.
    replays: dict[tuple[Expr, str], Arrivals] | None = None
    jump: tuple[Jumps, Expr] | None = None  # its source and its mark, where this is one jump's instant
    # A network's sums, by the reading. Any other reading takes those of the step's start.
    stages: Mapping[Expr, Mapping[Expr, Expr]] = field(default_factory=dict)


class Coefficients:
    """The equation at one time and one point."""

    def __init__(
        self, track: Track, interval: Interval, reading: Expr, time: Expr, point: Sequence[Expr]
    ) -> None:
        self.track, self.code, self.model, self.time = track, track.code, track.model, time
        self.interval, self.h, self.increment = interval, interval.length, interval.increment
        self.point = dict(zip(map(state, self.model.states), point, strict=True)) | {TIME: time}
        self.point |= interval.stages.get(reading, {})
        self._read = track.reading(self.point)
        rows, motions = list(enumerate(track.noise.brownian.values())), len(self.model.brownian_motions)
        self.motions, self.small_jumps = rows[:motions], rows[motions:]

    def _sizes(self, jumps: Jumps, mark: Expr) -> ByState:
        return {x: self.track.local(size, self.point | {MARK: mark}) for x, size in jumps.size.items()}

    def drift(self) -> list[Sum]:
        return [Sum.of(self._read(self.model.drift.get(name, ZERO))) for name in self.model.states]

    def mean_drift(self, nodes: int) -> list[Sum]:
        code, tables = self.code, self.track.noise.tables
        means = {name: code.reals("mean") for name in self.model.drift}
        rule = tables.add(np.column_stack(gauss_legendre(nodes)).ravel())
        with self._each_node(rule, tables.number(nodes)) as (node, weight):
            read = self.track.reading(self.point | {TIME: fused(self.h, node, self.time)})
            values = {means[name]: read(term) for name, term in self.model.drift.items()}
            code.assign({mean: mean + weight * value for mean, value in values.items()})
        return [Sum.of(means.get(name, ZERO)) for name in self.model.states]

    def diffusion(self) -> list[list[Expr]]:
        return [[self._read(row.get(name, ZERO)) for _, row in self.motions] for name in self.model.states]

    def noise(self) -> list[Sum]:
        return self._driven(self.motions, BROWNIAN)

    def area(self) -> list[Sum]:
        return self._driven([(self.track.noise.area_channel(i), row) for i, row in self.motions], BROWNIAN)

    def _driven(self, channels: list[tuple[int, ByState]], turn: int) -> list[Sum]:
        read, increment = self._read, self.increment
        return [
            Sum(Part(read(row[x]), increment(channel), turn=turn) for channel, row in channels if x in row)
            for x in self.model.states
        ]

    def milstein(self) -> list[Sum]:
        """½ Σ_j Σ_l ∂_l σ_j·((σ·ΔW)_l·ΔW_j − σ_lj·h), which is the usual double sum with fewer terms."""
        channels, names = self.motions + self.small_jumps, self.model.states
        noise = dict(zip(names, map(Sum.total, self._driven(channels, BROWNIAN)), strict=True))
        parts: dict[str, list[Part]] = {name: [] for name in names}
        derivative = derivatives()
        for channel, row in channels:
            for name, term in row.items():
                has_root = any(is_root(node, self.model) for node in walk(term))
                for leaf in find("state", term):
                    slope, spread = derivative(term, leaf), self._read(row.get(leaf.value, ZERO))
                    product = noise[leaf.value] * self.increment(channel) - spread * self.h
                    slope = finite_or_zero(slope) if has_root else slope
                    parts[name].append(Part(self._read(slope), 0.5 * product))
        return list(map(Sum, parts.values()))

    def fitted_part(self) -> list[Sum]:
        return list(map(Sum.of, fitted_parts(self.track, self.point, self.h, self.increment)))

    def jumps(self, reading: Expr) -> list[Sum]:
        """Σγ − h·∫γ dρ."""
        noise = self.track.noise
        if self.interval.jump:
            sizes = self._sizes(*self.interval.jump)
            return [Sum.of(sizes.get(name, ZERO)) for name in self.model.states]
        jumping = {name for jumps in noise.jumps.values() for name in jumps.size}
        self._totals = {name: self.code.reals("jump") for name in self.model.states if name in jumping}
        for index, channel in enumerate(noise.summed, len(noise.brownian)):
            self._add_channel(index, channel)
        for jumps in (jumps for jumps in noise.jumps.values() if not jumps.channels):
            if self.interval.replays is not None:
                with self.interval.replays[reading, jumps.name].each_until(STEP + 1) as (is_due, _, mark):
                    self._add({x: where(is_due, size, 0) for x, size in self._sizes(jumps, mark).items()})
            self._compensate(jumps)
        large = [Sum([Part(self._totals.get(name, ZERO), turn=JUMPS)]) for name in self.model.states]
        return list(map(Sum.plus, large, self._driven(self.small_jumps, SMALL_JUMPS)))

    def _add(self, amounts: ByState) -> None:
        self.code.assign({self._totals[x]: self._totals[x] + amount for x, amount in amounts.items()})

    def _add_channel(self, index: int, channel: Channel) -> None:
        # With no jump and no compensator, as in most steps of most models, the factors f aren't computed.
        code, offset = self.code, -(self._read(channel.compensator) * self.h)
        if self.interval.replays is None and channel.compensator is ZERO:
            return
        with code.if_any(EVENTFUL | offset, seldom=offset is ZERO):
            net = code.reals("net", offset)
            if self.interval.replays is not None:
                with code.if_any(EVENTFUL):
                    code.assign({net: net + self.increment(index)})
            with code.if_any(net):
                self._add({name: where(net, self._read(f) * net, 0) for name, f in channel.factors.items()})

    def _compensate(self, jumps: Jumps) -> None:
        if rule := jumps.quadrature:
            with self._each_node(rule.start, rule.count) as (node, weight):
                weight = -(self._read(rule.mass) * self.h) * weight
                self._add({name: size * weight for name, size in self._sizes(jumps, node).items()})
        self._add({name: self._read(mean) * self.h for name, mean in jumps.small_drift.items()})

    @contextmanager
    def _each_node(self, start: Expr, count: Expr) -> Iterator[tuple[Expr, Expr]]:
        """Of a rule in the tables, with its weight."""
        start, count = self.code.new("rule", Kind.WHOLE, start), self.code.new("nodes", Kind.WHOLE, count)
        with self.code.counting(count) as j:
            yield TABLES.number(whole(start + 2 * j)), TABLES.number(whole(start + 2 * j + 1))
