"""Predict where a target goes next, from its samples so far.

This is linear prediction. The move in the next step of time is a weighted sum of the last `TAPS`
moves, and least squares over the recent past finds the weights. So the forecast adapts to noise,
to a hand or to a conveyor with no setting. All joints share the weights, so a straight line is
forecast as straight. The forecast fades out where its likely error nears its own length.
"""

import numpy as np
from cython import cast, declare, double, pointer
from cython import int as integer
from cython.cimports.libc.math import exp
from cython.cimports.mim_ros.core.arcs.table import array_data
from cython.cimports.mim_ros.core.numerics.banded import factor_banded, solve_banded
from cython.cimports.mim_ros.core.optimize.active_set import Vector, dot
from cython.cimports.mim_ros.online.following.forecast import (
    MAX_FORECAST_STEPS,
    TAPS,
    Bands,
    Response,
)
from cython.cimports.mim_ros.online.following.trail import Trail
from numpy.typing import NDArray

Array = NDArray[np.float64]

_WEIGHT_MEMORY = 2.0  # seconds of the past that the weights are fitted to: a few strokes of a hand
_MISS_MEMORY = 0.5  # seconds over which misses and moves are averaged: about one stroke
RECENTLY = 0.15  # the same, for telling an echo
_NEWEST_SHARE = 0.2  # of the newest miss counts at once, so that a jump is not forecast to go on
_SURPRISE = 9.0  # times the mean square miss: three standard deviations
_SURPRISE_RIDGE = 5.0  # times a surprise, so that this one move hardly changes the weights
_FEWEST_STEPS = 3.5  # of samples, before which a jump cannot be told from a motion
_HOPELESS = 5.0  # the doubt at which a forecast ends, as only 4% of it would be believed


