"""Operations on rows of memory and on tables, in which each lane goes its own way."""

from llvmlite import ir

from rtes.engine import layout
from rtes.engine.layout import LANES
from rtes.engine.simd.control import Variable, choose, repeat, repeat_while, when
from rtes.engine.simd.elementary import floor
from rtes.engine.simd.value import INDEX, REAL, Memory, Value, join, shuffle, where

NUMBERS_IN_A_LINE = 8  # of the cache
MOST_UNROLLED = 3  # unknowns; the code grows with their cube


def clear(rows: Memory, count: Value) -> None:
    for row in repeat(count):
        rows.store(row, count.constant(0, REAL))


def gather(table: Memory, index: Value) -> Value:
    """Indices are whole in value, and inside the table."""
    return join([table[lane] for lane in (index.cast("fptosi", INDEX) if index.is_vector else index).lanes()])


def there(rows: Memory) -> Memory:
    """The memory from a row on."""
    return rows


def prefetch(rows: Memory) -> None:
    """Start to bring this row into the cache."""
    builder, name = rows.builder, "llvm.prefetch.p0"
    signature = ir.FunctionType(ir.VoidType(), [rows.ir.type, INDEX, INDEX, INDEX])
    function = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
    for start in range(0, LANES, NUMBERS_IN_A_LINE):  # to be read, at every level, as data
        builder.call(function, [rows.at(start).ir, INDEX(0), INDEX(3), INDEX(1)])


def row_at(table: Memory, index: Value) -> Value:
    """The numbers from this one on, which needn't begin a row."""
    return table.at(index).load(0)


def gather_near(table: Memory, start: Value, first: Value, index: Value) -> Value:
    """Where `first` isn't negative, the indices count up from it, and one load takes them all."""
    table = table.at(start)
    return choose(first >= 0, lambda: row_at(table, first), lambda: gather(table, index))


def scatter_add(rows: Memory, row: Value, amount: Value) -> None:
    """Add each lane's amount in that lane's own row."""
    scatter_rows(rows, row, gather_rows(rows, row) + amount.number)


def _cells(row: Value) -> list[Value]:
    starts = (row.number.spread() * LANES).cast("fptosi", INDEX).lanes()
    return [start + lane for lane, start in enumerate(starts)]


def gather_rows(rows: Memory, row: Value) -> Value:
    """Each lane's number from that lane's own row."""
    return join([rows[cell] for cell in _cells(row)])


def scatter_rows(rows: Memory, row: Value, value: Value) -> None:
    for cell, number in zip(_cells(row), value.number.spread().lanes(), strict=True):
        rows[cell] = number


def earliest(times: Value) -> Value:
    builder, least = times.builder, times.ir
    while half := least.type.count // 2:
        a, b = (shuffle(builder, least, least, range(start, start + half)) for start in (0, half))
        least = builder.select(builder.fcmp_ordered("<", a, b), a, b)
    return times.wrap(builder.extract_element(least, INDEX(0)))


def locate(numbers: Memory, start: Value, time: Value) -> Value:
    """Where in `numbers` the last (time, value) pair at or before `time` is, for the signal at `start`."""
    signal = numbers.at(start)
    count = signal[layout.SIGNAL_COUNT]
    pairs = start + layout.SIGNAL_HEADER
    position = (time - signal[layout.SIGNAL_START]) * signal[layout.SIGNAL_DENSITY] + layout.EVEN_TOLERANCE
    bucket = floor(where(position > 0, where(position < count - 1, position, count - 1), 0))

    def bisect() -> Value:
        low, high = (Variable(gather(numbers, pairs + 2 * (count + 1 + bucket) + edge)) for edge in (0, 1))
        nudged = time * (1 + 2.0**-50)  # a grid time that is rounded to just before a row's is that row's
        for _ in repeat_while(time.builder, lambda: low.value < high.value):
            middle = floor((low.value + high.value + 1) * 0.5)
            reached = gather(numbers, pairs + 2 * middle) <= nudged
            low.value, high.value = where(reached, middle, low.value), where(reached, high.value, middle - 1)
            high.value = where(high.value < low.value, low.value, high.value)
        return low.value

    return pairs + 2 * choose(signal[layout.SIGNAL_IS_EVEN] != 0, lambda: bucket, bisect)


def solve(system: Memory, size: Value) -> None:
    """Gaussian elimination with each lane's own pivots. The last of size + 1 columns becomes the solution."""
    if isinstance(size.ir, ir.Constant) and size.ir.constant <= MOST_UNROLLED:
        size = size.ir.constant

    def entry(i: Value, j: Value) -> Value:
        return system.load(i * (size + 1) + j)

    def put(i: Value, j: Value, value: Value) -> None:
        system.store(i * (size + 1) + j, value)

    for k in repeat(size):
        for i in repeat(size, start=k + 1):
            with when(larger := abs(entry(i, k)) > abs(entry(k, k))):
                for j in repeat(size + 1, start=k):
                    upper, lower = entry(k, j), entry(i, j)
                    put(k, j, where(larger, lower, upper))
                    put(i, j, where(larger, upper, lower))
        for i in repeat(size, start=k + 1):
            with when(entry(i, k) != 0):  # most Jacobians are sparse
                factor = entry(i, k) / entry(k, k)
                for j in repeat(size + 1, start=k + 1):
                    put(i, j, entry(i, j) - factor * entry(k, j))
    for from_last in repeat(size):
        k = size - 1 - from_last
        put(k, size, unknown := entry(k, size) / entry(k, k))
        for i in repeat(k):
            put(i, size, entry(i, size) - entry(i, k) * unknown)
