"""A result's folder: its name, its lock and its run.json."""

import json
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path, PureWindowsPath
from secrets import token_hex
from typing import Any

from rtes.errors import InputError, require_working_folder
from rtes.files.atomic import sync_folder, write_text
from rtes.files.names import fit_for_a_file

FORMAT_VERSION = 1
RECORD_FILE = "run.json"
LOCK_FILE = ".lock"

Record = dict[str, Any]


def as_folder(folder: object) -> Path:
    """A folder as a caller in Python named it."""
    if not isinstance(folder, str | os.PathLike) or folder == "":
        raise InputError(f"Give the path of a folder, not {folder!r}.")
    return Path(os.path.expanduser(folder))


def is_inner_path(text: object) -> bool:
    """Whether it names a place inside the folder that it is read from."""
    path = PureWindowsPath(str(text))  # which takes both kinds of slash
    return isinstance(text, str) and bool(path.parts) and not path.anchor and ".." not in path.parts


def read_record(folder: Path | str) -> Record:
    """The content of run.json, if it is in a format that this rtes knows."""
    folder = Path(folder)
    path = folder / RECORD_FILE
    try:
        if not folder.is_dir():
            require_working_folder(folder)
            cause = "is a file. Name a run's folder" if folder.exists() else "doesn't exist. Check the path"
            raise InputError(f"{folder} {cause}.")
        if not path.exists():
            inner = max(folder.glob(f"*/{RECORD_FILE}"), default=None)
            remedy = f" Name a run's own folder, such as {inner.parent}." if inner else ""
            raise InputError(f"{folder} has no {RECORD_FILE}, so it holds no result of rtes.{remedy}")
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror or error}.") from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise damaged(path, f"it isn't JSON ({error})") from None
    version = record.get("format_version") if isinstance(record, dict) else None
    if type(version) is not int or version < 1:
        raise damaged(path, "it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} was written by a newer rtes, in format version {version}. "
            f"This one reads up to version {FORMAT_VERSION}: upgrade rtes to open it."
        )
    require(record, path, status=str, study=str)
    return record


def require(record: Record, path: Path, **kinds: type) -> None:
    for key, kind in kinds.items():
        if not isinstance(record.get(key), kind):
            raise damaged(path, f"`{key}` is missing or of the wrong type")


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it from a copy, or repeat the run.")


def write_record(folder: Path | str, record: Record) -> None:
    """Write run.json, after everything that it vouches for has reached the disk."""
    folder = Path(folder)
    sync_folder(folder)
    write_text(folder / RECORD_FILE, json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
    sync_folder(folder)


def resume_command(folder: Path) -> str:
    return f"rtes-run resume={shlex.quote(str(folder))}"


def new_folder(name: str) -> Path:
    """An unused name under ./outputs, which sorts by time. The folder isn't made."""
    label = fit_for_a_file(name, "-").strip("_")[:40] or "run"
    # The random end keeps apart runs that start in the same second.
    return Path("outputs", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{label}_{token_hex(3)}")


@contextmanager
def claim(folder: Path | str) -> Iterator[Path]:
    """Take a new or empty folder, and keep other processes out of it."""
    folder = Path(folder)
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Name a new or empty folder.")
        folder.mkdir(parents=True, exist_ok=True)
        _require_empty(folder)  # first, so as to leave no lock among someone's files
    except OSError as error:
        require_working_folder(folder)
        raise _unwritable(folder, error) from None
    with reopen(folder):
        _require_empty(folder)
        yield folder


@contextmanager
def reopen(folder: Path | str) -> Iterator[Path]:
    """Keep other processes out of an existing folder. The system frees the lock of one that dies."""
    from filelock import FileLock, Timeout

    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Check the path.")
    lock = FileLock(folder / LOCK_FILE, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another rtes process is working in {folder}. Wait for it, or stop it.") from None
    except OSError as error:
        raise _unwritable(folder, error) from None
    try:
        yield folder
    finally:
        # Only where nobody will go on working: removing a lock file could let two later processes in.
        done = _status(folder) in ("finished", None)
        lock.release()
        if done:
            with suppress(OSError):
                (folder / LOCK_FILE).unlink()


def _status(folder: Path) -> str | None:
    try:
        return read_record(folder)["status"]
    except InputError:
        return None


def _require_empty(folder: Path) -> None:
    if all(entry.name == LOCK_FILE for entry in folder.iterdir()):
        return
    status = _status(folder)
    if status in ("finished", None):
        cause = "already holds a result" if status else "isn't empty"
        raise InputError(f"{folder} {cause}, and rtes overwrites nothing. Name a new or empty folder.")
    raise InputError(
        f"{folder} holds an unfinished run. Name a new folder, or go on with: {resume_command(folder)}"
    )


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"Can't write in {folder}: {error.strerror or error}. Name another folder.")
