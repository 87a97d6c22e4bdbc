"""The algebra that kernels need: derivatives, and separating γ in z."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from functools import cache

from rtes.expressions.functions import FUNCTIONS
from rtes.expressions.graph import COMPARISONS, MARK, ONE, ZERO, Expr, call, fold, folding, number


def derivative(root: Expr, variable: Expr, held: Iterable[Expr] = ()) -> Expr:
    """The derivative wherever there is one; steps, and the nodes that are `held`, count as flat."""
    return derivatives(held)(root, variable)


def derivatives(held: Iterable[Expr] = ()) -> Callable[[Expr, Expr], Expr]:
    """As `derivative`, for many roots. What they share is differentiated once."""
    flat = dict.fromkeys(held, ZERO)
    by = cache(lambda variable: folding(_chain_rule, flat | {variable: ONE}))
    return lambda root, variable: by(variable)(root)


def _chain_rule(node: Expr, slopes: list[Expr]) -> Expr:
    op, args = node.op, node.args
    if all(slope is ZERO for slope in slopes) or op in (*COMPARISONS, "coupling"):
        return ZERO
    if op in FUNCTIONS:
        rule = FUNCTIONS[op].derivative
        return rule(node, *args, *slopes) if rule else ZERO
    if op == "neg":
        return -ONE * slopes[0]
    if op == "by_regime":
        return Expr(op, *slopes)
    (u, v), (du, dv) = args, slopes
    if op == "pow":
        lower = number(v.value - 1) if v.op == "number" else v - 1  # so that x^0 drops out
        return v * u**lower * du + node * call("log", u) * dv
    if op == "mul":
        return du * v + u * dv
    if op == "div":
        return (du - node * dv) * (1 / v)  # a reciprocal is shared, and is often a constant
    return {"add": operator.add, "sub": operator.sub}[op](du, dv)


Terms = dict[Expr, Expr]  # Σ f·g, as {g: f}
MOST_TERMS = 16


def separate(size: Expr, is_constant: Callable[[Expr], bool]) -> Terms | None:
    """A jump's size as Σ f·g(z), if it can be: f is free of z, and g holds only z and constants."""

    def combine(node: Expr, parts: list[Terms | None]) -> Terms | None:
        found = [part for part in parts if part is not None]
        if len(found) < len(parts):
            return None
        if all(part.keys() == {ONE} for part in found):
            return {ONE: node}
        if all(part == {arg: ONE} or is_constant(arg) for arg, part in zip(node.args, found, strict=True)):
            return _select(node, found) if node.op == "by_regime" else {node: ONE}
        terms = _spread(node, found)
        return terms if terms is None or len(terms) <= MOST_TERMS else None

    known: dict[Expr, Terms | None] = {MARK: {MARK: ONE}}
    return fold(size, combine, known)


def _collect(*pairs: tuple[Expr, Expr]) -> Terms:
    terms: Terms = {}
    for g, f in pairs:
        terms[g] = terms.get(g, ZERO) + f
    return terms


def _select(node: Expr, branches: list[Terms]) -> Terms:
    """A choice that doesn't depend on z chooses among the factors f."""
    condition = node.args[: len(node.args) - len(branches)]
    shapes = dict.fromkeys(g for branch in branches for g in branch)
    return {g: Expr(node.op, *condition, *(branch.get(g, ZERO) for branch in branches)) for g in shapes}


def _spread(node: Expr, parts: list[Terms]) -> Terms | None:
    op, first, last = node.op, parts[0], parts[-1]
    if op == "add":
        return _collect(*first.items(), *last.items())
    if op in ("sub", "neg"):
        return _collect(*(first.items() if op == "sub" else ()), *((g, -f) for g, f in last.items()))
    if op == "mul":
        return _collect(*((g * k, f * e) for g, f in first.items() for k, e in last.items()))
    if op == "div" and len(last) == 1:
        return _collect(*((g / k, f / e) for g, f in first.items() for k, e in last.items()))
    if op == "abs" and len(first) == 1:
        return {call(op, g): call(op, f) for g, f in first.items()}
    if op == "by_regime":
        return _select(node, parts)
    if op == "where" and first.keys() == {ONE}:
        return _select(node, parts[1:])
    if op == "where" and first == {node.args[0]: ONE}:
        if_true = ((call(op, node.args[0], g, 0), f) for g, f in parts[1].items())
        return _collect(*if_true, *((call(op, node.args[0], 0, g), f) for g, f in last.items()))
    return None
