"""One variable's density, spectrum and autocorrelation: of each path, and as tables with errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rtes.model.quadrature import Array
from rtes.studies.stationary.segments import SEGMENTS
from rtes.studies.stationary.variables import Variable

BINS, MOST_WHOLE_BINS = 64, 256
# That the bins leave out, by whether they are heavy. Further out few paths go.
TAILS = {False: 0.002, True: 0.02}
WELCH_PIECES = 4  # of the span: each is one of Welch's segments, and overlaps the next by half
FIRST_BIN = 2  # the mean leaks into those below it
HIGHEST = 1 / 6  # of the sampling rate: there a spectrum that falls as 1/f² has 1% folded into it
MOST_ALIASING = 0.01
NYQUIST_SHARE = 20  # the last twentieth of the bins shows the level there


@dataclass(frozen=True)
class Curves:
    variable: Variable
    edges: tuple[float, float, int]  # the first, a bin's width, and their number; about the centre
    scale: float  # by which single precision serves in any units
    samples: int  # in the span
    has_spectrum: bool

    @property
    def frequencies(self) -> Array:
        """In cycles for each sample."""
        length = self.samples // WELCH_PIECES
        return np.arange(FIRST_BIN, int(HIGHEST * length) + 2 if self.has_spectrum else 0) / length

    @property
    def size(self) -> int:
        return self.edges[2] + len(self.frequencies) + self.has_spectrum

    def of_paths(self, points: Array, boxes: Array) -> Array:
        """The share of the time in each bin, the spectrum, and its level at Nyquist's frequency."""
        first, width, bins = self.edges
        places = np.clip(np.nan_to_num((points - first) / width + 1), 0, bins + 1).astype(int)
        counts = np.bincount(
            (places + (bins + 2) * np.arange(places.shape[1])).ravel(), minlength=(bins + 2) * places.shape[1]
        )
        shares = counts.reshape(-1, bins + 2).T[1:-1] / len(points)
        return np.concatenate([shares, self._power(boxes)]) if self.has_spectrum else shares

    def _power(self, boxes: Array) -> Array:
        """Welch's method with Hann's window. A mean over each interval damps what would fold back."""
        length = self.samples // WELCH_PIECES
        window = (np.sin(np.pi * np.arange(length) / length) ** 2).astype("f")
        frames = sliding_window_view(self._scaled(boxes), length, axis=1)[:, :: length // 2]
        waves = fft.rfft(frames * window)
        power = (waves.real**2 + waves.imag**2).mean(axis=1).T * (2 / (0.375 * length))
        frequencies = self.frequencies
        shown = power[FIRST_BIN : FIRST_BIN + len(frequencies)] / np.sinc(frequencies)[:, None] ** 2
        return np.concatenate([shown, power[None, -len(power) // NYQUIST_SHARE :].mean(axis=1)])

    def _scaled(self, series: Array) -> Any:
        return np.ascontiguousarray((series / self.scale).astype("f").T)

    def products(self, points: Array) -> Array:
        """Of the values at each lag up to a segment, by lag and path; and last their mean."""
        scaled, lags = self._scaled(points), np.arange(self.samples // SEGMENTS + 1)
        waves = fft.rfft(scaled, self.samples)
        sums = fft.irfft(waves.real**2 + waves.imag**2)[:, : len(lags)]
        return np.vstack([sums.T / (len(points) - lags[:, None]), scaled.mean(axis=1, dtype=float)])

    def density(self, mean: Array, error: Array, centre: float) -> pd.DataFrame:
        first, width, bins = self.edges
        places = centre + first + width * (np.arange(bins) + 0.5)
        return self._table({"x": places}, "density", mean[:bins] / width, error[:bins] / width, 0)

    def spectrum(self, mean: Array, error: Array, noise: Array, span: float) -> pd.DataFrame:
        """As far as no more than 1% is folded into it, if it goes on falling past Nyquist's frequency."""
        own, frequencies, interval = slice(self.edges[2], -1), self.frequencies, span / self.samples
        power, nyquist = mean[own], mean[-1] * np.pi**2 / 8  # which holds two sides, each damped by (2/π)²
        is_clean = nyquist * (np.sinc(frequencies) ** -2 - 1) <= MOST_ALIASING * power
        count = int(np.argmin(np.append(is_clean[:-1], False)))
        # The window smooths over a variance of a third of a bin squared. Noise alone makes a part of this.
        smoothing = np.abs(np.pad(np.diff(power, 2), 1, "edge")) / 6 - noise[own] / 2
        errors = np.hypot(error[own], 2 * np.maximum(smoothing, 0))
        size = self.scale**2 * interval
        place = {"frequency": frequencies[:count] / interval}
        return self._table(place, "density", size * power[:count], size * errors[:count], 0)

    def autocorrelation(self, sums: Array, factor: float, span: float) -> pd.DataFrame:
        """`sums` are the covariances of each of the `products` with the first."""
        runs, offset = sums[0, 0, 0], sums[-1, 1, 0] ** 2
        variance, (own, shared, first) = sums[0, 1, 0] - offset, sums[:-1, [2, 2, 3], [0, 1, 1]].T
        value = (sums[:-1, 1, 0] - offset) / variance
        noise = (
            np.sqrt(np.maximum(own - 2 * value * shared + value**2 * first, 0) / runs / (runs - 1)) / variance
        )
        return self._table(
            {"lag": np.arange(len(value)) * span / self.samples}, "value", value, factor * noise, -1
        )

    def _table(
        self, place: dict[str, Array], name: str, value: Array, margin: Array, least: float
    ) -> pd.DataFrame:
        interval = {"low": np.maximum(value - margin, least), "high": value + margin}
        return pd.DataFrame({"variable": self.variable.name, **place, name: value, **interval})


def edges_for(points: Array, centre: float, is_heavy: bool) -> tuple[float, float, int]:
    """From a pilot's values about the centre. Whole numbers get a bin each."""
    low, high = np.quantile(points, [TAILS[is_heavy], 1 - TAILS[is_heavy]])
    low, high = (low, high) if high > low else (points.min(), points.max())
    if (
        np.abs(points + centre - np.round(points + centre)).max() < 1e-9
        and 0.5 < high - low < MOST_WHOLE_BINS
    ):
        return np.round(low + centre) - centre - 0.5, 1.0, round(high - low) + 1
    width = (high - low) / BINS * (1 + 2e-6)  # so that a value which many paths share lies inside
    return low - 1e-6 * (high - low), width, BINS
