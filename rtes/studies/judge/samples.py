"""The judge's samples: the same paths on several grids, kept as moments."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rtes.engine import LANES, Engine, Grid, Paths, Plan, moments
from rtes.expressions.coupling import UNIT
from rtes.expressions.graph import Expr, evaluate, state, walk
from rtes.model.quadrature import Array
from rtes.model.tails import lacks_variance
from rtes.results.task import Block, Runner, Summary
from rtes.studies.divergence import explain_divergence
from rtes.studies.judge.error import Error
from rtes.studies.judge.timing import GOLDEN
from rtes.studies.sampling import BLOCK_WORK, HEALTH, PACKED_RUNS, Sampling, first_diverged
from rtes.studies.summaries import Moments, covariance, merge_covariance, merge_moments, quietly

WITNESSED = slice(3)  # the tracks that take the witness. The run's own method follows, if it is another
GLIMPSES = 16  # times at which the first paths show how large each variable gets
GLIMPSED_UNITS = 256
JUST_BEFORE_THE_END = 255 / 256
_OF_THE_FIRST = ("frame", "sizes", "path")


class Coupled(Sampling):
    """Values are taken in a frame, a centre and a width for each variable, that the first paths set."""

    merges = HEALTH | {"moments": merge_covariance, "parting": merge_moments}
    merges |= {"within": np.add}
    saved_units = GLIMPSED_UNITS
    merges |= dict.fromkeys(_OF_THE_FIRST, lambda first, _: first)
    # A sample is small, and should still reach several threads.
    block_work, packed_runs = BLOCK_WORK // 4, PACKED_RUNS // 8

    def __init__(
        self, engine: Engine, plan: Plan, runs: range, saves: list[int], first: Summary | None
    ) -> None:
        super().__init__(engine, plan, runs, [0, plan.fine_steps] if first else saves)
        self.first = first
        self.rows = self.rows if first else len(self.outputs)
        self.is_heavy = np.array(lacks_variance(engine.model, engine.quantities))
        self.variables = [*map(state, engine.model.states), *engine.quantities.values()]

    def compared(self, paths: Paths) -> Array:
        """By track, variable and run."""
        return np.concatenate([paths.final[:, : self.states], self.quantities(paths, capped=True)], axis=1)

    def pooled_states(self, paths: Paths) -> int:
        """The first variables, whose law is that of all a network's units together."""
        return self.states if paths.of_units else 0

    def summarize(self, paths: Paths, runs: range) -> Block:
        values, of_states = self.compared(paths), slice(self.pooled_states(paths))
        if not (first := self.first):
            first = {"frame": _frame(values[0]), "sizes": self._sizes(paths)}
            first["path"] = paths.each.saved[0, :, : self.states, 0]
            first["frame"][:, of_states] = _frame(paths.each.final[0, of_states])
        return Block(
            self.health(paths, runs) | self.in_frame(values, first, paths if of_states.stop else None)
        )

    def in_frame(self, values: Array, first: Summary, pooled: Paths | None = None) -> Summary:
        centre, width = first["frame"][..., None]
        scaled, of_states = _scaled(values, centre, width, self.is_heavy), slice(self.states)
        squares = scaled**2
        if pooled:
            frame = centre[of_states], width[of_states], self.is_heavy[of_states]
            each = _scaled(pooled.each.final[:, of_states], *frame)
            scaled[of_states], squares[of_states] = pooled.by_run(each), pooled.by_run(each**2)
        sums = {"moments": covariance(np.concatenate([scaled, squares], axis=1))}
        sums["within"] = np.maximum(squares - scaled**2, 0).sum(axis=-1)  # the variance among a run's units
        sums["parting"] = moments((scaled[:, 0] - scaled[:, WITNESSED][:, -1]) ** 2)
        return {key: first[key] for key in _OF_THE_FIRST} | sums

    def _sizes(self, paths: Paths) -> Array:
        """For each variable: the most that it or a term of it reaches, and its last size but one."""
        runs, paths = paths.final.shape[-1], paths.each
        point = self.constants | dict(zip(self.outputs, paths.saved[0].swapaxes(0, 1), strict=True))
        point[UNIT] = np.tile(self.plan.saved_units(self.saved_units), runs).astype(float)

        def along_path(root: Expr) -> Array:
            values = np.abs(evaluate(root, point)) + np.zeros(paths.saved.shape[1::2])
            return np.where(np.isfinite(values), values, 0).mean(axis=-1)

        sizes = []
        for variable in self.variables:
            terms, own = walk(variable, stop=lambda node: node.op not in ("add", "sub")), along_path(variable)
            sizes.append([max(along_path(term).max() for term in terms), [0, *own[own != own[-1]]][-1]])
        return np.transpose(sizes)


