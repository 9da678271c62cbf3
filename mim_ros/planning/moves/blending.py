"""Join the traces of some moves into one polyline, with its corners rounded.

In a blend, the end of one move and the beginning of the next are added in joint space: the first
fades out as (1 - u)^2, and the second comes in as u^2. Between two lines that is a parabola, which
stays inside the blend's ball. It joins moves of any two kinds, and needs no inverse kinematics.

A program has a path parameter of its own: move k runs from 2k to 2k + 1, and rests until 2k + 2.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.moves.kinds import JointMove
from mim_ros.planning.moves.tracing import CHORD_SHARE, Trace

_JOINT_CLEARANCE = 0.01  # of a blend's size: the corridor of moves that state no tolerance
_LEAST_CLEARANCE = 1e-9
_BLEND_POINTS = 9, 201  # the fewest and the most; both are odd, so that one is the middle


class Blend(NamedTuple):
    radius: float
    leaves: float  # the share of the move before, at which it begins
    joins: float  # the share of the next move, at which it ends


NO_BLEND = Blend(0.0, 1.0, 0.0)


class Blended(NamedTuple):
    """The polyline of some moves, with their speeds and dwells.

    Each array has an entry per point. A stop is two equal points with a dwell between them.
    """

    points: Array
    program_s_values: Array
    speeds: Array  # as in a trace, on the way to the point
    dwells: Array  # seconds at rest before the point is reached again; NaN where it is no stop
    clearance: float


def _distances(trace: Trace, corner: int, in_joints: bool) -> Array:
    """Return how far a trace has been from one of its ends, at most, going away from that end."""
    rows = trace.points if in_joints or trace.origins is None else trace.origins
    return np.maximum.accumulate(np.linalg.norm(rows - rows[corner], axis=1)[:: corner or 1])


def blend_between(before: Trace, after: Trace) -> Blend:
    """Return the blend that a move asks for, reduced so that it takes half of each move at most."""
    if before.move.dwell or not before.move.blend:
        return NO_BLEND
    in_joints = isinstance(before.move, JointMove)
    back, ahead = _distances(before, -1, in_joints), _distances(after, 0, in_joints)
    left = 1 - before.shares[::-1]
    radius = min(before.move.blend, np.interp(0.5, left, back), np.interp(0.5, after.shares, ahead))
    if radius <= _LEAST_CLEARANCE:
        return NO_BLEND
    leaves, joins = 1 - np.interp(radius, back, left), np.interp(radius, ahead, after.shares)
    return Blend(float(radius), max(float(leaves), 0.5), min(float(joins), 0.5))


def remark_on(before: Trace, blend: Blend) -> str:
    """Say so if a move's blend is smaller than it asked for."""
    if before.move.dwell or blend.radius >= 0.999 * before.move.blend:
        return ""
    return (
        f"its blend was reduced from {before.move.blend:g} to {blend.radius:.3g}, "
        "as it may take half of each move at most"
    )


def points_at(trace: Trace, shares: Array) -> Array:
    return np.transpose([np.interp(shares, trace.shares, column) for column in trace.points.T])


def _clearance(traces: Sequence[Trace], blends: Sequence[Blend]) -> float:
    sizes = [
        np.linalg.norm(points_at(trace, np.array([blend.leaves]))[0] - trace.points[-1])
        for trace, blend in zip(traces, blends, strict=False)
        if blend.radius
    ]
    if (clearance := min(trace.clearance for trace in traces)) < math.inf:
        return clearance
    return max(_JOINT_CLEARANCE * float(min(sizes, default=0.0)), _LEAST_CLEARANCE)


def _rounded(before: Trace, after: Trace, blend: Blend, clearance: float) -> tuple[Array, Array]:
    """Return the inner points of a blend, and their parameters counted from the corner."""

    def at(u: Array) -> Array:
        fading = points_at(before, 1 - (1 - blend.leaves) * (1 - u) ** 2)
        return fading + points_at(after, blend.joins * u**2) - before.points[-1]

    first, middle, last = at(np.linspace(0.0, 1.0, 3))
    sag = float(np.linalg.norm(first - 2 * middle + last)) / 2
    count = 2 * int(math.sqrt(sag / (CHORD_SHARE * clearance)) / 2 + 1) + 1
    intervals = int(np.clip(count, *_BLEND_POINTS)) - 1
    u = np.arange(1, intervals) / intervals
    return at(u), np.where(u < 0.5, 1 - blend.leaves, blend.joins) * (2 * u - 1)


def blended(traces: Sequence[Trace], blends: Sequence[Blend]) -> Blended:
    """`blends` has one for each corner, so one fewer than there are traces."""
    clearance, parts = _clearance(traces, blends), []

    def add(points: Array, program_s_values: Array, speeds: Any, dwell: float = math.nan) -> None:
        count = len(program_s_values)
        parts.append(
            (points, program_s_values, np.broadcast_to(speeds, (count, 3)), np.full(count, dwell))
        )

    for index, trace in enumerate(traces):
        first = blends[index - 1].joins if index else 0.0
        blend = blends[index] if index < len(blends) else NO_BLEND
        is_inner = (trace.shares > first) & (trace.shares < blend.leaves)
        inner = trace.shares[is_inner & (not isinstance(trace.move, JointMove))]
        shares = np.unique(np.concatenate([[first], inner, [blend.leaves]]))
        if index and not blends[index - 1].radius:
            shares = shares[1:]  # the stop before it has that point
        add(points_at(trace, shares), 2 * index + shares, trace.speeds)
        if blend.radius:
            points, offsets = _rounded(trace, traces[index + 1], blend, clearance)
            # Each half of a blend keeps the speed of its own move.
            speeds = np.where(offsets[:, None] <= 0, trace.speeds, traces[index + 1].speeds)
            add(points, 2 * index + 1 + offsets + (offsets > 0), speeds)
        elif index < len(blends) or trace.move.dwell:
            add(trace.points[-1:], np.array([2 * index + 2.0]), trace.speeds, trace.move.dwell)
    points, program_s_values, speeds, dwells = map(np.concatenate, zip(*parts, strict=True))
    return Blended(points, program_s_values, speeds, dwells, clearance)
