"""A matrix from a table: square, with or without names, or a list of edges."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
from scipy import sparse

from rtes.errors import InputError
from rtes.files.csv_numbers import is_number, read_numbers
from rtes.files.mistakes import quote
from rtes.files.table_text import read_cells
from rtes.limits import MAX_UNITS

_SOURCES, _TARGETS = ("source", "from", "pre", "src"), ("target", "to", "post", "dst")
Place = Callable[[int, int], str]  # of a row's and a column's cell


class Matrix(NamedTuple):
    entries: Any  # a sparse array, in rows
    names: Sequence[str] | None = None  # of the units
    doubt: str = ""  # about how it was read

    @classmethod
    def checked(cls, values: Any, origin: str, names: Sequence[str] | None = None, doubt: str = "") -> Self:
        rows, columns = values.shape
        if rows != columns or not 0 < rows <= MAX_UNITS:
            remedy = " For a list of edges, add `kind: edges`." * (columns in (2, 3))
            raise InputError(
                f"{origin} has {rows:,} rows of {columns:,} numbers, and a matrix must be square, "
                f"with at most {MAX_UNITS:,} rows.{remedy}"
            )
        entries = sparse.coo_array(values, dtype=float)
        if (wrong := np.flatnonzero(~np.isfinite(entries.data))).size:
            row, column, value = (each[wrong[0]] for each in (entries.row, entries.col, entries.data))
            raise InputError(
                f"{origin}, row {row + 1}, column {column + 1}: this is {value}. Write 0 for no edge."
            )
        in_rows = entries.tocsr()
        in_rows.eliminate_zeros()
        return cls(in_rows, names, doubt)


def from_text(data: bytes, origin: str, is_list: bool, units: int | None) -> Matrix:
    rows, lines, separator = read_cells(data, origin)
    has_header = not any(map(is_number, rows[0])) or _has_numbered_header(rows, is_list)
    if is_list and has_header and _ends(rows[0]) is None and len(rows[0]) == 2 and not is_number(rows[-1][0]):
        has_header = False  # two names, as in every other row
    header, body, lines = (rows[0], rows[1:], lines[1:]) if has_header else (None, rows, lines)
    if not body:
        raise InputError(f"{origin} has no numbers. Is it the right file?")

    def numbers(columns: Sequence[int]) -> Any:
        def place(cell: int) -> str:
            return f"{origin}, line {lines[cell // len(columns)]}, column {columns[cell % len(columns)] + 1}"

        cells = pa.array([row[column] for row in body for column in columns], pa.string())
        return read_numbers(cells, separator, place).reshape(len(body), -1)

    if is_list or (header and _ends(header)):
        source, target, weight = _roles(header, len(body[0]), origin)
        ends = [[row[column] for row in body] for column in (source, target)]
        weights = np.ones(len(body)) if weight is None else numbers([weight])[:, 0]
        return _from_edges(ends, weights, origin, units, lambda row: f"line {lines[row]}")
    first = [row[0] for row in body]
    is_named = not any(map(is_number, first)) and all(first)
    has_names = len(body[0]) == len(body) + 1 and (is_named or header is not None or _counts(first))
    values = numbers(range(has_names, len(body[0])))
    return _named(values, first if has_names else None, header and header[has_names:], origin)


def from_frame(frame: Any, origin: str, is_list: bool, units: int | None) -> Matrix:
    def numbers(part: Any) -> Any:
        try:
            return part.to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise InputError(f"{origin} holds something other than numbers: {error}.") from None

    header = list(map(str, frame.columns))
    if is_list or _ends(header):
        source, target, weight = _roles(header, len(header), origin)
        ends = [list(map(str, frame.iloc[:, column])) for column in (source, target)]
        weights = np.ones(len(frame)) if weight is None else numbers(frame.iloc[:, weight])
        return _from_edges(ends, weights, origin, units, lambda row: f"row {row + 1}")
    return _named(numbers(frame), list(map(str, frame.index)), header, origin)


def _counts(cells: Sequence[str]) -> bool:
    """As pandas and spreadsheets number rows and columns."""
    return any(list(cells) == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _has_numbered_header(rows: list[list[str]], is_list: bool) -> bool:
    if is_list:
        return False
    is_one_too_many = len(rows) == len(rows[0]) + 1 and _counts(rows[0])
    return is_one_too_many or (len(rows) == len(rows[0]) > 1 and _is_corner(rows))


def _is_corner(rows: list[list[str]]) -> bool:
    """Whether the first row and the first column name the same units."""
    return not is_number(rows[0][0]) and sorted(rows[0][1:]) == sorted(row[0] for row in rows[1:])


def _named(values: Any, rows: Sequence[str] | None, columns: Sequence[str] | None, origin: str) -> Matrix:
    rows, columns = (None if names is None or _counts(names) else names for names in (rows, columns))
    for names in (rows, columns):
        if names and len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"{origin}: two units are named {quote(twice)}. Rename one.")
    if rows and columns and len(rows) == len(columns) and list(rows) != list(columns):
        if missing := sorted(set(rows) - set(columns)):
            raise InputError(
                f"{origin}: the row {quote(missing[0])} has no column of that name. Name them alike."
            )
        places = {name: place for place, name in enumerate(columns)}
        values = values[:, [places[name] for name in rows]]
    return Matrix.checked(values, origin, rows or columns)


def _ends(header: Sequence[str]) -> tuple[int, int] | None:
    names = [cell.strip().lower() for cell in header]
    pairs = ((a, b) for a, b in zip(_SOURCES, _TARGETS, strict=True) if a in names and b in names)
    return next(((names.index(a), names.index(b)) for a, b in pairs), None)


def _roles(header: Sequence[str] | None, width: int, origin: str) -> tuple[int, int, int | None]:
    """The columns of the source, the target and the weight. One without a name only numbers the rows."""
    source, target = (header and _ends(header)) or (0, 1)
    others = [c for c in range(width) if c not in (source, target) and (not header or header[c])]
    weights = [c for c in others if header and header[c].strip().lower() == "weight"] or others
    if width < 2 or len(weights) > 1:
        raise InputError(
            f"{origin}: a list of edges has the columns `source`, `target` and perhaps `weight`."
        )
    return source, target, weights[0] if weights else None


def _from_edges(
    ends: list[list[str]], weights: Any, origin: str, units: int | None, place: Callable[[int], str]
) -> Matrix:
    """An edge from the source j to the target i is the entry [i, j]."""
    names, doubt, cells = None, "", [cell for pair in zip(*ends, strict=True) for cell in pair]
    if "" in cells:
        raise InputError(f"{origin}, {place(cells.index('') // 2)}: a unit is missing. Fill it in.")
    try:
        numbers = np.array(cells, float)
    except ValueError:
        if not (names := list(dict.fromkeys(cells))) or any(map(is_number, names)):
            odd = next(at for at, cell in enumerate(cells) if is_number(cell) != is_number(cells[-1]))
            raise InputError(f"{origin}, {place(odd // 2)}: name all units, or number them all.") from None
        order = {name: number for number, name in enumerate(names)}
        numbers, size = np.array([order[cell] for cell in cells]), len(names)
    else:
        is_sound = (numbers == np.round(numbers)) & (numbers >= 0) & (numbers <= (units or MAX_UNITS))
        numbers = numbers - (first := int(numbers.min(initial=1) > 0))
        if not (is_sound := is_sound & (numbers < (units or MAX_UNITS))).all():
            odd = int(np.argmin(is_sound))
            raise InputError(
                f"{origin}, {place(odd // 2)}: there is no unit {quote(cells[odd])}. Check `units`."
            )
        size = units or int(numbers.max(initial=0)) + 1
        if first and numbers.max(initial=0) + 1 < size:
            doubt = f"{origin} has neither a unit 0 nor a unit {size:,}. It is read as counting from 1."
    sources, targets = numbers.astype(np.int64).reshape(-1, 2).T
    _, firsts = np.unique(targets * size + sources, return_index=True)
    if len(firsts) < len(targets):
        again = int(np.setdiff1d(np.arange(len(targets)), firsts)[0])
        raise InputError(
            f"{origin}, {place(again)}: this edge is listed twice. Keep one, with the whole weight."
        )
    return Matrix.checked(sparse.coo_array((weights, (targets, sources)), (size, size)), origin, names, doubt)
