"""The planners for one group of joints, under one set of limits and one speed."""

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.envelope import Envelope, envelope_of
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.planning.limits import Limits
from mim_ros.planning.planner import Planner

_BUDGET = 3e8  # operations per plan: about 0.1 s for the whole arm; see docs/benchmarks.md


class Planners:
    """`full` are the limits as they were set, and `limits` those under the speed override.

    Threads may share it: what is made on first use is the same whoever makes it.
    """

    def __init__(self, full: Limits, override: float, time_scale: float, effort: str) -> None:
        self.full, self.override, self.time_scale, self.effort = full, override, time_scale, effort
        self.is_paused = override == 0 or time_scale == 0
        self.limits = full.slowed(override) if 0 < override < 1 else full
        self.all = self.planner(self.limits)
        self.bounds = np.array([self.limits.lower, self.limits.upper])
        self.envelope = Envelope(self.bounds)
        self._unwalled: Planner | None = None
        self._parts: dict[tuple[int, ...], Planners] = {}

    def planner(self, limits: Limits, synchronization: str = "time") -> Planner:
        """Return a planner for other limits, which tries as hard as these do."""
        return Planner(limits, synchronization, effort=self.effort, budget=_BUDGET)

    @property
    def unwalled(self) -> Planner:
        """For each joint on its own, with no position limits."""
        if self._unwalled is None:
            lower, upper = self.bounds.copy()
            lower[0], upper[0] = -np.inf, np.inf
            limits = Limits.from_bounds(lower, upper, self.limits.names)
            self._unwalled = self.planner(limits, "none")
        return self._unwalled

    def part(self, axes: list[int]) -> "Planners":
        if (part := self._parts.get(tuple(axes))) is None:
            part = Planners(self.full.select(axes), self.override, self.time_scale, self.effort)
            self._parts[tuple(axes)] = part
        return part

    def resting_places(self, state: Array) -> Array:
        """Return where each joint would come to rest by itself, inside its limits."""
        places = state[0]
        if state[1:].any():
            stop = self.unwalled.plan_velocity(state, np.zeros((1, self.limits.axes)))
            places = stop.at(stop.duration)[0]
        inside = np.clip(places, self.limits.lower[0], self.limits.upper[0])
        return np.where(self.limits.locked, places, inside)

    def slowed(self, target: Array) -> Array:
        """Return the rows of a moving goal, passed as much more slowly as the override says."""
        if self.override == 1:
            return target
        return target * self.override ** np.arange(len(target))[:, None]

    def check_limits(self, plan: Plan, cut: Cut) -> Envelope:
        """Return what a plan from a cut keeps, or raise which of the limits it breaks."""
        return envelope_of(
            plan.table, self.limits, self.envelope, cut.envelope, cut.now, plan.is_stop
        )
