"""What the rungs of a multilevel estimate say about one quantity: its value, its errors and their decay."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtes.methods.method import CAUTIOUS_ORDER
from rtes.model.quadrature import Array
from rtes.studies.estimate.ladder import Rung, Term
from rtes.studies.judge.error import SLOWEST_ORDER, Error, tightest

DIFFERENCES = 3  # the fewest from which a bias is extrapolated
BIAS_DIFFERENCES = 5  # the most: the last few alone are so noisy that some run of them is small by chance
WITNESSES = (
    20  # paths that must carry a variance (runs / kurtosis), or meet a rare jump, before it is believed
)


def _decay(levels: Sequence[int], values: Sequence[float]) -> float:
    """r in values ≈ C·2^(−r·level), from the last four."""
    return -float(np.polyfit(levels[-4:], np.log2(values[-4:]), 1)[0]) if len(values) > 1 else math.nan


@dataclass(frozen=True)
class Accuracy:
    """Of the rungs as they are now."""

    rungs: list[Rung]  # the coarsest level alone, and then the differences
    quantity: int
    fastest_decay: float  # that the bias is ever taken to have

    @cached_property
    def terms(self) -> list[Term]:
        return [rung.term(self.quantity) for rung in self.rungs]

    @property
    def value(self) -> float:
        return sum(term.mean for term in self.terms)

    @cached_property
    def alpha(self) -> float:
        """The order at which the differences' means fall, from those that stand out of their noise."""
        clear = [t for t in self.terms[1:] if abs(t.mean) > max(4 * t.std_error, t.resolution)]
        return _decay([term.level for term in clear], [abs(term.mean) for term in clear])

    @cached_property
    def beta(self) -> float:
        """The order at which the differences' variances fall."""
        spread = [term for term in self.terms[1:] if math.sqrt(term.variance) > term.resolution]
        return _decay([term.level for term in spread], [term.variance for term in spread])

    @property
    def _variance_fall(self) -> float:
        return 2 ** float(np.clip(np.nan_to_num(self.beta, nan=1), 0.5, 2))

    @cached_property
    def variances(self) -> Array:
        """Never far below what other levels imply: a small sample misses rare values."""
        terms = self.terms
        variances = np.array([term.cautious_variance for term in terms])
        variances[0] = max(variances[0], terms[: DIFFERENCES + 1][-1].moments.variance[0] / WITNESSES)
        fall = self._variance_fall
        for i in range(2, len(variances)):
            variances[i] = max(variances[i], variances[i - 1] / fall / 2)
        return variances * [term.share for term in terms]

    @property
    def std_error(self) -> float:
        return math.sqrt(np.sum(self.variances / [rung.runs for rung in self.rungs]))

    @property
    def bias(self) -> float:
        """The geometric series of the differences beyond the finest level, by the worst of the last few."""
        return max(abs(float(each.bias)) for each in self._predictions)

    @property
    def error(self) -> Error:
        """The same, as the judge takes it: by the difference that shows it best."""
        return tightest(self._predictions)

    @cached_property
    def _predictions(self) -> list[Error]:
        order = np.clip(np.nan_to_num(self.alpha, nan=CAUTIOUS_ORDER), SLOWEST_ORDER, self.fastest_decay)
        fall, last = 2 ** float(order), self.terms[:0:-1][:BIAS_DIFFERENCES]
        changes = (Error(*np.array([-term.mean, term.std_error, 0])) for term in last)
        return [change * (1 / fall**back / (fall - 1)) for back, change in enumerate(changes)]

    @property
    def deviation(self) -> float:
        """Of the quantity itself, on the finest levels."""
        last = self.terms[-3:]
        return math.sqrt(
            np.average([t.moments.variance[0] for t in last], weights=[t.moments.count for t in last])
        )

    def foreseen_work(self, allowed: float) -> tuple[float, float]:
        """To bring both errors within `allowed`: with the levels to come, and on the last of them alone."""
        roots, steps = (
            list(np.sqrt(self.variances * [rung.steps_per_run for rung in self.rungs])),
            self.rungs[-1].steps,
        )
        least_bias = max((abs(each.bias) - each.noise for each in self._predictions), default=0)
        for _ in range(min(math.ceil(math.log2(max(least_bias / allowed, 1))), BIAS_DIFFERENCES)):
            roots.append(roots[-1] * math.sqrt(2 / self._variance_fall))
            steps *= 2
        return (sum(roots) / allowed) ** 2, steps * (self.deviation / allowed) ** 2

    def plain_steps(self, tolerance: float) -> float:
        """Of plain Monte Carlo on the finest level, to the same standard error."""
        return float(
            max(1, self.deviation**2 / max(self.std_error**2, tolerance**2 / 2)) * self.rungs[-1].steps
        )
