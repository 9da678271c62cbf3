"""Keep the tool of a stream in its box.

The stream's targets are inside already, but a follower rounds their trail, the more so the faster
it goes. Every plan ends at rest, so the tool stays inside if only plans that do so take over.
"""

import math

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.commands.braking import plan_stop
from mim_ros.online.plans.plan import Plan, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import Derating

_SPACING = 0.008  # seconds between checks; at 30 m/s², the tool bulges by 0.25 mm between two
_MOST_CHECKS = 1000
_CLEARANCE = 0.0003  # m, for that bulge
_GENTLER, _GENTLEST = 0.6, 0.01  # of the limits, for the next try
_RETRY = 0.02  # seconds
_STOP_TIMES = 0.05, 0.15  # seconds into a plan, which another replaces by about the last of them
_NEAR = 0.05  # m from a wall, within which a stop, which does not turn with the plan, could pass it


def _clearance(
    table: ArcTable, constraints: Constraints, begin: float = 0.0, end: float = math.inf
) -> Array:
    """Return how far inside the box the tool is at many times, along each axis."""
    assert constraints.robot and constraints.box is not None
    end = max(min(end, table.duration), begin)
    count = min(math.ceil((end - begin) / _SPACING), _MOST_CHECKS) + 1
    origins = constraints.robot.pose(table.at(np.linspace(begin, end, count))[:, 0])[:, :3, 3]
    clearance: Array = (
        np.minimum(origins - constraints.box[0], constraints.box[1] - origins) - _CLEARANCE
    )
    return clearance


def _is_inside(clearance: Array) -> bool:
    """From outside the box, the tool may stay as far out as it is."""
    return bool((clearance >= np.minimum(clearance[0], 0.0) - 1e-9).all())


def stays_in_box(
    table: ArcTable, constraints: Constraints, begin: float = 0.0, end: float = math.inf
) -> bool:
    return constraints.box is None or _is_inside(_clearance(table, constraints, begin, end))


def _can_stop_inside(plan: Plan, start: SplicePoint, constraints: Constraints) -> bool:
    splices = (plan.splice_at(time, start.now + time, start.envelope) for time in _STOP_TIMES)
    try:
        return all(
            stays_in_box(plan_stop(splice, constraints).table, constraints) for splice in splices
        )
    except PlanningError:
        return False


def held_back(start: SplicePoint, constraints: Constraints) -> Plan:
    """Return a stop, or the plan in force if only that stays in the box."""
    stop = plan_stop(start, constraints)
    if stays_in_box(stop.table, constraints):
        return stop
    going_on = start.going_on()
    return going_on if stays_in_box(going_on.table, constraints) else stop


def kept_in_box(plan: Plan, start: SplicePoint, constraints: Constraints) -> Plan:
    """Return a stream's plan if it stays inside. If not, hold back, and try more gently soon."""
    if _is_inside(clearance := _clearance(plan.table, constraints)) and (
        clearance.min() > _NEAR or _can_stop_inside(plan, start, constraints)
    ):
        return plan
    instead, tried = held_back(start, constraints), np.minimum(plan.derating, start.plan.derating)
    instead.derating = Derating(*np.maximum(_GENTLER * tried, _GENTLEST).tolist())
    instead.expires, instead.remark = _RETRY, "it slows down to stay in tool_box"
    return instead
