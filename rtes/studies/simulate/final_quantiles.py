"""`study.quantiles`: exact quantiles of the final values, with intervals from their order."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from rtes.model.quadrature import Array
from rtes.results.table import Table
from rtes.studies.summaries import quietly, student_quantile


def quantile_tables(
    names: Sequence[str], chances: Sequence[float], units: int, tables: Mapping[str, Table]
) -> dict[str, pd.DataFrame]:
    """One column of the final rows is in memory at a time."""
    rows = []
    for name in names:
        values = np.concatenate([batch[name].to_numpy() for batch in tables["terminal"].batches([name])])
        ordered = np.sort(values)
        rows += [
            (name, chance, *_with_interval(ordered, values.reshape(-1, units), chance)) for chance in chances
        ]
    return {"quantiles": pd.DataFrame(rows, columns=["variable", "probability", "value", "low", "high"])}


@quietly
def _with_interval(ordered: Array, by_run: Array, chance: float) -> tuple[float, float, float]:
    """As NumPy's `quantile`. An end that the sample doesn't reach is infinite, and a lost path leaves NaN."""
    from scipy.special import bdtrik

    count, (runs, units) = len(ordered), by_run.shape
    if np.isnan(ordered[-1]):
        return math.nan, math.nan, math.nan
    place = chance * (count - 1)
    below, above = ordered[[math.floor(place), math.ceil(place)]]
    value = float(below if below == above else below * (1 - place % 1) + above * (place % 1))
    if units == 1:  # the number of paths below the true quantile is binomial
        ranks = [
            bdtrik(tail, count, chance) if tail > (1 - chance) ** count else -1 for tail in (0.025, 0.975)
        ]
    else:
        margin = student_quantile(runs - 1) * (by_run <= value).mean(axis=1).std(ddof=1) / math.sqrt(runs)
        ranks = [place - margin * count, place + margin * count] if margin > 0 else [-1, count]
    first, last = math.floor(ranks[0]), math.ceil(max(ranks[1], place))
    first = min(first, math.floor(place))
    return (
        value,
        float(ordered[first]) if first >= 0 else -math.inf,
        float(ordered[last]) if last < count else math.inf,
    )
