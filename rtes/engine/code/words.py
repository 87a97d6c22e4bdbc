"""What a kernel's expressions may hold besides a model's operations."""

import operator
from dataclasses import dataclass
from functools import partial, reduce

from rtes.engine.code import program
from rtes.expressions.graph import ONE, ZERO, Expr, as_expr, call, fold


def variable(name: program.Name) -> Expr:
    return Expr("variable", value=name)


def setting(name: str) -> Expr:
    """A number that is fixed for a run, like a parameter, but comes from rtes."""
    return Expr("setting", value=name)


def whole(index: Expr | int) -> Expr:
    """The same expression with integers for its numbers, so that counters stay integers in it."""

    def convert(node: Expr, args: list[Expr]) -> Expr:
        is_number = node.op == "number"
        return Expr("whole", value=int(node.value)) if is_number else Expr(node.op, *args, value=node.value)

    return fold(as_expr(index), convert)


@dataclass(frozen=True)
class Memory:
    """Like a variable, it is read when the statement that mentions it runs."""

    address: Expr

    def __getitem__(self, row: Expr | int) -> Expr:
        return self.at("load", row)

    def number(self, index: Expr) -> Expr:
        """Each lane may have its own index."""
        return call("gather", self.address, index)

    def at(self, op: str, row: Expr | int, *operands: Expr) -> Expr:
        """One of the operations on memory in `simd/operations.py`, at this row."""
        return call(op, self.address, whole(row), *operands)


ROWS, NOISE, NUMBERS, TABLES = (Memory(variable(name)) for name in program.MEMORIES)
FIRST, COUNT, EVENTFUL = map(variable, (program.FIRST, program.COUNT, program.EVENTFUL))
STEPS = setting("steps")


def fused(a: Expr, b: Expr, c: Expr) -> Expr:
    """a·b + c in one instruction. Only for rtes's own formulas: a model's are computed as written."""
    return Expr("multiply_add", a, b, c) if {a, b}.isdisjoint((ZERO, ONE)) and c is not ZERO else a * b + c


def largest(*values: Expr | float) -> Expr:
    return reduce(partial(call, "max"), map(as_expr, values))


def smallest(*values: Expr | float) -> Expr:
    return reduce(partial(call, "min"), map(as_expr, values))


def any_of(*conditions: Expr) -> Expr:
    return reduce(operator.or_, conditions, ZERO)
