"""A list of moves in YAML or JSON, with the arm that it is for."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mim_ros.config.document import Value, parse_document
from mim_ros.config.text import FilePath, read_text
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.planning.moves.kinds import ArcMove, JointMove, LineMove, Move
from mim_ros.planning.moves.poses import as_pose, rotations
from mim_ros.robot.robot import Robot

_KEYS = ("config", "urdf", "tool_frame", "frame", "start", "moves")
_NUMBERS = ("speed", "blend", "dwell")
_TOOL_NUMBERS = (*_NUMBERS, "angular_speed", "position_tolerance", "orientation_tolerance")
_MOVE_KEYS = {
    "joint": ("joint", "id", *_NUMBERS),
    "line": ("line", "orientation", "rpy", "id", *_TOOL_NUMBERS),
    "arc": ("arc", "via", "orientation", "rpy", "id", *_TOOL_NUMBERS),
}


def _numbers(value: Value, names: Sequence[str]) -> Array:
    numbers = np.array([item.number() for item in value.items()])
    if len(numbers) != len(names) or not np.isfinite(numbers).all():
        raise value.error(f"expected {len(names)} finite numbers here: {', '.join(names)}")
    return numbers


def _orientation(entry: Value, fields: dict[str, Value]) -> Array | None:
    if "orientation" in fields and "rpy" in fields:
        raise entry.error("give `orientation` or `rpy`, and not both")
    if given := fields.get("rpy"):
        roll, pitch, yaw = rotations(np.diag(_numbers(given, ("roll", "pitch", "yaw"))))
        return yaw @ pitch @ roll
    if given := fields.get("orientation"):
        quaternion = _numbers(given, "xyzw")
        return as_pose((np.zeros(3), quaternion), f"{given.place}: the orientation")[:3, :3]
    return None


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

    def start(self, joints: Sequence[str]) -> Array:
        return _numbers(self._entries["start"], joints)

    def moves(self, joints: Sequence[str], robot: Robot | None) -> list[Move]:
        """Return the moves in the root link's frame. `robot` has just these joints."""
        frame, moves = self._frame(robot), list[Move]()
        tool = robot.pose(self.start(joints)) if robot else np.eye(4)
        for entry in self._entries["moves"].items():
            given = entry.mapping({key for keys in _MOVE_KEYS.values() for key in keys})
            if len(kinds := [kind for kind in _MOVE_KEYS if kind in given]) != 1:
                raise entry.error("a move needs exactly one of `joint`, `line` and `arc`")
            fields = entry.mapping(_MOVE_KEYS[kind := kinds[0]])
            options: dict[str, Any] = {"id": fields["id"].text()} if "id" in fields else {}
            options |= {key: fields[key].number() for key in _TOOL_NUMBERS if key in fields}
            if kind == "joint":
                moves.append(JointMove(position := _numbers(fields[kind], joints), **options))
                tool = robot.pose(position) if robot else tool
                continue
            if robot is None:
                raise entry.error(f"`{kind}` needs the robot: give its `urdf` and `tool_frame`")
            tool = tool.copy()
            tool[:, 3] = frame @ [*_numbers(fields[kind], "xyz"), 1.0]
            if (orientation := _orientation(entry, fields)) is not None:
                tool[:3, :3] = frame[:3, :3] @ orientation
            if kind == "line":
                moves.append(LineMove(tool, **options))
            elif "via" in fields:
                via = frame[:3] @ [*_numbers(fields["via"], "xyz"), 1.0]
                moves.append(ArcMove(via, tool, **options))
            else:
                raise entry.error("an arc needs `via`, a point on it")
        return moves

    def _frame(self, robot: Robot | None) -> Array:
        try:
            return robot.fixed_pose(name) if (name := self.text("frame")) and robot else np.eye(4)
        except InvalidInputError as error:
            raise self._entries["frame"].error(str(error)) from None
