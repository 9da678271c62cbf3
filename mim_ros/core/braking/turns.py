"""Tight limits, from order 4 on: turn round as hard as possible, and plan from there.

Only the hardest braking fits such a limit, and a grid cannot resolve it. At a wall, the softest
turn that fits is tried too. Refinement then shortens the route by whatever room there is.
See "Routes" in docs/method.md.
"""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.arcs.editing import copy, extend, extend_between, reverse, walk
from cython.cimports.mim_ros.core.arcs.scales import reverse_axis, reverse_state, time_to_change
from cython.cimports.mim_ros.core.arcs.structs import (
    WITH_REFINEMENT,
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
from cython.cimports.mim_ros.core.arcs.verify import Turns, find_turns, is_valid
from cython.cimports.mim_ros.core.budget import is_exhausted
from cython.cimports.mim_ros.core.intercept.fastest import solve_part
from cython.cimports.mim_ros.core.intercept.pursuit import head_for_cruise
from cython.cimports.mim_ros.core.optimize.refine import shorten

_TURN_TIME = 50  # natural times stand for "for ever": every level has turned by then
_CUT_BISECTIONS = 40  # find the cut to 1e-12 of the turn's duration
_TIGHT_LIMIT = 0.1  # of a level's scale: with more room, refinement finds the turn itself


def _room_at_turn(
    axis: Axis, order: int, level: int, side: int, heading: int, out: Path, state: State
) -> float:
    """Extend a path toward full speed, up to where a level turns short of its limit on `side`.

    Return the room left there, or minus infinity if it never turns.
    """
    head, turns = declare(Path), declare(Turns)
    head_for_cruise(axis, level, state, heading, True, head)
    for i in range(head.count):
        arc = head.arcs[i]
        duration = min(arc.duration, _TURN_TIME * time_to_change(axis, level, axis.scale[level]))
        enter(state, arc)
        find_turns(state, level, duration, turns)
        for k in range(turns.count[level]):
            time = turns.times[level][k]
            if side * value_at(state, level - 2, time) < 0:
                push(out, time, arc.control, arc.hold)
                advance(state, order, time)
                return side * (bound(axis, level, side) - state[level])
        push(out, duration, arc.control, arc.hold)
        advance(state, order, duration)
    return -INFINITY


def _let_go_early(axis: Axis, order: int, start: State, side: int, out: Path, turn: State) -> None:
    """Soften a hard turn: stop braking as early as the wall allows, to come back less far."""
    hard, trial, state = declare(Path), declare(Path), declare(State)
    copy(hard, out)
    early, late = 0.0, hard.duration
    for _ in range(_CUT_BISECTIONS):
        cut = 0.5 * (early + late)
        clear(trial)
        extend_between(trial, hard, 0.0, cut)
        walk(trial, order, start, state)
        if _room_at_turn(axis, order, order, side, side, trial, state) >= 0:
            copy(out, trial)
            assign(turn, state)
            late = cut
        else:
            early = cut


def _first_turn(axis: Axis, order: int, start: State, choice: int, out: Path, turn: State) -> bool:
    """Head away from one limit, up to the instant that is nearest to it, if that is near.

    The sign of `choice` is the limit's side. Its size is 0 for no turn, 1 at a velocity limit,
    2 at a position limit, and 3 for a softer one there.
    """
    level, side = (order - 1 if abs(choice) == 1 else order), (1 if choice > 0 else -1)
    clear(out)
    assign(turn, start)
    if choice == 0 or abs(bound(axis, level, side)) == INFINITY:
        return choice == 0
    room = _room_at_turn(axis, order, level, side, -side, out, turn)
    if out.count == 0 or not abs(room) < _TIGHT_LIMIT * axis.scale[level]:
        return False
    if abs(choice) == 3:
        _let_go_early(axis, order, start, side, out, turn)
    return True


def _last_turn(axis: Axis, order: int, goal: State, choice: int, out: Path, turn: State) -> bool:
    mirrored, back = declare(Axis), declare(State)
    reverse_axis(axis, mirrored)
    reverse_state(goal, back)
    found = _first_turn(mirrored, order, back, choice, out, turn)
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
    for early in range(-3, 4):
        if is_exhausted() or not _first_turn(axis, order, start, early, first, begin):
            continue
        for late in range(-3, 4):
            if not ((early or late) and _last_turn(axis, order, goal, late, last, end)):
                continue
            if is_exhausted() or not solve_part(axis, WITH_REFINEMENT, order, begin, end, middle):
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
