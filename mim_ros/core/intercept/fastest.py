"""Find the fastest valid motion from a start to a goal. See "Routes" in docs/method.md.

The extremals come first, then tangent markers, refinement and the search over durations.
"""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.mim_ros.core.arcs.editing import copy, offer, reverse
from cython.cimports.mim_ros.core.arcs.scales import is_at_rest, reverse_problem
from cython.cimports.mim_ros.core.arcs.structs import (
    WITH_REFINEMENT,
    WITH_SEARCH,
    Axis,
    Candidates,
    Path,
    Span,
    State,
    polish_tolerance,
)
from cython.cimports.mim_ros.core.arcs.verify import broken_level, is_valid, lands, measure_span
from cython.cimports.mim_ros.core.braking.turns import route_through_turns
from cython.cimports.mim_ros.core.braking.unavoidable_overrun import is_proved_infeasible
from cython.cimports.mim_ros.core.closed_form.tangent_markers import route_through_markers
from cython.cimports.mim_ros.core.intercept.extremals import extremals
from cython.cimports.mim_ros.core.intercept.to_rest import fastest_to_rest
from cython.cimports.mim_ros.core.optimize.refine import polish, refine, shorten
from cython.cimports.mim_ros.core.optimize.shorter_plans import (
    find_shorter_plan,
    try_narrow_duration_range,
)

_TIE_BREAK = 1e-12  # makes a reversed plan lose a tie with the forward one
_NEGLIGIBLE_GAIN = 5e-4  # of the duration: not worth a refinement's milliseconds
_NEXT_SEED = 0.9  # once a seed has worked, another must be this much shorter to be tried
_SAME_SEED = 1.001  # seeds this close in duration refine to the same path
_CAME_FAR = 1.02  # times its seed: such a refinement may have stopped short
_DETOUR = 1.1  # times the first extremal: long enough to try a turn at a limit instead


def take_valid(
    axis: Axis,
    order: int,
    start: State,
    goal: State,
    found: Candidates,
    shorter_than: float,
    out: Path,
) -> int:
    """Copy out the shortest candidate that is valid or can be polished; return its index or -1."""
    span = declare(Span)
    for i in range(found.count):
        if found.paths[i].duration >= shorter_than:
            break
        measure_span(axis, order, start, found.paths[i], span)
        if not (lands(axis, order, span, goal) and broken_level(axis, order, span) < 0):
            close = declare(bint, True)
            for level in range(1, order + 1):
                error = max(
                    abs(span.end[level] - goal[level]),
                    span.most[level] - axis.upper[level],
                    axis.lower[level] - span.least[level],
                )
                close = close and error <= 2 * polish_tolerance(axis, level)
            if not (close and polish(axis, order, start, goal, found.paths[i])):
                continue
        copy(out, found.paths[i])
        return i
    return -1


def add_reversed(
    axis: Axis, order: int, start: State, goal: State, first_only: bool, found: Candidates
) -> None:
    """Add the extremals of the time-reversed problem, whose virtual behaviours differ."""
    mirrored, more, begin, end = declare(Axis), declare(Candidates), declare(State), declare(State)
    reverse_problem(axis, start, goal, mirrored, begin, end)
    extremals(mirrored, order, begin, end, first_only, more)
    for i in range(more.count):
        reverse(more.paths[i])
        more.paths[i].duration *= 1 + _TIE_BREAK
        offer(found, more.paths[i])


def _refine_seeds(
    axis: Axis, order: int, start: State, goal: State, seeds: Candidates, best: float, out: Path
) -> bool:
    path = declare(Path)
    improved, tried = False, -1.0
    for i in range(seeds.count):
        duration = seeds.paths[i].duration
        if duration > best * (1 - _NEGLIGIBLE_GAIN) or (improved and duration > best * _NEXT_SEED):
            break
        if duration < tried * _SAME_SEED:
            continue
        tried = duration
        copy(path, seeds.paths[i])
        if refine(axis, order, start, goal, NAN, path) and path.duration < best:
            copy(out, path)
            best, improved = path.duration, True
    if improved and out.duration > _CAME_FAR * seeds.paths[0].duration:
        shorten(axis, order, start, goal, out)
    return improved


def solve(axis: Axis, order: int, start: State, goal: State, out: Path) -> bool:
    """Find the fastest path that keeps every limit up to level `order`."""
    found = declare(Candidates)
    thorough = declare(bint, order > 3 and axis.effort >= WITH_SEARCH)
    plain = extremals(axis, order, start, goal, True, found)
    if not plain:
        add_reversed(axis, order, start, goal, True, found)
    first = take_valid(axis, order, start, goal, found, INFINITY, out)
    if first >= 0 and out.duration <= found.paths[0].duration * (
        1 + (_NEGLIGIBLE_GAIN if order > 3 else 0.0)
    ):
        if thorough:
            try_narrow_duration_range(axis, order, start, goal, plain, out)
        return True
    # Late in a landing, the first extremal is a near miss that is too short to be polished.
    if (
        first < 0
        and order > 3
        and is_at_rest(order, goal)
        and fastest_to_rest(axis, order, start, goal, out)
        and is_valid(axis, order, start, goal, out)
    ):
        return True
    if first < 0 and is_proved_infeasible(axis, order, start, goal, False):
        return False
    extremals(axis, order, start, goal, False, found)
    if order > 3:
        add_reversed(axis, order, start, goal, False, found)
    best = out.duration if first >= 0 else INFINITY
    if take_valid(axis, order, start, goal, found, best, out) >= 0:
        best = out.duration
    if order == 3:
        return route_through_markers(axis, start, goal, 3, best, out) or best < INFINITY
    if (
        order > 3
        and axis.effort >= WITH_REFINEMENT
        and _refine_seeds(axis, order, start, goal, found, best, out)
    ):
        best = out.duration
    if not thorough:
        return best < INFINITY
    if best == INFINITY and is_proved_infeasible(axis, order, start, goal, True):
        return False
    detour = declare(bint, found.count == 0 or best > _DETOUR * found.paths[0].duration)
    if detour and route_through_turns(axis, order, start, goal, best, out):
        best = out.duration
    return find_shorter_plan(axis, order, start, goal, best, INFINITY, out) or best < INFINITY


def solve_part(axis: Axis, effort: int, order: int, start: State, goal: State, out: Path) -> bool:
    """Solve a sub-problem with less effort, as the cost would multiply when nested."""
    part = declare(Axis, axis)
    part.effort = effort
    return solve(part, order, start, goal, out)
