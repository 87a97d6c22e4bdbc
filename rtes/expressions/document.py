"""One JSON-safe form for a model's content, whether it came from YAML, an override or Python."""

import datetime
import math
import os
import re
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from rtes.expressions.tokens import NUMBER, normal_name, underflows
from rtes.files.decoding import plain_spaces
from rtes.files.given_table import GivenTable, with_given_tables
from rtes.files.mistakes import Key, Mistakes
from rtes.limits import MAX_ENTRIES, MAX_MODEL_CHARACTERS, MAX_NESTING

_SIGNED_NUMBER = re.compile(rf"[-+]?{NUMBER}")
_WITH_DATA = ("signals", "matrices", "parameters")  # the sections whose entries may be tables
_INSTANT_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64)
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def is_free_text(key: Key) -> bool:
    """Names of the model, of files and of columns, which stay text even where they look like numbers."""
    is_of_data = (
        len(key) == 3
        and key[0] in _WITH_DATA
        and (key[0] == "signals" or key[2] in ("file", "key", "column"))
    )
    return key == ("name",) or (len(key) == 2 and key[0] == "labels") or is_of_data


def normalize(value: Any, mistakes: Mistakes, key: Key = ()) -> Any:
    """A copy made of dicts, lists, text and finite numbers, with aliases written out within the limits."""
    return _Copier(mistakes).copy(value, key)


class _Copier:
    def __init__(self, mistakes: Mistakes) -> None:
        self.mistakes = mistakes
        self.entries = self.characters = 0

    def count(self, key: Key, text: str) -> None:
        self.characters += len(text)
        if self.characters > MAX_MODEL_CHARACTERS:
            raise self.past_limit(key, f"{MAX_MODEL_CHARACTERS:,} characters")

    def past_limit(self, key: Key, limit: str) -> Exception:
        message = f"the model is past the limit of {limit}, counting each use of an alias."
        return self.mistakes.stop(key[:2], message)

    def copy(self, value: Any, key: Key) -> Any:
        self.entries += 1
        if self.entries > MAX_ENTRIES:
            raise self.past_limit(key, f"{MAX_ENTRIES:,} entries")
        if len(key) > MAX_NESTING:
            raise self.past_limit(key, f"{MAX_NESTING} nested maps and lists")
        if key and key[0] in _WITH_DATA:
            value = with_given_tables(value, depth=0)
            if isinstance(value, GivenTable) and key[1:] and key[2:] in ((), ("file",)):
                return value if key[2:] else {"file": value}
            if key[2:] == ("origin",) and isinstance(value, _INSTANT_TYPES):
                value = str(value)
        if isinstance(value, GivenTable):
            value = value.table  # out of its place, and refused below
        if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
            value = value.item()
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, str | os.PathLike):
            return self.text(str(value), key)
        if isinstance(value, Real):
            return self.number(value, key)
        if isinstance(value, Mapping):
            return self.mapping(value, key)
        if isinstance(value, Sequence | np.ndarray) and not isinstance(value, bytes):
            return [self.copy(item, (*key, i)) for i, item in enumerate(value)]
        kind = type(value).__name__
        raise self.mistakes.stop(key, f"a model holds numbers, text, lists and maps, but this is a {kind}.")

    def mapping(self, value: Mapping[Any, Any], key: Key) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for written, item in value.items():
            self.count(key, str(written))
            name = normal_name(str(written))
            if line := self.mistakes.lines.get((*key, written)):
                self.mistakes.lines[(*key, name)] = line
            if name in entries:
                self.mistakes.add((*key, name), "two keys are spellings of this one name. Keep one.")
            entries[name] = self.copy(item, (*key, name))
        return entries

    def number(self, value: Real, key: Key) -> Any:
        try:
            result = float(value)
        except OverflowError:
            result = math.inf
        if result == math.inf and key == ("horizon",) and not isinstance(value, Integral):
            return "inf"
        if not math.isfinite(result):
            raise self.mistakes.stop(key, f"a number must be finite, but this is {result}.")
        exact = int(value) if isinstance(value, Integral) and abs(result) < 2**53 else result
        return str(exact) if is_free_text(key) else exact

    def text(self, text: str, key: Key) -> Any:
        self.count(key, text)
        if key[-1:] == ("file",) and is_free_text(key):
            return text
        text = " ".join(plain_spaces(text).split())
        if text[:1] + text[-1:] in ("“”", "‘’", "„“"):
            text = text.strip("“”‘’„ ")
        if is_free_text(key):
            return text
        if len(key) == 3 and key[::2] in (("jumps", "compensated"), ("events", "stop")):
            return _BOOLEANS.get(text.lower(), text)
        if _SIGNED_NUMBER.fullmatch(text) and math.isfinite(value := float(text)) and not underflows(text):
            return int(value) if text.lstrip("-+").isdigit() and abs(value) < 2**53 else value
        return text
