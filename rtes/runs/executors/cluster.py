"""Blocks on a dask.distributed cluster, in batches that the client merges in block order."""

import asyncio
import pickle
import sys
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker

from rtes.errors import RunError
from rtes.results.executor import TICK_SECONDS, Receiver
from rtes.results.task import Task
from rtes.runs.executors.local_cluster import local_cluster
from rtes.runs.executors.worker import Batch, gateway
from rtes.version import VERSION

CONNECT_SECONDS = 10.0
WAIT_FOR_WORKERS_SECONDS = 30.0
BATCHES_IN_FLIGHT_PER_THREAD = 3
# A dask task costs some milliseconds, and the client holds every batch in flight.
BATCH_SECONDS = 0.25
BATCH_BYTES = 2**23


@contextmanager
def cluster_executor(address: str | None, threads: int) -> Iterator["ClusterExecutor"]:
    """On the scheduler at `address`, or else on a local cluster with `threads` threads."""
    with ExitStack() as stack:
        address = address or stack.enter_context(local_cluster(threads))
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, RuntimeError, ValueError, TypeError) as error:
            raise RunError(
                f"Can't reach a dask scheduler at {address} ({error}). Check that `dask scheduler` runs "
                "there, or leave out executor.address to use a local cluster."
            ) from error
        stack.callback(_close, client)
        executor = ClusterExecutor(client, address)
        executor.await_workers()
        yield executor


async def _running_loop() -> asyncio.AbstractEventLoop:
    return asyncio.get_running_loop()


def _close(client: Client) -> None:
    with suppress(OSError):  # the scheduler may be gone
        client.close(timeout=1)


class ClusterExecutor:
    def __init__(self, client: Client, address: str) -> None:
        self.threads = 0  # the most that the cluster has had
        self._client, self._address = client, address
        self._loop = client.sync(_running_loop)
        self._gateway = gateway()
        self._workers: dict[str, int] = {}  # threads by address
        self._counted = self._last_seen = time.monotonic()

    def await_workers(self) -> None:
        while not self._count_workers():
            time.sleep(TICK_SECONDS)
        # Each batch checks its worker too, which covers those that join later.
        with self._explaining_failures():
            replies = self._client.run(self._gateway, None, workers=list(self._workers), on_error="ignore")
        for reply in replies.values():
            _refuse_stranger(reply)

    def run(self, task: Task, first: int, receiver: Receiver) -> float:
        job = f"rtes-task-{uuid.uuid4().hex}"
        with self._explaining_failures(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Scattered data dies with its worker. This the scheduler keeps, and each worker fetches once.
            parcel = self._client.submit(bytes, pickle.dumps(task, pickle.HIGHEST_PROTOCOL), key=job)
        flight: deque[tuple[str, Future[Any]]] = deque()
        index, size, compiling = first, 1, 0.0
        self._last_seen = time.monotonic()
        try:
            while flight or index < task.blocks:
                if time.monotonic() > self._counted + 1:
                    self._count_workers()
                threads = sum(self._workers.values())
                while index < task.blocks and len(flight) < BATCHES_IN_FLIGHT_PER_THREAD * threads:
                    # Batches shrink towards the end, so that the workers finish together.
                    end = index + max(1, min(size, (task.blocks - index) // (2 * threads)))
                    worker = self._least_busy(flight)
                    flight.append((worker, self._submit(worker, "run_batch", job, parcel, index, end)))
                    index = end
                if not flight:
                    time.sleep(TICK_SECONDS)
                elif wait([flight[0][1]], TICK_SECONDS).done:
                    batch = self._collect(flight.popleft()[1])
                    compiling, size = max(compiling, batch.compile_seconds), _batch_size(batch)
                    for block, work in batch.blocks:
                        receiver.accept(block, work)
                receiver.tick(0)
        except BaseException:
            for _, future in flight:
                future.cancel()
            with suppress(Exception):
                known = list(self._workers)
                self._client.run(
                    self._gateway, "stop", job, workers=known, on_error="ignore", callback_timeout=1
                )
            raise
        return compiling

    def _least_busy(self, flight: deque[tuple[str, Future[Any]]]) -> str:
        # Left to itself, dask would queue every batch on the one worker that holds the task.
        load = Counter(worker for worker, future in flight if not future.done())
        return min(self._workers, key=lambda worker: load[worker] / self._workers[worker])

    def _submit(self, worker: str, *arguments: Any) -> Future[Any]:
        with self._explaining_failures():
            remote = self._client.submit(
                self._gateway, *arguments, workers=[worker], allow_other_workers=True, pure=False
            )

        # Fetched in the background: a result whose worker has just died can be long in coming.
        async def fetch() -> Any:
            return await remote

        return asyncio.run_coroutine_threadsafe(fetch(), self._loop)

    def _collect(self, future: Future[Any]) -> Batch:
        with self._explaining_failures():
            reply = future.result()
        _refuse_stranger(reply)
        return reply

    def _count_workers(self) -> bool:
        with self._explaining_failures():
            workers = self._client.nthreads()
            if workers.keys() - self._workers.keys():
                versions: Any = self._client.get_versions()
                _refuse_other_pythons(versions["workers"])
        self._workers = workers
        self._counted = time.monotonic()
        self.threads = max(self.threads, sum(self._workers.values()))
        if self._workers:
            self._last_seen = self._counted
        elif self._counted > self._last_seen + WAIT_FOR_WORKERS_SECONDS:
            raise RunError(
                f"The dask scheduler at {self._address} has had no workers for "
                f"{WAIT_FOR_WORKERS_SECONDS:g} s. Start some with: dask worker {self._address}"
            )
        return bool(self._workers)

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise RunError(
                "One dask worker after another died on the same blocks. "
                "Their logs say why; too little memory is the usual cause."
            ) from error
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                cause = str(error) or type(error).__name__
                raise RunError(f"Lost the dask cluster at {self._address} ({cause}).") from error
            raise


def _refuse_other_pythons(versions: dict[str, Any]) -> None:
    """Before any code is sent: another Python's bytecode would crash the worker."""
    ours = f"{sys.version_info.major}.{sys.version_info.minor}"
    for address, found in versions.items():
        theirs = ".".join(found["host"]["python"].split(".")[:2])
        if theirs != ours:
            raise RunError(
                f"The dask worker at {address} has Python {theirs}, and this process has Python {ours}. "
                "Start every worker with the same Python."
            )


def _refuse_stranger(reply: object) -> None:
    if isinstance(reply, str):
        raise RunError(
            f"{reply}, and this process has rtes {VERSION}. "
            "Install the same rtes for every worker, and restart them."
        )


def _batch_size(batch: Batch) -> int:
    """The number of blocks for the next batches, going by this one."""
    parts = [part for block, _ in batch.blocks for part in (block.summary, *block.rows.values())]
    size = sum(values.nbytes for part in parts for values in part.values())
    growth = min(4, BATCH_SECONDS / max(batch.seconds, 1e-9), BATCH_BYTES / max(size, 1))
    return max(1, int(len(batch.blocks) * growth))
