"""Fit a calm motion to a reference, such that it keeps every limit and ends at rest.

The motion is a spline (`spline.py`) that minimizes a cost (`cost.py`) within bounds (`bounded.py`).
Its knots stay where they are in time, so the rest of the last plan is always one solution. That
allows one more bound: a joint stays within the range of the path ahead and of the last plan.
"""

from typing import TYPE_CHECKING

import numpy as np
from cython import NULL, address, bint, cast, declare, double, pointer
from cython import int as integer
from cython.cimports.libc.math import NAN
from cython.cimports.mim_ros.core.arcs.structs import State, advance, assign, hold_state
from cython.cimports.mim_ros.core.arcs.table import ArcTable, array_data
from cython.cimports.mim_ros.core.optimize.active_set import Vector
from cython.cimports.mim_ros.online.following.bounded import Bounds, is_within, solve_bounded
from cython.cimports.mim_ros.online.following.cost import Cost
from cython.cimports.mim_ros.online.following.spline import (
    Spline,
    begin_spline,
    differentiate,
    integrate_controls,
)
from cython.cimports.mim_ros.online.following.trail import Trail
from numpy.typing import NDArray

if TYPE_CHECKING:
    from mim_ros.online.following.tuning import Tuning

Array = NDArray[np.float64]

_MARGIN = 1e-6  # of each limit is left unused, as room for the solver's rounding
_AT_REST = 1e-11  # of a scale: what rounding leaves of a derivative at the end of a plan
_MOST_COSTS = 32  # that are kept, one for each step between two knots


