"""A plan is everything that the driver needs to simulate any range of runs, as plain arrays."""

import ctypes
import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtes.engine.cache import RUNTIME, address_of, frame_rows
from rtes.engine.code.program import Program
from rtes.engine.layout import DONE, LANES, STOP, Header, KernelEntry, StreamEntry, Work
from rtes.engine.sobol import Sobol
from rtes.model.quadrature import Array

# Part of every stored run. Raise it with any change to a seed's random numbers.
STREAM_VERSION = 1
_Driver = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)


class Control:
    """Two words that a running kernel shares with the thread that watches it. One for each running block."""

    def __init__(self) -> None:
        self.words = np.zeros(2, np.int64)

    def stop(self) -> None:
        """Make `Plan.run` raise Stopped within milliseconds."""
        self.words[STOP] = 1

    @property
    def done(self) -> int:
        """The work done so far, in steps of the finest grid times paths."""
        return int(self.words[DONE])


class Stopped(Exception):
    """A block was abandoned at its Control's request."""


@dataclass(frozen=True)
class Paths:
    """A network's values are the means of its units."""

    saved: Array  # by track, saved time, row and run
    final: Array  # by track, row and run
    of_units: "Paths | None" = None  # with the units of one run after another in the runs' place

    @property
    def each(self) -> "Paths":
        """By unit, where there are any."""
        return self.of_units or self

    def by_run(self, values: Array) -> Array:
        """The means of values that are by unit."""
        return (
            values.reshape(*values.shape[:-1], self.final.shape[-1], -1).mean(axis=-1)
            if self.of_units
            else values
        )

    def repeated(self, runs: int) -> "Paths":
        """Of a single run."""
        return Paths(
            np.tile(self.saved, runs),
            np.tile(self.final, runs),
            self.of_units and self.of_units.repeated(runs),
        )


def _aligned(*shape: int) -> Array:
    """Uninitialized, and starting on a cache line."""
    size = math.prod(shape)
    spare = np.empty(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(shape)


@dataclass(frozen=True, eq=False)
class Plan:
    programs: tuple[Program | None, ...]  # of the kernels
    header: Header
    group_rows: int  # of state
    kernels: list[KernelEntry]
    streams: list[StreamEntry]
    numbers: Array
    tables: Array
    tables_digest: bytes
    sobol: Sobol | None
    request: tuple[Any, ...]  # the arguments from which an engine made it

    @cached_property
    def key(self) -> str:
        facts = (STREAM_VERSION, self.programs, self.header, self.kernels, self.streams, self.sobol)
        return hashlib.sha256(repr(facts).encode() + self.numbers.tobytes() + self.tables_digest).hexdigest()

    @property
    def fine_steps(self) -> int:
        return self.header.fine_steps

    @property
    def packs(self) -> bool:
        """Whether a path that has stopped costs nothing more."""
        return self.header.owner_row >= 0

    def compile(self) -> list[int]:
        """The addresses of the driver and of the kernels."""
        return [address_of(RUNTIME, "drive"), *(address_of(each) if each else 0 for each in self.programs)]

    @property
    def bytes(self) -> int:
        """That a group of runs works in, and leaves behind."""
        header = self.header
        per_block = header.channels * header.channel_rows + header.tracks * header.final_rows
        return (self.group_rows + header.blocks * per_block) * LANES * 8

    def _saved_blocks(self, units: float) -> int:
        return max(1, -(-int(min(units, self.header.units)) * self.header.group_runs // LANES))

    def saved_units(self, units: float) -> NDArray[np.int64]:
        """Their numbers, from 1."""
        header, blocks = self.header, self._saved_blocks(units)
        width = LANES // header.group_runs
        firsts = np.arange(blocks) * header.blocks // blocks * width
        return np.add.outer(firsts, np.arange(1, width + 1)).ravel()[: int(max(1, min(units, header.units)))]

    def run(
        self,
        runs: range,
        saves: Sequence[int] | NDArray,
        rows: int | Sequence[int],
        control: Control,
        units: float = math.inf,
    ) -> Paths:
        """Keep each track's first `rows`, or those listed, after each of `saves` finest steps.

        Of a network, it keeps them for so many `units`, which `saved_units` names.
        """
        header, steps = self.header, np.array(saves, np.int64)
        units, saved_blocks = int(min(units, header.units)), self._saved_blocks(units)
        numbers = np.array(range(rows) if isinstance(rows, int) else rows, np.int64)
        coarsest = 1 << self.kernels[-1].shift
        assert steps[0] == 0 and steps[-1] == header.fine_steps and not np.any(steps % coarsest)
        assert not (self.sobol and runs.start % LANES)  # each lane has its own scramble
        driver, *addresses = self.compile()
        kernels = [entry._replace(address=a) for entry, a in zip(self.kernels, addresses, strict=True)]
        groups = -(-len(runs) // header.group_runs)
        saved = _aligned(header.tracks, len(steps), len(numbers), groups * saved_blocks * LANES)
        final = _aligned(header.tracks, header.final_rows, groups * header.blocks * LANES)
        work = Work(
            kernels=np.array(kernels, np.int64),
            streams=np.array(self.streams, np.int64),
            numbers=self.numbers,
            tables=self.tables,
            first_run=runs.start,
            groups=groups,
            saves=len(steps),
            save_steps=steps,
            saved_rows=len(numbers),
            row_numbers=numbers,
            saved_blocks=saved_blocks,
            edges=self.sobol.edges if self.sobol else steps,
            bridge=self.sobol.bridge if self.sobol else steps,
            vectors=self.sobol.vectors if self.sobol else steps,
            control=control.words,
            noise=_aligned(header.blocks, header.channels, header.channel_rows, LANES),
            frame=_aligned(max(frame_rows(program) for program in self.programs if program), LANES),
            states=_aligned(min(groups, header.abreast), self.group_rows, LANES),
            saved=saved,
            final=final,
        )
        fields = (field.ctypes.data if isinstance(field, np.ndarray) else field for field in work)
        words = np.array([*header, *fields], np.int64)
        if _Driver(driver)(words.ctypes.data):
            raise Stopped
        if not header.units:
            return Paths(saved[..., : len(runs)], final[..., : len(runs)])
        by_unit = self._by_unit(saved, len(runs), units), self._by_unit(final, len(runs), header.units)
        with np.errstate(all="ignore"):
            means = [each.mean(axis=-1) for each in by_unit]
        saved, final = (each.reshape(*each.shape[:-2], -1) for each in by_unit)
        return Paths(means[0], means[1], Paths(saved, final))

    def _by_unit(self, rows: Array, runs: int, units: int) -> Array:
        """With an axis for the runs, and a last one for their units."""
        width, lead = self.header.group_runs, rows.shape[:-1]
        groups = rows.reshape(*lead, -(-runs // width), -1, width).swapaxes(-1, -2)
        return np.ascontiguousarray(groups.reshape(*lead, -1, groups.shape[-1])[..., :runs, :units])
