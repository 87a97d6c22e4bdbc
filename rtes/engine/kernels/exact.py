"""A track that follows a model's closed form, on the same noise as the schemes."""

from rtes.engine.kernels.arrivals import Arrivals
from rtes.engine.kernels.builder import STEP, STEP_SIZE
from rtes.engine.kernels.track import Track
from rtes.engine.noise import Noise
from rtes.expressions.graph import MARK, TIME, ZERO, Expr, find, where


class ExactTrack(Track):
    def __init__(self, noise: Noise, quantities: list[Expr]) -> None:
        forms = noise.model.exact.values()
        super().__init__(noise, quantities, [node.value for node in find("initial", *forms)])
        # A closed form keeps no past, so the local volatility makes do with the present.
        self.leaves |= {node: self.states[node.value] for node in find("delayed", *self.model.coefficients())}
        self.leaves |= {Expr("initial", value=name): kept for name, kept in self.initial.items()}
        self.motions, self.jump_sums = find("brownian", *forms), find("jump_sum", *forms)
        self.integrals = find("integral", *forms)
        self.leaves |= {
            node: self.keep("total") for node in (*self.motions, *self.jump_sums, *self.integrals)
        }
        self.integrands = {node: self.keep("integrand") for node in self.integrals}
        names = dict.fromkeys(node.value for node in self.jump_sums)
        self.sources = {name: Arrivals(self, noise.jumps[name]) for name in names}

    @property
    def stepped(self) -> list[Expr]:
        return [term for row in self.noise.brownian.values() for term in row.values()]

    def set_up(self) -> None:
        self.code.assign(
            {self.leaves[node]: ZERO for node in (*self.motions, *self.jump_sums, *self.integrals)}
        )
        read = self.reading({TIME: self.time_at(ZERO)})
        self.code.assign({kept: read(node.args[0]) for node, kept in self.integrands.items()})
        for source in self.sources.values():
            source.start()
        self._evaluate(self.time_at(ZERO))

    def step(self) -> None:
        code, totals, channels = self.code, self.leaves, list(self.noise.brownian)
        for node in self.motions:
            code.assign(
                {totals[node]: totals[node] + self.increment(channels.index(("brownian", node.value)))}
            )
        for name, source in self.sources.items():
            with source.each_until(STEP + 1) as (is_due, _, drawn):
                mark = self.local(self.noise.jumps[name].stated_mark, {MARK: drawn})
                sizes = {
                    totals[n]: self.local(n.args[0], {MARK: mark}) for n in self.jump_sums if n.value == name
                }
                code.assign({total: total + where(is_due, size, 0) for total, size in sizes.items()})
        time = self.time_at(STEP + 1)
        for node, previous in self.integrands.items():  # inner integrals come first
            total, value = totals[node], self.local(node.args[0], {TIME: time})
            code.assign({total: total + (previous + value) * (0.5 * STEP_SIZE), previous: value})
        if self.watch.totals:
            self._evaluate(time)

    def after_steps(self) -> None:
        if not self.watch.totals:
            self._evaluate(self.time_at(STEP))

    def _evaluate(self, time: Expr) -> None:
        read = self.reading({TIME: time})
        self.code.assign({self.states[name]: read(form) for name, form in self.model.exact.items()})