class Fit:
    """The splines of a stream's next plan.

    Call `begin`, fill in the reference for the middle of each span, and call `finish`.

    The caller may also name a `leader` and `shares`. Whatever the limits keep that joint from,
    each of the others then gives up its share of.
    """

    horizon: float  # the seconds that a plan lasts at most
    arrives: bool  # whether the latest plan ends on its path's last point
    state: Array  # where that plan begins: a row per derivative, and a column per joint
    start: Array
    reference: Array
    leader: int
    shares: Array
    _held_back: Vector
    cost: Cost
    _bounds: Array
    _costs: dict[int, Cost]

    def __init__(self, tuning: "Tuning") -> None:
        bounds, self._columns, self.spans = tuning.bounds, tuning.columns, tuning.spans
        self.order, self.axes = bounds.shape[1] - 1, len(self._columns)
        if bounds.shape != (3, self.order + 1, self.axes) or self.order < 2:
            raise ValueError("the bounds are for other joints, or lack an acceleration limit")
        self._period, self._steps, self.horizon = tuning.period, tuning.steps, tuning.horizon
        self._calm_time, self._preview, self._costs = tuning.calm_time, tuning.preview, {}
        self.state = np.zeros((self.order + 1, self.axes))
        self._memory = np.append(bounds, np.zeros((self.spans + 1, self.axes)))
        self.start = cast(pointer(double), array_data(self.state))
        self._bounds = cast(pointer(double), array_data(self._memory))
        self.shares = self._bounds + 3 * (self.order + 1) * self.axes
        self.reference = self.shares + self.axes

    def begin(self, before: ArcTable, elapsed: float, step: int) -> bool:
        """Take over from `before` at `elapsed`, which is at that step. Return whether it can."""
        self._before, self._elapsed, self.leader = before, elapsed, -1
        state = declare(State)
        for axis in range(self.axes):
            row = before._find(self._columns[axis], elapsed)
            assign(state, row.state)
            advance(state, self.order, min(max(elapsed - row.begin, 0.0), row.duration))
            for k in range(self.order + 1):
                self.start[k * self.axes + axis] = state[self.order - k]
        first = declare(integer, self._steps - step % self._steps)
        if first not in self._costs:
            if len(self._costs) == _MOST_COSTS:
                self._costs.popitem()
            knots = first * self._period, self._steps * self._period
            self._costs[first] = Cost(
                self.order, self.spans, *knots, self._calm_time, self._preview
            )
        self.cost = self._costs[first]
        return self.cost.is_factorized

    def moment(self, span: int) -> float:
        """Return how many seconds ahead the middle of a span is."""
        return (self.cost.grid.knots[span] + self.cost.grid.knots[span + 1]) / 2

    def _read_limits(self, axis: int, origin: float, out: Bounds) -> None:
        size = (self.order + 1) * self.axes
        for k in range(self.order + 1):
            given = self._bounds + k * self.axes + axis
            out.lower[k], out.upper[k], out.scale[k] = given[0], given[size], given[2 * size]
        out.lower[0] -= origin
        out.upper[0] -= origin

    def confine(self, path: Trail) -> None:
        """Keep a path inside the position limits, and on the side that a one-way joint can go
        to.
        """
        limits = declare(Bounds)
        for axis in range(self.axes):
            self._read_limits(axis, 0.0, limits)
            low = limits.lower[0] if limits.lower[1] < 0 else self.start[axis]
            high = limits.upper[0] if limits.upper[1] > 0 else self.start[axis]
            for j in range(path.count):
                point = path._points + j * self.axes + axis
                point[0] = min(max(point[0], low), high)

    def _read_old(self, column: int, limits: Bounds, old: Spline) -> bool:
        """Complete a spline by the controls of the plan in force. Return whether that gives the
        rest of this plan, as it does for one on the same grid.
        """
        row = self._before._find(column, self._elapsed)
        last = self._before._rows + self._before._first[column + 1] - 1
        for j in range(self.spans):
            while row < last and (row + 1).begin <= self._elapsed + self.moment(j):
                row += 1
            old.points[self.order][j] = row.state[0]
        integrate_controls(self.cost.grid, old)
        for k in range(1, self.order):  # noqa: SIM110 - no generators in compiled code
            if abs(old.points[k][self.spans]) > _AT_REST * limits.scale[k]:
                return False
        return True

    def _bound_by_path(
        self, axis: int, path: Trail, spline: Spline, known: int, out: Bounds
    ) -> None:
        """Narrow the bounds to the path, but leave room for a spline's first `known` points.

        A joint stays within the path's range. If the path only rises, or only falls, so does the
        joint; otherwise it would bounce back from the end of that range.
        """
        low, high = declare(double, 0.0), declare(double, 0.0)
        before, end = path._points[axis] - self.start[axis], path.last()[axis] - self.start[axis]
        rises, falls = declare(bint, end > 0), declare(bint, end < 0)
        for j in range(path.count):
            place = path._points[j * self.axes + axis] - self.start[axis]
            rises, falls = rises or place > before, falls or place < before
            low, high, before = min(low, place), max(high, place), place
        least, most = declare(double, 0.0), declare(double, 0.0)
        for j in range(known):
            place = spline.points[0][j]
            rises = rises or place < low - _AT_REST * out.scale[0]
            falls = falls or place > high + _AT_REST * out.scale[0]
            low, high = min(low, place), max(high, place)
            if j > 0:
                least, most = (
                    min(least, spline.points[1][j - 1]),
                    max(most, spline.points[1][j - 1]),
                )
        out.lower[0], out.upper[0] = max(low, out.lower[0]), min(high, out.upper[0])
        if not falls:
            out.lower[1] = max(least, out.lower[1])
        if not rises:
            out.upper[1] = min(most, out.upper[1])

    def _solve(
        self, bounds: Bounds, limits: Bounds, best: Vector, end: float, spline: Spline
    ) -> bool:
        is_solved = solve_bounded(self.cost, bounds, best, end, spline)
        return is_solved and is_within(self.cost.grid, spline, limits)

    def _fit_axis(self, axis: int, path: Trail, best: Vector, spline: Spline) -> bool:
        """Find the spline nearest to the best, within the narrowest bounds that have one."""
        limits, usable, bounds = declare(Bounds), declare(Bounds), declare(Bounds)
        old, grid = declare(Spline), address(self.cost.grid)
        self._read_limits(axis, self.start[axis], limits)
        usable = limits
        for k in range(1, self.order + 1):
            usable.lower[k] *= 1 - _MARGIN
            usable.upper[k] *= 1 - _MARGIN
        end = path.last()[axis] - self.start[axis] if self.arrives else NAN
        begin_spline(grid[0], self.start + axis, self.axes, old)
        is_on_grid = declare(bint, self._read_old(self._columns[axis], limits, old))

        if self.arrives or not is_on_grid:  # the plan in force has no say in the range
            bounds = usable
            self._bound_by_path(axis, path, old, self.order, bounds)
            if self._solve(bounds, limits, best, end, spline):
                return True
        bounds = usable
        if is_on_grid:
            self._bound_by_path(axis, path, old, self.spans + 1, bounds)
            if self.arrives and self._solve(bounds, limits, best, end, spline):
                return True
        self.arrives = False
        if self._solve(bounds, limits, best, NAN, spline):
            return True
        # It may be braking as hard as it can, so that rounding hides the one solution.
        differentiate(grid[0], address(old.points[0][self.order]), spline)
        is_moving = declare(bint, abs(old.points[0][self.spans]) > _AT_REST * limits.scale[0])
        if is_on_grid and is_moving and is_within(grid[0], spline, limits):
            return True
        return is_on_grid and self._solve(usable, limits, best, NAN, spline)

    def _follow_axis(self, axis: int, path: Trail, spline: Spline) -> bool:
        best, size = declare(Vector), self.cost.size
        begin_spline(self.cost.grid, self.start + axis, self.axes, spline)
        self.cost.minimize(self.reference + axis, self.axes, self.start[axis], spline, best)
        if self.leader >= 0 and axis != self.leader:
            for i in range(size):
                best[i] += self.shares[axis] * self._held_back[i]
        if not self._fit_axis(axis, path, best, spline):
            return False
        if axis == self.leader:
            for i in range(size):
                self._held_back[i] = spline.points[0][self.order + i] - best[i]
        return True

    def _write(self, axis: int, spline: Spline, rest: float, out: ArcTable) -> int:
        state, order, spans, knots = declare(State), self.order, self.spans, self.cost.grid.knots
        while spans > 0 and spline.points[order][spans - 1] == 0:
            spans -= 1
        rows = out._claim(axis, spans + 1)
        if rows == NULL:
            raise MemoryError
        hold_state(state, order, 0.0)
        for k in range(1, order):
            state[order - k] = self.start[k * self.axes + axis]
        for j in range(spans):
            rows[j].begin, rows[j].duration = knots[j], knots[j + 1] - knots[j]
            state[0] = spline.points[order][j]
            assign(rows[j].state, state)
            rows[j].state[order] += self.start[axis]
            advance(state, order, rows[j].duration)
        rows[spans].begin, rows[spans].duration = knots[spans], 0.0
        hold_state(rows[spans].state, order, rest)
        out.duration = max(out.duration, knots[spans])
        return 0

    def finish(self, path: Trail, settles: bool) -> ArcTable | None:
        """Return the motion, or None if the start is outside the limits, or too near them.

        If it `settles`, it ends exactly on the way's last point, provided that it can get there.
        """
        spline, limits, out = declare(Spline), declare(Bounds), ArcTable()
        out._reset(self.order, self.axes)
        if out._claim(0, self.axes * (self.spans + 1)) == NULL:  # room for all, in one allocation
            raise MemoryError
        self.arrives = settles
        leading = declare(Spline)
        if self.leader >= 0 and not self._follow_axis(self.leader, path, leading):
            return None
        for axis in range(self.axes):
            if axis == self.leader:
                spline = leading
            elif not self._follow_axis(axis, path, spline):
                return None
            self._read_limits(axis, 0.0, limits)
            rest = self.start[axis] + spline.points[0][self.spans]
            if self.arrives:
                rest = path.last()[axis]
            self._write(axis, spline, min(max(rest, limits.lower[0]), limits.upper[0]), out)
        return out
