"""The schema: from a model's content to a validated Model."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rtes import limits
from rtes.errors import InputError
from rtes.expressions.entry import Entry
from rtes.expressions.graph import TIME, Expr, evaluate, find
from rtes.expressions.scope import Scope
from rtes.expressions.terms import COEFFICIENT, EXACT, HISTORY, JUMP_SIZE, Context
from rtes.files.mistakes import Mistakes, dotted
from rtes.model.chain import check_rates, read_chain, square_rows
from rtes.model.constraints import check_constraints, read_bounds, read_events
from rtes.model.declarations import Declarations
from rtes.model.distributions import Distribution
from rtes.model.equation import Defaults, JumpSource, Model, Signal, varies
from rtes.model.law_reader import LawReader
from rtes.model.levels import read_levels
from rtes.model.measures import MEASURES, InfiniteActivity, Measure, Stable
from rtes.model.probes import probe_points
from rtes.model.stratonovich import ito_drift

if TYPE_CHECKING:
    from rtes.model.network_reader import NetworkReader

_REQUIRED = ("horizon", "state")
_OPTIONAL = (
    *("name", "parameters", "definitions", "drift", "diffusion", "jumps", "history", "switching"),
    *("signals", "exact", "zeta", "holder", "defaults"),
    *("start", "calculus", "bounds", "events", "quantities", "labels"),
    *("units", "matrices", "shared", "ends"),
)
SECTIONS = (*_REQUIRED, *_OPTIONAL)

SignalReader = Callable[[Entry, float, float | None], Signal | None]  # given its entry, start and horizon


class ModelReader:
    """Reads every section, whatever is wrong with the others."""

    def __init__(self, document: dict[str, Any], mistakes: Mistakes, folder: Path) -> None:
        """Files are looked for from `folder`."""
        self.root = Entry(document, (), mistakes)
        self.sections = self.root.fields(_REQUIRED, _OPTIONAL)
        self.states = self.section("state").named("x: 1")
        self.signals = self.section("signals").named("u: {file: input.csv, time: t, value: u}")
        self.sources = self.section("jumps").named("N: {measure: …, size: …}")
        rows = self.section("diffusion").by_state(self.states, "x: {W: 0.1}")
        self.noise = {state: row.named("{W: 0.1}") for state, row in rows.items()}
        motions = dict.fromkeys(name for row in self.noise.values() for name in row)
        for row in self.noise.values():
            for name in row.keys() & {"t", "dt", "pi", "π"}:
                row[name].fail(f"`{name}` can't name a Brownian motion. Use a name such as W.")
        if "state" in self.sections and not self.sections["state"].value:
            self.sections["state"].fail("there is no state. List each with its initial value, as in `x: 1`.")
        self.limit("state", len(self.states), limits.MAX_STATES, "states")
        self.limit("diffusion", len(motions), limits.MAX_BROWNIAN_MOTIONS, "Brownian motions")
        self.limit("jumps", len(self.sources), limits.MAX_JUMP_SOURCES, "jump sources")
        self.limit("signals", len(self.signals), limits.MAX_SIGNALS, "signals")

        self.chain = self.section("switching").fields(["generator"], ["initial", "values"])
        self.generator = square_rows(self.chain["generator"]) if "generator" in self.chain else []
        self.scope = Scope(self.states, motions, dict.fromkeys(self.sources, True))
        for name, source in self.sources.items():
            kind = MEASURES.get(str(source.child("measure").child("kind").value).lower())
            self.scope.sources[name] = not (kind and issubclass(kind, InfiniteActivity))
        self.laws = LawReader(self.scope)
        self.names = Declarations(self.laws, len(self.generator) or (None if self.chain else 0))
        self.names.declare("state", self.states)
        self.names.declare("parameter", self.section("parameters").named("a: 0.5"))
        self.names.declare("definition", self.section("definitions").named("leak: v - v^3/3"))
        self.names.declare("signal", self.signals)
        if "values" in self.chain and self.chain["values"].value is not None:
            self.names.declare("switching value", self.chain["values"].named("I: [0, 0.5]"))
        self.units = self._network_reader(folder)
        self.names.resolve()
        if self.units:
            self.units.read_ends(self.states)

    def _network_reader(self, folder: Path) -> "NetworkReader | None":
        if self.section("units").value is None and not self.section("matrices").value:
            for key in self.sections.keys() & {"shared", "ends"}:
                self.sections[key].fail("this is for a network. Give the number of its `units`.")
            self.scope.remedies |= dict.fromkeys(("sum", "mean"), "It is for a network: give its `units`.")
            return None
        from rtes.model.network_reader import NetworkReader  # SciPy is slow to load

        if "unit" in self.names.entries:
            self.names.entries["unit"].fail("`unit` is a column of a network's results. Choose another name.")
        return NetworkReader(self.root, self.names, folder)

    def section(self, name: str) -> Entry:
        return self.sections.get(name) or self.root.child(name)

    def limit(self, section: str, count: int, most: int, what: str) -> None:
        if count > most:
            raise self.root.mistakes.stop((section,), f"{count:,} {what} are past the limit of {most}.")

    def model(self, read_signal: SignalReader) -> Model:
        """The model, which is fit for use only if no mistake was noted."""
        start = self.sections["start"].number(self.scope) or 0.0 if "start" in self.sections else 0.0
        horizon = self.horizon(start)
        signals = {name: read_signal(entry, start, horizon) for name, entry in self.signals.items()}
        model = Model(
            name=self.name(),
            horizon=horizon or 0.0,
            initial=_present({name: self.initial(entry) for name, entry in self.states.items()}),
            parameters=self.names.parameters,
            random_parameters=self.names.random_parameters,
            drift=self.by_state(self.section("drift"), "x: -a*x", COEFFICIENT),
            diffusion={
                state: {name: entry.term(self.scope, COEFFICIENT).expr for name, entry in row.items()}
                for state, row in self.noise.items()
                if row
            },
            jumps=_present({name: self.jump_source(entry) for name, entry in self.sources.items()}),
            history=self.by_state(self.section("history"), "x: 1 + t", HISTORY),
            switching=read_chain(self.chain, self.generator, self.laws),
            signals=_present(signals),
            exact=self.exact(),
            definitions=self.names.definitions,
            start=start,
            bounds=read_bounds(self.section("bounds"), self.laws),
            events=read_events(self.section("events"), self.scope),
            quantities=self.texts("quantities", "rate: count(spike)/10"),
            labels=self.texts("labels", "t: time (ms)"),
            network=self.units.network if self.units else None,
            zeta=self.zeta(),
            holder=self.holder(),
            defaults=self.defaults(),
            document=self.root.value,
            origin=self.root.mistakes.origin,
        )
        if (
            "calculus" in self.sections
            and self.sections["calculus"].choice(("ito", "stratonovich", "itô")) == "stratonovich"
        ):
            model = replace(
                model, drift=ito_drift(model.drift, model.diffusion), stratonovich_drift=model.drift
            )
        if self.units and not self.root.mistakes.found:
            self.units.check(model)
        if not self.root.mistakes.found:
            self.check_history(model)
            self.check_varying_rates(model)
            check_constraints(model, self.root)
        return model

    def texts(self, section: str, example: str) -> dict[str, str]:
        entries = self.section(section).named(example)
        texts = {
            name: str(e.value) if type(e.value) in (int, float) else e.text() for name, e in entries.items()
        }
        return _present(texts)

    def check_varying_rates(self, model: Model) -> None:
        if model.switching and any(varies(rate) for row in model.switching.generator for rate in row):
            for point in probe_points(model):
                if (
                    not self.root.mistakes.found
                ):  # a probe may lie where no path goes, so signs wait for the run
                    check_rates(self.chain["generator"], model.switching.generator, point, signs=False)
        if model.exact and (model.has_varying_rates or model.events):
            self.section("exact").fail("a closed form can't follow events, or rates that vary. Remove it.")

    def name(self) -> str:
        entry = self.section("name")
        name = entry.text() or ""
        if len(name) > limits.MAX_NAME_CHARACTERS or not name.isprintable():
            entry.fail(f"a name is one line of at most {limits.MAX_NAME_CHARACTERS} printable characters.")
        return name

    def horizon(self, start: float) -> float | None:
        word = str(self.section("horizon").value).strip().lstrip("+.").lower()
        if word in ("inf", "infinity", "∞") and self.section("horizon").value not in self.names.entries:
            for entry in self.signals.values():
                entry.fail("a recorded signal ends, so it needs a finite `horizon`.")
            return math.inf
        value = self.sections["horizon"].number(self.scope) if "horizon" in self.sections else None
        if value is not None and value <= start:
            rule = f"after `start`, which is {start:g}" if start else "positive"
            self.sections["horizon"].fail(f"the final time must be {rule}, but it is {value:g}.")
            return None
        return value

    def initial(self, entry: Entry) -> Expr | Distribution | None:
        return (
            self.laws.finite_distribution(entry) if isinstance(entry.value, dict) else self.laws.number(entry)
        )

    def by_state(self, section: Entry, example: str, context: Context) -> dict[str, Expr]:
        entries = section.by_state(self.states, example)
        return {state: entry.term(self.scope, context).expr for state, entry in entries.items()}

    def jump_source(self, entry: Entry) -> JumpSource | None:
        fields = entry.fields(["measure", "size"], ["compensated"])
        measure = self.laws.measure(fields["measure"]) if "measure" in fields else None
        size = {}
        if "size" in fields:
            size = self.by_state(fields["size"], "{x: 0.1*z}", JUMP_SIZE)
            if fields["size"].value == {}:
                fields["size"].fail("no state jumps. Give a size such as `{x: 0.1*z}`, or remove the source.")
            self.refuse_double_meaning(fields["size"], "z", "the jump's mark")
        alpha = measure.shape(self.laws.values).index if isinstance(measure, Stable) else 2
        compensated = fields["compensated"].value if "compensated" in fields else alpha >= 1
        if not isinstance(compensated, bool):
            fields["compensated"].expected("true or false")
        elif compensated and alpha <= 1 and "compensated" in fields:
            fields["compensated"].fail(
                "with alpha ≤ 1 the jumps have no mean to subtract. Remove this key, and the noise has "
                "the stable law in its S1 form."
            )
        elif not compensated and self.has_infinite_variation(measure):
            fields["compensated"].fail(
                "this measure has infinite variation, so its jumps have no sum without compensation. "
                "Remove this key, and put any mean in the drift."
            )
        return None if measure is None else JumpSource(measure, size, bool(compensated))

    def has_infinite_variation(self, measure: Measure | None) -> bool:
        return isinstance(measure, InfiniteActivity) and measure.shape(self.laws.values).index >= 1

    def refuse_double_meaning(self, section: Entry, name: str, meaning: str) -> None:
        """A model may declare a name such as z or W, unless it then stands where it also has `meaning`."""
        if name not in self.names.entries or not isinstance(section.value, dict):
            return
        for entry in map(section.child, section.value):
            if name in self.names.reached(entry.mentions(), through_parameters=False):
                role, declared = self.names.roles[name], dotted(self.names.entries[name].key)
                entry.fail(f"`{name}` could be {meaning} or the {role} `{declared}`. Rename the {role}.")

    def exact(self) -> dict[str, Expr]:
        section = self.section("exact")
        exact = self.by_state(section, "x: initial(x)*exp(W - t/2)", EXACT)
        if exact and (missing := [name for name in self.states if name not in exact]):
            section.fail(f"a closed form must cover every state. Add {', '.join(missing[:10])}.")
        mentioned = self.names.reached(section.mentions(), through_parameters=False)
        for name in self.scope.brownian_motions:
            if name in mentioned:
                self.refuse_double_meaning(section, name, "the Brownian motion")
        if "z" in mentioned and find("jump_sum", *exact.values()):
            self.refuse_double_meaning(section, "z", "the jump's mark")
        return exact

    def zeta(self) -> float | None:
        value = self.sections["zeta"].number(self.scope) if "zeta" in self.sections else None
        if value is not None and value < 0:
            self.sections["zeta"].fail(
                f"this must be zero or more, but it is {value:g}. A cubic drift has 2."
            )
        return value

    def holder(self) -> dict[str, float]:
        fields = self.section("holder").fields([], ["diffusion", "jumps"])
        exponents = _present({name: entry.number(self.scope) for name, entry in fields.items()})
        for name, value in exponents.items():
            if not 0 < value <= 1:
                fields[name].fail(f"a Hölder exponent is above 0 and at most 1, but this is {value:g}.")
        return exponents

    def defaults(self) -> Defaults:
        fields = self.section("defaults").fields([], ["levels", "reference_level", "steps"])
        defaults = Defaults()
        if "levels" in fields:
            try:
                levels = read_levels(fields["levels"].value)
            except InputError as error:
                fields["levels"].fail(str(error))
                return defaults
            gap = defaults.reference_level - defaults.levels[-1]
            defaults = replace(defaults, levels=levels, reference_level=levels[-1] + gap)
        if entry := fields.get("reference_level"):
            lowest, remark = defaults.levels[-1] + 1, " It must be finer than each of `levels`."
            level = entry.whole_number(self.scope, lowest, limits.MAX_LEVEL, remark)
            defaults = replace(defaults, reference_level=level or lowest)
        if entry := fields.get("steps"):
            defaults = replace(defaults, steps=entry.whole_number(self.scope, 1, limits.MAX_STEPS) or 1)
        return defaults

    def check_history(self, model: Model) -> None:
        """Each history must have a value at the times that its delays read."""
        delayed = find("delayed", *model.expressions()) if model.history else []
        for state, history in model.history.items():
            delays = [evaluate(node.args[0], self.laws.values) for node in delayed if node.value == state]
            if (longest := max(delays, default=0)) > 0:
                times = (
                    model.start
                    + np.linspace(-longest, min(model.span - longest, 0), 16, endpoint=False)[:, None]
                )
                wrong = ~np.isfinite(evaluate(history, {**self.laws.values, TIME: times}) + times)
                if wrong.any():
                    time = times[wrong.any(axis=1)][0, 0]
                    message = f"this has no finite value at t = {time:g}. A history is read before the start."
                    self.section("history").child(state).fail(message)


def _present(entries: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in entries.items() if value is not None}
