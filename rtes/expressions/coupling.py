"""What one unit of a network reads of the others, in the form in which it is computed.

To the rest of a unit's equation a coupling is a leaf, as a delayed state is: it has a value, and no slope.

| op | value | stands for |
|---|---|---|
| unit | | the unit's own number |
| column | Numbers | a fixed number of each unit's |
| coupling | Coupling | a sum over other units. Its args only show what in it depends on time |
| other, own | Part | in a coupling's term: an expression in the other unit's values, or in the unit's own |
| edge | Numbers | in a coupling's term: a fixed number of each edge's |
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtes.expressions.node import Expr, flatten, walk

UNIT, PARTNER = Expr("unit"), Expr("partner")


class _ByContent:
    """Equal if their contents are. So is their `repr`, by which nodes are told apart."""

    def __init__(self, *contents: Any) -> None:
        digest = hashlib.sha256()
        for each in contents:
            is_array = isinstance(each, np.ndarray)
            text = repr(each.shape if is_array else flatten(each) if isinstance(each, Expr) else each)
            digest.update(text.encode())
            digest.update(np.ascontiguousarray(each).data if is_array else b"")
        self._identity = f"{type(self).__name__}({digest.hexdigest()[:32]})"

    def __repr__(self) -> str:
        return self._identity

    def __eq__(self, other: object) -> bool:
        return repr(other) == self._identity

    def __hash__(self) -> int:
        return hash(self._identity)


class Numbers(_ByContent):
    """One for each unit or each edge, or a single one for all."""

    def __init__(self, values: Any, name: str = "") -> None:
        self.values, self.name = np.asarray(values, float), name
        super().__init__(self.values, name)


class Edges(_ByContent):
    """Those that lead into unit i, counted from 0 here, are from `starts[i]` up to `starts[i + 1]`."""

    def __init__(self, starts: NDArray[np.int64], partners: NDArray[np.int64], weights: Any) -> None:
        self.starts, self.partners, self.weights = starts, Numbers(partners), Numbers(weights)
        super().__init__(starts, self.partners, self.weights)

    @cached_property
    def targets(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def totals(self, values: Any) -> NDArray[np.float64]:
        """Of these values of the edges, for each unit."""
        return np.bincount(self.targets, values, len(self.starts) - 1).astype(float)


class Part(_ByContent):
    def __init__(self, expr: Expr, lag: Numbers | None = None) -> None:
        self.expr, self.lag = expr, lag
        super().__init__(expr, lag)


class Coupling(_ByContent):
    """Σ weight·term over the edges into a unit. With no `edges`, the sum of the term over all units."""

    def __init__(self, edges: Edges | None, term: Expr, typical: Expr, written: Expr, size: int) -> None:
        """`typical` is its value where all units are alike, in a unit's own values."""
        self.edges, self.term, self.typical, self.written = edges, term, typical, written
        # The largest sum of a unit's weights, by their size.
        self.strength = float(edges.totals(np.abs(edges.weights.values)).max() if edges else size)
        super().__init__(edges, term)

    @property
    def is_global(self) -> bool:
        """Whether it is the same for all units, and so costs no more than one pass over them."""
        return self.edges is None and self.term.op == "other"

    def parts(self, op: str) -> list[Part]:
        return [node.value for node in walk(self.term) if node.op == op]

    @property
    def inner(self) -> list[Expr]:
        return [part.expr for op in ("other", "own") for part in self.parts(op)]


def couplings_in(*roots: Expr) -> list[Coupling]:
    """Those inside others too, which come first."""
    direct = [node.value for node in walk(*roots) if node.op == "coupling"]
    return list(dict.fromkeys(each for own in direct for each in (*couplings_in(*own.inner), own)))


def with_inner(*roots: Expr) -> Iterator[Expr]:
    """These expressions, and all that their couplings read of single units."""
    yield from roots
    yield from (expr for coupling in couplings_in(*roots) for expr in coupling.inner)
