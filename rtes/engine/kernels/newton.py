"""Solving y = G(y) by Newton's method. Each lane stops by itself, so no path affects another."""

import math
import operator
from functools import reduce

from rtes.engine.code.program import Kind
from rtes.engine.code.words import ROWS, whole
from rtes.engine.kernels.sums import Sum
from rtes.engine.kernels.track import Track
from rtes.engine.outputs import FAILED
from rtes.expressions.calculus import derivatives
from rtes.expressions.graph import ONE, ZERO, Expr, folding, number, where

MOST_ITERATIONS = 100
TOLERANCE = 1e-10  # on the last correction, relative to the state; the error after it is far smaller


def solve(track: Track, ys: list[Expr], sides: list[Sum]) -> None:
    """Move the variables `ys` on from the track's states to the solution, or to NaN where none is found."""
    code, xs = track.code, list(track.states.values())
    bests = [code.reals("best", y) for y in ys]
    least = code.reals("least", number(math.inf))
    active = code.flags("active", _is_finite(sum(ys, ZERO)))
    unfused = folding(_unfused)
    terms = [[unfused(part.factor * part.value / part.divisor) for part in side.parts] for side in sides]
    residuals = [reduce(operator.sub, own, y) for y, own in zip(ys, terms, strict=True)]
    derivative, totals = derivatives(), [sum(own, ZERO) for own in terms]
    jacobian = [
        [(ONE if y is other else ZERO) - _slope(derivative(total, other)) for other in ys]
        for y, total in zip(ys, totals, strict=True)
    ]

    iterations = code.new("iterations", Kind.WHOLE, whole(0))
    with code.while_any(active & whole(iterations < MOST_ITERATIONS)):
        corrections = _solve_linear(track, jacobian, residuals)

        sizes = [abs(y) + abs(x) for y, x in zip(ys, xs, strict=True)]
        rounding = sum(sizes, ZERO) * 1e-15
        converged = ONE
        for correction, size in zip(corrections, sizes, strict=True):
            converged &= abs(correction) <= TOLERANCE * size + rounding
        # A step that made the residual worse, or left the drift's domain, is halved instead of followed.
        misfit = sum((abs(residual) for residual in residuals), ZERO)
        improved = converged | (misfit < least)
        updates = {least: where(improved, misfit, least), active: active & ~converged}
        for y, best, correction in zip(ys, bests, corrections, strict=True):
            updates[y] = where(active, where(improved, y - correction, (y + best) * 0.5), y)
            updates[best] = where(improved, y, best)
        code.assign(updates | {iterations: whole(iterations + 1)})

    with code.if_any(active, seldom=True):
        code.assign({y: where(active, math.nan, y) for y in ys})
        track.add_to(FAILED, active)


def _unfused(node: Expr, args: list[Expr]) -> Expr:
    is_fused = node.op == "multiply_add"
    return args[0] * args[1] + args[2] if is_fused else Expr(node.op, *args, value=node.value)


def _is_finite(value: Expr) -> Expr:
    return abs(value) < math.inf


def _slope(slope: Expr) -> Expr:
    # An infinite slope, as of sqrt at 0, would give a correction of 0 and pass for convergence.
    return ZERO if slope is ZERO else where(_is_finite(slope), slope, 0)


def _solve_linear(track: Track, matrix: list[list[Expr]], right: list[Expr]) -> list[Expr]:
    code, system, size = track.code, track.system, len(right)
    if size == 1:
        return [right[0] / matrix[0][0]]
    code.do(ROWS.at("clear", system, whole(size * (size + 1))))
    for i, row in enumerate(matrix):
        for j, entry in enumerate([*row, right[i]]):
            if entry is not ZERO:
                code.store(ROWS, system + i * (size + 1) + j, entry)
    code.do(ROWS.at("solve", system, whole(size)))
    return [ROWS[system + i * (size + 1) + size] for i in range(size)]
