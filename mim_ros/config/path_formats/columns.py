"""Which columns of a table hold the time, the positions and the velocities."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mim_ros.config.document import describe_unknown
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import DERIVATIVES, Array

TIME_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_TIME_NAME = re.compile(
    r"(?:time|t|time_from_start|seconds|timestamp|stamp)(?:_(s|sec|ms|us|ns))?", re.I
)
_UNIT = re.compile(r"\s*[(\[]\s*(?!\d+[)\]])([^)\]]*?)\s*[)\]]$")  # but not an index, as in q[0]
_DEGREE = np.pi / 180
POSITION_UNITS = {"rad": 1.0, "m": 1.0, "mm": 1e-3} | dict.fromkeys(
    ("deg", "degrees", "°"), _DEGREE
)
# Numbered columns that need no flag. The first two are a UR's, as its RTDE interface logs them.
_USUAL_FAMILIES = ("actual_q", "target_q", "positions", "position", "q")
_LATEST_SECOND = 1e11  # of any calendar clock; a larger stamp is in a finer unit


class PathFile(NamedTuple):
    joints: list[str] | None  # None if the columns are simply in the robot's order
    positions: Array
    times: Array | None = None
    velocities: Array | None = None
    titles: Sequence[str] = ()  # of the positions' columns, where those are not the joints' names


class Choice(NamedTuple):
    """The columns that the user asks for, and their units."""

    positions: Sequence[str] = ()  # each a title, a number from 1, or the stem of numbered titles
    time: str | None = None
    time_unit: str | None = None
    degrees: bool = False  # in the columns whose titles give no unit


class Table(NamedTuple):
    titles: list[str] | None
    width: int
    read: Callable[[list[int]], Array]  # returns these columns; the others need not be numbers


def _name_and_unit(title: str) -> tuple[str, str]:
    unit = match[1].lower() if (match := _UNIT.search(title)) else ""
    return _UNIT.sub("", title).lstrip("# "), unit


def _family(stem: str, names: list[str]) -> list[int]:
    """Return the columns `stem_0`, `stem_1` and so on, in the order of their numbers."""
    pattern = re.compile(rf"{re.escape(stem.replace(' ', '_'))}[_.\[]?(\d{{1,6}})\]?", re.I)
    matches = [
        (pattern.fullmatch(name.replace(" ", "_")), index) for index, name in enumerate(names)
    ]
    numbered = sorted((int(match[1]), index) for match, index in matches if match)
    return [index for _, index in numbered]


def _find(wanted: str, names: list[str], file: str) -> list[int]:
    name = _name_and_unit(wanted.strip())[0]
    found = [index for index, other in enumerate(names) if name and other.lower() == name.lower()]
    if len(found) > 1:
        raise InvalidInputError(f"{file}: the column {name[:60]!r} is there twice")
    if not found and name.isdecimal():
        if len(name) > 6 or not 1 <= int(name) <= len(names):
            raise InvalidInputError(f"{file}: has the columns 1 to {len(names)}, not {name[:60]}")
        return [int(name) - 1]
    if found := found or _family(name, names):
        return found
    if not any(names):
        raise InvalidInputError(f"{file}: has no header, so choose columns by number, from 1")
    raise InvalidInputError(f"{file}: {describe_unknown('column', name, names[:200])}")


def _time_column(names: list[str], choice: Choice, file: str) -> int | None:
    if choice.time:
        return _find(choice.time, names, file)[0]
    return next((index for index, name in enumerate(names) if _TIME_NAME.fullmatch(name)), None)


def _derivative_and_joint(name: str) -> tuple[str, str]:
    """Split a title such as `velocity/elbow`, as our own tables have them."""
    kind, _, joint = name.partition("/")
    return (kind, joint) if kind in DERIVATIVES and joint else ("position", name)


def _position_columns(
    names: list[str], time: int | None, choice: Choice, joints: Sequence[str], file: str
) -> tuple[list[int], bool]:
    """Return the columns, and whether their titles must be the joints' names."""
    known = {joint.casefold() for joint in joints}
    is_joint = [_derivative_and_joint(name)[1].casefold() in known for name in names]
    if choice.positions:
        columns = [index for wanted in choice.positions for index in _find(wanted, names, file)]
        if len({*columns, time}) <= len(columns):
            raise InvalidInputError(f"{file}: a column is chosen twice, or is the time")
        return columns, any(is_joint[index] for index in columns)
    if not any(names):
        return [index for index in range(len(names)) if index != time], False
    if not any(is_joint):
        for stem in _USUAL_FAMILIES:
            if columns := _family(stem, names):
                return columns, False
    return [
        index
        for index, name in enumerate(names)
        # A column with no name holds a spreadsheet's row numbers.
        if name and index != time and not _TIME_NAME.fullmatch(name)
        if _derivative_and_joint(name)[0] == "position"
    ], True


