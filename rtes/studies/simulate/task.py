"""The task of a simulation: final values, kept paths, and moments over time."""

from __future__ import annotations

from typing import Any

import numpy as np

from rtes.engine import LANES, Control, Engine, Grid, Paths, event_count, moments
from rtes.expressions.graph import REGIME
from rtes.results.task import Block, Columns, Summary
from rtes.studies.sampling import HEALTH, Sampling
from rtes.studies.simulate.outline import Outliner
from rtes.studies.simulate.quantiles import Quantiles
from rtes.studies.summaries import by_scramble, merge_moments
from rtes.studies.survival import count_stops


class Simulation(Sampling):
    merges = HEALTH | {
        "lost": np.add,
        "undefined": np.add,
        "most_events": np.maximum,
        "states": merge_moments,
        "final": merge_moments,
        "unfinished": np.add,
        "capped": np.add,
        "stops": np.add,
        "scrambles": np.add,
        "outline": np.append,  # only the first block has one
    }

    def __init__(
        self,
        engine: Engine,
        grid: Grid,
        seed: int,
        runs: int,
        saves: Any,
        keep: int,
        once: bool,
        is_sobol: bool = False,
    ) -> None:
        super().__init__(engine, engine.plan([grid], seed, is_sobol=is_sobol), range(runs), saves)
        self.is_one_path |= once
        self.keep, self.events = keep, list(engine.model.events)
        self.quantiles = Quantiles(len(self.saves) * self.states, runs)
        self.merges = self.merges | {"quantiles": self.quantiles.merge}
        self.rows += REGIME in self.outputs
        self.times = engine.model.start + self.saves * engine.model.span / grid.steps
        self.times[-1] = engine.model.horizon
        self.outliner = Outliner(
            self.saves,
            self.rows,
            self.states,
            0 if engine.model.network else min(keep, 1 if self.is_one_path else runs),
            bool(self.events),
        )
        self._outline = np.empty(0)

    def simulate(self, runs: range, control: Control) -> Paths:
        """The first paths are read more often, in the same pass."""
        if runs.start or not self.outliner.runs:
            return super().simulate(runs, control)
        close = self.plan.run(runs[:LANES], self.outliner.readings, self.rows, control)
        self._outline = self.outliner.extremes(close.saved[0])
        parts = [Paths(close.saved[:, np.searchsorted(self.outliner.readings, self.saves)], close.final)]
        parts += [super().simulate(runs[LANES:], control)] if runs[LANES:] else []
        return Paths(
            np.concatenate([p.saved for p in parts], -1), np.concatenate([p.final for p in parts], -1)
        )

    def identity(self) -> Any:
        return self.keep

    def _columns(self, rows: Any) -> Columns:
        named = {
            "regime" if out is REGIME else out.value: (out, row)
            for out, row in zip(self.outputs, rows, strict=False)
            if out.op in ("state", "regime", "parameter")
        }
        return {
            name: row.ravel().astype(int if out is REGIME else float) for name, (out, row) in named.items()
        }

    def outcomes(self, paths: Paths, runs: range) -> tuple[Summary, Any]:
        """What is summed up of whole runs, and their quantities."""
        states, diverged = paths.saved[0, :, : self.states], self.diverged(paths)[0]
        quantities = capped = self.quantities(paths)[0]
        if not np.isfinite(quantities).all():
            capped = self.quantities(paths, capped=True)[0]
            quantities = self.with_overflow(quantities, paths, runs)
        return self.health(paths, runs) | {
            "final": moments(finals := np.concatenate([states[-1], quantities]), with_tails=True),
            "scrambles": by_scramble(finals) if self.plan.sobol else np.zeros(0),
            "lost": (~np.isfinite(states[..., diverged]).all(axis=1)).sum(axis=-1),  # by each saved time
            "undefined": np.sum(~np.isfinite(capped) & ~diverged, axis=-1),
            "unfinished": np.sum(~np.isfinite(quantities) & np.isfinite(capped), axis=-1),
            "capped": capped.sum(axis=-1),
            "stops": count_stops(self.start_and_span, self.stop_times(paths.each)[0])
            if self._stops
            else np.zeros(0),
        }, quantities

    def summarize(self, paths: Paths, runs: range) -> Block:
        states, (summary, quantities) = paths.saved[0, :, : self.states], self.outcomes(paths, runs)
        fired = sum((self.counts(paths, event_count(name))[0] for name in self.events), np.zeros(len(runs)))
        summary |= {
            "states": moments(states),
            "quantiles": self.quantiles.summarize(states, runs),
            "outline": np.empty(0) if runs.start else self._outline.ravel(),
            "most_events": fired[: max(0, self.keep - runs.start)].max(initial=0),  # of a kept run
        }
        terminal = {"run": np.arange(runs.start, runs.stop), **self._columns(paths.final[0])}
        tables = {"terminal": terminal | dict(zip(self.named_quantities, quantities, strict=True))}
        if kept := range(runs.start, min(runs.stop, self.keep)):
            tables["paths"] = {
                "run": np.repeat(kept, len(self.times)),
                "t": np.tile(self.times, len(kept)),
                **self._columns(paths.saved[0, ..., : len(kept)].transpose(1, 2, 0)),
            }
        return Block(summary, tables)
