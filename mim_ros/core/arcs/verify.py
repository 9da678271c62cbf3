"""Find the range of each derivative over a motion, from its arc ends and stationary points.

Every plan passes here before it leaves the core. See "Rounding" in docs/method.md.
"""

from cython import declare
from cython.cimports.libc.math import INFINITY, copysign, isnan, sqrt
from cython.cimports.mim_ros.core.arcs.roots import crossing
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Knots,
    Path,
    Span,
    State,
    advance,
    assign,
    bound,
    rounding_tolerance,
    value_at,
)
from cython.cimports.mim_ros.core.arcs.verify import Turns

_PUBLISHED_TOLERANCE = 2e-9  # of a level's size: what docs/library.md promises
_SMALLEST_SIZE = 1e-3  # so that a level that stays at zero has a tolerance too
_SUMMED_ROUNDING = 1e-11  # of what a level reaches: the rounding of a few hundred arcs
_LIMIT_TOLERANCE = 1e-9  # of a limit, so that a state cut from a valid plan is valid


def find_turns(state: State, order: int, duration: float, turns: Turns) -> None:
    """A level turns where the one below crosses zero: at most once between that one's turns."""
    turns.count[0], turns.count[1] = 0, 0
    for level in range(1, order):
        count = 0
        a, f_a = 0.0, state[level]
        for i in range(turns.count[level] + 1):
            b = turns.times[level][i] if i < turns.count[level] else duration
            f_b = value_at(state, level, b)
            if (f_a < 0) != (f_b < 0):
                turns.times[level + 1][count] = crossing(state, level, 0.0, a, b)
                count += 1
            a, f_a = b, f_b
        turns.count[level + 1] = count


def begin_span(span: Span, start: State) -> None:
    assign(span.least, start)
    assign(span.most, start)
    assign(span.end, start)
    span.least[0], span.most[0] = 0.0, 0.0


def cover_arc(span: Span, state: State, order: int, top: int, duration: float) -> None:
    """Widen a span by one arc. Turns inside the arc are sought up to level `top`."""
    turns = declare(Turns)
    find_turns(state, top, duration, turns)
    for level in range(2, top + 1):
        for i in range(turns.count[level]):
            value = value_at(state, level, turns.times[level][i])
            span.least[level] = min(span.least[level], value)
            span.most[level] = max(span.most[level], value)
    assign(span.end, state)
    advance(span.end, order, duration)
    for level in range(order + 1):
        span.least[level] = min(span.least[level], span.end[level])
        span.most[level] = max(span.most[level], span.end[level])


def highest_at_risk(axis: Axis, order: int, state: State, duration: float) -> int:
    """Return the highest level that a rough bound cannot keep inside its limits along an arc."""
    least, most, top = state[0], state[0], 1
    for level in range(1, order + 1):
        least = state[level] + min(least, 0.0) * duration
        most = state[level] + max(most, 0.0) * duration
        if not axis.lower[level] <= least <= most <= axis.upper[level]:
            top = level
    return top


