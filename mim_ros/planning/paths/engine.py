"""`Planner.plan_path`: a route, a course inside its tube, and the fastest pace along that."""

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.core.inputs import Array, as_numbers, as_rows
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.course import Allowance
from mim_ros.planning.paths.joining import joined
from mim_ros.planning.paths.motion import PathTrajectory
from mim_ros.planning.paths.route import Route, checked_points, make_route
from mim_ros.planning.paths.shaping import nominal_of
from mim_ros.planning.paths.warping import playing
from mim_ros.planning.state_planner import StatePlanner


def route_from(
    state: Array,
    points: Array,
    radius: float,
    times: ArrayLike | None,
    velocities: ArrayLike | None,
    limits: Limits,
) -> Route:
    # A wider tube than this would hold a straight line anyway.
    widest = 1e3 * (float(np.ptp(np.vstack([points, state[0]]), axis=0).sum()) + 1)
    return make_route(points, min(radius, widest), times, velocities, state, limits)


def from_rest(route: Route, position: Array, allowance: Allowance, scale: float) -> PathTrajectory:
    nominal = nominal_of(route, [route.chain(position)], allowance)
    return PathTrajectory.of([playing(nominal, 0.0, scale)])


def plan_path(
    planner: StatePlanner,
    points: ArrayLike,
    max_deviation: float,
    times: ArrayLike | None,
    velocities: ArrayLike | None,
    start: ArrayLike | None,
) -> PathTrajectory:
    limits, deviation = planner.limits, as_numbers(max_deviation, "max_deviation")
    if deviation.ndim or not deviation >= 0:
        raise InvalidInputError(f"max_deviation is {max_deviation}; it must not be negative")
    state = None if start is None else as_rows(start, "the start", limits.names, limits.order)
    rows = checked_points(points, limits, None if state is None else state[0])
    if state is None:
        state = as_rows(rows[0], "the start", limits.names, limits.order)
    route = route_from(state, rows, float(deviation), times, velocities, limits)
    allowance = Allowance(planner)
    if not state[1:].any():
        return from_rest(route, state[0], allowance, 1.0)
    if motion := joined(
        route, state, planner.plan_stop(state), allowance, 1.0, limits.widened_to(state)
    ):
        return motion
    raise NoPlanFoundError(
        f"no way found from the moving start that keeps within {float(deviation):g} of the path; "
        "allow more deviation, or stop first"
    )
