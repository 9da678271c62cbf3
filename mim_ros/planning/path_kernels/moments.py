"""Arcs of constant control that follow any smooth motion.

A curve with a timing is no polynomial in time, but the rest of the package takes only arcs. On each
interval, `order` arcs of equal length get the controls that match the first `order` moments of the
motion's highest derivative. They then lead from its state at one end to its state at the other.

The moments come from a quadrature, as differences of the end states would be all rounding on a
short interval. What the quadrature misses of the end state, beyond rounding, is then added.
"""

import numpy as np
from cython import declare, double, nogil
from cython import int as integer
from cython.cimports.libc.math import fabs
from cython.cimports.mim_ros.core.arcs.table import doubles_of
from cython.cimports.mim_ros.planning.path_kernels.moments import Cell
from numpy.typing import NDArray

Array = NDArray[np.float64]

NODES = 5  # of the quadrature
_STATE_ROUNDING = 2e-15  # of a derivative, and of what a rounded time changes it by


def _add_controls(cell: Cell, moments: Array, controls: Array) -> None:
    for j in range(cell.order):
        for k in range(cell.order):
            controls[j] += cell.controls_of_moments[j * cell.order + k] * moments[k]


def _write_arcs(cell: Cell, first: Array, controls: Array, rows: Array, end: Array) -> None:
    """Write a row for each arc, and the state in which the last ends."""
    order, length = cell.order, cell.duration / cell.order
    for k in range(order):
        end[k] = first[k * cell.stride]
    for j in range(order):
        row = rows + j * (order + 3)
        row[0], row[1], end[order] = cell.begin + j * length, length, controls[j]
        for k in range(order + 1):
            row[2 + k] = end[k]
        for k in range(order):
            total = end[order]
            for i in range(order - 1, k - 1, -1):
                total = end[i] + total * (length / (i - k + 1))
            end[k] = total


def _match_cell(cell: Cell, states: Array, tolerances: Array, rows: Array) -> None:
    """`states` are at the interval's beginning, at its nodes, and at its end."""
    order, size = cell.order, (cell.order + 1) * cell.stride
    moments, controls, end = declare(double[5]), declare(double[5]), declare(double[6])
    highest, last = states + size + order * cell.stride, states + (NODES + 1) * size
    for k in range(order):  # counting from one node keeps a constant control exact
        moments[k], controls[k] = 0.0, highest[0]
        for node in range(1, NODES):
            moments[k] += cell.moment[k][node] * (highest[node * size] - highest[0])
    _add_controls(cell, moments, controls)
    _write_arcs(cell, states, controls, rows, end)
    power, missed = 1.0, 0
    for k in range(order):
        level, power = order - 1 - k, power * cell.duration
        entry = level * cell.stride
        miss, rounding = last[entry] - end[level], fabs(states[entry]) + fabs(last[entry])
        rounding += cell.latest * (fabs(states[entry + cell.stride]) + fabs(end[level + 1]))
        moments[k] = 0.0
        if fabs(miss) > _STATE_ROUNDING * rounding + tolerances[entry] and power > 0:
            moments[k], missed = miss / power, 1
    if missed:
        _add_controls(cell, moments, controls)
        _write_arcs(cell, states, controls, rows, end)


def matching_rows(
    edges: Array,
    states: Array,
    shares: Array,
    weights: Array,
    controls_of_moments: Array,
    tolerances: Array,
    latest: float,
) -> Array:
    """Return (axis, arc, column), as an `ArcTable` has its rows.

    `states` are at each edge and then at the nodes of the interval after it. `shares` of the
    interval and `weights` describe those nodes, in a row for each interval. A state may be
    missed by its `tolerances`, and by the rounding of a time or parameter as large as `latest`.
    """
    cell, count, axes = declare(Cell), declare(integer, len(edges) - 1), declare(integer)
    cell.order, axes = states.shape[1] - 1, states.shape[2]
    order, cell.stride, cell.controls_of_moments = cell.order, axes, doubles_of(controls_of_moments)
    result = np.zeros((axes, count * order + 1, order + 3))
    out, edge, state = doubles_of(result), doubles_of(edges), doubles_of(states)
    share, weight = doubles_of(shares), doubles_of(weights)
    tolerance, cell.latest = doubles_of(tolerances), latest
    with nogil:
        for i in range(count):
            cell.begin, cell.duration = edge[i], edge[i + 1] - edge[i]
            for node in range(NODES):
                term = weight[i * NODES + node]
                for k in range(order):
                    cell.moment[k][node] = term
                    term *= (1 - share[i * NODES + node]) / (k + 1)
            for axis in range(axes):
                _match_cell(
                    cell,
                    state + i * (NODES + 1) * (order + 1) * axes + axis,
                    tolerance + axis,
                    out + (axis * (count * order + 1) + i * order) * (order + 3),
                )
    result[:, -1, 0], result[:, -1, 2:-1] = edges[-1], states[-1, :-1].T
    return result
