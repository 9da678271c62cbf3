"""An independent joint, such as a gripper, beside the others on a path.

It heads for each of its own values at the time when they pass that point, as fast as its limits
allow.
"""

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.commands.braking import braking_if_needed
from mim_ros.online.plans.plan import Plan, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.engine import plan_path

_TOLERANCE = 0.02  # of a joint's travel on the path, which holds in any unit and hides its noise
_AT_ONCE = 1e-9  # seconds


def _passing_times(main: Plan) -> Array:
    """Return when a plan passes the last few points of its path; zero for those behind it."""
    path = main.own_part.path
    if path is None or main.arrival == 0:
        return np.array([main.arrival])
    return np.maximum.accumulate(path.waypoint_times) + max(main.arrival - main.own_part.arrival, 0)


def keep_step(values: Array, main: Plan, start: SplicePoint, constraints: Constraints) -> Plan:
    times = _passing_times(main)
    count = min(len(values), len(times))
    is_ahead = np.append(times[-count:-1] > 0, True)
    ahead, times = values[-count:][is_ahead], times[-count:][is_ahead]
    # Those times are under the time scale already.
    unscaled = constraints.changed(time_scale=1.0, full=constraints.limits, override=1.0)

    def from_a_cut(splice: SplicePoint) -> Plan:
        tolerance = _TOLERANCE * float(np.ptp(np.append(ahead, splice.state[0])))
        later = (
            np.maximum(times - (splice.now - start.now), _AT_ONCE) if splice is not start else times
        )
        path = plan_path(unscaled, ahead, tolerance, later, None, splice.state)
        return Plan(path, path.duration)

    return braking_if_needed(from_a_cut, start, constraints)
