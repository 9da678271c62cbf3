"""Goals that keep to a path: near its points, or exactly through its waypoints."""

from contextlib import suppress

import numpy as np

from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.online.plans.plan import Cut, Plan, Way
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.stopping import plan_stop, with_stop
from mim_ros.online.requests import PathRequest, Points, WaypointRequest
from mim_ros.planning.paths.interruptions import go_on, waypoints_as_path
from mim_ros.planning.paths.motion import PathTrajectory
from mim_ros.planning.paths.tube import RUNNING_BACK, Tube, interpolate, lengths
from mim_ros.planning.waypoints import Waypoint, plan_waypoints

_TRANSIT = 0.25  # seconds that a path may have been under way beyond its stamp's age
_ON_TIME = 0.05  # seconds late that are not worth hurrying for
_MOST_HURRY = 2.0  # times the pace that a late trajectory asks for
_SEARCH_SAMPLES = 2000  # for the place on a path at which the arm is


def _from_where_it_is(points: Points, state: Array, age: float, radius: float) -> Points | None:
    """Drop the part of a path that the arm has behind it. None if it is not on the path."""
    positions, times, velocities = points
    if len(positions) == 1:
        return None
    along = Tube(positions, radius).along if times is None else times
    reach = (age + _TRANSIT) * (float(np.linalg.norm(state[1:2])) if times is None else 1.0)
    places = np.linspace(
        along[0], min(max(reach, along[0]), along[-1]), _SEARCH_SAMPLES, endpoint=False
    )
    cubic = None
    if velocities is not None and (np.diff(along) > 0).all():
        from scipy.interpolate import CubicHermiteSpline

        cubic = CubicHermiteSpline(along, positions, velocities)
    found = cubic(places) if cubic else interpolate(places, along, positions)
    distances = lengths(found - state[0])
    nearest = int(np.argmax(distances <= distances.min() + 1e-3 * radius))
    if distances[nearest] > radius or not (ahead := along > places[nearest]).any():
        return None
    return Points(
        np.vstack([found[nearest], positions[ahead]]),
        None if times is None else np.append(places[nearest], times[ahead]),
        np.vstack([cubic(places[nearest], 1), velocities[ahead]])
        if cubic and velocities is not None
        else None,
    )


def _rescheduled(points: Points, age: float, is_on_it: bool) -> Points:
    """Count the times from now. A late start is made up over the whole way, on the same curve."""
    if points.times is None:
        return points
    passed = float(points.times[0]) if is_on_it else 0.0
    times, left = points.times - passed, float(points.times[-1]) - passed
    if age < 0:
        return points._replace(times=points.times - age)
    hurry = 1.0
    if age - passed > _ON_TIME and left > 0:
        hurry = left / max(left - (age - passed), left / _MOST_HURRY)
    return Points(
        points.positions,
        times / hurry,
        None if points.velocities is None else points.velocities * hurry,
    )


def on_path(path: PathTrajectory) -> Plan:
    radius = path.route.tube.radius + path.route.slack
    way = Way(path.route.tube.points, radius, radius)
    return Plan(path, path.duration, "time", path.deviation, path=path, way=way)


def _first_plan(planners: Planners, request: PathRequest, cut: Cut) -> Plan:
    radius, state = request.max_deviation, cut.state
    age, moving = 0.0 if request.stamp is None else cut.now - request.stamp, state[1:].any()
    if age < -1e-9 and not cut.left:  # it waits for its stamp, and then runs as it says
        return cut.then(-age, _first_plan(planners, request, cut.later(-age)))
    is_late = moving or age > _ON_TIME
    rest = _from_where_it_is(request.points, state, age, radius) if is_late else None
    positions, times, velocities = _rescheduled(rest or request.points, age, rest is not None)
    try:
        return on_path(planners.all.plan_path(positions, radius, times, velocities, state))
    except NoPlanFoundError:
        if rest or not moving:
            raise
    # Nobody checked the way to the first point, so it may as well begin with a stop.
    braking = plan_stop(planners, cut)
    braking.is_stop = True
    stop = braking.cut(0.0, cut.now, cut.envelope)
    return stop.then(stop.left, _first_plan(planners, request, stop.later(stop.left)))


def _brake_first(planners: Planners, cut: Cut) -> Plan:
    """Return a stop on the path, which expires once it is slow enough for the goal to go on."""
    plan = plan_stop(planners, cut)
    times = np.linspace(0, plan.table.duration, 100)
    lower, upper = planners.limits.finite_bounds[:, 1]
    speeds = plan.table.at(times)[:, 1]
    too_fast = np.flatnonzero(((speeds < lower) | (speeds > upper)).any(axis=1))
    plan.expires = float(
        times[min(too_fast[-1] + 1, len(times) - 1)] if len(too_fast) else times[-1]
    )
    plan.is_stop = True
    return plan


def resume_path(planners: Planners, cut: Cut) -> Plan:
    assert cut.plan.path
    bounds = cut.bounds if cut.state[1:].any() else planners.bounds
    with suppress(NoPlanFoundError):
        if path := go_on(planners.all, cut.plan.path, cut.elapsed, bounds.copy()):
            planners.check_limits(plan := on_path(path), cut)
            return plan
    return _brake_first(planners, cut)


def plan_near_points(planners: Planners, request: PathRequest, cut: Cut) -> Plan:
    if cut.plan.number == request.number and cut.plan.path:
        return resume_path(planners, cut)
    return _first_plan(planners, request, cut)


def plan_through_waypoints(planners: Planners, request: WaypointRequest, cut: Cut) -> Plan:
    before, state = cut.plan, cut.state
    points, origin, radius = list(request.waypoints), None, request.max_deviation
    way = Way(np.array([state[0], *(point.position for point in points)]), radius, 0.0)
    if resumes := before.number == request.number and before.path is not None:
        assert before.path and before.way and before.progress
        way, tube = before.way, before.path.route.tube
        left = max(int((tube.along[1:] > before.path.place_at(cut.elapsed)).sum()), 1)
        ahead = len(points) + 1 - left
        points, origin, radius = (
            points[ahead - 1 :],
            way.points[ahead - 1],
            before.path.route.tube.radius,
        )
    points = [
        Waypoint(
            point.position,
            None if point.velocity is None else np.multiply(point.velocity, planners.override),
            request.left_of(point.time, cut.now) if point.time else 0.0,
        )
        for point in points
    ]
    lenient = request.velocities_are_hints or request.began is not None
    must_keep = resumes and bool(state[1:].any())
    try:
        motion = plan_waypoints(planners.all, state, points, radius, lenient, origin)
    except NoPlanFoundError:
        if not must_keep:
            raise
        return _brake_first(planners, cut)
    if must_keep and motion.retreat > RUNNING_BACK * radius:
        return _brake_first(planners, cut)
    path = waypoints_as_path(motion, radius)
    way = way if resumes else way._replace(passing=path.route.tube.radius)
    plan = Plan(motion, motion.duration, "time", motion.deviation, path=path, way=way)
    return with_stop(planners, plan)
