"""The generator as the node and a replay hold it, with what a plain control loop does not need."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.online.commands.queue import arm_columns
from mim_ros.online.delivery.sender import Sender
from mim_ros.online.execution.checkpoints import Withheld
from mim_ros.online.execution.lifecycle import Phase
from mim_ros.online.execution.supervision import Feedback
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Goal, Status
from mim_ros.online.plans.plan import SplicePoint
from mim_ros.online.plans.timeline import Timeline

_AT_REST = 1e-6  # of a velocity or an acceleration; a fitted path leaves such traces


class Snapshot(NamedTuple):
    """All that there is to know of a generator that rests with nothing to do."""

    position: Sequence[float]
    override: float
    released: bool
    enabled: bool
    fault: str | None
    time_scale: float = 1.0
    carriers: Mapping[str, float] | None = None  # as they were measured


class HostedGenerator(Generator):
    """A generator whose host splits its steps, links it to a controller, and records it."""

    # Stepping.

    def update(self) -> None:
        """The first half of `step`: watch for faults and silence, and plan what is waiting."""
        self._loop.update()

    def advance(self) -> Array | None:
        """The second half of `step`, which never plans."""
        return self._loop.advance()

    def suspend_checks(self, seconds: float) -> None:
        """Look for no fault for a while, as the measurements are stale after a stall of ours."""
        self._loop.check_at = max(
            self._loop.check_at, self.steps + math.ceil(seconds / self.period)
        )

    # Goals and statuses.

    def check(self, goal: Goal, age: float = 0.0) -> None:
        """Validate a goal that is `age` seconds old, and raise what `submit` would report."""
        self._admission.check(goal, age)

    def set_inhibit(self, kind: str, reason: str | None) -> None:
        """Refuse goals for a reason outside the generator, until its kind is set to None."""
        self._loop.life.set_inhibit(kind, reason)

    def inhibit(self, kind: str | None = None) -> str | None:
        """Return the reason of one kind of inhibit, or the foremost of any kind."""
        return self._loop.life.inhibit if kind is None else self._loop.life.inhibits.get(kind)

    def report(self, status: Status) -> None:
        """Send a status of the host's own, in order with the generator's."""
        self._loop.reports.send(status)
        self._loop.reports.deliver()

    # What it is doing.

    @property
    def feedback(self) -> Feedback:
        """The measured state."""
        return self._loop.feedback

    @property
    def released(self) -> bool:
        """Whether the arm is left to others. The next goal starts from where it then is."""
        return self._loop.is_released

    @property
    def is_unconfirmed(self) -> bool:
        """Whether it started from zeros, which may be a driver's placeholder, and has no goal."""
        return self._loop.life.phase is Phase.UNCONFIRMED

    @property
    def has_goals(self) -> bool:
        """Whether any joint has a target, or a goal waits."""
        return self._arm.has_goals

    @property
    def is_planning(self) -> bool:
        """Whether a goal, a stop or a change of speed has yet to get its plan."""
        return self._arm.needs_a_plan(self.steps)

    @property
    def is_streaming(self) -> bool:
        """Whether a jog or a tracked target is running or waiting."""
        return any(command.is_stream for command in self._arm.commands())

    @property
    def timeline(self) -> Timeline:
        """The plans in force, as a value that never changes."""
        return self._arm.timeline

    def untaken(self, joints: Sequence[str]) -> list[str]:
        """Return those of some joints that no running goal names."""
        taken = {
            name
            for group in self._arm.groups
            if group.has_target
            for name in group.command.named_joints(self.limits.names)
        }
        return [name for name in joints if name not in taken]

    def is_braking(self, joints: Sequence[str]) -> bool:
        """Whether the setpoints of some joints that have no goal have yet to come to rest."""
        for column in map(self.limits.names.index, joints):
            group = self._arm.group_of(column)
            if group.has_target:  # a goal for other joints of the robot brakes it on the way
                if self.state is not None and np.abs(self.state[1:3, column]).max() > _AT_REST:
                    return True
            elif self.timeline.moves_joint(column, self.steps):
                return True
        return False

    @property
    def could_stop_anywhere(self) -> bool:
        """Whether some joints brake, and no goal is part of the way along a path."""
        commands = self._arm.commands()
        is_on_path = any(one.keeps_to_a_path and one.began is not None for one in commands)
        return self._arm.is_braking(self.steps) and not is_on_path

    @property
    def queue_joints(self) -> tuple[str, ...]:
        """The joints that `enqueue` moves: the robot's, or else all but the independent ones."""
        return tuple(
            self._arm.constraints.full.names[i]
            for i in arm_columns(self._arm.constraints, self._loop.settings)
        )

    def queued_motion(self) -> ArcTable | None:
        """Return what is left of the plan of the running queue, for the queue's joints."""
        for group in self._arm.groups:
            if group.command.queue:
                since = max(self.steps, group.segment.begin) - group.segment.begin
                splice = SplicePoint(
                    group.segment.plan,
                    since * self.period,
                    self.time,
                    group.segment.envelope,
                )
                return table_of(splice.rest())
        return None

    # The link to a trajectory controller.

    def attach_sender(self, sender: Sender) -> None:
        """From now on, a plan takes over only once the sender has sent it to the controller."""
        self._loop.takeover.sender = sender

        def is_sure(number: int) -> bool:
            arm = self._arm
            if not (sender.in_flight.is_answered and arm.groups):
                return True
            # A slowed controller may take many times as long to brake, and speed up again.
            creeps = sender.is_scaled and arm.is_braking(self.steps)
            return arm.checkpoints.has_caught_up(number, arm.groups) and not creeps

        self._loop.withheld = Withheld(self._loop.reports.listener, self._arm.checkpoints, is_sure)
        self._loop.reports.listener = self._loop.withheld.put

    @property
    def checkpoint(self) -> int:
        """The number of the message to the controller that the setpoints follow."""
        return self._arm.checkpoints.current

    @property
    def is_delivered(self) -> bool:
        """Whether the controller is known to have the newest plans, or there is none to ask."""
        return self._arm.checkpoints.is_confirmed

    def go_by_controller(self, newest: int, held: int, oldest: int) -> None:
        """Take in the numbers of the checkpoints that the controller may hold.

        They are the `newest` that is not lost, the one that it surely `held` or has since
        replaced, and the `oldest` that is still worth keeping.
        """
        loop, checkpoints = self._loop, self._arm.checkpoints
        if newest != checkpoints.current:
            loop.note("lost", newest)
            self._arm.fall_back(newest)
            loop.changed()
        if held != checkpoints.held:
            loop.note("in force", held, oldest)
            checkpoints.confirm(held, oldest)
            loop.changed()

    def hold_at(self, position: Array) -> None:
        """The controller has left its plan, and stands here. Goals go on from there if they can."""
        self._loop.note("held", position.tolist())
        self._arm.hold_at(position, self.steps)
        self._loop.state = self.timeline.at(self.time)
        self._loop.changed()
        if self._loop.withheld:  # the stop is sure now, and may not seem so after the next message
            self._loop.withheld.release()

    def rest_at(self, position: Sequence[float] | Array, released: bool = False) -> None:
        """Let the setpoints rest somewhere else, because the arm or its controller is there."""
        self._loop.rest_at(position, released)

    def observe_reference(self, position: list[float] | None) -> None:
        """Take in the position that a trajectory controller holds, or None if it is silent."""
        self._loop.feedback.reference = position

    def explain_lag(self, cause: str | None) -> None:
        """Name what would be to blame, should the arm fall too far behind its setpoints."""
        self._loop.cause_of_lag = cause

    # The journal.

    def attach_journal(self, journal: Callable[..., None]) -> None:
        """Tell a function each event that a replay needs: its name, and then its arguments."""
        self._loop.journal = journal

    def snapshot(self) -> Snapshot | None:
        """Return what a replay needs to begin here, or None unless it rests with nothing to do."""
        if self.state is None or not self.is_idle or self.has_target:
            return None
        position = self.timeline.at(self.time)[0].tolist()
        locks = self.released, self.enabled, self.fault
        carriers = self.robot.carried_at if self.robot else None
        return Snapshot(position, self.override, *locks, self.time_scale, carriers)