def _trace_third(axis: Axis, path: Path, residue: float, span: Span, knots: State) -> None:
    """`trace` at order 3, where the state fits in registers and turns have closed forms."""
    a, v, p = span.end[1], span.end[2], span.end[3]
    least_j, least_a, least_v, least_p = 0.0, a, v, p
    most_j, most_a, most_v, most_p = 0.0, a, v, p
    for i in range(path.count):
        j, t = path.arcs[i].control, path.arcs[i].duration
        if path.arcs[i].hold > 1 and not abs(a) > residue * max(most_a, -least_a):
            a = 0.0
        if path.arcs[i].hold > 2 and not abs(v) > residue * max(most_v, -least_v):
            v = 0.0
        knots[i][0], knots[i][1], knots[i][2], knots[i][3] = j, a, v, p
        end_a, end_v = a + j * t, v + t * (a + j * (t * 0.5))
        turn_v = v - 0.5 * a * a / j if a * end_a < 0 else v
        low_v, high_v = min(v, turn_v, end_v), max(v, turn_v, end_v)
        might_pass = max(p + high_v * t - axis.upper[3], axis.lower[3] - p - low_v * t)
        if might_pass > 0 and low_v < 0 < high_v:
            # Both roots of the velocity, in the form that cancels nothing.
            half = -0.5 * (a + copysign(sqrt(max(a * a - 2 * j * v, 0.0)), a))
            for root in range(2):
                s = 2 * half / j if root else v / half
                if 0 < s < t:
                    turn_p = p + s * (v + s * (0.5 * a + j * s * (1.0 / 6)))
                    least_p, most_p = min(least_p, turn_p), max(most_p, turn_p)
        p += t * (v + (a + j * (t * (1.0 / 3))) * (t * 0.5))
        a, v = end_a, end_v
        least_j, most_j = min(least_j, j), max(most_j, j)
        least_a, most_a = min(least_a, a), max(most_a, a)
        least_v, most_v = min(least_v, low_v), max(most_v, high_v)
        least_p, most_p = min(least_p, p), max(most_p, p)
    span.end[1], span.end[2], span.end[3] = a, v, p
    span.least[0], span.least[1], span.least[2], span.least[3] = least_j, least_a, least_v, least_p
    span.most[0], span.most[1], span.most[2], span.most[3] = most_j, most_a, most_v, most_p


def trace(
    axis: Axis, order: int, start: State, path: Path, residue: float, span: Span, knots: State
) -> None:
    """Integrate a path into its arcs' first states, and a span that is exact near each limit.

    A hold sets a level below it to zero if that is within the share `residue` of its own span.
    """
    begin_span(span, start)
    if order == 3:
        _trace_third(axis, path, residue, span, knots)
        return
    for i in range(path.count):
        assign(knots[i], span.end)
        knots[i][0] = path.arcs[i].control
        for level in range(1, path.arcs[i].hold):
            if not abs(span.end[level]) > residue * max(span.most[level], -span.least[level]):
                knots[i][level] = 0.0
        top = highest_at_risk(axis, order, knots[i], path.arcs[i].duration)
        cover_arc(span, knots[i], order, top, path.arcs[i].duration)


def measure_span(axis: Axis, order: int, start: State, path: Path, span: Span) -> None:
    """Trust every hold. The last check before a path leaves the core does not."""
    knots = declare(Knots)
    trace(axis, order, start, path, INFINITY, span, knots)


def allowance(axis: Axis, span: Span, level: int) -> float:
    """Return the error allowed in a level: at most 2e-9 of what it reaches or is limited to."""
    reached = max(span.most[level], -span.least[level])
    size = max(reached, _SMALLEST_SIZE)
    for side in range(-1, 2, 2):
        if abs(bound(axis, level, side)) < INFINITY:
            size = max(size, abs(bound(axis, level, side)))
    if axis.lenient:
        return _PUBLISHED_TOLERANCE * size
    return min(
        _PUBLISHED_TOLERANCE * size,
        max(10 * rounding_tolerance(axis, level), _SUMMED_ROUNDING * reached),
    )


def broken_level(axis: Axis, order: int, span: Span) -> int:
    """Return the lowest level that exceeds a limit, or -1."""
    for level in range(order + 1):
        if axis.lower[level] <= span.least[level] and span.most[level] <= axis.upper[level]:
            continue
        for side in range(-1, 2, 2):
            limit = bound(axis, level, side)
            excess = side * ((span.most[level] if side > 0 else span.least[level]) - limit)
            # Relative to the limit as well, so that the rest of a valid plan is valid.
            if not excess <= max(allowance(axis, span, level), _LIMIT_TOLERANCE * abs(limit)):
                return level
    return -1


def lands(axis: Axis, order: int, span: Span, goal: State) -> bool:
    """Return whether a span ends on the goal, where NaN leaves a level free."""
    for level in range(1, order + 1):
        miss = abs(span.end[level] - goal[level])
        if not (isnan(goal[level]) or miss <= allowance(axis, span, level)):
            return False
    return abs(span.end[order]) < INFINITY


def is_valid(axis: Axis, order: int, start: State, goal: State, path: Path) -> bool:
    span = declare(Span)
    measure_span(axis, order, start, path, span)
    return lands(axis, order, span, goal) and broken_level(axis, order, span) < 0
