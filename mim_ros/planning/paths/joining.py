"""Plan how a moving arm joins a route that continues in its direction.

The first choice is a course that begins in the arm's own state. If none fits, the route gets its
course from rest, and the arm brakes until it can merge onto that.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.planning.paths.arcs import rows_between, rows_by_axis
from mim_ros.planning.paths.course import Allowance, Nominal
from mim_ros.planning.paths.motion import Part, PathTrajectory, Phase
from mim_ros.planning.paths.resuming import along_the_line, go_on, merged_along
from mim_ros.planning.paths.returning import is_straight
from mim_ros.planning.paths.route import Route
from mim_ros.planning.paths.shaping import nominal_of, shaped_course
from mim_ros.planning.paths.tube import ROUNDING
from mim_ros.planning.paths.warping import least_rate, playing, unscaled


def _tracked(stop: ArcTable, nominal: Nominal) -> tuple[PathTrajectory, float | None]:
    """Return a stop with its progress on a course, and when it leaves the tube, if it does."""
    route = nominal.course.route
    track = route.tube.track(stop, stop.duration, 0.0)
    is_inside = np.logical_and.accumulate(track.distances <= route.tube.radius + ROUNDING)
    indices = route.tube.indices_of(track.places)
    part = Part(
        [rows_between(rows, 0.0, stop.duration) for rows in rows_by_axis(stop)],
        track.times,
        np.interp(indices, nominal.indices, nominal.marks),
        indices,
        [Phase(0.0, nominal)],
        route.slack + min(float(track.distances[is_inside].max(initial=0.0)), route.tube.radius),
    )
    return PathTrajectory.of([part]), None if is_inside[-1] else float(
        track.times[is_inside.argmin()]
    )


def _begun_in(route: Route, state: Array, allowance: Allowance) -> Nominal:
    """Return a nominal motion under the full limits that begins in a state, or raise."""
    chain = route.chain(state[0])
    if len(chain) == 2 or chain.times is None and is_straight(chain.points, route.tube.radius / 2):
        from_rest = shaped_course(route, [chain], allowance)
        if nominal := along_the_line(from_rest, state, 0.0, chain.duration):
            return nominal
    return shaped_course(
        route, [replace(route.chain(route.tube.points[0]), entry=state)], allowance
    )


def joined(
    route: Route, state: Array, stop: ArcTable, allowance: Allowance, scale: float, bounds: Array
) -> PathTrajectory | None:
    """`stop` is how the arm would brake from the state, within (lower, upper) of `bounds`. None
    means that it would leave the tube.
    """
    rate = least_rate(allowance.full, scale, state, allowance.robot)
    with suppress(NoPlanFoundError):
        nominal = _begun_in(route, unscaled(state, rate), allowance)
        motion = PathTrajectory.of([playing(nominal, 0.0, rate)])
        if rate == scale and nominal.allowance is allowance:
            return motion
        return go_on(motion, 0.0, allowance, scale, allowance.limits.widened_by(bounds))
    nominal = nominal_of(route, [route.chain(state[0])], allowance)
    braking, until = _tracked(stop, nominal)
    parts = merged_along(braking, nominal, scale, bounds, until)
    return None if parts is None else PathTrajectory.of(parts)
