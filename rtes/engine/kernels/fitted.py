"""The word `fitted_part`: by how much a step that is fitted to a state's kind differs from Euler's.

A rooted state takes Andersen's quadratic-exponential step (2008). The others read it half way, and where they
share its noise, they get what its step shows that noise to have been.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from rtes.engine.code.words import largest
from rtes.engine.kernels.track import Track
from rtes.expressions.calculus import derivative
from rtes.expressions.graph import ZERO, Expr, call, state, walk, where

SWITCH = 1.5  # Andersen's: the variance over the squared mean, past which the law has a mass at the edge
TINY, ROUNDING = 1e-300, 1e-15

Row = Mapping[str, Expr]  # by Brownian motion


class _Step(NamedTuple):
    """A rooted state's."""

    end: Expr
    direction: Row  # of its noise, of length 1
    shock: Expr  # ∫dW in that direction, as a Brownian motion of constant size would have had it


def _dot(a: Row, b: Row) -> Expr:
    return sum((value * b[motion] for motion, value in a.items() if motion in b), ZERO)


def fitted_parts(
    track: Track, point: dict[Expr, Expr], h: Expr, increment: Callable[[int], Expr]
) -> list[Expr]:
    model, (rooted, proportional), code = track.model, track.noise.structure, track.code
    changes = {motion: increment(i) for i, motion in enumerate(model.brownian_motions)}
    steps = {name: _rooted(track, name, edge, point, h, changes) for name, edge in rooted.items()}
    halfway = {
        state(name): code.reals("halfway", (point[state(name)] + s.end) * 0.5) for name, s in steps.items()
    }
    expected = {state(name): code.reals("expected", _expected(track, name, point, h)[1]) for name in steps}
    now, later, ahead = (track.reading(point | moved) for moved in ({}, halfway, expected))

    def noise(row: Row) -> Expr:
        total = _dot(spreads := {motion: later(term) for motion, term in row.items()}, changes)
        for step in (step for step in steps.values() if not step.direction.keys().isdisjoint(row)):
            total -= _dot(spreads, step.direction) * _dot(step.direction, changes)
            total += _dot({motion: ahead(term) for motion, term in row.items()}, step.direction) * step.shock
        return total

    parts = []
    for name in model.states:
        x, drift, row = point[state(name)], model.drift.get(name, ZERO), model.diffusion.get(name, {})
        euler = h * now(drift) + _dot({motion: now(term) for motion, term in row.items()}, changes)
        if name in steps:
            # Adding Euler's step again rounds, which must not take the state past its edge.
            margin = ROUNDING * (abs(x) + abs(h * now(drift)) + abs(euler))
            parts.append(steps[name].end - x - euler + margin)
        elif name in proportional:
            growth, spreads = proportional[name]
            spreads = {motion: track.noise.as_in_the_diffusion(term) for motion, term in spreads.items()}
            rate = later(track.noise.as_in_the_diffusion(growth)) - later(_dot(spreads, spreads)) * 0.5
            parts.append(x * call("exp", rate * h + noise(spreads)) - x - euler)
        elif halfway.keys().isdisjoint(walk(drift, *row.values())) and all(
            s.direction.keys().isdisjoint(row) for s in steps.values()
        ):
            parts.append(ZERO)
        else:
            parts.append(h * later(drift) + noise(row) - euler)
    return parts


def _slope(track: Track, name: str, point: dict[Expr, Expr]) -> Expr:
    return track.local(derivative(track.noise.stated.drift.get(name, ZERO), state(name)), point)


def _lasting(exponent: Expr) -> Expr:
    """(eˣ − 1)/x."""
    return where(abs(exponent) < 1e-6, 1 + exponent * 0.5, (call("exp", exponent) - 1) / exponent)


def _expected(track: Track, name: str, point: dict[Expr, Expr], h: Expr) -> tuple[Expr, Expr]:
    """Its mean at the end of the step, and half way to that."""
    x, drift = point[state(name)], track.local(track.model.drift.get(name, ZERO), point)
    mean = x + drift * (h * _lasting(_slope(track, name, point) * h))
    return mean, (x + mean) * 0.5


def _rooted(track: Track, name: str, edge: Expr, point: dict[Expr, Expr], h: Expr, changes: Row) -> _Step:
    code, low, slope = track.code, track.local(edge), _slope(track, name, point)
    mean, middle = _expected(track, name, point, h)
    row = {
        motion: track.local(term, point | {state(name): middle})
        for motion, term in track.model.diffusion[name].items()
    }
    size = code.reals("size", call("sqrt", _dot(row, row)))
    inverse = code.reals("inverse", where(size > 0, 1 / size, 0))
    direction = {motion: term * inverse for motion, term in row.items()}
    normal = code.reals("normal", _dot(direction, changes) * (1 / call("sqrt", largest(h, TINY))))
    above = code.reals("above", largest(mean - low, 0))
    ratio = size / largest(above, TINY) * call("sqrt", h * _lasting(2 * slope * h))
    spread = code.reals("psi", ratio * ratio)

    # a·(b + Z)², written so that it tends to the mean as the noise does to 0.
    share = code.reals("share", call("sqrt", largest(1 - spread * 0.5, 0)))
    root = call("sqrt", share) + call("sqrt", spread * 0.5 / (1 + share)) * normal
    height = code.reals("height", above * root * root)
    with code.if_any(is_wide := spread > SWITCH):
        moving, tail = 2 / (spread + 1), call("erfc", normal * math.sqrt(0.5)) * 0.5
        rise = where(tail < moving, above / moving * call("log_of_positive", moving / largest(tail, TINY)), 0)
        code.assign({height: where(is_wide, rise, height)})
    return _Step(low + height, direction, (height - above) * (1 - slope * h * 0.5) * inverse)
