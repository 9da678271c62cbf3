"""A list of moves in YAML or JSON, with the arm that it is for."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mim_ros.config.document import Value, parse_document
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.files.text import FilePath, read_text
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import ArcMove, JointMove, LineMove, Move
from mim_ros.planning.moves.poses import as_pose, rotations
from mim_ros.planning.moves.units import check_unit, check_units
from mim_ros.robot.robot import Robot

_KEYS = ("config", "urdf", "tool_frame", "frame", "start", "moves")
_NUMBERS = ("speed", "blend", "dwell")
_TOOL_NUMBERS = (*_NUMBERS, "angular_speed", "position_tolerance", "orientation_tolerance")
_MOVE_KEYS = {
    "joint": ("joint", "id", *_NUMBERS),
    "line": ("line", "orientation", "rpy", "id", *_TOOL_NUMBERS),
    "arc": ("arc", "via", "orientation", "rpy", "id", *_TOOL_NUMBERS),
}
_MOST_ANGLE = 6.29  # a whole turn, as people round it
_FAR_OUTSIDE = 1.0  # rad or m beyond a position limit
_FURTHEST = 50.0  # metres; the longest rails are shorter


@contextmanager
def _blaming(value: Value) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        raise value.error(str(error)) from None


def _numbers(value: Value, names: Sequence[str]) -> Array:
    numbers = np.array([item.number() for item in value.items()])
    if len(numbers) != len(names) or not np.isfinite(numbers).all():
        raise value.error(f"expected {len(names)} finite numbers here: {', '.join(names)}")
    return numbers


def _position(value: Value, limits: Limits) -> Array:
    """A start may be a little outside the limits, as a measured one can be."""
    position = _numbers(value, limits.names)
    for name, own, least, most in zip(
        limits.names, position, limits.lower[0], limits.upper[0], strict=True
    ):
        if not least - _FAR_OUTSIDE <= own <= most + _FAR_OUTSIDE:
            raise value.error(
                f"{name} is {own:g}, far beyond its limits of {least:g} to {most:g}: is it in "
                "degrees or mm? For degrees, put !degrees before the list or the number"
            )
    return position


def _orientation(entry: Value, fields: dict[str, Value]) -> Array | None:
    if "orientation" in fields and "rpy" in fields:
        raise entry.error("give `orientation` or `rpy`, and not both")
    if given := fields.get("rpy"):
        angles = _numbers(given, ("roll", "pitch", "yaw"))
        with _blaming(given):
            check_unit("an angle of rpy", np.abs(angles).max(), _MOST_ANGLE, "rad", "degrees")
        roll, pitch, yaw = rotations(np.diag(angles))
        return yaw @ pitch @ roll
    if given := fields.get("orientation"):
        quaternion = _numbers(given, "xyzw")
        return as_pose((np.zeros(3), quaternion), f"{given.place}: the orientation")[:3, :3]
    return None


def _point(value: Value, frame: Array) -> Array:
    point = _numbers(value, "xyz")
    with _blaming(value):
        check_unit("a coordinate", np.abs(point).max(), _FURTHEST, "m", "mm")
    return frame[:3] @ [*point, 1.0]


def _move(entry: Value, limits: Limits, frame: Array, tool: Array | None) -> Move:
    """`tool` is the pose before the move, whose orientation it keeps unless it gives one."""
    given = entry.mapping({key for keys in _MOVE_KEYS.values() for key in keys})
    if len(kinds := [kind for kind in _MOVE_KEYS if kind in given]) != 1:
        raise entry.error("a move needs exactly one of `joint`, `line` and `arc`")
    fields = entry.mapping(_MOVE_KEYS[kind := kinds[0]])
    options: dict[str, Any] = {"id": fields["id"].text()} if "id" in fields else {}
    options |= {key: fields[key].number() for key in _TOOL_NUMBERS if key in fields}
    if kind == "joint":
        return JointMove(_position(fields[kind], limits), **options)
    if tool is None:
        raise entry.error(f"`{kind}` needs the robot: give its `urdf` and `tool_frame`")
    pose = tool.copy()
    pose[:3, 3] = _point(fields[kind], frame)
    if (orientation := _orientation(entry, fields)) is not None:
        pose[:3, :3] = frame[:3, :3] @ orientation
    if kind == "line":
        return LineMove(pose, **options)
    if "via" not in fields:
        raise entry.error("an arc needs `via`, a point on it")
    return ArcMove(_point(fields["via"], frame), pose, **options)


class ProgramFile:
    """The file names its arm first, as its moves can only be read for a known one."""

    def __init__(self, path: FilePath) -> None:
        self._folder, root = Path(path).parent, parse_document(read_text(path), str(path))
        self._entries = root.mapping(_KEYS)
        for key in ("start", "moves"):
            if key not in self._entries:
                raise root.error(f"`{key}` is missing")

    def text(self, key: str) -> str:
        given = self._entries.get(key)
        return given.text() if given and not given.is_null else ""

    def file(self, key: str) -> str:
        """Return the path that an entry names, which counts from the program's own folder."""
        return str(self._folder / Path(name).expanduser()) if (name := self.text(key)) else ""

    def start(self, limits: Limits) -> Array:
        return _position(self._entries["start"], limits)

    def moves(self, limits: Limits, robot: Robot | None) -> list[Move]:
        """Return the moves in the root link's frame. `robot` has just the joints of the limits."""
        frame, moves = self._frame(robot), list[Move]()
        tool = robot.pose(self.start(limits)) if robot else np.eye(4)
        for entry in self._entries["moves"].items():
            moves.append(move := _move(entry, limits, frame, tool if robot else None))
            with _blaming(entry):
                check_units(move, limits)
            if not isinstance(move, JointMove):
                tool = move.pose
            elif robot:
                tool = robot.pose(move.position)
        return moves

    def _frame(self, robot: Robot | None) -> Array:
        if not ((name := self.text("frame")) and robot):
            return np.eye(4)
        with _blaming(self._entries["frame"]):
            return robot.fixed_pose(name)
