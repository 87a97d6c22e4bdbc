"""After a study's own answer: each input's bump, then steps that suit the quotients, and then their means."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rtes.engine import LANES, Engine, Grid
from rtes.methods.method import Method
from rtes.model.equation import Model
from rtes.model.load import parse_quantities
from rtes.model.quadrature import Array
from rtes.model.tails import lacks_variance
from rtes.results.answers import COARSE, SOUND, UNRESOLVED, Z_95
from rtes.results.task import Runner
from rtes.studies.judge.comparison import Comparison, witness_of
from rtes.studies.judge.demands import ALLOWED_SHARE, Demand
from rtes.studies.judge.error import Error
from rtes.studies.judge.judge import Judge
from rtes.studies.judge.samples import Coupled
from rtes.studies.judge.subject import Subject
from rtes.studies.judge.trial import Trial
from rtes.studies.judge.witnesses import Witnesses
from rtes.studies.reporting import named
from rtes.studies.schemes import fitted_scheme, suits_fitted_steps, with_own_taming
from rtes.studies.sensitivity.bumps import Bump, find_bump
from rtes.studies.sensitivity.differences import Family, Quotients, Reading, Results
from rtes.studies.sensitivity.inputs import Input
from rtes.studies.study import Findings
from rtes.studies.summaries import Moments, quietly, student_quantile

# A derivative's sampling error is a larger share of it than a mean's, so longer steps usually do.
LONGER_STEPS, FEWEST_STEPS = 4, 64
FAMILY = -6  # of random streams, for the pilots
PILOT_SHARE, FEWEST_PILOT_PATHS = 1 / 16, 256  # of the runs
COLUMNS = (
    "quantity parameter at value std_error low high step_error bump bump_error "
    "second second_std_error verdict"
)


@dataclass(frozen=True)
class Setup:
    """What the study hands over."""

    model: Model  # as it was written
    texts: dict[str, str]  # of the quantities
    read: Callable[[Model], Reading]
    method: Method
    steps: int
    runs: int
    budget: float | None  # None where the steps were named
    freeing: Sequence[str]
    seed: int
    weight: int = 0  # see Subject.paths_in_a_run
    verifies: bool = True

    def for_derivatives(self) -> "Setup":
        """With the steps and the method from which their search starts, where those are left to rtes."""
        if not (self.budget and self.verifies):
            return self
        steps, method, base = self.steps, self.method, self.read(self.model).model
        fewest = max(FEWEST_STEPS, steps / LONGER_STEPS, base.span / base.longest_step)
        while steps % 2 == 0 and steps // 2 >= fewest:
            steps //= 2
        if suits_fitted_steps(self.model) and not self.freeing:
            method = with_own_taming(fitted_scheme())
        return replace(self, steps=steps, method=method)


def final_values(
    like: Model, texts: dict[str, str], change: Callable[..., Any] = lambda q, model: q
) -> Callable[[Model], Reading]:
    """For a study of final values. `like` has the horizon that it chose, if it had to."""

    def read(model: Model) -> Reading:
        model = replace(model.until(like.span), longest_step=like.longest_step) if like.is_endless else model
        quantities = {
            name: change(each, model)
            for name, each in parse_quantities(texts, model, "study.quantity").items()
        }
        rows = range(len(model.states), len(model.states) + len(texts))
        return Reading(
            model,
            quantities,
            lambda engine, plan, runs: Coupled(engine, plan, runs, [0, plan.fine_steps], None),
            rows,
        )

    return read


class _WithinNoise(Demand):
    patience = 2

    def __init__(self, model: Model, bump: Bump, runs: int) -> None:
        self.least_runs, self.floor = runs, bump.floor + np.finfo(float).tiny
        self.is_random = np.full(len(bump.floor), model.is_random)
        self.counts = self.decides = np.array([np.ones_like(self.is_random), np.zeros_like(self.is_random)])

    @quietly
    def allowed(self, comparison: Comparison, limit: Array) -> Array:
        noise = comparison.spread / math.sqrt(self.least_runs) * self.is_random
        return (
            np.maximum(noise, ALLOWED_SHARE * np.minimum(np.abs(limit), np.abs(comparison.value)))
            + self.floor
        )

    def runs(self, comparison: Comparison) -> float:
        return self.least_runs


def add_sensitivities(
    findings: Findings, inputs: Sequence[Input], setup: Setup | None, runner: Runner
) -> None:
    """`setup` is None where the answer itself has no value."""
    rows: list[dict[str, Any]] = []
    if setup:
        study = _Sensitivities(setup, runner)
        rows = [row for each in inputs for row in study.rows(each)]
        findings.details["sensitivity_steps"] = round(study.spent)
        findings.warnings += study.warnings
    else:
        findings.warnings.append("There are no derivatives, since the answer itself has no value.")
    findings.tables["sensitivities"] = pd.DataFrame(rows, columns=COLUMNS.split())


class _Sensitivities:
    def __init__(self, setup: Setup, runner: Runner) -> None:
        setup = setup.for_derivatives()
        self.setup, self.runner, self.base, self.spent = setup, runner, setup.read(setup.model), 0.0
        methods = [setup.method, witness_of(setup.method)]
        self.engine = Engine(self.base.model, methods, self.base.quantities, runs=setup.runs)
        self.warnings: list[str] = []

    def _family(self, moved: Input, amounts: Any, weights: Any) -> Family:
        read, model = self.setup.read, self.setup.model
        return Family(
            [read(moved.moved(model, float(a))) if a else self.base for a in amounts], np.array(weights)
        )

    def _means(self, family: Family, engine: Engine, grid: Grid, runs: int, streams: int) -> Moments:
        task = Results(family, engine, engine.plan([grid], self.setup.seed, streams), range(runs))
        summary = self.runner.run(task, "differentiating")
        self.spent += len(family.readings) * (summary["lived"][0] * grid.steps + summary["cuts"][0])
        return Moments(summary["values"])

    def rows(self, moved: Input) -> Iterator[dict[str, Any]]:
        setup, names = self.setup, list(self.setup.texts)
        weight = setup.weight or setup.model.size
        few = max(LANES, FEWEST_PILOT_PATHS // weight, int(PILOT_SHARE * setup.runs))
        # A delay is rounded to whole steps, so its bump must be a whole number of them too.
        unit = self.base.model.span / slope if (slope := moved.delay_slope(setup.model)) else 0

        def steps_for(size: float) -> int:
            return math.lcm(setup.steps, round(unit / size) or 1)

        def pilot(amounts: Array, weights: Array) -> Moments:
            grid = Grid(steps_for(amounts[1]), witness_of(setup.method))
            return self._means(self._family(moved, amounts, weights), self.engine, grid, few, FAMILY)

        bump = find_bump(moved, setup.runs, pilot, unit)
        lead = {"parameter": moved.name, "at": moved.value}
        if isinstance(bump, str):
            self.warnings.append(f"There is no derivative by {moved.name}: {bump.rstrip('.')}.")
            yield from ({"quantity": name, **lead, "verdict": UNRESOLVED} for name in names)
            return
        size, engine = bump.size, self.engine
        grid = Grid(steps_for(size) if setup.budget else setup.steps, setup.method)
        if trial := setup.verifies and self._trial(moved, bump, grid.steps, weight):
            engine, grid = trial.judge.engine, Grid(trial.found.steps, trial.judge.method)
        weights = [np.array([1, -1, 0]) / (2 * size), np.array([1, 1, -2]) / size**2]
        found = self._means(self._family(moved, [size, -size, 0], weights), engine, grid, setup.runs, 0)
        step, verdicts = Error(*np.full((3, len(names)), np.nan)), [UNRESOLVED] * len(names)
        if trial:
            step = trial.found.error.at((0, slice(None)))
            verdicts = self._verdicts(moved, bump, trial, Moments(found.sums[:, 0]))
        noise = found.std_error if setup.model.is_random else np.zeros_like(found.mean)
        errors = np.hypot.reduce(
            [bump.bias.bias, bump.bias.noise, *[step.bias, step.uncertainty] * setup.verifies]
        )
        margins = np.hypot(student_quantile(np.clip(setup.runs - 1, 1, 1000)) * noise[0], Z_95 * errors)
        for i, name in enumerate(names):
            value = found.mean[0, i]
            numbers = {
                "value": value,
                "std_error": noise[0, i],
                "low": value - margins[i],
                "high": value + margins[i],
            }
            numbers |= {"step_error": step.bias[i], "bump": size, "bump_error": bump.bias.bias[i]}
            numbers |= {"second": found.mean[1, i], "second_std_error": noise[1, i]}
            yield {"quantity": name, **lead, **numbers, "verdict": verdicts[i]}

    def _trial(self, moved: Input, bump: Bump, steps: int, weight: int) -> Trial:
        setup, base = self.setup, self.base
        family = self._family(moved, [bump.size, -bump.size], [np.array([1, -1]) / (2 * bump.size)])
        width = np.where(bump.spread > 0, bump.spread, np.where(bump.slope != 0, np.abs(bump.slope), 1))
        names = [f"the derivative of {named(name)} by {moved.name}" for name in setup.texts]
        task, demand = (
            partial(Quotients, family, np.array([bump.slope, width])),
            _WithinNoise(base.model, bump, setup.runs),
        )
        subject = Subject(
            base.model, base.quantities, demand, setup.seed, self.runner, task, names, weight, LANES
        )
        budget = setup.budget and setup.budget / len(family.readings)
        trial = Trial(Judge(subject, setup.method, self.engine), steps, setup.runs, budget, setup.freeing)
        self.spent += len(family.readings) * trial.spent
        return trial

    @quietly
    def _verdicts(self, moved: Input, bump: Bump, trial: Trial, slopes: Moments) -> Any:
        found, names, model = trial.found, trial.judge.subject.names, self.setup.model
        allowed = np.maximum(found.allowed[0], slopes.std_error * model.is_random)
        of_bump, of_step = Error.verdicts(bump.bias, 2 * allowed), found.verdicts[0]
        is_random = np.full(len(names), model.is_random)
        witnesses = Witnesses(slopes, is_random, slopes.mean == 0, self.engine.noise.rarest_event)
        quantities = parse_quantities(self.setup.texts, model, "study.quantity")
        has_variance = ~np.array(lacks_variance(model, quantities)[len(model.states) :]) & np.isfinite(
            slopes.mean
        )
        if found.verdict != SOUND:
            self.warnings.append(trial.advice.warning())
        self.warnings += [
            warning.replace("The mean of the", "The") for warning in witnesses.warnings(names, has_variance)
        ]
        for name in np.array(names)[(of_bump != SOUND) | ~has_variance]:
            self.warnings.append(
                f"{name[0].upper()}{name[1:]} is unresolved: its error can't be measured on these "
                "paths. Use more runs."
            )
        is_sound = (of_step == SOUND) & (of_bump == SOUND) & witnesses.is_enough & has_variance
        return np.where(is_sound, SOUND, np.where(of_step == COARSE, COARSE, UNRESOLVED))
