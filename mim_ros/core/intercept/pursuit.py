"""The manifold intercept, at a given duration: one recursion over the order.

The *head* runs toward full speed. It is left at the last instant, the *cut*, from which a
lower-order *tail* still meets the goal in the time that remains. A later cut leaves fewer
options, so each level's miss is monotone in the cut, and the search cannot meet a jump.
See "The intercept" in docs/method.md.
"""

from cython import declare
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.arcs.editing import copy, extend, walk
from cython.cimports.mim_ros.core.arcs.roots import Bracket, narrow, open_bracket, propose
from cython.cimports.mim_ros.core.arcs.structs import (
    INTERCEPT_ONLY,
    MAX_HEAD,
    Axis,
    Candidates,
    Path,
    Pursuit,
    State,
    advance,
    assign,
    bound,
    clear,
    enter,
    hold_state,
    push,
    root_tolerance,
    rounding_tolerance,
)
from cython.cimports.mim_ros.core.closed_form.second_order import (
    first_order,
    second_fastest,
    second_reach,
)
from cython.cimports.mim_ros.core.closed_form.third_order import third_reach
from cython.cimports.mim_ros.core.intercept.extremals import extremals
from cython.cimports.mim_ros.core.intercept.fastest import solve_part
from cython.cimports.mim_ros.core.intercept.pursuit import Cut


def ramp(axis: Axis, order: int, start: State, goal: State, careful: bool, out: Path) -> None:
    """Plan to or from a cruise. Only a careful ramp tries to keep its own highest limit."""
    found = declare(Candidates)
    if order == 1:
        first_order(axis, goal[1] - start[1], out)
    elif order == 2 and goal[1] == 0:
        second_fastest(axis, start, goal, out)
    elif not (careful and order > 2 and solve_part(axis, INTERCEPT_ONLY, order, start, goal, out)):
        extremals(axis, order, start, goal, True, found)
        clear(out)
        if found.count > 0:
            copy(out, found.paths[0])


def head_for_cruise(
    axis: Axis, order: int, start: State, side: int, careful: bool, out: Path
) -> int:
    """Drive level `order` toward `side` as hard as the lower limits allow, for ever."""
    cruise = declare(State)
    level = order - 1
    while abs(bound(axis, level, side)) == INFINITY:
        level -= 1
    clear(out)
    if level > 0:
        hold_state(cruise, level, bound(axis, level, side))
        ramp(axis, level, start, cruise, careful, out)
    push(out, INFINITY, 0.0 if level > 0 else bound(axis, 0, side), level)
    return level


def begin_pursuit(
    pursuit: Pursuit, axis: Axis, order: int, start: State, goal: State, side: int, careful: bool
) -> None:
    state = declare(State)
    pursuit.order, pursuit.side = order, side
    assign(pursuit.goal, goal)
    pursuit.cruise_level = head_for_cruise(axis, order, start, side, careful, pursuit.head)
    if pursuit.head.count > MAX_HEAD:
        pursuit.head.count = MAX_HEAD
    assign(state, start)
    time = 0.0
    for i in range(pursuit.head.count):
        enter(state, pursuit.head.arcs[i])
        assign(pursuit.knots[i], state)
        pursuit.times[i] = time
        time += pursuit.head.arcs[i].duration
        advance(state, order, pursuit.head.arcs[i].duration)


def _tail_miss(
    pursuit: Pursuit,
    axis: Axis,
    level: int,
    side: int,
    cut: Cut,
    duration: float,
    tail: Path,
    end: State,
) -> float:
    """Return how far `level` ends from its goal if the tail pushes it toward `side`."""
    state = declare(State)
    assign(state, pursuit.knots[cut.arc])
    advance(state, pursuit.order, cut.offset)
    left = duration - pursuit.times[cut.arc] - cut.offset
    if not reach(axis, level, state, pursuit.goal, side, left, tail):
        return NAN
    walk(tail, pursuit.order, state, end)
    return end[level] - pursuit.goal[level]


def _move_cut(
    pursuit: Pursuit, axis: Axis, level: int, duration: float, cut: Cut, tail: Path, end: State
) -> bool:
    """Move the cut earlier until `level`, too, ends on its goal."""
    bracket = declare(Bracket)
    late, f_late = cut.offset, end[level] - pursuit.goal[level]
    side = -1 if f_late > 0 else 1
    cut.offset = 0.0
    while True:
        f = _tail_miss(pursuit, axis, level, side, cut, duration, tail, end)
        if abs(f) <= root_tolerance(axis, level):
            return True
        if side * f > 0:
            break
        if cut.arc == 0:
            return abs(f) <= rounding_tolerance(axis, level)
        cut.arc -= 1
        late, f_late = pursuit.head.arcs[cut.arc].duration, (f_late if isnan(f) else f)
    open_bracket(bracket, 0.0, f, late, f_late)
    while True:
        cut.offset = propose(bracket)
        f = _tail_miss(pursuit, axis, level, side, cut, duration, tail, end)
        # Rounding can lose the tail just before the previous cut, on the late side of the root.
        if narrow(bracket, cut.offset, f_late if isnan(f) else f, root_tolerance(axis, level)):
            pursuit.plain = side != pursuit.side
            return not isnan(f)


def pursue(pursuit: Pursuit, axis: Axis, duration: float, out: Path) -> float:
    """Return how far past the goal the path of this duration lands, or NaN if there is none."""
    cut, tail, end = declare(Cut), declare(Path), declare(State)
    cut.arc = pursuit.head.count - 1
    while cut.arc > 0 and pursuit.times[cut.arc] > duration:
        cut.arc -= 1
    cut.offset = duration - pursuit.times[cut.arc]
    assign(end, pursuit.knots[cut.arc])
    advance(end, pursuit.order, cut.offset)
    clear(tail)
    pursuit.plain = True
    for level in range(1, pursuit.order):
        if abs(end[level] - pursuit.goal[level]) <= root_tolerance(axis, level):
            continue
        if not _move_cut(pursuit, axis, level, duration, cut, tail, end):
            return NAN
    clear(out)
    for i in range(cut.arc + 1):
        arc = pursuit.head.arcs[i]
        push(out, cut.offset if i == cut.arc else arc.duration, arc.control, arc.hold)
    # In the head's last arc it is already levelling off for a cruise that never comes.
    if pursuit.head.count - pursuit.cruise_level < cut.arc < pursuit.head.count - 1:
        pursuit.plain = False
    out.route = pursuit.head.route
    extend(out, tail)
    return pursuit.side * (end[pursuit.order] - pursuit.goal[pursuit.order])


def reach(
    axis: Axis, order: int, start: State, goal: State, side: int, duration: float, out: Path
) -> bool:
    """Push level `order` furthest toward `side` in a given time, the others ending on the goal."""
    pursuit = declare(Pursuit)
    if order == 1:
        clear(out)
        push(out, duration, bound(axis, 0, side), 0)
        return True
    if order == 2:
        return second_reach(axis, start, goal, side, duration, out)
    if order == 3:
        return third_reach(axis, start, goal, side, duration, out)
    begin_pursuit(pursuit, axis, order, start, goal, side, False)
    return not isnan(pursue(pursuit, axis, duration, out))
