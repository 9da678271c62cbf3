"""Keeps the tool of a stream in its box.

The stream's targets are inside already, but a follower rounds their trail, the more so the faster
it goes. Every plan ends at rest, so the tool stays inside if only plans that do so take over.
"""

import math
from collections.abc import Callable

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.planning.derating import Derating

_SPACING = 0.008  # seconds between checks; at 30 m/s², the tool bulges by 0.25 mm between two
_MOST_CHECKS = 1000
_CLEARANCE = 0.0003  # m, for that bulge
_GENTLER, _GENTLEST = 0.6, 0.01  # of the limits, for the next try
_RETRY = 0.02  # seconds
_STOP_TIMES = 0.05, 0.15  # seconds into a plan, which another replaces by about the last of them
_NEAR = 0.05  # m from a wall, within which a stop, which does not turn with the plan, could pass it

Stop = Callable[[Planners, Cut], Plan]


def _room(plan: Plan, box: Array, planners: Planners) -> Array:
    """Return how far inside the box the tool is at many times, along each axis."""
    assert planners.robot
    table = plan.table
    count = min(math.ceil(table.duration / _SPACING), _MOST_CHECKS) + 1
    positions = table.at(np.linspace(0, table.duration, count))[:, 0]
    places = planners.robot.pose(positions)[:, :3, 3]
    room: Array = np.minimum(places - box[0], box[1] - places) - _CLEARANCE
    return room


def _is_inside(room: Array) -> bool:
    """From outside the box, the tool may stay as far out as it is."""
    return bool((room >= np.minimum(room[0], 0.0) - 1e-9).all())


def _can_stop_inside(plan: Plan, box: Array, planners: Planners, cut: Cut, stop: Stop) -> bool:
    cuts = (plan.cut(time, cut.now + time, cut.envelope) for time in _STOP_TIMES)
    try:
        return all(_is_inside(_room(stop(planners, one), box, planners)) for one in cuts)
    except PlanningError:
        return False


def kept_in_box(plan: Plan, box: Array, planners: Planners, cut: Cut, stop: Stop) -> Plan:
    """Return a stream's plan if it stays inside. If not, hold back, and try more gently soon."""
    if _is_inside(room := _room(plan, box, planners)) and (
        room.min() > _NEAR or _can_stop_inside(plan, box, planners, cut, stop)
    ):
        return plan
    instead = stop(planners, cut)
    if not _is_inside(_room(instead, box, planners)):
        going_on = cut.going_on()
        instead = going_on if _is_inside(_room(going_on, box, planners)) else instead
    tried = np.minimum(plan.derating, cut.plan.derating)
    instead.derating = Derating(*np.maximum(_GENTLER * tried, _GENTLEST).tolist())
    instead.expires, instead.remark = _RETRY, "it slows down to stay in tool_box"
    return instead
