"""Plan several axes from one state to another."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.compiled import SOLVED, SYNCHRONIZATIONS
from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.core.inputs import LARGEST, as_rows, as_seconds
from mim_ros.core.solver import EFFORTS, Solver
from mim_ros.planning.limits import Limits
from mim_ros.planning.trajectory import Trajectory

Same = TypeVar("Same", bound="StatePlanner")


def _as_budget(budget: Any) -> float:
    if budget is None:
        return math.inf
    if (
        isinstance(budget, bool)
        or not isinstance(budget, int | float | np.number)
        or not budget >= 1
    ):
        raise InvalidInputError(
            f"budget is {budget!r}; it counts operations, not seconds: use at least 1, or None"
        )
    return math.inf if budget > LARGEST else float(budget)


class StatePlanner:
    """The part of `Planner` that waypoints, paths and batches are built on."""

    def __init__(
        self,
        limits: Limits,
        synchronization: str = "time",
        *,
        effort: str = "complete",
        budget: float | None = None,
    ) -> None:
        for name, value, choices in (
            ("synchronization", synchronization, SYNCHRONIZATIONS),
            ("effort", effort, EFFORTS),
        ):
            if value not in choices:
                raise InvalidInputError(f"{name} is {value!r}; use one of {', '.join(choices)}")
        self.limits, self.synchronization, self.effort = limits, synchronization, effort
        self.budget = _as_budget(budget)
        self._solver = Solver(
            limits.lower, limits.upper, limits.names, synchronization, True, self.budget
        )
        self._plan, self._thorough = self._solver.engine.plan, effort != "quick"
        self._rest = [0.0] * limits.axes
        self._has_one_way = bool(((limits.lower[1] == 0) != (limits.upper[1] == 0)).any())
        self._has_short_way = not self._has_one_way
        self._options: dict[str, Any] = {"effort": effort, "budget": budget}
        self._relatives: dict[str, Any] = {synchronization: self}

    def with_synchronization(self: Same, synchronization: str) -> Same:
        """Return a planner like this one, with "time", "phase" or "none" as its synchronization."""
        if synchronization not in self._relatives:
            other = type(self)(self.limits, synchronization, **self._options)
            self._relatives[synchronization] = other
        return self._relatives[synchronization]

    def plan(
        self,
        start: ArrayLike,
        goal: ArrayLike,
        min_duration: float = 0.0,
        period: float | None = None,
    ) -> Trajectory:
        """Plan from one state to another. A start outside the limits returns inside first.

        Args:
            start: Rows of positions, velocities and so on, with a column per axis, in the units of
                the limits. There are at most `limits.order` rows, and those left out are zero. A
                flat list means positions.
            goal: The state to arrive in, in the same form.
            min_duration: The least duration, in seconds.
            period: If given, the duration is rounded up to a multiple of this many seconds.

        Returns:
            The verified `Trajectory`.

        Raises:
            InvalidInputError: A state has the wrong shape, or a number is not finite.
            InfeasibleError: No motion within the limits reaches the goal.
            NoPlanFoundError: The search gave up, or used up its budget.
        """
        # Clean input takes the short way; the long one converts, and explains a failure.
        is_clean = period is None and type(min_duration) is float and 0 <= min_duration <= LARGEST
        if not (is_clean and self._has_short_way):
            return self._plan_to_state(start, goal, min_duration, period)
        trajectory = Trajectory()
        trajectory.source = self
        outcome = self._plan(trajectory, start, goal, min_duration, 0.0, False, self._thorough)
        if outcome != SOLVED:
            self._solve(trajectory, start, goal, min_duration, period, outcome)
        return trajectory

    def _plan_to_state(
        self, start: ArrayLike, goal: ArrayLike, min_duration: float, period: float | None
    ) -> Trajectory:
        trajectory = Trajectory()
        trajectory.source = self
        self._solve(trajectory, start, goal, min_duration, period)
        if self._has_one_way:
            self._solver.refuse_reversal(trajectory)
        return trajectory

    def plan_velocity(
        self,
        start: ArrayLike,
        goal: ArrayLike,
        min_duration: float = 0.0,
        period: float | None = None,
    ) -> Trajectory:
        if self.limits.order == 1:
            raise InvalidInputError("a velocity goal needs an acceleration limit")
        trajectory = Trajectory()
        trajectory.source, trajectory.to_velocity = self, True
        self._solve(trajectory, start, goal, min_duration, period)
        if self._has_one_way:
            self._solver.refuse_reversal(trajectory)
        return trajectory

    def plan_stop(self, start: ArrayLike) -> Trajectory:
        if self.limits.order == 1:
            return self.plan(start, start)
        planner, trajectory = self.with_synchronization("phase"), Trajectory()
        trajectory.source, trajectory.to_velocity = planner, True
        outcome = planner._plan(trajectory, start, self._rest, 0.0, 0.0, True, self._thorough)
        if outcome != SOLVED:
            try:
                planner._solve(trajectory, start, self._rest, 0.0, None, outcome)
            except NoPlanFoundError:  # with no room to spare, the only way may be to turn back
                place = as_rows(start, "the start", self.limits.names, self.limits.order)[0]
                return self.plan(start, place.clip(self.limits.lower[0], self.limits.upper[0]))
        return trajectory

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
