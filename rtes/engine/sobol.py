"""Scrambled Sobol points, laid on a Brownian bridge: they lead each motion over a few long stretches.

Run r is point r // SCRAMBLES of scramble r % SCRAMBLES, so the scrambles are independent samples.
"""

from collections import deque
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from rtes.engine.layout import SOBOL_BITS
from rtes.limits import SCRAMBLES

# Joe and Kuo's (2008), as SciPy has them: a polynomial, and its first direction numbers. Loading them from
# scipy.stats would take over a second.
_DIMENSIONS = """
3: 1; 7: 1 3; 11: 1 3 1; 13: 1 1 1; 19: 1 1 3 3; 25: 1 3 5 13; 37: 1 1 5 5 17; 41: 1 1 5 5 5
47: 1 1 7 11 19; 55: 1 1 5 1 1; 59: 1 1 1 3 11; 61: 1 3 5 5 31; 67: 1 3 3 9 7 49; 91: 1 1 1 15 21 21
97: 1 3 1 13 27 49; 103: 1 1 1 15 7 5; 109: 1 3 1 15 13 25; 115: 1 1 5 5 19 61; 131: 1 3 7 11 23 15 103
137: 1 3 7 13 13 15 69; 143: 1 1 3 13 7 35 63; 145: 1 3 5 9 1 25 53; 157: 1 3 1 13 9 35 107
167: 1 3 1 5 27 61 31; 171: 1 1 5 11 19 41 61; 185: 1 3 5 3 3 13 69; 191: 1 1 7 13 1 19 1
193: 1 3 7 5 13 19 59; 203: 1 1 3 9 25 29 41; 211: 1 3 5 13 23 1 55; 213: 1 3 7 3 13 59 17
"""
MOST_DIMENSIONS = 1 + _DIMENSIONS.count(":")


@cache
def directions() -> Any:
    """By bit of a point's number, and dimension."""
    found = [[1] * SOBOL_BITS]
    for entry in _DIMENSIONS.replace("\n", ";").strip(";").split(";"):
        polynomial, *numbers = map(int, entry.replace(":", " ").split())
        degree = len(numbers)
        while len(numbers) < SOBOL_BITS:
            following = numbers[-degree]
            for back in range(1, degree + 1):
                following ^= (polynomial >> degree - back & 1) * numbers[-back] << back
            numbers.append(following)
        found.append(numbers)
    return (np.transpose(found) << np.arange(SOBOL_BITS - 1, -1, -1)[:, None]).astype(np.uint32)


@dataclass(frozen=True)
class Sobol:
    key: tuple[int, ...]
    steps: int
    motions: int
    span: float

    @property
    def led(self) -> int:
        """The first motions. Any others stay random."""
        return min(self.motions, MOST_DIMENSIONS)

    @property
    def stretches(self) -> int:
        return min(self.steps, MOST_DIMENSIONS // self.led)

    @cached_property
    def edges(self) -> Any:
        """In steps."""
        return np.arange(self.stretches + 1) * self.steps // self.stretches

    @cached_property
    def bridge(self) -> Any:
        """A BridgeEntry for each stretch: the end first, and then the longest gaps, which matter most."""
        times, gaps = self.edges * (self.span / self.steps), deque([(0, self.stretches)])
        places, weights = [(0, 0, self.stretches)], [(0.0, self.span**0.5)]
        while len(places) < self.stretches:
            left, right = gaps.popleft()
            middle = (left + right) // 2
            share = (times[middle] - times[left]) / (times[right] - times[left])
            places.append((left, right, middle))
            weights.append((share, (share * (times[right] - times[middle])) ** 0.5))
            gaps += [gap for gap in ((left, middle), (middle, right)) if gap[1] - gap[0] > 1]
        return np.hstack([places, np.array(weights).view(np.int64)])

    @cached_property
    def vectors(self) -> Any:
        """By dimension, bit and scramble, after Matoušek's linear scramble. A digital shift comes last."""
        dimensions, generator = self.stretches * self.led, np.random.SFC64(np.array(self.key).view(np.uint64))
        words = generator.random_raw((dimensions, SOBOL_BITS + 1, SCRAMBLES)).astype(np.uint32)
        plain, vectors = directions().T[:dimensions, :, None], np.zeros_like(words[:, 1:])
        for bit in range(SOBOL_BITS):  # each bit goes into itself, and at random into the lower ones
            vectors ^= (plain >> bit & 1) * (words[:, bit, None] & (1 << bit) - 1 | 1 << bit)
        return np.ascontiguousarray(np.concatenate([vectors, words[:, -1:]], axis=1), np.int64)
