"""A kernel as plain data, and as the listing that names it in the cache. It holds no text of a user's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, TypeAlias


class Kind(StrEnum):
    REALS = "reals"  # a number for each lane
    FLAGS = "flags"  # a condition for each lane
    REAL = "real"  # one number for all lanes
    WHOLE = "whole"
    MEMORY = "memory"


class Name(NamedTuple):
    text: str
    kind: Kind | None = None  # None for a subexpression, which is set once, and read within its own loop


class Operation(NamedTuple):
    op: str
    operands: tuple[Term, ...]


Term: TypeAlias = Name | Operation | float | int

# `rows` are the kernel's own, and `noise` has the increments of `count` steps from step `first`.
# If not `eventful`, no path jumps in them. A kernel returns its `eventful`.
ROWS, NOISE, NUMBERS, TABLES, FRAME = (
    Name(n, Kind.MEMORY) for n in ["rows", "noise", "numbers", "tables", "frame"]
)
FIRST, COUNT, EVENTFUL = (Name(n, Kind.WHOLE) for n in ("first", "count", "eventful"))
ARGUMENTS = ROWS, NOISE, NUMBERS, TABLES, FRAME, FIRST, COUNT, EVENTFUL


class Assign(NamedTuple):
    target: Name | None  # None for an operation that only writes to memory
    value: Term


class Block(NamedTuple):
    """`if` or `while`. Its body runs on all lanes if the condition holds on any."""

    condition: Term
    body: Sequence[Statement]
    repeats: bool
    is_seldom: bool


class Heading(NamedTuple):
    title: str


Statement: TypeAlias = Assign | Block | Heading


@dataclass(frozen=True)
class Program:
    listing: str
    body: Sequence[Statement] = field(compare=False, repr=False)


def program(body: Sequence[Statement]) -> Program:
    return Program("\n".join(_lines(body, "")), body)


def terms_in(body: Sequence[Statement]) -> Iterator[Term]:
    for statement in body:
        if isinstance(statement, Assign):
            yield statement.value
        elif isinstance(statement, Block):
            yield from (statement.condition, *terms_in(statement.body))


def loop_depth(body: Sequence[Statement]) -> int:
    """On the usual path."""
    blocks = (block for block in body if isinstance(block, Block) and not block.is_seldom)
    return max((block.repeats + loop_depth(block.body) for block in blocks), default=0)


_SYMBOLS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "and", "or": "or"}
_SYMBOLS |= {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_FORMS = {
    "load": "{}[{}]",
    "constant": "c{1}",
    "neg": "-({})",
    "gather": "{}.number[{}]",
    "store": "{}[{}] = {}",
}


def _lines(body: Sequence[Statement], indent: str) -> Iterator[str]:
    for statement in body:
        match statement:
            case Assign(None, value):
                yield indent + _text(value)
            case Assign(Name(text, kind), value):
                yield f"{indent}{text}{f': {kind}' if kind else ''} = {_text(value)}"
            case Block(condition, inner, repeats, is_seldom):
                yield f"{indent}{'while' if repeats else 'if'} {'seldom ' * is_seldom}{_text(condition)}:"
                yield from _lines(inner, indent + "    ")
            case Heading(title):
                yield f"{indent}# {title}"


def _text(term: Term, is_operand: bool = False) -> str:
    if not isinstance(term, Operation):
        return term.text if isinstance(term, Name) else repr(term)
    if term.op in _SYMBOLS:
        text = f" {_SYMBOLS[term.op]} ".join([_text(operand, True) for operand in term.operands])
        return f"({text})" if is_operand else text
    texts = [_text(operand) for operand in term.operands]
    return _FORMS[term.op].format(*texts) if term.op in _FORMS else f"{term.op}({', '.join(texts)})"
