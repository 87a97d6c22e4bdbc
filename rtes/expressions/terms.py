"""What is known of an expression as it is read: what it depends on, its size, and any constant value."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtes.expressions.functions import FUNCTIONS
from rtes.expressions.graph import OPERATIONS, PATH_QUANTITIES, TIME, ZERO, Expr, number, walk
from rtes.files.mistakes import Span

# What a term can depend on, besides numbers and fixed parameters, and how messages say it.
DEPENDENCIES = {
    "state": "the state",
    "delayed": "a delayed state",
    "mark": "the mark z of a jump",
    "time": "the time t",
    "regime": "the regime",
    "signal": "a signal",
    "random": "a random parameter",
    "unit": "the unit",
    "partner": "the other unit j",
    "brownian": "a Brownian motion",
    "initial": "initial(…)",
    "jump_sum": "jump_sum(…)",
    "integral": "integral(…)",
    "path": "a quantity along the path",
    "matrix": "a matrix",
    "setting": "a method's parameter",
}
_DEPENDENCY_OF = {op: op for op in DEPENDENCIES} | {"by_regime": "regime"}
_DEPENDENCY_OF |= dict.fromkeys(["column", "entry", "at", "sum", "mean"], "unit")
_DEPENDENCY_OF |= dict.fromkeys(PATH_QUANTITIES, "path")


class Term(NamedTuple):
    expr: Expr
    depends: frozenset[str] = frozenset()
    value: float | None = None  # where it is a constant
    size: int = 1  # nodes, with shared ones counted at each use
    fault: tuple[str, Span] | None = None  # of a constant inside; held back, as `where` may yet discard it
    broken: bool = False  # it rests on a mistake that has been told


BROKEN = Term(number(math.nan), broken=True)


def constant(value: float) -> Term:
    return Term(number(value), value=value)


def combine(op: str, *args: Term, name: Hashable = None, span: Span = (0, 0)) -> Term:
    """The term for a node, given those of its operands."""
    if any(arg.broken for arg in args):
        return BROKEN
    expr = Expr(op, *(arg.expr for arg in args), value=name)
    depends = frozenset([_DEPENDENCY_OF[op]] if op in _DEPENDENCY_OF else [])
    if op not in ("signal", "jump_sum"):  # these use up their t and z
        depends = depends.union(*(arg.depends for arg in args))
    elif args:
        depends |= args[0].depends & {"random", "unit"}
    if op in ("sum", "mean"):
        depends -= {"partner"}
    size = 1 + sum(arg.size for arg in args)
    if op == "where" and args[0].value is not None:
        chosen = args[1] if args[0].value else args[2]
        return Term(expr, depends, None if depends else chosen.value, size, chosen.fault)
    value, fault = None, next((arg.fault for arg in args if arg.fault), None)
    if fault is None and op in ("div", "mod") and args[1].value == 0:
        fault = "this divides by zero", span
    if fault is None and not depends:
        with np.errstate(all="ignore"):
            value = float(OPERATIONS[op](*(arg.value for arg in args)))
        if not math.isfinite(value):
            fault = _why_not_finite(op, value, args), span
            value = None
    return Term(expr, depends, value, size, fault)


def _why_not_finite(op: str, value: float, args: tuple[Term, ...]) -> str:
    if op == "pow" and args[0].value == 0:
        return "this divides by zero"
    at_pole = op in FUNCTIONS and abs(args[0].value or 0) <= 1  # as no function overflows so near 0
    if at_pole or math.isnan(value):
        what = (FUNCTIONS[op].in_words or op) if op in FUNCTIONS else "fractional power"
        return f"this takes the {what} of {args[0].value:g}, which has no finite real value"
    return "this overflows: no number can pass 1.8e308"


def delay_in(time: Expr) -> Expr | None:
    """The d for which `time` is t − d, if it is a sum with one t among its terms."""
    moving = {TIME}
    for node in walk(time):
        if not moving.isdisjoint(node.args):
            moving.add(node)
    steps = []
    while time is not TIME:
        if time.op not in ("add", "sub"):
            return None
        left, right = time.args[::-1] if time.op == "add" and time.args[1] in moving else time.args
        if right in moving:
            return None
        steps.append((time.op, right))
        time = left
    delay = ZERO
    for op, amount in reversed(steps):
        delay = delay + amount if op == "sub" else delay - amount
    return delay


@dataclass(frozen=True)
class Context:
    """A place for an expression, and what it may depend on there."""

    rule: str
    allowed: frozenset[str]

    def first_banned(self, term: Term) -> str | None:
        return next((kind for kind in DEPENDENCIES if kind in term.depends - self.allowed), None)


def context(rule: str, allowed: str = "") -> Context:
    """What is drawn for each path may differ by unit too."""
    return Context(rule, frozenset(allowed.replace("random", "random unit").split()))


_MOTION = "state delayed time regime signal random"
_NOISE = "time signal random brownian initial jump_sum"
_NOW = "state time regime signal random"

INDEX = context("An index can hold i, j, numbers and fixed parameters.", "unit partner")
FIXED = context("Only numbers and fixed parameters can stand here.")
PARAMETERS = context("Only numbers and parameters can stand here.", "random")
COEFFICIENT = context("A drift or a diffusion can't use that.", _MOTION)
JUMP_SIZE = context("A jump's size can't use that.", f"{_MOTION} mark")
RATE = context("A rate can't use that.", _MOTION)
EVENT = context("An event can't use that.", _MOTION)
REGIME_VALUE = context("A switching value can't use that.", f"{_MOTION} mark")
DEFINITION = context("That belongs in study.quantity.", f"{_MOTION} {_NOISE} mark integral partner")
HISTORY = context("A history can use only t and parameters.", "time random")
EXACT = context(
    "A closed form uses t, parameters and the noise; `initial(x)` is the start.", f"{_NOISE} integral"
)
INTEGRAND = context("An integral can hold t, parameters, signals, the noise and `initial`.", _NOISE)
SUMMAND = context("The terms of a jump_sum can use only z and parameters.", "mark random")
QUANTITY = context("A quantity uses the state, t, parameters, signals and the regime.", f"{_NOW} path")
ALONG_PATH = context("A quantity along the path uses the current state, and can't be nested.", _NOW)
