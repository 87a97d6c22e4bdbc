"""Whether a variable has settled within the burn-in, and forgets its past within a segment."""

import math
from typing import NamedTuple

import numpy as np

from rtes.model.quadrature import Array
from rtes.studies.reporting import budget_key
from rtes.studies.stationary.segments import BURN_IN, SEGMENTS, WINDOW, trends
from rtes.studies.summaries import quietly

# The variance of a segment's mean, over that of single values: a segment is then 16 correlation times.
MOST_MEMORY = 1 / 8
MOST_APARTNESS = 3  # the variance of the paths' means, over what their segments would give
SIGNIFICANCE = 4.5  # standard errors, of which few paths give heavy tails
LEAST_TREND = {True: 1e-3, False: 1e-2}  # of a deviation, below which none counts: with noise and without
MOST_TRANSIENT = 0.25  # of a deviation, in the last segment of the burn-in
CONSTANT = 1e-9  # of a variable's size: rounding
DIED_AWAY = 1e-5
FEWEST_EVENTS = 3  # in a segment, so that the burn-in outlasts any interval
LONGEST_LEAP = 8

_CAUSES = {
    "drifting": "{name} still drifts or spreads after a time of {span:.3g}. It may have no stationary law",
    "slow": "the paths haven't mixed within a time of {span:.3g}: "
    "{name} changes too slowly, or stays apart from path to path",
    "rare": "{name} happens too seldom within a time of {span:.3g}",
    "rare jumps": "one kind of jump or switch comes too seldom within a time of {span:.3g}",
}


class Doubt(NamedTuple):
    cause: str
    shortfall: float = LONGEST_LEAP  # of the span

    @property
    def longer(self) -> float:
        return float(np.clip(self.shortfall, 2, LONGEST_LEAP))

    def explained(self, name: str, span: float, spent_budget: float = 0) -> str:
        remedy = f" If it is only slow, use {budget_key(100 * spent_budget)}." if spent_budget else ""
        return f"{_CAUSES[self.cause].format(name=name, span=span)}.{remedy}"


def size_of(averages: Array) -> float:
    """From those of the segments. What dies away has the size of its start, far down."""
    return float(max(np.abs(averages[WINDOW]).max(), DIED_AWAY * np.abs(averages).max()))


def is_constant(deviation: float, size: float) -> bool:
    return deviation <= CONSTANT * size


@quietly
def doubt_of_value(points: Array, size: float, is_heavy: bool, is_ergodic: bool) -> Doubt | None:
    """`points` are by sample, unit and run. Squares show the slow envelope of a fast oscillation."""
    points = points.reshape(SEGMENTS, -1, *points.shape[1:])
    if not np.isfinite(points[WINDOW].var() ** 2):
        return Doubt("drifting")
    if is_constant(points[WINDOW].std(), size):
        return None
    scaled = (points - points[WINDOW].mean()) / points[WINDOW].std()
    if is_heavy:
        low, middle, high = np.quantile(points[WINDOW], [0.25, 0.5, 0.75])
        scaled = np.arctan((points - middle) / (high - low or 1))
    doubts = []
    for series in (scaled, scaled**2):
        means, deviation = series.mean(axis=1), series[WINDOW].std()
        within = series[WINDOW].var(axis=(0, 1)).mean()
        memory = means[WINDOW].var(axis=0, ddof=1).mean() / within if within > CONSTANT**2 else 0
        doubts.append(
            doubt_of_averages(means.mean(axis=1), deviation, is_ergodic) if deviation > CONSTANT else None
        )
        if memory > MOST_MEMORY:  # near 1 it says little of how much is lacking
            doubts.append(Doubt("slow", memory / MOST_MEMORY * (1 if memory < 0.5 else LONGEST_LEAP)))
    found = [doubt for doubt in doubts if doubt]
    return Doubt(min(d.cause for d in found), max(d.shortfall for d in found)) if found else None


def doubt_of_averages(averages: Array, deviation: float, is_ergodic: bool) -> Doubt | None:
    """`averages` are by segment and run. Paths with parameters of their own may stay apart."""
    window, runs = averages[WINDOW], averages.shape[-1]
    changes = np.array([trends(averages), averages[BURN_IN - 1] - window.mean(axis=0)])
    means, noise = changes.mean(axis=-1), changes.std(axis=-1, ddof=1) / math.sqrt(runs)
    if (
        is_drifting(means[0], noise[0], deviation)
        or abs(means[1]) > MOST_TRANSIENT * deviation + SIGNIFICANCE * noise[1]
    ):
        return Doubt("drifting", 2)
    apart = len(window) * window.mean(axis=0).var(ddof=1)
    is_apart = apart > MOST_APARTNESS * window.var(axis=0, ddof=1).mean() + (CONSTANT * deviation) ** 2
    return Doubt("slow") if is_ergodic and is_apart else None


def is_drifting(trend: float, noise: float, deviation: float) -> bool:
    return abs(trend) > max(SIGNIFICANCE * noise, LEAST_TREND[bool(noise > CONSTANT * deviation)] * deviation)


def doubt_of_rate(averages: Array, is_ergodic: bool) -> Doubt | None:
    if (share := float(np.mean(averages[WINDOW] != 0))) < 0.5:
        return Doubt("rare", 1 / share if share else LONGEST_LEAP)
    return doubt_of_averages(averages, float(np.sqrt(np.mean(averages[WINDOW] ** 2))), is_ergodic)


def doubt_of_events(averages: Array, span: float, is_ergodic: bool) -> Doubt | None:
    """From the averages of their count, their intervals and the squares of those."""
    rate, lengths, squares = averages[:, WINDOW].mean(axis=(1, 2))
    lack = (
        FEWEST_EVENTS * SEGMENTS / span * max(1 / rate, squares / lengths / 2)
        if rate and lengths
        else math.inf
    )
    return Doubt("rare", lack) if lack > 1 else doubt_of_rate(averages[0], is_ergodic)
