"""Find the fastest motion along a curve that ends at rest.

The curve's parameter is roughly a time already, so the time dilation that `TimingSearch` looks for
is near one and smooth. The search checks the limits at a few sites in each interval. The arcs are
then checked exactly, and any excess that is left is removed by slowing the whole motion evenly,
which always works. So no curve is without a timing, unless that has to begin in a given state.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.planning.compiled import TimingSearch, basis_derivatives, compose
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.arcs import (
    CELL_SHARES,
    GAUSS_WEIGHTS,
    knots_of,
    negligible,
    played_at,
    rows_by_axis,
    rows_of,
    rows_through,
)
from mim_ros.planning.paths.loads import with_load_axes
from mim_ros.robot.demand import KEPT, Demand, exact_demand
from mim_ros.robot.robot import Robot

# The share of each derivative's limit that is aimed at. The rest covers the motion between the
# sites, and is the room in which a stop begins. A lower jerk or snap costs very little time.
AIMS = np.array([1.0, 0.998, 0.995, 0.94, 0.9, 0.87])
_BARRIERS = 0.02, 6e-4  # first and last; the duration is within about twice the last of the best
_SECOND_BARRIER = 3e-3  # for a search that goes on from the result of another
_MOST_STEPS = 60  # of a search; about ten are needed
_MOST_SEARCHES = 4
_SMALL_EXCESS = 1.005  # in time: slowing everything by this costs less than another search
_SLOW_START = (
    1.15  # times the time dilation that the curve seems to need, to begin inside the limits
)
_ABOVE_FLOOR = 1.01
_BESIDE_KNOT = 1e-7  # of an interval: the highest derivative jumps at a knot
_MOST_SITE_VALUES = 3_000_000  # knots times axes; the search takes 1 kB of memory for each
_MISSED = 2e-11  # of the highest limit: what the arcs of a cell may miss its end by
_WITHIN_ROUNDING = 1 + 1e-10
_SITE_SHARES = np.array([_BESIDE_KNOT, 0.5, 1 - _BESIDE_KNOT])


class TimedCurve(NamedTuple):
    """A curve with a timing."""

    curve: ArcTable
    knots: Array  # the parameters at which its highest derivative jumps
    clock: ArcTable  # the time at each parameter
    rows: Sequence[Array]  # of the motion

    @property
    def duration(self) -> float:
        return float(max(rows[-1, 0] for rows in self.rows))


def evenly_timed(curve: ArcTable, knots: Array | None = None) -> TimedCurve:
    """Run a curve with its parameter as the time."""
    ends, states = np.array([0.0, curve.duration]), np.zeros((2, curve.order + 1, 1))
    states[:, 0, 0], states[:, 1] = ends, 1.0
    clock = table_of(list(rows_of(ends, states)))
    return TimedCurve(
        curve, knots_of(curve) if knots is None else knots, clock, rows_by_axis(curve)
    )


def evenly_slowed(timed_curve: TimedCurve, factor: float) -> TimedCurve:
    return timed_curve if factor <= _WITHIN_ROUNDING else _stretched(timed_curve, factor)


def _stretched(timed_curve: TimedCurve, factor: float) -> TimedCurve:
    clock = timed_curve.clock.rows(0)
    clock[:, 2:] *= factor
    rows = [played_at(rows, 1 / factor) for rows in timed_curve.rows]
    return timed_curve._replace(clock=table_of([clock]), rows=rows)


def _demand_along(table: ArcTable, robot: Robot) -> Demand:
    demand = exact_demand(table, robot)
    demand.check_held("on the way")
    return demand


def needed_dilation(table: ArcTable, limits: Limits, robot: Robot | None = None) -> float:
    """Return the factor by which a motion's time must stretch to keep the limits."""
    if robot:
        for_robot = KEPT * float(_demand_along(table, robot).dilation.max())
        return max(needed_dilation(table, limits), for_robot)
    use = (np.array(table.extrema())[:, 1:] / limits.finite_bounds[:, 1:]).max(axis=(0, 2))
    return float((np.maximum(use, 0.0) ** (1 / np.arange(1, limits.order + 1))).max())


def _use(states: Array, bounds: Array) -> Array:
    """Return the largest share of a limit, as (state, derivative), from the velocity up."""
    lower, upper = bounds[:, 1:, :, None]
    values = np.ascontiguousarray(states[:, 1:].transpose(1, 2, 0))  # long rows are quicker
    return np.maximum(values / lower, values / upper).max(axis=1).T


