"""Planning the goals that wait, and letting each plan take over: at once, or a little ahead."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass

from mim_ros.core.errors import NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.delivery.courier import Courier
from mim_ros.online.goal import Fate, Mode
from mim_ros.online.intent import Intent
from mim_ros.online.plans.follower import Follower
from mim_ros.online.plans.maker import PlanMaker
from mim_ros.online.plans.plan import Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.stopping import free_stop
from mim_ros.online.reports import Reports
from mim_ros.online.timeline import Segment, Timeline
from mim_ros.online.waiting import Waiting
from mim_ros.planning.limits import Limits

_FIRST_HEAD_START = 0.008  # seconds given to a background plan; it grows if that is too little
_PATH_HEAD_START = 0.04  # the least for a path, which takes about 10 ms
_HEAD_START_DECAY = 0.8  # per plan that came in time
_MEMORY = 0.5  # seconds of the past that are kept, to compare with a controller that lags
_HANDOVER_SLACK = 3  # steps early that a background plan may go to a controller; ticks can skip


@dataclass
class _Job:
    intent: Intent
    future: Future[Plan]
    base: Segment  # that it takes over from
    maker: PlanMaker
    submitted: int
    begin: int


class Takeover:
    """Owns the timeline. `note` is told each decision that depended on timing."""

    def __init__(
        self,
        period: float,
        limits: Limits,
        reports: Reports,
        waiting: Waiting,
        executor: Executor | None,
        note: Callable[..., None],
    ) -> None:
        self._period, self._reports, self._waiting = period, reports, waiting
        self._executor, self._note = executor, note
        self.follower = Follower(limits.axes, period)
        self.courier: Courier | None = None
        self.fixed_lead = 0  # without a courier; a replay sets what the courier had
        self.timeline: Timeline
        self.due = math.inf  # the step at which the plan in force needs attention
        self._kept: Segment  # the newest plan, without the stop that may cut it short
        self._job: _Job | None = None
        self._stream = 0, 0.0  # the step of a stream's last command, and its timeout
        self._moved_until = -math.inf
        self._hard: Intent | None = None  # what the quick planner could not do
        self._head_start = _FIRST_HEAD_START
        self.use(limits, 1.0)

    def use(self, limits: Limits, override: float) -> None:
        self._quick = PlanMaker(Planners(limits, override, "quick"), self.follower)
        self._thorough = PlanMaker(Planners(limits, override, "complete"), self.follower)

    @property
    def lead(self) -> int:
        """Steps from now to the earliest takeover."""
        return self.courier.lead_steps if self.courier else self.fixed_lead

    @property
    def ends_at(self) -> float:
        """When the newest plan comes to rest, whatever stop a controller holds before that."""
        own = self._kept.begin * self._period + self._kept.plan.table.duration
        return own if self.due < math.inf else self.timeline.rests_at

    @property
    def resting_place(self) -> Array:
        plan = self._kept.plan
        if plan.destination is None:
            return plan.table.at(plan.table.duration)[0]
        limits = self._quick.planners.limits
        return plan.destination.clip(limits.lower[0], limits.upper[0])

    def resting_for(self, time: float) -> float:
        return time - self._moved_until

    def rest_at(self, state: Array, step: int) -> None:
        planners = self._quick.planners
        plan = Plan(
            free_stop(planners, state), is_stop=True, bounds=planners.full.widened_to(state)
        )
        self._kept, self.due, self._job = Segment(step, plan), math.inf, None
        self.timeline = Timeline(self._period, [self._kept])

    def work(self, now: int, heard: int, timeout: float) -> None:
        """Plan what waits, and renew what a controller holds. `heard` is the last stream's step."""
        if self.courier and not self.courier.is_ready(self.timeline.rests_at > now * self._period):
            return
        self._stream = heard, timeout
        if self._job:
            self._collect(self._job, now)
        if now >= self.due:
            self._attend(now)
        while self._waiting.intents and self._plan_newest(now):
            pass

    def repeat(
        self, now: int, index: int | None, begin: int, thorough: bool, brake: int | None
    ) -> None:
        """Make a decision again that `note` was told."""
        if index is None:
            self._hold(self._kept_timeline(), brake, now)
            return
        intent, maker = self._waiting.intents[index], self._thorough if thorough else self._quick
        try:
            plan = maker.make(intent, self.timeline.cut(begin))
        except PlanningError as error:
            self._refuse(intent, error)
            return
        self._hold(self.timeline.taken_over(Segment(begin, plan), self._oldest(now)), brake, now)
        self._adopt(intent, Segment(begin, plan), now)

    def _oldest(self, now: int) -> float:
        return now - _MEMORY / self._period if self.courier else now

    def plan_again(self) -> None:
        self._note("again")
        self.due = math.inf
        self._waiting.plan_again()

    def _earliest(self, now: int) -> int:
        return max(now + self.lead, self._kept.begin)

    def _is_slow(self, intent: Intent) -> bool:
        if self._executor is None or intent.target is None or self._quick.planners.override == 0:
            return False
        if intent is self._hard or (intent.is_on_path and intent.goal and intent.goal.waypoints):
            return True
        return len(intent.target) > 4 and not intent.is_stream and bool(intent.target[1:].any())

    def _plan_newest(self, now: int) -> bool:
        """Return whether there is more to do now."""
        intents = self._waiting.intents
        intent = intents[-1]
        if self._is_slow(intent):
            if intents[0].target is not None:
                self._start(intent, now)
                return False
            intent = intents[0]  # a stop does not wait for a slow goal
        maker, begin = self._quick if self._executor else self._thorough, self._earliest(now)
        try:
            plan = maker.make(intent, self.timeline.cut(begin))
        except PlanningError as error:
            if self._executor and isinstance(error, NoPlanFoundError) and not intent.is_stream:
                self._hard = intent
            else:
                self._note("plan", intents.index(intent), begin, maker is self._thorough, None)
                self._refuse(intent, error)
            return True
        return self._offer(intent, Segment(begin, plan), maker, now)

    def _start(self, intent: Intent, now: int) -> None:
        if self._job or self._executor is None:
            return
        begin = self._earliest(now)
        if self.timeline.rests_at > begin * self._period:
            seconds = max(self._head_start, _PATH_HEAD_START * intent.is_on_path)
            begin += math.ceil(seconds / self._period)
        future = self._executor.submit(self._thorough.make, intent, self.timeline.cut(begin))
        self._job = _Job(
            intent, future, self.timeline.segment_at(begin), self._thorough, now, begin
        )

    def _collect(self, job: _Job, now: int) -> None:
        outdated = (
            job.maker is not self._thorough or self.timeline.segment_at(job.begin) is not job.base
        )
        if outdated or job.intent not in self._waiting.intents:
            job.future.cancel()
            self._job = None
            return
        earliest, slack = self._earliest(now), _HANDOVER_SLACK * (self.courier is not None)
        if not job.future.done() or earliest + slack < job.begin:
            return
        self._job = None
        try:
            plan = job.future.result()
        except PlanningError as error:
            self._note("plan", self._waiting.intents.index(job.intent), job.begin, True, None)
            self._refuse(job.intent, error)
            return
        if earliest <= job.begin or self.timeline.rests_at <= job.begin * self._period:
            self._head_start = max(_HEAD_START_DECAY * self._head_start, _FIRST_HEAD_START)
            self._offer(job.intent, Segment(max(job.begin, earliest), plan), job.maker, now)
        else:  # too late: the arm has passed the plan's start
            self._head_start = 2 * (now - job.submitted) * self._period

    def _refuse(self, intent: Intent, error: PlanningError) -> None:
        self._waiting.intents.remove(intent)
        if intent is self._reports.active:
            reason = f"no plan under the new limits or speed: {error}"
            self._reports.end_active(Fate.STOPPED, reason, Intent())
            self._waiting.plan_again()
        else:
            self._reports.end_waiting([intent], Fate.REJECTED, str(error))

    def _offer(self, intent: Intent, segment: Segment, maker: PlanMaker, now: int) -> bool:
        """Let a plan take over, unless it could reach the controller too late."""
        timeline, brake = self.timeline.taken_over(segment, self._oldest(now)), None
        at_rest = self.timeline.rests_at <= now * self._period and segment.plan.table.duration == 0
        if self.courier and not at_rest:
            brake = self._window(intent, segment, segment.begin, now)
        if not self._hold(timeline, brake, now, None if at_rest else segment.begin):
            return False
        self._note(
            "plan",
            self._waiting.intents.index(intent),
            segment.begin,
            maker is self._thorough,
            brake,
        )
        self._adopt(intent, segment, now)
        return True

    def _window(self, intent: Intent, segment: Segment, first: int, now: int) -> int | None:
        """Return the step from which the controller is to brake if it hears no more."""
        assert self.courier
        heard, timeout = self._stream
        since = heard if intent.mode == Mode.VELOCITY and timeout else now
        deadman = self.courier.deadman(since, timeout) if intent.is_stream else math.inf
        return self.courier.window_end(segment, first, deadman)

    def _hold(
        self, timeline: Timeline, brake: int | None, now: int, takeover: int | None = None
    ) -> bool:
        if brake is not None:
            stop = Segment(brake, self._quick.stop(timeline.cut(brake)))
            timeline = Timeline(self._period, [*timeline.segments, stop])
        if self.courier and takeover is not None and not self.courier.hand_over(timeline, takeover):
            return False
        self.timeline = timeline
        if timeline.rests_at > now * self._period + self.lead * self._period:
            self._moved_until = timeline.rests_at
        self.due = math.inf if brake is None else (now + brake) // 2 - self.lead
        return True

    def _adopt(self, intent: Intent, segment: Segment, now: int) -> None:
        self._kept, plan = segment, segment.plan
        if intent.began is None and not plan.is_stop:
            intent.began = segment.begin * self._period
        self.due = min(self.due, self._expiry())
        older = self._waiting.take_through(intent)
        self._reports.accept(
            intent, plan, older, now * self._period, (segment.begin - now) * self._period
        )

    def _expiry(self) -> float:
        expires = self._kept.plan.expires
        return (
            self._kept.begin + math.ceil(expires / self._period) - self.lead
            if expires < math.inf
            else math.inf
        )

    def _kept_timeline(self) -> Timeline:
        return self.timeline.taken_over(self._kept, -math.inf)

    def _attend(self, now: int) -> None:
        """Move the controller's stop further out or, if it is too late for that, plan again."""
        stop, active = self.timeline.segments[-1], self._reports.active
        if stop is self._kept or now >= self._expiry() or self._earliest(now) > stop.begin:
            self.plan_again()
            return
        brake = self._window(active, self._kept, self._earliest(now), now)
        if brake is not None and brake <= stop.begin:
            self.due = math.inf if active.mode == Mode.VELOCITY else now + 1
        elif self._hold(self._kept_timeline(), brake, now, stop.begin):
            self._note("plan", None, stop.begin, False, brake)
            self.due = min(self.due, self._expiry())
