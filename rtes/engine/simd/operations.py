"""What each operation of a program does to Values. As in Python, conditions and integers count as numbers."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from rtes.engine.code.program import Kind, Operation, Term
from rtes.engine.simd import elementary, rows, special, streams
from rtes.engine.simd.value import BITS, MASK, Memory, Value, multiply_add, where
from rtes.expressions.functions import FUNCTIONS

_AT_A_ROW: dict[str, Callable[..., Any]] = {
    "draw": streams.draw,
    "draw_in_step": streams.draw_in_step,
    "uniform_at": streams.uniform_at,
    **{each.__name__: each for each in (rows.clear, rows.solve)},
    **{each.__name__: each for each in (rows.gather_rows, rows.scatter_rows, rows.scatter_add)},
}
_AS_GIVEN: dict[str, Callable[..., Any]] = {
    "copy": lambda value: value,
    "load": Memory.load,
    "store": lambda memory, row, value: memory.store(row, value.number),
    "constant": rows.gather,
    "gather": rows.gather,
    "locate": rows.locate,
    "where": lambda condition, *values: where(condition, *_alike(*values)),
    "and": lambda a, b: a.truth & b.truth,
    "or": lambda a, b: a.truth | b.truth,
    "not": lambda a: ~a.truth,
}
_ON_MASKS = {"mul": operator.and_, "min": operator.and_, "max": operator.or_}  # a model's `and` and `or`
_ON_INTEGERS = {op: getattr(operator, op) for op in ("add", "sub", "mul", "lt", "le", "gt", "ge", "eq", "ne")}
_ON_REALS: dict[str, Callable[..., Any]] = _ON_INTEGERS | {
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": elementary.power,
}
_ON_REALS |= {
    f.__name__: f
    for f in (
        multiply_add,
        elementary.quotient,
        elementary.remainder,
        elementary.log_of_positive,
        rows.earliest,
    )
}

# The instructions of an operation, roughly: one or two for these, and dozens for any other.
SHORT = {
    *_ON_INTEGERS,
    *_AS_GIVEN,
    "div",
    "neg",
    "multiply_add",
    "abs",
    "sqrt",
    "floor",
    "ceil",
    "min",
    "max",
}
SHORT.remove("locate")
LONG_WEIGHT = 40


def weight(term: Term) -> int:
    if not isinstance(term, Operation):
        return 0
    return (1 if term.op in SHORT else LONG_WEIGHT) + sum(map(weight, term.operands))


def compute(term: Term, read: Callable[[Any], Any]) -> Any:
    """`read` gives the value of a name or a number."""
    if not isinstance(term, Operation):
        return read(term)
    op, operands = term.op, [compute(operand, read) for operand in term.operands]
    if op in _AS_GIVEN:
        return _AS_GIVEN[op](*operands)
    if op in _AT_A_ROW:
        return _AT_A_ROW[op](operands[0].from_row(operands[1].whole), *operands[2:])
    if op in _ON_MASKS and all(operand.kind == MASK for operand in operands):
        return _ON_MASKS[op](*operands)
    if op in _ON_INTEGERS and all(operand.kind == BITS for operand in operands):
        return _ON_INTEGERS[op](*operands)
    function = _ON_REALS.get(op) or (vars(elementary) | vars(special))[str(FUNCTIONS[op].vector)]
    return function(*(operand.number for operand in operands))


def converted(value: Value, kind: Kind | None) -> Value:
    match kind:
        case Kind.REALS:
            return value.number.spread()
        case Kind.FLAGS:
            return value.truth.spread()
        case Kind.REAL:
            return value.number
        case Kind.WHOLE:
            return value.whole
    return value


def _alike(a: Value, b: Value) -> tuple[Value, Value]:
    return (a, b) if a.kind == b.kind else (a.number, b.number)
