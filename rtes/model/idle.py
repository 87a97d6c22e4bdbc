"""What is legal in a model but probably not meant, above all an override that changes nothing."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from rtes.errors import nearest, suggestion
from rtes.expressions.coupling import couplings_in, with_inner
from rtes.expressions.graph import Expr, find, walk
from rtes.files.mistakes import Key, dotted
from rtes.model.build import ModelReader
from rtes.model.constraints import bound_warnings
from rtes.model.equation import Model
from rtes.model.names import scope_of

_DYNAMICS = ("drift", "diffusion", "jumps")
_USERS: tuple[str, ...] = (
    *_DYNAMICS,
    "horizon",
    "state",
    "history",
    "exact",
    "zeta",
    "holder",
    "start",
    "bounds",
    "events",
)
_USERS += ("units", "matrices", "ends")
_DECLARING: tuple[Key, ...] = (
    ("state",),
    ("parameters",),
    ("definitions",),
    ("signals",),
    ("matrices",),
    ("switching", "values"),
)


def model_warnings(model: Model, *quantities: Expr) -> list[str]:
    """What a run of this model, with these quantities, has to tell its user."""
    nodes = set(walk(*with_inner(*quantities)))
    used = {name for name, term in scope_of(model).terms.items() if term.expr in nodes}
    idle = [key for key, names in model.idle_overrides.items() if not names & used]
    unused = [f"`{key}` is overridden, but nothing in this run uses it." for key in idle]
    return [*model.warnings, *bound_warnings(model), *unused]


def idle_labels(model: Model, quantities: Iterable[str]) -> list[str]:
    """A label may be for a quantity that only the run names, so the file alone can't be judged."""
    named = [*model.states, *model.parameters, *model.random_parameters, *model.events, "t"]
    named += [*model.network.columns, "unit"] if model.network else []
    named += dict.fromkeys([*model.quantities, *quantities])
    unknown = [name for name in model.labels if name not in (*named, "quantity")]
    return [
        f"labels.{name}: nothing in this run has that name. {suggestion(name, named)}" for name in unknown
    ]


def declared_keys(document: dict[str, Any]) -> set[Key]:
    keys: set[Key] = set()
    for section in _DECLARING:
        entries: Any = document
        for part in section:
            entries = entries.get(part) if isinstance(entries, dict) else None
        if isinstance(entries, dict):
            keys.update((*section, name) for name in entries)
    return keys


def with_idle_entries(
    model: Model, reader: ModelReader, declared: Collection[Key], warnings: list[str]
) -> Model:
    """`declared` holds the keys of the names that the model had before its overrides."""
    idle = _idle_overrides(model, reader, declared) if reader.root.mistakes.overridden else {}
    changed = {key[0] for key in reader.root.mistakes.overridden}
    if (
        model.exact
        and "exact" not in changed
        and changed & {*_DYNAMICS, "definitions", "start", "calculus", "bounds", "events"}
    ):
        warnings = [*warnings, "The equation is overridden but `exact` is not, so it may no longer solve it."]
    delayed = {node.value for node in find("delayed", *model.expressions())} if model.history else set()
    lagged = (part for each in couplings_in(*model.expressions()) for part in each.parts("other") if part.lag)
    delayed |= {node.value for node in find("state", *(part.expr for part in lagged))}
    unread = [
        f"`history.{name}` is never read: no term delays {name}."
        for name in model.history
        if name not in delayed
    ]
    return replace(model, warnings=tuple(dict.fromkeys(warnings + unread)), idle_overrides=idle)


def _idle_overrides(model: Model, reader: ModelReader, declared: Collection[Key]) -> dict[str, set[str]]:
    names, overridden = reader.names, reader.root.mistakes.overridden
    users = [*map(reader.section, _USERS), *(reader.chain[key] for key in reader.chain if key != "values")]
    used = names.reached(name for entry in users for name in entry.mentions())
    used.update(model.drift, model.diffusion, *(source.size for source in model.jumps.values()))
    used.update(*(event.set for event in model.events.values()))
    idle = {}
    for name, entry in names.entries.items():
        if name in used or names.roles[name] in ("size", "matrix"):
            continue
        if entry.key not in declared and name not in names.reached(reader.section("quantities").mentions()):
            role, match = names.roles[name], nearest(name, [str(key[-1]) for key in sorted(declared)])
            remedy = f"To add a {role}, use it in the equation too, or put it in the file."
            if match in names.entries:
                remedy = f"Did you mean `{dotted(names.entries[match].key)}`?"
            entry.fail(f"the model has no {role} `{name}`, and nothing uses it. {remedy}")
        elif names.roles[name] != "state" and any(key[: len(entry.key)] == entry.key for key in overridden):
            idle[dotted(entry.key)] = names.resting_on(name)
    return idle
