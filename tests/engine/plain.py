"""The noise of one path, redrawn with NumPy's own SFC64 and libm, for plain versions of the formulas."""

import math

import numpy as np

from rtes.engine import Control
from rtes.engine.engine import Engine, Grid, stream_key
from rtes.engine.ziggurat import LAYERS, TAIL, layer_table
from rtes.methods.load import load_method
from rtes.methods.method import Method

WORD, GOLDEN = 2**64, 0x9E3779B97F4A7C15
WIDTHS = layer_table()[: LAYERS + 1]


def _mix(word):
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % WORD
    word = (word ^ word >> 27) * 0x94D049BB133111EB % WORD
    return word ^ word >> 31


class Stream:
    def __init__(self, seed, run, *name):
        words = [_mix((key + run * GOLDEN) % WORD) for key in stream_key(seed, 0, name)]
        self.generator = np.random.SFC64()
        self.generator.state = self.generator.state | {"state": {"state": np.array([*words, 1], np.uint64)}}
        self.spare = int(self.generator.random_raw(13)[-1])

    def uniforms(self, count):
        return 1 - self.generator.random_raw(count) % 2**52 / 2**52

    def uniform(self):
        return self.uniforms(1)[0]

    def exponential(self):
        return -math.log(self.uniform())

    def normal(self):
        return math.sqrt(2 * self.exponential()) * math.cos(2 * math.pi * self.uniform())

    def normals(self, count):
        return np.array([self._ziggurat(int(bits)) for bits in self.generator.random_raw(count)])

    def _spare_bits(self):
        self.spare = (self.spare + GOLDEN) % WORD
        return _mix(self.spare)

    def _spare_uniform(self):
        return 1 - self._spare_bits() % 2**52 / 2**52

    def _ziggurat(self, bits):
        layer = bits * LAYERS // WORD
        x = (bits % 2**52 / 2**51 - 1) * WIDTHS[layer]
        if abs(x) < WIDTHS[layer + 1]:
            return x
        while layer == 0:
            excess = -math.log(self._spare_uniform()) / TAIL
            if -2 * math.log(self._spare_uniform()) > excess**2:
                return math.copysign(TAIL + excess, x)
        low, high, density = np.exp(-np.square([WIDTHS[layer], WIDTHS[layer + 1], x]) / 2)
        return (
            x if low + self._spare_uniform() * (high - low) < density else self._ziggurat(self._spare_bits())
        )


class PathNoise:
    """One run's noise, as a grid of `steps` sees it when the finest has `fine`."""

    def __init__(self, seed, run, horizon, fine, steps):
        self.seed, self.run, self.horizon, self.fine, self.steps = seed, run, horizon, fine, steps
        self.h = horizon / steps
        self.fractions = self.stream("times", steps).uniforms(steps)

    def stream(self, *name):
        return Stream(self.seed, self.run, *name)

    def increments(self, *name):
        finest = self.stream(*name).normals(self.fine) * math.sqrt(self.horizon / self.fine)
        return finest.reshape(self.steps, -1).sum(axis=1)

    def jumps(self, name, rate, mark):
        """For each step, the marks of its jumps."""
        stream, marks = self.stream("jumps", name), [[] for _ in range(self.steps)]
        time = stream.exponential() / rate
        while time <= self.horizon:
            marks[math.ceil(time / self.h) - 1].append(mark(stream))
            time += stream.exponential() / rate
        return marks

    def regimes(self, generator, regime):
        """At each grid time, counting from 0."""
        stream, regimes = self.stream("switching"), []
        time = stream.exponential() / -generator[regime][regime]
        for k in range(self.steps + 1):
            while time <= k * self.h:
                rates = np.cumsum(np.maximum(generator[regime], 0))
                regime = int(np.searchsorted(rates, stream.uniform() * rates[-1]))
                time += stream.exponential() / -generator[regime][regime]
            regimes.append(regime)
        return regimes


def method_of(scheme="randomized", taming="paper", **values):
    files = load_method("scheme", scheme), load_method("taming", taming)
    return Method(*(f.with_values({k: values.get(k, v) for k, v in f.parameters.items()}, "") for f in files))


def final_rows(model, method, steps, runs, seed=0, quantity=None):
    """The compiled result, by grid, row and run."""
    plan = Engine(model, [method], quantity and {"quantity": quantity}).plan(
        [Grid(count, method) for count in steps], seed
    )
    return plan.run(runs, [0, steps[0]], 1, Control()).final
