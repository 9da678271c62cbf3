"""Run a timing s(t) along a path, and find how its constraints depend on its unknowns.

The timing is made of *arcs*, in each of which its highest derivative, the control, is constant. The
unknowns are those controls, and the logarithm of a stretching of all arcs. That also scales the
controls so that they change the speed by as much as before, which keeps the end nearly linear in
it.

Each limit is imposed on both sides of each switch and of each knot of the path, halfway between two
that are far apart, and at any peak in between.
"""

import numpy as np
from cython import address, bint, cast, declare, double
from cython import int as integer
from cython.cimports.libc.math import fabs
from cython.cimports.mim_ros.core.arcs.table import doubles_of
from cython.cimports.mim_ros.core.optimize.active_set import MAX_UNKNOWNS, Vector
from cython.cimports.mim_ros.planning.path_kernels.arc_length import ArcLength
from cython.cimports.mim_ros.planning.path_kernels.chain_rule import (
    ChainRule,
    apply_chain_rule,
    chain_rule,
)
from cython.cimports.mim_ros.planning.path_kernels.timing_sweep import (
    MAX_INSTANTS,
    Instant,
    Stretch,
    TimingArcs,
)
from cython.cimports.mim_ros.planning.path_kernels.transition_rows import TransitionRows
from numpy.typing import NDArray

Array = NDArray[np.float64]

_NEAR_PEAK = 0.98  # of a limit: a lower peak between two instants needs no instant of its own
_LONG_STRETCH = 0.06  # of the duration
_MOST_BISECTIONS = 60  # Newton's method needs about four steps


def coast_timing(state: Array, order: int, time: float, out: Array) -> None:
    for k in range(6):
        out[k] = state[k] if k <= order else 0.0
    term = 1.0
    for power in range(1, order + 1 if time else 0):
        term *= time / power
        for k in range(order + 1 - power):
            out[k] += term * state[k + power]


def time_to_reach(state: Array, order: int, s: float, latest: float) -> float:
    """Return when a timing passes a place, by Newton's method inside a bracket."""
    there, earliest, time, rounding = declare(double[6]), 0.0, 0.5 * latest, 1e-14 * latest
    for _ in range(_MOST_BISECTIONS):
        coast_timing(state, order, time, there)
        if there[0] < s:
            earliest = time
        else:
            latest = time
        step = (s - there[0]) / there[1]
        if fabs(step) <= rounding:
            break
        time = time + step if earliest < time + step < latest else 0.5 * (earliest + latest)
    return time


