"""Which values noise can reach, by the equation's form alone."""

from __future__ import annotations

from collections.abc import Iterable

from rtes.expressions.coupling import with_inner
from rtes.expressions.graph import Expr, walk
from rtes.model.equation import Model


def random_variables(model: Model, quantities: Iterable[Expr]) -> list[bool]:
    """For each state and then each quantity: whether it can differ from one path to the next."""
    drawn = {name for name, law in model.initial.items() if not isinstance(law, Expr)}
    states = {*model.diffusion, *drawn, *(name for source in model.jumps.values() for name in source.size)}
    events: set[str] = set()

    def is_reached(*roots: Expr) -> bool:
        return any(
            node.op in ("regime", "by_regime")
            or (node.op == "parameter" and node.value in model.random_parameters)
            or (node.op in ("state", "delayed") and node.value in states)
            or (node.op in ("event_count", "event_time") and (node.value in events or "" in events))
            for node in walk(*with_inner(*roots))
        )

    def sources(name: str) -> list[Expr]:
        terms = [model.initial[name], model.drift.get(name), model.history.get(name)]
        terms += model.bounds[name].edges if name in model.bounds else []
        terms += [change.get(name) for event in model.events.values() for change in (event.set, event.hold)]
        return [term for term in terms if isinstance(term, Expr)]

    known = None
    while known != (known := (len(states), len(events))):
        for name, event in model.events.items():
            if is_reached(event.when):
                events |= {name, ""} if event.stop else {name}  # a stop decides what fires after it
                states |= set(model.states) if event.stop else {*event.set, *event.hold}
        states |= {name for name in model.states if is_reached(*sources(name))}
    return [*(name in states for name in model.states), *map(is_reached, quantities)]
