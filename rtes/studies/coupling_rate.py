"""How fast a network's units move each other. A unit splits its step alone, so the grid must follow."""

import numpy as np

from rtes.expressions.calculus import derivative
from rtes.expressions.coupling import Coupling, with_inner
from rtes.expressions.graph import REGIME, TIME, ZERO, Expr, evaluate, find, number, state, substitute, walk
from rtes.model.equation import Model
from rtes.studies.summaries import quietly

SAMPLED_UNITS = 256


@quietly
def coupling_rate(model: Model) -> float:
    """At the start: what the couplings add to the spectral radius of the drift's slopes, taken by their size.

    No choice of the states' units changes it. Delayed couplings add nothing: they can't act within a step.
    """
    if not find("coupling", *model.drift.values()):
        return 0
    point, leaves = model.sample_start(SAMPLED_UNITS), list(map(state, model.states))
    point |= {TIME: model.start, REGIME: model.switching.initial if model.switching else 1}
    point |= {node: point[state(node.value)] for node in find("delayed", *with_inner(*model.drift.values()))}

    def size(slope: Expr) -> float:
        sizes = np.abs(np.ravel(evaluate(slope, point)))
        return float(sizes[np.isfinite(sizes)].max(initial=0))

    drifts = [model.drift.get(name, ZERO) for name in model.states]
    own = np.array([[size(derivative(drift, x)) for x in leaves] for drift in drifts])
    np.fill_diagonal(own, 0)  # which the unit's pieces follow
    coupled = np.array([[size(_through_sums(drift, x)) for x in leaves] for drift in drifts])
    with_sums, without = (np.abs(np.linalg.eigvals(slopes)).max() for slopes in (own + coupled, own))
    return float(with_sums - without)


def _through_sums(root: Expr, x: Expr) -> Expr:
    return sum((abs(derivative(root, node)) * _slope(node.value, x) for node in find("coupling", root)), ZERO)


def _slope(coupling: Coupling, x: Expr) -> Expr:
    """The most by which it changes when each unit's x changes by 1."""
    nodes, total = list(walk(coupling.term)), ZERO
    parts = [node for node in nodes if node.op in ("other", "own")]
    for node in (node for node in parts if not node.value.lag):
        inner = abs(derivative(node.value.expr, x)) + _through_sums(node.value.expr, x)
        total += abs(derivative(coupling.term, node)) * inner
    alike = {node: node.value.expr for node in parts}
    alike |= {node: number(np.abs(node.value.values).max(initial=0)) for node in nodes if node.op == "edge"}
    return substitute(total, alike) * coupling.strength