class _Grid:
    """The sites along a curve at which a timing is checked.

    The time dilation has equal intervals. *Cells* are those, cut at the curve's own knots, and at
    any other `cuts`. The motion is exactly on the curve at the edges of the cells.
    """

    def __init__(self, curve: ArcTable, knots: Array, count: int, cuts: Array | None) -> None:
        self.curve, self.knots = curve, knots
        self.order, self.step = curve.order, curve.duration / count
        even = np.linspace(0.0, curve.duration, count + 1)
        self.edges = even if np.array_equal(even, knots) else np.union1d(even, knots)
        if cuts is not None:
            self.edges = np.union1d(self.edges, cuts)
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        self.intervals = np.minimum((middles / self.step).astype(int), count - 1)
        self._is_even = len(self.edges) == count + 1

    def parameters(self, shares: Array) -> Array:
        """Return (cell, share)."""
        return self.edges[:-1, None] + np.diff(self.edges)[:, None] * shares

    def basis(self, shares: Array, degree: int) -> Array:
        """Return (cell, share, derivative, control), with one cell for all if they are alike."""
        if not self._is_even:
            shares = self.parameters(shares) / self.step - self.intervals[:, None]
        basis = basis_derivatives(degree, shares.ravel())
        basis /= self.step ** np.arange(degree + 1)[:, None]
        return basis.reshape(-1, shares.shape[-1], degree + 1, degree + 1)

    def timed_curve(self, dilation: Array, limits: Limits) -> TimedCurve:
        order, cells, end = self.order, len(self.intervals), self.curve.duration
        # The time is a spline too, whose controls are the running sums of those of the time
        # dilation.
        near = np.zeros((cells, order + 1))
        near[:, 1:] = np.cumsum(dilation[self.intervals[:, None] + np.arange(order)], axis=1)
        basis = self.basis(CELL_SHARES, order).reshape(
            -1, len(CELL_SHARES) * (order + 1), order + 1
        )
        values = near @ basis[0].T if self._is_even else np.einsum("cij,cj->ci", basis, near)
        derivatives = np.ones((cells * len(CELL_SHARES) + 1, 6))
        derivatives[:-1, : order + 1] = values.reshape(-1, order + 1) * self.step
        parameters = np.append(self.parameters(CELL_SHARES), end)
        compose(states := self.curve.at(parameters), derivatives, True)
        clock, slopes = (derivatives[:-1, k].reshape(cells, -1) for k in (0, 1))
        weights = slopes[:, 1:] * GAUSS_WEIGHTS
        means = weights.sum(axis=1, keepdims=True)
        durations = means * np.diff(self.edges)[:, None]
        edges = np.append(0.0, np.cumsum(durations))
        since = np.minimum(np.maximum(clock - clock[:, :1], 0.0), durations)
        tolerances = negligible(limits, self.step, _MISSED)
        rows = rows_through(
            edges, states, tolerances, end, since[:, 1:] / durations, weights / means
        )
        at_edges = derivatives[:: len(CELL_SHARES), : order + 1, None].copy()
        at_edges[:, 0, 0], at_edges[-1, 1:] = edges, at_edges[-2, 1:]
        return TimedCurve(
            self.curve, self.knots, table_of(list(rows_of(self.edges, at_edges))), list(rows)
        )


def _first_guess(grid: _Grid, states: Array, bounds: Array, floors: Array) -> Array:
    """Return a smooth time dilation at which the curve about keeps the limits."""
    needs = _use(states, bounds) ** (1 / np.arange(1, grid.order + 1))
    guess = floors.copy()
    np.maximum.at(
        guess,
        grid.intervals + grid.order // 2,
        needs.reshape(len(grid.intervals), -1).max(axis=1),
    )
    guess = guess[np.arange(-6, len(guess) + 6).clip(0, len(guess) - 1)]
    for _ in range(3):
        guess = np.maximum(np.maximum(guess[:-2], guess[2:]), guess[1:-1])
    for _ in range(3):
        guess = np.sqrt(np.sqrt(guess[:-2] * guess[2:]) * guess[1:-1])
    return _SLOW_START * guess


