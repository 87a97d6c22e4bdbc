"""report.html: one file with no script, which asks the network for nothing."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from itertools import islice
from typing import Any

from rtes.errors import InputError
from rtes.report.contents import drawings, headline, overview, views
from rtes.report.formatting import View
from rtes.report.pictures import Picture
from rtes.report.settings import (
    as_typed,
    count,
    labels,
    model_name,
    repeat_command,
    settings,
    study_of,
)
from rtes.report.studies import presentation_of
from rtes.report.styles import embedded, page_style
from rtes.report.typeset.equation import as_html
from rtes.report.typeset.method import methods_as_html
from rtes.results.answers import COARSE, UNRESOLVED
from rtes.results.result import (
    NamedRun,
    RunData,
    SweepData,
    failed_jobs,
    job_folder,
    named_runs,
    record_of,
    tables_of,
)

_MAX_EQUATIONS = 12
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def run_page(result: RunData, shown: Sequence[View], pictures: Sequence[Picture]) -> str:
    record = record_of(result)
    tables, figures = list(map(_table, shown)), list(map(_figure, pictures))
    leading = len(tables) if presentation_of(result).about_the_equation else 1
    results = {"Results": "".join([*tables[:leading], *figures[:1]])}
    equation = {"Equation": _equation(result)}
    commands = [
        ("As it was started:", record.get("command")),
        ("From the run's folder, with every setting spelt out:", repeat_command(result)),
    ]
    sections = {
        "Warnings": _warnings(result.warnings),
        **(equation | results if presentation_of(result).about_the_equation else results | equation),
        "Notes": _notes(result.notes),
        "Method": _methods([result]),
        "Further results": "".join([*figures[1:], *tables[leading:]]),
        "Settings": _pairs({key: as_typed(key, value) for key, value in settings(result).items()}),
        "To repeat it": _commands(commands),
        "About this run": _pairs(_provenance(record)),
    }
    return _page(
        f"{study_of(result).capitalize()}: {model_name(result)}", headline(named_runs(result)), sections
    )


def sweep_page(sweep: SweepData, shown: Sequence[View], pictures: Sequence[Picture]) -> str:
    runs, record = named_runs(sweep), record_of(sweep)
    details = "".join(
        f"<details><summary>{escape(view.title)}</summary>{_table(view, titled=False)}</details>"
        for view in shown
        if view.name != "answers"
    )
    sections = {
        "Warnings": _warnings(sweep.warnings),
        "Results": "".join([*map(_figure, pictures[:1]), *map(_table, overview(sweep))]),
        "Notes": _notes(sweep.notes),
        "Equations": "".join(_equations(runs)),
        "Methods": _methods([run.result for run in runs]),
        "Further figures": "".join(map(_figure, pictures[1:])),
        "All tables": details,
        "Runs": _table(_jobs(sweep), titled=False),
        "Settings of all runs": _pairs(_shared_settings(runs)),
        "To repeat it": _commands([("As it was started:", record.get("command"))]),
    }
    names = list(dict.fromkeys(model_name(run.result) for run in runs))
    failures = len(failed_jobs(sweep))
    subtitle = count(len(runs), "finished run") + (f", and {failures} failed" if failures else "")
    title = "Comparison" + (f": {', '.join(names)}" if 0 < len(names) <= 3 else "")
    return _page(title, subtitle, sections)


def cell_html(result: RunData | SweepData) -> str:
    """For a notebook: the tables that the terminal shows, the main figure and the equation."""
    runs = named_runs(result)
    shown = views(result) if isinstance(result, RunData) else overview(result)
    tables = [_table(view) for view in shown if not view.minor]
    figures = [_image(drawing.chart.caption, drawing.png()) for drawing in islice(drawings(result), 1)]
    parts = [
        f"<p><b>{escape(headline(runs))}</b></p>",
        _warnings(result.warnings),
        *tables[:1],
        *figures,
        *tables[1:],
        *(f'<p class="note">{escape(note)}</p>' for note in result.notes),
        f"<details><summary>Equation</summary>{''.join(_equations(runs))}</details>",
        f'<p class="note">Tables: {escape(", ".join(tables_of(result)))}.</p>',
    ]
    return embedded("".join(parts))


def _page(title: str, subtitle: str, sections: Mapping[str, str]) -> str:
    body = "".join(
        f"<section>\n<h2>{name}</h2>\n{html}\n</section>\n" for name, html in sections.items() if html
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title>
<style>
{page_style()}</style>
</head>
<body>
<h1>{escape(title)}</h1>
<p class="subtitle">{escape(subtitle)}</p>
{body}</body>
</html>
"""


def _warnings(warnings: Sequence[str]) -> str:
    return "".join(f'<p class="warning">{escape(text)}</p>\n' for text in warnings)


def _notes(notes: Sequence[str]) -> str:
    return "".join(f"<p>{escape(note)}</p>" for note in notes)


def _equation(result: RunData) -> str:
    try:
        return as_html(result.model)
    except InputError as error:  # the tables and figures don't need the model
        return f'<p class="warning">The model can\'t be read: {escape(str(error))}</p>'


