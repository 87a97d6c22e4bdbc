"""Between chunks, paths that have stopped give their lanes to those that live.

All paths are then at the same time, and a path is one lane of all its group's rows, so it can go on in any.
"""

from typing import Any

from rtes.engine.layout import LANES, KernelEntry
from rtes.engine.simd.control import Variable, repeat, repeat_while, when
from rtes.engine.simd.records import read
from rtes.engine.simd.value import Memory, Value

LANE_BITS = LANES.bit_length() - 1


def groups_for(paths: Value) -> Value:
    return (paths + (LANES - 1)) >> LANE_BITS


def retire(header: Any, work: Any, living: Variable) -> None:
    """Put away the final rows of the paths that have stopped on every track, and move them to the back."""
    slot = Variable(living.value.constant(0))
    for _ in repeat_while(slot.value.builder, lambda: slot.value < living.value):
        path, has_stopped = _path(header, work, slot.value), Variable(slot.value >= 0)
        for index in repeat(header.tracks):
            has_stopped.value &= path[read(KernelEntry, work.kernels, 1 + index).stop_row * LANES] != 0
        with when(has_stopped.value):
            for index in repeat(header.tracks):
                track = read(KernelEntry, work.kernels, 1 + index)
                final = work.final.from_row(index * header.final_rows * work.groups)
                for row in repeat(header.final_rows):
                    place = row * work.groups * LANES + path[header.owner_row * LANES].bits
                    final[place] = path[(track.first_row + row) * LANES]
            living.value -= 1
            last = _path(header, work, living.value)
            for row in repeat(header.state_rows):
                path[row * LANES], last[row * LANES] = last[row * LANES], path[row * LANES]
        with when(~has_stopped.value):
            slot.value += 1


def _path(header: Any, work: Any, slot: Value) -> Memory:
    return work.states.from_row((slot >> LANE_BITS) * header.state_rows).at(slot & (LANES - 1))


def save_retired(header: Any, work: Any, groups: tuple[Value, Value], first_save: Value, end: Value) -> None:
    """Their final rows stand for every later save. The living then write theirs over that."""
    save = Variable(first_save)

    def is_due() -> Value:
        is_left = save.value < work.saves
        return is_left & (work.save_steps[save.value - (~is_left).cast("zext", save.value.kind)].bits <= end)

    for _ in repeat_while(end.builder, is_due):
        for index in repeat(header.tracks):
            for row in repeat(work.saved_rows):
                final = work.final.from_row(
                    (index * header.final_rows + work.row_numbers[row].bits) * work.groups
                )
                saved = work.saved.from_row(
                    ((index * work.saves + save.value) * work.saved_rows + row) * work.groups
                )
                for group in repeat(groups[1], start=groups[0]):
                    saved.store(group, final.load(group))
        save.value += 1
