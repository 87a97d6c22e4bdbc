"""The defaults that are otherwise where one run is worth many paths: in a network, and in the long run."""

from collections.abc import Mapping
from typing import Any

from rtes.model.equation import Model

RUNS = 32  # enough for a standard error, since each is a mean already
LONG_RUNS = 64  # of some hundred correlation times each, which gives a mean to 1% of a deviation
MOST_UNIT_STEPS = 2e11  # a few minutes


def usual_budget(budget: float, model: Model) -> float:
    """It counts the steps of whole runs."""
    return float(f"{min(budget, MOST_UNIT_STEPS / model.size):.1g}")


def suiting_defaults(study: str, model: Model, defaults: Mapping[str, Any]) -> dict[str, Any]:
    if not model.network:
        return {"runs": LONG_RUNS} if study == "stationary" else {}
    budget = {
        key: int(usual_budget(float(defaults[key]), model)) for key in ["study.budget"] if key in defaults
    }
    return {"runs": RUNS, **budget}
