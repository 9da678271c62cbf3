"""Where a timed polyline stays on one position, as it does while a gripper closes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mim_ros.core.geometry import lengths
from mim_ros.planning.paths.corridor import interpolate
from mim_ros.planning.paths.polyline import Polyline

_SHORTEST_DWELL = 0.1  # seconds; a recording repeats a rounded value for less, without a stop
_SHORTEST_NOISY = 0.2  # seconds; a motion that turns round stays near one position for less
_DWELL_APPROACH = 0.5  # seconds, within which a path that stops for a dwell covers its clearance
_STANDS_OUT = 5.0  # times the usual offset; noise also zigzags over that many times its width
_NOISE = 0.3  # of the clearance: points that stay this near one position dwell on it


def _runs(marked: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return a row of the first and the last point of each run of marked segments."""
    return np.flatnonzero(np.diff(np.concatenate([[0], marked, [0]]))).reshape(-1, 2)


def dwell_ends(polyline: Polyline) -> list[int]:
    """Return the first and last point of each stay on exactly one position."""
    if polyline.times is None:
        return []
    times, along = polyline.times, polyline.along
    first, last = _runs((np.diff(polyline.points, axis=0) == 0).all(axis=1)).T
    spans, clearance = times[last] - times[first], polyline.clearance[first]
    before, after = np.maximum(first - 1, 0), np.minimum(last + 1, len(polyline) - 1)
    is_sudden = np.maximum(along[first] - along[before], along[after] - along[last]) > clearance
    reach, moved = np.maximum(spans, _DWELL_APPROACH), np.zeros(len(first))
    for around in (times[first] - reach, times[last] + reach):
        away = interpolate(around, times, polyline.points) - polyline.points[first]
        moved = np.maximum(moved, lengths(away))
    is_dwell = (spans > 0) & is_sudden | (spans >= _SHORTEST_DWELL) & (moved > clearance)
    return [*first[is_dwell].tolist(), *last[is_dwell].tolist()]


def split_at_noisy_dwells(polyline: Polyline) -> list[Polyline]:
    """Put the points of each stay near one position on that position, and split there. Return no
    parts if there is no such stay.
    """
    assert polyline.times is not None
    times, points, clearance = polyline.times, polyline.points.copy(), polyline.clearance.copy()
    ends = np.minimum(np.searchsorted(times, times + _SHORTEST_NOISY), len(times) - 1)
    is_still = times[ends] >= times + _SHORTEST_NOISY
    for later in (ends, (np.arange(len(times)) + ends) // 2):
        is_still &= lengths(points[later] - points) <= _NOISE * clearance
    covered = np.maximum.accumulate(np.where(is_still, ends, 0))[:-1] > np.arange(len(times) - 1)
    cuts = []
    for first, last in _runs(covered).tolist():
        offsets = lengths(points[first : last + 1] - np.median(points[first : last + 1], axis=0))
        # The run also holds the ends of the moves around it, which stand out of the noise.
        first, last = (
            first + np.flatnonzero(offsets <= _STANDS_OUT * np.median(offsets))[[0, -1]]
        ).tolist()
        stay, is_first, is_last = slice(first, last + 1), first == 0, last == len(times) - 1
        middle = points[0] if is_first else points[-1] if is_last else np.median(points[stay], 0)
        offsets, length = (
            lengths(points[stay] - middle),
            polyline.along[last] - polyline.along[first],
        )
        is_noise = (
            length > _STANDS_OUT * offsets.max() and (offsets <= 2 * _NOISE * clearance[stay]).all()
        )
        if (
            is_noise
            and times[last] - times[first] >= _SHORTEST_DWELL
            and not (is_first and is_last)
        ):
            points[stay], clearance[stay] = middle, clearance[stay] - offsets
            cuts += [first, last]
    return replace(polyline, points=points, clearance=clearance).split(cuts) if cuts else []
