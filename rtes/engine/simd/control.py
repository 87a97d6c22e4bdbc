"""Functions, variables, branches and loops around Values.

`for i in repeat(n)` and `with when(c)` run their Python body once, to write code that runs many times.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, cast

from llvmlite import ir

from rtes.engine.simd.value import ADDRESS, BITS, Memory, Operand, Value, any_lane, where

SELDOM = (1, 2000)  # the odds that Clang gives an unlikely branch. Registers then go to the other way


def wrap(builder: ir.IRBuilder, value: ir.Value) -> Any:
    return Memory(builder, value) if isinstance(value.type, ir.PointerType) else Value(builder, value)


def function(module: ir.Module, name: str, types: Sequence[ir.Type], result: Any = BITS) -> list[Any]:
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


def define(module: ir.Module, name: str, body: Callable[..., Any], *signature: Any) -> ir.Function:
    if name not in module.globals:
        result = body(*(arguments := function(module, name, *signature))) or arguments[0]
        result.builder.ret(result.ir)
    return module.globals[name]


def apart(name: str, body: Callable[..., Value | None], *arguments: Any) -> Any:
    """Call it as a function, which is compiled once and has all the registers. It returns like its first."""
    builder, types = arguments[0].builder, [argument.ir.type for argument in arguments]
    own = define(builder.module, f"{name} {types[0]}", body, types, types[0])
    return wrap(builder, builder.call(own, [argument.ir for argument in arguments]))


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


def repeat_while(builder: Any, condition: Callable[[], Value], seldom: bool = False) -> Iterator[None]:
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
    with condition.builder.if_else(condition.ir) as (then, otherwise):
        with then:
            chosen = Variable(if_true())
        with otherwise:
            chosen.value = if_false()
    return chosen.value


def unless(rare: Value, usual: Value, otherwise: Callable[[], Value]) -> Value:
    """`usual`, but for the `rare` lanes, whose value is computed only if there are any."""
    result = Variable(usual)
    with when(rare, seldom=True):
        result.value = where(rare, otherwise(), usual)
    return result.value
