"""Goals that keep to a path: near its points, or exactly through its waypoints.

Each gets its course once, with its first plan. Every later plan only changes the pace on it.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mim_ros.core.errors import NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.plans.on_course import at_time_scale, on_course, resume
from mim_ros.online.plans.plan import Cut, Plan, Way
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.stopping import braking, with_stop
from mim_ros.online.requests import PathRequest, Points, WaypointRequest
from mim_ros.planning.paths.engine import from_rest, route_from
from mim_ros.planning.paths.joining import joined
from mim_ros.planning.paths.motion import PathTrajectory
from mim_ros.planning.paths.remarks import is_much_later, remarks_on
from mim_ros.planning.paths.returning import Target, by_way_of, is_straight, target_near
from mim_ros.planning.paths.route import Route
from mim_ros.planning.paths.tube import lengths, nearest_on_segments

_TRANSIT = 0.25  # seconds that a path may have been under way beyond its stamp's age
_STALEST = (
    0.75  # seconds since the arm passed a path's first point, up to which it goes straight on
)
_ON_TIME = 0.05  # seconds late that are not worth hurrying for
_MOST_HURRY = 2.0  # times the pace that a late trajectory asks for
_AS_NEAR = 1e-3  # of the radius: of two places that are as near to the arm, the earlier counts
_BRAKES_FIRST = "it brakes first, as it cannot join the path from the arm's motion"


def _from_where_it_is(
    points: Points, planners: Planners, state: Array, age: float, radius: float, come: float
) -> Route | None:
    """Drop the part of a path that the arm has behind it. None if it is not on the path.

    `come` is how far the arm is known to have come since it passed the first point.
    """
    positions, times, velocities = points
    if len(positions) == 1:
        return None
    first = 0.0 if times is None else float(times[0])
    since = None if times is None else times - first
    route = route_from(positions[:1], positions, radius, since, velocities, planners.full)
    tube, seconds = route.tube, age + _TRANSIT
    # It has come as far as the schedule says, or at its own speed, if the path is timed from rest.
    reach = max(seconds * float(np.linalg.norm(state[1:2])), come + 2 * radius)
    count = int(np.searchsorted(tube.along, reach, "right"))
    if route.times is not None:
        count = max(count, int(np.searchsorted(route.times, seconds - first, "right")))
        route = replace(route, times=route.times + first)
    distances, shares = nearest_on_segments(tube.points[: max(count, 1) + 1], state[0])
    segment = int(np.argmax(distances <= distances.min() + _AS_NEAR * radius))
    index = segment + float(shares[segment])
    if distances[segment] > tube.radius or (index == 0 and first > 0):
        return None
    return route.from_index(index)


def _hurried(route: Route, age: float) -> Route:
    """Speed up a schedule that starts late, so that the delay is made up over the whole path."""
    if route.times is None:
        return route
    late, times = age - route.times[0], route.times - route.times[0]
    if late > _ON_TIME and times[-1] > 0:
        times *= max(1 - late / times[-1], 1 / _MOST_HURRY)
    return replace(route, times=times)


def _from_its_first_point(
    points: Points, planners: Planners, state: Array, age: float, radius: float
) -> Route:
    positions, times, velocities = points
    if times is not None and age < 0:
        times = times - age
    return _hurried(route_from(state, positions, radius, times, velocities, planners.full), age)


def on_path(path: PathTrajectory) -> Plan:
    radius = path.route.tube.radius + path.route.slack
    return on_course(path, Way(path.route.tube.points, radius, radius))


def _first_of(path: PathTrajectory, request: PathRequest, *remarks: str) -> Plan:
    plan = on_path(path)
    plan.remark = "; ".join([*remarks, *remarks_on(path.nominal, len(request.points.positions))])
    return plan


class _Approach(NamedTuple):
    """How the course that the arm is on leads to a new path's first point."""

    target: Target | None = None  # where it passes that point, if it does
    come: float = 0.0  # the length since then, if that was a moment ago
    is_straight: bool = True  # whether the straight way there keeps to the old tube


def _approach(planners: Planners, request: PathRequest, cut: Cut) -> _Approach:
    point, radius, position = request.points.positions[0], request.max_deviation, cut.state[0]
    if not (cut.is_on_way and cut.plan.way and (old := cut.plan.path)):
        return _Approach()
    if not (target := target_near(old, cut.elapsed, point, radius)):
        return _Approach()
    mark = old.mark_at(cut.elapsed)
    way = target.way_from(position, mark)
    is_fresh = 0 < target.seconds_behind(mark) < _STALEST * planners.time_scale
    come = float(lengths(np.diff(way, axis=0)).sum()) if is_fresh else 0.0
    spare = min(cut.plan.way.radius - old.deviation, radius)
    return _Approach(target, come, is_straight(way, spare))


