"""Where a search for an equation's own span of time begins."""

import math

import numpy as np

from rtes.engine import stiffness_of
from rtes.expressions.graph import evaluate
from rtes.model.equation import Model
from rtes.model.probes import probe_points
from rtes.studies.coupling_rate import coupling_rate
from rtes.studies.judge.judge import MOST_PIECES

FIRST_SPAN = 16  # in the shortest time that the equation shows. Too short a span costs next to nothing


def first_span(model: Model) -> float:
    roots = [stiffness_of(model, model.drift, []).rate, *model.rates()]
    rates = np.abs(
        [
            coupling_rate(model),
            *(evaluate(root, point) for root in roots for point in probe_points(model)[:2]),
        ]
    )
    fastest = rates[np.isfinite(rates)].max()
    return min(FIRST_SPAN / fastest, model.span) if fastest * model.span > 1 else model.span


def rounded_up(span: float, unit: float = 1) -> float:
    """To a power of two times the unit."""
    return unit * 2.0 ** math.ceil(math.log2(span / unit) - 1e-9)


def with_pieces(steps: int, cuts: float) -> int:
    """The steps that a path needs, which took these and cut them so often. A few cuts call for no more."""
    return int(rounded_up(steps + cuts)) if steps + cuts > MOST_PIECES * steps else steps
