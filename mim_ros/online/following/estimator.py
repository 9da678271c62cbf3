"""Samples of a target in; the steering's reference, and the band for its stopping place, out."""

import numpy as np
from cython import NULL, cast, declare, double, pointer, sizeof
from cython.cimports.libc.math import isnan, sqrt
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.mim_ros.core.arcs.table import array_data
from cython.cimports.mim_ros.online.following.estimator import Brakes, Outlook
from cython.cimports.mim_ros.online.following.predictors import Gains, Guess, ahead
from cython.cimports.mim_ros.online.following.steering import AIM, HIGH, LEEWAY, LOW, ROWS
from cython.cimports.mim_ros.online.following.target import Target, likely_miss, take_sample
from numpy.typing import NDArray

Array = NDArray[np.float64]

FADE = 0.1  # seconds in which an overdue stream's forecast gives way to its last sample
_STILL_TIME = 0.15  # seconds without a move, longer than a 10 Hz source repeats its value
_OVERSHOOT = 0.016
_MISSES = 1.5
_NOISE_SLACK = 6.35
_LEEWAY = 0.0027
_NOISE_LEEWAY = 1.06
_SPEED_LEEWAY = 0.0026
_HANG_BACK = 1.0
_LOOK_AHEAD = 0.57
_BRAKE_A = 0.76
_SLOW_LAG = 0.59
_AIM_SHARE = 0.57
_HAND_BRAKING = 0.0068
_DOUBT_A = 126.0
_PROVEN_LOOK = 0.34
_SPARE = 0.38
_LOOKS = 8
_PUSH = 0.65
_CALM_LEEWAY = 0.3


def _stopping_distance(guess: Guess, brakes: Brakes) -> float:
    """Return about how far the arm would still go from a state."""
    acceleration = _BRAKE_A * guess.acceleration
    ramp = abs(acceleration) / brakes.jerk
    speed = guess.velocity + acceleration * (0.5 * ramp + brakes.delay)
    peak = min(sqrt(abs(speed) * brakes.jerk), brakes.acceleration)
    braking = 0.5 * (abs(speed) / peak + peak / brakes.jerk) if peak > 0 else 0.0
    return ramp * (guess.velocity + acceleration * ramp / 3) + speed * (braking + brakes.delay)


def _believed(rate: float, doubt: float) -> float:
    return rate * rate * rate / (rate * rate + doubt * doubt) if doubt > 0 else rate


def _sure_travel(target: Target, guess: Guess, spare: float, time: float, risk: float) -> tuple[float, float]:
    """Return how far from its last sample the target will surely get by then, down and up."""
    down, up = declare(double, 0.0), declare(double, 0.0)
    then, speed = 0.0, declare(double, min(abs(guess.velocity), abs(target.slope)))
    sure = declare(double)
    for _ in range(_LOOKS):
        then += time / _LOOKS
        travel = ahead(guess, then).position - target.last
        sure = max(abs(travel) - _MISSES * likely_miss(target.doubt, then), 0.0)
        sure = max(sure, (_SPARE * spare + _HAND_BRAKING * speed) * speed)
        down = min(down, max(travel, -sure - risk))
        up = max(up, min(travel, sure + risk))
    return down, up


