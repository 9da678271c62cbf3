"""An axis's natural scales, which make tolerances independent of units, and time reversal."""

from cython.cimports.libc.math import cbrt, sqrt
from cython.cimports.mim_ros.core.structs import LEVELS, Axis, State


def time_to_change(axis: Axis, level: int, amount: float) -> float:
    """Return roughly how long a level takes to change, set by the tightest bound below it."""
    time = 0.0
    for below in range(level):
        ratio = amount / max(axis.upper[below], -axis.lower[below])
        gap = level - below
        if gap == 1 or ratio == 0:
            time = max(time, ratio)
        elif gap == 2:
            time = max(time, sqrt(ratio))
        elif gap == 3:
            time = max(time, cbrt(ratio))
        else:
            time = max(time, ratio ** (1.0 / gap))
    return time


def measure(axis: Axis, order: int, start: State, goal: State) -> None:
    """Set the scales from the motion itself, so that a limit of 1e12 does not inflate them."""
    axis.scale[0] = max(axis.upper[0], -axis.lower[0])
    swing = 0.0
    for level in range(1, order):
        axis.scale[level] = max(abs(start[level]), abs(goal[level]), swing)
        swing = axis.scale[level] * time_to_change(axis, level, axis.scale[level])
    axis.scale[order] = max(abs(goal[order] - start[order]), swing)
    for level in range(order, 1, -1):
        if axis.scale[level] > 0:
            rate = axis.scale[level] / time_to_change(axis, level, axis.scale[level])
            axis.scale[level - 1] = max(axis.scale[level - 1], rate)
    # Far from the origin, a position is only known to its last few bits.
    axis.scale[order] += 1e-3 * max(abs(start[order]), abs(goal[order]))


def reverse_axis(axis: Axis, out: Axis) -> None:
    out.effort = axis.effort
    for level in range(LEVELS):
        out.scale[level] = axis.scale[level]
        out.lower[level] = -axis.upper[level] if level % 2 else axis.lower[level]
        out.upper[level] = -axis.lower[level] if level % 2 else axis.upper[level]


def reverse_state(state: State, out: State) -> None:
    for level in range(LEVELS):
        out[level] = -state[level] if level % 2 else state[level]
