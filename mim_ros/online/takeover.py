"""Let a plan take over: hand it to the controller, and record that in the journal for replay.

Whatever depends on timing is decided here or before, and is noted, so that a replay can make the
same change again.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mim_ros.core.errors import PlanningError
from mim_ros.online.arm import Arm
from mim_ros.online.commands.command import Command
from mim_ros.online.delivery.courier import Courier
from mim_ros.online.lanes import Lane
from mim_ros.online.timeline import Segment, Timeline
from mim_ros.planning.constraints import Constraints

KEPT_LIMITS = 64  # the most recent ones, under which a background plan may have been made
_MEMORY = 0.5  # seconds of the past that are kept, to compare with a controller that lags


class Decision(NamedTuple):
    """A plan that was made, as the journal holds it."""

    goal: int | None  # the number of a goal that waited; None for the command of `joint`'s lane
    joint: int
    begin: int
    effort: str
    override: float
    time_scale: float
    limits_age: int  # how often the limits have changed since
    brakes: Sequence[int | None] = ()  # the closing stop of each lane that it makes
    delay: int = 0  # steps by which a plan from rest began later than it was made for


class Takeover:
    """Carries out the scheduler's decisions: on the controller, in the journal, and on the arm."""

    def __init__(self, arm: Arm, note: Callable[..., None]) -> None:
        self._arm, self._period, self._note = arm, arm.period, note
        self.courier: Courier | None = None
        self.fixed_lead = 0  # without a courier; a replay sets what the courier had
        self.command_timeout = 0.0

    @property
    def lead(self) -> int:
        """Steps from now to the earliest takeover."""
        return self.courier.lead_steps if self.courier else self.fixed_lead

    def is_ready(self, now: int) -> bool:
        courier = self.courier
        return not courier or courier.is_ready(self._arm.timeline.rests_at > now * self._period)

    def earliest(self, command: Command, now: int) -> int:
        begin = now + self.lead
        for lane in self._arm.lanes:
            if lane.segment.begin > begin and lane.command.overlaps(command):
                begin = lane.segment.begin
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
        arm, courier, made_for = self._arm, self.courier, segment.begin
        segment = segment.delayed(delay, self._period) if delay else segment
        lanes = arm.lanes_for(command, segment, constraints)
        if courier:
            behind = arm.timeline.behind(command.columns, now) + [
                lane.segment for lane in arm.lanes_of(command)
            ]
            if segment.rests == segment.begin and all(one.rests <= now for one in behind):
                courier = None  # nothing moves, so the controller need not hear of it
            else:
                lanes = [self._closed(lane, segment.begin, now) for lane in lanes]
        brakes = [lane.brake for lane in lanes]
        try:
            timeline = arm.timeline_with(lanes, self._oldest(now))
        except PlanningError as error:
            self._note_plan(command, made_for, constraints, effort, brakes, delay)
            self._refuse(command, error)
            return False
        if courier and not self._hand_over(courier, timeline, segment.begin):
            return False
        self._note_plan(command, made_for, constraints, effort, brakes, delay)
        arm.adopt(lanes, timeline, now)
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

    def go_on_with_stream(self, effort: str, now: int) -> Lane | None:
        """Plan a stream's next message, and let it take over at once, in few steps.

        Return None if anything else waits, or if there is a controller to send it to.
        """
        arm, constraints = self._arm, self._arm.constraints
        if self.courier or self.fixed_lead or (command := arm.stream_to_go_on(now)) is None:
            return None
        try:
            lane = arm.go_on_with_stream(command, effort, now)
        except PlanningError as error:
            self.refuse(command, now, constraints, effort, error)
            return None
        speeds = constraints.override, constraints.time_scale
        self._note("decision", command.number, 0, now, effort, *speeds, 0, [None], 0)
        return lane

    def make_way(self, command: Command, joints: Sequence[int], begin: int) -> None:
        """Stop the paths of some joints, for a command that waits."""
        self._note("make way", command.number, joints, begin)
        self._arm.make_way(command.number, joints, begin)

    def halt(self, lane: Lane, now: int, stop: Segment | None = None) -> bool:
        """Brake along the way as in a pause, and keep the goal. Return whether that took over.

        `stop` is the result of `plan_halt`, if that has been called already.
        """
        constraints = self._arm.constraints
        try:
            stop = stop or self.plan_halt(lane, constraints, now)
        except PlanningError as error:
            self._arm.count(error)
            return False
        return self.offer(lane.command, stop, constraints.paused, "compiled", now)

    def plan_halt(self, lane: Lane, constraints: Constraints, now: int) -> Segment:
        begin = self.earliest(lane.command, now)
        return self._arm.plan(lane.command, begin, constraints.paused, "compiled")

    def extend(self, lane: Lane, now: int) -> None:
        """Move a lane's closing stop further out, so that the controller runs more of the plan."""
        assert lane.brake is not None
        arm, longer = self._arm, self._closed(lane, self.earliest(lane.command, now), now)
        if longer.brake is not None and longer.brake <= lane.brake:
            # A jog's window only grows with its next message, which gets a plan of its own.
            again = now + 1 if lane.command.deadman_from(now) in (None, now) else math.inf
            arm.extend(lane._replace(renew_at=again), arm.timeline)
            return
        try:
            timeline = arm.timeline_with([longer], self._oldest(now))
        except PlanningError as error:  # the stop that it has stays, and it goes on from there
            arm.count(error)
            return
        if not self.courier or self._hand_over(self.courier, timeline, lane.brake):
            self._note("extend", lane.command.columns[0], longer.brake)
            arm.extend(longer, timeline)

    def _hand_over(self, courier: Courier, timeline: Timeline, takeover: int) -> bool:
        checkpoints = self._arm.checkpoints
        # Without the controller's state, a message counts as held, and needs no checkpoint.
        before, is_answered = checkpoints.current, courier.ledger.is_answered
        number = checkpoints.latest + 1 if is_answered else before
        is_pause = self._arm.constraints.is_paused
        if not courier.hand_over(timeline, takeover, before, number, is_pause):
            return False
        if is_answered:
            self._note("sent", before, number)
            self._arm.note_sent(before, number)
        return True

    def _closed(self, lane: Lane, first: int, now: int) -> Lane:
        """Return a lane with the step from which the controller is to brake if it hears no more."""
        command, timeout, brake = lane.command, self.command_timeout, None
        if self.courier:
            since = command.deadman_from(now)
            deadman = (
                math.inf
                if since is None
                else self.courier.deadman(since if timeout else now, timeout)
            )
            brake = self.courier.window_end(lane.segment, first, deadman)
        return self.braking_at(lane, brake, now)

    def braking_at(self, lane: Lane, brake: int | None, now: int) -> Lane:
        renew_at = math.inf if brake is None else (now + brake) // 2 - self.lead
        return Lane(*lane[:3], brake, renew_at)

    def _oldest(self, now: int) -> float:
        return now - _MEMORY / self._period if self.courier else now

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
