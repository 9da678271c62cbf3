"""Cholesky's method for symmetric positive definite matrices with a few diagonals, in place.

`bands[i * width + d]` is the entry in row i + d and column i. The matrices are solved many times
from inside compiled loops, where LAPACK's call would cost more than the work.
"""

import numpy as np
from cython import bint, declare
from cython.cimports.libc.math import sqrt
from numpy.typing import NDArray

Array = NDArray[np.float64]

_LEAST_PIVOT = 1e-14  # of the diagonal entry; anything less is rounding


def factor_banded(bands: Array, count: int, width: int) -> bool:
    """Replace a matrix by L, where L L' is the matrix. The diagonal holds its reciprocals.

    Return whether the matrix is positive definite. If it is not, L is that of a matrix near it.
    """
    is_definite = declare(bint, True)
    for i in range(count):
        column = bands + i * width
        least = _LEAST_PIVOT * column[0]
        for back in range(1, min(width, i + 1)):
            earlier = column - back * width
            for d in range(width - back):
                column[d] -= earlier[back] * earlier[back + d]
        is_definite &= column[0] > 0
        column[0] = 1 / sqrt(max(column[0], least))
        for d in range(1, width):
            column[d] *= column[0]
    return is_definite


def solve_lower(factor: Array, count: int, width: int, values: Array, columns: int) -> None:
    """Multiply `values`, which has a row per equation, by the inverse of L."""
    for c in range(columns):
        for i in range(count):
            total = values[i * columns + c]
            for d in range(min(width - 1, i), 0, -1):
                total -= factor[(i - d) * width + d] * values[(i - d) * columns + c]
            values[i * columns + c] = total * factor[i * width]


def solve_upper(factor: Array, count: int, width: int, values: Array, columns: int) -> None:
    """Multiply `values` by the inverse of L'."""
    for c in range(columns):
        for i in range(count - 1, -1, -1):
            total = values[i * columns + c]
            for d in range(min(width, count - i) - 1, 0, -1):
                total -= factor[i * width + d] * values[(i + d) * columns + c]
            values[i * columns + c] = total * factor[i * width]


def solve_banded(factor: Array, count: int, width: int, values: Array, columns: int) -> None:
    """Replace `values` by the solution of the matrix's equations."""
    solve_lower(factor, count, width, values, columns)
    solve_upper(factor, count, width, values, columns)
