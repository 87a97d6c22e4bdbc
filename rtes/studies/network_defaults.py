"""The defaults that are otherwise for a network, in which one run is many paths."""

from collections.abc import Mapping
from typing import Any

from rtes.model.equation import Model

RUNS = 32  # enough for a standard error, since each is a mean already
MOST_UNIT_STEPS = 2e11  # a few minutes


def usual_budget(budget: float, model: Model) -> float:
    """It counts the steps of whole runs."""
    return float(f"{min(budget, MOST_UNIT_STEPS / model.size):.1g}")


def network_defaults(model: Model, defaults: Mapping[str, Any]) -> dict[str, Any]:
    if not model.network:
        return {}
    budget = {
        key: int(usual_budget(float(defaults[key]), model)) for key in ["study.budget"] if key in defaults
    }
    return {"runs": RUNS, **budget}
