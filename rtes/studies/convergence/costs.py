"""What one path costs on one level, alone: with its own noise, and no reference or compiling."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Sequence

from rtes.engine import Control, Engine, Grid, Plan
from rtes.studies.sampling import EVENT_WORK, path_work

TIMED_WORK, MOST_TIMED_WORK = 2**17, 2**20  # in steps of one state: a millisecond or a few
ROUNDS, MOST_SECONDS = 4, 0.2
# Processor time ignores other programs, but on Windows it ticks too slowly.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time


def seconds_per_path(engine: Engine, grids: Sequence[Grid]) -> list[float]:
    """On one core. A grid too long to time cheaply is charged the cost per step of a shorter one."""
    stand_ins = [_affordable(engine, grid) for grid in grids]
    plans = {grid: engine.plan([grid], seed=0) for grid in stand_ins}
    best, start = dict.fromkeys(plans, math.inf), _clock()
    # The best of a few, taking turns, since other work only ever adds time and comes in bursts.
    for _ in range(ROUNDS):
        best = {grid: min(best[grid], _time(engine, plan)) for grid, plan in plans.items()}
        if _clock() - start > MOST_SECONDS:
            break
    return [best[timed] * grid.steps / timed.steps for grid, timed in zip(grids, stand_ins, strict=True)]


def _affordable(engine: Engine, grid: Grid) -> Grid:
    steps, events = grid.steps, engine.noise.events_per_path
    per_step = len(engine.model.states) * engine.model.size * engine.group_runs
    while steps * per_step > MOST_TIMED_WORK and steps > max(EVENT_WORK * events, 1):
        steps //= 2
    return Grid(steps, grid.method)


def _time(engine: Engine, plan: Plan) -> float:
    group = engine.group_runs
    runs = range(max(1, min(int(TIMED_WORK / path_work(engine, plan.fine_steps)), 2**14) // group) * group)
    start = _clock()
    plan.run(runs, [0, plan.fine_steps], 1, Control())
    return (_clock() - start) / len(runs)
