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
MEMORIES = [Name(text, Kind.MEMORY) for text in ("rows", "noise", "numbers", "tables")]
FRAME = Name("frame", Kind.MEMORY)  # scratch for lines that share their code
FIRST, COUNT, EVENTFUL = (Name(n, Kind.WHOLE) for n in ("first", "count", "eventful"))
ARGUMENTS = *MEMORIES, FRAME, FIRST, COUNT, EVENTFUL
NEXT_DRAW = "next_a", "next_b", "next_c", "next_uniform"  # operations on a stream that is held in variables


class Assign(NamedTuple):
    target: Name | None  # None for an operation that only writes to memory
    value: Term


class Block(NamedTuple):
    """`if` or `while`. Its body runs on all lanes if the condition holds on any."""

    condition: Term
    body: Body
    repeats: bool
    is_seldom: bool


class Heading(NamedTuple):
    title: str


Body: TypeAlias = Sequence[Assign | Block | Heading]


@dataclass(frozen=True)
class Program:
    listing: str
    body: Body = field(compare=False, repr=False)


def terms_in(body: Body) -> Iterator[Term]:
    for statement in body:
        if isinstance(statement, Assign):
            yield statement.value
        elif isinstance(statement, Block):
            yield from (statement.condition, *terms_in(statement.body))


def blocks_in(body: Body) -> list[Block]:
    return [statement for statement in body if isinstance(statement, Block)]


def loop_depth(body: Body) -> int:
    """On the usual path."""
    return max((b.repeats + loop_depth(b.body) for b in blocks_in(body) if not b.is_seldom), default=0)


_SYMBOLS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "and", "or": "or"}
_SYMBOLS |= {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_FORMS = {"constant": "c{1}", "neg": "-({})"}
_FORMS |= {"load": "{}[{}]", "store": "{}[{}] = {}", "gather": "{}.number[{}]"}


def listed(body: Body, indent: str = "") -> Iterator[str]:
    for statement in body:
        match statement:
            case Assign(None, value):
                yield indent + _text(value)
            case Assign(Name(text, kind), value):
                yield f"{indent}{text}{f': {kind}' if kind else ''} = {_text(value)}"
            case Block(condition, inner, repeats, is_seldom):
                yield f"{indent}{'while' if repeats else 'if'} {'seldom ' * is_seldom}{_text(condition)}:"
                yield from listed(inner, indent + "    ")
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
