"""Blocks on threads of this process. The kernels release the GIL."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

from rtes.engine import Control
from rtes.results.executor import TICK_SECONDS, Receiver
from rtes.results.task import Block, Task

# Enough to keep the threads busy while the caller writes a checkpoint.
BLOCKS_IN_FLIGHT_PER_THREAD = 4


@contextmanager
def thread_executor(threads: int) -> Iterator["ThreadExecutor"]:
    with ThreadPoolExecutor(threads, thread_name_prefix="rtes") as pool:
        yield ThreadExecutor(pool, threads)


@dataclass(frozen=True)
class ThreadExecutor:
    pool: ThreadPoolExecutor
    threads: int

    def run(self, task: Task, first: int, receiver: Receiver) -> float:
        start = perf_counter()
        task.compile()  # here, where Ctrl-C can reach it
        compiling = perf_counter() - start

        window = BLOCKS_IN_FLIGHT_PER_THREAD * self.threads
        controls: deque[Control] = deque()
        futures: deque[Future[Block]] = deque()
        index, blocks = first, task.blocks
        try:
            while futures or index < blocks:
                while index < blocks and len(futures) < window:
                    # Listed before it starts, so that an interrupt can't leave a block out of reach.
                    controls.append(Control())
                    futures.append(self.pool.submit(task.run_block, index, controls[-1]))
                    index += 1
                if wait([futures[0]], TICK_SECONDS).done:
                    receiver.accept(futures.popleft().result(), controls.popleft().done)
                receiver.tick(sum(control.done for control in controls))
        finally:
            for control in controls:
                control.stop()
            for future in futures:
                future.cancel()
        return compiling
