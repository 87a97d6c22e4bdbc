"""The part of a dask run that takes place on the workers."""

import hashlib
import pickle
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from time import perf_counter
from typing import Any

from rtes.engine import STREAM_VERSION, Control
from rtes.results.task import Block, Task
from rtes.version import VERSION

TASKS_KEPT = 4  # unpickled; several runs may share a worker


@dataclass(frozen=True)
class Batch:
    """Consecutive blocks, each with its work. They stay apart: the order of merging decides the bits."""

    blocks: list[tuple[Block, int]]
    compile_seconds: float
    seconds: float


def gateway() -> Callable[..., Any]:
    """A function that calls this module's functions by name on a worker, if it has the client's rtes.

    Otherwise it returns, as text, what the worker has instead. Being nested, it travels as code rather
    than by name, and so needs no rtes on the scheduler and can speak for a worker that has none.
    """
    wanted_version, wanted_build = VERSION, build()

    def rtes_blocks(function: str | None, *arguments: Any, dask_worker: Any = None) -> Any:
        import importlib

        import distributed

        try:
            version = importlib.import_module("rtes").__version__
            if version != wanted_version:
                found = f"rtes {version}"
            elif (module := importlib.import_module("rtes.runs.executors.worker")).build() != wanted_build:
                found = f"other code under the name of rtes {version}"
            else:
                return getattr(module, function)(*arguments) if function else None
        except ImportError as error:
            found = f"no working rtes ({error})"
        return f"The dask worker at {(dask_worker or distributed.get_worker()).address} has {found}"

    return rtes_blocks


@cache
def build() -> str:
    """A digest of the code that computes blocks: two checkouts may differ and have the same version."""
    digest = hashlib.sha256(str(STREAM_VERSION).encode())
    root = Path(__file__).parents[2]
    for package in ("engine", "expressions", "methods", "model", "results", "studies"):
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


_lock = threading.Lock()
_unpickle = lru_cache(TASKS_KEPT)(pickle.loads)
_running: dict[Control, str] = {}
_stopped: deque[str] = deque(maxlen=1000)


def run_batch(job: str, pickled_task: bytes, first: int, end: int) -> Batch:
    start = perf_counter()
    with _lock:
        task = _unpickle(pickled_task)
    task.compile()
    compiled = perf_counter()
    blocks = [_run_block(job, task, index) for index in range(first, end)]
    return Batch(blocks, compiled - start, perf_counter() - compiled)


def _run_block(job: str, task: Task, index: int) -> tuple[Block, int]:
    control = Control()
    _running[control] = job
    try:
        if job in _stopped:
            control.stop()
        return task.run_block(index, control), control.done
    finally:
        del _running[control]


def stop(job: str) -> None:
    """Dask can't interrupt a running function, and a block may take hours."""
    _stopped.append(job)
    for control, owner in _running.copy().items():
        if owner == job:
            control.stop()
