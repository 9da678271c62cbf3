"""Plans on a course. A stop, new limits and a time scale change only the pace along it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mim_ros.core.errors import NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.online.plans.plan import Cut, Plan, Way
from mim_ros.online.plans.planners import Planners
from mim_ros.planning.paths.motion import PathTrajectory
from mim_ros.planning.paths.own_course import as_own_course
from mim_ros.planning.paths.resuming import go_on
from mim_ros.planning.paths.stops import stop_on_course
from mim_ros.planning.paths.warping import least_rate, unscaled

# Plans from a state, and also says when the plan passes each of its points.
AtFullSpeed = Callable[[Array], tuple[Plan, Array]]


def on_course(path: PathTrajectory, way: Way | None, synchronization: str = "time") -> Plan:
    return Plan(path, path.arrival, synchronization, path.deviation, path=path, way=way)


def with_own_course(cut: Cut) -> Cut:
    """Return the same instant of a goal's plan, which has a course now if it had none."""
    plan = cut.plan
    if plan.path:
        return cut
    assert plan.made_under
    table, passing = table_of(cut.rest()), np.array([plan.arrival - cut.elapsed])
    path = as_own_course(table, passing.clip(0, table.duration), plan.deviation, plan.made_under)
    return cut._replace(
        plan=replace(plan, table=path, path=path, due=plan.due - cut.elapsed), elapsed=0.0
    )


def _like(before: Plan, plan: Plan) -> Plan:
    plan.synchronization, plan.made_under = before.synchronization, before.made_under
    plan.due = before.due
    return plan


def halt(planners: Planners, cut: Cut) -> Plan:
    """Return a stop on the course, from which the goal can be resumed."""
    assert cut.plan.path
    path = stop_on_course(cut.plan.path, cut.elapsed, cut.bounds, planners.robot)
    return _like(cut.plan, Plan(path, deviation=path.deviation, path=path))


def resume(planners: Planners, cut: Cut) -> Plan:
    """Return the rest of the course, under the limits and the time scale that now hold."""
    assert cut.plan.path
    path = go_on(cut.plan.path, cut.elapsed, planners.allowance, planners.time_scale, cut.bounds)
    return _like(cut.plan, on_course(path, cut.plan.way))


def at_time_scale(planners: Planners, nominal: Planners, cut: Cut, engine: AtFullSpeed) -> Plan:
    """Have an engine plan at full speed under the `nominal` planners, and play that as `planners`
    ask. A state at the rate k is that of a full-speed motion, with derivative m times k^m.
    """
    state, refusal = cut.state, None
    least = least_rate(nominal.limits, planners.time_scale, state, planners.robot)
    for rate in (least, 1.0) if least < 1 and state[1:].any() else (least,):
        try:
            plan, passing = engine(unscaled(state, rate))
            if plan.table.duration == 0:
                return plan
            if rate < 1 and plan.table.excesses(nominal.limits.widened_to(state[:1])):
                raise NoPlanFoundError("at this time scale, it would overrun a limit")
        except PlanningError as error:
            refusal = error
            continue
        path = as_own_course(plan.table, passing, plan.deviation, nominal.allowance, rate)
        if rate != planners.time_scale or nominal is not planners:
            bounds = planners.limits.widened_by(cut.bounds)
            path = go_on(path, 0.0, planners.allowance, planners.time_scale, bounds)
        return _like(plan, on_course(path, plan.way))
    assert refusal
    raise refusal
