"""What a study declares of its results, as TABLES in its tables.py. Reading them needs no engine."""

from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

import pandas as pd

from rtes.files.conf import builtin_names
from rtes.results.folder import Record
from rtes.results.result import RunData
from rtes.results.table import Table


class Tables(NamedTuple):
    columns: Mapping[str, str]  # what each table has had since its first format. Later ones may add more
    answers: Callable[[Record, Mapping[str, Table]], pd.DataFrame] | None = None  # see results/answers.py
    differences: Callable[[RunData, RunData], Iterable[dict[str, Any]]] | None = None  # of two jobs


def declared_by(study: str) -> Tables:
    """A later version's study declares nothing, and its tables are shown plainly."""
    is_known = study in builtin_names("study")
    return import_module(f"rtes.studies.{study}.tables").TABLES if is_known else Tables({})
