"""How fast an equation can move nearby paths apart: the rate λ, against which a step is judged.

λ = √(Σ|∂_jμ_i·∂_iμ_j|) + 8·Σ_k Σ|∂_jσ_ik·∂_iσ_jk|, which no choice of the states' units changes.
"""

from collections.abc import Mapping
from typing import NamedTuple

from rtes.expressions.calculus import derivatives
from rtes.expressions.graph import ZERO, Expr, call, find, walk
from rtes.model.as_printed import is_root
from rtes.model.equation import Model

# So that noise in proportion to a state takes four standard deviations or more to change its sign in a piece.
NOISE_WEIGHT = 8


class Stiffness(NamedTuple):
    drift_squared: Expr
    diffusion: Expr

    @property
    def rate(self) -> Expr:
        return (ZERO if self.drift_squared is ZERO else call("sqrt", self.drift_squared)) + self.diffusion

    def exceeds(self, rate: Expr) -> Expr:
        """With no square root, since every step asks."""
        margin = rate - self.diffusion
        return self.drift_squared > margin * abs(margin)


def stiffness(model: Model, drift: Mapping[str, Expr], diffusion: list[dict[str, Expr]]) -> Stiffness:
    noise = sum((_paired_slopes(row, model) for row in diffusion), ZERO)
    return Stiffness(_paired_slopes(drift, model), NOISE_WEIGHT * noise)


def _paired_slopes(terms: Mapping[str, Expr], model: Model) -> Expr:
    # A root is steepest at 0, where it is smallest, and so throws no path far. It counts as constant.
    derivative = derivatives(node for node in walk(*terms.values()) if is_root(node, model))
    reads = {name: {leaf.value: leaf for leaf in find("state", term)} for name, term in terms.items()}
    total = ZERO
    for i, others in reads.items():
        for j in (j for j in others if j >= i and i in reads.get(j, ())):
            slope, back = derivative(terms[i], others[j]), derivative(terms[j], reads[j][i])
            if (product := slope * back) is not ZERO:
                total += product if i == j else 2 * abs(product)
    return total
