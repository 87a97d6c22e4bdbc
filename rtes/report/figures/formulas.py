"""`plot.x` and `plot.curve`, computed for the jobs of a sweep."""

from collections.abc import Sequence

import numpy as np

from rtes.expressions.graph import Expr, evaluate, find, parameter
from rtes.report.answers import varying_keys
from rtes.report.figures.scales import Array
from rtes.report.plot import Plot, numbers_of, shared_names
from rtes.results.result import NamedRun

_BETWEEN = 32  # points of the curve from one job to the next


class Formulas:
    def __init__(self, runs: Sequence[NamedRun], plot: Plot) -> None:
        self.plot, has_any = plot, plot.x or plot.curve  # without them, no model has to be readable
        self._jobs = [numbers_of(run.result.model.parameters, run.keys) for run in runs if has_any]
        self._names = shared_names(self._jobs)
        self._x, self._curve = (plot.formula(key, self._names) for key in ("x", "curve"))
        read = [node.value for node in find("parameter", self._x)] if self._x else []
        self.keys = [key for key in varying_keys(runs) if key.rpartition(".")[2] in read]  # that x reads

    def along(self, jobs: Sequence[int], own: Array) -> Array:
        """These jobs' places on the axis, which are their `own` if there is no formula for it."""
        return self._at(self._x, jobs, np.arange(len(jobs), dtype=float)) if self._x else own

    def curve(self, jobs: Sequence[int], places: Array) -> tuple[Array, Array]:
        """Between two jobs, their parameters go from one's to the other's."""
        assert self._curve
        shares = np.linspace(0, len(jobs) - 1, _BETWEEN * (len(jobs) - 1) + 1)
        x = self._at(self._x, jobs, shares) if self._x else np.interp(shares, range(len(jobs)), places)
        return x, self._at(self._curve, jobs, shares)

    def _at(self, formula: Expr, jobs: Sequence[int], shares: Array) -> Array:
        values = {
            parameter(name): np.interp(shares, range(len(jobs)), [self._jobs[job][name] for job in jobs])
            for name in (node.value for node in find("parameter", formula))
        }
        found = np.broadcast_to(np.asarray(evaluate(formula, values), float), shares.shape)
        return np.where(np.isfinite(found), found, np.nan)
