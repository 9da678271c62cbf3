"""What a joint_trajectory_controller and a forward controller do each cycle. No ROS is needed."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.planning.limits import Limits

_AT_REST = 1.2e-7  # the velocity that the real controller takes for none: a float's epsilon
_TOLERANCE = 1e-4  # of a limit; differences magnify the nanoseconds to which times are rounded
_ROUNDING = 2e-13  # of a position


class Points(NamedTuple):
    """A trajectory message."""

    stamp: int  # nanoseconds; zero means on arrival
    times: NDArray[np.int64]
    states: Array  # (point, derivative, joint)


def _between(first: Array, second: Array, span: float, time: float) -> Array:
    """Return position and velocity on the polynomial that meets the derivatives given."""
    s, gap = time / span, second[0] - first[0]
    if len(first) == 1:
        return np.array([first[0] + s * gap, gap / span])
    v0, v1 = first[1] * span, second[1] * span
    terms = [v0, 3 * gap - 2 * v0 - v1, v0 + v1 - 2 * gap]
    if len(first) == 3:
        a0, a1 = first[2] * span**2 / 2, second[2] * span**2 / 2
        terms = [
            v0,
            a0,
            10 * gap - 6 * v0 - 4 * v1 - 3 * a0 + a1,
            -15 * gap + 8 * v0 + 7 * v1 + 3 * a0 - 2 * a1,
            6 * gap - 3 * v0 - 3 * v1 - a0 + a1,
        ]
    powers = np.arange(1, len(terms) + 1)
    return np.array([first[0] + s**powers @ terms, powers * s ** (powers - 1) @ terms / span])


class TrajectoryController:
    """Each message restarts its clock, which then runs at `scaling` times the real one."""

    def __init__(self, position: Array) -> None:
        self.scaling = 1.0
        self.hold(position)

    def hold(self, position: Array) -> None:
        self._points = Points(1, np.zeros(1, np.int64), position[None, None].copy())
        self._before, self._began, self._time, self._cycle = position[None], 0, 0, 0
        self._is_new = False

    def take(self, points: Points, now: int) -> None:
        """Raise a ValueError for what the real controller rejects."""
        if len(points.times) == 0 or (np.diff(points.times) <= 0).any():
            raise ValueError("a trajectory needs points, at strictly increasing times")
        if np.abs(points.states[-1, 1:2]).max(initial=0) > _AT_REST:
            raise ValueError("the last point's velocity is not zero")
        if points.stamp and points.stamp + points.times[-1] < now:
            raise ValueError("the trajectory ends in the past")
        self._points, self._is_new = points, True

    def update(self, now: int, period: int, measured: Array) -> tuple[Array, Array]:
        """Return the reference, as position and velocity, and the command, a period ahead of it."""
        self._time += round((now - self._cycle) * self.scaling)
        self._cycle = now
        if self._is_new:
            self._points = self._points._replace(stamp=self._points.stamp or now)
            self._before = np.vstack([measured, np.zeros((2, len(measured)))])[
                : self._points.states.shape[1]
            ]
            self._began = self._time = now
            self._is_new = False
        return self._sample(self._time), self._sample(self._time + period)[0]

    def _sample(self, time: int) -> Array:
        stamp, times, states = self._points
        index = int(np.searchsorted(times, time - stamp, "right"))
        if index == len(times):
            return np.array([states[-1, 0], 0 * states[-1, 0]])
        begin, first = (
            (stamp + int(times[index - 1]), states[index - 1])
            if index
            else (self._began, self._before)
        )
        return _between(
            first, states[index], (stamp + int(times[index]) - begin) * 1e-9, (time - begin) * 1e-9
        )


def divided_differences(times: Array, positions: Array, order: int) -> Iterator[Array]:
    """Yield estimates of each derivative from position up. Each is a value that it really took."""
    for k in range(order + 1):
        yield positions
        positions = (
            (k + 1) * np.diff(positions, axis=0) / (times[k + 1 :] - times[: -k - 1])[:, None]
        )


def differenced(times: Array, positions: Array, order: int) -> Array:
    """Return the same as (sample, derivative, joint), less the last few samples."""
    return np.stack(
        [rows[: len(times) - order] for rows in divided_differences(times, positions, order)],
        axis=1,
    )


class Judge:
    """Checks commanded positions against the limits by their differences, as a robot does."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self.history: deque[tuple[int, Array]] = deque(maxlen=limits.order + 1)

    def violations(self, time: int, position: Array) -> Iterator[str]:
        self.history.append((time, position))
        times = np.array([moment - time for moment, _ in self.history]) * 1e-9
        rows, limits = np.array([row for _, row in self.history]), self._limits
        if (rows == position).all():
            return
        step = float(np.diff(times).min(initial=math.inf))
        for k, values in enumerate(divided_differences(times, rows, len(times) - 1)):
            value, low, high = values[-1], limits.lower[k], limits.upper[k]
            slack = (_TOLERANCE if k else 1e-9) * np.abs(value) + _ROUNDING * (2 / step) ** k
            for i in np.flatnonzero(~((low - slack <= value) & (value <= high + slack))):
                yield (
                    f"{limits.names[i]}: {DERIVATIVES[k]} {value[i]:.6g} is outside "
                    f"[{low[i]:g}, {high[i]:g}]"
                )
