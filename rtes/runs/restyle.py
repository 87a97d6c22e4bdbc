"""A result as it is to be drawn again: with other settings of `plot`, and other labels."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, TypeVar

from rtes.errors import InputError
from rtes.files.typed_values import as_text
from rtes.report.plot import numbers_of, plot_of, read_plot
from rtes.report.settings import count
from rtes.results.result import RunData, SweepData, named_runs, record_of

AnyResult = TypeVar("AnyResult", bound=RunData | SweepData)


def restyled(result: AnyResult, settings: Mapping[str, Any], labels: Sequence[Any] | None) -> AnyResult:
    """A copy that shares its tables. `settings` are laid over those that it was stored with."""
    runs = named_runs(result)
    if labels is not None and len(labels) != len(runs):
        raise InputError(
            f"label: {len(labels)} given for {count(len(runs), 'run')}. Give one for each, in order."
        )
    entries = [{"label": as_text(label)} for label in labels or ()]
    plot = (record_of(result).get("plot") or {}) | read_plot(settings)
    changed = _with(result, {"plot": plot, **(entries[0] if entries and isinstance(result, RunData) else {})})
    if entries and isinstance(changed, SweepData):
        changed._runs = [
            replace(run, result=_with(run.result, e)) for run, e in zip(runs, entries, strict=True)
        ]
    if settings.get("plot.x") or settings.get("plot.curve"):
        plot_of(record_of(changed)).check_formulas(
            [numbers_of(r.result.model.parameters, r.keys) for r in runs]
        )
    return changed


def _with(result: AnyResult, entries: Mapping[str, Any]) -> AnyResult:
    changed = copy(result)
    changed._record = {**record_of(result), **entries}
    return changed
