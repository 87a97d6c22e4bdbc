"""The cells of a text table, however they are parted."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from rtes.errors import InputError
from rtes.files.csv_numbers import is_number
from rtes.files.decoding import decode

_REMARK = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]))")  # and not a spreadsheet's #DIV/0!


class Cells(NamedTuple):
    rows: list[list[str]]  # all of one length
    lines: list[int]  # the number of each in the file
    separator: str


def read_cells(data: bytes, origin: Path | str) -> Cells:
    """Without remarks, empty lines, and a title above the table."""
    every = list(enumerate(decode(data, str(origin))[0].split("\n"), 1))
    lines = [(n, line) for n, line in every if line.strip(' ,;\t|"') and not _REMARK.match(line)]
    if not lines:
        raise InputError(f"{origin} has no numbers. Is it the right file?")
    separator = _separator([line for _, line in lines[-3:]])
    try:
        rows = [(n, _split(line, separator)) for n, line in lines]
    except csv.Error as error:
        raise InputError(f"{origin} can't be read as a table: {error}.") from None
    while len(rows) > 1 and _is_title(rows[0][1], rows[-1][1]):
        del rows[0]
    width = max(_used(cells) for _, cells in rows)
    if len(rows) > 1 and _used(rows[0][1]) == width - 1 and not any(map(_is_value, (c[0] for _, c in rows))):
        rows[0] = rows[0][0], ["", *rows[0][1]]  # as R writes it: no cell above the names of the rows
    for number, cells in rows:
        if len(cells) < width:
            raise InputError(
                f"{origin}, line {number}: it has {len(cells)} cells, and others have {width}. Fill it up."
            )
    return Cells([cells[:width] for _, cells in rows], [number for number, _ in rows], separator)


def _is_value(cell: str) -> bool:
    return is_number(cell) or not cell


def _used(cells: list[str]) -> int:
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell), 0)


def _is_title(first: list[str], last: list[str]) -> bool:
    return (_used(first) == 1 < _used(last) - 1 and not is_number(first[0])) or first[0].startswith("sep=")


def _split(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _separator(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines]
    for separator in "\t;|":
        if all(separator in line for line in bare):
            return separator
    has_decimal_commas = all(re.search(r"\d \s*[-+\d]", line) for line in bare) and "." not in "".join(bare)
    return "," if any("," in line for line in bare) and not has_decimal_commas else " "
