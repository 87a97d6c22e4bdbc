"""Reading what acts on a path besides its equation: bounds and events."""

from collections.abc import Iterator

import numpy as np

from rtes.expressions.entry import Entry
from rtes.expressions.graph import COMPARISONS, ZERO, Expr, evaluate, find, state, walk
from rtes.expressions.scope import Scope
from rtes.expressions.terms import EVENT
from rtes.limits import MAX_EVENT_KINDS
from rtes.model.equation import Bound, Event, Model
from rtes.model.law_reader import LawReader
from rtes.model.probes import probe_points

BOUND_KINDS = ("keep", "reflect", "absorb")


def read_bounds(section: Entry, laws: LawReader) -> dict[str, Bound]:
    bounds = {}
    for name, entry in section.by_state(laws.scope.states, "v: {low: 0}").items():
        fields = entry.fields([], ["low", "high", "kind"])
        low, high = (laws.number(fields[side]) if side in fields else None for side in ("low", "high"))
        kind = fields["kind"].choice(BOUND_KINDS) if "kind" in fields else "keep"
        if isinstance(entry.value, dict) and fields.keys().isdisjoint(["low", "high"]):
            entry.fail("a bound needs `low`, `high` or both, as in `{low: 0}`.")
        elif low and high and np.any(evaluate(low, laws.values) >= evaluate(high, laws.values)):
            entry.fail("`low` must be below `high`.")
        elif kind and (low or high):
            bounds[name] = Bound(low, high, kind)
    return bounds


def read_events(section: Entry, scope: Scope) -> dict[str, Event]:
    events = {}
    entries = section.named("spike: {when: V > 20, set: {V: 10}}")
    if len(entries) > MAX_EVENT_KINDS:
        raise section.mistakes.stop(
            section.key, f"{len(entries)} events are past the limit of {MAX_EVENT_KINDS}."
        )
    for name, entry in entries.items():
        if scope.find(name):
            entry.fail(f"`{name}` already stands for something else. Rename the event.")
        fields = entry.fields(["when"], ["set", "hold", "stop"])
        values, durations = (_by_state(fields.get(key), scope) for key in ("set", "hold"))
        stop = fields["stop"].value if "stop" in fields else False
        if not isinstance(stop, bool):
            fields["stop"].expected("true or false")
        if "when" in fields and not (when := fields["when"].term(scope, EVENT)).broken:
            if not any(node.op in COMPARISONS for node in walk(when.expr)):
                fields["when"].fail("this is no condition. Compare two values, as in `V > 20`.")
            events[name] = Event(when.expr, values, durations, bool(stop))
    return events


def _by_state(section: Entry | None, scope: Scope) -> dict[str, Expr]:
    entries = section.by_state(scope.states, "{V: 10}") if section else {}
    return {name: entry.term(scope, EVENT).expr for name, entry in entries.items()}


def bound_warnings(model: Model) -> Iterator[str]:
    """Of kept bounds that the equation plainly doesn't keep. Terms with other states aren't judged."""
    for name, bound in model.bounds.items():
        terms = [model.drift.get(name, ZERO), *model.diffusion.get(name, {}).values()]
        if bound.kind != "keep" or any(node.op in ("delayed", "coupling") for node in walk(*terms)):
            continue
        if set(find("state", *terms)) - {state(name)}:
            continue
        point = probe_points(model)[0]
        for side, edge, outward in (("low", bound.low, -1), ("high", bound.high, 1)):
            if edge is None:
                continue
            drift, *noise = (evaluate(term, point | {state(name): evaluate(edge, point)}) for term in terms)
            sizes = [abs(evaluate(term, point)) * 1e-6 for term in terms]  # below which it is rounding
            is_pushed = drift * outward > sizes[0] and not model.jumps
            if is_pushed or any(abs(each) > size for each, size in zip(noise, sizes[1:], strict=True)):
                yield (
                    f"bounds.{name}: the equation pushes {name} through its `{side}` bound, and the kind "
                    "`keep` only hides that. For a wall, add `kind: reflect` or `kind: absorb`."
                )


def check_constraints(model: Model, root: Entry) -> None:
    """For a model with no other mistake."""
    starts = model.sample_start(1000) if model.bounds else {}
    for name, bound in model.bounds.items():
        if np.any(evaluate(bound.clip(state(name)), starts) != starts[state(name)]):
            root.child("bounds").child(name).fail(
                f"{name} starts outside these bounds. Change them, or `state.{name}`."
            )
    for name, event in model.events.items():
        entry, start = root.child("events").child(name), probe_points(model)[0]
        for held, duration in event.hold.items():
            if not evaluate(duration, start) >= 0:
                entry.child("hold").child(held).fail("a duration must be zero or more.")
        continuous = model.drift.keys() | model.diffusion.keys()
        for equality in find("eq", event.when):
            states = {leaf.value for leaf in find("state", equality)}
            if (find("time", equality) or states & continuous) and states.isdisjoint(model.bounds):
                entry.child("when").fail("steps would pass over this equality. Write `>=` or `<=` for `==`.")
