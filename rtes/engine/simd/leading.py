"""Shifting a chunk's increments, so that over each stretch they add up to what a Sobol point has chosen."""

from typing import Any

from rtes.engine.simd.control import Variable, repeat, when
from rtes.engine.simd.elementary import sqrt
from rtes.engine.simd.value import REAL, Memory, Value, smaller, where


def lead(header: Any, work: Any, left: Memory, increments: Memory, start: Value, end: Value) -> None:
    """`left` has, for each stretch, what remains of its sum. One that spans chunks is a bridge."""
    for stretch in repeat(header.stretches):
        begins, ends = work.edges[stretch].bits, work.edges[stretch + 1].bits
        first, last = where(begins > start, begins, start), smaller(ends, end)
        with when(first < last):
            drawn = Variable(first.constant(0, REAL).spread())
            for step in repeat(last - start, start=first - start):
                drawn.value += increments.load(step)
            count, share = (last - first).number, (last - first).number / (ends - first).number
            wanted = left.load(stretch) * share + drawn.value * sqrt(1 - share)
            left.store(stretch, left.load(stretch) - wanted)
            shift = (wanted - drawn.value) * (1 / count)
            for step in repeat(last - start, start=first - start):
                increments.store(step, increments.load(step) + shift)
