"""Velocity goals: reach the velocities, keep them, and let each joint rest at its own limit."""

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import cut as cut_rows
from mim_ros.core.splice import join, table_of
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.requests import JogRequest
from mim_ros.planning.limits import Limits
from mim_ros.planning.planner import Planner

LONGEST_JOG = 3600.0  # seconds, for a joint with no position limit


def _approach(planners: Planners, axis: int, state: Array, place: float, speed: float) -> Array:
    """Return one axis's rows to a place of rest; no faster than `speed`, if that is possible."""
    planner = planners.part([axis]).all
    if speed:
        lower, upper = planner.limits.lower.copy(), planner.limits.upper.copy()
        (upper if speed > 0 else lower)[1] = speed
        slow = Planner(Limits.from_bounds(lower, upper, planner.limits.names), effort="quick")
        try:
            return slow.plan(state[:, [axis]], [place]).rows(0)
        except PlanningError:  # it is too near the limit to level off first
            pass
    return planner.plan(state[:, [axis]], [place]).rows(0)


def plan_jog(planners: Planners, request: JogRequest, cut: Cut) -> Plan:
    return jog_at(planners, request.velocity * planners.override, request, cut, LONGEST_JOG)


def jog_at(
    planners: Planners, speeds: Array, request: JogRequest, cut: Cut, longest: float
) -> Plan:
    """Reach some velocities, and keep them for `longest` seconds at most."""
    state, limits, velocity = cut.state, planners.limits, speeds[None]
    # The limits may have been lowered since the jog was checked. Its direction stays.
    velocity = velocity / max((velocity / limits.finite_bounds[:, 1]).max(), 1.0)
    reach = planners.unwalled.with_synchronization(request.synchronization).plan_velocity(
        state, velocity, request.min_duration
    )
    cruise = reach.at(reach.duration)[:-1]
    stop = planners.unwalled.plan_velocity(cruise, 0 * velocity)
    walls = np.where(velocity[0] > 0, limits.upper[0], limits.lower[0])
    room = walls - stop.at(stop.duration)[0]
    tables = []
    for axis, speed in enumerate(velocity[0]):
        time = min(max(room[axis] / speed, 0.0), longest) if speed else 0.0
        first, last = reach.rows(axis), stop.rows(axis)
        last[:, 2] += speed * time
        tables.append(join([cut_rows(first, first[-1, 0] + time) if time else first, last]))
    blocked = {axis for k, axis in table_of(tables).excesses(planners.bounds) if k == 0}
    for axis in blocked:
        speed, place = velocity[0, axis], walls[axis]
        if not (speed and np.isfinite(place)):
            place = planners.resting_places(state)[axis]
        tables[axis] = _approach(planners, axis, state, place, speed)
    return Plan(table_of(tables), reach.duration, reach.synchronization)
