"""From a model and a list of grids to a plan."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from rtes.engine import layout
from rtes.engine.code.words import STEPS
from rtes.engine.kernels.bridge import RING, RING_LENGTH
from rtes.engine.kernels.builder import SPAN, START, TIMES, Kernel
from rtes.engine.kernels.events import LOG_LENGTH
from rtes.engine.kernels.exact import ExactTrack
from rtes.engine.kernels.first_pass import first_pass
from rtes.engine.kernels.network import NetworkKernel
from rtes.engine.kernels.pieces import REFINEMENT
from rtes.engine.kernels.scheme import SchemeTrack
from rtes.engine.kernels.units import AREA_ROW, BLOCK_ROWS, NOISE_ROWS
from rtes.engine.layout import Header, KernelEntry, StreamEntry
from rtes.engine.noise import Noise, StreamName
from rtes.engine.plan import Plan
from rtes.engine.sobol import Sobol
from rtes.engine.wiring import Wiring, runs_abreast
from rtes.errors import InputError
from rtes.expressions.coupling import couplings_in
from rtes.expressions.graph import Expr, evaluate, evaluate_all
from rtes.methods.method import Method
from rtes.model.equation import Model

MOST_WORKSPACE_BYTES = 2**32  # for each thread; only a large network or a long delay comes near it
PACKED_BYTES = 2**22  # of the paths that are packed together: some thousands, unless they have long delays
MOST_RING_EVENTS = 2**14  # past these in one step, levels no longer share W at each jump
# What stays in a core's own cache.
CACHED_BYTES, CACHED_SIGNAL_ROWS, CACHED_CHANNELS = 2**18, 2**14, 3


@dataclass(frozen=True)
class Grid:
    steps: int
    method: Method | None  # None for the closed form
    refinement: float = 1  # by which its pieces are shorter, where the taming splits steps
    is_halved: bool = False  # it watches its quantities as the grid of twice its steps does
    log_length: int = 0  # events of each path to record. All its rows are then final, and end with these


def stream_key(seed: int, family: int, name: StreamName) -> list[int]:
    """Three signed words. A stream keeps its key whatever else the model or the study holds."""
    digest = hashlib.sha256(json.dumps([seed, family, *name]).encode()).digest()
    return np.frombuffer(digest[:24], "<i8").tolist()


class Engine:
    """Generates a model's kernels for the given methods. Mistakes in the input surface here and in `plan`."""

    def __init__(
        self,
        model: Model,
        methods: Sequence[Method | None],
        quantities: Mapping[str, Expr] | None = None,
        halves: bool = False,
        runs: float = math.inf,
    ) -> None:
        """With `halves`, the first method's grids may be halved. A network is laid out to suit its `runs`."""
        self.model, self.noise, self.halves = model, Noise(model), halves
        self._asked = methods, quantities, halves, runs
        self.quantities = {name: self.noise.as_computed(each) for name, each in (quantities or {}).items()}
        self.group_runs = layout.LANES  # that go through a kernel together
        if model.network:
            self.group_runs = runs_abreast(model.size, couplings_in(*model.expressions()), runs)
            self.noise.wiring = Wiring(self.noise.tables, model.size, self.group_runs)
        self.formulas = {method: method.step(model) for method in methods if method}
        self._kernels = {(method, False): self._kernel(method, False) for method in dict.fromkeys(methods)}
        if halves:
            self._kernels[methods[0], True] = self._kernel(methods[0], True)
        adapted = [formula.steps_to_events for formula in self.formulas.values()]
        sums = bool(self.noise.summed) and not all(adapted)
        self._has_ring = any(adapted) and self.noise.has_fixed_arrivals and bool(self.noise.brownian)
        self._first_pass = first_pass(self.noise, sums, self._has_ring) if sums or self._has_ring else None
        self.outputs = self._kernels[methods[0], False].outputs
        self._tables = self.noise.tables.joined()
        self._tables_digest = hashlib.sha256(self._tables.data).digest()

    def on(self, model: Model) -> "Engine":
        """For the same equation with another horizon, or other parameters that change no kernel."""
        if model.jumps or model.switching or model.signals:  # their tables depend on those
            return Engine(model, *self._asked)
        engine, noise, tables = copy(self), copy(self.noise), copy(self.noise.tables)
        engine.model, engine.noise, noise.tables = model, noise, tables
        tables.values = tables.values | model.constants()
        return engine

    def like(self, model: Model, quantities: Mapping[str, Expr]) -> "Engine":
        """With the same methods."""
        methods, _, halves, runs = self._asked
        return Engine(model, methods, quantities, halves, runs)

    @property
    def takes_sobol(self) -> bool:
        """A network has too many motions for a few dimensions to matter."""
        return bool(self.model.diffusion) and not self.model.network

    def _kernel(self, method: Method | None, is_halved: bool) -> Kernel:
        noise, quantities = self.noise, list(self.quantities.values())
        track = (
            SchemeTrack(noise, quantities, self.formulas[method]) if method else ExactTrack(noise, quantities)
        )
        return NetworkKernel(track).write(is_halved) if track.units else track.kernel(is_halved)

    def _ring_length(self, grids: Sequence[Grid]) -> int:
        """Events from the start of the longest step to the end of a chunk, with room to spare."""
        chunk = self.noise.channel_rows - 1
        mean = self.noise.events_per_path * min(1, 1 / grids[-1].steps + chunk / grids[0].steps)
        return min(int(mean + 10 * mean**0.5) + 20, MOST_RING_EVENTS)

    def plan(self, grids: Sequence[Grid], seed: int, family: int = 0, is_sobol: bool = False) -> Plan:
        """`grids` go from fine to coarse, by powers of two. Plans of different families are independent."""
        fine, noise = grids[0].steps, self.noise
        shifts = [(fine // grid.steps).bit_length() - 1 for grid in grids]
        assert shifts == sorted(shifts) and [fine / grid.steps for grid in grids] == [2**s for s in shifts]

        kernels = [self._first_pass, *(self._kernels[grid.method, grid.is_halved] for grid in grids)]
        uses_area = any(kernel.uses_area for kernel in kernels if kernel)
        has_areas = uses_area or any(grid.is_halved for grid in grids)
        areas = [("area", *name) for name in noise.brownian if has_areas]
        channels = noise.channels + len(areas)
        rows = shifts[-1] * channels
        streams: list[StreamEntry] = []

        def allocate(count: int) -> int:
            nonlocal rows
            rows += count
            return rows - count

        def add_stream(name: StreamName, row: int) -> None:
            first, second, third = stream_key(seed, family, name)
            streams.append(StreamEntry(row, first, second, third, noise.is_shared(name)))

        for name in [*noise.brownian, *areas]:
            add_stream(name, allocate(layout.STREAM_ROWS))

        packs = all(kernel and kernel.stop_row is not None for kernel in kernels[1:])
        owner_row = allocate(1) if packs else -1
        motions, key = len(self.model.brownian_motions), tuple(stream_key(seed, family, ("sobol",)))
        sobol = Sobol(key, fine, motions, self.model.span) if is_sobol and self.takes_sobol else None
        led, stretches = (sobol.led, sobol.stretches) if sobol else (0, 0)
        sums_row, ring_length = allocate(led * (stretches + 1)), self._ring_length(grids)
        ring = allocate(1 + (ring_length + 1) * len(noise.brownian) if self._has_ring else 0)
        placed = []
        for kernel, grid in zip(kernels, [grids[0], *grids], strict=True):
            values = self._values(grid) | {RING: float(ring - rows), RING_LENGTH: float(ring_length)}
            own_rows = int(evaluate(kernel.rows, values)) if kernel else 0
            placed.append((values, first_row := allocate(own_rows)))
            for row, name in kernel.streams.items() if kernel else ():
                add_stream((*name, grid.steps) if name == TIMES else name, first_row + row)

        # A network has these rows for each of its blocks, and after them each kernel's area.
        blocks, block_rows = noise.wiring.blocks if noise.wiring else 1, rows
        rows *= blocks
        numbers, entries = [self.model.span / fine], []
        for kernel, (values, first_row), shift in zip(kernels, placed, [0, *shifts], strict=True):
            stop_row = first_row + ((kernel and kernel.stop_row) or 0)
            entries.append(
                KernelEntry(0, len(numbers), first_row, shift, stop_row) if kernel else KernelEntry()
            )
            if kernel:
                area = allocate(int(evaluate(kernel.area_rows, values))) - first_row
                values |= {BLOCK_ROWS: block_rows, NOISE_ROWS: channels * noise.channel_rows, AREA_ROW: area}
                numbers += map(float, evaluate_all(kernel.constants, values))

        if (size := rows * layout.LANES * 8) > MOST_WORKSPACE_BYTES:
            what, remedy = ("units and delays", "steps or units") if noise.wiring else ("delays", "steps")
            raise InputError(
                f"{self.model.origin}: with {fine} steps its {what} need {size / 2**30:.1f} GiB "
                f"for each thread, and the limit is {MOST_WORKSPACE_BYTES // 2**30}. Use fewer {remedy}."
            )
        has_long_signal = any(len(each.times) > CACHED_SIGNAL_ROWS for each in self.model.signals.values())
        crowded = packs or has_long_signal or channels > CACHED_CHANNELS
        room = PACKED_BYTES if packs else CACHED_BYTES * (has_long_signal and not noise.wiring)
        header = Header(
            fine_steps=fine,
            chunk_steps=min(layout.SHORT_CHUNK if crowded else layout.LONG_CHUNK, noise.channel_rows - 1),
            brownian_channels=len(noise.brownian),
            jump_channels=len(noise.summed),
            area_channels=len(areas),
            draws_areas=uses_area,
            channels=channels,
            streams=len(streams),
            tracks=len(grids),
            final_rows=own_rows if grids[0].log_length else len(self.outputs),
            state_rows=block_rows,
            channel_rows=noise.channel_rows,
            units=self.model.size if noise.wiring else 0,
            blocks=blocks,
            group_runs=self.group_runs,
            abreast=max(1, room // size),
            owner_row=owner_row,
            led_motions=led,
            stretches=stretches,
            sums_row=sums_row,
        )
        programs = tuple(kernel.program if kernel else None for kernel in kernels)
        return Plan(
            programs,
            header,
            rows,
            entries,
            streams,
            np.array(numbers),
            self._tables,
            self._tables_digest,
            sobol,
            (grids, seed, family, is_sobol),
        )

    def _values(self, grid: Grid) -> dict[Expr, float]:
        values = self.noise.tables.values | {STEPS: float(grid.steps), SPAN: float(self.model.span)}
        values |= {START: self.model.start, REFINEMENT: float(grid.refinement)}
        values |= {LOG_LENGTH: float(grid.log_length)}
        return values | self.formulas[grid.method].settings if grid.method else values
