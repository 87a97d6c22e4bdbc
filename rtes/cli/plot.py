"""The `rtes-plot` command: redraw a result, or compare several, from their Parquet tables."""

from __future__ import annotations

import argparse
import os
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from rtes import __version__
from rtes.cli.arguments import parse_arguments
from rtes.cli.messages import say, shown
from rtes.cli.streams import set_up_streams
from rtes.config.keys import known_keys
from rtes.errors import InputError, describe, suggestion
from rtes.files.typed_values import split_commas, unquoted
from rtes.results.folder import claim, new_folder, reopen

if TYPE_CHECKING:
    from rtes.runs.result import Result, SweepResult


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    if argv is None:
        set_up_streams()
    words = sys.argv[1:] if argv is None else list(argv)
    try:
        arguments = _parser().parse_intermixed_args(words)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        _plot(arguments.words, arguments.out, shlex.join(["rtes-plot", *words]))
    except (InputError, OSError, MemoryError) as error:
        say(Console(stderr=True), describe(error), "Error:", "bold red")
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rtes-plot",
        description="Redraw the figures and report of a finished run or sweep, or compare several.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "words",
        nargs="+",
        metavar="DIR",
        help="a run or a sweep; or plot=paper, a key such as plot.title, or label=A,B for the runs",
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=_path,
        help="a new or empty folder (default: DIR itself, or for a comparison a new folder under outputs/)",
    )
    parser.add_argument("--version", action="version", version=f"rtes {__version__}")
    return parser


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text).expanduser()


def _keys(words: list[str]) -> tuple[dict[str, Any], str | None]:
    """The settings of `plot`, and the labels."""
    given = {key: values[0] for key, values in parse_arguments(words).values.items()}
    if out := given.get("out"):
        raise InputError(f"out={out}: rtes-plot takes this as --out {shlex.quote(out)}")
    label = given.pop("label", None)
    for key in given:
        if key.partition(".")[0] != "plot":
            known = ["label", *(key for key in known_keys() if key.startswith("plot"))]
            raise InputError(
                f"rtes-plot has no key `{key}`, and there is no such folder. {suggestion(key, known)}"
            )
    if not given:
        return {}, label
    from rtes.config.request import plot_settings

    return plot_settings(given), label


def _plot(words: list[str], out: Path | None, command: str) -> None:
    from rtes.report.terminal import show
    from rtes.report.write import REPORT_FILE, write_report
    from rtes.runs.load import load_run
    from rtes.runs.restyle import restyled
    from rtes.runs.saving import write_tables
    from rtes.runs.summary import compare

    typed = [
        word
        for word in words
        if re.match(r"\+*[\w.]+=|~\w", word) and not os.path.exists(os.path.expanduser(word))
    ]
    if "" in words or not (folders := [_path(word) for word in words if word not in typed]):
        raise InputError("Name the folder of a run or a sweep.")
    settings, label = _keys(typed)
    results = [load_run(folder) for folder in folders]
    result = results[0]
    runs, notes = _all_runs(results)
    if len(results) > 1:
        result = compare(runs, notes, command)
    items = (
        [label]
        if len(runs) == 1
        else map(unquoted, split_commas((label or "").removeprefix("[").removesuffix("]")))
    )
    result = restyled(result, settings, list(items) if label else None)
    in_place = len(results) == 1 and (out is None or (out.exists() and out.samefile(folders[0])))
    out = folders[0] if in_place else out or new_folder("comparison")
    if in_place and not os.access(out, os.W_OK):
        raise InputError(f"{out} is read-only. Name a folder for the figures with --out.")
    with reopen(out) if in_place else claim(out):
        if len(results) > 1:
            write_tables(result, out)
        figures = write_report(result, out)
    console = Console()
    show(result, console)
    say(console, f"Wrote {', '.join([*figures, REPORT_FILE])} to {shown(out)}")


def _all_runs(results: list[Result | SweepResult]) -> tuple[dict[str, Result], list[str]]:
    """Each run by a short name, with those of sweeps taken singly, and a note on each failed job."""
    from rtes.results.result import failed_jobs
    from rtes.runs.result import Result

    runs: dict[Path, Result] = {}
    notes = []
    for result in results:
        if not isinstance(result, Result):
            notes += [
                f"Job {job['folder']} of {result.folder} failed: {job['error']}"
                for job in failed_jobs(result)
            ]
        for run in [result] if isinstance(result, Result) else result.runs:
            assert run.folder is not None
            if (path := run.folder.resolve()) in runs:
                raise InputError(f"{run.folder} is given twice. Name each run once.")
            runs[path] = run
    # The fewest parts of their paths that tell them apart.
    depth = next(n for n in range(1, 1000) if len({path.parts[-n:] for path in runs}) == len(runs))
    return {"/".join(path.parts[-depth:]): run for path, run in runs.items()}, notes
