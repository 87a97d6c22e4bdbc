"""A task that needs no compiling, and whose result shows any change in the order of merging."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtes.engine import Stopped
from rtes.engine.layout import DONE, STOP
from rtes.results.ledger import LedgerRunner, MemoryLedger
from rtes.results.task import Block

ROWS = 50


@dataclass(frozen=True)
class Toy:
    blocks: int
    seed: int = 0
    pause: float = 0.0  # mean seconds per block; uneven, so that blocks finish out of order
    compile_pause: float = 0.0
    fails_at: int | None = None
    log: Path | None = None  # gets a line for each event, from whichever process

    @property
    def key(self):
        return f"toy {self.seed} {self.blocks}"

    @property
    def work(self):
        return ROWS * self.blocks

    def compile(self):
        time.sleep(self.compile_pause)

    def run_block(self, index, control):
        self._note("start", index)
        if index == self.fails_at:
            raise ZeroDivisionError(f"block {index}")
        rng = np.random.default_rng([self.seed, index])
        x = rng.standard_normal(ROWS)
        end = time.monotonic() + self.pause * rng.uniform(0.1, 1.9)
        while time.monotonic() < end:
            if control.words[STOP]:
                self._note("stopped", index)
                raise Stopped
            time.sleep(0.001)
        control.words[DONE] = ROWS
        rows = {"run": np.arange(ROWS) + ROWS * index, "ξ": x}
        return Block({"sum": x[:6].reshape(2, 3).copy(), "count": np.array(ROWS)}, {"terminal": rows})

    def merge(self, earlier, later):
        earlier["sum"] *= 0.999
        earlier["sum"] += later["sum"]
        earlier["count"] += later["count"]
        return earlier

    def __setstate__(self, state):
        self.__dict__.update(state)
        self._note("unpickled", 0)

    def _note(self, event, index):
        if self.log:
            with self.log.open("a") as file:
                file.write(f"{event} {index} {os.getpid()}\n")

    def events(self, kind):
        """(block, process) for each."""
        lines = [line.split() for line in self.log.read_text().splitlines()] if self.log.exists() else []
        return [(int(index), int(pid)) for event, index, pid in lines if event == kind]


def by_hand(task):
    """The summary and the column ξ, without any executor."""
    draws = [np.random.default_rng([task.seed, i]).standard_normal(ROWS) for i in range(task.blocks)]
    total = draws[0][:6]
    for x in draws[1:]:
        total = total * 0.999 + x[:6]
    return {"sum": total.reshape(2, 3), "count": np.array(task.work)}, np.concatenate(draws)


def assert_right(task, summary, table=None):
    expected, column = by_hand(task)
    assert list(summary) == list(expected)
    for name, values in expected.items():
        np.testing.assert_array_equal(summary[name], values, strict=True)
    if table is not None:
        np.testing.assert_array_equal(table["ξ"], column, strict=True)
        np.testing.assert_array_equal(table["run"], np.arange(task.work), strict=True)


class Watched(MemoryLedger):
    """Calls `after` with the number of blocks merged."""

    def __init__(self, after):
        super().__init__()
        self.after = after

    def add(self, tally, rows):
        super().add(tally, rows)
        self.after(tally.blocks)


def quiet(label, done, total):
    pass


def run_and_check(executor, task, after=lambda blocks: None):
    ledger = Watched(after)
    summary = LedgerRunner(executor, ledger, quiet).run(task, "toy")
    assert_right(task, summary, ledger.tables()["terminal"])


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
