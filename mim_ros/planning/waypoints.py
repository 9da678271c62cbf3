"""Motion exactly through waypoints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import Array, as_numbers, as_rows, as_seconds
from mim_ros.core.splice import join_tables, table_of
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import derate
from mim_ros.planning.free_motion import with_stop
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.interpolation import through_points
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.own_path import as_own_path
from mim_ros.planning.paths.path import FastestTiming
from mim_ros.planning.paths.request import checked_rows
from mim_ros.planning.robot_planning import check_goal
from mim_ros.planning.waypoint_search import (
    Arrival,
    Leg,
    deviation,
    fastest_passage,
    finished,
    ladders,
)

MAX_WAYPOINTS = 20_000


@dataclass(frozen=True)
class Waypoint:
    """A position to pass exactly, in `Planner.plan_waypoints` or in a `Goal`.

    Args:
        position: A value per axis, in joint units.
        velocity: The velocity there, in joint units per second. By default the planner chooses.
        time: The earliest time at which to pass it, in seconds from the start.
    """

    position: ArrayLike
    velocity: ArrayLike | None = None
    time: float | None = None


class Waypoints(NamedTuple):
    """Checked waypoints. A time of zero is none."""

    positions: Array
    velocities: Sequence[Array | None]
    times: Array
    max_deviation: float
    may_slow_down: bool  # whether given velocities may be scaled down


def checked_waypoints(
    waypoints: Sequence[Waypoint | ArrayLike],
    max_deviation: float,
    may_slow_down: bool,
    limits: Limits,
) -> Waypoints:
    if not as_numbers(max_deviation, "max_deviation") >= 0:
        raise InvalidInputError(f"max_deviation is {max_deviation}; it must not be negative")
    if not 0 < len(waypoints) <= MAX_WAYPOINTS:
        raise InvalidInputError(f"there are {len(waypoints)} waypoints; use 1 to {MAX_WAYPOINTS}")
    if isinstance(waypoints, np.ndarray) and waypoints.shape[1:] == (limits.axes,):
        rows = checked_rows(waypoints, "position", limits)
        return Waypoints(
            rows, [None] * len(rows), np.zeros(len(rows)), max_deviation, may_slow_down
        )
    positions, velocities, times = [], [], []
    for index, given in enumerate(waypoints):
        point = given if isinstance(given, Waypoint) else Waypoint(given)
        what = f"waypoint {index}"
        positions.append(as_rows(point.position, what, limits.names, 1)[0])
        moving = point.velocity is not None and limits.order > 1
        velocities.append(as_rows(point.velocity, what, limits.names, 2, 1)[0] if moving else None)
        times.append(as_seconds(point.time, f"the time of {what}") if point.time else 0.0)
    return Waypoints(np.array(positions), velocities, np.array(times), max_deviation, may_slow_down)


def _fixed_states(waypoints: Waypoints) -> Array:
    """Return the position and the velocity that each waypoint binds the motion to, or zero."""
    fixed = np.zeros((len(waypoints.positions), 2, waypoints.positions.shape[1]))
    fixed[:, 0] = waypoints.positions
    for index, velocity in enumerate(waypoints.velocities):
        if velocity is not None and (not waypoints.may_slow_down or index + 1 == len(fixed)):
            fixed[index, 1] = velocity
    return fixed


def _is_one_curve(state: Array, waypoints: Waypoints, limits: Limits) -> bool:
    """Whether it goes from rest to rest inside the limits, and has no time but a whole schedule."""
    *inner, last = waypoints.velocities
    if state[1:].any() or np.any(last) or any(velocity is not None for velocity in inner):
        return False
    points = np.vstack([state[0], waypoints.positions])
    steps, times = np.diff(points, axis=0), np.append(0.0, waypoints.times)
    is_barred = (steps > 0) & (limits.upper[1] == 0) | (steps < 0) & (limits.lower[1] == 0)
    is_valid = np.array_equal(points, points.clip(limits.lower[0], limits.upper[0]))
    is_valid &= not (is_barred.any() or steps[:, limits.locked].any())
    return is_valid and (not times.any() or bool((np.diff(times) > 0).all()))


def _searched(
    state: Array, waypoints: Waypoints, constraints: Constraints
) -> tuple[ArcTable, Array, float]:
    """Return the legs as one table, when it passes each waypoint, and how far it strays."""
    positions, velocities, times, max_deviation, may_slow_down = waypoints

    def legs_under(lower: Constraints) -> ArcTable:
        thorough, quick = lower.planner("phase"), lower.changed(effort="quick").planner("phase")
        legs = [
            Leg(f"waypoint {index}", thorough, quick, time, 0.0, max_deviation)
            for index, time in enumerate(times.tolist())
        ]
        offers = ladders(state, positions, velocities, times, lower.limits, may_slow_down)
        passage = finished(fastest_passage(state, legs, offers))
        table = table_of(join_tables([arrival.plan for arrival in passage if arrival.plan]))
        table.source = passage
        return table

    if np.array_equal(state[1:], state[1:].clip(*constraints.with_headroom.bounds[:, 1:-1])):
        constraints = constraints.with_headroom
    table = derate(legs_under, constraints, np.abs(_fixed_states(waypoints)).max(axis=0))[0]
    passage, table.source = cast(list[Arrival], table.source), None
    strays = max(
        deviation(one.plan, one.previous.state[0], one.state[0])
        for one in passage
        if one.plan and one.previous
    )
    return table, np.array([arrival.time for arrival in passage]), strays


def path_through(state: Array, waypoints: Waypoints, constraints: Constraints) -> FastestTiming:
    """Return a path through waypoints under the full limits. A stop follows a moving end."""
    full, robot = constraints.without_override, constraints.robot
    for index, fixed in enumerate(_fixed_states(waypoints) if robot and robot.has_limits else ()):
        assert robot
        check_goal(fixed, robot, f"waypoint {index}")
    if _is_one_curve(state, waypoints, full.limits):
        times = np.append(0.0, waypoints.times) if waypoints.times.any() else None
        points = np.vstack([state[0], waypoints.positions])
        return through_points(points, times, waypoints.max_deviation, full)
    table, passing_times, strays = _searched(state, waypoints, full)
    return as_own_path(with_stop(table, full), passing_times, strays, full)


def plan_waypoints(state: Array, waypoints: Waypoints, constraints: Constraints) -> PathMotion:
    """Like `path_through`, but the motion ends on the last waypoint, in motion too."""
    if not np.any(waypoints.velocities[-1]):
        return PathMotion.at_rate(path_through(state, waypoints, constraints), 1.0)
    table, passing_times, strays = _searched(state, waypoints, constraints)
    motion = PathMotion.at_rate(as_own_path(table, passing_times, strays, constraints), 1.0)
    try:
        longer = as_own_path(with_stop(table, constraints), passing_times, strays, constraints)
        motion.runs_on = PathMotion.at_rate(longer, 1.0)
    except PlanningError as error:
        motion.runs_on = error
    return motion
