"""The share of the paths that no event has stopped yet, over time."""

from typing import Any

import numpy as np
import pandas as pd

from rtes.model.equation import Model
from rtes.model.quadrature import Array
from rtes.studies.summaries import wilson_interval

# Parts of the horizon, 2% apart, since lives may spread over many orders of size.
_PARTS = np.append(0, 2.0 ** np.linspace(-32, 0, 1025))


def count_stops(model_span: tuple[float, float], times: Array) -> Any:
    """By the first of the table's times at which each has happened. The last counts those that never did."""
    start, span = model_span
    places = np.searchsorted(
        _PARTS, np.where(np.isfinite(times), np.minimum((times - start) / span, 1), np.inf)
    )
    return np.bincount(places, minlength=len(_PARTS) + 1)


def survival_table(model: Model, counts: Array) -> pd.DataFrame:
    """From the start, and then from just before the first stop to the last."""
    total, seen = counts.sum(), np.flatnonzero(counts)
    rows = np.union1d(
        [0], np.arange(max(0, min(seen[0], len(_PARTS) - 1) - 1), min(seen[-1] + 1, len(_PARTS)))
    )
    share = (1 - np.cumsum(counts) / total)[rows]
    # A network's units are no independent sample.
    low, high = np.full((2, len(rows)), np.nan) if model.network else wilson_interval(share, total)
    return pd.DataFrame(
        {"t": model.start + model.span * _PARTS[rows], "survival": share, "low": low, "high": high}
    )
