"""What a reader calls a state, a quantity or a swept key."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from rtes.results.answers import UNNAMED, quantities_in
from rtes.results.result import RunData, record_of

_FEWEST_IN_FAMILY = 3


class Family(NamedTuple):
    """Quantities whose names differ in a final number, such as call_80, call_90 and call_100."""

    name: str  # such as call_K
    letter: str  # that stands for the number
    numbers: dict[str, int]  # by the members' names
    formula: str  # in the letter; empty where the members' formulas differ in more than that


def quantities_of(result: RunData) -> dict[str, str]:
    return quantities_in(record_of(result))


def states_of(result: RunData) -> list[str]:
    return list(result.moments.variable.unique())


def time_range(result: RunData) -> tuple[float, float]:
    """Without a horizon, it ends where the last path stops."""
    times = result.survival.t if "horizon" in result.details else result.moments.t
    return result.moments.t.min(), times.max() if times.max() > times.min() else result.moments.t.max()


def given_labels(result: RunData) -> Mapping[str, str]:
    """From the record, since the tables and figures must not need a model that can be read."""
    return record_of(result)["model"].get("labels") or {}


def label_of(result: RunData, name: str) -> str:
    """The model's label, or else the name. An unnamed quantity goes by its formula."""
    return str(given_labels(result).get(name) or name_of(result, name))


def name_of(result: RunData, name: str) -> str:
    return quantities_of(result).get(name, name) if name == UNNAMED else name


def described(results: Iterable[RunData], names: Iterable[str] | None = None) -> str:
    """Such as "call = max(S - 100, 0); put = max(100 - S, 0)", of all quantities or of those named."""
    wanted = None if names is None else set(names)
    phrases = (
        formula if name == UNNAMED else f"{name} = {formula}"
        for result in results
        for name, formula in quantities_of(result).items()
        if wanted is None or name in wanted
    )
    return "; ".join(dict.fromkeys(phrases))


def by_quantity(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Format 1 began with one quantity, and no column for its name."""
    if "quantity" not in table or table.empty:
        return {UNNAMED: table}
    return {str(name): rows for name, rows in table.groupby("quantity", sort=False)}


def key_name(key: str) -> str:
    return key.removeprefix("model.parameters.").removeprefix("model.") or key


def key_label(result: RunData, key: str) -> str:
    name = key_name(key)
    if key.startswith("model.parameters."):
        return str(given_labels(result).get(name) or name)
    if key.startswith("model.state."):
        return f"{label_of(result, name.removeprefix('state.'))} at the start"
    return name


def families(quantities: Mapping[str, str]) -> list[Family]:
    stems: dict[str, dict[str, int]] = {}
    for name in quantities:
        if parts := re.fullmatch(r"(.*\D)([0-9]{1,15})", name):
            stems.setdefault(parts[1], {})[name] = int(parts[2])
    return [
        _family(stem, numbers, quantities)
        for stem, numbers in stems.items()
        if len(set(numbers.values())) == len(numbers) >= _FEWEST_IN_FAMILY
    ]


def family_labels(result: RunData, family: Family) -> tuple[str, str]:
    """Of the means and of the number. A model's own `call` in K lends its labels to call_80, call_90, …"""
    labels, stem = given_labels(result), family.name.removesuffix(family.letter).rstrip("_")
    own = (record_of(result)["model"].get("quantities") or {}).get(stem)
    lent = labels if own and str(own).replace(" ", "") == family.formula.replace(" ", "") else {}
    given = {labels.get(member) for member in family.numbers}
    shared = given.pop() if len(given) == 1 else None
    means = shared or lent.get(stem) or f"mean of {family.name}"
    return str(means), str(lent.get(family.letter) or family.letter)


def _family(stem: str, numbers: dict[str, int], quantities: Mapping[str, str]) -> Family:
    taken = set(re.findall(r"\w+", " ".join(quantities[name] for name in numbers)))
    letter = next((letter for letter in "Kknm" if letter not in taken), "#")
    templates = {re.sub(rf"(?<![\w.]){n}(?![\w.])", letter, quantities[name]) for name, n in numbers.items()}
    return Family(stem + letter, letter, numbers, templates.pop() if len(templates) == 1 else "")
