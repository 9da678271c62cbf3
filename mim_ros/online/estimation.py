"""Estimate a moving target's derivatives from its samples."""

from collections import deque

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits

_LONGEST_GAP = 0.25
_FIRST_INTERVAL = 0.04  # assumed until there are two samples


def _fit(ages: Array, values: Array, expected: Array) -> Array:
    """Return the likeliest derivatives at age zero, given their expected sizes for each joint.

    The residual of a plain fit measures the noise. Clean samples then give every derivative;
    noisy ones give only those that stand out from the noise.
    """
    powers, span = np.arange(len(expected)), -ages[0]
    factors = (np.cumprod(np.maximum(powers, 1)) / span**powers)[:, None]
    basis, triangle = np.linalg.qr(np.vander(ages / span, len(powers), increasing=True))
    terms, spare = basis.T @ values, len(ages) - len(powers)
    noise = (
        np.square(values - basis @ terms).sum(axis=0) / spare
        if spare > 0
        else np.zeros(values.shape[1])
    )
    normal = np.tile(triangle.T @ triangle, (len(noise), 1, 1))
    normal[:, powers, powers] += (noise * np.square(factors / expected)).T
    return np.linalg.solve(normal, (triangle.T @ terms).T[..., None])[..., 0].T * factors


def _expected_sizes(limits: Limits) -> tuple[Array, float]:
    """Return likely sizes of a target's derivatives, to two past the control, and a fit's
    length.
    """
    sizes = np.maximum(limits.upper, -limits.lower)
    pace = np.clip(sizes[-1] / np.minimum(sizes[1], 1e6), 1e-9, None) ** (1 / (limits.order - 1))
    expected = 0.2 * np.minimum(sizes[1], 1e6) * pace ** np.arange(-1.0, limits.order + 2)[:, None]
    expected[0] = np.inf
    return expected, float(np.clip(2 / pace.max(), 0.12, 1.0))


class TargetEstimator:
    """Estimates every derivative of a target from each joint's recent samples."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, Array]] = deque(maxlen=250)
        self._usable = np.zeros(0)  # for each joint, the samples since it last jumped or rested

    def update(
        self, time: float, given: Array, has_velocity: bool, limits: Limits
    ) -> tuple[Array, float]:
        """Return the target's rows from position to control, and the sample interval."""
        samples, order, first = self._samples, limits.order, int(has_velocity)
        expected, window = _expected_sizes(limits)
        if samples and not 0 <= time - samples[-1][0] <= _LONGEST_GAP:
            samples.clear()
        if samples and time - samples[-1][0] < 1e-4:
            samples.pop()
        if not samples:
            self._usable = np.ones(limits.axes)
        samples.append((time, given[:2].copy()))
        while len(samples) > order + 6 and time - samples[0][0] > window:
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
            joints, degree = counts == count, min(max((count - 1) // 2, 1), order + 2 - first)
            rows = slice(first, first + degree + 1)
            fit = _fit(ages[-count:], values[-count:, first][:, joints], expected[rows, joints])
            known = estimate[rows, joints] != 0  # what the caller gave stands
            known[0] = has_velocity
            estimate[rows, joints] = np.where(known, estimate[rows, joints], fit)
        estimate[order] += 0.5 * interval * estimate[order + 1]  # its mean until the next sample
        return estimate[:-2], interval
