"""The limits, robot and speed in force.

A change makes a new `Rules` object, so each plan can keep the one that it was made under.
"""

import numpy as np

from mim_ros.core.errors import InvalidInputError
from mim_ros.online.plans.planners import Planners
from mim_ros.online.requests import Columns, Request, StreamRequest
from mim_ros.planning.limits import Limits
from mim_ros.planning.robot_planning import fitted_robot
from mim_ros.robot.robot import Robot

_SLOWEST = 1e-3  # of full speed; any lower would make plans of days
_MOST_KEPT = 256  # planners for groups of joints; a sender has a few such groups
_SMALLEST_RAISE = 1.01  # a slider's jitter is smaller, and must not plan a motion over and over


def checked_speed(share: float, what: str) -> float:
    if not 0 <= share <= 1:
        raise InvalidInputError(f"{what} is {share}; it must be from 0 to 1")
    return max(float(share), _SLOWEST) if share > 0 else 0.0


def is_tighter(limits: Limits, other: Limits) -> bool:
    """Whether any one of some limits is tighter than its counterpart."""
    if limits is other:
        return False
    return bool((limits.lower > other.lower).any() or (limits.upper < other.upper).any())


class Rules:
    """`revision` counts the changes of the limits and the robot, and each makes a new `limits`
    object. `robot` has a column for each axis. Threads may share the planners.
    """

    def __init__(
        self,
        limits: Limits,
        revision: int = 0,
        override: float = 1.0,
        time_scale: float = 1.0,
        robot: Robot | None = None,
    ) -> None:
        self.limits, self.revision = limits, revision
        self.robot = None if robot is None else fitted_robot(robot, limits)
        self.override, self.time_scale = override, time_scale
        self.is_paused = override == 0 or time_scale == 0
        self._planners: dict[tuple[Columns, bool, str], Planners] = {}

    def at_speed(self, override: float, time_scale: float) -> "Rules":
        return Rules(self.limits, self.revision, override, time_scale, self.robot)

    def with_limits(self, limits: Limits) -> "Rules":
        if (limits.order, limits.axes) != (self.limits.order, self.limits.axes):
            raise InvalidInputError("the order and the joints cannot change while running")
        if set(limits.names) == set(names := self.limits.names):
            limits = limits.select([limits.names.index(name) for name in names])
        limits = Limits.from_bounds(limits.lower, limits.upper, names)
        return Rules(limits, self.revision + 1, self.override, self.time_scale, self.robot)

    def with_robot(self, robot: Robot) -> "Rules":
        if self.robot is None:
            raise InvalidInputError("a generator that was made without a robot cannot get one")
        rules = self.with_limits(self.limits)
        rules.robot = fitted_robot(robot, self.limits)
        if not np.array_equal(rules.robot.is_driven, self.robot.is_driven):
            raise InvalidInputError("the robot's joints cannot change while running")
        return rules

    def has_stricter_robot_than(self, other: "Rules") -> bool:
        return bool(self.robot and other.robot and self.robot.is_stricter_than(other.robot))

    def planners(self, request: Request, effort: str) -> Planners:
        is_stream = isinstance(request, StreamRequest)
        key = request.columns, is_stream, effort
        if (planners := self._planners.get(key)) is None:
            if len(self._planners) > _MOST_KEPT:
                self._planners.clear()
            # A stream has no schedule to stretch, so a time scale only lowers its speed.
            speed = self.override, self.time_scale
            speed = (speed[0] * speed[1], 1.0) if is_stream else speed
            planners = Planners(self.limits.select(request.columns), *speed, effort, self.robot)
            self._planners[key] = planners
        return planners

    def is_stricter_than(self, other: "Rules") -> bool:
        """Whether a motion that was planned under the other rules could break these."""
        if other.is_paused:
            return False
        if self.override < other.override or self.time_scale < other.time_scale:
            return True
        return is_tighter(self.limits, other.limits) or self.has_stricter_robot_than(other)

    def has_other_limits(self, other: "Rules", columns: Columns) -> bool:
        ours, theirs = self.limits, other.limits
        if ours is theirs:
            return False
        if (
            self.robot
            and self.robot is not other.robot
            and self.robot.is_driven[list(columns)].any()
        ):
            return True
        differ = (ours.lower != theirs.lower) | (ours.upper != theirs.upper)
        return bool(differ[:, columns].any())

    def calls_for_new_plan(self, other: "Rules", columns: Columns) -> bool:
        """Whether a motion that was planned under the other rules is to be planned again."""
        if self.has_other_limits(other, columns) or self.is_paused != other.is_paused:
            return True
        speeds = (self.override, other.override), (self.time_scale, other.time_scale)
        return not self.is_paused and any(
            new < old or new > _SMALLEST_RAISE * old or old < new == 1 for new, old in speeds
        )
