"""Reading `{kind: ..., ...}` as a distribution or a measure, and checking its numbers."""

from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields
from typing import Any, TypeVar

import numpy as np

from rtes.expressions.entry import Entry
from rtes.expressions.graph import Expr, evaluate
from rtes.expressions.scope import Scope
from rtes.expressions.terms import PARAMETERS, RATE, Context, context
from rtes.files.mistakes import quote
from rtes.limits import MAX_DISCRETE_VALUES
from rtes.model.distributions import DISTRIBUTIONS, Discrete, Distribution, DoubleExponential, Law
from rtes.model.equation import varies
from rtes.model.measures import MEASURES, CompoundPoisson, InfiniteActivity, Measure, Stable

L = TypeVar("L", bound=Law)

_FIXED_MEASURE = context("An infinite-activity measure needs fixed numbers: scale the jump's size instead.")
_FIXED_MARKS = context("Marks of this kind need fixed numbers: use the parameter in the jump's size instead.")
DRAWS = 1000
_OTHER_NAMES = {  # in lower case and letters alone: the kind that is meant, and how to give its numbers
    "cgmy": ("tempered_stable", "with the same `C`, `G`, `M` and `Y`"),
    "kobol": ("tempered_stable", "with `C`, the decay rates `G` below 0 and `M` above, and the index `Y`"),
    "vg": ("variance_gamma", "with `sigma`, `nu` and `theta`"),
    "nig": ("normal_inverse_gaussian", "with `alpha`, `beta` and `delta`"),
    **dict.fromkeys(("alphastable", "levystable"), ("stable", "with `alpha`, `beta` and `scale`")),
    "cauchy": ("stable", "with `alpha: 1`, `beta: 0` and a `scale`"),
    "poisson": ("compound_poisson", "with a `rate` and `marks: {kind: constant, value: 1}`"),
    "merton": ("compound_poisson", "with a `rate` and `marks: {kind: normal, …}`"),
    "kou": ("compound_poisson", "with a `rate` and `marks: {kind: double_exponential, …}`"),
    "laplace": ("double_exponential", "with `p_up: 0.5`, and the scale as `mean_up` and `mean_down`"),
    **dict.fromkeys(("gaussian", "gauss"), ("normal", "with a `mean` and a `std`")),
    **dict.fromkeys(("dirac", "delta", "fixed"), ("constant", "with a `value`")),
    **dict.fromkeys(("bernoulli", "categorical"), ("discrete", "with `values` and `weights`")),
}


def _kind(entry: Entry, kinds: Collection[str]) -> str | None:
    letters = "".join(filter(str.isalpha, entry.value.lower())) if isinstance(entry.value, str) else ""
    meant, numbers = _OTHER_NAMES.get(letters, ("", ""))
    if meant not in kinds:
        return entry.choice(kinds)
    entry.fail(f"{quote(entry.value)} goes by another name. Write `kind: {meant}`, {numbers}.")
    return None


class LawReader:
    """Reads laws and start values, and keeps draws of the random parameters to check them with."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.values: dict[Expr, Any] = {}
        self.rng = np.random.default_rng(0)

    def distribution(self, entry: Entry) -> Distribution | None:
        return self._read(entry, DISTRIBUTIONS, "{kind: normal, mean: 0, std: 1}")

    def finite_distribution(self, entry: Entry) -> Distribution | None:
        law = self.distribution(entry)
        return None if law is None or self.draw(entry, law) is None else law

    def measure(self, entry: Entry) -> Measure | None:
        return self._read(entry, MEASURES, "{kind: compound_poisson, rate: 1, marks: …}")

    def draw(self, entry: Entry, law: Expr | Distribution) -> Any:
        """Values of `law` over the draws, or None if any isn't finite."""
        drawn = (
            evaluate(law, self.values) if isinstance(law, Expr) else law.sample(self.values, self.rng, DRAWS)
        )
        if np.all(np.isfinite(drawn)):
            return drawn
        entry.fail("this is infinite or undefined for some random draws. Narrow their distribution.")
        return None

    def _read(self, entry: Entry, kinds: Mapping[str, type[L]], example: str) -> L | None:
        if not isinstance(entry.value, dict):
            entry.expected(f"a map such as `{example}`")
            return None
        if "kind" not in entry.value:
            entry.fail(
                f"`kind` is missing. Write a map such as `{example}`; the kinds are {', '.join(kinds)}."
            )
            return None
        kind = _kind(entry.child("kind"), kinds)
        if kind is None:
            return None
        required = [field.name for field in fields(kinds[kind]) if field.default is MISSING]
        optional = [field.name for field in fields(kinds[kind]) if field.default is not MISSING]
        parts = entry.fields(["kind", *required], optional)
        del parts["kind"]
        numbers = {name: self._part(name, part, kinds[kind], entry) for name, part in parts.items()}
        if None in numbers.values() or not numbers.keys() >= set(required):
            return None
        law = kinds[kind](**numbers)
        faults = (
            [] if isinstance(law, CompoundPoisson) and varies(law.rate) else list(law.faults(self.values))
        )
        for name, rule in faults:
            parts[name].fail(f"this {rule}{self._actual(numbers[name])}.")
        if not faults and isinstance(law, InfiniteActivity) and not self._has_tails(law):
            entry.fail("these numbers are too extreme to compute with. Rescale the jump's size instead.")
            return None
        return None if faults else law

    def _has_tails(self, measure: InfiniteActivity) -> bool:
        try:
            with np.errstate(all="ignore"):
                shape = measure.shape(self.values)
        except ArithmeticError:
            return False
        return isinstance(measure, Stable) or (0 < shape.decay_up < np.inf and 0 < shape.decay_down < np.inf)

    def _part(self, name: str, part: Entry, kind: type[Law], whole: Entry) -> Any:
        if name == "marks":
            return self.finite_distribution(part)
        if name == "rate" and kind is CompoundPoisson:
            return self.rate(part)
        rules = PARAMETERS
        if issubclass(kind, InfiniteActivity):
            rules = _FIXED_MEASURE
        elif kind in (Discrete, DoubleExponential) and whole.key[0] == "jumps":
            rules = _FIXED_MARKS
        if kind is not Discrete:
            return self.number(part, rules)
        items = part.items("[1, 2]")
        if items and len(items) > MAX_DISCRETE_VALUES:
            part.fail(f"this list is past the limit of {MAX_DISCRETE_VALUES:,} entries. Merge some values.")
            return None
        numbers = tuple(self.number(item, rules) for item in items or ())
        return None if items is None or None in numbers else numbers

    def number(self, entry: Entry, rules: Context = PARAMETERS) -> Expr | None:
        term = entry.term(self.scope, rules)
        if term.broken or (term.depends and self.draw(entry, term.expr) is None):
            return None
        return term.expr

    def rate(self, entry: Entry) -> Expr | None:
        """It may vary along a path, and is then checked as the path goes."""
        term = entry.term(self.scope, RATE)
        return None if term.broken else term.expr if varies(term.expr) else self.number(entry)

    def _actual(self, number: Any) -> str:
        if not isinstance(number, Expr):
            return ""
        value = evaluate(number, self.values)
        return ", for every draw of the random parameters" if np.ndim(value) else f", but it is {value:g}"
