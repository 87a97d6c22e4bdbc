"""The points of a step, other than its start, at which a scheme reads a network's sums."""

from typing import NamedTuple

from rtes.expressions.coupling import couplings_in
from rtes.expressions.graph import Expr, find, walk
from rtes.methods.step import StepFormula
from rtes.methods.words import READINGS, T, X


class Stage(NamedTuple):
    time: Expr
    point: Expr
    readings: list[Expr]  # of the formula
    terms: list[Expr]  # of the equation, that those read


def stages_of(formula: StepFormula, terms: dict[str, list[Expr]]) -> list[Stage]:
    """In the order in which they need each other. `terms` are the equation's, by the word that reads them."""
    stages: dict[tuple[Expr, Expr], Stage] = {}
    for reading in (node for node in walk(formula.next) if node.op in READINGS):
        read = terms[READINGS[reading.op]]
        inner = [expr for coupling in couplings_in(*read) for expr in coupling.inner]
        place = reading.args[0] if find("time", *inner) else T, reading.args[1]
        if inner and place != (T, X):
            stage = stages.setdefault(place, Stage(*place, [], []))
            stage.readings.append(reading)
            stage.terms.extend(read)
    return list(stages.values())
