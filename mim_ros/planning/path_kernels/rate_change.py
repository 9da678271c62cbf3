"""Change the rate at which a valid motion is played, as quickly as the limits allow.

A motion that keeps the limits also keeps them at any constant rate from 0 to 1. A *ramp* is the
polynomial that takes the rate from its present value and derivatives to such a constant level. It
is *safe* if it keeps the limits on its way. At every step the search replaces the ramp in hand by
a safe one that gets toward the target sooner, if there is one. So it always holds a complete and
valid plan, and cannot run into a dead end. The ramps that it followed make up the *warp*.
"""

import numpy as np
from cython import address, bint, cast, declare, double, nogil, pointer
from cython import int as integer
from cython.cimports.libc.math import INFINITY, fabs, sqrt
from cython.cimports.mim_ros.core.arcs.table import ArcTable
from cython.cimports.mim_ros.planning.path_kernels.banded import doubles_of
from cython.cimports.mim_ros.planning.path_kernels.chain_rule import ChainRule, chain_rule
from cython.cimports.mim_ros.planning.path_kernels.rate_change import Ramp
from numpy.typing import NDArray

Array = NDArray[np.float64]

RAMP_COLUMNS = 12
_MOST_RAMPS = 600  # after that many steps, the level in hand stays
_RAMP_LENGTHS = 8  # that are tried: from one step, each longer by the factor below
_HURRIED_LENGTHS = 6  # from a rate over one, where a long ramp would be too fast for too long
_LENGTHENING = 1.6
_CHECKS_PER_RAMP = 6  # besides those at the motion's knots
_LEAST_GAIN = 0.004  # of the way to the target: a ramp that gains less is not worth a change
_HORIZON = 2.0  # steps over which ramps are compared
_BISECTIONS = 4
_RATE_ROUNDING = 1e-12
_BESIDE_KNOT = 1e-9  # of a step: the highest derivative jumps at a knot, so both sides are checked


def ramp_derivatives(ramp: Ramp, time: float, order: int, out: Array) -> None:
    """Write the parameter and its derivatives, at a time from the ramp's beginning."""
    degree, terms, factorial = 2 * order - 2, declare(double[9]), 1.0
    for i in range(degree + 1):
        terms[i] = ramp.terms[i]
    for k in range(6):
        out[k] = 0.0
    for k in range(order + 1):
        for i in range(degree - 1, k - 1, -1):
            terms[i] += time * terms[i + 1]
        out[k] = terms[k] * factorial
        factorial *= k + 1


def make_ramp(pace: Array, order: int, level: float, duration: float, ramp: Ramp) -> None:
    """With x the share of the duration, the rate is level + (1 - x)^(order - 1) p(x)."""
    count, terms, power = order - 1, declare(double[8]), 1.0
    for i in range(count):
        terms[i], terms[count + i] = pace[i + 1] * power, 0.0
        power *= duration / (i + 1)
    terms[0] -= level
    for _ in range(count):  # dividing the Taylor series by (1 - x) gives p
        for i in range(1, count):
            terms[i] += terms[i - 1]
    for _ in range(count):
        for i in range(2 * count - 1, 0, -1):
            terms[i] -= terms[i - 1]
    terms[0] = pace[1]
    ramp.duration, ramp.level, ramp.terms[0], power = duration, level, pace[0], 1.0
    for i in range(2 * count):
        ramp.terms[i + 1] = terms[i] * power / (i + 1)
        power /= duration


def warp_at(ramps: Array, order: int, times: Array) -> Array:
    """Return a row of the parameter and five derivatives for each time. The times must rise."""
    count, last = declare(integer, len(times)), declare(integer, len(ramps) - 1)
    result, ramp = np.empty((count, 6)), cast(pointer(Ramp), doubles_of(ramps))
    out, time, index = doubles_of(result), doubles_of(times), 0
    for i in range(count):
        while index < last and ramp[index + 1].begin <= time[i]:
            index += 1
        ramp_derivatives(ramp + index, time[i] - ramp[index].begin, order, out + 6 * i)
    return result


