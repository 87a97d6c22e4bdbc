"""A stationary study's tables, with their verdicts."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rtes.model.quadrature import Array
from rtes.results.answers import COARSE, UNRESOLVED, Z_95
from rtes.results.task import Summary
from rtes.studies.judge.assessment import Assessment
from rtes.studies.judge.error import CONFIDENCE, gravest
from rtes.studies.judge.witnesses import Witnesses
from rtes.studies.stationary.design import WithinAverages
from rtes.studies.stationary.mixing import is_drifting
from rtes.studies.stationary.segments import BURN_IN, SEGMENTS
from rtes.studies.stationary.tables import COLUMNS
from rtes.studies.stationary.variables import Variable, Variables
from rtes.studies.summaries import Moments, quietly, student_quantile


class Averages:
    """The arrays are by total."""

    @quietly
    def __init__(
        self,
        variables: Variables,
        demand: WithinAverages,
        found: Assessment,
        summary: Summary,
        tolerance: float | None,
    ) -> None:
        self.variables, self.demand, self.found, self.summary = variables, demand, found, summary
        self.means, totals = Moments(summary["means"]), len(variables.totals)
        runs, is_noisy = self.means.count, variables.model.is_random
        # One path has no other sample than its segments.
        self.std_error = (
            self.means.std_error if is_noisy else np.sqrt(summary["scatter"] / runs / (SEGMENTS - BURN_IN))
        )
        self.factor = student_quantile(runs - 1) if is_noisy else math.nan
        is_asked = np.zeros(totals, bool)
        is_asked[[each.mean for each in variables.all if each.name not in variables.model.states]] = True
        self.witnesses = Witnesses(self.means, demand.is_random[:totals], is_asked, math.inf)
        self.bias, self.uncertainty = found.error.bias[0], found.error.uncertainty[0]
        self.is_known = demand.counts[0, :totals] & ~demand.is_heavy[:totals] & np.isfinite(self.std_error)
        self.is_imprecise = np.zeros(totals, bool)
        for each in (each for each in variables.all if each.decides and tolerance):
            self.is_imprecise[each.mean] = not math.hypot(
                self.std_error[each.mean], self.bias[each.mean]
            ) <= (tolerance or 0)
        self.drifting = [each for each in variables.all if self.is_known[each.mean] and self._drifts(each)]
        is_earned = self.is_known & self.witnesses.is_enough & ~self.is_imprecise
        is_earned[[each.mean for each in self.drifting]] = False
        steps = found.verdicts[0, :totals]
        self.verdicts = np.where(is_earned | (self.is_known & (steps == COARSE)), steps, UNRESOLVED)

    def _deviation(self, variable: Variable) -> float:
        if not variable.value:
            return math.nan
        mean, square = self.means.mean[variable.mean : variable.mean + 2]
        return math.sqrt(max(square - (mean - self.variables.centre(variable)) ** 2, 0))

    def _drifts(self, variable: Variable) -> bool:
        """More paths than the pilot's may show it."""
        trends, deviation = Moments(self.summary["trends"]), self._deviation(variable)
        sizes = [deviation, deviation**2] if variable.value else [abs(self.means.mean[variable.mean])]
        return variable.is_random and any(
            is_drifting(trends.mean[total], trends.std_error[total], size)
            and size > 1e-9 * abs(self.means.mean[total])
            for total, size in enumerate(sizes, variable.mean)
        )

    @quietly
    def summary_rows(self) -> Iterator[dict[str, Any]]:
        for each in self.variables.all:
            own, deviation = each.mean, self._deviation(each)
            numbers = {
                "mean": self.means.mean[own],
                "std_error": self.std_error[own],
                "step_error": self.bias[own],
                "step_error_std_error": self.uncertainty[own],
                "std": deviation,
                "std_step_error": self.bias[own + 1] / (2 * deviation)
                if each.value and deviation
                else math.nan,
            }
            verdict = gravest(self.verdicts[own : own + 1 + (each.name in self.variables.model.states)])
            yield {"variable": each.name, **(numbers if self.is_known[own] else {}), "verdict": verdict}

    @quietly
    def interval_rows(self) -> Iterator[dict[str, Any]]:
        """Of the intervals that end in the window, so that long ones count as often as they occur."""
        for (name, own), sums in zip(self.variables.events.items(), self.summary["together"], strict=True):
            (rate, lengths, squares), runs = sums[1], self.means.count
            ratio, covariances = rate * squares / lengths**2, sums[2:] / runs / (runs - 1)
            mean, cv = lengths / rate, np.sqrt(max(ratio - 1, 0))
            slopes = np.array([[-mean, mean, 0], np.array([1, -2, 1]) * ratio / (2 * cv)]) / sums[1]
            errors = np.sqrt(np.maximum(np.einsum("si,ij,sj->s", slopes, covariances, slopes), 0))
            numbers = {"rate": rate, "rate_std_error": self.std_error[own], "rate_step_error": self.bias[own]}
            numbers |= {"mean": mean, "mean_std_error": errors[0], "cv": cv, "cv_std_error": errors[1]}
            is_shown_coarse = self.found.verdicts[0, own + 2] == COARSE
            verdict = COARSE if is_shown_coarse else self.verdicts[own]
            yield {"event": name, **(numbers if self.is_known[own] else {}), "verdict": verdict}

    @quietly
    def curve_tables(self, span: float) -> dict[str, pd.DataFrame]:
        curves, error, totals = Moments(self.summary["curves"]), self.found.error, len(self.variables.totals)
        # Of the step's error, what stands clear of the noise in measuring it.
        bias = np.fmax(np.abs(error.bias[0]) - CONFIDENCE * error.noise[0], 0)[totals:]
        margins: Array = np.hypot(self.factor * curves.std_error, Z_95 * bias)
        tables: dict[str, list[pd.DataFrame]] = {
            name: [] for name in ("density", "autocorrelation", "spectrum")
        }
        start, products = 0, self.summary["products"]
        for each in self.demand.curves:
            own, start = slice(start, start + each.size), start + each.size
            tables["density"].append(
                each.density(curves.mean[own], margins[own], self.variables.centre(each.variable))
            )
            if each.has_spectrum:
                tables["spectrum"].append(
                    each.spectrum(curves.mean[own], margins[own], curves.std_error[own], span)
                )
            if not each.variable.is_heavy:
                sums, products = np.split(products, [each.samples // SEGMENTS + 2])
                tables["autocorrelation"].append(each.autocorrelation(sums, self.factor, span))
        return {
            name: pd.concat(parts, ignore_index=True) if parts else table_of(name, [])
            for name, parts in tables.items()
        }


def table_of(name: str, rows: list[dict[str, Any]]) -> pd.DataFrame:
    """What a row lacks is NaN."""
    columns = COLUMNS[name].split()
    kinds = {column: str if column in ("variable", "event", "verdict") else float for column in columns}
    return pd.DataFrame(rows, columns=columns).astype(kinds)
