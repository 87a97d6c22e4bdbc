"""study=estimate: the mean of a quantity to a stated root-mean-square error."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rtes.engine import Engine, Grid
from rtes.errors import InputError
from rtes.expressions.graph import Expr
from rtes.methods.method import Method
from rtes.methods.method_file import UNTAMED
from rtes.methods.orders import expected_order
from rtes.model.tails import lacks_variance
from rtes.results.answers import COARSE, SOUND, UNRESOLVED
from rtes.results.task import Runner
from rtes.studies import heavy_tails, reporting
from rtes.studies.endless import PILOT_STEPS, Endless, timed_paths
from rtes.studies.estimate.coupling import can_halve, smoothed
from rtes.studies.estimate.ladder import Rung
from rtes.studies.estimate.multilevel import FEWEST_RUNS, PILOT_RUNS
from rtes.studies.estimate.race import Race
from rtes.studies.judge.comparison import witness_of
from rtes.studies.judge.demands import WithinTolerance
from rtes.studies.judge.judge import Judge
from rtes.studies.judge.subject import Subject
from rtes.studies.schemes import fitted_scheme, strongest_scheme, suits_fitted_steps
from rtes.studies.sensitivity.inputs import read_inputs
from rtes.studies.sensitivity.study import Setup, add_sensitivities, final_values
from rtes.studies.settings import RANDOM, SOBOL, Settings
from rtes.studies.study import Findings, Study
from rtes.studies.survival import count_stops, survival_table

SMALLEST_BUDGET, MOST_BASE_STEPS = 10**5, 2**20
FEWEST_SLOPE_PATHS = 2048


class Estimate(Study):
    shortening = "Twice the study.tolerance would take about a quarter of that."

    def __init__(self, settings: Settings) -> None:
        self.model = settings.model
        self.seed, self.sampling = settings.seed(), settings.sampling()
        self.base_steps = settings.whole("base_steps", 1, MOST_BASE_STEPS)
        quantities = settings.quantities()
        if not quantities or "study.tolerance" not in settings.given:
            raise InputError(
                "An estimate needs study.quantity, and the error allowed in its mean, study.tolerance.\n"
                f"For example: study.quantity='{self.model.states[0]}^2' study.tolerance=0.01"
            )
        self.inputs = read_inputs(settings, True)
        self.tolerance = settings.positive("study.tolerance")
        self.budget = settings.whole("study.budget", SMALLEST_BUDGET * self.base_steps, 10**18)
        self.method, self.method_notes = _first_method(settings, list(quantities.values()))
        self.quantities = {name: smoothed(quantity, self.model) for name, quantity in quantities.items()}
        halves = can_halve(self.method, self.model, self.quantities.values())
        self.engine = Engine(self.model, [self.method, witness_of(self.method)], self.quantities, halves)
        self.freeing = settings.freeing_keys()
        if not self.freeing:
            settings.leave_method_open()
        super().__init__(settings, self.engine.noise.warnings)

    @classmethod
    def without_horizon(cls, settings: Settings) -> Study:
        return Endless(cls, settings)

    def compile(self) -> None:
        self.engine.plan([Grid(1, self.method)], self.seed).compile()

    def run(self, runner: Runner) -> Findings:
        demand = WithinTolerance(self.model, self.quantities, self.tolerance)
        judge = Judge(
            Subject(self.model, self.quantities, demand, self.seed, runner), self.method, self.engine
        )
        race = Race(judge, self.base_steps, self.tolerance, self.budget, self.freeing, self.sampling)
        pilot, pilot_steps = None, max(PILOT_STEPS, int(self.model.span / self.model.longest_step))
        if self.model.is_endless:
            pilot = timed_paths(self.engine, Grid(pilot_steps, judge.witness), self.seed, PILOT_RUNS, runner)
        if not (pilot and pilot[0]["running"][0]):
            race.run()
        notes = list(self._notes(race))
        self.method, rungs, names = race.judge.method, race.levels.rungs, list(self.quantities)
        estimates = [self._estimate(race, i) for i in range(len(names))]
        levels = pd.concat([self._levels(rungs, i, name) for i, name in enumerate(names)], ignore_index=True)
        tables = {
            name: reporting.summary_table(self.model, self.method, dict(table.items()))
            for name, table in (("estimate", pd.DataFrame(estimates)), ("levels", levels))
        }
        details = reporting.common_details(self.engine)
        details |= {order: reporting.finite_or_none(estimates[0][order]) for order in ("alpha", "beta")}
        details |= {"scouting_steps": race.scouting, "plain": race.is_plain}
        details["notes"] += notes
        warnings = list(self._caveats(race))
        if pilot:
            sampled = [(rung.summary, rung.runs) for rung in rungs if rung.summary] or [pilot]
            runs, steps = sum(runs for _, runs in sampled), rungs[-1].steps if rungs else pilot_steps
            details |= reporting.stop_details(self.model, [each for each, _ in sampled], runs, steps)
            details["path_steps"] = race.spent + race.scouting + int(pilot[0]["lived"][0] * pilot_steps)
            tables["survival"] = survival_table(
                self.model, count_stops((self.model.start, self.model.span), pilot[0]["lives"])
            )
            if details["stops"]["unfinished"]:
                unknown = dict.fromkeys(["value", "std_error", "bias", "rmse"], math.nan)
                tables["estimate"] = tables["estimate"].assign(**unknown, converged=False, verdict=UNRESOLVED)
                warnings = [reporting.unfinished_warning(self.model, details["stops"], runs, self.budget)]
        findings = Findings(tables, warnings, details, {} if self.freeing else self.adopt(self.method))
        if self.inputs:
            setup = self._for_derivatives(race) if np.isfinite(tables["estimate"].value).all() else None
            add_sensitivities(findings, self.inputs, setup, runner)
        return findings

    def _for_derivatives(self, race: Race) -> Setup:
        """Plain paths on the finest level, as many as take the answer's steps."""
        finest, texts = race.levels.rungs[-1], self.quantity_texts
        runs = max(FEWEST_RUNS, FEWEST_SLOPE_PATHS // self.model.size, int(race.spent / finest.steps_per_run))
        given = self.method, finest.steps, runs, self.budget, self.freeing, self.seed
        return Setup(self.model, texts, final_values(self.model, texts, smoothed), *given)

    def _notes(self, race: Race) -> Iterator[str]:
        rungs, scheme = race.levels.rungs, race.judge.method.scheme
        yield from (
            self.method_notes if scheme == self.method.scheme else [f"rtes chose scheme={scheme.name}."]
        )
        if race.is_plain and self.model.is_random:
            yield "Levels would not have done better here, so this is plain Monte Carlo with a measured bias."
        if not self.sampling and (led := [str(rung.level) for rung in rungs if rung.plan.sobol]):
            yield f"rtes chose Sobol points for level{'s' * (len(led) > 1)} {', '.join(led)}."
        if race.levels.has_value and rungs[-1].summary:
            finest = reporting.health_details(rungs[-1].summary, rungs[-1].runs * rungs[-1].steps)
            yield from (f"Level {rungs[-1].level}: {note}" for note in reporting.health_notes(finest))

    def _estimate(self, race: Race, index: int) -> dict[str, Any]:
        levels, accuracy = race.levels, race.levels.accuracy(index)
        has_value = levels.has_value and levels.given_up.get(index) != ""
        value, alpha, beta = (accuracy.value, accuracy.alpha, accuracy.beta) if has_value else [math.nan] * 3
        std_error = bias = plain = math.nan
        verdict = UNRESOLVED
        # An error bar from a sample that can't be trusted would be a claim too.
        if has_value and index in levels.trusted:
            std_error, bias, plain = (
                accuracy.std_error,
                race.bias(index),
                accuracy.plain_steps(self.tolerance),
            )
            verdict = str(race.error(index).verdicts(self.tolerance))
        if verdict != COARSE and (
            race.failure is not None or levels.unfinished(index)[0] or self._is_heavy(index)
        ):
            verdict = UNRESOLVED
        return {
            "quantity": list(self.quantities)[index],
            "value": value,
            "std_error": std_error,
            "bias": bias,
            "dt": self.model.span / levels.rungs[-1].steps if levels.rungs else math.nan,
            "steps_taken": race.spent,
            "rmse": math.hypot(std_error, bias),
            "tolerance": self.tolerance,
            "converged": verdict == SOUND,
            "verdict": verdict,
            "plain_steps": plain,
            "saving": plain / max(race.spent, 1),
            "alpha": alpha,
            "beta": beta,
        }

    def _is_heavy(self, index: int) -> bool:
        return lacks_variance(self.model, self.quantities)[len(self.model.states) + index]

    def _levels(self, rungs: list[Rung], index: int, name: str) -> pd.DataFrame:
        steps, runs = (np.array([getattr(rung, key) for rung in rungs], int) for key in ("steps", "runs"))
        terms = [rung.term(index) for rung in rungs]
        columns = {
            "quantity": pd.Series([name] * len(rungs), dtype=str),
            "level": np.array([rung.level for rung in rungs], int),
            "steps": steps,
            "dt": self.model.span / steps,
            "runs": runs,
            "sampling": pd.Series([SOBOL if rung.plan.sobol else RANDOM for rung in rungs], dtype=str),
            "mean": np.array([term.moments.mean[0] for term in terms]),
            "variance": np.array([term.moments.variance[0] for term in terms]),
            "difference_mean": np.array([term.mean for term in terms]),
            "difference_variance": np.array([term.variance for term in terms]),
            "kurtosis": np.array([term.moments.kurtosis[1] for term in terms]),
            "steps_taken": runs * np.array([rung.steps_per_run for rung in rungs], int),
            "diverged": np.array([rung.count("lost") for rung in rungs], int),
        }
        return pd.DataFrame(columns)

    def _named(self, index: int) -> str:
        return reporting.named(list(self.quantities)[index])

    def _caveats(self, race: Race) -> Iterator[str]:
        levels = race.levels
        broken = [rung for rung in levels.rungs if not rung.is_finite]
        if race.failure is not None:
            reasons = [race.failure[:1].lower() + race.failure[1:]] if race.failure else []
            if levels.has_value and broken:
                reasons[-1:] = [f"{' '.join(reasons[-1:])} {reporting.LIMITS_NOTE}".strip()]
            else:
                reasons += [f"{self._breakage(rung)} {self._remedy(race, rung)}" for rung in broken[-1:]]
            yield f"The tolerance was not reached: {' Also, '.join(reasons)}"
        yield from heavy_tails.quantity_warnings(self.model, self.engine.quantities)
        for index, name in enumerate(self.quantities):
            if reason := levels.given_up.get(index):
                which = f" for {self._named(index)}" * (len(self.quantities) > 1)
                yield f"The tolerance was not reached{which}: {reason}"
            if levels.has_value and (counts := levels.unfinished(index))[0]:
                yield reporting.short_horizon_warning(self.model, name, *counts, levels.accuracy(index).value)
        for rung in levels.abandoned:
            yield f"The estimate was begun again on finer levels, because {self._breakage(rung)}"
        for cutoff in self.engine.noise.cutoffs:
            yield (
                f"The bias leaves out the cutoff of {cutoff['cutoff']:.3g} in jumps.{cutoff['source']}, "
                "below which a Gaussian stands in for the jumps on every level alike. "
                "Repeat with a lower cutoff to see its effect."
            )

    def _breakage(self, rung: Rung) -> str:
        where = f"of {rung.runs:,} paths at level {rung.level} (a step of {self.model.span / rung.steps:.3g})"
        if diverged := rung.count("lost"):
            return f"{diverged} {where} diverged."
        assert rung.summary is not None
        if undefined := rung.summary["undefined"][index := rung.first_broken]:
            return f"{self._named(index)} is not finite on {undefined} {where}."
        return f"the moments of {self._named(index)} overflow at level {rung.level}."

    def _remedy(self, race: Race, rung: Rung) -> str:
        return race.levels.ladder.explain(rung) if rung.count("lost") else reporting.UNDEFINED_REMEDY


def _first_method(settings: Settings, quantities: list[Expr]) -> tuple[Method, list[str]]:
    """With a note, if the scheme was left to rtes. A named taming that slows steps keeps the usual one."""
    model, usual = settings.model, settings.method()
    is_slowed = settings.names("taming") and usual.taming.name != UNTAMED and not usual.taming.splits
    if settings.is_changed("scheme") or is_slowed:
        return usual, []
    if suits_fitted_steps(model):
        scheme = fitted_scheme()
        return settings.method(scheme=scheme), [
            f"rtes chose scheme={scheme.name}, whose steps suit these states."
        ]
    scheme = strongest_scheme(usual, model, quantities)
    method = usual if scheme is usual.scheme else settings.method(scheme=scheme)
    order = f"{expected_order(method, model).value:g}"
    return method, [
        f"rtes chose scheme={scheme.name}, whose strong order on this equation should be {order}."
    ]
