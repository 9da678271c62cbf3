"""Find a motion of a given duration, for an axis with time to spare.

The gentlest kind comes first. See "A given duration" in docs/method.md.
"""

from cython import NULL, bint, declare, double
from cython.cimports.libc.math import NAN
from cython.cimports.mim_ros.core.arcs.editing import blend, copy, extend, reverse, walk
from cython.cimports.mim_ros.core.arcs.scales import (
    is_at_rest,
    reverse_axis,
    reverse_problem,
    reverse_state,
)
from cython.cimports.mim_ros.core.arcs.structs import (
    REFINEMENT,
    WITH_REFINEMENT,
    WITH_SEARCH,
    Axis,
    Candidates,
    Path,
    State,
    clear,
    hold_state,
    push,
    root_tolerance,
    rounding_tolerance,
)
from cython.cimports.mim_ros.core.arcs.verify import is_valid
from cython.cimports.mim_ros.core.closed_form.third_order_cruise import third_cruise
from cython.cimports.mim_ros.core.intercept.extremals import extremals
from cython.cimports.mim_ros.core.intercept.fastest import add_reversed, solve_part
from cython.cimports.mim_ros.core.intercept.pursuit import ramp, reach
from cython.cimports.mim_ros.core.optimize.duration_search import search_durations
from cython.cimports.mim_ros.core.optimize.refine import refine

_MOST_SECANT_STEPS = 30  # the secant method needs about eight
_OVERSTEP = 1.35  # times a secant step, so that the next try lands on the other side
_WAITING_MARGIN = 0.02  # of the range: waiting on the limit itself would leave no room to set off
_NEAR_FASTEST = 1.05  # times the fastest duration, where a blend can miss a feasible one
_LONGEST_WAIT = 20  # times the duration: the end of the search for the next feasible one
_WAIT_BUDGET = 4e8  # simplex updates for that search, about 0.1 s
_LATER = 1e-11  # of a duration: the next extremal is not this one, found again
_SAME_DURATION = 1e-13  # of a duration that was summed from its cells
_DURATION_STEP = 1.15  # where a wall is in the way, and no extremal says for how long


def stretch(order: int, path: Path, duration: float, out: Path) -> None:
    """Slow a rest-to-rest path down; every derivative shrinks."""
    clear(out)
    out.route = path.route
    if path.count == 0:
        push(out, duration, 0.0, order)
    factor = duration / path.duration
    weaker = factor**-order
    for i in range(path.count):
        push(out, path.arcs[i].duration * factor, path.arcs[i].control * weaker, path.arcs[i].hold)


def _cruise_miss(
    axis: Axis,
    order: int,
    start: State,
    goal: State,
    speed: float,
    duration: float,
    out: Path,
    slack: State,
) -> float:
    """Ramp to a speed, cruise for the time that is left (the slack), and ramp to the goal."""
    state, back, leave, mirrored = declare(State), declare(State), declare(Path), declare(Axis)
    level = order - 1
    hold_state(state, level, speed)
    ramp(axis, level, start, state, False, out)
    # Backward, the second ramp also ends in a cruise, which is the cheaper problem.
    reverse_axis(axis, mirrored)
    reverse_state(goal, back)
    reverse_state(state, state)
    ramp(mirrored, level, back, state, False, leave)
    reverse(leave)
    slack[0] = duration - out.duration - leave.duration
    push(out, slack[0], 0.0, level)
    extend(out, leave)
    walk(out, order, start, state)
    return state[order] + speed * min(slack[0], 0.0) - goal[order]


def cruise_slower(
    axis: Axis, order: int, start: State, goal: State, duration: float, out: Path
) -> bool:
    """Find the cruise speed that lands on the goal: the miss rises with the speed.

    Above order 3 each try is costly, so the first two that land on either side are blended.
    """
    slack, tries = declare(double[1]), declare(Path[2])
    if order == 3:
        return third_cruise(axis, start, goal, duration, out)
    low, high = axis.lower[order - 1], axis.upper[order - 1]
    speed = min(max((goal[order] - start[order]) / duration, low), high)
    before, f_before, slack_before = speed, 0.0, -1.0
    for step in range(_MOST_SECANT_STEPS):
        miss = _cruise_miss(axis, order, start, goal, speed, duration, tries[step % 2], slack)
        if abs(miss) <= 4 * root_tolerance(axis, order) or (step > 0 and miss == f_before):
            break
        if order > 3 and miss * f_before < 0 and min(slack[0], slack_before) >= 0:
            blend(tries[step % 2], tries[1 - step % 2], miss / (miss - f_before), out)
            return True
        if slack[0] < 0 and step > 1:
            return False
        low, high = (speed if miss < 0 else low), (high if miss < 0 else speed)
        slope = (miss - f_before) / (speed - before) if step else 0.25 * duration + 0.75 * slack[0]
        if not slope > 0 or low >= high:
            return False
        before, f_before, slack_before = speed, miss, slack[0]
        overstep = _OVERSTEP if order > 3 and slack[0] >= 0 else 1.0
        speed = min(max(speed - overstep * miss / slope, low), high)
    copy(out, tries[step % 2])
    return slack[0] >= 0


