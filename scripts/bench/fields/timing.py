"""Timing what the search chose, on noise that the search has not seen, and judging the answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from statistics import median

from harness import Bench

from fields.ours import Ours
from fields.search import STRONG_PATHS, Plan, Search, allowed
from fields.ways import Problem, Sample, Side, Way

SEED, ESTIMATES = 1, 5
MOST_SECONDS = 2  # a run that would take longer does a share of its work
FEWEST_CHECKED = 32  # paths, for an answer that is judged
FEWEST_SHARED = 1024  # below which the cost of a step isn't in proportion to the paths
MOST_STANDARD_ERRORS = 4
STRONG_MARGIN = 1.2  # a strong error is itself measured, with heavy tails
LOOSER = 4, 2  # times the tolerance, for the figure


@dataclass
class Entry:
    """A row of the table."""

    side: str
    method: str
    steps: str = ""
    paths: str = ""
    error: float | None = None
    one_thread: float | None = None
    all_cores: float | None = None
    compiling: float | None = None
    is_aside: bool = False
    looser: list[tuple[float, float]] = field(default_factory=list)  # seconds on one thread, and tolerance


def searched(
    bench: Bench, problem: Problem, side: Side, has_openmp: bool = False
) -> tuple[Entry, Way | None]:
    """A quick run searches for nothing, since Brian would compile for each sample."""
    search = Search(problem, side)
    first = side.ways[0]
    if not (plan := Plan(first, 4 * first.coarsest, problem.paths or 64) if bench.quick else search.best()):
        bench.failures.append(f"{side.name} found no way to solve {problem.name}.")
        return Entry(side.name, "**no way found**"), None
    one = _time(bench, side, plan, cores=1)
    steps, paths = _shares(plan)
    answer = one
    if steps < plan.steps:
        paths = min(plan.paths, max(FEWEST_CHECKED, plan.paths * steps // plan.steps))
        answer = side.solver.sample(plan.way.options, plan.steps, paths, SEED)
    entry = Entry(
        side.name,
        plan.way.label,
        "exact" if plan.way.is_exact else f"{plan.steps:,}{'*' * plan.is_extrapolated}",
        f"{plan.paths:,}" + f" (ran {paths:,})" * (paths < plan.paths),
        _error(bench, problem, side, plan, answer),
        one.seconds,
        one.seconds,
        side.solver.compiling,
        side.is_aside,
    )
    if not bench.quick:
        times = {"": min(one.seconds, _time(bench, side, plan, bench.cores).seconds)}
        if has_openmp and not side.is_aside:
            threaded = replace(plan.way, options=plan.way.options | {"openmp": bench.cores})
            times["; OpenMP"] = _time(bench, side, replace(plan, way=threaded), cores=1).seconds
        how = min(times, key=lambda name: times[name])
        entry.method, entry.all_cores = entry.method + how, times[how]
    if bench.figure and not bench.quick and not side.is_aside:
        for tolerance in (factor * problem.tolerance for factor in LOOSER):
            if looser := search.plan(plan.way, tolerance):
                entry.looser.append((_time(bench, side, looser, cores=1).seconds, tolerance))
    return entry, plan.way


def estimated(bench: Bench, problem: Problem) -> Entry:
    """`rtes.estimate` finds its own method, steps and paths. Its time varies with the seed."""
    solver, name = Ours(problem), "rtes.estimate"
    first, row = solver.estimate(SEED, bench.cores)
    work, compiling = f"{row.steps_taken:.2g} in all", solver.compiling
    if not row.converged:  # which it says, so its answer isn't wrong
        return Entry(name, f"**gave up** after {first.seconds:.1f} s", work)
    seeds = range(SEED, SEED + (ESTIMATES if first.seconds < MOST_SECONDS else 1))
    one, many = (median(solver.estimate(s, cores)[0].seconds for s in seeds) for cores in (1, bench.cores))
    error = _judged(bench, problem, name, first, allowed(problem, problem.tolerance))
    return Entry(name, row.scheme, work, "", error, one, many, compiling)


def closed_form(bench: Bench, problem: Problem, peer: str, sample: Sample) -> Entry:
    name = f"{peer}, no simulation"
    error = _judged(bench, problem, name, sample, 1e-4)  # the known answers' last digit
    return Entry(name, "closed form", "", "", error, sample.seconds, sample.seconds, is_aside=True)


def _shares(plan: Plan) -> tuple[int, int]:
    """The steps and paths that are timed. A slow plan has fewer paths or, if those are few, fewer steps."""
    share = 1 if plan.way.is_sobol else MOST_SECONDS / max(plan.seconds, MOST_SECONDS)
    if plan.paths < FEWEST_SHARED:
        return math.ceil(share * plan.steps), plan.paths
    return plan.steps, math.ceil(share * plan.paths)


def _time(bench: Bench, side: Side, plan: Plan, cores: int) -> Sample:
    steps, paths = _shares(plan)
    sample = _least(bench, side.solver.timer(plan.way.options, steps, paths, SEED, cores))
    return replace(sample, seconds=sample.seconds * plan.steps * plan.paths / (steps * paths))


def _least(bench: Bench, run: Callable[[], Sample]) -> Sample:
    samples = [run()]
    while len(samples) < bench.repeats and sum(sample.seconds for sample in samples) < 1:
        samples.append(run())
    return min(samples, key=lambda sample: sample.seconds)


def _error(bench: Bench, problem: Problem, side: Side, plan: Plan, sample: Sample) -> float:
    limit = allowed(problem, problem.tolerance)
    if plan.way.is_sobol:  # held to the standard error that the others are planned for
        sample = replace(sample, std_error=limit)
    error = _judged(bench, problem, side.name, sample, limit)
    if problem.is_strong:
        error = side.solver.strong_error(plan.way.options, plan.steps, STRONG_PATHS, SEED)
        if not error <= STRONG_MARGIN * problem.tolerance:
            bench.failures.append(f"{side.name} has a strong error of {error:.2g} on {problem.name}.")
    return error


def _judged(bench: Bench, problem: Problem, who: str, sample: Sample, bias: float) -> float:
    error = sample.mean - problem.answer
    if not abs(error) <= bias + MOST_STANDARD_ERRORS * math.hypot(sample.std_error, problem.answer_error):
        bench.failures.append(f"{who} gives {sample.mean:.6g} for {problem.name}, not {problem.answer:.6g}.")
    return error
