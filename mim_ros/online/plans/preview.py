"""A chunk's timed points in; a smooth reference at the steering's steps out."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mim_ros.core.inputs import Array
from mim_ros.online.compiled import STEP
from mim_ros.planning.paths.tube import interpolate

_SPREAD = 0.05  # seconds: averages a policy's jitter over a few actions, and keeps 2 Hz motion
_HALF_WIDTH = 8  # steps; two and a half spreads
REACH = _HALF_WIDTH * STEP


@cache
def _weights() -> Array:
    """Return the weights that fit a parabola to a window, for its value and two derivatives."""
    times = STEP * np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1)
    roots = np.exp(-((times / _SPREAD) ** 2) / 4)
    basis = np.column_stack([np.ones_like(times), times, times**2 / 2])
    return np.linalg.pinv(basis * roots[:, None]) * roots


def preview(times: Array, positions: Array, begin: float, steps: int) -> Array:
    """Return (step, position to acceleration, joint). Beyond its ends, a chunk is mirrored, so
    that it does not seem to brake there.
    """
    wanted = begin + STEP * np.arange(-_HALF_WIDTH, steps + _HALF_WIDTH)
    inside = np.clip(wanted, times[0], times[-1])
    values = 2 * interpolate(inside, times, positions) - interpolate(
        2 * inside - wanted, times, positions
    )
    windows = sliding_window_view(values, 2 * _HALF_WIDTH + 1, axis=0)
    return (windows @ _weights().T).transpose(0, 2, 1)


def final_approach(times: Array, positions: Array) -> tuple[Array, Array]:
    """Return from which side each joint comes to its last point, and since when it is there."""
    gaps = positions[-1] - positions
    sides = np.sign(gaps[max(int(np.searchsorted(times, times[-1] - REACH)) - 1, 0)])
    beyond = gaps * sides < 0
    return sides, np.where(beyond, times[:, None], times[0]).max(axis=0)
