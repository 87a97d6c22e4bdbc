"""A plan is everything that the driver needs to simulate any range of runs, as plain arrays."""

import ctypes
import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rtes.engine.cache import RUNTIME, address_of, frame_rows
from rtes.engine.code.program import Program
from rtes.engine.layout import CHANNEL_ROWS, DONE, LANES, STOP, Header, KernelEntry, StreamEntry, Work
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
    saved: Array  # by track, saved time, row and run
    final: Array  # by track, row and run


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
    kernels: list[KernelEntry]
    streams: list[StreamEntry]
    numbers: Array
    tables: Array
    tables_digest: bytes

    @cached_property
    def key(self) -> str:
        facts = (STREAM_VERSION, self.programs, self.header, self.kernels, self.streams)
        return hashlib.sha256(repr(facts).encode() + self.numbers.tobytes() + self.tables_digest).hexdigest()

    @property
    def fine_steps(self) -> int:
        return self.header.fine_steps

    def compile(self) -> list[int]:
        """The addresses of the driver and of the kernels."""
        return [address_of(RUNTIME, "drive"), *(address_of(each) if each else 0 for each in self.programs)]

    def run(self, runs: range, saves: Sequence[int] | NDArray, rows: int, control: Control) -> Paths:
        """Keep each track's first `rows` rows after each of `saves` finest steps, from 0 to the last."""
        header, steps = self.header, np.array(saves, np.int64)
        coarsest = 1 << self.kernels[-1].shift
        assert steps[0] == 0 and steps[-1] == header.fine_steps and not np.any(steps % coarsest)
        driver, *addresses = self.compile()
        kernels = [entry._replace(address=a) for entry, a in zip(self.kernels, addresses, strict=True)]
        groups = -(-len(runs) // LANES)
        saved = _aligned(header.tracks, len(steps), rows, groups * LANES)
        final = _aligned(header.tracks, header.final_rows, groups * LANES)
        work = Work(
            kernels=np.array(kernels, np.int64),
            streams=np.array(self.streams, np.int64),
            numbers=self.numbers,
            tables=self.tables,
            first_run=runs.start,
            groups=groups,
            saves=len(steps),
            save_steps=steps,
            saved_rows=rows,
            control=control.words,
            noise=_aligned(header.channels, CHANNEL_ROWS, LANES),
            frame=_aligned(max(frame_rows(program) for program in self.programs if program), LANES),
            states=_aligned(min(groups, header.abreast), header.state_rows, LANES),
            saved=saved,
            final=final,
        )
        fields = (field.ctypes.data if isinstance(field, np.ndarray) else field for field in work)
        words = np.array([*header, *fields], np.int64)
        if _Driver(driver)(words.ctypes.data):
            raise Stopped
        return Paths(saved[..., : len(runs)], final[..., : len(runs)])
