"""A timed polyline, which holds samples, chunks or the path ahead."""

import numpy as np
from cython import cast, declare, double, pointer, sizeof
from cython import int as integer
from cython.cimports.libc.string import memmove
from cython.cimports.mim_ros.core.arcs.table import array_data, doubles_of
from numpy.typing import NDArray

Array = NDArray[np.float64]

PATH_SPACING = 0.024  # seconds between the points of a path; any closer, noise looks like corners
_DENSEST = 0.0039  # seconds between the samples that are kept: those of a 250 Hz stream


class Trail:
    """A buffer of timed points.

    The first `count` of `times` and `points`. The times increase; a point is a row of joints.

    A full trail forgets its oldest quarter. Arrays that are passed in are contiguous floats.
    """

    axes: int
    count: int
    times: Array
    points: Array
    _times: Array
    _points: Array

    def __init__(self, axes: int, capacity: int) -> None:
        self.axes, self.count, self._capacity = axes, 0, capacity
        self.times, self.points = np.empty(capacity), np.empty((capacity, axes))
        self._times = cast(pointer(double), array_data(self.times))
        self._points = cast(pointer(double), array_data(self.points))

    def claim(self, time: float) -> Array:
        """Add a point in place of those from its time on, and return its row to be filled."""
        while self.count > 0 and self._times[self.count - 1] >= time:
            self.count -= 1
        if self.count == self._capacity:
            old = self.count // 4
            self.count -= old
            size = self.count * sizeof(double)
            memmove(self._times, self._times + old, size)
            memmove(self._points, self._points + old * self.axes, size * self.axes)
        self._times[self.count] = time
        self.count += 1
        return self.last()

    def claim_sample(self, time: float) -> Array:
        """As `claim`, but it replaces a last point that came very soon after the one before."""
        last = self.count - 1
        if last > 0 and self._times[last] - self._times[last - 1] < _DENSEST:
            self.count -= 1
        return self.claim(time)

    def add_sample(self, time: float, point: Array) -> None:
        memmove(self.claim_sample(time), point, self.axes * sizeof(double))

    def add(self, time: float, point: Array) -> None:
        self.add_sample(time, doubles_of(point))

    def last(self) -> Array:
        return self._points + (self.count - 1) * self.axes

    def add_all(self, times: Array, points: Array) -> None:
        moments = doubles_of(times)
        given = doubles_of(points)
        for k in range(cast(integer, len(times))):
            memmove(self.claim(moments[k]), given + k * self.axes, self.axes * sizeof(double))

    @property
    def begin(self) -> float:
        return self._times[0]

    @property
    def end(self) -> float:
        return self._times[self.count - 1]

    def clear(self) -> None:
        self.count = 0

    def segment_at(self, time: float) -> int:
        """Return the last point that is not after a time, or else the first."""
        low, high = declare(integer, 0), self.count
        while high - low > 1:
            middle = (low + high) // 2
            if self._times[middle] <= time:
                low = middle
            else:
                high = middle
        return low

    def linear_at(self, time: float, out: Array) -> None:
        """Before its first point and after its last, a trail rests."""
        k = self.segment_at(time)
        point = self._points + k * self.axes
        if k == self.count - 1 or time <= self._times[k]:
            memmove(out, point, self.axes * sizeof(double))
            return
        share = (time - self._times[k]) / (self._times[k + 1] - self._times[k])
        for i in range(self.axes):
            out[i] = point[i] + share * (point[self.axes + i] - point[i])

    def cubic_at(self, time: float, out: Array) -> None:
        """Interpolate by Lagrange's formula, if the four nearest points are evenly spread."""
        first = declare(integer, min(self.segment_at(time) - 1, self.count - 4))
        if first < 0:
            self.linear_at(time, out)
            return
        times, points = self._times + first, self._points + first * self.axes
        gain = 0.0
        for i in range(self.axes):
            out[i] = points[i]
        for k in range(1, 4):
            weight = declare(double, 1.0)
            for other in range(4):
                if other != k:
                    weight *= (time - times[other]) / (times[k] - times[other])
            gain += abs(weight)
            for i in range(self.axes):
                out[i] += weight * (points[k * self.axes + i] - points[i])
        if gain > 2:  # it would magnify the noise
            self.linear_at(time, out)

    def at(self, time: float) -> Array:
        point = np.empty(self.axes)
        self.linear_at(time, doubles_of(point))
        return point

    def extend(self, other: "Trail", time: float) -> None:
        """Add another trail from a time on, thinned out, until this one is half full."""
        size, last, first = self.axes * sizeof(double), other.count - 1, other.segment_at(time)
        if other._times[last] > time:
            other.linear_at(time, self.claim(time))
        for k in range(first, last + 1):
            if (
                k == last
                or time + PATH_SPACING <= other._times[k] <= other._times[last] - PATH_SPACING
            ):
                time = other._times[k]
                memmove(self.claim(time), other._points + k * self.axes, size)
            if 2 * self.count >= self._capacity:
                return

    def begin_at(self, time: float) -> None:
        """Drop what lies before a time. If all does, only the last point is left, at that time."""
        moment = declare(double, time)
        first = self.segment_at(moment)
        self.linear_at(moment, self._points + first * self.axes)
        self._times[first] = moment
        self.count -= first
        size = self.count * sizeof(double)
        memmove(self._times, self._times + first, size)
        memmove(self._points, self._points + first * self.axes, size * self.axes)
