"""Find and check the joint positions along one move."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mim_ros.core.errors import InfeasibleError, InvalidInputError, PlanningError
from mim_ros.core.inputs import Array, as_numbers, as_rows, as_seconds
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import ArcMove, JointMove, LineMove, Move
from mim_ros.planning.moves.kinematics import Blocked, Walker
from mim_ros.planning.moves.poses import (
    ToolCurve,
    arc_through,
    as_point,
    as_pose,
    line_between,
    misses,
)
from mim_ros.planning.paths.request import MAX_PATH_TIME, checked_points
from mim_ros.robot.demand import Demand
from mim_ros.robot.robot import Robot

MAX_LENGTH = 100.0  # m, of one line or arc
_LEAST_GAIN = 0.01  # m or rad of the tool per rad: below it, the arm counts as at a singularity
_HALVINGS = 7  # of a step, which finds the place of a fault to a fraction of a millimetre
_SLOWEST = 1e-6  # of any speed
_FINEST_TOLERANCE = 1e-6  # m or rad
_FINENESSES = (1.0, 2.0, 5.0, 12.0)  # the spline's error falls with the fourth power of the step
# A tool's tolerance is shared out between the spline through the solved positions, the chords
# that stand for that spline, and the corridor around those.
_SPLINE_SHARE, CHORD_SHARE, _CORRIDOR_SHARE = 0.08, 0.1, 0.82
_JOINT_MOVE_POINTS = 33  # enough to find where the tool leaves a blend's ball


class Trace(NamedTuple):
    """A move as straight segments in joint space."""

    move: Move
    shares: Array  # of the move, from 0 to 1
    points: Array
    origins: Array | None  # of the tool, if there is a robot
    clearance: (
        float  # how far from the segments the joints may be; infinite if the move does not say
    )
    speeds: tuple[float, float, float]  # the most for any joint, the tool's origin, and its turning
    posture: Array  # that a redundant arm stays near in the tool moves after it


def _positive(value: float, what: str, least: float) -> float:
    number = as_numbers(value, what)
    if number.ndim or not number >= least:
        raise InvalidInputError(f"{what} is {value}; it must be at least {least:g}")
    return float(number)


def name_of(move: Move, index: int | None) -> str:
    named = f" {move.id[:80]!r}" if getattr(move, "id", "") else ""
    return f"move {index}{named}" if index is not None else f"the move{named}"


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except PlanningError as error:
        raise type(error)(f"{name}: {error}") from None


def checked_move(move: Move, limits: Limits, robot: Robot | None, name: str) -> Move:
    """Return a copy that shares no array with the caller, or raise what is malformed in it."""
    with _blaming(name):
        if not isinstance(move, JointMove | LineMove | ArcMove):
            raise InvalidInputError("it must be a JointMove, a LineMove or an ArcMove")
        fields: dict[str, Any] = {
            "speed": _positive(move.speed, "its speed", _SLOWEST),
            "blend": _positive(move.blend, "its blend", 0.0),
            "dwell": as_seconds(move.dwell, "its dwell"),
            "id": str(move.id),
        }
        if fields["dwell"] > MAX_PATH_TIME:
            raise InvalidInputError(f"its dwell may be {MAX_PATH_TIME:g} s at most")
        if isinstance(move, JointMove):
            names = np.compress(_named_axes(move, limits, robot), limits.names).tolist()
            return JointMove(as_rows(move.position, "its position", names, 1)[0], **fields)
        if robot is None:
            raise InvalidInputError("a move of the tool needs a Robot")
        fields["angular_speed"] = _positive(move.angular_speed, "its angular_speed", _SLOWEST)
        for key in ("position_tolerance", "orientation_tolerance"):
            fields[key] = _positive(getattr(move, key), f"its {key}", _FINEST_TOLERANCE)
        as_pose(move.pose, "its pose")
        if isinstance(move, ArcMove):
            return ArcMove(as_point(move.via, "its via point"), deepcopy(move.pose), **fields)
        return LineMove(deepcopy(move.pose), **fields)


def _named_axes(move: JointMove, limits: Limits, robot: Robot | None) -> NDArray[np.bool_]:
    """A move may name the robot's joints alone. Any other axis then stays."""
    if robot and as_numbers(move.position, "its position").size == robot.is_driven.sum():
        return robot.is_driven
    return np.ones(limits.axes, bool)


def trace(
    move: Move, start: Array, posture: Array, limits: Limits, robot: Robot | None, name: str
) -> Trace:
    """Raise a `PlanningError` that begins with `name`, if a checked move cannot be run."""
    with _blaming(name):
        if isinstance(move, JointMove):
            traced = _joint_trace(move, start, limits, robot)
        else:
            assert robot
            traced = _tool_trace(move, start, posture, limits, robot)
        if robot and robot.limits_torque:
            states = np.zeros((len(traced.points) - 1, 3, limits.axes))
            states[:, 0] = traced.points[1:]
            Demand(robot, traced.shares[1:], states).check_held("on the way")
        return traced


