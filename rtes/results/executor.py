"""What every executor does."""

from typing import Protocol

from rtes.results.task import Block, Task

TICK_SECONDS = 0.1


class Receiver(Protocol):
    """Called on the thread that called `Executor.run`. An exception from it abandons the running blocks."""

    def accept(self, block: Block, work: int) -> None:
        """The next block in order, and the work that it took."""

    def tick(self, work_under_way: int) -> None:
        """Called after each block, and every TICK_SECONDS while none arrives."""


class Executor(Protocol):
    @property
    def threads(self) -> int: ...

    def run(self, task: Task, first: int, receiver: Receiver) -> float:
        """Hand over the blocks from `first` on. Returns the seconds of that which went on compiling."""
