"""A timed way in; one clock out, which says how far along it the joints are to be at each time.

The clock keeps to the way's own times while the limits allow it. Otherwise it runs late, for all
joints alike, and catches up afterwards. This is the look-ahead of a machine tool: a top speed for
each corner, a backward pass for braking, and a forward pass for speeding up.

A distance is that of the joint that needs the most of its acceleration limit, divided by that
limit. So a distance is in s², a speed in s, and an acceleration of 1 is the limit.
"""

from typing import TYPE_CHECKING

import numpy as np
from cython import address, cast, declare, double
from cython import int as integer
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.mim_ros.core.arcs.table import doubles_of
from cython.cimports.mim_ros.online.following.fit import Fit
from cython.cimports.mim_ros.online.following.pace import MAX_VERTICES, PACE_STEPS, Course, Tick
from cython.cimports.mim_ros.online.following.trail import Trail
from numpy.typing import NDArray

if TYPE_CHECKING:
    from mim_ros.online.following.tuning import Tuning

Array = NDArray[np.float64]

_CATCH_UP_TIME = 0.3  # seconds in which a late clock makes up for most of its lateness
_MOST_GAIN = 2.0  # seconds that it gains per second at most, so that a pause is never skipped
_READY_PUSH = 0.3  # of the acceleration limit may be used at once; the filter smooths that much
_CREEP = 0.01  # times the ramp is the least speed, so that the clock does reach the way's end


def _measure_way(way: Trail, rates: Array, course: Course) -> None:
    """Find the distances and the top speeds."""
    course.last = last = way.count - 1
    axes, vertices, effort = way.axes, course.vertices, course.effort
    before, before_length = way._points, declare(double, 0.0)  # the last segment with a length
    vertices[0].distance = 0.0
    for k in range(last):
        point, length = way._points + k * axes, declare(double, 0.0)
        seconds, turn = declare(double, 0.0), declare(double, 0.0)
        for i in range(axes):
            move = point[axes + i] - point[i]
            length = max(length, abs(move) / rates[2 * axes + i])
            seconds = max(seconds, move / rates[i if move < 0 else axes + i])
        vertices[k + 1].distance = vertices[k].distance + length
        vertices[k].cruise = vertices[k].passing = length / seconds if length > 0 else INFINITY
        if length > 0 and before_length > 0:
            for i in range(axes):
                bend = (point[axes + i] - point[i]) / length
                bend -= (before[axes + i] - before[i]) / before_length
                turn = max(turn, abs(bend) / rates[2 * axes + i])
        if turn > 0:
            # On a curve, a turn may take as long as the shorter of its two segments does.
            rounded = sqrt(effort * min(length, before_length) / turn)
            vertices[k].passing = min(vertices[k].cruise, max(rounded, course.jolt / turn))
        if length > 0:
            before, before_length = point, length
    vertices[last].passing = vertices[last].cruise = INFINITY
    for k in range(last - 1, -1, -1):
        braking = 2 * effort * (vertices[k + 1].distance - vertices[k].distance)
        vertices[k].passing = min(vertices[k].passing, sqrt(vertices[k + 1].passing ** 2 + braking))


def _top_speed(course: Course, distance: float) -> float:
    """Return the speed from which the next corner can be taken, and the end be stopped on."""
    effort, ramp, vertices = course.effort, course.ramp, course.vertices
    corner = vertices[min(course.segment + 1, course.last)]
    cornering = sqrt(corner.passing**2 + 2 * effort * max(corner.distance - distance, 0.0))
    # A stop covers speed * ramp + speed² / (2 * effort).
    room = max(vertices[course.last].distance - distance, 0.0)
    stopping = sqrt((effort * ramp) ** 2 + 2 * effort * room) - effort * ramp + _CREEP * ramp
    return min(vertices[course.segment].cruise, cornering, stopping)


