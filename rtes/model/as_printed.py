"""An equation as it is computed, so that it works as it is printed."""

from __future__ import annotations

import math
from dataclasses import replace

from rtes.expressions.graph import OF_THE_STATE, ZERO, Expr, call, evaluate, find, fold, substitute, walk
from rtes.model.equation import Model
from rtes.model.growth import fixed_value, without_zero_delays
from rtes.model.probes import probe_points
from rtes.model.removable import Limits


def computable(model: Model) -> tuple[Model, list[Expr]]:
    """With limits for 0/0, and the diffusion's roots read as 0 below 0. Also gives those roots' arguments."""
    model = without_zero_delays(model).with_coefficients(lambda term: within_kept_bounds(term, model))
    diffusion = [term for row in model.diffusion.values() for term in row.values()]
    roots = {node for node in walk(*diffusion) if _may_fail(node, model)}
    arguments: list[Expr] = []

    def guard(node: Expr, args: list[Expr]) -> Expr:
        if node in roots:  # wherever it stands: a definition may serve the drift too
            arguments.append(args[0])
            args = [call("max", args[0], 0), *args[1:]]
        return Expr(node.op, *args, value=node.value)

    limits = Limits(model)
    if model.stratonovich_drift is not None:
        model = replace(model, drift=_from_inside(model))
    computed = model.with_coefficients(lambda term: limits.filled_in(fold(term, guard)))
    return computed, list(map(limits.filled_in, dict.fromkeys(arguments)))


def _from_inside(model: Model) -> dict[str, Expr]:
    """Itô's correction has a root times its slope, which at 0 is 0·∞. It is read just above 0 instead."""
    diffusion = [term for row in model.diffusion.values() for term in row.values()]
    under_roots = {node.args[0] for node in walk(*diffusion) if is_root(node, model) and find("state", node)}

    def raised(node: Expr, args: list[Expr]) -> Expr:
        if node.op in ("sqrt", "pow") and node.args[0] in under_roots:
            args = [call("max", args[0], 1e-200), *args[1:]]
        return Expr(node.op, *args, value=node.value)

    return {name: fold(term, raised) for name, term in model.drift.items()}


def within_kept_bounds(root: Expr, model: Model) -> Expr:
    """Full truncation (Lord, Koekkoek and van Dijk, 2010): a state past its bound is read as on it."""
    kept = {name: bound for name, bound in model.bounds.items() if bound.kind == "keep"}
    leaves = (
        [node for node in walk(root) if node.op in ("state", "delayed") and node.value in kept]
        if kept
        else []
    )
    return substitute(root, {leaf: kept[leaf.value].clip(leaf) for leaf in leaves}) if leaves else root


def finite_or_zero(slope: Expr) -> Expr:
    """For the slope of a root, which at 0 is infinite, and meets a factor of 0."""
    return slope if slope is ZERO else call("where", call("lt", call("abs", slope), math.inf), slope, 0)


def is_root(node: Expr, model: Model) -> bool:
    """A square root, or a power between 0 and 1: its slope is infinite at 0."""
    return node.op == "sqrt" or (node.op == "pow" and 0 < _typical(node.args[1], model) < 1)


def is_never_negative(root: Expr, model: Model) -> bool:
    """By its form alone."""

    def combine(node: Expr, args: list[bool]) -> bool:
        if node.op in ("number", "parameter"):
            return (value := fixed_value(node, model)) is not None and value >= 0
        if node.op == "pow":
            return args[0] or _typical(node.args[1], model) % 2 == 0
        if node.op in ("add", "mul", "div", "min"):
            return all(args)
        return any(args) if node.op == "max" else node.op in ("abs", "sqrt", "exp", "time")

    return fold(root, combine)


def _may_fail(node: Expr, model: Model) -> bool:
    is_fractional = node.op == "sqrt" or (node.op == "pow" and _typical(node.args[1], model) % 1 > 0)
    if not is_fractional or is_never_negative(node.args[0], model):
        return False
    return any(each.op in OF_THE_STATE for each in walk(node.args[0]))


def _typical(exponent: Expr, model: Model) -> float:
    """An exponent that varies, as with a random parameter or the regime, is judged by one of its values."""
    if (value := fixed_value(exponent, model)) is not None:
        return value
    values = [float(evaluate(exponent, point)) for point in probe_points(model)]
    return next((value for value in values if value % 1 > 0), values[0])
