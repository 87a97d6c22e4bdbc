"""A validated model: dx = μ dt + σ dW + ∫γ Ñ(dt, dz), with definitions already expanded."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from rtes.expressions.graph import Expr, call, evaluate, number, parameter, state, walk
from rtes.model.distributions import Distribution
from rtes.model.measures import CompoundPoisson, Measure, Stable
from rtes.model.network import Network


@dataclass(frozen=True)
class JumpSource:
    measure: Measure
    size: dict[str, Expr]  # γ by state; absent states don't jump
    compensated: bool = True


@dataclass(frozen=True)
class Bound:
    low: Expr | None  # in the parameters
    high: Expr | None
    kind: str  # "keep", "reflect" or "absorb"

    @property
    def edges(self) -> list[Expr]:
        return [edge for edge in (self.low, self.high) if edge]

    def clip(self, x: Expr, read: Callable[[Expr], Expr] = lambda edge: edge) -> Expr:
        x = call("max", x, read(self.low)) if self.low else x
        return call("min", x, read(self.high)) if self.high else x


@dataclass(frozen=True)
class Event:
    when: Expr
    set: dict[str, Expr]  # new values by state, all computed from the old ones
    hold: dict[str, Expr]  # for how long each of these states then rests
    stop: bool = False


def varies(rate: Expr) -> bool:
    """Along a path, as against being fixed or drawn once."""
    return any(node.op in ("state", "delayed", "time", "by_regime", "coupling") for node in walk(rate))


@dataclass(frozen=True)
class Switching:
    generator: tuple[tuple[Expr, ...], ...]  # row = from, column = to
    initial: int  # counts from 1


@dataclass(frozen=True, eq=False)
class Signal:
    times: NDArray[np.float64]  # strictly increasing, covering [start, horizon]
    values: NDArray[np.float64]
    interpolation: Literal["previous", "linear"]

    def __call__(self, t: Any) -> Any:
        if self.interpolation == "linear":
            return np.interp(t, self.times, self.values)
        return self.values[np.maximum(np.searchsorted(self.times, t, side="right") - 1, 0)]


@dataclass(frozen=True)
class Defaults:
    """The grids that suit a model, used where a run names none."""

    levels: tuple[int, ...] = tuple(range(6, 13))
    reference_level: int = 14
    steps: int | None = None  # chosen by the study


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """An equation, as `rtes.load_model` returns it. Only `name`, `horizon` and `states` are public."""

    name: str
    horizon: float
    initial: dict[str, Expr | Distribution]  # by state, in the file's order; in the parameters
    parameters: dict[str, float] = field(default_factory=dict)
    # Drawn once per path, in this order; each may use those before it. An Expr derives from drawn ones.
    random_parameters: dict[str, Expr | Distribution] = field(default_factory=dict)
    drift: dict[str, Expr] = field(default_factory=dict)  # absent terms are zero
    diffusion: dict[str, dict[str, Expr]] = field(default_factory=dict)  # state, then Brownian motion
    jumps: dict[str, JumpSource] = field(default_factory=dict)
    history: dict[str, Expr] = field(default_factory=dict)  # in t and the parameters
    switching: Switching | None = None
    signals: dict[str, Signal] = field(default_factory=dict)
    exact: dict[str, Expr] = field(default_factory=dict)  # every state, or none
    definitions: dict[str, Expr] = field(default_factory=dict)  # with the switching values
    start: float = 0.0  # the first time; `horizon` is the last
    stratonovich_drift: dict[str, Expr] | None = None  # as written in that calculus; `drift` is always Itô's
    bounds: dict[str, Bound] = field(default_factory=dict)
    events: dict[str, Event] = field(default_factory=dict)
    quantities: dict[str, str] = field(default_factory=dict)  # for runs that name none
    labels: dict[str, str] = field(default_factory=dict)  # for axes
    network: Network | None = None  # if it describes one unit of many
    is_endless: bool = False  # then `horizon` is only as far as a study looks
    longest_step: float = math.inf  # that such a study has found of any use
    zeta: float | None = None  # as stated in the file
    holder: dict[str, float] = field(default_factory=dict)  # as stated, for "diffusion" and "jumps"
    defaults: Defaults = Defaults()
    document: dict[str, Any] = field(default_factory=dict)  # the file's content, overrides applied
    origin: str = "model"  # how messages name the file
    warnings: tuple[str, ...] = ()  # about how the file was read
    # Overridden entries that the equation doesn't use, each with the names by which a quantity still could.
    idle_overrides: dict[str, set[str]] = field(default_factory=dict)

    # Typesetting belongs to a layer above this one, so the package hands it in.
    typeset: ClassVar[Callable[[Model], str] | None] = None

    def _repr_html_(self) -> str | None:
        return Model.typeset(self) if Model.typeset else None

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.states)} on [{self.start:g}, {self.horizon:g}]>"

    @property
    def states(self) -> list[str]:
        return list(self.initial)

    @property
    def size(self) -> int:
        """The number of units."""
        return self.network.size if self.network else 1

    @property
    def written(self) -> dict[Expr, Expr]:
        """A network's expressions with sums, as they were written."""
        return self.network.written if self.network else {}

    @property
    def span(self) -> float:
        return self.horizon - self.start if self.horizon < math.inf else 1.0  # which serves for probes

    def until(self, span: float) -> Model:
        """With the horizon that a study has chosen."""
        return replace(self, horizon=self.start + span, is_endless=True)

    @property
    def stops(self) -> list[str]:
        """The events that end a path."""
        return [name for name, event in self.events.items() if event.stop]

    def rates(self) -> Iterator[Expr]:
        """Those of the compound Poisson sources, and the generator's entries."""
        yield from (s.measure.rate for s in self.jumps.values() if isinstance(s.measure, CompoundPoisson))
        yield from (rate for row in (self.switching.generator if self.switching else ()) for rate in row)

    @property
    def has_varying_rates(self) -> bool:
        return any(map(varies, self.rates()))

    def absorptions(self) -> Iterator[Event]:
        for name, bound in self.bounds.items():
            for reaches, edge in (("le", bound.low), ("ge", bound.high)):
                if bound.kind == "absorb" and edge:
                    yield Event(call(reaches, state(name), edge), {name: edge}, {name: number(math.inf)})

    def expressions(self) -> Iterator[Expr]:
        """All that is computed along a path."""
        yield from (*self.coefficients(), *self.rates())
        for event in self.events.values():
            yield from (event.when, *event.set.values(), *event.hold.values())

    @property
    def brownian_motions(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.diffusion.values() for name in row))

    @property
    def is_random(self) -> bool:
        drawn = self.random_parameters or not all(isinstance(law, Expr) for law in self.initial.values())
        return bool(self.diffusion or self.jumps or self.switching or drawn)

    @property
    def tail_index(self) -> float:
        """The least α of the stable sources, from which order on their moments are infinite; else inf."""
        measures = [source.measure for source in self.jumps.values() if isinstance(source.measure, Stable)]
        return min((measure.shape(self.constants()).index for measure in measures), default=np.inf)

    def coefficients(self) -> Iterator[Expr]:
        """Every entry of μ, σ and γ."""
        yield from self.drift.values()
        for row in self.diffusion.values():
            yield from row.values()
        for source in self.jumps.values():
            yield from source.size.values()

    def with_coefficients(self, change: Callable[[Expr], Expr]) -> Model:
        """The same model, with each of its `expressions` changed."""

        def changed(terms: dict[str, Expr]) -> dict[str, Expr]:
            return {key: change(term) for key, term in terms.items()}

        def changed_source(source: JumpSource) -> JumpSource:
            measure = source.measure
            if isinstance(measure, CompoundPoisson):
                measure = replace(measure, rate=change(measure.rate))
            return replace(source, measure=measure, size=changed(source.size))

        switching, written = self.switching, self.stratonovich_drift
        generator = tuple(tuple(map(change, row)) for row in switching.generator) if switching else ()
        return replace(
            self,
            drift=changed(self.drift),
            stratonovich_drift=written and changed(written),
            diffusion={name: changed(row) for name, row in self.diffusion.items()},
            jumps={name: changed_source(source) for name, source in self.jumps.items()},
            switching=switching and replace(switching, generator=generator),
            events={
                name: Event(change(event.when), changed(event.set), changed(event.hold), event.stop)
                for name, event in self.events.items()
            },
        )

    def constants(self) -> dict[Expr, Any]:
        """The fixed parameters and the signals, in the form that `evaluate` takes."""
        values: dict[Expr, Any] = {parameter(name): np.float64(v) for name, v in self.parameters.items()}
        return values | {Expr("signal", value=name): signal for name, signal in self.signals.items()}

    def sample_start(self, count: int) -> dict[Expr, Any]:
        """The constants, with `count` draws of the random parameters and of the initial state.

        For validation and probes only: the draws are always the same, and no simulated path uses them.
        """
        rng, values = np.random.default_rng(0), self.constants()
        values |= self.network.sample(count) if self.network else {}
        for leaf, laws in ((parameter, self.random_parameters), (state, self.initial)):
            for name, law in laws.items():
                drawn = evaluate(law, values) if isinstance(law, Expr) else law.sample(values, rng, count)
                values[leaf(name)] = np.broadcast_to(drawn, count)
        return values
