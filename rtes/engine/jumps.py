"""How each source of jumps enters a step.

Where γ = Σ f(t, x)·g(z), each g's sum over a step's jumps is one more channel of noise, coupled across levels
like ΔW, and its compensator is a constant. Otherwise every level replays the source's jumps one by one, and
compensates by quadrature.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtes.engine.large_marks import large_mark
from rtes.engine.stiffness import stiffness
from rtes.engine.tables import Tables
from rtes.errors import InputError
from rtes.expressions.calculus import Terms, separate
from rtes.expressions.graph import MARK, ONE, OPERATIONS, ZERO, Expr, evaluate, substitute, walk
from rtes.model import levy
from rtes.model.distributions import Constant, Distribution, Exponential, Normal, Uniform
from rtes.model.equation import Model, varies
from rtes.model.measures import CompoundPoisson, InfiniteActivity, Stable
from rtes.model.probes import probe_points
from rtes.model.quadrature import Array, Function, NotIntegrable, fixed_rule, integrate

DRAW = Expr("variable", value="drawn")
STANDARD = {"normal": Normal(ZERO, ONE), "uniform": Uniform(ZERO, ONE), "exponential": Exponential(ONE)}
MOST_EVENTS = 1e7  # per path
NODE_COUNTS, NODE_TOLERANCE = (16, 32, 64, 128), 1e-9

ByState = dict[str, Expr]


@dataclass
class Channel:
    shape: Expr  # g(z)
    factors: ByState  # f
    compensator: Expr  # per unit of time


@dataclass
class Quadrature:
    start: Expr  # of (node, weight) pairs in the tables
    count: Expr
    mass: Expr


@dataclass
class Jumps:
    name: str
    rate: Expr
    base: str  # the standard law of DRAW
    mark: Expr  # in DRAW
    size: ByState  # γ
    stated_mark: Expr = MARK  # the model's z, in terms of the mark that is drawn
    per_path: float = 0
    channels: list[Channel] = field(default_factory=list)  # none where the jumps are replayed
    quadrature: Quadrature | None = None
    gaussians: list[ByState] = field(default_factory=list)  # coefficients of the small jumps' stand-ins
    small_drift: ByState = field(default_factory=dict)  # the small jumps' mean, where it isn't compensated
    cutoff: dict[str, Any] | None = None  # what the cutoff leaves out, for the report
    warnings: list[str] = field(default_factory=list)

    @property
    def varies(self) -> bool:
        return varies(self.rate)


def events_per_path(model: Model, rate: Expr, tables: Tables) -> float:
    """Of a rate that varies, as if it kept its value at the start."""
    values = (probe_points(model)[0] if varies(rate) else model.sample_start(256)) | tables.values
    return max(float(np.mean(evaluate(rate, values))), 0) * model.span


def check_event_count(model: Model, place: str, rate: Expr, tables: Tables, remedy: str) -> float:
    count = events_per_path(model, rate, tables)
    if not count <= MOST_EVENTS:
        raise InputError(
            f"{model.origin}: {place}: that is {count:.3g} events per path, "
            f"and the limit is {MOST_EVENTS:.0e}. {remedy}"
        )
    return count


def resolve(model: Model, name: str, tables: Tables) -> Jumps:
    try:
        return _Resolver(model, name, tables).resolve()
    except NotIntegrable:
        if isinstance(model.jumps[name].measure, Stable):
            raise InputError(
                f"{model.origin}: jumps.{name}.size: its integral over the stable measure is infinite, or "
                "can't be computed.\nThe size must be defined for every mark and vanish at z = 0. For "
                "alpha > 1 it must also grow more slowly than |z|^alpha, and not oscillate without end. "
                "Bound the mark in it, as in `max(-10, min(z, 10))`, or use `kind: tempered_stable`."
            ) from None
        raise InputError(
            f"{model.origin}: jumps.{name}.size: its integral over the measure is infinite or undefined.\n"
            "The size must be defined for every mark, grow more slowly than the marks' tails fall, and,\n"
            "where there are infinitely many jumps, vanish at z = 0."
        ) from None


class _Resolver:
    def __init__(self, model: Model, name: str, tables: Tables) -> None:
        self.model, self.name, self.tables = model, name, tables
        self.source, self.values = model.jumps[name], tables.values
        self.split: levy.Split | None = None
        self.law: Distribution | InfiniteActivity
        measure = self.source.measure
        if isinstance(measure, CompoundPoisson):
            self.jumps = self._compound_poisson(measure)
        else:
            assert isinstance(measure, InfiniteActivity)
            self.jumps = self._infinite_activity(measure)

    def _is_constant(self, root: Expr) -> bool:
        return all(n.op in OPERATIONS or n.op == "number" or n in self.values for n in walk(root))

    def _compound_poisson(self, measure: CompoundPoisson) -> Jumps:
        law, stated = measure.marks, MARK
        if not all(map(self._is_constant, law.numbers())):  # each path has its own law: make that part of γ
            stated = law.transform(MARK)
            law = Constant(ZERO) if isinstance(law, Constant) else STANDARD[law.base]
        size = {state: substitute(entry, {MARK: stated}) for state, entry in self.source.size.items()}
        self.law, self.mass, self.cutoff = law, measure.rate, 0.0
        return Jumps(self.name, measure.rate, law.base, law.transform(DRAW), size, stated)

    def _infinite_activity(self, measure: InfiniteActivity) -> Jumps:
        split = self.split = levy.split(measure, self.values, self._memory())
        self.law, self.mass, self.cutoff = measure, ONE, split.cutoff
        mark = large_mark(split, DRAW, self.tables)
        jumps = Jumps(self.name, self.tables.number(split.rate), "uniform", mark, self.source.size)
        replaced = split.small(np.square)
        jumps.cutoff = {
            "source": self.name,
            "cutoff": split.cutoff,
            "chosen": measure.cutoff is None,
            "jumps_per_path": split.rate * self.model.span,
            "replaced_variance": replaced,
            "replaced_variance_share": replaced / split.variance,
            "replaced_third_moment": split.small(lambda z: np.abs(z) ** 3),
        }
        return jumps

    def _memory(self) -> float:
        """How long the states keep a jump's effect: thirty of the drift's time scales at the start."""
        model = self.model
        drift = {name: term for name, term in model.drift.items() if name in self.source.size}
        scales = float(evaluate(stiffness(model, drift, []).rate, probe_points(model)[0])) * model.span
        return model.span / min(max(1, np.nan_to_num(scales) / 30), 100)

    def resolve(self) -> Jumps:
        jumps = self.jumps
        remedy = "Raise the cutoff." if self.split else "Lower the rate, or use a diffusion in their place."
        place = f"jumps.{self.name}.measure"
        jumps.per_path = check_event_count(self.model, place, jumps.rate, self.tables, remedy)
        separated = {state: separate(entry, self._is_constant) for state, entry in jumps.size.items()}
        terms = {state: found for state, found in separated.items() if found is not None}
        if len(terms) == len(separated) and not (self.split and self._has_offset(terms)):
            self._as_channels(terms)
        else:
            self._as_events()
        return jumps

    def _function(self, root: Expr, point: dict[Expr, Any] | None = None) -> Function:
        values = self.values | (point or {})
        return lambda z: evaluate(root, values | {MARK: z}) + np.zeros_like(z)

    def _has_offset(self, terms: dict[str, Terms]) -> bool:
        """As in x·exp(z) − x, whose terms can't be summed one by one over infinitely many jumps."""
        return any(abs(self._function(g)(np.zeros(1))[0]) > 0 for found in terms.values() for g in found)

    def _as_channels(self, terms: dict[str, Terms]) -> None:
        jumps, split, number = self.jumps, self.split, self.tables.number
        for g in dict.fromkeys(g for found in terms.values() for g in found):
            compensator = ZERO
            if self.source.compensated:
                mean = integrate(self._function(g), self.law, self.values, self.cutoff)
                compensator = self.mass * number(mean) if mean else ZERO
            elif split:
                compensator = number(-split.small(self._function(g)))
            factors = {state: found[g] for state, found in terms.items() if g in found}
            jumps.channels.append(Channel(g, factors, compensator))
        if split:
            shapes = [channel.shape for channel in jumps.channels]
            covariance = [[split.small(self._function(g * k)) for k in shapes] for g in shapes]
            for column in _square_root(np.array(covariance, ndmin=2)).T:
                weights = dict(zip(shapes, map(number, column), strict=True))
                jumps.gaussians.append(
                    {s: sum((f * weights[g] for g, f in found.items()), ZERO) for s, found in terms.items()}
                )

    def _as_events(self) -> None:
        jumps, number = self.jumps, self.tables.number
        probes = [self._function(e, p) for p in probe_points(self.model) for e in jumps.size.values()]
        if self.split:
            if any(abs(probe(np.zeros(1))[0]) > 1e-12 for probe in probes):
                raise NotIntegrable
            for sign in self.split.measure.signs(self.values):
                # Below the cutoff γ(z)/z hardly varies, so one well-placed node on each side stands for all.
                variance = self.split.small(np.square, (sign,))
                node = self.split.small(lambda z: z**3, (sign,)) / variance
                slopes = {s: substitute(entry, {MARK: number(node)}) for s, entry in jumps.size.items()}
                weight = number(np.sqrt(variance) / node)
                jumps.gaussians.append({state: slope * weight for state, slope in slopes.items()})
                if not self.source.compensated:
                    mean = self.split.small(lambda z: z, (sign,))
                    typical = number(variance / mean)
                    for state, entry in jumps.size.items():
                        drift = substitute(entry, {MARK: typical}) * (number(mean) / typical)
                        jumps.small_drift[state] = jumps.small_drift.get(state, ZERO) + drift
        if self.source.compensated:
            nodes, weights = self._rule_for(probes)
            start = self.tables.add(np.column_stack([nodes, weights]).ravel())
            jumps.quadrature = Quadrature(start, number(len(nodes)), self.mass)

    def _mean_and_size(self, f: Function) -> tuple[float, float]:
        integrands: list[Function] = [f, lambda z: np.abs(f(z))]
        mean, size = (integrate(g, self.law, self.values, self.cutoff) for g in integrands)
        return mean, size

    def _rule_for(self, probes: list[Function]) -> tuple[Array, Array]:
        """The shortest rule that gives the compensator at the probed states."""
        targets: list[tuple[Function, float, float]] = []
        for probe in probes:
            try:
                targets.append((probe, *self._mean_and_size(probe)))
            except NotIntegrable:  # a probe may lie where no path goes
                continue
        if not targets:
            raise NotIntegrable
        for count in NODE_COUNTS:
            nodes, weights = fixed_rule(self.law, self.values, count, self.cutoff)
            if not isinstance(self.law, Stable):  # whose rarest jumps carry much of its mean
                nodes, weights = (part[weights > 1e-24 * weights.max()] for part in (nodes, weights))
            errors = [abs(np.sum(f(nodes) * weights) - exact) / size for f, exact, size in targets if size]
            if (error := np.max(errors, initial=0)) <= NODE_TOLERANCE:
                break
        else:
            self.jumps.warnings.append(
                f"The compensator of jumps.{self.name} is off by up to {error:.1e} of the mean jump size, at "
                "every level alike: its size has a kink or a fast oscillation in z, which quadrature "
                "resolves poorly. A size written as a sum of terms f(x)*g(z) is compensated exactly."
            )
        return nodes, weights


def _square_root(covariance: Array) -> Array:
    """Symmetric, and fine for a singular matrix: for small z, exp(z) − 1 and z are nearly the same."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
