"""The memory layout that Python, the driver and the generated kernels agree on.

All working memory is counted in rows. A row holds one number for each of LANES paths.
"""

from typing import Annotated, Any, NamedTuple

LANES = 16
# A chunk is the finest steps whose noise is drawn at a time. Its length changes no result.
LONG_CHUNK, SHORT_CHUNK = 1024, 128
CHANNEL_ROWS = LONG_CHUNK + 1  # odd, so that the channels don't compete for the same cache sets
NETWORK_CHUNK = 16  # a network has channels for each unit, and they must stay in the cache
STREAM_ROWS, SPARE_ROW = 5, 4  # a random stream's state: four words of SFC64, and one of SplitMix64

# A signal's header in the table of numbers. Its (time, value) pairs follow, and then its buckets.
SIGNAL_COUNT, SIGNAL_START, SIGNAL_DENSITY, SIGNAL_IS_EVEN = range(SIGNAL_HEADER := 4)
EVEN_TOLERANCE = 1e-8  # of the spacing
STOP, DONE = range(2)  # the words of `control`
SOBOL_BITS = 32  # of a coordinate
MOMENTS = 5  # that are taken of a sample, from its count to its fourth powers

Pointer = Annotated[Any, "a NumPy array in Python, and its address in the driver"]


class Header(NamedTuple):
    """A plan's sizes. The noise has channels of ΔW, of summed jumps and of areas."""

    fine_steps: int
    chunk_steps: int
    brownian_channels: int
    jump_channels: int
    area_channels: int  # one for each Brownian channel, or none
    draws_areas: int  # if not, they are 0 on the finest grid, and coarser ones learn how W bends in a step
    channels: int  # of these three kinds together
    streams: int
    tracks: int
    final_rows: int
    state_rows: int  # for each group of paths; they start with first halves of steps longer than a chunk
    channel_rows: int
    units: int  # of a network, or 0
    blocks: int  # of a group. A network's each have the `state_rows` and the channels
    group_runs: int  # LANES, or 1 where a row's lanes are units
    abreast: int  # groups that go through each chunk together, to be packed or to share a long signal's rows
    owner_row: int  # where paths are packed as they stop: the row that says whose each lane is. Else −1
    led_motions: int  # by Sobol points; or 0
    stretches: int
    sums_row: int  # the first of those that hold each led motion's change over each stretch, and a spare


class KernelEntry(NamedTuple):
    address: int = 0  # 0 where there is no kernel
    first_number: int = 0  # of its constants
    first_row: int = 0
    shift: int = 0  # one of its steps is 2^shift of the finest
    stop_row: int = 0  # which isn't 0 on a lane that has stopped


class StreamEntry(NamedTuple):
    row: int
    key0: int
    key1: int
    key2: int
    is_shared: int  # by all units


class BridgeEntry(NamedTuple):
    """A motion at the edge `middle`, from what it is at two others."""

    left: int
    right: int
    middle: int
    share: int  # of the right one. This and the next are the bits of real numbers
    spread: int


class Work(NamedTuple):
    """All that one call of the driver reads and writes. It follows the Header."""

    kernels: Pointer  # KernelEntry of the jump arrivals, then of the tracks from fine to coarse
    streams: Pointer  # StreamEntry of ΔW, then of the areas, then of the rest
    numbers: Pointer  # the finest step, then the kernels' constants
    tables: Pointer  # the ziggurat, then the model's
    first_run: int
    groups: int  # of `group_runs` runs
    saves: int
    save_steps: Pointer
    saved_rows: int
    row_numbers: Pointer  # of those
    saved_blocks: int  # evenly spaced
    edges: Pointer  # of the stretches
    bridge: Pointer  # BridgeEntry for each stretch
    vectors: Pointer  # of the scrambled points: rows by dimension and bit, and a row that shifts them
    control: Pointer
    noise: Pointer  # scratch for one chunk
    frame: Pointer  # scratch for kernels that share code
    states: Pointer  # what each group abreast keeps from one chunk to the next
    saved: Pointer  # by track, save, row, group and block
    final: Pointer  # by track, row, group and block
