"""A reference in; a jerk-limited motion that follows it, and then rests, out.

Each step is linear and calm while the gap is small, and time-optimal while it is large. A step
is taken only if the joint can stop inside every limit after it.
"""

import numpy as np
from cython import NULL, bint, cast, declare, double, pointer
from cython import int as integer
from cython.cimports.libc.math import INFINITY, exp
from cython.cimports.mim_ros.core.arcs.editing import copy, extend, extend_between, walk
from cython.cimports.mim_ros.core.arcs.scales import is_at_rest, measure
from cython.cimports.mim_ros.core.arcs.structs import (
    INTERCEPT_ONLY,
    Axis,
    Path,
    Span,
    State,
    advance,
    assign,
    clear,
    enter,
    hold_state,
    push,
)
from cython.cimports.mim_ros.core.arcs.table import ArcTable, array_data
from cython.cimports.mim_ros.core.arcs.verify import measure_span
from cython.cimports.mim_ros.core.axis_job import AxisJob, begin_job, find_fastest
from cython.cimports.mim_ros.core.closed_form.second_order import second_fastest
from cython.cimports.mim_ros.core.intercept.pursuit import ramp
from cython.cimports.mim_ros.online.following.averaging import state_at
from cython.cimports.mim_ros.online.following.estimator import ROWS, STEP
from cython.cimports.mim_ros.online.following.steering import Course
from numpy.typing import NDArray

Array = NDArray[np.float64]

_CALM_TIMES = 5.0  # time constants: a gap that takes longer to close would saturate a linear law
_LEAST_CALM_TIME = 0.25  # seconds: the gap that a noisy forecast makes at 10 Hz
_CATCH_UP_SLACK = 0.04  # seconds by which catching up may slip before the gap counts as noise
_LEAST_RESERVE = 0.1  # of each limit is planned with, however much of it the reference uses
_ROUNDING = 1e-12  # of a limit; far under the verification's tolerance
_ARRIVED = 1e-11  # of what full jerk does in a step: a few hundred times the rounding
_ARCS_PER_STEP = 8  # a step of a time-optimal plan has up to seven
_ARCS_TO_REST = 40  # a recovery, and a plan with tangent markers


def _plan_to_rest(course: Course, place: float, out: Path) -> bool:
    job = declare(AxisJob)
    job.axis, job.order, job.aimed, job.may_recover = course.axis, 3, 3, True
    assign(job.origin, course.state)
    hold_state(job.goal, 3, min(max(place, course.axis.lower[3]), course.axis.upper[3]))
    begin_job(job)
    if not find_fastest(job):
        return False
    copy(out, job.recovery)
    extend(out, job.fastest)
    return True


def _close_gap(course: Course, urgency: float, out: Path) -> bool:
    """Plan the fastest way onto the reference, and return whether the gap calls for it.

    Seen from the reference, the goal is at rest, so the plan does not overshoot.
    """
    gap, zero, axis = declare(State), declare(State), declare(Axis, course.axis)
    hold_state(zero, 0, 0.0)
    assign(gap, zero)
    for level in range(1, 4):
        gap[level] = course.state[level] - course.wanted[level]
    for level in range(1, 3):
        low, high = axis.lower[level], axis.upper[level]
        axis.lower[level] = min(low - course.wanted[level], _LEAST_RESERVE * low, gap[level])
        axis.upper[level] = max(high - course.wanted[level], _LEAST_RESERVE * high, gap[level])
    # Most gaps are too small to need a plan. This bound holds where only the jerk limit matters.
    quick = 0.25 * course.calm_time * (1 - urgency)
    jerk = min(axis.upper[0], -axis.lower[0], min(axis.upper[1], -axis.lower[1]) / quick)
    size = abs(gap[1]) + (abs(gap[2]) + abs(gap[3]) / (2 * quick)) / quick
    if size < jerk * quick and course.time > course.catch_up:
        return False
    axis.lower[3], axis.upper[3] = -INFINITY, INFINITY
    measure(axis, 3, gap, zero)
    ramp(axis, 3, gap, zero, False, out)
    if out.duration > course.calm_time * (1 - urgency):
        course.catch_up = course.time + out.duration + _CATCH_UP_SLACK
    return out.duration > 0 and course.time + out.duration < course.catch_up


