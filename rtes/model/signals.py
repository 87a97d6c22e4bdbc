"""Finding a recorded signal's file, and checking that it covers the horizon."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtes.errors import InputError, nearest, require_working_folder
from rtes.expressions.entry import Entry
from rtes.files.given_table import GivenTable
from rtes.files.instants import DATE_ORDERS, Instants
from rtes.files.mistakes import quote
from rtes.files.signal_rows import Columns, read_rows
from rtes.model import calendar
from rtes.model.equation import Model, Signal

_ROUNDING = 1e-9  # of the span: times summed from small steps may fall this far short of it
_SOURCE_KEYS = ("file", "time", "value", *calendar.KEYS)
_READERS: dict[str, Callable[[Entry], str | None]] = {
    "unit": calendar.read_unit,
    "date_order": lambda entry: entry.choice(DATE_ORDERS),
}


class _Rows(NamedTuple):
    times: np.ndarray  # the model's
    values: np.ndarray
    place: Callable[[int], str]
    were_dates: bool = False


@dataclass(frozen=True)
class SignalFiles:
    folder: Path  # the model file's
    loaded: Model | None = None  # a model whose data serve again, where their source is the same
    first_dates: dict[str, tuple[int, int]] = field(default_factory=dict)  # of signals without an origin
    doubts: list[str] = field(default_factory=list)  # of how a table was read

    def warnings(self) -> list[str]:
        if len(set(self.first_dates.values())) < 2:
            return self.doubts
        return [
            *self.doubts,
            f"The signals {', '.join(self.first_dates)} begin at different moments, and each is read as if "
            "it began at t = 0. To keep them in step, give them the same `origin`.",
        ]

    def read(self, entry: Entry, start: float, horizon: float | None) -> Signal | None:
        fields = entry.fields(["file"], ["time", "value", "interpolation", *calendar.KEYS])
        name = str(entry.key[-1])
        mode = fields["interpolation"].choice(["previous", "linear"]) if "interpolation" in fields else None
        read = {key: _READERS.get(key, Entry.text)(fields[key]) for key in _SOURCE_KEYS if key in fields}
        given = {key: text for key, text in read.items() if text is not None}
        if "file" not in given or len(given) < len(read):
            return None
        file = given["file"]
        try:
            table = self._loaded(name, entry) or self._rows(name, given, fields["file"])
            _check_rows(table, file)
            times = (
                table.times
                if horizon is None or horizon == np.inf
                else _covering(table.times, start, horizon, file)
            )
        except InputError as error:
            problem = str(error)
        else:
            return Signal(times, table.values, "linear" if mode == "linear" else "previous")
        entry.fail(problem)
        return None

    def _rows(self, name: str, given: dict[str, str], file_entry: Entry) -> _Rows:
        file, dating = given["file"], {key: given[key] for key in calendar.KEYS if key in given}
        wanted = Columns(
            time=given.get("time", "t"),
            value=given.get("value", name),
            names_time="time" in given,
            names_value="value" in given,
            expects_dates="unit" in given,
            date_order=given.get("date_order"),
        )
        if isinstance(file, GivenTable):
            from rtes.files.frame_rows import read_frame

            rows = read_frame(file.table, wanted)
        else:
            rows = read_rows(self._find(file, file_entry), wanted)
        self.doubts.extend(f"signals.{name}: {warning}" for warning in rows.warnings)
        if isinstance(rows.times, Instants) and "origin" not in given:
            self.first_dates[name] = rows.times.seconds[0], rows.times.nanoseconds[0]
        return _Rows(calendar.model_times(rows.times, dating, file), rows.values, rows.place, bool(dating))

    def _loaded(self, name: str, entry: Entry) -> _Rows | None:
        if self.loaded is None or name not in self.loaded.signals:
            return None
        before, signal = self.loaded.document["signals"][name], self.loaded.signals[name]
        if any(before.get(key) != entry.value.get(key) for key in _SOURCE_KEYS):
            return None
        return _Rows(signal.times, signal.values, lambda row: f"row {row + 1}")

    def _find(self, file: str, entry: Entry) -> Path:
        """A path in a file starts at that file. One in an override may also start where it was typed."""
        overridden = entry.mistakes.is_overridden(entry.key)
        folders = [self.folder, Path()] if overridden else [self.folder]
        for written in (os.path.expanduser(file) if overridden else file, file.replace("\\", "/")):
            paths = [folder / written for folder in folders if os.path.isfile(folder / written)]
            if len(paths) > 1 and not paths[0].samefile(paths[1]):
                raise InputError(f"{quote(file)} could be {paths[0]} or ./{paths[1]}. Give its full path.")
            if paths:
                return paths[0]
        path = self.folder / file
        require_working_folder(path)
        if os.path.exists(path):
            raise InputError(f"{quote(path, 300)} is not an ordinary file. Name a CSV or Parquet file.")
        try:
            match = nearest(path.name[:300], os.listdir(path.parent))
        except (OSError, ValueError):
            match = None
        remedy = f"Did you mean {quote(match)}?" if match else "The path starts at the model file's folder."
        raise InputError(f"there is no file {quote(path, 300)}. {remedy}")


def _check_rows(table: _Rows, file: str) -> None:
    if not len(table.times):
        raise InputError(f"{quote(file, 300)} has no rows below its header. Give one for each time.")
    if len(rows := np.flatnonzero(~(np.isfinite(table.times) & np.isfinite(table.values)))):
        raise InputError(f"{table.place(rows[0])} has a missing or infinite number. Mend or delete the row.")
    if len(rows := np.flatnonzero(table.times[1:] <= table.times[:-1])):
        if table.were_dates:
            raise InputError(
                f"{table.place(rows[0] + 1)}: this time is not later than the one before. Sort the rows, and "
                "give each time once. Times that pass midnight need their dates, and a clock that is set "
                "back needs its zone, as in 2020-10-25 02:30+01:00."
            )
        before, after = table.times[rows[0] : rows[0] + 2]
        raise InputError(
            f"{table.place(rows[0] + 1)}: time {after:.15g} follows {before:.15g}. "
            "Times must increase: sort the rows, and give each time once."
        )


def _covering(times: np.ndarray, start: float, horizon: float, file: str) -> np.ndarray:
    slack = (horizon - start) * _ROUNDING
    if times[0] > start + slack:
        raise InputError(
            f"the signal in {quote(file, 300)} starts at {times[0]:.15g}, after the model's start at "
            f"{start:.15g}. Shift its times, add a row for time {start:.15g}, or set the model's `start`."
        )
    if times[-1] < horizon - slack:
        raise InputError(
            f"the signal in {quote(file, 300)} ends at {times[-1]:.15g}, before the horizon {horizon:.15g}. "
            "Add a row at the horizon, or shorten the horizon."
        )
    times = times.copy()
    times[0], times[-1] = min(times[0], start), max(times[-1], horizon)
    return times
