"""Saying early that a run will be long."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from time import perf_counter
from typing import TypeVar

LONG_SECONDS = 10
SETTLING_SECONDS = 0.3  # of work, after which its pace is known
SWEEP_REMEDY = "Fewer jobs, fewer runs or figures=summary would shorten it."

T = TypeVar("T")
log = logging.getLogger("rtes")  # with no handler of the user's, Python writes its warnings to standard error
# In a sweep, the subjects that have had a forecast.
_told: ContextVar[set[str]] = ContextVar("told")


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} seconds"


class Forecast:
    """It speaks once, as do all the runs of a sweep together. The `remedy` is what would shorten the run."""

    def __init__(self, remedy: str, subject: str = "run") -> None:
        self.remedy, self.subject, self._told = remedy, subject, _told.get(set())
        self._began = perf_counter()

    def consider(self, seconds: float, done: float, left: float) -> None:
        """This much work has taken this time."""
        if self.subject in self._told or seconds < SETTLING_SECONDS or not done:
            return
        if (total := perf_counter() - self._began + left * seconds / done) > LONG_SECONDS:
            self._told.add(self.subject)
            log.warning(
                "This %s will take about %s, or longer. %s", self.subject, duration(total), self.remedy
            )


def with_forecast(jobs: Sequence[T]) -> Iterator[T]:
    """A sweep's jobs. The first compiles, and so says little of the others."""
    outside = _told.set(set())
    try:
        forecast = Forecast(SWEEP_REMEDY, "sweep")
        yield from jobs[:1]
        second_began = perf_counter()
        for done, job in enumerate(jobs[1:]):
            forecast.consider(perf_counter() - second_began, done, len(jobs) - 1 - done)
            yield job
    finally:
        _told.reset(outside)