def _ramp_time(ramp: Ramp, order: int, parameter: float, latest: float) -> float:
    """Return when a ramp reaches a parameter, by Newton's method inside a bracket."""
    pace, earliest, time = declare(double[6]), 0.0, 0.5 * latest
    for _ in range(60):
        ramp_derivatives(ramp, time, order, pace)
        if fabs(pace[0] - parameter) <= 2e-16 * parameter:
            break
        if pace[0] < parameter:
            earliest = time
        else:
            latest = time
        time += (parameter - pace[0]) / pace[1]
        if not earliest < time < latest:
            time = 0.5 * (earliest + latest)
    return time


def warp_times(ramps: Array, order: int, parameters: Array) -> Array:
    """Return when each parameter is reached. They must rise, and lie before the last ramp."""
    count, last = declare(integer, len(parameters)), declare(integer, len(ramps) - 2)
    result, ramp = np.empty(count), cast(pointer(Ramp), doubles_of(ramps))
    out, parameter, index = doubles_of(result), doubles_of(parameters), 0
    for i in range(count):
        while index < last and ramp[index + 1].terms[0] <= parameter[i]:
            index += 1
        length = ramp[index + 1].begin - ramp[index].begin
        out[i] = ramp[index].begin + _ramp_time(ramp + index, order, parameter[i], length)
    return result


