"""Find some stop that keeps every limit, and from there a motion to any goal at rest.

These are the plans in hand that the searches only have to shorten. See "Always an answer" in
docs/method.md.
"""

from cython import declare
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.arcs.editing import extend, extend_between, walk
from cython.cimports.mim_ros.core.arcs.structs import (
    INTERCEPT_ONLY,
    Axis,
    Path,
    State,
    bound,
    clear,
    hold_state,
)
from cython.cimports.mim_ros.core.arcs.verify import is_valid
from cython.cimports.mim_ros.core.intercept.fastest import solve_part
from cython.cimports.mim_ros.core.intercept.pursuit import head_for_cruise, ramp
from cython.cimports.mim_ros.core.optimize.duration_search import search_durations
from cython.cimports.mim_ros.core.optimize.refine import refine

_BRAKING_TIMES = 12  # lengths of hard braking that are tried, up to 1.5 times a free stop's
_STOP_BUDGET = 1e8  # simplex updates, about 30 ms; only a state that grazes two limits needs them


def _stops_freely(axis: Axis, order: int, start: State, out: Path) -> bool:
    """Append the fastest stop to `out`, and return whether the whole keeps the limits."""
    state, rest, stop = declare(State), declare(State), declare(Path)
    walk(out, order, start, state)
    hold_state(rest, order, NAN)
    ramp(axis, order - 1, state, rest, True, stop)
    extend(out, stop)
    return is_valid(axis, order, start, rest, out)


def _rests_on_wall(axis: Axis, order: int, start: State, side: int, out: Path) -> bool:
    """A state on its way to rest at a position limit may have no other stop."""
    wall = declare(State)
    hold_state(wall, order, bound(axis, order, side))
    return abs(wall[order]) < INFINITY and solve_part(axis, INTERCEPT_ONLY, order, start, wall, out)


def _brakes_then_stops(
    axis: Axis, order: int, start: State, level: int, side: int, out: Path
) -> bool:
    """Head away from a limit as hard as possible, for just long enough that a stop then fits."""
    head, rest = declare(Path), declare(State)
    hold_state(rest, 0, 0.0)
    ramp(axis, order - 1, start, rest, False, out)
    step = 1.5 * out.duration / _BRAKING_TIMES
    head_for_cruise(axis, level, start, -side, True, head)
    for i in range(1, _BRAKING_TIMES + 1):
        clear(out)
        extend_between(out, head, 0.0, i * step)
        if _stops_freely(axis, order, start, out):
            return True
    return False


def safe_stop(axis: Axis, order: int, start: State, out: Path) -> bool:
    """Try the stops that need no linear program."""
    end = declare(State)
    clear(out)
    if order == 1 or _stops_freely(axis, order, start, out):
        return True
    walk(out, order, start, end)
    side = 1 if end[order] - axis.lower[order] > axis.upper[order] - end[order] else -1
    if axis.lower[order] == -INFINITY:
        side = 1
    if _rests_on_wall(axis, order, start, side, out):
        return True
    for level in range(order, max(order - 2, 1), -1):
        for turn in range(2):
            if _brakes_then_stops(axis, order, start, level, -side if turn else side, out):
                return True
    return False


def searched_stop(axis: Axis, order: int, start: State, out: Path) -> bool:
    rest = declare(State)
    hold_state(rest, order, NAN)
    ramp(axis, order - 1, start, rest, False, out)
    fastest = out.duration
    if refine(axis, order, start, rest, NAN, out):
        return True
    return fastest > 0 and search_durations(
        axis, order, start, rest, fastest, 20 * fastest, _STOP_BUDGET, out
    )


def go_on_from_rest(axis: Axis, order: int, start: State, goal: State, path: Path) -> bool:
    """Append, to a stop, the move from rest to rest, which always exists."""
    end, move = declare(State), declare(Path)
    if isnan(goal[order]):
        return True
    walk(path, order, start, end)
    hold_state(end, order, end[order])
    if not solve_part(axis, INTERCEPT_ONLY, order, end, goal, move):
        return False
    extend(path, move)
    return True
