"""Weighted least squares for a uniform B-spline with a given start, which ends at rest."""

import numpy as np
from cython import cast, declare, double, nogil
from cython import int as integer
from cython.cimports.libc.math import sqrt
from cython.cimports.mim_ros.core.arcs.table import doubles_of
from cython.cimports.mim_ros.core.numerics.banded import factor_banded, solve_banded
from cython.cimports.mim_ros.core.numerics.bspline import bspline_basis
from numpy.typing import NDArray

Array = NDArray[np.float64]


def uniform_basis(degree: int, share: float, values: Array) -> None:
    """Write the weights of an interval's `degree + 1` controls, at a share of that interval."""
    knots = declare(double[12])
    for j in range(2 * degree):
        knots[j] = j + 1 - degree
    bspline_basis(degree, knots, share, values)


def basis_derivatives(degree: int, shares: Array) -> Array:
    """Return those weights as (share, derivative, control), for intervals of length one."""
    count, width = declare(integer, len(shares)), degree + 1
    result = np.zeros((count, width, width))
    out, share = doubles_of(result), doubles_of(shares)
    for i in range(count):
        for k in range(width):
            row = out + (i * width + k) * width
            uniform_basis(degree - k, share[i], row)
            for length in range(width - k, width):  # each derivative takes a difference
                for j in range(length, 0, -1):
                    row[j] = row[j - 1] - row[j]
                row[0] = -row[0]
    return result


class SplineFit:
    """Takes each site's interval, its share of that interval, and its target (a row each). The
    spline ends on the last target.
    """

    _degree: int
    _count: int
    _sites: int
    _axes: int

    def __init__(self, degree: int, intervals: Array, shares: Array, targets: Array) -> None:
        self._degree, self._count = degree, int(intervals[-1]) + 1 + degree
        self._sites, self._axes = len(targets), targets.shape[1]
        basis = np.empty((self._sites, degree + 1))
        self._arrays = intervals, targets, basis
        self._intervals, self._targets = doubles_of(intervals), doubles_of(targets)
        self._basis, share = doubles_of(basis), doubles_of(shares)
        for i in range(self._sites):
            uniform_basis(self._degree, share[i], self._basis + i * (self._degree + 1))

    def _add_sites(self, weights: Array, bands: Array, known: Array) -> None:
        width, axes = self._degree + 1, self._axes
        for i in range(self._sites):
            first, basis = cast(integer, self._intervals[i]), self._basis + i * width
            for j in range(width):
                weight = weights[i] * basis[j]
                for d in range(width - j):
                    bands[(first + j) * width + d] += weight * basis[j + d]
                for axis in range(axes):
                    known[(first + j) * axes + axis] += weight * self._targets[i * axes + axis]

    def _pin(self, index: int, value: Array, bands: Array, known: Array) -> None:
        """Take a control out of the equations, and give it a value."""
        width, axes = self._degree + 1, self._axes
        for other in range(max(index - self._degree, 0), min(index + width, self._count)):
            entry = min(index, other) * width + max(index - other, other - index)
            for axis in range(axes):
                known[other * axes + axis] -= bands[entry] * value[axis]
            bands[entry] = 0.0
        bands[index * width] = 1.0
        for axis in range(axes):
            known[index * axes + axis] = value[axis]

    def controls(self, weights: Array, penalty: Array, first: Array) -> Array:
        """Minimise the weighted squared distances plus a quadratic form, given by its bands. The
        `first` controls, as many as the degree, are given.
        """
        matrix, result = penalty.copy(), np.zeros((self._count, self._axes))
        bands, known, weight = doubles_of(matrix), doubles_of(result), doubles_of(weights)
        given, last = doubles_of(first), self._targets + (self._sites - 1) * self._axes
        with nogil:
            self._add_sites(weight, bands, known)
            for j in range(self._degree):
                self._pin(j, given + j * self._axes, bands, known)
                self._pin(self._count - 1 - j, last, bands, known)
            factor_banded(bands, self._count, self._degree + 1)
            solve_banded(bands, self._count, self._degree + 1, known, self._axes)
        return result

    def distances(self, controls: Array) -> Array:
        """Return how far the spline is from each target."""
        result, width, axes = np.empty(self._sites), self._degree + 1, self._axes
        out, control = doubles_of(result), doubles_of(controls)
        offset = declare(double)
        with nogil:
            for i in range(self._sites):
                near, squared = control + cast(integer, self._intervals[i]) * axes, 0.0
                for axis in range(axes):
                    offset = -self._targets[i * axes + axis]
                    for j in range(width):
                        offset += self._basis[i * width + j] * near[j * axes + axis]
                    squared += offset * offset
                out[i] = sqrt(squared)
        return result
