"""Plan how a moving arm joins a route that continues in its direction.

Its path begins in the arm's own state. A route that the arm has followed so far can instead keep
its beginning, and the arm changes over to it. If neither fits in the tube, but the arm's stop does,
it brakes and goes on from there.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.arcs import rows_between, rows_by_axis
from mim_ros.planning.paths.merging import onto
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.parts import Part
from mim_ros.planning.paths.path import FastestTiming
from mim_ros.planning.paths.returning import is_straight
from mim_ros.planning.paths.route import Route
from mim_ros.planning.paths.scaling import at_time_scale
from mim_ros.planning.paths.sections import Line
from mim_ros.planning.paths.shaping import from_rest, shaped_path
from mim_ros.planning.paths.tube import ROUNDING


def _begun_in(route: Route, state: Array, constraints: Constraints) -> FastestTiming:
    """Return a timing under the full limits that begins in a state, or raise."""
    chain = route.chain(state[0])
    if len(chain) == 2 or chain.times is None and is_straight(chain.points, route.tube.radius / 2):
        straight = shaped_path(route, [chain], constraints)
        line, full = straight.path.sections[0], straight.constraints
        if isinstance(line, Line) and (timing := line.entered(state, full, chain.duration)):
            return FastestTiming(straight.path, full, [timing, *straight.timings[1:]])
    entered = replace(route.chain(route.tube.points[0]), entry=state)
    return shaped_path(route, [entered], constraints)


def joined(
    route: Route, state: Array, constraints: Constraints, allowed: Array | None = None
) -> PathMotion | None:
    """Return a motion along a route that begins in a state, and does not stop to do so."""
    with suppress(NoPlanFoundError):
        return at_time_scale(
            lambda start: _begun_in(route, start, constraints), state, constraints, allowed
        )
    return None


def changed_over(
    fastest: FastestTiming, index: float, state: Array, constraints: Constraints, allowed: Array
) -> PathMotion | None:
    """Return the rest of a path, from a state that is nearly on it at an index of its tube."""
    mark = float(np.interp(index, fastest.indices, fastest.marks))
    if not (parts := onto(fastest, mark, state, constraints, allowed)):
        return None
    motion = PathMotion.of(fastest, parts)
    motion.deviation, motion.rate = fastest.path.route.tube.radius, constraints.time_scale
    return motion


def after_a_stop(route: Route, stop: ArcTable, constraints: Constraints) -> PathMotion | None:
    """Return a stop, and then the rest of a route. None means that the stop leaves its tube."""
    tube = route.tube
    track = tube.track(stop, stop.duration, 0.0)
    if not (distance := float(track.distances.max())) <= tube.radius + ROUNDING:
        return None
    indices, rest = tube.indices_of(track.places), stop.at(stop.duration)[0]
    onward = from_rest(route, [route.chain(rest, float(indices[-1]))], constraints)
    rows = [rows_between(own, 0.0, stop.duration) for own in rows_by_axis(stop)]
    braking = Part(rows, track.times, np.zeros(len(indices)), indices)
    motion = PathMotion.of(onward.fastest, [braking, onward.progress])
    motion.joins_at, motion.rate = stop.duration, onward.rate
    motion.deviation = max(motion.deviation, route.slack + min(distance, tube.radius))
    return motion
