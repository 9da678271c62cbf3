"""A reference and a band for each leg in; a verified motion of all joints that then rests out."""

import numpy as np
from cython import NULL, address, cast, declare, double, pointer
from cython import int as integer
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.arcs.structs import (
    INTERCEPT_ONLY,
    LEVELS,
    advance,
    assign,
    hold_state,
)
from cython.cimports.mim_ros.core.arcs.table import ArcTable, Row, array_data
from cython.cimports.mim_ros.online.following.joining import Law, design_law
from cython.cimports.mim_ros.online.following.legs import Course, Motion, next_leg
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The rows of a reference. The first five are its position and that one's derivatives.
LOW = 5  # the band
HIGH = 6
AIM = 7  # where the joint heads for if it has to hurry
LEEWAY = 8  # widens the band on the side that the joint comes from
ROWS = 9
_MOST_USE = 0.85  # of a limit goes to the reference, so that some is left to close a gap with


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
    """`bounds` are (lower or upper, derivative, joint), and `least_calm_times` are by joint.

    Both are contiguous floats.
    """

    _law: Law
    recovers: bool  # whether the latest motion begins outside the bounds

    def __init__(self, bounds: Array, least_calm_times: Array) -> None:
        self._bounds, self._least_calm_times = bounds, least_calm_times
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
        order, axes, legs = before.order, before.axes, declare(integer, len(times) - 1)
        bounds = cast(pointer(double), array_data(self._bounds))
        wanted = cast(pointer(double), array_data(reference))
        begins = cast(pointer(double), array_data(times))
        least_calm_times = cast(pointer(double), array_data(self._least_calm_times))
        out._reset(order, axes)
        self.recovers = False
        course.order, course.axis.effort = order, INTERCEPT_ONLY
        course.axis.lenient, course.axis.locked = False, False
        for i in range(axes):
            self._law.calm_time = max(calm_time, least_calm_times[i])
            for level in range(LEVELS):
                place = max(order - level, 0) * axes + i
                course.axis.lower[level] = bounds[place]
                course.axis.upper[level] = bounds[place + (order + 1) * axes]
                course.axis.scale[level] = 0.0
            course.is_strict = (
                is_strict and course.axis.lower[order - 1] < 0 < course.axis.upper[order - 1]
            )
            row, used = before._find(i, elapsed), 0
            assign(course.state, row.state)
            advance(course.state, order, min(max(elapsed - row.begin, 0.0), row.duration))
            for k in range(legs):
                course.leg = begins[k + 1] - begins[k]
                _read_reference(course, wanted + ROWS * k * axes + i, axes)
                if not next_leg(course, self._law, motion):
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
