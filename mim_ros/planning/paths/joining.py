"""Plan how a moving arm joins a request that continues in its direction.

Its path begins in the arm's own state. A request that the arm has followed so far can instead keep
its beginning, and the arm changes over to it. If neither fits in the corridor, but the arm's stop
does, it brakes and goes on from there.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.geometry import lengths
from mim_ros.core.inputs import Array
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.arcs import rows_between, rows_by_axis
from mim_ros.planning.paths.corridor import ROUNDING
from mim_ros.planning.paths.merging import onto
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.parts import Part
from mim_ros.planning.paths.path import FastestTiming
from mim_ros.planning.paths.request import PathRequest
from mim_ros.planning.paths.returning import is_straight
from mim_ros.planning.paths.scaling import at_time_scale
from mim_ros.planning.paths.sections import Line
from mim_ros.planning.paths.shaping import from_rest, shaped_path


def _begun_in(request: PathRequest, state: Array, constraints: Constraints) -> FastestTiming:
    """Return a timing under the full limits that begins in a state, or raise."""
    polyline = request.polyline(state[0])
    if (
        len(polyline) == 2
        or polyline.times is None
        and is_straight(polyline.points, request.corridor.radius / 2)
    ):
        straight = shaped_path(request, [polyline], constraints)
        line, full = straight.path.sections[0], straight.constraints
        if isinstance(line, Line) and (timing := line.entered(state, full, polyline.duration)):
            return FastestTiming(straight.path, full, [timing, *straight.timings[1:]])
    entered = replace(request.polyline(request.corridor.points[0]), entry=state)
    return shaped_path(request, [entered], constraints)


def joined(
    request: PathRequest, state: Array, constraints: Constraints, allowed: Array | None = None
) -> PathMotion | None:
    """Return a motion along a request that begins in a state, and does not stop to do so."""
    with suppress(NoPlanFoundError):
        return at_time_scale(
            lambda start: _begun_in(request, start, constraints), state, constraints, allowed
        )
    return None


def changed_over(
    fastest: FastestTiming, index: float, state: Array, constraints: Constraints, allowed: Array
) -> PathMotion | None:
    """Return the rest of a path, from a state that is nearly on it at an index of its corridor."""
    s = float(np.interp(index, fastest.indices, fastest.s_values))
    if not (parts := onto(fastest, s, state, constraints, allowed)):
        return None
    motion = PathMotion.of(fastest, parts)
    motion.deviation, motion.rate = fastest.path.request.corridor.radius, constraints.time_scale
    return motion


def after_a_stop(
    request: PathRequest, stop: ArcTable, constraints: Constraints
) -> PathMotion | None:
    """Return a stop, and then the rest of a request. None means that the stop leaves its
    corridor.
    """
    corridor = request.corridor
    track = corridor.track(stop, stop.duration, 0.0)
    if not (distance := float(track.distances.max())) <= corridor.radius + ROUNDING:
        return None
    # On a path that doubles back, the start is near a later part too, and must skip no point.
    skipped = corridor.points[1:][corridor.along[1:] < track.arc_lengths[0]]
    if (lengths(skipped - stop.at(0.0)[0]) > corridor.radius).any():
        return None
    indices, rest = corridor.indices_of(track.arc_lengths), stop.at(stop.duration)[0]
    onward = from_rest(request, [request.polyline(rest, float(indices[-1]))], constraints)
    rows = [rows_between(own, 0.0, stop.duration) for own in rows_by_axis(stop)]
    braking = Part(rows, track.times, np.zeros(len(indices)), indices)
    motion = PathMotion.of(onward.fastest, [braking, onward.progress])
    motion.joins_at, motion.rate = stop.duration, onward.rate
    motion.deviation = max(motion.deviation, request.slack + min(distance, corridor.radius))
    return motion
