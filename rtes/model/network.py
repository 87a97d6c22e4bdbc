"""What makes a model one unit of many."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtes.expressions.coupling import PARTNER, UNIT, Numbers
from rtes.expressions.graph import Expr
from rtes.expressions.scope import Scope
from rtes.expressions.terms import combine

PERIODIC, REFLECT = "periodic", "reflect"
End = str | tuple[Expr, Expr]  # one of those words, or what lies before the first unit and after the last


@dataclass(eq=False)
class Network:
    """It is filled in as the model is read."""

    size: int = 1
    size_name: str = "units"  # of the parameter that holds it
    matrices: dict[str, Any] = field(default_factory=dict)  # SciPy's, in rows
    columns: dict[str, Numbers] = field(default_factory=dict)  # the parameters that differ by unit
    tabled: list[str] = field(default_factory=list)  # those of them that came from a table
    shared: frozenset[str] = frozenset()
    ends: dict[str, End] = field(default_factory=dict)  # by state
    usual_end: str = PERIODIC
    written: dict[Expr, Expr] = field(default_factory=dict)  # each expression with sums, as it was written

    def sample(self, count: int) -> dict[Expr, Any]:
        """Some units, from the first to the last."""
        return {UNIT: np.linspace(1, self.size, count).round()}

    def declare_in(self, scope: Scope, matrices: Mapping[str, Any], lowering: Any) -> None:
        scope.matrices, scope.lowered = matrices, lowering
        scope.indices = {"i": combine(UNIT.op), "j": combine(PARTNER.op)}
