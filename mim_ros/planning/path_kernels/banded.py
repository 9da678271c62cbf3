"""Symmetric positive definite equations with a few diagonals, solved as L D L^T.

`bands[i * width + d]` is the entry in row i + d and column i. Both the fit of a curve and the
search for its pace solve such equations many times over, from inside their loops.
"""

import numpy as np
from cython import cast, double, pointer
from cython.cimports.mim_ros.core.arcs.table import array_data
from numpy.typing import NDArray

Array = NDArray[np.float64]

_LEAST_PIVOT = 1e-14  # of the diagonal entry; anything less is rounding


def doubles_of(array: Array) -> Array:
    """Return the data of a contiguous array of floats, which the caller keeps alive."""
    return cast(pointer(double), array_data(array))


def factor_banded(bands: Array, count: int, width: int) -> None:
    """Overwrite the matrix with L, and its diagonal with that of D."""
    for i in range(count):
        column = bands + i * width
        least = _LEAST_PIVOT * column[0]
        for back in range(1, min(width, i + 1)):
            earlier = column - back * width
            factor = earlier[back] * earlier[0]
            for d in range(width - back):
                column[d] -= factor * earlier[back + d]
        column[0] = max(column[0], least)
        for d in range(1, width):
            column[d] /= column[0]


def solve_banded(bands: Array, count: int, width: int, values: Array, columns: int) -> None:
    """Overwrite `values`, which has a row per equation, with the solution."""
    for i in range(count):
        for d in range(1, min(width, count - i)):
            for c in range(columns):
                values[(i + d) * columns + c] -= bands[i * width + d] * values[i * columns + c]
    for i in range(count - 1, -1, -1):
        for c in range(columns):
            total = values[i * columns + c] / bands[i * width]
            for d in range(1, min(width, count - i)):
                total -= bands[i * width + d] * values[(i + d) * columns + c]
            values[i * columns + c] = total
