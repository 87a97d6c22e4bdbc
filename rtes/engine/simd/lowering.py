"""From a program to LLVM's instructions."""

from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir

from rtes.engine.code import program
from rtes.engine.code.program import ARGUMENTS, Assign, Block, Body, Kind, Name, blocks_in, terms_in
from rtes.engine.simd import driver, statistics
from rtes.engine.simd.control import Variable, define, repeat_while, when
from rtes.engine.simd.operations import compute, converted, weight
from rtes.engine.simd.sharing import SharedCode
from rtes.engine.simd.value import ADDRESS, BITS, REAL, Value

# Instructions, roughly, that are written out one by one. LLVM takes a second or two for so many, and its time
# for each grows with their number. Past it, the lines that seldom run share their code, and if need be, all.
MOST_WEIGHT = 12_000


def runtime_module() -> ir.Module:
    """What serves all models."""
    module = ir.Module()
    define(module, "drive", driver.drive, [ADDRESS])
    define(module, "moments", statistics.put_moments, [ADDRESS, ADDRESS, BITS, BITS])
    return module


def kernel_module(body: Body) -> ir.Module:
    """It has the function `kernel`, and the number `frame_rows`."""
    module = ir.Module()
    shared = SharedCode(module, _parts_to_share(body))
    types = [ADDRESS if name.kind is Kind.MEMORY else BITS for name in ARGUMENTS]
    kernel = define(module, "kernel", lambda *arguments: _Lowering(arguments, shared).result(body), types)
    kernel.args[2].attributes.dereferenceable = 2**30  # any of its `numbers` may be read ahead of a branch
    ir.GlobalVariable(module, BITS, "frame_rows").initializer = BITS(shared.frame_rows)
    return module


def _parts_to_share(body: Body) -> list[Body]:
    if (total := _weight(body)) <= MOST_WEIGHT:
        return []
    seldom = list(_seldom_parts(body))
    moves_memory = any(
        isinstance(line, Assign) and line.target and line.target.kind is Kind.MEMORY for line in body
    )
    return seldom if moves_memory or total - sum(map(_weight, seldom)) <= MOST_WEIGHT else [body]


def _weight(body: Body) -> int:
    return sum(map(weight, terms_in(body)))


def _seldom_parts(body: Body) -> Iterator[Body]:
    for block in blocks_in(body):
        yield from [block.body] if block.is_seldom else _seldom_parts(block.body)


class _Lowering:
    def __init__(self, arguments: Sequence[Any], shared: SharedCode) -> None:
        self.builder, self.shared = arguments[0].builder, shared
        self.values: dict[Name, Any] = {}
        for name, value in zip(ARGUMENTS, arguments, strict=True):
            self._set(name, value)

    def result(self, body: Body) -> Value:
        self._write(body)
        return self._read(program.EVENTFUL)

    def _write(self, body: Body) -> None:
        if id(body) in self.shared.parts:
            self.shared.run(body, self.values[program.FRAME], self.values)
            return
        for statement in body:
            if isinstance(statement, Assign):
                value = compute(statement.value, self._read)
                if statement.target:
                    self._set(statement.target, converted(value, statement.target.kind))
            elif isinstance(statement, Block):
                self._block(statement)

    def _block(self, block: Block) -> None:
        def condition() -> Value:
            return compute(block.condition, self._read).truth

        if block.repeats:
            for _ in repeat_while(self.builder, condition, block.is_seldom):
                self._write(block.body)
        else:
            with when(condition(), block.is_seldom):
                self._write(block.body)

    def _read(self, leaf: Name | float) -> Any:
        if not isinstance(leaf, Name):
            return Value(self.builder, REAL(leaf) if isinstance(leaf, float) else BITS(leaf))
        value = self.values[leaf]
        return value.value if isinstance(value, Variable) else value

    def _set(self, name: Name, value: Any) -> None:
        if name in self.values and name.kind is not Kind.MEMORY:
            self.values[name].value = value
        else:
            self.values[name] = value if name.kind in (None, Kind.MEMORY) else Variable(value)
