"""Turn a caller's goal into a command, or raise the reason to reject it."""

import math
from array import array
from collections.abc import Sequence, Set
from dataclasses import fields
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mim_ros.core.compiled import SYNCHRONIZATIONS
from mim_ros.core.errors import InfeasibleError, InvalidInputError
from mim_ros.core.inputs import (
    DERIVATIVES,
    LARGEST,
    Array,
    as_numbers,
    as_seconds,
    check_finite,
    columns_of,
)
from mim_ros.online.commands.arrival import ArrivalCommand
from mim_ros.online.commands.command import MAX_DURATION, Command
from mim_ros.online.commands.jog import JogCommand
from mim_ros.online.commands.move import MoveCommand, StraightCommand
from mim_ros.online.commands.path import PathCommand
from mim_ros.online.commands.track import TrackCommand
from mim_ros.online.commands.waypoints import WaypointCommand
from mim_ros.online.goal import Goal, Mode, Settings
from mim_ros.online.requests.pose_target import STREAM_ID, as_box
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.request import Points, checked_points, checked_rows, checked_times
from mim_ros.planning.waypoints import MAX_WAYPOINTS, Waypoint, Waypoints

MAX_CHUNK_POINTS = 2_000
MAX_CHUNK_SECONDS = 10.0  # a chunk is planned whole, between two setpoints
_AT_FIRST_POINT = 0.5  # rad, less whole turns: the trajectory was planned from where the joint is
_MODES = tuple(Mode)


def _rows(given: Sequence[object], what: str, columns: list[int], limits: Limits) -> Array:
    """Return checked rows from position up, of which empty ones are zero."""
    rows = np.zeros((max(len(given), limits.order), len(columns)))
    used = 1
    for k, values in enumerate(given):
        if k and isinstance(values, (tuple, list, array)) and not values:
            continue
        row, used = as_numbers(values, f"{what} {DERIVATIVES[k]}"), k + 1
        if row.shape == (len(columns),):
            rows[k] = row
        elif row.size or k == 0:
            raise InvalidInputError(
                f"{what} {DERIVATIVES[k]} has {row.size} values for {len(columns)} joints"
            )
    if not all(map(LARGEST.__ge__, map(abs, rows[:used].ravel().tolist()))):
        check_finite(rows, what, [limits.names[column] for column in columns])
    if used > limits.order and rows[limits.order :].any():
        k = limits.order + int(rows[limits.order :].any(axis=1).argmax())
        raise InvalidInputError(
            f"{what} {DERIVATIVES[k]} must be empty or zero, as the limits are of order "
            f"{limits.order}"
        )
    return rows[: limits.order]


def _check_inside(rows: Array, what: str, columns: list[int], limits: Limits, first: int) -> None:
    part = slice(first, limits.order)
    lower, upper = limits.lower[part].take(columns, 1), limits.upper[part].take(columns, 1)
    nearest = np.minimum(np.maximum(rows[part], lower), upper)
    if not np.count_nonzero(rows[part] != nearest):
        return
    beyond = np.abs(rows[part] - nearest) > 1e-10 * np.abs(nearest) + 1e-14
    if beyond.any():
        k, i = np.argwhere(beyond)[0]
        raise InfeasibleError(
            f"{limits.names[columns[i]]}: {what} {DERIVATIVES[first + k]} "
            f"{rows[first + k, i]:.9g} is beyond its limit {nearest[k, i]:.9g}"
        )


def _check_options(goal: Goal) -> None:
    if goal.mode not in _MODES:
        raise InvalidInputError(
            f"mode is {goal.mode}; use 0 (position), 1 (velocity), 2 (tracking)"
        )
    if goal.synchronization not in ("", *SYNCHRONIZATIONS):
        raise InvalidInputError(f"synchronization must be one of {', '.join(SYNCHRONIZATIONS)}")
    most = (MAX_WAYPOINTS, 1, MAX_CHUNK_POINTS)[goal.mode]
    if len(goal.waypoints) >= most:
        raise InvalidInputError(
            f"a {Mode(goal.mode).name.lower()} goal takes at most {most - 1} waypoints"
        )
    for index, point in enumerate(goal.waypoints):
        if not isinstance(point, Waypoint):
            raise InvalidInputError(f"waypoint {index} is no Waypoint; give Waypoint(position)")
    if not goal.max_deviation >= 0:
        raise InvalidInputError(f"max_deviation is {goal.max_deviation}; it must not be negative")


