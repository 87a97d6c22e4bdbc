"""Expressions as immutable graphs in which equal parts are one object.

Sharing keeps nested definitions small, and makes common subexpressions free for the code generator.
Nothing here recurses, so a sum of thousands of terms is no harder than a short one.

| op | value | args |
|---|---|---|
| number | the float | |
| time, mark, regime | | |
| state, parameter, initial, brownian | the name | |
| signal | the name | the time at which it is read |
| delayed | the state's name | the delay |
| by_regime | | one expression per regime |
| jump_sum | the source's name | f(z) |
| integral, and each of PATH_QUANTITIES | | its argument |
| each of OPERATIONS | | its operands |
| and, or, not | | conditions; these are made by rtes, never by the parser |
| unit, partner | | a network's i and j |
| sum, mean, at, entry | for an entry, the matrix | as written; `at` has a value, an index and a delay |
| column, coupling | | as they are computed: see `coupling` |
| variable | a name of rtes's own | |
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from rtes.expressions.coupling import UNIT
from rtes.expressions.functions import FUNCTIONS
from rtes.expressions.node import ONE, ZERO, Expr, as_expr, call, equal, flatten, number, walk, where  # noqa: F401

T = TypeVar("T")


def _comparison(compare: np.ufunc) -> Callable[[Any, Any], Any]:
    return lambda a, b: compare(a, b) * 1.0


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "lt": _comparison(np.less),
    "le": _comparison(np.less_equal),
    "gt": _comparison(np.greater),
    "ge": _comparison(np.greater_equal),
    "eq": _comparison(np.equal),
    "ne": _comparison(np.not_equal),
    **{name: function.value for name, function in FUNCTIONS.items()},
}
COMPARISONS = frozenset({"lt", "le", "gt", "ge", "eq", "ne"})
PATH_QUANTITIES = frozenset({"running_max", "running_min", "time_average", "first_time"})
OF_THE_STATE = frozenset({"state", "delayed", "coupling"})  # now, earlier, or of other units


def state(name: str) -> Expr:
    return Expr("state", value=name)


def parameter(name: str) -> Expr:
    return Expr("parameter", value=name)


TIME, MARK, REGIME = Expr("time"), Expr("mark"), Expr("regime")


def find(op: str, *roots: Expr) -> list[Expr]:
    return [node for node in walk(*roots) if node.op == op]


def fold(root: Expr, combine: Callable[[Expr, list[T]], T], known: Mapping[Expr, T] | None = None) -> T:
    """Compute `combine(node, results of its operands)` from the leaves up, skipping `known` nodes."""
    return folding(combine, known)(root)


def folding(
    combine: Callable[[Expr, list[T]], T], known: Mapping[Expr, T] | None = None
) -> Callable[[Expr], T]:
    """As `fold`, for one root after another. What they share is computed once."""
    results = dict(known or {})

    def result_of(root: Expr) -> T:
        for node in walk(root, stop=results.__contains__):
            if node not in results:
                results[node] = combine(node, [results[arg] for arg in node.args])
        return results[root]

    return result_of


def substitute(root: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    return fold(root, lambda node, args: Expr(node.op, *args, value=node.value), replacements)


def evaluate(root: Expr, values: Mapping[Expr, Any]) -> Any:
    """Evaluate with NumPy, given numbers or arrays for the leaves. A signal's value is a function of time.

    Overflow and invalid operations give inf and NaN, as in the kernels.
    """
    return evaluate_all([root], values)[0]


def evaluate_all(roots: Sequence[Expr], values: Mapping[Expr, Any]) -> list[Any]:
    """As `evaluate` of each, with what they share computed once."""
    with np.errstate(all="ignore"):
        return list(map(folding(lambda node, args: operate(node, args, values), values), roots))


def operate(node: Expr, args: Sequence[Any], values: Mapping[Expr, Any]) -> Any:
    """One node's value, from those of its operands."""
    if node.op == "number":
        return np.float64(node.value)
    if node.op == "signal":
        return values[Expr("signal", value=node.value)](*args)
    if node.op == "by_regime":
        return np.select([values[REGIME] == i for i in range(1, len(args) + 1)], args, np.nan)
    if node.op == "column":
        return node.value.values[np.asarray(values[UNIT], np.int64) - 1]
    if node.op == "coupling":  # which has no value among the given ones
        return evaluate(node.value.typical, values)
    return OPERATIONS[node.op](*args)
