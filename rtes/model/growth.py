"""What the theorem needs to know of a model: the growth exponent ζ and the regularity in time.

Both are read from the form of the coefficients. `study=check` tests them against their values.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from rtes.expressions.functions import CONSTANT, FUNCTIONS, LINEAR, Growth, like_largest
from rtes.expressions.graph import COMPARISONS, Expr, evaluate, find, fold, parameter, state, substitute, walk
from rtes.model.equation import Model
from rtes.model.tails import tail_indices

ASSUMED_HOLDER = 0.5


def zeta(model: Model) -> float | None:
    """The stated ζ, else the inferred one."""
    return inferred_zeta(model) if model.zeta is None else model.zeta


def inferred_zeta(model: Model) -> float | None:
    """For polynomials, max(0, deg μ − 1, 2(deg σ − 1), 2(deg γ − 1)); None where the form gives no bound."""
    noise = noise_terms(model)
    weighted = [(1, term) for term in model.drift.values()]
    weighted += [(2, term) for terms in noise.values() for term in terms]
    largest = 0.0
    for weight, term in weighted:
        degree = lipschitz_degree(term, model)
        if degree is None:
            return None
        largest = max(largest, weight * degree)
    return largest


def lipschitz_degree(term: Expr, model: Model) -> float | None:
    """A power of 1 + |x| that bounds the term's Lipschitz constant, where its form gives one."""
    growth: Growth | None = fold(term, lambda node, args: _growth(node, args, model))
    return None if growth is None else float(max(growth.slope, 0))


def holder(model: Model) -> dict[str, float]:
    """The Hölder exponents in time of σ ("diffusion") and γ ("jumps").

    Unless stated, 1 without t and otherwise 1/2, or less where the form shows it: 1/4 for t^(1/4), and 0
    for a step function of t.
    """
    return {
        key: model.holder[key] if key in model.holder else _assumed_holder(terms, model)
        for key, terms in noise_terms(model).items()
    }


def theorem_order(model: Model, p: float) -> float:
    """The theorem's lower bound on the order of the L^p error; NaN where the theorem gives none."""
    if model.bounds or model.events or model.has_varying_rates or model.network:
        return math.nan
    order = min(1 / max(p, 2), *holder(model).values())
    return order if order > 0 and min(tail_indices(model)) == math.inf else math.nan


def noise_terms(model: Model) -> dict[str, list[Expr]]:
    return {
        "diffusion": [term for row in model.diffusion.values() for term in row.values()],
        "jumps": [term for source in model.jumps.values() for term in source.size.values()],
    }


def fixed_value(expression: Expr, model: Model) -> float | None:
    """The value of an expression in the fixed parameters alone."""
    fixed = {parameter(name): value for name, value in model.parameters.items()}
    for node in walk(expression):
        is_leaf = not node.args or node.op in ("delayed", "signal", "by_regime")
        if is_leaf and node.op != "number" and node not in fixed:
            return None
    return float(evaluate(expression, fixed))


def without_zero_delays(model: Model) -> Model:
    """The same equation, with x for x(t − 0)."""
    delayed = find("delayed", *model.expressions())
    current = {leaf: state(leaf.value) for leaf in delayed if is_current_state(leaf, model)}
    return model.with_coefficients(lambda term: substitute(term, current))


def is_current_state(node: Expr, model: Model) -> bool:
    return node.op == "state" or (node.op == "delayed" and fixed_value(node.args[0], model) == 0)


def _growth(node: Expr, operands: list[Growth | None], model: Model) -> Growth | None:
    args = [arg for arg in operands if arg is not None]
    if is_current_state(node, model):
        return LINEAR
    if len(args) < len(operands):
        return None
    if all(arg == CONSTANT for arg in args):
        return CONSTANT
    if node.op in FUNCTIONS:
        rule = FUNCTIONS[node.op].growth
        return rule(*args) if rule else None
    first, last = args[0], args[-1]
    match node.op:
        case "add" | "sub" | "neg" | "by_regime":
            return like_largest(*args)
        case "mul":
            return Growth(first.size + last.size, max(first.size + last.slope, first.slope + last.size))
        case "div" if last == CONSTANT:
            return first
        case "pow":
            power = fixed_value(node.args[1], model)
            if power == 0:
                return CONSTANT
            if power is not None and power >= 1:
                return Growth(power * first.size, (power - 1) * first.size + first.slope)
    return None


def _assumed_holder(terms: list[Expr], model: Model) -> float:
    return min(holder_by_form(terms, model), ASSUMED_HOLDER) if find("time", *terms) else 1.0


def holder_by_form(terms: Iterable[Expr], model: Model) -> float:
    """The Hölder exponent in time that the terms' form shows."""

    def exponent(node: Expr, args: list[float]) -> float:
        """Infinite for what doesn't depend on t."""
        if node.op == "time":
            return 1.0
        if node.op == "signal":
            return 1.0 if model.signals[node.value].interpolation == "linear" else 0.0
        least = min(args, default=math.inf)
        if least == math.inf:
            return least
        if node.op in COMPARISONS or (node.op == "where" and args[0] < math.inf):
            return 0.0
        if node.op in FUNCTIONS:
            return least * FUNCTIONS[node.op].holder
        if node.op == "pow" and 0 < (power := fixed_value(node.args[1], model) or 0) < 1:
            return least * power
        return least

    return min([1.0, *(fold(term, exponent) for term in terms)])
