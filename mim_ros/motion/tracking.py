"""Follow a moving target: estimate its motion, and plan the gap to it down to zero."""

import math
from collections import deque

import numpy as np

from mim_ros.core.engine import SOLVED, Engine
from mim_ros.core.inputs import Array
from mim_ros.core.table import ArcTable
from mim_ros.motion.limits import Limits
from mim_ros.motion.splice import coast, cut

_WINDOW = 0.12  # seconds of samples in a fit; more would smooth more, and lag more
_LONGEST_GAP = 0.25
_FIRST_INTERVAL = 0.04  # assumed until there are two samples


def _fit(ages: Array, values: Array, degree: int) -> Array:
    """Return derivatives at age zero of a polynomial fit, less the terms that noise explains."""
    span = -ages[0]
    basis, triangle = np.linalg.qr(np.vander(ages / span, degree + 1, increasing=True))
    terms = basis.T @ values
    noise = np.square(values - basis @ terms).sum(axis=0) / max(len(ages) - degree - 1, 1)
    terms[1:] *= np.square(terms[1:]) > 9 * noise
    factors = [[math.factorial(k) / span**k] for k in range(degree + 1)]
    return np.linalg.solve(triangle, terms) * factors


class TargetEstimator:
    """Estimates every derivative of a target from each joint's recent samples."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, Array]] = deque(maxlen=128)
        self._usable = np.zeros(0)  # for each joint, the samples since it last jumped or rested

    def update(
        self, time: float, given: Array, has_velocity: bool, limits: Limits
    ) -> tuple[Array, float]:
        """Return the target's rows from position to control, and the sample interval."""
        samples, order, first = self._samples, limits.order, int(has_velocity)
        if samples and not 0 <= time - samples[-1][0] <= _LONGEST_GAP:
            samples.clear()
        if samples and time - samples[-1][0] < 1e-4:
            samples.pop()
        if not samples:
            self._usable = np.ones(limits.axes)
        samples.append((time, given[:2].copy()))
        while len(samples) > order + 6 and time - samples[0][0] > _WINDOW:
            samples.popleft()
        # Two derivatives past the control, or its estimate would lag by half the window.
        estimate = np.vstack([given, np.zeros((3, limits.axes))])
        if len(samples) == 1:
            return estimate[:-2], _FIRST_INTERVAL
        ages = np.array([moment - time for moment, _ in samples])
        values = np.array([rows for _, rows in samples])
        interval = -ages[0] / (len(ages) - 1)
        step = np.abs(values[-1, 0] - values[-2, 0])
        fastest = np.maximum(limits.upper[1], -limits.lower[1]) * max(interval, -ages[-2])
        # A step says nothing of the velocity, and a target at rest must not be overshot.
        self._usable = np.where((step > 2 * fastest) | (step == 0), 1, self._usable + 1)
        counts = np.minimum(self._usable, len(ages)).astype(int)
        for count in set(counts.tolist()) - {1}:
            joints, degree = counts == count, min(max(count - 3, 1), order + 2 - first)
            fit = _fit(ages[-count:], values[-count:, first][:, joints], degree)
            rows = slice(first, first + degree + 1)
            known = estimate[rows, joints] != 0  # what the caller gave stands
            known[0] = has_velocity
            estimate[rows, joints] = np.where(known, estimate[rows, joints], fit)
        still = ~estimate[1:].any(axis=0)
        estimate[0, still] = given[0, still]
        estimate[order] += 0.5 * interval * estimate[order + 1]  # its mean until the next sample
        return estimate[:-2], interval


def reachable(target: Array, limits: Limits) -> Array:
    """Clip a target to what can be followed with some authority left to close a gap."""
    share = np.array([1.0, 0.95, *[0.8] * (limits.order - 1)])[:, None]
    rows = np.clip(target, share * limits.lower, share * limits.upper)
    rows[1:, rows[0] != target[0]] = 0.0
    return rows


def pursue(state: Array, target: Array, limits: Limits, horizon: float) -> list[Array] | None:
    """Return each axis's rows for the next `horizon` seconds. The caller verifies them.

    Seen from the target, the goal is at rest, so the plan has no loops and does not overshoot.
    The gap may use whatever the target leaves of each limit.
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
    for rows, own in zip(tables, target.T, strict=True):
        rows[:, 2:] += [coast(own, time) for time in rows[:, 0].tolist()]
    return tables
