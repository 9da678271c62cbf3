"""Samples of an acceleration-limited motion in; arcs that keep the higher limits too, out.

A moving average of length 2A/J bounds the jerk by J, one of 2J/S then the snap by S, and none
widens the range of a lower derivative. The averaged samples are the control points of a uniform
B-spline, whose every derivative stays within the range of their differences.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.core.splice import coast
from mim_ros.planning.limits import Limits

_SAMPLES_PER_PATH = 700  # the spline adds a few samples to the duration: about 0.3% of it
_LONGEST_STEP = 0.01  # seconds, unless the averages are long: a stop reacts a few samples late
_MOST_TAPS = 64  # of all averages; a finer step would gain nothing beside their length
MAX_SAMPLES = 100_000


@cache
def _knot_matrix(order: int) -> Array:
    """Return the weights of the k-th differences in the k-th derivative at a knot, as rows."""
    rows = np.zeros((order + 1, order + 1))
    for k in range(order + 1):
        degree = order - k
        for j in range(max(degree, 1)):  # the Eulerian numbers
            terms = (
                (-1) ** i * math.comb(degree + 1, i) * (j + 1 - i) ** degree for i in range(j + 1)
            )
            rows[k, j] = sum(terms) / math.factorial(degree)
    return rows


@dataclass(frozen=True)
class Smoothing:
    order: int
    step: float  # seconds between samples
    taps: tuple[int, ...]  # the length of each average, in samples
    is_coarse: bool = False  # the step was widened for a very slow motion, and suits no faster one

    @classmethod
    def for_limits(cls, limits: Limits, duration: float) -> "Smoothing":
        """Choose for a motion of about this duration, such that any within the acceleration
        limits comes out within all.
        """
        windows = limits.averaging_windows(limits.order - 2)
        longest = max(_LONGEST_STEP, sum(windows) / _MOST_TAPS)
        step = min(max(duration / _SAMPLES_PER_PATH, sum(windows) / _MOST_TAPS), longest)
        if windows and windows[0] > step:
            step = windows[0] / math.ceil(windows[0] / step)
        widest = max(step, 2 * duration / MAX_SAMPLES)
        taps = tuple(math.ceil(window / widest - 1e-9) for window in windows)
        return cls(limits.order, widest, taps, widest > step)

    def shortened(self, share: float) -> "Smoothing":
        return replace(self, taps=tuple(max(math.ceil(share * n), 1) for n in self.taps))

    @property
    def span(self) -> int:
        """How many samples the state at one knot depends on."""
        return self.order + sum(self.taps) - len(self.taps)

    @property
    def delay(self) -> float:
        """By how many seconds the result lags behind the newest sample."""
        return (self.span - 1) * self.step / 2

    @property
    def variance(self) -> float:
        """Of the averages, in square seconds. They cut a bend by half of it times the
        acceleration.
        """
        return sum((taps * self.step) ** 2 for taps in self.taps) / 12

    def controls(self, samples: Array) -> Array:
        from scipy.ndimage import uniform_filter1d

        for taps in self.taps:
            if taps > 1:
                means = uniform_filter1d(samples, taps, axis=0, mode="nearest")
                samples = means[taps // 2 : len(means) - (taps - 1) // 2]
        return samples

    def at_knots(self, differences: Array, derivative: int = 0) -> Array:
        """Return a derivative at each knot, in steps, from those differences of the controls."""
        degree = max(self.order - derivative, 1)
        count, weights = len(differences) - degree + 1, _knot_matrix(self.order)[derivative]
        first = differences[:count]  # so that equal controls give exactly their value
        return first + sum(
            weights[j] * (differences[j : j + count] - first) for j in range(1, degree)
        )

    def first_controls(self, state: Array) -> Array:
        """Return the controls that begin a spline in a state."""
        unit = np.eye(self.order)
        matrix = [self.at_knots(np.diff(unit, k, axis=0), k)[0] for k in range(self.order)]
        scaled = state * self.step ** np.arange(self.order)[:, None]
        scaled[0] = 0.0
        return state[0] + np.linalg.solve(matrix, scaled)

    def rows(self, controls: Array, skipped: float = 0.0) -> list[Array]:
        """Return each axis's rows for an `ArcTable`, less the first `skipped` seconds."""
        count = len(controls) - self.order + 1
        rows = np.zeros((controls.shape[1], count, self.order + 3))
        rows[:, :, 0] = np.maximum(np.arange(count) * self.step - skipped, 0.0)
        rows[:, :-1, 1] = self.step
        for k in range(self.order + 1):
            values = self.at_knots(controls, k).T / self.step**k
            rows[:, : values.shape[1], 2 + k] = values
            controls = np.diff(controls, axis=0)
        if skipped:
            rows[:, 0, 2:] = coast(rows[:, 0, 2:].T, skipped).T
            rows[:, 0, 1] -= skipped
        return list(rows)
