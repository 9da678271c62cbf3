"""A goal in, as a caller gives it; an intent, or the reason to reject it, out."""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from mim_ros.core.compiled import SYNCHRONIZATIONS
from mim_ros.core.errors import InfeasibleError, InvalidInputError
from mim_ros.core.inputs import DERIVATIVES, LARGEST, Array, as_numbers, as_seconds, check_finite
from mim_ros.online.goal import Goal, Mode, Settings
from mim_ros.online.intent import MAX_DURATION, Intent, Points
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.route import checked_points, checked_rows, checked_times
from mim_ros.planning.waypoints import MAX_WAYPOINTS, Waypoint

MAX_CHUNK_POINTS = 2_000
MAX_CHUNK_SECONDS = 10.0  # a chunk is planned whole, between two setpoints
_AT_FIRST_POINT = 0.5  # rad, less whole turns: the trajectory was planned from where the joint is
_MODES = tuple(Mode)


def columns_of(names: Sequence[str], joints: Sequence[str]) -> list[int]:
    if len(names) == 0 or tuple(names) == joints:
        return list(range(len(joints)))
    for index, name in enumerate(names):
        if name not in joints:
            raise InvalidInputError(f"unknown joint {name[:80]!r}; there are {', '.join(joints)}")
        if name in names[:index]:
            raise InvalidInputError(f"joint {name!r} is named twice")
    return [joints.index(name) for name in names]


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
    if not goal.max_deviation >= 0:
        raise InvalidInputError(f"max_deviation is {goal.max_deviation}; it must not be negative")


def _inherited(before: Intent, goal: Goal, limits: Limits) -> Array:
    """Return the target of the joints that a goal leaves out."""
    if before.target is None:
        target = np.zeros((limits.order, limits.axes))
        target[0] = np.nan
        return target
    target = before.target.copy()
    if before.mode == Mode.TRACKING or goal.mode != Mode.POSITION:
        target[1:] = 0.0
    if before.mode == Mode.TRACKING != goal.mode:
        target[0] = np.clip(target[0], limits.lower[0], limits.upper[0])
    return target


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


def _waypoints(
    goal: Goal, intent: Intent, position: Array, turning: list[int], limits: Limits
) -> None:
    """Fill in the target of a position goal, and the waypoints that it passes exactly."""
    assert intent.target is not None
    columns, passed, previous = list(intent.columns), [], position

    def checked(given: Sequence[object], what: str) -> Array:
        nonlocal previous
        rows = _rows(given, what, columns, limits)
        if turning:
            says = goal.may_slow_down  # a trajectory turns as far as it says
            whole = _trajectory_turns(goal, position) if says else _whole_turns(rows[0], previous)
            rows[0, turning] -= whole[turning]
        previous = rows[0]
        if goal.may_slow_down and limits.order > 1:
            rows[1] /= max(1.0, (rows[1] / limits.finite_bounds[:, 1, columns]).max())
        _check_inside(rows, what, columns, limits, 0)
        return rows

    for index, point in enumerate(goal.waypoints):
        moving = point.velocity is not None and np.size(point.velocity) > 0 and limits.order > 1
        rows = checked([point.position, point.velocity][: 1 + moving], f"waypoint {index}")
        passed.append((rows, moving, as_seconds(point.time or 0.0, f"waypoint {index} time")))
    given = goal.position, goal.velocity, goal.acceleration, goal.jerk, goal.snap
    intent.target[:, columns] = final = checked(given, "the goal")
    if max([intent.min_duration, *(time for _, _, time in passed)]) > MAX_DURATION:
        raise InvalidInputError(f"a goal may last {MAX_DURATION:g} s at most")
    if passed:
        if final[2:].any():
            raise InvalidInputError("a goal with waypoints takes position and velocity only")
        passed.append((final, limits.order > 1, intent.min_duration))
        intent.waypoints = [_widen(*point, columns, intent.target[0]) for point in passed]