def _steer_calmly(course: Course, out: Path) -> None:
    jerk = course.wanted[0]
    for level in range(1, 4):
        jerk += course.gains[level - 1] * (course.wanted[level] - course.state[level])
    low = max(course.axis.lower[0], (course.axis.lower[1] - course.state[1]) / STEP)
    high = min(course.axis.upper[0], (course.axis.upper[1] - course.state[1]) / STEP)
    clear(out)
    push(out, STEP, min(max(jerk, low), course.axis.upper[0], max(high, course.axis.lower[0])), 0)


def _hazard(course: Course, step: Path) -> int:
    """Return the level that a step, or the stop after it, would overrun, signed by the side."""
    end, rest, span = declare(State), declare(State), declare(Span)
    axis, whole, stop = declare(Axis, course.axis), declare(Path), declare(Path)
    axis.lower[3], axis.upper[3] = course.low, course.high
    walk(step, 3, course.state, end)
    hold_state(rest, 0, 0.0)
    second_fastest(axis, end, rest, stop)
    copy(whole, step)
    extend(whole, stop)
    measure_span(axis, 3, course.state, whole, span)
    for level in range(3, 0, -1):
        low, high = axis.lower[level], axis.upper[level]
        if level == 3:  # a joint beyond its own bound may come back
            low, high = min(low, course.state[3]), max(high, course.state[3])
        if span.most[level] > high + _ROUNDING * abs(high):
            return level
        if span.least[level] < low - _ROUNDING * abs(low):
            return -level
    return 0


def _next_step(course: Course, urgency: float, out: Path) -> bool:
    plan, has_arrived = declare(Path), declare(bint, True)
    for level in range(1, 4):
        size = min(course.axis.upper[0], course.axis.upper[1] / STEP) * STEP**level
        has_arrived = (
            has_arrived and abs(course.state[level] - course.wanted[level]) < _ARRIVED * size
        )
    # Arrive exactly, or rounding would be chased for ever.
    if has_arrived and is_at_rest(3, course.wanted):
        assign(course.state, course.wanted)
    if _close_gap(course, urgency, plan):
        push(plan, STEP, 0.0, 0)
        clear(out)
        for i in range(plan.count):  # a hold of the gap is none of the joint
            push(out, min(plan.arcs[i].duration, STEP - out.duration), plan.arcs[i].control, 0)
    else:
        _steer_calmly(course, out)
    hazard = _hazard(course, out)
    if hazard == 0:
        course.is_escaping = False
        return True
    # Head for the bound in the way, or else for where the reference could stop.
    speed = course.wanted[2]
    braking = -course.axis.lower[1] if speed > 0 else course.axis.upper[1]
    place = declare(double, course.wanted[3] + 0.5 * speed * abs(speed) / braking)
    if abs(hazard) == 3 and hazard * speed > 0:
        place = hazard * INFINITY
    place = min(max(place, course.low), course.high)
    since = course.time - course.escape_time
    if place != course.escape_place or not course.is_escaping:
        if not _plan_to_rest(course, place, course.escape):
            return False
        push(course.escape, INFINITY, 0.0, 3)
        course.escape_place, course.escape_time, since = place, course.time, 0.0
    course.is_escaping = True
    clear(out)
    extend_between(out, course.escape, since, since + STEP)
    return True


def _drive(course: Course, path: Path) -> bool:
    if course.used + path.count >= course.room:
        return False
    for i in range(path.count):
        enter(course.state, path.arcs[i])
        row = course.rows + course.used
        if course.used > 0 and row[-1].state[0] == course.state[0] != 0:  # fewer rows to average
            row[-1].duration += path.arcs[i].duration
        else:
            row.begin, row.duration = course.time, path.arcs[i].duration
            assign(row.state, course.state)
            course.used += 1
        advance(course.state, 3, path.arcs[i].duration)
        course.time += path.arcs[i].duration
    return True


