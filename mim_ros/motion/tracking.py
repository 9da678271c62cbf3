"""Follow a moving target: estimate its motion, and plan the gap to it down to zero."""

from collections import deque

import numpy as np

from mim_ros.core.engine import SOLVED, Engine
from mim_ros.core.inputs import Array
from mim_ros.core.table import ArcTable
from mim_ros.motion.limits import Limits
from mim_ros.motion.splice import coast, cut

_WINDOW = 0.06  # seconds of samples in a fit; more would smooth more, and lag more
_LEAST_SAMPLES = 4
_LONGEST_GAP = 0.25


class TargetEstimator:
    """Fits a parabola to each joint's recent samples."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, Array]] = deque(maxlen=64)
        self._usable = np.zeros(0)  # for each joint, the samples since it last jumped or rested

    def update(
        self, time: float, given: Array, has_velocity: bool, limits: Limits
    ) -> tuple[Array, float]:
        """Return the target's position, velocity and acceleration, and the sample interval."""
        samples = self._samples
        if samples and not 0 <= time - samples[-1][0] <= _LONGEST_GAP:
            samples.clear()
        if samples and time == samples[-1][0]:
            samples.pop()
        if not samples:
            self._usable = np.zeros(limits.axes)
        samples.append((time, given[:2].copy()))
        while len(samples) > _LEAST_SAMPLES and time - samples[0][0] > _WINDOW:
            samples.popleft()
        estimate = np.zeros((3, limits.axes))
        estimate[: len(given)] = given[:3]
        if len(samples) == 1:
            return estimate, 0.04
        ages = np.array([moment - time for moment, _ in samples])
        values = np.array([rows for _, rows in samples])
        interval = -ages[0] / (len(ages) - 1)
        step = np.abs(values[-1, 0] - values[-2, 0])
        fastest = np.maximum(limits.upper[1], -limits.lower[1]) * max(interval, -ages[-2])
        # A step says nothing of the velocity, and a target at rest must not be overshot.
        self._usable = np.where((step > 2 * fastest) | (step == 0), 1, self._usable + 1)
        counts = np.minimum(self._usable, len(ages)).astype(int)
        for count in set(counts.tolist()) - {1}:
            joints = counts == count
            degree = min(count - 1, 1 if has_velocity else 2)
            basis = np.vander(ages[-count:] / interval, degree + 1, increasing=True)
            fit = np.linalg.pinv(basis) @ values[-count:, int(has_velocity)][:, joints]
            fit *= (np.array([1, 1 / interval, 2 / interval**2])[: degree + 1])[:, None]
            if not has_velocity:
                estimate[: degree + 1, joints] = fit
            elif not given[2:3].any():
                estimate[2, joints] = fit[1]
        return estimate, interval


def reachable(target: Array, limits: Limits) -> Array:
    """Clip a target to what can be followed with some authority left to close a gap."""
    rows = np.zeros((limits.order + 1, limits.axes))
    for k, share in zip(range(min(limits.order, 3)), (1.0, 0.95, 0.8), strict=False):
        rows[k] = np.clip(target[k], share * limits.lower[k], share * limits.upper[k])
    rows[1:, rows[0] != target[0]] = 0.0
    return rows


def pursue(state: Array, target: Array, limits: Limits, horizon: float) -> list[Array] | None:
    """Return each axis's rows for the next `horizon` seconds. The caller verifies them.

    Seen from the target, the goal is at rest, so the plan has no loops and does not overshoot.
    The target has no control of its own, so the same arcs serve in both frames.
    """
    later = coast(target, horizon)
    lower = np.minimum(limits.lower - np.minimum(target, later), 0.02 * limits.lower)
    upper = np.maximum(limits.upper - np.maximum(target, later), 0.02 * limits.upper)
    lower[0], upper[0] = -np.inf, np.inf
    gap, zero = ArcTable(), np.zeros((1, limits.axes))
    engine = Engine(lower, upper, "none", True)
    if engine.plan(gap, state - target[:-1], zero, 0.0, 0.0, False, False) != SOLVED:
        return None
    tables = [cut(gap.rows(axis), horizon) for axis in range(limits.axes)]
    for rows, (position, velocity, acceleration) in zip(
        tables, np.vstack([target, zero])[:3].T, strict=True
    ):
        time = rows[:, 0]
        rows[:, 2] += position + time * (velocity + 0.5 * time * acceleration)
        rows[:, 3] += velocity + time * acceleration
        rows[:, 4:5] += acceleration
    return tables
