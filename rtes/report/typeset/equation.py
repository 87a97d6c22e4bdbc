"""A whole model, line by line, as rtes understood it."""

import math
from collections.abc import Iterator
from dataclasses import fields
from html import escape
from typing import NamedTuple

from rtes.expressions.graph import ONE, Expr, find
from rtes.expressions.notation import MathML, Text
from rtes.expressions.writer import Binding, Writer
from rtes.model.distributions import Law
from rtes.model.equation import Model
from rtes.model.network import PERIODIC

_BOUND_WORDS = {"keep": "kept by the equation", "reflect": "reflecting", "absorb": "absorbing"}


class Section(NamedTuple):
    title: str
    lines: list[str]
    inline: bool = False  # short items, which may share a line


def as_text(model: Model) -> list[Section]:
    return in_notation(model, Text())


def as_html(model: Model) -> str:
    return sections_as_html(in_notation(model, MathML(declared_names(model))))


def in_notation(model: Model, notation: Text) -> list[Section]:
    return _Typesetter(model, notation).sections()


def declared_names(model: Model) -> list[str]:
    return [
        *model.states,
        *model.parameters,
        *model.random_parameters,
        *model.definitions,
        *model.signals,
        *model.brownian_motions,
    ]


def sections_as_html(sections: list[Section]) -> str:
    rows = []
    for title, lines, inline in sections:
        formulas = "".join(f'<math displaystyle="true">{line}</math>' for line in lines)
        rows.append(f'<dt>{escape(title)}</dt><dd class="{"inline" if inline else "lines"}">{formulas}</dd>')
    return f'<dl class="equation">{"".join(rows)}</dl>' if rows else ""


