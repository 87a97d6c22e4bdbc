"""Functions, variables, branches and loops around Values.

`for i in repeat(n)` and `with when(c)` run their Python body once, to write the code that will run many times.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import wraps
from typing import Any, cast

from llvmlite import ir

from rtes.engine.simd.value import ADDRESS, BITS, Memory, Operand, Value, any_lane, where

SELDOM = (1, 2000)  # the odds that Clang gives an unlikely branch. Registers then go to the other way


def wrap(builder: ir.IRBuilder, value: ir.Value) -> Any:
    return Memory(builder, value) if isinstance(value.type, ir.PointerType) else Value(builder, value)


def function(module: ir.Module, name: str, types: Sequence[ir.Type], result: ir.Type = BITS) -> list[Any]:
    """Begins one, and gives its arguments. No two of them may lead to the same memory."""
    begun = ir.Function(module, ir.FunctionType(result, types), name)
    begun.attributes.add("nounwind")
    begun.attributes.add("noinline")
    begun.attributes.alignstack = 64  # or a spilled vector would straddle cache lines
    for argument in begun.args:
        if argument.type == ADDRESS:
            argument.add_attribute("noalias")
    builder = ir.IRBuilder(begun.append_basic_block())  # the entry holds the variables alone
    builder.branch(start := begun.append_basic_block())
    builder.position_at_end(start)
    return [wrap(builder, argument) for argument in begun.args]


def subroutine(body: Callable[..., Value | None]) -> Callable[..., Any]:
    """It is written once and called, so that LLVM has less to compile. It returns nothing, or like its first."""

    @wraps(body)
    def call(*arguments: Any) -> Any:
        builder, types = arguments[0].builder, [argument.ir.type for argument in arguments]
        name = f"{body.__name__}{[str(type_) for type_ in types]}"
        if name not in builder.module.globals:
            own = function(builder.module, name, types, types[0])
            own[0].builder.function.linkage = "internal"
            own[0].builder.ret((body(*own) or own[0]).ir)
        return wrap(builder, builder.call(builder.module.globals[name], [each.ir for each in arguments]))

    return call


class Variable:
    """A value that changes in a loop or a branch."""

    def __init__(self, initial: Value) -> None:
        self._like = initial
        with initial.builder.goto_entry_block():
            self._slot = initial.builder.alloca(initial.ir.type)
        self.value = initial

    @property
    def value(self) -> Value:
        return self._like.wrap(self._like.builder.load(self._slot))

    @value.setter
    def value(self, value: Operand) -> None:
        self._like.builder.store(self._like.match(value, self._like)[0], self._slot)


def when(condition: Value, seldom: bool = False) -> AbstractContextManager[None]:
    """If it holds on any lane."""
    return condition.builder.if_then(any_lane(condition).ir, likely=False if seldom else None)


def repeat_while(
    builder: ir.IRBuilder, condition: Callable[[], Value], seldom: bool = False
) -> Iterator[None]:
    test, loop, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    branch = builder.cbranch(any_lane(condition()).ir, loop, after)
    if seldom:
        branch.set_weights(SELDOM)
    builder.position_at_end(loop)
    yield
    builder.branch(test)
    builder.position_at_end(after)


def repeat(end: Any, start: Any = 0, step: int = 1) -> Iterator[Value]:
    """Between plain integers, it is unrolled."""
    if isinstance(end, int):
        yield from cast(Any, range(start, end, step))
        return
    counter = Variable(end.constant(start))
    for _ in repeat_while(end.builder, lambda: counter.value < end):
        yield counter.value
        counter.value += step


def choose(condition: Value, if_true: Callable[[], Value], if_false: Callable[[], Value]) -> Value:
    """Compute only one of two values of the same shape, by a condition that all lanes share."""
    builder, arms = condition.builder, []
    with builder.if_else(condition.ir) as blocks:
        for block, compute in zip(blocks, (if_true, if_false), strict=True):
            with block:
                arms.append((compute().ir, builder.block))
    chosen = builder.phi(arms[0][0].type)
    for arm in arms:
        chosen.add_incoming(*arm)
    return condition.wrap(chosen)


def unless(rare: Value, usual: Value, otherwise: Callable[[], Value]) -> Value:
    """`usual`, but for the `rare` lanes, whose value is computed only if there are any."""
    result = Variable(usual)
    with when(rare, seldom=True):
        result.value = where(rare, otherwise(), usual)
    return result.value