def _seconds(times: Array, name: str, unit: str, choice: Choice, file: str) -> Array:
    suffix = match[1] if (match := _TIME_NAME.fullmatch(name)) else None
    unit = choice.time_unit or unit or (suffix or "").lower()
    if unit and unit not in TIME_UNITS:
        raise InvalidInputError(f"{file}: column {name[:60]!r}: unknown unit; use s, ms, us or ns")
    if not unit and _LATEST_SECOND < abs(times[0]) < np.inf:
        raise InvalidInputError(
            f"{file}: the first time, {times[0]:.0f}, is not in seconds; pass --time-unit"
        )
    return times * TIME_UNITS[unit or "s"]


def _scale(name: str, unit: str, unstated: float, file: str) -> float:
    if unit and unit not in POSITION_UNITS:
        raise InvalidInputError(
            f"{file}: column {name[:60]!r}: unknown unit; use rad, deg, m or mm"
        )
    return POSITION_UNITS.get(unit, unstated)


def path_from_table(table: Table, choice: Choice, joints: Sequence[str], file: str) -> PathFile:
    """`joints` are all that the robot has; they tell its columns from others."""
    parts = [_name_and_unit(title) for title in table.titles or [""] * table.width]
    names, units = [name for name, _ in parts], [unit for _, unit in parts]
    time = _time_column(names, choice, file)
    columns, is_named = _position_columns(names, time, choice, joints, file)
    if not columns:
        raise InvalidInputError(f"{file}: has no column of positions")
    titles = [_derivative_and_joint(names[index])[1] or f"column {index + 1}" for index in columns]
    if is_named:
        _check_joint_names(titles, joints, file)
    unstated = _DEGREE if choice.degrees else 1.0
    scales = [_scale(names[index], units[index], unstated, file) for index in columns]
    speeds = [names.index(name) for title in titles if (name := f"velocity/{title}") in names]
    speeds = speeds if time is not None and len(speeds) == len(columns) else []
    values = table.read([*columns, *speeds, *([] if time is None else [time])])
    speed_scales = [
        _scale(names[index], units[index].removesuffix("/s"), scale, file)
        for index, scale in zip(speeds, scales, strict=False)
    ]
    return PathFile(
        titles if is_named else None,
        values[:, : len(columns)] * scales,
        None if time is None else _seconds(values[:, -1], names[time], units[time], choice, file),
        values[:, len(columns) : -1] * speed_scales if speeds else None,
        () if is_named or not (table.titles or choice.positions) else titles,
    )


def _check_joint_names(names: Sequence[str], joints: Sequence[str], file: str) -> None:
    """Refuse a name that is no joint's, whatever its letters' case, or that is there twice."""
    known, seen = {joint.casefold() for joint in joints}, set()
    for name in names:
        if known and name.casefold() not in known:
            unknown = describe_unknown("joint", name, joints)
            raise InvalidInputError(f"{file}: {unknown} (--columns chooses the joints' columns)")
        if (key := name if name in joints else name.casefold()) in seen:
            raise InvalidInputError(f"{file}: the joint {name[:60]!r} is there twice")
        seen.add(key)
