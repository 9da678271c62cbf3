"""The planners for one group of joints, under one set of limits and one speed."""

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.envelope import Envelope, envelope_of
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.course import Allowance
from mim_ros.planning.planner import Planner

_BUDGET = 3e8  # operations per plan: about 0.1 s for the whole arm; see docs/benchmarks.md
_HEADROOM = (1.0, 1.0, 0.99, 0.85, 0.8, 0.75)  # of each derivative's limits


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
        self.allowance = Allowance(self.all, full)
        self._unwalled: Planner | None = None
        self._without_override: Planners | None = None
        self._with_headroom: Planner | None = None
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

    @property
    def without_override(self) -> "Planners":
        if self.limits is not self.full and self._without_override is None:
            self._without_override = Planners(self.full, 1.0, self.time_scale, self.effort)
        return self._without_override or self

    @property
    def with_headroom(self) -> Planner:
        """For a motion that is to be its own course. It could not begin to brake along that if
        it used all of the jerk or the snap at all times, as a time-optimal motion does.
        """
        if self._with_headroom is None:
            shares = np.array(_HEADROOM[: self.limits.order + 1])[:, None]
            lower, upper = self.bounds * shares
            self._with_headroom = self.planner(Limits.from_bounds(lower, upper, self.limits.names))
        return self._with_headroom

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
