"""Which assumptions are checked, and at which moment orders."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rtes.errors import InputError
from rtes.expressions.graph import ONE, evaluate, find, number, state, substitute, walk
from rtes.model import growth
from rtes.model.equation import Model, varies
from rtes.model.measures import CompoundPoisson
from rtes.model.probes import probe_points
from rtes.results.task import Runner
from rtes.studies import heavy_tails, reporting
from rtes.studies.check.moments import infinite_jump_moment, initial_moments
from rtes.studies.check.points import DRAWS
from rtes.studies.check.regularity import finite_coefficients, time_regularity
from rtes.studies.check.schemes import scheme_rows
from rtes.studies.check.verdict import NONE_FOUND, NOT_CHECKED, NUMERICAL, SYMBOLIC, VIOLATED, Verdict
from rtes.studies.settings import Settings
from rtes.studies.study import Findings, Study


def moment_order(p: float, zeta: float) -> int:
    """The least whole q with which the theorem gives any order in L^p: its δ is then just below 1."""
    p = max(p, 2)
    below = math.floor(p * (p + 1) * zeta) + 1
    return max(4, below, math.ceil((p + 1) * (zeta + 1)), math.ceil(p * (5 * zeta + 3) / 2))


class Check(Study):
    def __init__(self, settings: Settings) -> None:
        settings.norms()
        super().__init__(settings, list(_method_warnings(settings)))
        self.zeta = growth.zeta(self.model)
        # Each q that is probed, with the largest p that it is enough for.
        self.orders = {moment_order(p, self.zeta or 0): p for p in sorted(self.config["norms"])}

    def compile(self) -> None:
        """There are no kernels: the probes use NumPy."""

    def run(self, runner: Runner) -> Findings:
        import pandas as pd

        with np.errstate(all="ignore"):
            rows = [(assumption, *verdict) for assumption, verdict in self._verdicts()]
        table = pd.DataFrame(rows, columns=["assumption", *Verdict._fields])
        warnings = []
        if violated := list(table.assumption[table.verdict == VIOLATED]):
            warnings.append(
                f"The model violates: {'; '.join(violated)}. The scheme may still converge, but the "
                "theorem doesn't promise the orders shown. Measure them with study=convergence."
            )
        warnings += heavy_tails.norm_warnings(self.model, self.config["norms"])
        if self.zeta is None:
            warnings.append(
                "ζ can't be inferred from these coefficients. State `zeta` to use the paper's taming."
            )
        if outside := list(_outside_theorem(self.model)):
            names = ", ".join(name for name, _ in outside)
            warnings.append(f"The theorem doesn't cover {names}. Measure the orders with study=convergence.")
        schemes = pd.DataFrame(scheme_rows(self.model, self.config["norms"]))
        return Findings(
            {"checks": table, "schemes": schemes},
            warnings,
            self._details() | reporting.tail_details(self.model),
        )

    def _details(self) -> dict[str, Any]:
        orders = {f"{p:g}": growth.theorem_order(self.model, p) for p in self.config["norms"]}
        source = "unknown" if self.zeta is None else "inferred" if self.model.zeta is None else "stated"
        return {
            "zeta": self.zeta,
            "zeta_source": source,
            "holder": growth.holder(self.model),
            "orders": {p: None if math.isnan(order) else order for p, order in orders.items()},
        }

    def _verdicts(self) -> Iterator[tuple[str, Verdict]]:
        from rtes.studies.check.inequalities import Inequalities  # imports SymPy

        model = _as_probed(self.model)
        inequalities, highest = Inequalities(model), max(self.orders)
        divergence = infinite_jump_moment(model, [2, *self.orders])

        def given_moments(check: Callable[[int], Verdict], q: int) -> Verdict:
            if divergence and q >= divergence[0]:
                return Verdict(NOT_CHECKED, NUMERICAL, f"It needs ∫|γ|^{q} dρ, which is infinite.")
            return check(q)

        yield "finite coefficients", finite_coefficients(model)
        yield "moments of the initial state", initial_moments(model)
        if model.jumps:
            yield "moments of the jumps", self._jump_moments(divergence)
        for name, slopes in (("one-sided Lipschitz", True), ("coercivity", False)):
            check = partial(given_moments, partial(inequalities.one_sided, slopes=slopes))
            yield name, check(2)
            yield f"{name} of order q", self._at_each_order(check)
        for key, terms in inequalities.terms.items():
            if terms:
                check = partial(inequalities.lipschitz, key)
                verdict = self._at_each_order(partial(given_moments, check)) if key == "jumps" else None
                yield f"polynomial growth of the {key}", verdict or check(highest)
        for key in ("diffusion", "jumps"):
            if inequalities.terms[key]:
                yield f"time regularity of the {key}", time_regularity(model, key)
        yield from _limits_of_scope(model)
        for name, detail in _outside_theorem(self.model):
            yield name, Verdict(NOT_CHECKED, SYMBOLIC, f"Outside the theorem. {detail}")

    def _jump_moments(self, divergence: tuple[int, str] | None) -> Verdict:
        if divergence is None:
            detail = (
                f"∫|γ|^p dρ seems finite for p from 2 to {max(self.orders)}, in its tails and at its poles."
            )
            return Verdict(NONE_FOUND, NUMERICAL, detail)
        order, detail = divergence
        return Verdict(VIOLATED, NUMERICAL, detail + self._enough([q for q in self.orders if q < order]))

    def _at_each_order(self, check: Callable[[int], Verdict]) -> Verdict:
        """The verdict at the first q that doesn't pass, or else at the last."""
        passed: list[int] = []
        for q in self.orders:
            verdict = check(q)
            if verdict.verdict != NONE_FOUND:
                break
            passed.append(q)
        rest = "" if verdict.verdict == NONE_FOUND else self._enough(passed)
        return verdict._replace(detail=f"q = {q}, for p = {self.orders[q]:g}. {verdict.detail}{rest}")

    def _enough(self, passed: list[int]) -> str:
        if not passed:
            return ""
        return (
            f" No violation found at q = {passed[-1]}, which is enough for p ≤ {self.orders[passed[-1]]:g}."
        )


