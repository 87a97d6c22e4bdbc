"""Statements as a flat list of lines, each of which is a *shape*, and the names and numbers that fill it."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from rtes.engine.code.program import Assign, Block, Body, Name, Operation, Term


class Line(NamedTuple):
    target: Name | None
    shape: Term  # with 0 for each leaf
    leaves: list[Any]
    jump: int = 0  # by so many lines, unless the value holds on some lane


def shape_of(term: Term, leaves: list[Any]) -> Term:
    """Appends what it takes out to `leaves`."""
    if isinstance(term, Operation):
        return Operation(term.op, tuple([shape_of(operand, leaves) for operand in term.operands]))
    leaves.append(term)
    return 0


def flat(body: Body, shapes: Collection[Term]) -> list[Line]:
    """A term whose shape isn't among these takes a line for each operation."""
    lines: list[Line] = []
    for statement in body:
        if isinstance(statement, Assign):
            lines += _lines(statement.target, statement.value, shapes)
        elif isinstance(statement, Block):
            test, inner = list(_lines(None, statement.condition, shapes)), flat(statement.body, shapes)
            if statement.repeats:
                inner.append(Line(None, 0, [0], -len(inner) - len(test)))
            lines += [*test[:-1], test[-1]._replace(jump=len(inner) + 1), *inner]
    return lines


def _lines(target: Name | None, term: Term, shapes: Collection[Term]) -> Iterator[Line]:
    leaves: list[Any] = []
    if (shape := shape_of(term, leaves)) in shapes or not isinstance(term, Operation):
        yield Line(target, shape, leaves)
    else:
        yield from _one_by_one(target, term)


def _one_by_one(target: Name | None, term: Operation) -> Iterator[Line]:
    leaves = [Name(f"part {id(each)}") if isinstance(each, Operation) else each for each in term.operands]
    for leaf, operand in zip(leaves, term.operands, strict=True):
        if isinstance(operand, Operation) and isinstance(leaf, Name):
            yield from _one_by_one(leaf, operand)
    yield Line(target, Operation(term.op, (0,) * len(leaves)), leaves)
