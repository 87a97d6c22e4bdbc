"""The strong order to expect of a method on an equation: what it claims, less what the equation withholds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rtes.expressions.calculus import derivative
from rtes.expressions.coupling import couplings_in
from rtes.expressions.graph import OF_THE_STATE, TIME, ZERO, Expr, evaluate, find, walk
from rtes.methods.method import Method
from rtes.methods.step import changes_nothing
from rtes.methods.words import PHI
from rtes.model import growth
from rtes.model.as_printed import is_never_negative, is_root
from rtes.model.equation import Model
from rtes.model.measures import InfiniteActivity
from rtes.model.probes import probe_points

_STEPS = (2**-7, 2**-12)  # as parts of the span of time


class Order(NamedTuple):
    value: float  # NaN where the scheme claims none
    reason: str = ""  # for falling short of the claim


def expected_order(method: Method, model: Model, p: float = 2) -> Order:
    """In L^p. It is no theorem, and an equation may do better."""
    if (claim := method.scheme.claims.get("order")) is None:
        return Order(math.nan)
    model = growth.without_zero_delays(model)
    # Any scheme of Euler's kind is also Milstein's where the noise is additive.
    best = Order(max(claim, 1) if not _reads(_noise(model), *OF_THE_STATE) else claim)
    return min([best, *_limits(method, model, p)], key=lambda order: order.value)


def _limits(method: Method, model: Model, p: float) -> Iterator[Order]:
    noise, sizes = _noise(model), growth.noise_terms(model)["jumps"]
    if "order" in method.taming.claims and not changes_nothing(method.taming, model):
        yield Order(
            method.taming.claims["order"], f"the {method.taming.name} taming has a bias of that order"
        )
    if _reads(noise, "delayed"):
        yield Order(0.5, "the diffusion has a delay")
    if _reads(noise, "coupling"):
        yield Order(0.5, "the diffusion reads other units")
    if any(part.lag for each in couplings_in(*model.drift.values()) for part in each.parts("other")):
        yield Order(1, "other units' delayed states are read at grid times")
    if _reads(model.drift.values(), "coupling") and (model.jumps or model.switching):
        yield Order(1, "a unit learns of another's jump only at the next grid time")
    if not _commutes(model):
        yield Order(
            0.5, "the noise is not commutative, so it would take the Lévy areas between its Brownian motions"
        )
    if any(
        is_root(node, model) and find("state", node) and not _is_offset(node.args[0], model)
        for node in walk(*noise)
    ):
        yield Order(
            0.5,
            "the diffusion has a root, which is not smooth at 0; paths that go there can lower it further",
        )
    if _reads(model.drift.values(), "delayed"):
        yield Order(1, "a delayed state is read at grid times")
    if (model.jumps or model.switching) and not method.steps_to_events(model):
        remedy = "steps don't end at jumps and switches (scheme.jump_adapted=true makes them)"
        is_entangled = _reads(noise, "state", "by_regime") or (noise and _reads(sizes, "state", "delayed"))
        yield Order(
            min(1 / p if _reads(sizes, "state", "delayed", "by_regime") else 1, 0.5 if is_entangled else 1),
            remedy,
        )
    if model.bounds or model.events or model.has_varying_rates:
        order = 1 / max(p, 2 if model.diffusion else 1)
        yield Order(
            order, "bounds, events and rates that vary put a few paths far off; their mean converges faster"
        )
    for part, terms in (("diffusion", noise), ("jumps", sizes)):
        if (exponent := model.holder.get(part, growth.holder_by_form(terms, model))) < 1:
            yield Order(exponent or 1 / max(p, 2), f"the {part} is rough in time")
    is_random = PHI in method.scheme.nodes  # its errors then add up in squares, which gains half an order
    if (exponent := _smoothness_in_time(model, 2 if is_random else 1)) < 1:
        yield Order(min(1, exponent + 0.5 * is_random), "the drift is rough in time")


def _smoothness_in_time(model: Model, power: int) -> float:
    """The a in mean |μ(t + h) − μ(t)|^power ~ h^(a·power), over the steps that studies use.

    It is measured, since a sum of smooth terms can be as rough as it likes at those steps.
    """
    terms, exponent = [term for term in model.drift.values() if find("time", term)], 1.0
    times = model.start + model.span * np.random.default_rng(0).uniform(
        0, 1 - _STEPS[0], 2**14 if terms else 0
    )
    for term in terms:
        point = probe_points(model)[2]
        values = [
            np.concatenate([evaluate(term, point | {TIME: t + model.span * h}) for t in np.split(times, 4)])
            for h in (0, *_STEPS)  # in parts, since each term of a long drift keeps its values meanwhile
        ]
        long, short = (np.mean(np.abs(later - values[0]) ** power) for later in values[1:])
        if 0 < short < math.inf and long > 0:
            exponent = min(exponent, math.log(long / short) / math.log(_STEPS[0] / _STEPS[1]) / power)
    return 1 if exponent > 0.85 else max(round(exponent, 1), 0)


def _noise(model: Model) -> list[Expr]:
    """With the sizes of infinitely many jumps, for the smallest of which a Gaussian term stands in."""
    small = [s.size.values() for s in model.jumps.values() if isinstance(s.measure, InfiniteActivity)]
    return [*growth.noise_terms(model)["diffusion"], *(term for terms in small for term in terms)]


def _reads(terms: Iterable[Expr], *ops: str) -> bool:
    return any(node.op in ops for node in walk(*terms))


def _is_offset(argument: Expr, model: Model) -> bool:
    """As 1 + x² is, which stays away from 0."""
    is_sum = argument.op == "add" and is_never_negative(argument, model)
    return is_sum and any(growth.fixed_value(term, model) for term in argument.args)


def _commutes(model: Model) -> bool:
    """Whether (σ_i·∇)σ_j = (σ_j·∇)σ_i, at a few points."""
    rows, points = model.diffusion, probe_points(model)

    def along(name: str, i: str, j: str) -> Expr:
        term = rows[name].get(j, ZERO)
        return sum(
            (rows.get(x.value, {}).get(i, ZERO) * derivative(term, x) for x in find("state", term)), ZERO
        )

    for name, row in rows.items():
        if not (reached := [x.value for x in find("state", *row.values())]):
            continue
        for i, j in combinations({*row, *(motion for other in reached for motion in rows.get(other, {}))}, 2):
            one, other = (
                [evaluate(along(name, *pair), point) for point in points] for pair in ((i, j), (j, i))
            )
            if not np.allclose(one, other, rtol=1e-9, atol=0, equal_nan=True):
                return False
    return True
