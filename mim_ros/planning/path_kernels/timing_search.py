"""Find the fastest timing along a curve that keeps the limits on every derivative.

The unknown is the *time dilation*, time per unit of the curve's parameter, as a uniform B-spline.
The duration is its sum. Each limit at each site is one inequality, and a primal-dual interior-point
method takes Newton steps on them. An inequality involves a few neighbouring controls only, so a
step solves banded equations, in time proportional to the length of the curve.

If each place is reached later by d(t), the m-th derivative of the motion q at that place changes by

    - sum over k from 1 to m of binomial(m, k) q^(m-k+1) d^(k).

Any other limit on the state, such as a torque, is one more inequality with such a gradient.
"""

import numpy as np
from cython import bint, cast, declare, double, nogil, pointer, sizeof
from cython import int as integer
from cython.cimports.libc.math import fabs
from cython.cimports.mim_ros.core.arcs.table import array_data, doubles_of
from cython.cimports.mim_ros.core.numerics.banded import factor_banded, solve_banded
from cython.cimports.mim_ros.planning.path_kernels.chain_rule import ChainRule, inverse_chain_rule
from cython.cimports.mim_ros.planning.path_kernels.timing_search import Inequality, Site
from numpy.typing import NDArray

Array = NDArray[np.float64]

_FLOOR_BARRIER = 0.03  # of the barrier: a schedule is kept more closely than a limit is used
_MOST_CHANGE = 0.5  # of a control, in one step; the gradients hold no further
_CURVATURE = (
    2.0  # each use falls with a power of the time dilation, and this stands for its curvature
)
_STIFFNESS = 3.0  # against changes of the time dilation; it costs under 0.05% of the duration
_END_STIFFNESS = 50.0  # the same at the two ends
_IDLE_USE = 0.3  # of a limit: a row that uses less is left out of the equations, for speed
_FIRST_SLACK = 0.3  # the least, so that a first guess past a limit does not block the first step
_KEPT_SLACK = 0.5  # of what the gradient foresaw, if the row turns out to be nearer its limit
_TO_BOUNDARY = 0.9  # of its slack, which one step may use up
_OVERSTEP = 0.03  # of a limit, which one step may go past, so that one row does not hold up all
_LEAST_LEFT = 0.1  # of a slack or a price, after a step
_LEAST_PRICE_STEP = 0.5  # of the full step
_BARRIER_FALL = 0.75  # of the barrier, after a full step
_HIGHEST_PRICE = 1e4  # intervals; a limit that cannot be kept would otherwise drive it to infinity
_SETTLED = 1e-3  # of a limit: the most that a row may be past it at the end


