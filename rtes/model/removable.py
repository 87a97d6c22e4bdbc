"""Quotients such as x/(1 − exp(−x)), which are 0/0 at one point but have a limit there.

Near that point, numerator and denominator are replaced by their Taylor series, less the common factor.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rtes.expressions.calculus import derivative
from rtes.expressions.graph import (
    MARK,
    ONE,
    PATH_QUANTITIES,
    ZERO,
    Expr,
    call,
    evaluate,
    folding,
    substitute,
    walk,
)
from rtes.model.equation import Model
from rtes.model.probes import probe_points

TERMS, HIGHEST_ORDER = 3, 3  # of a series, and of the common zero
MOST_NODES = 200  # in a quotient that is examined
_VARYING = ("state", "time", "delayed")


class Limits:
    def __init__(self, model: Model) -> None:
        self.model, self._points = model, list[dict[Expr, Any]]()
        self.filled_in = folding(self._rewrite)

    def _rewrite(self, node: Expr, args: list[Expr]) -> Expr:
        quotients = [args] if node.op == "div" else []
        if node.op == "mul":  # as in a/(1 − exp(−x))*x
            quotients = [[a.args[0] * b, a.args[1]] for a, b in (args, args[::-1]) if a.op == "div"]
        with_limit = next(filter(None, (self._with_limit(*q) for q in quotients)), None)
        return with_limit or Expr(node.op, *args, value=node.value)

    def _with_limit(self, above: Expr, below: Expr) -> Expr | None:
        nodes = list(walk(above, below))
        if len(nodes) > MOST_NODES or any(node is MARK or node.op in PATH_QUANTITIES for node in nodes):
            return None
        shared = set(walk(above)) & set(walk(below))
        for leaf in (node for node in nodes if node.op in _VARYING and node in shared):
            for place in dict.fromkeys(_notable_places(nodes, leaf)):
                is_common_zero = self._vanishes(below, leaf, place) and self._vanishes(above, leaf, place)
                if is_common_zero and (found := self._by_series(above, below, leaf, place)):
                    return found
        return None

    def _by_series(self, above: Expr, below: Expr, leaf: Expr, place: Expr) -> Expr | None:
        slopes = [[above, below]]
        for order in range(1, HIGHEST_ORDER + 1):
            slopes.append([derivative(each, leaf) for each in slopes[-1]])
            if not self._vanishes(slopes[-1][1], leaf, place):
                break
            if order == HIGHEST_ORDER or not self._vanishes(slopes[-1][0], leaf, place):
                return None  # a true pole
        for _ in range(TERMS):  # one more than the series has, to judge how far it reaches
            slopes.append([derivative(each, leaf) for each in slopes[-1]])
        series = [
            [substitute(each[side], {leaf: place}) / math.factorial(k) for k, each in enumerate(slopes)][
                order:
            ]
            for side in (0, 1)
        ]
        sizes = np.abs([[self._at_probes(term) for term in side] for side in series])
        if not np.isfinite(sizes).all():
            return None
        # Where the series' error meets the cancellation's. A power of two, so that it seldom recompiles.
        radius = 2.0 ** round(
            math.log2(min(map(_reach, sizes)) * np.finfo(float).eps ** (1 / (order + TERMS)))
        )
        offset = leaf - place
        is_near = call("lt", call("abs", offset), radius)
        near_above, near_below = (_polynomial(side[:TERMS], offset) for side in series)
        return call("where", is_near, near_above, above) / call("where", is_near, near_below, below)

    def _at_probes(self, root: Expr) -> Any:
        self._points = self._points or probe_points(self.model)
        return np.array([evaluate(root, point) for point in self._points], float)

    def _vanishes(self, root: Expr, leaf: Expr, place: Expr) -> bool:
        """To rounding: it is far larger ten digits away from the place, or exactly 0."""
        at, beside = (np.abs(self._at_probes(substitute(root, {leaf: place * f}))) for f in (1, 1 + 1e-10))
        return bool(np.isfinite(at).any() and np.all(~np.isfinite(at) | (at <= 1e-3 * beside)))


def _notable_places(nodes: list[Expr], leaf: Expr) -> Iterator[Expr]:
    """The values of `leaf` at which a part that is linear in it is 0, or a logarithm of one is."""
    lines, moving = {leaf: (ONE, ZERO)}, {leaf}  # slope and offset
    for node in nodes:
        if moving.isdisjoint(node.args):
            continue
        moving.add(node)
        if not all(arg in lines or arg not in moving for arg in node.args):
            continue
        (a, b), (c, d) = (lines.get(arg, (ZERO, arg)) for arg in (node.args[0], node.args[-1]))
        if node.op == "log":
            yield (1 - b) / a
        elif node.op in ("add", "sub", "neg"):
            lines[node] = {"add": (a + c, b + d), "sub": (a - c, b - d), "neg": (-a, -b)}[node.op]
        elif node.op == "mul" and ZERO in (a, c):
            lines[node] = (a * d + b * c, b * d)
        elif node.op == "div" and c is ZERO:
            lines[node] = (a / d, b / d)
    yield from (-offset / slope for slope, offset in lines.values())


def _reach(sizes: Any) -> float:
    """The distance at which a series' later terms catch up with its first, by term and probe."""
    first = sizes[0] > 0
    with np.errstate(all="ignore"):
        distances = [(sizes[0] / later)[first] ** (1 / k) for k, later in enumerate(sizes[1:], 1)]
    return float(min(np.min(distances, initial=np.inf), 1e100))


def _polynomial(coefficients: list[Expr], x: Expr) -> Expr:
    total = ZERO
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total
