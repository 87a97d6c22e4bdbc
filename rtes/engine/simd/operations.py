"""What each operation of a program does to Values. As in Python, conditions and integers count as numbers."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from rtes.engine.code.program import NEXT_DRAW, Kind, Operation, Term
from rtes.engine.simd import elementary, rows, special, streams
from rtes.engine.simd.value import BITS, MASK, Memory, Value, where
from rtes.expressions.functions import FUNCTIONS
from rtes.expressions.graph import COMPARISONS

_AT_A_ROW = vars(streams) | vars(rows)  # these take the memory from a row on, and go by their own names
_AS_GIVEN: dict[str, Callable[..., Any]] = {
    "copy": lambda value: value,
    "load": Memory.load,
    "store": lambda memory, row, value: memory.store(row, value.number),
    "constant": Memory.constant,
    "gather": rows.gather,
    "gather_near": rows.gather_near,
    "row_at": rows.row_at,
    "whole_part": lambda value: value.whole,
    "bits_and": operator.and_,
    "locate": rows.locate,
    "where": lambda test, a, b: where(test, a, b) if a.kind == b.kind else where(test, a.number, b.number),
    **{op: partial(streams.after_draw, part) for part, op in enumerate(NEXT_DRAW)},
    "and": lambda a, b: a.truth & b.truth,
    "or": lambda a, b: a.truth | b.truth,
    "not": lambda a: ~a.truth,
}
_ON_MASKS = {"mul": operator.and_, "min": operator.and_, "max": operator.or_}  # a model's `and` and `or`
_ON_INTEGERS = {op: getattr(operator, op) for op in ("add", "sub", "mul", *COMPARISONS)}
_ON_REALS = vars(elementary) | vars(special) | _ON_INTEGERS | {"earliest": rows.earliest}
_ON_REALS |= {"div": operator.truediv, "neg": operator.neg, "pow": elementary.power}

# What each costs LLVM, in simple instructions. A function takes some dozens, and going lane by lane far more.
FUNCTION_WEIGHT = 40
_WEIGHTS = dict.fromkeys([*_ON_INTEGERS, *_AS_GIVEN, "div", "neg", "multiply_add", "abs", "min", "max"], 1)
_WEIGHTS |= dict.fromkeys(["sqrt", "floor", "ceil", "sign", "quotient", "remainder"], 2)
_WEIGHTS |= dict.fromkeys(
    ["gather", "gather_near", "locate", "gather_rows", "scatter_rows", "scatter_add"], 160
)


def weight(term: Term) -> int:
    if not isinstance(term, Operation):
        return 0
    return _WEIGHTS.get(term.op, FUNCTION_WEIGHT) + sum(map(weight, term.operands))


def compute(term: Term, read: Callable[[Any], Any]) -> Any:
    """`read` gives the value of a name or a number."""
    if not isinstance(term, Operation):
        return read(term)
    op, operands = term.op, [compute(operand, read) for operand in term.operands]
    if op in _AS_GIVEN:
        return _AS_GIVEN[op](*operands)
    if isinstance(operands[0], Memory):
        return _AT_A_ROW[op](operands[0].from_row(operands[1].whole), *operands[2:])
    if op in _ON_MASKS and all(operand.kind == MASK for operand in operands):
        return _ON_MASKS[op](*operands)
    if op in _ON_INTEGERS and all(operand.kind == BITS for operand in operands):
        return _ON_INTEGERS[op](*operands)
    function = _ON_REALS[str(FUNCTIONS[op].vector) if op in FUNCTIONS else op]
    return function(*(operand.number for operand in operands))


def converted(value: Value, kind: Kind | None) -> Value:
    if kind in (Kind.REALS, Kind.FLAGS):
        return (value.number if kind is Kind.REALS else value.truth).spread()
    return value.number if kind is Kind.REAL else value.whole if kind is Kind.WHOLE else value
