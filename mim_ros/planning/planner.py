"""The planner that users see: states, waypoints, paths and batches."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.inputs import Array, as_rows, as_seconds
from mim_ros.planning.batch import solve_many
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import Move
from mim_ros.planning.moves.program import plan_moves
from mim_ros.planning.paths.engine import plan_path
from mim_ros.planning.paths.motion import PathTrajectory
from mim_ros.planning.robot_planning import Motion, RobotPlanning, fitted_robot
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory
from mim_ros.planning.waypoints import (
    Waypoint,
    WaypointTrajectory,
    plan_waypoints,
)
from mim_ros.robot.robot import Robot


class Planner(StatePlanner):
    """Plans within fixed limits. It keeps no state between plans, and threads may share it.

    `synchronization` is "time" (arrive together), "phase" (on a straight line where the states
    allow one) or "none". `effort` is "complete", "compiled" (no last resort, so the running
    time is bounded) or "quick" (no refinement either, which may refuse near a limit).
    `budget` bounds the searches of each move, for all axes together, by a count of operations:
    3e8 take about 0.1 s. Past it, a NoPlanFoundError says so. None sets no bound.

    With a `robot`, every motion also keeps its torque and tool speed limits.
    """

    def __new__(cls, *arguments: Any, robot: Robot | None = None, **options: Any) -> "Planner":
        # A class of its own keeps the robot's checks out of the way of a planner that has none.
        return super().__new__(cls if robot is None or cls is not Planner else RobotPlanner)

    def __init__(
        self,
        limits: Limits,
        synchronization: str = "time",
        *,
        robot: Robot | None = None,
        **options: Any,
    ) -> None:
        super().__init__(limits, synchronization, **options)
        if robot is not None and not isinstance(self, RobotPlanner):
            raise TypeError("a subclass that takes a robot must derive from RobotPlanner")
        self.robot = None if robot is None else fitted_robot(robot, limits)

    def plan_waypoints(
        self,
        start: ArrayLike,
        waypoints: Sequence[Waypoint | ArrayLike],
        max_deviation: float = math.inf,
        *,
        may_slow_down: bool = False,
    ) -> WaypointTrajectory:
        """Pass through each waypoint in order, and stop at the last unless it has a velocity.

        The motion stays within `max_deviation` of the straight segments, by Euclidean distance.
        With `may_slow_down`, given velocities are scaled down where that arrives sooner.
        """
        return plan_waypoints(self, start, waypoints, max_deviation, may_slow_down)

    def plan_path(
        self,
        points: ArrayLike,
        max_deviation: float,
        times: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        start: ArrayLike | None = None,
    ) -> PathTrajectory:
        """Run near the points, a row each, from rest on the first or from `start`, to rest.

        The path is the straight segments between them or, given `times` and `velocities`, the
        cubic curve that a trajectory controller would run. The motion stays within
        `max_deviation` of it, by Euclidean distance, and passes that near each point in order.
        With `times`, it keeps the schedule where the limits allow.
        """
        return plan_path(self, points, max_deviation, times, velocities, start)

    def plan_moves(self, start: ArrayLike, moves: Sequence[Move]) -> PathTrajectory:
        """Run joint moves, lines and arcs in turn, from rest at the joint positions `start`.

        The result ends at rest. Its `waypoint_times` are when each move's end is passed, and its
        `remark` names any blend that had to be reduced. Lines and arcs need the planner's `robot`.
        No collisions are checked.

        Raises:
            InvalidInputError: A move is malformed, such as by NaN or an arc's points in line.
            InfeasibleError: A move leaves the arm's reach, meets a singularity or passes a joint's
                limit. The message names the move and the place.
        """
        return plan_moves(self, self.robot, start, moves)

    def plan_many(
        self,
        starts: ArrayLike,
        goals: ArrayLike,
        *,
        trajectories: bool = False,
        workers: int | None = None,
    ) -> Array | list[Trajectory | None]:
        """Plan (problem, derivative, axis) or (problem, axis) arrays on all cores.

        Returns durations, NaN where refused; or with `trajectories`, those, None where refused.
        """
        return solve_many(self, starts, goals, trajectories, workers)


class RobotPlanner(Planner):
    """What `Planner(limits, robot=robot)` makes."""

    robot: Robot

    def __init__(
        self, limits: Limits, synchronization: str = "time", *, robot: Robot, **options: Any
    ) -> None:
        super().__init__(limits, synchronization, robot=robot, **options)
        self._options = options
        self._planning = RobotPlanning(StatePlanner(limits, synchronization, **options), self.robot)

    def with_synchronization(self, synchronization: str) -> "RobotPlanner":
        if synchronization not in self._relatives:
            other = type(self)(self.limits, synchronization, robot=self.robot, **self._options)
            self._relatives[synchronization] = other
        return self._relatives[synchronization]

    def _rows(self, values: ArrayLike, what: str, first: int = 0) -> Array:
        return as_rows(values, what, self.limits.names, self.limits.order, first)

    def _own(self, motion: Motion) -> Motion:
        motion.source = self
        return motion

    def plan(
        self,
        start: ArrayLike,
        goal: ArrayLike,
        min_duration: float = 0.0,
        period: float | None = None,
    ) -> Trajectory:
        ends = self._rows(start, "the start"), self._rows(goal, "the goal")
        least = as_seconds(min_duration, "min_duration") if min_duration else 0.0
        return self._own(self._planning.to_state(*ends, least, period))

    def plan_velocity(
        self,
        start: ArrayLike,
        goal: ArrayLike,
        min_duration: float = 0.0,
        period: float | None = None,
    ) -> Trajectory:
        if self.limits.order == 1:
            return super().plan_velocity(start, goal)  # which says what is missing
        ends = self._rows(start, "the start"), self._rows(goal, "the goal", 1)
        return self._own(self._planning.to_velocity(*ends, min_duration, period))

    def plan_stop(self, start: ArrayLike) -> Trajectory:
        stop = self._planning.stop(self._rows(start, "the start"))
        return self.with_synchronization("phase")._own(stop)

    def plan_waypoints(
        self,
        start: ArrayLike,
        waypoints: Sequence[Waypoint | ArrayLike],
        max_deviation: float = math.inf,
        *,
        may_slow_down: bool = False,
    ) -> WaypointTrajectory:
        begin = self._rows(start, "the start")
        motion = self._planning.through(begin, waypoints, max_deviation, may_slow_down)
        return self.with_synchronization("time")._own(motion)

    def plan_many(
        self,
        starts: ArrayLike,
        goals: ArrayLike,
        *,
        trajectories: bool = False,
        workers: int | None = None,
    ) -> Array | list[Trajectory | None]:
        motions = solve_many(self, starts, goals, True, workers)
        if trajectories:
            return motions
        return np.array([math.nan if motion is None else motion.duration for motion in motions])
