"""List every extremal of orders 1 and 2. See "Order 2" in docs/method.md.

Level 1 rises to a peak, may hold it, and falls to its goal.
"""

from cython import declare
from cython.cimports.libc.math import sqrt
from cython.cimports.mim_ros.core.arcs.editing import offer
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Candidates,
    Path,
    State,
    bound,
    clear,
    polish_tolerance,
    push,
    root_tolerance,
    rounding_tolerance,
)


def first_order(axis: Axis, change: float, out: Path) -> None:
    clear(out)
    control = axis.upper[0] if change > 0 else axis.lower[0]
    push(out, change / control, control, 0)


def _through_peak(
    axis: Axis, start: State, goal: State, side: int, peak: float, hold: float, out: Path
) -> None:
    rise, fall = bound(axis, 0, side), bound(axis, 0, -side)
    clear(out)
    push(out, (peak - start[1]) / rise, rise, 0)
    push(out, hold, 0.0, 1)
    push(out, (goal[1] - peak) / fall, fall, 0)


def _peak_squared(axis: Axis, start: State, goal: State, side: int) -> float:
    """Solve (peak^2 - start^2) / 2 rise + (goal^2 - peak^2) / 2 fall = change of level 2."""
    rise, fall = bound(axis, 0, side), bound(axis, 0, -side)
    change = 2 * (goal[2] - start[2])
    return (change * rise * fall + start[1] ** 2 * fall - goal[1] ** 2 * rise) / (fall - rise)


def _extremal(axis: Axis, start: State, goal: State, side: int, peak: float, out: Path) -> None:
    """Cut a peak at its limit; a hold makes up the area that is lost."""
    limit, hold = bound(axis, 1, side), 0.0
    if side * peak > side * limit:
        width = 1 / bound(axis, 0, side) - 1 / bound(axis, 0, -side)
        peak, hold = limit, 0.5 * width * (peak * peak - limit * limit) / limit
    _through_peak(axis, start, goal, side, peak, hold, out)


def second_extremals(axis: Axis, start: State, goal: State, out: Candidates) -> None:
    """List the paths at which a range of possible durations begins or ends: up to three."""
    path = declare(Path)
    out.count = 0
    first_order(axis, goal[1] - start[1], path)
    miss = abs(start[2] + 0.5 * (start[1] + goal[1]) * path.duration - goal[2])
    if miss <= polish_tolerance(axis, 2):
        offer(out, path)
    for side in range(-1, 2, 2):
        squared = _peak_squared(axis, start, goal, side)
        if squared < 0:
            continue
        for sign in range(-1, 2, 2):
            peak = sign * sqrt(squared)
            margin = side * peak - max(side * start[1], side * goal[1])
            # With no miss, the root at a margin of zero is the single arc once more.
            if margin > (polish_tolerance(axis, 1) if miss <= root_tolerance(axis, 2) else 0.0):
                _extremal(axis, start, goal, side, peak, path)
                offer(out, path)


def second_fastest(axis: Axis, start: State, goal: State, out: Path) -> None:
    """Plan to a goal whose level 1 is zero, for which there is one extremal only."""
    first_order(axis, -start[1], out)
    short = goal[2] - start[2] - 0.5 * start[1] * out.duration
    if abs(short) > root_tolerance(axis, 2):
        side = 1 if short > 0 else -1
        peak = side * sqrt(max(_peak_squared(axis, start, goal, side), 0.0))
        _extremal(axis, start, goal, side, peak, out)


def second_reach(
    axis: Axis, start: State, goal: State, side: int, duration: float, out: Path
) -> bool:
    """Push level 2 furthest toward `side` in a given time, with level 1 ending on its goal."""
    rise, fall = bound(axis, 0, side), bound(axis, 0, -side)
    width = 1 / rise - 1 / fall
    peak = (duration + start[1] / rise - goal[1] / fall) / width
    limit, hold = bound(axis, 1, side), 0.0
    if side * peak < max(side * start[1], side * goal[1]) - rounding_tolerance(axis, 1):
        return False
    if side * peak > side * limit:
        peak, hold = limit, (peak - limit) * width
    _through_peak(axis, start, goal, side, peak, hold, out)
    return True
