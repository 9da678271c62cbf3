"""Lengths and projections of arrays of points, whose coordinates are on the last axis."""

import numpy as np

from mim_ros.core.inputs import Array


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def project(points: Array, begins: Array, ends: Array) -> tuple[Array, Array]:
    """Return each point's offset from the nearest point of its segment, and the share of the
    segment at which that lies. The three arrays are broadcast against each other.
    """
    chords, offsets = ends - begins, points - begins
    along, squared = (np.einsum("...i,...i->...", one, chords) for one in (offsets, chords))
    shares = (along / (squared + 1e-300)).clip(0.0, 1.0)
    return offsets - shares[..., None] * chords, shares


def nearest_on_segments(polyline: Array, point: Array) -> tuple[Array, Array]:
    """Return a point's distance from each segment of a polyline, and the share at its foot."""
    offsets, shares = project(point, polyline[:-1], polyline[1:])
    return lengths(offsets), shares
