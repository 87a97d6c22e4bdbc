"""Noticing when a method slows the dynamics so much that smooth, plausible paths are wrong."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rtes.engine import DIVISOR, LANES, Engine, Grid, Paths
from rtes.methods.load import most_trusted_builtin
from rtes.methods.method import Method
from rtes.methods.method_file import UNTAMED
from rtes.results.task import Block, Runner
from rtes.studies.sampling import Sampling, even_saves

# A divisor D takes 1 − 1/D of a step away. The paper's coarsest level loses 14% on average and 33% at worst.
MOST_AVERAGE_LOSS, MOST_PEAK_LOSS = 0.25, 0.8
SCOUTING_STEPS = 2**18


@dataclass(frozen=True)
class Distortion:
    average: float  # over time and paths
    peak: float  # over time, averaged over paths
    size: float  # the largest |x| of a typical path

    @property
    def is_visible(self) -> bool:
        return self.average > MOST_AVERAGE_LOSS or self.peak > MOST_PEAK_LOSS

    def warning(self, method: Method, where: str) -> str:
        file = method.scheme if method.taming.name == UNTAMED else method.taming
        remedy = (
            f"taming={most_trusted_builtin('taming').name}" if file.kind == "taming" else "another scheme"
        )
        if "scale" in file.values:
            scale = float(f"{max(self.size, 2 * file.values['scale']):.2g}")
            remedy += f". Or try {file.kind}.scale={scale:g}, which slows less"
        return (
            f"The `{file.name}` {file.kind} distorts the dynamics {where}: it takes away "
            f"{self.average:.0%} of the motion on average and {self.peak:.0%} at its worst, while |x| "
            f"reaches about {self.size:.3g}. The paths may look plausible and be far off. Use {remedy}."
        )


class _Pilot(Sampling):
    """A few paths of their own, so that the real ones record nothing for it."""

    merges = dict.fromkeys(["losses"], np.add)
    refuses_bad_rates, saved_units = False, 256

    def __init__(self, engine: Engine, grid: Grid, seed: int) -> None:
        saves = sorted({1, *even_saves(grid.steps, 256)})
        super().__init__(
            engine,
            engine.plan([grid], seed),
            range(max(engine.group_runs, LANES // engine.model.size)),
            saves,
        )
        self.rows = self.outputs.index(DIVISOR) + 1

    def summarize(self, paths: Paths, runs: range) -> Block:
        saved = paths.each.saved[0]
        saved = saved[..., np.isfinite(saved[-1, : self.states]).all(axis=0)]  # the study reports divergence
        if not saved.size:
            return Block({"losses": np.zeros(3)})
        loss = 1 - 1 / saved[1:, -1]
        average = np.average(loss.mean(axis=-1), weights=np.diff(self.saves))
        size = np.median(np.linalg.norm(saved[:, : self.states], axis=1).max(axis=0))
        return Block({"losses": np.array([average, loss.max(axis=0).mean(), size])})


def visible_distortion(engine: Engine, grid: Grid, seed: int, runner: Runner) -> Distortion | None:
    method = grid.method
    if method is None or not engine.formulas[method].slowdowns:
        return None
    for steps in sorted({min(grid.steps, SCOUTING_STEPS), grid.steps}):  # a finer grid is tamed less
        summary = runner.run(_Pilot(engine, Grid(steps, method), seed), "checking the taming")
        distortion = Distortion(*summary["losses"])
        if not distortion.is_visible:
            return None
    return distortion
