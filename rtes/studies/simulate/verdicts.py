"""A simulation before the judge: first its steps, and after the run its sample."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from rtes.engine import Engine
from rtes.model.quadrature import Array
from rtes.model.tails import lacks_variance
from rtes.results.answers import COARSE, SOUND, UNRESOLVED
from rtes.studies.judge.advice import steps_in_words
from rtes.studies.judge.demands import Demand
from rtes.studies.judge.trial import Trial
from rtes.studies.judge.witnesses import Witnesses
from rtes.studies.summaries import Moments

GLIMPSE_RUNS = 100
CLOSE_CALL = 2  # times what is allowed

_EXACT = "The model moves by jumps alone, and each was taken at its own time, so there is no step error."


class Verdicts:
    """The arrays are by variable: the states, and then the quantities."""

    def __init__(
        self,
        engine: Engine,
        demand: Demand,
        final: Moments,
        trial: Trial | None,
        is_exact: bool,
        is_one_path: bool,
    ) -> None:
        self.model, self.demand, self.trial = engine.model, demand, trial
        self.is_exact, self.is_one_path = is_exact, is_one_path
        self.names = [*self.model.states, *engine.quantities]
        self.is_heavy = np.array(lacks_variance(self.model, engine.quantities))
        self.is_finite: Any = np.isfinite(final.sums[1:3]).all(axis=0)
        is_quantity = np.arange(len(self.names)) >= len(self.model.states)
        self.witnesses = Witnesses(final, demand.is_random, is_quantity, engine.noise.rarest_event)
        self.has_error_bar = self.is_finite & ~self.is_heavy
        self.reach = np.where(self.has_error_bar & self.witnesses.is_enough, self.witnesses.reach, 0)

    @property
    def by_variable(self) -> Any:
        steps = (
            self.trial.found.verdicts
            if self.trial
            else np.full((2, 1), SOUND if self.is_exact else UNRESOLVED)
        )
        is_sound = (steps == SOUND).all(axis=0) & self.has_error_bar & self.witnesses.is_enough
        return np.where(
            is_sound, SOUND, np.where((steps == COARSE).any(axis=0) & self.is_finite, COARSE, UNRESOLVED)
        )

    @property
    def _is_a_glimpse(self) -> bool:
        """A few paths, of which no quantity is asked: they are to be looked at, and not averaged."""
        return self.witnesses.runs < GLIMPSE_RUNS and len(self.names) == len(self.model.states)

    def step_errors(self) -> tuple[Array, Array]:
        """With their uncertainties, by statistic and variable."""
        bias = uncertainty = np.full((2, len(self.names)), 0.0 if self.is_exact else np.nan)
        if self.trial and not (found := self.trial.found).diverged:
            # One path also has an error of its own, from its random times.
            scatter = found.comparison.value[1] * self.is_one_path
            bias, uncertainty = found.error.bias, np.hypot(found.error.uncertainty, scatter)
        return np.where(self.has_error_bar, bias, np.nan), np.where(self.has_error_bar, uncertainty, np.nan)

    def notes(self, is_other_scheme: bool) -> Iterator[str]:
        if self.trial is None:
            yield _EXACT if self.is_exact else "The step error was not measured, so no value is called sound."
        elif self.trial.search:
            found, scheme = self.trial.found, self.trial.judge.method.scheme.name
            chosen = steps_in_words(found.steps, self.model) + f" with scheme={scheme}" * is_other_scheme
            outcome = ", where the step error is below the sampling error or 0.1%" * (found.verdict == SOUND)
            yield f"rtes chose {chosen}{outcome}."
        if self.is_one_path:
            yield "The equation has no noise, so it was run once, and every run is a copy of that path."
        if self._is_a_glimpse and not self.witnesses.is_enough.all():
            yield "These are too few paths for a standard error that can be trusted, so means are unresolved."
        others = ~self.demand.decides[0] & (self.by_variable != SOUND) & self.has_error_bar
        if self.trial and others.any() and self.trial.found.verdict == SOUND:
            names = ", ".join(np.array(self.names)[others])
            yield f"The quantities decide the steps, so the verdict on {names} brings no warning."

    def warnings(self) -> Iterator[str]:
        """A value that isn't finite has a warning of its own, and a glimpse gets none for a close call."""
        if (trial := self.trial) and (found := trial.found).verdict != SOUND:
            is_close = found.verdict == UNRESOLVED and found.excess.max() < CLOSE_CALL and not found.unseen
            is_excused = is_close and self._is_a_glimpse and not self.witnesses.is_enough.all()
            if found.diverged or (self.is_finite[found.worst[1]] and not is_excused):
                yield trial.advice.warning()
        elif (trial or self.is_exact) and not self._is_a_glimpse:
            names = ["the quantity" if name == "quantity" else name for name in self.names]
            yield from self.witnesses.warnings(names, self.demand.decides[0] & self.has_error_bar)