class TimingSweep(TransitionRows):
    """An instant's *effects* are how one of its `_units` of each unknown changes s and its
    derivatives there. They have a row of six for the stretching, and then one for each control up
    to that of the instant's own arc.
    """

    _timing: TimingArcs
    _units: Vector  # of the stretching, and then of the controls
    _stretch_count: int
    _instant_count: int
    _to_the_end: bool  # whether the timing is to rest at the path's end

    def __init__(self, path: ArcLength, scales: Array) -> None:
        TransitionRows.__init__(self, path, scales)
        size = (self._order + 1) * self._axes
        self._work = np.empty(size + MAX_INSTANTS * 6 * MAX_UNKNOWNS)
        self._previous = doubles_of(self._work)

    def _run(self) -> None:
        """Cut the arcs at the knots. The timing's end is then the state in hand."""
        timing, order, there = address(self._timing), self._order, declare(double[6])
        arc, piece, time = declare(integer, 0), declare(integer, 0), 0.0
        self._stretch_count = 0
        coast_timing(timing.start, order, 0.0, self._state)
        while arc < timing.count:
            stretch = address(self._stretches[self._stretch_count])
            self._stretch_count, self._state[order] = self._stretch_count + 1, timing.controls[arc]
            stretch.arc, stretch.piece = arc, piece
            stretch.begin, stretch.duration = time, timing.begins[arc + 1] - time
            coast_timing(self._state, order, 0.0, stretch.state)
            coast_timing(self._state, order, stretch.duration, there)
            knot = self._path._pieces[piece].last.s
            if there[0] > knot and self._path._has_piece(piece + 1):
                stretch.duration = time_to_reach(stretch.state, order, knot, stretch.duration)
                piece, time = piece + 1, time + stretch.duration
            else:
                arc, time = arc + 1, timing.begins[arc + 1]
            coast_timing(stretch.state, order, stretch.duration, self._state)

    def _write_effects(self, arc: int, time: float, is_at_knot: bool, effects: Array) -> None:
        order, timing, coasting = self._order, address(self._timing), declare(double[6])
        coast_timing(timing.start, order, time, coasting)
        for k in range(order + 1):
            by_the_start = time * coasting[k + 1] if k < order else 0.0
            effects[k] = self._units[0] * (by_the_start + (1 - k) * (self._state[k] - coasting[k]))
        for i in range(arc + 1):
            row, since = effects + 6 * (i + 1), time - timing.begins[i]
            until = max(time - timing.begins[i + 1], 0.0)
            switched_on, switched_off = self._units[i + 1], self._units[i + 1]
            row[order] = switched_on if i == arc else 0.0
            for power in range(1, order + 1):
                switched_on *= since / power
                switched_off *= until / power
                row[order - power] = switched_on - switched_off
        # A knot stays at its place, so a change of the timing moves the time of its instant. At a
        # low speed, that is too far from linear, and no limit is near anyway.
        if is_at_knot and self._state[1] > self._sizes[1]:
            for i in range(arc + 2):
                delay = effects[6 * i] / self._state[1]
                for k in range(order):
                    effects[6 * i + k] -= delay * self._state[k + 1]

    def _begin_instant(self, stretch: Stretch, time: float, is_at_knot: bool) -> Instant:
        if self._instant_count == MAX_INSTANTS:  # the check of the result then has to do
            self._instant_count -= 1
            self._effects = self._instants[self._instant_count].effects
        instant = address(self._instants[self._instant_count])
        instant.arc, instant.first, instant.effects = (
            stretch.arc,
            self._condition_count,
            self._effects,
        )
        self._instant_count, self._effects = (
            self._instant_count + 1,
            self._effects + 6 * (stretch.arc + 2),
        )
        self._write_effects(stretch.arc, time, is_at_knot, instant.effects)
        return instant

    def _add_instant(
        self, stretch: Stretch, share: float, is_at_knot: bool, lowest: int, highest: int
    ) -> None:
        """Limit the derivatives from `lowest` to `highest`, at a share of a stretch."""
        piece, time = address(self._path._pieces[stretch.piece]), share * stretch.duration
        coast_timing(stretch.state, self._order, time, self._state)
        if share > 0 or is_at_knot or stretch.begin == 0:  # at a switch, the path is as it was
            self._look_at(piece, False)
        instant = self._begin_instant(stretch, stretch.begin + time, is_at_knot)
        self._add_limits(lowest, highest)
        if lowest <= 2 <= highest or (stretch.begin + time == 0 and highest):
            self._add_torques(stretch.piece, stretch.begin + time)
        if lowest == 1:
            self._add_speed(piece)
        instant.end = self._condition_count

    def _add_with_peaks(
        self, stretch: Stretch, since: float, share: float, is_at_knot: bool
    ) -> None:
        """Add an instant, and one at each derivative's highest peak since the one before."""
        order, axes, span = self._order, self._axes, (share - since) * stretch.duration
        size, before, motion = (order + 1) * axes, self._previous, self._motion
        peaks, highest, has_peaks = declare(double[6]), declare(double), declare(bint, False)
        for entry in range(size):
            before[entry] = motion[entry]
        self._add_instant(stretch, share, is_at_knot, 1, order)
        for m in range(1, order):
            peaks[m], highest = -1.0, _NEAR_PEAK
            for entry in range(m * axes, (m + 1) * axes):
                rise, fall = before[entry + axes], motion[entry + axes]
                if rise * fall < 0:
                    rising = rise / (rise - fall)
                    peak = before[entry] + motion[entry]
                    peak += 0.5 * span * (rise * rising - fall * (1 - rising))
                    use = 0.5 * peak * self._scales[entry + (size if rise > 0 else 0)]
                    if use > highest:
                        peaks[m], highest, has_peaks = since + rising * (share - since), use, True
        if has_peaks:
            for m in range(1, order):
                if peaks[m] > 0:
                    self._add_instant(stretch, peaks[m], False, m, m)
            self._add_instant(stretch, share, False, order + 1, 0)  # for the next to go on from

    def _linearize(self, with_limits: bool) -> None:
        """Work out the rows of the timing as it was last run. Those of its end come last."""
        order, duration = self._order, self._timing.begins[self._timing.count]
        self._instant_count, self._condition_count, self._violation = 0, 0, 0.0
        self._effects = self._previous + (order + 1) * self._axes
        last, was_at_knot = address(self._stretches[self._stretch_count - 1]), declare(bint, False)
        for index in range(self._stretch_count if with_limits else 0):
            stretch = address(self._stretches[index])
            is_at_knot = cast(bint, stretch != last and (stretch + 1).piece != stretch.piece)
            self._add_instant(stretch, 0.0, was_at_knot, order, order)
            since = 0.5 if stretch.duration > _LONG_STRETCH * duration else 0.0
            if since:
                self._add_with_peaks(stretch, 0.0, since, False)
            self._add_with_peaks(stretch, since, 1.0, is_at_knot)
            was_at_knot = is_at_knot
        self._add_instant(last, 1.0, False, order + 1, 0)
        self._add_end(self._timing.rate, self._to_the_end)
        self._instants[self._instant_count - 1].end = self._condition_count

    def sampled(self, shares: Array, shortest: float) -> tuple[Array, Array, Array, float]:
        """Return the times, the joints' states and the curve's parameters at some shares of each
        stretch and at the end, and the timing's last rate. A stretch that is not over
        `shortest` seconds long is left out.
        """
        self._run()
        count, rule = declare(integer, 0), declare(ChainRule)
        for index in range(self._stretch_count):
            self._stretches[count] = self._stretches[index]
            count += self._stretches[index].duration > shortest
        each, size = declare(integer, len(shares)), (self._order + 1) * self._axes
        states = np.empty((count * each + 1, self._order + 1, self._axes))
        times, parameters = np.empty(len(states)), np.empty(len(states))
        state, parameter = doubles_of(states), doubles_of(parameters)
        share, time = doubles_of(shares), doubles_of(times)
        for i in range(count * each + 1):
            stretch = address(self._stretches[max(min(i // each, count - 1), 0)])
            since = stretch.duration * (share[i % each] if i < count * each else 1.0)
            time[i] = stretch.begin + since if i else 0.0
            coast_timing(stretch.state, self._order, since, self._state)
            parameter[i] = self._look_at(address(self._path._pieces[stretch.piece]), i % each == 0)
            for entry in range(size):
                state[i * size + entry] = self._shape[entry]
            chain_rule(self._state, rule)
            apply_chain_rule(rule, state + i * size, self._order, self._axes)
        return times, states, parameters, self._timing.rate
