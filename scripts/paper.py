"""Run the experiments of conf/experiment: python scripts/paper.py [NAME ...] [KEY=VALUE ...]

With no name it runs them all. paper_table1 also sets its errors beside those printed in the paper.
"""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from rtes.cli.run import main as rtes_run
from rtes.files.atomic import write_bytes, write_text
from rtes.report.export import as_csv, as_latex
from rtes.report.figures.panels import Panels
from rtes.report.figures.scales import Series, log_axis, step_axis
from rtes.report.figures.style import Sheet, grey, key, look, render, style_of, styled
from rtes.report.formatting import Number, View, norm_name, real, step_size
from rtes.report.plot import Plot, plot_of
from rtes.results.folder import new_folder, read_record

EXPERIMENTS = (
    "paper_table1",
    "why_taming",
    "why_randomize",
    "tamings",
    "lp_rates",
    "higher_order",
    "particles",
)
PRINTED = Path(__file__).parent / "data" / "paper_table1.csv"
REFERENCES = {"tamed": "paper", "untamed": "none"}  # the value of reference.taming for each
CREDIT = "The paper's figures are from Table 1 of Biswas and Fontbona."


def comparison(errors: pd.DataFrame) -> pd.DataFrame:
    """A row per p and level: the paper's error, ours against each reference, and ours relative to theirs."""
    printed = pd.read_csv(PRINTED, comment="#").melt("level", var_name="p", value_name="paper")
    table = printed.assign(p=printed.p.str.removeprefix("L").astype(float))
    for name, taming in REFERENCES.items():
        ours = errors.loc[errors["reference.taming"] == taming, ["level", "p", "error"]]
        table = table.merge(ours.rename(columns={"error": name}), on=["level", "p"], validate="one_to_one")
        table[f"{name}_gap"] = table[name] / table.paper - 1
    return table


def comparison_view(table: pd.DataFrame) -> View:
    rows = []
    for row in table.to_dict("records"):
        cells = [norm_name(row["p"]), step_size(2.0 ** -row["level"]), real(row["paper"])]
        for name in REFERENCES:
            cells += [real(row[name]), Number(f"{100 * row[f'{name}_gap']:+.1f}")]
        rows.append(cells)
    headers = ["norm", "h", "paper", "tamed reference", "gap, %", "untamed reference", "gap, %"]
    note = f"{CREDIT} Its text states the tamed reference. A gap is relative to the paper's figure."
    return View("table1", "The paper's Table 1, and the same errors from rtes", headers, rows, note)


def comparison_figure(table: pd.DataFrame, plot: Plot) -> Sheet:
    labels = ("printed in the paper", "tamed reference, as its text says", "untamed reference")
    with styled(style_of(plot)):
        looks = {
            "paper": {"color": grey(1), "marker": "o", "ls": "", "mfc": "none", "ms": 6},
            "tamed": look(1),
            "untamed": look(0) | {"ms": 2.5},
        }
        panels = Panels(plot, table.p.nunique(), 2)
        for axes, (p, rows) in zip(panels.axes, table.groupby("p"), strict=True):
            steps = 2.0 ** -rows.level.to_numpy()
            for name, style in looks.items():
                Series().draw(axes, steps, rows[name], **style)
            step_axis(axes, steps)
            log_axis(axes, "y", table[list(looks)].to_numpy().ravel())
            axes.set(title=f"p = {p:g}", ylabel=f"{norm_name(p)} error at T")
        legend = [(key(**style), label) for style, label in zip(looks.values(), labels, strict=True)]
        return panels.finish(legend, [CREDIT])


def compare_with_paper(folder: Path) -> None:
    errors = pd.read_parquet(folder / "errors.parquet") if (folder / "errors.parquet").exists() else None
    if errors is None or not _is_comparable(errors) or (table := comparison(errors)).empty:
        print("These settings are not those of the paper's Table 1, so nothing is set beside it.")
        return
    view = comparison_view(table)
    write_text(folder / "table1.csv", as_csv(table))
    write_text(folder / "table1.tex", as_latex(view))
    plot = plot_of(read_record(folder))
    figure = comparison_figure(table, replace(plot, title=view.title) if plot.title is True else plot)
    for kind in plot.formats:
        write_bytes(folder / f"table1.{kind}", render(figure, kind))

    shown = Table(title=view.title, caption=view.note, box=box.SIMPLE_HEAD)
    for header in view.headers:
        shown.add_column(header, justify="right")
    for row, following in zip(view.rows, [*view.rows[1:], view.rows[-1]], strict=True):
        shown.add_row(*row, end_section=row[0] != following[0])
    Console().print(shown)
    print(f"The comparison is in {folder / 'table1'}.csv, with a figure and a LaTeX table beside it")


def _is_comparable(errors: pd.DataFrame) -> bool:
    keys = ["reference.taming", "level", "p"]
    return keys[0] in errors and set(errors.model) == {"double_well"} and not errors.duplicated(keys).any()


def main(words: list[str]) -> int:
    if "-h" in words or "--help" in words:
        print(__doc__)
        return 0
    settings = [word for word in words if "=" in word or word.startswith(("-", "~"))]
    names = [word for word in words if word not in settings] or list(EXPERIMENTS)
    outs = [word.removeprefix("out=") for word in settings if word.startswith("out=")]
    others = [word for word in settings if not word.startswith("out=")]
    others += ["plot=paper"] * (not any(word.startswith("plot=") for word in others))
    for name in names:
        # A folder per experiment, so that one `out` serves all of `make paper`.
        folder = Path(outs[-1]).expanduser() / Path(name).stem if outs else new_folder(name)
        if status := rtes_run([f"experiment={name}", f"out={folder}", *others]):
            return status
        if name == "paper_table1":
            compare_with_paper(folder)
    return 0


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
