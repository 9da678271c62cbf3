"""Change the limits, the robot, the tool's box or the speed, while the arm may be moving."""

import numpy as np

from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.online.execution.control_loop import ControlLoop
from mim_ros.online.execution.joint_groups import JointGroup
from mim_ros.online.execution.new_limits import (
    breaks_robot,
    check_margin_for_loss,
    checked_speed,
    groups_to_halt,
    stop_for_robot,
    stops_for_box,
    with_limits,
    with_robot,
)
from mim_ros.online.goal import Settings
from mim_ros.online.plans.timeline import Segment
from mim_ros.online.requests.pose_target import as_box
from mim_ros.online.requests.validation import check_settings
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.limits import Limits
from mim_ros.robot.robot import Robot


class ConstraintChanges:
    """Puts new constraints in force.

    A `set_` method raises if the arm could not keep them, and brakes the arm if it has to. A `use_`
    method only records the change, which is what a replay repeats.
    """

    def __init__(self, loop: ControlLoop) -> None:
        self._loop, self._arm, self._takeover = loop, loop.arm, loop.takeover

    def use(self, constraints: Constraints) -> None:
        self._arm.constraints = constraints
        self._loop.changed()

    def set_override(self, override: float) -> None:
        before = self._arm.constraints
        if (override := checked_speed(override, "the speed override")) != before.override:
            self._loop.note("override", override)
            self.use(before.changed(override=override))

    def set_time_scale(self, scale: float) -> None:
        before = self._arm.constraints
        if (scale := checked_speed(scale, "the time scale")) != before.time_scale:
            self._loop.note("time scale", scale)
            self.use(before.changed(time_scale=scale))

    def set_settings(self, settings: Settings) -> None:
        arm, robot = self._arm, self._arm.constraints.robot
        check_settings(settings, arm.constraints.full)
        for name in np.compress(robot.is_driven, arm.constraints.full.names) if robot else ():
            if name in settings.independent_joints:
                raise InvalidInputError(
                    f"{name} is a joint of the robot, so it cannot be independent"
                )
        stops = stops_for_box(arm, self._takeover, as_box(settings.tool_box), self._loop.steps)
        self.use_settings(settings)
        for group, stop in stops:
            self._halt(group, stop)

    def use_settings(self, settings: Settings) -> None:
        self._loop.settings, self._takeover.command_timeout = settings, settings.command_timeout
        box, before = as_box(settings.tool_box), self._arm.constraints
        if not np.array_equal(np.asarray(box), np.asarray(before.box)):
            self.use(before.changed(box=box, revision=before.revision + 1))

    def set_limits(self, limits: Limits) -> None:
        arm, takeover, now = self._arm, self._takeover, self._loop.steps
        before, constraints, endangered = arm.constraints, with_limits(arm.constraints, limits), []
        if self._loop.state is not None and constraints.has_tighter_limits_than(before):
            begins = [takeover.earliest(group.command, now) for group in arm.groups]
            endangered = groups_to_halt(arm, constraints, now, begins)
            if takeover.sender and takeover.sender.in_flight.is_answered:
                check_margin_for_loss(arm, constraints, now, begins, bool(endangered))
        self.use_limits(limits)
        # A stop is in force before this returns, so no delay can let a joint cross a new limit.
        if not all(takeover.is_ready(now) and takeover.halt(group, now) for group in endangered):
            self.use_limits(before.full)
            raise NoPlanFoundError("a stop could not reach the controller in time; try again")
        self._loop.changed()

    def use_limits(self, limits: Limits) -> None:
        constraints = with_limits(self._arm.constraints, limits)
        self._loop.note("limits", constraints.full)
        self.use(constraints)

    def set_robot(self, robot: Robot) -> None:
        arm, before = self._arm, self._arm.constraints
        constraints, stop = with_robot(before, robot), None
        if self._loop.state is not None and constraints.has_stricter_robot_than(before):
            stop = stop_for_robot(arm, self._takeover, constraints, self._loop.steps)
        self.use_robot(constraints)
        # The arm brakes at once. Its goal goes on from there as soon as it has a plan again.
        if stop:
            group = arm.group_of(stop.columns[0])
            if breaks_robot(group.segment, constraints, before, stop.begin, arm.period):
                self._halt(group, stop)

    def use_robot(self, constraints: Constraints) -> None:
        robot, before = constraints.robot, self._arm.constraints.robot
        assert robot and before
        given = robot.settings() if robot.is_like(before) else robot.keywords()
        self._loop.note("robot", given, robot.carried_at)
        self.use(constraints)

    def _halt(self, group: JointGroup, stop: Segment) -> None:
        if self._takeover.is_ready(self._loop.steps):
            self._takeover.halt(group, self._loop.steps, stop)
            self._loop.changed()
