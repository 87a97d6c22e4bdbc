"""Values whose operators write LLVM instructions, so that vector arithmetic reads as ordinary Python.

A Value is real, bits (unsigned 64-bit) or a mask, and either one number or one for each lane.
Nothing is reordered or contracted: the instructions are the ones written.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

from llvmlite import ir

from rtes.engine.layout import LANES
from rtes.engine.processor import processor

REAL, BITS, MASK, INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(1), ir.IntType(32)
ADDRESS = REAL.as_pointer()
Operand: TypeAlias = "Value | float"


def _binary(on_reals: str | None, on_bits: str | None, reflected: bool = False) -> Callable[..., Value]:
    def operate(self: Value, other: Operand) -> Value:
        a, b = self.match(other, self) if reflected else self.match(self, other)
        instruction = on_reals if self.kind == REAL else on_bits
        return self.wrap(getattr(self.builder, str(instruction))(a, b))

    return operate


def _comparison(symbol: str) -> Callable[..., Any]:
    def compare(self: Value, other: Operand) -> Value:
        builder = self.builder
        on_reals = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
        instruction = on_reals if self.kind == REAL else builder.icmp_signed
        return self.wrap(instruction(symbol, *self.match(self, other)))

    return compare


@cache
def _in_every_lane(number: ir.Constant) -> ir.Constant:
    return ir.VectorType(number.type, LANES)([number] * LANES)


class Value:
    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.ir = builder, value
        self.is_vector = isinstance(value.type, ir.VectorType)
        self.kind = value.type.element if self.is_vector else value.type

    __add__, __radd__ = _binary("fadd", "add"), _binary("fadd", "add", True)
    __sub__, __rsub__ = _binary("fsub", "sub"), _binary("fsub", "sub", True)
    __mul__, __rmul__ = _binary("fmul", "mul"), _binary("fmul", "mul", True)
    __truediv__, __rtruediv__ = _binary("fdiv", None), _binary("fdiv", None, True)
    __and__, __or__, __xor__ = _binary(None, "and_"), _binary(None, "or_"), _binary(None, "xor")
    __lshift__, __rshift__ = _binary(None, "shl"), _binary(None, "lshr")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _comparison("=="), _comparison("!=")

    def __neg__(self) -> Value:
        return self.wrap(self.builder.fneg(self.ir))

    def __invert__(self) -> Value:
        return self ^ -1

    def __abs__(self) -> Value:
        return intrinsic("fabs", self)

    def wrap(self, value: ir.Value) -> Value:
        return Value(self.builder, value)

    def constant(self, number: Operand, kind: ir.Type | None = None) -> Value:
        if isinstance(number, Value):
            return number
        kind = kind or self.kind
        return self.wrap(ir.Constant(kind, float(number) if kind == REAL else int(number)))

    def match(self, *operands: Operand) -> list[ir.Value]:
        """The operands with one shape. Plain numbers take this value's kind."""
        values = [self.constant(operand) for operand in operands]
        widen = any(value.is_vector for value in values)
        return [(value.spread() if widen else value).ir for value in values]

    def spread(self) -> Value:
        """The same number in every lane."""
        if self.is_vector:
            return self
        if isinstance(self.ir, ir.Constant):
            return self.wrap(_in_every_lane(self.ir))
        blank = ir.Constant(ir.VectorType(self.kind, LANES), ir.Undefined)
        first = self.builder.insert_element(blank, self.ir, INDEX(0))
        return self.wrap(self.builder.shuffle_vector(first, blank, _in_every_lane(INDEX(0))))

    def cast(self, instruction: str, kind: ir.Type) -> Value:
        target = ir.VectorType(kind, LANES) if self.is_vector else kind
        return self.wrap(getattr(self.builder, instruction)(self.ir, target))

    @property
    def bits(self) -> Value:
        return self.cast("bitcast", BITS)

    @property
    def real(self) -> Value:
        """The real number that has these bits."""
        return self.cast("bitcast", REAL)

    @property
    def number(self) -> Value:
        """As a real number, of the same value."""
        if self.kind == MASK:  # by its bits, since LLVM's own conversion goes through narrower integers
            return (self.cast("sext", BITS) & self.constant(1, REAL).bits).real
        return self if self.kind == REAL else self.cast("sitofp", REAL)

    @property
    def whole(self) -> Value:
        return self.cast("fptosi", BITS) if self.kind == REAL else self

    @property
    def address(self) -> Memory:
        return Memory(self.builder, self.builder.inttoptr(self.ir, ADDRESS))

    @property
    def truth(self) -> Value:
        return self if self.kind == MASK else self != 0

    def lanes(self) -> list[Value]:
        if not self.is_vector:
            return [self]
        return [self.wrap(self.builder.extract_element(self.ir, INDEX(i))) for i in range(LANES)]


def join(lanes: Sequence[Value]) -> Value:
    """The inverse of `Value.lanes`."""
    if len(lanes) == 1:
        return lanes[0]
    vector = ir.Constant(ir.VectorType(lanes[0].kind, LANES), ir.Undefined)
    for i, lane in enumerate(lanes):
        vector = lane.builder.insert_element(vector, lane.ir, INDEX(i))
    return lanes[0].wrap(vector)


