"""Find where a plan's rows jump, or pass a limit."""

import numpy as np
from cython import address, declare, double
from cython import int as integer
from cython.cimports.libc.math import INFINITY, isfinite
from cython.cimports.mim_ros.core.arcs.structs import Axis, Span, State, advance, assign
from cython.cimports.mim_ros.core.arcs.table import ArcTable, Row, doubles_of
from cython.cimports.mim_ros.core.arcs.verify import begin_span, cover_arc, highest_at_risk
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Both are shares of a derivative's size. The planner may miss a goal by its published tolerance,
# and two such plans may meet.
_LIMIT_SLACK = 2e-9
_JUMP_SLACK = 4e-9
_SIZE_FLOOR = 1e-3  # gives a tolerance to a derivative that stays at zero
_TIME_ROUNDING = 1e-9  # of a row's start time, which is the sum of the durations before it


def _read_axis(table: ArcTable, index: int, bounds: Array, axis: Axis) -> None:
    """Fill in one joint's limits, and the size of each derivative on this plan."""
    order, axes = table.order, table.axes
    for level in range(order + 1):
        lower = bounds[(order - level) * axes + index]
        upper = bounds[(2 * order + 1 - level) * axes + index]
        size = declare(double, abs(lower) if isfinite(lower) else 0.0)
        size = max(size, abs(upper) if isfinite(upper) else 0.0)
        for i in range(table._first[index], table._first[index + 1]):
            size = max(size, abs(table._rows[i].state[level]))
        axis.lower[level], axis.upper[level] = lower, upper
        axis.scale[level] = max(size, _SIZE_FLOOR)


def _differing_level(one: State, other: State, axis: Axis, order: int) -> int:
    """Return a level at which two states differ, or zero. The control is free to."""
    for level in range(order, 0, -1):
        if not abs(one[level] - other[level]) <= _JUMP_SLACK * axis.scale[level] < INFINITY:
            return level
    return 0


def _length_of(row: Row) -> float:
    """Return for how long a row is sampled: until the next begins, whatever it says itself."""
    length = (row + 1).begin - row.begin
    return (
        row.duration if abs(length - row.duration) <= _TIME_ROUNDING * (1 + row.begin) else length
    )


def find_jump(
    table: ArcTable, before: ArcTable, elapsed: float, bounds: Array
) -> tuple[float, int, int] | None:
    """Return the time, derivative and joint of a discontinuity, if the plan has one.

    The plan must begin in the state of `before` at `elapsed`. It must end at rest, as it would
    otherwise jump there: that is reported at an infinite time.
    """
    axis, state, order = declare(Axis), declare(State), table.order
    limits = doubles_of(bounds)
    for index in range(table.axes):
        _read_axis(table, index, limits, axis)
        row = before._find(index, elapsed)
        assign(state, row.state)
        advance(state, order, min(max(elapsed - row.begin, 0.0), row.duration))
        last = table._first[index + 1] - 1
        for i in range(table._first[index], last + 1):
            row = address(table._rows[i])
            level = _differing_level(state, row.state, axis, order)
            if level:
                return row.begin, order - level, index
            if i < last:
                length = _length_of(row)
                if not (0 <= length < INFINITY and (i > table._first[index] or row.begin == 0)):
                    return row.begin, 0, index
                assign(state, row.state)
                advance(state, order, length)
        for level in range(order - 1, -1, -1):
            if row.state[level] != 0:
                return INFINITY, order - level, index
    return None


def _exceeded_level(span: Span, axis: Axis, order: int) -> int:
    """Return the highest level that is past a limit, or -1."""
    for level in range(order, -1, -1):
        excess = max(span.most[level] - axis.upper[level], axis.lower[level] - span.least[level])
        size = max(axis.scale[level], span.most[level], -span.least[level])
        if not excess <= _LIMIT_SLACK * size:
            return level
    return -1


def last_excess(table: ArcTable, bounds: Array) -> tuple[float, int, int, float] | None:
    """Return when the plan is last outside (lower, upper), with the derivative, joint and value.

    A joint that starts beyond a position limit may come back, and must then stay inside. Any
    other excess of position can never be allowed, and is reported at an infinite time.
    """
    axis, span, order = declare(Axis), declare(Span), table.order
    limits, found, latest = doubles_of(bounds), None, -1.0
    for index in range(table.axes):
        _read_axis(table, index, limits, axis)
        floor, ceiling = axis.lower[order], axis.upper[order]
        start = table._rows[table._first[index]].state[order]
        axis.lower[order], axis.upper[order] = min(floor, start), max(ceiling, start)
        for i in range(table._first[index], table._first[index + 1] - 1):
            row = address(table._rows[i])
            if floor <= row.state[order] <= ceiling:
                axis.lower[order], axis.upper[order] = floor, ceiling
            top = declare(integer, highest_at_risk(axis, order, row.state, row.duration))
            begin_span(span, row.state)
            cover_arc(span, row.state, order, top, row.duration)
            level = _exceeded_level(span, axis, order)
            until = INFINITY if level == order else row.begin + row.duration
            if level >= 0 and until > latest:
                is_above = span.most[level] - axis.upper[level] > 0
                value = span.most[level] if is_above else span.least[level]
                found, latest = (until, order - level, index, value), until
    return found
