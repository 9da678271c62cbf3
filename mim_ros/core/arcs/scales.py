"""Find each derivative's natural size in a problem, so that no tolerance depends on units.

Time reversal is here too. See "Rounding" in docs/method.md.
"""

from cython.cimports.libc.math import sqrt
from cython.cimports.mim_ros.core.arcs.structs import LEVELS, Axis, State

_FAR_ORIGIN_SHARE = 1e-3  # brings the tolerances above the last bits of a position far from zero


def _power(base: float, exponent: int) -> float:
    result = base
    for _ in range(exponent - 1):
        result *= base
    return result


def time_to_change(axis: Axis, level: int, amount: float) -> float:
    """Return roughly how long a level takes to change, set by the tightest bound below it."""
    time = 0.0
    for gap in range(1, level + 1):
        ratio = amount / max(axis.upper[level - gap], -axis.lower[level - gap])
        if gap == 1:
            time = ratio
        elif ratio > _power(time, gap):  # roots are slow, and most are not needed
            time = sqrt(ratio) if gap == 2 else ratio ** (1.0 / gap)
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
    axis.scale[order] += _FAR_ORIGIN_SHARE * max(abs(start[order]), abs(goal[order]))


def reverse_axis(axis: Axis, out: Axis) -> None:
    out.effort, out.lenient, out.locked = axis.effort, axis.lenient, axis.locked
    for level in range(LEVELS):
        out.scale[level] = axis.scale[level]
        out.lower[level] = -axis.upper[level] if level % 2 else axis.lower[level]
        out.upper[level] = -axis.lower[level] if level % 2 else axis.upper[level]


def reverse_state(state: State, out: State) -> None:
    for level in range(LEVELS):
        out[level] = -state[level] if level % 2 else state[level]


def reverse_problem(
    axis: Axis, start: State, goal: State, mirrored: Axis, begin: State, end: State
) -> None:
    reverse_axis(axis, mirrored)
    reverse_state(goal, begin)
    reverse_state(start, end)


def is_at_rest(order: int, state: State) -> bool:
    for level in range(1, order):  # noqa: SIM110 - no generators in compiled code
        if state[level] != 0:
            return False
    return True
