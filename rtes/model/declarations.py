"""The names that a model declares, checked for clashes and resolved in whatever order they were written."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from rtes.expressions.entry import Entry
from rtes.expressions.graph import Expr, parameter
from rtes.expressions.parser import RESERVED
from rtes.expressions.terms import BROKEN, DEFINITION, PARAMETERS, REGIME_VALUE, Term, combine, constant
from rtes.files.mistakes import dotted
from rtes.model.distributions import Distribution
from rtes.model.law_reader import LawReader

RESULT_COLUMNS = ("run", "t", "regime", "quantity")


def _without_units(name: str, entry: Entry, term: Term | None) -> bool:
    if is_table := isinstance(entry.value, dict) and "file" in entry.value:
        entry.fail("a table gives each unit its value. Add `units`, or for values in time use `signals`.")
    return is_table


@dataclass
class Declarations:
    laws: LawReader
    regimes: int | None  # 0 without switching; None if the generator is unreadable
    entries: dict[str, Entry] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    needs: dict[str, list[str]] = field(default_factory=dict)  # the names that each one's value mentions
    parameters: dict[str, float] = field(default_factory=dict)
    random_parameters: dict[str, Expr | Distribution] = field(default_factory=dict)
    definitions: dict[str, Expr] = field(default_factory=dict)
    # A network's: for names of further roles, and for a parameter that may have a number for each unit.
    resolvers: dict[str, Callable[[str, Entry], None]] = field(default_factory=dict)
    per_unit: Callable[[str, Entry, Term | None], bool] = _without_units

    def declare_first(
        self, name: str, entry: Entry, sources: Iterable[Entry], resolver: Callable[[str, Entry], None]
    ) -> None:
        """A name that is resolved as soon as those are that its `sources` mention."""
        self.entries[name], self.roles[name], self.resolvers["size"] = entry, "size", resolver
        self.needs[name] = [each for source in sources for each in source.mentions()]

    def declare(self, role: str, entries: dict[str, Entry]) -> None:
        for name, entry in entries.items():
            if name in self.entries:
                entry.fail(f"`{name}` is already declared as `{dotted(self.entries[name].key)}`. Rename one.")
                continue
            if name == "t":
                entry.fail("`t` is the time, which rtes provides. Choose another name.")
            elif name == "regime" and self.regimes != 0:
                entry.fail("`regime` is the number of the current regime. Choose another name.")
            elif role == "state" and name in RESULT_COLUMNS:
                entry.fail(
                    f"`{name}` is a column of the results, so a state can't take that name. Rename it."
                )
            elif role == "state" and name in RESERVED:
                entry.fail(f"`{name}` is a function, so a state can't take that name. Rename it.")
            self.entries[name], self.roles[name] = entry, role

    def resolve(self) -> None:
        scope = self.laws.scope
        if self.regimes != 0:
            numbers = (constant(i + 1.0) for i in range(self.regimes or 1))
            scope.terms["regime"] = combine("by_regime", *numbers)
        for name, role in self.roles.items():
            if role == "state":
                scope.add_state(name)
            elif role == "signal":
                scope.add_signal(name)
            else:
                scope.terms[name] = BROKEN
                self.needs.setdefault(name, list(dict.fromkeys(self.entries[name].mentions())))
        for name in self._in_order():
            entry = self.entries[name]
            if resolver := (self.resolvers | {"parameter": self._parameter}).get(self.roles[name]):
                resolver(name, entry)
                continue
            is_definition = self.roles[name] == "definition"
            scope.terms[name] = entry.term(scope, DEFINITION) if is_definition else self._by_regime(entry)
            self.definitions[name] = scope.terms[name].expr

    def reached(self, names: Iterable[str], through_parameters: bool = True) -> set[str]:
        """These names, and all that their values rest on."""
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                if through_parameters or self.roles.get(name) != "parameter":
                    waiting.extend(self.needs.get(name, ()))
        return found

    def resting_on(self, name: str) -> set[str]:
        """This name, and all whose values rest on it."""
        found = {name}
        for other in self._in_order():
            if not found.isdisjoint(self.needs[other]):
                found.add(other)
        return found

    def _in_order(self) -> Iterator[str]:
        """The file's order, but with each name after those that it needs."""
        done: set[str] = set()
        for root in self.needs:
            trail = {} if root in done else {root: iter(self.needs[root])}
            while trail:
                name = next(reversed(trail))
                need = next(trail[name], None)
                if need is None:
                    del trail[name]
                    done.add(name)
                    yield name
                elif need in trail:
                    self._tell_cycle([*list(trail)[list(trail).index(need) :], need])
                elif need in self.needs and need not in done:
                    trail[need] = iter(self.needs[need])

    def _tell_cycle(self, cycle: list[str]) -> None:
        shown = " → ".join(cycle if len(cycle) < 10 else [*cycle[:4], "…", *cycle[-4:]])
        self.entries[cycle[0]].fail(f"`{cycle[0]}` is defined by itself: {shown}. Break the circle.")

    def _parameter(self, name: str, entry: Entry) -> None:
        scope = self.laws.scope
        law: Expr | Distribution | None
        if isinstance(entry.value, dict | list) and self.per_unit(name, entry, None):
            return
        if isinstance(entry.value, dict):
            law = self.laws.distribution(entry)
        else:
            term = entry.term(scope, PARAMETERS)
            if term.value is not None:
                self.parameters[name] = term.value
                self.laws.values[parameter(name)] = np.float64(term.value)
                scope.add_parameter(name, term.value)
                return
            if self.per_unit(name, entry, term):
                return
            law = None if term.broken else term.expr
        if law is None or (drawn := self.laws.draw(entry, law)) is None:
            return
        if name in RESULT_COLUMNS:
            entry.fail(f"`{name}` is a column of the results, so a random parameter can't take that name.")
        self.random_parameters[name] = law
        self.laws.values[parameter(name)] = drawn
        scope.add_parameter(name, None)

    def _by_regime(self, entry: Entry) -> Term:
        items = entry.items("[0, 0.5]")
        terms = [item.term(self.laws.scope, REGIME_VALUE) for item in items or ()]
        if items is None or not self.regimes:
            return BROKEN
        if len(terms) != self.regimes:
            entry.fail(f"give one value for each of the {self.regimes} regimes; this list has {len(terms)}.")
            return BROKEN
        return combine("by_regime", *terms)
