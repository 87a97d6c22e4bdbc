"""The files of conf/: those that ship with rtes, and a user's own."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rtes.errors import InputError, require_working_folder, suggestion
from rtes.files.decoding import code_page_warning, decode, read_bytes
from rtes.files.mistakes import Mistakes, quote
from rtes.files.names import composed
from rtes.files.yaml_reader import read_yaml
from rtes.limits import MAX_FILE_BYTES

_PACKAGE = Path(__file__).resolve().parents[1]
# Inside the package once it is installed, and beside it in a checkout.
BUILT_IN = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
USER_FOLDER = Path("conf")


def yaml_files(folder: Path) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except (OSError, ValueError):
        return []
    return [path for path in files if path.suffix.lower() in (".yaml", ".yml") and os.path.isfile(path)]


def builtin_names(group: str) -> list[str]:
    return [path.stem for path in yaml_files(BUILT_IN / group)]


def builtin_file(group: str, name: str) -> Path:
    return BUILT_IN / group / f"{name}.yaml"


def available_names(group: str, folders: Sequence[Path] = (USER_FOLDER,)) -> list[str]:
    return sorted({path.stem for folder in (*folders, BUILT_IN) for path in yaml_files(folder / group)})


def files_named(path: Path) -> list[Path]:
    """The YAML files that `path` names, with their suffix or without."""
    files = yaml_files(path.parent)
    exact = [file for file in files if path.name in (file.name, file.stem)]
    return exact or [file for file in files if composed(path.name) in map(composed, (file.name, file.stem))]


def find_file(
    group: str,
    source: str | os.PathLike[str],
    folders: Sequence[Path] = (USER_FOLDER,),
    key: str | None = None,
) -> Path:
    """The file itself, else the file of that name in the first of `folders`, else the built-in one."""
    text, key = os.fspath(source), key or group
    if not text.strip():
        raise InputError(f"{key}: the name is empty. {suggestion('', available_names(group, folders))}")
    path = Path(os.path.expanduser(text))
    # A bare name is a file only as a last resort: it may be a program that is named like a model.
    if os.path.isfile(path) and (path.suffix or text != path.name):
        return path
    built_in = [builtin_file(group, text)] if text in builtin_names(group) else []
    places = [*(files_named(folder / group / path) for folder in folders), built_in, files_named(path)]
    if group == "model" and folders:  # ./NAME.yaml is most likely a model, and so counts as ./conf's
        places[-3] += places[-1]
    for matches in places:
        found = list({os.path.realpath(match): match for match in matches}.values())
        if len(found) > 1:
            options = " or ".join(map(str, found))
            raise InputError(f"{key}: {quote(text)} could be {options}. Give the path of the one you mean.")
        if found:
            return found[0]
    if os.path.isfile(path):
        return path
    require_working_folder(path)
    raise InputError(f"{key}: {_not_found(group, text, path, folders)}")


def is_builtin(group: str, path: Path) -> bool:
    """An unchanged copy counts, such as the ./conf of a checkout."""
    original = builtin_file(group, path.stem)
    return original.is_file() and read_bytes(path, MAX_FILE_BYTES) == original.read_bytes()


def hiding_notes(group: str, source: object, path: Path) -> list[str]:
    if source in builtin_names(group) and not is_builtin(group, path):
        return [f"`{source}` is your file {path}, not the built-in {group} of that name."]
    return []


def read_file(path: Path) -> tuple[Any, Mistakes, list[str]]:
    """The content with all its values as text, the lines of its entries, and warnings."""
    mistakes = Mistakes(str(path))
    text, assumed = decode(read_bytes(path, MAX_FILE_BYTES), mistakes.origin)
    if assumed and not re.sub(r"(^|\s)#.*", "", text).isascii():
        mistakes.warnings.append(code_page_warning(path))
    return read_yaml(text, mistakes), mistakes, list(mistakes.warnings)


def _not_found(group: str, text: str, path: Path, folders: Sequence[Path]) -> str:
    if os.path.isdir(path):
        inside = yaml_files(path)
        return f"{quote(text)} is a folder. Name a YAML file{f', such as {inside[0]}' if inside else ''}."
    if os.path.exists(path):
        return f"{quote(text)} is not an ordinary file. Save the {group} as a YAML file."
    is_path = bool(path.suffix) or text != path.name
    neighbours = [str(file) for file in yaml_files(path.parent)] if is_path or group == "model" else []
    remedy = suggestion(text[:300], available_names(group, folders) + neighbours)
    for folder in folders:
        if astray := [file for inner in folder.glob("*") for file in files_named(inner / path)]:
            remedy += f" If you mean {astray[0]}, it belongs in {folder / group}."
    return f"there is no {'file' if is_path else group} {quote(text, 300)}. {remedy}"
