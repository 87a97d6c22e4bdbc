"""A few plausible values of everything but z that a coefficient can depend on."""

from __future__ import annotations

from typing import Any

import numpy as np

from rtes.expressions.coupling import with_inner
from rtes.expressions.graph import REGIME, TIME, Expr, find, state
from rtes.model.equation import Model

# The start, and then points around it: (time as a part of the horizon, factor, offset).
_MOVES = ((0.0, 1, 0.0), (0.3, 1, 0.0), (0.5, 0.5, 0.3), (0.7, 2, 1.0), (0.9, -1, -1.0), (1.0, 3, 2.0))


def probe_points(model: Model) -> list[dict[Expr, Any]]:
    starts = model.sample_start(len(_MOVES))
    regimes = len(model.switching.generator) if model.switching else 1
    points = []
    for i, (part, factor, offset) in enumerate(_MOVES):
        point = {leaf: value[i] if np.ndim(value) else value for leaf, value in starts.items()}
        point |= {state(name): point[state(name)] * factor + offset for name in model.states}
        point |= {
            node: point[state(node.value)] for node in find("delayed", *with_inner(*model.expressions()))
        }
        points.append(point | {TIME: model.start + part * model.span, REGIME: 1 + i % regimes})
    return points
