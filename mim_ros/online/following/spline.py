"""One joint's motion as a clamped B-spline, whose degree is the order of the limits.

Each derivative of a B-spline is one too, and stays within the range of its own control points.
So bounds on control points, which are linear, keep every limit at every instant. The first `order`
control points follow from the start state. The last `order` are equal, so the motion ends at rest.
That last value and the points in between are the unknowns. Positions count from the start.
"""

from cython import declare, double
from cython.cimports.mim_ros.core.arcs.structs import State
from cython.cimports.mim_ros.core.numerics.bspline import bspline_basis
from cython.cimports.mim_ros.core.optimize.active_set import Vector
from cython.cimports.mim_ros.online.following.spline import Grid, Spline


def lay_grid(grid: Grid, order: int, spans: int, first: float, spacing: float) -> None:
    grid.order, grid.spans, grid.knots[0] = order, spans, 0.0
    for j in range(spans):
        grid.knots[j + 1] = first + j * spacing
    for k in range(1, order + 1):
        degree = order - k
        for j in range(spans + degree):
            width = grid.knots[min(j + 1, spans)] - grid.knots[max(j - degree, 0)]
            grid.widths[k][j], grid.slopes[k][j] = width / (degree + 1), (degree + 1) / width


def unknown_of(grid: Grid, index: int) -> int:
    """Return which unknown a control point of the position is; negative if the start fixes it."""
    return min(index, grid.spans) - grid.order


def begin_spline(grid: Grid, state: State, stride: int, spline: Spline) -> None:
    """Set the control points that a state fixes. Its derivatives are `stride` apart."""
    for k in range(grid.order - 1, -1, -1):
        spline.points[k][0] = state[k * stride] if k > 0 else 0.0
        for j in range(grid.order - 1 - k):
            step = spline.points[k + 1][j] * grid.widths[k + 1][j]
            spline.points[k][j + 1] = spline.points[k][j] + step


def differentiate(grid: Grid, unknowns: Vector, spline: Spline) -> None:
    """Set all other control points from the unknowns."""
    order = grid.order
    for j in range(order, grid.spans + order):
        spline.points[0][j] = unknowns[unknown_of(grid, j)]
    for k in range(1, order + 1):
        for j in range(order - k, grid.spans + order - k):
            step = spline.points[k - 1][j + 1] - spline.points[k - 1][j]
            spline.points[k][j] = step * grid.slopes[k][j]


def integrate_controls(grid: Grid, spline: Spline) -> None:
    """Set all other control points from those of the highest derivative."""
    for k in range(grid.order, 0, -1):
        for j in range(grid.order - k, grid.spans + grid.order - k):
            step = spline.points[k][j] * grid.widths[k][j]
            spline.points[k - 1][j + 1] = spline.points[k - 1][j] + step


def derivative_weights(grid: Grid, derivative: int, index: int, out: State) -> None:
    """Express a derivative's control point by those of the position, from `index` on."""
    out[0] = 1.0
    for k in range(derivative, 0, -1):
        count = derivative - k + 1
        out[count] = 0.0
        for j in range(count - 1, -1, -1):
            weight = out[j] * grid.slopes[k][index + j]
            out[j + 1] += weight
            out[j] = -weight


def position_weights(grid: Grid, span: int, time: float, out: State) -> None:
    """Express the position at a time by the control points from `span` on."""
    knots = declare(double[12])
    for j in range(2 * grid.order):
        knots[j] = grid.knots[min(max(span + j + 1 - grid.order, 0), grid.spans)]
    bspline_basis(grid.order, knots, time, out)
