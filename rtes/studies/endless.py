"""`horizon: inf`. Stopped paths cost nothing, so a study is given a horizon that no path reaches."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rtes.engine import LANES, Engine, Grid, Paths, stands_still
from rtes.errors import InputError
from rtes.expressions.graph import PATH_QUANTITIES, TIME, Expr, find, walk
from rtes.files.trees import flatten, nest
from rtes.limits import MAX_STEPS
from rtes.methods.load import usual_scheme
from rtes.model.equation import Model
from rtes.results.task import Block, Runner, Summary
from rtes.studies.reporting import named
from rtes.studies.sampling import HEALTH, Sampling
from rtes.studies.schemes import with_own_taming
from rtes.studies.settings import Settings
from rtes.studies.study import Findings, Study
from rtes.studies.time_scales import first_span, rounded_up, with_pieces

FAMILY = -4  # of random streams
PILOT_PATHS, PILOT_STEPS, MOST_PILOTS = 64, 1024, 24
MEDIANS = 32  # in the horizon. An exponential life outlasts that with a chance of 2⁻³²
MOST_STOPPED = 0.75  # of the pilot's paths, from which on their median is known
LONGER, EXTENSION = 4, 16  # from one pilot's horizon to the next, and from one run's
OVERHEAD = 4  # all work, over that of the paths that are asked for


class _Lives(Sampling):
    merges = HEALTH | {"lives": np.append}
    refuses_bad_rates = False

    def summarize(self, paths: Paths, runs: range) -> Block:
        return Block(self.health(paths, runs) | {"lives": self.stop_times(paths.each)[0]})


def timed_paths(engine: Engine, grid: Grid, seed: int, paths: int, runner: Runner) -> tuple[Summary, int]:
    """A pilot, and its runs. The summary has each path's time of stopping, as `lives`."""
    runs = max(engine.group_runs, paths // engine.model.size)
    task = _Lives(engine, engine.plan([grid], seed, FAMILY), range(runs), [0, grid.steps])
    return runner.run(task, "timing the paths"), runs


class Endless(Study):
    def __init__(self, kind: Callable[[Settings], Study], settings: Settings) -> None:
        self._kind, self._settings, self.model = kind, settings, settings.model
        self.quantities = settings.quantities()
        _check(settings, self.quantities)
        self.budget, self.seed = settings.whole("study.budget", 1, 10**18), settings.seed()
        self.dt = settings.positive("study.dt") if "study.dt" in settings.given else None
        first = self._study(
            PILOT_STEPS * self.dt if self.dt else first_span(self.model), math.inf, self.budget
        )
        self.runs = first.config.get("runs", 8 * PILOT_PATHS // self.model.size + 1)
        self.methods, self.quantity_texts = first.methods, first.quantity_texts
        self.warnings, self.notes, self.shortening = first.warnings, first.notes, first.shortening
        self.config = nest(
            {key: value for key, value in flatten(first.config).items() if key != "study.steps"}
        )

    def _study(self, span: float, longest_step: float, budget: float) -> Study:
        model = replace(self.model.until(span), longest_step=math.inf if self.dt else longest_step)
        return self._kind(self._settings.again(model, {"study.budget": int(budget)}))

    def compile(self) -> None:
        """The kernels are compiled as they are needed."""

    def run(self, runner: Runner) -> Findings:
        (span, step), budget = self._scales(runner), float(self.budget)
        while True:
            study = self._study(span, step, budget)
            findings = study.run(runner)
            work, stops = findings.details["path_steps"], findings.details["stops"]
            budget -= work
            needed = OVERHEAD * work * (1 + EXTENSION * stops["unfinished"] / stops["lived"])
            if (
                not stops["unfinished"]
                or needed > budget
                or EXTENSION * span / stops["dt"] > MAX_STEPS / EXTENSION
            ):
                break
            runner.discard_rows()
            span, step = EXTENSION * span, stops["dt"]
        self.methods, findings.details["horizon"] = study.methods, study.model.horizon
        if findings.chosen.pop("study.steps", None):
            findings.chosen["study.dt"] = stops["dt"]
        return findings

    def _scales(self, runner: Runner) -> tuple[float, float]:
        """A horizon, and the longest step that is of any use."""
        method, model = with_own_taming(usual_scheme()), self.model
        span, steps = rounded_up(first_span(model)), PILOT_STEPS
        engine = Engine(model.until(span), [method], self.quantities)
        for _ in range(MOST_PILOTS):
            engine = engine.on(model.until(span))
            summary, runs = timed_paths(engine, Grid(steps, method), self.seed, PILOT_PATHS, runner)
            lives, lived = summary["lives"] - model.start, summary["lived"][0]
            pieces = with_pieces(steps, summary["cuts"][0] / lived)
            step, stopped = span / pieces, lives[np.isfinite(lives)]
            wanted = MEDIANS * float(np.median(stopped)) if stopped.size else math.inf
            if 0 < wanted < span / LANES:  # these steps were too long to time the paths
                span = rounded_up(wanted)
                continue
            if wanted <= span or len(stopped) >= MOST_STOPPED * len(lives) or summary["diverged"][0] == runs:
                span = wanted if 0 < wanted < math.inf else span
                break
            steps = pieces * (LONGER if pieces > PILOT_STEPS else 1)
            if (
                OVERHEAD * self.runs * max(steps, LONGER * span / (self.dt or math.inf)) * lived / runs
                > self.budget
            ):
                break
            span *= LONGER
        span = rounded_up(max(span, PILOT_STEPS * (self.dt or 0)), self.dt or 1)
        return span, step if pieces > PILOT_STEPS else math.inf


def _check(settings: Settings, quantities: dict[str, Expr]) -> None:
    model: Model = settings.model
    if not model.stops:
        raise InputError(
            f"{model.origin}, horizon: with `inf`, an event must end each path. Give one `stop: true`; "
            "or for the law in the long run, use study=stationary."
        )
    if settings.given.get("study.steps", "auto") != "auto":
        raise InputError("study.steps: a path with no horizon has no number of steps. Use study.dt.")
    for name, quantity in quantities.items():
        watched = [node for node in walk(quantity) if node.op in (*PATH_QUANTITIES, "count", "value_at")]
        reads_end = TIME in walk(quantity, stop=watched.__contains__) or find("time_average", quantity)
        if reads_end or find("value_at", quantity) or not stands_still(*watched):
            raise InputError(
                f"{model.origin}: {named(name)} depends on the horizon, which is inf. For the time at which "
                f"a path stops, write first_time({model.stops[0]}); or give a finite model.horizon."
            )
