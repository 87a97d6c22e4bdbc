"""The settings of the `plot` group: checked before any work, kept in run.json, and read by every figure."""

import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from rtes.errors import InputError, suggestion
from rtes.expressions.graph import Expr, find
from rtes.expressions.parser import parse
from rtes.expressions.scope import Scope
from rtes.expressions.terms import Context
from rtes.files.typed_values import as_text, split_commas
from rtes.results.folder import Record

FORMATS, SCALES = ("png", "pdf", "svg", "eps"), ("linear", "log")
ANSWER_KEYS = ("x", "curve", "xscale", "yscale", "xlabel", "ylabel", "curve_label")
SMALLEST_INCHES, LARGEST_INCHES = 1.5, 40  # the margins alone take nearly 1; a poster is under 40
_IN_SETTINGS = Context("A figure's formula", frozenset(["random"]))


@dataclass(frozen=True)
class Plot:
    """The defaults are for results that were stored without these settings."""

    title: str | bool = True  # True for the headline
    footer: bool = True
    size: Sequence[float] = ()  # a width, and perhaps a height
    formats: Sequence[str] = ("png", "pdf")
    style: Mapping[str, Any] = field(default_factory=dict)  # its settings, since its file may not last
    x: str | None = None
    curve: str | None = None
    xscale: str | None = None
    yscale: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    curve_label: str | None = None

    def formula(self, key: str, names: Sequence[str]) -> Expr | None:
        """That of `x` or `curve`, in these parameters."""
        if (text := getattr(self, key)) is None:
            return None
        scope = Scope()
        for name in names:
            scope.add_parameter(name, None)
        term, problems = parse(text, scope, _IN_SETTINGS)
        if problems:
            raise InputError(f"plot.{key}: {problems[0]}")
        return term.expr

    def check_formulas(self, jobs: Sequence[Mapping[str, float]]) -> None:
        """Against each job's `numbers_of`."""
        names = shared_names(jobs)
        self.formula("curve", names)
        swept = [name for name in names if len({job[name] for job in jobs}) > 1]
        if (x := self.formula("x", names)) and not {node.value for node in find("parameter", x)} & {*swept}:
            remedy = f"Write it in {', '.join(swept)}." if swept else "Sweep over a number, or leave it out."
            raise InputError(f"plot.x: `{self.x}` is the same in every job. {remedy}")


def plot_of(record: Record) -> Plot:
    stored = record.get("plot") or {}
    return Plot(**{each.name: stored[each.name] for each in fields(Plot) if each.name in stored})


def numbers_of(parameters: Mapping[str, float], keys: Mapping[str, Any]) -> dict[str, float]:
    """What a formula may read of a job: the model's parameters, and each swept key by its last part."""
    swept = {key.rpartition(".")[2]: value for key, value in keys.items() if type(value) in (int, float)}
    return swept | dict(parameters)


def shared_names(jobs: Sequence[Mapping[str, float]]) -> list[str]:
    return [name for name in jobs[0] if all(name in job for job in jobs)] if jobs else []


def read_plot(settings: Mapping[str, Any]) -> dict[str, Any]:
    """For a record, those of the settings that are there."""
    readers = {"title": _title, "footer": _flag, "size": _size, "formats": _formats, "style": _style}
    readers |= {"xscale": _scale, "yscale": _scale}
    found = {}
    for name, default in asdict(Plot()).items():
        if (key := f"plot.{name}") in settings:
            read = readers.get(name, lambda key, value: as_text(value))
            found[name] = default if settings[key] is None else read(key, settings[key])
    return found


def _title(key: str, value: Any) -> str | bool:
    return {"true": True, "false": False}.get(str(value).lower(), as_text(value))


def _flag(key: str, value: Any) -> bool:
    if not isinstance(flag := _title(key, value), bool):
        raise InputError(f"{key}: `{value}` won't do. Give true or false.")
    return flag


def _items(value: Any) -> list[str]:
    return split_commas(as_text(value).strip("[]() "))


def _size(key: str, value: Any) -> list[float]:
    inches = [math.nan]
    with suppress(ValueError):
        inches = list(map(float, _items(value)))
    if len(inches) > 2 or not all(SMALLEST_INCHES <= each <= LARGEST_INCHES for each in inches):
        raise InputError(
            f"{key}: `{as_text(value)}` won't do. Give a width or [width,height], in inches "
            f"from {SMALLEST_INCHES} to {LARGEST_INCHES}, such as [3.3,2.5]."
        )
    return inches


def _one_of(key: str, word: str, choices: Sequence[str]) -> str:
    if word not in choices:
        raise InputError(f"{key}: `{word}` is unknown. {suggestion(word, choices)}")
    return word


def _formats(key: str, value: Any) -> list[str]:
    return list(dict.fromkeys(_one_of(key, item.lower().lstrip("."), FORMATS) for item in _items(value)))


def _scale(key: str, value: Any) -> str:
    return _one_of(key, str(value), SCALES)


def _style(key: str, value: Any) -> dict[str, Any]:
    from rtes.report.figures.own_style import read_style  # Matplotlib is slow to load

    sources = (
        [value] if isinstance(value, os.PathLike) else value if isinstance(value, list) else _items(value)
    )
    return {name: each for source in sources for name, each in read_style(key, str(source)).items()}
