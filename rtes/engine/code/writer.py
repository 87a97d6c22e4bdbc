"""Writes a program from expressions, statement by statement."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import Any

from rtes.engine.code.program import Assign, Block, Body, Heading, Kind, Name, Operation, Program, listed
from rtes.engine.code.words import NUMBERS, STEPS, Memory, variable, whole
from rtes.expressions.functions import FUNCTIONS
from rtes.expressions.graph import OPERATIONS, evaluate, fold, folding
from rtes.expressions.node import ONE, ZERO, Expr, call, equal, walk, where

LINE_OPERATIONS = 8  # a line ends once it has these: it stays readable, and like lines can share their code
MOST_COMPARED = 8  # options; reading each lane's from a table takes about as long
MOST_PRODUCT_POWER = 16  # past it, products lose more digits than `pow` does
LITERAL, FIXED, VARYING = range(3)  # a value is always the same, or within a run, or not even there


@dataclass(eq=False, slots=True)
class _Step:
    """An operation that is written. If it is used only once, it ends up inside the line that uses it."""

    node: Expr
    operands: list[Any]  # steps, names and numbers
    uses: int = 0
    ends_line: bool = False


class Code:
    """Each distinct subexpression is computed once. Those fixed for a run become the kernel's `numbers`."""

    def __init__(self) -> None:
        self.constants: list[Expr] = []
        self._places: dict[tuple[Expr, ...], int] = {}  # of runs of constants
        self._body: list[Any] = []  # statements, which hold steps in place of terms
        self._computed: list[dict[Expr, Any]] = [{}]  # in each enclosing loop
        self._readers: dict[Expr, list[Expr]] = defaultdict(list)
        self._change = cache(folding(_change))
        self._numbers = count(1)
        self.assigned: set[Expr] = set()  # the variables that were, since the caller last cleared it

    def heading(self, title: str) -> None:
        self._body.append(Heading(title))

    def declare(self, stem: str, kind: Kind) -> Expr:
        return variable(Name(f"{stem}_{next(self._numbers)}", kind))

    def new(self, stem: str, kind: Kind, value: Expr = ZERO) -> Expr:
        """A variable. It lasts to the end of its block, and what it is given is converted to its kind."""
        self.assign({(target := self.declare(stem, kind)): value})
        return target

    def reals(self, stem: str, value: Expr = ZERO) -> Expr:
        return self.new(stem, Kind.REALS, value)

    def flags(self, stem: str, condition: Expr = ZERO) -> Expr:
        return self.new(stem, Kind.FLAGS, condition)

    def assign(self, values: Mapping[Expr, Expr]) -> None:
        """All at once: no value sees another's assignment."""
        names = {target.value for target in values}
        self.assigned.update(values)
        roots = [call("copy", each) if self._compute(each) in names else each for each in values.values()]
        for target, root, result in zip(values, roots, list(map(self._use, roots)), strict=True):
            if isinstance(result, _Step) and root not in self._computed[-1]:
                result.uses += 1  # it reads an earlier target, and so needs a line of its own before that
            self._body.append(Assign(target.value, result))
            self._forget(target)

    def do(self, operation: Expr, target: Expr | None = None) -> None:
        """An operation that changes the memory that it is given."""
        self._body.append(Assign(target.value if target else None, self._use(operation)))
        self._forget(operation.args[0])
        self._forget(target or operation)

    def store(self, memory: Memory, row: Expr | int, value: Expr) -> None:
        self.do(memory.at("store", row, value))

    def if_any(self, condition: Expr, seldom: bool = False) -> AbstractContextManager[None]:
        return self._block(self._use(condition), False, seldom)

    def while_any(self, condition: Expr, seldom: bool = False) -> AbstractContextManager[None]:
        def whole_term(node: Expr, operands: list[Any]) -> Any:
            return self._leaf(node) if self._is_leaf(node) else Operation(node.op, tuple(operands))

        return self._block(fold(condition, whole_term), True, seldom)

    @contextmanager
    def counting(self, times: Expr | int, counter: Expr | None = None) -> Iterator[Expr]:
        counter = counter or self.declare("j", Kind.WHOLE)
        self.assign({counter: whole(0)})
        with self.while_any(counter < whole(times)):
            yield counter
            self.assign({counter: whole(counter + 1)})

    def pick(self, index: Expr, options: Sequence[Expr]) -> Expr:
        """The option with this number, counting from 1."""
        if len(options) > MOST_COMPARED and len(set(options)) > 1 and all(map(self._is_fixed, options)):
            return NUMBERS.number(index + (self._place(*options) - 1))
        chosen = options[-1]
        for i in range(len(options) - 1, 0, -1):
            if options[i - 1] is not chosen:
                chosen = where(equal(index, i), options[i - 1], chosen)
        return chosen

    def finish(self) -> Program:
        body = self._in_lines(self._body, {})
        return Program("\n".join(listed(body)), body)

    @contextmanager
    def _block(self, condition: Any, repeats: bool, is_seldom: bool) -> Iterator[None]:
        outer, self._body = self._body, []
        if repeats:  # it may run again after its variables have changed, so it reuses nothing from outside
            self._computed.append({})
        yield
        if repeats:
            self._computed.pop()
        for step in self._body:
            if isinstance(step, _Step):
                self._forget(step.node)
        outer.append(Block(condition, self._body, repeats, is_seldom))
        self._body = outer

    def _forget(self, changed: Expr) -> None:
        stale = [changed]
        while stale:
            for computed in self._computed:
                computed.pop(stale[-1], None)
            stale += self._readers.pop(stale.pop(), ())

    def _use(self, root: Expr) -> Any:
        if isinstance(result := self._compute(root), _Step):
            result.uses, result.ends_line = result.uses + 1, True
        return result

    def _compute(self, root: Expr) -> Any:
        """Write the steps that `root` still needs."""
        computed = self._computed[-1]
        for node in walk(root, stop=lambda node: node in computed or self._is_leaf(node)):
            if node not in computed:
                computed[node] = self._leaf(node) if self._is_leaf(node) else self._step(node)
        return computed[root]

    def _is_leaf(self, node: Expr) -> bool:
        return not node.args or self._is_fixed(node)

    def _is_fixed(self, node: Expr) -> bool:
        return self._change(node) < VARYING

    def _leaf(self, node: Expr) -> Any:
        if node.op in ("variable", "whole", "number"):
            return node.value
        if self._change(node) == LITERAL:
            return float(evaluate(node, {}))
        assert self._change(node) == FIXED, f"{node} has no value in this kernel"
        return Operation("constant", (NUMBERS.address.value, self._place(node)))

    def _place(self, *constants: Expr) -> int:
        if constants not in self._places:
            self._places[constants] = len(self.constants)
            self.constants += constants
        return self._places[constants]

    def _step(self, node: Expr) -> Any:
        if cheaper := self._cheaper_form(node):
            self._readers[cheaper].append(node)
            return self._compute(cheaper)
        step = _Step(node, [self._computed[-1][arg] for arg in node.args])
        for arg, operand in zip(node.args, step.operands, strict=True):
            self._readers[arg].append(node)
            if isinstance(operand, _Step):
                operand.uses += 1
        self._body.append(step)
        return step

    def _cheaper_form(self, node: Expr) -> Expr | None:
        if node.op == "pow" and self._change(node.args[1]) == LITERAL:
            return _without_pow(node.args[0], float(evaluate(node.args[1], {})))
        if node.op == "div" and node.args[1] is STEPS:  # as for each step's time
            return Expr("quotient", *node.args, 1 / STEPS)
        vector = FUNCTIONS[node.op].vector if node.op in FUNCTIONS else None
        return vector(*node.args) if callable(vector) else None

    def _in_lines(self, body: Sequence[Any], terms: dict[_Step, tuple[Any, int]]) -> Body:
        """`terms` has what stands for each step, and how many operations that holds."""

        def term(operand: Any) -> tuple[Any, int]:
            return terms[operand] if isinstance(operand, _Step) else (operand, 0)

        lines: list[Any] = []
        for item in body:
            if isinstance(item, _Step):
                operands, sizes = zip(*map(term, item.operands), strict=True)
                operation, size = terms[item] = Operation(item.node.op, operands), 1 + sum(sizes)
                if item.uses > 1 or (size >= LINE_OPERATIONS and not item.ends_line):
                    terms[item] = Name(f"v{len(terms)}"), 0
                    lines.append(Assign(terms[item][0], operation))
            elif isinstance(item, Block):
                lines.append(Block(term(item.condition)[0], self._in_lines(item.body, terms), *item[2:]))
            else:
                lines.append(Assign(item.target, term(item.value)[0]) if isinstance(item, Assign) else item)
        return lines


def _change(node: Expr, changes: list[int]) -> int:
    leaves = {"number": LITERAL, "parameter": FIXED, "setting": FIXED}
    return max(changes) if node.op in OPERATIONS else leaves.get(node.op, VARYING)


def _without_pow(base: Expr, exponent: float) -> Expr | None:
    """A power from products and square roots, where its exponent is a small multiple of 1/4."""
    if not (abs(exponent) <= MOST_PRODUCT_POWER and (4 * exponent).is_integer()):
        return None
    result, factor, quarters = ONE, base, int(4 * abs(exponent))
    for bit in range(2, quarters.bit_length()):
        result, factor = (result * factor if quarters >> bit & 1 else result), factor * factor
    root = call("sqrt", base)
    result = result * (root if quarters & 2 else ONE) * (call("sqrt", root) if quarters & 1 else ONE)
    return 1 / result if exponent < 0 else result
