"""The task that every study builds on: simulate runs in blocks, and summarize each block."""

from __future__ import annotations

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rtes.engine import (
    CLAMPED,
    CUTS,
    ENDLESS_EVENTS,
    FAILED,
    FAULT,
    FAULT_TIME,
    LANES,
    Control,
    Engine,
    Paths,
    Plan,
    event_time,
)
from rtes.errors import InputError
from rtes.expressions.coupling import UNIT, couplings_in
from rtes.expressions.graph import TIME, Expr, evaluate, flatten, walk
from rtes.limits import MAX_RUNS
from rtes.model.quadrature import Array
from rtes.results.task import Block, Summary
from rtes.studies.divergence import rate_fault
from rtes.studies.memory import room_for
from rtes.studies.overflow import states_at_overflow
from rtes.studies.parameter_conditions import ParameterConditions

BLOCK_WORK = 2**22  # in steps of one state: tens of milliseconds
BLOCK_VALUES = 2**20  # saved for a block
BLOCK_RUNS = 2**17  # of paths so short that Python would otherwise take most of the time
PACKED_RUNS = 512  # at least, where paths stop: a block's longest lives then leave a tenth of its lanes idle
USUAL_LIFE = 1 / 32  # of a horizon that rtes chose
EVENT_WORK = 8  # steps that take as long as a jump or a switch
EDGE_WORK = 1 / 8

HEALTH = dict.fromkeys(
    ["diverged", "failures", "cuts", "clamped", "clamped_paths", "lived", "running"], np.add
) | {"first_diverged": np.minimum}
_NONE_DIVERGED = 2**62
FIRST_TIMES = ("first_time", "event_time")


def first_diverged(summary: Summary, track: int) -> int:
    """The run: the lowest among those that were lost by the earliest saved time."""
    return int(summary["first_diverged"][track] % MAX_RUNS)


def _how_many(flags: Any) -> Any:
    """In each row. A sum would first turn each flag into an integer."""
    return np.array([np.count_nonzero(row) for row in flags])


def path_work(engine: Engine, steps: int) -> float:
    model, pairs = engine.model, engine.model.size**2
    sums = [coupling for coupling in couplings_in(*model.expressions()) if not coupling.is_global]
    edges = sum(len(each.edges.targets) if each.edges else pairs for each in sums)
    own = steps * len(model.states) + EVENT_WORK * engine.noise.events_per_path
    return model.size * own + steps * EDGE_WORK * edges if model.network else own


