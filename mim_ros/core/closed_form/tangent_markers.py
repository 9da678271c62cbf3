"""Tangent markers at order 3: states that touch a limit of level 3 at zero velocity.

The approach (law 00 or 010) brakes as hard as it can, and lets go as early as the limit
allows. It depends on the start alone; with time reversed, the same holds on the goal's side.
See "Routes" in docs/method.md.
"""

from cython import address, bint, declare
from cython.cimports.libc.math import NAN, sqrt
from cython.cimports.mim_ros.core.arcs.editing import copy, extend, reverse, walk
from cython.cimports.mim_ros.core.arcs.roots import Bracket, narrow, open_bracket, propose
from cython.cimports.mim_ros.core.arcs.scales import reverse_axis, reverse_state
from cython.cimports.mim_ros.core.arcs.structs import (
    MARKER,
    Axis,
    Candidates,
    Path,
    State,
    assign,
    bound,
    clear,
    hold_state,
    polish_tolerance,
    root_tolerance,
)
from cython.cimports.mim_ros.core.closed_form.second_order import second_extremals
from cython.cimports.mim_ros.core.intercept.extremals import extremals
from cython.cimports.mim_ros.core.intercept.fastest import take_valid


def _overshoot(axis: Axis, start: State, side: int, effort: float, out: Path) -> float:
    """Return how far past the limit the axis turns round, if it still brakes by `effort` there."""
    found, turn = declare(Candidates), declare(State)
    hold_state(turn, 1, -side * effort)
    second_extremals(axis, start, turn, found)
    if found.count == 0:
        clear(out)
        return NAN
    copy(out, found.paths[0])
    walk(out, 3, start, turn)
    return side * (turn[3] - bound(axis, 3, side))


def approach_marker(axis: Axis, start: State, side: int, out: Path, marker: State) -> bool:
    bracket = declare(Bracket)
    # Braking at full jerk, the velocity passes zero at this deceleration.
    squared = start[1] ** 2 - 2 * bound(axis, 0, -side) * start[2]
    if squared <= 0 or (side * start[2] <= 0 and side * start[1] <= 0):
        return False
    hardest = min(sqrt(squared), -side * bound(axis, 1, -side))
    # A start that is already braking cannot turn round more gently than by letting go now.
    squared = start[1] ** 2 - 2 * bound(axis, 0, side) * start[2]
    softest = sqrt(squared) if squared > 0 and side * start[1] < 0 else 0.0
    f_soft = _overshoot(axis, start, side, softest, out)
    if not f_soft >= -polish_tolerance(axis, 3):
        return False
    if f_soft > root_tolerance(axis, 3):
        f_hard = _overshoot(axis, start, side, hardest, out)
        if f_hard > polish_tolerance(axis, 3):
            return False
        open_bracket(bracket, softest, f_soft, hardest, f_hard)
        while f_hard < 0:
            effort = propose(bracket)
            f = _overshoot(axis, start, side, effort, out)
            if narrow(bracket, effort, f, root_tolerance(axis, 3)):
                break
    walk(out, 3, start, marker)
    out.route = MARKER
    return out.count > 0


def depart_marker(axis: Axis, goal: State, side: int, out: Path, marker: State) -> bool:
    """Find the last touch of a limit before the goal, and the path from there."""
    mirrored, back = declare(Axis), declare(State)
    reverse_axis(axis, mirrored)
    reverse_state(goal, back)
    if not approach_marker(mirrored, back, -side, out, marker):
        return False
    reverse(out)
    reverse_state(marker, marker)
    return True


def route_through_markers(
    axis: Axis, start: State, goal: State, depth: int, shorter_than: float, out: Path
) -> bool:
    """Find the shortest path with one to `depth` markers, on the start's or the goal's side."""
    found, marker, begin, end = declare(Candidates), declare(State), declare(State), declare(State)
    edge, middle, rest = declare(Path), declare(Path), declare(Path)
    improved = False
    for option in range(4):
        side = 1 - 2 * (option % 2)
        at_start = declare(bint, option < 2)
        if at_start and not approach_marker(axis, start, side, edge, marker):
            continue
        if not at_start and not depart_marker(axis, goal, side, edge, marker):
            continue
        left = shorter_than - edge.duration
        assign(begin, start)
        assign(end, goal)
        assign(address(begin[0]) if at_start else address(end[0]), marker)
        extremals(axis, 3, begin, end, False, found)
        first = take_valid(axis, 3, begin, end, found, left, middle)
        if first >= 0:
            left = middle.duration
        if (
            first != 0
            and depth > 1
            and route_through_markers(axis, begin, end, depth - 1, left, rest)
        ):
            copy(middle, rest)
        elif first < 0:
            continue
        clear(out)
        if at_start:
            extend(out, edge)
        extend(out, middle)
        if not at_start:
            extend(out, edge)
        shorter_than, improved = out.duration, True
    return improved
