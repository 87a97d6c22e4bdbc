"""A Sobol point chooses each motion's change over long stretches, and the increments are shifted to suit."""

from typing import Any

from rtes.engine.layout import LANES, SOBOL_BITS, BridgeEntry
from rtes.engine.simd.control import Variable, repeat, repeat_while, when
from rtes.engine.simd.elementary import log_of_positive, polynomial, sqrt
from rtes.engine.simd.records import read
from rtes.engine.simd.value import REAL, Memory, Value, lowest_bit, smaller, where

# Acklam's rational functions for the normal quantile, right to 1.2e-9 of it. The constant terms come first.
_CENTRE = (
    "2.506628277459239 -30.66479806614716 138.3577518672690 -275.9285104469687 220.9460984245205 "
    "-39.69683028665376",
    "1 -13.28068155288572 66.80131188771972 -155.6989798598866 161.5858368580409 -54.47609879822406",
)
_TAIL = (
    "2.938163982698783 4.374664141464968 -2.549732539343734 -2.400758277161838 -0.3223964580411365 "
    "-0.007784894002430293",
    "1 3.754408661907416 2.445134137142996 0.3224671290700398 0.007784695709041462",
)
_TAIL_CHANCE = 0.02425


def _rational(x: Value, texts: tuple[str, str]) -> Value:
    above, below = ([float(word) for word in text.split()] for text in texts)
    return polynomial(x, lambda: above) / polynomial(x, lambda: below)


def _normal_quantile(chance: Value) -> Value:
    off, beyond = chance - 0.5, 0.5 - abs(chance - 0.5)
    tail = _rational(sqrt(-2 * log_of_positive(beyond)), _TAIL)
    return where(beyond < _TAIL_CHANCE, where(off < 0, tail, -tail), off * _rational(off * off, _CENTRE))


def _coordinate(vectors: Memory, point: Value) -> Value:
    """In the order of Gray's code, as SciPy has it."""
    bits, gray = Variable(vectors.load(SOBOL_BITS).bits), Variable(point ^ point >> 1)
    for _ in repeat_while(point.builder, lambda: gray.value != 0):
        bits.value ^= vectors.load(lowest_bit(gray.value)).bits
        gray.value &= gray.value - 1
    return (bits.value.number + 0.5) * 2.0**-SOBOL_BITS


def choose_sums(header: Any, work: Any, rows: Memory, motion: Value, first_run: Value) -> None:
    """The rows hold the motion at each edge, and in the end its change over each stretch."""
    rows.store(0, motion.constant(0, REAL))
    for stretch in repeat(header.stretches):
        vectors = work.vectors.from_row((stretch * header.led_motions + motion) * (SOBOL_BITS + 1))
        normal = _normal_quantile(_coordinate(vectors, first_run >> LANES.bit_length() - 1))
        entry = read(BridgeEntry, work.bridge, stretch)
        left, right = rows.load(entry.left), rows.load(entry.right)
        rows.store(entry.middle, left + entry.share.real * (right - left) + entry.spread.real * normal)
    for stretch in repeat(header.stretches):
        rows.store(stretch, rows.load(stretch + 1) - rows.load(stretch))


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
