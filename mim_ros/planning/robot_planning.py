"""Motion between states that keeps a robot's torque and tool speed limits."""

import math
from collections.abc import Callable

import numpy as np

from mim_ros.core.errors import InfeasibleError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import join, up_to
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import derate, free_stop
from mim_ros.planning.paths.arcs import played_at, rows_by_axis
from mim_ros.planning.paths.straight_legs import straight_leg
from mim_ros.planning.trajectory import Trajectory
from mim_ros.robot.demand import KEPT, demand_at, demand_in, demand_of
from mim_ros.robot.robot import Robot

_DERATING_TIME = 0.003  # seconds: about what the search for lower limits takes
_STOP_SAMPLES = 40
_WELL_INSIDE = 0.9  # of the tool's speed limit; from there, a plan has room to level off
_MOST_ROUNDINGS = 4  # of a duration to whole periods, as a longer plan may be of another kind


class StraightTrajectory(Trajectory):
    in_line = True


def check_goal(goal: Array, robot: Robot, what: str = "the goal") -> None:
    """Refuse a state that the robot cannot be in."""
    demand = demand_in(goal, robot)
    demand.check_held(f"at {what}")
    if not demand.is_kept:
        raise InfeasibleError(f"at {what}, {demand.excess()}")


def to_state(
    start: Array, goal: Array, least: float, constraints: Constraints, synchronization: str
) -> Trajectory:
    """Return a motion that lasts `least` seconds or more. A caller may set its source."""
    quickest = constraints.planner(synchronization).plan(start, goal, least)
    robot = constraints.robot
    if not (robot and robot.has_limits) or demand_of(quickest, robot).is_kept:
        return quickest
    check_goal(goal, robot)
    constraints.spend(_DERATING_TIME)
    demand_in(start, robot).check_held("at the start")
    if not start[1:].any():
        return _derated(start, goal, least, constraints, synchronization)
    # An arm that is too fast for the robot's limits brakes first, until it is well inside them.
    stop = free_stop(start, constraints)
    times = np.linspace(0.0, stop.duration, _STOP_SAMPLES)
    speeds = demand_at(stop, times, robot).speed
    time = (
        float(times[np.flatnonzero(speeds > _WELL_INSIDE)[-1] + 1]) if speeds.max() > KEPT else 0.0
    )
    try:
        rest = _derated(stop.at(time)[:-1], goal, least - time, constraints, synchronization)
    except PlanningError:  # lower limits leave it no room to level off, so it comes to rest
        time = stop.duration
        rest = _derated(stop.at(time)[:-1], goal, least - time, constraints, synchronization)
    if time == 0:
        return rest
    whole, pairs = Trajectory(), zip(rows_by_axis(stop), rows_by_axis(rest), strict=True)
    whole.load([join([up_to(braking, time), rows]) for braking, rows in pairs], rest.source)
    return whole


def _derated(
    start: Array, goal: Array, least: float, constraints: Constraints, synchronization: str
) -> Trajectory:
    least, walls = max(least, 0.0), constraints.limits.finite_bounds[:, 0]
    try:
        if start[1:].any() or goal[1:].any() or not np.array_equal(start[0], start[0].clip(*walls)):
            return derate(
                lambda lower: lower.planner(synchronization).plan(start, goal, least),
                constraints,
                goal,
            )[0]
        leg = StraightTrajectory()
        leg.load(
            straight_leg(constraints, start[0], goal[0], least).rows, constraints.planner("phase")
        )
        return leg
    except InfeasibleError as error:  # another way than this one might do
        raise NoPlanFoundError(str(error)) from None


def on_period(plan: Callable[[float], Trajectory], least: float, period: float) -> Trajectory:
    """Return a motion that lasts a whole number of periods, given one for each least duration."""
    motion = plan(least)
    for _ in range(_MOST_ROUNDINGS):
        whole = math.ceil(motion.duration / period - 1e-9) * period
        if whole - motion.duration <= 1e-9 * period:
            return motion
        motion = _stretched(motion, whole) or plan(whole)
    raise NoPlanFoundError("no plan found that lasts a whole number of periods")


def _stretched(motion: Trajectory, duration: float) -> Trajectory | None:
    """Return a motion from rest to rest, slowed evenly; None for any other."""
    if motion.at(np.array([0.0, motion.duration]))[:, 1:-1].any():
        return None
    slower = StraightTrajectory() if motion.in_line else Trajectory()
    slower.load([played_at(rows, motion.duration / duration) for rows in rows_by_axis(motion)])
    return slower
