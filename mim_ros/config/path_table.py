"""A path from a CSV table, as people and spreadsheets save one."""

import csv
import re

import numpy as np

from mim_ros.config.text import parse_number
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import DERIVATIVES, Array

_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.I)
_COMMENT = re.compile(r"#(?!(N/A|NV|[A-Z/0]+[!?])$)")  # but not a spreadsheet's error, as #DIV/0!
_UNIT = re.compile(r"\s*[(\[]\s*([^)\]]*?)\s*[)\]]$")
_TIME_NAMES = ("time", "t", "time_from_start", "seconds", "timestamp", "stamp")
_UNITS = {"": 1.0, "s": 1.0, "sec": 1.0, "ms": 1e-3, "rad": 1.0, "m": 1.0}
_DEGREES = ("deg", "degrees", "°")  # converted by --degrees alone, so that it never happens twice
_EPOCH = 1e6  # seconds: times that begin later than this are a clock's, and count from the first

Row = tuple[int, list[str]]  # with its line


def _split(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == " ":
        cells = [line.split() for line in lines]
    else:
        cells = [
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            for line in lines
        ]
    rows = [(index + 1, [cell.strip() for cell in row]) for index, row in enumerate(cells)]
    for _, row in rows:
        while row and not row[-1]:
            row.pop()
    return [(line, row) for line, row in rows if row]


def _is_numeric(row: list[str]) -> bool:
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in row) > sum(map(bool, row))


def _delimiter(lines: list[str]) -> str:
    """A comma may be a decimal sign, so it separates only where nothing else does."""
    data = [line for line in lines if _NUMBER.match(line.lstrip("\"' \t;,|"))][-50:]
    for mark in ";\t|":
        if data and all(mark in line for line in data):
            return mark
    spaced = all(re.search(r"[^,\s]\s+[^,\s]", line.strip()) for line in data)
    return " " if data and spaced else ","


def _values(rows: list[Row], width: int, file: str) -> Array:
    cells = [cell for _, row in rows for cell in row]
    has_commas, has_points = (any(mark in cell for cell in cells) for mark in ",.")
    values = np.empty((len(rows), width))
    for index, (line, row) in enumerate(rows):
        if len(row) != width:
            raise InvalidInputError(
                f"{file}:{line}: has {len(row)} values, where the table has {width}"
            )
        if has_commas and not has_points:
            row = [cell.replace(",", ".") for cell in row]
        values[index] = [parse_number(cell, f"{file}:{line}") for cell in row]
    return values


def read_table(text: str, file: str) -> tuple[list[str] | None, Array, Array | None, Array | None]:
    """Return the joints' names if it has a header, and positions, times and velocities."""
    lines = text.replace("\u00a0", " ").split("\n")
    lines = ["" if line.lower().startswith("sep=") else line for line in lines]
    try:
        rows = _split(lines, _delimiter(lines))
    except csv.Error as error:
        raise InvalidInputError(f"{file}: not a table: {error}") from None
    first = next(
        (i for i, (_, row) in enumerate(rows) if _is_numeric(row) and len(row) >= len(rows[-1][1])),
        None,
    )
    if first is None:
        raise InvalidInputError(f"{file}: no rows of numbers found")
    data = [(line, row) for line, row in rows[first:] if not _COMMENT.match(row[0])]
    above = [row for _, row in rows[:first] if len(row) > 1 or len(data[0][1]) == 1]
    if any(map(_is_numeric, above)):  # a short first row is no title
        data = [*((line, row) for line, row in rows[:first] if _is_numeric(row)), *data]
    headers = [row for row in above if not _is_numeric(row)]
    values = _values(data, len(headers[-1]) if headers else len(data[0][1]), file)
    if not headers:
        return None, values, None, None
    columns: dict[str, dict[str, Array]] = {"time": {}, "position": {}, "velocity": {}}
    for title, column in zip(headers[-1], values.T, strict=True):
        unit = match[1].lower() if (match := _UNIT.search(title)) else ""
        if unit not in (*_UNITS, *_DEGREES):
            raise InvalidInputError(
                f"{file}: column {title[:60]!r}: unknown unit; use s, ms, rad or m"
            )
        name = _UNIT.sub("", title).lstrip("# ")
        kind, _, rest = name.partition("/")
        kind, name = (kind, rest) if kind in DERIVATIVES and rest else ("position", name)
        kind = "time" if name.lower() in _TIME_NAMES else kind
        if name in columns.get(kind, ()):
            raise InvalidInputError(f"{file}: the column {title[:60]!r} is there twice")
        if name and kind in columns:  # a column with no name is a spreadsheet's row numbers
            columns[kind][name] = column * _UNITS.get(unit, 1.0)
    times = next(iter(columns["time"].values()), None)
    names, velocities = list(columns["position"]), None
    if times is not None and columns["velocity"].keys() == columns["position"].keys():
        velocities = np.transpose([columns["velocity"][name] for name in names])
    times = times - times[0] if times is not None and times[0] > _EPOCH else times
    return names, np.transpose(list(columns["position"].values())), times, velocities
