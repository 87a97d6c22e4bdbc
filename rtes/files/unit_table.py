"""A column of numbers with a row for each unit, from a file or from an object."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rtes.errors import InputError
from rtes.files.csv_numbers import is_number, read_numbers
from rtes.files.decoding import read_bytes
from rtes.files.signal_rows import find_column
from rtes.files.table_text import read_cells
from rtes.limits import MAX_MATRIX_BYTES


class Column(NamedTuple):
    values: Any
    labels: Sequence[Sequence[str]] = ()  # the table's other columns, one of which may name the units


def read_column(path: Path, name: str, is_named: bool) -> Column:
    """Unless the column `is_named` by the user, a table's only one will do."""
    data = read_bytes(path, MAX_MATRIX_BYTES)
    if not data.startswith((b"PAR1", b"\x93NUMPY")):
        return _from_text(data, str(path), name, is_named)
    import pandas as pd

    try:
        file = io.BytesIO(data)
        table = pd.read_parquet(file) if data.startswith(b"PAR1") else np.load(file, allow_pickle=False)
    except (ValueError, OSError, pa.ArrowException) as error:
        raise InputError(f"{path} is damaged, or holds no plain numbers ({error}). Write it again.") from None
    return column_of(table, str(path), name, is_named)


def column_of(table: Any, origin: str, name: str, is_named: bool) -> Column:
    labels = [list(map(str, table.index))] if hasattr(table, "iloc") else []
    if hasattr(table, "columns"):
        header = list(map(str, table.columns))
        labels += [
            list(map(str, table.iloc[:, c])) for c, kind in enumerate(table.dtypes) if kind.kind == "O"
        ]
        table = table.iloc[:, 0 if len(header) == 1 and not is_named else find_column(name, header, origin)]
    try:
        values = np.asarray(table, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{origin} holds something other than numbers: {error}.") from None
    if values.size != max(values.shape, default=0):
        raise InputError(f"{origin} has the shape {values.shape}. Give one number for each unit.")
    if (wrong := np.flatnonzero(~np.isfinite(values))).size:
        raise InputError(
            f"{origin}, row {wrong[0] + 1}: this is {values.flat[wrong[0]]}. Give each unit a number."
        )
    return Column(values.ravel(), labels)


def _from_text(data: bytes, origin: str, name: str, is_named: bool) -> Column:
    rows, lines, separator = read_cells(data, origin)
    has_header, width = not any(map(is_number, rows[0])), len(rows[0])
    if not has_header and (is_named or (width > 1 and len(rows) > 1)):
        raise InputError(f"{origin} has no header. Name its columns in a first line.")
    if not has_header and len(rows) == 1:
        rows, lines = [[cell] for cell in rows[0]], lines * width
    column = find_column(name, rows[0], origin) if has_header and (is_named or width > 1) else 0
    body, lines = rows[has_header:], lines[has_header:]
    cells = pa.array([row[column] for row in body], pa.string())
    values = read_numbers(cells, separator, lambda row: f"{origin}, line {lines[row]}")
    return Column(values, [[row[c] for row in body] for c in range(len(rows[0])) if c != column])
