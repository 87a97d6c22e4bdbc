"""The numbers that kernels read besides parameters: named settings, and tables such as signals."""

from typing import Any

import numpy as np

from rtes.engine import layout
from rtes.engine.code.words import TABLES, setting
from rtes.engine.ziggurat import layer_table
from rtes.expressions.graph import Expr, call
from rtes.model.equation import Model, Signal
from rtes.model.quadrature import Array


class Tables:
    def __init__(self, model: Model) -> None:
        self.values: dict[Expr, Any] = model.constants()
        self._parts: list[Array] = [np.array(layer_table())]  # where the driver expects it
        self._signals = {
            name: (self.add(_signal_table(signal, model.start, model.horizon)), signal.interpolation)
            for name, signal in model.signals.items()
        }

    def number(self, value: float) -> Expr:
        """A value that may change from run to run without changing a kernel's source."""
        node = setting(f"number {len(self.values)}")
        self.values[node] = np.float64(value)
        return node

    def add(self, table: Array) -> Expr:
        """Append a table, and return where it starts."""
        start = self.number(sum(map(len, self._parts)))
        self._parts.append(np.asarray(table, float))
        return start

    def joined(self) -> Array:
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts)]
        return self._parts[0]

    def signal(self, name: str, time: Expr) -> Expr:
        start, interpolation = self._signals[name]
        at = call("locate", TABLES.address, start, time)
        t0, u0, t1, u1 = (TABLES.number(at + i) for i in range(4))
        return u0 if interpolation == "previous" else u0 + (u1 - u0) * (time - t0) / (t1 - t0)


def _signal_table(signal: Signal, start: float, horizon: float) -> Array:
    """Evenly spaced rows are found by arithmetic; others through as many even buckets as there are rows."""
    first = max(int(np.searchsorted(signal.times, start, side="right")) - 1, 0)
    last = int(np.searchsorted(signal.times, horizon))
    times, values = signal.times[first : last + 1], signal.values[first : last + 1]
    count = len(times)
    edges, spacing = np.linspace(times[0], times[-1], count, retstep=True) if count > 1 else (times, 1.0)
    is_even = bool(np.all(np.abs(times - edges) <= layout.EVEN_TOLERANCE / 2 * spacing))

    header = np.zeros(layout.SIGNAL_HEADER)
    header[[layout.SIGNAL_COUNT, layout.SIGNAL_START]] = count, times[0]
    header[[layout.SIGNAL_DENSITY, layout.SIGNAL_IS_EVEN]] = 1 / spacing, is_even
    # One more pair, so that the last row has a next one to interpolate towards.
    pairs = np.column_stack([np.append(times, times[-1] + spacing), np.append(values, values[-1])])
    if is_even:
        return np.concatenate([header, pairs.ravel()])
    margin = 1e-3 * spacing
    bounds = np.column_stack([edges - margin, edges + spacing + margin])
    buckets = np.maximum(np.searchsorted(times, bounds, side="right") - 1, 0)
    return np.concatenate([header, pairs.ravel(), buckets.ravel()])
