"""Let a plan take over: hand it to the controller, and record that in the journal for replay.

Whatever depends on timing is decided here or before, and is noted, so that `repeat` can make the
same change again.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from mim_ros.core.errors import PlanningError
from mim_ros.online.arm import Arm
from mim_ros.online.delivery.courier import Courier
from mim_ros.online.lanes import Lane
from mim_ros.online.requests import JogRequest, Request, StreamRequest
from mim_ros.online.rules import Rules
from mim_ros.online.timeline import Segment, Timeline

KEPT_LIMITS = 64  # the most recent ones, under which a background plan may have been made
_MEMORY = 0.5  # seconds of the past that are kept, to compare with a controller that lags


class Decision(NamedTuple):
    """A plan that was made, as the journal holds it."""

    goal: int | None  # the number of a goal that waited; None for the request of `joint`'s lane
    joint: int
    begin: int
    effort: str
    override: float
    time_scale: float
    limits_age: int  # how often the limits have changed since
    brakes: Sequence[int | None] = ()  # the closing stop of each lane that it makes
    delay: int = 0  # steps by which a plan from rest began later than it was made for


class Takeover:
    def __init__(self, arm: Arm, note: Callable[..., None]) -> None:
        self._arm, self._period, self._note = arm, arm.period, note
        self._recent_limits = deque([arm.rules], KEPT_LIMITS)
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

    def earliest(self, request: Request, now: int) -> int:
        begin = now + self.lead
        for lane in self._arm.lanes:
            if lane.segment.begin > begin and lane.request.overlaps(request):
                begin = lane.segment.begin
        return begin

    def use(self, rules: Rules) -> None:
        if rules.revision != self._arm.rules.revision:
            self._recent_limits.appendleft(rules)
        self._arm.rules = rules

    def offer(
        self,
        request: Request,
        segment: Segment,
        rules: Rules,
        effort: str,
        now: int,
        delay: int = 0,
    ) -> bool:
        """Let a plan take over, unless it could reach the controller too late.

        A plan from rest may begin a `delay` later than it was made for.
        """
        arm, courier, made_for = self._arm, self.courier, segment.begin
        segment = segment.delayed(delay, self._period) if delay else segment
        lanes = arm.lanes_for(request, segment, rules)
        if courier:
            behind = arm.timeline.behind(request.columns, now) + [
                lane.segment for lane in arm.lanes_of(request)
            ]
            if segment.rests == segment.begin and all(one.rests <= now for one in behind):
                courier = None  # nothing moves, so the controller need not hear of it
            else:
                lanes = [self._closed(lane, segment.begin, now) for lane in lanes]
        brakes = [lane.brake for lane in lanes]
        try:
            timeline = arm.timeline_with(lanes, self._oldest(now))
        except PlanningError as error:
            self._note_plan(request, made_for, rules, effort, brakes, delay)
            arm.refuse(request, error)
            return False
        if courier and not self._hand_over(courier, timeline, segment.begin):
            return False
        self._note_plan(request, made_for, rules, effort, brakes, delay)
        arm.adopt(lanes, timeline, now)
        return True

    def refuse(
        self, request: Request, begin: int, rules: Rules, effort: str, error: PlanningError
    ) -> None:
        self._note_plan(request, begin, rules, effort, (), 0)
        self._arm.refuse(request, error)

    def halt(self, lane: Lane, now: int) -> bool:
        """Brake along the way as in a pause, and keep the goal. Return whether that took over."""
        paused, request = self._arm.rules.at_speed(0.0, 1.0), lane.request
        try:
            segment = self._arm.plan(request, self.earliest(request, now), paused, "compiled")
        except PlanningError as error:
            self._arm.count(error)
            return False
        return self.offer(request, segment, paused, "compiled", now)

    def extend(self, lane: Lane, now: int) -> None:
        """Move a lane's closing stop further out, so that the controller runs more of the plan."""
        assert lane.brake is not None
        arm, longer = self._arm, self._closed(lane, self.earliest(lane.request, now), now)
        if longer.brake is not None and longer.brake <= lane.brake:
            # A jog's window only grows with its next message, which gets a plan of its own.
            again = math.inf if isinstance(lane.request, JogRequest) else now + 1
            arm.extend(lane._replace(renew_at=again), arm.timeline)
            return
        try:
            timeline = arm.timeline_with([longer], self._oldest(now))
        except PlanningError as error:  # the stop that it has stays, and it goes on from there
            arm.count(error)
            return
        if not self.courier or self._hand_over(self.courier, timeline, lane.brake):
            self._note("extend", lane.request.columns[0], longer.brake)
            arm.extend(longer, timeline)

    def _hand_over(self, courier: Courier, timeline: Timeline, takeover: int) -> bool:
        checkpoints = self._arm.checkpoints
        # Without the controller's state, a message counts as held, and needs no checkpoint.
        before, is_answered = checkpoints.current, courier.ledger.is_answered
        number = checkpoints.latest + 1 if is_answered else before
        if not courier.hand_over(timeline, takeover, before, number):
            return False
        if is_answered:
            self._note("sent", before, number)
            self._arm.note_sent(before, number)
        return True

    def _closed(self, lane: Lane, first: int, now: int) -> Lane:
        """Return a lane with the step from which the controller is to brake if it hears no more."""
        request, timeout, brake = lane.request, self.command_timeout, None
        if self.courier:
            since = request.heard if isinstance(request, JogRequest) and timeout else now
            is_stream = isinstance(request, StreamRequest)
            deadman = self.courier.deadman(since, timeout) if is_stream else math.inf
            brake = self.courier.window_end(lane.segment, first, deadman)
        return self._braking_at(lane, brake, now)

    def _braking_at(self, lane: Lane, brake: int | None, now: int) -> Lane:
        renew_at = math.inf if brake is None else (now + brake) // 2 - self.lead
        return Lane(*lane[:3], brake, renew_at)

    def _oldest(self, now: int) -> float:
        return now - _MEMORY / self._period if self.courier else now

    def _note_plan(
        self,
        request: Request,
        begin: int,
        rules: Rules,
        effort: str,
        brakes: Sequence[int | None],
        delay: int,
    ) -> None:
        number = request.number if request in self._arm.waiting.requests else None
        terms = rules.override, rules.time_scale, self._arm.rules.revision - rules.revision
        self._note("decision", number, request.columns[0], begin, effort, *terms, brakes, delay)

    def repeat(self, decision: Decision, now: int) -> None:
        """Make a recorded plan again, in a replay. Skip it if its goal no longer waits."""
        arm = self._arm
        number, joint, begin, effort, override, time_scale, age, brakes, delay = decision
        request = arm.lane_of(joint).request if number is None else arm.waiting.numbered(number)
        if request is None:
            return
        rules = arm.rules
        if (override, time_scale, age) != (rules.override, rules.time_scale, 0):
            then = self._recent_limits[min(age, len(self._recent_limits) - 1)]
            rules = Rules(then.limits, rules.revision - age, override, time_scale, then.robot)
        try:
            segment = arm.plan(request, begin, rules, effort).delayed(delay, self._period)
            lanes = arm.lanes_for(request, segment, rules)
            for index, brake in enumerate(brakes[: len(lanes)]):
                lanes[index] = self._braking_at(lanes[index], brake, now)
            arm.adopt(lanes, arm.timeline_with(lanes, now), now)
        except PlanningError as error:
            arm.refuse(request, error)

    def repeat_extension(self, joint: int, brake: int | None, now: int) -> None:
        lane = self._arm.lane_of(joint)
        if lane.brake is not None and lane.brake >= now:
            with suppress(PlanningError):
                longer = self._braking_at(lane, brake, now)
                self._arm.extend(longer, self._arm.timeline_with([longer], now))

    def repeat_by_index(
        self, index: int, begin: int, effort: str, brake: int | None, now: int
    ) -> None:
        """Plan the waiting goal at an index, or else what runs. Format 1 decides for all lanes."""
        arm, rules = self._arm, self._arm.rules
        terms = begin, effort, rules.override, rules.time_scale, 0, [brake] * len(arm.lanes)
        # An older goal for other joints was part of the newer one's plan.
        waiting = arm.waiting.requests[: index + 1]
        for request in [one for one in arm.waiting.foremost(0.0) if one in waiting] or waiting[-1:]:
            self.repeat(Decision(request.number, 0, *terms), now)
        for lane in arm.lanes[:]:
            if lane.is_outdated(rules, now) or (lane.has_target and not waiting):
                self.repeat(Decision(None, lane.request.columns[0], *terms), now)
