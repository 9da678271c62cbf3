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


class TrajectoryMessage(NamedTuple):
    """A trajectory message."""

    stamp: int  # nanoseconds; zero means on arrival
    times: NDArray[np.int64]
    states: Array  # (point, derivative, joint)


def _holding(position: Array) -> TrajectoryMessage:
    return TrajectoryMessage(0, np.zeros(1, np.int64), position[None, None].copy())


def clamped(command: Array, previous: Array, step: float, bound: float) -> Array:
    """Return what a manager that enforces limits lets through. A limit of zero is none."""
    if step:
        command = np.clip(command, previous - step, previous + step)
    return np.clip(command, -bound, bound) if bound else command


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
    """A model of the joint_trajectory_controller.

    Each message restarts its clock, which then runs at `scaling` times the real one.

    With `blends`, it acts as Lyrical's does under `allow_trajectory_replacement`. If a joint is
    further from the reference than its `path_tolerance`, it aborts and holds where the arm is.
    It does the same once a trajectory has been over for `cmd_timeout` seconds, unless that is zero.
    """

    def __init__(self, position: Array) -> None:
        self.scaling, self.blends, self.cmd_timeout = 1.0, False, 0.0
        self.path_tolerance = np.zeros(len(position))  # zero is none
        self.aborts = 0
        self._began = self._time = self._cycle = 0
        self._command = position.copy()
        self.hold(position)
        self._points, self._before = TrajectoryMessage(1, *_holding(position)[1:]), position[None]

    @property
    def time_from_start(self) -> int:
        """Nanoseconds from the stamp of its trajectory to its latest reference."""
        return self._time - self._points.stamp

    @property
    def next_point_time(self) -> int:
        """The `time_from_start` of the point that it heads for, or else of the last one."""
        times = self._points.times
        return int(times[np.searchsorted(times[:-1], self.time_from_start, "right")])

    def hold(self, position: Array) -> None:
        self._next: TrajectoryMessage | None = _holding(position)
        self._is_holding = True

    def take(self, points: TrajectoryMessage, now: int) -> None:
        """Raise a ValueError for what the real controller rejects."""
        if len(points.times) == 0 or (np.diff(points.times) <= 0).any():
            raise ValueError("a trajectory needs points, at strictly increasing times")
        if np.abs(points.states[-1, 1:2]).max(initial=0) > _AT_REST:
            raise ValueError("the last point's velocity is not zero")
        if points.stamp and points.stamp + points.times[-1] < now:
            raise ValueError("the trajectory ends in the past")
        self._next, self._is_holding = points, False

    def update(self, now: int, period: int, measured: Array) -> tuple[Array, Array]:
        """Return the reference, as position and velocity, and the command, a period ahead of it."""
        points, self._next = self._next, None
        if points is None:
            self._time += round((now - self._cycle) * self.scaling)
        else:
            if self.blends and len(self._points.times) > 1 and not self._is_holding:
                points = self._blended(points, now)
            self._points = points._replace(stamp=points.stamp or now)
            at_rest = np.vstack([measured, np.zeros((2, len(measured)))])
            self._before, self._began, self._time = at_rest[: points.states.shape[1]], now, now
        self._cycle, reference = now, self._sample(self._time)
        is_under_way = self.time_from_start + period < self._points.times[-1]
        over_for = (self.time_from_start - self._points.times[-1]) * 1e-9
        if not self._is_holding and 0 < self.cmd_timeout < over_for:
            self.hold(measured)
        tolerance = self.path_tolerance
        if (
            (is_under_way or points is not None)
            and not self._is_holding
            and ((tolerance > 0) & (np.abs(reference[0] - measured) > tolerance)).any()
        ):
            self.aborts += 1
            self.hold(measured)
        else:
            self._command = self._sample(self._time + period)[0]
        return reference, self._command

    def _blended(self, new: TrajectoryMessage, now: int) -> TrajectoryMessage:
        """Start a message now if its stamp has passed; else play the old points until its stamp."""
        wait = round(max(new.stamp - now, 0) * self.scaling)
        old, derivatives = self._points, new.states.shape[1]
        ahead = old.times - self.time_from_start
        kept = (ahead > 0) & (ahead < wait) & (old.states.shape[1] == derivatives)
        times, states = list(ahead[kept]), list(old.states[kept])
        if new.times[0] > 0:  # a bridge from where the old trajectory is by then
            bridge = self._sample(self._time + wait)
            times.append(wait)
            states.append(np.vstack([bridge, 0 * bridge[0]])[:derivatives])
        return TrajectoryMessage(
            0, np.array([*times, *(new.times + wait)]), np.array([*states, *new.states])
        )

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
