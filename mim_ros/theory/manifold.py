"""The proper-position function, whose graph is the manifold that MIM intercepts."""

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.axis_motion import AxisMotion, axis_problem, solve_axis
from mim_ros.core.splice import coast


def proper_position(start: ArrayLike, goal: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> float:
    """Return the start position from which the fastest plan of the derivatives lands on the
    goal.
    """
    begin, end, low, high = (array[:, 0] for array in axis_problem(start, goal, lower, upper))
    state = np.r_[0.0, begin[1:], 0.0]
    if len(begin) == 1:
        return float(end[0])
    derivatives = AxisMotion(*solve_axis(begin[1:], end[1:], low[1:], high[1:], True))
    for duration, control in derivatives.arcs:
        state = coast(np.append(state[:-1], control), duration)
    return float(end[0] - state[0])
