"""A table that may be too large to read at once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from rtes.files.parquet import open_parquet, write_parquet
from rtes.results.folder import damaged

BATCH_VALUES = 2**20
ROW_TABLES = (
    "terminal",
    "paths",
    "events",
    "outline",
    "population",
)  # they grow with the runs; the others are summaries

# In memory, in a file, or made on demand.
Source: TypeAlias = pd.DataFrame | Path | Callable[[], Iterator[pa.Table]]


class Table:
    def __init__(self, source: Source) -> None:
        # Absolute, since a notebook may change its working directory.
        self._source = source.absolute() if isinstance(source, Path) else source
        self._stored_schema: pa.Schema | None = None

    def frame(self) -> pd.DataFrame:
        if not isinstance(self._source, pd.DataFrame):
            self._source = pa.concat_tables(self.batches()).to_pandas()
        return self._source

    @property
    def columns(self) -> list[str]:
        return self.schema.names if isinstance(self._source, Path) else list(self.frame().columns)

    @property
    def schema(self) -> pa.Schema:
        if not isinstance(self._source, Path):
            return next(self.batches()).schema
        if self._stored_schema is None:
            with _opened(self._source) as file:
                self._stored_schema = file.schema_arrow
        return self._stored_schema

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """The rows in order, a few megabytes at a time. There is at least one batch."""
        source = self._source
        if callable(source):
            yield from (batch.select(columns or batch.column_names) for batch in source())
            return
        names = list(columns or self.columns)
        rows = max(1, BATCH_VALUES // len(names))
        if isinstance(source, Path):
            with _opened(source) as file:
                if not file.metadata.num_rows:
                    yield file.schema_arrow.empty_table().select(names)
                for batch in file.iter_batches(rows, columns=names, use_threads=False):
                    yield pa.Table.from_batches([batch]).select(names)
            return
        for start in range(0, max(len(source), 1), rows):
            piece = source if len(source) <= rows else source.iloc[start : start + rows]
            # Column by column, so that NaN stays NaN and doesn't become a null.
            yield pa.table({name: _arrow(piece[name]) for name in names})

    def write(self, path: Path) -> None:
        if not (isinstance(self._source, Path) and path.exists() and path.samefile(self._source)):
            write_parquet(path, self.batches())


def gathered(batches: Iterator[pa.Table]) -> Iterator[pa.Table]:
    """Small batches joined, since each would become a row group with a header of its own."""
    waiting, values = [], 0
    for batch in batches:
        waiting.append(batch)
        if (values := values + len(batch) * batch.num_columns) >= BATCH_VALUES // 2:
            yield pa.concat_tables(waiting)
            waiting, values = [], 0
    if waiting:
        yield pa.concat_tables(waiting)


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with open_parquet(path) as file:
            yield file
    except (OSError, pa.ArrowException):
        raise damaged(path, "it can't be read as Parquet") from None


def _arrow(column: pd.Series) -> pa.Array:
    return pa.array(column.to_numpy()) if column.dtype == float else pa.array(column, from_pandas=True)
