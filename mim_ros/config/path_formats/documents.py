"""A path in YAML or JSON: a JointTrajectory inside any message, or a list of points."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import yaml

from mim_ros.config.document import check_size
from mim_ros.config.path_formats.columns import Choice, PathFile, Table, path_from_table
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.files.text import parse_number

_POSITION_KEYS = ("positions", "position", "joint_positions", "joints", "q")
_OTHER_KEYS = {"velocities": "velocity", "velocity": "velocity"}
_MOST_LEVELS = 20
_MOST_VALUES = 5_000_000  # with aliases expanded
# `ros2 action send_goal` indents the first line of its echo, and reports around it.
_SENT_GOAL = re.compile(
    r"^Sending goal:\s+(.*?)(?:^Goal (?:accepted|was rejected)|\Z)", re.M | re.S
)


def _document(text: str, file: str) -> Any:
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # every value stays text
    text = text.replace("\u00a0", " ").replace("\t", " ")
    if sent := _SENT_GOAL.search(text):
        text = sent[1]
    try:
        check_size(text, file, _MOST_VALUES, _MOST_LEVELS)
        documents = [document for document in yaml.load_all(text, Loader=loader) if document]
    except yaml.YAMLError as error:
        raise InvalidInputError(
            f"{file}: not valid YAML or JSON: {' '.join(str(error).split())}"
        ) from None
    if len(documents) != 1:
        raise InvalidInputError(f"{file}: holds {len(documents)} messages; keep one (echo --once)")
    return documents[0]


def _row(values: object, place: str) -> list[float]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise InvalidInputError(f"{place}: expected a list of numbers")
    return [parse_number(value, place) for value in values]


def _seconds(value: object, place: str) -> float:
    if not isinstance(value, dict):
        return _row([value], place)[0]
    if not value.keys() <= {"sec", "nanosec", "secs", "nsecs"}:
        raise InvalidInputError(f"{place}: time_from_start takes sec and nanosec")
    whole, nano = (
        value.get("sec", value.get("secs", "0")),
        value.get("nanosec", value.get("nsecs", "0")),
    )
    return float(np.dot(_row([whole, nano], place), [1, 1e-9]))


def _cells(point: Any, names: list[str], place: str) -> Iterator[tuple[str, Any]]:
    """Yield the values of a point by the titles that they would have in a table."""
    if isinstance(point, list):
        point = {"positions": point}
    if not isinstance(point, dict):
        raise InvalidInputError(f"{place} is neither a list of numbers nor has `positions`")
    for key, value in point.items():
        derivative = "position" if key in _POSITION_KEYS else _OTHER_KEYS.get(key)
        if key == "time_from_start":
            yield key, str(_seconds(value, place))
        elif isinstance(value, dict):
            yield from value.items() if derivative == "position" else ()
        elif not isinstance(value, list):
            yield key, value
        elif not (derivative and value):
            yield from ((f"{key}_{index}", item) for index, item in enumerate(value) if not names)
        elif len(value) != len(names or value):
            raise InvalidInputError(f"{place} has {len(value)} {key} for {len(names)} joints")
        else:
            joints = names or [f"positions_{index}" for index in range(len(value))]
            prefix = "" if derivative == "position" else f"{derivative}/"
            yield from zip((prefix + joint for joint in joints), value, strict=True)


def _table(points: list[Any], names: list[str], file: str) -> Table:
    """Return rows of numbers, or records such as `{"t": 0, "q": [1, 2]}`, as a table."""
    if len(set(names)) < len(names):
        raise InvalidInputError(f"{file}: the joint {max(names, key=names.count)!r} is there twice")
    records = [dict(_cells(p, names, f"{file}: point {index}")) for index, p in enumerate(points)]
    # Velocities count only if every point has them. A point with no time is at zero, as in ROS.
    titles = [
        title
        for title in dict.fromkeys(title for record in records for title in record)
        if not title.startswith("velocity/") or all(title in record for record in records)
    ]

    def read(columns: list[int]) -> Array:
        rows = []
        for index, record in enumerate(records):
            record, place = {"time_from_start": "0"} | record, f"{file}: point {index}"
            for missing in (titles[column] for column in columns if titles[column] not in record):
                raise InvalidInputError(f"{place} has no value for {missing}")
            rows.append(_row([record[titles[column]] for column in columns], place))
        return np.array(rows)

    return Table(titles, len(titles), read)


def _holders_of_points(value: Any) -> Iterator[dict[str, Any]]:
    """Yield each part that has points, however deep a goal or a DisplayTrajectory nests it."""
    if isinstance(value, dict) and isinstance(value.get("points"), list):
        yield from [value] if value["points"] else []
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _holders_of_points(inner)


def _part(holder: dict[str, Any], joints: Sequence[str], choice: Choice, file: str) -> PathFile:
    points, listed = holder["points"], holder.get("joint_names") or holder.get("joints") or []
    if not isinstance(listed, list):
        raise InvalidInputError(f"{file}: `joint_names` must be a list")
    if "..." in points:
        raise InvalidInputError(f"{file}: ros2 topic echo cut the points short; use --full-length")
    if isinstance(points[0], dict) and "transforms" in points[0]:
        raise InvalidInputError(f"{file}: multi-DOF trajectories are not supported")
    names = [str(name).strip() for name in listed]
    path = path_from_table(_table(points, names, file), choice, joints, file)
    is_timed = path.times is not None and path.times.any()
    return path if is_timed else path._replace(velocities=None)


def _joined(parts: list[PathFile], file: str) -> PathFile:
    """Return trajectories one after the other. A joint that one of them leaves out stays still."""
    firsts: dict[str, float] = {}
    for part in parts:
        if part.joints is None:
            raise InvalidInputError(f"{file}: has {len(parts)} paths, and no names of joints")
        firsts = dict(zip(part.joints, part.positions[0], strict=True)) | firsts
    names, held, end = list(firsts), np.array(list(firsts.values())), 0.0
    rows, speeds, times = [], [], []
    for part in parts:
        columns = [names.index(name) for name in part.joints or ()]
        rows.append(np.tile(held, (len(part.positions), 1)))
        speeds.append(np.zeros_like(rows[-1]))
        rows[-1][:, columns] = part.positions
        speeds[-1][:, columns] = np.nan if part.velocities is None else part.velocities
        times.append(end + (np.zeros(len(part.positions)) if part.times is None else part.times))
        held, end = rows[-1][-1], times[-1][-1]
    velocities = np.vstack(speeds)
    moving = not np.isnan(velocities).any()
    return PathFile(names, np.vstack(rows), np.concatenate(times), velocities if moving else None)


def read_document(text: str, file: str, joints: Sequence[str], choice: Choice) -> PathFile:
    document = _document(text, file)
    holders = list(_holders_of_points(document))
    if not holders and isinstance(document, list):
        holders = [{"points": document}]
    if not holders:
        raise InvalidInputError(f"{file}: expected a JointTrajectory with `points`, or a list")
    parts = [_part(holder, joints, choice, file) for holder in holders]
    return parts[0] if len(parts) == 1 else _joined(parts, file)
