"""A path from a file: a table, or a JointTrajectory as `ros2 topic echo` prints it."""

import re
from typing import NamedTuple

import numpy as np
import yaml

from mim_ros.config.path_table import read_table
from mim_ros.config.text import FilePath, parse_number, read_text
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array

MAX_PATH_BYTES = 32_000_000
_IS_MESSAGE = re.compile(
    r"""^\s*[{-]?\s*["']?(points|joint_names|header)["']?\s*:|["']points["']\s*:""", re.M
)
_MOST_LEVELS = 20


class PathFile(NamedTuple):
    joints: list[str] | None
    positions: Array
    times: Array | None = None
    velocities: Array | None = None


def _document(text: str, file: str) -> object:
    loader, depth = getattr(yaml, "CBaseLoader", yaml.BaseLoader), 0  # every value stays text
    text = text.replace("\u00a0", " ").replace("\t", " ")
    try:
        for event in yaml.parse(text, Loader=loader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
                event, yaml.CollectionEndEvent
            )
            if depth > _MOST_LEVELS:
                raise InvalidInputError(f"{file}: nested over {_MOST_LEVELS} levels deep")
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


def _read_message(text: str, file: str) -> PathFile:
    message = _document(text, file)
    for wrapper in ("trajectory", "joint_trajectory"):
        message = message.get(wrapper, message) if isinstance(message, dict) else message
    points = message.get("points") if isinstance(message, dict) else None
    if not isinstance(message, dict) or not isinstance(points, list) or not points:
        raise InvalidInputError(f"{file}: expected a JointTrajectory, with `points`")
    if "..." in points:
        raise InvalidInputError(f"{file}: ros2 topic echo cut the points short; use --full-length")
    positions, velocities, times = [], [], []
    for index, point in enumerate(points):
        place = f"{file}: point {index}"
        if not isinstance(point, dict) or "positions" not in point:
            raise InvalidInputError(f"{place} has no `positions`")
        positions.append(_row(point["positions"], place))
        velocities.append(_row(point.get("velocities") or [], place))
        times.append(_seconds(point.get("time_from_start", "0"), place))
        if len(positions[-1]) != len(positions[0]) or len(velocities[-1]) not in (
            0,
            len(positions[0]),
        ):
            raise InvalidInputError(
                f"{place} does not have {len(positions[0])} values, as the first"
            )
    names = [str(name).strip() for name in message.get("joint_names") or []] or None
    moving = all(velocities) and any(times)
    return PathFile(
        names, np.array(positions), np.array(times), np.array(velocities) if moving else None
    )


def read_path(path: FilePath) -> PathFile:
    text = read_text(path, MAX_PATH_BYTES)
    if _IS_MESSAGE.search(text):
        return _read_message(text, str(path))
    return PathFile(*read_table(text, str(path)))
