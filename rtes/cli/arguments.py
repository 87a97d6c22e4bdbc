"""The command line as people type it."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

from rtes.config.keys import FOLDER_KEYS, known_keys, plain_key
from rtes.errors import InputError, suggestion
from rtes.files.typed_values import sweep_values, unquoted

# Hydra's options, by their long names. Those in _VALUED take a value.
_SHORT = {"-m": "--multirun", "-c": "--cfg", "-p": "--package", "-cd": "--config-dir", "-cn": "--config-name"}
_SHORT |= {"-cp": "--config-dir", "--config-path": "--config-dir"}
_SHORT |= {"-i": "--info"}
_VALUED = ("--cfg", "--package", "--config-dir", "--config-name")
_OPTIONS = ("--multirun", "--resolve", "--info", *_VALUED)
_NEVER_SWEPT = (*FOLDER_KEYS, "resume", "label", "hydra.sweep.subdir")  # nor is a key of `plot`


@dataclass
class Arguments:
    values: dict[str, list[str | None]] = field(default_factory=dict)  # more than one where the key is swept
    options: dict[str, str] = field(default_factory=dict)
    command: str = ""  # repeats the run; it leaves out the folder, since one is never written twice


def parse_arguments(words: Sequence[str]) -> Arguments:
    arguments, repeated, rest = Arguments(), ["rtes-run"], list(words)
    multirun = any(word in ("-m", "--multirun", "hydra.mode=MULTIRUN") for word in words)
    while rest:
        name, _, value = (word := rest.pop(0)).partition("=")
        if (option := _SHORT.get(name, name)) in _OPTIONS:
            has_part = option == "--info" and bool(value or re.fullmatch(r"\w[\w-]*", "".join(rest[:1])))
            if (option in _VALUED or has_part) and not value and rest:
                value = rest.pop(0)
            if (option in _VALUED or has_part) != bool(value) or (
                option in _VALUED and option in arguments.options
            ):
                raise InputError(f"`{name}` takes {'one value, once' if option in _VALUED else 'no value'}.")
            arguments.options[option] = value
            repeated += [name, value] if value else [name]
            continue
        key, given = _parse_override(word, multirun, after_override=bool(arguments.values))
        if key in arguments.values:
            raise InputError(f"`{key}` is given twice. Keep one, or sweep with `-m {key}=A,B`.")
        arguments.values[key] = given
        repeated += [word] * (key not in FOLDER_KEYS)
    arguments.command = shlex.join(repeated)
    return arguments


def _parse_override(word: str, multirun: bool, after_override: bool) -> tuple[str, list[str | None]]:
    name, equals, text = word.partition("=")
    name = name.strip()
    if name.startswith("~") and not name.startswith("~/"):
        key = plain_key(name[1:])
        if equals:
            raise InputError(f"`{word}`: `~{key}` removes a value, so it takes none.")
        return key, [None]
    if not equals or not name or name.startswith("-"):
        raise InputError(_not_an_override(word, after_override))

    key = plain_key(name.lstrip("+"))
    is_path = key == "model" and text.lower().endswith((".yaml", ".yml")) and not multirun
    if is_path or key in _NEVER_SWEPT or key.startswith("plot."):
        parts = [text.strip()]  # a comma is part of the value
    else:
        parts = sweep_values(key, text.strip())
    if "" in parts:
        raise InputError(f"`{word}` lacks a value. Write `{key}=VALUE`, with no space after `=` or a comma.")
    if len(parts) > 1:
        _check_sweep(key, text, parts, multirun)
    return key, [None if part == "null" else unquoted(part) for part in parts]


def _check_sweep(key: str, text: str, parts: list[str], multirun: bool) -> None:
    if key == "plot":
        raise InputError("`plot` can't be swept. Choose one, and draw the others later with rtes-plot.")
    if key.startswith("hydra"):
        raise InputError(f"`{key}` can't be swept. If its value holds a comma, write \"{key}='{text}'\".")
    if not multirun:
        if key in ("levels", "norms"):
            other = f"For one run write `{key}=[{','.join(parts[:20])}]`."
        elif re.fullmatch(r"[-+]?\d+(,\d+)+", text):
            other = "A single number takes a decimal point, and no commas."
        else:
            other = f"If the comma is part of one value, write \"{key}='{text}'\"."
        raise InputError(f"`{key}={text}` lists several values: add `-m` to sweep over them. {other}")
    if len(set(parts)) < len(parts):
        twice = next(part for part in parts if parts.count(part) > 1)
        raise InputError(f"`{key}={text}` lists {twice} twice. List each value once.")


def _not_an_override(word: str, after_override: bool) -> str:
    if re.match(r"--?[A-Za-z]", word):
        name, _, value = word.lstrip("-").partition("=")
        if name in known_keys() or name.startswith("model."):
            return f"Keys take no dashes: write `{name}={value or 'VALUE'}`."
        return f"There is no option `{word}`. {suggestion(word, [*_OPTIONS, '--help', '--version'])}"
    if word in known_keys() or (word.startswith("model.") and not word.endswith((".yaml", ".yml"))):
        return f"`{word}` lacks a value. Write `{word}=VALUE`, with no space around `=`."
    if after_override:
        return (
            f"`{word}` is not of the form KEY=VALUE. "
            "A value with spaces needs quotes, as in model.drift.x='x - x^3'."
        )
    return f"`{word}` is not of the form KEY=VALUE. To name a model, write {shlex.quote(f'model={word}')}."
