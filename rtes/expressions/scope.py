"""What the names in an expression stand for."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from rtes.expressions.graph import Expr, parameter
from rtes.expressions.terms import Context, Term, combine, constant

_TIME = combine("time")
_ALWAYS = {"t": _TIME, "z": combine("mark"), "pi": constant(math.pi), "π": constant(math.pi)}


@dataclass(frozen=True)
class Word:
    """A function that only some files have, such as a method's `drift(t, x)`."""

    usage: str
    arguments: tuple[Context, ...]
    depends: str  # what its value depends on, whatever the arguments do


@dataclass
class Scope:
    states: Collection[str] = ()
    brownian_motions: Collection[str] = ()
    sources: dict[str, bool] = field(default_factory=dict)  # whether each is compound Poisson
    terms: dict[str, Term] = field(default_factory=dict)  # the model's own names, which hide the others
    words: dict[str, Word] = field(default_factory=dict)
    events: Collection[str] = ()  # which a quantity may count
    remedies: dict[str, str] = field(default_factory=dict)  # for names that people write out of habit
    # A network has these. What it has read is `lowered` to the form in which it is computed.
    indices: dict[str, Term] = field(default_factory=dict)
    matrices: Collection[str] = ()
    lowered: Callable[[Expr], Expr] | None = None

    def find(self, name: str) -> Term | None:
        if name in self.terms:
            return self.terms[name]
        if name in self.brownian_motions and name not in _ALWAYS:
            return combine("brownian", name=name)
        return _ALWAYS.get(name) or self.indices.get(name)

    def names(self) -> list[str]:
        return [*self.brownian_motions, "t", "pi", *self.terms]

    def add_state(self, name: str) -> None:
        self.terms[name] = combine("state", name=name)

    def add_signal(self, name: str) -> None:
        self.terms[name] = combine("signal", _TIME, name=name)

    def add_parameter(self, name: str, value: float | None) -> None:
        """A value of None stands for a random parameter."""
        self.terms[name] = Term(parameter(name), frozenset(["random"] if value is None else []), value)
