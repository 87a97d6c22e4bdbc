"""Why paths diverged: the first of them is simulated again, and the equation is examined where it failed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rtes.engine import ENDLESS_EVENTS, FAILED, FAULT, FAULT_TIME, Control, Engine, Grid, event_count
from rtes.expressions.calculus import derivative
from rtes.expressions.coupling import UNIT, with_inner
from rtes.expressions.graph import MARK, TIME, ZERO, Expr, evaluate, evaluate_all, find, state, walk
from rtes.expressions.notation import Text
from rtes.expressions.writer import Writer
from rtes.files.mistakes import quote
from rtes.limits import MAX_FIRINGS, MAX_RATE
from rtes.methods.load import most_trusted_builtin, usual_scheme
from rtes.methods.method import Method
from rtes.model.measures import CompoundPoisson
from rtes.model.probes import probe_points
from rtes.studies.coupling_rate import coupling_rate

Point = dict[Expr, Any]
SPLITTING_REMEDY = f"Use taming={most_trusted_builtin('taming').name}."
MOST_SAVED_VALUES = 2**24
BARELY = 1e-12  # of a state's start: a floor in place of 0, where a term divides by the state


def explain_divergence(engine: Engine, grids: Sequence[Grid], seed: int, run: int, family: int = 0) -> str:
    """For a run that diverged on the last of `grids`. Its noise was drawn on the first."""
    grid, model = grids[-1], engine.model
    step, point, after = _last_finite(engine, list(dict.fromkeys([grids[0], grid])), seed, run, family)
    h = model.span / grid.steps
    time = after[FAULT_TIME] if after[FAULT] else model.start + step * h
    who = f"Unit {point[UNIT]:.0f} of run {run}" if model.network else f"Run {run}"
    where = f"{who} was among the first to fail, at t = {time:.4g} with a step of {h:.3g}"
    if after[FAULT] > ENDLESS_EVENTS:
        return f"{where}: {rate_fault(list(model.jumps), int(after[FAULT]), time)}"
    if after[FAULT]:
        names = sorted(model.events, key=lambda name: point[event_count(name)] - after[event_count(name)])
        return (
            f"{where}: events fired more than {MAX_FIRINGS:,} times in that step, above all `{names[0]}`. "
            "If they set each other off, break the circle or add a `hold`; otherwise use more steps."
        )
    return f"{where}: {_Examiner(engine, point | {TIME: time}, h).cause(grid.method, bool(after[FAILED]))}"


def rate_fault(sources: list[str], fault: int, time: float) -> str:
    """`sources` are the model's sources of jumps. The chain comes after them."""
    index, explodes = divmod(fault - 2, 2)
    key = f"jumps.{sources[index]}.measure.rate" if index < len(sources) else "switching.generator"
    if explodes:
        return (
            f"{key}: the rate explodes. At t = {time:.4g} it would give over {MAX_RATE:.0e} events in the "
            "run's time. Check what holds it back, or end the run before then with `horizon`."
        )
    return (
        f"{key}: a rate is negative at t = {time:.4g}. Write it as `max(…, 0)`, or give the states that it "
        "depends on `bounds`."
    )


