"""A plan and the points of a path in; how far along them it has come at each sample out."""

import numpy as np
from cython import cast, declare, double, nogil, pointer
from cython import int as integer
from cython.cimports.mim_ros.core.arcs.structs import value_at
from cython.cimports.mim_ros.core.arcs.table import ArcTable, array_data
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _squared_distance(point: Array, begin: Array, end: Array, axes: int) -> float:
    """Return the square of a point's distance from the segment between two others."""
    length, along, squared = 0.0, 0.0, 0.0
    for i in range(axes):
        length += (end[i] - begin[i]) * (end[i] - begin[i])
        along += (end[i] - begin[i]) * (point[i] - begin[i])
    share = min(max(along / length, 0.0), 1.0) if length > 0 else 0.0
    for i in range(axes):
        offset = point[i] - begin[i] - share * (end[i] - begin[i])
        squared += offset * offset
    return squared


def _position_at(table: ArcTable, time: float, position: Array) -> None:
    for axis in range(table.axes):
        row = table._find(axis, time)
        position[axis] = value_at(row.state, table.order, min(time - row.begin, row.duration))


def walk_way(
    table: ArcTable,
    step: float,
    points: Array,
    radius: float,
    passing: float,
    progress: NDArray[np.intc],
) -> int:
    """Follow a plan, sampled every `step`, and return the first sample off the way, or -1.

    Each row of `progress` gets the earliest segment that its sample can be on, and the next point
    to pass. The first row is given. A point is passed within `passing` of it. A sample must be
    within `radius` of a segment that begins at a passed point and is not behind the sample before,
    so a path that meets itself offers no short cut.
    """
    axes, last = table.axes, declare(integer, len(points) - 1)
    samples, work = declare(integer, len(progress)), np.empty(2 * axes)
    corners = cast(pointer(double), array_data(points))
    out = cast(pointer(integer), array_data(progress))
    before = cast(pointer(double), array_data(work))
    here, segment, ahead, failed = before + axes, out[0], out[1], declare(integer, -1)
    with nogil:
        _position_at(table, 0.0, here)
        for sample in range(1, samples):
            before, here = here, before
            _position_at(table, sample * step, here)
            while (
                ahead <= last
                and _squared_distance(corners + ahead * axes, before, here, axes) <= passing**2
            ):
                ahead += 1
            while segment < min(ahead, last):
                begin = corners + segment * axes
                if _squared_distance(here, begin, begin + axes, axes) <= radius**2:
                    break
                segment += 1
            if segment == min(ahead, last):
                failed = sample
                break
            out[2 * sample], out[2 * sample + 1] = segment, ahead
    return failed
