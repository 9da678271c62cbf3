"""`Planner.plan_path`: a request, a path inside its corridor, and the fastest timing along that."""

from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.core.inputs import as_numbers, as_rows
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import free_stop
from mim_ros.planning.paths.joining import after_a_stop, joined
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.request import checked_points, make_request
from mim_ros.planning.paths.shaping import from_rest


def plan_path(
    constraints: Constraints,
    points: ArrayLike,
    max_deviation: float,
    times: ArrayLike | None,
    velocities: ArrayLike | None,
    start: ArrayLike | None,
) -> PathMotion:
    limits, deviation = constraints.limits, as_numbers(max_deviation, "max_deviation")
    if deviation.ndim or not deviation >= 0:
        raise InvalidInputError(f"max_deviation is {max_deviation}; it must not be negative")
    state = None if start is None else as_rows(start, "the start", limits.names, limits.order)
    rows = checked_points(points, limits, None if state is None else state[0])
    if state is None:
        state = as_rows(rows[0], "the start", limits.names, limits.order)
    request = make_request(rows, float(deviation), times, velocities, state, limits)
    if not state[1:].any():
        return from_rest(request, [request.polyline(state[0])], constraints)
    if motion := joined(request, state, constraints) or after_a_stop(
        request, free_stop(state, constraints), constraints
    ):
        return motion
    raise NoPlanFoundError(
        f"no way found from the moving start that keeps within {float(deviation):g} of the path; "
        "allow more deviation, or stop first"
    )
