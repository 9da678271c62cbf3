"""When to plan what: at once or in the background, and never so late that slowing down waits."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

from mim_ros.core.errors import NoPlanFoundError, PlanningError
from mim_ros.online.arm import Arm, checked_plan
from mim_ros.online.background import Background, Job
from mim_ros.online.envelope import longest_stop
from mim_ros.online.lanes import Lane
from mim_ros.online.new_limits import breaks_robot, crosses_position_limits, keeps_rules
from mim_ros.online.plans.queued import queue_at
from mim_ros.online.requests import (
    ArrivalRequest,
    MoveRequest,
    MovesRequest,
    PathRequest,
    Request,
    StopRequest,
    keeps_to_a_way,
)
from mim_ros.online.robot_check import is_held_back
from mim_ros.online.rules import Rules
from mim_ros.online.takeover import KEPT_LIMITS, Takeover
from mim_ros.online.timeline import Segment

_HANDOVER_SLACK = 3  # steps early that a background plan may go to a controller; ticks can skip
_PATIENCE = 0.25  # seconds that a lower limit waits for a background plan, before the lane brakes
_NOTICE = 0.15  # seconds before an appointment at which it replaces a running goal
_MOST_CAUTION = 0.8  # of the speed, for a plan whose last try was overtaken by a falling slider


def _keeps_to_the_clock(request: Request, time: float) -> bool:
    """Whether a plan would miss its appointment if it began later than it was made for."""
    if not isinstance(request, ArrivalRequest) or request.stamp is None:
        return False
    return request.not_before > -math.inf or request.stamp > time


class Scheduler:
    """`note` is told what a replay needs, beyond the decisions that `Takeover` tells it."""

    def __init__(
        self, arm: Arm, takeover: Takeover, executor: Executor | None, note: Callable[..., None]
    ) -> None:
        self._arm, self._takeover, self._period, self._note = arm, takeover, arm.period, note
        self._background = Background(executor, arm.period) if executor else None
        self._effort = "quick" if executor else "complete"  # of the plans that `work` waits for
        self._too_fast_since: dict[Request, int] = {}
        self._overtaken: Request | None = None
        self._caution = 1.0  # the share of the speed at which that is planned next
        self.due = math.inf  # the step at which `work` has something to do

    def work(self, now: int) -> None:
        """Plan what waits or is outdated, and renew what a controller holds."""
        arm = self._arm
        if not self._takeover.is_ready(now):
            return
        if self._background:
            self._background.keep_only(arm.requests())
        tried: list[Request] = []
        while arm.waiting.requests and (request := self._next_waiting(tried, now)):
            tried.append(request)
            if self._may_start(request, now):
                self._plan(request, now)
        self.reckon(now)
        if self.due <= now:
            for lane in arm.lanes[:]:
                if now >= self._due_of(lane, now):
                    self._attend(lane, now)
            self.reckon(now)

    def go_on_with_stream(self, now: int) -> Segment | None:
        """Do in few steps what `work` would for a stream's next sample, and return its plan.

        That is the commonest work by far. With no controller and no executor, it has no choices.
        """
        arm, takeover, effort = self._arm, self._takeover, self._effort
        if takeover.courier or takeover.fixed_lead or self._background:
            return None
        if (request := arm.stream_to_go_on(now)) is None:
            return None
        rules = arm.rules
        try:
            lane = arm.go_on_with_stream(request, effort, now)
        except PlanningError as error:
            takeover.refuse(request, now, rules, effort, error)
            return None
        speed = rules.override, rules.time_scale
        self._note("decision", request.number, 0, now, effort, *speed, 0, [None], 0)
        self.due = lane.expires(self._period)
        return lane.segment

    def wake(self, now: int) -> None:
        self.due = now

    def reckon(self, now: int) -> None:
        """Find out when `work` is next due, after anything has changed."""
        arm = self._arm
        self.due = now if arm.waiting.requests else math.inf
        for lane in arm.lanes:
            self.due = min(self.due, self._due_of(lane, now))
        if self.due > now:
            self._too_fast_since.clear()

    def _due_of(self, lane: Lane, now: int) -> float:
        if lane.rules is not self._arm.rules and lane.is_outdated(self._arm.rules, now):
            return now
        return min(lane.renew_at, lane.expires(self._period) - self._takeover.lead)

    def _next_waiting(self, tried: list[Request], now: int) -> Request | None:
        foremost = self._arm.waiting.foremost(now * self._period)
        for request in foremost:
            if request not in tried:
                return request
        return None

    def _may_start(self, request: Request, now: int) -> bool:
        """Whether a waiting goal is to be planned now. If a path is in its way, brake on that."""
        arm = self._arm
        lanes = arm.lanes_of(request)
        if isinstance(request, MovesRequest):
            return self._is_its_turn(request, lanes, now)
        is_early = isinstance(request, ArrivalRequest) and (
            request.not_before > (now + self._takeover.lead) * self._period + _NOTICE
            and request.not_before > now * self._period + self._time_to_make_way(request, now)
        )
        if is_early and any(lane.has_target or lane.segment.rests > now for lane in lanes):
            return False
        if (
            len(lanes) == 1
            and lanes[0].request.columns == request.columns
            and not request.is_widened
        ):
            return True
        # The joints of a path leave it together, or at rest. A new path can only brake along an
        # old one that has the same joints.
        begin = self._takeover.earliest(request, now)
        on_paths = [
            lane.request
            for lane in lanes
            if (
                isinstance(request, PathRequest)
                or request.is_widened
                or not request.covers(lane.request)
            )
            and (cut := arm.timeline.cut(lane.request.columns, begin)).left
            and cut.is_on_way
        ]
        if running := [one.columns[0] for one in on_paths if not isinstance(one, StopRequest)]:
            self._note("make way", request.number, running, begin)
            arm.make_way(request.number, running, begin)
        return not on_paths

    def _time_to_make_way(self, request: Request, now: int) -> float:
        """Return how long before an appointment the paths that share its joints must brake."""
        arm, seconds = self._arm, 0.0
        for lane in arm.lanes_of(request):
            if keeps_to_a_way(lane.request) and lane.request.columns != request.columns:
                state = arm.timeline.cut(lane.request.columns, now).state
                limits = arm.rules.planners(lane.request, self._effort).full
                seconds = max(seconds, longest_stop(limits, state) + _NOTICE)
        return seconds and seconds + self._takeover.lead * self._period

    def _is_its_turn(self, request: MovesRequest, lanes: list[Lane], now: int) -> bool:
        """Moves go on from those of their own queue. A new queue waits for whatever runs."""
        arm, begin = self._arm, self._takeover.earliest(request, now)
        older = arm.waiting.requests[: arm.waiting.requests.index(request)]
        if arm.rules.is_paused or any(one.overlaps(request) for one in older):
            return False
        if queue_at(arm.timeline.cut(request.columns, begin), request):
            return True
        return all(
            not lane.has_target and lane.rules and lane.segment.rests <= begin for lane in lanes
        )

    def is_being_planned(self, request: Request) -> bool:
        return self._background is not None and request in self._background.jobs

    def _attend(self, lane: Lane, now: int) -> None:
        """Give a lane a plan for the rules in force, or move its closing stop further out."""
        arm, request = self._arm, lane.request
        begin = self._takeover.earliest(request, now)
        is_cut_short = lane.brake is not None and begin > lane.brake
        if lane.is_outdated(arm.rules, now) or is_cut_short or begin >= lane.expires(self._period):
            # A goal that is being planned for these joints needs their plan to stay as it is.
            jobs = self._background.jobs if self._background else {}
            is_wanted = any(other is not request and other.overlaps(request) for other in jobs)
            if not (is_wanted and lane.has_target and lane.rules and not arm.rules.is_paused):
                self._plan(request, now)
            if self._has_waited_too_long(lane, now):
                self._takeover.halt(lane, now)
        if now >= lane.renew_at and not is_cut_short and lane in arm.lanes:
            self._takeover.extend(lane, now)

    def _has_waited_too_long(self, lane: Lane, now: int) -> bool:
        """Slowing down never waits for a planner that is busy, or for a path that is long."""
        rules = self._arm.rules
        if lane not in self._arm.lanes or not (lane.rules and rules.is_stricter_than(lane.rules)):
            self._too_fast_since.pop(lane.request, None)
            return False
        # After a lost message, the plan in force may again be one that a new limit ruled out.
        end = math.inf if lane.brake is None else lane.brake
        if crosses_position_limits(lane.segment, rules.limits, now, end, self._period):
            return True
        if (now - self._too_fast_since.setdefault(lane.request, now)) * self._period < _PATIENCE:
            return False
        self._too_fast_since[lane.request] = now
        return not keeps_rules(lane, rules, now, self._period)

    def _plan(self, request: Request, now: int) -> None:
        arm, takeover = self._arm, self._takeover
        background = None if arm.rules.is_paused else self._background
        if background and background.is_slow(request):
            if job := background.jobs.get(request):
                self._collect(background, request, job, now)
            else:
                self._start(background, request, now)
            return
        begin = takeover.earliest(request, now)
        try:
            segment = arm.plan(request, begin, arm.rules, self._effort)
        except PlanningError as error:
            may_try_harder = type(error) is NoPlanFoundError and isinstance(request, ArrivalRequest)
            if background and may_try_harder:
                background.note_hard(request)
                self._start(background, request, now)
            else:
                takeover.refuse(request, begin, arm.rules, self._effort, error)
        else:
            if background and arm.rules.robot and self._gains_by_pacing(request, segment):
                background.note_hard(request)
                self._start(background, request, now)
            else:
                takeover.offer(request, segment, arm.rules, self._effort, now)

    def _gains_by_pacing(self, request: Request, segment: Segment) -> bool:
        """Whether a goal from rest is worth the slower search that uses a robot's limits fully.

        A goal of a burst is not, as the next would replace it before that is done.
        """
        arm, robot = self._arm, self._arm.rules.planners(request, "quick").robot
        if not (robot and isinstance(request, MoveRequest) and arm.waiting.requests == [request]):
            return False
        behind = arm.timeline.behind(request.columns, segment.begin)
        can_wait = self._can_wait(request, behind, segment.begin)
        return can_wait and is_held_back(segment.plan.table, robot)

    def _can_wait(self, request: Request, behind: list[Segment], begin: int) -> bool:
        """Whether a plan for a takeover at one step is as good at any later one."""
        is_at_rest = all(segment.rests <= begin for segment in behind)
        return is_at_rest and not _keeps_to_the_clock(request, begin * self._period)

    def _start(self, background: Background, request: Request, now: int) -> None:
        timeline, rules = self._arm.timeline, self._arm.rules
        begin = self._takeover.earliest(request, now)
        if not self._can_wait(request, timeline.behind(request.columns, begin), begin):
            begin += background.head_start(request)
        if request is self._overtaken:
            speeds = rules.override, rules.time_scale
            rules = rules.at_speed(*(one * self._caution if one < 1 else one for one in speeds))
        cut = timeline.cut(request.columns, begin)
        plan = partial(checked_plan, request, cut, begin, rules, "complete", self._period)
        background.start(request, plan, rules, timeline.behind(request.columns, begin), now, begin)

    def _collect(self, background: Background, request: Request, job: Job, now: int) -> None:
        """A change of the rules cancels no job: what is ready takes over, and then catches up."""
        arm, takeover = self._arm, self._takeover
        earliest = takeover.earliest(request, now)
        begin, slack = max(earliest, job.begin), _HANDOVER_SLACK * (takeover.courier is not None)
        if arm.timeline.behind(request.columns, begin) != job.behind:
            background.cancel(request)
            self._start(background, request, now)
            return
        if not job.future.done() or earliest + slack < job.begin:
            return
        background.cancel(request)
        try:
            segment = job.future.result()
        except PlanningError as error:
            if job.rules.limits is arm.rules.limits:
                takeover.refuse(request, job.begin, job.rules, "complete", error)
            return
        is_in_time = begin == job.begin or self._can_wait(request, job.behind, job.begin)
        is_still_right = self._is_still_right(request, segment, job)
        background.note_timing(job, now, is_in_time)
        self._note_fall(None if is_still_right else request, job.rules)
        if is_in_time and is_still_right:
            takeover.offer(request, segment, job.rules, "complete", now, begin - job.begin)
        else:
            self._start(background, request, now)

    def _note_fall(self, overtaken: Request | None, then: Rules) -> None:
        """The next try allows for a slider that falls twice as far as it did during this one."""
        rules, before = self._arm.rules, self._caution if overtaken is self._overtaken else 1.0
        fall = min(rules.override * rules.time_scale / (then.override * then.time_scale), 1.0)
        self._overtaken, self._caution = overtaken, max(before * fall**2, _MOST_CAUTION)

    def _is_still_right(self, request: Request, segment: Segment, job: Job) -> bool:
        """Whether a plan keeps the rules in force, or at least slows down toward them."""
        rules, lane = self._arm.rules, self._arm.lanes_of(request)[0]
        if rules.revision - job.rules.revision >= KEPT_LIMITS:
            return False
        if not rules.is_stricter_than(job.rules):
            return True
        if rules.robot and rules.has_stricter_robot_than(job.rules):
            if breaks_robot(segment, rules, job.begin, self._period):
                return False
            if not rules.is_stricter_than(job.rules.with_robot(rules.robot)):
                return True
        if lane.request is not request or not lane.rules or lane.rules.is_stricter_than(job.rules):
            return False
        return not crosses_position_limits(segment, rules.limits, job.begin, math.inf, self._period)
