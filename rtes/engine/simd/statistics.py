"""The moments of a sample in two passes, where NumPy would take ten, and hold Python's lock between them."""

from collections.abc import Callable, Sequence

from rtes.engine.layout import LANES, MOMENTS
from rtes.engine.simd.control import Variable, repeat
from rtes.engine.simd.value import REAL, Memory, Value

Terms = Callable[[Value], Sequence[Value]]


def _sums(sample: Memory, count: Value, terms: Terms, width: int) -> list[Value]:
    """Of each term over the sample: whole rows by lanes, and then what is left, one by one."""

    def add(totals: list[Variable], x: Value) -> None:
        for total, term in zip(totals, terms(x), strict=True):
            total.value += term

    rows, zero = count >> (LANES.bit_length() - 1), count.constant(0, REAL)
    by_lane = [Variable(zero.spread()) for _ in range(width)]
    for row in repeat(rows):
        add(by_lane, sample.load(row))
    totals = [Variable(sum(each.value.lanes(), zero)) for each in by_lane]
    for i in repeat(count & (LANES - 1)):
        add(totals, sample[rows * LANES + i])
    return [total.value for total in totals]


def put_moments(targets: Memory, samples: Memory, how_many: Value, count: Value) -> Value:
    """Of each sample: the count, the mean, and the sums of central squares, cubes and fourth powers."""
    for i in repeat(how_many):
        for j, value in enumerate(_moments(samples.at(i * count), count)):
            targets[i * MOMENTS + j] = value
    return how_many


def _moments(sample: Memory, count: Value) -> list[Value]:
    origin = sample[0]  # so that equal values have exactly no spread
    mean = _sums(sample, count, lambda x: [x - origin], 1)[0] / count.number

    def powers(x: Value) -> list[Value]:
        centred = (x - origin) - mean
        square = centred * centred
        return [square, square * centred, square * square]

    return [count.number, origin + mean, *_sums(sample, count, powers, 3)]
