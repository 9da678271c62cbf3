"""Bound the distances between two polylines from above.

A *guide* says roughly where on the one polyline each point of the other belongs. The search stays
near it, so the time is linear, and a path that crosses itself is not mistaken for a short cut.
"""

import numpy as np
from cython import declare, double, nogil
from cython import int as integer
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.mim_ros.core.arcs.table import doubles_of
from cython.cimports.mim_ros.core.numerics.segment import to_segment
from cython.cimports.mim_ros.planning.path_kernels.distances import Foot, Polyline
from numpy.typing import NDArray

Array = NDArray[np.float64]

_MOST_BETWEEN = 64  # points between two feet; with more, the other bounds are as good
_LONG_LEG = 2000  # points


def _to_part(polyline: Polyline, segment: int, point: Array) -> float:
    share, begin = declare(double[1]), polyline.points + segment * polyline.axes
    return to_segment(point, begin, begin + polyline.axes, polyline.axes, share)


def _segment_at(polyline: Polyline, s: float, guess: int) -> int:
    while guess > 0 and polyline.along[guess] > s:
        guess -= 1
    while guess < polyline.count - 2 and polyline.along[guess + 1] < s:
        guess += 1
    return guess


def _nearest(polyline: Polyline, point: Array, segment: int, begin: float, end: float) -> Foot:
    """Search from `segment`, which holds the place `begin`, to the place `end`."""
    best, share = Foot(segment, 0.0, INFINITY), declare(double[1])
    while True:
        corner = polyline.points + segment * polyline.axes
        distance = to_segment(point, corner, corner + polyline.axes, polyline.axes, share)
        if distance < best.distance:
            best = Foot(segment, share[0], distance)
        # Nothing nearer can lie within the length that this segment is further away.
        begin = polyline.along[segment + 1] + distance - best.distance
        if segment == polyline.count - 2 or begin > end:
            return best
        segment = max(_segment_at(polyline, begin, segment), segment + 1)


def _locate(polyline: Polyline, segment: int, share: float, out: Array) -> None:
    corner = polyline.points + segment * polyline.axes
    for i in range(polyline.axes):
        out[i] = corner[i] + share * (corner[polyline.axes + i] - corner[i])


def _between(polyline: Polyline, point: Array, one: Foot, two: Foot, scratch: Array) -> float:
    """Bound the distance of the whole segment from `point` to the next, given both feet."""
    axes, share = polyline.axes, declare(double[1])
    ends = max(one.distance, two.distance)
    if one.segment == two.segment:  # the distance from one segment is convex
        return ends
    length = to_segment(point, point + axes, point + axes, axes, share)
    bound = min(
        0.5 * (one.distance + two.distance + length),
        max(one.distance, _to_part(polyline, one.segment, point + axes)),
        max(two.distance, _to_part(polyline, two.segment, point)),
    )
    if abs(one.segment - two.segment) <= _MOST_BETWEEN:
        # Or by the chord between the feet, and how far the polyline strays from that.
        _locate(polyline, one.segment, one.share, scratch)
        _locate(polyline, two.segment, two.share, scratch + axes)
        bulge = 0.0
        for i in range(min(one.segment, two.segment) + 1, max(one.segment, two.segment) + 1):
            corner = polyline.points + i * axes
            bulge = max(bulge, to_segment(corner, scratch, scratch + axes, axes, share))
        bound = min(bound, ends + bulge)
    return max(bound, ends)


def _polyline_of(points: Array, along: Array) -> Polyline:
    return Polyline(
        doubles_of(points),
        doubles_of(along),
        len(points),
        points.shape[1],
    )


def straying(
    points: Array, along: Array, motion: Array, guides: Array, reach: float
) -> tuple[Array, Array]:
    """Return how far each segment of `motion` is from the polyline at most, and where along the
    polyline each of its points is nearest, within `reach` of its guide.
    """
    polyline, count = _polyline_of(points, along), declare(integer, len(motion))
    bounds, s_values, work = np.zeros(count), np.empty(count), np.empty(2 * polyline.axes)
    point, guide = (
        doubles_of(motion),
        doubles_of(guides),
    )
    bound, s = (
        doubles_of(bounds),
        doubles_of(s_values),
    )
    scratch, window = doubles_of(work), declare(double, reach)
    segment, before = declare(integer, 0), declare(Foot)
    with nogil:
        for i in range(count):
            segment = _segment_at(polyline, guide[i] - window, segment)
            foot = _nearest(polyline, point, segment, guide[i] - window, guide[i] + window)
            begin = polyline.along[foot.segment]
            s[i] = begin + foot.share * (polyline.along[foot.segment + 1] - begin)
            bound[i] = foot.distance
            if i > 0:
                bound[i - 1] = _between(polyline, point - polyline.axes, before, foot, scratch)
            before, point = foot, point + polyline.axes
    return bounds, s_values


def _furthest(
    points: Array, axes: int, first: int, last: int, shares: Array, distance: Array
) -> int:
    """Return the point furthest from the leg between two others, when passed in order."""
    begin, end, share = points + first * axes, points + last * axes, declare(double[1])
    worst, ahead = first, first
    shares[first], distance[0] = 0.0, 0.0
    for i in range(first + 1, last):
        found = to_segment(points + i * axes, begin, end, axes, share)
        shares[i] = max(share[0], shares[i - 1])
        if share[0] < shares[i]:
            squared = 0.0
            for axis in range(axes):
                offset = (
                    points[i * axes + axis] - begin[axis] - shares[i] * (end[axis] - begin[axis])
                )
                squared += offset * offset
            # The point at which the polyline turned back is the corner, unless this one is aside.
            blamed = ahead if squared > 2 * found * found and ahead > first else i
            found = sqrt(squared)
        else:
            ahead, blamed = i, i
        if found > distance[0]:
            worst, distance[0] = blamed, found
    return worst


def simplified(points: Array, tolerance: float) -> tuple[list[int], Array, float]:
    """Split a polyline into straight legs, each at the point furthest from it (Douglas and
    Peucker).

    Return the corners with both ends, at what share of its leg each point is passed, and how far
    from it at most.
    """
    shares, axes = np.ones(len(points)), declare(integer, points.shape[1])
    point, share = (
        doubles_of(points),
        doubles_of(shares),
    )
    corners, ahead, distance, most = [0], [len(points) - 1], declare(double[1]), 0.0
    while ahead:
        first, last = declare(integer, corners[-1]), declare(integer, ahead[-1])
        worst = _furthest(point, axes, first, last, share, distance)
        if distance[0] > tolerance:
            # Splits that each take off a few points would need quadratic time.
            is_lopsided = (
                last - first > _LONG_LEG and min(worst - first, last - worst) * 50 < last - first
            )
            ahead.append(
                _furthest_near_middle(point, axes, first, last, share) if is_lopsided else worst
            )
        else:
            corners.append(ahead.pop())
            most = max(most, distance[0])
    return corners, shares, most


def _furthest_near_middle(points: Array, axes: int, first: int, last: int, shares: Array) -> int:
    distance, quarter = declare(double[1]), (last - first) // 4
    worst = _furthest(points, axes, first + quarter, last - quarter, shares, distance)
    return worst if distance[0] > 0 else _furthest(points, axes, first, last, shares, distance)