class TimingSearch:
    """An interior-point search for the time dilation along one curve.

    `sites` has a row of (interval, lowest derivative, highest derivative) each. `basis` is (site,
    derivative, control) for the time dilation, and `curve` (site, derivative, axis). `scales` is
    the inverse of (lower, upper) limits. No control of the time dilation may go under its floor,
    and the first `kept` stay as they are.
    """

    _order: int
    _axes: int
    _count: int
    _site_count: int
    _row_count: int
    _kept: int
    _binomial: Array

    def __init__(
        self, sites: Array, basis: Array, curve: Array, scales: Array, floors: Array, kept: int
    ) -> None:
        self._order, self._axes = curve.shape[1] - 1, curve.shape[2]
        self._count, self._site_count = len(floors), len(sites)
        self._kept = kept
        self._row_count = int((sites[:, 2] - sites[:, 1] + 1).sum()) * self._axes
        site_bytes = np.zeros(self._site_count * sizeof(Site), np.uint8)
        row_bytes = np.zeros(self._row_count * sizeof(Inequality), np.uint8)
        motion, work = np.empty_like(curve), np.empty((self._order + 2) * self._count)
        self._arrays = basis, curve, scales, floors, site_bytes, row_bytes, motion, work
        self._sites = cast(pointer(Site), array_data(site_bytes))
        self._rows = cast(pointer(Inequality), array_data(row_bytes))
        self._basis, self._curve = doubles_of(basis), doubles_of(curve)
        self._scales, self._floors = doubles_of(scales), doubles_of(floors)
        self._motion, self._step = doubles_of(motion), doubles_of(work)
        self._floor_prices, self._bands = self._step + self._count, self._step + 2 * self._count
        for m in range(6):
            self._binomial[m][0] = 1.0
            for k in range(1, m + 1):
                self._binomial[m][k] = self._binomial[m][k - 1] * (m - k + 1) / k
        given, size = doubles_of(sites), (self._order + 1) * self._axes
        for i in range(self._site_count):
            site, most = self._sites + i, 0.0
            site.interval = cast(integer, given[3 * i])
            site.lowest = cast(integer, given[3 * i + 1])
            site.highest = cast(integer, given[3 * i + 2])
            for entry in range(self._axes, 2 * self._axes):
                slope = self._curve[i * size + entry]
                use = max(slope * self._scales[entry], slope * self._scales[size + entry])
                if use > most:
                    site.fastest, most = entry - self._axes, use

    def _move(self, index: int) -> None:
        """Work out the motion at a site, and how each control delays it."""
        site, order, axes = self._sites + index, self._order, self._axes
        basis, controls = self._basis + index * order * order, self._dilation + site.interval
        clock, rule = declare(double[6]), declare(ChainRule)
        for k in range(1, 6):
            clock[k] = 0.0
        for k in range(order):
            for c in range(order):
                clock[k + 1] += basis[k * order + c] * controls[c]
        inverse_chain_rule(clock, rule)
        site.dilation = clock[1]
        curve = self._curve + index * (order + 1) * axes
        motion = self._motion + index * (order + 1) * axes
        for m in range(1, site.highest + 1):
            for axis in range(axes):
                total = 0.0
                for k in range(1, m + 1):
                    total += rule.weight[m][k] * curve[k * axes + axis]
                motion[m * axes + axis] = total
            for c in range(order):
                total = 0.0
                for k in range(1, m + 1):
                    total += rule.weight[m][k] * basis[(k - 1) * order + c]
                site.effect[m][c] = total

    def _add_site(self, site: Site, curvature: Array, force: Array) -> None:
        """Turn a site's terms from derivatives of the delay into controls, and add them."""
        order, product = self._order, declare(double[6])
        for c in range(order):
            for k in range(1, site.highest + 1):
                self._step[site.interval + c] -= force[k] * site.effect[k][c]
                total = 0.0
                for j in range(1, site.highest + 1):
                    total += curvature[6 * max(k, j) + min(k, j)] * site.effect[j][c]
                product[k] = total
            for other in range(c, order):
                total = 0.0
                for k in range(1, site.highest + 1):
                    total += product[k] * site.effect[k][other]
                self._bands[(site.interval + c) * order + other - c] += total

    def _add_evenness(self) -> None:
        """Add a cost on changes of the time dilation. Where the curve nearly rests, the limits at a
        few sites do not keep it from swinging widely between them.
        """
        order, dilation = self._order, self._dilation
        for c in range(self._count - 1):
            is_at_an_end = cast(bint, min(c, self._count - 2 - c) < order - 2)
            stiffness = (_END_STIFFNESS if is_at_an_end else _STIFFNESS) / min(
                dilation[c], dilation[c + 1]
            )
            pull = stiffness * (dilation[c + 1] - dilation[c])
            self._step[c] += pull
            self._step[c + 1] -= pull
            self._bands[c * order] += stiffness
            self._bands[c * order + 1] -= stiffness
            self._bands[(c + 1) * order] += stiffness

    def _linearize(self, barrier: float, first: bool) -> float:
        """Set up the equations of a Newton step. Return the largest use of a limit."""
        order, axes, row, worst = self._order, self._axes, self._rows, 0.0
        size, gradient = (order + 1) * axes, declare(double[6])
        curvature, force = declare(double[36]), declare(double[6])
        for c in range(self._count):
            dilation = self._dilation[c]
            above, weight = dilation - self._floors[c], _FLOOR_BARRIER * barrier * dilation
            if first:
                self._floor_prices[c] = weight / above
            for d in range(order):
                self._bands[c * order + d] = 0.0
            self._bands[c * order] = _CURVATURE / dilation + self._floor_prices[c] / above
            self._step[c] = weight / above - 1.0
        self._add_evenness()
        for i in range(self._site_count):
            self._move(i)
            site, motion = self._sites + i, self._motion + i * size
            weight, widening = barrier * site.dilation, 1 / site.allowed
            for k in range(1, site.highest + 1):
                force[k] = 0.0
                for j in range(1, k + 1):
                    curvature[6 * k + j] = 0.0
            for m in range(site.lowest, site.highest + 1):
                for entry in range(axes if m > 1 else 1):
                    axis = entry if m > 1 else site.fastest
                    value = motion[m * axes + axis]
                    row.scale = (
                        self._scales[(size if value > 0 else 0) + m * axes + axis] * widening
                    )
                    row.use = value * row.scale
                    worst = max(worst, row.use)
                    row.slack = max(1 - row.use, _FIRST_SLACK if first else _KEPT_SLACK * row.slack)
                    inverse = 1 / row.slack
                    if first:
                        row.price = weight * inverse
                    if row.use > _IDLE_USE:
                        # The last term lets the barrier's push vanish where the sides meet.
                        push = (weight + row.price * (row.use + row.slack - 1)) * inverse - weight
                        stiffness = row.price * inverse
                        for k in range(1, m + 1):
                            gradient[k] = (
                                -self._binomial[m][k]
                                * motion[(m - k + 1) * axes + axis]
                                * row.scale
                            )
                            force[k] += push * gradient[k]
                            for j in range(1, k + 1):
                                curvature[6 * k + j] += stiffness * gradient[k] * gradient[j]
                    row += 1
            self._add_site(site, curvature, force)
        for c in range(self._kept):
            self._bands[c * order] = 1e60
        return worst

    def _longest_step(self) -> float:
        """Note what the full step changes. Return the share of it that stays inside."""
        order, axes, row, most = self._order, self._axes, self._rows, 1.0
        delay, factor = declare(double[6]), declare(double[6])
        for c in range(self._count):
            most = max(most, fabs(self._step[c]) / (_MOST_CHANGE * self._dilation[c]))
        for i in range(self._site_count):
            site, motion = self._sites + i, self._motion + i * (order + 1) * axes
            for k in range(1, site.highest + 1):
                delay[k] = 0.0
                for c in range(order):
                    delay[k] += site.effect[k][c] * self._step[site.interval + c]
            for m in range(site.lowest, site.highest + 1):
                for k in range(1, m + 1):
                    factor[m - k + 1] = -self._binomial[m][k] * delay[k]
                for entry in range(axes if m > 1 else 1):
                    axis, total = entry if m > 1 else site.fastest, 0.0
                    for k in range(1, m + 1):
                        total += factor[k] * motion[k * axes + axis]
                    row.change = total * row.scale
                    room = _TO_BOUNDARY * row.slack + _OVERSTEP
                    taken = row.change + row.use + row.slack - 1
                    if taken > most * room:
                        most = taken / room
                    if -row.change > most * (1 + row.use):
                        most = -row.change / (1 + row.use)
                    row += 1
        for c in range(self._count):
            room = (
                _TO_BOUNDARY * (self._dilation[c] - self._floors[c]) + _OVERSTEP * self._dilation[c]
            )
            most = max(most, -self._step[c] / room)
        return 1 / most

    def _advance(self, barrier: float, length: float) -> None:
        row = self._rows
        for i in range(self._site_count):
            site = self._sites + i
            weight = barrier * site.dilation
            rows = (site.highest - site.lowest + 1) * self._axes
            for _ in range(rows - (self._axes - 1 if site.lowest == 1 else 0)):
                taken = row.change + row.use + row.slack - 1
                price = (weight + row.price * taken) / row.slack
                row.price = max(
                    row.price + max(length, _LEAST_PRICE_STEP) * (price - row.price),
                    _LEAST_LEFT * row.price,
                )
                row.price = min(row.price, _HIGHEST_PRICE * site.dilation)
                row.slack = max(row.slack - length * taken, _LEAST_LEFT * row.slack, 1e-9)
                row += 1
        for c in range(self._count):
            above, price = self._dilation[c] - self._floors[c], self._floor_prices[c]
            weight = _FLOOR_BARRIER * barrier * self._dilation[c]
            wanted = (weight - price * self._step[c]) / above
            self._floor_prices[c] = max(
                price + max(length, _LEAST_PRICE_STEP) * (wanted - price), _LEAST_LEFT * price
            )
            self._dilation[c] = self._floors[c] + max(
                above + length * self._step[c], _LEAST_LEFT * above
            )

    def solve(self, dilation: Array, allowed: Array, first: float, last: float, steps: int) -> int:
        """Improve the controls in place, as the barrier falls from `first` to `last`. `allowed` is
        the share of the limits to use at each site. Return the number of steps taken.
        """
        self._dilation, share = doubles_of(dilation), doubles_of(allowed)
        barrier, final = declare(double, first), declare(double, last)
        most, taken, settled = declare(integer, steps), declare(integer, 0), declare(integer, 0)
        for i in range(self._site_count):
            self._sites[i].allowed = share[i]
        with nogil:
            while taken < most:
                worst = self._linearize(barrier, taken == 0)
                if settled and worst < 1 + _SETTLED:
                    break
                factor_banded(self._bands, self._count, self._order)
                solve_banded(self._bands, self._count, self._order, self._step, 1)
                length = self._longest_step()
                self._advance(barrier, length)
                settled += barrier == final and length > 0.5
                barrier = max(barrier * (1 - _BARRIER_FALL * length), final)
                taken += 1
        return taken
