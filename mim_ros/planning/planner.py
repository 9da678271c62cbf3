"""The planner that users see: states, waypoints, paths and batches."""

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from mim_ros.core.inputs import Array
from mim_ros.planning.batch import solve_many
from mim_ros.planning.paths.engine import plan_path
from mim_ros.planning.paths.motion import PathTrajectory
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory
from mim_ros.planning.waypoints import Waypoint, WaypointTrajectory, plan_waypoints


class Planner(StatePlanner):
    """Plans within fixed limits. It keeps no state between plans, and threads may share it.

    `synchronization` is "time" (arrive together), "phase" (on a straight line where the states
    allow one) or "none". `effort` is "complete", "compiled" (no last resort, so the running
    time is bounded) or "quick" (no refinement either, which may refuse near a limit).
    """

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
