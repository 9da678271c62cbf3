"""Plan a motion that heads straight for the forecast of a stream's target."""

from typing import TYPE_CHECKING, Any

import numpy as np
from cython import NULL, bint, cast, declare, double, pointer
from cython import int as integer
from cython.cimports.mim_ros.core.arcs.table import ArcTable, array_data, doubles_of
from cython.cimports.mim_ros.online.following.cadence import Cadence
from cython.cimports.mim_ros.online.following.fit import Fit
from cython.cimports.mim_ros.online.following.intercept import SLOPE_TIME, Intercept
from cython.cimports.mim_ros.online.following.target import Target, Trust
from cython.cimports.mim_ros.online.following.trail import Trail
from numpy.typing import NDArray

if TYPE_CHECKING:
    from mim_ros.online.following.tuning import Tuning

Array = NDArray[np.float64]

_LONGEST_AGE = 0.2  # seconds of a sample's age that the forecast makes up for
_COASTING = 0.15  # seconds of forecast that are left to brake on, once a sample is overdue
_DROPOUT = 0.25  # seconds overdue until the arm gives up the forecast, and goes to the last sample
_PATH_POINTS = 256


class PredictiveTracker:
    """Tracks the forecast of some `columns` of a stream. Tune it before any other call."""

    columns: list[int]
    fit: Fit
    _target: Target
    _sample: Array

    def __init__(self, columns: list[int], cadence: Cadence) -> None:
        self.columns, self._cadence, self._path = (
            columns,
            cadence,
            Trail(len(columns), _PATH_POINTS),
        )
        self._memory = np.zeros((2, len(columns)))
        self._sample = cast(pointer(double), array_data(self._memory))

    def tune(self, tuning: "Tuning") -> None:
        self.fit, self._intercept = Fit(tuning), Intercept(tuning.rates, tuning.ramp, tuning.haste)
        self._lead, self._may_earn, self._tolerance = tuning.lead, tuning.may_earn, tuning.tolerance
        if self._target is None:
            self._target = Target(self.columns, tuning.rates[2])

    def add_sample(self, stamp: float, rows: Array, has_velocity: bool) -> None:
        """Take the position and the velocity from rows that have all of the stream's joints."""
        given, axes = doubles_of(rows), self._path.axes
        stride = declare(integer, rows.shape[1])
        for i in range(axes):
            column = declare(integer, self.columns[i])
            self._sample[i], self._sample[axes + i] = given[column], given[stride + column]
        velocity = self._sample + axes if has_velocity else NULL
        self._target.take(stamp, self._sample, velocity, self._cadence.interval)

    def add_chunk(self, times: Array, points: Array, now: float) -> None:
        """A short window of coming points takes the place of the forecast."""
        self._target.positions.add_all(times, np.ascontiguousarray(points[:, self.columns]))

    def _forecast_time(self, now: float, trust: Trust) -> float:
        """Return for how many seconds past the newest sample the target is forecast."""
        cadence, lead = self._cadence, declare(double, max(self._lead, trust.lead))
        if now >= cadence.overdue:
            if cadence.has_repeats or now >= cadence.overdue + _DROPOUT:
                return 0.0
            lead = min(lead, cadence.overdue - cadence.newest - cadence.age + _COASTING)
        return lead + min(max(cadence.age, 0.0), _LONGEST_AGE) if lead > 0 else 0.0

    def plan(
        self,
        before: ArcTable,
        elapsed: float,
        now: float,
        step: int,
        known: dict[Any, Any],
        notes: dict[Any, Any],
    ) -> ArcTable | None:
        """Take over from `before` at `elapsed`. `known` are the notes that were made with it."""
        fit, path, trust = self.fit, self._path, declare(Trust, Trust.__new__(Trust))
        if not fit.begin(before, elapsed, step):
            return None
        if self._may_earn:
            notes[self] = trust = self._target.judge(known.get(self), before, now - elapsed)
        ahead = self._forecast_time(now, trust)
        clock = now - max(self._cadence.age - _LONGEST_AGE, 0.0) if ahead > 0 else now

        path.count = 0
        path.extend(self._target.positions, clock - SLOPE_TIME)
        if ahead > 0:
            seconds = min(ahead, clock + fit.horizon - path._times[path.count - 1])
            self._target.forecast.extend(path, seconds, self._tolerance)
        fit.confine(path)

        # After a surprise, an arm that had no lag is ahead. It falls back without haste.
        soonest = declare(double, 0.0)
        if trust.proved_for == 0:
            soonest = max(min(trust.lead, path._times[path.count - 1] - clock), 0.0)
        meeting = self._intercept.refer(fit, path, clock, soonest)
        has_ended = declare(bint, now >= max(self._cadence.overdue, path._times[path.count - 1]))
        return fit.finish(path, has_ended and ahead == 0 and meeting < fit.horizon / 2)
