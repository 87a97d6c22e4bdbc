"""Conditions as gaps: expressions that are positive where a condition holds, and 0 on its edge."""

from collections.abc import Collection

from rtes.expressions.functions import FUNCTIONS
from rtes.expressions.graph import COMPARISONS, Expr, call, fold, walk, where

ORDERINGS = ("lt", "le", "gt", "ge")
ALL_OF, ANY_OF = ("mul", "min"), ("max", "add")


def parts_of(condition: Expr, whole: Collection[Expr] = ()) -> list[Expr]:
    """The comparisons that it joins by `and` and `or`, or else itself. Those in `whole` stay in one piece."""

    def is_part(node: Expr) -> bool:
        return node in whole or node.op not in (*ALL_OF, *ANY_OF)

    parts = list(filter(is_part, walk(condition, stop=is_part)))
    return parts if all(part in whole or part.op in COMPARISONS for part in parts) else [condition]


def gap_of(condition: Expr) -> Expr | None:
    """None where it holds an equality, or anything but comparisons."""
    parts = parts_of(condition)
    if not all(part.op in ORDERINGS for part in parts):
        return None
    gaps = {part: _ordered(part)[1] - _ordered(part)[0] for part in parts}
    return fold(condition, lambda node, args: call("min" if node.op in ALL_OF else "max", *args), gaps)


def _ordered(comparison: Expr) -> tuple[Expr, Expr]:
    """Its two sides, with the one that it says is lower first."""
    first, second = comparison.args
    return (first, second) if comparison.op in ("lt", "le") else (second, first)


def windows_in(condition: Expr) -> dict[Expr, tuple[Expr, Expr]]:
    """Its parts like `abs(e) < c` and `a < e < b`, with a gap for each edge. No step may leap over one.

    Only those count that are continuous by their form, since anything else can pass a window untouched.
    """
    windows = {}
    for node in walk(condition, stop=lambda node: node.op not in (*ALL_OF, *ANY_OF)):
        if node.op in ORDERINGS and (sides := _ordered(node))[0].op == "abs":
            windows[node] = (sides[1] + sides[0].args[0], sides[1] - sides[0].args[0])
        elif node.op in ALL_OF and all(arg.op in ORDERINGS for arg in node.args):
            (a, b), (c, d) = map(_ordered, node.args)
            if b is c or a is d:
                windows[node] = (b - a, d - c)
    return {window: edges for window, edges in windows.items() if is_continuous(*edges)}


def seen_from_outside(before: list[Expr], after: list[Expr], gap: Expr) -> Expr:
    """A window's gap at the end of a stretch, taken from the edge that the stretch began outside of."""
    for start, end in zip(before, after, strict=True):
        gap = where(start < 0, end, gap)
    return gap


def is_continuous(*roots: Expr) -> bool:
    """In the time and the states, by their form alone."""
    return not any(
        node.op in (*COMPARISONS, "regime", "by_regime", "signal", "delayed")
        or (node.op in FUNCTIONS and (FUNCTIONS[node.op].holder == 0 or FUNCTIONS[node.op].has_poles))
        for node in walk(*roots)
    )
