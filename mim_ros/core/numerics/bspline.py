"""The basis of B-splines, by the recursion of Cox and de Boor."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def bspline_basis(degree: int, knots: Array, time: float, weights: Array) -> None:
    """Write the weights of an interval's `degree + 1` control points, at a time in that interval.

    `knots` are the `degree` knots up to its beginning, and then as many from its end on.
    """
    weights[0] = 1.0
    for d in range(1, degree + 1):
        carried = 0.0
        for j in range(d):
            left, right = knots[degree - d + j], knots[degree + j]
            part = weights[j] / (right - left)
            weights[j], carried = carried + (right - time) * part, (time - left) * part
        weights[d] = carried
