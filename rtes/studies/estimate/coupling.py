"""Keeping a quantity close on two neighbouring levels, so that few paths of the finer are needed.

This is Giles's treatment of barriers and extremes (Improved multilevel
Monte Carlo convergence using the Milstein scheme, 2008).
"""

from __future__ import annotations

from collections.abc import Iterable

from rtes.expressions.conditions import parts_of
from rtes.expressions.graph import ONE, OPERATIONS, TIME, ZERO, Expr, call, find, substitute, walk
from rtes.methods.method import Method
from rtes.model.equation import Model
from rtes.studies.schemes import BRIDGED

_HALVABLE = ("running_min", "running_max", "survival")
_FLIPPED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}


def _bridged(*quantities: Expr) -> list[Expr]:
    return [node for node in walk(*quantities) if node.op in BRIDGED]


def smoothed(quantity: Expr, model: Model) -> Expr:
    """With the same mean: whether one barrier was crossed gives way to the probability that it was."""
    if model.bounds or find("coupling", quantity) or len(watched := _bridged(quantity)) != 1:
        return quantity
    readers = [node for node in walk(quantity) if watched[0] in node.args]
    if len(readers) != 1 or (chance := _probability(readers[0], watched[0])) is None:
        return quantity
    if_so, if_not = (substitute(quantity, {readers[0]: value}) for value in (ONE, ZERO))
    cases = ((chance, if_so), (1 - chance, if_not))
    return sum((call("where", p, p * value, 0) for p, value in cases if value is not ZERO), ZERO)


def _probability(comparison: Expr, watched: Expr) -> Expr | None:
    """That `watched` is on the given side of a fixed level."""
    if comparison.op not in _FLIPPED:
        return None
    is_first = comparison.args[0] is watched
    op, level = comparison.op if is_first else _FLIPPED[comparison.op], comparison.args[is_first]
    if watched.op == "first_time" and level is TIME and len(parts_of(watched.args[0])) == 1:
        survival = Expr("survival", watched.args[0])
        return survival if op in ("gt", "ge") else 1 - survival
    is_fixed = all(node.op in ("number", "parameter", *OPERATIONS) for node in walk(level))
    if watched.op not in ("running_min", "running_max") or not is_fixed:
        return None
    if (watched.op == "running_min") == (op in ("lt", "le")):  # it says that the level was reached
        return 1 - Expr("survival", call(op, watched.args[0], level))
    return Expr(
        "survival", call({"gt": "le", "ge": "lt", "lt": "ge", "le": "gt"}[op], watched.args[0], level)
    )


def can_halve(method: Method, model: Model, quantities: Iterable[Expr]) -> bool:
    """Whether watching a step in two halves leaves each quantity's mean as it is."""
    watched = [_bridged(quantity) for quantity in quantities]
    if (
        model.events
        or model.bounds
        or model.network
        or not model.diffusion
        or find("area", *method.scheme.nodes)
    ):
        return False
    return any(watched) and all(len(own) <= 1 and all(n.op in _HALVABLE for n in own) for own in watched)
