"""The settings that choose an executor."""

import re
from contextlib import AbstractContextManager
from dataclasses import dataclass
from importlib.util import find_spec

from rtes.errors import InputError, suggestion
from rtes.results.executor import Executor
from rtes.runs.executors.cores import usable_cores
from rtes.runs.executors.threads import thread_executor

EXECUTORS = ("threads", "dask")
MAX_THREADS = 4096

_ADDRESS = re.compile(r"((tcp|tls|ws|wss|ucx)://)?(\[[0-9A-Fa-f:.]+\]|[\w.-]+):(?P<port>[0-9]{1,5})")


@dataclass(frozen=True)
class ExecutorChoice:
    name: str
    threads: int
    address: str | None
    warnings: tuple[str, ...]

    def open(self) -> AbstractContextManager[Executor]:
        if self.name == "threads":
            return thread_executor(self.threads)
        from rtes.runs.executors.cluster import cluster_executor

        return cluster_executor(self.address, self.threads)


def choose_executor(threads: object, executor: object, address: object) -> ExecutorChoice:
    name = "threads" if executor is None else str(executor)
    if name not in EXECUTORS:
        raise InputError(f"executor: `{name}` is unknown. {suggestion(name, EXECUTORS)}")
    if name == "dask" and find_spec("distributed") is None:
        raise InputError(
            "executor: `dask` needs dask.distributed, which isn't installed. "
            'Install the extra rtes[dask]: in a checkout, pip install ".[dask]".'
        )
    count = usable_cores() if threads is None else _thread_count(threads)
    if address is None:
        return ExecutorChoice(name, count, None, ())

    if name != "dask":
        raise InputError("executor.address: only a dask cluster has an address. Add executor=dask.")
    match = _ADDRESS.fullmatch(str(address))
    if not match or not 0 < int(match["port"]) < 2**16:
        raise InputError(
            f"executor.address: `{address}` is not a scheduler's address. "
            "Give the one that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        )
    unused = "threads has no effect with executor.address: each worker has its own number of threads."
    return ExecutorChoice(name, count, str(address), () if threads is None else (unused,))


def _thread_count(threads: object) -> int:
    try:
        number = float(str(threads))
    except ValueError:
        number = 0.0
    if not (number.is_integer() and 1 <= number <= MAX_THREADS):
        raise InputError(
            f"threads: `{threads}` is not a whole number from 1 to {MAX_THREADS}. "
            "Leave it out to use all cores."
        )
    return int(number)
