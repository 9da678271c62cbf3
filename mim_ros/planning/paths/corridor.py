"""The straight segments that a motion must stay near, and how near it stays."""

from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.geometry import lengths
from mim_ros.core.inputs import Array
from mim_ros.planning.compiled import straying

LENGTH_SHARES = np.linspace(0.0, 1.0, 33)  # of a stop; their chords miss its length by 0.1%
_SAG_SHARE = 0.01  # of the radius: how far a sampled motion may bulge between its samples
_MOST_SAMPLES = 20_000  # of one motion; with fewer than it asks for, the bound is only looser
ROUNDING = 1e-12  # a distance that counts as none


class Track(NamedTuple):
    """A motion as the corridor sees it: a row per sample."""

    times: Array
    arc_lengths: Array  # the length along the corridor; it never falls
    distances: Array  # a bound on the distance from that place, up to the next sample


def interpolate(arc_lengths: Array, along: Array, rows: Array) -> Array:
    """Return `rows`, which are given at `along`, at other places."""
    return rows_at(np.interp(arc_lengths, along, np.arange(len(along))), rows)


def rows_at(index: Array, rows: Array) -> Array:
    """Return rows at fractional indices."""
    below = np.minimum(index.astype(int), len(rows) - 2)
    first = rows.take(below, axis=0)
    return first + (index - below)[:, None] * (rows.take(below + 1, axis=0) - first)


def row_maxima(rows: Array) -> Array:
    return np.ascontiguousarray(rows.T).max(axis=0)  # several times faster along the long side


def length_of(motion: ArcTable) -> float:
    """Return how far a short motion goes, by Euclidean distance in joint units."""
    positions = motion.at(motion.duration * LENGTH_SHARES)[:, 0]
    return float(lengths(positions[1:] - positions[:-1]).sum())


class Corridor:
    """All that is within `radius` of the segments between two or more points."""

    def __init__(self, points: Array, radius: float) -> None:
        self.points, self.radius = np.ascontiguousarray(points), radius
        self.along = np.append(0.0, np.cumsum(lengths(np.diff(points, axis=0))))
        self.length = float(self.along[-1])

    def at(self, arc_lengths: Array) -> Array:
        return interpolate(arc_lengths, self.along, self.points)

    def arc_lengths_of(self, indices: Array) -> Array:
        """Return the length along the corridor to points, counted with fractions."""
        return rows_at(indices, self.along[:, None])[:, 0]

    def indices_of(self, arc_lengths: Array) -> Array:
        return np.interp(arc_lengths, self.along, np.arange(len(self.along)))

    def track(self, motion: ArcTable, until: float, begin: float) -> Track:
        """Follow a short motion that is not known to keep to the corridor, from the place `begin`.

        The distance counts from a place that only moves on, so a motion that runs back or skips
        a part of the corridor is far from it.
        """
        least, most = motion.extrema()
        bend = float(np.linalg.norm(np.maximum(most[2], -least[2]))) if motion.order > 1 else 0.0
        wanted = until * np.sqrt(bend / (8 * _SAG_SHARE * max(self.radius, ROUNDING)))
        times = np.linspace(0, until, int(min(wanted, _MOST_SAMPLES)) + 2)
        positions = motion.at(times)[:, 0].copy()
        arc_lengths = np.maximum.accumulate(self._arc_lengths_near(positions, begin))
        inner = self.along[(self.along > arc_lengths[0]) & (self.along < arc_lengths[-1])]
        more = np.sort(np.append(times, np.interp(inner, arc_lengths, times)))
        arc_lengths = np.interp(more, times, arc_lengths)
        distances = lengths(interpolate(more, times, positions) - self.at(arc_lengths))
        distances[:-1] = np.maximum(distances[:-1], distances[1:])
        return Track(
            more, arc_lengths, distances + (0 if motion.in_line else bend * times[1] ** 2 / 8)
        )

    def _arc_lengths_near(self, positions: Array, begin: float) -> Array:
        """Return the nearest places, each of them about as far on as the motion has come."""
        travel = np.append(0.0, np.cumsum(lengths(np.diff(positions, axis=0))))
        arc_lengths, first = np.empty(len(positions)), 0
        reach = 3 * self.radius + ROUNDING
        while first < len(positions):  # in short stretches, as each cut corner adds to the error
            last = int(
                np.searchsorted(travel, travel[first] + max(4 * reach, travel[-1] / 20), "right")
            )
            before = max(first - 1, 0)
            guides = begin + travel[first:last] - travel[before]
            arc_lengths[first:last] = straying(
                self.points, self.along, positions[first:last], guides, reach
            )[1]
            begin, first = arc_lengths[last - 1], last
        return arc_lengths
