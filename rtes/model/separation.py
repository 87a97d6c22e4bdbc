"""The argument of a sum, expanded into products of the unit's own part, an edge's, and the other unit's.

A product with no edge's part then costs one pass over the units, and one with a matrix costs its entries.
Only what can't be expanded costs all pairs.
"""

import operator
from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

from rtes.expressions.graph import ONE, ZERO, Expr, call, folding, walk

MOST_PRODUCTS, HIGHEST_POWER = 32, 8  # past them, the terms cancel too many digits
_OF_ONE_UNIT = (
    "state",
    "delayed",
    "regime",
    "by_regime",
    "mark",
    "unit",
    "column",
    "event_count",
    "event_time",
    "event_last",
    "event_gaps",
)
_EXPANDED = ("add", "sub", "neg", "mul", "div")


class Reads(NamedTuple):
    own: bool = False
    edge: bool = False
    other: bool = False
    lags: frozenset[Expr] = frozenset()  # at which it reads the other unit's states
    time: bool = False  # or anything else that moves, and is the same for all units

    @property
    def is_one_side(self) -> bool:
        """Whether the other unit can compute it, for all that read it."""
        is_at_one_time = len(self.lags | ({ZERO} if self.time else set())) <= 1
        return self.other and not (self.own or self.edge) and is_at_one_time


Products = dict[tuple[Expr, Expr], Expr]  # the own part, by the edge's and the other's


class Separation:
    def __init__(self, is_fixed: Callable[[Expr], bool], is_own: Callable[[Expr], bool]) -> None:
        """`is_own` says whether a parameter differs between units."""
        self._is_fixed, self._is_own = is_fixed, is_own
        self.reads = folding(self._reads)
        self.products = folding(self._products)

    def _reads(self, node: Expr, args: list[Reads]) -> Reads:
        if node.op == "at":
            is_still = all(each.op in ("parameter", "unit", "column") for each in walk(node.args[0]))
            return Reads(other=True, lags=frozenset([] if is_still else [node.args[2]]))
        if node.op in ("entry", "partner"):
            return Reads(edge=node.op == "entry", other=node.op == "partner")
        is_global = node.op == "coupling" and node.value.is_global
        is_own = node.op in _OF_ONE_UNIT or (node.op == "coupling" and not is_global)
        return Reads(
            is_own or (node.op == "parameter" and self._is_own(node)) or any(arg.own for arg in args),
            any(arg.edge for arg in args),
            any(arg.other for arg in args),
            frozenset().union(*(arg.lags for arg in args)),
            is_global or node.op == "time" or any(arg.time for arg in args),
        )

    def _products(self, node: Expr, args: list[Products]) -> Products:
        reads = self.reads(node)
        if not (reads.other or reads.edge):
            return {(ONE, ONE): node}
        if reads.edge and self._is_fixed(node):
            return {(node, ONE): ONE}
        # What depends on time goes to the own part if it can, where it is read at the scheme's times.
        if reads.is_one_side and not (reads.time and node.op in _EXPANDED):
            return {(ONE, node): ONE}
        expanded = self._expanded(node, args)
        if expanded is not None and len(expanded) <= MOST_PRODUCTS:
            return expanded
        return {(node, ONE): ONE} if self._is_fixed(node) and not reads.is_one_side else {(ONE, node): ONE}

    def _expanded(self, node: Expr, args: list[Products]) -> Products | None:
        op, first, last = node.op, args[0], args[-1]
        if op in ("add", "sub", "neg"):
            signed = ((key, own if op == "add" else -own) for key, own in last.items())
            return _collected([*(first.items() if op != "neg" else ()), *signed])
        if op == "mul":
            return _multiplied(first, last)
        if op == "div" and len(last) == 1:
            return _multiplied(first, last, operator.truediv)
        if op == "div":
            return _multiplied(first, self.products(1 / node.args[1])) if node.args[0] is not ONE else None
        if op == "pow" and node.args[1].op == "number" and node.args[1].value in range(2, HIGHEST_POWER + 1):
            return _power(first, int(node.args[1].value))
        if op == "where" and node.args[2] is ZERO and len(first) == 1 and self._is_fixed(node.args[0]):
            return _multiplied(self.products(call("ne", node.args[0], 0)), args[1])
        return self._of_an_angle(op, first) if op in ("sin", "cos") else None

    def _of_an_angle(self, op: str, angle: Products) -> Products | None:
        """By the addition theorems, where it is a sum of angles that each belong to one side."""
        sides: dict[tuple[bool, bool], Expr] = {}
        for (edge, other), own in angle.items():
            reads = self.reads(part := own * edge * other)
            if (reads.other or reads.edge) and not (reads.is_one_side or self._is_fixed(part)):
                return None
            side = reads.is_one_side, reads.edge or reads.other
            sides[side] = sides.get(side, ZERO) + part
        if len(sides) < 2:
            return None
        a, *rest = sides.values()
        (sin_a, cos_a), (sin_b, cos_b) = ((call("sin", x), call("cos", x)) for x in (a, sum(rest, ZERO)))
        return self.products(sin_a * cos_b + cos_a * sin_b if op == "sin" else cos_a * cos_b - sin_a * sin_b)


def _collected(products: Iterable[tuple[tuple[Expr, Expr], Expr]]) -> Products:
    found: Products = {}
    for key, own in products:
        found[key] = found.get(key, ZERO) + own
    return found


def _multiplied(a: Products, b: Products, times: Callable[[Expr, Expr], Expr] = operator.mul) -> Products:
    return _collected(
        ((times(edge, its_edge), times(other, its_other)), times(own, its_own))
        for (edge, other), own in a.items()
        for (its_edge, its_other), its_own in b.items()
    )


def _power(base: Products, exponent: int) -> Products | None:
    if len(base) ** min(exponent, 2) > MOST_PRODUCTS:
        return None
    return reduce(lambda a, b: a if len(a) > MOST_PRODUCTS else _multiplied(a, b), [base] * exponent)
