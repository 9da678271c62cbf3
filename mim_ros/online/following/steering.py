"""A reference and a band in; a verified motion that follows the reference, and then rests, out.

The motion comes in legs. After each, the place where the joint could stop must lie in the band,
which is how far the target is sure to go. The calm law steers while that holds, and the
time-optimal planner when it does not.
"""

import numpy as np
from cython import NULL, address, bint, cast, declare, double, pointer
from cython import int as integer
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.mim_ros.core.arcs.editing import blend, copy, extend, extend_between, walk
from cython.cimports.mim_ros.core.arcs.scales import is_at_rest, measure
from cython.cimports.mim_ros.core.arcs.structs import (
    INTERCEPT_ONLY,
    LEVELS,
    Axis,
    Path,
    Span,
    State,
    advance,
    assign,
    clear,
    hold_state,
    push,
)
from cython.cimports.mim_ros.core.arcs.table import ArcTable, Row, array_data
from cython.cimports.mim_ros.core.arcs.verify import broken_level, lands, trace
from cython.cimports.mim_ros.core.axis_job import AxisJob, begin_job, find_fastest, finish
from cython.cimports.mim_ros.core.intercept.pursuit import ramp
from cython.cimports.mim_ros.online.following.joining import Law, design_law, join_calmly
from cython.cimports.mim_ros.online.following.steering import Course, Motion
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The rows of a reference. The first five are its position and that one's derivatives.
LOW = 5  # the band
HIGH = 6
AIM = 7  # where the joint heads for if it has to hurry
LEEWAY = 8  # widens the band on the side that the joint comes from
ROWS = 9
_MOST_USE = 0.7  # of a limit goes to the reference, so that some is left to close a gap with
_ARRIVED = 1e-5  # rad or m; the calm law would close the last of a gap for ever
_RESIDUE = 2e-15  # of a level's span: what a ramp leaves in the levels below a hold


def _stop_after(course: Course, leg: Path, out: Motion) -> bool:
    """Add the fastest stop to a leg, and return whether the two keep every limit."""
    end, rest, span = declare(State), declare(State), declare(Span)
    axis, stop, order = declare(Axis, course.axis), declare(Path), course.order
    if course.is_strict:
        axis.lower[order], axis.upper[order] = course.low, course.high
    walk(leg, order, course.state, end)
    hold_state(rest, order, end[order])
    measure(axis, order, end, rest)
    ramp(axis, order - 1, end, rest, False, stop)
    copy(out.path, leg)
    extend(out.path, stop)
    trace(axis, order, course.state, out.path, _RESIDUE, span, out.knots)
    rest[order], out.rest, out.recovers = NAN, span.end[order], False
    return lands(axis, order, span, rest) and broken_level(axis, order, span) < 0


def _hurry(course: Course, out: Motion) -> bool:
    job = declare(AxisJob)
    job.axis, job.order, job.aimed, job.may_recover = course.axis, course.order, course.order, True
    assign(job.origin, course.state)
    hold_state(job.goal, course.order, course.aim)
    begin_job(job)
    if not find_fastest(job):
        return False
    copy(job.path, job.fastest)
    job.duration = job.recovery.duration + job.fastest.duration
    out.rest, out.recovers = course.aim, job.recovery.count > 0
    return finish(job, out.path, out.knots)


def _hold_back(course: Course, calm: Path, out: Motion) -> bool:
    """Mix just so much of a stop into a calm leg that the stopping place stays in the band."""
    braking, mixed, beyond = declare(Path), declare(Path), out.rest
    edge = min(max(beyond, course.low), course.high)
    clear(braking)
    if not (_stop_after(course, braking, out) and (edge - out.rest) * (beyond - edge) > 0):
        return False
    push(out.path, course.leg, 0.0, course.order)
    extend_between(braking, out.path, 0.0, course.leg)
    blend(braking, calm, (edge - out.rest) / (beyond - out.rest), mixed)
    return _stop_after(course, mixed, out)


def _steer_calmly(course: Course, law: Law, out: Motion) -> bool:
    calm, order = declare(Path), course.order
    has_arrived = declare(
        bint,
        is_at_rest(order, course.wanted)
        and abs(course.state[order] - course.aim) < _ARRIVED
        and abs(course.state[order - 1]) * law.calm_time < _ARRIVED,
    )
    if has_arrived or course.low == course.high:
        return False
    if not join_calmly(law, course.axis, course.state, course.wanted, course.leg, calm):
        return False
    is_safe = _stop_after(course, calm, out)
    return is_safe if course.low <= out.rest <= course.high else _hold_back(course, calm, out)


