"""Moves, poses and twists from messages. As in `messages.py`, only field names are used."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array, columns_of
from mim_ros.online.inputs.frames import Frame, Frames
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import ArcMove, JointMove, LineMove, Move
from mim_ros.planning.moves.units import check_units

JOINT, LINE, ARC = range(3)  # a MoveItem's kinds
_TOOL_OPTIONS = ("angular_speed", "position_tolerance", "orientation_tolerance")


def _xyz(vector: Any) -> list[float]:
    return [vector.x, vector.y, vector.z]


def _pose(pose: Any, frame: Frame) -> Array:
    return frame.pose(_xyz(pose.position), [*_xyz(pose.orientation), pose.orientation.w])


def from_pose(message: Any, frames: Frames) -> Array:
    return _pose(message.pose, frames.of(message.header))


def from_twist(message: Any, frames: Frames, position: ArrayLike) -> Array:
    """The frame gives only the axes: the twist is always that of the tool's origin."""
    rates = np.array([_xyz(message.twist.linear), _xyz(message.twist.angular)])
    with np.errstate(all="ignore"):
        return (rates @ frames.axes_of(message.header, position).T).ravel()


def in_order(values: ArrayLike, names: Sequence[str], joints: Sequence[str], what: str) -> Array:
    """Return values for the joints `names` in the order of `joints`, all of which they need."""
    columns, given = columns_of(list(names), tuple(joints)), np.asarray(values, float)
    if not len(given) == len(columns) == len(joints):
        named = f", and joint_names {len(names)}" if len(names) else ""
        raise InvalidInputError(
            f"{what} has {len(given)} values{named}; moves need one for each of {', '.join(joints)}"
        )
    return given[np.argsort(columns)]


def _check_fields(item: Any) -> None:
    """Refuse a field that the move's kind does not read, as the kind is then probably wrong."""
    if item.kind not in (JOINT, LINE, ARC):
        raise InvalidInputError(f"its kind is {item.kind}; use JOINT, LINE or ARC")
    unread = {"position": item.kind != JOINT and len(item.position)}
    unread["via"] = item.kind != ARC and any(_xyz(item.via))
    unread["pose"] = item.kind == JOINT and any(_xyz(item.pose.position))
    unread |= {name: item.kind == JOINT and getattr(item, name) for name in _TOOL_OPTIONS}
    for name in filter(unread.get, unread):
        kind = ("JOINT", "LINE", "ARC")[item.kind]
        raise InvalidInputError(f"its kind is {kind}, which takes no {name}")


def _move(item: Any, frame: Frame | None, names: Sequence[str], joints: Sequence[str]) -> Move:
    _check_fields(item)
    keys = ("id", "speed", "blend", "dwell", *_TOOL_OPTIONS)
    options = {key: getattr(item, key) for key in keys if getattr(item, key)}
    if item.kind == JOINT or frame is None:
        return JointMove(in_order(item.position, names, joints, "its position"), **options)
    if item.kind == LINE:
        return LineMove(_pose(item.pose, frame), **options)
    return ArcMove(frame.point(_xyz(item.via)), _pose(item.pose, frame), **options)


def from_move_list(
    message: Any, frames: Frames, joints: Sequence[str], limits: Limits, most: int
) -> list[Move]:
    if not 0 < len(message.moves) <= most:
        raise InvalidInputError(f"the list has {len(message.moves)} moves; use 1 to {most}")
    has_poses = any(item.kind in (LINE, ARC) for item in message.moves)
    frame, moves = frames.of(message.header) if has_poses else None, []
    for index, item in enumerate(message.moves):
        try:
            moves.append(_move(item, frame, message.joint_names, joints))
            check_units(moves[-1], limits)
        except InvalidInputError as error:
            named = f" {item.id[:80]!r}" if item.id else ""
            raise InvalidInputError(f"move {index}{named}: {error}") from None
    return moves
