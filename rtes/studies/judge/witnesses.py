"""Whether a sample is large enough for its own standard error to be believed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rtes.studies.summaries import Moments, quietly, reach_of

# Paths for each unit of squared skewness, after Cochran's rule. For a rare event, the paths that met it.
PATHS_PER_SKEW = 10
SAME = 1e-10  # a spread this small, relative to the value, is rounding


class Witnesses:
    """Of a simulation's final values. The arrays are by variable."""

    @quietly
    def __init__(self, moments: Moments, is_random: Any, is_quantity: Any, rarest_event: float) -> None:
        """The rarest kind of jump or switch comes this often on a path."""
        self.runs, self.means, deviations = moments.count, moments.mean, np.sqrt(moments.variance)
        is_flat = deviations <= SAME * np.abs(moments.mean)
        skewness = np.where(is_flat, 0, np.nan_to_num(moments.skewness, posinf=0, neginf=0))
        self.reach = reach_of(np.nan_to_num(deviations, posinf=0), skewness)
        # A state that always ends alike, as at a stop, has that law. A quantity is asked for since it varies.
        self.is_constant = is_flat & is_random & is_quantity
        self.needed = np.where(
            is_random, PATHS_PER_SKEW * np.maximum(max(1, 1 / rarest_event), skewness**2), 0
        )
        self.has_missed_events = self.runs * rarest_event < PATHS_PER_SKEW
        self.is_enough = (self.runs >= self.needed) & ~self.is_constant

    def warnings(self, names: Sequence[str], wanted: Any) -> Iterator[str]:
        for i in np.flatnonzero(wanted & self.is_constant).tolist():
            yield (
                f"The mean of {names[i]} is unresolved: every path gave {self.means[i]:.6g}, so an "
                f"outcome that fewer than 1 in {max(1, self.runs // 3):,} paths have would go unseen. If one "
                "could matter, use more runs."
            )
        if (few := np.flatnonzero(wanted & (self.runs < self.needed))).size:
            needed = self.needed[few].max()
            cause = "so few paths give no standard error to go by"
            if self.runs >= PATHS_PER_SKEW and self.has_missed_events:
                cause = "one kind of jump or switch is so rare that these paths hardly meet it"
            elif self.runs >= PATHS_PER_SKEW:
                cause = "a few unusual paths decide it, so its standard error can't be trusted"
            # A sample understates its skewness, and the more so the smaller it is.
            enough = 10 ** math.ceil(math.log10(4 * needed))
            which = ", ".join(names[i] for i in few.tolist())
            yield f"The mean of {which} is unresolved: {cause}. Use runs={enough}."
