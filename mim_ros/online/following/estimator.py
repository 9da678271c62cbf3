"""Samples of every joint in; the steering's reference, and the band for its stopping place, out."""

import numpy as np
from cython import NULL, cast, declare, double, pointer, sizeof
from cython import int as integer
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.mim_ros.core.arcs.table import array_data
from cython.cimports.mim_ros.online.following.band import GRACE, Brakes, Outlook, forecast_leg
from cython.cimports.mim_ros.online.following.cadence import Cadence
from cython.cimports.mim_ros.online.following.predictors import Gains
from cython.cimports.mim_ros.online.following.steering import ROWS
from cython.cimports.mim_ros.online.following.target import Target, take_sample
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Forecasts are judged about as far ahead as the arm needs them, beyond the samples' delay.
_HORIZON = 0.059  # seconds
_HORIZON_PER_RAMP = 0.29
# An arm takes on a new velocity after its ramps, and this much more.
_LAG = 0.01  # seconds
_LAG_PER_BRAKING = 1.5  # times the target's speed over the acceleration limit; a turn takes 2


class Estimator:
    """Arrays are contiguous floats with a column per joint, but `brakes` has a row per joint."""

    _targets: Target
    _gains: Gains

    def __init__(self, axes: int, cadence: Cadence) -> None:
        self._axes, self._cadence = axes, cadence
        self._targets = cast(pointer(Target), calloc(axes, sizeof(Target)))
        if self._targets == NULL:
            raise MemoryError

    def __dealloc__(self) -> None:
        free(self._targets)

    def observe(self, time: float, sample: Array, has_velocities: bool, brakes: Array) -> None:
        """Take a sample, whose rows are positions and velocities. NaN leaves a joint out."""
        values = cast(pointer(double), array_data(sample))
        own = cast(pointer(Brakes), array_data(brakes))
        for i in range(self._axes):
            if not isnan(values[i]):
                velocity = values[self._axes + i] if has_velocities else NAN
                horizon = self._cadence.delay + _HORIZON + _HORIZON_PER_RAMP * own[i].ramp
                target = self._targets + i
                braking = abs(target.bank.now.blend.velocity) / own[i].acceleration
                lag = _LAG + own[i].ramp + _LAG_PER_BRAKING * braking
                take_sample(
                    target[0], self._gains, time, values[i], velocity, horizon, lag, own[i].speed
                )

    def forecast(
        self,
        now: float,
        times: Array,
        boldness: float,
        lingering: float,
        brakes: Array,
        reference: Array,
        places: Array,
    ) -> bool:
        """Fill in each leg's reference, and the newest samples, for the joints that have one.

        The legs begin and end `times` from now. Return whether the stream is still followed, which
        it is for `lingering` seconds after its forecast has faded.
        """
        out = cast(pointer(double), array_data(reference))
        place = cast(pointer(double), array_data(places))
        begins = cast(pointer(double), array_data(times))
        own = cast(pointer(Brakes), array_data(brakes))
        overdue, legs = (
            self._cadence.delay + self._cadence.patience,
            declare(integer, len(times) - 1),
        )
        outlook = Outlook(overdue, overdue + GRACE + lingering, boldness)
        now -= self._cadence.lag
        for k in range(legs):
            begin, leg = now + begins[k], begins[k + 1] - begins[k]
            for i in range(self._axes):
                if self._targets[i].samples > 0:
                    rows = out + ROWS * k * self._axes + i
                    forecast_leg(self._targets[i], own[i], outlook, begin, leg, rows, self._axes)
                    place[i] = self._targets[i].last
        return now - self._cadence.newest < outlook.abandoned
