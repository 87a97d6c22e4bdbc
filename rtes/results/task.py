"""What the studies ask of an executor: run a task's blocks, and merge their summaries in order."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from numpy.typing import NDArray

if TYPE_CHECKING:
    from rtes.engine import Control

Summary = dict[str, NDArray[Any]]  # numeric arrays whose size doesn't depend on the number of paths
Columns = dict[str, NDArray[Any]]


@dataclass
class Block:
    summary: Summary
    rows: dict[str, Columns] = field(default_factory=dict)  # by table, to be appended in block order


class Task(Protocol):
    """Picklable work in blocks of some 20 ms or more. A block's result depends on its index alone."""

    @property
    def key(self) -> str:
        """A digest of all that the result depends on: kernels, numbers, seed and paths."""

    @property
    def blocks(self) -> int: ...

    @property
    def work(self) -> int:
        """Path-steps in all blocks together. Blocks are equal but for the last."""

    def compile(self) -> None:
        """Compile or load the kernels. Thread-safe, and free after the first call in a process."""

    def run_block(self, index: int, control: Control) -> Block:
        """Thread-safe; releases the GIL, and compiles if need be."""

    def merge(self, earlier: Summary, later: Summary) -> Summary: ...


class Runner(Protocol):
    def run(self, task: Task, label: str) -> Summary:
        """The left fold of the blocks' summaries. Their rows go to the run's tables."""

    def discard_rows(self) -> None:
        """Those of the tasks so far go to no table after all."""

    def expect(self, path_steps: float) -> None:
        """At least these will follow the next tasks."""
