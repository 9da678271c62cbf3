"""The checks of `InputParameter.validate`, which plan nothing."""

import math
from collections.abc import Sequence

from mim_ros.core.inputs import DERIVATIVES, LARGEST
from mim_ros.planning.limits import Limits
from mim_ros.ruckig.options import ControlInterface, Rows, RuckigError
from mim_ros.ruckig.problem import Bounds, Setup, planner_for

_ROUNDING = 1e-9  # of a limit: a state that a trajectory produced may pass it by that much


def check_finite(rows: Rows, what: str, axes: Sequence[int], first: int = 0) -> None:
    """Refuse NaN and infinity from the derivative `first` on. `what` begins the row's name."""
    for derivative in range(first, len(rows)):
        for axis in axes:
            if not abs(rows[derivative][axis]) <= LARGEST:
                name, value = DERIVATIVES[derivative], rows[derivative][axis]
                raise RuckigError(f"DoF {axis}: {what}{name} is {value}; it must be finite")


def _check_value(limits: Limits, derivative: int, value: float, subject: str) -> None:
    limit = min(max(value, limits.lower[derivative, 0]), limits.upper[derivative, 0])
    if abs(value - limit) > _ROUNDING * abs(limit) + 1e-14:
        raise RuckigError(
            f"{limits.names[0]}: {subject} {value:.9g} is beyond its limit {limit:.9g}"
        )


def check_within(bounds: Bounds, axis: int, rows: Rows, what: str, first: int = 0) -> None:
    """Refuse a "current" or "target" state that is outside the limits, or next to leaving them."""
    limits = planner_for(bounds, [axis]).limits
    for derivative in range(first, min(limits.order, 2) + 1):
        subject = f"{what}_{DERIVATIVES[derivative]}"
        _check_value(limits, derivative, rows[derivative][axis], subject)
    velocity, acceleration, jerk = rows[1][axis], rows[2][axis], bounds["max_jerk"][axis]
    if limits.order > 2 and 0 < jerk < math.inf:
        # The acceleration takes time to ramp to zero after a start, and from zero before a target.
        change = acceleration * abs(acceleration) / (2 * jerk)
        peak = velocity + change if what == "current" else velocity - change
        _check_value(limits, 1, peak, f"with this {what}_acceleration, the unavoidable velocity")


def check_input(setup: Setup, start: Rows, goal: Rows, current: bool, target: bool) -> None:
    check_finite(start, "current_", range(setup.dofs))
    for axis in setup.axes:
        first = int(setup.interfaces[axis] is ControlInterface.Velocity)
        check_finite(goal, "target_", [axis], first)
        planner_for(setup.bounds[0], [axis])  # this checks the limits themselves
        if current:
            check_within(setup.bounds[0], axis, start, "current")
        if target:
            check_within(setup.bounds[-1], axis, goal, "target", first)
