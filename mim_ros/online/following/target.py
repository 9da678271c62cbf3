"""Keep a stream's samples, forecast them, and judge how far ahead the forecast may be trusted.

A short forecast makes up for most of the filter's lag. A long one removes all lag, but an arm with
no lag runs away if each target is its own position plus a step. So the long one needs proof that
the samples are clean, and no such echo: they must be far easier to foresee than the arm itself.
"""

import numpy as np
from cython import NULL, bint, cast, declare, double, pointer
from cython import int as integer
from cython.cimports.libc.math import ceil, exp, sqrt
from cython.cimports.mim_ros.core.arcs.structs import value_at
from cython.cimports.mim_ros.core.arcs.table import ArcTable, array_data
from cython.cimports.mim_ros.online.following.forecast import RECENTLY, Forecast
from cython.cimports.mim_ros.online.following.trail import Trail
from numpy.typing import NDArray

Array = NDArray[np.float64]

_SAMPLES_KEPT = 256  # which cover all that a forecast reads, even at the densest
_PLANS_KEPT = 256  # to look up where the arm was when a late sample was taken
_LEAST_STEP = 0.028  # seconds of one step of the forecast; with less, its taps see only noise

_CLEAN = 0.02  # of a move is missed at most, in a source that earns the long forecast
_INDEPENDENT = 10.0  # times that is missed of the arm's own moves; of an echo, as much is missed
_PROOF_TIME = 0.15  # seconds for which both must hold: longer than an echo takes to come back
_LEAD_GROWTH = 2.0  # seconds of forecast that each further second of proof earns
_FULL_LEAD = 0.5  # seconds of forecast, from which a lost proof's lead begins to shrink
_LEAD_SHRINKAGE = 0.2  # seconds per second; the arm slows by up to this share as it falls back

_USABLE_DRIFT = 0.1  # of the travel, by which velocities may miss the positions and still be used
_DRIFT_MEMORY = 0.5  # seconds


class Trust:
    """The state of the proof, as of the sample with a stamp. Each plan remembers its own."""

    stamp: float
    arm_miss: float  # the recent mean square, as `Forecast.recent_miss` is of the samples
    proved_for: float
    lead: float  # seconds of forecast beyond the present that the source has earned
    is_told: bool  # whether the forecast was from given velocities


