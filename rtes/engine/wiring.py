"""How a network lies in rows, and its edges and columns as tables that suit that.

A *block* is a row's worth of units with their state. Either its lanes are 16 runs of one unit, so that an
edge is one load for all of them; or they are 16 units of one run, which keeps a large network in the cache
and wastes no lane on a single run. Each unit has its own random streams, and every sum is taken in one
order, so the bits are the same both ways.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rtes.engine.layout import LANES
from rtes.engine.tables import Tables
from rtes.expressions.coupling import Coupling, Edges, Numbers
from rtes.expressions.graph import Expr

FEWEST_RUNS_ABREAST = 4  # with fewer, the idle lanes cost more than reading each edge by itself
MOST_UNITS_ABREAST = 2**15  # 16 runs of more would take hundreds of megabytes for each grid
MOSTLY = 0.5
AHEAD = 16  # slots by which a partner's row is fetched before it is read


class Slots(NamedTuple):
    """A unit's edges stand one after another in slots. Those of a block's units stand side by side."""

    starts: Any  # by block
    edges: Any  # by slot and lane: its number, or −1 where that lane has no more
    partners: Any


def _slots(edges: Edges, width: int) -> Slots:
    """Past the last unit, lanes repeat it."""
    size = len(edges.starts) - 1
    units = np.minimum(np.arange(-(-size // width) * width), size - 1).reshape(-1, width)
    degrees = np.diff(edges.starts)[units]
    starts = np.append(0, np.cumsum(degrees.max(axis=1)))
    block = np.repeat(np.arange(len(units)), np.diff(starts))
    turn = (np.arange(starts[-1]) - starts[block])[:, None]
    numbers = np.where(turn < degrees[block], edges.starts[units[block]] + turn, -1)
    return Slots(
        starts, numbers, np.where(numbers < 0, units[block], np.append(edges.partners.values, 0)[numbers])
    )


def _in_a_row(partners: Any) -> Any:
    """By slot: whether neighbouring units read neighbouring ones, as in a lattice."""
    return (np.diff(partners, axis=1) == 1).all(axis=1)


def runs_abreast(size: int, couplings: Iterable[Coupling], runs: float) -> int:
    """LANES or 1."""
    if runs < FEWEST_RUNS_ABREAST or size > MOST_UNITS_ABREAST:
        return 1

    def is_scattered(coupling: Coupling) -> bool:
        has_lags = any(part.lag and part.lag.values.ndim for part in coupling.parts("other"))
        if coupling.edges is None or has_lags:
            return has_lags
        rows = _in_a_row(_slots(coupling.edges, LANES).partners)
        return bool(rows.sum() < MOSTLY * len(rows))

    fills_its_rows = size >= MOSTLY * LANES
    return 1 if fills_its_rows and not any(map(is_scattered, couplings)) else LANES


class Wiring:
    """Each method gives where a table starts, which it adds when it is first asked."""

    def __init__(self, tables: Tables, size: int, runs: int) -> None:
        self.tables, self.runs, self.width = tables, runs, LANES // runs  # the last in units
        self.size, self.blocks = size, -(-size // self.width)
        self.slots = cache(lambda edges: _slots(edges, self.width))
        self.lanes = tables.add(np.arange(LANES, dtype=float))
        self.column, self.of_edges = cache(self._column), cache(self._of_edges)
        self.starts = cache(lambda edges: tables.add(self.slots(edges).starts))
        self.partners = cache(
            lambda edges: tables.add(np.pad(self.slots(edges).partners.ravel(), (0, AHEAD)))
        )
        self.firsts = cache(self._firsts)

    def _column(self, numbers: Numbers) -> Expr:
        return self.tables.add(np.pad(numbers.values, (0, self.blocks * self.width - self.size), "edge"))

    def _of_edges(self, edges: Edges, numbers: Numbers) -> Expr:
        """With 0 where a lane has no edge."""
        return self.tables.add(np.append(numbers.values, 0)[self.slots(edges).edges].ravel())

    def _firsts(self, edges: Edges) -> Expr:
        """By slot: the first partner if the others follow it, and otherwise −1."""
        partners = self.slots(edges).partners
        return self.tables.add(np.where(_in_a_row(partners), partners[:, 0], -1))
