"""study=simulate: final values, kept paths, and moments over time, with the error of the step."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rtes.engine import LANES, Engine, Grid
from rtes.errors import InputError
from rtes.limits import MAX_LOGGED_EVENTS, MAX_OUTPUT_VALUES, MAX_RUNS, MAX_STEPS, MAX_UNITS, SCRAMBLES
from rtes.model.tails import tail_indices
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
from rtes.studies.sensitivity.study import Sensitivities, Setup, final_values
from rtes.studies.settings import SOBOL, Settings
from rtes.studies.simulate.event_log import event_tables
from rtes.studies.simulate.final_quantiles import quantile_tables
from rtes.studies.simulate.outline import outline_table
from rtes.studies.simulate.population import (
    MOST_FINAL_ROWS,
    MOST_PATH_ROWS,
    USUAL_KEPT_UNITS,
    Population,
    final_runs,
    usual_saves,
)
from rtes.studies.simulate.quantiles import Quantiles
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
        self.inputs, self.chances = (
            read_inputs(settings, bool(self.quantities)),
            settings.probabilities("study.quantiles"),
        )
        self.is_exact = self.method.is_exact(model, self.quantities.values())
        self.verify = settings.flag("study.verify") and self.steps <= MOST_JUDGED_STEPS and not self.is_exact
        methods = [self.method, witness_of(self.method)] if self.verify else [self.method]
        self.engine = Engine(model, methods, self.quantities, runs=self.runs)
        self.most_saves = (
            min(MOST_DEFAULT_SAVES, usual_saves(self.engine)) if model.network else MOST_DEFAULT_SAVES
        )
        self.saves = settings.record("study.saves", _checked_saves(saves, self.steps, self.most_saves))
        self._read_kept(settings)
        self.tail_indices = np.array(tail_indices(model, self.engine.quantities))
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

        tables = {
            "summary": self._summary(summary, steps, verdicts),
            "moments": self._moments(summary, task.times),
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
        details["notes"] += [*verdicts.notes(self.method != usual), *reporting.health_notes(details)]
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
        resets = None
        if self.model.events:
            logged = max(self.keep, self.engine.group_runs) * self.model.size
            length = min(most := int(summary["most_events"]), MAX_LOGGED_EVENTS // logged)
            tables["events"], resets = event_tables(
                self.engine, grid, self.seed, self.keep, length, once, runner
            )
            if length < most:
                warnings.append(
                    f"The table `events` holds only the first {length:,} events of each kept path, and one "
                    f"has {most:,}. Quantities count them all."
                )
        if task.outliner.runs:
            tables["outline"] = outline_table(
                self.model, steps, task.outliner.shaped(summary["outline"]), resets
            )
            details["outline_stride"] = task.outliner.stride
        chosen = self.adopt(self.method) if trial and not self.freeing else {}
        findings = Findings(tables, warnings, details, chosen | {"study.steps": steps})
        is_finished = not (self.model.is_endless and summary["running"][0])
        if self.chances:  # of unfinished paths, only a time is known to be late
            names = [*self.model.states, *self.quantities]
            names = [
                name
                for name, mean in zip(names, final.mean, strict=True)
                if is_finished or not math.isfinite(mean)
            ]
            findings.derived = partial(quantile_tables, names, self.chances, self.model.size)
        if self.inputs and is_finished:
            texts, budget = self.quantity_texts, self.budget if self.is_chosen else None
            read = final_values(self.model, texts)
            setup = Setup(
                self.model, texts, read, self.method, steps, self.runs, budget, self.freeing, self.seed
            )
            Sensitivities(replace(setup, verifies=self.verify or self.is_exact), runner).add_to(
                findings, self.inputs
            )
        return findings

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

    def _existing(self, mean: Any, std: Any) -> tuple[Any, Any]:
        """NaN for a state's moment that stable jumps take away. A quantity's gets a warning instead."""
        indices = np.full(mean.shape[-1], math.inf)
        indices[: len(self.model.states)] = self.tail_indices[: len(self.model.states)]
        return np.where(indices > 1, mean, math.nan), np.where(indices > 2, std, math.nan)

    def _moments(self, summary: Summary, times: Any) -> pd.DataFrame:
        names, (mean, std) = self.model.states, _mean_and_std(summary["states"])
        mean, std = self._existing(mean, std)
        columns = {"t": np.repeat(times, len(names)), "variable": names * len(times)}
        columns |= {
            "mean": mean.ravel(),
            "std": std.ravel(),
            "diverged": np.repeat(summary["lost"], len(names)),
            **Quantiles.columns(summary["quantiles"]),
        }
        return reporting.summary_table(self.model, self.method, columns)

    def _summary(self, summary: Summary, steps: int, verdicts: Verdicts) -> pd.DataFrame:
        """A network's standard errors come from its runs, and its states' deviations from all their units."""
        mean, std = self._existing(*_mean_and_std(summary["final"]))
        std = np.where(
            np.isfinite(mean) & ~verdicts.demand.is_random, np.nan_to_num(std), std
        )  # of one run too
        std_error = std / math.sqrt(self.runs)
        if self.is_sobol:
            std_error = np.where(
                std > 0, scramble_error(summary["scrambles"], Moments(summary["final"])), std_error
            )
        if self.model.network:
            std[: len(self.model.states)] = self._existing(*_mean_and_std(summary["states"][:, -1]))[1]
        bias, uncertainty = verdicts.step_errors()
        columns = {
            "steps": steps,
            "dt": self.model.span / steps,
            "variable": [*self.model.states, *self.engine.quantities],
            "mean": mean,
            "std_error": std_error,
            "step_error": bias[0],
            "step_error_std_error": uncertainty[0],
            "std": std,
            "std_step_error": bias[1],
            "verdict": verdicts.by_variable,
        }
        return reporting.summary_table(self.model, self.method, columns)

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


def _mean_and_std(sums: Any) -> tuple[Any, Any]:
    moments = Moments(sums)
    broken = ~np.isfinite(moments.mean)
    return np.where(broken, np.nan, moments.mean), np.where(broken, np.inf, np.sqrt(moments.variance))
