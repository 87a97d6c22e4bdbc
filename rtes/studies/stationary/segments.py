"""Paths that are read at even times. Their span has 16 segments: two of burn-in, and then the window."""

from collections.abc import Sequence

import numpy as np

from rtes.engine import LANES, Control, Engine, Paths, Plan
from rtes.expressions.coupling import UNIT
from rtes.expressions.graph import TIME, Expr, evaluate_all, state, walk
from rtes.model.quadrature import Array
from rtes.studies.sampling import Sampling
from rtes.studies.stationary.variables import Variable, Variables

SEGMENTS, BURN_IN = 16, 2
WINDOW = slice(BURN_IN, None)
FEWEST_SAMPLES = 1024
MOST_VALUES = 2**24  # that the paths in a kernel leave of one grid: 128 MB
CURVE_UNITS = {1: 64, LANES: 16}  # of a network, by the runs that go through a kernel together


def rows_read(engine: Engine) -> list[Expr]:
    """The states come first."""
    outputs = set(engine.outputs)
    read = walk(*engine.quantities.values(), stop=outputs.__contains__)
    own = [node for node in engine.outputs if node.op == "time_average"]  # a network's units' own
    return list(dict.fromkeys([*map(state, engine.model.states), *(n for n in read if n in outputs), *own]))


def most_samples(engine: Engine) -> int:
    units = min(engine.model.size, CURVE_UNITS[engine.group_runs])
    fitting = MOST_VALUES // (len(rows_read(engine)) * max(LANES, units * engine.group_runs))
    return max(FEWEST_SAMPLES, 1 << max(1, fitting).bit_length() - 1)


class Segmented(Sampling):
    def __init__(self, variables: Variables, engine: Engine, plan: Plan, runs: range, samples: int) -> None:
        Sampling.__init__(self, engine, plan, runs, range(0, plan.fine_steps + 1, plan.fine_steps // samples))
        self.samples, self.leaves, self.saved_units = (
            samples,
            rows_read(engine),
            CURVE_UNITS[engine.group_runs],
        )
        self.rows, self.units = len(self.leaves), plan.saved_units(self.saved_units)
        roots = list(engine.quantities.values())
        self.totals = roots[: len(variables.totals)]
        self.values = dict(
            zip((each.name for each in variables.values), roots[len(self.totals) :], strict=True)
        )
        self.centres = {each.name: variables.centre(each) for each in variables.values}

    def simulate(self, runs: range, control: Control) -> Paths:
        rows = [self.outputs.index(leaf) for leaf in self.leaves]
        return self.plan.run(runs, self.saves, rows, control, self.saved_units)

    def _read(self, roots: Sequence[Expr], saved: Array, stride: int, units: Array) -> list[Array]:
        """From rows by time, row and path."""
        (start, span), saved = self.start_and_span, saved[::stride]
        point = self.constants | dict(zip(self.leaves, saved.swapaxes(0, 1), strict=True))
        point[TIME] = start + span * np.linspace(0, 1, len(saved))[:, None]
        point[UNIT] = np.resize(units, saved.shape[-1])
        return [np.broadcast_to(each, saved.shape[::2]) for each in evaluate_all(roots, point)]

    def averages(self, paths: Paths, track: int, parts: int = SEGMENTS) -> Array:
        """Of each total, by part of the span and run."""
        of_runs = paths.each.saved[track, ..., :: len(self.units)]  # each of a run's units has its means
        return np.diff(self._read(self.totals, of_runs, self.samples // parts, np.ones(1)), axis=1) * parts

    def points(self, paths: Paths, track: int, variable: Variable, stride: int = 1) -> Array:
        """Its values about its centre, by sample and path."""
        (values,) = self._read(
            [self.values[variable.name]], paths.each.saved[track], stride, self.units.astype(float)
        )
        return values[1:] - self.centres[variable.name]

    def boxes(self, paths: Paths, track: int, variable: Variable) -> Array:
        """The same, of its means between one sample and the next."""
        total = paths.each.saved[
            track, :, self.leaves.index(Expr("time_average", self.values[variable.name]))
        ]
        return np.diff(total, axis=0) * self.samples - self.centres[variable.name]


def in_window(series: Array) -> Array:
    return series[len(series) // SEGMENTS * BURN_IN :]


def trends(averages: Array) -> Array:
    """The later half of the window less the earlier. The segments are the last axis but one."""
    earlier, later = np.split(averages[..., WINDOW, :], 2, axis=-2)
    return later.mean(axis=-2) - earlier.mean(axis=-2)
