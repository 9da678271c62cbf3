"""The planners for one group of joints, under one set of limits and one speed."""

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.envelope import Envelope, envelope_of
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.robot_check import check_robot
from mim_ros.planning.derating import Derating
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.course import Allowance
from mim_ros.planning.planner import Planner
from mim_ros.robot.robot import Robot

_MOST_DERATED = 256  # sets of lowered limits that are kept
_BUDGET = 3e8  # operations per plan: about 0.1 s for the whole arm; see docs/benchmarks.md
_HEADROOM = (1.0, 1.0, 0.99, 0.85, 0.8, 0.75)  # of each derivative's limits


class Planners:
    """`full` are the limits as they were set, and `limits` those under the speed override.
    `robot` is None for joints that are no part of one. Otherwise they include all of its joints.

    Threads may share it: what is made on first use is the same whoever makes it.
    """

    def __init__(
        self,
        full: Limits,
        override: float,
        time_scale: float,
        effort: str,
        robot: Robot | None = None,
    ) -> None:
        self.full, self.override, self.time_scale, self.effort = full, override, time_scale, effort
        self.is_paused = override == 0 or time_scale == 0
        self.limits = full.slowed(override) if 0 < override < 1 else full
        is_coupled = robot and (full.axes == len(robot.joints) or {*full.names} & {*robot.driven})
        self.robot = robot.for_axes(full.names) if robot and is_coupled else None
        self.all = Planner(self.limits, effort=effort, budget=_BUDGET, robot=self.robot)
        self.bounds = np.array([self.limits.lower, self.limits.upper])
        self.envelope = Envelope(self.bounds)
        self.allowance = Allowance(self.all, full)
        self._unwalled: Planner | None = None
        self._without_override: Planners | None = None
        self._with_headroom: Planner | None = None
        self._parts: dict[tuple[int, ...], Planners] = {}
        self._derated: dict[Derating, Planners] = {}

    def planner(self, limits: Limits, synchronization: str = "time") -> Planner:
        """Return a planner for other limits, which tries as hard as these do and has no robot."""
        return Planner(limits, synchronization, effort=self.effort, budget=_BUDGET)

    @property
    def unwalled(self) -> Planner:
        """A planner for each joint on its own, with no position limits."""
        if self._unwalled is None:
            lower, upper = self.bounds.copy()
            lower[0], upper[0] = -np.inf, np.inf
            limits = Limits.from_bounds(lower, upper, self.limits.names)
            self._unwalled = self.planner(limits, "none")
        return self._unwalled

    @property
    def without_override(self) -> "Planners":
        if self.limits is not self.full and self._without_override is None:
            self._without_override = Planners(
                self.full, 1.0, self.time_scale, self.effort, self.robot
            )
        return self._without_override or self

    @property
    def with_headroom(self) -> Planner:
        """For a motion that is to be its own course. It could not begin to brake along that if
        it used all of the jerk or the snap at all times, as a time-optimal motion does.
        """
        if self._with_headroom is None:
            shares = np.array(_HEADROOM[: self.limits.order + 1])[:, None]
            lower, upper = self.bounds * shares
            limits = Limits.from_bounds(lower, upper, self.limits.names)
            self._with_headroom = Planner(
                limits, effort=self.effort, budget=_BUDGET, robot=self.robot
            )
        return self._with_headroom

    def part(self, axes: list[int]) -> "Planners":
        if (part := self._parts.get(tuple(axes))) is None:
            part = Planners(
                self.full.select(axes), self.override, self.time_scale, self.effort, self.robot
            )
            self._parts[tuple(axes)] = part
        return part

    def derated(self, derating: Derating) -> "Planners":
        """Return planners that know no robot, and have lower limits for its joints instead."""
        assert self.robot
        if (planners := self._derated.get(derating)) is None:
            if len(self._derated) > _MOST_DERATED:
                self._derated.clear()
            planners = Planners(derating.of(self.limits, self.robot), 1.0, 1.0, self.effort)
            self._derated[derating] = planners
        return planners

    def resting_places(self, state: Array) -> Array:
        """Return where each joint would come to rest by itself, inside its limits."""
        places = state[0]
        if state[1:].any():
            stop = self.unwalled.plan_velocity(state, np.zeros((1, self.limits.axes)))
            places = stop.at(stop.duration)[0]
        inside = np.clip(places, self.limits.lower[0], self.limits.upper[0])
        return np.where(self.limits.locked, places, inside)

    def slowed(self, target: Array) -> Array:
        """Return the rows of a moving goal, scaled down by the speed override."""
        if self.override == 1:
            return target
        return target * self.override ** np.arange(len(target))[:, None]

    def check_limits(self, plan: Plan, cut: Cut) -> Envelope:
        """Return what a plan from a cut keeps, or raise which of the limits it breaks."""
        envelope = envelope_of(
            plan.table, self.limits, self.envelope, cut.envelope, cut.now, plan.is_stop
        )
        if self.robot:
            check_robot(plan.table, cut.plan.table, cut.elapsed, self.limits, self.robot)
        return envelope
