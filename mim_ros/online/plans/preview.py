"""A chunk's timed points in; the steering's reference and band out."""

from functools import cache

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.compiled import AIM, HIGH, LEEWAY, LOW
from mim_ros.online.plans.plan import Cut
from mim_ros.online.requests import TrackRequest
from mim_ros.planning.paths.tube import interpolate

_SPREAD = 0.07  # seconds: averages a policy's jitter over a few actions, and keeps 2 Hz motion
_OFFSETS = _SPREAD * np.linspace(-2.5, 2.5, 17)  # at which a fit looks
_LOOK_AHEAD = 1.0  # seconds of the chunk that make the band; arms stop sooner
_SLACK = 0.015  # rad or m around the points, for their jitter
_LEEWAY = 0.1  # rad or m that the arm may trail a chunk before it hurries
_SWING = 0.15  # seconds of a difference in velocity that the calm law turns into distance


@cache
def _weights() -> Array:
    """Return the weights that fit a parabola to a window, for its value and two derivatives."""
    roots = np.exp(-((_OFFSETS / _SPREAD) ** 2) / 4)
    basis = np.column_stack([np.ones_like(_OFFSETS), _OFFSETS, _OFFSETS**2 / 2])
    return np.linalg.pinv(basis * roots[:, None]) * roots


def _smoothed(times: Array, positions: Array, moments: Array) -> Array:
    """Return (moment, position to acceleration, joint). Beyond its ends, a chunk is mirrored, so
    that it does not seem to brake there.
    """
    wanted = (moments[:, None] + _OFFSETS).ravel()
    inside = np.clip(wanted, times[0], times[-1])
    values = 2 * interpolate(inside, times, positions)
    values -= interpolate(2 * inside - wanted, times, positions)
    return _weights() @ values.reshape(len(moments), len(_OFFSETS), -1)


def _range_ahead(times: Array, positions: Array, begins: Array) -> tuple[Array, Array]:
    """Return the least and the greatest position that is still to come at each time."""
    first, last = np.searchsorted(times, [begins[0], begins[-1] + _LOOK_AHEAD])
    backward = positions[min(first, len(times) - 1) : last + 1][::-1]
    index = np.minimum(np.searchsorted(times, begins) - first, len(backward) - 1)
    return (
        np.minimum.accumulate(backward)[::-1][index],
        np.maximum.accumulate(backward)[::-1][index],
    )


def preview(
    request: TrackRequest,
    cut: Cut,
    legs: Array,
    overdue: float,
    brakes: Array,
    reference: Array,
) -> bool:
    """Fill in the chunk's joints for legs that begin and end at `legs`, from the cut on.

    Return whether the chunk goes on. The next one should have come at the time `overdue`.
    """
    assert request.chunk is not None and request.chunk.times is not None
    columns, positions, state = (
        list(range(len(request.columns))),
        request.chunk.positions,
        cut.state,
    )
    times, moments = request.chunk.times + request.stamp, cut.now + legs
    if cut.now >= times[-1]:
        return False
    if times[0] > cut.now + _OFFSETS[-1]:  # the way to a first point that is far ahead
        times, positions = np.append(cut.now, times), np.vstack([state[0, columns], positions])
    smooth = _smoothed(times, positions, np.append(moments, times[-1]))
    fits, final_velocity = smooth[:-1], smooth[-1, 1]
    rows = np.zeros((len(legs) - 1, reference.shape[1], len(columns)))
    rows[:, :3] = fits[:-1]
    rows[:, 3] = (fits[1:, 2] - fits[:-1, 2]) / np.diff(legs)[:, None]
    low, high = _range_ahead(times, positions, moments[1:])
    _, acceleration, _, _, ramp = brakes[columns].T
    braking = ramp + np.abs(fits[1:, 1]) / (2 * acceleration)
    # While the next chunk is awaited, the target is believed to go on past the last point.
    awaited = moments[:-1, None] < overdue
    onward = awaited * final_velocity * np.maximum(moments[1:, None] + 2 * braking - times[-1], 0)
    low, high = low + np.minimum(onward, 0), high + np.maximum(onward, 0)
    rows[:, AIM] = np.clip(fits[1:, 0] + fits[1:, 1] * braking, low, high)
    gap = state[0, columns] - fits[0, 0] + _SWING * (state[1, columns] - fits[0, 1])
    last, side = positions[-1], np.sign(positions[-1] - fits[0, 0])
    rows[:, LOW] = np.where(
        ~awaited & (low == last) & (side < 0), last, low - _SLACK + np.minimum(gap, 0)
    )
    rows[:, HIGH] = np.where(
        ~awaited & (high == last) & (side > 0), last, high + _SLACK + np.maximum(gap, 0)
    )
    rows[:, LEEWAY] = _LEEWAY
    reference[..., columns] = rows
    return True
