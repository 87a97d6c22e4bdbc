"""A value in a model together with its place, read in the shape that the schema expects there."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from rtes.errors import nearest, suggestion
from rtes.expressions.parser import names_in, parse
from rtes.expressions.scope import Scope
from rtes.expressions.terms import BROKEN, FIXED, Context, Term, constant
from rtes.expressions.tokens import is_name
from rtes.files.mistakes import Key, Mistakes, quote
from rtes.limits import MAX_NAME_CHARACTERS


@dataclass(frozen=True, eq=False)
class Entry:
    """Each reader notes what is wrong and returns something harmless, so that reading can go on."""

    value: Any
    key: Key
    mistakes: Mistakes

    def fail(self, message: str) -> None:
        self.mistakes.add(self.key, message)

    def child(self, part: str | int) -> Entry:
        value = self.value.get(part) if isinstance(self.value, dict) else None
        return Entry(self.value[part] if isinstance(part, int) else value, (*self.key, part), self.mistakes)

    def expected(self, what: str) -> None:
        if self.value is None or self.value == "":
            self.fail(f"the value is missing. Give {what}.")
        else:
            shape = {"dict": "a map", "list": "a list"}.get(type(self.value).__name__) or quote(self.value)
            self.fail(f"this must be {what}, but it is {shape}.")

    def entries(self, example: str) -> dict[str, Entry]:
        """The entries of a map. An empty section has none."""
        if self.value is None and len(self.key) == 1:
            return {}
        if not isinstance(self.value, dict):
            self.expected(f"a map such as `{example}`")
            return {}
        entries = {}
        for name in self.value:
            if name[:1].isdigit() and self.value[name] is None:  # the 5 of {a: 1,5}
                self.fail(f"{quote(',' + name)} looks like a decimal comma. Write a decimal point.")
            else:
                entries[name] = self.child(name)
        return entries

    def named(self, example: str) -> dict[str, Entry]:
        """A map whose keys are names of the user's choosing."""
        entries = self.entries(example)
        for name, entry in entries.items():
            if len(name) > MAX_NAME_CHARACTERS:
                entry.fail(f"this name is past the limit of {MAX_NAME_CHARACTERS} characters. Shorten it.")
            elif not is_name(name):
                entry.fail(
                    f"{quote(name)} can't be a name. Use letters, digits and `_`, and start with a letter."
                )
        return entries

    def by_state(self, states: Collection[str], example: str) -> dict[str, Entry]:
        entries = self.entries(example)
        for name, entry in entries.items():
            if states and name not in states:
                entry.fail(f"{quote(name)} is not listed under `state`. {suggestion(name[:100], states)}")
        return entries

    def fields(self, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Entry]:
        """A map with fixed keys. A misspelt key is a mistake, but is read on as the one that it resembles."""
        known = [*required, *optional]
        entries = self.entries("{" + ", ".join(f"{name}: …" for name in required or optional) + "}")
        found = {name: entry for name, entry in entries.items() if name in known}
        for name, entry in entries.items():
            if name in known:
                continue
            match = nearest(name[:100], known)
            remedy = f"Did you mean `{match}`?" if match else f"The keys here are {', '.join(known)}."
            if not match and None in self.value.values():
                remedy = f"If it belongs to the section above, indent it. {remedy}"
            entry.fail(f"{quote(name)} is an unknown key. {remedy}")
            if match and not self.mistakes.is_overridden(entry.key):
                found.setdefault(match, entry)
        if isinstance(self.value, dict) and (missing := [name for name in required if name not in found]):
            listed = " and ".join(f"`{name}`" for name in missing)
            self.fail(f"{listed} {'is' if len(missing) == 1 else 'are'} missing, and must be given.")
        return found

    def items(self, example: str) -> list[Entry] | None:
        if not isinstance(self.value, list):
            self.expected(f"a list such as `{example}`")
            return None
        return [self.child(i) for i in range(len(self.value))]

    def text(self) -> str | None:
        if not isinstance(self.value, str) or not self.value:
            self.expected("a line of text")
            return None
        return self.value

    def choice(self, choices: Collection[str]) -> str | None:
        if not isinstance(self.value, str):
            self.expected(f"one of {', '.join(choices)}")
            return None
        word = self.value.lower().replace("-", "_").replace(" ", "_")
        if word not in choices:
            self.fail(f"{quote(self.value)} is unknown. {suggestion(word[:100], choices)}")
            return None
        return word

    def term(self, scope: Scope, context: Context) -> Term:
        if type(self.value) in (int, float):
            return constant(float(self.value))
        if not isinstance(self.value, str) or not self.value:
            self.expected("a number or an expression")
            return BROKEN
        term, problems = parse(self.value, scope, context)
        for problem in problems:
            self.fail(problem)
        return term

    def number(self, scope: Scope) -> float | None:
        return self.term(scope, FIXED).value

    def whole_number(self, scope: Scope, low: int, high: int, remark: str = "") -> int | None:
        value = self.number(scope)
        if value is not None and not (value.is_integer() and low <= value <= high):
            self.fail(f"this must be a whole number from {low} to {high:,}, but it is {value:g}.{remark}")
            return None
        return None if value is None else int(value)

    def mentions(self) -> Iterator[str]:
        """The names in this expression, or in all those below it."""
        if isinstance(self.value, str):
            yield from names_in(self.value)
        elif isinstance(self.value, dict | list):
            for part in self.value if isinstance(self.value, dict) else range(len(self.value)):
                if part not in ("kind", "file", "key", "column") or len(self.key) == 1:
                    yield from self.child(part).mentions()
