"""From a pilot that has settled: the curves to draw, and what is asked of the steps."""

import math
from collections.abc import Iterator

import numpy as np

from rtes.model.quadrature import Array
from rtes.studies.judge.comparison import Comparison
from rtes.studies.judge.demands import ALLOWED_SHARE, Demand
from rtes.studies.stationary.curves import Curves, edges_for
from rtes.studies.stationary.mixing import is_constant, size_of
from rtes.studies.stationary.segments import FEWEST_SAMPLES, SEGMENTS, WINDOW, in_window
from rtes.studies.stationary.settling import Settled
from rtes.studies.stationary.variables import Variable, Variables
from rtes.studies.summaries import quietly
from rtes.studies.time_scales import rounded_up

MOST_CURVES = 8
# Of the variance, within one sample's interval: the spectrum then reaches well past its corner.
MOST_LOST = 0.03
FALLING = 0.8  # what is lost must shrink by this at each halving, or something faster lies beyond
NEGLIGIBLE = 1e-8  # of the variance
SHARE_OF_PEAK = 1e-4  # of a curve: no step is shortened for less


def _samples_for(details: Array, variance: float, samples: int) -> tuple[float, bool]:
    """From a pilot's details, finest first. Also whether the pilot's own samples had shown all the motion."""
    lost = np.cumsum(details) / variance
    falls = (lost[:-1] <= FALLING * lost[1:]) | (lost[1:] <= NEGLIGIBLE)
    enough = int(np.argmin([*(falls & (lost[:-1] <= MOST_LOST)), False]))
    return (samples / 2 ** (enough - 1) if enough else samples * max(2, lost[0] / MOST_LOST)), bool(falls[0])


def curves_for(variables: Variables, settled: Settled, most_samples: int) -> list[Curves]:
    """For the quantities first. Their centres must be the pilot's."""
    found: list[tuple[Variable, Array, float, bool]] = []
    for each, points, details in zip(
        variables.values, settled.pilot["points"], settled.pilot["details"], strict=True
    ):
        points = in_window(points)
        if each.name not in settled.doubts and not is_constant(
            points.std(), size_of(settled.pilot["averages"][0, each.mean])
        ):
            needs: tuple[float, bool] = (FEWEST_SAMPLES, False)
            if not each.is_heavy:
                needs = _samples_for(details, points.var(), settled.samples)
            found.append((each, points, *needs))
    found = sorted(found, key=lambda entry: not entry[0].decides)[:MOST_CURVES]
    samples = int(min(rounded_up(max([FEWEST_SAMPLES, *(entry[2] for entry in found)])), most_samples))
    curves = []
    for each, points, wanted, is_resolved in found:
        centre, old = variables.centre(each), settled.centres[variables.all.index(each)]
        edges = edges_for(points + (old - centre), centre, each.is_heavy)
        has_spectrum = not each.is_heavy and (
            samples >= wanted or (is_resolved and samples >= settled.samples)
        )
        curves.append(Curves(each, edges, float(points.std()), samples, has_spectrum))
    return curves


class WithinAverages(Demand):
    """The means must be shown sound. All else need only not be shown coarse: its intervals hold its error."""

    patience, suits_euler = 2, False

    def __init__(
        self, variables: Variables, settled: Settled, curves: list[Curves], runs: int, tolerance: float | None
    ) -> None:
        self.curves, self.least_runs, totals = curves, runs, len(variables.totals)
        self.names = [*(f"the mean of {name}" for name in variables.names), *self._curve_names()]
        is_noisy, count = variables.model.is_random, len(self.names)
        decides, counts, self.is_heavy = np.zeros((3, count), bool)
        self.is_random, self.floors = np.full(count, is_noisy), np.zeros(count)
        self.floors[:totals] = ALLOWED_SHARE * np.abs(settled.means.mean(axis=-1))
        counts[totals:] = is_noisy
        for curve, end in zip(
            curves, totals + np.cumsum([each.size for each in curves], dtype=int), strict=True
        ):
            counts[end - 1] &= not curve.has_spectrum  # the level at Nyquist's frequency is no result
        for each in variables.all:
            own = slice(each.mean, each.mean + (2 if each.value else 1))
            counts[own], self.is_heavy[own], self.is_random[own] = (
                each.name not in settled.doubts,
                each.is_heavy,
                each.is_random,
            )
            decides[own] = each.decides and each.name in variables.model.states
            decides[each.mean] = each.decides
            if each.value:
                points = in_window(settled.pilot["points"][variables.values.index(each)])
                size = size_of(settled.pilot["averages"][0, each.mean])
                width = np.subtract(*np.quantile(points, [0.75, 0.25])) if each.is_heavy else points.std()
                width = size if is_constant(points.std(), size) else width
                self.floors[own] = ALLOWED_SHARE * width, ALLOWED_SHARE * width**2
        for name, total in variables.events.items():
            decides[total] = counts[total] = counts[total + 2] = f"`{name}`" not in settled.doubts
        if not is_noisy:  # the window's ends leave this much in doubt anyway
            ends = settled.pilot["averages"][0, :, WINDOW, 0].std(axis=-1) / math.sqrt(SEGMENTS)
            self.floors[:totals] = np.maximum(self.floors[:totals], ends)
        for each in (each for each in variables.all if each.decides and tolerance):
            self.floors[each.mean] = min(self.floors[each.mean], (tolerance or 0) / 2)
        self.counts, self.decides = (np.array([own, np.zeros(count, bool)]) for own in (counts, decides))
        self.guards = self.counts & ~self.decides
        # A centre and a width for each value. The curves are scaled already.
        self.frame = np.array([np.zeros(count), np.where(self.floors > 0, self.floors / ALLOWED_SHARE, 1)])
        self.frame[0, :totals] = np.median(settled.means, axis=-1)

    def _curve_names(self) -> Iterator[str]:
        for each in self.curves:
            for i in range(each.size):
                curve = "density" if i < each.edges[2] else "spectrum"
                yield f"a part of the {curve} of {each.variable.name}"

    @quietly
    def allowed(self, comparison: Comparison, limit: Array) -> Array:
        floors, end = self.floors + np.finfo(float).tiny, len(self.floors)
        for each in reversed(self.curves):
            for size in (each.size - each.edges[2], each.edges[2]):
                floors[end - size : end] = SHARE_OF_PEAK * np.abs(limit[0, end - size : end]).max(initial=0)
                end -= size
        return np.maximum(comparison.spread / math.sqrt(self.least_runs) * self.is_random, floors)

    def runs(self, comparison: Comparison) -> float:
        return self.least_runs
