"""All the randomness of a model, laid out as the channels that the driver couples across levels."""

from functools import cached_property

import numpy as np

from rtes.engine.code.words import largest
from rtes.engine.jumps import ByState, Channel, check_event_count, events_per_path, resolve
from rtes.engine.layout import CHANNEL_ROWS, NETWORK_CHUNK
from rtes.engine.stiffness import Stiffness, stiffness
from rtes.engine.tables import Tables
from rtes.engine.wiring import Wiring
from rtes.expressions.graph import ZERO, Expr, evaluate, find, fold
from rtes.methods.step import StepFormula
from rtes.model.as_printed import computable, is_root, within_kept_bounds
from rtes.model.equation import Model, varies
from rtes.model.growth import without_zero_delays
from rtes.model.probes import probe_points
from rtes.model.removable import Limits
from rtes.model.structure import Structure, structure_of

StreamName = tuple[str | int, ...]


class Noise:
    def __init__(self, model: Model) -> None:
        self.stated = model
        model, self.clamped = computable(model)  # the arguments of roots that are read as 0 below 0
        self.model, self.tables = model, Tables(model)
        self._stiffness: dict[bool, Stiffness] = {}
        self.channel_rows = NETWORK_CHUNK + 1 if model.network else CHANNEL_ROWS
        self.wiring: Wiring | None = None  # a network's, once an engine has laid it out
        self.jumps = {name: resolve(model, name, self.tables) for name in model.jumps}

        self.brownian: dict[StreamName, ByState] = {
            ("brownian", name): {state: row[name] for state, row in model.diffusion.items() if name in row}
            for name in model.brownian_motions
        }
        for jumps in self.jumps.values():
            self.brownian |= {("small jumps", jumps.name, i): row for i, row in enumerate(jumps.gaussians)}
        self.summed: list[Channel] = [channel for jumps in self.jumps.values() for channel in jumps.channels]

        self.events_per_path = sum(jumps.per_path for jumps in self.jumps.values())
        if model.switching:
            fastest = largest(*(-row[i] for i, row in enumerate(model.switching.generator)))
            place, remedy = "switching.generator", "Lower its rates."
            self.events_per_path += check_event_count(model, place, fastest, self.tables, remedy)

    def as_computed(self, root: Expr) -> Expr:
        """For an expression that is no term of the equation, such as a quantity."""
        return self._limits.filled_in(within_kept_bounds(root, self.stated))

    @cached_property
    def _limits(self) -> Limits:
        return Limits(self.stated)

    def is_shared(self, stream: StreamName) -> bool:
        """By all units. The random time belongs to the step, as in one equation with many states."""
        shared, (kind, *rest) = (
            self.model.network.shared if self.model.network else (),
            stream[stream[0] == "area" :],
        )
        if kind in ("brownian", "small jumps", "jumps", "parameter"):
            return rest[0] in shared
        return kind == "times" or (kind == "switching" and "regime" in shared)

    @cached_property
    def structure(self) -> Structure:
        return structure_of(without_zero_delays(self.stated))

    def as_in_the_diffusion(self, root: Expr) -> Expr:
        """For a factor of a term: with its roots read as 0 below 0."""

        def guard(node: Expr, args: list[Expr]) -> Expr:
            guarded = [largest(args[0], 0), *args[1:]] if is_root(node, self.stated) else args
            return Expr(node.op, *guarded, value=node.value)

        return self.as_computed(fold(root, guard))

    def stiffness(self, formula: StepFormula) -> Stiffness:
        """No step is too long for a state to which it is fitted."""
        is_fitted = bool(find("fitted_part", formula.next))
        if is_fitted not in self._stiffness:
            drift, safe = dict(self.model.drift), self.structure.states if is_fitted else set()
            for channel in self.summed:  # between jumps, their compensator acts as a drift
                for name, factor in channel.factors.items():
                    drift[name] = drift.get(name, ZERO) - factor * channel.compensator
            drift, *rows = (
                {x: term for x, term in row.items() if x not in safe}
                for row in (drift, *self.brownian.values())
            )
            self._stiffness[is_fitted] = stiffness(self.model, drift, rows)
        return self._stiffness[is_fitted]

    def may_split(self, formula: StepFormula) -> bool:
        return bool(formula.split) and self.stiffness(formula) != (ZERO, ZERO)

    @property
    def has_fixed_switching(self) -> bool:
        switching = self.model.switching
        return bool(switching and not any(varies(rate) for row in switching.generator for rate in row))

    @property
    def has_fixed_arrivals(self) -> bool:
        return self.has_fixed_switching or not all(jumps.varies for jumps in self.jumps.values())

    @property
    def channels(self) -> int:
        return len(self.brownian) + len(self.summed)

    def area_channel(self, brownian: int) -> int:
        """Where a Brownian channel's space–time Lévy area is. It is drawn only if a kernel `uses_area`."""
        return self.channels + brownian

    @property
    def rarest_event(self) -> float:
        """How often the rarest kind of jump or switch comes in one path, at most; inf if there is none."""

        def copies(*stream: str) -> int:
            return 1 if self.is_shared(stream) else self.model.size

        counts = [jumps.per_path * copies("jumps", name) for name, jumps in self.jumps.items()]
        for row in self.model.switching.generator if self.model.switching else ():
            counts += [events_per_path(self.model, rate, self.tables) * copies("switching") for rate in row]
        return min((count for count in counts if count > 0), default=np.inf)

    @property
    def warnings(self) -> list[str]:
        warnings = [warning for jumps in self.jumps.values() for warning in jumps.warnings]
        if any(evaluate(argument, probe_points(self.model)[0]) < 0 for argument in self.clamped):
            warnings.append(
                "A root in the diffusion starts with an argument below 0, and is read as 0. Check its sign."
            )
        return warnings

    @property
    def cutoffs(self) -> list[dict]:
        return [jumps.cutoff for jumps in self.jumps.values() if jumps.cutoff]
