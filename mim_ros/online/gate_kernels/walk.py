"""Find how far along the points of a path a plan has come, at each of its samples."""

import numpy as np
from cython import cast, declare, double, nogil, pointer
from cython import int as integer
from cython.cimports.mim_ros.core.arcs.structs import value_at
from cython.cimports.mim_ros.core.arcs.table import ArcTable, array_data, doubles_of
from cython.cimports.mim_ros.core.numerics.segment import to_segment
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _position_at(table: ArcTable, time: float, position: Array) -> None:
    for axis in range(table.axes):
        row = table._find(axis, time)
        position[axis] = value_at(row.state, table.order, min(time - row.begin, row.duration))


def walk_path(
    table: ArcTable,
    step: float,
    points: Array,
    radius: float,
    passing: float,
    progress: NDArray[np.intc],
) -> int:
    """Follow a plan, sampled every `step`, and return the first sample off the path, or -1.

    Each row of `progress` gets the earliest segment that its sample can be on, and the next point
    to pass. The first row is given. A point is passed within `passing` of it. A sample must be
    within `radius` of a segment that begins at a passed point and is not behind the sample before,
    so a path that meets itself offers no short cut.
    """
    axes, last = table.axes, declare(integer, len(points) - 1)
    samples, work = declare(integer, len(progress)), np.empty(2 * axes)
    corners = doubles_of(points)
    out = cast(pointer(integer), array_data(progress))
    before = doubles_of(work)
    here, segment, ahead, failed = before + axes, out[0], out[1], declare(integer, -1)
    share = declare(double[1])
    with nogil:
        _position_at(table, 0.0, here)
        for sample in range(1, samples):
            before, here = here, before
            _position_at(table, sample * step, here)
            while (
                ahead <= last
                and to_segment(corners + ahead * axes, before, here, axes, share) <= passing
            ):
                ahead += 1
            while segment < min(ahead, last):
                begin = corners + segment * axes
                if to_segment(here, begin, begin + axes, axes, share) <= radius:
                    break
                segment += 1
            if segment == min(ahead, last):
                failed = sample
                break
            out[2 * sample], out[2 * sample + 1] = segment, ahead
    return failed
