"""The fixed numbers of a network: expressions in its matrices and in i and j, computed for units or edges."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rtes.errors import InputError
from rtes.expressions.coupling import PARTNER, UNIT, Edges
from rtes.expressions.graph import OPERATIONS, Expr, find, fold, operate, parameter, walk
from rtes.limits import MAX_EDGES
from rtes.model.network import Network

Pairs = Any  # a sparse matrix with a positive entry for each; None for all


class FixedNumbers:
    def __init__(self, network: Network, parameters: Mapping[str, float]) -> None:
        self.network, self.parameters = network, parameters

    def is_fixed(self, root: Expr) -> bool:
        """Whether it is known before any path is run."""
        return all(
            node.op in (*OPERATIONS, "number", "unit", "partner", "column", "entry", "at")
            or (node.op == "parameter" and node.value in self.parameters)
            for node in walk(root)
        )

    def of_units(self, root: Expr) -> Any:
        return self.of_edges(root, np.arange(self.network.size), None)

    @np.errstate(all="ignore")
    def of_edges(self, root: Expr, targets: Any, partners: Any) -> Any:
        """Units count from 0 here."""

        def value(node: Expr, args: list[Any]) -> Any:
            if node.op == "entry":
                rows, columns = (self._index(arg, targets, node.value) for arg in args)
                return self.network.matrices[node.value][rows, columns] if len(rows) else np.empty(0)
            if node.op == "at":  # at j: any other index has been resolved
                return self.of_units(node.args[0])[partners]
            return operate(node, args, known)

        known: dict[Expr, Any] = {parameter(name): np.float64(v) for name, v in self.parameters.items()}
        known |= {UNIT: targets + 1.0} | ({} if partners is None else {PARTNER: partners + 1.0})
        return np.broadcast_to(fold(root, value, known), targets.shape)

    def _index(self, numbers: Any, like: Any, matrix: str) -> Any:
        numbers = np.broadcast_to(numbers, like.shape)
        if (
            wrong := ~((numbers == np.round(numbers)) & (numbers >= 1) & (numbers <= self.network.size))
        ).any():
            raise InputError(
                f"an index of {matrix} comes to {numbers[wrong][0]:g}. Units count from 1 to "
                f"{self.network.size:,}."
            )
        return numbers.astype(np.int64) - 1

    def edges(self, weight: Expr) -> Edges:
        """Those on which it isn't 0. Each unit's are in the order of j − i, which suits a lattice."""
        size, pairs = self.network.size, self._pairs(weight)
        if pairs is None and size * size > MAX_EDGES:
            raise InputError(
                f"this sum has a number for each of the {size * size:,} pairs of units, and the limit is "
                f"{MAX_EDGES:,}. Multiply it by a matrix that has only the pairs which matter."
            )
        found = np.divmod(np.arange(size * size), size) if pairs is None else pairs.nonzero()
        targets, partners = (np.asarray(each, np.int64) for each in found)
        weights = self.of_edges(weight, targets, partners)
        require(np.isfinite(weights), "a weight of this sum is not finite", targets, partners)
        kept = np.flatnonzero(weights)
        kept = kept[np.argsort((targets * size + (partners - targets) % size)[kept], kind="stable")]
        return Edges(np.searchsorted(targets[kept], np.arange(size + 1)), partners[kept], weights[kept])

    def _pairs(self, weight: Expr) -> Pairs:
        """Outside of which it is 0."""

        def pairs(node: Expr, args: list[Pairs]) -> Pairs:
            known = [each for each in args if each is not None]
            if node.op == "entry" and set(node.args) == {UNIT, PARTNER}:
                matrix = abs(self.network.matrices[node.value])
                return matrix if node.args[0] is UNIT else matrix.T
            if node.op == "mul" and known:
                return min(known, key=lambda each: each.nnz)
            if node.op == "div" or not known:
                return args[0] if node.op == "div" else None
            return sum(known[1:], known[0]) if self._vanishes(node, args) else None

        return fold(weight, pairs)

    def _vanishes(self, node: Expr, args: list[Pairs]) -> bool:
        """Whether it is 0 wherever those of its operands are that have `pairs`."""
        zero = [pairs is not None for pairs in args]
        if node.op == "where" and zero[0]:
            return zero[2] or (node.args[2].op == "number" and node.args[2].value == 0)
        others = [arg for arg, is_zero in zip(node.args, zero, strict=True) if not is_zero]
        if node.op not in OPERATIONS or any(find(op, *others) for op in ("unit", "partner", "column")):
            return False
        one = np.zeros(1, np.int64)
        values = [
            0.0 if is_zero else self.of_edges(arg, one, one)
            for arg, is_zero in zip(node.args, zero, strict=True)
        ]
        with np.errstate(all="ignore"):
            return bool(OPERATIONS[node.op](*values) == 0)


def require(holds: Any, cause: str, targets: Any, partners: Any, remedy: str = "Check its matrices.") -> None:
    if not np.all(holds):
        first = np.argmin(holds)
        raise InputError(f"{cause} for i = {targets[first] + 1}, j = {partners[first] + 1}. {remedy}")
