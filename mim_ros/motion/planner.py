"""Plan several axes at once."""

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from mim_ros.core.engine import SOLVED, SYNCHRONIZATIONS
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import LARGEST, Array, as_seconds
from mim_ros.core.problem import EFFORTS, Solver
from mim_ros.motion.batch import solve_many
from mim_ros.motion.limits import Limits
from mim_ros.motion.trajectory import Trajectory
from mim_ros.motion.waypoints import Waypoint, WaypointTrajectory, plan_waypoints


class Planner:
    """Plans within fixed limits. It keeps no state between plans, and threads may share it.

    `synchronization` is "time" (arrive together), "phase" (on a straight line where the states
    allow one) or "none". `effort` is "complete", "compiled" (no last resort, so the running
    time is bounded) or "quick" (no refinement either, which may refuse near a limit).
    """

    def __init__(
        self, limits: Limits, synchronization: str = "time", *, effort: str = "complete"
    ) -> None:
        for name, value, choices in (
            ("synchronization", synchronization, SYNCHRONIZATIONS),
            ("effort", effort, EFFORTS),
        ):
            if value not in choices:
                raise InvalidInputError(f"{name} is {value!r}; use one of {', '.join(choices)}")
        self.limits, self.synchronization, self.effort = limits, synchronization, effort
        self._solver = Solver(limits.lower, limits.upper, limits.names, synchronization, True)
        self._plan, self._thorough = self._solver.engine.plan, effort != "quick"
        self._relatives = {synchronization: self}

    def with_synchronization(self, synchronization: str) -> "Planner":
        if synchronization not in self._relatives:
            other = Planner(self.limits, synchronization, effort=self.effort)
            self._relatives[synchronization] = other
        return self._relatives[synchronization]

    def plan(
        self,
        start: ArrayLike,
        goal: ArrayLike,
        min_duration: float = 0.0,
        period: float | None = None,
    ) -> Trajectory:
        """Plan from rows of positions, velocities, ... to such rows; those left out are zero.

        A flat list means positions. `period` rounds the duration up to a multiple of itself.
        A start outside the limits returns inside first.
        """
        trajectory = Trajectory()
        trajectory.source = self
        # Clean input takes the short way; the long one converts, and explains a failure.
        outcome = None
        if period is None and type(min_duration) is float and 0 <= min_duration <= LARGEST:
            outcome = self._plan(trajectory, start, goal, min_duration, 0.0, False, self._thorough)
        if outcome != SOLVED:
            self._solve(trajectory, start, goal, min_duration, period, outcome)
        return trajectory

    def plan_velocity(
        self,
        start: ArrayLike,
        goal: ArrayLike,
        min_duration: float = 0.0,
        period: float | None = None,
    ) -> Trajectory:
        """Plan to rows that begin at velocity. The position ends wherever it comes to be."""
        if self.limits.order == 1:
            raise InvalidInputError("a velocity goal needs an acceleration limit")
        trajectory = Trajectory()
        trajectory.source, trajectory.to_velocity = self, True
        self._solve(trajectory, start, goal, min_duration, period)
        return trajectory

    def plan_stop(self, start: ArrayLike) -> Trajectory:
        """Come to rest in the least time, on a straight line if the motion is straight."""
        if self.limits.order == 1:
            return self.plan(start, start)
        rest = [0.0] * self.limits.axes
        return self.with_synchronization("phase").plan_velocity(start, rest)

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

    def _solve(
        self,
        trajectory: Trajectory,
        start: ArrayLike,
        goal: ArrayLike,
        min_duration: float,
        period: float | None,
        outcome: int | None = None,
    ) -> None:
        least = as_seconds(min_duration, "min_duration") if min_duration != 0 else 0.0
        tick = 0.0 if period is None else as_seconds(period, "the period", positive=True)
        self._solver.solve(
            trajectory, start, goal, least, tick, trajectory.to_velocity, self.effort, outcome
        )
