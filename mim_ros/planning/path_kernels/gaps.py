"""Make arcs begin and end exactly in given states, with the least added control.

A motion is on its curve only at the edges of its cells, so one that is taken over in between is a
trace off it, and so is one that is joined.
"""

import numpy as np
from cython import declare, double
from cython import int as integer
from cython.cimports.mim_ros.core.arcs.table import doubles_of
from cython.cimports.mim_ros.core.numerics.banded import factor_banded, solve_banded
from cython.cimports.mim_ros.planning.path_kernels.timing_sweep import coast_timing
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _write_end_effects(row: Array, order: int, span: float, effects: Array) -> None:
    """Write how a control of one in an arc changes each derivative at the end of all arcs. The
    unit of time is their `span`.
    """
    rest, control = declare(double[6]), declare(double[6])
    for k in range(6):
        control[k] = 1.0 if k == order else 0.0
    coast_timing(control, order, row[1] / span, rest)
    coast_timing(rest, order - 1, 1 - (row[0] + row[1]) / span, effects)


def close_gaps(rows: Array, first: Array, last: Array) -> None:
    """Change rows in place. They are (axis, arc, column), and all axes share their times."""
    axes, count = declare(integer, rows.shape[0]), declare(integer, rows.shape[1] - 1)
    order, data = declare(integer, rows.shape[2] - 3), doubles_of(rows)
    width, begin, end = order + 3, doubles_of(first), doubles_of(last)
    span, units, work = data[count * width], declare(double[6]), np.empty((count, 6))
    effects, products = doubles_of(work), declare(double[25])
    gap, moved, prices = declare(double[6]), declare(double[6]), declare(double[6])
    for k in range(order + 1):
        units[k] = span**k
    for entry in range(order * order):
        products[entry] = 0.0
    for arc in range(count):
        effect, share = effects + 6 * arc, data[arc * width + 1] / span
        _write_end_effects(data + arc * width, order, span, effect)
        for k in range(order):
            for j in range(k, order):
                products[k * order + j - k] += effect[k] * effect[j] / share
    factor_banded(products, order, order)
    for axis in range(axes):
        row = data + axis * (count + 1) * width
        for k in range(order):
            gap[k] = (begin[k * axes + axis] - row[2 + k]) * units[k]
        coast_timing(gap, order - 1, 1.0, moved)
        for k in range(order):
            prices[k] = (end[k * axes + axis] - row[count * width + 2 + k]) * units[k] - moved[k]
        solve_banded(products, order, order, prices, 1)
        for arc in range(count):
            share, gap[order] = row[1] / span, 0.0
            for k in range(order):
                gap[order] += prices[k] * effects[6 * arc + k] / share
            for k in range(order + 1):
                row[2 + k] += gap[k] / units[k]
            coast_timing(gap, order, share, moved)
            coast_timing(moved, order, 0.0, gap)
            row += width
        for k in range(order):
            row[2 + k], row[2 + k - count * width] = end[k * axes + axis], begin[k * axes + axis]
