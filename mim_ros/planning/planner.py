"""The planner that users see: states, waypoints, paths and batches."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.inputs import Array, as_rows, as_seconds
from mim_ros.planning.batch import solve_many
from mim_ros.planning.constraints import Constraints, fitted_robot
from mim_ros.planning.derating import derate, free_stop
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import Move
from mim_ros.planning.moves.program import plan_moves
from mim_ros.planning.paths.engine import plan_path
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.robot_planning import on_period, to_state
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory
from mim_ros.planning.waypoints import Waypoint, checked_waypoints, plan_waypoints
from mim_ros.robot.robot import Robot


class Planner(StatePlanner):
    """Plans within fixed limits. It keeps no state between plans, and threads may share it.

    Args:
        limits: The `Limits` that every motion keeps.
        synchronization: "time" (the axes arrive together), "phase" (they also move on a straight
            line, where the states allow one) or "none" (each goes as fast as it can).
        robot: A `Robot`, whose torque and tool speed limits every motion then keeps too.
        effort: A keyword. "complete" is the default. "compiled" leaves out the last resort, so the
            running time is bounded. "quick" also leaves out refinement, and may refuse near a
            limit.
        budget: A keyword that bounds the searches of each move, for all axes together, by a count
            of operations: 3e8 take about 0.1 s. Past it, planning raises a `NoPlanFoundError`. The
            default, None, sets no bound.

    Raises:
        InvalidInputError: An option has a bad value, or the limits lack a joint of the robot.
    """

    def __init__(
        self,
        limits: Limits,
        synchronization: str = "time",
        *,
        effort: str = "complete",
        budget: float | None = None,
        robot: Robot | None = None,
    ) -> None:
        super().__init__(limits, synchronization, effort=effort, budget=budget)
        self.robot = None if robot is None else fitted_robot(robot, limits)
        self._constraints = Constraints(limits, self.robot, effort=effort, budget=self.budget)
        if robot is not None:
            self._has_short_way, self._options["robot"] = False, self.robot

    def _rows(self, values: ArrayLike, what: str, first: int = 0) -> Array:
        return as_rows(values, what, self.limits.names, self.limits.order, first)

    def _own(self, motion: Trajectory) -> Trajectory:
        motion.source = self
        return motion

    def _plan_to_state(
        self, start: ArrayLike, goal: ArrayLike, min_duration: float, period: float | None
    ) -> Trajectory:
        if self.robot is None:
            return super()._plan_to_state(start, goal, min_duration, period)
        ends = self._rows(start, "the start"), self._rows(goal, "the goal")
        least = as_seconds(min_duration, "min_duration") if min_duration else 0.0

        def plan(least: float) -> Trajectory:
            return to_state(*ends, least, self._constraints, self.synchronization)

        if period is None:
            return self._own(plan(least))
        return self._own(on_period(plan, least, as_seconds(period, "the period", positive=True)))

    def plan_velocity(
        self,
        start: ArrayLike,
        goal: ArrayLike,
        min_duration: float = 0.0,
        period: float | None = None,
    ) -> Trajectory:
        """Plan to a velocity, and leave the final position free.

        The rows of `goal` begin at velocity, so a flat list means velocities. The other arguments,
        the result and the errors are those of `plan`. Limits of order 1 raise an
        `InvalidInputError`.
        """
        if self.robot is None or self.limits.order == 1:
            return super().plan_velocity(start, goal, min_duration, period)
        begin, end = self._rows(start, "the start"), self._rows(goal, "the goal", 1)

        def plan(lower: Constraints) -> Trajectory:
            planner = lower.planner(self.synchronization)
            return planner.plan_velocity(begin, end, min_duration, period)

        return self._own(derate(plan, self._constraints, np.vstack([begin[:1], end]))[0])

    def plan_stop(self, start: ArrayLike) -> Trajectory:
        """Come to rest in the least time, on a straight line if the motion is straight.

        `start`, the result and the errors are those of `plan`.
        """
        if self.robot is None:
            return super().plan_stop(start)
        stop = free_stop(self._rows(start, "the start"), self._constraints)
        return self.with_synchronization("phase")._own(stop)

    def plan_waypoints(
        self,
        start: ArrayLike,
        waypoints: Sequence[Waypoint | ArrayLike],
        max_deviation: float = math.inf,
        *,
        may_slow_down: bool = False,
    ) -> PathMotion:
        """Pass through each waypoint in order, and stop at the last unless it has a velocity.

        Args:
            start: The state to start from, as in `plan`.
            waypoints: Up to 20,000, each a `Waypoint` or a list of positions.
            max_deviation: How far the motion may stray from the straight segments, by Euclidean
                distance in joint units.
            may_slow_down: Whether to scale given velocities down where that arrives sooner.

        Returns:
            A `Trajectory` that also has `waypoint_times`, in seconds, and `deviation`, a bound on
                how far it strays. It is fast, but not optimal.

        Raises:
            InvalidInputError: The start or a waypoint is malformed.
            PlanningError: A waypoint cannot be reached, or its velocity rules out `max_deviation`.
        """
        checked = checked_waypoints(waypoints, max_deviation, may_slow_down, self.limits)
        return plan_waypoints(self._rows(start, "the start"), checked, self._constraints)

    def plan_path(
        self,
        points: ArrayLike,
        max_deviation: float,
        times: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        start: ArrayLike | None = None,
    ) -> PathMotion:
        """Run near a list of points, and end at rest on the last.

        The path is the straight segments between them or, given `times` and `velocities`, the cubic
        curve that a trajectory controller would run.

        Args:
            points: Positions, with a row per point and a column per axis.
            max_deviation: The motion stays this near the path, and passes this near each point in
                order, by Euclidean distance in joint units.
            times: Seconds from the start, for each point. The motion keeps this schedule where the
                limits allow. Without it, the motion goes as fast as it can.
            velocities: A row per point, in joint units per second.
            start: The state to start from, as in `plan`. By default, rest on the first point.

        Returns:
            A `Trajectory` that also has `waypoint_times` and `deviation`.

        Raises:
            InvalidInputError: An array is malformed or too large.
            PlanningError: No motion was found that stays near the path, as from too fast a start.
        """
        return plan_path(self._constraints, points, max_deviation, times, velocities, start)

    def plan_moves(self, start: ArrayLike, moves: Sequence[Move]) -> PathMotion:
        """Run joint moves, lines and arcs in turn, from rest at the joint positions `start`.

        The result ends at rest. Its `waypoint_times` are when each move's end is passed, and its
        `remark` names any blend that had to be reduced. Lines and arcs need the planner's `robot`.
        No collisions are checked.

        Raises:
            InvalidInputError: A move is malformed, such as by NaN or an arc's points in line.
            InfeasibleError: A move leaves the arm's reach, meets a singularity or passes a joint's
                limit. The message names the move and the place.
        """
        return plan_moves(self._constraints, start, moves)

    def plan_many(
        self,
        starts: ArrayLike,
        goals: ArrayLike,
        *,
        trajectories: bool = False,
        workers: int | None = None,
    ) -> Array | list[Trajectory | None]:
        """Plan many problems at once, on all cores.

        Args:
            starts, goals: Arrays of shape (problem, derivative, axis), or (problem, axis) for
                positions at rest.
            trajectories: Whether to return the motions in place of their durations.
            workers: The number of threads; by default, one per core.

        Returns:
            An array of durations in seconds, with NaN where a problem was refused. With
                `trajectories`, a list of them, with None where refused.

        Raises:
            InvalidInputError: A shape is wrong, a number is not finite, or `workers` is below 1.
        """
        if self.robot is None or trajectories:
            return solve_many(self, starts, goals, trajectories, workers)
        motions = solve_many(self, starts, goals, True, workers)  # the quick way knows no robot
        return np.array([math.nan if motion is None else motion.duration for motion in motions])
