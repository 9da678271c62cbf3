"""The straight segments that a motion must stay near, and how near it stays."""

from typing import NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.compiled import passing, straying
from mim_ros.planning.trajectory import Trajectory

_SAG_SHARE = 0.01  # of the radius: how far a sampled motion may bulge between its samples
_MOST_SAMPLES = 20_000  # of one leg; with fewer than it asks for, the bound is only looser
RUNNING_BACK = 0.02  # of the radius: a motion that goes back by less only levels off
ROUNDING = 1e-12  # a distance that counts as none


class Track(NamedTuple):
    """A motion as the tube sees it: a row per sample."""

    times: Array
    positions: Array
    places: Array  # the length along the tube to the nearest point
    distances: Array  # an upper bound, up to the next sample


def interpolate(places: Array, along: Array, rows: Array) -> Array:
    """Return `rows`, which are given at `along`, at other places."""
    index = np.interp(places, along, np.arange(len(along)))
    below = np.minimum(index.astype(int), len(along) - 2)
    first = rows.take(below, axis=0)
    return first + (index - below)[:, None] * (rows.take(below + 1, axis=0) - first)


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def across(vectors: Array, directions: Array) -> Array:
    """Return the part of each vector that is at right angles to its direction."""
    along = np.einsum("ij,ij->i", vectors, directions) / (lengths(directions) ** 2 + 1e-300)
    return vectors - along[:, None] * directions


def row_maxima(rows: Array) -> Array:
    return np.ascontiguousarray(rows.T).max(axis=0)  # several times faster along the long side


class Tube:
    """All that is within `radius` of the segments between two or more points."""

    def __init__(self, points: Array, radius: float) -> None:
        self.points, self.radius = np.ascontiguousarray(points), radius
        self.along = np.append(0.0, np.cumsum(lengths(np.diff(points, axis=0))))
        self.length = float(self.along[-1])

    def at(self, places: Array) -> Array:
        return interpolate(places, self.along, self.points)

    def track(
        self, times: Array, positions: Array, sag: Array | float, guides: Array, reach: float
    ) -> Track:
        """`sag` bounds the motion's distance from the chord between two samples, and `guides`
        are their places, to within `reach`.
        """
        positions = np.ascontiguousarray(positions)
        distances, places = straying(self.points, self.along, positions, guides, reach)
        return Track(times, positions, places, distances + sag)

    def track_leg(self, leg: Trajectory, begin: float, end: float) -> Track:
        """Track any motion that lies between two places."""
        least, most = leg.extrema()
        bend = float(np.linalg.norm(np.maximum(most[2], -least[2]))) if leg.order > 1 else 0.0
        wanted = leg.duration * np.sqrt(bend / (8 * _SAG_SHARE * max(self.radius, ROUNDING)))
        times = np.linspace(0, leg.duration, int(min(wanted, _MOST_SAMPLES)) + 2)
        sag = 0.0 if leg.in_line else bend * times[1] ** 2 / 8
        guides = np.full(len(times), (begin + end) / 2)
        return self.track(times, leg.at(times)[:, 0], sag, guides, (end - begin) / 2)

    def passes(self, track: Track, guides: Array, first: int, reach: float) -> tuple[Array, Array]:
        """Return how near the motion passes each point from `first` on, in order, and the
        sample at which it does. The `guides` must not decrease.
        """
        along = self.along[first:, None] + [-reach, reach]
        windows = np.clip(np.searchsorted(guides, along) - [1, 0], 0, len(guides) - 2)
        return passing(
            track.positions, self.points[first:], windows.astype(float), 0.9 * self.radius
        )

    def holds(self, track: Track) -> bool:
        """Whether a motion stays inside, and does not run back."""
        back = (np.maximum.accumulate(track.places) - track.places).max()
        return bool(max(track.distances.max(), back / RUNNING_BACK) <= self.radius + ROUNDING)