def check_in_box(traced: Trace, box: Array | None, name: str, done: float = 0.0) -> None:
    """Check a move from a share of it on. From outside the box, the tool may only stay as far out,
    or come nearer.
    """
    if box is None or traced.origins is None or done >= 1:
        return
    first = max(int(np.searchsorted(traced.shares, done, "right")) - 1, 0)
    shares, origins = traced.shares[first:], traced.origins[first:]
    beyond = np.maximum(np.maximum(box[0] - origins, origins - box[1]), 0.0)
    for index in np.flatnonzero((beyond > np.minimum.accumulate(beyond) + 1e-6).any(axis=1))[:1]:
        raise InfeasibleError(
            f"{name}: {_place(shares[index], origins[index])}, it leaves tool_box"
        )


def _place(share: float, place: Array) -> str:
    return f"at {share:.0%} of the way, at ({', '.join(f'{value:.3f}' for value in place)}) m"


def _joint_trace(move: JointMove, start: Array, limits: Limits, robot: Robot | None) -> Trace:
    end = start.copy()
    end[_named_axes(move, limits, robot)] = move.position
    for axis in np.flatnonzero(end != np.clip(end, limits.lower[0], limits.upper[0]))[:1]:
        raise InfeasibleError(
            f"{limits.names[axis]}: its position {end[axis]:.9g} is beyond the limits "
            f"{[float(limits.lower[0, axis]), float(limits.upper[0, axis])]}"
        )
    checked_points([start, end], limits, start)
    shares = np.linspace(0.0, 1.0, _JOINT_MOVE_POINTS)
    points = np.linspace(start, end, _JOINT_MOVE_POINTS)
    origins = robot.pose(points)[:, :3, 3] if robot else None
    return Trace(move, shares, points, origins, math.inf, (move.speed, math.inf, math.inf), end)


def _tool_trace(
    move: LineMove | ArcMove, start: Array, posture: Array, limits: Limits, robot: Robot
) -> Trace:
    from scipy.interpolate import CubicSpline

    speeds = math.inf, move.speed, move.angular_speed
    allowed = np.array([move.position_tolerance, move.orientation_tolerance])
    begin, end = robot.pose(start), as_pose(move.pose, "its pose")
    if isinstance(move, ArcMove):
        curve = arc_through(begin, np.asarray(move.via), end)
    else:
        curve = line_between(begin, end)
    if curve.length > MAX_LENGTH:
        raise InvalidInputError(f"it is {curve.length:.4g} m long; the limit is {MAX_LENGTH:g} m")
    if max(curve.length, curve.angle) < 1e-9:
        stay = np.array([start, start])
        return Trace(
            move, np.arange(2.0), stay, robot.pose(stay)[:, :3, 3], math.inf, speeds, posture
        )
    walker = Walker(robot, limits, posture, 0.5 * _SPLINE_SHARE * float(allowed.min()))
    for fineness in _FINENESSES:
        nodes, positions = _solved(walker, start, curve, fineness)
        spline, middles = CubicSpline(nodes, positions), (nodes[1:] + nodes[:-1]) / 2
        missed = misses(robot.pose(spline(middles)), curve.at(middles)).reshape(-1, 2, 3)
        if (np.linalg.norm(missed, axis=2) <= _SPLINE_SHARE * allowed).all():
            break
    else:
        raise InfeasibleError("it passes too near a singularity to keep its tolerance")
    # No joint step of this size can move or turn the tool by more than its tolerance.
    gains = np.linalg.norm(robot.jacobian(positions).reshape(len(nodes), 2, 3, -1), 2, axis=(2, 3))
    clearance = min(float((allowed / (gains.max(axis=0) + 1e-300)).min()), 0.1)
    bends = np.linalg.norm(spline(nodes, 2), axis=1)
    sags = np.maximum(bends[1:], bends[:-1]) * np.diff(nodes) ** 2 / 8
    counts = np.append(0, np.cumsum(np.sqrt(sags / (CHORD_SHARE * clearance)).astype(int) + 1))
    shares = np.interp(np.arange(counts[-1] + 1), counts, nodes)
    points = np.clip(spline(shares), *limits.widened_to(start[None])[:, 0])
    points[0], points[-1] = start, positions[-1]
    origins = curve.origins(shares[:, None])
    return Trace(move, shares, points, origins, _CORRIDOR_SHARE * clearance, speeds, posture)


def _solved(walker: Walker, start: Array, curve: ToolCurve, fineness: float) -> tuple[Array, Array]:
    nodes, positions = [0.0], [start]
    try:
        for share, stance in walker.walk(
            walker.stance(start), curve, _LEAST_GAIN, _HALVINGS, fineness
        ):
            nodes.append(share)
            positions.append(stance.position)
    except Blocked as reason:
        raise InfeasibleError(
            f"{_place(nodes[-1], curve.at(nodes[-1])[:3, 3])}, {reason}"
        ) from None
    return np.array(nodes), np.array(positions)
