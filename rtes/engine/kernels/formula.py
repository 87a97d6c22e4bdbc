"""A method's formula over one interval of time, as expressions for each state."""

from collections import Counter
from typing import Any

import numpy as np

from rtes.engine.code.words import STEPS, fused
from rtes.engine.kernels import newton
from rtes.engine.kernels.coefficients import Coefficients, Interval
from rtes.engine.kernels.sums import Part, Sum
from rtes.engine.kernels.track import Track
from rtes.expressions.graph import ONE, ZERO, Expr, evaluate, find, walk
from rtes.methods.step import StepFormula
from rtes.methods.words import PHI, READINGS, H, N, T, X

# An Expr for one number. Otherwise an array with a row for each state, and one column unless it is σ.
Value = Any


class FormulaWriter:
    def __init__(self, track: Track, formula: StepFormula, interval: Interval) -> None:
        self.track, self.formula, self.interval = track, formula, interval
        self.states = list(track.states.values())
        self.values: dict[Expr, Value] = {X: _column(self.states), N: STEPS}
        self.values |= {T: interval.time, H: interval.length, PHI: interval.fraction}
        self.drift_time: Expr | None = None  # the first at which the drift is read
        self.uses = Counter(arg for node in walk(formula.next) for arg in node.args)

    def ends(self) -> dict[str, Expr]:
        """The states at the end of the interval."""
        ends = zip(self.states, self._vector(self._value(self.formula.next)), strict=True)
        # A formula that doesn't start from x, such as tanh(x), could bring a diverged path back unseen.
        guarded = [end if Part(x) in end.parts else end.plus(Sum.of(x - x)) for x, end in ends]
        return dict(zip(self.track.states, map(self._total, guarded), strict=True))

    def components(self, root: Expr) -> list[Expr]:
        return [self._total(each) for each in self._vector(self._value(root))]

    def _total(self, value: Sum | Expr) -> Expr:
        return value.total() if isinstance(value, Sum) else value

    def _vector(self, value: Value) -> list[Sum]:
        return [Sum.of(entry) for entry in np.broadcast_to(value, (len(self.states), 1)).flat]

    def _value(self, root: Expr) -> Value:
        for node in walk(root, stop=self.values.__contains__):
            if node not in self.values:
                value = self._compute(node, [self.values[arg] for arg in node.args])
                # What is used twice is added up once.
                self.values[node] = np.frompyfunc(self._total, 1, 1)(value) if self.uses[node] > 1 else value
        return self.values[root]

    def _compute(self, node: Expr, args: list[Value]) -> Value:
        op = node.op
        if op in READINGS:
            return self._reading(node, *args)
        if op == "unknown":
            return _column([self.track.code.reals("y", x) for x in self.states])
        if op == "solve":
            unknowns = self.values[Expr("unknown", value=node.value)]
            newton.solve(self.track, list(unknowns.flat), self._vector(args[0]))
            return unknowns
        if op == "norm":
            entries = [self._total(entry) for entry in np.ravel(args[0])]
            return abs(entries[0]) if len(entries) == 1 else sum((e * e for e in entries), ZERO) ** 0.5
        if op == "pow" and node.args[0].op == "norm" and args[0].op == "pow" and isinstance(args[1], Expr):
            return args[0].args[0] ** (args[1] / 2)  # spares the square root
        if all(isinstance(arg, Expr) for arg in args):
            # As in t + phi·h and in most divisors, for which each step waits. Constants stay computable.
            if op == "add" and args[1].op == "mul" and find("variable", args[1]):
                return fused(args[1].args[0], args[1].args[1], args[0])
            return Expr(op, *args, value=node.value)
        return np.frompyfunc(lambda *entries: self._on_components(op, *entries), len(args), 1)(*args)

    def _on_components(self, op: str, *entries: Sum | Expr) -> Sum | Expr:
        first, last = Sum.of(entries[0]), Sum.of(entries[-1])
        match op:
            case "add":
                return first.plus(last)
            case "sub":
                return first.plus(last.times(-ONE))
            case "mul" if isinstance(entries[0], Expr):
                return last.times(entries[0])
            case "mul":
                return first.times(self._total(last))
            case "div":
                return first.over(self._total(last))
        return Expr(op, *map(self._total, entries))

    def _reading(self, node: Expr, time: Expr, point: Value, *nodes: Expr) -> Value:
        self.drift_time = self.drift_time or (time if node.op == "drift" else None)
        at = Coefficients(self.track, self.interval, node, time, list(map(self._total, self._vector(point))))
        match node.op:
            case "diffusion":
                return np.array(at.diffusion(), object).reshape(len(self.states), -1)
            case "mean_drift":
                return _column(at.mean_drift(int(evaluate(nodes[0], self.formula.settings))))
            case "jumps":
                return _column(at.jumps(node))
        return _column(getattr(at, node.op)())


def _column(entries: list[Sum] | list[Expr]) -> Value:
    return np.array(entries, object).reshape(-1, 1)
