"""Motion between states that keeps a robot's torque and tool speed limits."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InfeasibleError, InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import cut, join
from mim_ros.planning.derating import FULL, Derating, search
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.arcs import played_at, rows_by_axis
from mim_ros.planning.paths.robot_legs import StraightTrajectory, paced_again, robot_leg
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory
from mim_ros.planning.waypoints import (
    Waypoint,
    WaypointTrajectory,
    checked_waypoints,
    plan_waypoints,
)
from mim_ros.robot.demand import KEPT, demand_at, demand_in, demand_of
from mim_ros.robot.robot import Robot

Motion = TypeVar("Motion", bound=Trajectory)
Engine = Callable[[StatePlanner, Array, float], Trajectory]  # a planner, a start, a least duration

_BRAKED = (0.1, 0.3, 0.6, 1.0)  # shares of a stop, after which a goal is tried again
_STOP_SAMPLES = 40
_WELL_INSIDE = 0.9  # of the limits; from there, a plan has room to level off


def fitted_robot(robot: Robot, limits: Limits) -> Robot:
    """Return a robot with a column for each axis of some limits."""
    if not isinstance(robot, Robot):
        raise InvalidInputError(f"robot must be a Robot, and not a {type(robot).__name__}")
    if robot.limits_torque and limits.order == 1:
        raise InvalidInputError(
            "torque limits need an acceleration limit; add one, or set max_torque to infinity"
        )
    return robot.for_axes(limits.names)


def check_goal(goal: Array, robot: Robot, what: str = "the goal") -> None:
    """Refuse a state that the robot cannot be in."""
    demand = demand_in(goal, robot)
    demand.check_held(f"at {what}")
    if not demand.is_kept:
        raise InfeasibleError(f"at {what}, {demand.excess()}")


class RobotPlanning:
    """`plain` knows the constant limits only. A caller may set the source of any result."""

    def __init__(self, plain: StatePlanner, robot: Robot) -> None:
        self.plain, self.robot, self._limits = plain, robot, plain.limits

    def searched(
        self,
        engine: Callable[[StatePlanner], Motion],
        passed: Array | None = None,
        is_stop: bool = False,
    ) -> Motion:
        """Run an engine under lower and lower limits, which leave room for the rows `passed`."""
        plain, robot = self.plain, self.robot

        def under(derating: Derating) -> Motion:
            if derating == FULL:
                return engine(plain)
            lower = derating.of(self._limits, robot, passed)
            motion = engine(
                StatePlanner(lower, plain.synchronization, effort=plain.effort, budget=plain.budget)
            )
            if motion.excesses(self._limits.widened_to(motion.at(0.0)[:-1])):
                raise NoPlanFoundError("with less acceleration, it would overrun a limit")
            return motion

        return search(under, lambda motion: motion, robot, self._limits, is_stop=is_stop)[0]

    def stop(self, start: Array) -> Trajectory:
        if not start[1:].any():
            return self.plain.plan_stop(start)
        return self.searched(lambda planner: planner.plan_stop(start), is_stop=True)

    def to_state(self, start: Array, goal: Array, least: float, period: float | None) -> Trajectory:
        plain, robot = self.plain, self.robot
        quickest = plain.plan(start, goal, least, period)
        if demand_of(quickest, robot).is_kept:
            return quickest
        check_goal(goal, robot)
        demand_in(start, robot).check_held("at the start")

        def engine(planner: StatePlanner, state: Array, least: float) -> Trajectory:
            return planner.plan(state, goal, least)

        return self._on_period(lambda least: self._from(start, engine, goal, least), least, period)

    def to_velocity(
        self, start: Array, goal: Array, least: float, period: float | None
    ) -> Trajectory:
        passed = np.vstack([start[:1], goal])
        return self.searched(lambda one: one.plan_velocity(start, goal, least, period), passed)

    def through(
        self,
        start: Array,
        waypoints: Sequence[Waypoint | ArrayLike],
        max_deviation: float,
        may_slow_down: bool,
    ) -> WaypointTrajectory:
        """Pass exactly through waypoints. Given velocities are kept, unless they may slow down."""
        limits, robot = self._limits, self.robot
        positions, velocities, times = checked_waypoints(waypoints, limits)
        fixed = np.zeros((len(positions), 2, limits.axes))
        fixed[:, 0] = positions
        for index, velocity in enumerate(velocities):
            if velocity is not None and (not may_slow_down or index + 1 == len(positions)):
                fixed[index, 1] = velocity
            check_goal(fixed[index], robot, f"waypoint {index}")

        def engine(planner: StatePlanner) -> WaypointTrajectory:
            return plan_waypoints(planner, start, waypoints, max_deviation, may_slow_down)

        if start[1:].any() or fixed[:, 1].any():
            return self.searched(engine, np.abs(fixed).max(axis=0))
        if demand_of(motion := engine(self.plain), robot).is_kept:
            return motion
        with suppress(NoPlanFoundError):  # any motion can be paced, but a gentler one does better
            motion = self.searched(engine)
        may_hurry = not times.any() and all(velocity is None for velocity in velocities)
        pace, paced = (
            paced_again(motion, limits, robot, len(positions), may_hurry),
            WaypointTrajectory(),
        )
        paced.load(pace.rows)
        paced.waypoint_times = np.interp(motion.waypoint_times, pace.parameters, pace.times)
        paced.deviation, paced.retreat, paced.origin = (
            motion.deviation,
            motion.retreat,
            motion.origin,
        )
        return paced

    def _on_period(
        self, plan: Callable[[float], Trajectory], least: float, period: float | None
    ) -> Trajectory:
        motion = plan(least)
        for _ in _BRAKED if period else ():
            assert period
            whole = math.ceil(motion.duration / period - 1e-9) * period
            if whole - motion.duration <= 1e-9 * period:
                break
            motion = _stretched(motion, whole) or plan(whole)
        else:
            if period:
                raise NoPlanFoundError("no plan found that lasts a whole number of periods")
        return motion

    def _at_once(self, start: Array, engine: Engine, goal: Array, least: float) -> Trajectory:
        is_inside = np.array_equal(start[0], start[0].clip(*self._limits.finite_bounds[:, 0]))
        if is_inside and not start[1:].any() and not goal[1:].any():
            straight = self.plain.with_synchronization("phase")
            return robot_leg(straight, self.robot, start[0], goal[0], least)
        return self.searched(lambda planner: engine(planner, start, least), goal)

    def _from(self, start: Array, engine: Engine, goal: Array, least: float) -> Trajectory:
        """Where no plan begins at once, as when the tool is too fast, brake until one does."""
        try:
            return self._at_once(start, engine, goal, least)
        except PlanningError as error:
            if not start[1:].any():
                raise NoPlanFoundError(str(error)) from None
            refusal = error
        stop = self.stop(start)
        times = np.linspace(0.0, stop.duration, _STOP_SAMPLES)
        along = demand_at(stop, times, self.robot)
        first = times[np.flatnonzero(along.speed > _WELL_INSIDE).max(initial=-1) + 1 :][:1]
        begin = float(first[0]) if len(first) and along.speed.max() > KEPT else 0.0
        for share in (0.0,) * (begin > 0) + _BRAKED:
            time = stop.duration - (1 - share) * (stop.duration - begin)
            with suppress(PlanningError):
                rest = self._at_once(stop.at(time)[:-1], engine, goal, max(least - time, 0.0))
                pairs = zip(rows_by_axis(stop), rows_by_axis(rest), strict=True)
                whole = Trajectory()
                whole.load([join([cut(braking, time), rows]) for braking, rows in pairs])
                return whole
        raise refusal


def _stretched(motion: Trajectory, duration: float) -> Trajectory | None:
    """Return a motion from rest to rest, slowed evenly; None for any other."""
    if motion.at(np.array([0.0, motion.duration]))[:, 1:-1].any():
        return None
    slower = StraightTrajectory() if motion.in_line else Trajectory()
    slower.load([played_at(rows, motion.duration / duration) for rows in rows_by_axis(motion)])
    return slower
