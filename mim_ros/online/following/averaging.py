"""A motion in; the same motion one order higher, or one lower, out.

A mean of values within a limit is within it. So a moving average keeps every limit, position
limits too, and bounds one more derivative: by the control's range over the window's length.
"""

from cython import NULL, address, declare
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.arcs.structs import State, hold_state, value_at
from cython.cimports.mim_ros.core.arcs.table import ArcTable, Row

_SAME_TIME = 1e-13  # seconds: two switches a whole window apart, but for rounding


def state_at(row: Row, order: int, time: float, out: State) -> None:
    offset = min(max(time - row.begin, 0.0), row.duration)
    x, half = address(row.state[0]), 0.5 * offset
    # Written out for orders 3 and 4, as this is most of what a sample costs.
    out[0], out[1] = x[0], x[1] + offset * x[0]
    out[2] = x[2] + offset * (x[1] + half * x[0])
    third = offset * (1.0 / 3)
    out[3] = x[3] + offset * (x[2] + half * (x[1] + third * x[0]))
    if order > 3:
        out[4] = x[4] + offset * (x[3] + half * (x[2] + third * (x[1] + 0.25 * offset * x[0])))


def _integral(row: Row, last: Row, order: int, window: float) -> float:
    """Return the mean position over the first window."""
    state = declare(State)
    origin, total = row.state[order], 0.0
    while row <= last and row.begin < window:
        state_at(row, order, row.begin, state)
        state[order], state[order + 1] = state[order] - origin, 0.0
        end = window if row == last else min(row[1].begin, window)
        total += value_at(state, order + 1, end - row.begin)
        row += 1
    return origin + total / window


def _average_axis(source: ArcTable, axis: int, window: float, out: ArcTable) -> bool:
    early, late = declare(State), declare(State)
    order, count = source.order, source._first[axis + 1] - source._first[axis]
    tail = address(source._rows[source._first[axis]])
    head, last, rows = tail, tail + count - 1, out._claim(axis, 2 * count)
    if rows == NULL:
        return False
    time, used, position = 0.0, 0, _integral(tail, last, order, window)
    rate = 1 / window
    while True:
        while tail < last and tail[1].begin <= time + _SAME_TIME:
            tail += 1
        while head < last and head[1].begin - window <= time + _SAME_TIME:
            head += 1
        if tail == last:
            break
        end = min(tail[1].begin, head[1].begin - window if head < last else INFINITY)
        state_at(tail, order, time, early)
        state_at(head, order, time + window, late)
        rows[used].begin, rows[used].duration = time, end - time
        for level in range(order + 1):
            rows[used].state[level] = (late[level] - early[level]) * rate
        rows[used].state[order + 1] = position
        position = value_at(rows[used].state, order + 1, end - time)
        time, used = end, used + 1
    rows[used].begin, rows[used].duration = time, 0.0
    hold_state(rows[used].state, order + 1, last.state[order])
    out._first[axis + 1] = out._first[axis] + used + 1
    out.duration = max(out.duration, time)
    return True


def moving_average(source: ArcTable, window: float) -> ArcTable:
    """Return, at each time, the mean over the `window` that begins there. It must end at rest."""
    out = ArcTable()
    out._reset(source.order + 1, source.axes)
    out._claim(0, 2 * source._first[source.axes])  # at once, as growing would copy
    for axis in range(source.axes):
        if not _average_axis(source, axis, window, out):
            raise MemoryError
    return out


def without_jerk(source: ArcTable) -> ArcTable:
    """Replace each arc of order 3 by two of order 2, with the same position and velocity at the
    ends.
    """
    out = ArcTable()
    out._reset(2, source.axes)
    out.duration = source.duration
    for axis in range(source.axes):
        count = source._first[axis + 1] - source._first[axis]
        rows = out._claim(axis, 2 * count - 1)
        if rows == NULL:
            raise MemoryError
        for i in range(2 * count - 1):
            arc = address(source._rows[source._first[axis] + i // 2])
            rows[i].begin, rows[i].duration = arc.begin + i % 2 * arc.duration / 2, arc.duration / 2
            rows[i].state[0] = arc.state[1] + arc.state[0] * arc.duration * (1 + i % 2 * 4) / 6.0
            for level in range(1, 3):
                rows[i].state[level] = arc.state[level + 1]
                if i % 2:
                    rows[i].state[level] = value_at(rows[i - 1].state, level, arc.duration / 2)
    return out
