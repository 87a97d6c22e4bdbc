"""The task of a network's simulation. Its statistics pool the units, and its tables hold only some."""

from typing import Any

import numpy as np
import pandas as pd

from rtes.engine import Engine, Grid, Paths, event_count, moments
from rtes.model.quadrature import Array
from rtes.results.task import Block, Summary
from rtes.studies.judge.timing import GOLDEN
from rtes.studies.simulate.quantiles import FEWEST_PATHS, Quantiles
from rtes.studies.simulate.task import Simulation

MOST_SAVED_VALUES = 2**23  # of the runs that go through a kernel together: 64 MB
FEWEST_SAVES = 8
MOST_FINAL_ROWS, MOST_PATH_ROWS = 2**21, 2**19  # by default: some tens of megabytes, and a few
USUAL_KEPT_UNITS = 256  # about as many as a picture has rows
MOST_DENSITY_STATES, MOST_DENSITY_TIMES, BINS = 4, 129, 64
_TAIL = 1e-3  # of the units, which may lie outside the bins


def usual_saves(engine: Engine) -> int:
    """At most: a large network has fewer."""
    per_save = engine.model.size * len(engine.model.states) * engine.group_runs
    return max(FEWEST_SAVES, 2 ** int(np.log2(max(1, MOST_SAVED_VALUES // per_save))))


def final_runs(size: int, runs: int, keep: int) -> int:
    """Those that the table `terminal` holds."""
    return min(runs, max(keep, MOST_FINAL_ROWS // size, 1))


class Population(Simulation):
    def __init__(
        self,
        engine: Engine,
        grid: Grid,
        seed: int,
        runs: int,
        saves: Any,
        keep: int,
        once: bool,
        kept_units: int,
    ) -> None:
        super().__init__(engine, grid, seed, runs, saves, keep, once)
        self.columns = engine.model.network.columns if engine.model.network else {}
        self.kept_units = np.linspace(0, self.size - 1, kept_units).round().astype(int)
        self.final_runs = final_runs(self.size, runs, keep)
        self.ranked = int(np.clip(FEWEST_PATHS // runs, 1, self.size))  # units of each run, for the quantiles
        self.quantiles = Quantiles(len(self.saves) * self.states, runs * self.ranked)
        self.merges = self.merges | {"quantiles": self.quantiles.merge, "density": np.append}

    def identity(self) -> Any:
        return self.keep, len(self.kept_units)

    def summarize(self, paths: Paths, runs: range) -> Block:
        saved = paths.each.saved[0].reshape(len(self.saves), self.rows, len(runs), self.size)
        states, pooled = saved[:, : self.states], moments(paths.each.saved[0, :, : self.states])
        # Evenly spread, and other ones in each run.
        offsets = np.arange(runs.start, runs.stop)[:, None] * GOLDEN % 1
        chosen = ((np.arange(self.ranked) + offsets) * self.size / self.ranked).astype(int)
        ranked = np.take_along_axis(states, chosen[None, None], axis=-1).reshape(*states.shape[:2], -1)
        fired = sum((self.counts(paths.each, event_count(name))[0] for name in self.events), np.zeros(1))
        summary, _ = self.outcomes(paths, runs)
        summary |= {
            "states": pooled,
            "quantiles": self.quantiles.summarize(
                ranked, range(runs.start * self.ranked, runs.stop * self.ranked)
            ),
            "most_events": fired[: max(0, self.keep - runs.start) * self.size].max(initial=0),
            "outline": np.empty(0),
            "density": np.empty(0) if runs.start else _densities(states[:, :MOST_DENSITY_STATES, 0]).ravel(),
        }
        tables = {}
        if listed := range(runs.start, min(runs.stop, self.final_runs)):
            count, units = len(listed) * self.size, np.tile(np.arange(self.size), len(listed))
            by_unit = self.by_unit(paths)[:, :count]
            tables["terminal"] = {
                "run": np.repeat(listed, self.size),
                "unit": units + 1,
                **self._columns(paths.each.final[0, :, :count]),
                **{name: column.values[units] for name, column in self.columns.items()},
                **dict(zip(self.named_quantities, by_unit, strict=True)),
            }
        if kept := range(runs.start, min(runs.stop, self.keep)):
            run, unit, time = np.meshgrid(kept, self.kept_units + 1, self.times, indexing="ij")
            rows = saved[:, :, : len(kept)][..., self.kept_units].transpose(1, 2, 3, 0)
            tables["paths"] = {
                "run": run.ravel(),
                "unit": unit.ravel(),
                "t": time.ravel(),
                **self._columns(rows),
            }
        return Block(summary, tables)

    def density_table(self, summary: Summary, states: list[str]) -> pd.DataFrame:
        names, times = states[:MOST_DENSITY_STATES], self.times[_density_times(len(self.times))]
        centres, densities = summary["density"].reshape(2, len(names), len(times), BINS)
        variable, time, _ = np.meshgrid(names, times, range(BINS), indexing="ij")
        columns = {"variable": variable, "t": time, "x": centres, "density": densities}
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()})


def _density_times(saves: int) -> Any:
    return np.linspace(0, saves - 1, min(saves, MOST_DENSITY_TIMES)).round().astype(int)


def _densities(states: Array) -> Array:
    """From values by time, state and unit: the bins' centres and densities, by state, time and bin."""
    found = []
    for values in states[_density_times(len(states))].swapaxes(0, 1):
        sample = values[:, :: max(1, values.shape[1] // 1024)]
        sample = sample[np.abs(sample) < 1e150]
        low, high = np.quantile(sample, [_TAIL, 1 - _TAIL]) if sample.size else (0, 0)
        margin = (high - low) / BINS + 1e-9 * max(abs(low), abs(high)) or 1
        edges = np.linspace(low - margin, high + margin, BINS + 1)
        counts = np.array([np.histogram(at_a_time, BINS, (edges[0], edges[-1]))[0] for at_a_time in values])
        centres = np.broadcast_to((edges[1:] + edges[:-1]) / 2, counts.shape)
        found.append([centres, counts / values.shape[1] / (edges[1] - edges[0])])
    return np.swapaxes(found, 0, 1)
