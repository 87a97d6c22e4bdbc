"""What a study's entry in the report is made of, and the entry of a study that has none."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from rtes.report.formatting import View, real, whole
from rtes.report.settings import method_phrases
from rtes.results.result import NamedRun, RunData, tables_of
from rtes.results.table import ROW_TABLES

Views = Callable[[RunData], Iterable[View]]
Column = tuple[str, str, Callable[[Any], str]]  # its header, its name in the table, and how to write it

MOST_OVERLAID = 12
_PLAIN_ROWS = 50


class Chart(NamedTuple):
    name: str
    caption: str
    draw: str  # "FILE:FUNCTION" in figures/, of some runs and a Plot. By name, as Matplotlib is slow to load
    applies: Callable[[RunData], bool] = lambda result: True
    most_runs: float = math.inf  # that it can overlay and stay legible
    explains: bool = False  # the main figure, which does that itself for one run if it has a footer


@dataclass(frozen=True, eq=False)
class Presentation:
    views: Views
    sweep_views: Views = lambda result: ()  # a run's few rows among those of others, besides its answers
    joint_views: Callable[[Sequence[NamedRun]], Iterable[View]] = lambda runs: ()  # of several side by side
    tables: Sequence[str] = ()  # that it can't do without
    figures: Sequence[Chart] = ()  # the first is the main one
    sweep_figures: Sequence[Chart] = ()
    headline: Callable[[RunData], list[str]] = method_phrases  # what follows the model's name
    about_the_equation: bool = False  # then the terminal shows that too, and tables precede figures


def having(table: str) -> Callable[[RunData], bool]:
    return lambda result: table in tables_of(result)


def having_rows(table: str) -> Callable[[RunData], bool]:
    return lambda result: table in tables_of(result) and len(getattr(result, table)) > 0


def tabulate(
    name: str, title: str, frame: pd.DataFrame, columns: list[Column], note: str = "", **options: Any
) -> View:
    """A column written by `str` is text. One of trouble is left out where there was none."""
    untroubled = [key for key in ("diverged", "failed_solves") if key not in frame or not frame[key].any()]
    columns = [column for column in columns if column[1] not in untroubled]
    rows = [[write(row[key]) for _, key, write in columns] for row in frame.to_dict("records")]
    text = tuple(i for i, (_, _, write) in enumerate(columns) if write is str)
    return View(name, title, [header for header, _, _ in columns], rows, note, text, **options)


def _plain_views(result: RunData) -> Iterator[View]:
    writers: dict[str, Callable[[Any], str]] = {"f": real, "i": whole}
    for name, table in tables_of(result).items():
        if name not in (*ROW_TABLES, "cutoffs"):  # the cutoffs have one view for all studies
            frame = table.frame()
            columns = [(key, key, writers.get(frame[key].dtype.kind, str)) for key in frame]
            note = f"The first {_PLAIN_ROWS} of {len(frame):,} rows." if len(frame) > _PLAIN_ROWS else ""
            yield tabulate(name, name.capitalize(), frame[:_PLAIN_ROWS], columns, note)


PLAIN = Presentation(_plain_views, _plain_views)
