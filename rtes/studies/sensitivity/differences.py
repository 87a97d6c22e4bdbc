"""The same paths in a model and in moved ones, as difference quotients."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtes.engine import Control, Engine, Plan, moments
from rtes.expressions.graph import Expr
from rtes.model.equation import Model
from rtes.model.quadrature import Array
from rtes.results.task import Block, Summary
from rtes.studies.judge.samples import Coupled, given_frame
from rtes.studies.sampling import HEALTH
from rtes.studies.summaries import merge_moments


@dataclass(frozen=True)
class Reading:
    """How a study reads a model: what its engine is given, and a task whose `compared` has the quantities."""

    model: Model
    quantities: Mapping[str, Expr]
    task: Callable[[Engine, Plan, range], Coupled]
    rows: Sequence[int]  # of those values


class Family:
    """Readings combined by `weights`, which has a row for each result and a column for each reading."""

    def __init__(self, readings: Sequence[Reading], weights: Array) -> None:
        self.readings, self.weights = readings, weights
        self._engines: dict[Engine, list[Engine]] = {}

    def engines(self, like: Engine) -> list[Engine]:
        if like not in self._engines:
            self._engines[like] = [like.like(each.model, each.quantities) for each in self.readings]
        return self._engines[like]


class Quotients(Coupled):
    """For the judge. Its variables are by result, and then by quantity."""

    def __init__(
        self,
        family: Family,
        frame: Array,
        engine: Engine,
        plan: Plan,
        runs: range,
        saves: Any,
        first: Summary | None,
    ) -> None:
        pairs = zip(family.readings, family.engines(engine), strict=True)
        self.tasks = [reading.task(own, own.plan(*plan.request), runs) for reading, own in pairs]
        super().__init__(engine, plan, runs, [0, plan.fine_steps], None)
        self.weights, self.chosen = family.weights, list(family.readings[0].rows)
        self.is_heavy = np.zeros(frame.shape[1], bool)
        self.first = given_frame(frame)

    def identity(self) -> Any:
        return [task.key for task in self.tasks], self.weights.tolist()

    def compile(self) -> None:
        for task in self.tasks:
            task.compile()

    @property
    def block_runs(self) -> int:
        return self.tasks[0].block_runs

    @property
    def work(self) -> int:
        return sum(task.work for task in self.tasks)

    def _run_block(self, runs: range, control: Control) -> Block:
        values, health = [], Summary()
        with np.errstate(all="ignore"):
            for task in self.tasks:
                paths = task.paths_of(runs, control)
                values.append(task.compared(paths)[:, self.chosen])
                health = health or task.health(paths, runs)  # a lost path of the others shows as NaN
            combined = np.einsum("cm,mtqr->tcqr", self.weights, values).reshape(len(values[0]), -1, len(runs))
            return Block(health | self.sums_of(combined))

    def sums_of(self, values: Array) -> Summary:
        assert self.first
        return self.in_frame(values, self.first)


class Results(Quotients):
    """For the answer, and for the pilots."""

    merges = HEALTH | {"values": merge_moments}

    def __init__(self, family: Family, engine: Engine, plan: Plan, runs: range) -> None:
        super().__init__(family, np.zeros((2, 0)), engine, plan, runs, None, None)

    def sums_of(self, values: Array) -> Summary:
        return {
            "values": moments(values[0].reshape(len(self.weights), len(self.chosen), -1), with_tails=True)
        }
