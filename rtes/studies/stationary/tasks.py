"""A stationary study's paths, summed up: for the judge, and for the answer."""

import math
from collections.abc import Sequence

import numpy as np

from rtes.engine import Engine, Paths, Plan, moments
from rtes.model.quadrature import Array
from rtes.results.task import Block, Summary
from rtes.studies.judge.samples import Coupled, given_frame
from rtes.studies.sampling import HEALTH
from rtes.studies.stationary.curves import Curves
from rtes.studies.stationary.design import WithinAverages
from rtes.studies.stationary.segments import FEWEST_SAMPLES, WINDOW, Segmented, in_window, trends
from rtes.studies.stationary.variables import Variables
from rtes.studies.summaries import covariance, merge_covariance, merge_moments


class _WithCurves(Segmented):
    curves: Sequence[Curves]

    def identity(self) -> object:
        return [(each.variable.name, each.edges, each.scale, each.size) for each in self.curves]

    def of_curves(self, paths: Paths, track: int) -> Array:
        stride, found = self.samples // FEWEST_SAMPLES, [np.empty((0, paths.each.saved.shape[-1]))]
        for each in self.curves:
            points, boxes = (
                self.points(paths, track, each.variable, stride),
                self.boxes(paths, track, each.variable),
            )
            found.append(each.of_paths(in_window(points), in_window(boxes)))
        return self.by_run(np.concatenate(found), paths)

    def by_run(self, values: Array, paths: Paths) -> Array:
        return values.reshape(len(values), paths.final.shape[-1], len(self.units)).mean(axis=-1)


class Compared(_WithCurves, Coupled):
    """The judge's variables are the totals' averages, and then every point of the curves."""

    def __init__(
        self,
        variables: Variables,
        demand: WithinAverages | None,
        engine: Engine,
        plan: Plan,
        runs: range,
        saves: list[int],
        first: Summary | None,
    ) -> None:
        """With no `demand`, it only gives the averages."""
        curves = demand.curves if demand else []
        steps, wanted = plan.fine_steps >> plan.kernels[-1].shift, curves[0].samples if curves else 0
        self.has_curves = bool(wanted) and not steps % wanted  # the others only show the averages
        super().__init__(variables, engine, plan, runs, wanted if self.has_curves else math.gcd(steps, 16))
        self.curves, self.is_heavy = curves, demand.is_heavy if demand else np.zeros(len(self.totals), bool)
        self.first = given_frame(demand.frame) if demand else None

    def compared(self, paths: Paths) -> Array:
        found = np.full((len(paths.final), len(self.is_heavy), paths.final.shape[-1]), np.nan)
        for track, own in enumerate(found):
            own[: len(self.totals)] = self.averages(paths, track)[:, WINDOW].mean(axis=1)
            own[len(self.totals) :] = self.of_curves(paths, track) if self.has_curves else np.nan
        return found

    def pooled_states(self, paths: Paths) -> int:
        return 0


class Averaging(_WithCurves):
    merges = HEALTH | dict.fromkeys(["means", "trends", "curves"], merge_moments) | {"scatter": np.add}
    merges |= dict.fromkeys(["together", "products"], merge_covariance)

    def __init__(
        self, variables: Variables, curves: Sequence[Curves], engine: Engine, plan: Plan, runs: range
    ) -> None:
        super().__init__(variables, engine, plan, runs, curves[0].samples if curves else FEWEST_SAMPLES)
        self.curves, self.events = (
            curves,
            [total + i for total in variables.events.values() for i in range(3)],
        )

    def summarize(self, paths: Paths, runs: range) -> Block:
        averages = self.averages(paths, 0)
        means, products = averages[:, WINDOW].mean(axis=1), [np.empty((0, 2, len(runs)))]
        for each in (each for each in self.curves if not each.variable.is_heavy):
            own = self.by_run(each.products(in_window(self.points(paths, 0, each.variable))), paths)
            products.append(np.stack([own, np.broadcast_to(own[0], own.shape)], axis=1))
        summary = {
            "means": moments(means, with_tails=True),
            "trends": moments(trends(averages)),
            "scatter": averages[:, WINDOW].var(axis=1, ddof=1).sum(axis=-1),
            "together": covariance(means[self.events].reshape(-1, 3, len(runs))),
            "curves": moments(self.of_curves(paths, 0)),
            "products": covariance(np.concatenate(products)),
        }
        return Block(self.health(paths, runs) | summary)
