"""The gate's check of torque and tool speed, with time to come back under a lowered limit."""

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.planning.derating import settling_time
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.arcs import rows_between, rows_by_axis
from mim_ros.planning.paths.loads import loads_in
from mim_ros.robot.demand import KEPT, demand_at, demand_of, exact_demand
from mim_ros.robot.robot import Robot

_SAMPLES_AHEAD = 48  # of the plan in force, over the time in which no plan can differ much from it
_LEEWAY = 1.25  # of its excess: a stop takes a slightly different way
_NEAR = 0.8  # of a limit
_REACTION_TIME, _STOPPING_TIMES = 0.1, 2.0  # as for the limits of the joints


def _stopping_time(state: Array, limits: Limits, robot: Robot) -> float:
    """Return about how long a stop takes, whether the accelerations or the torques bind."""
    if limits.order == 1:
        return 0.0
    static, momentum, _, _ = loads_in(state[None], robot)
    by_torque = (np.abs(momentum) / (1 - np.abs(static))).max(initial=0.0)
    return limits.rough_stopping_time(state) + float(by_torque)


def check_robot(
    table: ArcTable, before: ArcTable, elapsed: float, limits: Limits, robot: Robot
) -> None:
    """Raise if a plan that takes over from `before` at `elapsed` breaks a limit of the robot.

    After a change of the robot, the plan in force may be over a limit. The new one may then be
    about as far over it, but only for as long as it takes to come back.
    """
    if table.duration == 0:  # a plan that stays where it is, is never refused
        return
    if demand_of(table, robot).is_kept:
        return
    demand = exact_demand(table, robot)
    demand.check_held("on the way", NoPlanFoundError)
    settling = settling_time(limits)
    ahead = demand_at(before, elapsed + np.linspace(0.0, settling, _SAMPLES_AHEAD), robot)
    for shares, inherited, lasts in (
        (demand.dynamic.max(axis=1), ahead.dynamic.max(), settling),
        (demand.speed, ahead.speed.max(), _stopping_time(demand.states[0], limits, robot)),
    ):
        deadline = _REACTION_TIME + _STOPPING_TIMES * lasts
        allowed = KEPT + _LEEWAY * max(inherited - 1, 0.0) * (demand.times <= deadline)
        if (shares > allowed).any():
            raise demand.excess(float(demand.times[(shares > allowed).argmax()]))


def is_held_back(table: ArcTable, robot: Robot) -> bool:
    """Whether a plan comes near a limit of the robot."""
    return table.duration > 0 and float(demand_of(table, robot).slowness.max()) > _NEAR


def keeps_robot(table: ArcTable, begin: float, end: float, robot: Robot) -> bool:
    """Whether a plan keeps a robot's limits between two times, with no need to come back."""
    if min(end, table.duration) <= begin:
        return True
    rows = [
        rows_between(own, max(begin, 0.0), min(end, table.duration)) for own in rows_by_axis(table)
    ]
    return demand_of(table_of(rows), robot).is_kept
