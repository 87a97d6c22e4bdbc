"""One step as one formula: a scheme with its taming written in, for a given model.

In it every word reads the untamed coefficients, and the methods' parameters are settings of the run.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from functools import lru_cache

from rtes.errors import InputError
from rtes.expressions.graph import (
    OF_THE_STATE,
    ONE,
    OPERATIONS,
    Expr,
    call,
    evaluate,
    find,
    fold,
    number,
    parameter,
    substitute,
    walk,
)
from rtes.methods.load import most_trusted_builtin
from rtes.methods.method_file import MethodFile
from rtes.methods.words import READINGS, TERMS, ZETA, H, N, T, X
from rtes.model import growth
from rtes.model.equation import Model

_ARITHMETIC: dict[str, Callable[[Expr, Expr], Expr]] = {  # these drop a + 0 or a · 1
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
}


def settings_of(file: MethodFile) -> dict[Expr, float]:
    return {Expr("setting", value=f"{file.kind}.{name}"): value for name, value in file.values.items()}


def changes_nothing(taming: MethodFile, model: Model) -> bool:
    return not taming.splits and set(taming_formulas(taming, model).values()) <= {ONE, X}


def steps_to_events(scheme: MethodFile, model: Model) -> bool:
    """Whether steps end at each jump and switch. A model's events and varying rates leave no choice."""
    is_asked = scheme.jump_adapted and bool(model.jumps or model.switching)
    return is_asked or bool(model.events or list(model.absorptions())) or model.has_varying_rates


def taming_formulas(taming: MethodFile, model: Model) -> dict[str, Expr]:
    return {key: _simplified(taming, formula, model) for key, formula in taming.formulas.items()}


class StepFormula:
    def __init__(self, scheme: MethodFile, taming: MethodFile, model: Model) -> None:
        self.settings = settings_of(scheme) | settings_of(taming)
        self._taming = taming_formulas(taming, model)
        self.split = self._taming.get("split")  # the most that a piece times the stiffness may be
        self._terms = {"drift": list(model.drift.values())} | growth.noise_terms(model)
        self._terms["noise"] = self._terms.pop("diffusion")
        untamed = _simplified(scheme, scheme.formulas["next"], model)
        self._require_every_term(scheme, untamed, model)
        self._require_additive_noise(scheme, model)
        if scheme.is_implicit and find("coupling", *model.drift.values()):
            raise InputError(
                f"{model.origin}, drift: it reads other units, and the {scheme.name} scheme would have "
                "to solve "
                "for all of them at once. Use an explicit scheme, such as scheme=auto."
            )

        self.steps_to_events = steps_to_events(scheme, model)
        self.jump = X + self._tamed(Expr("jumps", T, X))  # for one jump, at its own time
        self.next = self._without_idle_times(self._tamed(untamed))
        # Divisors that say how far the method slows the motion. The largest of them counts.
        self.slowdowns = [self._without_idle_times(d) for d in self._slowdowns(untamed) if d is not ONE]

    def _require_every_term(self, scheme: MethodFile, formula: Expr, model: Model) -> None:
        moves = {node.op for node in walk(formula, stop=lambda node: node.op in ("norm", *READINGS))}
        for term in TERMS:
            if self._terms[term] and moves.isdisjoint([term, f"mean_{term}"]):
                missing = "h*drift(t, x)" if term == "drift" else f"{term}(t, x)"
                raise InputError(
                    f"{scheme.origin}, next: this scheme leaves out the {term} of {model.name}. "
                    f"Add `+ {missing}`, or choose another scheme."
                )

    def _require_additive_noise(self, scheme: MethodFile, model: Model) -> None:
        moving = [
            name
            for name, row in model.diffusion.items()
            if any(node.op in OF_THE_STATE for node in walk(*row.values()))
        ]
        if scheme.claims.get("additive") and moving:
            raise InputError(
                f"{model.origin}, diffusion.{moving[0]}: this depends on the state, and the {scheme.name} "
                f"scheme is for additive noise. Use scheme={most_trusted_builtin('scheme').name}."
            )

    def _tamed(self, formula: Expr) -> Expr:
        def tame(node: Expr, args: list[Expr]) -> Expr:
            node = Expr(node.op, *args, value=node.value)
            if node.op not in READINGS:
                return node
            time, _, *rest = args
            moved = Expr(node.op, time, self._taming_at(node, "point"), *rest)
            return moved / self._taming_at(node, READINGS[node.op])

        return fold(formula, tame)

    def _taming_at(self, reading: Expr, key: str) -> Expr:
        """One of the taming's formulas, at the time and the point of a reading."""
        formula = self._taming[key]
        if reading.op == "mean_drift":  # it is the mean that is tamed
            means = {node: Expr(reading.op, *node.args, reading.args[2]) for node in find("drift", formula)}
            formula = substitute(formula, means)
        return substitute(formula, {T: reading.args[0], X: reading.args[1]})

    def _without_idle_times(self, formula: Expr) -> Expr:
        """A coefficient that doesn't depend on the time needs no random time and no quadrature."""
        timeless = {term for term, entries in self._terms.items() if not find("time", *entries)}

        def rewrite(node: Expr, args: list[Expr]) -> Expr:
            if READINGS.get(node.op) in timeless and (node.op != "fitted_part" or "drift" in timeless):
                return Expr(node.op.removeprefix("mean_"), T, args[1])
            if (
                node.op == "div"
                and args[0].op == "add"
                and args[1] is number(2)
                and len(set(args[0].args)) == 1
            ):
                return args[0].args[0]  # the mean of two readings that have become one
            if node.op == "sub" and args[0].op == "add" and args[0].args[1] is args[1]:
                return args[0].args[0]
            return Expr(node.op, *args, value=node.value)

        return fold(formula, rewrite)

    def _slowdowns(self, untamed: Expr) -> Iterator[Expr]:
        yield from map(self._tamed, _own_divisors(untamed))
        readings = [node for node in walk(untamed) if node.op in READINGS and not find("unknown", node)]
        if not readings:
            return
        first = next((node for node in readings if READINGS[node.op] == "drift"), readings[0])
        time, point, *rest = map(self._tamed, first.args)
        first = Expr(first.op, time, point, *rest)
        yield self._taming_at(first, READINGS[first.op])

        drift = Expr("drift", time, point)
        if (moved := self._taming_at(first, "point")) is not point:
            yield _divisor_that_loses(drift - Expr("drift", time, moved), drift)
        if point is not X and not any(node.op in READINGS for node in walk(point)):  # a projection
            yield _divisor_that_loses(X - point, H * drift)


