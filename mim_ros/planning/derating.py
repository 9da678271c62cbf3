"""Keep a robot's limits with an engine that knows only constant ones, by lowering those.

The engine plans, the plan is measured, and the velocity and acceleration limits are lowered by
what its worst instants call for. That is repeated until the plan keeps the robot's limits. Goals,
stops, jogs and streams all go through this one search.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.limits import Limits
from mim_ros.planning.trajectory import Trajectory
from mim_ros.robot.demand import KEPT, Demand, demand_of, exact_demand
from mim_ros.robot.robot import Robot

Result = TypeVar("Result", bound=ArcTable)

_AIMS = (0.99, 0.985, 0.96, 0.92, 0.85, 0.7, 0.5)  # of the robot's limits, try after try
MOST_TRIES = len(_AIMS)
_MOST_FOR_VELOCITY = 0.6  # of a joint's headroom, for centrifugal and Coriolis torques
_ROOM_TO_SPARE, _HELD_BACK = 0.88, 0.75  # of the robot's limits, and of the lowered ones
_OVERSHOOT = 3.0  # of its excess: a torque that is rising at the start goes on for a while
_LEAST_SHARE = 1e-12
_LARGEST_STEP = 0.01  # an instant at which the joints hardly move says little of the rest
_UNLIMITED = 1e6  # stands in for a limit that no joint has
_REACTION_TIME = 0.02  # seconds; at order 2 the acceleration needs no time at all to change


def _finite_rates(limits: Limits) -> Array:
    """Return (lower, upper) of velocity and acceleration. An unlimited joint gets the others'."""
    rates = np.array([limits.lower[1:3], limits.upper[1:3]])
    if np.isfinite(rates).all():
        return rates
    largest = np.where(np.isfinite(rates), np.abs(rates), 0.0).max(axis=(0, 2))[:, None]
    return np.where(np.isinf(rates), np.sign(rates) * np.where(largest, largest, _UNLIMITED), rates)


class Derating(NamedTuple):
    """The shares of their velocity and acceleration limits that a robot's joints may use."""

    velocity: float = 1.0
    acceleration: float = 1.0

    def of(self, limits: Limits, robot: Robot, passed: Array | None = None) -> Limits:
        """Return the lower limits. They leave room for the rows `passed`, from the position up."""
        if self == FULL:
            return limits
        bounds, rates = np.array([limits.lower, limits.upper]), _finite_rates(limits)
        for k, share in enumerate(self[: limits.order], 1):
            if share < 1:
                lowered = share * rates[:, k - 1]
                if passed is not None and k < len(passed):
                    lowered[0] = np.maximum(
                        np.minimum(lowered[0], -np.abs(passed[k])), bounds[0, k]
                    )
                    lowered[1] = np.minimum(np.maximum(lowered[1], np.abs(passed[k])), bounds[1, k])
                bounds[:, k] = np.where(robot.is_driven, lowered, bounds[:, k])
        return Limits.from_bounds(bounds[0], bounds[1], limits.names)


FULL = Derating()


def settling_time(limits: Limits) -> float:
    """Return about how long the acceleration takes to go from one of its limits to the other."""
    return _REACTION_TIME + sum(limits.averaging_windows(max(limits.order - 2, 0)))


def _use(demand: Demand, sample: int | slice, derivative: int, limits: Limits) -> float:
    """Return the largest share of a velocity or acceleration limit that a joint uses then."""
    values, (lower, upper) = demand.states[sample, derivative], _finite_rates(limits)
    sizes = np.where(values < 0, -lower[derivative - 1], upper[derivative - 1])
    return float((np.abs(values) / (sizes + 1e-300) * (sizes > 0) * demand.robot.is_driven).max())


def _lowered(share: float, use: float, factor: float) -> float:
    return max(min(share, max(use, _LARGEST_STEP * share)) * factor, _LEAST_SHARE)


def _for_speed(derating: Derating, demand: Demand, limits: Limits, aim: float) -> Derating:
    sample = int(demand.speed.argmax())
    if demand.speed[sample] <= KEPT:
        return derating
    use, factor = _use(demand, sample, 1, limits), aim / float(demand.speed[sample])
    return derating._replace(velocity=_lowered(derating.velocity, use, factor))


def _for_torque(
    derating: Derating, demand: Demand, dynamic: Array, limits: Limits, aim: float, is_stop: bool
) -> Derating:
    """Split the worst torque into what the velocities cause, and what the accelerations do."""
    sample, axis = (int(index) for index in np.unravel_index(dynamic.argmax(), dynamic.shape))
    if (share := float(dynamic[sample, axis])) <= KEPT:
        return derating
    states = np.repeat(demand.states[sample, :3, None], 3, axis=1)
    states[2, 1:] = states[1, 2] = 0.0
    whole, coasting, static = demand.robot.torques_of(states)[:, axis]
    turning = float(share * (coasting - static) / (whole - static))
    pushing, velocity, acceleration = share - turning, *derating
    use = _use(demand, sample, 1, limits)
    if turning > _MOST_FOR_VELOCITY and not is_stop:
        velocity = min(velocity, _lowered(1.0, use, math.sqrt(_MOST_FOR_VELOCITY * aim / turning)))
    left = aim - turning * min(velocity / (use + 1e-300), 1.0) ** 2
    if pushing > left:
        factor = max(left, 0.1 * aim) / max(pushing, aim / 10)
        acceleration = _lowered(acceleration, _use(demand, sample, 2, limits), min(factor, aim))
    return Derating(velocity, acceleration)


