"""One piece of machine code for all lines of one shape, so that a large kernel is quick to compile.

The lines become a table, in which each entry gives a shape, and says where in the `frame` its names are.
One loop goes through it. The arithmetic is the same as if each line were written out, and so is every bit.
"""

from bisect import bisect
from collections import Counter
from collections.abc import Mapping
from itertools import accumulate, count
from typing import Any

import numpy as np
from llvmlite import ir

from rtes.engine.code.program import Body, Name, terms_in
from rtes.engine.code.shapes import Line, flat, shape_of
from rtes.engine.layout import LANES
from rtes.engine.simd.control import Variable, function, wrap
from rtes.engine.simd.elementary import bits_of
from rtes.engine.simd.operations import compute, converted, weight
from rtes.engine.simd.value import ADDRESS, BITS, Memory, Value, any_lane, where

MOST_SHAPES_WEIGHT = 3_000  # of the commonest shapes, which take LLVM about a second
# An entry's words: its case, where the result goes or how far it jumps, and one for each leaf.
CASE, OUTCOME, LEAVES = range(3)
NO_CASE = 2**62  # ends the table


def _load(frame: Memory, place: Value | int, type_: ir.Type) -> Any:
    builder = frame.builder
    return wrap(builder, builder.load(builder.bitcast(frame.at(place).ir, type_.as_pointer()), align=8))


def _store(frame: Memory, place: Value | int, value: Any) -> None:
    builder = frame.builder
    builder.store(value.ir, builder.bitcast(frame.at(place).ir, value.ir.type.as_pointer()), align=8)


class SharedCode:
    """The loop that runs these `parts` of a kernel."""

    def __init__(self, module: ir.Module, parts: list[Body]) -> None:
        self.module, self.parts, self.frame_rows = module, {id(part) for part in parts}, 0
        uses = Counter(shape_of(term, []) for part in parts for term in terms_in(part))
        repeated = [shape for shape, times in uses.most_common() if times > 1]
        self.shapes = set(repeated[: bisect(list(accumulate(map(weight, repeated))), MOST_SHAPES_WEIGHT)])
        self.cases: dict[Any, tuple[int, Any]] = {}  # by shape and types: its number, and its result's type

        self.frame, self.table = function(module, "shared", [ADDRESS, ADDRESS])
        self.builder = builder = self.frame.builder
        self.position = Variable(Value(builder, BITS(0)))
        self.next_entry, end = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(self.next_entry)
        builder.position_at_end(self.next_entry)
        self.switch = builder.switch(self.table[self.position.value + CASE].bits.ir, end)
        builder.position_at_end(end)
        builder.ret(BITS(0))

    def run(self, body: Body, frame: Memory, known: Mapping[Any, Any]) -> None:
        """Write the call that runs `body`. It reads the `known` names, and sets those that are variables."""
        lines = flat(body, self.shapes)
        mentioned = (name for line in lines for name in (line.target, *line.leaves) if name in known)
        places, types = {name: row * LANES for row, name in enumerate(dict.fromkeys(mentioned))}, {}
        for name, place in places.items():
            value = known[name].value if isinstance(known[name], Variable) else known[name]
            _store(frame, place, value)
            types[name] = value.ir.type
        words = bytearray(np.array(self._entries(lines, dict(places), types), np.uint64).data)
        table = ir.GlobalVariable(self.module, ir.ArrayType(ir.IntType(8), len(words)), f"table {id(body)}")
        table.initializer, table.linkage, table.align = table.value_type(words), "private", 8
        frame.builder.call(self.builder.function, [frame.ir, table.bitcast(ADDRESS)])
        for name in dict.fromkeys(line.target for line in lines if line.target in places):
            known[name].value = _load(frame, places[name], types[name])

    def _entries(self, lines: list[Line], places: dict[Any, int], types: dict[Any, ir.Type]) -> list[int]:
        """A subexpression's row is used again once it is read. Not a variable's: a loop may come back."""
        read_last = {leaf: i for i, line in enumerate(lines) for leaf in line.leaves if leaf not in places}
        starts = [0, *accumulate(LEAVES + len(line.leaves) for line in lines)]
        words, free, unused = [], [], count(len(places) * LANES, LANES)
        for i, (target, _, leaves, jump) in enumerate(lines):
            case, type_ = self._case(lines[i], [types.get(leaf) or type(leaf) for leaf in leaves])
            operands = [places[leaf] if isinstance(leaf, Name) else _word(leaf) for leaf in leaves]
            names = (leaf for leaf in dict.fromkeys(leaves) if isinstance(leaf, Name) and not leaf.kind)
            free += [places.pop(name) for name in names if read_last.get(name) == i]
            if target and target not in places:
                places[target] = free.pop() if free and not target.kind else next(unused)
                types[target] = type_
            words += [case, places[target] if target else _word(starts[i + jump] - starts[i]), *operands]
        self.frame_rows = max(self.frame_rows, next(unused) // LANES)
        return [*words, NO_CASE]

    def _case(self, line: Line, types: list[Any]) -> tuple[int, Any]:
        key = line.shape, *map(str, types), line.jump != 0, line.target and (line.target.kind,)
        if key not in self.cases:
            self.switch.add_case(len(self.cases), block := self.builder.append_basic_block())
            self.builder.position_at_end(block)
            self.cases[key] = len(self.cases), self._write_case(line, types)
            self.builder.branch(self.next_entry)
        return self.cases[key]

    def _write_case(self, line: Line, types: list[Any]) -> ir.Type | None:
        entry, length = self.table.at(self.position.value), LEAVES + len(types)
        leaves = (_leaf(self.frame, entry[LEAVES + i], type_) for i, type_ in enumerate(types))
        value = compute(line.shape, lambda _: next(leaves))
        step = where(any_lane(value.truth), length, entry[OUTCOME].bits) if line.jump else length
        self.position.value += step
        if not line.target:
            return None
        _store(self.frame, entry[OUTCOME].bits, value := converted(value, line.target.kind))
        return value.ir.type


def _leaf(frame: Memory, word: Value, type_: Any) -> Any:
    return word if type_ is float else word.bits if type_ is int else _load(frame, word.bits, type_)


def _word(number: float) -> int:
    return number % 2**64 if isinstance(number, int) else bits_of(number)