def _own_divisors(formula: Expr) -> Iterator[Expr]:
    """Those of the form 1 + … that a scheme puts under whole terms of its step."""
    for node in walk(formula, stop=lambda node: node.op not in ("add", "sub")):
        if node.op == "div" and {ONE, X} <= set(walk(node.args[1])):
            yield node.args[1]


def _divisor_that_loses(lost: Expr, whole: Expr) -> Expr:
    size = call("norm", lost)
    return call("where", size, 1 / call("max", 1 - size / call("norm", whole), 1e-9), 1)


def _simplified(file: MethodFile, formula: Expr, model: Model) -> Expr:
    return _arranged(file, formula, _zeta(file, model) if ZETA in walk(formula) else None)


@lru_cache(maxsize=256)
def _arranged(file: MethodFile, formula: Expr, zeta: float | None) -> Expr:
    """With ζ as a number, and arranged so that a formula as printed is as quick as one written for speed."""
    settings = settings_of(file)
    known = dict(zip(map(parameter, file.values), settings, strict=True))
    if zeta is not None:
        known[ZETA] = number(zeta)

    def is_fixed(root: Expr) -> bool:
        return all(n.op in OPERATIONS or n.op in ("number", "setting") or n in (H, N) for n in walk(root))

    def rewrite(node: Expr, args: list[Expr]) -> Expr:
        op = node.op
        if op in OPERATIONS and all(arg.op == "number" for arg in args):
            return number(evaluate(Expr(op, *args), {}))
        if op == "where" and args[0].op == "number":
            return args[1] if args[0].value else args[2]
        if op == "pow" and not is_fixed(args[0]):
            base, power = args
            if is_fixed(power) and not find("word", power):  # known powers are often a few products
                power = number(evaluate(power, settings))
            if base.op == "div" and base.args[0].op == "norm" and is_fixed(base.args[1]):
                return base.args[1] ** -power * base.args[0] ** power
            return base**power
        if op == "mul" and args[1].op == "mul" and is_fixed(args[0]) and is_fixed(args[1].args[0]):
            return (args[0] * args[1].args[0]) * args[1].args[1]
        return _ARITHMETIC[op](*args) if op in _ARITHMETIC else Expr(op, *args, value=node.value)

    return fold(formula, rewrite, known)


def _zeta(file: MethodFile, model: Model) -> float:
    if (zeta := growth.zeta(model)) is None:
        other = "taming=none" if file.kind == "taming" else "another scheme"
        raise InputError(
            f"{model.origin}: zeta: the `{file.name}` {file.kind} needs ζ, which can't be inferred here.\n"
            "State the power of |x| with which the drift's Lipschitz constant grows: `zeta: 2` for a\n"
            f"cubic drift, `zeta: 0` for linear growth. Or choose {other}."
        )
    return zeta
