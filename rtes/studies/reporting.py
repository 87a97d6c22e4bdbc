"""What the studies' findings have in common."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from rtes.engine import Engine
from rtes.expressions.graph import Expr, walk
from rtes.methods.method import Method
from rtes.model import growth
from rtes.model.equation import Model
from rtes.results.task import Summary
from rtes.studies import heavy_tails
from rtes.studies.sampling import FIRST_TIMES


def summary_table(model: Model, method: Method, columns: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        {"model": model.name, "scheme": method.scheme.name, "taming": method.taming.name, **columns}
    )


def finite_or_none(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def common_details(engine: Engine) -> dict[str, Any]:
    units = {"units": engine.model.size} if engine.model.network else {}
    return {"zeta": growth.zeta(engine.model), "cutoffs": engine.noise.cutoffs, **units} | tail_details(
        engine.model
    )


def tail_details(model: Model) -> dict[str, Any]:
    return {"tail_index": finite_or_none(model.tail_index), "notes": heavy_tails.notes(model)}


def health_details(summary: Summary, path_steps: int, track: int = 0) -> dict[str, Any]:
    counts = {"diverged": "diverged", "failed_solves": "failures", "extra_steps": "cuts"}
    counts |= {"clamped_steps": "clamped", "clamped_paths": "clamped_paths"}
    return {name: int(summary[key][track]) for name, key in counts.items()} | {"path_steps": path_steps}


def stop_details(model: Model, summaries: Sequence[Summary], runs: int, steps: int) -> dict[str, Any]:
    """The shares of the paths that never stopped, and of the horizon that a path lived."""
    unfinished, lived = (
        sum(float(each[key][0]) for each in summaries) / runs for key in ("running", "lived")
    )
    return {"stops": {"unfinished": unfinished, "lived": max(lived, 1 / steps), "dt": model.span / steps}}


def budget_key(path_steps: float) -> str:
    return f"study.budget={path_steps:.0e}".replace("+", "")


def unfinished_warning(model: Model, stops: Mapping[str, float], runs: int, budget: float) -> str:
    bound = f" A path's mean life is at least {stops['lived'] * model.span:.3g}." * (not model.network)
    return (
        f"{stops['unfinished'] * runs:,.0f} of {runs:,} paths had not stopped by t = {model.horizon:.4g}, "
        f"and study.budget allows no more. So no mean is known.{bound} The table `survival` has "
        f"the curve. If every path stops in the end, use {budget_key(100 * budget)}."
    )


def health_notes(details: Mapping[str, Any]) -> Iterator[str]:
    if extra := details["extra_steps"]:
        yield f"Splitting steps where the equation is stiff added {_share(extra, details)} to the work."
    if clamped := details["clamped_steps"]:
        yield (
            f"At {_share(clamped, details)} of the steps, and on {details['clamped_paths']:,} paths, "
            "a root in the diffusion had an argument below 0 and was read as 0."
        )


def _share(count: int, details: Mapping[str, Any]) -> str:
    percent = 100 * count / details["path_steps"]
    return f"{percent:,.0f}%" if percent >= 10 else f"{percent:.2g}%"


UNDEFINED_REMEDY = "Check that it takes no sqrt or log of a negative number, and doesn't overflow."
LIMITS_NOTE = "A quantity that has a limit where a path overflowed counts with that limit. "
MISSED_CHANCE = 0.01  # that any path outlasts the horizon which a warning suggests


def named(name: str) -> str:
    return "the quantity" if name == "quantity" else f"the quantity `{name}`"


def undefined_quantity_warning(name: str, quantity: Expr, where: str) -> str:
    remedy = UNDEFINED_REMEDY
    if any(node.op in FIRST_TIMES for node in walk(quantity)):
        remedy = (
            "first_time is infinite where its condition never holds: "
            "use a later model.horizon, min(first_time(...), t) or first_time(...) <= t."
        )
    return f"{named(name).replace('t', 'T', 1)} is not finite on {where}. {remedy}"


def short_horizon_warning(model: Model, name: str, unfinished: int, runs: int, capped_mean: float) -> str:
    """The horizon that it suggests is for waiting times with an exponential tail."""
    share = unfinished / runs
    spans = math.log(MISSED_CHANCE / runs) / math.log(min(share, 1 - 1 / (runs + 1)))
    later = f"model.horizon={model.start + model.span * math.ceil(min(spans, runs)):.6g}"
    return (
        f"The horizon is too short for {named(name)}: first_time is infinite on {unfinished:,} of "
        f"{runs:,} paths, where its condition never held. With the horizon in its place there, the mean is "
        f"{capped_mean:.5g}. Use {later} if every path gets there in the end, "
        "or else min(first_time(...), t)."
    )
