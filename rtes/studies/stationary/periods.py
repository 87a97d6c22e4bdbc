"""The period of an equation that depends on time."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rtes.expressions.calculus import derivative
from rtes.expressions.coupling import with_inner
from rtes.expressions.graph import MARK, TIME, Expr, evaluate, find, walk
from rtes.model.equation import Model
from rtes.model.probes import probe_points
from rtes.studies.judge.timing import GOLDEN
from rtes.studies.summaries import quietly

MOST_MULTIPLES = 32  # of the longest period, among which one that all terms share is looked for
_CYCLES = np.floor(np.geomspace(1, 1e8, 512))  # at which a term must repeat: rounding allows no more
_PHASES = np.arange(1, len(_CYCLES) + 1) * GOLDEN % 1
_CLOSE, _AT_EDGES = 1e-4, 0.01  # of a term's size; and the share of the times that may fall beside a break


@quietly
def period_of(model: Model, values: Sequence[Expr]) -> float | None:
    """0 if nothing depends on time, and None if something doesn't repeat."""
    terms = [term for term in with_inner(*model.expressions(), *values) if find("time", term)]
    if not terms:
        return 0
    points = [point | {MARK: np.float64(1)} for point in probe_points(model)]
    periods = np.abs([evaluate(each, points[0]) for each in _periods(terms)])
    if find("signal", *terms) or not (longest := periods[np.isfinite(periods)].max(initial=0)):
        return None

    def repeats(term: Expr, period: float) -> bool:
        times = model.start + period * np.array([_PHASES, _PHASES + _CYCLES])
        first, later = np.concatenate([evaluate(term, p | {TIME: times}) + 0 * times for p in points], axis=1)
        size = np.abs(first[np.isfinite(first)]).max(initial=0)
        return bool(np.mean(np.abs(later - first) > _CLOSE * size) <= _AT_EDGES)

    multiples = (longest * count for count in range(1, MOST_MULTIPLES + 1))
    return next((float(period) for period in multiples if all(repeats(term, period) for term in terms)), None)


def _periods(terms: Sequence[Expr]) -> Iterator[Expr]:
    for node in walk(*terms):
        if node.op in ("sin", "cos", "tan"):
            yield 2 * math.pi / derivative(node.args[0], TIME)
        elif node.op in ("floor", "ceil", "mod"):
            yield (node.args[1] if node.op == "mod" else 1) / derivative(node.args[0], TIME)