def _points(goal: Goal, limits: Limits) -> Points:
    """Return the waypoints and the goal itself as one table. `limits` are the goal's joints'."""
    passed = [*goal.waypoints, Waypoint(goal.position, goal.velocity, goal.min_duration)]
    positions = checked_rows([point.position for point in passed], "position", limits)
    times = as_numbers([point.time or 0.0 for point in passed], "the times")
    if goal.mode == Mode.TRACKING:
        if not (np.diff(checked_times(times, len(times))) > 0).all():
            index = int((np.diff(times) > 0).argmin()) + 1
            raise InvalidInputError(f"point {index}: the times of a chunk must increase")
        if times[-1] > MAX_CHUNK_SECONDS:
            raise InvalidInputError(f"a chunk may look {MAX_CHUNK_SECONDS:g} s ahead at most")
        return Points(positions, times)
    if len(late := np.flatnonzero(times)):  # a point with no time has that of the one before
        times = np.where(times == 0, np.maximum.accumulate(times), times)
    moving = [point.velocity is not None and np.size(point.velocity) > 0 for point in passed]
    velocities = None
    if any(moving):
        rest = np.zeros(limits.axes)
        rows = [
            point.velocity if given else rest for point, given in zip(passed, moving, strict=True)
        ]
        velocities = checked_rows(rows, "velocity", limits)
    if not len(late):
        return Points(positions)
    return Points(
        positions, checked_times(times, len(times)), velocities if all(moving[1:-1]) else None
    )


def _whole_turns(angles: Array, near: Array) -> Array:
    return np.round((angles - near) / math.tau) * math.tau


def _trajectory_turns(goal: Goal, position: Array) -> Array:
    """Return the whole turns by which a trajectory is off, if it began at a wrapped angle."""
    if not goal.waypoints:
        return np.zeros(len(position))
    first = _rows_of_positions(goal.waypoints[0].position, position)
    whole = _whole_turns(first, position)
    # A timed trajectory's point at time zero is where its planner took the arm to be.
    is_start = bool(goal.min_duration) and not goal.waypoints[0].time
    return np.where(is_start | (np.abs(first - whole - position) < _AT_FIRST_POINT), whole, 0.0)


def _rows_of_positions(given: object, position: Array) -> Array:
    """Return a point's positions. A faulty point is reported where all are checked."""
    row = as_numbers(given, "waypoint 0 position")
    return row if row.shape == position.shape and np.isfinite(row).all() else position


class _Joints(NamedTuple):
    """The joints that a goal names, in its own order."""

    columns: list[int]
    position: Array  # commanded, from which continuous joints turn
    continuous: list[int]  # which of them
    wrapping: list[int]  # which of them take the short way round

    def sorted(self, values: Any) -> Any:
        """Return an array with its last axis in the generator's order."""
        return None if values is None else values.take(np.argsort(self.columns), axis=-1)

    def sorted_points(self, points: Points) -> Points:
        return Points(self.sorted(points.positions), points.times, self.sorted(points.velocities))


def _passed_states(goal: Goal, joints: _Joints, limits: Limits) -> list[tuple[Array, bool, float]]:
    """Return the rows of each waypoint and of the goal, whether they fix a velocity, and when."""
    columns, passed, previous = joints.columns, [], joints.position

    def checked(given: Sequence[object], what: str) -> Array:
        nonlocal previous
        rows = _rows(given, what, columns, limits)
        if turning := joints.wrapping:
            rows[0, turning] -= _whole_turns(rows[0], previous)[turning]
        previous = rows[0]
        _check_inside(rows, what, columns, limits, 0)
        return joints.sorted(rows)

    for index, point in enumerate(goal.waypoints):
        moving = point.velocity is not None and np.size(point.velocity) > 0 and limits.order > 1
        rows = checked([point.position, point.velocity][: 1 + moving], f"waypoint {index}")
        passed.append((rows, moving, as_seconds(point.time or 0.0, f"waypoint {index} time")))
    final = checked(_derivatives(goal), "the goal")
    passed.append((final, limits.order > 1, _min_duration(goal)))
    if max(time for _, _, time in passed) > MAX_DURATION:
        raise InvalidInputError(f"a goal may last {MAX_DURATION:g} s at most")
    if goal.waypoints and final[2:].any():
        raise InvalidInputError("a goal with waypoints takes position and velocity only")
    return passed


