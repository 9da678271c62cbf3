"""Set up the least-squares problem that all joints on one grid of knots share.

A motion x costs the integral of (x - reference)² + calm_time⁶ jerk². Its minimum is the reference
through a third-order Butterworth filter that looks ahead. Since all joints share the cost, they
pass through the same filter, and a straight reference stays straight.
"""

from cython import declare, double
from cython import int as integer
from cython.cimports.mim_ros.core.arcs.structs import State
from cython.cimports.mim_ros.core.numerics.banded import factor_banded, solve_banded
from cython.cimports.mim_ros.core.optimize.active_set import Vector
from cython.cimports.mim_ros.online.following.spline import (
    MAX_SPANS,
    Grid,
    Spline,
    derivative_weights,
    lay_grid,
    position_weights,
    unknown_of,
)

_TAIL_IMPORTANCE = 1e-3  # enough to lead the way to rest near the reference, and to bend nothing
_HIGHER_CALM = 0.3  # of the calm time, for snap and crackle: they need only not chatter


class Cost:
    """The cost of a spline's error and of its roughness.

    The knots are `first` seconds ahead, and then `spacing` apart.

    The cost fades after `preview` seconds. The rest of a plan is mainly a way to stop, and must
    not bend its beginning.
    """

    grid: Grid
    size: int
    factor: Vector
    _samples: list[State]
    _coupling: list[State]
    _importance: Vector

    def __init__(
        self, order: int, spans: int, first: float, spacing: float, calm_time: float, preview: float
    ) -> None:
        if not order < spans <= MAX_SPANS:
            raise ValueError("a grid has too few spans, or too many")
        lay_grid(self.grid, order, spans, first, spacing)
        degree, weights = self.grid.order, declare(State)
        calm, fades_at = declare(double, calm_time), declare(double, preview)
        self.size = self.grid.spans - degree + 1
        for j in range(self.grid.spans):
            begin, end = self.grid.knots[j], self.grid.knots[j + 1]
            middle = (begin + end) / 2
            fading = 1 / (1 + (middle / fades_at) ** 6)
            self._importance[j] = (fading + _TAIL_IMPORTANCE) * (end - begin)
            position_weights(self.grid, j, middle, self._samples[j])
            self._add_square(j, degree + 1, self._samples[j], self._importance[j])
            lowest = declare(integer, min(degree, 3))
            roughness = (fading + _TAIL_IMPORTANCE) * calm ** (2 * lowest)
            for k in range(lowest, degree + 1):
                derivative_weights(self.grid, k, j, weights)
                self._add_square(j, k + 1, weights, roughness * self.grid.widths[k][j])
                roughness *= (_HIGHER_CALM * calm) ** 2
        self.is_factorized = factor_banded(self.factor, self.size, degree + 1)

    def _add_square(self, first: int, count: int, weights: State, importance: float) -> None:
        """Add the square of a weighted sum of control points, from the point `first` on."""
        for i in range(count):
            row = unknown_of(self.grid, first + i)
            if row < 0:
                continue
            for j in range(count):
                column = unknown_of(self.grid, first + j)
                if column < 0:
                    self._coupling[row][first + j] += importance * weights[i] * weights[j]
                elif column <= row:
                    entry = column * (self.grid.order + 1) + row - column
                    self.factor[entry] += importance * weights[i] * weights[j]

    def minimize(
        self, reference: Vector, stride: int, origin: float, spline: Spline, out: Vector
    ) -> None:
        """Find the best unknowns, regardless of limits, for a spline whose start is set.

        The reference has a value for the middle of each span, `stride` apart.
        """
        order = self.grid.order
        for i in range(self.size):
            out[i] = 0.0
        for i in range(order):
            for j in range(order):
                out[i] -= self._coupling[i][j] * spline.points[0][j]
        for j in range(self.grid.spans):
            pull = self._importance[j] * (reference[j * stride] - origin)
            for i in range(max(order - j, 0), order + 1):
                out[unknown_of(self.grid, j + i)] += pull * self._samples[j][i]
        solve_banded(self.factor, self.size, order + 1, out, 1)
