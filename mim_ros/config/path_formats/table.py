"""A CSV table or a log, as people, spreadsheets and robots save one."""

import csv
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice, zip_longest

import numpy as np

from mim_ros.config.path_formats.columns import POSITION_UNITS, TIME_UNITS, Table
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.files.text import parse_number

_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.I)
_COMMENT = re.compile(r"#(?!(N/A|NV|[A-Z/0]+[!?])$)")  # but not a spreadsheet's error, as #DIV/0!
_UNITS = (*TIME_UNITS, *POSITION_UNITS, "rad/s", "m/s", "deg/s", "A", "Nm")
_SAMPLED_LINES = 50  # from the end, which show the delimiter

Line = tuple[int, str]  # with its number


def _cells(line: Line, delimiter: str, file: str) -> list[str]:
    if delimiter == " ":
        return line[1].split()
    try:
        return next(csv.reader([line[1]], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise InvalidInputError(f"{file}:{line[0]}: not a table: {error}") from None


def _trimmed(cells: list[str]) -> list[str]:
    """Drop the empty cells with which a spreadsheet pads a row."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _rows(lines: Iterable[Line], delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    for line in lines:
        if row := _trimmed(_cells(line, delimiter, file)):
            yield line[0], [cell.strip() for cell in row]


def _is_data(row: list[str], last: list[str]) -> bool:
    """Tell a row of values, even a damaged one, from a header or a title."""
    numbers = [bool(_NUMBER.fullmatch(cell)) for cell in row]
    if 2 * sum(numbers) > sum(map(bool, row)):
        return True
    # A log may have more texts than numbers. No title has a fraction just where its rows do.
    return len(row) == len(last) and any(
        is_number and "." in cell and _NUMBER.fullmatch(other)
        for is_number, cell, other in zip(numbers, row, last, strict=True)
    )


def _with_units(header: list[str] | None, row: list[str]) -> list[str]:
    """Return the next row as the header, unless it gives the units of the one before."""
    units = [cell.strip("()[] -") for cell in row]
    if header is None or len(row) > len(header) or not set(units) <= {"", *_UNITS}:
        return row
    pairs = zip_longest(header, units)
    return [f"{title} [{unit}]" if unit else title for title, unit in pairs]


def _delimiter(lines: list[Line]) -> str:
    """A comma may be a decimal sign, so it separates only where nothing else does."""
    numeric = (text for _, text in reversed(lines) if _NUMBER.match(text.lstrip("\"' \t;,|")))
    data = list(islice(numeric, _SAMPLED_LINES))
    for mark in ";\t|":
        if data and all(mark in line for line in data):
            return mark
    spaced = all(re.search(r"[^,\s]\s+[^,\s]", line.strip()) for line in data)
    # Blanks may also stand inside a text or a date, between commas that are no decimal signs.
    spaced = spaced and not all(re.search(r",[-+]?\d*\.\d", line) for line in data)
    return " " if data and spaced else ","


def _read_columns(
    lines: list[Line], delimiter: str, width: int, file: str, columns: list[int]
) -> Array:
    rows = []
    for line in lines:
        cells = _cells(line, delimiter, file)
        if not (filled := _trimmed(cells)) or _COMMENT.match(filled[0].strip()):
            continue
        if not len(filled) <= width <= len(cells):
            raise InvalidInputError(
                f"{file}:{line[0]}: has {len(filled)} values, where the table has {width}"
            )
        rows.append((line[0], [cells[column] for column in columns]))
    decimal_sign = "." if any("." in cell for _, row in rows for cell in row) else ","
    return np.array(
        [
            [parse_number(cell.replace(decimal_sign, "."), f"{file}:{number}") for cell in row]
            for number, row in rows
        ]
    )


def read_table(text: str, file: str) -> Table:
    """Find the header and the rows. Only the columns that are asked for are kept in memory."""
    lines = [
        (index + 1, line)
        for index, line in enumerate(text.replace("\u00a0", " ").split("\n"))
        if line[:4].lower() != "sep=" and not line.startswith("```")
    ]
    delimiter = _delimiter(lines)
    from_the_end = (row for _, row in _rows(reversed(lines), delimiter, file))
    last = next((row for row in from_the_end if not _COMMENT.match(row[0])), [])
    header: list[str] | None = None
    for number, row in _rows(lines, delimiter, file):
        is_title = len(row) == 1 and len(last) > 1
        if _is_data(row, last) and not is_title and not _COMMENT.match(row[0]):
            width = len(header or row)
            data = [line for line in lines if line[0] >= number]
            return Table(header, width, partial(_read_columns, data, delimiter, width, file))
        if not is_title:
            header = _with_units(header, row)
    raise InvalidInputError(f"{file}: no rows of numbers found")
