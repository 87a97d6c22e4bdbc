"""Where a figure's parts go.

Drawing counts towards a command's time, so there is no layout engine: margins are fixed in inches, and labels
are kept short enough for them.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from rich.cells import cell_len

from rtes.report.figures.fonts import add_fallback_fonts
from rtes.report.figures.style import ALERT, POINTS, Legend, Sheet, grey, shorten, style_of
from rtes.report.formatting import printable
from rtes.report.plot import Plot

WIDTH = 7.0
# In inches, for type of the usual size. They grow with that of a style.
_LEFT, _RIGHT, _ABOVE, _BELOW = 0.68, 0.14, 0.26, 0.44  # round each panel
_COLOUR_BAR = 0.45  # for its labels
_UNTITLED = 0.08  # above one that has no title
_LINE, _CHARACTER = 0.15, 0.064  # the second is a generous mean width
_NARROWEST, _LOWEST = 2.2, 1.2  # panels, with their margins
_PAGE = 7.5  # the height that a journal's page leaves for panels, beside a legend and a caption
_SHAPE = 0.66  # a panel's height over its width at most, where the width is given
_TYPE_SIZES: Any = ("font.size", "axes.labelsize", "xtick.labelsize", "legend.fontsize")


class Panels:
    """A grid of panels. Draw in them, then `finish`: only then is it known how much room the notes need."""

    def __init__(
        self,
        plot: Plot,
        count: int,
        columns: int,
        height: float = 2.35,
        width: float = WIDTH,
        shares: Sequence[int] = (1,),
    ) -> None:
        """The layout is what suits the figure. A `plot.size` overrules it, and may stack the panels."""
        sizes = [FontProperties(size=matplotlib.rcParams[name]).get_size_in_points() for name in _TYPE_SIZES]
        self.plot, self.zoom = plot, max(1, max(sizes) / POINTS)
        if plot.size:
            width = plot.size[0]
            while columns > 1 and width / columns < _NARROWEST * self.zoom:
                columns //= 2
            height = min(height, _SHAPE * width / columns, _PAGE / math.ceil(count / columns))
        self.shares = [shares[column % len(shares)] for column in range(columns)]  # of the width
        self.columns, self.height, self.width = columns, max(height, _LOWEST * self.zoom), width
        self.figure = Sheet(figsize=(width, height))
        self.figure.style = style_of(plot)
        self.axes = [self.figure.add_axes((0, 0, 1, 1)) for _ in range(count)]

    def finish(
        self, legend: Legend = (), notes: Sequence[str] = (), alert: str = "", heading: str = ""
    ) -> Sheet:
        """`heading` is the legend's."""
        figure, plot, width, line = self.figure, self.plot, self.width, _LINE * self.zoom
        across = max(10, int((width - 0.25) / (_CHARACTER * self.zoom)))
        title = _wrap(shorten(str(plot.title or ""), 300), int(across * 0.85))
        labels = [_wrap(shorten(label, 300), max(8, across - 4)) or [""] for _, label in legend]
        widest = max((cell_len(text) for label in labels for text in label), default=0)
        per_row = max(1, min(len(labels), across // (widest + 7)))
        if sum(cell_len(label[0]) + 7 for label in labels) <= across:
            per_row = max(1, len(labels))
        legend_lines = (
            math.ceil(len(labels) / per_row) + sum(len(label) - 1 for label in labels) + bool(heading)
        )
        footer = [alert, " ".join(filter(None, notes))]
        alerts, remarks = (_wrap(text, across) if plot.footer else [] for text in footer)
        figure.explanation = "" if plot.footer else " ".join(footer).strip()

        top = 0.1 + 1.15 * line * len(title) if title else 0
        below_legend = 1.07 * line * legend_lines + 0.08 if legend else 0
        rest = top + below_legend + (line * (len(alerts) + len(remarks)) + 0.08 if alerts or remarks else 0)
        rows = math.ceil(len(self.axes) / self.columns)
        if len(plot.size) == 2:
            self.height = max((plot.size[1] - rest) / rows, _LOWEST * self.zoom)
            figure.is_too_low = self.height > (plot.size[1] - rest) / rows
        grid = self.height * rows
        figure.set_size_inches(width, total := grid + rest)
        self._place(top, total)

        def write(lines: list[str], down: float, **style: Any) -> None:
            if lines:
                figure.text(
                    0.12 / width, 1 - down / total, "\n".join(lines), va="top", linespacing=1.25, **style
                )

        write(title, 0.08, size="large")
        write(alerts, top + grid + below_legend, color=ALERT)
        write(remarks, top + grid + below_legend + line * len(alerts), color=grey())
        if legend:
            figure.legend(
                [handle for handle, _ in legend],
                ["\n".join(label) for label in labels],
                title=heading or None,
                loc="upper center",
                bbox_to_anchor=(0.5, 1 - (top + grid) / total),
                ncols=per_row,
                borderaxespad=0,
                labelspacing=0.35,
                columnspacing=1.5,
            )
        figure.undrawable = add_fallback_fonts(figure)
        return figure

    def _place(self, top: float, total: float) -> None:
        zoom, width = self.zoom, self.width
        has_titles = any(axes.get_title(side) for axes in self.axes for side in ("left", "center", "right"))
        is_tight = self.plot.size and not has_titles and not any(map(_has_offset, self.axes))
        tall = self.height - zoom * (_BELOW + (_UNTITLED if is_tight else _ABOVE))
        unit = width / sum(self.shares)
        for i, axes in enumerate(self.axes):
            row, column = divmod(i, self.columns)
            left = unit * sum(self.shares[:column]) + zoom * _LEFT
            wide = max(unit * self.shares[column] - zoom * (_LEFT + _RIGHT), _RIGHT)
            wide = 0.95 * wide - _COLOUR_BAR * zoom if axes.child_axes else wide
            bottom = total - top - (row + 1) * self.height + zoom * _BELOW
            axes.set_position((left / width, bottom / total, wide / width, tall / total))
            axes.xaxis.set_label_coords(0.5, -0.24 * zoom / tall)
            axes.yaxis.set_label_coords(-0.5 * zoom / wide, 0.5)
            if self.plot.size:
                self._fit_labels(axes, wide)

    def _fit_labels(self, axes: Axes, wide: float) -> None:
        """They were made short enough for the usual size only."""
        rooms = [(axes.xaxis.label, wide + 2 * _RIGHT), (axes.yaxis.label, self.height)]
        rooms += [
            (text, wide + _RIGHT) for text in axes.findobj(Text) if text.get_text() == axes.get_title("left")
        ]
        for text, inches in rooms:
            text.set_text(shorten(text.get_text(), max(4, int(inches / (_CHARACTER * self.zoom)))))


def _has_offset(axes: Axes) -> bool:
    """Whether a factor such as 1e-7 stands above the panel."""
    formatter = axes.yaxis.get_major_formatter()
    formatter.set_locs(list(axes.yaxis.get_majorticklocs()))
    return bool(formatter.get_offset())


def _wrap(text: str, width: int) -> list[str]:
    padded = "".join(c.ljust(cell_len(c), "\0") for c in printable(text))  # 電 is as wide as two letters
    return [line.replace("\0", "") for line in textwrap.wrap(padded, width, break_on_hyphens=False)]
