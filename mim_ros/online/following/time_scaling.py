"""Find one clock for all joints, which says how far along a timed path they are at each time.

The clock keeps to the path's own times while the limits allow it. Otherwise it runs late, for all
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
from cython.cimports.mim_ros.online.following.time_scaling import (
    MAX_VERTICES,
    SCALING_STEPS,
    LookAhead,
    Tick,
)
from cython.cimports.mim_ros.online.following.trail import Trail
from numpy.typing import NDArray

if TYPE_CHECKING:
    from mim_ros.online.following.tuning import Tuning

Array = NDArray[np.float64]

_CATCH_UP_TIME = 0.3  # seconds in which a late clock makes up for most of its lateness
_MOST_GAIN = 2.0  # seconds that it gains per second at most, so that a pause is never skipped
_READY_PUSH = 0.3  # of the acceleration limit may be used at once; the filter smooths that much
_CREEP = 0.01  # times the ramp is the least speed, so that the clock does reach the path's end


def _measure_path(path: Trail, rates: Array, ahead: LookAhead) -> None:
    """Find the distances and the top speeds."""
    ahead.last = last = path.count - 1
    axes, vertices, effort = path.axes, ahead.vertices, ahead.effort
    before, before_length = path._points, declare(double, 0.0)  # the last segment with a length
    vertices[0].distance = 0.0
    for k in range(last):
        point, length = path._points + k * axes, declare(double, 0.0)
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
            vertices[k].passing = min(vertices[k].cruise, max(rounded, ahead.jolt / turn))
        if length > 0:
            before, before_length = point, length
    vertices[last].passing = vertices[last].cruise = INFINITY
    for k in range(last - 1, -1, -1):
        braking = 2 * effort * (vertices[k + 1].distance - vertices[k].distance)
        vertices[k].passing = min(vertices[k].passing, sqrt(vertices[k + 1].passing ** 2 + braking))


def _top_speed(ahead: LookAhead, distance: float) -> float:
    """Return the speed from which the next corner can be taken, and the end be stopped on."""
    effort, ramp, vertices = ahead.effort, ahead.ramp, ahead.vertices
    corner = vertices[min(ahead.segment + 1, ahead.last)]
    cornering = sqrt(corner.passing**2 + 2 * effort * max(corner.distance - distance, 0.0))
    # A stop covers speed * ramp + speed² / (2 * effort).
    room = max(vertices[ahead.last].distance - distance, 0.0)
    stopping = sqrt((effort * ramp) ** 2 + 2 * effort * room) - effort * ramp + _CREEP * ramp
    return min(vertices[ahead.segment].cruise, cornering, stopping)


def _take_step(ahead: LookAhead, times: Array, schedule: float, interval: float) -> None:
    """Move the clock on to the time `schedule`, or as far as the limits let it go."""
    vertices, tick, due = ahead.vertices, address(ahead.tick), ahead.segment
    schedule = min(schedule, times[ahead.last])
    while due < ahead.last and times[due + 1] <= schedule:
        due += 1
    furthest = vertices[due].distance
    if due < ahead.last:
        share = (schedule - times[due]) / (times[due + 1] - times[due])
        furthest += share * (vertices[due + 1].distance - furthest)

    build_up = interval / (2 * ahead.ramp)
    tick.push = min(tick.push + build_up, ahead.effort)
    pushed = tick.speed + tick.push * interval
    top = _top_speed(ahead, ahead.distance + tick.speed * interval)
    tick.speed = min(pushed, top)
    # Noise makes the path's own speed uneven, which is no reason to be late.
    if ahead.distance + min(pushed + ahead.jolt, top) * interval >= furthest:
        tick.speed = min(tick.speed, max(furthest - ahead.distance, 0.0) / interval + ahead.jolt)
        ahead.distance, ahead.segment, tick.clock = furthest, due, schedule
    else:
        ahead.distance += tick.speed * interval
        while vertices[ahead.segment + 1].distance <= ahead.distance:
            ahead.segment += 1
        k = ahead.segment
        length = vertices[k + 1].distance - vertices[k].distance
        share = (ahead.distance - vertices[k].distance) / length
        tick.clock = times[k] + share * (times[k + 1] - times[k])
    if tick.speed < pushed:
        tick.push = max(tick.push - 2 * build_up, _READY_PUSH)


class TimeScaling:
    """A path's own time as a function of the generator's.

    A new one reads `clock` at the time `now`, and runs on without getting later.
    """

    _ticks: list[Tick]

    def __init__(self, now: float, clock: float, speed: float, horizon: float) -> None:
        self._begin, self._interval = now, horizon / SCALING_STEPS
        first = Tick(clock, speed, 0.0)
        for k in range(SCALING_STEPS + 1):
            self._ticks[k] = Tick(first.clock + k * self._interval, first.speed, 0.0)

    def _tick_at(self, time: float) -> Tick:
        place = declare(double, min(max((time - self._begin) / self._interval, 0.0), SCALING_STEPS))
        k = declare(integer, min(cast(integer, place), SCALING_STEPS - 1))
        one, two, share = self._ticks[k], self._ticks[k + 1], place - k
        return Tick(
            one.clock + share * (two.clock - one.clock),
            one.speed + share * (two.speed - one.speed),
            one.push + share * (two.push - one.push),
        )

    def clock_at(self, time: float) -> float:
        return self._tick_at(time).clock

    def refer(self, fit: Fit, path: Trail, now: float) -> None:
        """Fill in a fit's reference, with the path's points at this clock's times."""
        for j in range(fit.spans):
            path.linear_at(self._tick_at(now + fit.moment(j)).clock, fit.reference + j * path.axes)

    def continued(self, path: Trail, tuning: "Tuning", now: float, delay: float) -> "TimeScaling":
        """Return the time scaling from now on, along a path that begins where this one's clock is
        now.

        It stays at least `delay` seconds behind the path's times.
        """
        if path.count > MAX_VERTICES:
            raise ValueError("the path has too many points")
        ahead, scaling = declare(LookAhead), declare(TimeScaling, TimeScaling.__new__(TimeScaling))
        ahead.effort, ahead.ramp, ahead.jolt = tuning.effort, tuning.ramp, tuning.jolt
        rates = tuning.rates
        _measure_path(path, doubles_of(rates), ahead)
        ahead.distance, ahead.segment, ahead.tick = 0.0, 0, self._tick_at(now)
        scaling._begin, scaling._interval = now, tuning.horizon / SCALING_STEPS
        for step in range(SCALING_STEPS + 1):
            scaling._ticks[step] = ahead.tick
            lateness = now + step * scaling._interval - delay - ahead.tick.clock
            gain = declare(double, min(lateness / _CATCH_UP_TIME, _MOST_GAIN) * scaling._interval)
            advance_by = declare(double, max(scaling._interval + min(gain, lateness), 0.0))
            _take_step(ahead, path._times, ahead.tick.clock + advance_by, scaling._interval)
        return scaling
