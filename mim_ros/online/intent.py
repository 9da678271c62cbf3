"""A validated goal, merged with what the joints that it leaves out were doing."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mim_ros.core.compiled import SYNCHRONIZATIONS
from mim_ros.core.errors import InfeasibleError, InvalidInputError
from mim_ros.core.inputs import DERIVATIVES, LARGEST, Array, as_numbers, as_seconds, check_finite
from mim_ros.online.goal import Goal, Mode, Settings
from mim_ros.planning.limits import Limits
from mim_ros.planning.waypoints import MAX_WAYPOINTS, Waypoint

MAX_DURATION = 1e6  # seconds; beyond it, the spacing of setpoints would suffer from rounding
_MODES = tuple(Mode)


@dataclass(eq=False)
class Intent:
    """What every joint is to do. Without a goal, that is to stop."""

    goal: Goal | None = None
    target: Array = field(default_factory=lambda: np.empty((0, 0)))  # NaN: wherever it stops
    jog: Array | None = None  # velocities; NaN for a joint with a position to go to
    synchronization: str = "time"
    min_duration: float = 0.0
    waypoints: Sequence[Waypoint] = ()  # the target is the last of them
    max_deviation: float = math.inf
    motion: Array | None = None  # a tracked target's estimated rows, up to the control
    sampled_at: float = 0.0
    interval: float = 0.0  # between its samples
    announced: bool = False
    needs_time: bool = False  # the quick planner could not do it

    @property
    def is_stream(self) -> bool:
        return self.goal is not None and self.goal.mode != Mode.POSITION

    def after(self, elapsed: float, passed: int) -> "Intent":
        """Return what is left to do, some time and some waypoints later."""
        waypoints = [
            replace(point, time=max((point.time or 0.0) - elapsed, 0.0))
            for point in self.waypoints[min(passed, len(self.waypoints) - 1) :]
        ]
        left = max(self.min_duration - elapsed, 0.0)
        return replace(self, min_duration=left, waypoints=waypoints, needs_time=False)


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


def make_intent(
    goal: Goal, before: Intent, position: Array, limits: Limits, settings: Settings
) -> Intent:
    """Validate a goal. `position` is the commanded one, from which continuous joints turn."""
    if goal.mode not in _MODES:
        raise InvalidInputError(
            f"mode is {goal.mode}; use 0 (position), 1 (velocity), 2 (tracking)"
        )
    if goal.synchronization not in ("", *SYNCHRONIZATIONS):
        raise InvalidInputError(f"synchronization must be one of {', '.join(SYNCHRONIZATIONS)}")
    if len(goal.waypoints) >= MAX_WAYPOINTS or (goal.waypoints and goal.mode != Mode.POSITION):
        raise InvalidInputError(
            f"waypoints need the position mode, and at most {MAX_WAYPOINTS - 1}"
        )
    if not goal.max_deviation >= 0:
        raise InvalidInputError(f"max_deviation is {goal.max_deviation}; it must not be negative")
    columns = columns_of(goal.joint_names, limits.names)
    wrapping = settings.continuous_joints if settings.short_way_round else ()
    turning = [i for i, c in enumerate(columns) if limits.names[c] in wrapping] if wrapping else []
    previous = position.take(columns)

    def checked(given: Sequence[object], what: str) -> Array:
        nonlocal previous
        rows = _rows(given, what, columns, limits)
        if turning:
            rows[0, turning] -= np.round((rows[0] - previous)[turning] / math.tau) * math.tau
        previous = rows[0]
        if goal.mode != Mode.TRACKING:  # a tracked target may leave the limits; the arm does not
            _check_inside(rows, what, columns, limits, int(goal.mode == Mode.VELOCITY))
        return rows

    intent = Intent(
        goal,
        before.target.copy() if before.goal else np.zeros((limits.order, limits.axes)),
        synchronization=goal.synchronization or settings.synchronization,
        min_duration=as_seconds(goal.min_duration, "min_duration") if goal.min_duration else 0.0,
        max_deviation=goal.max_deviation or settings.max_deviation or math.inf,
    )
    if before.goal is None:
        intent.target[0] = np.nan
    elif before.goal.mode == Mode.TRACKING or goal.mode != Mode.POSITION:
        intent.target[1:] = 0.0
    if before.goal and before.goal.mode == Mode.TRACKING:
        intent.target[0] = np.clip(intent.target[0], limits.lower[0], limits.upper[0])
    if goal.mode == Mode.VELOCITY:
        if (
            limits.order == 1
            or len(goal.velocity) == 0
            or any(map(np.any, (goal.acceleration, goal.jerk, goal.snap)))
        ):
            raise InvalidInputError(
                "a velocity goal needs an acceleration limit, and takes velocities only"
            )
        intent.jog = np.full(limits.axes, np.nan) if before.jog is None else before.jog.copy()
        intent.jog[columns] = checked([previous, goal.velocity], "the goal")[1]
        intent.target[0, columns] = np.nan
        return intent
    passed = []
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
    return intent


def _widen(rows: Array, moving: bool, time: float, columns: list[int], others: Array) -> Waypoint:
    position, velocity = others.copy(), np.zeros(len(others))
    position[columns] = rows[0]
    if moving:
        velocity[columns] = rows[1]
    return Waypoint(position, velocity if moving else None, time)