def _last_finite(
    engine: Engine, grids: list[Grid], seed: int, run: int, family: int
) -> tuple[int, Point, Point]:
    """The step that failed, with the track's outputs before it and after."""
    plan, steps = engine.plan(grids, seed, family), grids[-1].steps
    states, low, high = len(engine.model.states), 0, steps
    values = engine.model.size * engine.group_runs * len(engine.outputs) * len(grids)
    parts = int(np.clip(MOST_SAVED_VALUES // values, 4, 1024))
    while True:
        saves = np.unique([0, *np.linspace(low, high, parts + 1).astype(np.int64), steps])
        paths = plan.run(
            range(run, run + 1), saves * (grids[0].steps // steps), len(engine.outputs), Control()
        )
        is_finite: Any = np.isfinite(paths.each.saved[-1, :, :states]).all(axis=1)  # by time and unit
        first = max(1, int(np.argmin(is_finite.all(axis=1))))
        rows = paths.each.saved[-1, :, :, unit := int(np.argmin(is_finite[first]))]
        low, high = int(saves[first - 1]), int(saves[first])
        if high - low == 1:
            before, after = (dict(zip(engine.outputs, rows[i], strict=True)) for i in (first - 1, first))
            return low, before | {UNIT: unit + 1.0}, after


class _Examiner:
    def __init__(self, engine: Engine, point: Point, h: float) -> None:
        self.model, self.h = engine.noise.model, h
        self.point = engine.noise.tables.values | point
        self.clamped = engine.noise.clamped
        self.writer = Writer(Text(), self.model.definitions, self.model.written)
        self.terms = {f"drift.{name}": term for name, term in self.model.drift.items()}
        for name, row in self.model.diffusion.items():
            self.terms |= {f"diffusion.{name}.{motion}": term for motion, term in row.items()}
        for name, event in self.model.events.items():
            self.terms |= {f"events.{name}.set.{target}": term for target, term in event.set.items()}
        self.marks = {}
        for source, jumps in self.model.jumps.items():
            for name, term in jumps.size.items():
                self.terms[f"jumps.{source}.size.{name}"] = term
                self.marks[f"jumps.{source}.size.{name}"] = self._marks(jumps.measure)

    def _marks(self, measure: Any) -> Any:
        if isinstance(measure, CompoundPoisson):
            return measure.marks.sample(self.point, np.random.default_rng(0), 10_000)
        return np.outer([-1, 1], np.logspace(-3, 1)).ravel()

    def cause(self, method: Method | None, failed: bool) -> str:
        if method is None:
            return "the closed form is not finite there. Check `exact`."
        if not all(np.isfinite(self.point[state(name)]) for name in self.model.states):
            return "its initial state is not finite. Check `state`."
        if found := next(self._poles_in_time(method), None):
            return found
        looks_ahead = method.taming.splits or len(find("drift", method.scheme.formulas["next"])) > 1
        for point in [self.point, *(self._ahead() if looks_ahead and not failed else ())]:
            if found := next(self._undefined(point), None):
                return found
        if found := next(self._below_zero(), None):
            return found
        key, size = max(self._sizes(), key=lambda pair: pair[1], default=("", 0))
        largest = f"{key} = {self._text(self.terms[key])} was {size:.3g}" if key else "the state overflowed"
        if method.scheme.is_implicit and failed:
            return (
                f"Newton's method found no solution, while {largest}. Use more steps, or an explicit scheme."
            )
        if self.h * (rate := coupling_rate(self.model)) > 1:
            steps = 2 ** math.ceil(math.log2(2 * rate * self.model.span))
            return f"the units move each other faster than the grid can follow. Use {steps:,} steps or more."
        if not (method.taming.splits or method.scheme.is_implicit):
            return f"{largest}, and the step overshot. {SPLITTING_REMEDY}"
        sooner = 0.9 * self.point[TIME] + 0.1 * self.model.start
        shorter = "" if self.model.is_endless else f", or use model.horizon={sooner:.3g}"
        if failed and self._is_pulled_back():
            return f"{largest}, and the equation is too stiff to be stepped in pieces. Use scheme=implicit."
        return f"{largest}, and the solution itself seems to explode. Check its signs{shorter}."

    def _values(self, key: str, point: Point) -> Point:
        delayed = {node: point[state(node.value)] for node in find("delayed", *with_inner(self.terms[key]))}
        values = point | delayed | {MARK: self.marks.get(key, 0.0)}
        nodes = list(walk(self.terms[key], stop=values.__contains__))
        return values | dict(zip(nodes, evaluate_all(nodes, values), strict=True))

    def _sizes(self) -> Iterator[tuple[str, float]]:
        """Of terms that overflow, or else of the drift if there is one: the terms have different units."""
        has_drift = any(key.startswith("drift") for key in self.terms)
        for key in self.terms:
            size = float(np.max(np.nan_to_num(np.abs(self._at(key, self.point)), nan=np.inf, posinf=np.inf)))
            if size == np.inf or key.startswith("drift") or not has_drift:
                yield key, size

    def _poles_in_time(self, method: Method) -> Iterator[str]:
        """A drift that is infinite at a grid time, and finite within the step."""
        for key in (key for key in self.terms if key.startswith("drift") and method.scheme != usual_scheme()):
            times = self.point[TIME] + self.h * np.array([0, 0.5, 1])
            start, within, end = np.isfinite(self._at(key, self.point | {TIME: times}) + times)
            if within and not (start and end):
                yield (
                    f"{key} is not finite at the grid time {times[2 if start else 0]:.4g}, where the "
                    f"{method.scheme.name} scheme reads it. Use scheme=auto, which can read it "
                    "between grid times."
                )

    def _below_zero(self) -> Iterator[str]:
        """A state that noise took below 0, where a root has no value, and whose drift then carried it off."""
        start = probe_points(self.model)[0]
        for argument in self.clamped:
            for leaf in find("state", argument):
                if leaf.value not in self.model.bounds and self.point[leaf] < 0 <= start[leaf]:
                    drift, key = f"drift.{leaf.value}", f"model.bounds.{leaf.value}.low"
                    if (
                        self._at(drift, self.point | {leaf: np.float64(0)}) >= 0
                    ):  # so it can't pass 0 in truth
                        at_zero = [self._at(each, start | {leaf: np.float64(0)}) for each in self.terms]
                        low = 0 if all(np.isfinite(v).all() for v in at_zero) else BARELY * start[leaf]
                        yield (
                            f"{leaf.value} had reached {self.point[leaf]:.3g}. A step took it below 0, where "
                            "its equation no longer holds, and it didn't come back. The exact solution stays "
                            f"above 0, so say that: use {key}={float(f'{low:.1g}'):g}."
                        )

    def _at(self, key: str, point: Point) -> Any:
        return self._values(key, point)[self.terms[key]] if key in self.terms else 0.0

    def _ahead(self) -> Iterator[Point]:
        """Where a stage or a piece of the step may have been."""
        for drift, noise in ((1, 0), (2, 0), (1, 2), (1, -2), (1, 5), (1, -5)):
            moved = {}
            for name in self.model.states:
                spread = sum(
                    abs(self._at(f"diffusion.{name}.{w}", self.point)) for w in self.model.brownian_motions
                )
                with np.errstate(all="ignore"):  # these paths are about to overflow
                    change = drift * self.h * self._at(f"drift.{name}", self.point)
                    moved[state(name)] = self.point[state(name)] + (change + noise * self.h**0.5 * spread)
            yield self.point | moved | {TIME: self.point[TIME] + self.h}

    @np.errstate(all="ignore")
    def _is_pulled_back(self) -> bool:
        """Whether every mode decays, as in a stiff equation and unlike in an exploding one."""
        names, values = self.model.states, self._values(next(iter(self.terms)), self.point)
        values |= {node: values[state(node.value)] for node in find("delayed", *self.terms.values())}
        slopes = [[derivative(self.model.drift.get(i, ZERO), state(j)) for j in names] for i in names]
        rates = np.linalg.eigvals(
            np.nan_to_num([[float(evaluate(slope, values)) for slope in row] for row in slopes])
        )
        return bool(-rates.real.min() > 10 * max(rates.real.max(), 0))

    def _undefined(self, point: Point) -> Iterator[str]:
        for key, term in self.terms.items():
            values = self._values(key, point)
            for node in walk(term):
                if node.op in ("sqrt", "log", "pow", "div") and not np.isfinite(values[node]).all():
                    first, last = values[node.args[0]], values[node.args[-1]]
                    if node.op == "div" and np.any(last == 0) and np.isfinite(first).all():
                        below = self._text(node.args[1])
                        yield f"in {key}, {self._text(node)} divides by zero. Keep {below} away from 0."
                    elif node.op != "div" and np.any(
                        (first <= 0) & np.isfinite(first) & _has_no_value(node, first, values)
                    ):
                        floor = (
                            "0" if node.op == "sqrt" or (node.op == "pow" and np.all(last > 0)) else "1e-300"
                        )
                        guarded = quote(f"max({self.writer.write(node.args[0])}, {floor})", 200)
                        yield (
                            f"in {key}, {self._text(node)} has no value, since its argument reached "
                            f"{np.min(first):.3g}. If it stays positive in truth, write {guarded} for it."
                        )

    def _text(self, expression: Expr) -> str:
        return quote(self.writer.write(expression), 80)


def _has_no_value(node: Expr, argument: Any, values: Point) -> Any:
    """As against overflowing, which (−1e200)^3 does."""
    return np.isnan(values[node]) | ((argument == 0) & np.isinf(values[node]))
