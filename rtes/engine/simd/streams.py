"""Random streams: one SFC64 generator (Doty-Humphrey's, as in NumPy) for each lane."""

from rtes.engine.layout import SPARE_ROW
from rtes.engine.simd.control import Variable, repeat
from rtes.engine.simd.elementary import bits_of
from rtes.engine.simd.value import Memory, Value, intrinsic, where

WARM_UP = 12  # rounds discarded after seeding, as NumPy does
LOW_BITS = 2**52 - 1
GOLDEN = 0x9E3779B97F4A7C15


def to_uniform(bits: Value) -> Value:
    """On (0, 1]."""
    return 2 - ((bits & LOW_BITS) | bits_of(1)).real


class Generator:
    """The counter is one number for all lanes where they draw in step, and one for each where they don't."""

    def __init__(self, *words: Value) -> None:
        self.words = [Variable(word) for word in words]

    def next_bits(self) -> Value:
        a, b, c, counter = (word.value for word in self.words)
        output = a + b + counter
        following = b ^ (b >> 11), c + (c << 3), intrinsic("fshl", c, c, 24) + output, counter + 1
        for word, value in zip(self.words, following, strict=True):
            word.value = value
        return output

    def save(self, stream: Memory) -> None:
        for row, word in enumerate(self.words):
            stream.store(row, word.value.real)


def _mix(word: Value) -> Value:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9
    word = (word ^ (word >> 27)) * 0x94D049BB133111EB
    return word ^ (word >> 31)


def split_mix(state: Memory) -> Value:
    state[0] = (state[0].bits + GOLDEN).real
    return _mix(state[0].bits)


def seed(stream: Memory, paths: Value, key0: Value, key1: Value, key2: Value) -> None:
    """A path's state depends on the key and on its number, and on nothing else."""
    spaced = paths * GOLDEN
    generator = Generator(*(_mix(spaced + key) for key in (key0, key1, key2)), key0.constant(1))
    for _ in repeat(key0.constant(WARM_UP)):
        generator.next_bits()
    stream.store(SPARE_ROW, generator.next_bits().real)
    generator.save(stream)


def draw(stream: Memory, wanted: Value) -> Value:
    """A uniform number for the lanes that want one. The others' streams stand still."""
    before = [stream.load(row).bits for row in range(4)]
    generator = Generator(*before)
    uniform = to_uniform(generator.next_bits())
    for word, old in zip(generator.words, before, strict=True):
        word.value = where(wanted, word.value, old)
    generator.save(stream)
    return uniform


def after_draw(part: int, a: Value, b: Value, c: Value, drawn: Value) -> Value:
    """The next a, b or c, or the uniform number, of lanes that have each `drawn` so many, in step."""
    generator = Generator(a.bits, b.bits, c.bits, drawn.whole + (WARM_UP + 2))
    uniform = to_uniform(generator.next_bits())
    return generator.words[part].value.real if part < 3 else uniform


def uniform_at(stream: Memory, mark: Value) -> Value:
    """A uniform number that depends on the lane's stream and on `mark` alone. The stream stands still."""
    return to_uniform(_mix(stream.load(0).bits + _mix(mark.number.bits + GOLDEN)))
