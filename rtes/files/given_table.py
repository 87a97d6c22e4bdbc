"""A table or an array of pandas, NumPy or SciPy that stands in a model where a file would."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Mapping
from typing import Any


class GivenTable(str):
    """Text that describes the table and carries a copy, so that settings can be compared and recorded."""

    table: Any


def with_given_tables(value: Any, depth: int = 3) -> Any:
    """The value, with a GivenTable for each table as deep in it as a model's signals are."""
    pandas = sys.modules.get("pandas")  # slow to import, and whoever has a table has done so
    if pandas and isinstance(value, pandas.DataFrame | pandas.Series):
        rows = pandas.util.hash_pandas_object(value.astype(str) if _holds_objects(value) else value)
        heading = repr((value.index.names, value.index.dtype, list(pandas.DataFrame(value).columns)))
        digest = hashlib.sha256(heading.encode() + rows.to_numpy().tobytes()).hexdigest()[:12]
        given = GivenTable(f"{type(value).__name__} {digest}")
        given.table = value.copy()
        return given
    numpy, sparse = sys.modules.get("numpy"), sys.modules.get("scipy.sparse")
    is_sparse = sparse and sparse.issparse(value)
    if is_sparse or (numpy and isinstance(value, numpy.ndarray) and value.size > 1 and value.dtype != object):
        rows = value.tocsr() if is_sparse else None
        parts = [rows.indptr, rows.indices, rows.data] if rows is not None else [value]
        content = repr((value.shape, value.dtype)).encode() + b"".join(part.tobytes() for part in parts)
        given = GivenTable(f"array {hashlib.sha256(content).hexdigest()[:12]}")
        given.table = value.copy()
        return given
    if depth and isinstance(value, Mapping):
        changed = {key: with_given_tables(item, depth - 1) for key, item in value.items()}
        return value if all(changed[key] is item for key, item in value.items()) else changed
    return value


def _holds_objects(table: Any) -> bool:
    """Such as lists, which can't be hashed."""
    return any(kind == "object" for kind in (table.dtypes if table.ndim > 1 else [table.dtype]))
