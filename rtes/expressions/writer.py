"""An expression in a notation, with no more brackets than its meaning needs."""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from rtes.expressions.graph import TIME, ZERO, Expr, fold
from rtes.expressions.notation import Text


class Binding(IntEnum):
    COMPARISON, SUM, PRODUCT, POWER, ATOM = range(5)


class Formula(NamedTuple):
    text: str
    binding: Binding = Binding.ATOM
    signed: bool = False  # it starts with a minus


_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_LETTERS = {"time": "t", "mark": "z", "regime": "regime", "unit": "i", "partner": "j"}


class Writer:
    def __init__(
        self, notation: Text, definitions: Mapping[str, Expr], written: Mapping[Expr, Expr] | None = None
    ) -> None:
        """An expression that is among the `written` is shown as that."""
        self.notation, self._written = notation, written or {}
        # A definition that is only a number or another name is written out: `a: 2` doesn't name every 2.
        self._named = {
            expr: Formula(notation.name(name))
            for name, expr in reversed(list(definitions.items()))
            if expr.args
        }

    def write(self, expr: Expr, at_least: Binding = Binding.COMPARISON) -> str:
        return self._operand(self.formula(expr), at_least, leading=True)

    def formula(self, expr: Expr) -> Formula:
        return fold(self._written.get(expr, expr), self._combine, self._named)

    def define(self, expr: Expr) -> str:
        """A definition's right-hand side, in the other definitions."""
        return self._combine(expr, [self.formula(arg) for arg in expr.args]).text

    def _operand(self, formula: Formula, at_least: int, leading: bool = False) -> str:
        bare = formula.binding >= at_least and (leading or not formula.signed)
        return formula.text if bare else self.notation.brackets(formula.text)

    def _combine(self, node: Expr, args: list[Formula]) -> Formula:
        n, op = self.notation, node.op
        if op == "number":
            return self._number(node.value)
        if op in _LETTERS:
            return Formula(n.symbol(_LETTERS[op]))
        if op in ("state", "parameter", "brownian", "word", "unknown"):
            return Formula(n.name(node.value))
        if op == "solve":
            return args[0]
        if op == "signal":
            bare = node.args[0] is TIME and not n.stacks
            return Formula(n.name(node.value) + ("" if bare else n.brackets(args[0].text)))
        if op == "delayed":
            time = n.row(n.symbol("t"), n.operator("-"), self._operand(args[0], Binding.PRODUCT))
            return Formula(n.name(node.value) + n.brackets(time))
        if op in ("initial", "jump_sum"):
            return Formula(n.function(op, n.name(node.value), *(arg.text for arg in args)))
        if op == "column":
            return Formula(n.name(node.value.name))
        if op == "coupling":
            return self.formula(node.value.written)
        if op == "entry":
            return Formula(n.name(node.value) + n.vector([arg.text for arg in args]))
        if op == "at":
            time = n.row(n.symbol("t"), n.operator("-"), self._operand(args[2], Binding.PRODUCT))
            lag = "" if node.args[2] is ZERO else n.brackets(time)
            return Formula(self._operand(args[0], Binding.ATOM) + n.vector([args[1].text]) + lag)
        if op == "by_regime":
            return Formula(n.vector([arg.text for arg in args]))
        if op == "neg":
            # In text -a*b reads as (-a)*b, which is the same number.
            return Formula(n.negative(self._operand(args[0], Binding.PRODUCT)), Binding.PRODUCT, True)
        if op in ("add", "sub", "mul", "div", "pow", *_COMPARISONS):
            return self._binary(op, *args)
        return Formula(n.function(op, *(arg.text for arg in args)))

    def _number(self, value: float) -> Formula:
        n, size = self.notation, abs(value)
        if size == math.pi:
            text, binding = n.symbol("π" if n.stacks else "pi"), Binding.ATOM
        else:
            text = n.number(size)
            binding = Binding.PRODUCT if "×" in text else Binding.ATOM
        return Formula(n.negative(text), Binding.PRODUCT, True) if value < 0 else Formula(text, binding)

    def _binary(self, op: str, left: Formula, right: Formula) -> Formula:
        n = self.notation
        if op == "pow":
            exponent = right.text if n.stacks else self._operand(right, Binding.ATOM)
            return Formula(n.power(self._operand(left, Binding.ATOM), exponent), Binding.POWER)
        if op == "div" and n.stacks:
            return Formula(n.fraction(left.text, right.text), Binding.POWER)
        if op in _COMPARISONS:
            sides = [self._operand(side, Binding.SUM, leading=True) for side in (left, right)]
            return Formula(
                n.row(sides[0], n.operator(_COMPARISONS[op]), sides[1]), Binding.COMPARISON, left.signed
            )
        binding = Binding.SUM if op in ("add", "sub") else Binding.PRODUCT
        first, second = self._operand(left, binding, leading=True), self._operand(right, binding + 1)
        if binding is Binding.SUM:
            text = n.row(first, n.operator("+" if op == "add" else "-"), second)
        else:
            text = n.product(first, second) if op == "mul" else n.fraction(first, second)
        return Formula(text, binding, left.signed and left.binding >= binding)
