"""Axes that stay readable from rounding error to overflow, and series that hide no point."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator, ScalarFormatter
from numpy.typing import ArrayLike, NDArray

from rtes.report.figures.style import Legend, grey, key
from rtes.report.formatting import superscript

Array = NDArray[np.float64]

HUGE = 1e150  # Matplotlib's own arithmetic overflows on much more


class _LogTicks(Locator):
    """A few powers of the base, or rounder steps where the view spans under two of them."""

    def __init__(self, base: int) -> None:
        self.base = base

    def __call__(self) -> list[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        first, last = math.ceil(math.log(vmin, self.base)), math.floor(math.log(vmax, self.base))
        if self.base == 10 and vmax < 60 * vmin:
            steps = [m * 10.0**power for power in range(first - 1, last + 1) for m in (1, 2, 5)]
            return [step for step in steps if vmin <= step <= vmax]
        stride = max(1, math.ceil((last - first + 1) / 7))
        return [float(self.base) ** power for power in range(first, last + 1) if power % stride == 0]


def power_of_ten(value: float, _: object = None) -> str:
    mantissa, exponent = f"{value:.0e}".split("e")
    return f"{'' if mantissa == '1' else f'{mantissa}·'}10{superscript(int(exponent))}"


def _plain(value: float, _: object = None) -> str:
    return f"{value:g}"


def _power_of_two(value: float, _: object = None) -> str:
    return f"2{superscript(round(math.log2(value)))}"


def joined(groups: Iterable[ArrayLike]) -> Array:
    return np.concatenate([np.empty(0), *(np.ravel(np.asarray(group, float)) for group in groups)])


def drawable(values: Array) -> NDArray[np.bool_]:
    """Which values have a place on a logarithmic axis."""
    return (values > 1 / HUGE) & (values < HUGE)


def log_axis(axes: Axes, side: str, values: Array, base: int = 10, margin: float = 0.08) -> None:
    """Make `side` ("x" or "y") logarithmic and wide enough for the values that it can show."""
    shown = np.log10(values[drawable(values)])
    low, high = (shown.min(), shown.max()) if len(shown) else (0.0, 0.0)
    pad = max(margin * (high - low), ((0.9 if base == 10 else 0.4) - (high - low)) / 2)
    axes.set(**{f"{side}scale": "log"})
    axes.set(**{f"{side}lim": (10 ** (low - pad), 10 ** (high + pad))})
    axis = getattr(axes, f"{side}axis")
    axis.set_major_locator(_LogTicks(base) if len(shown) else NullLocator())
    axis.set_minor_locator(NullLocator())
    decimal = _plain if low - pad > -2.3 and high + pad < 3.3 else power_of_ten
    axis.set_major_formatter(FuncFormatter(decimal if base == 10 else _power_of_two))
    axis.grid(True)
    axes.set_axisbelow(True)


def step_axis(axes: Axes, steps: Array) -> None:
    dyadic = np.all(np.frexp(steps)[0] == 0.5)
    log_axis(axes, "x", steps, base=2 if dyadic else 10, margin=0.06)
    axes.set_xlabel("step size h")


def linear_axis(axes: Axes, side: str, ticks: int = 5, integer: bool = False) -> None:
    axis = getattr(axes, f"{side}axis")
    axis.set_major_locator(
        MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=integer, min_n_ticks=1 + (not integer))
    )
    formatter = ScalarFormatter(useMathText=False)
    formatter.set_powerlimits((-3, 5))
    axis.set_major_formatter(formatter)
    axis.get_offset_text().set_size("small")


def set_range(axes: Axes, values: Array) -> None:
    """Fit a linear y axis to these values, whatever else is drawn."""
    values = values[np.abs(values) < HUGE]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    size = max(abs(low), abs(high))
    pad = 0.06 * (high - low) if high - low > 1e-10 * size + 1 / HUGE else 0.1 * size or 1.0
    axes.set_ylim(low - pad, high + pad)


class Series:
    """Draws on logarithmic y axes. What they can't show goes on their edges, and into the legend."""

    def __init__(self, infinite: str = "diverged", zero: str = "exactly zero") -> None:
        self._meanings = {"^": infinite, "v": zero}
        self._used: set[str] = set()

    def draw(
        self,
        axes: Axes,
        x: ArrayLike,
        y: ArrayLike,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
        **look: Any,
    ) -> None:
        x, y = np.asarray(x, float), np.asarray(y, float)
        shown = drawable(y)
        if bounds is not None:
            low, high = (np.clip(np.asarray(bound, float), 1 / HUGE, HUGE)[shown] for bound in bounds)
            gaps = np.full(len(low), np.nan)
            ends = np.column_stack([low, high, gaps]).ravel()
            # One line with gaps draws much faster than errorbar's collections.
            axes.plot(np.repeat(x[shown], 3), ends, color=look["color"], lw=0.7, marker="_", ms=5, mew=0.7)
        axes.plot(x, np.where(shown, y, np.nan), **look)
        small = y <= 1 / HUGE
        self.mark(axes, x[~shown & ~small], "^", look["color"])
        self.mark(axes, x[small], "v", look["color"])

    def mark(self, axes: Axes, x: Array, marker: str, shade: str) -> None:
        if not len(x):
            return
        self._used.add(marker)
        # Later series step inwards, so that none covers another.
        earlier = min(sum(line.get_marker() == marker for line in axes.lines), 8)
        height = 1 - 0.03 * earlier if marker == "^" else 0.02 + 0.03 * earlier
        placement: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(x, np.full(len(x), height), ls="", marker=marker, ms=5.5, color=shade, **placement)

    def legend(self) -> Legend:
        return [
            (key(ls="", marker=marker, ms=5.5, color=grey()), meaning)
            for marker, meaning in self._meanings.items()
            if marker in self._used
        ]
