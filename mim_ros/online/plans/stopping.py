"""Stops: as fast as the limits allow, while staying on the path or line if there is one."""

from contextlib import suppress

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InfeasibleError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import join_tables, table_of
from mim_ros.online.plans.on_course import halt, with_own_course
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.straight import along_line, check_near_line
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.motion import PathTrajectory


def standing(position: Array, order: int) -> ArcTable:
    return table_of([np.r_[0.0, 0.0, place, np.zeros(order)][None] for place in position])


def with_stop(planners: Planners, plan: Plan) -> Plan:
    """Append a stop to a plan that ends in motion."""
    end = plan.table.at(plan.table.duration)[:-1]
    if end[1:].any():
        try:
            stop = planners.all.plan_stop(end)
            if stop.excesses(planners.bounds):
                raise InfeasibleError("braking from it would overrun a limit")
        except PlanningError as error:
            raise type(error)(f"the goal cannot be stopped from: {error}") from None
        plan.table = table_of(join_tables([plan.table, stop]))
    return plan


def plan_stop(planners: Planners, cut: Cut) -> Plan:
    """Return a stop that begins at the cut, or raise if none does."""
    before, state = cut.plan, cut.state
    if before.path and cut.is_on_way and not before.made_under:
        return cut.going_on() if cut.left == 0 or before.is_stop else halt(planners, cut)
    # After its arrival, what is left of a plan is its stop. A time scale may have slowed that.
    if cut.left == 0 or (before.number and cut.elapsed >= before.arrival and not before.path):
        return cut.going_on()
    if not state[1:].any():  # even outside its limits, an arm at rest does not move unasked
        return Plan(standing(state[0], len(state)))
    if not np.array_equal(cut.bounds[:, 1:], planners.bounds[:, 1:]):
        # A stop need not first get down to a lower speed, but it keeps any other new limit.
        bounds = planners.limits.widened_by(cut.bounds)
        bounds[:, 0], bounds[:, 2:] = planners.bounds[:, 0], planners.bounds[:, 2:]
        limits = Limits.from_bounds(bounds[0], bounds[1], planners.limits.names)
        planners = Planners(limits, 1.0, 1.0, planners.effort, planners.robot)
    if cut.is_on_way:
        assert before.way
        with suppress(NoPlanFoundError):
            if table := along_line(planners, before.way, state, None):
                return Plan(table)
    stop = planners.all.plan_stop(state)
    if before.way and cut.is_on_way:
        try:
            check_near_line(stop, before.way)
        except NoPlanFoundError:
            if not before.made_under:
                raise
            return halt(planners, with_own_course(cut))
    return Plan(stop)


def braking(planners: Planners, cut: Cut) -> Cut:
    """Return the beginning of a stop along the way that the joints are on, to lead into a plan."""
    plan = plan_stop(planners, cut)
    if plan.lead_in:  # the plan in force is a stop already
        plan = Plan(plan.table)
        if path := cut.plan.path:
            plan.path = PathTrajectory.of([path.part(cut.elapsed, cut.elapsed + cut.left)])
    plan.is_stop, plan.number = True, cut.plan.number if cut.is_on_way else 0
    return plan.cut(0.0, cut.now, cut.envelope)
