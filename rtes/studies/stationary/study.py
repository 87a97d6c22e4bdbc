"""study=stationary: means, densities, correlations, spectra and intervals in the long run."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from rtes.engine import LANES, Engine, Grid
from rtes.errors import InputError
from rtes.expressions.graph import Expr
from rtes.model.equation import Model
from rtes.model.load import parse_quantities
from rtes.results.answers import SOUND, UNRESOLVED
from rtes.results.task import Runner, Summary
from rtes.studies import heavy_tails, reporting
from rtes.studies.judge.advice import steps_in_words
from rtes.studies.judge.comparison import witness_of
from rtes.studies.judge.judge import Judge
from rtes.studies.judge.subject import Subject
from rtes.studies.judge.trial import Trial
from rtes.studies.schemes import following_scheme
from rtes.studies.sensitivity.differences import Reading
from rtes.studies.sensitivity.inputs import read_inputs
from rtes.studies.sensitivity.study import Setup, add_sensitivities
from rtes.studies.settings import Settings
from rtes.studies.stationary.design import MOST_CURVES, WithinAverages, curves_for
from rtes.studies.stationary.findings import Averages, table_of
from rtes.studies.stationary.periods import period_of
from rtes.studies.stationary.segments import BURN_IN, CURVE_UNITS, SEGMENTS, most_samples
from rtes.studies.stationary.settling import Settled, Settling, Unsettled
from rtes.studies.stationary.tables import COLUMNS
from rtes.studies.stationary.tasks import Averaging, Compared
from rtes.studies.stationary.variables import Variables, as_total, is_instant
from rtes.studies.study import Findings, Study
from rtes.studies.summaries import Moments

PATHS_IN_A_RUN = 64  # that the judge takes a long path to be worth
RESTARTS, RESTART_SPAN = 2, 4  # where the run shows a drift that the pilot didn't
SPARE_RUNS = 1.2  # beyond what a tolerance seems to need


class Stationary(Study):
    shortening = "Fewer runs, or a larger study.tolerance, would shorten it."

    def __init__(self, settings: Settings) -> None:
        self.model = model = settings.model
        self.seed, self.runs = settings.seed(), settings.whole("runs", 2, 10**9)
        self.budget = settings.whole("study.budget", 1, 10**18)
        keys = ("study.tolerance", "study.dt")
        self.tolerance, self.dt = (settings.positive(key) if key in settings.given else None for key in keys)
        self.quantities = _long_run_quantities(settings)
        self.variables = Variables(model, self.quantities)
        self.inputs = read_inputs(settings, bool(self.quantities))
        self.method, self.freeing = settings.method(), settings.freeing_keys()
        if not self.freeing:
            self.method = settings.method(scheme=following_scheme(model, self.quantities.values()))
            settings.leave_method_open()
        self.period = _period(self.variables)
        methods, unit = [self.method, witness_of(self.method)], self.variables.until(model.span)
        self.engine = Engine(unit, methods, self.variables.quantities, runs=self.runs)
        super().__init__(settings)

    @classmethod
    def without_horizon(cls, settings: Settings) -> Study:
        return cls(settings)

    def compile(self) -> None:
        """The kernels are compiled as they are needed."""

    def run(self, runner: Runner) -> Findings:
        try:
            if self.model.stops:
                raise Unsettled(
                    f"`{self.model.stops[0]}` stops each path. Use study=simulate model.horizon=inf."
                )
            if self.period is None:
                raise Unsettled(
                    "the equation or a quantity depends on time, and doesn't repeat. Give it one period."
                )
            return self._run(runner, self.period)
        except Unsettled as cause:
            return self._without_a_law(cause, runner)

    def _without_a_law(self, cause: Unsettled, runner: Runner) -> Findings:
        rows = {
            "summary": [{"variable": each.name, "verdict": UNRESOLVED} for each in self.variables.all],
            "intervals": [{"event": name, "verdict": UNRESOLVED} for name in self.model.events],
        }
        tables = {name: table_of(name, rows.get(name, [])) for name in COLUMNS}
        columns = {"dt": math.nan, **tables["summary"]}
        tables["summary"] = reporting.summary_table(self.model, self.method, columns)
        warning = f"No stationary law was found: {cause}"
        findings = Findings(tables, [warning], {"notes": [], "burn_in": None})
        if self.inputs:
            add_sensitivities(findings, self.inputs, None, runner)
        return findings

    def _run(self, runner: Runner, period: float) -> Findings:
        settling = Settling(self.variables, self.engine, witness_of(self.method), period, self.dt, self.seed)
        span, spent = 0.0, 0.0
        for _ in range(1 + RESTARTS):
            settled = settling.find(runner, self.budget - spent, span)
            trial, averages = self._average(runner, settling, settled, self.budget - spent - settling.spent)
            spent += averages.means.count * trial.found.steps + trial.spent
            span = RESTART_SPAN * settled.span
            if (
                not any(each.decides for each in averages.drifting)
                or (1 + RESTART_SPAN) * spent > self.budget
            ):
                break
        self.method, engine, steps = trial.judge.method, trial.judge.engine, trial.found.steps
        summary = table_of("summary", list(averages.summary_rows()))
        tables = {
            "summary": reporting.summary_table(
                self.model, self.method, {"dt": settled.span / steps, **summary}
            )
        }
        tables |= averages.curve_tables(settled.span) | {
            "intervals": table_of("intervals", list(averages.interval_rows()))
        }
        details = reporting.common_details(engine)
        details |= {"dt": settled.span / steps, "runs": averages.means.count}
        details |= {"span": settled.span, "burn_in": settled.span * BURN_IN / SEGMENTS, "period": period}
        details["path_steps"] = round(spent + settling.spent)
        details["notes"] += list(self._notes(settled, trial, averages))
        warnings = [*engine.noise.warnings, *self._warnings(settled, trial, averages)]
        findings = Findings(tables, warnings, details, {} if self.freeing else self.adopt(self.method))
        if self.inputs:
            read, weight = partial(self._reading, settled.span), trial.judge.subject.weight
            given = steps, averages.means.count, None if self.dt else self.budget, trial.freeing, self.seed
            setup = Setup(self.model, self.quantity_texts, read, self.method, *given, weight)
            has_values = summary["mean"][len(self.model.states) :][: len(self.quantities)].notna().all()
            add_sensitivities(findings, self.inputs, setup if has_values else None, runner)
        return findings

    def _reading(self, span: float, model: Model) -> Reading:
        """A moved period gets the same number of periods."""
        variables = Variables(model, parse_quantities(self.quantity_texts, model, "study.quantity"))
        if (period := _period(variables)) is None:
            raise InputError("the input then doesn't repeat")
        span *= period / self.period if self.period and period else 1
        rows = [each.mean for each in variables.all[len(model.states) :]]
        task = partial(Compared, variables, None, saves=[], first=None)
        return Reading(variables.until(span), variables.quantities, task, rows)

    def _average(
        self, runner: Runner, settling: Settling, settled: Settled, budget: float
    ) -> tuple[Trial, Averages]:
        variables = self.variables
        variables.centre_on(settled.means.mean(axis=-1), settled.pilot["points"])
        model = variables.until(settled.span)
        engine = settling.engine.on(model)
        curves = curves_for(
            variables, settled, min(most_samples(engine), settled.steps if self.dt else 2**62)
        )
        steps = settled.steps if self.dt else max([settled.steps, *(2 * each.samples for each in curves)])
        runs = self._runs_for(settled.means.var(axis=-1, ddof=1), self.runs, budget / 2 / steps)
        demand = WithinAverages(variables, settled, curves, runs, self.tolerance)
        task, weight = partial(Compared, variables, demand), max(model.size, PATHS_IN_A_RUN)
        at_once = LANES if model.network else 2 * LANES  # enough for two threads
        subject = Subject(
            model, variables.quantities, demand, self.seed, runner, task, demand.names, weight, at_once
        )
        freeing = [*self.freeing, *["study.dt=null"] * bool(self.dt)]
        trial = Trial(
            Judge(subject, self.method, engine), steps, runs, None if self.dt else max(budget, 1), freeing
        )
        engine, steps, done = trial.judge.engine, trial.found.steps, 0
        plan, summary = engine.plan([Grid(steps, trial.judge.method)], self.seed), Summary()
        runner.expect(0)
        while runs > done:
            averaging = Averaging(variables, curves, engine, plan, range(done, runs))
            more = runner.run(averaging, "averaging")
            summary, done = averaging.merge(summary, more) if summary else more, runs
            runs = self._runs_for(Moments(summary["means"]).variance, done, budget / steps)
        if summary["diverged"][0]:
            raise Unsettled(
                f"{summary['diverged'][0]} of {runs:,} paths diverged, though none of the pilot's did."
            )
        return trial, Averages(variables, demand, trial.found, summary, self.tolerance)

    def _runs_for(self, variances: np.ndarray, runs: int, affordable: float) -> int:
        """Half of the squared tolerance goes to the sampling."""
        asked = [variances[each.mean] for each in self.variables.all if each.decides and not each.is_heavy]
        needed = 2 * np.nan_to_num(max(asked, default=0)) / self.tolerance**2 if self.tolerance else 0
        return max(runs, int(min(SPARE_RUNS * needed, affordable))) if needed > runs else runs

    def _notes(self, settled: Settled, trial: Trial, averages: Averages) -> Iterator[str]:
        burn_in, steps = (
            settled.span * BURN_IN / SEGMENTS,
            steps_in_words(trial.found.steps, trial.judge.subject.model),
        )
        periods = f", which is {(settled.span - burn_in) / self.period:,.0f} periods" if self.period else ""
        yield (
            f"Each path was averaged over a time of {settled.span - burn_in:.3g}{periods}, "
            f"after a burn-in of {burn_in:.3g}, with {steps}."
        )
        for name, doubt in settled.doubts.items():
            yield f"No value is given for {name}: {doubt.explained(name, settled.span)}"
        curves = averages.demand.curves
        if lacking := [
            each.variable.name for each in curves if not each.has_spectrum and not each.variable.is_heavy
        ]:
            yield f"{', '.join(lacking)} moves too fast to be sampled over this time, so it has no spectrum."
        if len(self.variables.values) > MOST_CURVES:
            yield f"Curves are drawn for {MOST_CURVES} variables, the quantities first."
        if curves and (units := CURVE_UNITS[trial.judge.engine.group_runs]) < self.model.size:
            yield f"The curves are those of {units} units, spread over the network. The means are of all."

    def _warnings(self, settled: Settled, trial: Trial, averages: Averages) -> Iterator[str]:
        names, totals = self.variables.names, len(self.variables.totals)
        if trial.found.verdict != SOUND:
            yield trial.advice.warning()
        yield from averages.witnesses.warnings(names, averages.demand.decides[0, :totals] & averages.is_known)
        for each in (each for each in averages.drifting if each.decides):
            yield f"The mean of {each.name} is unresolved: it still drifts at t = {settled.span:.3g}."
        if trial.found.verdict == SOUND and averages.is_imprecise.any():
            needed = self.budget * max(
                4, 4 * (averages.std_error[averages.is_imprecise].max() / (self.tolerance or 1)) ** 2
            )
            yield f"The tolerance was not reached. Use {reporting.budget_key(2 * needed)}."
        yield from heavy_tails.quantity_warnings(self.model, self.quantities)


def _period(variables: Variables) -> float | None:
    return period_of(variables.model, [each.value for each in variables.values if each.value])


def _long_run_quantities(settings: Settings) -> dict[str, Expr]:
    """A model's others are for its own horizon, and are left out."""
    quantities, is_asked = (
        settings.quantities(),
        any(key.startswith("study.quantity") for key in settings.given),
    )
    kept = {name: q for name, q in quantities.items() if is_instant(q) or as_total(q, settings.model)}
    for name in [name for name in quantities if name not in kept]:
        cause = f"{reporting.named(name)} has no mean in the long run"
        remedy = "Ask for a function of the states, a time_average, or a count over t."
        if is_asked:
            raise InputError(f"study.quantity: {cause}. {remedy}")
        settings.notes.append(f"{cause[0].upper()}{cause[1:]}, and is left out. {remedy}")
        del settings.quantity_texts[name]
    if len(kept) < len(quantities):
        settings.record("study.quantity", None)
    return kept
