"""The loop around every model's kernels: draw a chunk of the finest noise, step, merge in pairs, step again.

It is compiled once for all models. `rtes.engine.layout` describes what it is given.
"""

from typing import Any

from llvmlite import ir

from rtes.engine.layout import DONE, LANES, STOP, Header, KernelEntry, StreamEntry, Work
from rtes.engine.simd.control import Variable, apart, repeat, repeat_while, when
from rtes.engine.simd.leading import choose_sums, lead
from rtes.engine.simd.normal import fill_normal
from rtes.engine.simd.packing import groups_for, retire, save_retired
from rtes.engine.simd.records import read
from rtes.engine.simd.rows import clear
from rtes.engine.simd.streams import seed
from rtes.engine.simd.value import BITS, Memory, Value, smaller, where

UNIT_BIT = 32  # a stream belongs to a run, whose number is below it, and to a unit


def drive(words: Memory) -> Value:
    """Take the groups of paths through all chunks, some abreast at a time. Returns 1 if it was stopped."""
    header, work = read(Header, words), read(Work, words.at(len(Header._fields)))
    # A chunk is the finest steps from `start` to `end`. The first has none: in it the kernels set up.
    leader, start, end, next_save, living = (Variable(work.groups.constant(0)) for _ in range(5))

    def is_stopped() -> Value:
        return work.control[STOP].bits

    def is_passed(step: Value) -> Value:
        return (step <= start.value) & (end.value != 0)

    def count_as_done(path_steps: Value) -> None:
        work.control[DONE] = (work.control[DONE].bits + path_steps * header.blocks).real

    for _ in repeat_while(words.builder, lambda: (leader.value < work.groups) & (is_stopped() == 0)):
        members = smaller(header.abreast, work.groups - leader.value)
        living.value = where(end.value == 0, members * LANES, living.value)
        with when(is_packed := living.value < members * LANES):
            save_retired(header, work, (leader.value, leader.value + members), next_save.value, end.value)
        for member in repeat(groups_for(living.value)):
            state = work.states.from_row(member * header.state_rows)
            chunk = _Chunk(header, work, state, (start.value, end.value), leader.value + member, is_packed)
            chunk.run(next_save.value)
        count_as_done((end.value - start.value) * (before := living.value))
        with when(~(is_last := end.value == header.fine_steps) & (header.owner_row >= 0)):
            retire(header, work, living)
            count_as_done((header.fine_steps - end.value) * (before - living.value))
        leader.value += where(is_last, header.abreast, 0)
        following = smaller(
            end.value + where(living.value == 0, header.fine_steps, header.chunk_steps), header.fine_steps
        )
        start.value, end.value = where(is_last, 0, end.value), where(is_last, 0, following)
        next_save.value = where(is_last, 0, next_save.value)
        for _ in repeat_while(words.builder, lambda: is_passed(work.save_steps[next_save.value].bits)):
            next_save.value += 1
    return is_stopped()