def _derivatives(goal: Goal) -> Sequence[object]:
    return goal.position, goal.velocity, goal.acceleration, goal.jerk, goal.snap


def _min_duration(goal: Goal) -> float:
    return as_seconds(goal.min_duration, "min_duration") if goal.min_duration else 0.0


def _jog(goal: Goal, joints: _Joints, limits: Limits, common: dict[str, Any]) -> JogCommand:
    higher = goal.acceleration, goal.jerk, goal.snap
    if limits.order == 1 or len(goal.velocity) == 0 or any(map(np.any, higher)):
        raise InvalidInputError(
            "a velocity goal needs an acceleration limit, and takes velocities only"
        )
    rows = _rows([joints.position, goal.velocity], "the goal", joints.columns, limits)
    _check_inside(rows, "the goal", joints.columns, limits, 1)
    return JogCommand(velocity=joints.sorted(rows[1]), min_duration=_min_duration(goal), **common)


def _track(goal: Goal, joints: _Joints, limits: Limits, common: dict[str, Any]) -> TrackCommand:
    """Make a tracking command. Its target may lie outside the limits; the arm stays inside."""
    _min_duration(goal)
    chunk = _points(goal, limits.select(joints.columns)) if goal.waypoints else None
    rows = _rows(_derivatives(goal), "the goal", joints.columns, limits)
    if turning := joints.wrapping:
        angles = chunk.positions if chunk else rows[:1]
        unwrapped = np.unwrap(np.vstack([joints.position, angles]), axis=0)[1:]
        angles[:, turning], rows[0, turning] = unwrapped[:, turning], unwrapped[-1, turning]
    return TrackCommand(
        sample=joints.sorted(rows),
        has_velocity=len(goal.velocity) > 0,
        chunk=chunk and joints.sorted_points(chunk),
        **common,
    )


def _path(
    goal: Goal, joints: _Joints, limits: Limits, settings: Settings, common: dict[str, Any]
) -> PathCommand:
    least, own = _min_duration(goal), limits.select(joints.columns)
    points = _points(goal, own)
    if turning := joints.continuous:
        points.positions[:, turning] -= _trajectory_turns(goal, joints.position)[turning]
    points = joints.sorted_points(
        points._replace(positions=checked_points(points.positions, own, joints.position))
    )
    bound = goal.max_deviation or settings.max_deviation or settings.path_tolerance
    command = PathCommand(points=points, max_deviation=bound, **common)
    if not goal.waypoints and not goal.max_deviation:
        target = np.zeros((limits.order, own.axes))
        target[0], synchronization = points.positions[0], _synchronization(goal, settings)
        command.in_motion = MoveCommand(
            target=target, synchronization=synchronization, min_duration=least, **common
        )
    return command


def _arrival(
    goal: Goal, joints: _Joints, limits: Limits, settings: Settings, common: dict[str, Any]
) -> ArrivalCommand:
    if goal.may_slow_down:
        return _path(goal, joints, limits, settings, common)
    passed = _passed_states(goal, joints, limits)
    if goal.waypoints:
        waypoints = Waypoints(
            np.array([rows[0] for rows, _, _ in passed]),
            [rows[1] if is_fixed else None for rows, is_fixed, _ in passed],
            np.array([time for _, _, time in passed]),
            goal.max_deviation or settings.max_deviation or math.inf,
            may_slow_down=False,
        )
        return WaypointCommand(waypoints=waypoints, **common)
    target, _, least = passed[0]
    common |= {
        "target": target,
        "synchronization": _synchronization(goal, settings),
        "min_duration": least,
    }
    if 0 < goal.max_deviation < math.inf:
        return StraightCommand(max_deviation=goal.max_deviation, **common)
    return MoveCommand(**common)


def _synchronization(goal: Goal, settings: Settings) -> str:
    return goal.synchronization or settings.synchronization


