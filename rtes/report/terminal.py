"""Results as the terminal shows them. Everything goes in as Text, so that none of it is read as markup."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from rtes.model.equation import Model
from rtes.report.contents import headline, overview, views
from rtes.report.formatting import View, printable, spelt_for
from rtes.report.studies import presentation_of
from rtes.report.typeset.equation import as_text
from rtes.results.result import RunData, SweepData, named_runs

Spell = Callable[[str], str]

_VERDICT_STYLES = {"violated": "bold red", "not checked": "yellow"}


def show(result: RunData | SweepData, console: Console) -> None:
    # Text is spelt for the terminal before it is laid out, since that changes its width.
    parts = _parts(result, console.width, lambda text: spelt_for(console.encoding, printable(text)))
    with console.capture() as captured:
        for part in parts:
            console.print(part)
            console.print()
    text = "\n".join(line.rstrip() for line in captured.get().splitlines()) + "\n"
    # What rich adds must not end a finished run in a traceback either.
    text = text.replace("\xa0", " ").encode(console.encoding, "replace").decode(console.encoding)
    console.print(Text.from_ansi(text), end="", soft_wrap=True)


def _parts(result: RunData | SweepData, width: int, spell: Spell) -> Iterator[RenderableType]:
    if isinstance(result, RunData):
        yield Text(spell(headline(named_runs(result))), "bold")
        if presentation_of(result).about_the_equation:
            yield _equation(result.model, spell)
    for view in views(result) if isinstance(result, RunData) else overview(result):
        if not view.minor:
            yield _view(view, width, spell)
    if result.notes:
        yield Text(spell("\n".join(result.notes)))
    for warning in result.warnings:
        yield Text.assemble(("Warning: ", "bold yellow"), spell(warning))


def _equation(model: Model, spell: Spell) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for title, lines, inline in as_text(model):
        spelt = [spell(line) for line in lines]
        # No-break spaces keep each short item on one line.
        text = ",  ".join(line.replace(" ", "\xa0") for line in spelt) if inline else "\n".join(spelt)
        grid.add_row(title, Text(text))
    return grid


def _view(view: View, width: int, spell: Spell) -> Table:
    headers, *rows = [[spell(cell) for cell in row] for row in (view.headers, *view.rows)]
    view = replace(view, headers=headers, rows=rows)
    stack = Table.grid()
    stack.add_column(overflow="fold")
    stack.add_row(Text(spell(view.title), "bold"))
    for part in _verdicts(view) if view.verdicts else _tables(view, width):
        stack.add_row(part)
    if view.note:
        stack.add_row(Text(spell(view.note), "dim"))
    return stack


def _tables(view: View, width: int) -> Iterator[RenderableType]:
    for columns in _column_groups(view, width):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for column in columns:
            header = Text(view.headers[column])
            if column in view.text_columns:
                table.add_column(header, overflow="fold")
            else:
                table.add_column(header, justify="right", overflow="fold", width=_width(view, column))
        for row in view.rows:
            table.add_row(*(Text(row[column]) for column in columns))
        yield table


def _width(view: View, column: int) -> int:
    """Numbers are never broken. Headers break between words, and long text wherever it must."""
    longest = max(map(len, [*view.headers[column].split(), *(row[column] for row in view.rows), ""]))
    if len(view.headers[column]) <= 14:
        longest = max(longest, len(view.headers[column]))
    return min(longest, 24) if column in view.text_columns or longest > 24 else longest


def _column_groups(view: View, width: int) -> list[list[int]]:
    """The columns, in as many tables as it takes to fit. Each repeats those that name a row."""
    names = list(range(view.naming_columns))
    groups = [[*names]]
    for column in range(len(names), len(view.headers)):
        if groups[-1] != names and sum(_width(view, c) + 2 for c in (*groups[-1], column)) - 2 > width:
            groups.append([*names])
        groups[-1].append(column)
    return groups


def _verdicts(view: View) -> Iterator[RenderableType]:
    for claim, verdict, method, detail in view.rows:
        yield Text.assemble(f"{claim}: ", (verdict, _VERDICT_STYLES.get(verdict, "green")), f" ({method})")
        yield Padding(Text(detail, "dim"), (0, 0, 0, 4))
