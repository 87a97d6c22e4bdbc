"""A grid against two finer ones on the same noise, and the error that this shows.

The finer grids take a *witness*: a built-in method that slows nothing, so that the run's own can't vouch for
itself. Laws are compared, not single paths, so a chaotic equation only makes the measurement noisier.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rtes.engine import Grid
from rtes.expressions.conditions import is_continuous
from rtes.expressions.graph import Expr, fold, state, walk
from rtes.methods.load import builtin_methods, most_trusted_builtin, usual_scheme
from rtes.methods.method import CAUTIOUS_ORDER, Method
from rtes.methods.words import PHI, READINGS, H, T
from rtes.model.as_printed import is_root
from rtes.model.equation import Model
from rtes.model.quadrature import Array
from rtes.model.structure import structure_of
from rtes.studies.judge.error import CONFIDENCE, TAIL_DOUBT, Error, fitted_order
from rtes.studies.judge.samples import WITNESSED, Sample
from rtes.studies.schemes import BRIDGED, fitted_scheme, implicit_scheme
from rtes.studies.summaries import quietly

FINER = 4  # the finest grid's steps for each of the run's
# A value is all error if two halvings of the step shrink it below the first share, by factors that differ by
# less than the second. A small value that is merely far off shrinks by a factor and then by its root.
SHRINKING, STEADINESS = 0.6, 0.1
RATIO_NOISE = 5  # over √paths: three standard errors of the quotient of two ratios of deviations


def witness_of(method: Method) -> Method:
    """The run's scheme serves if it is built in, and is implicit or meant for a taming that splits steps."""
    scheme, taming = method.scheme, most_trusted_builtin("taming")
    if scheme.is_implicit:
        return Method(implicit_scheme(), method.taming)
    taming = method.taming if method.taming.builtin and method.taming.splits else taming
    if scheme.builtin:
        return Method(scheme if scheme.claims["taming"] == [taming.name] else usual_scheme(), taming)
    if scheme.drift_readings < 2:
        return Method(usual_scheme(), taming)
    # Euler's drift can't vouch for a scheme that follows an oscillation.
    return Method(
        next(s for s in builtin_methods("scheme") if PHI in s.nodes and s.drift_readings > 1), taming
    )


def presumed_order(model: Model, witness: Method, quantities: Iterable[Expr]) -> float:
    """Of the witness's error in a mean: 1 if all is smooth, and no level is watched between grid times."""
    terms = list(model.expressions())
    # A step that is fitted to a root at its bound makes up for both.
    rooted = structure_of(model).rooted if witness.scheme == fitted_scheme() else {}
    smoothed = set(map(state, rooted))
    roots = [node for node in walk(*terms) if is_root(node, model) and node.args[0] not in smoothed]
    kinks = [*roots, *(node for node in walk(*terms) if node.op in ("abs", "min", "max"))]
    has_kinks = any(node.op in ("state", "time") for node in walk(*kinks))
    has_levels = (
        model.bounds.keys() - rooted or model.events or any(node.op in BRIDGED for node in walk(*quantities))
    )
    return CAUTIOUS_ORDER if has_kinks or has_levels or not is_continuous(*terms) else 1


def at_random_times(method: Method) -> Method:
    """With every coefficient read at the step's random time, which on average misses no period or pulse."""

    def moved(node: Expr, args: list[Expr]) -> Expr:
        if node.op in READINGS:
            return Expr(node.op.removeprefix("mean_"), T + H * PHI, args[1])
        return Expr(node.op, *args, value=node.value)

    formulas = {"next": fold(method.scheme.formulas["next"], moved)}
    return Method(replace(method.scheme, formulas=formulas), method.taming)


def grids_for(steps: int, method: Method, witness: Method) -> list[Grid]:
    """Finer grids have finer pieces too, or a step that is always split would seem to have no error."""
    finer = [Grid(factor * steps, witness, factor) for factor in (FINER, 2, 1)]
    return finer + [Grid(steps, method)] * (method != witness)


@dataclass(frozen=True, eq=False)
class Comparison:
    """A sample on `grids_for`. The arrays are by statistic and variable."""

    steps: int
    sample: Sample
    presumed_order: float

    def _combined(self, finest: Array | float, middle: Array | float, coarsest: Array | float) -> Error:
        return self.sample.combined([finest, middle, coarsest, 0][: self.sample.tracks])

    @property
    def value(self) -> Array:
        """With the run's own method."""
        return self.sample.values[-1]

    @cached_property
    def spread(self) -> Array:
        """The sampling error of one path. A grid that inflates it doesn't thereby earn a wider allowance."""
        return np.minimum(self.sample.alone(0), self.sample.alone(-1))

    @property
    def peak(self) -> Array:
        """By variable."""
        return self.sample.summary["sizes"][0]

    @property
    def pieces(self) -> float:
        """That a path of the witness takes on this grid, if it never stops."""
        return self.steps + float(self.sample.per_path("cuts")[2]) / self.lived

    @property
    def lived(self) -> float:
        """The share of its steps that a path takes."""
        return max(float(self.sample.per_path("lived")[2]), 1 / self.steps)

    @cached_property
    def order(self) -> Array:
        return fitted_order(self._combined(0, -1, 1), self._combined(-1, 1, 0), self.presumed_order)

    @cached_property
    @quietly
    def witness_error(self) -> Error:
        """The change from this grid to the finest, and all further changes if they fall at `order`."""
        whole, last = 1 / (1 - FINER**-self.order), 1 / (2**self.order - 1)
        error = self._combined(-whole, 0, whole)
        # The last change alone predicts the same tail, unless the three grids follow no one order.
        misfit = self._combined(last + 1 - whole, -last, whole - 1)
        doubt = np.abs(misfit.bias) + TAIL_DOUBT * np.abs(error.bias) * (1 - 1 / whole)
        return replace(error, doubt=np.maximum(doubt - CONFIDENCE * misfit.noise, 0))

    @quietly
    def bound_on(self, finer: Comparison) -> Error:
        """The error of a finer grid lies between 0 and this one's, scaled down no faster than the step."""
        error = self.witness_error * (self.steps / finer.steps) ** np.minimum(self.order, 1)
        return Error(error.bias / 2, error.noise, error.doubt + np.abs(error.bias) / 2)

    @cached_property
    def own_error(self) -> Error:
        """What the run's method adds to the witness's."""
        return self.sample.combined([0, 0, -1, 1] if self.sample.tracks > 3 else [0, 0, 0])

    @property
    @quietly
    def vanishes(self) -> Array:
        """Whether a variable, or its deviation, is 0 but for its error."""
        means, deviations = self.sample.values[WITNESSED].swapaxes(0, 1)
        finest, middle, coarsest = np.stack([np.hypot(means, deviations), deviations], axis=1)
        slack = STEADINESS + RATIO_NOISE * deviations[0] / finest / np.sqrt(self.sample.paths)
        unevenness = np.abs(np.log(finest / middle * (coarsest / middle)))
        return (finest < SHRINKING * coarsest) & (unevenness < slack)
