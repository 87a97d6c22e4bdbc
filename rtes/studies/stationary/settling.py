"""Pilots over longer and longer spans, until the paths have forgotten their start many times over in one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtes.engine import Engine, Grid, Paths
from rtes.expressions.coupling import with_inner
from rtes.expressions.graph import evaluate, find
from rtes.limits import MAX_STEPS
from rtes.methods.method import Method
from rtes.model.quadrature import Array
from rtes.results.task import Block, Runner, Summary
from rtes.studies.divergence import explain_divergence
from rtes.studies.sampling import HEALTH, first_diverged
from rtes.studies.stationary.mixing import (
    SIGNIFICANCE,
    Doubt,
    doubt_of_events,
    doubt_of_rate,
    doubt_of_value,
    size_of,
)
from rtes.studies.stationary.segments import (
    FEWEST_SAMPLES,
    SEGMENTS,
    WINDOW,
    Segmented,
    in_window,
    most_samples,
)
from rtes.studies.stationary.variables import Variable, Variables
from rtes.studies.summaries import quietly
from rtes.studies.time_scales import first_span, rounded_up, with_pieces

FAMILY = -5  # of random streams
PILOT_RUNS, NETWORK_RUNS, PILOT_UNITS = 32, 16, 4
ROUGH = 0.2  # a step that moves the law by this share is cut
FINER = 4  # times, at each cut
MOST_DIVERGING = 3  # pilots, after which cutting is in vain
MOST_GROWTH = 2.0**40  # of the span, where it costs nothing since the steps grow with it
PATIENCE, SIDE_WORK = 4096, 1e8  # times the span, and steps of a unit, to wait for what doesn't decide
SHARE_OF_BUDGET = 1 / 8  # for one pilot: the judge and the run take several times as much
SEGMENT_DELAYS = 4
SPREADING = 2  # the growth of a variance from one pilot to the next, where a random walk has 8


class Unsettled(Exception):
    """Why no stationary law was found."""


class _Pilot(Segmented):
    merges = HEALTH | dict.fromkeys(
        ["averages", "points", "collective"], lambda a, b: np.concatenate([a, b], -1)
    )
    merges |= {"details": np.add}
    refuses_bad_rates = False

    def __init__(self, variables: Variables, engine: Engine, grids: list[Grid], seed: int, runs: int) -> None:
        samples = min(grids[-1].steps, most_samples(engine))
        super().__init__(variables, engine, engine.plan(grids, seed, FAMILY), range(runs), samples)
        self.variables = variables.values

    def summarize(self, paths: Paths, runs: range) -> Block:
        points, details, stride = [], [], self.samples // FEWEST_SAMPLES
        for variable in self.variables:
            own, boxes = self.points(paths, 0, variable), in_window(self.boxes(paths, 0, variable))
            points.append(
                own[::stride].reshape(FEWEST_SAMPLES, len(runs), -1)[
                    ..., :: -(-len(self.units) // PILOT_UNITS)
                ]
            )
            # The variance within a sample's interval, and what each doubling of that adds: Haar's details.
            found = [np.mean((in_window(own) - boxes) ** 2) / 2]
            for _ in range(stride.bit_length()):
                found.append(np.mean((boxes[::2] - boxes[1::2]) ** 2) / 4)
                boxes = (boxes[::2] + boxes[1::2]) / 2
            details.append(np.multiply(found, len(runs) / len(self.runs)))
        collective = self.averages(paths, 0, FEWEST_SAMPLES if paths.of_units else 1)
        averages = np.array([self.averages(paths, track) for track in range(2)])
        summary = {"points": np.swapaxes(points, -1, -2), "details": np.array(details)}
        return Block(self.health(paths, runs) | summary | {"averages": averages, "collective": collective})


@dataclass(frozen=True)
class Settled:
    span: float
    steps: int
    centres: Array  # about which the pilot's values are
    samples: int
    pilot: Summary  # its `points` are by variable, sample, unit and run
    doubts: dict[str, Doubt]  # by variable or event

    def variance_of(self, variable: Variable) -> float:
        averages = self.pilot["averages"][0, variable.mean, WINDOW]
        return float(averages.var()) if variable.value else math.nan

    @property
    def means(self) -> Array:
        """Over the window, by total and run."""
        return self.pilot["averages"][0, :, WINDOW].mean(axis=1)


class Settling:
    def __init__(
        self, variables: Variables, engine: Engine, method: Method, period: float, dt: float | None, seed: int
    ) -> None:
        self.variables, self.engine, self.method, self.model = variables, engine, method, variables.model
        self.period, self.dt, self.seed, self.spent = period, dt, seed, 0.0
        self.runs = NETWORK_RUNS if self.model.network else PILOT_RUNS
        self.span = self._fitted(max(first_span(self.model), *self._least_spans()))
        self.step = dt or (
            self.span / FEWEST_SAMPLES if period else None
        )  # None while it may grow with the span

    def _least_spans(self) -> Iterator[float]:
        yield FEWEST_SAMPLES * (self.dt or 0)
        for node in find("delayed", *with_inner(*self.model.expressions())):
            yield SEGMENTS * SEGMENT_DELAYS * float(np.max(evaluate(node.args[0], self.model.constants())))

    def _fitted(self, span: float) -> float:
        """An odd number of periods in a segment puts its samples at evenly spread phases."""
        if self.period:
            return SEGMENTS * self.period * (math.ceil(span / SEGMENTS / self.period - 1e-9) | 1)
        return rounded_up(span, self.dt or 1)

    def find(self, runner: Runner, budget: float, least_span: float = 0) -> Settled:
        self.span, hopeful, first = self._fitted(max(self.span, least_span)), None, self.span
        variances = [math.inf]
        while True:
            try:
                found = self._resolved(runner, budget)
            except Unsettled:
                if hopeful:  # what ran off is not asked for
                    return hopeful
                raise
            if not found.doubts:
                return found
            deciding = [each for each in self.variables.all if each.decides and each.name in found.doubts]
            hopeful = None if deciding else hopeful or found
            variances.append(found.variance_of(deciding[0]) if deciding else math.inf)
            longer = self._fitted(self.span * max(doubt.longer for doubt in found.doubts.values()))
            allowed = min(SHARE_OF_BUDGET * budget, SIDE_WORK / self.model.size if hopeful else math.inf)
            is_spent = self._work(longer) > allowed or self._steps(longer) > MAX_STEPS / 64
            if hopeful and (is_spent or longer > PATIENCE * hopeful.span):
                return hopeful if self._agree(hopeful, found) else found
            if is_spent or longer > MOST_GROWTH * first:
                name = deciding[0].name
                doubt = Doubt("drifting") if variances[-1] > SPREADING * variances[-2] else found.doubts[name]
                raise Unsettled(doubt.explained(name, self.span, budget * is_spent))
            self.span = longer

    def _steps(self, span: float) -> int:
        return max(FEWEST_SAMPLES, int(rounded_up(span / self.step))) if self.step else FEWEST_SAMPLES

    def _work(self, span: float) -> float:
        return 3 * self.runs * self._steps(span)

    def _resolved(self, runner: Runner, budget: float) -> Settled:
        """A pilot on steps that show the dynamics."""
        diverging = 0
        while True:
            steps, centres = self._steps(self.span), self.variables.centres
            self.engine = self.engine.on(self.variables.until(self.span))
            grids = [Grid(2 * steps, self.method, 2), Grid(steps, self.method)]
            task = _Pilot(self.variables, self.engine, grids, self.seed, self.runs)
            pilot, self.spent = (
                runner.run(task, "looking for the long run"),
                self.spent + self._work(self.span),
            )
            pieces = with_pieces(steps, float(pilot["cuts"][1]) / self.runs)
            is_broken = not np.isfinite(pilot["averages"]).all()
            diverging += is_broken
            can_refine = not self.dt and FINER * self._work(self.span) <= SHARE_OF_BUDGET * budget
            if is_broken and (diverging > MOST_DIVERGING or not can_refine):
                raise Unsettled(self._breakage(pilot, grids))
            if can_refine and (is_broken or self._is_rough(pilot)):
                self.step = self.span / max(FINER * steps, pieces * (not is_broken))
                continue
            self.step = self.span / pieces if pieces > steps and not self.dt else self.step
            self.variables.centre_on(pilot["averages"][0, :, WINDOW].mean(axis=(1, 2)), pilot["points"])
            return Settled(
                self.span, self._steps(self.span), centres, task.samples, pilot, dict(self._doubts(pilot))
            )

    def _breakage(self, pilot: Summary, grids: list[Grid]) -> str:
        if not pilot["diverged"].any():
            broken = self.variables.names[int(np.isfinite(pilot["averages"]).all(axis=(0, 2, 3)).argmin())]
            return f"{broken} was not finite by t = {self.span:.3g}. It grows for ever, or has no value."
        track = int(np.argmax(pilot["diverged"] > 0))
        cause = explain_divergence(
            self.engine, [grids[0], grids[track]], self.seed, first_diverged(pilot, track), FAMILY
        )
        return f"paths diverged. {cause}"

    @quietly
    def _is_rough(self, pilot: Summary) -> bool:
        fine, coarse = pilot["averages"][:, :, WINDOW]
        changes = (coarse - fine).mean(axis=1 if self.model.is_random else 2)
        shown = np.abs(changes.mean(axis=-1)) - 3 * changes.std(axis=-1) / math.sqrt(changes.shape[-1])
        for each in (each for each in self.variables.values if not each.is_heavy):
            square = fine[each.mean + 1].mean() + 1e-18 * fine[each.mean].mean() ** 2
            if shown[each.mean] > ROUGH * math.sqrt(square) or shown[each.mean + 1] > ROUGH * square:
                return True
        return False

    def _doubts(self, pilot: Summary) -> Iterator[tuple[str, Doubt]]:
        averages, is_ergodic = pilot["averages"][0], not self.model.random_parameters
        points = dict(zip(self.variables.values, pilot["points"], strict=True))
        found: dict[str, Any] = {}
        for each in self.variables.all:
            if each.value:
                series = [points[each], *[pilot["collective"][each.mean][:, None]] * bool(self.model.network)]
                size = size_of(averages[each.mean])
                doubts = (doubt_of_value(own, size, each.is_heavy, is_ergodic) for own in series)
                found[each.name] = next(filter(None, doubts), None)
            else:
                found[each.name] = doubt_of_rate(averages[each.mean], is_ergodic)
            if each.is_random and self.engine.noise.rarest_event < SEGMENTS:
                found[each.name] = found[each.name] or Doubt(
                    "rare jumps", SEGMENTS / self.engine.noise.rarest_event
                )
        for name, total in self.variables.events.items():
            found[f"`{name}`"] = doubt_of_events(averages[total : total + 3], self.span, is_ergodic)
        return ((name, doubt) for name, doubt in found.items() if doubt)

    def _agree(self, shorter: Settled, longer: Settled) -> bool:
        """To within their noise and their steps' errors."""
        totals = [each.mean for each in self.variables.all if each.decides]
        fine, coarse = np.swapaxes(
            [each.pilot["averages"][:, totals, WINDOW].mean(axis=2) for each in (shorter, longer)], 0, 1
        )
        noise = np.sqrt(fine.var(axis=-1).sum(axis=0) / (self.runs - 1))
        step_errors = np.abs((coarse - fine).mean(axis=-1)).sum(axis=0)
        return bool(np.all(np.abs((fine[0] - fine[1]).mean(axis=-1)) <= SIGNIFICANCE * noise + step_errors))
