"""Keeps the tool of a stream in its box.

The stream's targets are inside already, but a follower rounds their trail, the more so the faster
it goes. Every plan ends at rest, so the tool stays inside if only plans that do so take over.
"""

import math
from collections.abc import Callable

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.planning.derating import Derating

_SPACING = 0.008  # seconds between checks; at 30 m/s², the tool bulges by 0.25 mm between two
_MOST_CHECKS = 1000
_CLEARANCE = 0.0003  # m, for that bulge
_GENTLER, _GENTLEST = 0.6, 0.01  # of the limits, for the next try
_RETRY = 0.02  # seconds


def _stays_inside(plan: Plan, box: Array, planners: Planners) -> bool:
    """From outside the box, the tool may stay as far out as it is."""
    assert planners.robot
    table = plan.table
    count = min(math.ceil(table.duration / _SPACING), _MOST_CHECKS) + 1
    positions = table.at(np.linspace(0, table.duration, count))[:, 0]
    places = planners.robot.pose(positions)[:, :3, 3]
    beyond = np.maximum(box[0] - places, places - box[1]) + _CLEARANCE
    return bool((beyond <= np.maximum(beyond[0], 0.0) + 1e-9).all())


def kept_in_box(
    plan: Plan, box: Array, planners: Planners, cut: Cut, stop: Callable[[Planners, Cut], Plan]
) -> Plan:
    """Return a stream's plan if it stays inside. If not, hold back, and try more gently soon."""
    if _stays_inside(plan, box, planners):
        return plan
    instead = stop(planners, cut)
    if not _stays_inside(instead, box, planners):
        going_on = cut.going_on()
        instead = going_on if _stays_inside(going_on, box, planners) else instead
    tried = np.minimum(plan.derating, cut.plan.derating)
    instead.derating = Derating(*np.maximum(_GENTLER * tried, _GENTLEST).tolist())
    instead.expires, instead.remark = _RETRY, "it slows down to stay in tool_box"
    return instead
