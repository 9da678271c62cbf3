"""Walls with next to no room, from order 4 on: turn round as hard as possible, and plan from there.

Only the hardest braking fits such a wall, and a grid cannot resolve it. Refinement then shortens
the route by whatever room there is.
"""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.axis import reverse_axis, reverse_state, time_to_change
from cython.cimports.mim_ros.core.intercept import head_for_cruise
from cython.cimports.mim_ros.core.path import copy, extend, reverse
from cython.cimports.mim_ros.core.refine import shorten
from cython.cimports.mim_ros.core.solve import solve_part
from cython.cimports.mim_ros.core.structs import (
    LOCAL,
    Axis,
    Path,
    State,
    advance,
    assign,
    bound,
    clear,
    enter,
    push,
    value_at,
)
from cython.cimports.mim_ros.core.verify import Turns, find_turns, is_valid


def _turn_round(axis: Axis, order: int, start: State, side: int, out: Path, turn: State) -> bool:
    """Head away from the wall on `side`, up to the instant that is nearest to it."""
    head, turns = declare(Path), declare(Turns)
    clear(out)
    assign(turn, start)
    if abs(bound(axis, order, side)) == INFINITY:
        return False
    head_for_cruise(axis, order, start, -side, True, head)
    for i in range(head.count):
        arc = head.arcs[i]
        duration = min(arc.duration, 50 * time_to_change(axis, order, axis.scale[order]))
        enter(turn, arc)
        find_turns(turn, order, duration, turns)
        for k in range(turns.count[order]):
            time = turns.times[order][k]
            if side * value_at(turn, order - 2, time) < 0:
                push(out, time, arc.control, arc.hold)
                advance(turn, order, time)
                return out.count > 0
        push(out, duration, arc.control, arc.hold)
        advance(turn, order, duration)
    return False


def _last_turn(axis: Axis, order: int, goal: State, side: int, out: Path, turn: State) -> bool:
    mirrored, back = declare(Axis), declare(State)
    reverse_axis(axis, mirrored)
    reverse_state(goal, back)
    found = _turn_round(mirrored, order, back, -side if order % 2 else side, out, turn)
    reverse(out)
    reverse_state(turn, turn)
    return found


def route_through_turns(
    axis: Axis, order: int, start: State, goal: State, best: float, out: Path
) -> bool:
    """Find a path shorter than `best`, with a turn after the start, before the goal, or both."""
    first, middle, last, path = declare(Path), declare(Path), declare(Path), declare(Path)
    begin, end = declare(State), declare(State)
    found = declare(bint, False)
    for early in range(-1, 2):
        clear(first)
        assign(begin, start)
        if early and not _turn_round(axis, order, start, early, first, begin):
            continue
        for late in range(-1, 2):
            clear(last)
            assign(end, goal)
            if not (_last_turn(axis, order, goal, late, last, end) if late else early != 0):
                continue
            if not solve_part(axis, LOCAL, order, begin, end, middle):
                continue
            copy(path, first)
            extend(path, middle)
            extend(path, last)
            if path.duration < best and is_valid(axis, order, start, goal, path):
                copy(out, path)
                found, best = True, path.duration
    if found:
        shorten(axis, order, start, goal, out)
    return found
