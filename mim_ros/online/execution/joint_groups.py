"""The joints are split into groups. Each has one command, and one plan for its joints alone.

A goal for some joints therefore cannot change what the others do. It takes its joints out of their
joint groups, and the rest of each joint group goes on as a joint group of its own.

A plan that is sent to the controller only in part ends with a *closing stop*, which a later message
moves further out. The arm therefore brakes if no more messages arrive.
"""

import math
from typing import NamedTuple

from mim_ros.online.commands.command import Command
from mim_ros.online.plans.timeline import Segment, steps_for
from mim_ros.planning.constraints import Constraints

_SMALLEST_RAISE = 1.01  # a slider's jitter is smaller, and must not plan a motion over and over


def _has_other_speed(new: Constraints, old: Constraints) -> bool:
    if new.is_paused or old.is_paused:
        return new.is_paused != old.is_paused
    speeds = (new.override, old.override), (new.time_scale, old.time_scale)
    return any(
        now < then or now > _SMALLEST_RAISE * then or then < now == 1 for now, then in speeds
    )


class JointGroup(NamedTuple):
    """Some joints, with their command and the plan in force for it."""

    command: Command
    segment: Segment  # its newest plan
    # What the plan was made under, or None if it was made for another command.
    constraints: Constraints | None
    brake: int | None = None  # the step at which a stop cuts the plan short, unless it is moved on
    renew_at: float = math.inf  # the step at which to move that stop further out

    @property
    def has_target(self) -> bool:
        return self.command.has_target

    def asked(self, command: Command) -> "JointGroup":
        """Return this joint group with another command, for which it has no plan yet."""
        return self._replace(command=command, constraints=None)

    def stopped(self) -> "JointGroup":
        return self.asked(Command(columns=self.command.columns))

    def arrives(self, period: float) -> float:
        """Return the step at which its goal or its next move is reached, if it gets there."""
        arrival = self.command.arrival_in(self.segment.plan)
        if arrival == math.inf or not self.constraints:
            return math.inf
        step = self.segment.begin + steps_for(arrival, period)
        return step if self.brake is None or step <= self.brake else math.inf

    def expires(self, period: float) -> float:
        """Return the step from which its plan no longer serves its command."""
        expires = self.segment.plan.expires
        return self.segment.begin + math.ceil(expires / period) if expires < math.inf else math.inf

    def is_outdated(self, constraints: Constraints, step: int) -> bool:
        """Whether it needs another plan from a step on, under the constraints in force."""
        if self.constraints is constraints or self.constraints is None:
            return self.constraints is None
        command, before = self.command, self.constraints
        if command.has_target and _has_other_speed(constraints, before):
            return True
        if constraints.revision == before.revision or not (
            command.has_target or self.segment.rests > step
        ):
            return False
        new, old = constraints.select(command.columns), before.select(command.columns)
        if not new.full.is_same_as(old.full):
            return True
        if not command.has_target:  # no stop lowers the tool's speed sooner than this one
            return bool(new.robot and old.robot and new.robot.has_other_torques_than(old.robot))
        return (
            constraints.robot is not before.robot
            and new.robot is not None
            or (command.is_boxed and new.box is not old.box)
        )
