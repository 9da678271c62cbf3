"""Goals that go to a state: by the quickest way, or along the straight line.

At full speed, such a plan is all that there is. Under a time scale it becomes its own course, so
that it keeps to the same way.
"""

import math

import numpy as np

from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.online.plans.along_path import on_path
from mim_ros.online.plans.on_course import at_time_scale, halt, resume, with_own_course
from mim_ros.online.plans.plan import Cut, Plan, Way
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.stopping import braking, with_stop
from mim_ros.online.plans.straight import along_line, check_near_line
from mim_ros.online.requests import MoveRequest
from mim_ros.planning.paths.engine import route_from
from mim_ros.planning.paths.joining import joined
from mim_ros.planning.waypoints import deviation


class _OffTheLineError(NoPlanFoundError):
    """The quickest motion from a state would not keep to a goal's straight line."""


def _is_under_way(request: MoveRequest, cut: Cut) -> bool:
    """Whether the plan in force is this goal's own, and has some of its way left."""
    plan = cut.plan
    has_course = plan.path is not None or (plan.made_under is not None and cut.left > 0)
    return 0 < plan.number == request.number and has_course and cut.elapsed < plan.arrival


def _least_duration(request: MoveRequest, cut: Cut) -> float:
    """Return the least duration that is left. Time under a time scale counts at that scale."""
    if not request.min_duration:
        return 0.0
    plan = cut.plan
    if plan.made_under and _is_under_way(request, cut):
        return max(
            plan.due - (plan.path.nominal_time_at(cut.elapsed) if plan.path else cut.elapsed), 0.0
        )
    return request.left_of(request.min_duration, cut.now)


def _on_its_line(
    planners: Planners, request: MoveRequest, cut: Cut, state: Array, least: float
) -> Plan:
    target, bound = planners.slowed(request.target), request.max_deviation
    way = Way(np.array([state[0], target[0]]), bound, bound)
    if cut.plan.number == request.number and cut.is_on_way:
        assert cut.plan.way
        way = cut.plan.way
        if table := along_line(planners, way, state, target, least):
            return Plan(table, table.duration, "phase", 0.0, way=way)
    motion = planners.all.with_synchronization("phase").plan(state, target, least)
    try:
        strays = check_near_line(motion, way)
    except NoPlanFoundError as error:
        raise _OffTheLineError(str(error)) from None
    return Plan(motion, motion.duration, motion.synchronization, strays, way=way)


def _at_full_speed(planners: Planners, request: MoveRequest, cut: Cut, state: Array) -> Plan:
    target, least = planners.slowed(request.target), _least_duration(request, cut)
    if request.max_deviation < math.inf:
        plan = _on_its_line(planners, request, cut, state, least)
    else:
        is_free = len(request.independent) == len(request.columns)
        planner = planners.all.with_synchronization("none" if is_free else request.synchronization)
        motion = planner.plan(state, target, least)
        strays = deviation(motion, state[0], target[0])
        plan = Plan(motion, motion.duration, motion.synchronization, strays)
    plan.made_under, plan.due = planners.allowance, least
    return with_stop(planners, plan) if target[1:].any() else plan


def _fresh_plan(planners: Planners, request: MoveRequest, cut: Cut) -> Plan:
    if planners.time_scale == 1:
        return _at_full_speed(planners, request, cut, cut.state)

    def engine(state: Array) -> tuple[Plan, Array]:
        plan = _at_full_speed(planners, request, cut, state)
        return plan, np.array([plan.arrival])

    return at_time_scale(planners, planners, cut, engine)


def _onto_its_line(planners: Planners, request: MoveRequest, cut: Cut) -> Plan | None:
    """Join the line as a path, if the arm moves too much across it for the quickest motion."""
    state, least = cut.state, _least_duration(request, cut)
    times = [least] if least else None
    route = route_from(state, request.target[:1], request.max_deviation, times, None, planners.full)
    stop = braking(planners, cut).plan.table
    path = joined(route, state, stop, planners.allowance, planners.time_scale, cut.bounds)
    return None if path is None else on_path(path)


def plan_move(planners: Planners, request: MoveRequest, cut: Cut) -> Plan:
    before, is_under_way = cut.plan, _is_under_way(request, cut)
    is_scaled = is_under_way and (before.path or planners.time_scale < 1)
    if is_scaled and (not before.made_under or before.made_under.is_same_as(planners.allowance)):
        return resume(planners, with_own_course(cut))
    try:
        return _fresh_plan(planners, request, cut)
    except _OffTheLineError as error:
        if is_under_way and cut.is_on_way:
            plan = resume(planners, with_own_course(cut))
            plan.made_under = None  # its course is all that can keep the line from now on
            return plan
        if not request.target[1:].any() and (joining := _onto_its_line(planners, request, cut)):
            return joining
        raise NoPlanFoundError(str(error)) from None


def pause_move(planners: Planners, request: MoveRequest, cut: Cut) -> Plan | None:
    """At a time scale of 0, a goal brakes on its own way, and later goes on along that."""
    if cut.is_on_way or not _is_under_way(request, cut):
        return None
    plan = halt(planners, with_own_course(cut))
    plan.is_stop, plan.number = True, request.number
    return plan