class _Typesetter:
    def __init__(self, model: Model, notation: Text) -> None:
        self.model, self.n = model, notation
        self.writer = Writer(notation, model.definitions, model.written)

    def sections(self) -> list[Section]:
        model, n = self.model, self.n
        at_start, written = n.brackets(n.number(model.start)), model.stratonovich_drift
        end = [n.operator("≤"), n.number(model.horizon)] if model.horizon < math.inf else []
        span = n.row(n.number(model.start), n.operator("≤"), n.symbol("t"), *end)
        start = [self._value(n.name(name) + at_start, law) for name, law in model.initial.items()]
        fixed = [self._equals(n.name(name), n.number(value)) for name, value in model.parameters.items()]
        drawn = [self._value(n.name(name), law) for name, law in model.random_parameters.items()]
        exact = [self._value(n.name(name), expr) for name, expr in model.exact.items()]
        ito = [self._equation(name, model.drift) for name in model.states]
        circled = [] if written is None else [self._equation(name, written, "∘") for name in model.states]
        sections = [
            Section("equation", circled or ito),
            Section("Itô form", ito if circled else []),
            Section("network", list(self._network())),
            Section("where", self._definitions(by_regime=False)),
            Section("start", start, inline=True),
            Section("history", list(self._history())),
            Section("time", [span]),
            Section("jumps", list(self._jumps())),
            Section("bounds", list(self._bounds())),
            Section("events", list(self._events())),
            Section("switching", list(self._switching())),
            Section("by regime", self._definitions(by_regime=True), inline=True),
            Section("signals", list(self._signals())),
            Section("parameters", fixed, inline=True),
            Section("per unit" if model.network else "per path", drawn, inline=True),
            Section("closed form", exact),
        ]
        return [section for section in sections if section.lines]

    def _network(self) -> Iterator[str]:
        if not (network := self.model.network):
            return
        n = self.n
        yield n.words(f"{network.size:,} units i; sums and means run over all units j")
        for name, matrix in network.matrices.items():
            way = (
                "is symmetric"
                if not (matrix != matrix.T).nnz
                else "acts on unit i, its row, from unit j, its column"
            )
            entry = n.name(name) + n.vector([n.symbol("i"), n.symbol("j")])
            yield n.row(entry, n.words(f" {way}, and has {matrix.nnz:,} entries other than 0"))
        for name, column in network.columns.items():
            yield n.row(
                n.name(name), n.words(f" is from {column.values.min():g} to {column.values.max():g}, by unit")
            )
        for name, end in network.ends.items():
            sides = (
                [n.words(end)] if isinstance(end, str) else list(map(self.writer.write, dict.fromkeys(end)))
            )
            yield n.row(n.name(name), n.words(" past the ends: "), n.words(" and ").join(sides))
        if network.usual_end != PERIODIC:
            yield n.words(f"past the ends: {network.usual_end}")
        if network.shared:
            yield n.words(f"all units share {', '.join(sorted(network.shared))}")

    def _equals(self, left: str, right: str) -> str:
        return self.n.row(left, self.n.operator("="), right)

    def _value(self, left: str, value: Expr | Law) -> str:
        if isinstance(value, Expr):
            return self._equals(left, self.writer.write(value, Binding.SUM))
        return self.n.row(left, self.n.operator("~"), self._law(value))

    def _law(self, law: Law) -> str:
        def show(entry: Law | Expr | tuple[Expr, ...]) -> str:
            if isinstance(entry, tuple):
                return self.n.vector([show(item) for item in entry])
            return self._law(entry) if isinstance(entry, Law) else self.writer.write(entry)

        entries = [
            (f.name, getattr(law, f.name)) for f in sorted(fields(law), key=lambda f: f.kw_only is True)
        ]
        given = [self.n.words(f"{key}: ") + show(entry) for key, entry in entries if entry is not None]
        return self.n.function(law.kind, *given)

    def _equation(self, state: str, drift: dict[str, Expr], sign: str = "") -> str:
        model, n = self.model, self.n
        dt, dz = n.differential(n.symbol("t")), n.differential(n.symbol("z"))
        terms = [self._term(drift[state], dt)] if state in drift else []
        for name, coefficient in model.diffusion.get(state, {}).items():
            circle = n.operator(sign) if sign and coefficient is not ONE else ""
            terms.append(self._term(coefficient, circle + n.differential(n.name(name))))
        for name, source in model.jumps.items():
            if state in source.size:
                measure = self._measure(name) + n.brackets(n.row(dt, n.words(", "), dz))
                terms.append(n.integral() + self._term(source.size[state], measure, leading=True))
        return self._equals(n.differential(n.name(state)), n.operator("+").join(terms) or n.number(0))

    def _term(self, coefficient: Expr, differential: str, leading: bool = False) -> str:
        if coefficient is ONE:
            return differential
        formula = self.writer.formula(coefficient)
        bare = formula.binding >= Binding.PRODUCT and (leading or not formula.signed)
        return self.n.row(formula.text if bare else self.n.brackets(formula.text), self.n.space, differential)

    def _measure(self, name: str) -> str:
        letter = self.n.symbol("Ñ" if self.model.jumps[name].compensated else "N")
        return letter if name == "N" else self.n.indexed(letter, self.n.symbol(name))

    def _definitions(self, by_regime: bool) -> list[str]:
        return [
            self._equals(self.n.name(name), self.writer.define(expr))
            for name, expr in self.model.definitions.items()
            if (expr.op == "by_regime") == by_regime
        ]

    def _history(self) -> Iterator[str]:
        n = self.n
        delayed = {node.value for node in find("delayed", *self.model.expressions())}
        before = n.row(n.words(" for "), n.symbol("t"), n.operator("<"), n.number(self.model.start))
        for name in self.model.states:
            if name in delayed or name in self.model.history:
                given = self.model.history.get(name)
                value = (
                    self.writer.write(given)
                    if given
                    else n.name(name) + n.brackets(n.number(self.model.start))
                )
                yield self._equals(n.name(name) + n.brackets(n.symbol("t")), value + before)

    def _jumps(self) -> Iterator[str]:
        for name, source in self.model.jumps.items():
            kind = self.n.words(": compensated " if source.compensated else ": uncompensated ")
            yield self.n.row(self._measure(name), kind, self._law(source.measure))

    def _bounds(self) -> Iterator[str]:
        n, write = self.n, self.writer.write
        for name, bound in self.model.bounds.items():
            low = [write(bound.low), n.operator("≤")] if bound.low else []
            high = [n.operator("≤"), write(bound.high)] if bound.high else []
            yield n.row(*low, n.name(name), *high, n.words(f", {_BOUND_WORDS[bound.kind]}"))

    def _events(self) -> Iterator[str]:
        n, write = self.n, self.writer.write
        for name, event in self.model.events.items():
            acts = [n.name(state) + n.operator("←") + write(value) for state, value in event.set.items()]
            acts += [
                n.name(state) + n.words(" is held for ") + write(time) for state, time in event.hold.items()
            ]
            acts += [n.words("the path stops")] * event.stop
            yield n.words(", ").join([n.words(f"{name}: when ") + write(event.when), *acts])

    def _switching(self) -> Iterator[str]:
        if switching := self.model.switching:
            generator = self.n.matrix([[self.writer.write(q) for q in row] for row in switching.generator])
            start = self.n.words(f", from regime {switching.initial}")
            yield self._equals(self.n.symbol("Q"), generator + start)

    def _signals(self) -> Iterator[str]:
        for name, signal in self.model.signals.items():
            between = "joined by lines" if signal.interpolation == "linear" else "each held until the next"
            yield self.n.name(name) + self.n.words(f": {len(signal.times):,} recorded values, {between}")
