"""Goals that keep to a path: near its points, or exactly through its waypoints."""

from dataclasses import replace

import numpy as np

from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import cut as cut_rows
from mim_ros.core.splice import side_by_side
from mim_ros.online.intent import Intent, Points
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.stopping import free_stop, plan_stop, with_stop
from mim_ros.planning.paths.interruptions import go_on, waypoints_as_path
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


def _first_plan(planners: Planners, intent: Intent, cut: Cut) -> Plan:
    assert intent.points is not None
    columns, radius, state = list(intent.columns), intent.max_deviation, cut.state
    planner, own = planners.part(columns), state[:, columns]
    age, moving = 0.0 if intent.stamp is None else cut.now - intent.stamp, own[1:].any()
    if age < 0 and not state[1:].any():  # it waits for its stamp, and then runs as it says
        rows = [cut_rows(rows, -age) for rows in cut.rest()]
        return _first_plan(
            planners, intent, Cut(cut.plan, cut.elapsed, intent.stamp or 0.0)
        ).behind(rows, -age)
    rest = _from_where_it_is(intent.points, own, age, radius) if moving or age > _ON_TIME else None
    positions, times, velocities = _rescheduled(rest or intent.points, age, rest is not None)
    try:
        path = planner.plan_path(positions, radius, times, velocities, own)
    except NoPlanFoundError:
        if rest or not moving:
            raise
        # Nobody checked the way to the first point, so it may as well begin with a stop.
        stop = Cut(Plan(free_stop(planners, state)), 0.0, cut.now)
        return stop.then(stop.left, _first_plan(planners, intent, stop.later(stop.left)))
    return beside_the_others(
        planners, intent, cut, Plan(path, path.duration, "time", path.deviation, path=path)
    )


def beside_the_others(planners: Planners, intent: Intent, cut: Cut, plan: Plan) -> Plan:
    """Complete the plan of a goal's own joints by the others' way to their targets."""
    assert intent.target is not None
    plan.path_columns = columns = list(intent.columns)
    parts = [(plan.table, columns)]
    if others := planners.others(columns):
        target = planners.target_of(intent.target, cut)[:1, others]
        parts.append((planners.part(others).plan(cut.state[:, others], target), others))
    return replace(plan, table=side_by_side(parts))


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


def plan_near_points(planners: Planners, intent: Intent, cut: Cut) -> Plan:
    before, columns = cut.plan, list(intent.columns)
    if before.goal is not intent.goal or before.path is None or cut.elapsed < before.own_begin:
        return _first_plan(planners, intent, cut)
    bounds = before.bounds[..., columns].copy()
    path = go_on(planners.part(columns), before.path, cut.elapsed - before.own_begin, bounds)
    if path is None:
        return _brake_first(planners, cut)
    return beside_the_others(
        planners, intent, cut, Plan(path, path.duration, "time", path.deviation, path=path)
    )


def plan_through_waypoints(planners: Planners, intent: Intent, cut: Cut) -> Plan:
    assert intent.goal is not None and intent.target is not None
    before, state = cut.plan, cut.state
    columns = list(intent.columns if intent.is_independent else range(planners.limits.axes))
    others, origin, radius = planners.target_of(intent.target, cut)[0], None, intent.max_deviation
    points = list(intent.waypoints)
    resumes = before.goal is intent.goal and before.path is not None
    if resumes and before.path:
        tube, time = before.path.route.tube, cut.elapsed - before.own_begin
        if before.arrival <= cut.elapsed:
            return replace(plan_stop(planners, cut), arrival=0.0)
        ahead = max(int((tube.along[1:] > before.path.place_at(time)).sum()), 1)
        points, origin, radius = points[-ahead:], tube.points[-ahead - 1], tube.radius
    points = [
        Waypoint(
            np.where(np.isnan(point.position), others, point.position)[columns],
            None
            if point.velocity is None
            else np.multiply(point.velocity, planners.override)[columns],
            intent.left_of(point.time or 0.0, cut.now) if point.time else 0.0,
        )
        for point in points
    ]
    lenient = intent.goal.may_slow_down or intent.began is not None
    must_keep = resumes and bool(state[1:, columns].any())
    try:
        bound = radius if resumes else intent.max_deviation
        motion = plan_waypoints(
            planners.part(columns), state[:, columns], points, bound, lenient, origin
        )
    except NoPlanFoundError:
        if not must_keep:
            raise
        return _brake_first(planners, cut)
    path = waypoints_as_path(motion, radius)
    if must_keep and motion.retreat > RUNNING_BACK * radius:
        return _brake_first(planners, cut)
    plan = Plan(motion, motion.duration, "time", motion.deviation, path=path, path_columns=columns)
    if intent.is_independent:
        plan = beside_the_others(planners, intent, cut, plan)
    return with_stop(planners, plan)