def _methods(results: Sequence[RunData]) -> str:
    return methods_as_html(
        each for result in results for each in record_of(result).get("methods", {}).values()
    )


def _equations(runs: Sequence[NamedRun]) -> Iterator[str]:
    users: dict[str, list[tuple[str, RunData]]] = {}
    for run, label in zip(runs, labels(runs), strict=True):
        users.setdefault(str(record_of(run.result).get("model_fingerprint")), []).append((label, run.result))
    for i, ((label, result), *others) in enumerate(list(users.values())[:_MAX_EQUATIONS]):
        if len(users) == 1:
            yield _equation(result)
            continue
        title = escape(label + (f", and {count(len(others), 'other run')}" if others else ""))
        yield f"<details{'' if i else ' open'}><summary>{title}</summary>{_equation(result)}</details>"
    if len(users) > _MAX_EQUATIONS:
        yield f'<p class="note">The other {len(users) - _MAX_EQUATIONS} are in their runs\' own reports.</p>'


def _jobs(sweep: SweepData) -> View:
    def row(name: str, keys: Mapping[str, Any], status: str) -> list[str]:
        return [
            name,
            " ".join(f"{key}={as_typed(key, v)}" for key, v in keys.items() if v is not None),
            status,
        ]

    rows = [row(run.name, run.keys, "finished") for run in named_runs(sweep)]
    rows += [row(job["folder"], job["overrides"], f"failed: {job['error']}") for job in failed_jobs(sweep)]
    if all(name.isdigit() for name, _, _ in rows):
        rows.sort(key=lambda row: int(row[0]))
    places = {job["folder"]: job_folder(job) for job in record_of(sweep)["jobs"]}
    rows = [[places.get(name, name), *rest] for name, *rest in rows]
    return View("runs", "Runs", ["folder", "settings", "status"], rows, text_columns=(0, 1, 2))


def _shared_settings(runs: Sequence[NamedRun]) -> dict[str, str]:
    first, *rest = [settings(run.result) for run in runs] or [{}]
    return {key: as_typed(key, v) for key, v in first.items() if all(other.get(key) == v for other in rest)}


def _provenance(record: Mapping[str, Any]) -> dict[str, str]:
    def listed(key: str, form: str) -> str:
        return ", ".join(form.format(*pair) for pair in record.get(key, {}).items() if pair[1] is not None)

    return {
        "started": str(record.get("created", "")),
        "seconds": listed("seconds", "{1:.2f} to {0}"),
        "execution": listed("execution", "{0}={1}"),
        "versions": listed("versions", "{0} {1}"),
        "stream version": str(record.get("stream_version", "")),
    }


def _figure(picture: Picture) -> str:
    files = ", ".join(f"{picture.name}.{kind}" for kind in picture.files)
    caption = escape(f"{picture.caption} ({files}). {picture.explanation}".rstrip())
    return f"<figure>{_image(picture.caption, picture.png)}<figcaption>{caption}</figcaption></figure>\n"


def _image(caption: str, png: bytes) -> str:
    width = round(0.6 * int.from_bytes(png[16:20]))  # from its header: all get one size of type
    return (
        f'<img alt="{escape(caption)}" width="{width}" src="data:image/png;base64,{b64encode(png).decode()}">'
    )


def _table(view: View, titled: bool = True) -> str:
    def cell(tag: str, column: int, text: str) -> str:
        kind = "violated" if text in ("violated", "NO", COARSE, UNRESOLVED) and tag == "td" else ""
        classes = " ".join(filter(None, ["text" if column in view.text_columns else "", kind]))
        return (
            f'<{tag} class="{classes}">{escape(text)}</{tag}>'
            if classes
            else f"<{tag}>{escape(text)}</{tag}>"
        )

    def line(tag: str, cells: list[str]) -> str:
        if len(cells) < len(view.headers):
            return f'<tr><th class="text" colspan="{len(view.headers)}">{escape(cells[0])}</th></tr>\n'
        return f"<tr>{''.join(cell(tag, column, text) for column, text in enumerate(cells))}</tr>\n"

    title = f"<h3>{escape(view.title)}</h3>" if titled else ""
    body = "".join(line("td", row) for row in view.rows)
    note = f'<p class="note">{escape(view.note)}</p>' if view.note else ""
    table = f"<table><thead>{line('th', view.headers)}</thead><tbody>{body}</tbody></table>"
    return f'{title}<div class="scroll">{table}</div>{note}\n'


def _pairs(pairs: Mapping[str, str]) -> str:
    items = "".join(f"<dt>{escape(key)}</dt><dd>{escape(value)}</dd>" for key, value in pairs.items())
    return items and f"<dl>{items}</dl>"


def _commands(commands: Iterable[tuple[str, str | None]]) -> str:
    return "".join(
        f'<p class="note">{escape(lead)}</p><pre>{escape(text)}</pre>' for lead, text in commands if text
    )
