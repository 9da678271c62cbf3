"""Cholesky's method for small banded matrices, in place. LAPACK's call would cost more than it."""

from cython.cimports.libc.math import sqrt
from cython.cimports.mim_ros.online.following.cholesky import Banded, Vector


def factorize(matrix: Banded) -> bool:
    """Replace a matrix by L, where L L' is the matrix. The diagonal holds its reciprocals."""
    for i in range(matrix.size):
        first = max(i - matrix.band, 0)
        for j in range(first, i + 1):
            total = matrix.rows[i][j]
            for k in range(first, j):
                total -= matrix.rows[i][k] * matrix.rows[j][k]
            if j < i:
                matrix.rows[i][j] = total * matrix.rows[j][j]
            elif total > 0:
                matrix.rows[i][i] = 1 / sqrt(total)
            else:
                return False
    return True


def solve_lower(factor: Banded, vector: Vector) -> None:
    for i in range(factor.size):
        total = vector[i]
        for k in range(max(i - factor.band, 0), i):
            total -= factor.rows[i][k] * vector[k]
        vector[i] = total * factor.rows[i][i]


def solve_upper(factor: Banded, vector: Vector) -> None:
    for i in range(factor.size - 1, -1, -1):
        total = vector[i]
        for k in range(min(i + factor.band, factor.size - 1), i, -1):
            total -= factor.rows[k][i] * vector[k]
        vector[i] = total * factor.rows[i][i]
