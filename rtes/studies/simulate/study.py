"""study=simulate: final values, kept paths, and moments over time, with the error of the step."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from rtes.engine import LANES, Engine, Grid
from rtes.errors import InputError
from rtes.limits import MAX_LOGGED_EVENTS, MAX_OUTPUT_VALUES, MAX_RUNS, MAX_STEPS, MAX_UNITS, SCRAMBLES
from rtes.results.answers import UNRESOLVED
from rtes.results.task import Runner, Summary
from rtes.studies import heavy_tails, reporting
from rtes.studies.distortion import visible_distortion
from rtes.studies.divergence import SPLITTING_REMEDY, explain_divergence
from rtes.studies.endless import Endless
from rtes.studies.judge.advice import steps_in_words
from rtes.studies.judge.comparison import witness_of
from rtes.studies.judge.demands import WithinSampling
from rtes.studies.judge.judge import MOST_JUDGED_STEPS, Judge
from rtes.studies.judge.subject import Subject
from rtes.studies.judge.trial import Trial
from rtes.studies.sampling import even_saves, first_diverged
from rtes.studies.sensitivity.inputs import read_inputs
from rtes.studies.sensitivity.study import Setup, add_sensitivities, final_values
from rtes.studies.settings import SOBOL, Settings
from rtes.studies.simulate.event_log import event_tables
from rtes.studies.simulate.final_quantiles import quantile_tables
from rtes.studies.simulate.moment_tables import MomentTables
from rtes.studies.simulate.outline import outline_table
from rtes.studies.simulate.population import (
    MOST_FINAL_ROWS,
    MOST_PATH_ROWS,
    USUAL_KEPT_UNITS,
    Population,
    final_runs,
    usual_saves,
)
from rtes.studies.simulate.task import Simulation
from rtes.studies.simulate.verdicts import Verdicts
from rtes.studies.study import Findings, Study
from rtes.studies.summaries import Moments, scramble_error
from rtes.studies.survival import survival_table

MOST_DEFAULT_SAVES, MOST_SAVES = 512, 2**24
_ANSWERED = ("mean", "std_error", "step_error", "step_error_std_error", "std", "std_step_error")
FEWEST_CHOSEN_STEPS = 1024  # so that paths look like paths, however little the final values need


class Simulate(Study):
    def __init__(self, settings: Settings) -> None:
        self.model = model = settings.model
        self.method, self.seed, self.runs = settings.method(), settings.seed(), settings.runs()
        named = _named_steps(settings)
        saves = settings.whole("study.saves", 1, MOST_SAVES) if "study.saves" in settings.given else None
        if named is None or model.is_endless:
            self.budget = settings.whole("study.budget", 1, 10**18)
        self.is_chosen, self.steps = named is None, named or self._fewest_steps(settings, saves or 1)
        self.quantities, self.is_sobol = settings.quantities(), settings.sampling() == SOBOL
        if self.is_sobol and self.runs < 2 * SCRAMBLES:
            raise InputError(
                f"runs: Sobol points come in {SCRAMBLES} scrambles. Use runs={2 * SCRAMBLES} or more."
            )
        self.inputs = read_inputs(settings, bool(self.quantities))
        self.chances = settings.probabilities("study.quantiles")
        self.is_exact = self.method.is_exact(model, self.quantities.values())
        self.verify = settings.flag("study.verify") and self.steps <= MOST_JUDGED_STEPS and not self.is_exact
        methods = [self.method, witness_of(self.method)] if self.verify else [self.method]
        self.engine = Engine(model, methods, self.quantities, runs=self.runs)
        self.most_saves = (
            min(MOST_DEFAULT_SAVES, usual_saves(self.engine)) if model.network else MOST_DEFAULT_SAVES
        )
        self.saves = settings.record("study.saves", _checked_saves(saves, self.steps, self.most_saves))
        self._read_kept(settings)
        self._check_output_size()
        self.plan = self.engine.plan([Grid(self.steps, self.method)], self.seed)
        free_steps = "study.dt=null" if "study.dt" in settings.given else "study.steps=auto"
        self.freeing = [*settings.freeing_keys(), *[free_steps] * (not self.is_chosen)]
        if self.verify and not self.freeing:
            settings.leave_method_open()
        self.shortening = "Fewer runs would shorten it"
        if self.verify:
            self.shortening += ", since they also allow longer steps" * self.is_chosen
            self.shortening += (
                ". So would fewer study.steps, with study.verify=false to skip measuring their error"
            )
        self.shortening += "." if self.verify else ", and so would fewer study.steps."
        super().__init__(settings, self.engine.noise.warnings)

    def _read_kept(self, settings: Settings) -> None:
        self.keep, self.kept_units = min(settings.whole("study.keep", 0, MAX_RUNS), self.runs), 1
        if self.model.network:
            self.kept_units = min(
                settings.whole("study.keep_units", 1, MAX_UNITS, USUAL_KEPT_UNITS), self.model.size
            )
            settings.record("study.keep_units", self.kept_units)
            if not settings.is_changed("study.keep"):
                by_paths = MOST_PATH_ROWS // (self.kept_units * (self.saves or self.most_saves))
                self.keep = min(self.keep, max(1, min(by_paths, MOST_FINAL_ROWS // self.model.size)))
        settings.record("study.keep", self.keep)

    def _fewest_steps(self, settings: Settings, steps: int) -> int:
        """From which the search starts. Only a budget that the user has lowered can push it down."""
        affordable = self.budget / self.runs / 2 if settings.is_changed("study.budget") else math.inf
        fewest = self.model.span / self.model.longest_step
        while (steps < FEWEST_CHOSEN_STEPS and 2 * steps <= affordable) or steps < fewest:
            steps *= 2
        return steps

    def _check_output_size(self) -> None:
        columns = len(self.model.states) + len(self.model.random_parameters) + len(self.engine.quantities) + 1
        size, saves = self.model.size, self.saves or self.most_saves
        rows = self.runs + max(self.keep, LANES) * saves
        if self.model.network:  # whose units are all saved while their run is summed up
            working = size * self.engine.group_runs * len(self.model.states) // columns
            rows = (
                final_runs(size, self.runs, self.keep) * size
                + (self.keep * self.kept_units + 4 * working) * saves
            )
        if rows * columns > MAX_OUTPUT_VALUES:
            raise InputError(
                f"This run would store {rows * columns:.2g} numbers, and the limit is "
                f"{MAX_OUTPUT_VALUES:.0e}. Lower runs, study.keep or study.saves."
            )

    @classmethod
    def without_horizon(cls, settings: Settings) -> Study:
        return Endless(cls, settings)

    def compile(self) -> None:
        self.plan.compile()

    def run(self, runner: Runner) -> Findings:
        demand, trial, usual = WithinSampling(self.model, self.quantities, self.runs), None, self.method
        if self.verify:
            demand.gains = self._gains(runner)
            subject = Subject(self.model, self.quantities, demand, self.seed, runner)
            budget = self.budget if self.is_chosen else None
            trial = Trial(
                Judge(subject, self.method, self.engine), self.steps, self.runs, budget, self.freeing
            )
        while True:
            if trial:
                self.engine, self.method = trial.judge.engine, trial.judge.method
            grid = Grid(trial.found.steps if trial else self.steps, self.method)
            # Where the steps were named or needed no search, each run keeps random times of its own.
            once, steps = not self.model.is_random and grid != Grid(self.steps, usual), grid.steps
            given = self.engine, grid, self.seed, self.runs, self._saves(steps), self.keep, once
            task = (
                Population(*given, self.kept_units)
                if self.model.network
                else Simulation(*given, self.is_sobol)
            )
            runner.expect(0)
            summary = runner.run(task, "simulating")
            final = Moments(summary["final"])
            verdicts = Verdicts(self.engine, demand, final, trial, self.is_exact, task.is_one_path)
            if trial is None or trial.stands(verdicts.reach):
                break
            runner.discard_rows()

        findings = self._findings(task, summary, grid, verdicts, runner, self.method != usual)
        self._add_kept_paths(findings, task, summary, grid, once, runner)
        self._add_asked(findings, summary, steps, runner)
        findings.chosen = (self.adopt(self.method) if trial and not self.freeing else {}) | {
            "study.steps": steps
        }
        return findings

    def _findings(
        self,
        task: Simulation,
        summary: Summary,
        grid: Grid,
        verdicts: Verdicts,
        runner: Runner,
        is_other_scheme: bool,
    ) -> Findings:
        moments, steps = MomentTables(self.engine, self.method, summary), grid.steps
        tables = {
            "summary": moments.at_the_end(steps, self.runs, verdicts),
            "moments": moments.over_time(task.times),
        }
        details = reporting.common_details(self.engine) | reporting.health_details(
            summary, math.ceil(max(1, summary["lived"][0] * steps))
        )
        if self.model.stops:
            tables["survival"] = survival_table(self.model, summary["stops"])
            details |= reporting.stop_details(self.model, [summary], self.runs, steps)
        if isinstance(task, Population):
            tables["population"] = task.density_table(summary, self.model.states)
            details["notes"] += [
                f"The table `terminal` holds {task.final_runs} of the runs. A higher study.keep adds more."
            ] * (task.final_runs < self.runs)
        details |= {"dt": self.model.span / steps, "steps_chosen": self.verify and self.is_chosen}
        details["notes"] += [*verdicts.notes(is_other_scheme), *reporting.health_notes(details)]
        details["simulated_runs"] = 1 if task.is_one_path else self.runs
        if "quantity" in self.engine.quantities:
            row = tables["summary"].set_index("variable").loc["quantity"]
            details["quantity"] = {key: reporting.finite_or_none(row[key]) for key in ("mean", "std_error")}
        if self.model.is_endless and summary["running"][0]:
            tables["summary"] = tables["summary"].assign(
                **dict.fromkeys(_ANSWERED, math.nan), verdict=UNRESOLVED
            )
            details.pop("quantity", None)
            warnings = [reporting.unfinished_warning(self.model, details["stops"], self.runs, self.budget)]
        else:
            warnings = list(self._warnings(summary, grid, verdicts, runner))
        return Findings(tables, warnings, details)

    def _add_kept_paths(
        self, findings: Findings, task: Simulation, summary: Summary, grid: Grid, once: bool, runner: Runner
    ) -> None:
        """Their events, and their peaks between the saved times."""
        tables, resets = findings.tables, None
        if self.model.events:
            logged = max(self.keep, self.engine.group_runs) * self.model.size
            length = min(most := int(summary["most_events"]), MAX_LOGGED_EVENTS // logged)
            tables["events"], resets = event_tables(
                self.engine, grid, self.seed, self.keep, length, once, runner
            )
            if length < most:
                findings.warnings.append(
                    f"The table `events` holds only the first {length:,} events of each kept path, and one "
                    f"has {most:,}. Quantities count them all."
                )
        if task.outliner.runs:
            tables["outline"] = outline_table(
                self.model, grid.steps, task.outliner.shaped(summary["outline"]), resets
            )
            findings.details["outline_stride"] = task.outliner.stride

    def _add_asked(self, findings: Findings, summary: Summary, steps: int, runner: Runner) -> None:
        """Quantiles and derivatives."""
        is_finished = not (self.model.is_endless and summary["running"][0])
        if self.chances:  # of unfinished paths, only a time is known to be late
            means = zip([*self.model.states, *self.quantities], Moments(summary["final"]).mean, strict=True)
            names = [name for name, mean in means if is_finished or not math.isfinite(mean)]
            findings.derived = partial(quantile_tables, names, self.chances, self.model.size)
        if self.inputs:
            texts, budget = self.quantity_texts, self.budget if self.is_chosen else None
            given = self.method, steps, self.runs, budget, self.freeing, self.seed
            setup = Setup(
                self.model,
                texts,
                final_values(self.model, texts),
                *given,
                verifies=self.verify or self.is_exact,
            )
            add_sensitivities(findings, self.inputs, setup if is_finished else None, runner)

    def _gains(self, runner: Runner) -> Any:
        """Measured on other paths, so that the steps can be held to the smaller error."""
        if not self.is_sobol:
            return 1.0
        grid, ends = Grid(self.steps, witness_of(self.method)), [0, self.steps]
        summary = runner.run(
            Simulation(self.engine, grid, -1 - self.seed, self.runs, ends, 0, False, True),
            "trying Sobol points",
        )
        runner.discard_rows()
        with np.errstate(all="ignore"):
            final = Moments(summary["final"])
            gains = final.std_error / scramble_error(summary["scrambles"], final)
        return np.where(np.isfinite(gains), gains, 1)

    def _saves(self, steps: int) -> Sequence[int]:
        return range(0, steps + 1, steps // self.saves) if self.saves else even_saves(steps, self.most_saves)

    def _warnings(self, summary: Summary, grid: Grid, verdicts: Verdicts, runner: Runner) -> Iterator[str]:
        if diverged := int(summary["diverged"][0]):
            cause = explain_divergence(self.engine, [grid], self.seed, first_diverged(summary, 0))
            if verdicts.trial and cause.endswith(SPLITTING_REMEDY):
                cause += verdicts.trial.advice.after_overshooting()
            noun = "runs" if self.model.network else "paths"
            has_limits = np.isfinite(summary["final"][1, len(self.model.states) :]).any()
            yield (
                f"{diverged} of {self.runs} {noun} diverged. They stay in the tables as inf or NaN, so "
                "the moments are undefined from then on, and the quantiles are those of the other paths. "
                f"{reporting.LIMITS_NOTE * bool(has_limits)}{cause}"
            )
        else:
            yield from verdicts.warnings()
        yield from heavy_tails.quantity_warnings(self.model, self.engine.quantities)
        if distortion := visible_distortion(self.engine, grid, self.seed, runner):
            yield distortion.warning(self.method, f"at {steps_in_words(grid.steps, self.model)}")
        for i, (name, quantity) in enumerate(self.engine.quantities.items()):
            if count := summary["undefined"][i]:
                yield reporting.undefined_quantity_warning(name, quantity, f"{count} paths")
            elif count := int(summary["unfinished"][i]):
                mean = summary["capped"][i] / self.runs
                yield reporting.short_horizon_warning(self.model, name, count, self.runs, mean)


def _named_steps(settings: Settings) -> int | None:
    """By the user or the model. A step that doesn't divide the horizon is shortened until it does."""
    model, named = settings.model, settings.given.get("study.steps")
    if "study.dt" in settings.given:
        exact = model.span / settings.positive("study.dt")
        if not exact <= MAX_STEPS:
            raise InputError(
                f"study.dt: that is {exact:.3g} steps, and the limit is {MAX_STEPS:,}. Raise it."
            )
        steps = math.ceil(exact * (1 - 1e-9))
        if named is not None and settings.whole("study.steps", 1, MAX_STEPS) != steps:
            raise InputError(f"study.dt gives {steps:,} steps, but study.steps is {named}. Keep one of them.")
        return settings.record("study.steps", steps)
    if settings.take("study.steps", None if model.is_endless else model.defaults.steps) in (None, "auto"):
        settings.record("study.steps", "auto")
        return None
    return settings.whole("study.steps", 1, MAX_STEPS, model.defaults.steps)


def _checked_saves(given: int | None, steps: int, most: int) -> int | None:
    """None where no even division would show the paths, so that the first interval has to be shorter."""
    if given and steps % given:
        raise InputError(
            f"study.saves: {given} equal intervals don't fit {steps} steps. "
            f"Use a divisor of {steps}, or study.steps={-(-steps // given) * given}."
        )
    count = max(count for count in range(1, most + 1) if steps % count == 0)
    return given or (count if count >= min(steps, 32, most // 2) else None)
