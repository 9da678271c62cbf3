"""The gate's check of torque and tool speed, with time to come back under a lowered limit."""

import numpy as np

from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.online.plans.plan import Plan, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import settling_time
from mim_ros.robot.demand import KEPT, demand_at, demand_of, exact_demand, too_fast, tool_speeds
from mim_ros.robot.robot import Robot

_SHARES = np.linspace(0.0, 1.0, 40)  # of a stop, or of the time that a plan has to come back
_LEEWAY = 1.25  # of its excess: a stop takes a slightly different path
_LEAST_LEEWAY = 0.01  # of the limit, for the same reason, where that was lowered by next to nothing
_REACTION_TIME, _STOPPING_TIMES = 0.1, 2.0  # as for the limits of the joints


def _stopping_time(state: Array, constraints: Constraints) -> float:
    """Return about how long a stop takes, whether the accelerations or the torques bind."""
    if (limits := constraints.limits).order == 1:
        return 0.0
    static, momentum, _ = constraints.along(state[None])
    by_torque = (np.abs(momentum) / (1 - np.abs(static))).max(initial=0.0)
    return limits.rough_stopping_time(state) + float(by_torque)


def _allowed(before: Array, times: Array, deadline: float) -> Array:
    """Return the share of a limit that a plan may use, given those of the plan in force."""
    excess = float(before.max()) - 1
    return KEPT + (max(_LEEWAY * excess, _LEAST_LEEWAY) if excess > 0 else 0.0) * (
        times <= deadline
    )


def _sample_times(splice: SplicePoint, span: float, times: Array, uses: Array) -> Array:
    """Return when to look at the plan in force. The new plan may begin as that does, so its peak
    is among those times.
    """
    return splice.elapsed + np.append(span * _SHARES, min(float(times[uses.argmax()]), span))


def _check_speed(
    speeds: Array, times: Array, deadline: float, splice: SplicePoint, robot: Robot
) -> None:
    if speeds.max() > KEPT:
        before = tool_speeds(
            splice.plan.table, _sample_times(splice, deadline, times, speeds), robot
        )
        if (is_over := speeds > _allowed(before, times, deadline)).any():
            raise too_fast(float(speeds[is_over].max()), robot)


def check_robot(plan: Plan, splice: SplicePoint, constraints: Constraints) -> None:
    """Raise if a plan that takes over at a splice point breaks a limit of the robot.

    After a change of the robot, the plan in force may be over a limit. The new one may then be
    about as far over it, but only for as long as it takes to come back. A stop may be as
    fast as the plan in force for longer, since refusing it would leave that plan to run.
    """
    table, limits, robot = plan.table, constraints.limits, constraints.robot
    if not (robot and robot.has_limits and table.duration):  # staying put is never refused
        return
    # A stop is often too fast for a new limit, and finding its exact peak would hold up the tick.
    if plan.is_stop and robot.limits_tool_speed:
        times = table.duration * _SHARES
        _check_speed(tool_speeds(table, times, robot), times, table.duration, splice, robot)
    if plan.is_stop and not robot.limits_torque:
        return
    checked = robot.without_tool_speed() if plan.is_stop else robot
    if demand_of(table, checked).is_kept:
        return
    demand = exact_demand(table, checked)
    demand.check_held("on the way", NoPlanFoundError)
    if demand.speed.max() > KEPT:
        slowing = _REACTION_TIME + _STOPPING_TIMES * _stopping_time(demand.states[0], constraints)
        _check_speed(demand.speed, demand.times, slowing, splice, robot)
    if (torques := demand.dynamic.max(axis=1)).max() > KEPT:
        settling = settling_time(limits)
        sampled = _sample_times(splice, settling, demand.times, torques)
        before = demand_at(splice.plan.table, sampled, checked).dynamic
        deadline = _REACTION_TIME + _STOPPING_TIMES * settling
        if (is_over := torques > _allowed(before, demand.times, deadline)).any():
            raise demand.excess(float(demand.times[is_over.argmax()]))
