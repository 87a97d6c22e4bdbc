"""The peaks and troughs of the first kept paths, which mostly lie between the saved times."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rtes.engine import LANES
from rtes.model.equation import Model
from rtes.model.quadrature import Array

MOST_OUTLINED_RUNS, MOST_OUTLINED_STATES = 8, 24  # as many as a figure shows
INTERVALS = 512  # each has its two extremes, which makes about one point to a pixel
MOST_VALUES = 2**23  # 64 MB


class Outliner:
    def __init__(self, saves: NDArray[np.int64], rows: int, states: int, kept: int, has_events: bool) -> None:
        steps = int(saves[-1])
        self.stride = -(-steps * rows * LANES // MOST_VALUES)  # between readings
        self.states = min(states, MOST_OUTLINED_STATES)
        adds_nothing = len(saves) * self.stride > steps and not has_events
        self.runs = 0 if adds_nothing else min(kept, MOST_OUTLINED_RUNS)
        self.readings = saves
        if self.runs:  # np.union1d would take a quarter of a second
            even, others = (
                np.arange(0, steps, self.stride),
                saves[(saves % self.stride > 0) | (saves == steps)],
            )
            self.readings = np.insert(even, np.searchsorted(even, others), others)

    def extremes(self, read: Array) -> Array:
        """From the values by reading, row and run: the points' steps and values, by point, state and run."""
        values, count = read[:, : self.states, : self.runs], len(self.readings)
        length = -(-count // INTERVALS)
        starts = np.arange(0, count, length)
        intervals = values[np.minimum(starts[:, None] + np.arange(length), count - 1)]
        found = [starts[:, None, None] + pick(intervals, axis=1) for pick in (np.argmin, np.argmax)]
        ends = np.broadcast_to(np.array([0, count - 1])[:, None, None], (2, *values.shape[1:]))
        chosen = np.sort(np.concatenate([*found, ends]), axis=0)
        return np.array([self.readings[chosen], np.take_along_axis(values, chosen, axis=0)])

    def shaped(self, flat: Array) -> Array:
        return flat.reshape(2, -1, self.states, self.runs)


def outline_table(model: Model, steps: int, extremes: Array, at_events: pd.DataFrame | None) -> pd.DataFrame:
    """`at_events` has the values from which events reset a state, where no grid time sees them."""
    taken, values = extremes.transpose(0, 3, 2, 1)
    run, state, _ = np.indices(values.shape).reshape(3, -1)
    times = model.start + model.span * taken.ravel() / steps
    names = pd.Categorical.from_codes(state, pd.Index(model.states))
    table = pd.DataFrame({"run": run, "variable": names, "t": times, "value": values.ravel()})
    if at_events is not None:
        own = at_events[
            (at_events.run < len(values)) & at_events.variable.isin(model.states[: values.shape[1]])
        ]
        table = pd.concat([own, table]).sort_values(
            ["run", "variable", "t"], kind="stable", ignore_index=True
        )
    return table.astype({"variable": str})
