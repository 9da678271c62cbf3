"""Verification: limits at arc ends and at stationary points, and the goal reached."""

from cython import declare
from cython.cimports.libc.math import INFINITY, isnan
from cython.cimports.mim_ros.core.roots import crossing
from cython.cimports.mim_ros.core.structs import (
    Axis,
    Path,
    Span,
    State,
    advance,
    assign,
    bound,
    enter,
    equal,
    value_at,
)


def find_turns(state: State, order: int, duration: float, turns: "Turns") -> None:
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


def highest_limited(axis: Axis, order: int) -> int:
    while axis.upper[order] == INFINITY and axis.lower[order] == -INFINITY:
        order -= 1
    return order


def measure_span(path: Path, order: int, top: int, start: State, span: Span) -> None:
    begin_span(span, start)
    for i in range(path.count):
        enter(span.end, path.arcs[i])
        cover_arc(span, span.end, order, top, path.arcs[i].duration)


def allowance(axis: Axis, span: Span, level: int) -> float:
    """Return the error allowed in a level: at most 2e-9 of what it reaches or is limited to."""
    reached = max(span.most[level], -span.least[level])
    size = max(reached, 1e-3)
    for side in range(-1, 2, 2):
        if abs(bound(axis, level, side)) < INFINITY:
            size = max(size, abs(bound(axis, level, side)))
    return min(2e-9 * size, max(10 * equal(axis, level), 1e-11 * reached))


def broken_level(axis: Axis, order: int, span: Span) -> int:
    """Return the lowest level that exceeds a limit, or -1."""
    for level in range(order + 1):
        excess = max(span.most[level] - axis.upper[level], axis.lower[level] - span.least[level])
        if not excess <= 0:
            # Relative to the limit as well, so that the rest of a valid plan is valid.
            limit = span.most[level] if span.most[level] > axis.upper[level] else span.least[level]
            if not excess <= max(allowance(axis, span, level), 1e-9 * abs(limit)):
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
    measure_span(path, order, highest_limited(axis, order), start, span)
    return lands(axis, order, span, goal) and broken_level(axis, order, span) < 0