def _plain_sample(goal: Goal, limits: Limits, settings: Settings) -> Array | None:
    """Return the rows of a clean sample of every joint's position, the commonest goal by far.

    Anything else, faulty or not, takes the long way.
    """
    position, names = goal.position, goal.joint_names
    if type(position) not in (list, tuple, array, np.ndarray) or len(position) != limits.axes:
        return None
    extras = goal.velocity, goal.acceleration, goal.jerk, goal.snap, goal.waypoints
    if any(map(len, extras)) or goal.synchronization or goal.min_duration or goal.max_deviation:
        return None
    if (len(names) and tuple(names) != limits.names) or settings.short_way_round:
        return None
    try:
        if not math.hypot(*position) <= LARGEST:
            return None
    except (TypeError, OverflowError):
        return None
    rows = np.zeros((limits.order, limits.axes))
    rows[0] = position
    return rows


def check_age(goal: Goal, age: float, settings: Settings) -> None:
    may_wait = goal.may_slow_down or (settings.start_at_stamp and goal.mode == Mode.POSITION)
    if may_wait and age < 0:
        if age < -MAX_DURATION:
            raise InvalidInputError(f"the goal is stamped over {MAX_DURATION:g} s ahead")
    elif not math.isfinite(age) or 0 < settings.max_goal_age < abs(age):
        raise InvalidInputError(
            f"the goal is {age:.3f} s old; max_goal_age is {settings.max_goal_age:g} s"
        )
    elif goal.mode == Mode.TRACKING and age < -MAX_CHUNK_SECONDS and len(goal.waypoints):
        raise InvalidInputError(
            f"the chunk is stamped {-age:.3f} s ahead, and {MAX_CHUNK_SECONDS:g} s is the most"
        )


def _among(names: Sequence[str], columns: Sequence[int], limits: Limits) -> list[int]:
    return [i for i, column in enumerate(columns) if limits.names[column] in names] if names else []


def make_command(
    goal: Goal, position: Array, stamp: float | None, now: float, limits: Limits, settings: Settings
) -> Command:
    """Validate a goal. `position` is the commanded one, and the times are the generator's."""
    is_tracking, marked = goal.mode == Mode.TRACKING, settings.independent_joints
    if is_tracking and (sample := _plain_sample(goal, limits, settings)) is not None:
        return TrackCommand(
            columns=(every := tuple(range(limits.axes))),
            goal=goal,
            independent=tuple(_among(marked, every, limits)),
            synchronization=settings.synchronization,
            sample=sample,
            stamp=now if stamp is None else stamp,
            smoothness=settings.tracking_smoothness,
            is_boxed=goal.id == STREAM_ID,
        )
    _check_options(goal)
    columns = columns_of(goal.joint_names, limits.names)
    continuous = _among(settings.continuous_joints, columns, limits)
    wrapping = continuous if settings.short_way_round else []
    joints = _Joints(columns, position.take(columns), continuous, wrapping)
    common: dict[str, Any] = {"goal": goal, "columns": tuple(sorted(columns))}
    common["independent"] = tuple(_among(marked, common["columns"], limits))
    if goal.mode == Mode.POSITION:
        if stamp is not None and settings.start_at_stamp:
            common["not_before"] = stamp
        if settings.start_at_stamp or goal.may_slow_down:
            common["stamp"] = stamp
        return _arrival(goal, joints, limits, settings, common)
    common["synchronization"] = _synchronization(goal, settings)
    if goal.mode == Mode.VELOCITY:
        return _jog(goal, joints, limits, common)
    common |= {"stamp": now if stamp is None else stamp, "smoothness": settings.tracking_smoothness}
    common["is_boxed"] = goal.id == STREAM_ID
    return _track(goal, joints, limits, common)


def check_settings(settings: Settings, limits: Limits) -> None:
    if not isinstance(settings, Settings):
        raise InvalidInputError("the settings must be a Settings, as in Settings(**values)")
    for names in (settings.continuous_joints, settings.independent_joints):
        columns_of(list(names) if isinstance(names, Set) else names, limits.names)
    as_box(settings.tool_box)
    for field in fields(Settings):
        value = getattr(settings, field.name)
        if field.type is float and not (isinstance(value, Real) and 0 <= float(value) <= math.inf):
            raise InvalidInputError(f"{field.name} is {value!r}; it must be a number, 0 or more")
        if field.type is bool and value not in (True, False):
            raise InvalidInputError(f"{field.name} is {value!r}; it must be True or False")
    if settings.synchronization not in SYNCHRONIZATIONS:
        raise InvalidInputError(f"synchronization must be one of {', '.join(SYNCHRONIZATIONS)}")
    if settings.tracking_smoothness > 1:
        raise InvalidInputError("tracking_smoothness must be from 0 to 1")
