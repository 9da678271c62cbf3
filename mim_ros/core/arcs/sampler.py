"""Setpoints as fresh arrays, cut from a block: making each on its own is most of a step's cost."""

import numpy as np
from cython import cast, double, pointer
from cython.cimports.mim_ros.core.arcs.table import ArcTable, array_data
from numpy.typing import NDArray

_BLOCK_SETPOINTS = 32  # enough to share the cost of an array; few, as one kept setpoint keeps all


class Sampler:
    """Samples a table of arcs into arrays that share a block of memory."""

    def __init__(self, order: int, axes: int) -> None:
        self._order, self._axes, self._left = order, axes, 0

    def take(self, table: ArcTable, time: float) -> NDArray[np.float64]:
        """Return `table.at(time)`. No later call writes to it."""
        if table is None or table.order != self._order or table.axes != self._axes:
            raise ValueError("the table does not have the sampler's shape")
        if self._left == 0:
            block = np.empty((_BLOCK_SETPOINTS, self._order + 1, self._axes))
            self._next = cast(pointer(double), array_data(block))
            self._states, self._left = iter(block), len(block)
        state = next(self._states)
        table._evaluate(time, self._next)
        self._next += (self._order + 1) * self._axes
        self._left -= 1
        return state