def braking_torques(demand: Demand, limits: Limits) -> Array:
    """Return the dynamic shares of a stop. If it begins over a limit, it gets time to come back."""
    dynamic = demand.dynamic
    if limits.order > 2 and (excess := dynamic[0].max() - 1) > 0:
        dynamic[demand.times < settling_time(limits)] /= 1 + _OVERSHOOT * excess
    return dynamic


def _demand_of_stop(table: ArcTable, robot: Robot) -> Demand:
    """A stop may be over a limit for a while, so the first excess found does not decide."""
    demand = demand_of(table, robot := robot.without_tool_speed())
    return demand if demand.is_kept else exact_demand(table, robot)


def is_a_good_stop(table: ArcTable, robot: Robot, limits: Limits) -> bool:
    """No stop lowers the tool's speed sooner than the quickest does, so only the torques count."""
    if not robot.limits_torque:
        return True
    demand = _demand_of_stop(table, robot)
    return demand.can_be_held and braking_torques(demand, limits).max() <= KEPT


def derated(
    constraints: Constraints, derating: Derating, passed: Array | None = None
) -> Constraints:
    """Return constraints that have lower joint limits in place of the robot's."""
    limits, robot = constraints.limits, constraints.robot
    assert robot
    key = derating, None if passed is None or derating == FULL else passed.tobytes()
    return constraints.derated(key, lambda: derating.of(limits, robot, passed))


def derate(
    engine: Callable[[Constraints], Result],
    constraints: Constraints,
    passed: Array | None = None,
    *,
    is_stop: bool = False,
) -> tuple[Result, Derating]:
    """Run an engine that knows no robot under lower and lower limits, as `search` does. They leave
    room for the rows `passed`.
    """
    if not (robot := constraints.robot) or not robot.has_limits:
        return engine(constraints), FULL

    def under(derating: Derating) -> Result:
        if derating == FULL:
            return engine(constraints)
        motion = engine(derated(constraints, derating, passed))
        if motion.excesses(constraints.bounds_from(motion.at(0.0)[:-1])):
            raise NoPlanFoundError("with less acceleration, it would overrun a limit")
        return motion

    return search(under, robot, constraints.limits, is_stop=is_stop)


def free_stop(state: Array, constraints: Constraints) -> Trajectory:
    """Return the quickest stop. No stop lowers a tool's speed sooner, so only torques count."""
    if not (state[1:].any() and constraints.robot and constraints.robot.limits_torque):
        return constraints.planner().plan_stop(state)
    return derate(lambda lower: lower.planner().plan_stop(state), constraints, is_stop=True)[0]


def search(
    engine: Callable[[Derating], Result],
    robot: Robot,
    limits: Limits,
    first: Derating = FULL,
    *,
    is_stop: bool = False,
    tries: int = MOST_TRIES,
) -> tuple[Result, Derating]:
    """Return the first of an engine's results that keeps the robot's limits, and what it took.

    The engine's own refusal is passed on from the first try. A later one would speak of limits
    that nobody has set, so the error then names the excess that could not be removed.
    """
    derating, result, before = first, engine(first), math.inf
    for attempt in range(tries + 1):
        demand = (_demand_of_stop if is_stop else demand_of)(result, robot)
        demand.check_held("on the way", NoPlanFoundError)
        dynamic = braking_torques(demand, limits) if is_stop else demand.dynamic
        excess = max(dynamic.max(), 0.0 if is_stop else demand.speed.max())
        if excess <= KEPT:
            return result, derating
        # The highest derivative is the engine's own choice, and no part of the start.
        at_start = (demand.speed[0], demand.dynamic[0].max())[: limits.order - 1]
        is_outside = not is_stop and max(at_start, default=0.0) > KEPT
        # Braking more gently can first raise a torque, and a stop has to be found.
        is_stuck = attempt > 2 and excess > _AIMS[0] * before and not is_stop
        if attempt == tries or is_outside or is_stuck:
            break
        if not is_stop:
            derating = _for_speed(derating, demand, limits, _AIMS[attempt])
        derating, before = (
            _for_torque(derating, demand, dynamic, limits, _AIMS[attempt], is_stop),
            excess,
        )
        try:
            result = engine(derating)
        except PlanningError:
            break
    raise demand.excess()


def eased(derating: Derating, demand: Demand, limits: Limits) -> Derating:
    """Return where the search for the next plan of a stream should begin: higher, if a lowered
    limit held this plan back while the robot had room to spare.
    """
    shares, peaks = list(derating), (demand.dilation.max(), demand.dynamic.max())
    for k, peak in enumerate(peaks[: limits.order], 1):
        has_room = shares[k - 1] < 1 and peak < _ROOM_TO_SPARE
        if has_room and _use(demand, slice(None), k, limits) > _HELD_BACK * shares[k - 1]:
            shares[k - 1] = min(shares[k - 1] * _AIMS[1] / max(peak, 0.5), 1.0)
    return Derating(*shares)
