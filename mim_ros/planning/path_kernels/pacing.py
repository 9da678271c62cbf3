"""A curve in; the fastest pace along it under acceleration limits out.

With x the squared rate of the curve's parameter at one node and y at the next, a joint's
acceleration q' (y - x) / 2h + q'' x is linear in both. A backward pass finds the highest x from
which the rest can be driven, and a forward pass takes the highest y under that.
"""

import numpy as np
from cython import cast, declare, double, nogil, pointer
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.core.arcs.table import array_data
from cython.cimports.mim_ros.planning.path_kernels.pacing import Line, Stretch
from numpy.typing import NDArray

Array = NDArray[np.float64]

_MOST_CORNERS = 30  # of the feasible polygon that are tried; about three are needed
_ROUNDING = 1e-12  # of x
_AT_ONCE = 1e6  # where the curve stands still, x can fall to rest in this small a part of a stretch


def _narrow_range(stretch: Stretch, x: float, least: Line, most: Line) -> float:
    """Narrow the lines that bound y at this x. Return the bound on x from rows without a y."""
    cap, axes, rate = INFINITY, stretch.axes, 0.5 / stretch.length
    low, high = least.offset + least.slope * x, most.offset + most.slope * x
    for i in range(2 * axes):  # each joint, at both ends of the stretch
        on_y = stretch.slopes[i] * rate
        on_x = stretch.bends[i] - on_y if i < axes else -on_y
        on_y += 0.0 if i < axes else stretch.bends[i]
        joint = i if i < axes else i - axes
        below, above = stretch.lower[joint], stretch.upper[joint]
        if abs(on_y) <= _ROUNDING * abs(on_x):
            cap = min(cap, (above if on_x > 0 else below) / on_x) if on_x != 0 else cap
            continue
        if on_y < 0:
            on_x, on_y, below, above = -on_x, -on_y, -above, -below
        if below - on_x * x > low * on_y:
            least.offset, least.slope = below / on_y, -on_x / on_y
            low = least.offset + least.slope * x
        if above - on_x * x < high * on_y:
            most.offset, most.slope = above / on_y, -on_x / on_y
            high = most.offset + most.slope * x
    return cap


def _highest_entry(stretch: Stretch, cap: float, ceiling: float) -> float:
    """Return the highest x up to `cap` from which some y from 0 to `ceiling` can be reached."""
    least, most = declare(Line), declare(Line)
    x = cap
    for _ in range(_MOST_CORNERS):
        least, most = Line(0.0, 0.0), Line(ceiling, 0.0)
        cap = _narrow_range(stretch, x, least, most)
        if least.slope > most.slope:
            cap = min(cap, (most.offset - least.offset) / (least.slope - most.slope))
        if cap >= x * (1 - _ROUNDING):
            break
        x = cap
    return x


class Pacing:
    """Takes the parameter at each node, the curve's first and second derivatives there (a row
    per node), and the acceleration limits. All are contiguous floats.
    """

    _stretch: Stretch

    def __init__(
        self, nodes: Array, slopes: Array, bends: Array, lower: Array, upper: Array
    ) -> None:
        self._arrays = nodes, slopes, bends, lower, upper
        self._count, self._stretch.axes = len(nodes), len(lower)
        self._nodes = cast(pointer(double), array_data(nodes))
        self._slopes = cast(pointer(double), array_data(slopes))
        self._bends = cast(pointer(double), array_data(bends))
        self._stretch.lower = cast(pointer(double), array_data(lower))
        self._stretch.upper = cast(pointer(double), array_data(upper))

    def _select(self, index: int) -> None:
        self._stretch.length = self._nodes[index + 1] - self._nodes[index]
        self._stretch.slopes = self._slopes + index * self._stretch.axes
        self._stretch.bends = self._bends + index * self._stretch.axes

    def ceilings(self, caps: Array) -> Array:
        """Return the highest x at each node that keeps every later cap, and ends at rest."""
        result = np.zeros(self._count)
        cap, out = (
            cast(pointer(double), array_data(caps)),
            cast(pointer(double), array_data(result)),
        )
        with nogil:
            for i in range(self._count - 2, -1, -1):
                self._select(i)
                out[i] = _highest_entry(self._stretch, cap[i], out[i + 1])
        return result

    def drive(self, first: float, ceilings: Array, wishes: Array, braking: Array) -> Array:
        """Return x at each node, from `first`, under the ceilings.

        Above its wish, x falls by the share `braking` of what it could. A value below zero says
        that it comes to rest inside the stretch before.
        """
        least, most, result = declare(Line), declare(Line), np.zeros(self._count)
        ceiling = cast(pointer(double), array_data(ceilings))
        wish = cast(pointer(double), array_data(wishes))
        share = cast(pointer(double), array_data(braking))
        out = cast(pointer(double), array_data(result))
        out[0] = first
        with nogil:
            for i in range(self._count - 1):
                x = max(out[i], 0.0)
                self._select(i)
                least, most = Line(-_AT_ONCE * x, 0.0), Line(INFINITY, 0.0)
                _narrow_range(self._stretch, x, least, most)
                low, high = least.offset + least.slope * x, max(most.offset + most.slope * x, 0.0)
                y = min(ceiling[i + 1], high, max(wish[i + 1], x + share[i] * (low - x)))
                out[i + 1] = max(y, low)
        return result
