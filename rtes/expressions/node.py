"""A node of an expression. `graph` says which kinds there are, and is where other packages get them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import Any
from weakref import WeakValueDictionary

from rtes.locks import fork_safe_lock


class Expr:
    """A node. Equal nodes are identical, so `==` and hashing go by identity."""

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple[Expr, ...]
    value: Any

    def __new__(cls, op: str, *args: Expr, value: Hashable = None) -> Expr:
        key = (op, args, repr(value))
        with _INTERN_LOCK:
            node = _INTERNED.get(key)
            if node is None:
                node = _INTERNED[key] = super().__new__(cls)
                node.op, node.args, node.value = op, args, value
        return node

    def __reduce__(self) -> tuple[Any, ...]:
        return _unflatten, (flatten(self),)

    def __repr__(self) -> str:
        return f"Expr({self.op}{'' if self.value is None else f' {self.value}'}, {len(self.args)} args)"

    # The operators build formulas inside rtes and drop neutral terms. The parser keeps what users wrote.
    def __add__(self, other: Expr | float) -> Expr:
        other = as_expr(other)
        return self if other is ZERO else other if self is ZERO else Expr("add", self, other)

    def __sub__(self, other: Expr | float) -> Expr:
        other = as_expr(other)
        return self if other is ZERO else -other if self is ZERO else Expr("sub", self, other)

    def __mul__(self, other: Expr | float) -> Expr:
        other = as_expr(other)
        if ZERO in (self, other):
            return ZERO
        return self if other is ONE else other if self is ONE else Expr("mul", self, other)

    def __truediv__(self, other: Expr | float) -> Expr:
        other = as_expr(other)
        return self if other is ONE or self is ZERO else Expr("div", self, other)

    def __pow__(self, other: Expr | float) -> Expr:
        other = as_expr(other)
        return self if other is ONE else ONE if other is ZERO else Expr("pow", self, other)

    def __neg__(self) -> Expr:
        return self if self is ZERO else Expr("neg", self)

    def __abs__(self) -> Expr:
        return Expr("abs", self)

    # Conditions, which count as 1 or 0 in arithmetic. `==` stays identity: see `equal`.
    def __lt__(self, other: Expr | float) -> Expr:
        return call("lt", self, other)

    def __le__(self, other: Expr | float) -> Expr:
        return call("le", self, other)

    def __gt__(self, other: Expr | float) -> Expr:
        return call("gt", self, other)

    def __ge__(self, other: Expr | float) -> Expr:
        return call("ge", self, other)

    def __and__(self, other: Expr) -> Expr:
        if ZERO in (self, other):
            return ZERO
        return self if other is ONE else other if self is ONE else Expr("and", self, other)

    def __or__(self, other: Expr) -> Expr:
        return self if other is ZERO else other if self is ZERO else Expr("or", self, other)

    def __invert__(self) -> Expr:
        return ONE if self is ZERO else ZERO if self is ONE else Expr("not", self)

    def __radd__(self, other: float) -> Expr:
        return number(other) + self

    def __rsub__(self, other: float) -> Expr:
        return number(other) - self

    def __rmul__(self, other: float) -> Expr:
        return number(other) * self

    def __rtruediv__(self, other: float) -> Expr:
        return number(other) / self


_INTERNED: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()
_INTERN_LOCK = fork_safe_lock()


def number(value: float) -> Expr:
    return Expr("number", value=float(value))


def as_expr(value: Expr | float) -> Expr:
    return value if isinstance(value, Expr) else number(value)


def call(op: str, *args: Expr | float) -> Expr:
    return Expr(op, *map(as_expr, args))


def where(condition: Expr, if_true: Expr | float, if_false: Expr | float) -> Expr:
    return call("where", condition, if_true, if_false)


def equal(a: Expr, b: Expr | float) -> Expr:
    return call("eq", a, b)


ZERO, ONE = number(0), number(1)


def walk(*roots: Expr, stop: Callable[[Expr], bool] = lambda node: False) -> Iterator[Expr]:
    """Each node once, operands first. Nodes for which `stop` holds are yielded but not entered."""
    seen: set[Expr] = set()
    stack: list[tuple[Any, Iterator[Expr]]] = [(None, iter(roots))]  # each node, with the operands left
    while stack:
        for node in stack[-1][1]:
            if node not in seen:
                seen.add(node)
                if node.args and not stop(node):
                    stack.append((node, iter(node.args)))
                    break
                yield node
        else:
            if node := stack.pop()[0]:
                yield node


def flatten(root: Expr) -> list[tuple[str, Any, list[int]]]:
    """The graph as plain data: (op, value, positions of the operands), with the root last."""
    position = {node: i for i, node in enumerate(walk(root))}
    return [(node.op, node.value, [position[arg] for arg in node.args]) for node in position]


def _unflatten(rows: list[tuple[str, Any, list[int]]]) -> Expr:
    nodes: list[Expr] = []
    for op, value, args in rows:
        nodes.append(Expr(op, *(nodes[i] for i in args), value=value))
    return nodes[-1]
