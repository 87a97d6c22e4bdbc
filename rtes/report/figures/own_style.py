"""A user's Matplotlib style, as plain data that run.json can keep."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import matplotlib
from matplotlib import style
from matplotlib.colors import to_hex
from matplotlib.rcsetup import cycler

from rtes.errors import InputError, suggestion
from rtes.files.decoding import decode, read_bytes
from rtes.limits import MAX_FILE_BYTES

_COLOURS = "axes.prop_cycle"
# The others choose a backend, import modules, or would hand users' text to LaTeX.
_LOOKS = (
    "font.",
    "axes.",
    "lines.",
    "grid.",
    "xtick.",
    "ytick.",
    "legend.",
    "patch.",
    "hatch.",
    "text.color",
)
_LOOKS_OF_THE_SHEET = ("figure.facecolor", "figure.edgecolor", "savefig.transparent", "savefig.dpi")


def read_style(key: str, source: str) -> dict[str, Any]:
    path = Path(source).expanduser()
    if path.is_file():
        settings = _read_file(key, path)
    elif source == "default" or source in style.library:
        settings = dict(cast(Any, style.library.get(source, {})))
    else:
        raise InputError(
            f"{key}: there is no file or style `{source}`. {suggestion(source, style.available)}"
        )
    if settings.get("text.usetex"):
        raise InputError(
            f"{key}: {source} sets text.usetex, but rtes gives no text to LaTeX. "
            "Take that line out, and choose a font with font.family."
        )
    if _COLOURS in settings:
        settings[_COLOURS] = list(map(to_hex, settings[_COLOURS].by_key().get("color", ["black"])))
    return json.loads(json.dumps(_looks(settings), default=lambda choice: choice.value))


def _read_file(key: str, path: Path) -> dict[str, Any]:
    """Matplotlib's own reader would only log a mistake, and go on."""
    settings: Any = matplotlib.RcParams()
    for number, line in enumerate(decode(read_bytes(path, MAX_FILE_BYTES), str(path))[0].splitlines(), 1):
        name, _, value = (part.strip() for part in _without_comment(line).partition(":"))
        try:
            if name:
                settings[name] = (
                    value[1:-1] if value.count('"') == 2 and value[0] == value[-1] == '"' else value
                )
        except KeyError:
            remedy = suggestion(name, matplotlib.rcParamsDefault)
            raise InputError(f"{key}: {path}, line {number}: `{name}` is no setting. {remedy}") from None
        except ValueError as error:
            raise InputError(f"{key}: {path}, line {number}: {error}. Mend that line.") from None
    return {name: settings[name] for name in settings if name != "backend"}


def _without_comment(line: str) -> str:
    """A # inside double quotes belongs to a colour."""
    ends = (at for at, char in enumerate(line) if char == "#" and line.count('"', 0, at) % 2 == 0)
    return line[: next(ends, None)]


def _looks(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in settings.items() if name.startswith((*_LOOKS, *_LOOKS_OF_THE_SHEET))}


def as_rc_params(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A stored style may be a stranger's, so it is sifted again."""
    settings = _looks(stored)
    if _COLOURS in settings:
        settings[_COLOURS] = cycler(color=list(map(to_hex, settings[_COLOURS])))
    return dict(cast(Any, matplotlib.RcParams(settings)))
