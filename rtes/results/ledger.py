"""Running a study's tasks, and keeping account of how far each has come."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Protocol

import numpy as np

from rtes.results.executor import TICK_SECONDS, Executor
from rtes.results.forecast import Forecast
from rtes.results.task import Block, Columns, Summary, Task

if TYPE_CHECKING:
    import pandas as pd

Progress = Callable[[str, int, int], None]  # label, done, total


@dataclass(frozen=True)
class Tally:
    """A task's first blocks, merged."""

    blocks: int = 0
    work: int = 0
    seconds: float = 0.0
    summary: Summary = field(default_factory=dict)


class Ledger(Protocol):
    def begin(self, task: Task) -> Tally:
        """Turn to the study's next task. Returns what is known of it already."""

    def add(self, tally: Tally, rows: Mapping[str, Columns]) -> None:
        """The tally after one more block, and that block's rows."""

    def discard_rows(self) -> None:
        """Of all tasks so far."""

    def tick(self) -> None:
        """Called often while a task runs."""

    def tables(self) -> Mapping[str, pd.DataFrame | Path]:
        """The rows of all tasks, once the last has finished."""

    def warnings(self) -> list[str]: ...


class MemoryLedger:
    def __init__(self) -> None:
        self._pieces: dict[str, list[Columns]] = defaultdict(list)

    def begin(self, task: Task) -> Tally:
        return Tally()

    def add(self, tally: Tally, rows: Mapping[str, Columns]) -> None:
        for table, columns in rows.items():
            self._pieces[table].append(dict(columns))

    def discard_rows(self) -> None:
        self._pieces.clear()

    def tick(self) -> None:
        pass

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        # Popped column by column, so that the rows are never held twice over.
        return {
            table: pd.DataFrame(
                {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in list(pieces[0])},
                copy=False,
            )
            for table, pieces in self._pieces.items()
        }

    def warnings(self) -> list[str]:
        return []


class LedgerRunner:
    """The Runner that studies are given: an executor's blocks, merged in order into a ledger."""

    def __init__(self, executor: Executor, ledger: Ledger, progress: Progress, remedy: str = "") -> None:
        """The `remedy` is what would shorten a long run."""
        self.executor, self.ledger, self.forecast = executor, ledger, Forecast(remedy)
        self.expected = 0.0
        self.compile_seconds = 0.0
        self.simulate_seconds = 0.0  # includes the time that replayed work took in its own sitting
        self._progress = progress
        self._next_report = 0.0

    def run(self, task: Task, label: str) -> Summary:
        fold = _Fold(self, task, label)
        self.report(label, fold.tally.work, task.work)
        if fold.tally.blocks < task.blocks:
            compiling = self.executor.run(task, fold.tally.blocks, fold)
            self.compile_seconds += compiling
            self.simulate_seconds -= compiling
        self.simulate_seconds += fold.seconds()
        self._progress(label, task.work, task.work)
        # A copy, since the ledger may not have saved its own yet.
        return _copy(fold.tally.summary)

    def expect(self, path_steps: float) -> None:
        self.expected = path_steps

    def discard_rows(self) -> None:
        self.ledger.discard_rows()

    def report(self, label: str, done: int, total: int) -> None:
        if (now := perf_counter()) >= self._next_report:
            self._next_report = now + 0.9 * TICK_SECONDS
            self._progress(label, min(done, total), total)


class _Fold:
    def __init__(self, runner: LedgerRunner, task: Task, label: str) -> None:
        self.runner, self.task, self.label = runner, task, label
        self.tally = runner.ledger.begin(task)
        self._start = perf_counter() - self.tally.seconds
        self._first_tick: tuple[float, int] | None = None  # from which on nothing is being compiled

    def seconds(self) -> float:
        return perf_counter() - self._start

    def accept(self, block: Block, work: int) -> None:
        before = self.tally
        # Merged into a copy: an interrupt must find the ledger's last tally whole.
        summary = self.task.merge(_copy(before.summary), block.summary) if before.blocks else block.summary
        self.tally = Tally(before.blocks + 1, before.work + work, self.seconds(), summary)
        self.runner.ledger.add(self.tally, block.rows)

    def tick(self, work_under_way: int) -> None:
        self.runner.ledger.tick()
        now, done = perf_counter(), self.tally.work + work_under_way
        self.runner.report(self.label, done, self.task.work)
        if done:
            since, before = self._first_tick = self._first_tick or (now, done)
            # What follows has one grid where a measurement has up to twice that, and it has every thread.
            speedup = 2 * max(1, self.runner.executor.threads / self.task.blocks)
            left = self.task.work - done + self.runner.expected / speedup
            self.runner.forecast.consider(now - since, done - before, left)


def _copy(summary: Summary) -> Summary:
    return {name: np.array(values, order="C") for name, values in summary.items()}
