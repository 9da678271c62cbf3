"""Stops: as short as the limits allow, and on the path or line if there is one."""

import math
from collections.abc import Callable
from contextlib import suppress

from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.online.plans.plan import Plan, SplicePoint, together
from mim_ros.planning.constraints import Constraints, NoTimeError
from mim_ros.planning.free_motion import FreeMotion
from mim_ros.planning.waypoint_search import deviation

BRAKES_FIRST = "it brakes first, as it cannot begin from the arm's motion"
_ANOTHER_TRY = 0.02  # seconds until a stop that was not found is looked for again


def _free_stop(start: SplicePoint, constraints: Constraints) -> Plan:
    try:
        stop = (
            FreeMotion(start.plan.table).stop(start.elapsed, constraints, start.bounds).trajectory
        )
        if excess := constraints.excess(stop, start.bounds):
            raise excess
        return Plan(stop)
    except PlanningError:
        # With next to no room before a limit, the plan in force may be the only way to rest.
        plan = start.going_on()
        if constraints.violation(plan.table, start.bounds):
            raise
        plan.expires = _ANOTHER_TRY
        return plan


def _stop_of_one_plan(start: SplicePoint, constraints: Constraints) -> Plan:
    before, promised = start.plan, start.plan.promised
    if not (promised and start.is_on_path):
        return _free_stop(start, constraints)
    if before.made_under or not before.path:  # a free motion has only promised to stay near a line
        with suppress(PlanningError):
            plan = _free_stop(start, constraints)
            if deviation(plan.table, *promised.points) <= promised.radius:
                plan.number = before.number
                return plan
    if not before.path:
        return start.going_on()
    path = before.path.stop(start.elapsed, constraints, start.bounds)
    return Plan(path, deviation=path.deviation, number=before.number, path=path)


def plan_stop(start: SplicePoint, constraints: Constraints) -> Plan:
    """Only a stop on a path belongs to the command that it interrupts, which can then resume."""
    if start.plan.main:
        axes = start.plan.main[0]
        others = {
            axis: plan_stop(start.select([axis]), constraints.select([axis]))
            for axis in range(constraints.full.axes)
            if axis not in axes
        }
        return together(plan_stop(start.select(axes), constraints.select(axes)), axes, others)
    plan = _stop_of_one_plan(start, constraints)
    plan.is_stop = True
    return plan


def braking(start: SplicePoint, constraints: Constraints) -> SplicePoint:
    """Return the beginning of a stop, to lead into another plan.

    If none can begin now, the plan in force goes on until one can, and not to its own end.
    """
    plan, wait = plan_stop(start, constraints), 0.0
    while plan.expires < math.inf and (wait := max(2 * wait, _ANOTHER_TRY)) < start.left:
        plan = start.then(wait, plan_stop(start.later(wait), constraints))
    if plan.lead_in:
        plan = Plan(plan.table, is_stop=True)
    return plan.splice_at(0.0, start.now, start.envelope)


def braking_if_needed(
    engine: Callable[[SplicePoint], Plan], start: SplicePoint, constraints: Constraints
) -> Plan:
    """Return an engine's plan from the arm's motion, or else one that stops first, and says so."""
    try:
        return engine(start)
    except (InvalidInputError, NoTimeError):
        raise
    except PlanningError:
        if not start.is_moving:
            raise
    stop = braking(start, constraints)
    plan = engine(stop.later(stop.left))
    plan.remark = "; ".join(filter(None, [BRAKES_FIRST, plan.remark]))
    return stop.then(stop.left, plan)
