"""Let a plan take over: hand it to the controller, and record that in the journal for replay.

Whatever depends on timing is decided here or before, and is noted, so that a replay can make the
same change again.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mim_ros.core.errors import PlanningError
from mim_ros.online.commands.command import Command
from mim_ros.online.delivery.sender import Sender
from mim_ros.online.execution.arm import Arm
from mim_ros.online.execution.joint_groups import JointGroup
from mim_ros.online.plans.timeline import Segment, Timeline
from mim_ros.planning.constraints import Constraints

KEPT_LIMITS = 64  # the most recent ones, under which a background plan may have been made
_MEMORY = 0.5  # seconds of the past that are kept, to compare with a controller that lags


class Decision(NamedTuple):
    """A plan that was made, as the journal holds it."""

    goal: (
        int | None
    )  # the number of a goal that waited; None for the command of `joint`'s joint group
    joint: int
    begin: int
    effort: str
    override: float
    time_scale: float
    limits_age: int  # how often the limits have changed since
    brakes: Sequence[int | None] = ()  # the closing stop of each joint group that it makes
    delay: int = 0  # steps by which a plan from rest began later than it was made for


class Takeover:
    """Carries out the scheduler's decisions: on the controller, in the journal, and on the arm."""

    def __init__(self, arm: Arm, note: Callable[..., None]) -> None:
        self._arm, self._period, self._note = arm, arm.period, note
        self.sender: Sender | None = None
        self.fixed_lead = 0  # without a sender; a replay sets what the sender had
        self.command_timeout = 0.0

    @property
    def lead(self) -> int:
        """Steps from now to the earliest takeover."""
        return self.sender.lead_steps if self.sender else self.fixed_lead

    def is_ready(self, now: int) -> bool:
        sender = self.sender
        return not sender or sender.is_ready(self._arm.timeline.rests_at > now * self._period)

    def earliest(self, command: Command, now: int) -> int:
        begin = now + self.lead
        for group in self._arm.groups:
            if group.segment.begin > begin and group.command.overlaps(command):
                begin = group.segment.begin
        return begin

    def offer(
        self,
        command: Command,
        segment: Segment,
        constraints: Constraints,
        effort: str,
        now: int,
        delay: int = 0,
    ) -> bool:
        """Let a plan take over, unless it could reach the controller too late.

        A plan from rest may begin a `delay` later than it was made for.
        """
        arm, sender, made_for = self._arm, self.sender, segment.begin
        segment = segment.delayed(delay, self._period) if delay else segment
        groups = arm.groups_for(command, segment, constraints)
        if sender:
            behind = arm.timeline.behind(command.columns, now) + [
                group.segment for group in arm.groups_of(command)
            ]
            if segment.rests == segment.begin and all(one.rests <= now for one in behind):
                sender = None  # nothing moves, so the controller need not hear of it
            else:
                groups = [self._closed(group, segment.begin, now) for group in groups]
        brakes = [group.brake for group in groups]
        try:
            timeline = arm.timeline_with(groups, self._oldest(now))
        except PlanningError as error:
            self._note_plan(command, made_for, constraints, effort, brakes, delay)
            self._refuse(command, error)
            return False
        if sender and not self._hand_over(sender, timeline, segment.begin):
            return False
        self._note_plan(command, made_for, constraints, effort, brakes, delay)
        arm.adopt(groups, timeline, now)
        return True

    def refuse(
        self,
        command: Command,
        begin: int,
        constraints: Constraints,
        effort: str,
        error: PlanningError,
    ) -> None:
        self._note_plan(command, begin, constraints, effort, (), 0)
        self._refuse(command, error)

    def _refuse(self, command: Command, error: PlanningError) -> None:
        if (rejected := self._arm.refuse(command, error)) and command.queue:
            self._note("behind", rejected[0])
            self._arm.reject_behind(rejected[0])

    def go_on_with_stream(self, effort: str, now: int) -> JointGroup | None:
        """Plan a stream's next message, and let it take over at once, in few steps.

        Return None if anything else waits, or if there is a controller to send it to.
        """
        arm, constraints = self._arm, self._arm.constraints
        if self.sender or self.fixed_lead or (command := arm.stream_to_go_on(now)) is None:
            return None
        try:
            group = arm.go_on_with_stream(command, effort, now)
        except PlanningError as error:
            self.refuse(command, now, constraints, effort, error)
            return None
        speeds = constraints.override, constraints.time_scale
        self._note("decision", command.number, 0, now, effort, *speeds, 0, [None], 0)
        return group

    def make_way(self, command: Command, joints: Sequence[int], begin: int) -> None:
        """Stop the paths of some joints, for a command that waits."""
        self._note("make way", command.number, joints, begin)
        self._arm.make_way(command.number, joints, begin)

    def halt(self, group: JointGroup, now: int, stop: Segment | None = None) -> bool:
        """Brake along the path as in a pause, and keep the goal. Return whether that took over.

        `stop` is the result of `plan_halt`, if that has been called already.
        """
        constraints = self._arm.constraints
        try:
            stop = stop or self.plan_halt(group, constraints, now)
        except PlanningError as error:
            self._arm.count(error)
            return False
        return self.offer(group.command, stop, constraints.paused, "compiled", now)

    def plan_halt(self, group: JointGroup, constraints: Constraints, now: int) -> Segment:
        begin = self.earliest(group.command, now)
        return self._arm.plan(group.command, begin, constraints.paused, "compiled")

    def extend(self, group: JointGroup, now: int) -> None:
        """Move a joint group's closing stop further out, so that the controller runs more of the
        plan.
        """
        assert group.brake is not None
        arm, longer = self._arm, self._closed(group, self.earliest(group.command, now), now)
        if longer.brake is not None and longer.brake <= group.brake:
            # A jog's window only grows with its next message, which gets a plan of its own.
            again = now + 1 if group.command.deadman_from(now) in (None, now) else math.inf
            arm.extend(group._replace(renew_at=again), arm.timeline)
            return
        try:
            timeline = arm.timeline_with([longer], self._oldest(now))
        except PlanningError as error:  # the stop that it has stays, and it goes on from there
            arm.count(error)
            return
        if not self.sender or self._hand_over(self.sender, timeline, group.brake):
            self._note("extend", group.command.columns[0], longer.brake)
            arm.extend(longer, timeline)

    def _hand_over(self, sender: Sender, timeline: Timeline, takeover: int) -> bool:
        checkpoints = self._arm.checkpoints
        # Without the controller's state, a message counts as held, and needs no checkpoint.
        before, is_answered = checkpoints.current, sender.in_flight.is_answered
        number = checkpoints.latest + 1 if is_answered else before
        is_pause = self._arm.constraints.is_paused
        if not sender.hand_over(timeline, takeover, before, number, is_pause):
            return False
        if is_answered:
            self._note("sent", before, number)
            self._arm.note_sent(before, number)
        return True

    def _closed(self, group: JointGroup, first: int, now: int) -> JointGroup:
        """Return a joint group with the step from which the controller is to brake if it hears no
        more.
        """
        command, timeout, brake = group.command, self.command_timeout, None
        if self.sender:
            since = command.deadman_from(now)
            deadman = (
                math.inf
                if since is None
                else self.sender.deadman(since if timeout else now, timeout)
            )
            brake = self.sender.window_end(group.segment, first, deadman)
        return self.braking_at(group, brake, now)

    def braking_at(self, group: JointGroup, brake: int | None, now: int) -> JointGroup:
        renew_at = math.inf if brake is None else (now + brake) // 2 - self.lead
        return JointGroup(*group[:3], brake, renew_at)

    def _oldest(self, now: int) -> float:
        return now - _MEMORY / self._period if self.sender else now

    def _note_plan(
        self,
        command: Command,
        begin: int,
        constraints: Constraints,
        effort: str,
        brakes: Sequence[int | None],
        delay: int,
    ) -> None:
        number = command.number if command in self._arm.waiting.commands else None
        terms = (
            constraints.override,
            constraints.time_scale,
            self._arm.constraints.revision - constraints.revision,
        )
        self._note("decision", number, command.columns[0], begin, effort, *terms, brakes, delay)
