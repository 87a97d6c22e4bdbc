"""The kernel that runs before the tracks, on the finest grid: it sums jumps, and draws W at each of them."""

from rtes.engine.code.words import COUNT, EVENTFUL, FIRST, NOISE, ROWS, any_of, largest, whole
from rtes.engine.kernels.arrivals import Arrivals
from rtes.engine.kernels.bridge import RING, Bridge
from rtes.engine.kernels.builder import STEP, STEP_IN_CALL, Kernel, KernelBuilder
from rtes.engine.noise import Noise
from rtes.expressions.graph import MARK, ONE, REGIME, ZERO, call, where


def first_pass(noise: Noise, sums: bool, fills_ring: bool) -> Kernel:
    """A chunk in which it sums no jump is not `eventful`, and the jumps' channels stay unwritten."""
    builder = KernelBuilder(noise)
    builder.keep_parameters()
    summed = [Arrivals(builder, jumps) for jumps in noise.jumps.values() if jumps.channels and sums]
    ring = _RingWriter(builder) if fills_ring else None
    with builder.setting_up():
        for source in summed:
            source.start()
        if ring:
            ring.set_up()
    with builder.stepping():
        if ring:
            ring.write()
        if summed:
            _sum_jumps(builder, summed)
    return builder.finish()


def _sum_jumps(builder: KernelBuilder, sources: list[Arrivals]) -> None:
    code, end, row = builder.code, FIRST + COUNT, len(builder.noise.brownian) * builder.noise.channel_rows
    code.heading("sum the jumps of each step")
    is_eventful = any_of(*(source.is_due_by(end) for source in sources))
    with code.if_any(whole(1) if builder.units else is_eventful):  # one flag serves all of a network's blocks
        code.assign({EVENTFUL: whole(1)})
        for source in sources:
            assert source.jumps is not None
            targets = {
                row + i * builder.noise.channel_rows: channel
                for i, channel in enumerate(source.jumps.channels)
            }
            row += len(targets) * builder.noise.channel_rows
            for target in targets:
                code.do(NOISE.at("clear", target, COUNT))
            with source.each_until(end) as (is_due, position, mark):
                step = where(is_due, largest(call("ceil", position) - 1 - FIRST, 0), 0)
                for target, channel in targets.items():
                    size = builder.local(channel.shape, {MARK: mark})
                    code.do(NOISE.at("scatter_add", target, step, where(is_due, size, 0)))


class _RingWriter:
    def __init__(self, builder: KernelBuilder) -> None:
        self.code, noise = builder.code, builder.noise
        if noise.has_fixed_switching:
            builder.leaves[REGIME] = builder.keep("regime")
        fixed = [*(j for j in noise.jumps.values() if not j.varies), *[None] * noise.has_fixed_switching]
        self.sources = [Arrivals(builder, jumps, in_pieces=True) for jumps in fixed]
        self.bridge = Bridge(builder, builder.stream("bridge"), shares_ring=True)

    def set_up(self) -> None:
        self.bridge.set_up()
        for source in self.sources:
            source.start()

    def write(self) -> None:
        code, bridge, sources = self.code, self.bridge, self.sources
        code.heading("draw W at each event")
        with code.counting(COUNT, STEP_IN_CALL):
            bridge.add_step()
            arrived = code.flags("arrived", largest(*(source.next_rest(ONE) for source in sources)) >= 0)
            with code.if_any(arrived, seldom=True):
                bridge.begin_step()
                rest = code.reals("rest", ONE)
                with code.while_any(arrived):
                    rests = [code.reals("next", source.next_rest(rest)) for source in sources]
                    goal = code.reals("goal", where(arrived, largest(*rests), rest))
                    bridge.draw(rest - goal, rest)
                    bridge.write_event(arrived)
                    for source, own in zip(sources, rests, strict=True):
                        source.draw(arrived & (own >= goal), ZERO)
                    code.assign({rest: goal, arrived: largest(*(s.next_rest(rest) for s in sources)) >= 0})
            code.assign({STEP: STEP + 1})
        code.store(ROWS, RING, bridge.seen)
