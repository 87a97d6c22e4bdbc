"""A table's rows on their way to Parquet, which can't be appended to once a process has died."""

import os
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from rtes.results.task import Columns

CHUNK_BYTES = 2**23  # read at a time, and so the size of a Parquet row group


@dataclass(frozen=True)
class Spool:
    """The first rows of a file of packed records. Whatever follows them in the file doesn't count."""

    columns: Sequence[Sequence[str]]  # name and NumPy type of each
    rows: int = 0
    checksum: int = 0

    @classmethod
    def like(cls, columns: Columns) -> "Spool":
        return cls([(name, values.dtype.str) for name, values in columns.items()])

    @property
    def record(self) -> np.dtype:
        return np.dtype([(name, kind) for name, kind in self.columns])

    @property
    def size(self) -> int:
        return self.rows * self.record.itemsize

    def append(self, path: Path, columns: Columns) -> "Spool":
        records = np.empty(len(next(iter(columns.values()))), self.record)
        for name, _ in self.columns:
            records[name] = columns[name]
        data = records.view(np.uint8).data
        with path.open("r+b" if self.rows else "wb") as file:
            file.seek(self.size)
            file.write(data)
        return Spool(self.columns, self.rows + len(records), zlib.crc32(data, self.checksum))

    def is_intact(self, path: Path) -> bool:
        if not path.is_file() or path.stat().st_size < self.size:
            return False
        checksum = 0
        with path.open("rb") as file:
            for start in range(0, self.size, CHUNK_BYTES):
                checksum = zlib.crc32(file.read(min(CHUNK_BYTES, self.size - start)), checksum)
        return checksum == self.checksum


def sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def read_spools(spools: Sequence[tuple[Path, Spool]]) -> Iterator[pa.Table]:
    for path, spool in spools:
        group = max(1, CHUNK_BYTES // spool.record.itemsize)
        with path.open("rb") as file:
            for start in range(0, spool.rows, group):
                records = np.fromfile(file, spool.record, min(group, spool.rows - start))
                yield pa.table({name: np.ascontiguousarray(records[name]) for name, _ in spool.columns})
