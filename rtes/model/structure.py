"""Two kinds of state that have a better step than Euler's, found from the expressions."""

from typing import NamedTuple

import numpy as np

from rtes.expressions.calculus import derivative
from rtes.expressions.graph import OF_THE_STATE, ZERO, Expr, evaluate, find, state, substitute, walk
from rtes.model.as_printed import is_root
from rtes.model.equation import Model
from rtes.model.probes import probe_points


class Structure(NamedTuple):
    rooted: dict[str, Expr]  # with the lower edge, at which the noise fades as a root
    proportional: dict[str, tuple[Expr, dict[str, Expr]]]  # with the drift and the diffusion over the state

    @property
    def states(self) -> set[str]:
        return {*self.rooted, *self.proportional}


def structure_of(model: Model) -> Structure:
    """Of the equation as it is written."""
    rooted: dict[str, Expr] = {}
    for name, row in model.diffusion.items():
        is_apart = all(row.keys().isdisjoint(model.diffusion[other]) for other in rooted)
        if is_apart and (edge := _root_at(model, name)):
            rooted[name] = edge
    rates = {name: _rates(model, name) for name in model.diffusion if name not in model.bounds}
    return Structure(rooted, {name: own for name, own in rates.items() if own and name not in rooted})


def _root_at(model: Model, name: str) -> Expr | None:
    """If its drift and its variance are affine in it, and read no other state."""
    x, bound, row = state(name), model.bounds.get(name), list(model.diffusion[name].values())
    drift, edge = model.drift.get(name, ZERO), bound.low if bound else ZERO
    is_alone = {node for node in walk(drift, *row) if node.op in OF_THE_STATE} == {x}
    has_root = any(is_root(node, model) and x in walk(node) for node in walk(*row))
    if not (is_alone and has_root and edge) or (bound and (bound.high or bound.kind != "keep")):
        return None
    for point in probe_points(model):
        low = evaluate(edge, point)
        own = point | {x: low + (abs(point[x] - low) or 1) * np.array([0, 1e-3, 1, 1e3])}
        variances = np.sum([evaluate(term, own) ** 2 + 0 * own[x] for term in row], axis=0)
        slopes = evaluate(derivative(drift, x), own)
        is_affine = np.allclose(variances, variances[2] * np.array([0, 1e-3, 1, 1e3]), rtol=1e-6, atol=0)
        if not (is_affine and np.ptp(slopes) <= 1e-9 * np.abs(slopes).max()):
            return None
    return edge


def _rates(model: Model, name: str) -> tuple[Expr, dict[str, Expr]] | None:
    """If every term of it is the state times something that doesn't read it."""
    x, drift, row = state(name), model.drift.get(name, ZERO), model.diffusion[name]

    def over_the_state(term: Expr) -> Expr | None:
        slope = derivative(term, x)
        is_zero = all(
            not np.nan_to_num(evaluate(substitute(term, {x: ZERO}), point)) for point in probe_points(model)
        )
        is_plain = all(
            node.op in ("add", "sub", "mul", "div", "neg")
            for node in walk(term)
            if node is not x and x in walk(node)
        )
        return slope if is_zero and is_plain and x not in walk(slope) and not find("coupling", term) else None

    found = {motion: over_the_state(term) for motion, term in row.items()}
    spreads = {motion: slope for motion, slope in found.items() if slope}
    return (growth, spreads) if len(spreads) == len(row) and (growth := over_the_state(drift)) else None
