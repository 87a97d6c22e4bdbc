"""What a study or a sweep returns: its findings, which it can plot and save."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, cast

from rtes.report.contents import figure_of
from rtes.report.page import cell_html
from rtes.report.plot import plot_of
from rtes.results.folder import Record, as_folder, claim
from rtes.results.result import NamedRun, RunData, SweepData, record_of
from rtes.runs import saving
from rtes.studies.tables import declared_by

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Shown:
    # Reading conf/ belongs to a layer above this one, so the package hands it in.
    _restyle: ClassVar[Callable[..., Any]]

    def _repr_html_(self: Any) -> str:
        return cell_html(self)

    def plot(self: Any, plot: str | None = None, *, figure: str | None = None, **keywords: Any) -> Figure:
        """The main figure, or the named one. Keywords are `label` and the keys of `plot`, such as `title`."""
        keywords |= {} if plot is None else {"plot": plot}
        shown = _Shown._restyle(self, keywords) if keywords else self
        return figure_of(shown, figure, plot_of(record_of(shown)))


class Result(RunData, _Shown):
    """One run. Its tables, such as `errors` and `rates`, are attributes that hold DataFrames."""

    @property
    def _find_answers(self) -> Any:
        return declared_by(self._record["study"]).answers

    @property
    def _find_differences(self) -> Any:
        return declared_by(self._record["study"]).differences

    def __repr__(self) -> str:
        name = self._record["model"].get("name")
        return f"<Result of {self._record['study']} on {name}: {', '.join(self._tables)}>"

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, figures and report to a new or empty folder."""
        with claim(as_folder(folder)) as claimed:
            saving.write_copy(self, claimed)
        return claimed


class SweepResult(SweepData, _Shown):
    """Several runs. The tables hold the rows of them all, with the swept keys as columns."""

    def __repr__(self) -> str:
        return f"<SweepResult of {len(self._runs)} runs: {', '.join(self._tables)}>"

    @property
    def runs(self) -> list[Result]:
        """The result of each job that finished."""
        return [cast(Result, run.result) for run in self._runs]

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the finished runs and their summary to a new or empty folder."""
        with claim(as_folder(folder)) as claimed:
            saving.write_sweep_copy(self, claimed)
        return claimed


def sweep_result(
    record: Record, results: Mapping[str, Result], stored: Mapping[str, Path] | None = None
) -> SweepResult:
    """From a sweep's record and its finished jobs' results, each under its job's `folder`."""
    keys = {job["folder"]: job["overrides"] for job in record["jobs"]}
    return SweepResult(record, [NamedRun(name, keys[name], run) for name, run in results.items()], stored)