def _forecast_joint(
    target: Target, brakes: Brakes, outlook: Outlook, begin: float, leg: float, row: Array, stride: int
) -> None:
    age, last = max(begin - target.time, 0.0), target.last
    fresh = min(max(1 - (age - outlook.overdue) / FADE, 0.0), 1.0)
    if target.time - target.moved_at > _STILL_TIME:
        fresh = 0.0
    trust = fresh * min(outlook.boldness, 1.0)
    calm = max(1 - outlook.boldness, 0.0) if age < outlook.abandoned else 0.0
    now = target.bank.now.blend
    now.acceleration = _believed(now.acceleration, _DOUBT_A * target.doubt * (1 - target.proof))
    now.jerk = now.jerk * target.proof
    now.snap = now.snap * target.proof
    guess = ahead(now, age - _SLOW_LAG * target.interval * min(target.noise / 1e-3, 1.0))
    braking = (brakes.acceleration + abs(guess.acceleration)) / brakes.jerk + abs(guess.velocity) / brakes.acceleration
    risk = declare(double, _OVERSHOOT * max(outlook.boldness, 1.0))
    low, high = declare(double), declare(double)
    down, up = _sure_travel(target, now, min(max(leg - target.interval, 0.0), 0.25 * target.interval + 0.008), age + leg + (_LOOK_AHEAD + _PROVEN_LOOK * target.proof) * (braking + 2 * brakes.delay), risk)
    slack = _NOISE_SLACK * target.noise
    low, high = last + trust * (down - slack), last + trust * (up + slack)
    after = ahead(guess, leg)
    place = last + trust * (after.position - last + _stopping_distance(after, brakes))
    aim = min(max(place, low), high)
    row[0] = last + trust * (guess.position - last) - _HANG_BACK * (place - aim)
    row[stride], row[2 * stride] = trust * guess.velocity, trust * guess.acceleration
    row[3 * stride], row[4 * stride] = trust * guess.jerk, trust * guess.snap
    urge = trust * _PUSH * min(abs(guess.velocity) * leg, abs(aim - last))
    if aim > last:
        low = min(low + urge, aim)
    else:
        high = max(high - urge, aim)
    low -= calm * calm * max(low - target.least, 0.0)
    high += calm * calm * max(target.most - high, 0.0)
    row[LOW * stride], row[HIGH * stride], row[AIM * stride] = low, high, last + _AIM_SHARE * (aim - last)
    row[LEEWAY * stride] = fresh * (_LEEWAY + _NOISE_LEEWAY * target.noise + _SPEED_LEEWAY * abs(guess.velocity)) + _CALM_LEEWAY * calm / (1 - calm)


class Estimator:
    """Arrays are contiguous floats with a column per joint, but `brakes` has a row per joint."""

    _targets: Target
    _gains: Gains

    def __init__(self, axes: int) -> None:
        self._axes = axes
        self._targets = cast(pointer(Target), calloc(axes, sizeof(Target)))
        if self._targets == NULL:
            raise MemoryError

    def __dealloc__(self) -> None:
        free(self._targets)

    def observe(
        self, time: float, positions: Array, velocities: Array, horizon: float, brakes: Array
    ) -> None:
        """Take a sample, in which NaN is a value not given. Forecasts are judged at `horizon`."""
        position = cast(pointer(double), array_data(positions))
        velocity = cast(pointer(double), array_data(velocities))
        own = cast(pointer(Brakes), array_data(brakes))
        for i in range(self._axes):
            if not isnan(position[i]):
                target, speed = self._targets + i, own[i].speed
                take_sample(target[0], self._gains, time, position[i], velocity[i], horizon, speed)

    def forecast(
        self,
        times: Array,
        outlook: tuple[float, float, float, float],
        brakes: Array,
        reference: Array,
        places: Array,
    ) -> None:
        """Fill in each leg's reference, and the newest samples, for the joints that have one.

        `outlook` holds an `Outlook`'s fields. The legs begin and end `times` after its `now`.
        """
        out = cast(pointer(double), array_data(reference))
        place = cast(pointer(double), array_data(places))
        begins = cast(pointer(double), array_data(times))
        own = cast(pointer(Brakes), array_data(brakes))
        view = declare(Outlook)
        view.now, view.overdue, view.abandoned, view.boldness = outlook
        for k in range(len(reference)):
            begin, leg = view.now + begins[k], begins[k + 1] - begins[k]
            for i in range(self._axes):
                if self._targets[i].samples > 0:
                    row = out + ROWS * k * self._axes + i
                    _forecast_joint(self._targets[i], own[i], view, begin, leg, row, self._axes)
                    place[i] = self._targets[i].last
