"""What a grid can see of the terms that depend on time.

Nested grids can all miss a pulse, or all meet a period at one phase, and then agree. So each such term is
read on a mesh of its own, which closes in on the times at which something may happen abruptly.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from rtes.expressions.conditions import gap_of, windows_in
from rtes.expressions.coupling import with_inner
from rtes.expressions.functions import FUNCTIONS
from rtes.expressions.graph import (
    COMPARISONS,
    MARK,
    PATH_QUANTITIES,
    TIME,
    Expr,
    evaluate,
    find,
    state,
    substitute,
    walk,
)
from rtes.model.equation import Model, Signal
from rtes.model.probes import probe_points
from rtes.model.quadrature import Array
from rtes.model.randomness import random_variables
from rtes.studies.coupling_rate import coupling_rate
from rtes.studies.summaries import quietly

EVEN_POINTS, MOST_LANDMARKS = 2048, 128
_OFFSETS = np.outer([-1, 1], 4.0 ** -np.arange(6, 25)).ravel()  # from the even spacing down to rounding
SECANT_STEPS = 3  # one is exact for a linear argument, and nearly all are linear
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fall in step with no period
# Shares of a term that a grid may miss.
NEGLIGIBLE = 1e-6
SMOOTH = 1e-4  # a tenth of what a value's error may be
WATCHABLE = 1e-2  # a break leaves half a step unseen, and the finer grids show what that does
# Half of what a grid misses must last for this share of a step, so that one four times as fine meets it.
BRIEFEST = 1 / 8
# A zone is measured against two grids, since a time of one may fall into it by chance. Half of it must then
# last for so many steps of the finest grid: the mesh can take it for two or three times as long as it is.
ZONE_GRIDS, ZONE_STEPS = (4099, 6631), 2

COEFFICIENT, RATE, WATCHED, CONDITION = "coefficient", "rate", "watched", "condition"
SPELLS, COUPLING = "the regime", "the coupling"
_OF_THE_PATH = ("state", "delayed", "regime", "by_regime", "mark", "coupling")


@dataclass(frozen=True)
class _Term:
    key: str
    role: str
    expression: Expr


class Timing:
    def __init__(self, model: Model, quantities: Mapping[str, Expr]) -> None:
        self.model, self._sources = model, list(_sources(model, quantities))
        self._coupled_steps = coupling_rate(model) * model.span
        self._zones: list[_Term] | None = None  # until a path is known
        self._terms = [term for term in _terms(self._sources) if find("time", term.expression)]
        self._missed: dict[tuple[Expr, int], tuple[float, float]] = {}
        self._meshes: dict[Expr, tuple[Array, Array, Array]] = {}

    def is_smooth(self, steps: int, keys: tuple[str, ...]) -> bool:
        """Whether the grid's own times show all that these coefficients do."""
        terms = [term for term in self._terms if term.role == COEFFICIENT and term.key.startswith(keys)]
        return all(self._misses(term.expression, steps)[0] <= SMOOTH for term in terms)

    def follow(self, parts: Array, path: Array) -> None:
        """States that no noise reaches are functions of time too, so a zone that they cross is a pulse."""
        if self._zones is not None or not np.isfinite(path).all():
            return
        model, clocks = self.model, {}
        for name, values, is_random in zip(model.states, path.T, random_variables(model, []), strict=True):
            if not is_random:  # it becomes a signal, since none can have a state's name
                self._start[Expr("signal", value=name)] = Signal(
                    model.start + parts * model.span, values, "linear"
                )
                clocks[state(name)] = Expr("signal", TIME, value=name)
        terms = [(key, root) for key, role, root in self._sources if role in (COEFFICIENT, RATE)]
        curved = [
            (key, root) for key, root in terms if any(clocks.keys() & walk(arg) for arg, _ in _turns(root))
        ]
        self._zones = [_Term(key, COEFFICIENT, substitute(root, clocks)) for key, root in curved]

    def unseen_regime(self, steps: int) -> str | None:
        """One whose spells fall between grid times, if each spell counts or if all together are brief."""
        if not self.model.switching:
            return None
        rates = [[evaluate(rate, self._start) for rate in row] for row in self.model.switching.generator]
        exits, entries = -np.diag(rates) * self.model.span, np.max(rates, axis=0) * self.model.span
        watched = walk(*(root for _, role, root in self._sources if role == WATCHED))
        is_watched = any(node.op in ("regime", "by_regime") for node in watched)
        is_brief = (exits > steps) & (entries > 0) & (is_watched | (entries * steps < BRIEFEST * exits))
        return SPELLS if is_brief.any() else None

    def unseen(self, steps: int, finer: int, finest: int) -> str | None:
        """The key of a term that could slip through this grid and one `finer` times as fine.

        Of a zone it is enough that the grid of the `finest` steps meets it, since pieces may resolve it.
        """
        if steps < self._coupled_steps:
            return COUPLING
        if steps * self.model.longest_step < self.model.span:
            return "a path"
        for term, grid in product(self._zones or (), ZONE_GRIDS):
            share, lasting = self._misses(term.expression, grid)
            if share > NEGLIGIBLE and lasting * finest < ZONE_STEPS:
                return term.key
        for term in self._terms:
            if term.role == CONDITION and self._briefest_spell(term.expression) * steps < 1:
                return term.key
            share, lasting = self._misses(term.expression, steps)
            if share > NEGLIGIBLE and lasting * steps < BRIEFEST:
                return term.key
            # No random time helps with what is only ever read on the grid.
            if term.role == WATCHED and self._misses(term.expression, finer * steps)[0] > WATCHABLE:
                return term.key
        return None

    @cached_property
    def _start(self) -> dict[Expr, Any]:
        return probe_points(self.model)[0] | {MARK: np.float64(1)}

    def _read(self, root: Expr, parts: Array) -> Array:
        """At these parts of the span of time, with the states at their start."""
        values = evaluate(root, self._start | {TIME: self.model.start + parts * self.model.span})
        return np.broadcast_to(values, parts.shape)

    @quietly
    def _misses(self, root: Expr, steps: int) -> tuple[float, float]:
        """The share of a term that lies off the chords between grid times, and how long half of it lasts."""
        if (root, steps) not in self._missed:
            parts, weights, values = self._mesh(root)
            cells = np.floor(parts * steps)
            if steps < len(parts):
                chords = np.interp(
                    parts * steps, np.arange(steps + 1), self._read(root, np.arange(steps + 1) / steps)
                )
            else:
                before, after = self._read(root, np.array([cells, cells + 1]) / steps)
                chords = before + (after - before) * (parts * steps - cells)
            off = np.nan_to_num(np.abs(values - chords), posinf=0)
            share, lasting = np.sum(off * weights) / np.sum(np.abs(values) * weights), 1.0
            if share > NEGLIGIBLE:
                order = np.argsort(-off)
                masses = np.cumsum((off * weights)[order])
                lasting = weights[order[: np.searchsorted(masses, masses[-1] / 2) + 1]].sum()
            self._missed[root, steps] = float(np.nan_to_num(share)), float(lasting)
        return self._missed[root, steps]

    def _briefest_spell(self, root: Expr) -> float:
        """For which a condition holds, or doesn't. Each one matters, and only a grid time can meet it."""
        _, weights, values = self._mesh(root)
        changes = np.flatnonzero((values[1:] != 0) != (values[:-1] != 0))
        return float(np.diff(np.cumsum(weights)[changes]).min(initial=1))

    def _mesh(self, root: Expr) -> tuple[Array, Array, Array]:
        """Parts of the span, the weight of each, and the term's values there."""
        if root not in self._meshes:
            even = (np.arange(EVEN_POINTS) + np.arange(1, EVEN_POINTS + 1) * GOLDEN % 1) / EVEN_POINTS
            landmarks = np.concatenate([[], *self._landmarks(root, np.concatenate([[0], even, [1]]))])
            parts = np.concatenate([even, np.add.outer(landmarks, _OFFSETS).ravel()])
            parts = np.unique(parts[(parts > 0) & (parts < 1)])
            weights = np.diff([0, *(parts[1:] + parts[:-1]) / 2, 1])
            self._meshes[root] = parts, weights, np.nan_to_num(self._read(root, parts), posinf=0, neginf=0)
        return self._meshes[root]

    def _landmarks(self, root: Expr, parts: Array) -> Iterator[Array]:
        """Where a signal bends most, and where the argument of a function passes a special value."""
        for node in (node for node in find("signal", root) if node.value in self.model.signals):
            signal = self.model.signals[node.value]
            sharpest = np.argsort(np.abs(np.diff(signal.values, 2)))[-MOST_LANDMARKS:]
            yield (signal.times[1:-1][sharpest] - self.model.start) / self.model.span
        turns = list(dict.fromkeys(turn for turn in _turns(root) if find("time", turn[0])))
        for argument, is_periodic in turns:
            values = self._read(argument, parts)
            sides = np.floor(values) if is_periodic else np.where(values < 0, -1.0, 0.0)
            cells = np.flatnonzero(sides[1:] != sides[:-1])
            if most := min(len(cells), max(2, MOST_LANDMARKS // len(turns))):
                cells = cells[(np.arange(most) * len(cells)) // most]
                yield self._roots(argument, np.maximum(sides[cells], sides[cells + 1]), parts, cells)

    @quietly
    def _roots(self, argument: Expr, levels: Array, parts: Array, cells: Any) -> Array:
        """The secant method, from the ends of each cell."""
        a, b = parts[cells], parts[cells + 1]
        at_a = self._read(argument, a) - levels
        for _ in range(SECANT_STEPS):
            at_b = self._read(argument, b) - levels
            move = np.nan_to_num(at_b * (b - a) / (at_b - at_a), posinf=0, neginf=0)
            a, at_a, b = b, at_b, np.clip(b - move, parts[cells], parts[cells + 1])
        return b


def _turns(root: Expr) -> Iterator[tuple[Expr, bool]]:
    """Expressions at whose zeros, or at whose whole values, the term may have a pulse or a break."""
    for node in walk(root):
        if node.op in (*COMPARISONS, "min", "max"):
            yield node.args[0] - node.args[1], False
        elif node.op in ("floor", "ceil", "mod"):
            yield node.args[0] / node.args[1] if node.op == "mod" else node.args[0], True
        elif node.op in ("sin", "cos", "tan"):
            yield node.args[0] * (2 / math.pi), True
        elif node.op in ("pow", "div") or node.op in FUNCTIONS:
            yield node.args[node.op == "div"], False
        elif node.op == "mul" and all(find("time", arg) for arg in node.args):
            yield from ((arg, False) for arg in node.args)


def _terms(sources: Iterable[tuple[str, str, Expr]]) -> Iterator[_Term]:
    """Each whole, and each of its parts that depend on the time alone, which a state of 0 might hide."""
    for key, role, root in sources:
        yield from (_Term(key, role, part) for part in dict.fromkeys([root, *_parts_in_time(root)]))


def _parts_in_time(root: Expr) -> list[Expr]:
    varying: set[Expr] = set()
    for node in walk(root):
        if node.op in _OF_THE_PATH or not varying.isdisjoint(node.args):
            varying.add(node)
    return [
        node
        for node in walk(root, stop=lambda node: node not in varying)
        if node not in varying and node.args
    ]


def _sources(model: Model, quantities: Mapping[str, Expr]) -> Iterator[tuple[str, str, Expr]]:
    yield from ((f"drift.{name}", COEFFICIENT, term) for name, term in model.drift.items())
    for name, row in model.diffusion.items():
        yield from ((f"diffusion.{name}", COEFFICIENT, term) for term in row.values())
    for name, source in model.jumps.items():
        yield from ((f"jumps.{name}", COEFFICIENT, term) for term in source.size.values())
    yield from (("a rate of jumps or switches", RATE, rate) for rate in model.rates())
    for name, event in model.events.items():
        yield from _watched(f"events.{name}", [event.when])
    for name, quantity in quantities.items():
        for node in walk(*with_inner(quantity)):
            if node.op in (*PATH_QUANTITIES, "count", "survival"):
                yield from _watched(f"the quantity `{name}`", node.args, node.op != "time_average")


def _watched(key: str, roots: Iterable[Expr], has_edges: bool = True) -> Iterator[tuple[str, str, Expr]]:
    """An edge is found between grid times, so of a condition it is the gap that a grid must follow."""
    for root in roots:
        gap = gap_of(root) if has_edges else None
        yield key, WATCHED, gap or root
        if gap:
            parts = [part for part in _parts_in_time(root) if gap_of(part)]
            yield from ((key, CONDITION, part) for part in parts if part not in windows_in(root))
