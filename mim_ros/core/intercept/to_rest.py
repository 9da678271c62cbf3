"""The manifold intercept as the paper gives it, for a goal at rest: a search over the cut.

The fastest tail to rest changes continuously with the cut, and lands further on as the cut gets
later. So there is one root, and no need to scan durations. Every ramp to a cruise is such a
problem, one order down. See "The intercept" in docs/method.md.
"""

from cython import declare, double
from cython.cimports.libc.math import INFINITY, NAN, isnan
from cython.cimports.mim_ros.core.arcs.editing import copy, walk
from cython.cimports.mim_ros.core.arcs.roots import Bracket, narrow, open_bracket, propose
from cython.cimports.mim_ros.core.arcs.scales import time_to_change
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Candidates,
    Path,
    Pursuit,
    State,
    advance,
    assign,
    bound,
    root_tolerance,
    rounding_tolerance,
)
from cython.cimports.mim_ros.core.budget import spend
from cython.cimports.mim_ros.core.closed_form.second_order import second_fastest
from cython.cimports.mim_ros.core.closed_form.third_order import third_roots
from cython.cimports.mim_ros.core.intercept.pursuit import Cut, begin_pursuit, join_at_cut

_STOP_COST = 2000  # operations of the budget
_REACH_GROWTH = 4  # of the bracket in an arc that is far longer than the move, or endless


def _landing_miss(pursuit: Pursuit, axis: Axis, cut: Cut, tail: Path) -> float:
    """Return how far past the goal the fastest tail from a cut lands, or NaN if there is none."""
    state, order = declare(State), pursuit.order
    spend(_STOP_COST)
    assign(state, pursuit.knots[cut.arc])
    advance(state, order, cut.offset)
    if not fastest_to_rest(axis, order - 1, state, pursuit.goal, tail):
        return NAN
    walk(tail, order, state, state)
    return pursuit.side * (state[order] - pursuit.goal[order])


def _shared_time(pursuit: Pursuit, arc: int, tail: Path) -> float:
    """Return how long the tail from the start of an arc stays on it. No root lies in that time."""
    own = pursuit.head.arcs[arc]
    if tail.count == 0 or tail.arcs[0].control != own.control:
        return 0.0
    return tail.arcs[0].duration if tail.arcs[0].duration < own.duration else 0.0


def _find_cut(pursuit: Pursuit, axis: Axis, f_early: float, cut: Cut, tail: Path) -> bool:
    """Bisect over the head's arcs, and then search in one. `tail` begins as that of the start."""
    bracket, trial = declare(Bracket), declare(Path)
    order, after, f_late = pursuit.order, pursuit.head.count, declare(double, INFINITY)
    cut.arc, cut.offset = 0, 0.0
    while after - cut.arc > 1:
        middle = (cut.arc + after) // 2
        f = _landing_miss(pursuit, axis, Cut(middle, 0.0), trial)
        if f < 0:
            cut.arc, f_early = middle, f
            copy(tail, trial)
        else:
            after, f_late = middle, f
    if pursuit.head.arcs[cut.arc].hold == order - 1:  # a cruise moves the tail, and no more
        cut.offset = -f_early / abs(bound(axis, order - 1, pursuit.side))
        return cut.offset <= pursuit.head.arcs[cut.arc].duration
    early, late = _shared_time(pursuit, cut.arc, tail), pursuit.head.arcs[cut.arc].duration
    stride = time_to_change(axis, order, axis.scale[order] - f_early)
    while early + stride < late:
        f = _landing_miss(pursuit, axis, Cut(cut.arc, early + stride), trial)
        if f < 0:
            early, f_early, stride = early + stride, f, _REACH_GROWTH * stride
        else:
            late, f_late = early + stride, f
    if not f_late < INFINITY:
        return False
    open_bracket(bracket, early, f_early, late, f_late)
    while True:
        cut.offset = propose(bracket)
        f = _landing_miss(pursuit, axis, cut, tail)
        if isnan(f) or narrow(bracket, cut.offset, f, 8 * root_tolerance(axis, order)):
            return abs(f) <= rounding_tolerance(axis, order)


def intercept_to_rest(pursuit: Pursuit, axis: Axis, miss: float, path: Path) -> bool:
    """Turn the fastest stop, which falls short by `miss`, into the path to the goal."""
    cut, tail = declare(Cut), declare(Path)
    copy(tail, path)
    if not _find_cut(pursuit, axis, -abs(miss), cut, tail):
        return False
    pursuit.plain = True
    join_at_cut(pursuit, cut, tail, path)
    return True


def fastest_to_rest(axis: Axis, order: int, start: State, goal: State, out: Path) -> bool:
    """Plan, from order 2 on, to a goal whose lower levels are zero. Nothing is verified."""
    found, pursuit, end = declare(Candidates), declare(Pursuit), declare(State)
    if order == 2:
        second_fastest(axis, start, goal, out)
        return True
    if not fastest_to_rest(axis, order - 1, start, goal, out):
        return False
    walk(out, order, start, end)
    miss = end[order] - goal[order]
    if abs(miss) <= rounding_tolerance(axis, order):
        return True
    side = -1 if miss > 0 else 1
    if order > 3:
        begin_pursuit(pursuit, axis, order, start, goal, side, True)
        return intercept_to_rest(pursuit, axis, miss, out)
    found.count = 0
    if not third_roots(axis, start, goal, side, out.duration, INFINITY, miss, True, found):
        return False
    copy(out, found.paths[0])
    return True
