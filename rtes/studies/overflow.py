"""Paths that overflow. A quantity such as x < 3 still has a value where x has run off to infinity."""

from __future__ import annotations

import numpy as np

from rtes.engine import LANES, Control, Plan
from rtes.model.quadrature import Array

MOST_REPLAYED_VALUES = 2**18  # of one path


def states_at_overflow(plan: Plan, runs: range, states: int, wanted: Array) -> Array:
    """By state and run: ±inf for a state that overflowed in the step at which its path was lost, else NaN.

    The next step turns inf into NaN, so the wanted runs are simulated again, and saved at every step.
    """
    found = np.full((states, len(runs)), np.nan)
    if plan.fine_steps * states > MOST_REPLAYED_VALUES:
        return found
    for first in np.unique(np.flatnonzero(wanted) // LANES) * LANES:
        group = runs[first : first + LANES]
        saved = plan.run(group, range(plan.fine_steps + 1), states, Control()).saved[0]
        lost = saved[np.isfinite(saved).all(axis=1).argmin(axis=0), :, np.arange(len(group))].T
        found[:, first : first + LANES] = np.where(np.isinf(lost), lost, np.nan)
    return found
