"""The built-in schemes that `scheme=auto` may turn to, found by what their files say."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from rtes.engine import Noise
from rtes.errors import InputError
from rtes.expressions.graph import OF_THE_STATE, Expr, find, walk
from rtes.methods.load import builtin_method, builtin_methods, most_trusted_builtin
from rtes.methods.method import Method
from rtes.methods.method_file import MethodFile
from rtes.methods.orders import expected_order
from rtes.methods.words import PHI
from rtes.model.equation import Model
from rtes.model.structure import structure_of

MOST_EVENTS_TO_STEP_TO = 32  # on a path: past these, stepping to each costs more than the order gains
BRIDGED = ("running_min", "running_max", "survival", "first_time", "count")


def with_own_taming(scheme: MethodFile) -> Method:
    """The last that its file names, which slows nothing."""
    return Method(scheme, builtin_method("taming", scheme.claims["taming"][-1]))


def implicit_scheme() -> MethodFile:
    return next(scheme for scheme in builtin_methods("scheme") if scheme.is_implicit)


def adapted_scheme() -> MethodFile:
    """One that steps to each jump and switch."""
    return next(
        scheme
        for scheme in builtin_methods("scheme")
        if scheme.jump_adapted and scheme is not fitted_scheme()
    )


def fitted_scheme() -> MethodFile:
    return next(scheme for scheme in builtin_methods("scheme") if find("fitted_part", *scheme.nodes))


def suits_fitted_steps(model: Model) -> bool:
    """Whether a state has a root at its bound, or all are proportional at rates that no state moves."""
    rooted, proportional = structure_of(model)
    rates = [term for growth, row in proportional.values() for term in (growth, *row.values())]
    is_lognormal = len(proportional) == len(model.states) and not any(
        node.op in OF_THE_STATE for node in walk(*rates)
    )
    return bool(rooted) or (is_lognormal and Noise(model).events_per_path <= MOST_EVENTS_TO_STEP_TO)


def strongest_scheme(usual: Method, model: Model, quantities: Iterable[Expr]) -> MethodFile:
    """That of the highest strong order here, or the usual one if that is as good."""
    best, highest = usual.scheme, expected_order(usual, model).value
    for scheme in _suitable(model, quantities):
        if scheme.claims.get("order", 0) <= highest:
            continue
        method = Method(scheme, usual.taming)
        if method.steps_to_events(model) and Noise(model).events_per_path > MOST_EVENTS_TO_STEP_TO:
            continue
        if (order := expected_order(method, model).value) > highest and _runs(method, model):
            best, highest = scheme, order
    return best


def following_scheme(model: Model, quantities: Iterable[Expr]) -> MethodFile:
    """One that reads the drift again after a prediction, and so follows an oscillation."""
    schemes = [scheme for scheme in _suitable(model, quantities) if scheme.drift_readings > 1]
    schemes.sort(key=lambda scheme: (-scheme.claims["weak_order"], PHI in scheme.nodes))
    return next(scheme for scheme in schemes if _runs(with_own_taming(scheme), model))


def accurate_methods(model: Model) -> list[Method]:
    """Those that slow nothing, each stepping to jumps and switches. The most trusted comes first."""
    taming = most_trusted_builtin("taming")
    schemes = [scheme for scheme in _suitable(model, ()) if scheme.claims["taming"][0] == taming.name]
    schemes.sort(key=lambda scheme: -scheme.claims.get("trust", 0))
    methods = [Method(replace(scheme, jump_adapted=True), taming) for scheme in schemes]
    return [method for method in methods if _runs(method, model)]


def _suitable(model: Model, quantities: Iterable[Expr]) -> Iterator[MethodFile]:
    is_bridged = any(node.op in BRIDGED for node in walk(*quantities)) or model.events or model.bounds
    for scheme in builtin_methods("scheme"):
        # A drift that is read at fixed times can hide all that it does between them.
        is_blind = PHI not in scheme.nodes and find("time", *model.drift.values())
        # The bridge between grid times doesn't know the area.
        if not (
            scheme.is_implicit
            or scheme is fitted_scheme()
            or is_blind
            or (is_bridged and find("area", *scheme.nodes))
        ):
            yield scheme


def _runs(method: Method, model: Model) -> bool:
    try:
        method.step(model)
    except InputError:
        return False
    return True