def _blend_extremes(
    axis: Axis, order: int, start: State, goal: State, duration: float, out: Path
) -> bool:
    """Mix the paths that land furthest on either side. `out` is the nearest try even on failure."""
    least, most, low, high = declare(Path), declare(Path), declare(State), declare(State)
    clear(out)
    if not reach(axis, order, start, goal, -1, duration, NULL, least):
        return False
    if not reach(axis, order, start, goal, 1, duration, NULL, most):
        return False
    walk(least, order, start, low)
    walk(most, order, start, high)
    width = high[order] - low[order]
    share = (goal[order] - low[order]) / width if width > 0 else 0.0
    blend(least, most, min(max(share, 0.0), 1.0), out)
    return (
        low[order] - rounding_tolerance(axis, order)
        <= goal[order]
        <= high[order] + rounding_tolerance(axis, order)
    )


def _blend_backward(
    axis: Axis, order: int, start: State, goal: State, duration: float, out: Path
) -> bool:
    mirrored, begin, end = declare(Axis), declare(State), declare(State)
    reverse_problem(axis, start, goal, mirrored, begin, end)
    found = _blend_extremes(mirrored, order, begin, end, duration, out)
    reverse(out)
    return found


def slow_down(
    axis: Axis, order: int, start: State, goal: State, duration: float, out: Path
) -> bool:
    """Try the gentle and cheap way, which needs no knowledge of the fastest path. Unverified."""
    if order == 1:
        clear(out)
        push(out, duration, (goal[1] - start[1]) / duration, 0)
        return True
    return cruise_slower(axis, order, start, goal, duration, out)


def _wait_at_rest(
    axis: Axis, order: int, start: State, goal: State, duration: float, fastest: Path, out: Path
) -> bool:
    """Arrive early, or leave late, where an end is at rest: near a wall, all else may hit it."""
    clear(out)
    if is_at_rest(order, goal):
        extend(out, fastest)
        push(out, duration - fastest.duration, 0.0, order)
    elif is_at_rest(order, start):
        push(out, duration - fastest.duration, 0.0, order)
        extend(out, fastest)
    return out.count > 0 and is_valid(axis, order, start, goal, out)


def _wait_midway(
    axis: Axis, order: int, start: State, goal: State, duration: float, out: Path
) -> bool:
    """Come to rest between the walls, near where the start stops or where the goal sets off."""
    rest, end, second = declare(State), declare(State), declare(Path)
    for at_goal in range(2):
        hold_state(rest, order, 0.0)
        if at_goal:
            ramp(axis, order - 1, rest, goal, False, second)
            walk(second, order, rest, end)
            place = goal[order] - end[order]
        else:
            ramp(axis, order - 1, start, rest, False, second)
            walk(second, order, start, end)
            place = end[order]
        margin = _WAITING_MARGIN * min(axis.upper[order] - axis.lower[order], axis.scale[order])
        rest[order] = min(max(place, axis.lower[order] + margin), axis.upper[order] - margin)
        if not solve_part(axis, WITH_REFINEMENT, order, start, rest, out):
            continue
        if not solve_part(axis, WITH_REFINEMENT, order, rest, goal, second):
            continue
        if out.duration + second.duration <= duration:
            push(out, duration - out.duration - second.duration, 0.0, order)
            extend(out, second)
            if is_valid(axis, order, start, goal, out):
                return True
    return False


def solve_timed(
    axis: Axis, order: int, start: State, goal: State, duration: float, fastest: Path, out: Path
) -> float:
    """Find a valid path of a duration no shorter than that of `fastest`, and return it.

    If a wall rules it out, return the next that is feasible, with its path; or else NaN.
    """
    seed = declare(Path)
    if is_at_rest(order, start) and is_at_rest(order, goal):
        stretch(order, fastest, duration, out)
        return duration
    if slow_down(axis, order, start, goal, duration, out) and is_valid(
        axis, order, start, goal, out
    ):
        return duration
    spans_goal = _blend_extremes(axis, order, start, goal, duration, seed)
    if spans_goal and is_valid(axis, order, start, goal, seed):
        copy(out, seed)
        return duration
    if order > 3 and _blend_backward(axis, order, start, goal, duration, out):
        if is_valid(axis, order, start, goal, out):
            return duration
        spans_goal = True
    if _wait_at_rest(axis, order, start, goal, duration, fastest, out):
        return duration
    if (
        axis.effort >= WITH_SEARCH
        and spans_goal
        and _wait_midway(axis, order, start, goal, duration, out)
    ):
        return duration
    # Where the intercept missed the fastest path, or by little, it may miss this one too.
    unsure = declare(
        bint, duration < _NEAR_FASTEST * fastest.duration or fastest.route >= REFINEMENT
    )
    if axis.effort < WITH_SEARCH or not (spans_goal or (order > 3 and unsure)):
        return NAN
    if order < 3 and is_at_rest(order, goal):  # as in a jerk-limited stop, which may end early
        return NAN
    if seed.count == 0:
        stretch(0, fastest, duration, seed)
    copy(out, seed)
    if refine(axis, order, start, goal, duration, out):
        return duration
    if not search_durations(
        axis, order, start, goal, duration, _LONGEST_WAIT * duration, _WAIT_BUDGET, out
    ):
        return NAN
    return duration if out.duration < duration * (1 + _SAME_DURATION) else out.duration


def next_duration(
    axis: Axis, order: int, start: State, goal: State, after: float, out: Path
) -> float:
    """Return where the next range of durations may begin, with its path if that is known."""
    found = declare(Candidates)
    extremals(axis, order, start, goal, False, found)
    if order > 3:
        add_reversed(axis, order, start, goal, False, found)
    clear(out)
    for i in range(found.count):
        duration = found.paths[i].duration
        if duration > after * (1 + _LATER):
            if is_valid(axis, order, start, goal, found.paths[i]):
                copy(out, found.paths[i])
            return duration
    return after * _DURATION_STEP
