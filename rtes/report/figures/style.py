"""How every figure looks. Drawing counts towards a command's time, so there is no pyplot and no mathtext."""

import io
import os
import re
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, cast

import matplotlib
from matplotlib import rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from rich.cells import cell_len, set_cell_size

from rtes.report.figures.fonts import FAMILY
from rtes.report.figures.own_style import as_rc_params
from rtes.report.formatting import printable
from rtes.report.plot import Plot

# Okabe and Ito's palette, which people with any common colour blindness can tell apart, less its yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "D", "P", "X", "*", "p", "<")  # ▲ and ▼ are kept for values off the scale
DASHES = ("-", "--", "-.", ":")
ALERT = "#B34700"

POINTS = 8
_TICKS = {"labelsize": 7.5, "major.size": 2.5, "major.width": 0.6, "major.pad": 2}
_NOT_LOOKS = ("backend", "interactive")

# The colours are chosen for white paper and the margins for these sizes, so no matplotlibrc has a say.
_STYLE: dict[Any, Any] = {
    **{name: value for name, value in rcParamsDefault.items() if not name.startswith(_NOT_LOOKS)},
    "font.family": [FAMILY],
    "font.size": POINTS,
    "axes.prop_cycle": cycler(color=_COLOURS),
    "savefig.dpi": 200,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    **{f"{side}tick.{name}": value for side in "xy" for name, value in _TICKS.items()},
    "text.parse_math": False,  # a dollar in a model's name is a dollar
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place spares a pass over every tick
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.8,
    "legend.frameon": False,
    "agg.path.chunksize": 20_000,
}
_OWN_PAPER = {"savefig.facecolor": "auto", "savefig.edgecolor": "auto"}
_TRUETYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}  # journals refuse Type 3 fonts
# With no date in them, the same figure has the same bytes.
_SAVING: dict[str, Any] = {
    "png": {"pil_kwargs": {"compress_level": 2}},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}
_MISSING_GLYPHS = ("ignore", re.compile("Glyph .* missing"), UserWarning, None, 0)  # told once instead

Legend = Sequence[tuple[Artist, str]]


# Matplotlib's settings belong to the whole process, so one thread at a time may change them.
_SETTINGS_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):  # or a child would inherit it held by a thread that it lacks
    os.register_at_fork(
        before=_SETTINGS_LOCK.acquire,
        after_in_parent=_SETTINGS_LOCK.release,
        after_in_child=_SETTINGS_LOCK.release,
    )


class Sheet(Figure):
    """A Figure that saves with TrueType fonts, and that a notebook shows without pyplot."""

    undrawable = ""  # its characters that no installed font has
    explanation = ""  # its footer, where that isn't drawn
    is_too_low = False  # for the height that was asked, so that it is drawn taller
    style: Mapping[Any, Any] = _STYLE

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages embeds its fonts when it closes, by the caller's settings, and the two must agree.
        is_whole_file = isinstance(fname, str | os.PathLike) or hasattr(fname, "write")
        with styled(_OWN_PAPER | (_TRUETYPE if is_whole_file else {})):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=120)


def style_of(plot: Plot) -> dict[Any, Any]:
    return _STYLE | as_rc_params(plot.style) if plot.style else _STYLE


@contextmanager
def styled(style: Mapping[Any, Any] = _STYLE) -> Iterator[None]:
    """Build figures in here. Afterwards just these changes are undone, and not those of other threads."""
    with _SETTINGS_LOCK:
        before = {name: now for name in style if (now := matplotlib.rcParams[name]) != style[name]}
        filters = cast(list[Any], warnings.filters)
        filters.insert(0, _MISSING_GLYPHS)
        try:
            matplotlib.rcParams.update({name: style[name] for name in before})
            yield
        finally:
            matplotlib.rcParams.update(before)
            # Another thread's catch_warnings may have put a copy in the list's place.
            for held in (filters, cast(list[Any], warnings.filters)):
                with suppress(ValueError):
                    held.remove(_MISSING_GLYPHS)


def render(figure: Sheet, kind: str, dpi: float | None = None) -> bytes:
    data = io.BytesIO()
    with styled({**figure.style, "svg.hashsalt": "rtes"}):
        figure.savefig(data, format=kind, dpi=dpi, **_SAVING.get(kind, {}))
    return data.getvalue()


def colours() -> list[str]:
    return matplotlib.rcParams["axes.prop_cycle"].by_key()["color"]


def colour(index: int) -> str:
    return colours()[index % len(colours())]


def paper() -> str:
    return grey(0)


def grey(ink: float = 2 / 3) -> str:
    """From the panels' colour to that of the text, so that it shows in a dark style too."""
    ground, text = (to_rgb(matplotlib.rcParams[name]) for name in ("axes.facecolor", "text.color"))
    ground = (1, 1, 1) if matplotlib.rcParams["axes.facecolor"] == "none" else ground
    red, green, blue = (a + ink * (b - a) for a, b in zip(ground, text, strict=True))
    return to_hex((red, green, blue))


def look(index: int) -> dict[str, Any]:
    """Colour and marker both change from one series to the next, for print in grey."""
    return {"color": colour(index), "marker": MARKERS[index % len(MARKERS)]}


def key(**properties: Any) -> Line2D:
    """A sample of a line, for a legend."""
    return Line2D([], [], **properties)


def shorten(text: str, most: int) -> str:
    text = printable(text).replace("\n", " ")
    return text if cell_len(text) <= most else f"{set_cell_size(text, most - 1).rstrip()}…"


def remark(axes: Axes, text: str) -> None:
    """Say in a panel why there is nothing to draw in it."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=grey())
