"""Goals that go to a state: by the quickest way, or along the straight line."""

import math

import numpy as np

from mim_ros.core.errors import NoPlanFoundError
from mim_ros.online.plans.along_path import on_path, resume_path
from mim_ros.online.plans.plan import Cut, Plan, Way
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.stopping import with_stop
from mim_ros.online.plans.straight import along_line, check_near_line
from mim_ros.online.requests import MoveRequest
from mim_ros.planning.waypoints import deviation


def plan_move(planners: Planners, request: MoveRequest, cut: Cut) -> Plan:
    state, target = cut.state, planners.slowed(request.target)
    least = request.left_of(request.min_duration, cut.now) if request.min_duration else 0.0
    if request.max_deviation < math.inf:
        plan = _straight(planners, request, cut, least)
    else:
        is_free = len(request.independent) == len(request.columns)
        planner = planners.all.with_synchronization("none" if is_free else request.synchronization)
        motion = planner.plan(state, target, least)
        strays = deviation(motion, state[0], target[0])
        plan = Plan(motion, motion.duration, motion.synchronization, strays)
    return with_stop(planners, plan) if target[1:].any() else plan


def _straight(planners: Planners, request: MoveRequest, cut: Cut, least: float) -> Plan:
    state, target, bound = cut.state, planners.slowed(request.target), request.max_deviation
    way = Way(np.array([state[0], target[0]]), bound, bound)
    if resumes := cut.plan.number == request.number and cut.is_on_way:
        if cut.plan.path:
            return resume_path(planners, cut)
        assert cut.plan.way
        way = cut.plan.way
        if table := along_line(planners, way, state, target, least):
            return Plan(table, table.duration, "phase", 0.0, way=way)
    motion = planners.all.with_synchronization("phase").plan(state, target, least)
    try:
        strays = check_near_line(motion, way)
    except NoPlanFoundError:
        if resumes or target[1:].any():
            raise
        times = [least] if least else None
        return on_path(planners.all.plan_path(target[:1], bound, times, start=state))
    return Plan(motion, motion.duration, motion.synchronization, strays, way=way)