class Forecast:
    """A prediction of a target's next steps.

    `scales` are by joint, and make their moves comparable. A `step` is in seconds.

    It learns from positions or, if it `has_velocities`, from those.
    """

    step: float
    # Mean squares: of the moves in one step, and of the errors in foreseeing them.
    mean_move: float
    mean_miss: float
    recent_miss: float
    _evidence: float  # the fading count of steps behind those means
    _surprise: float  # the fading square of the last miss that was far above the mean
    _weights: Vector
    _moments: list[Vector]
    _scales: Array
    _moves: Array

    def __init__(self, scales: Array, step: float, has_velocities: bool) -> None:
        self._axes, self.step, self._has_velocities = len(scales), step, has_velocities
        # A row of scales; a row of moves per step, past and forecast; and room for `miss_on`.
        self._memory = np.zeros((2 * TAPS + MAX_FORECAST_STEPS + 4, self._axes))
        self._memory[0] = scales
        self._scales = cast(pointer(double), array_data(self._memory))
        self._moves = self._scales + self._axes
        self._weights[0] = 1.0

    def _read_moves(self, trail: Trail, are_velocities: bool) -> None:
        axes, newest = self._axes, trail._times[trail.count - 1]
        for k in range(TAPS + 2):
            trail.cubic_at(newest - (TAPS + 1 - k) * self.step, self._moves + k * axes)
        for k in range(TAPS + 1):
            for i in range(axes):
                before, after = self._moves[k * axes + i], self._moves[(k + 1) * axes + i]
                move = after * self.step if are_velocities else after - before
                self._moves[k * axes + i] = move / self._scales[i]
        if are_velocities:
            return
        # Before its first sample, the target is taken to have moved as it did just after.
        known = cast(integer, min((newest - trail._times[0]) / self.step + 0.1, TAPS + 1))
        for k in range(TAPS - max(known, 1), -1, -1):
            for i in range(axes):
                self._moves[k * axes + i] = self._moves[(k + 1) * axes + i]

    def _last_miss(self) -> float:
        """Return the square of the error with which the weights foresaw the newest move."""
        axes, missed = self._axes, 0.0
        for i in range(TAPS * axes, (TAPS + 1) * axes):
            error = self._moves[i]
            for k in range(TAPS):
                error -= self._weights[k] * self._moves[i - (k + 1) * axes]
            missed += error * error
        return missed

    def miss_on(self, trail: Trail) -> float:
        """Return the square of the error with which the weights foresee another trail's move."""
        own = self._moves
        self._moves += (TAPS + MAX_FORECAST_STEPS + 1) * self._axes
        self._read_moves(trail, False)
        missed, self._moves = self._last_miss(), own
        return missed

    def learn(self, trail: Trail, elapsed: float) -> None:
        """Take in a trail's newest point, which is that many seconds after the one before."""
        if not elapsed > 0:
            return
        self._read_moves(trail, self._has_velocities)
        axes, share = self._axes, declare(double, min(elapsed / self.step, 1.0))
        newest, kept, missed = (
            self._moves + TAPS * axes,
            exp(-elapsed / _WEIGHT_MEMORY),
            self._last_miss(),
        )
        for j in range(TAPS + 1):
            for k in range(j + 1):
                product = dot(newest - j * axes, newest - k * axes, axes)
                self._moments[j][k] = kept * self._moments[j][k] + share * product

        moved = dot(newest, newest, axes)
        kept = exp(-elapsed / _MISS_MEMORY)
        self._evidence, self._surprise = kept * self._evidence + share, kept * self._surprise
        if missed > _SURPRISE * self.mean_miss:
            self._surprise = max(self._surprise, missed)
        self.recent_miss = missed + exp(-elapsed / RECENTLY) * (self.recent_miss - missed)
        self.mean_miss += share / self._evidence * (missed - self.mean_miss)
        self.mean_move += share / self._evidence * (moved - self.mean_move)
        self._miss = max(self.mean_miss, _NEWEST_SHARE * missed)
        known = trail._times[trail.count - 1] - trail._times[0]
        if known < _FEWEST_STEPS * self.step and not self._has_velocities:
            self._miss = max(self._miss, moved)
        self._solve()

    def _solve(self) -> None:
        """Ridge regression, toward a constant velocity as far as forecasts have been missing."""
        bands = declare(Bands)
        ridge = self.mean_miss + _SURPRISE_RIDGE * self._surprise + 1e-12 * self._moments[0][0]
        for j in range(TAPS):
            for d in range(TAPS):
                bands[j * TAPS + d] = self._moments[j + d + 1][j + 1] if j + d < TAPS else 0.0
            bands[j * TAPS] += ridge
            self._weights[j] = self._moments[j + 1][0]
        self._weights[0] += ridge
        if factor_banded(bands, TAPS, TAPS):
            solve_banded(bands, TAPS, TAPS, self._weights, 1)
            return
        for j in range(TAPS):
            self._weights[j] = j == 0

    def extend(self, path: Trail, seconds: float, tolerance: float) -> None:
        """Add the forecast to a path that ends on the newest sample, for `seconds` at most.

        It is half believed where its likely error is the share `tolerance` of the usual travel.
        """
        axes, begin = self._axes, path._times[path.count - 1]
        response = declare(Response)  # of the later moves to an error in one
        for k in range(TAPS + 1):
            response[k] = k == TAPS
        drift, variance, belief = declare(double, 1.0), declare(double, 0.0), declare(double, 1.0)
        for k in range(MAX_FORECAST_STEPS):
            move = self._moves + (TAPS + 1 + k) * axes
            response[TAPS + 1 + k] = 0.0
            for tap in range(TAPS):
                response[TAPS + 1 + k] += self._weights[tap] * response[TAPS + k - tap]
            for i in range(axes):
                move[i] = 0.0
                for tap in range(TAPS):
                    move[i] += self._weights[tap] * move[i - (tap + 1) * axes]
            drift += response[TAPS + 1 + k]
            variance += self._miss * drift * drift
            doubt = variance / (self.mean_move * (tolerance * (k + 1)) ** 2)
            part = declare(double, min(seconds / self.step - k, 1.0))
            if not (doubt < _HOPELESS and part > 1e-6):
                return
            belief = min(belief, 1 / (1 + doubt * doubt))
            point = path.claim(begin + (k + part) * self.step)
            for i in range(axes):
                mean = (move[i] + move[i - axes]) / 2 if self._has_velocities else move[i]
                point[i] = point[i - axes] + belief * part * mean * self._scales[i]
