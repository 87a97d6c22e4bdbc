"""Reading an expression, with Python's precedence and `^` as the power. Nothing is ever run as code."""

import math
from collections.abc import Iterator
from functools import reduce

from rtes.errors import InputError
from rtes.expressions import hints
from rtes.expressions.functions import FUNCTIONS
from rtes.expressions.graph import PATH_QUANTITIES, TIME, ZERO, Expr, evaluate, find
from rtes.expressions.scope import Scope
from rtes.expressions.terms import (
    ALONG_PATH,
    BROKEN,
    DEFINITION,
    DEPENDENCIES,
    INDEX,
    INTEGRAND,
    SUMMAND,
    Context,
    Term,
    combine,
    constant,
    delay_in,
)
from rtes.expressions.tokens import Token, tokenize, underflows
from rtes.files.mistakes import Span, caret, quote
from rtes.limits import MAX_EXPRESSION_CHARACTERS, MAX_EXPRESSION_NESTING, MAX_EXPRESSION_TERMS

_COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER = range(5)  # from the loosest binding to the tightest
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_ARITHMETIC = {
    "+": ("add", _SUM),
    "-": ("sub", _SUM),
    "*": ("mul", _PRODUCT),
    "/": ("div", _PRODUCT),
    "^": ("pow", _POWER),
}
_INNER = {"integral": INTEGRAND, "jump_sum": SUMMAND} | dict.fromkeys(sorted(PATH_QUANTITIES), ALONG_PATH)
# This list never grows: a name that a model declares wins over any other function.
_RESERVED_FUNCTIONS = "sqrt exp log sin cos tan tanh atan abs sign floor ceil min max mod where"
RESERVED = (*_RESERVED_FUNCTIONS.split(), "initial", *_INNER)


def parse(text: str, scope: Scope, context: Context) -> tuple[Term, list[str]]:
    """The term, and a message for each mistake in it. With any mistake, the term is BROKEN."""
    if len(text) > MAX_EXPRESSION_CHARACTERS:
        limit = f"{MAX_EXPRESSION_CHARACTERS:,} characters"
        return BROKEN, [f"the expression is past the limit of {limit}. Split it into definitions."]
    parser = _Parser(text, scope)
    try:
        term = parser.whole(context)
    except _Unreadable:
        term = BROKEN
    if scope.lowered and context is not DEFINITION and not (parser.problems or term.broken):
        try:  # a definition is lowered where it is used, since it may be read at another unit
            term = term._replace(expr=scope.lowered(term.expr))
        except InputError as error:
            parser.problems.append(str(error))
    return BROKEN if parser.problems else term, parser.problems


def names_in(text: str) -> Iterator[str]:
    """The names whose values an expression reads."""
    tokens = tokenize(text)
    for i, token in enumerate(tokens):
        is_call = token.text in RESERVED and tokens[i + 1].text == "("
        is_subject = i > 1 and tokens[i - 1].text == "(" and tokens[i - 2].text in ("initial", "jump_sum")
        if token.kind == "name" and not is_call and not is_subject:
            yield token.text


class _Unreadable(Exception):
    """The rest of the expression can't be made out."""