def _after_braking(
    planners: Planners, request: PathRequest, cut: Cut, stop: Cut, target: Target | None, age: float
) -> Plan:
    """Go along the old course to the first point if it is there, and else back to the cut."""
    radius, points, end = request.max_deviation, request.points, stop.later(stop.left)
    allowance, scale, rest = planners.allowance, planners.time_scale, end.state
    way, spare = rest[:1], 0.0
    if cut.is_on_way and cut.plan.way and (old := cut.plan.path) and (halted := end.plan.path):
        target = target or Target(old.nominal, old.nominal_time_at(cut.elapsed))
        way = target.way_from(rest[0], halted.mark_at(end.elapsed))
        rest[0], spare = way[-1], cut.plan.way.radius - old.deviation
    route = _from_its_first_point(points, planners, rest, age, radius)
    if len(way) > 1:
        path = by_way_of(way, spare, route, allowance, scale)
    else:  # nobody checked the way to the first point, so it may as well begin where the arm stops
        path = from_rest(route, rest[0], allowance, scale)
    return stop.then(stop.left, _first_of(path, request, *[_BRAKES_FIRST] * (stop.left > 0)))


def _first_plan(planners: Planners, request: PathRequest, cut: Cut) -> Plan:
    radius, points, scale = request.max_deviation, request.points, planners.time_scale
    state, age = cut.state, 0.0 if request.stamp is None else cut.now - request.stamp
    if age < -1e-9 and not cut.left:  # it waits for its stamp, and then runs as it says
        return cut.then(-age, _first_plan(planners, request, cut.later(-age)))
    # A path that was held up on its way to its first point does not hurry to make up for that.
    is_moving, was_held_up = state[1:].any(), request.began is not None
    late = min(age, 0.0) if was_held_up or scale < 1 else age
    approach = _approach(planners, request, cut) if is_moving or was_held_up else _Approach()
    rest = None
    if age >= 0 and (is_moving or age > _ON_TIME) and not was_held_up:
        rest = _from_where_it_is(points, planners, state, age, radius, approach.come)
    if rest:
        route = _hurried(rest, late)
    else:
        route = _from_its_first_point(points, planners, state, late, radius)
    # If the first point has a time, the way there is a part of the trajectory.
    is_direct = rest or approach.is_straight or (points.times is not None and points.times[0] > 0)
    if is_direct and not is_moving:
        return _first_of(from_rest(route, state[0], planners.allowance, scale), request)
    stop = braking(planners, cut)
    if is_direct:
        with suppress(PlanningError):
            if path := joined(route, state, stop.plan.table, planners.allowance, scale, cut.bounds):
                planners.check_limits(plan := _first_of(path, request), cut)
                return plan
    wait = 0.0 if stop.left else min(late, 0.0)
    return _after_braking(planners, request, cut, stop, approach.target, wait)


def plan_near_points(planners: Planners, request: PathRequest, cut: Cut) -> Plan:
    if cut.plan.number == request.number and cut.plan.path:
        return resume(planners, cut)
    return _first_plan(planners, request, cut)


def _first_through_waypoints(planners: Planners, request: WaypointRequest, cut: Cut) -> Plan:
    """Plan under the full limits, so that the course also serves once an override is lifted."""
    full, radius = planners.without_override, request.max_deviation
    points = [
        replace(point, time=request.left_of(point.time, cut.now)) if point.time else point
        for point in request.waypoints
    ]
    way = Way(np.array([cut.state[0], *(point.position for point in points)]), radius, 0.0)
    lenient = request.velocities_are_hints or request.began is not None

    def at_full_speed(state: Array) -> tuple[Plan, Array]:
        try:
            motion = full.with_headroom.plan_waypoints(state, points, radius, may_slow_down=lenient)
            if motion.excesses(full.limits.widened_to(state)):
                raise NoPlanFoundError("it would overrun a limit")
        except PlanningError:  # the start, or given velocities, need all of the limits
            motion = full.all.plan_waypoints(state, points, radius, may_slow_down=lenient)
        plan = Plan(motion, motion.duration, "time", motion.deviation, way=way)
        return with_stop(full, plan), motion.waypoint_times

    plan = at_time_scale(planners, full, cut, at_full_speed)
    planners.check_limits(plan, cut)
    due = points[-1].time or 0.0
    if due and is_much_later(late := plan.arrival * planners.time_scale - due, due):
        plan.remark = (
            f"it ends {late:.2f} s after its schedule, as it passes each point exactly and within "
            "the limits; a path with a tolerance may be quicker"
        )
    return plan


def plan_through_waypoints(planners: Planners, request: WaypointRequest, cut: Cut) -> Plan:
    if cut.plan.number == request.number and cut.plan.path:
        return resume(planners, cut)
    try:
        return _first_through_waypoints(planners, request, cut)
    except PlanningError:
        if not cut.state[1:].any():
            raise
    stop = braking(planners, cut)
    plan = _first_through_waypoints(planners, request, stop.later(stop.left))
    plan.remark = "; ".join(filter(None, [_BRAKES_FIRST, plan.remark]))
    return stop.then(stop.left, plan)
