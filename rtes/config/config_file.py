"""One config file, such as an experiment. It may be written as for Hydra, or with the command line's keys."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from rtes.config.keys import GROUPS, LAUNCHER, full_key, is_known, is_shared_key, plain_key, unknown_key
from rtes.errors import InputError
from rtes.files import conf
from rtes.files.decoding import decode, read_bytes
from rtes.files.trees import nest
from rtes.files.typed_values import sweep_values, unquoted
from rtes.limits import MAX_ENTRIES, MAX_FILE_BYTES

_PACKAGE = re.compile(r"\A(?:\s*#.*\n)*?\s*#\s*@package +(\S+)")
_PLAIN_OPTION = re.compile(r"[A-Za-z][\w-]*(/[\w-]+)*|.*\$\{.*", re.ASCII)
MANDATORY = "(must be given)"  # for `???`, which OmegaConf would let a default stand in for
_SWEEPER = "hydra.sweeper.params."


def to_option(name: str | None) -> str | None:
    """A choice as Hydra can take it: a path, or a name in Greek letters, goes in hexadecimal."""
    if name is None or _PLAIN_OPTION.fullmatch(name):
        return name
    return f"_x{name.encode(errors='surrogateescape').hex()}"


def from_option(option: str) -> str:
    is_encoded = re.fullmatch(r"_x([0-9a-f]{2})*", option)
    return bytes.fromhex(option[2:]).decode(errors="surrogateescape") if is_encoded else option


def interpolates(value: Any) -> bool:
    return isinstance(value, str | list | dict) and "${" in str(value)


class ConfigFile:
    def __init__(self, path: Path | None, is_global: bool, is_primary: bool = False) -> None:
        self.package = "_global_" if is_global else None
        self.defaults: list[Any] = []
        self.choices: dict[str, str | None] = {}  # of rtes's groups and the launcher; None for the default
        self.optional: dict[str, str | None] = {}  # choices that hold if their file exists
        self.values: dict[str, Any] = {}  # by dotted keys
        self.sweep: dict[str, list[Any]] = {}  # a full product
        self.jobs: list[dict[str, Any]] = []  # each is crossed with that product
        self.inline_model: dict[str, Any] | None = None
        self.warnings: list[str] = []
        self.path = path
        if path is None:
            return
        content, mistakes, self.warnings = conf.read_file(path)
        mistakes.raise_any()
        if header := _PACKAGE.match(decode(read_bytes(path, MAX_FILE_BYTES), str(path))[0]):
            self.package = header[1]
        try:
            self._read({} if content is None and header else content, is_primary)
        except InputError as error:
            raise mistakes.stop((), str(error)) from None

    def all_keys(self) -> list[str]:
        return [*self.values, *self.sweep, *(key for job in self.jobs for key in job)]

    def tree(self) -> dict[str, Any]:
        """A model's keys stay dotted: they are changes to be made in turn, not a map to be merged."""
        of_model = [key for key in self.values if key.startswith("model.")]
        tree = nest({key: value for key, value in self.values.items() if key not in of_model})
        model = {key.removeprefix("model."): self.values[key] for key in of_model}
        extras = {"model": model, "sweep": self.sweep, "jobs": self.jobs}
        return tree | {key: value for key, value in extras.items() if value}

    def _read(self, content: Any, is_primary: bool) -> None:
        if not isinstance(content, dict):
            raise InputError(
                "a config file has lines such as `runs: 1000`, with the keys of the command line."
            )
        if any(islice(_every_value(content), MAX_ENTRIES, None)):
            raise InputError(
                f"it is past the limit of {MAX_ENTRIES:,} entries, counting each use of an alias."
            )
        self._read_defaults(content.pop("defaults", None) or [])
        if self.package != "_global_":
            self.values = dict(_leaves(content))
            return
        model = content.get("model")
        if isinstance(model, dict) and _is_whole_model(model) and (is_primary or "name" in model):
            self.inline_model = content.pop("model")
        self._read_sweep(content.pop("sweep", {}), content.pop("jobs", []))
        for key, value in _entries(content).items():
            self._read_entry(key, value, is_primary)
        for key in [*self.sweep, *(key for job in self.jobs for key in job)]:
            if is_shared_key(key) or key in ("experiment", "resume"):
                raise InputError(f"`{key}` is the same for all jobs. Move it to the top level.")
            if key in self.sweep and any(key in part for part in (self.values, *self.jobs)):
                raise InputError(f"`{key}` is set both in `sweep` and outside it. Keep one.")
        changed = {key.split(".")[1] for key in self.values if key.startswith("model.")}
        if _is_whole_model(dict.fromkeys(changed)) and "model" not in self.choices and "file" not in changed:
            self.warnings.append(
                f"{self.path}: `model` changes the default model. "
                "If it is meant as a whole one, give it a `name`."
            )
        for key in self.values:
            if any(other.startswith(f"{key}.") for other in self.values) and not key.startswith("model."):
                raise InputError(f"`{key}` is given both as one value and by its parts. Keep the parts.")

    def _read_defaults(self, entries: Any) -> None:
        if not isinstance(entries, list):
            raise InputError("`defaults` is a list, as in `defaults: [{override /taming: clipped}]`.")
        for entry in entries:
            ((written, choice),) = entry.items() if isinstance(entry, dict) and len(entry) == 1 else [("", 0)]
            *keywords, group = written.replace(" /", " ").lstrip("/").split() or [""]
            if group in (*GROUPS, LAUNCHER):
                self._choose(group, choice, "optional" in keywords)
            elif group.startswith("hydra/"):
                raise unknown_key(group)
            else:
                self.defaults.append(entry)

    def _read_sweep(self, lists: Any, listed: Any) -> None:
        if not isinstance(lists, dict):
            raise InputError("`sweep` holds a list for each key, as in `sweep: {taming: [paper, clipped]}`.")
        if not isinstance(listed, list) or not all(isinstance(job, dict) for job in listed):
            raise InputError("`jobs` is a list with a map for each job, as in `- {scheme: left, runs: 100}`.")
        self.sweep, self.jobs = _entries(lists), list(map(_entries, listed))
        for key, values in self.sweep.items():
            if not isinstance(values, list) or not values:
                raise InputError(f"`sweep` needs a list of values for `{key}`.")

    def _read_entry(self, key: str, value: Any, is_primary: bool) -> None:
        if key.startswith(_SWEEPER):
            swept = plain_key(key.removeprefix(_SWEEPER).lstrip("+"))
            self.sweep[swept] = (
                value if isinstance(value, list) else [*map(unquoted, sweep_values(swept, str(value)))]
            )
        elif key == "resume" or (key == "experiment" and not is_primary):
            raise InputError(f"`{key}` belongs on the command line.")
        elif key.startswith(("hydra.", "hydra/")) and not is_known(key):
            raise unknown_key(key)
        elif key not in (*GROUPS, LAUNCHER):
            self.values[key] = MANDATORY if value == "???" else value
        elif key in self.sweep:
            raise InputError(f"`{key}` is set both in `sweep` and outside it. Keep one.")
        elif isinstance(value, str) and interpolates(value):  # known only once everything is composed
            self.values[full_key(key)] = value
        else:
            self.choices.pop(key, None)  # a file's own keys come after its defaults
            self._choose(key, value)

    def _choose(self, group: str, name: Any, is_optional: bool = False) -> None:
        """An optional choice may follow another, which then stands where the file is missing."""
        if not isinstance(name, str | None) or (group in self.choices and not is_optional):
            raise InputError(f"`{group}` takes one name. To run several, list them under `sweep`.")
        (self.optional if is_optional else self.choices)[group] = name


def _is_whole_model(tree: dict[str, Any]) -> bool:
    return {"horizon", "state"} <= tree.keys() and not tree.keys().isdisjoint(["drift", "diffusion", "jumps"])


def _every_value(value: Any) -> Iterator[bool]:
    yield True
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _every_value(item)


def _entries(tree: dict[str, Any]) -> dict[str, Any]:
    entries = {}
    for written, value in _leaves(tree):
        if (key := plain_key(written)) in entries:
            raise InputError(f"`{key}` is given twice. Keep one.")
        entries[key] = value
    return entries


def _leaves(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """`reference: {level: 18}` is `reference.level: 18`. A distribution or a measure is one value."""
    for name, value in tree.items():
        is_deep = prefix.startswith("model.") and prefix.count(".") > 1
        if isinstance(value, dict) and value and "kind" not in value and not is_deep:
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
