"""When the events of the kept runs fired. Those runs are repeated, with room for as many as they had."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from rtes.engine import Engine, Grid, Paths, entry_rows, event_count
from rtes.results.task import Block, Runner
from rtes.studies.sampling import Sampling


class _EventLog(Sampling):
    merges = dict.fromkeys(["run", "entries"], lambda a, b: np.concatenate([a, b]))

    def __init__(self, engine: Engine, grid: Grid, seed: int, runs: int, once: bool) -> None:
        super().__init__(engine, engine.plan([grid], seed), range(runs), [0, grid.steps])
        self.is_one_path |= once
        self.length, self.events = grid.log_length, list(engine.model.events)
        self.entry_rows, self.sets = (
            entry_rows(engine.model),
            [len(e.set) for e in engine.model.events.values()],
        )

    def values_per_path(self) -> int:
        return self.plan.header.final_rows * self.size

    def summarize(self, paths: Paths, runs: range) -> Block:
        paths = paths.each
        counts = sum(self.counts(paths, event_count(name))[0] for name in self.events)
        run, entry = np.nonzero(np.arange(self.length) < np.asarray(counts)[:, None])
        log = paths.final[0, -self.entry_rows * (self.length + 1) :].reshape(
            self.length + 1, self.entry_rows, -1
        )
        entries = log[entry, :, run]
        for index, used in enumerate(self.sets):  # rows that an event has no use for were never written
            entries[entries[:, 1] == index, 2 + used :] = 0
        return Block({"run": run + runs.start * self.size, "entries": entries})


def event_tables(
    engine: Engine, grid: Grid, seed: int, runs: int, length: int, once: bool, runner: Runner
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The first `length` events of each of the first `runs`; and the value from which each reset a state."""
    events = engine.model.events
    log = {"run": np.zeros(0, int), "entries": np.zeros((0, entry_rows(engine.model)))}
    if runs and length:
        log = runner.run(
            _EventLog(engine, replace(grid, log_length=length), seed, runs, once), "recording events"
        )
    run, (times, kinds, *values) = log["run"].astype(int), log["entries"].T
    names = np.array(list(events))[kinds.astype(int)]
    size = engine.model.size
    who = {"run": run // size, "unit": run % size + 1} if engine.model.network else {"run": run}
    table = pd.DataFrame({**who, "t": times, "event": pd.Series(names, dtype=str)})
    resets = [
        table.assign(variable=target, value=before)[names == name]
        for name, event in events.items()
        for target, before in zip(event.set, values, strict=False)
    ]
    columns = ["run", "variable", "t", "value"]
    return table, pd.concat(resets)[columns] if resets else None