def _next_leg(course: Course, law: Law, out: Motion) -> bool:
    no_leg = declare(Path)
    clear(no_leg)
    # The stop is for a one-way axis that has passed its aim.
    return _steer_calmly(course, law, out) or _hurry(course, out) or _stop_after(course, no_leg, out)


def _read_reference(course: Course, row: Array, stride: int) -> None:
    order, axis = course.order, address(course.axis)
    floor, ceiling = axis.lower[order], axis.upper[order]
    hold_state(course.wanted, order, min(max(row[0], floor), ceiling))
    if floor < row[0] < ceiling:
        for level in range(max(order + 1 - LOW, 0), order):
            rate = max(row[(order - level) * stride], _MOST_USE * axis.lower[level])
            course.wanted[level] = min(rate, _MOST_USE * axis.upper[level])
    low, high, leeway = row[LOW * stride], row[HIGH * stride], row[LEEWAY * stride]
    low = max(min(low, course.state[order]), low - leeway)
    high = min(max(high, course.state[order]), high + leeway)
    course.low, course.high = min(max(low, floor), ceiling), min(max(high, floor), ceiling)
    course.aim = min(max(row[AIM * stride], floor), ceiling)


def _write_rows(course: Course, motion: Motion, begin: float, length: float, rows: Row) -> int:
    """Write a motion's first `length` seconds, move the course on, and return the row count."""
    time = 0.0
    for i in range(motion.path.count):
        duration = motion.path.arcs[i].duration
        rows[i].begin, rows[i].duration = begin + time, min(duration, length - time)
        assign(rows[i].state, motion.knots[i])
        time += duration
        if time >= length:
            assign(course.state, rows[i].state)
            advance(course.state, course.order, rows[i].duration)
            return i + 1
    last = rows + motion.path.count
    last.begin, last.duration = begin + time, length - time if length < INFINITY else 0.0
    hold_state(last.state, course.order, motion.rest)
    assign(course.state, last.state)
    return motion.path.count + 1


class Steering:
    """`bounds` are (lower or upper, derivative, joint), in contiguous floats."""

    _law: Law
    recovers: bool  # whether the latest motion begins outside the bounds

    def __init__(self, bounds: Array) -> None:
        self._bounds = bounds
        design_law(self._law, bounds.shape[1] - 1)

    def steer(
        self,
        before: ArcTable,
        elapsed: float,
        reference: Array,
        times: Array,
        calm_time: float,
        is_strict: bool,
    ) -> ArcTable | None:
        """Return the motion that takes over from `before` at `elapsed`.

        `reference` is (leg, row, joint), for the time at which each leg begins. `times` are those
        times from zero on, and the end. If `is_strict`, the whole motion keeps to the band.
        """
        course, motion, out = declare(Course), declare(Motion), ArcTable()
        order, axes, legs = before.order, before.axes, declare(integer, len(reference))
        bounds = cast(pointer(double), array_data(self._bounds))
        wanted = cast(pointer(double), array_data(reference))
        begins = cast(pointer(double), array_data(times))
        out._reset(order, axes)
        self._law.calm_time, self.recovers = calm_time, False
        course.order, course.is_strict, course.axis.effort = order, is_strict, INTERCEPT_ONLY
        course.axis.lenient, course.axis.locked = False, False
        for i in range(axes):
            for level in range(LEVELS):
                place = max(order - level, 0) * axes + i
                course.axis.lower[level] = bounds[place]
                course.axis.upper[level] = bounds[place + (order + 1) * axes]
                course.axis.scale[level] = 0.0
            row, used = before._find(i, elapsed), 0
            assign(course.state, row.state)
            advance(course.state, order, min(max(elapsed - row.begin, 0.0), row.duration))
            for k in range(legs):
                course.leg = begins[k + 1] - begins[k]
                _read_reference(course, wanted + ROWS * k * axes + i, axes)
                if not _next_leg(course, self._law, motion):
                    return None
                rows = out._claim(i, used + motion.path.count + 1)
                if rows == NULL:
                    raise MemoryError
                length = course.leg if k < legs - 1 else INFINITY
                used += _write_rows(course, motion, begins[k], length, rows + used)
                self.recovers = self.recovers or motion.recovers
            out._first[i + 1] = out._first[i] + used
            out.duration = max(out.duration, out._find(i, INFINITY).begin)
        return out