class _Parser:
    def __init__(self, text: str, scope: Scope) -> None:
        self.text, self.scope = text, scope
        self.tokens = tokenize(text)
        self.position = self.depth = 0
        self.problems: list[str] = []
        self.unknown: set[str] = set()
        self.is_in_index = False

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def since(self, start: int) -> Span:
        return start, self.tokens[self.position - 1].end

    def note(self, message: str, span: Span) -> Term:
        self.problems.append(f"{message}\n{caret(self.text, span)}")
        if len(self.problems) >= 10:
            raise _Unreadable
        return BROKEN

    def stop(self, message: str, span: Span) -> _Unreadable:
        self.note(message, span)
        return _Unreadable()

    def whole(self, context: Context) -> Term:
        term = self.expression(context)
        if self.next.kind != "end":
            raise self.unexpected()
        if term.fault:
            self.note(f"{term.fault[0]}. Check the numbers and parameters in it.", term.fault[1])
        if term.size > MAX_EXPRESSION_TERMS:
            limit = f"the limit of {MAX_EXPRESSION_TERMS:,} terms"
            self.problems.append(f"with its definitions written out, the expression is past {limit}.")
        return term

    def expression(self, context: Context, loosest: int = _COMPARISON) -> Term:
        self.depth += 1
        if self.depth > MAX_EXPRESSION_NESTING:
            message = f"this nests deeper than the limit of {MAX_EXPRESSION_NESTING}. Use definitions."
            raise self.stop(message, self.next.span)
        start = self.next.start
        left = self.operand(context)
        while self.next.text in _ARITHMETIC and _ARITHMETIC[self.next.text][1] >= loosest:
            op, binding = _ARITHMETIC[self.take().text]
            right = self.expression(context, _SIGN if op == "pow" else binding + 1)
            left = combine(op, left, right, span=self.since(start))
        links = []
        while loosest == _COMPARISON and self.next.text in _COMPARISONS:
            op, right = _COMPARISONS[self.take().text], self.expression(context, _SUM)
            links.append(combine(op, left, right))
            left = right
        self.depth -= 1
        return reduce(lambda a, b: combine("mul", a, b), links) if links else left

    def operand(self, context: Context) -> Term:
        first = self.next
        if first.text in ("+", "-"):
            self.take()
            term = self.expression(context, _SIGN)
            if first.text == "+" or term.broken:
                return term
            return constant(-term.expr.value) if term.expr.op == "number" else combine("neg", term)
        if first.text == "√":
            self.take()
            term = self.atom(context)
            if self.next.text == "^" or self.next.kind == "raised":
                raise self.stop("it is unclear how far this root reaches. Write `sqrt(…)`.", first.span)
            return combine("sqrt", term, span=self.since(first.start))
        term = self.atom(context)
        if self.next.kind == "raised":
            term = combine("pow", term, self.number(self.take()), span=self.since(first.start))
        return term

    def atom(self, context: Context) -> Term:
        if self.next.kind not in ("number", "fraction", "name") and self.next.text != "(":
            if self.next.kind == "stray":
                raise self.unexpected()
            raise self.stop("a number, a name or `(` is missing here.", self.next.span)
        token = self.take()
        if token.kind == "number":
            return self.number(token)
        if token.kind == "fraction":
            return combine("div", *(constant(float(part)) for part in token.text.split("/")))
        if token.kind == "name":
            if self.next.text == "[" and self.scope.indices:
                term = self.indexed(token)
            else:
                term = self.call(token, context) if self.next.text == "(" else self.name(token)
            return self.admit(term, context, self.since(token.start))
        term = self.expression(context)
        self.close(token)
        return term

    def number(self, token: Token) -> Term:
        if math.isinf(value := float(token.text)) or underflows(token.text):
            return self.note("this number is out of range. Keep it between 1e-308 and 1e308.", token.span)
        return constant(value)

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise self.stop("this bracket is never closed. Add a `)`.", opening.span)
        if self.next.text != ")":
            raise self.unexpected()
        self.take()

    def unexpected(self) -> _Unreadable:
        """Explain a token that stands where an operator should."""
        token, before = self.next, self.tokens[self.position - 1]
        written = self.text[token.start : token.end]
        if token.kind == "stray":
            message = f"{quote(written)} can't stand here. {hints.SIGNS.get(written, hints.OTHER_SIGN)}"
        elif token.text == ")":
            message = "this bracket was never opened. Remove it, or add a `(`."
        elif self.is_decimal_comma(self.position):
            number = f"{before.text}.{self.tokens[self.position + 1].text}"
            message = f"write numbers with a decimal point and no commas. Did you mean {quote(number)}?"
        elif token.text == ",":
            message = "a comma can only part a function's arguments. Give one expression."
        elif token.text in hints.WORDS:
            message = f"`{token.text}` is not an operator. {hints.WORDS[token.text]}"
        elif token.text in hints.DIFFERENTIALS and not self.scope.find(token.text):
            message = f"`{token.text}` doesn't belong here. {hints.DIFFERENTIALS[token.text]}"
        elif token.text in hints.UNITS and before.kind != "name" and not self.scope.find(token.text):
            message = hints.for_unit(token.text)
        elif token.kind in ("number", "raised") and before.kind in ("number", "raised"):
            message = "two numbers stand side by side. Join them, or put an operator between them."
        else:
            left = self.text[before.start : before.end]
            left = "(…)" if left == ")" else f"…{left}" if before.kind == "raised" else left
            product = f"{left}*{written}{'…)' * (written == '(')}"
            message = f"an operator is missing. Did you mean {quote(product)}?"
        return self.stop(message, token.span)

    def is_decimal_comma(self, position: int) -> bool:
        if self.tokens[position].text != ",":
            return False
        before, _, after = self.tokens[position - 1 : position + 2]
        return before.kind == after.kind == "number" and after.start == before.end + 1

    def admit(self, term: Term, context: Context, span: Span) -> Term:
        if banned := context.first_banned(term):
            verb = "is" if self.is_itself(term, span) else "depends on"
            written = quote(self.text[slice(*span)])
            rule = "That can stand only inside sum(…) or mean(…)." if banned == "partner" else context.rule
            return self.note(f"{written} {verb} {DEPENDENCIES[banned]}. {rule}", span)
        return term

    def is_itself(self, term: Term, span: Span) -> bool:
        return term.expr.value == self.text[slice(*span)] or term.expr.op in (
            "time",
            "mark",
            "delayed",
            "unit",
            "partner",
        )

    def is_function(self, name: str) -> bool:
        return name in RESERVED or (name in FUNCTIONS and not self.scope.find(name))

    def name(self, token: Token) -> Term:
        if term := (self.is_in_index and self.scope.indices.get(token.text)) or self.scope.find(token.text):
            return term
        if token.text in self.scope.matrices:
            raise self.stop(f"`{token.text}` is a matrix. Write `sum({token.text}[i, j]*…)`.", token.span)
        if token.text in self.scope.words or self.is_function(token.text):
            usage = self.scope.words[token.text].usage if token.text in self.scope.words else "…"
            raise self.stop(f"`{token.text}` is a function. Write `{token.text}({usage})`.", token.span)
        if token.text in self.unknown:
            return BROKEN
        self.unknown.add(token.text)
        remedy = self.scope.remedies.get(token.text) or hints.for_name(token.text, self.scope.names())
        return self.note(f"{quote(token.text)} is not defined. {remedy}", token.span)

    def call(self, name: Token, context: Context) -> Term:
        opening = self.take()
        if name.text in ("sum", "mean") and self.scope.indices and name.text not in self.scope.terms:
            argument = self.expression(Context(context.rule, context.allowed | {"partner"}))
            self.close(opening)
            return combine(name.text, argument)
        if name.text in ("initial", "jump_sum"):
            return self.noise_function(name, opening)
        if name.text in ("count", "first_time") and self.next.text in self.scope.events:
            event = self.take()
            self.close(opening)
            return Term(
                Expr("event_count" if name.text == "count" else "event_time", value=event.text),
                frozenset(["path"]),
            )
        if name.text in self.scope.words and not (name.text in self.scope.terms and self.next.text == "t"):
            return self.word(name, opening)
        inner = _INNER.get(name.text, context) if self.is_function(name.text) else DEFINITION
        args, commas = [self.expression(inner)], []
        while self.next.text == ",":
            commas.append(self.position)
            self.take()
            args.append(self.expression(inner))
        self.close(opening)
        span = self.since(name.start)
        if not self.is_function(name.text):
            return self.value_at(name, args, span)
        arity = FUNCTIONS[name.text].arity if name.text in FUNCTIONS else 1
        if len(args) > arity and (comma := next(filter(self.is_decimal_comma, commas), None)):
            message = "this may be a decimal comma. Write a decimal point, or a space after the comma."
            return self.note(message, self.tokens[comma].span)
        if name.text in ("min", "max") and len(args) > arity:
            return reduce(lambda a, b: combine(name.text, a, b), args)
        if len(args) != arity:
            return self.note(
                f"`{name.text}` takes {arity} argument{'s' * (arity > 1)}, not {len(args)}.", span
            )
        return combine(name.text, *args, span=span)

    def indexed(self, name: Token) -> Term:
        """`A[i, j]`, `x[j]`, `u[i + 1]`, or a state at such an index and an earlier time."""
        opening, was_in_index, self.is_in_index = self.take(), self.is_in_index, True
        indices = [self.expression(INDEX)]
        while self.next.text == ",":
            self.take()
            indices.append(self.expression(INDEX))
        if self.next.text != "]":
            raise self.stop("this bracket is never closed. Add a `]`.", opening.span)
        self.take()
        self.is_in_index, is_matrix = was_in_index, name.text in self.scope.matrices
        if len(indices) != 1 + is_matrix:
            usage = f"a matrix has two indices, as in `{name.text}[i, j]`."
            return self.note(
                usage if is_matrix else f"`{name.text}` is no matrix, and takes one index.",
                self.since(name.start),
            )
        if is_matrix:
            return combine("entry", *indices, name=name.text)
        subject, lag = self.name(name), constant(0)
        if "partner" in subject.depends:
            return self.note(
                f"`{name.text}` has a j of its own, so it takes no index.", self.since(name.start)
            )
        if self.next.text == "(":
            opening = self.take()
            time = self.expression(DEFINITION)
            self.close(opening)
            delay = None if time.broken else delay_in(time.expr)
            if (
                name.text not in self.scope.states
                or delay is None
                or time.depends - INDEX.allowed != {"time"}
            ):
                usage = "only a state can be delayed, as in `x[j](t - L[i, j]/speed)`, and by a fixed time."
                return BROKEN if time.broken else self.note(usage, self.since(name.start))
            lag = Term(
                delay, time.depends - {"time"} | ({"delayed"} if delay is not ZERO else set()), size=time.size
            )
        return combine("at", subject, indices[0], lag)

    def word(self, name: Token, opening: Token) -> Term:
        word, start = self.scope.words[name.text], self.position
        usage = f"the arguments don't fit. Write `{name.text}({word.usage})`."
        if (
            len(word.arguments) > 1
            and self.tokens[start + 1 : start + 2]
            and self.tokens[start + 1].text == ")"
        ):
            raise self.stop(usage, (name.start, self.tokens[start + 1].end))
        args = [self.expression(word.arguments[0])]
        while self.next.text == "," and len(args) < len(word.arguments):
            self.take()
            args.append(self.expression(word.arguments[len(args)]))
        if self.next.text == "," or (self.next.text == ")" and len(args) < len(word.arguments)):
            raise self.stop(usage, (name.start, self.next.end))
        self.close(opening)
        if any(arg.broken for arg in args):
            return BROKEN
        expr, fault = (
            Expr(name.text, *(arg.expr for arg in args)),
            next((a.fault for a in args if a.fault), None),
        )
        return Term(expr, frozenset([word.depends]), None, 1 + sum(arg.size for arg in args), fault)

    def noise_function(self, name: Token, opening: Token) -> Term:
        """`initial(x)` and `jump_sum(N, f)`, whose first argument is a name rather than a value."""
        subject, is_sum = self.next, name.text == "jump_sum"
        choices = list(self.scope.sources if is_sum else self.scope.states)
        if subject.text not in choices or self.tokens[self.position + 1].text != ("," if is_sum else ")"):
            form = "jump_sum(N, f)`, with N a jump source" if is_sum else "initial(x)`, with x a state"
            raise self.stop(
                f"write `{form}. The model has {', '.join(choices[:10]) or 'none'}.", subject.span
            )
        self.position += 2
        if not is_sum:
            return combine("initial", name=subject.text)
        summand = self.expression(SUMMAND)
        self.close(opening)
        if not self.scope.sources[subject.text]:
            message = "has infinitely many jumps. jump_sum needs a compound Poisson source."
            return self.note(f"`{subject.text}` {message}", subject.span)
        return combine("jump_sum", summand, name=subject.text)

    def value_at(self, name: Token, args: list[Term], span: Span) -> Term:
        """`x(t - delay)`, or `x(t)` for a state, a signal or a Brownian motion."""
        term, time = self.scope.find(name.text), args[0]
        if term is None:
            known = dict.fromkeys([*self.scope.words, *FUNCTIONS, *RESERVED])
            remedy = self.scope.remedies.get(name.text) or hints.for_function(name.text, known)
            return self.note(f"{quote(name.text)} is not a function. {remedy}", name.span)
        if term.broken or time.broken:
            return BROKEN
        is_now = len(args) == 1 and time.expr is TIME
        if is_now and term.expr.op in ("state", "signal", "brownian"):
            return term
        product = f"For a product write `{name.text}*(…)`."
        if name.text not in self.scope.states:
            use = f"For its value write just `{name.text}`." if is_now else "Only states can be delayed."
            return self.note(f"`{name.text}` is not a function. {product} {use}", span)
        delay = delay_in(time.expr) if len(args) == 1 else None
        if delay is None:
            return self.note(f"a delayed state is written `{name.text}(t - delay)`. {product}", span)
        if "unit" in time.depends and time.depends <= {"time", "unit"}:
            return combine("at", term, self.scope.indices["i"], Term(delay, frozenset(["delayed"])))
        if time.depends != {"time"}:
            other = next(text for kind, text in DEPENDENCIES.items() if kind in time.depends - {"time"})
            return self.note(f"this delay depends on {other}. Use numbers and fixed parameters.", span)
        fixed = {node: self.scope.terms[node.value].value for node in find("parameter", delay)}
        length = float(evaluate(delay, fixed))
        if not 0 <= length < math.inf and not time.fault:
            return self.note(f"this delay is {length:g}. It must be finite, and zero or more.", span)
        return combine("delayed", Term(delay, size=time.size, fault=time.fault), name=name.text)
