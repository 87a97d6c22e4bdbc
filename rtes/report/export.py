"""Tables as CSV and LaTeX."""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rtes.report.formatting import View, latex, printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_PARAGRAPH_CHARACTERS, _MANY_ROWS = 50, 200


def as_csv(frame: pd.DataFrame) -> str:
    """Every digit. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    guarded = {}
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        texts = frame[name].dropna().unique()
        if risky := {text: f"'{text}" for text in texts if _is_formula(text)}:
            guarded[name] = frame[name].astype(object).replace(risky)
    if len(frame) >= _MANY_ROWS:
        guarded |= {name: _digits(frame[name]) for name in frame.select_dtypes("float64")}
    header = [f"'{name}" if _is_formula(name) else name for name in frame.columns]
    return frame.assign(**guarded).to_csv(index=False, header=header, lineterminator="\n")


def _digits(numbers: pd.Series) -> Any:
    """The shortest texts that read back as these floats, several times as fast as pandas writes them."""
    texts = pc.cast(pa.array(numbers, from_pandas=True), pa.string())
    is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(texts, "-"))
    texts = pc.if_else(is_whole, pc.binary_join_element_wise(texts, ".0", ""), texts)
    return pd.Series(texts.to_numpy(zero_copy_only=False), numbers.index, object)


def _is_formula(text: object) -> bool:
    return isinstance(text, str) and text.lstrip(" \n").startswith(_FORMULA_STARTS)


def as_latex(view: View, heading: str = "") -> str:
    """A bare tabular for \\input, which needs the package booktabs. Its caption is in a comment."""

    def alignment(column: int) -> str:
        if column not in view.text_columns:
            return "r"
        longest = max((len(row[column]) for row in view.rows if len(row) == len(view.headers)), default=0)
        return "l" if longest <= _PARAGRAPH_CHARACTERS else r"p{0.35\linewidth}"

    def line(cells: list[str]) -> str:
        if len(cells) < len(view.headers):
            space = "" if cells is view.rows[0] else r"\midrule "
            return f"{space}\\multicolumn{{{len(view.headers)}}}{{c}}{{{latex(cells[0])}}} \\\\"
        return " & ".join(map(latex, cells)) + r" \\"

    def header(text: str) -> str:
        lines = r"\\".join(rf"\strut {latex(part)}" for part in text.split("\n"))
        return rf"\shortstack{{{lines}}}" if "\n" in text else latex(text)

    caption = [latex(printable(text)) for text in (heading, view.title, view.note) if text]
    lines = [
        *(f"% {text}" for text in caption),
        f"\\begin{{tabular}}{{{''.join(map(alignment, range(len(view.headers))))}}}",
        r"\toprule",
        " & ".join(map(header, view.headers)) + r" \\",
        r"\midrule",
        *map(line, view.rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