class Target:
    """The moving target of some `columns` of a stream.

    `scales` make the moves of those joints comparable.
    """

    positions: Trail
    forecast: Forecast  # the one of these two that is in use:
    _by_position: Forecast
    _by_velocity: Forecast
    _plans: list[tuple[float, ArcTable]]
    _scales: Array
    _drifts: Array
    _travels: Array

    def __init__(self, columns: list[int], scales: Array) -> None:
        self._axes, self._columns, self._plans, self._interval = len(columns), columns, [], -1.0
        self._memory = np.vstack([scales, np.zeros((2, self._axes))])
        self._scales = cast(pointer(double), array_data(self._memory))
        self._drifts, self._travels = self._scales + self._axes, self._scales + 2 * self._axes
        self.positions = Trail(self._axes, _SAMPLES_KEPT)
        self._velocities = Trail(self._axes, _SAMPLES_KEPT)
        self._arm = Trail(self._axes, _SAMPLES_KEPT)

    def _compare(self, elapsed: float) -> None:
        """Find by what share the velocities miss the positions. Many senders fill in zeros."""
        axes, kept, drift, travel = self._axes, exp(-elapsed / _DRIFT_MEMORY), 0.0, 0.0
        position, velocity = self.positions.last(), self._velocities.last()
        seconds = self.positions._times[self.positions.count - 1]
        seconds -= self.positions._times[self.positions.count - 2]
        for i in range(axes):
            told = (velocity[i] + velocity[i - axes]) * seconds / 2
            missed = position[i] - position[i - axes] - told
            self._drifts[i] = kept * self._drifts[i] + missed / self._scales[i]
            self._travels[i] = kept * self._travels[i] + abs(told) / self._scales[i]
            drift, travel = drift + self._drifts[i] ** 2, travel + self._travels[i] ** 2
        self._drift = sqrt(drift / travel) if drift < travel else 1.0

    def take(self, stamp: float, position: Array, velocity: Array, interval: float) -> int:
        """Learn from a sample, whose velocity may be NULL. Samples come every `interval`."""
        if interval != self._interval:
            step = interval * ceil(_LEAST_STEP / interval)
            if self._interval < 0 or not 0.7 < step / self._by_position.step < 1.4:
                self._by_position = Forecast(self._memory[0], step, False)
                self._by_velocity = Forecast(self._memory[0], step, True)
            self._interval = interval
        elapsed = interval
        if self.positions.count > 0:
            elapsed = stamp - self.positions._times[self.positions.count - 1]
        self.positions.add_sample(stamp, position)
        self._by_position.learn(self.positions, elapsed)
        self.forecast = self._by_position
        if velocity == NULL:
            self._velocities.count = 0
            return 0
        self._velocities.add_sample(stamp, velocity)
        self._by_velocity.learn(self._velocities, elapsed)
        if self._velocities.count > 1:
            self._compare(elapsed)
        if self._drift < _USABLE_DRIFT:
            self.forecast = self._by_velocity
        return 0

    def _recall_arm(self, before: ArcTable, began: float) -> int:
        """Note where the arm was at the stamp of each new sample."""
        plans, samples, first = self._plans, self.positions, declare(integer, 0)
        if not plans or plans[-1][1] is not before:
            plans.append((began, before))
        if len(plans) > _PLANS_KEPT:
            del plans[0]
        if self._arm.count > 0:
            first = samples.segment_at(self._arm._times[self._arm.count - 1])
            first += samples._times[first] <= self._arm._times[self._arm.count - 1]
        for k in range(first, samples.count):
            while len(plans) > 1 and plans[1][0] <= samples._times[k]:
                del plans[0]
            elapsed = samples._times[k] - cast(double, plans[0][0])
            table, place = cast(ArcTable, plans[0][1]), self._arm.claim_sample(samples._times[k])
            for i in range(self._axes):
                row = table._find(self._columns[i], elapsed)
                offset = min(max(elapsed - row.begin, 0.0), row.duration)
                place[i] = value_at(row.state, table.order, offset)
        return 0

    def judge(self, trust: Trust | None, before: ArcTable, began: float) -> Trust:
        """Go on from the trust of the plan in force, `before`, which began at that time."""
        self._recall_arm(before, began)
        forecast, now = self.forecast, declare(Trust, Trust.__new__(Trust))
        now.stamp = self.positions._times[self.positions.count - 1]
        now.is_told = forecast is self._by_velocity
        if trust is None or trust.is_told != now.is_told:
            return now
        elapsed = now.stamp - trust.stamp
        if elapsed <= 0:
            return trust
        miss = forecast.miss_on(self._arm)
        now.arm_miss = miss + exp(-elapsed / RECENTLY) * (trust.arm_miss - miss)
        is_clean = declare(bint, forecast.mean_miss < _CLEAN**2 * forecast.mean_move)
        is_clean = is_clean and (self._drift < _CLEAN or not now.is_told)
        is_independent = declare(bint, now.arm_miss > _INDEPENDENT**2 * forecast.recent_miss)
        # An arm that is on the target is as easy to foresee, so then only cleanness counts.
        if is_clean and (is_independent or trust.proved_for > _PROOF_TIME):
            now.proved_for = trust.proved_for + elapsed
        shrunk = max(min(trust.lead, _FULL_LEAD) - _LEAD_SHRINKAGE * elapsed, 0.0)
        now.lead = max(shrunk, _LEAD_GROWTH * (now.proved_for - _PROOF_TIME))
        return now