def given_frame(frame: Array) -> Summary:
    """What a task's first block would find, where the task knows its frame and glimpses nothing."""
    return {"frame": frame, "sizes": np.zeros_like(frame), "path": np.full((1, 1), np.nan)}


def _scaled(values: Array, centre: Array, width: Array, is_heavy: Any) -> Array:
    """By variable, track and path. Where there is no variance, a bounded function of the values stands in."""
    scaled = ((values - centre) / width).swapaxes(0, 1)
    heavy = scaled[is_heavy]
    scaled[is_heavy] = np.where(np.isfinite(heavy), np.arctan(heavy), heavy)
    return scaled


def _frame(values: Array) -> Array:
    ordered = np.sort(np.where(np.isfinite(values), values, 0), axis=-1)
    low, centre, high = ordered[:, np.arange(1, 4) * ordered.shape[-1] // 4].T
    widths = np.array([high - low, ordered[:, -1] - ordered[:, 0], np.abs(centre), np.ones_like(centre)])
    return np.array([centre, widths[np.argmax(widths > 0, axis=0), np.arange(len(centre))]])


@dataclass(frozen=True)
class Sample:
    """Its arrays are by track, statistic (mean, deviation) and variable (the states, then the quantities)."""

    summary: Summary

    @property
    def paths(self) -> int:
        return int(self.summary["moments"][0, 0, 0])

    @property
    def tracks(self) -> int:
        return len(self.summary["diverged"])

    def per_path(self, count: str) -> Array:
        return self.summary[count] / self.paths

    @cached_property
    @quietly
    def _scaled(self) -> tuple[Array, Array, Array]:
        """In the frame, by variable: the tracks' means and deviations, and covariances with squares too."""
        sums, tracks = self.summary["moments"], range(self.tracks)
        covariances = sums[:, 2:] / self.paths
        return (
            sums[:, 1, : self.tracks],
            np.sqrt(covariances[:, tracks, tracks] + self.per_path("within")),
            covariances,
        )

    @cached_property
    @quietly
    def values(self) -> Array:
        (means, deviations, _), (centre, width) = self._scaled, self.summary["frame"]
        return np.stack([centre + width * means.T, width * deviations.T], axis=1)

    @quietly
    def spread(self, weights: Sequence[Array | float]) -> Array:
        """Of one path's effect on the sum of the tracks' statistics with these weights: the delta method."""
        means, deviations, covariances = self._scaled
        shares = np.stack([np.broadcast_to(weight, (2, len(means))) for weight in weights], axis=-1)
        per_square = np.where(deviations > 0, shares[1] / (2 * deviations), 0)
        slopes = np.array([[shares[0], 0 * shares[0]], [-2 * means * per_square, per_square]])
        slopes = np.concatenate(slopes.swapaxes(0, 1), axis=-1)
        variances = np.einsum("svi,vij,svj->sv", slopes, covariances, slopes)
        # Rounding can swamp the deviation's where the values lie far from the centre. It is never above this.
        variances[1] = np.minimum(
            variances[1], np.sum(np.abs(shares[1]) * deviations, axis=-1) ** 2 * self.paths
        )
        return np.sqrt(np.maximum(variances, 0)) * self.summary["frame"][1]

    def alone(self, track: int) -> Array:
        return self.spread(list(np.eye(self.tracks)[track]))

    @quietly
    def combined(self, weights: Sequence[Array | float]) -> Error:
        bias = sum((w * value for w, value in zip(weights, self.values, strict=True) if np.any(w)), 0.0)
        noise = self.spread(weights) / math.sqrt(self.paths - 1)
        return Error(bias + 0 * noise, noise, np.zeros_like(noise))

    @property
    @quietly
    def parting(self) -> tuple[Array, Array]:
        """By variable: how far a path is from itself on the finest track, and how far those are that count.

        The first is the root mean square. The second is larger where a few paths make up all of it.
        """
        squares, width = Moments(self.summary["parting"]), self.summary["frame"][1]
        weighted = np.where(squares.mean > 0, squares.mean + squares.variance / squares.mean, 0)
        return width * np.sqrt(squares.mean), width * np.sqrt(weighted)

    @property
    @quietly
    def skewness(self) -> Array:
        """On the finest track."""
        means, deviations, covariances = self._scaled
        third = covariances[:, 0, self.tracks] - 2 * means[:, 0] * deviations[:, 0] ** 2
        third = np.where(self.summary["within"][:, 0] > 0, 0, third)  # pooled squares don't show it
        return np.nan_to_num(third / deviations[:, 0] ** 3, posinf=0, neginf=0)


class Sampler:
    """Paths on these grids, from fine to coarse. Asked for more, it adds to those that it has."""

    glimpses, first_paths = GLIMPSES, LANES

    def __init__(
        self,
        engine: Engine,
        grids: list[Grid],
        seed: int,
        family: int,
        runner: Runner,
        task: Callable[..., Coupled] = Coupled,
        at_once: int = 0,
    ) -> None:
        """The first block sets the frame. A task that brings its own may begin with more paths `at_once`."""
        self.task = task
        self.engine, self.grids, self.seed, self.family, self.runner = engine, grids, seed, family, runner
        self.plan, self.steps = engine.plan(grids, seed, family), grids[-1].steps
        parts = [0, *np.arange(1, self.glimpses) * GOLDEN % 1, JUST_BEFORE_THE_END, 1]
        self.saves = sorted({int(part * self.steps) * (grids[0].steps // self.steps) for part in parts})
        self.sample = Sample(self._run(range(at_once or engine.group_runs), None))
        self._add(range(self.sample.paths, self.first_paths))

    def _run(self, runs: range, first: Summary | None) -> Summary:
        task = self.task(self.engine, self.plan, runs, self.saves, first)
        summary = self.runner.run(task, f"measuring the error of {self.steps:,} steps")
        return task.merge(first, summary) if first else summary

    def grow(self, paths: float) -> None:
        group = self.first_paths
        if self.plan.streams:
            self._add(range(self.sample.paths, group * math.ceil(paths / group)))

    def _add(self, runs: range) -> None:
        if runs:
            self.sample = Sample(self._run(runs, self.sample.summary))

    @property
    def work_per_path(self) -> float:
        steps = [grid.steps for grid in self.grids] * self.sample.per_path("lived")
        return float(np.sum(steps + self.sample.per_path("cuts")))

    @property
    def work(self) -> float:
        return self.sample.paths * self.work_per_path

    @property
    def diverged(self) -> Any:
        """By track."""
        return self.sample.summary["diverged"] > 0

    def explain(self) -> str:
        """Why paths diverged."""
        track = int(self.diverged.argmax())
        grids, run = [self.grids[0], self.grids[track]], first_diverged(self.sample.summary, track)
        return explain_divergence(self.engine, grids, self.seed, run, self.family)
