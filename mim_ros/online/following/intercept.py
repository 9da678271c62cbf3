"""Make a reference that leads from a state onto a timed path, as soon as all joints can.

The joint that needs longest sets the time of the meeting. Until then every joint follows a cubic
of that duration, so all slow down together, and a jump from rest is crossed on a straight line.
An arm that is on the way already meets it at once.
"""

import numpy as np
from cython import cast, declare, double, pointer
from cython.cimports.libc.math import sqrt
from cython.cimports.mim_ros.core.arcs.table import array_data
from cython.cimports.mim_ros.online.following.fit import Fit
from cython.cimports.mim_ros.online.following.trail import Trail
from numpy.typing import NDArray

Array = NDArray[np.float64]

SLOPE_TIME = 0.03  # seconds on either side over which the path's velocity is taken: about a step
# The search for the meeting tries ever later times, and then bisects to half a percent.
_SOONEST = 0.02
_LATEST = 1e6
_LATER = 1.3
_BISECTIONS = 6
_ALIGNMENT = 16  # a power of the cosine, which halves at 17 degrees off the line to the goal


class Intercept:
    """Finds the earliest time at which the arm can meet a moving target.

    `rates` has rows of the least velocity, the greatest, and the acceleration, by joint.

    `ramp` is the delay, in seconds, that the higher limits add to a change of acceleration.
    The meeting may ask for `haste` times the acceleration limit, since the fit enforces the
    limits anyway, and the path's end moves on before the arm has to brake for it.
    """

    _rates: Array
    _goal: Array

    def __init__(self, rates: Array, ramp: float, haste: float) -> None:
        self._axes, self._ramp, self._haste = rates.shape[1], ramp, haste
        self._memory = np.vstack([rates, np.zeros((3, self._axes))])
        self._rates = cast(pointer(double), array_data(self._memory))
        self._goal = self._rates + 3 * self._axes

    def _can_meet(self, state: Array, path: Trail, now: float, seconds: float) -> bool:
        """Set the goal's rows to the path's position and velocity, that many seconds from now."""
        axes, goal, can_meet = self._axes, self._goal, True
        path.linear_at(now + seconds, goal)
        path.linear_at(now + seconds + SLOPE_TIME, goal + axes)
        path.linear_at(now + seconds - SLOPE_TIME, goal + 2 * axes)
        for i in range(axes):
            goal[axes + i] = (goal[axes + i] - goal[2 * axes + i]) / (2 * SLOPE_TIME)
            start, end = state[axes + i] + self._ramp * state[2 * axes + i], goal[axes + i]
            move = goal[i] - state[i]
            # Two phases of equal and opposite acceleration need the least of it.
            gap = abs(2 * move - (start + end) * seconds)
            needed = (gap + sqrt(gap**2 + (seconds * (end - start)) ** 2)) / seconds**2
            usable = self._haste * self._rates[2 * axes + i] * seconds / (seconds + 2 * self._ramp)
            if needed > usable or not self._rates[i] <= move / seconds <= self._rates[axes + i]:
                can_meet = False
        return can_meet

    def _name_leader(self, fit: Fit) -> None:
        """The joint with the furthest to go holds the others back, as far as the arm is heading
        for the goal already. In a turn, that would only make it later.
        """
        axes, furthest = self._axes, declare(double, 0.0)
        along, distance, speed = declare(double, 0.0), declare(double, 0.0), declare(double, 0.0)
        for i in range(axes):
            move = (self._goal[i] - fit.start[i]) / self._rates[2 * axes + i]
            velocity = fit.start[axes + i] / self._rates[2 * axes + i]
            along, distance, speed = (
                along + move * velocity,
                distance + move**2,
                speed + velocity**2,
            )
            if abs(move) > furthest and axes > 1:
                fit.leader, furthest = i, abs(move)
        if fit.leader < 0:
            return
        cosine = max(along / sqrt(distance * speed), 0.0) if distance * speed > 0 else 1.0
        lead = self._goal[fit.leader] - fit.start[fit.leader]
        for i in range(axes):
            fit.shares[i] = cosine**_ALIGNMENT * (self._goal[i] - fit.start[i]) / lead

    def refer(self, fit: Fit, path: Trail, now: float, soonest: float) -> float:
        """Fill in a fit's reference, and return in how many seconds that meets the path.

        `now` is on the way's clock.
        """
        start, axes = fit.start, self._axes
        early, late = soonest, declare(double, max(soonest, _SOONEST))
        while not self._can_meet(start, path, now, late) and late < _LATEST:
            early, late = late, _LATER * late
        for _ in range(_BISECTIONS if late > max(soonest, _SOONEST) else 0):
            middle = (early + late) / 2
            if self._can_meet(start, path, now, middle):
                late = middle
            else:
                early = middle
        self._can_meet(start, path, now, late)

        self._name_leader(fit)
        # A cubic to a far meeting would gather speed too slowly, so aim at a point on the way.
        span = declare(double, min(late, fit.horizon))
        for i in range(axes if span < late else 0):
            self._goal[axes + i] = (self._goal[i] - start[i]) / late
            self._goal[i] = start[i] + span * self._goal[axes + i]
        for j in range(fit.spans):
            row, u = fit.reference + j * axes, fit.moment(j) / span
            if fit.moment(j) >= late:
                path.linear_at(now + fit.moment(j), row)
                continue
            for i in range(axes):  # Hermite's cubic
                slopes = (1 - u) * start[axes + i] - u * self._goal[axes + i]
                row[i] = start[i] + u * u * (3 - 2 * u) * (self._goal[i] - start[i])
                row[i] += span * u * (1 - u) * slopes
        return late
