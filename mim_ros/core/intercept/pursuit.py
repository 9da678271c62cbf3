"""The manifold intercept, at a given duration: one recursion over the order.

The *head* runs toward full speed. It is left at the last instant, the *cut*, from which a
lower-order *tail* still meets the goal in the time that remains. A later cut leaves fewer
options, so each level's miss is monotone in the cut, and the search cannot meet a jump.
See "The intercept" in docs/method.md.
"""

from cython import NULL, address, declare, double
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.arcs.editing import copy, extend, walk
from cython.cimports.mim_ros.core.arcs.roots import Bracket, narrow, open_bracket, propose
from cython.cimports.mim_ros.core.arcs.scales import is_at_rest
from cython.cimports.mim_ros.core.arcs.structs import (
    INTERCEPT_ONLY,
    MAX_HEAD,
    Axis,
    Candidates,
    LastCut,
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
from cython.cimports.mim_ros.core.budget import spend
from cython.cimports.mim_ros.core.closed_form.second_order import (
    first_order,
    second_fastest,
    second_reach,
)
from cython.cimports.mim_ros.core.closed_form.third_order import third_reach
from cython.cimports.mim_ros.core.intercept.extremals import extremals
from cython.cimports.mim_ros.core.intercept.fastest import solve_part
from cython.cimports.mim_ros.core.intercept.pursuit import Cut
from cython.cimports.mim_ros.core.intercept.to_rest import fastest_to_rest

_MOST_FOLLOWING_STEPS = 10  # from a good guess, the secant method needs under eight
_TAIL_COST = 600  # operations of the budget
_DISTINCT_DURATION = 1e-9  # between closer durations, the cut differs by rounding alone


def ramp(axis: Axis, order: int, start: State, goal: State, careful: bool, out: Path) -> None:
    """Plan to or from a cruise. Only a careful ramp tries to keep its own highest limit."""
    found = declare(Candidates)
    if order == 1:
        first_order(axis, goal[1] - start[1], out)
    elif order == 2 and goal[1] == 0:
        second_fastest(axis, start, goal, out)
    elif careful and order > 2 and solve_part(axis, INTERCEPT_ONLY, order, start, goal, out):
        return
    elif not (is_at_rest(order, goal) and fastest_to_rest(axis, order, start, goal, out)):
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
    pursuit.last = pursuit.last_of_tail = LastCut(-1, 0, 0.0, 0.0, 0.0, NAN)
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
    spend(_TAIL_COST)
    left = duration - pursuit.times[cut.arc] - cut.offset
    if not reach(axis, level, state, pursuit.goal, side, left, address(pursuit.last_of_tail), tail):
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
        if abs(f) > rounding_tolerance(axis, level) and level == pursuit.order - 1:
            pursuit.last.slope = (f - bracket.f_latest) / (cut.offset - bracket.latest)
        # Rounding can lose the tail just before the previous cut, on the late side of the root.
        if narrow(bracket, cut.offset, f_late if isnan(f) else f, root_tolerance(axis, level)):
            if level == pursuit.order - 1:
                _remember_cut(pursuit, cut, side, duration)
            pursuit.plain = side != pursuit.side
            return not isnan(f)


def _search_cut(
    pursuit: Pursuit, axis: Axis, duration: float, cut: Cut, tail: Path, end: State
) -> bool:
    """Begin with no tail, and bring one level after another to its goal."""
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
            return False
    return True


def _remember_cut(pursuit: Pursuit, cut: Cut, side: int, duration: float) -> None:
    last = address(pursuit.last)
    if last.arc != cut.arc or last.side != side:
        last.drift = 0.0
    elif abs(duration - last.duration) > _DISTINCT_DURATION * duration:
        last.drift = (cut.offset - last.offset) / (duration - last.duration)
    last.arc, last.side, last.offset, last.duration = cut.arc, side, cut.offset, duration


def _follow_cut(
    pursuit: Pursuit, axis: Axis, duration: float, cut: Cut, tail: Path, end: State
) -> bool:
    """Find the cut by secant steps from the last one. The miss is monotone, so any root will do."""
    last, level = address(pursuit.last), pursuit.order - 1
    if not 0 <= last.arc < pursuit.head.count:
        return False
    cut.arc, cut.offset = last.arc, last.offset + last.drift * (duration - last.duration)
    latest = min(pursuit.head.arcs[cut.arc].duration, duration - pursuit.times[cut.arc])
    before, f_before = declare(double, NAN), declare(double, INFINITY)
    for step in range(_MOST_FOLLOWING_STEPS):
        if not 0 <= cut.offset <= latest:
            break
        f = _tail_miss(pursuit, axis, level, last.side, cut, duration, tail, end)
        if abs(f) <= root_tolerance(axis, level):
            _remember_cut(pursuit, cut, last.side, duration)
            pursuit.plain = last.side != pursuit.side
            return True
        if isnan(f):
            break
        if step > 0 and abs(f - f_before) > rounding_tolerance(axis, level):
            last.slope = (f - f_before) / (cut.offset - before)
        elif step > 0 and abs(f) > rounding_tolerance(axis, level):
            break  # here the tail runs along the head, so the cut makes no difference
        before, f_before = cut.offset, f
        cut.offset -= f / last.slope
    return False


def join_at_cut(pursuit: Pursuit, cut: Cut, tail: Path, out: Path) -> None:
    clear(out)
    for i in range(cut.arc + 1):
        arc = pursuit.head.arcs[i]
        push(out, cut.offset if i == cut.arc else arc.duration, arc.control, arc.hold)
    # In the head's last arc it is already levelling off for a cruise that never comes.
    if pursuit.head.count - pursuit.cruise_level < cut.arc < pursuit.head.count - 1:
        pursuit.plain = False
    out.route = pursuit.head.route
    extend(out, tail)


def pursue(pursuit: Pursuit, axis: Axis, duration: float, out: Path) -> float:
    """Return how far past the goal the path of this duration lands, or NaN if there is none."""
    cut, tail, end = declare(Cut), declare(Path), declare(State)
    if not (
        _follow_cut(pursuit, axis, duration, cut, tail, end)
        or _search_cut(pursuit, axis, duration, cut, tail, end)
    ):
        return NAN
    join_at_cut(pursuit, cut, tail, out)
    return pursuit.side * (end[pursuit.order] - pursuit.goal[pursuit.order])


def reach(
    axis: Axis,
    order: int,
    start: State,
    goal: State,
    side: int,
    duration: float,
    last: LastCut,
    out: Path,
) -> bool:
    """Push level `order` furthest toward `side` in a given time, the others ending on the goal.

    `last`, unless NULL, carries the cut from one call to the next.
    """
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
    if last != NULL:
        pursuit.last = last[0]
    miss = pursue(pursuit, axis, duration, out)
    if last != NULL:
        last[0] = pursuit.last
    return not isnan(miss)
