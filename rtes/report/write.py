"""Writing what is made from the tables for people to look at: exports, figures and the page."""

from contextlib import suppress
from itertools import filterfalse
from pathlib import Path

from rtes.errors import InputError
from rtes.files.atomic import write_bytes, write_text
from rtes.report.contents import headline, views
from rtes.report.drawing_process import begin_drawing
from rtes.report.export import as_csv, as_latex
from rtes.report.page import run_page, sweep_page
from rtes.report.pictures import is_about_pictures
from rtes.report.typeset.latex import model_as_latex
from rtes.results.result import RunData, SweepData, named_runs, record_of, tables_of
from rtes.results.table import ROW_TABLES

REPORT_FILE = "report.html"


def write_report(result: RunData | SweepData, folder: Path, with_figures: bool = True) -> list[str]:
    """Returns the name of a file for each figure."""
    wait_for_pictures = begin_drawing(result) if with_figures else lambda: ([], [])
    for name, table in tables_of(result).items():
        if name not in ROW_TABLES:
            write_text(folder / f"{name}.csv", as_csv(table.frame()))
    tables, heading = list(views(result)), headline(named_runs(result))
    for view in tables:
        write_text(folder / f"{view.name}.tex", as_latex(view, heading))
    if isinstance(result, RunData):
        with suppress(InputError):  # the page says that the model can't be read
            write_text(folder / "equation.tex", model_as_latex(result.model))
    pictures, warnings = wait_for_pictures()
    earlier = record_of(result).get("warnings", [])
    if warnings or any(map(is_about_pictures, earlier)):  # those of an earlier drawing no longer hold
        record_of(result)["warnings"] = [*filterfalse(is_about_pictures, earlier), *warnings]
    for picture in pictures:
        for kind, content in picture.files.items():
            write_bytes(folder / f"{picture.name}.{kind}", content)
    page = (
        run_page(result, tables, pictures)
        if isinstance(result, RunData)
        else sweep_page(result, tables, pictures)
    )
    write_text(folder / REPORT_FILE, page)
    return [f"{picture.name}.{next(iter(picture.files))}" for picture in pictures]
