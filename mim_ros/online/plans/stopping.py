"""Stops: as fast as the limits allow or, on a path, as fast as its tube does."""

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InfeasibleError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import join_tables, side_by_side, table_of
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.planning.paths.interruptions import brake_on_path


def free_stop(planners: Planners, state: Array) -> ArcTable:
    if not state[1:].any():  # even outside its limits, an arm at rest does not move unasked
        return table_of([np.r_[0.0, 0.0, column, 0.0][None] for column in state.T])
    return planners.braking.plan_stop(state)


def with_stop(planners: Planners, plan: Plan) -> Plan:
    """Append a stop to a plan that ends in motion."""
    end = plan.table.at(plan.table.duration)[:-1]
    if end[1:].any():
        try:
            stop = free_stop(planners, end)
            if stop.excesses(planners.bounds):
                raise InfeasibleError("braking from it would overrun a limit")
        except PlanningError as error:
            raise type(error)(f"the goal cannot be stopped from: {error}") from None
        plan.table = table_of(join_tables([plan.table, stop]))
    return plan


def going_on(cut: Cut) -> Plan:
    """Return the rest of the plan in force: a stop, if a slow one."""
    before = cut.plan
    return Plan(
        table_of(cut.rest()),
        own_begin=before.own_begin - cut.elapsed,
        path=before.path,
        path_columns=before.path_columns,
    )


def plan_stop(planners: Planners, cut: Cut) -> Plan:
    before, state = cut.plan, cut.state
    if before.path is None:
        return Plan(free_stop(planners, state))
    columns, time = list(before.path_columns), cut.elapsed - before.own_begin
    if (
        before.is_stop
        or cut.left == 0
        or time >= before.path.duration
        and not planners.others(columns)
    ):
        return going_on(cut)
    if time < 0 or time >= before.path.duration:  # its joints are not on their path
        return Plan(free_stop(planners, state))
    path = brake_on_path(before.path, time, before.bounds[..., columns].copy())
    if path is None:
        raise NoPlanFoundError("no stop inside the path's tube begins here")
    parts: list[tuple[ArcTable, list[int]]] = [(path, columns)]
    if others := planners.others(columns):
        parts.append((planners.part(others).plan_stop(state[:, others]), others))
    return Plan(side_by_side(parts), path=path, path_columns=columns)
