"""All the randomness of a model, laid out as the channels that the driver couples across levels."""

from functools import cached_property

import numpy as np

from rtes.engine.code.words import largest
from rtes.engine.jumps import ByState, Channel, check_event_count, events_per_path, resolve
from rtes.engine.stiffness import Stiffness, stiffness
from rtes.engine.tables import Tables
from rtes.expressions.graph import ZERO, evaluate
from rtes.model.as_printed import computable
from rtes.model.equation import Model, varies
from rtes.model.probes import probe_points

StreamName = tuple[str | int, ...]


class Noise:
    def __init__(self, model: Model) -> None:
        model, self.clamped = computable(model)  # the arguments of roots that are read as 0 below 0
        self.model, self.tables = model, Tables(model)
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

    @cached_property
    def stiffness(self) -> Stiffness:
        drift = dict(self.model.drift)
        for channel in self.summed:  # between jumps, their compensator acts as a drift
            for name, factor in channel.factors.items():
                drift[name] = drift.get(name, ZERO) - factor * channel.compensator
        return stiffness(self.model, drift, list(self.brownian.values()))

    @property
    def has_fixed_switching(self) -> bool:
        switching = self.model.switching
        return bool(switching and not any(varies(rate) for row in switching.generator for rate in row))

    @property
    def has_fixed_arrivals(self) -> bool:
        return self.has_fixed_switching or not all(jumps.varies for jumps in self.jumps.values())

    @property
    def can_be_stiff(self) -> bool:
        return self.stiffness != (ZERO, ZERO)

    @property
    def channels(self) -> int:
        return len(self.brownian) + len(self.summed)

    def area_channel(self, brownian: int) -> int:
        """Where a Brownian channel's space–time Lévy area is. It is drawn only if a kernel `uses_area`."""
        return self.channels + brownian

    @property
    def rarest_event(self) -> float:
        """How often the rarest kind of jump or switch comes in one path, at most; inf if there is none."""
        counts = [jumps.per_path for jumps in self.jumps.values()]
        for row in self.model.switching.generator if self.model.switching else ():
            counts += [events_per_path(self.model, rate, self.tables) for rate in row]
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