def _take_step(course: Course, times: Array, schedule: float, interval: float) -> None:
    """Move the clock on to the time `schedule`, or as far as the limits let it go."""
    vertices, tick, due = course.vertices, address(course.tick), course.segment
    schedule = min(schedule, times[course.last])
    while due < course.last and times[due + 1] <= schedule:
        due += 1
    furthest = vertices[due].distance
    if due < course.last:
        share = (schedule - times[due]) / (times[due + 1] - times[due])
        furthest += share * (vertices[due + 1].distance - furthest)

    build_up = interval / (2 * course.ramp)
    tick.push = min(tick.push + build_up, course.effort)
    pushed = tick.speed + tick.push * interval
    top = _top_speed(course, course.distance + tick.speed * interval)
    tick.speed = min(pushed, top)
    # Noise makes the way's own speed uneven, which is no reason to be late.
    if course.distance + min(pushed + course.jolt, top) * interval >= furthest:
        tick.speed = min(tick.speed, max(furthest - course.distance, 0.0) / interval + course.jolt)
        course.distance, course.segment, tick.clock = furthest, due, schedule
    else:
        course.distance += tick.speed * interval
        while vertices[course.segment + 1].distance <= course.distance:
            course.segment += 1
        k = course.segment
        length = vertices[k + 1].distance - vertices[k].distance
        share = (course.distance - vertices[k].distance) / length
        tick.clock = times[k] + share * (times[k + 1] - times[k])
    if tick.speed < pushed:
        tick.push = max(tick.push - 2 * build_up, _READY_PUSH)


class Pace:
    """A new pace reads `clock` at the time `now`, and runs on without getting later."""

    _ticks: list[Tick]

    def __init__(self, now: float, clock: float, speed: float, horizon: float) -> None:
        self._begin, self._interval = now, horizon / PACE_STEPS
        first = Tick(clock, speed, 0.0)
        for k in range(PACE_STEPS + 1):
            self._ticks[k] = Tick(first.clock + k * self._interval, first.speed, 0.0)

    def _tick_at(self, time: float) -> Tick:
        place = declare(double, min(max((time - self._begin) / self._interval, 0.0), PACE_STEPS))
        k = declare(integer, min(cast(integer, place), PACE_STEPS - 1))
        one, two, share = self._ticks[k], self._ticks[k + 1], place - k
        return Tick(
            one.clock + share * (two.clock - one.clock),
            one.speed + share * (two.speed - one.speed),
            one.push + share * (two.push - one.push),
        )

    def clock_at(self, time: float) -> float:
        return self._tick_at(time).clock

    def refer(self, fit: Fit, way: Trail, now: float) -> None:
        """Fill in a fit's reference, with the way's points at this clock's times."""
        for j in range(fit.spans):
            way.linear_at(self._tick_at(now + fit.moment(j)).clock, fit.reference + j * way.axes)

    def continued(self, way: Trail, tuning: "Tuning", now: float, delay: float) -> "Pace":
        """Return the pace from now on, along a way that begins where this one's clock is now.

        It stays at least `delay` seconds behind the way's times.
        """
        if way.count > MAX_VERTICES:
            raise ValueError("the way has too many points")
        course, pace = declare(Course), declare(Pace, Pace.__new__(Pace))
        course.effort, course.ramp, course.jolt = tuning.effort, tuning.ramp, tuning.jolt
        rates = tuning.rates
        _measure_way(way, doubles_of(rates), course)
        course.distance, course.segment, course.tick = 0.0, 0, self._tick_at(now)
        pace._begin, pace._interval = now, tuning.horizon / PACE_STEPS
        for step in range(PACE_STEPS + 1):
            pace._ticks[step] = course.tick
            lateness = now + step * pace._interval - delay - course.tick.clock
            gain = declare(double, min(lateness / _CATCH_UP_TIME, _MOST_GAIN) * pace._interval)
            advance_by = declare(double, max(pace._interval + min(gain, lateness), 0.0))
            _take_step(course, way._times, course.tick.clock + advance_by, pace._interval)
        return pace
