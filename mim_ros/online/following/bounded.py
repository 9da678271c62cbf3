"""Move the best unconstrained spline to the best one whose control points keep the limits."""

from cython import declare, double
from cython import int as integer
from cython.cimports.libc.math import INFINITY, isnan
from cython.cimports.mim_ros.core.arcs.structs import State
from cython.cimports.mim_ros.core.numerics.banded import solve_lower, solve_upper
from cython.cimports.mim_ros.core.optimize.active_set import (
    ActiveSet,
    Vector,
    begin_active_set,
    enforce,
)
from cython.cimports.mim_ros.online.following.bounded import Bounds, Breach
from cython.cimports.mim_ros.online.following.cost import Cost
from cython.cimports.mim_ros.online.following.spline import (
    Grid,
    Spline,
    derivative_weights,
    differentiate,
    unknown_of,
)

_SOLVED = 1e-11  # of a scale: an excess that the solver leaves alone
_PLAN_EXCESS = 5e-10  # of a scale: a quarter of what the planner's published tolerance allows
_MOST_ROUNDS = 600  # of the solver, which seldom needs more than a few dozen


def _worst_breach(
    grid: Grid, spline: Spline, bounds: Bounds, with_start: bool, out: Breach
) -> float:
    """Find the control point furthest out of bounds, and return by what share of a scale."""
    worst, j = declare(double, 0.0), declare(integer)
    for k in range(grid.order + 1):
        low, high, least = bounds.lower[k], bounds.upper[k], worst * bounds.scale[k]
        for j in range((not with_start) * (grid.order - k), grid.spans + (k == 0)):
            value = spline.points[k][j]
            if not low - least <= value <= high + least:
                out.derivative, out.index = k, j
                out.excess = value - (high if value > high else low)
                least = abs(out.excess)
                worst = least / bounds.scale[k]
                if isnan(worst):
                    return INFINITY
    return worst


def is_within(grid: Grid, spline: Spline, limits: Bounds) -> bool:
    breach = declare(Breach)
    return _worst_breach(grid, spline, limits, True, breach) <= _PLAN_EXCESS


def solve_bounded(cost: Cost, bounds: Bounds, best: Vector, end: float, spline: Spline) -> bool:
    """Complete a spline whose start is set. It ends on `end`, unless that is NaN.

    With the cost's factor L, the step from the best unknowns, times L', has the cost as its
    squared length. So the solver looks for the shortest such step that keeps the bounds.
    """
    unknowns, normal, weights = declare(Vector), declare(Vector), declare(State)
    active, breach, size = declare(ActiveSet), declare(Breach), cost.size
    begin_active_set(active, size)
    for i in range(size):
        unknowns[i] = best[i]
    for attempt in range(_MOST_ROUNDS):
        differentiate(cost.grid, unknowns, spline)
        if abs(unknowns[size - 1] - end) > _SOLVED * bounds.scale[0]:
            breach = Breach(0, cost.grid.spans, unknowns[size - 1] - end)
        elif _worst_breach(cost.grid, spline, bounds, False, breach) <= _SOLVED:
            if attempt > 0:  # a position on its bound is to be exactly there
                for i in range(size):
                    unknowns[i] = min(max(unknowns[i], bounds.lower[0]), bounds.upper[0])
                differentiate(cost.grid, unknowns, spline)
            return True
        derivative_weights(cost.grid, breach.derivative, breach.index, weights)
        for i in range(size):
            normal[i] = 0.0
        for i in range(max(cost.grid.order - breach.index, 0), breach.derivative + 1):
            weight = -weights[i] if breach.excess > 0 else weights[i]
            normal[unknown_of(cost.grid, breach.index + i)] += weight
        solve_lower(cost.factor, cost.size, cost.grid.order + 1, normal, 1)
        if not enforce(active, normal, abs(breach.excess)):
            return False
        for i in range(size):
            unknowns[i] = active.point[i]
        solve_upper(cost.factor, cost.size, cost.grid.order + 1, unknowns, 1)
        for i in range(size):
            unknowns[i] += best[i]
    return False
