"""The distance of a point from a straight segment, for compiled loops. See `core/geometry.py`."""

import numpy as np
from cython.cimports.libc.math import sqrt
from numpy.typing import NDArray

Array = NDArray[np.float64]


def to_segment(point: Array, begin: Array, end: Array, axes: int, share: Array) -> float:
    """Return the distance, and write at what share of the segment the point is nearest."""
    length, along, squared = 0.0, 0.0, 0.0
    for i in range(axes):
        length += (end[i] - begin[i]) * (end[i] - begin[i])
        along += (end[i] - begin[i]) * (point[i] - begin[i])
    part = min(max(along / length, 0.0), 1.0) if length > 0 else 0.0
    for i in range(axes):
        offset = point[i] - begin[i] - part * (end[i] - begin[i])
        squared += offset * offset
    share[0] = part
    return sqrt(squared)
