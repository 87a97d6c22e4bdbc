"""From `sum`, `mean` and indices as they are written to the couplings that are computed."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from rtes.errors import InputError
from rtes.expressions.coupling import PARTNER, UNIT, Coupling, Edges, Numbers, Part
from rtes.expressions.graph import (
    ONE,
    OPERATIONS,
    TIME,
    ZERO,
    Expr,
    find,
    fold,
    number,
    parameter,
    state,
    substitute,
    walk,
    where,
)
from rtes.limits import MAX_PAIRS
from rtes.model.edges import FixedNumbers, require
from rtes.model.network import PERIODIC, REFLECT, Network
from rtes.model.separation import Separation

_WRITTEN = ("sum", "mean", "at", "entry")
_PASSED_THROUGH = (*OPERATIONS, "number", "time", "signal")


class Lowering:
    """Called on an expression, it gives the one to compute. Its InputErrors have no place."""

    def __init__(self, network: Network, parameters: Mapping[str, float]) -> None:
        self.network, self.parameters = network, parameters
        self.numbers = FixedNumbers(network, parameters)
        self.separation = Separation(self.numbers.is_fixed, self._differs)
        self._edges: dict[Expr, Edges] = {}
        self._lowered: dict[Expr, Expr] = {}

    def __call__(self, root: Expr) -> Expr:
        if not any(node.op in _WRITTEN for node in walk(root)):
            return root
        lowered = fold(root, self._lower)
        self.network.written.setdefault(lowered, root)
        return lowered

    def _differs(self, node: Expr) -> bool:
        return node.value not in self.parameters and node.value not in self.network.shared

    def _lower(self, node: Expr, args: list[Expr]) -> Expr:
        node = Expr(node.op, *args, value=node.value)
        if node.op in _WRITTEN and node not in self._lowered:
            rule = {"at": self._at, "entry": self._entry}.get(node.op, self._sum)
            self._lowered[node] = rule(node)
        return self._lowered.get(node, node)

    def _entry(self, node: Expr) -> Expr:
        return node if PARTNER in walk(node) else self.column(node, f"{node.value}[…]")

    def column(self, fixed: Expr, name: str) -> Expr:
        return Expr("column", value=Numbers(self.numbers.of_units(fixed), name))

    def _at(self, node: Expr) -> Expr:
        """Each value in the subject is read at the index by itself, since each state has its own `ends`."""
        subject, index, lag = node.args
        if index is not PARTNER and PARTNER in walk(index):
            if UNIT in walk(index):
                raise InputError("an index can hold i or j, but not both. Use a matrix to pair the units.")
            subject, index = self._at(Expr("at", subject, substitute(index, {PARTNER: UNIT}), ZERO)), PARTNER

        def read(leaf: Expr, delay: Expr) -> Expr:
            return (
                Expr("at", leaf, PARTNER, delay) if index is PARTNER else self._neighbour(leaf, index, delay)
            )

        leaves = {}
        for leaf in walk(subject, stop=lambda each: each.op not in _PASSED_THROUGH):
            if leaf.op == "delayed":
                leaves[leaf] = read(state(leaf.value), lag + leaf.args[0])
            elif leaf.op not in _PASSED_THROUGH and self.separation.reads(leaf).own:
                leaves[leaf] = read(leaf, lag)
        return substitute(subject, leaves)

    def _neighbour(self, leaf: Expr, index: Expr, lag: Expr) -> Expr:
        network, size = self.network, self.network.size
        if index is UNIT and lag is ZERO:
            return leaf
        wanted = self.numbers.of_units(index) - 1
        if (wrong := ~(np.abs(wanted) < 2**52) | (wanted != np.round(wanted))).any():
            raise InputError(f"an index comes to {wanted[wrong][0] + 1:g}. It must be a whole number.")
        wanted = wanted.astype(np.int64)
        is_before, is_after = wanted < 0, wanted >= size
        end = network.ends.get(leaf.value, network.usual_end) if leaf.op == "state" else network.usual_end
        if (is_before | is_after).any() and not find(UNIT.op, index):
            raise InputError(f"there is no unit {wanted[0] + 1}. Units count from 1 to {size:,}.")
        if (is_before | is_after).any() and leaf.op == "coupling" and set(network.ends.values()) - {end}:
            raise InputError("`ends` can't say what a sum is past the last unit. Give it a state of its own.")
        folded = wanted % (2 * size)
        partners = np.minimum(folded, 2 * size - 1 - folded) if end == REFLECT else wanted % size
        has_one = np.ones(size, bool) if end in (PERIODIC, REFLECT) else ~(is_before | is_after)
        edges = Edges(np.append(0, np.cumsum(has_one)), partners[has_one], np.ones(has_one.sum()))
        found = self._coupling(edges, Expr("at", leaf, PARTNER, lag), Expr("at", leaf, index, lag))
        for side, value in zip((is_before, is_after), () if isinstance(end, str) else end, strict=False):
            past = Expr("column", value=Numbers(side, "past the end"))
            found = where(past, substitute(value, {TIME: TIME - lag}), found) if side.any() else found
        return found

    def _sum(self, node: Expr) -> Expr:
        (argument,), size, total = node.args, parameter(self.network.size_name), ZERO
        if PARTNER not in walk(argument):
            argument = self._at(Expr("at", argument, PARTNER, ZERO))
        for (weight, term), own in self.separation.products(argument).items():
            if weight is ONE and term is ONE:
                total += own * size if node.op == "sum" else own
                continue
            has_edges = weight is not ONE or self._needs_edges(term)
            if has_edges and weight not in self._edges:
                self._edges[weight] = self.numbers.edges(weight)
            found = self._coupling(
                self._edges[weight] if has_edges else None, term, Expr("sum", weight * term)
            )
            total += own * (found if node.op == "sum" else found * (1 / size))
        return total

    def _needs_edges(self, term: Expr) -> bool:
        """Whether it has a number for each pair, such as a delay."""
        lags = walk(*self.separation.reads(term).lags)
        return bool(find("entry", term)) or any(node.op in ("unit", "partner", "column") for node in lags)

    def _coupling(self, edges: Edges | None, term: Expr, written: Expr) -> Expr:
        size = self.network.size
        if self.numbers.is_fixed(term):
            every = np.arange(size)
            totals = (
                edges.totals(edges.weights.values * self._on_edges(term, edges))
                if edges
                else np.full(size, self.numbers.of_edges(term, every, every).sum())
            )
            return Expr("column", value=Numbers(totals, "sum(…)"))
        sealed = self._sealed(term, edges)
        if edges is None and sealed.op != "other" and size * size > MAX_PAIRS:
            raise InputError(
                f"this sum doesn't split into parts of one unit each, so it takes all {size * size:,} "
                f"pairs, and the limit is {MAX_PAIRS:,}. Write it with products, powers, sin or cos, "
                "or give it a matrix."
            )
        alike = {node: node.value.expr for node in walk(sealed) if node.op in ("other", "own")}
        alike |= {node: number(np.mean(node.value.values)) for node in find("edge", sealed)}
        weight = Expr("column", value=Numbers(edges.totals(edges.weights.values))) if edges else number(size)
        coupling = Coupling(edges, sealed, weight * substitute(sealed, alike), written, size)
        if find("mark", *coupling.inner) or find("delayed", *(part.expr for part in coupling.parts("other"))):
            raise InputError(
                "a jump's mark, or a delay in a switching value, can't stand there. Move it outside."
            )
        return Expr("coupling", *self._clocks(coupling.inner), value=coupling)

    def _on_edges(self, fixed: Expr, edges: Edges) -> Any:
        return self.numbers.of_edges(fixed, edges.targets, edges.partners.values.astype(np.int64))

    def _sealed(self, term: Expr, edges: Edges | None) -> Expr:
        """With a leaf for each largest part that belongs to one side."""
        reads, leaves = self.separation.reads, {}

        def is_leaf(node: Expr) -> bool:
            is_own = not (reads(node).other or reads(node).edge)
            return is_own or reads(node).is_one_side or (edges is not None and self.numbers.is_fixed(node))

        for node in filter(is_leaf, walk(term, stop=is_leaf)):
            if reads(node).is_one_side:
                as_own = substitute(node, {at: at.args[0] for at in find("at", node)} | {PARTNER: UNIT})
                leaves[node] = Expr("other", value=Part(as_own, self._lag(reads(node).lags, edges)))
            elif edges and (reads(node).other or reads(node).edge):
                leaves[node] = Expr("edge", value=Numbers(self._on_edges(node, edges)))
            elif reads(node).own or reads(node).time or not self.numbers.is_fixed(node):
                leaves[node] = Expr("own", value=Part(node))
        return substitute(term, leaves)

    def _lag(self, lags: Collection[Expr], edges: Edges | None) -> Numbers | None:
        for lag in lags:
            every = np.zeros(1, np.int64)
            pairs = (edges.targets, edges.partners.values.astype(np.int64)) if edges else (every, every)
            lengths = self.numbers.of_edges(lag, *pairs)
            is_sound = (lengths >= 0) & (lengths < np.inf)
            cause = f"a delay is {lengths[np.argmin(is_sound)]:g}" if lengths.size else ""
            require(is_sound, cause, *pairs, "It must be finite, and zero or more.")
            if lengths.any():
                return Numbers(lengths if np.ptp(lengths) else lengths[0])
        return None

    def _clocks(self, inner: list[Expr]) -> list[Expr]:
        """The largest parts that depend on time, and on no unit."""

        def is_shared(node: Expr) -> bool:
            return not self.separation.reads(node).own and not find("coupling", node)

        return [node for node in walk(*inner, stop=is_shared) if is_shared(node) and TIME in walk(node)]