def _widen(rows: Array, moving: bool, time: float, columns: list[int], others: Array) -> Waypoint:
    position, velocity = others.copy(), np.zeros(len(others))
    position[columns] = rows[0]
    if moving:
        velocity[columns] = rows[1]
    return Waypoint(position, velocity if moving else None, time)


def _whole_turns(angles: Array, near: Array) -> Array:
    return np.round((angles - near) / math.tau) * math.tau


def _trajectory_turns(goal: Goal, position: Array) -> Array:
    """Return by what a trajectory is off, if it was planned from a wrapped measurement."""
    if not goal.waypoints:
        return np.zeros(len(position))
    first = np.asarray(goal.waypoints[0].position, dtype=float)
    whole = _whole_turns(first, position)
    return np.where(np.abs(first - whole - position) < _AT_FIRST_POINT, whole, 0.0)


def _jog(goal: Goal, intent: Intent, before: Intent, position: Array, limits: Limits) -> None:
    assert intent.target is not None
    higher = goal.acceleration, goal.jerk, goal.snap
    if limits.order == 1 or len(goal.velocity) == 0 or any(map(np.any, higher)):
        raise InvalidInputError(
            "a velocity goal needs an acceleration limit, and takes velocities only"
        )
    columns = list(intent.columns)
    rows = _rows([position, goal.velocity], "the goal", columns, limits)
    _check_inside(rows, "the goal", columns, limits, 1)
    intent.jog = np.full(limits.axes, np.nan) if before.jog is None else before.jog.copy()
    intent.jog[columns], intent.target[0, columns] = rows[1], np.nan


def plain_sample(goal: Goal, limits: Limits, settings: Settings) -> Intent | None:
    """Return the intent of a clean sample of every joint's position, the commonest goal by far.

    Anything else, faulty or not, is for `make_intent`.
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
    target = np.zeros((limits.order, limits.axes))
    target[0] = position
    return Intent(goal, target, range(limits.axes))


def make_intent(
    goal: Goal, before: Intent, position: Array, limits: Limits, settings: Settings
) -> Intent:
    """Validate a goal. `position` is the commanded one, from which continuous joints turn."""
    _check_options(goal)
    columns, target = columns_of(goal.joint_names, limits.names), _inherited(before, goal, limits)
    intent = Intent(
        goal,
        target,
        columns,
        synchronization=goal.synchronization or settings.synchronization,
        min_duration=as_seconds(goal.min_duration, "min_duration") if goal.min_duration else 0.0,
        max_deviation=goal.max_deviation or settings.max_deviation or math.inf,
    )
    wrapping = settings.continuous_joints if settings.short_way_round else ()
    turning = [i for i, c in enumerate(columns) if limits.names[c] in wrapping] if wrapping else []
    position = position.take(columns)
    if goal.mode == Mode.VELOCITY:
        _jog(goal, intent, before, position, limits)
    elif goal.mode == Mode.TRACKING:  # a tracked target may leave the limits; the arm does not
        given = goal.position, goal.velocity, goal.acceleration, goal.jerk, goal.snap
        if goal.waypoints:
            intent.points = _points(goal, limits.select(columns))
        rows = _rows(given, "the goal", columns, limits)
        if turning:
            angles = intent.points.positions if intent.points else rows[:1]
            unwrapped = np.unwrap(np.vstack([position, angles]), axis=0)[1:]
            angles[:, turning], rows[0, turning] = unwrapped[:, turning], unwrapped[-1, turning]
        target[:, columns] = rows
    elif goal.may_slow_down and (intent.max_deviation < math.inf or settings.path_tolerance):
        intent.points = _points(goal, own := limits.select(columns))
        if turning:
            intent.points.positions[:, turning] -= _trajectory_turns(goal, position)[turning]
        target[:, columns] = 0.0
        target[0, columns] = checked_points(intent.points.positions, own)[-1]
        if intent.max_deviation == math.inf:
            intent.max_deviation = settings.path_tolerance
    else:
        _waypoints(goal, intent, position, turning, limits)
    return intent
