"""Find by how much even the hardest braking from a state overruns a limit.

These are the cheap proofs of infeasibility. See "Refusals" in docs/method.md.
"""

from cython import declare
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.arcs.roots import crossing
from cython.cimports.mim_ros.core.arcs.scales import (
    reverse_problem,
    time_to_change,
)
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Candidates,
    Path,
    Span,
    State,
    advance,
    assign,
    bound,
    enter,
    hold_state,
    rounding_tolerance,
    value_at,
)
from cython.cimports.mim_ros.core.arcs.verify import (
    Turns,
    allowance,
    begin_span,
    broken_level,
    find_turns,
    measure_span,
)
from cython.cimports.mim_ros.core.braking.infeasibility_proof import overrun_by_linear_program
from cython.cimports.mim_ros.core.braking.unavoidable_overrun import Overrun
from cython.cimports.mim_ros.core.intercept.extremals import extremals
from cython.cimports.mim_ros.core.intercept.pursuit import head_for_cruise, ramp

_PUSH_BACK_TIME = 50  # natural times stand for "for ever": every level has turned by then
_PROVED_OVERRUN = 1e-9  # of a limit: what the verification would let pass


def last_outside(axis: Axis, level: int, start: State, path: Path) -> float:
    """Return the time at which a level last comes back inside its limits."""
    state, turns = declare(State), declare(Turns)
    assign(state, start)
    elapsed, last = 0.0, 0.0
    for i in range(path.count):
        duration = path.arcs[i].duration
        enter(state, path.arcs[i])
        find_turns(state, level, duration, turns)
        a = 0.0
        for k in range(turns.count[level] + 1):
            b = turns.times[level][k] if k < turns.count[level] else duration
            for side in range(-1, 2, 2):
                limit = bound(axis, level, side)
                if side * (value_at(state, level, b) - limit) > rounding_tolerance(axis, level):
                    last = elapsed + b
                elif side * (value_at(state, level, a) - limit) > rounding_tolerance(axis, level):
                    last = elapsed + crossing(state, level, limit, a, b)
            a = b
        advance(state, level, duration)
        elapsed += duration
    return last


def unavoidable_overrun(axis: Axis, level: int, start: State, side: int, out: Overrun) -> bool:
    """Find by how much a level must pass a limit, if the motion is to go on for ever."""
    return _overrun_within(axis, level, min(level, 3), start, side, out)


def _overrun_within(
    axis: Axis, level: int, kept: int, start: State, side: int, out: Overrun
) -> bool:
    """Push back as hard as the bounds below level `kept` allow, and measure the overrun.

    With bounds on levels 0 to 2 only, one path is the lowest at every instant. Higher bounds
    are left out, which can only understate the overrun.
    """
    push_back, state, turns = declare(Path), declare(State), declare(Turns)
    limit, span = bound(axis, level, side), declare(Span)
    if abs(limit) == INFINITY:
        return False
    head_for_cruise(axis, kept, start, -side, False, push_back)
    horizon = _PUSH_BACK_TIME * time_to_change(axis, level, axis.scale[level])
    assign(state, start)
    out.level, out.side, out.amount, out.time = level, side, side * (start[level] - limit), 0.0
    elapsed = 0.0
    for i in range(push_back.count):
        duration = min(push_back.arcs[i].duration, horizon)
        enter(state, push_back.arcs[i])
        find_turns(state, level, duration, turns)
        for k in range(turns.count[level] + 1):
            time = turns.times[level][k] if k < turns.count[level] else duration
            amount = side * (value_at(state, level, time) - limit)
            if amount > out.amount:
                out.amount, out.time = amount, elapsed + time
        advance(state, level, duration)
        elapsed += duration
    if axis.lenient:
        begin_span(span, start)
        return out.amount > allowance(axis, span, level)
    return out.amount > max(10 * rounding_tolerance(axis, level), _PROVED_OVERRUN * abs(limit))


def _can_stop(axis: Axis, order: int, state: State) -> bool:
    rest, path, span = declare(State), declare(Path), declare(Span)
    hold_state(rest, 0, 0.0)
    ramp(axis, order - 1, state, rest, False, path)
    measure_span(axis, order, state, path, span)
    return broken_level(axis, order, span) < 0


def _outlasts(axis: Axis, order: int, start: State, goal: State, time: float) -> bool:
    """Return whether even the lowest three levels alone take longer than `time`."""
    relaxed = declare(Candidates)
    extremals(axis, min(order, 3), start, goal, True, relaxed)
    return relaxed.count > 0 and relaxed.paths[0].duration > time


def _start_must_overrun(
    axis: Axis, order: int, start: State, goal: State, by_program: bool, out: Overrun
) -> bool:
    if by_program:
        return overrun_by_linear_program(axis, order, start, out) and (
            _can_stop(axis, order, goal) or _outlasts(axis, order, start, goal, out.time)
        )
    for level in range(2, order + 1):
        for side in range(-1, 2, 2):
            if not unavoidable_overrun(axis, level, start, side, out):
                continue
            if _can_stop(axis, level, goal):  # then any plan could go on for ever
                return True
            # Otherwise the goal may come first, and need not leave room for level 2 to settle.
            if _overrun_within(axis, level, 2, start, side, out) and _outlasts(
                axis, order, start, goal, out.time
            ):
                return True
    return False


def prove_overrun(
    axis: Axis, order: int, start: State, goal: State, by_program: bool, out: Overrun
) -> bool:
    """Prove that every path overruns a limit, after the start or before the goal.

    A proof `by_program`, a linear one, reaches further and takes milliseconds.
    """
    mirrored, begin, end = declare(Axis), declare(State), declare(State)
    out.at_goal = False
    if _start_must_overrun(axis, order, start, goal, by_program, out):
        return True
    reverse_problem(axis, start, goal, mirrored, begin, end)
    if not _start_must_overrun(mirrored, order, begin, end, by_program, out):
        return False
    out.at_goal = True
    out.side = -out.side if out.level % 2 else out.side
    return True


def is_proved_infeasible(
    axis: Axis, order: int, start: State, goal: State, by_program: bool
) -> bool:
    overrun = declare(Overrun)
    return prove_overrun(axis, order, start, goal, by_program, overrun)
