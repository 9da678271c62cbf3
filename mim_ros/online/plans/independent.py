"""Independent joints, such as grippers, beside the rest of a goal.

The others are planned as if these were not there. On a path, an independent joint then heads for
each of its own values at the time when the others pass that point, as fast as its limits allow.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import side_by_side
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.requests import ArrivalRequest, MoveRequest, PathRequest, WaypointRequest
from mim_ros.planning.waypoints import Waypoint

_TOLERANCE = 0.02  # of a joint's travel on the path, which holds in any unit and hides its noise

Arrive = Callable[[Planners, ArrivalRequest, Cut], Plan]
Stop = Callable[[Planners, Cut], Plan]


def _for_joints(request: ArrivalRequest, axes: list[int]) -> ArrivalRequest:
    part = replace(request, columns=tuple(request.columns[axis] for axis in axes), independent=())
    if isinstance(part, MoveRequest):
        part.target = part.target[:, axes]
    elif isinstance(part, PathRequest):
        positions, _, velocities = part.points
        rates = None if velocities is None else velocities[:, axes]
        part.points = part.points._replace(positions=positions[:, axes], velocities=rates)
        if part.in_motion:
            target = part.in_motion.target[:, axes]
            part.in_motion = replace(part.in_motion, target=target, independent=())
    elif isinstance(part, WaypointRequest):
        part.waypoints = [
            Waypoint(
                np.take(point.position, axes),
                None if point.velocity is None else np.take(point.velocity, axes),
                point.time,
            )
            for point in part.waypoints
        ]
    return part


def _positions(request: ArrivalRequest) -> Array:
    if isinstance(request, PathRequest):
        return request.points.positions
    assert isinstance(request, WaypointRequest)
    return np.array([point.position for point in request.waypoints])


def _passing_times(main: Plan) -> Array:
    """Return when a plan passes the last few points of its path; zero for those behind it."""
    path = main.own_part.path
    if path is None or main.arrival == 0:
        return np.array([main.arrival])
    return np.maximum.accumulate(path.waypoint_times) + max(main.arrival - main.own_part.arrival, 0)


def _keep_step(planners: Planners, values: Array, times: Array, cut: Cut, stop: Stop) -> Plan:
    count = min(len(values), len(times))
    is_ahead = np.append(times[-count:-1] > 0, True)
    ahead, times = values[-count:][is_ahead], times[-count:][is_ahead]
    tolerance = _TOLERANCE * float(np.ptp(np.append(values, cut.state[0])))
    try:
        path = planners.all.plan_path(ahead, tolerance, times, start=cut.state)
    except NoPlanFoundError:
        if not cut.state[1:].any():
            raise
        braking = stop(planners, cut).cut(0.0, cut.now, cut.envelope)
        later = np.maximum(times - braking.left, 1e-9)
        rest = _keep_step(planners, ahead, later, braking.later(braking.left), stop)
        return braking.then(braking.left, rest)
    return Plan(path, path.duration)


def _together(main: Plan, axes: list[int], others: dict[int, Plan]) -> Plan:
    parts = [(main.table, axes), *((plan.table, [axis]) for axis, plan in others.items())]
    return Plan(
        side_by_side(parts),
        max(plan.arrival for plan in (main, *others.values())),
        main.synchronization,
        main.deviation,
        main.remark,
        main.number,
        main.is_stop,
        main.expires,
        main=(axes, main),
    )


def arrive_apart(
    planners: Planners, request: ArrivalRequest, cut: Cut, arrive: Arrive, stop: Stop
) -> Plan:
    axes = [axis for axis in range(len(request.columns)) if axis not in request.independent]
    main, others = arrive(planners.part(axes), _for_joints(request, axes), cut.select(axes)), {}
    for axis in request.independent:
        own, at = planners.part([axis]), cut.select([axis])
        if main.is_stop:
            others[axis] = stop(own, at)
        elif isinstance(request, MoveRequest):
            target = request.target[:, [axis]]
            move = MoveRequest(
                columns=(request.columns[axis],), target=target, synchronization="none"
            )
            others[axis] = arrive(own, move, at)
        else:
            values = _positions(request)[:, [axis]]
            others[axis] = _keep_step(own, values, _passing_times(main), at, stop)
    return _together(main, axes, others)


def stop_apart(planners: Planners, cut: Cut, stop: Stop) -> Plan:
    assert cut.plan.main
    axes = cut.plan.main[0]
    others = {
        axis: stop(planners.part([axis]), cut.select([axis]))
        for axis in range(planners.limits.axes)
        if axis not in axes
    }
    return _together(stop(planners.part(axes), cut.select(axes)), axes, others)
