"""study=convergence: strong errors on coupled levels, their rate, and the weak errors of a quantity."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rtes.engine import Engine, Grid
from rtes.errors import InputError
from rtes.expressions.graph import find
from rtes.limits import MAX_LEVEL, MAX_STEPS
from rtes.methods.orders import expected_order
from rtes.model.growth import theorem_order
from rtes.model.levels import parse_levels
from rtes.model.quadrature import Array
from rtes.results.task import Runner, Summary
from rtes.studies import heavy_tails, reporting
from rtes.studies.convergence.comparison import Comparison
from rtes.studies.convergence.costs import seconds_per_path
from rtes.studies.convergence.rates import CHECK_LEVELS, CLEAR_OF_REFERENCE, Distances
from rtes.studies.convergence.weak import WeakErrors
from rtes.studies.coupling_rate import coupling_rate
from rtes.studies.distortion import visible_distortion
from rtes.studies.divergence import explain_divergence
from rtes.studies.sampling import first_diverged
from rtes.studies.settings import Settings
from rtes.studies.study import Findings, Study

LEVELLING_OFF = 0.2  # by which the errors' slope may fall short of the rate
MUCH_SPLITTING = 0.5  # cuts for each step
HEAVY_TAIL = 0.2  # a mean's relative standard error, past which a handful of paths decide it


class Convergence(Study):
    def __init__(self, settings: Settings) -> None:
        self.model = model = settings.model
        self.method, self.seed, self.runs = (
            settings.method(for_theorem=True),
            settings.seed(),
            settings.runs(),
        )
        self.norms, self.base_steps = settings.norms(), settings.whole("base_steps", 1, MAX_STEPS)
        self.levels = list(parse_levels(settings.take("levels", model.defaults.levels), "levels"))
        settings.record("levels", self.levels)
        self.reference = self._read_reference(settings)
        self.pairs = _rate_pairs(self.levels, self.reference_level) if self.reference.method else []
        self.engine = Engine(
            model, [self.method, self.reference.method], settings.quantities(), runs=self.runs
        )
        listed, pairs = [*map(self.grid, self.levels)], [(self.grid(a), self.grid(b)) for a, b in self.pairs]
        level = max(self.reference_level - CHECK_LEVELS, min(self.levels[0], self.reference_level - 1), 0)
        check = Grid(self.base_steps << level, self.reference.method)
        # A closed form has no error, but for that of any integral in it.
        is_checked = check != self.reference and (check.method or find("integral", *model.exact.values()))
        self.task = Comparison(
            self.engine,
            self.reference,
            listed,
            pairs,
            check if is_checked else None,
            self.seed,
            self.runs,
            self.norms,
        )
        if (model.quantities or model.events) and "study.quantity" not in settings.given:
            what = "quantities" if model.quantities else "events"
            settings.notes.append(
                f"This study measures how errors fall with the step. For the model's {what} themselves, "
                "use study=simulate."
            )
        super().__init__(settings, self.engine.noise.warnings)

    def grid(self, level: int) -> Grid:
        return Grid(self.base_steps << level, self.method)

    def _read_reference(self, settings: Settings) -> Grid:
        model, finest, exact = self.model, self.levels[-1], settings.flag("reference.exact")
        if exact and not model.exact:
            raise InputError(
                f"reference.exact: {model.origin} has no closed form. Give it an `exact` section."
            )
        method = None if exact else settings.method("reference.", for_theorem=True)
        following = finest + model.defaults.reference_level - model.defaults.levels[-1]
        if not exact:
            following = max(following, finest + 1)
        level = self.reference_level = settings.whole("reference.level", 0, MAX_LEVEL + 32, following)
        if level < finest or (level == finest and method == self.method):
            raise InputError(
                f"reference.level: {level} is not finer than level {finest}. "
                f"Raise it to {finest + 1} or more, or lower `levels`."
            )
        if self.base_steps << level > MAX_STEPS:
            raise InputError(
                f"reference.level: level {level} has {self.base_steps << level:,} steps, and the limit is "
                f"{MAX_STEPS:,}. Lower `levels`, reference.level or base_steps."
            )
        return Grid(self.base_steps << level, method)

    def compile(self) -> None:
        self.task.compile()

    def run(self, runner: Runner) -> Findings:
        summary = runner.run(self.task, "simulating")
        distances = [Distances.from_powers(*pair) for pair in zip(summary["at_end"], self.norms, strict=True)]
        errors = [each.select(range(len(self.levels))) for each in distances]
        costs = seconds_per_path(self.engine, list(map(self.grid, self.levels)))
        own_error = np.array([each.values[-1] for each in distances])
        # By level and norm. An error of rounding's size is none, and an infinite one is no reference's doing.
        at_end = np.array([each.values for each in errors]).T
        spoiled = (at_end < CLEAR_OF_REFERENCE * own_error) & (own_error > self._rounding_floor(summary))
        tables = {
            "errors": self._errors(summary, errors).assign(
                distance=self._fitted_distances(distances),
                reference_error=np.tile(own_error, len(self.levels)),
                spoiled=spoiled.ravel(),
            ),
            "rates": self._rates(summary, errors, distances, spoiled),
            "costs": self._by_level({"seconds_per_path": costs}),
        }
        details = reporting.common_details(self.engine)
        if names := list(self.engine.quantities):
            weak = WeakErrors(summary, names, self.levels, self._rounding)
            tables["weak"] = self._by_level(weak.by_level(), len(names))
            tables["weak_rates"] = reporting.summary_table(self.model, self.method, weak.rates())
            details["notes"] += weak.notes()
        warnings = [
            *self._divergence_warnings(summary),
            *self._distortion_warnings(runner),
            *heavy_tails.norm_warnings(self.model, self.norms),
            *heavy_tails.quantity_warnings(self.model, self.engine.quantities),
            *self._statistics_warnings(summary, errors, tables, spoiled),
            *self._reference_warnings(summary, spoiled),
        ]
        finest = reporting.health_details(
            summary, self.runs * self.grid(self.levels[-1]).steps, self.task.listed[-1]
        )
        details["reference_diverged"] = int(summary["diverged"][0])
        details["notes"] += [f"Level {self.levels[-1]}: {note}" for note in reporting.health_notes(finest)]
        return Findings(tables, warnings, details)

    def _by_level(self, columns: dict[str, Any], repeats: int = 1) -> pd.DataFrame:
        levels = np.repeat(self.levels, repeats)
        steps = self.base_steps << levels
        grid = {"level": levels, "steps": steps, "dt": self.model.span / steps}
        return reporting.summary_table(self.model, self.method, grid | columns)

    def _errors(self, summary: Summary, errors: list[Distances]) -> pd.DataFrame:
        low, high = np.array([each.interval() for each in errors]).transpose(1, 2, 0)
        at_end = np.array([each.values for each in errors]).T
        largest = (summary["over_time"].max(axis=-1) / self.runs) ** (1 / np.array(self.norms))
        columns = {
            "p": self.norms * len(self.levels),
            "error": at_end.ravel(),
            "low": low.ravel(),
            "high": high.ravel(),
            "error_sup": np.maximum(np.where(np.isnan(largest), np.inf, largest), at_end).ravel(),
            "diverged": np.repeat(summary["diverged"][self.task.listed], len(self.norms)),
            "failed_solves": np.repeat(summary["failures"][self.task.listed], len(self.norms)),
            "extra_steps": np.repeat(summary["cuts"][self.task.listed].astype(int), len(self.norms)),
        }
        return self._by_level(columns, len(self.norms))

    def _fitted_distances(self, distances: list[Distances]) -> Array:
        """By level and norm: to the finer level of the pair that enters the rate, or NaN."""
        found = np.full((len(self.levels), len(self.norms)), np.nan)
        for i, (level, _) in enumerate(self.pairs, len(self.levels)):
            found[self.levels.index(level)] = [each.values[i] for each in distances]
        return found.ravel()

    @property
    def _rounding(self) -> float:
        """As a share of the values. Rounding errors add up like a random walk. No order is fitted to them."""
        return float(32 * np.finfo(float).eps * np.sqrt(self.reference.steps))

    def _rounding_floor(self, summary: Summary) -> float:
        return float(self._rounding * summary["size"] / self.runs)

    def _rates(
        self, summary: Summary, errors: list[Distances], distances: list[Distances], spoiled: Array
    ) -> pd.DataFrame:
        floor = self._rounding_floor(summary)
        slopes = [each.order(self.levels, floor) for each in errors]
        fits = clear = self._clear_fits(summary, errors, spoiled)
        if self.reference.method:  # it has an error of its own, which would bend the line
            between = range(len(self.levels), len(self.levels) + len(self.pairs))
            fits = [each.select(between).order([a for a, _ in self.pairs], floor) for each in distances]
        rate, low, high = np.array(fits).T
        columns = {"p": self.norms, "rate": rate, "low": low, "high": high, "slope": np.array(slopes)[:, 0]}
        columns["clear_slope"] = np.array(clear)[:, 0]
        columns["theory"] = [theorem_order(self.model, p) for p in self.norms]
        columns["expected"] = [expected_order(self.method, self.model, p).value for p in self.norms]
        return reporting.summary_table(
            self.model, self.method, columns | {"covered": self.method.in_theorem(self.model)}
        )

    def _clear_fits(
        self, summary: Summary, errors: list[Distances], spoiled: Array
    ) -> list[tuple[float, ...]]:
        floor = self._rounding_floor(summary)
        return [each.order(self.levels, floor, ~own) for each, own in zip(errors, spoiled.T, strict=True)]

    def _divergence_warnings(self, summary: Summary) -> Iterator[str]:
        def by_level(counts: Array) -> str:
            places = [
                ("the reference", 0),
                *((f"level {a}", t) for a, t in zip(self.levels, self.task.listed, strict=True)),
            ]
            return ", ".join(f"{counts[track]} at {place}" for place, track in places if counts[track])

        if diverged := by_level(summary["diverged"]):
            track = next(track for track in [0, *self.task.listed[::-1]] if summary["diverged"][track])
            grids, run = [self.reference, self.task.grids[track]], first_diverged(summary, track)
            yield (
                f"Of {self.runs} paths, some diverged: {diverged}. An error that involves one is infinite, "
                f"and is left out of the rate. {explain_divergence(self.engine, grids, self.seed, run)}"
            )
        cuts = summary["cuts"][self.task.listed] / [
            self.runs * self.grid(level).steps for level in self.levels
        ]
        fewest = coupling_rate(self.model) * self.model.span
        if slow := [str(level) for level in self.levels if self.grid(level).steps < fewest]:
            first = math.ceil(math.log2(fewest / self.base_steps))
            yield (
                f"On level {', '.join(slow)} the units move each other faster than the grid can follow, "
                "so the "
                f"errors there bend the rate. Use levels={first}..{first + 4}."
            )
        if split := [
            str(level) for level, share in zip(self.levels, cuts, strict=True) if share > MUCH_SPLITTING
        ]:
            yield (
                f"On level {', '.join(split)} much of the work went into pieces shorter than the step, "
                "so the errors there don't follow the step and bend the rate. Use finer `levels`."
            )

    def _reference_warnings(self, summary: Summary, spoiled: Array) -> Iterator[str]:
        """A level or two beside the reference are always spoiled, and their marks say enough."""
        beside = np.array(self.levels) > self.reference_level - 2 * CHECK_LEVELS - 1
        count = spoiled[:, np.argmin(np.abs(np.array(self.norms) - 2))].sum()
        if (
            count > max(beside.sum(), len(self.levels) / 3)
            and not summary["diverged"][[0, *self.task.listed]].any()
        ):
            yield (
                f"The reference's own error spoils the errors of {count} of the {len(self.levels)} levels. "
                "They are marked, and left out of the fits. Raise reference.level, or name a more accurate "
                "reference.scheme. A sweep over methods chooses one itself where none is named."
            )

    def _distortion_warnings(self, runner: Runner) -> Iterator[str]:
        # On the coarser half of the levels, distortion is simply the error that the study measures.
        middle = self.levels[len(self.levels) // 2]
        if distortion := visible_distortion(self.engine, self.grid(middle), self.seed, runner):
            yield distortion.warning(self.method, f"at level {middle}")
        method = self.reference.method
        if method and (distortion or method != self.method):
            distortion = visible_distortion(self.engine, self.reference, self.seed, runner)
            if distortion:
                yield distortion.warning(method, "of the reference")

    def _statistics_warnings(
        self, summary: Summary, errors: list[Distances], tables: dict[str, pd.DataFrame], spoiled: Array
    ) -> Iterator[str]:
        floor, any_diverged = self._rounding_floor(summary), summary["diverged"].any()
        if all(np.all(each.values <= floor) for each in errors):
            yield "The rate is undefined, because the errors are no more than rounding."
        elif tables["rates"]["rate"].isna().any():
            yield "The rate is undefined: it takes two distances that are finite and above rounding."
        steepest = np.array(self._clear_fits(summary, errors, spoiled))[:, 2]
        if np.any(steepest < tables["rates"]["low"] - LEVELLING_OFF):
            yield (
                "The errors fall more slowly than the rate says: the levels approach each other, but not the "
                "reference. The method, or else the reference, heads for a wrong limit on these grids. "
                "Check the method's formula, and try finer `levels`."
            )
        if not any_diverged and not np.isfinite(tables["errors"]["error"]).all():
            yield "Some errors are so large that their p-th power overflows, and are shown as infinite."
        heavy = [
            f"{p:g}"
            for p, each in zip(self.norms, errors, strict=True)
            if np.any((p * each.relative_errors > HEAVY_TAIL) & (each.values > floor))
        ]
        if heavy:
            yield (
                f"For p = {', '.join(heavy)} a handful of paths decide the error on some levels, "
                "so its interval may be too narrow. Use more runs."
            )
        for name, quantity in self.engine.quantities.items():
            if not any_diverged and not np.isfinite(tables["weak"].query("quantity == @name")["mean"]).all():
                yield reporting.undefined_quantity_warning(name, quantity, "some paths")


def _rate_pairs(levels: list[int], reference_level: int) -> list[tuple[int, int]]:
    """The levels whose distances give the rate. Unequal gaps would bend that line too."""
    if len(levels) > 2 and len(set(np.diff(levels))) == 1:
        return list(pairwise(levels))
    return [(level, level + 1) for level in levels if level < reference_level]
