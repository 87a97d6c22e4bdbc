"""When the events of the kept runs fired. Those runs are repeated, with room for as many as they had."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from rtes.engine import Engine, Grid, Paths, event_count
from rtes.results.task import Block, Runner
from rtes.studies.sampling import Sampling


class _EventLog(Sampling):
    merges = dict.fromkeys(["run", "t", "event"], lambda a, b: np.concatenate([a, b]))

    def __init__(self, engine: Engine, grid: Grid, seed: int, runs: int, once: bool) -> None:
        super().__init__(engine, engine.plan([grid], seed), range(runs), [0, grid.steps])
        self.is_one_path |= once
        self.length, self.events = grid.log_length, list(engine.model.events)

    def values_per_path(self) -> int:
        return self.plan.header.final_rows

    def summarize(self, paths: Paths, runs: range) -> Block:
        counts = sum(self.counts(paths, event_count(name))[0] for name in self.events)
        run, entry = np.nonzero(np.arange(self.length) < np.asarray(counts)[:, None])
        log = paths.final[0, -2 * (self.length + 1) :]
        return Block({"run": run + runs.start, "t": log[2 * entry, run], "event": log[2 * entry + 1, run]})


def event_table(
    engine: Engine, grid: Grid, seed: int, runs: int, length: int, once: bool, runner: Runner
) -> pd.DataFrame:
    """The first `length` events of each of the first `runs`."""
    log = dict.fromkeys(_EventLog.merges, np.zeros(0))
    if runs and length:
        log = runner.run(
            _EventLog(engine, replace(grid, log_length=length), seed, runs, once), "recording events"
        )
    names = np.array(list(engine.model.events))[log["event"].astype(int)]
    return pd.DataFrame({"run": log["run"].astype(int), "t": log["t"], "event": pd.Series(names, dtype=str)})