def even_saves(steps: int, most: int) -> list[int]:
    """0, and at most `most` later steps, evenly spaced back from the last."""
    return [0, *range(steps, 0, -steps // most)[::-1]]


class Sampling(ABC):
    merges: Mapping[str, Any]  # for each part of a summary, the function that joins two blocks'
    refuses_bad_rates = True
    block_work, packed_runs = BLOCK_WORK, PACKED_RUNS
    saved_units = math.inf  # of a network, at each of `saves`

    def __init__(self, engine: Engine, plan: Plan, runs: range, saves: Sequence[int]) -> None:
        self.plan, self.runs, self.saves = plan, runs, np.array(saves, np.int64)
        self.named_quantities, self.size = engine.quantities, engine.model.size
        self.outputs, self.states = engine.outputs, len(engine.model.states)
        self.rows = self.states  # saved at each of `saves`
        used = {
            Expr(node.op, value=node.value)
            for node in walk(*engine.quantities.values())
            if node.op != "column"
        }
        # Only the signals that the quantity reads, since the task may travel to a cluster.
        constants = engine.model.constants().items()
        self.constants = {leaf: value for leaf, value in constants if leaf.op != "signal" or leaf in used}
        self._origin, self._sources = engine.model.origin, list(engine.model.jumps)
        self._conditions = ParameterConditions(engine.model)
        self.has_first_times = any(node.op in FIRST_TIMES for node in used)
        self.constants[TIME] = engine.model.horizon
        self._stops, self.start_and_span = engine.model.stops, (engine.model.start, engine.model.span)
        self._path_work = path_work(engine, plan.fine_steps)
        self._path_work *= USUAL_LIFE if plan.packs and engine.model.is_endless else 1
        self.is_one_path = not plan.streams  # which then stands for every run
        self._one_path: Paths | None = None
        is_split = all(method.taming.splits for method in engine.formulas)
        self._has_true_overflow = plan.header.tracks == 1 and is_split and not engine.model.network

    @abstractmethod
    def summarize(self, paths: Paths, runs: range) -> Block: ...

    def identity(self) -> Any:
        """What else the summaries depend on."""
        return None

    def values_per_path(self) -> int:
        return len(self.saves) * self.rows * int(min(self.size, self.saved_units))

    @property
    def block_runs(self) -> int:
        """Never a function of the threads or of the number of runs, so neither changes a bit."""
        work = 1 if self.is_one_path else self._path_work
        fitting = min(
            max(self.block_work / work, self.packed_runs * self.plan.packs),
            BLOCK_VALUES / self.values_per_path(),
            BLOCK_RUNS,
        )
        fitting, group = min(fitting, BLOCK_RUNS / self.size), self.plan.header.group_runs
        return max(1, int(fitting) // group) * group

    @property
    def key(self) -> str:
        numbers = [value for value in self.constants.values() if isinstance(value, float)]
        facts = (list(self.merges), self.plan.key, self.runs, self.block_runs, self.identity(), numbers)
        text = repr(
            (facts, self.is_one_path, [(name, flatten(each)) for name, each in self.named_quantities.items()])
        )
        return hashlib.sha256(text.encode() + self.saves.tobytes()).hexdigest()

    @property
    def blocks(self) -> int:
        return -(-len(self.runs) // self.block_runs)

    @property
    def work(self) -> int:
        header = self.plan.header
        groups = 1 if self.is_one_path else -(-len(self.runs) // header.group_runs)
        return groups * header.blocks * LANES * header.fine_steps

    def compile(self) -> None:
        self.plan.compile()

    def run_block(self, index: int, control: Control) -> Block:
        saved = self.plan.header.tracks * self.values_per_path() * self.plan.header.group_runs
        with room_for(self.plan.bytes + 8 * saved):
            return self._run_block(self.runs[index * self.block_runs :][: self.block_runs], control)

    def _run_block(self, runs: range, control: Control) -> Block:
        paths = self.paths_of(runs, control)
        with np.errstate(all="ignore"):
            return self.summarize(paths, runs)

    def paths_of(self, runs: range, control: Control) -> Paths:
        if self.is_one_path:
            one = self._one_path = self._one_path or self.simulate(range(1), control)
            paths = one.repeated(len(runs))
        else:
            paths = self.simulate(runs, control)
        if self.refuses_bad_rates:
            self._refuse_bad_rates(paths.each)
        self._conditions.enforce(self._final_values(paths))
        return paths

    def simulate(self, runs: range, control: Control) -> Paths:
        return self.plan.run(runs, self.saves, self.rows, control, self.saved_units)

    def _refuse_bad_rates(self, paths: Paths) -> None:
        """On the finest track. On a coarser one they may be the step's doing, and count as diverged."""
        faults, times = self.counts(paths, FAULT)[0], self.counts(paths, FAULT_TIME)[0]
        if (bad := faults > ENDLESS_EVENTS).any():
            first = np.flatnonzero(bad)[times[bad].argmin()]
            raise InputError(f"{self._origin}, {rate_fault(self._sources, int(faults[first]), times[first])}")

    def merge(self, earlier: Summary, later: Summary) -> Summary:
        with np.errstate(all="ignore"):
            return {key: np.asarray(self.merges[key](earlier[key], later[key])) for key in earlier}

    def diverged(self, paths: Paths) -> Any:
        """By track and run. A state that is once inf or NaN never becomes finite again."""
        return ~np.isfinite(paths.final[:, : self.states]).all(axis=1)

    def counts(self, paths: Paths, count: Expr) -> Any:
        """One of a track's COUNTS, by track and run."""
        return paths.final[:, self.outputs.index(count)]

    def stop_times(self, paths: Paths) -> Array:
        """By track and path; inf where no event has stopped it."""
        return np.min([self.counts(paths, event_time(name)) for name in self._stops], axis=0)

    def _lived(self, paths: Paths) -> Array:
        """By track: the shares of their steps that the paths took, added up."""
        if not self.plan.packs:
            return np.full(len(paths.final), float(paths.final.shape[-1]))
        start, span = self.start_and_span
        return np.clip((self.stop_times(paths) - start) / span, 1 / self.plan.fine_steps, 1).sum(axis=-1)

    def _running(self, paths: Paths, diverged: Any) -> Any:
        """By track: how many paths an event could have stopped, and hasn't."""
        if not self._stops:
            return np.zeros(len(diverged), int)
        return _how_many((paths.by_run(np.isinf(self.stop_times(paths.each))) > 0) & ~diverged)

    def health(self, paths: Paths, runs: range) -> Summary:
        """By track: how many paths diverged, which was the first, and what else befell them."""
        diverged, first = self.diverged(paths), np.full(len(paths.final), _NONE_DIVERGED)
        if diverged.any():
            saves_survived = np.isfinite(paths.saved[:, :, : self.states]).all(axis=2).sum(axis=1)
            first = np.where(diverged, saves_survived * MAX_RUNS + np.array(runs), _NONE_DIVERGED).min(
                axis=-1
            )
        return {
            "diverged": _how_many(diverged),
            "first_diverged": first,
            "failures": _how_many(self.counts(paths, FAILED) != 0),
            "lived": self._lived(paths),
            "running": self._running(paths, diverged),
            "cuts": self.counts(paths, CUTS).sum(axis=-1),
            "clamped": self.counts(paths, CLAMPED).sum(axis=-1),
            "clamped_paths": _how_many(self.counts(paths, CLAMPED) != 0),
        }

    def quantities(self, paths: Paths, capped: bool = False) -> Array:
        """By track, quantity and run. NaN for a diverged path, even where x > 1, say, would hide it."""
        shape = len(self.named_quantities), len(paths.final), paths.final.shape[-1]
        return np.reshape(list(self.each_quantity(paths, capped)), shape).swapaxes(0, 1)

    def each_quantity(self, paths: Paths, capped: bool = False) -> Iterator[Array]:
        """If `capped`, a first time that never came counts as the horizon where it would spoil a value."""
        diverged = self.diverged(paths)
        has_diverged = diverged.any()
        for found in map(paths.by_run, self._of_units(paths, capped)):
            yield np.where(diverged, np.nan, found) if has_diverged else found

    def by_unit(self, paths: Paths) -> Array:
        """The first track's quantities, before a network's units are averaged."""
        own = [each[0] for each in self._of_units(paths, False)]
        found = np.reshape(own, (len(own), paths.each.final.shape[-1]))
        return np.where(self.diverged(paths.each)[0], np.nan, found)

    def _of_units(self, paths: Paths, capped: bool) -> Iterator[Array]:
        values, shape = self._final_values(paths), paths.each.final.shape[::2]
        for quantity in self.named_quantities.values():
            found = np.broadcast_to(np.asarray(evaluate(quantity, values), float), shape)
            if capped and (times := [node for node in walk(quantity) if node.op in FIRST_TIMES]):
                horizon = {node: np.minimum(values[node], values[TIME]) for node in times}
                found = np.where(np.isfinite(found), found, evaluate(quantity, values | horizon))
            yield found

    def with_overflow(self, quantities: Array, paths: Paths, runs: range) -> Array:
        """The first track's, with their limits on paths that ran off to infinity though no step overshot."""
        lost = self.diverged(paths)[0] & (self.counts(paths, FAILED)[0] == 0)
        if not (self._has_true_overflow and quantities.size and lost.any()) or self.is_one_path:
            return quantities
        limits = dict(zip(self.outputs, states_at_overflow(self.plan, runs, self.states, lost), strict=False))
        values, quantities = self._final_values(paths) | limits, quantities.copy()
        for row, quantity in zip(quantities, self.named_quantities.values(), strict=True):
            read = [node for node in walk(quantity) if node in self.outputs]
            if read and all(node in limits for node in read):
                is_known = lost & np.isinf([limits[node] for node in read]).all(axis=0)
                row[is_known] = evaluate(quantity, values)[is_known]
        return quantities

    def _final_values(self, paths: Paths) -> dict[Expr, Any]:
        units = (
            {UNIT: np.tile(np.arange(1.0, self.size + 1), paths.final.shape[-1])} if paths.of_units else {}
        )
        return self.constants | units | dict(zip(self.outputs, paths.each.final.swapaxes(0, 1), strict=False))