class _Chunk:
    """One group of paths in one chunk."""

    def __init__(
        self,
        header: Any,
        work: Any,
        state: Memory,
        steps: tuple[Value, Value],
        group: Value,
        is_packed: Value,
    ) -> None:
        """Once paths are packed, each lane's results go to the place of its owner."""
        self.header, self.work, self.state, self.group, self.is_packed = header, work, state, group, is_packed
        self.start, self.end = start, end = steps
        # Each channel holds the increments of `steps` steps, each 2^shift of the finest.
        self.steps, self.shift = Variable(end - start), Variable(end.constant(0))
        self.eventful = Variable(end.constant(0))  # if not, no path jumps, and those channels are unwritten

    def run(self, next_save: Value) -> None:
        """On every track, from fine to coarse."""
        header, work = self.header, self.work
        with when(self.end == 0):
            self._seed(work.first_run + self.group * header.group_runs)
        self._draw_noise()
        for index in repeat(header.tracks):
            track = read(KernelEntry, work.kernels, 1 + index)
            self._coarsen_to(track.shift)
            with when((self.end == 0) | (self.steps.value != 0)):  # or else its step ends in a later chunk
                first = index * work.saves * work.saved_rows * work.groups
                saved = work.saved.from_row(first * work.saved_blocks)
                self._advance(track, saved, Variable(next_save))
            with when(self.end == header.fine_steps):
                final = work.final.from_row(index * header.final_rows * work.groups * header.blocks)
                self._copy(track, final, header.final_rows, header.blocks)

    def _seed(self, first_run: Value) -> None:
        header, lanes = self.header, first_run.wrap(ir.VectorType(BITS, LANES)(list(range(LANES))))
        lanes_are_runs = header.group_runs == LANES
        runs = first_run + where(lanes_are_runs, lanes, 0)
        for motion in repeat(header.led_motions):
            choose_sums(header, self.work, self._sums(motion), motion, first_run)
        with when(header.owner_row >= 0):
            self.state.store(header.owner_row, (self.group * LANES + lanes).real)
        for block in repeat(header.blocks):
            units = smaller(1 + where(lanes_are_runs, block.spread(), block * LANES + lanes), header.units)
            for i in repeat(header.streams):
                row, *key, is_shared = read(StreamEntry, self.work.streams, i)
                paths = where(is_shared, runs, runs + (units << UNIT_BIT))
                seed(self._block(block).from_row(row), paths, *key)

    def _draw_noise(self) -> None:
        header, work, steps = self.header, self.work, self.steps.value
        for block in repeat(header.blocks):
            for i in repeat(header.brownian_channels + header.area_channels):
                is_area, step_size = i >= header.brownian_channels, work.numbers[0]
                target = self._channel(block, where(is_area, i + header.jump_channels, i))
                with when(is_zero := is_area & (header.draws_areas == 0)):
                    clear(target, steps)
                with when(~is_zero):
                    stream = self._block(block).from_row(read(StreamEntry, work.streams, i).row)
                    variance = where(is_area, step_size / 12, step_size)
                    apart("normals", fill_normal, stream, target, steps, variance, work.tables)
        for i in repeat(header.led_motions):
            lead(header, work, self._sums(i), self._channel(i.constant(0), i), self.start, self.end)
        arrivals = read(KernelEntry, work.kernels)
        with when(arrivals.address != 0):
            self.eventful.value = self._call(arrivals, steps.constant(0), self.start, steps)

    def _coarsen_to(self, shift: Value) -> None:
        for _ in repeat_while(shift.builder, lambda: (self.steps.value != 0) & (self.shift.value < shift)):
            with when(self.steps.value == 1):
                self._pair_across_chunks()
            self.steps.value >>= 1
            self.shift.value += 1
            for block in repeat(self.header.blocks):
                self._merge_pairs(block, self.steps.value)

    def _pair_across_chunks(self) -> None:
        """The longer step spans chunks, so its first half waits for the second."""
        header, shift = self.header, self.shift.value
        for block in repeat(header.blocks):
            for i in repeat(where(self.eventful.value == 0, header.jump_channels, 0)):
                clear(self._channel(block, header.brownian_channels + i), i.constant(1))
            waiting = self._block(block).from_row(shift * header.channels)
            for i in repeat(header.channels):
                halves = self._channel(block, i)
                halves.store(1, latest := halves.load(0))
                halves.store(0, waiting.load(i))
                waiting.store(i, latest)
        is_first_half = (self.end >> shift) & 1 == 1
        self.steps.value, self.eventful.value = where(is_first_half, shift.constant(0), 2), shift.constant(1)

    def _merge_pairs(self, block: Value, pairs: Value) -> None:
        header = self.header
        summed = header.brownian_channels + header.jump_channels
        for i in repeat(header.area_channels):  # first, while the halves of ΔW are still apart
            motion, area = self._channel(block, i), self._channel(block, summed + i)
            for pair in repeat(pairs):
                tilt = motion.load(2 * pair) - motion.load(2 * pair + 1)
                area.store(pair, (area.load(2 * pair) + area.load(2 * pair + 1)) * 0.5 + tilt * 0.25)
        for i in repeat(where(self.eventful.value, summed, header.brownian_channels)):
            rows = self._channel(block, i)
            for pair in repeat(pairs):
                rows.store(pair, rows.load(2 * pair) + rows.load(2 * pair + 1))

    def _advance(self, track: Any, saved: Memory, save: Variable) -> None:
        """Take a track through its steps that end in this chunk, pausing to save."""
        work, steps = self.work, self.steps.value
        first = (self.end >> track.shift) - steps
        done, goes_on = Variable(steps.constant(0)), Variable(steps >= 0)  # with no steps, it sets up
        for _ in repeat_while(steps.builder, lambda: goes_on.value):
            until_save = (work.save_steps[save.value].bits >> track.shift) - first
            until = smaller(until_save, steps)
            self._call(track, done.value, first + done.value, until - done.value)
            with when(until == until_save):
                with when(self.header.units != 0):
                    self._call(track, done.value, first + until, steps.constant(-1))
                target = saved.from_row(save.value * work.saved_rows * work.groups * work.saved_blocks)
                self._copy(track, target, work.saved_rows, work.saved_blocks, work.row_numbers)
                save.value += 1
            done.value, goes_on.value = until, until < steps

    def _call(self, kernel: Any, noise_row: Value, first: Value, steps: Value) -> Value:
        work, builder, noise = self.work, steps.builder, self.work.noise.from_row(noise_row)
        rows, numbers = self.state.from_row(kernel.first_row), work.numbers.at(kernel.first_number)
        given = [rows, noise, numbers, work.tables, work.frame, first, steps, self.eventful.value]
        signature = ir.FunctionType(BITS, [each.ir.type for each in given])
        address = builder.inttoptr(kernel.address.ir, signature.as_pointer())
        return steps.wrap(builder.call(address, [each.ir for each in given]))

    def _copy(
        self, track: Any, target: Memory, rows: Value, blocks: Value, numbers: Memory | None = None
    ) -> None:
        """Of so many evenly spaced blocks, the rows with these `numbers`, or else the first."""
        for block in repeat(blocks):
            source = self._block(block.wrap(block.builder.sdiv((block * self.header.blocks).ir, blocks.ir)))
            for row in repeat(rows):
                values = source.load(track.first_row + (numbers[row].bits if numbers else row))
                of_all = target.from_row(row * self.work.groups * blocks)
                with when(~self.is_packed):
                    of_all.store(self.group * blocks + block, values)
                with when(self.is_packed):
                    for owner, value in zip(
                        source.load(self.header.owner_row).bits.lanes(), values.lanes(), strict=True
                    ):
                        of_all[owner] = value

    def _sums(self, motion: Value) -> Memory:
        return self.state.from_row(self.header.sums_row + motion * (self.header.stretches + 1))

    def _block(self, index: Value) -> Memory:
        return self.state.from_row(index * self.header.state_rows)

    def _channel(self, block: Value, index: Value) -> Memory:
        return self.work.noise.from_row((block * self.header.channels + index) * self.header.channel_rows)
