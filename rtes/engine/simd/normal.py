"""Normal numbers by the ziggurat method, which is exact and needs no logarithm for nearly all of them.

A draw's top bits choose a layer, and its low 52 bits a point across it. The rare point outside the layer's
core is settled alone, from a spare stream of its lane's, so that the main streams stay in step.
"""

from rtes.engine.layout import LANES, SPARE_ROW
from rtes.engine.processor import processor
from rtes.engine.simd.control import Variable, apart, choose, repeat, repeat_while
from rtes.engine.simd.elementary import bits_of, exp, log_of_positive, sqrt
from rtes.engine.simd.streams import LOW_BITS, Generator, split_mix, to_uniform
from rtes.engine.simd.value import BITS, MASK, Memory, Value, intrinsic, lane_bits, lowest_bit, smaller
from rtes.engine.ziggurat import LAYER_BITS, LAYERS, TAIL

BATCH_ROWS = 64  # their bits stay in the nearest cache
LEAD_ROWS = 4  # where the registers hold both, bits are drawn this far ahead while others are transformed


def _layer(bits: Value) -> Value:
    return bits >> (64 - LAYER_BITS)


def _across(bits: Value) -> Value:
    """On [−1, 1)."""
    return ((bits & LOW_BITS) | bits_of(2)).real - 3


def _settle(widths: Memory, spare: Memory, first_bits: Value) -> Value:
    builder, heights = first_bits.builder, widths.at(LAYERS + 1)
    bits, point = Variable(first_bits), Variable(first_bits.real)
    accepted = first_bits.constant(False, MASK)

    def uniform() -> Value:
        return to_uniform(split_mix(spare))

    def in_tail() -> Value:
        excess = Variable(point.value)

        def is_rejected() -> Value:
            excess.value = log_of_positive(uniform()) / -TAIL
            return log_of_positive(uniform()) * -2 <= excess.value * excess.value

        for _ in repeat_while(builder, is_rejected):
            pass
        point.value = intrinsic("copysign", TAIL + excess.value, point.value)
        return accepted

    def is_rejected() -> Value:
        layer = _layer(bits.value)
        x = point.value = _across(bits.value) * widths[layer]

        def above_density() -> Value:
            return heights[layer] + uniform() * (heights[layer + 1] - heights[layer]) >= exp(x * x * -0.5)

        return choose(
            abs(x) < widths[layer + 1], lambda: accepted, lambda: choose(layer == 0, in_tail, above_density)
        )

    for _ in repeat_while(builder, is_rejected):
        bits.value = split_mix(spare)
    return point.value


def _fill_cores(rows: Value, std: Value, *memories: Memory) -> Value:
    """Gives how many rows have a lane outside its core. `doubts` lists them, each with those lanes."""
    stream, cells, widths, draws, doubts = memories
    lead, doubtful = LEAD_ROWS if processor().has_mask_registers else BATCH_ROWS, Variable(rows.constant(0))
    generator = Generator(*(stream.load(row).bits for row in range(3)), stream[3 * LANES].bits)
    for ahead in repeat(rows + lead, step=lead):
        for row in repeat(smaller(ahead + lead, rows), start=ahead):
            draws.store(row, generator.next_bits().real)
        for row in repeat(smaller(ahead, rows), start=intrinsic("smax", ahead - lead, 0)):
            drawn = draws.from_row(row)
            width, core = widths.gather_pairs([_layer(drawn[lane].bits) for lane in range(LANES)])
            points = _across(drawn.load(0).bits) * width
            cells.store(row, points * std)
            # Always written, and kept only if a lane is outside: a branch would often be mispredicted.
            outside = lane_bits(abs(points) >= core)
            doubts[doubtful.value] = ((row << LANES) | outside).real
            doubtful.value += (outside != 0).cast("zext", BITS)
    generator.save(stream)
    return doubtful.value


def fill_normal(stream: Memory, target: Memory, count: Value, variance: Value, widths: Memory) -> None:
    builder, std, pending = count.builder, sqrt(variance), Variable(count)
    draws, doubts = Memory.scratch(builder, BATCH_ROWS * LANES), Memory.scratch(builder, BATCH_ROWS)
    for first in repeat(count, step=BATCH_ROWS):
        cells, rows = target.from_row(first), smaller(count - first, BATCH_ROWS)
        for index in repeat(apart("cores", _fill_cores, rows, std, stream, cells, widths, draws, doubts)):
            row, pending.value = doubts[index].bits >> LANES, doubts[index].bits & (2**LANES - 1)
            for _ in repeat_while(builder, lambda: pending.value != 0):
                lane = lowest_bit(pending.value)
                cell, spare = row * LANES + lane, stream.at(lane + SPARE_ROW * LANES)
                cells[cell] = _settle(widths, spare, draws[cell].bits) * std
                pending.value &= pending.value - 1
