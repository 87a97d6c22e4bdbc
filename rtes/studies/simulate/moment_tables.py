"""A simulation's tables `summary` and `moments`, from its merged sums."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rtes.engine import Engine
from rtes.methods.method import Method
from rtes.model.tails import tail_indices
from rtes.results.task import Summary
from rtes.studies.reporting import summary_table
from rtes.studies.simulate.quantiles import Quantiles
from rtes.studies.simulate.verdicts import Verdicts
from rtes.studies.summaries import Moments, scramble_error


@dataclass(frozen=True)
class MomentTables:
    engine: Engine
    method: Method
    sums: Summary

    def over_time(self, times: Any) -> pd.DataFrame:
        names, (mean, std) = self.engine.model.states, self._mean_and_std(self.sums["states"])
        columns = {"t": np.repeat(times, len(names)), "variable": names * len(times)}
        columns |= {
            "mean": mean.ravel(),
            "std": std.ravel(),
            "diverged": np.repeat(self.sums["lost"], len(names)),
            **Quantiles.columns(self.sums["quantiles"]),
        }
        return summary_table(self.engine.model, self.method, columns)

    def at_the_end(self, steps: int, runs: int, verdicts: Verdicts) -> pd.DataFrame:
        """A network's standard errors come from its runs, and its states' deviations from all their units."""
        model, (mean, std) = self.engine.model, self._mean_and_std(self.sums["final"])
        is_fixed = np.isfinite(mean) & ~verdicts.demand.is_random
        std = np.where(is_fixed, np.nan_to_num(std), std)  # of one run too
        std_error = std / math.sqrt(runs)
        if (scrambles := self.sums.get("scrambles")) is not None and len(scrambles):
            std_error = np.where(std > 0, scramble_error(scrambles, Moments(self.sums["final"])), std_error)
        if model.network:
            std[: len(model.states)] = self._mean_and_std(self.sums["states"][:, -1])[1]
        bias, uncertainty = verdicts.step_errors()
        columns = {
            "steps": steps,
            "dt": model.span / steps,
            "variable": [*model.states, *self.engine.quantities],
            "mean": mean,
            "std_error": std_error,
            "step_error": bias[0],
            "step_error_std_error": uncertainty[0],
            "std": std,
            "std_step_error": bias[1],
            "verdict": verdicts.by_variable,
        }
        return summary_table(model, self.method, columns)

    def _mean_and_std(self, sums: Any) -> tuple[Any, Any]:
        """NaN for a state's moment that stable jumps take away. A quantity's gets a warning instead."""
        model, moments = self.engine.model, Moments(sums)
        broken, states = ~np.isfinite(moments.mean), len(model.states)
        indices = np.full(broken.shape[-1], math.inf)
        indices[:states] = tail_indices(model, self.engine.quantities)[:states]
        std = np.where(broken, np.inf, np.sqrt(moments.variance))
        return np.where((indices > 1) & ~broken, moments.mean, math.nan), np.where(indices > 2, std, math.nan)