class RateChange:
    """`knots` are the times at which the motion's highest derivative jumps, and `bounds` are
    (lower, upper). A new ramp may be chosen every `step` seconds.
    """

    _order: int
    _knot_count: int
    _next_knot: int
    _load_count: int
    _torques: int
    _arrays: tuple[Array, ...]
    _step: float
    _target: float
    _side: float
    _pace: Array

    def __init__(self, motion: ArcTable, knots: Array, bounds: Array, step: float) -> None:
        self._motion, self._step, state = motion, step, np.zeros((3, *bounds[0].shape))
        self._order, self._arrays = self._motion.order, (knots, bounds, state)
        self._knots, self._knot_count = doubles_of(knots), len(knots)
        self._lower, self._state = doubles_of(bounds), doubles_of(state)
        self._upper = self._lower + (self._order + 1) * self._motion.axes

    def add_loads(self, loads: Array, aim: float) -> None:
        """Also keep the share `aim` of a robot's limits, as far as a `load_table` reaches."""
        self._arrays = (*self._arrays, loads)
        self._loads, self._load_count, self._load_aim = doubles_of(loads), len(loads), aim
        self._torques = (loads.shape[1] - 2) // 3

    def _keeps_loads_at(self, parameter: float, pace: Array) -> bool:
        torques, width = self._torques, 3 * self._torques + 2
        low, high = declare(integer, 0), self._load_count - 1
        if high < 1 or parameter > self._loads[high * width]:
            return True
        while high - low > 1:
            middle = (low + high) // 2
            if self._loads[middle * width] <= parameter:
                low = middle
            else:
                high = middle
        row, rate, terms = self._loads + low * width, pace[1], declare(double[3])
        share = (parameter - row[0]) / (row[width] - row[0])
        if rate > 1 and rate * (row[1] + share * (row[width + 1] - row[1])) > self._load_aim:
            return False
        steady = min(rate, 1.0) ** 2 * (1 + _RATE_ROUNDING)
        for joint in range(torques):
            for k in range(3):
                column = 2 + k * torques + joint
                terms[k] = row[column] + share * (row[width + column] - row[column])
            value, own = terms[1] * pace[2] + terms[2] * rate * rate, terms[2] * steady
            least, most = self._load_aim * (-1 - terms[0]), self._load_aim * (1 - terms[0])
            if not min(least, own) <= value <= max(most, own):
                return False
        return True

    def _keeps_limits_at(self, parameter: float, pace: Array, since: float) -> bool:
        """Check one instant, and any peak in the `since` seconds from the one checked before."""
        rule, order, axes = declare(ChainRule), self._order, self._motion.axes
        size, steady = (order + 1) * axes, declare(double[6])
        state, values, before = self._state, self._state + size, self._state + 2 * size
        self._motion._evaluate(parameter, state)
        chain_rule(pace, rule)
        steady[0] = 1 + _RATE_ROUNDING
        for m in range(1, order + 1):
            steady[m] = steady[m - 1] * min(pace[1], 1.0)
        for m in range(order, 0, -1):
            for entry in range(m * axes, (m + 1) * axes):
                value = 0.0
                for k in range(1, m + 1):
                    value += rule.weight[m][k] * state[entry - (m - k) * axes]
                values[entry] = value
                # The bounds leave a margin. Where the motion itself uses that, a ramp may too.
                own = steady[m] * state[entry]
                low, high = min(self._lower[entry], own), max(self._upper[entry], own)
                if not low <= value <= high:
                    return False
                if m < order and since > 0 and before[entry + axes] * values[entry + axes] < 0:
                    rise, fall = before[entry + axes], values[entry + axes]
                    rising = since * rise / (rise - fall)
                    peak = 0.5 * (
                        before[entry] + value + 0.5 * (rise * rising - fall * (since - rising))
                    )
                    if not min(low, before[entry]) <= peak <= max(high, before[entry]):
                        return False
        for entry in range(axes, size):
            before[entry] = values[entry]
        return self._keeps_loads_at(parameter, pace)

    def _is_safe(self, ramp: Ramp) -> bool:
        pace, time, knot = declare(double[6]), 0.0, self._next_knot
        stride = min(ramp.duration / _CHECKS_PER_RAMP, self._step)
        beside, is_knot = _BESIDE_KNOT * self._step, declare(bint)
        ramp_derivatives(ramp, 0.0, self._order, pace)
        if not self._keeps_limits_at(pace[0] + beside, pace, 0.0):
            return False
        while ramp.duration - time > beside:
            since = min(stride, ramp.duration - time)
            ahead = self._knots[knot] - pace[0] if knot < self._knot_count else INFINITY
            is_knot = ahead < since * (pace[1] + 0.5 * since * pace[2])
            if is_knot:
                root = sqrt(max(pace[1] * pace[1] + 2 * pace[2] * ahead, 0.0))
                since = max(2 * ahead / (pace[1] + root + 1e-300), 0.0)
            time += since
            ramp_derivatives(ramp, time, self._order, pace)
            if is_knot:
                if not self._keeps_limits_at(self._knots[knot] - beside, pace, since):
                    return False
                pace[0], since = self._knots[knot] + beside, 0.0
                knot += 1
            if not self._keeps_limits_at(pace[0], pace, since):
                return False
        return True

    def _furthest_rate(self, duration: float, side: float) -> float:
        """Return the lowest, or with a side of -1 the highest, of the Bezier controls that the
        present rate and its derivatives give a ramp. Its other controls are its level, and it
        stays within the range of them all.
        """
        count, controls, unit = self._order - 1, declare(double[4]), 1.0
        for k in range(count):
            controls[k] = self._pace[k + 1] * unit
            unit *= duration / (2 * count - 1 - k)
        furthest = side * controls[0]
        for i in range(1, count):
            for k in range(count - i):
                controls[k] += controls[k + 1]
            furthest = min(furthest, side * controls[0])
        return side * furthest

    def _try(self, level: float, duration: float, best: Ramp) -> bool:
        """Take a ramp if it is safe."""
        ramp = declare(Ramp)
        make_ramp(self._pace, self._order, level, duration, address(ramp))
        if not self._is_safe(address(ramp)):
            return False
        best[0] = ramp
        return True

    def _lag(self, ramp: Ramp) -> float:
        """Return how far a ramp stays from the target, on average over the next steps."""
        pace, horizon = declare(double[6]), _HORIZON * self._step
        time = min(horizon, ramp.duration)
        ramp_derivatives(ramp, time, self._order, pace)
        mean = (pace[0] - ramp.terms[0] + (horizon - time) * ramp.level) / horizon
        return self._side * (mean - self._target)

    def _find_any(self, best: Ramp) -> bool:
        """Look for a first safe ramp: to the target, or to where the rate levels off by itself."""
        duration = self._step
        for _ in range(_RAMP_LENGTHS if self._pace[1] <= 1 else _HURRIED_LENGTHS):
            natural = self._pace[1] + 0.5 * duration * self._pace[2]
            if self._order > 3:
                natural += duration * duration * self._pace[3] / 12
            natural = min(max(natural, 0.0), 1.0)
            if self._furthest_rate(duration, 1.0) >= 0:
                for share in range(4):
                    if self._try(natural * (1 - 0.03 * share * share), duration, best):
                        return True
                if self._try(self._target, duration, best):
                    return True
            duration *= _LENGTHENING
        return False

    def _improve(self, best: Ramp) -> None:
        off = (self._pace[1] if best.level == self._target else best.level) - self._target
        self._side, duration, ramp = 1.0 if off > 0 else -1.0, self._step, declare(Ramp)
        for _ in range(_RAMP_LENGTHS):
            # The lag is linear in the level, which tells how near the target a level must be.
            make_ramp(self._pace, self._order, self._target + self._side, duration, address(ramp))
            slope = self._lag(address(ramp))
            make_ramp(self._pace, self._order, self._target, duration, address(ramp))
            least = self._lag(address(ramp))
            way = min((self._lag(best) - least) / (slope - least), 1.0)
            # A rate that passed its level would have to come back.
            room = self._side * (self._furthest_rate(duration, self._side) - self._target)
            is_allowed = cast(bint, room >= 0 and self._furthest_rate(duration, 1.0) >= 0)
            if is_allowed and way > _RATE_ROUNDING and not self._try(self._target, duration, best):
                way = min(way, room, 1 - self._target if off > 0 else self._target)
                good, bad = _LEAST_GAIN, 1.0
                if self._try(self._target + self._side * way * (1 - good), duration, best):
                    for _ in range(_BISECTIONS):
                        gain = sqrt(good * bad)
                        if self._try(self._target + self._side * way * (1 - gain), duration, best):
                            good = gain
                        else:
                            bad = gain
            duration *= _LENGTHENING

    def warp(self, pace: Array, level: float, duration: float, target: float) -> Array | None:
        """Return the ramps, a row each, from a parameter and its derivatives to the target rate.
        The last holds its level for ever.

        `level` and `duration` describe a ramp that is known to be safe. With a negative duration
        none is known, and the result is None if none is found.
        """
        result = np.zeros((_MOST_RAMPS + 2, RAMP_COLUMNS))
        ramps, best = cast(pointer(Ramp), doubles_of(result)), declare(Ramp)
        left, count, time = declare(double, duration), declare(integer, 0), 0.0
        for k in range(6):
            self._pace[k] = pace[k]
        self._target, best.level = target, level
        self._next_knot = np.searchsorted(self._arrays[0], self._pace[0], "right")
        if left < 0:
            if not self._find_any(address(best)):
                return None
            left = best.duration
        with nogil:
            while count <= _MOST_RAMPS:
                if left < _BESIDE_KNOT * self._step:
                    for k in range(1, 6):
                        self._pace[k] = best.level if k == 1 else 0.0
                    if best.level == self._target or count == _MOST_RAMPS:
                        break
                    left = self._step
                make_ramp(self._pace, self._order, best.level, left, address(best))
                if count < _MOST_RAMPS - 1:
                    self._improve(address(best))
                # A short remainder would make a polynomial of rounding errors.
                is_last = cast(bint, best.duration < 1.3 * self._step or count == _MOST_RAMPS - 1)
                length = best.duration if is_last else self._step
                best.begin, left = time, best.duration - length
                ramps[count] = best
                ramp_derivatives(address(best), length, self._order, self._pace)
                count, time = count + 1, time + length
                while (
                    self._next_knot < self._knot_count
                    and self._knots[self._next_knot] <= self._pace[0]
                ):
                    self._next_knot += 1
        ramps[count].begin, ramps[count].level = time, best.level
        ramps[count].terms[0], ramps[count].terms[1] = self._pace[0], best.level
        return result[: count + 1].copy()
