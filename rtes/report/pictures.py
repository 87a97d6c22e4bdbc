"""All of a result's figures, as the bytes of their files."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from rtes.errors import InputError
from rtes.report.contents import drawings, font_warnings, idle_plot_warnings
from rtes.report.plot import plot_of
from rtes.results.result import RunData, SweepData, record_of

Later = Callable[[], bytes]


class Picture(NamedTuple):
    name: str
    caption: str
    explanation: str
    png: bytes  # for the page
    files: dict[str, bytes]  # by format


def is_about_pictures(warning: str) -> bool:
    return warning.startswith(("The figure `", "The figures show boxes"))


def draw_pictures(
    result: RunData | SweepData, begin: Callable[[Later], Later] = lambda work: work
) -> tuple[list[Picture], list[str]]:
    """With a warning for each that fails. `begin` may start on another format while the PNG is drawn."""
    pictures, warnings, undrawable = [], idle_plot_warnings(result, plot_of(record_of(result))), ""
    for drawing in drawings(result):
        name = drawing.chart.name
        try:
            from rtes.report.figures.style import render

            figure = drawing.build()
            undrawable += figure.undrawable
            warnings += drawing.size_warnings(figure)
            formats = drawing.plot.formats
            others = {kind: begin(partial(render, figure, kind)) for kind in formats if kind != "png"}
            png = render(figure, "png")
            files = {kind: others[kind]() if kind in others else png for kind in formats}
            pictures.append(Picture(name, drawing.chart.caption, figure.explanation, png, files))
        except (OSError, InputError):
            raise
        except Exception as error:  # hours of simulation must not be lost to a picture
            warnings.append(f"The figure `{name}` couldn't be drawn ({error!r}). The tables are unaffected.")
    return pictures, warnings + font_warnings(undrawable)
