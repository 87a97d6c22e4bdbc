"""A ledger on disk, from which an interrupted run goes on.

Each task has one checkpoint file, replaced whole: a SHA-256 digest, then a NumPy archive of the merged
summary and a JSON header. The header says how much of the task's spools of rows belongs to that summary.
"""

import hashlib
import io
import json
import shutil
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from time import monotonic

import numpy as np

from rtes.errors import RunError
from rtes.files.atomic import write_bytes
from rtes.files.parquet import write_parquet
from rtes.results.ledger import Tally
from rtes.results.rows import Spool, read_spools, sync
from rtes.results.task import Columns, Task

CHECKPOINT_FOLDER = "checkpoints"
CHECKPOINT_SECONDS = 2.0
WORTH_SAVING_SECONDS = 0.05  # less work is done again about as quickly as it is saved
MAX_SHARE_OF_TIME = 0.1  # on a slow disk checkpoints come less often


@dataclass(frozen=True)
class Checkpoint:
    tally: Tally = field(default_factory=Tally)
    spools: Mapping[str, Spool] = field(default_factory=dict)  # by table

    def encode(self, name: str) -> bytes:
        tally = self.tally
        header = {
            "name": name,
            "counts": [tally.blocks, tally.work, tally.seconds],
            "summary": list(tally.summary),
            "spools": {table: asdict(spool) for table, spool in self.spools.items()},
        }
        archive = io.BytesIO()
        np.savez(archive, *tally.summary.values(), header=np.frombuffer(json.dumps(header).encode(), "u1"))
        return hashlib.sha256(archive.getbuffer()).digest() + archive.getvalue()

    @classmethod
    def decode(cls, data: bytes, name: str) -> "Checkpoint | None":
        """None if the data is damaged, or belongs to another task."""
        digest, body = data[:32], data[32:]
        if hashlib.sha256(body).digest() != digest:
            return None
        with np.load(io.BytesIO(body), allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            summary = {key: archive[f"arr_{i}"] for i, key in enumerate(header["summary"])}
        if header["name"] != name:
            return None
        blocks, work, seconds = header["counts"]
        spools = {table: Spool(**spool) for table, spool in header["spools"].items()}
        return cls(Tally(blocks, work, seconds, summary), spools)


class CheckpointLedger:
    def __init__(self, run_folder: Path) -> None:
        self._found_damage = False
        self._run_folder = run_folder
        self._folder = run_folder / CHECKPOINT_FOLDER
        self._names: list[str] = []  # of the tasks so far, whose rows count
        self._single: set[str] = set()  # tasks of one block, of which a judge sets many
        # Each entry changes in one assignment, so that it is whole wherever an interrupt lands.
        self._latest: dict[str, Checkpoint] = {}
        self._saved: dict[str, Checkpoint] = {}
        self._due = monotonic() + CHECKPOINT_SECONDS
        self._folder.mkdir(exist_ok=True)

    def begin(self, task: Task) -> Tally:
        name = hashlib.sha256(task.key.encode()).hexdigest()[:32]
        self._names.append(name)
        self._single |= {name} if task.blocks == 1 else set()
        if name not in self._latest:
            self._latest[name] = self._saved[name] = self._load(name)
        return self._latest[name].tally

    def add(self, tally: Tally, rows: Mapping[str, Columns]) -> None:
        name = self._names[-1]
        spools = dict(self._latest[name].spools)
        for table, columns in rows.items():
            spool = spools.get(table) or Spool.like(columns)
            spools[table] = spool.append(self._spool_path(name, table), columns)
        self._latest[name] = Checkpoint(tally, spools)

    def tick(self) -> None:
        if (start := monotonic()) >= self._due:
            self.save(with_trifles=False)
            self._due = start + max(CHECKPOINT_SECONDS, (monotonic() - start) / MAX_SHARE_OF_TIME)

    def discard_rows(self) -> None:
        self._names.clear()

    def save(self, with_trifles: bool = True) -> None:
        for name, checkpoint in self._latest.items():
            is_trifle = checkpoint.tally.seconds < WORTH_SAVING_SECONDS and name in self._single
            if checkpoint is not self._saved.get(name) and (with_trifles or not is_trifle):
                for table in checkpoint.spools:
                    sync(self._spool_path(name, table))
                write_bytes(self._path(name), checkpoint.encode(name))
                self._saved[name] = checkpoint

    def tables(self) -> dict[str, Path]:
        if sum(checkpoint.tally.seconds for checkpoint in self._latest.values()) > WORTH_SAVING_SECONDS:
            self.save()  # the final files may take a while, or fail
        spools = defaultdict(list)
        for name in self._names:
            for table, spool in self._latest[name].spools.items():
                spools[table].append((self._spool_path(name, table), spool))
        paths = {table: self._run_folder / f"{table}.parquet" for table in spools}
        for table, path in paths.items():
            if not all(spool.is_intact(file) for file, spool in spools[table]):
                raise RunError(f"The rows for {path.name} were damaged on disk while the run went on.")
            write_parquet(path, read_spools(spools[table]), counters=["run"])
        return paths

    def warnings(self) -> list[str]:
        notice = "A checkpoint was damaged, so its work was done again. The results are unaffected."
        return [notice] if self._found_damage else []

    def _load(self, name: str) -> Checkpoint:
        if not self._path(name).exists():
            return Checkpoint()
        found = Checkpoint.decode(self._path(name).read_bytes(), name)
        if found and all(spool.is_intact(self._spool_path(name, t)) for t, spool in found.spools.items()):
            return found
        self._found_damage = True
        return Checkpoint()

    def _path(self, name: str) -> Path:
        return self._folder / f"{name}.checkpoint"

    def _spool_path(self, name: str, table: str) -> Path:
        return self._folder / f"{name}.{table}.rows"


def remove_checkpoints(run_folder: Path) -> None:
    shutil.rmtree(run_folder / CHECKPOINT_FOLDER, ignore_errors=True)