def _searched(
    curve: ArcTable,
    knots: Array,
    cuts: Array | None,
    constraints: Constraints,
    floors: Array,
    is_entered: bool,
) -> TimedCurve | None:
    grid = _Grid(curve, knots, len(floors), None)
    fine = grid if cuts is None else _Grid(curve, knots, len(floors), cuts)  # only for the arcs
    limits, robot = constraints.limits, constraints.robot
    order, cells, kept = limits.order, len(grid.intervals), (limits.order - 1) * is_entered
    floors = floors[
        np.arange(-((order - 1) // 2), len(floors) + order // 2).clip(0, len(floors) - 1)
    ]
    floors[:kept] = 0.0
    # The highest derivative is about linear in a cell, and the next has its peaks at the knots.
    checked = [(1, order), (1, max(order - 2, 2)), (order, order)]
    sites = np.empty((cells, len(checked), 3))
    sites[..., 0], sites[..., 1:] = grid.intervals[:, None], checked
    basis = np.broadcast_to(grid.basis(_SITE_SHARES, order - 1), (cells, 3, order, order))
    states = grid.curve.at(grid.parameters(_SITE_SHARES).ravel())
    bounds = limits.finite_bounds
    if robot:
        states, bounds = with_load_axes(states, constraints)
    scales = np.zeros_like(bounds)
    scales[:, 1:] = 1 / (bounds[:, 1:] * AIMS[1 : order + 1, None])
    dilation, allowed = _first_guess(grid, states, bounds, floors), np.ones((cells, 3))
    if is_entered:  # a time dilation of one continues the state, of which only the control is free
        dilation[: 4 * order] **= np.clip((np.arange(4 * order) - order + 2) / (3 * order), 0, 1)[
            : len(dilation)
        ]
        dilation = np.maximum(dilation, floors * _ABOVE_FLOOR)
        sites[0, 0, 1] = order
    search = TimingSearch(sites.reshape(-1, 3), basis.copy(), states, scales, floors, kept)
    best, small = None, _WITHIN_ROUNDING if is_entered else _SMALL_EXCESS
    for attempt in range(_MOST_SEARCHES):
        first = _SECOND_BARRIER if attempt else _BARRIERS[0]
        search.solve(dilation, allowed, first, _BARRIERS[1], _MOST_STEPS)
        if not np.isfinite(dilation).all():
            break
        timed_curve = fine.timed_curve(dilation, limits)
        excess = needed_dilation(table := table_of(timed_curve.rows), limits)
        if robot:
            demand = _demand_along(table, robot)
            excess = max(excess, KEPT * float(demand.dilation.max()))
        is_usable = excess <= small or not is_entered
        if is_usable and (best is None or timed_curve.duration * max(excess, 1.0) < best.duration):
            best = evenly_slowed(timed_curve, excess)
        if excess <= small:
            break
        arcs = np.array(timed_curve.rows)[:, :-1, 2:].transpose(1, 2, 0)
        use = _use(arcs, limits.finite_bounds) / AIMS[1 : order + 1] ** 0.5
        use = use.reshape(len(fine.intervals), -1).max(axis=1)
        if robot:
            shares = np.maximum(demand.dynamic.max(axis=1), demand.speed) / AIMS[1]
            cell_ends = timed_curve.rows[0][order:-1:order, 0]
            np.maximum.at(use, np.searchsorted(cell_ends, demand.times), shares)
        use = np.maximum.reduceat(use, np.searchsorted(fine.edges, grid.edges[:-1]))
        allowed /= np.maximum(use, 1.0)[:, None] ** (1 + attempt)  # what persists needs more
        if is_entered:  # it cannot be slowed evenly, and a peak may lie inside an arc
            allowed[order:] /= _SMALL_EXCESS
        allowed[1:, 0] = np.minimum(allowed[1:, 0], allowed[:-1, 2])
    return best


def fastest_timing(
    curve: ArcTable,
    knots: Array,
    floors: Array,
    constraints: Constraints,
    cuts: Array | None = None,
) -> TimedCurve:
    """Run a curve within the limits on its derivatives, and within those of a robot.

    `floors` is the least time dilation in each of some equal intervals of the curve's parameter,
    and `knots` are the parameters at which its highest derivative jumps. See `_Grid` for `cuts`.
    """
    limits = constraints.limits
    factor = max(needed_dilation(curve, limits, constraints.robot), float(floors.max()))
    is_on_time = factor <= floors.min() * _WITHIN_ROUNDING
    if not is_on_time and limits.order > 1 and len(knots) * curve.axes <= _MOST_SITE_VALUES:
        timed_curve = _searched(curve, knots, cuts, constraints, floors, False)
        if (
            timed_curve
            and timed_curve.duration < factor * curve.duration
            and _keeps_range(timed_curve, limits)
        ):
            return timed_curve
    return _stretched(evenly_timed(curve, knots), factor)


def entered_timing(
    curve: ArcTable,
    knots: Array,
    floors: Array,
    constraints: Constraints,
    cuts: Array | None = None,
) -> TimedCurve | None:
    """Like `fastest_timing`, for a curve that begins in the arm's state. There may be no such
    timing.
    """
    limits = constraints.limits
    if needed_dilation(curve, limits, constraints.robot) <= _WITHIN_ROUNDING and floors.min() == 1:
        timed_curve: TimedCurve | None = fastest_timing(curve, knots, floors, constraints, cuts)
    else:
        timed_curve = _searched(curve, knots, cuts, constraints, floors, True)
    if timed_curve is None:
        return None
    return (
        None
        if table_of(timed_curve.rows).excesses(limits.widened_to(curve.at(0.0)[:1]))
        else timed_curve
    )


def _keeps_range(timed_curve: TimedCurve, limits: Limits) -> bool:
    """Check position limits and one-way axes, since the arcs deviate slightly from the curve."""
    bounds = np.array([limits.lower, limits.upper])
    if np.isinf(bounds[:, 0]).all() and not limits.one_way.any():
        return True
    least, most = timed_curve.curve.extrema()
    bounds[:, 0] = np.minimum(bounds[0, 0], least[0]), np.maximum(bounds[1, 0], most[0])
    return not table_of(timed_curve.rows).excesses(bounds)