def _first_value(*operands: Operand) -> Value:
    return next(operand for operand in operands if isinstance(operand, Value))


def intrinsic(name: str, *operands: Operand) -> Value:
    """One of LLVM's own functions, whose operands and result all have one type."""
    like = _first_value(*operands)
    arguments = like.match(*operands)
    signature = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    lanes = f"v{LANES}" * isinstance(arguments[0].type, ir.VectorType)
    name, module = f"llvm.{name}.{lanes}{'f' if like.kind == REAL else 'i'}64", like.builder.module
    declared = module.globals.get(name) or ir.Function(module, signature, name)
    return like.wrap(like.builder.call(declared, arguments))


def multiply_add(a: Operand, b: Operand, c: Operand) -> Value:
    """a·b + c, fused where the processor can."""
    return intrinsic("fmuladd", a, b, c)


def smaller(a: Value, b: Operand) -> Value:
    """Of two whole numbers."""
    return intrinsic("smin", a, b)


def where(condition: Value, if_true: Operand, if_false: Operand) -> Value:
    like = _first_value(if_true, if_false, condition.constant(0, REAL))
    return like.wrap(like.builder.select(*like.match(condition.truth, if_true, if_false)))


def lane_bits(mask: Value) -> Value:
    """One bit for each lane."""
    return mask.wrap(mask.builder.bitcast(mask.ir, ir.IntType(LANES))).cast("zext", BITS)


def lowest_bit(bits: Value) -> Value:
    """Its position."""
    return intrinsic("ctpop", (bits - 1) & ~bits)


def any_lane(mask: Value) -> Value:
    if not mask.is_vector:
        return mask
    if processor().has_mask_registers:
        return lane_bits(mask) != 0
    # Elsewhere packing all lanes into bits is slow, so halves are joined down to one register's width first.
    # The fence keeps the optimizer from turning this back into single bits.
    builder, joined = mask.builder, intrinsic("arithmetic.fence", mask.cast("sext", BITS).real).bits.ir
    while (half := joined.type.count // 2) >= 4:
        joined = builder.or_(*(shuffle(builder, joined, joined, range(i, i + half)) for i in (0, half)))
    signs = builder.icmp_signed("<", joined, joined.type(None))
    return mask.wrap(builder.bitcast(signs, ir.IntType(joined.type.count))) != 0


def shuffle(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, order: Sequence[int]) -> ir.Value:
    return builder.shuffle_vector(a, b, ir.VectorType(INDEX, len(order))(list(order)))


class Memory:
    """An array of doubles, read by single numbers or by rows."""

    def __init__(self, builder: ir.IRBuilder, pointer: ir.Value) -> None:
        self.builder, self.ir = builder, pointer

    @staticmethod
    def scratch(builder: ir.IRBuilder, numbers: int) -> Memory:
        """Room on the stack, which starts on a cache line."""
        with builder.goto_entry_block():
            slot = builder.alloca(ir.ArrayType(REAL, numbers))
        slot.align = 64
        return Memory(builder, builder.bitcast(slot, ADDRESS))

    def _address(self, index: Operand) -> ir.Value:
        return self.builder.gep(self.ir, [index.whole.ir if isinstance(index, Value) else BITS(index)], True)

    def _row_address(self, row: Operand) -> ir.Value:
        rows = self.builder.bitcast(self.ir, ir.VectorType(REAL, LANES).as_pointer())
        return Memory(self.builder, rows)._address(row)

    def at(self, index: Operand) -> Memory:
        return Memory(self.builder, self._address(index))

    def from_row(self, row: Operand) -> Memory:
        return self.at(row * LANES)

    def __getitem__(self, index: Operand) -> Value:
        return Value(self.builder, self.builder.load(self._address(index)))

    def constant(self, index: Value) -> Value:
        """A number that never changes, which LLVM may keep in a register or read again, as suits it."""
        (number := self[index]).ir.set_metadata("invariant.load", self.builder.module.add_metadata([]))
        return number

    def __setitem__(self, index: Operand, value: Value) -> None:
        self.builder.store(value.ir, self._address(index))

    def gather_pairs(self, indices: Sequence[Value]) -> list[Value]:
        """For each lane the number at its index, and the next one, with a single load for both."""
        builder, pair_pointer = self.builder, ir.VectorType(REAL, 2).as_pointer()

        def concatenate(parts: list[ir.Value]) -> ir.Value:
            if not (half := len(parts) // 2):
                return parts[0]
            return shuffle(builder, concatenate(parts[:half]), concatenate(parts[half:]), range(4 * half))

        pairs = [builder.load(builder.bitcast(self._address(i), pair_pointer), align=8) for i in indices]
        even, odd = concatenate(pairs[::2]), concatenate(pairs[1::2])
        orders = ([i + j for i in range(start, LANES, 2) for j in (0, LANES)] for start in (0, 1))
        return [Value(builder, shuffle(builder, even, odd, order)) for order in orders]

    def load(self, row: Operand) -> Value:
        return Value(self.builder, self.builder.load(self._row_address(row), align=8))

    def store(self, row: Operand, value: Value) -> None:
        self.builder.store(value.spread().ir, self._row_address(row), align=8)