def _recall(course: Course, before: ArcTable, axis: int, begin: float, length: float) -> None:
    """Repeat the stretch of the motion before that the averages still see."""
    row, last = before._find(axis, begin), before._find(axis, INFINITY)
    course.time, course.used = 0.0, 0
    while course.time < length:
        end = length if row == last else min(row[1].begin - begin, length)
        if end > course.time:
            course.rows[course.used].begin = course.time
            course.rows[course.used].duration = end - course.time
            state_at(row, 3, begin + course.time, course.rows[course.used].state)
            course.time, course.used = end, course.used + 1
        row += 1
    hold_state(course.state, 0, 0.0)
    state_at(before._find(axis, begin + length), 3, begin + length, course.state)


class Steering:
    """`bounds` are (lower or upper, position to jerk, joint). `memory` is the length of the
    moving averages that will smooth the result, and `spread` their variance.
    """

    def __init__(self, bounds: Array, memory: float, spread: float) -> None:
        self._bounds, self._memory, self._spread = bounds, memory, spread

    def steer(
        self,
        before: ArcTable,
        elapsed: float,
        reference: Array,
        places: Array,
        catch_up: Array,
        pace: float,
    ) -> ArcTable | None:
        """Return `memory` seconds of `before` from `elapsed` on, and then the new motion.

        At each step, `reference` has these rows, with a column per joint: position to jerk; a
        lower and an upper bound to turn before; and how urgent a gap is, from 0 to 1. After
        that, the joints rest at `places`. `catch_up` carries each joint's deadline from call to
        call. `pace` is the linear law's triple pole, in rad/s.
        """
        course, path, out = declare(Course), declare(Path), ArcTable()
        axes, steps = before.axes, declare(integer, len(reference))
        bounds = cast(pointer(double), array_data(self._bounds))
        wanted = cast(pointer(double), array_data(reference))
        end = cast(pointer(double), array_data(places))
        deadline = cast(pointer(double), array_data(catch_up))
        out._reset(3, axes)
        share = 1 - exp(-pace * STEP)
        course.gains[0] = share * (3 - 1.5 * share + share * share / 3) / STEP
        course.gains[1] = share * share * (3 - share) / (STEP * STEP)
        course.gains[2] = (share / STEP) ** 3
        course.axis.lenient, course.axis.locked = False, False
        course.calm_time, course.axis.effort = (
            max(_CALM_TIMES / pace, _LEAST_CALM_TIME),
            INTERCEPT_ONLY,
        )
        for i in range(axes):
            for level in range(4):
                course.axis.lower[level] = bounds[(3 - level) * axes + i]
                course.axis.upper[level] = bounds[(7 - level) * axes + i]
                course.axis.scale[level] = 0.0
            course.room = before._find(i, elapsed + self._memory) - before._find(i, elapsed)
            course.room += _ARCS_PER_STEP * steps + _ARCS_TO_REST
            course.rows = out._claim(i, course.room)
            if course.rows == NULL:
                raise MemoryError
            _recall(course, before, i, elapsed, self._memory)
            course.catch_up, course.is_escaping = deadline[i] - elapsed, False
            floor, ceiling = course.axis.lower[3], course.axis.upper[3]
            course.low, course.high = floor, ceiling
            for k in range(steps):
                row = wanted + ROWS * k * axes + i
                for level in range(4):
                    course.wanted[level] = row[(3 - level) * axes]
                course.low = min(max(row[4 * axes], floor), ceiling)
                course.high = min(max(row[5 * axes], floor), ceiling)
                # The averages cut every bend by this much.
                course.wanted[3] -= 0.5 * self._spread * course.wanted[1]
                course.wanted[2] -= 0.5 * self._spread * course.wanted[0]
                if not floor < course.wanted[3] < ceiling:
                    hold_state(course.wanted, 3, min(max(course.wanted[3], floor), ceiling))
                if not (_next_step(course, row[6 * axes], path) and _drive(course, path)):
                    return None
                if k == 0:
                    deadline[i] = course.catch_up
            place = min(max(end[i], floor), ceiling)
            if not (_plan_to_rest(course, place, path) and _drive(course, path)):
                return None
            course.rows[course.used].begin, course.rows[course.used].duration = course.time, 0.0
            hold_state(course.rows[course.used].state, 3, place)
            out._first[i + 1] = out._first[i] + course.used + 1
            out.duration = max(out.duration, course.time)
        return out