def _method_warnings(settings: Settings) -> Iterator[str]:
    """A method that is named is checked against the model, and the report shows its formula."""
    if settings.is_changed("scheme") or settings.is_changed("taming"):
        method = settings.method(for_theorem=True)
        try:
            method.step(settings.model)
        except InputError as error:
            yield str(error)
        if not method.in_theorem(settings.model):
            yield "The theorem doesn't cover this scheme and taming, so its orders are not theirs."


def _as_probed(model: Model) -> Model:
    """With its coefficients read within the bounds, and 1 for each rate that varies."""
    inside = {state(name): bound.clip(state(name)) for name, bound in model.bounds.items()}
    if model.network:  # its first unit, with the sums as they begin
        held = [node for node in walk(*model.expressions()) if node.op in ("coupling", "column", "unit")]
        inside |= {node: number(evaluate(node, probe_points(model)[0])) for node in held}
    model = growth.without_zero_delays(model).with_coefficients(lambda term: substitute(term, inside))
    jumps = {
        name: replace(source, measure=replace(source.measure, rate=ONE))
        for name, source in model.jumps.items()
        if isinstance(source.measure, CompoundPoisson) and varies(source.measure.rate)
    }
    return replace(model, jumps=model.jumps | jumps)


def _outside_theorem(model: Model) -> Iterator[tuple[str, str]]:
    if model.network:
        yield "networks", "Its constants depend on the dimension. One unit was probed, with its sums held."
    if model.bounds:
        yield "bounds", "Its equations have none. The coefficients were probed within the bounds."
    if model.events:
        yield "events", "Its equations have no resets, holds or stops."
    if model.has_varying_rates:
        yield "rates that vary", "Its rates are constant. Jumps were probed at a rate of 1."


def _limits_of_scope(model: Model) -> Iterator[tuple[str, Verdict]]:
    coefficients = list(model.coefficients())
    if find("delayed", *coefficients):
        detail = "The paper states its delay result without assumptions. Delayed values were held fixed."
        yield "dependence on the past", Verdict(NOT_CHECKED, SYMBOLIC, detail)
    if any(leaf.value in model.random_parameters for leaf in find("parameter", *coefficients)):
        detail = f"Up to {DRAWS} draws were tried, each on its own. The theorem wants one constant for all."
        yield "random parameters", Verdict(NOT_CHECKED, NUMERICAL, detail)
