"""What every joint is doing, and the only ways in which that changes.

The scheduler decides when to plan what. The methods here carry its decisions out, and depend on no
timing, so a replay that makes the same calls gets the same motion.
"""

import logging
import math
from collections.abc import Callable, Sequence

from mim_ros.core.errors import InfeasibleError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.online.delivery.checkpoints import Checkpoint, Checkpoints
from mim_ros.online.gate import TurnedAwayError, admit
from mim_ros.online.goal import Fate, Status
from mim_ros.online.lanes import Lane, left_behind
from mim_ros.online.plans.maker import make_plan
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.queued import as_seen_by, carry_on, faulty_batch
from mim_ros.online.plans.stopping import standing
from mim_ros.online.reports import NEWER_GOAL, Reports
from mim_ros.online.requests import (
    ArrivalRequest,
    MoveRequest,
    MovesRequest,
    Request,
    StopRequest,
    StreamRequest,
    TrackRequest,
)
from mim_ros.online.rules import Rules
from mim_ros.online.timeline import Segment, Timeline
from mim_ros.online.waiting import Waiting

_LOG = logging.getLogger("mim_ros")


def checked_plan(
    request: Request, cut: Cut, begin: int, rules: Rules, effort: str, period: float
) -> Segment:
    """Plan a request, and put the plan through the gate. No plan gets to the arm otherwise."""
    planners = rules.planners(request, effort)
    plan = make_plan(planners, request, cut)
    return Segment(begin, request.columns, plan, admit(plan, request, cut, planners), period)


class Arm:
    """It owns the lanes, the timeline and the waiting goals, and reports each goal's fate."""

    def __init__(self, period: float, rules: Rules, reports: Reports) -> None:
        self.period, self.rules, self._reports = period, rules, reports
        self.waiting = Waiting()
        self.lanes: list[Lane] = []
        self.timeline: Timeline
        self.checkpoints = Checkpoints()
        self.turned_away = 0

    def rest_at(self, position: Array, step: int) -> None:
        """Start afresh, with every joint in one lane."""
        self.end_all(Fate.STOPPED, "the setpoints were put where the arm is")
        self.hold_at(position, step)

    def hold_at(self, position: Array, step: int) -> None:
        """Go on from rest at a place. The goals stay, and are planned again."""
        limits = self.rules.limits
        request = StopRequest(columns=tuple(range(limits.axes)))
        plan = Plan(standing(position, limits.order), is_stop=True)
        envelope = self.rules.planners(request, "quick").envelope
        segment = Segment(step, request.columns, plan, envelope, self.period)
        self._plan_again([lane.request for lane in self.lanes])
        self.lanes = [Lane(request, segment, self.rules)]
        self.timeline = Timeline(self.period, limits.axes, [segment], step)
        self.checkpoints.start_afresh()

    def note_sent(self, before: int, number: int) -> None:
        """A message has gone to the controller, for the change that is made next."""
        self.checkpoints.leave(Checkpoint(self.timeline, tuple(self.lanes)), before, number)

    def fall_back(self, number: int) -> None:
        """Go on from the plans of an earlier message, as the later ones were lost."""
        running = [lane.request for lane in self.lanes]
        present = Checkpoint(self.timeline, tuple(self.lanes))
        self.timeline, lanes = self.checkpoints.return_to(number, present)
        self.lanes = [lane if lane.request in running else lane.stopped() for lane in lanes]
        self._plan_again([one for one in running if all(one is not lane.request for lane in lanes)])

    def _plan_again(self, requests: list[Request]) -> None:
        self.waiting.put_back([one for one in requests if not isinstance(one, StopRequest)])

    def forget(self) -> None:
        self.lanes = []
        self.checkpoints.start_afresh()

    @property
    def ends_at(self) -> float:
        """When the newest plans come to rest, whatever stop a controller holds before that."""
        open_ended = [lane.segment for lane in self.lanes if lane.renew_at < math.inf]
        ends = (one.begin * self.period + one.plan.table.duration for one in open_ended)
        return max([self.timeline.rests_at, *ends])

    @property
    def rests_from(self) -> int:
        """The first step at which every joint rests, and each goal has had its arrival."""
        arriving = (
            lane.segment.rests + 1 for lane in self.lanes if lane.arrives(self.period) < math.inf
        )
        return max([*(segment.rests for segment in self.timeline.in_force(math.inf)), *arriving])

    @property
    def has_target(self) -> bool:
        return any(lane.has_target for lane in self.lanes)

    def needs_a_plan(self, now: int) -> bool:
        return bool(self.waiting.requests) or any(
            lane.is_outdated(self.rules, now) for lane in self.lanes
        )

    def newest_for(self, request: Request) -> Request:
        """Return what a request's joints will be doing, unless that is refused."""
        for other in reversed(self.waiting.requests):
            if other.overlaps(request):
                return other
        return self.lanes[0].request if len(self.lanes) == 1 else self.lanes_of(request)[0].request

    def silent_streams(self, since: float) -> list[int]:
        """Return the numbers of the streams that have had no newer message since a step."""
        silent: list[Request] = []
        alive: list[Request] = []
        for request in self.requests():
            if isinstance(request, StreamRequest):
                (alive if request.heard >= since else silent).append(request)
        return [one.number for one in silent if not any(other.covers(one) for other in alive)]

    def requests(self) -> list[Request]:
        """Return the running requests, and then those that wait."""
        return [lane.request for lane in self.lanes] + self.waiting.requests

    def lane_of(self, column: int) -> Lane:
        return next(lane for lane in self.lanes if column in lane.request.columns)

    def lanes_of(self, request: Request) -> list[Lane]:
        return [lane for lane in self.lanes if lane.request.overlaps(request)]

    def add(self, request: Request, now: int) -> None:
        if pushed_out := self.waiting.add(request, now * self.period):
            self._reports.end(pushed_out, Fate.PREEMPTED, NEWER_GOAL, self.requests())

    def plan(self, request: Request, begin: int, rules: Rules, effort: str) -> Segment:
        cut = self.timeline.cut(request.columns, begin)
        return checked_plan(request, cut, begin, rules, effort, self.period)

    def lanes_for(self, request: Request, segment: Segment, rules: Rules) -> list[Lane]:
        """Return the lanes that a plan makes: its own, and those of the joints it leaves behind."""
        lanes, begin = [Lane(request, segment, rules)], segment.begin
        for lane in self.lanes:
            if not request.covers(lane.request) and lane.request.overlaps(request):
                rest, axes, is_planned = left_behind(lane, request, self.rules)
                cut = self.timeline.cut(lane.request.columns, begin).select(axes)
                # This is the plan in force, for fewer joints, so it has passed the gate.
                arrival = max(lane.arrives(self.period) - begin, 0) * self.period
                plan = Plan(table_of(cut.rest()), arrival, is_stop=cut.plan.is_stop)
                same = Segment(begin, rest.columns, plan, cut.envelope, self.period)
                is_planned = is_planned and (lane.brake is None or lane.brake > begin)
                lanes.append(Lane(rest, same, lane.rules if is_planned else None))
        return lanes

    def timeline_with(self, lanes: Sequence[Lane], oldest: float) -> Timeline:
        """Return the timeline in which some lanes have taken over, each with its closing stop."""
        segments = [lane.segment for lane in lanes]
        for lane in lanes:
            if lane.brake is not None:
                stop = StopRequest(columns=lane.request.columns)
                cut = lane.segment.cut(lane.brake, self.period)
                segments.append(
                    checked_plan(stop, cut, lane.brake, self.rules, "quick", self.period)
                )
        return self.timeline.taken_over(segments, oldest)

    def adopt(self, lanes: list[Lane], timeline: Timeline, now: int) -> None:
        """Let lanes take over. The first is the one that was planned."""
        request, segment = lanes[0][:2]
        replaced: list[Lane] = []
        kept: list[Lane] = []
        for lane in self.lanes:
            (replaced if lane.request.overlaps(request) else kept).append(lane)
        if isinstance(request, ArrivalRequest) and request.began is None:
            began = max(segment.begin * self.period, request.not_before)
            request.began = None if segment.plan.is_stop else began
        self.lanes, self.timeline = kept + lanes, timeline
        if request is replaced[0].request:
            return
        ended = self.waiting.take(request) + [lane.request for lane in replaced]
        if len(ended) == 1 and ended[0].identity == request.identity:
            return  # the next message of a stream
        if isinstance(request, MovesRequest):
            carry_on(request, ended, segment.plan)
        self._reports.end(ended, Fate.PREEMPTED, NEWER_GOAL, self.requests())
        wait = (segment.begin - now) * self.period
        for identity, goal in request.goals():
            plan = as_seen_by(identity, request, segment.plan)
            self._reports.accept(identity, goal, plan, now * self.period, wait)

    def stream_to_go_on(self, now: int) -> Request | None:
        """Return the only waiting request, if it is the next sample of all joints' stream."""
        if len(self.lanes) != 1 or len(self.waiting.requests) != 1:
            return None
        (running, segment, _, brake, _), request = self.lanes[0], self.waiting.requests[0]
        if not (type(running) is type(request) is TrackRequest and running.goal and request.goal):
            return None
        is_same = running.columns == request.columns and running.goal.id == request.goal.id
        return request if is_same and brake is None and segment.begin <= now else None

    def go_on_with_stream(self, request: Request, effort: str, now: int) -> Lane:
        """Plan what `stream_to_go_on` returned, and let it take over at once, or raise."""
        period, rules = self.period, self.rules
        cut = self.lanes[0].segment.cut(now, period)
        segment = checked_plan(request, cut, now, rules, effort, period)
        self.lanes = [lane := Lane(request, segment, rules)]
        self.timeline = Timeline(period, len(request.columns), [segment], now)
        self.waiting.requests.clear()
        return lane

    def extend(self, lane: Lane, timeline: Timeline) -> None:
        """Replace a lane by one whose closing stop (see `Lane.brake`) has moved."""
        self.lanes = [lane if one.request is lane.request else one for one in self.lanes]
        self.timeline = timeline

    def make_way(self, number: int, joints: Sequence[int], begin: int) -> None:
        """Stop the lanes of some joints for a waiting goal, unless that is proved impossible."""
        if (request := self.waiting.numbered(number)) is None:
            return
        if isinstance(request, MoveRequest) and request.target[1:].any():
            cut = self.timeline.cut(request.columns, begin)
            try:
                make_plan(self.rules.planners(request, "quick"), request, cut.later(cut.left))
            except PlanningError as error:
                if isinstance(error, InfeasibleError):
                    self.refuse(request, error)
                    return
        running = [self.lane_of(joint).request for joint in joints]
        self.end(running.__contains__, Fate.PREEMPTED, NEWER_GOAL)

    def refuse(self, request: Request, error: PlanningError) -> None:
        """Handle a request that has no plan.

        A new goal is rejected, and changes nothing. A running one brakes along its path.
        """
        self.count(error)
        has_run = isinstance(request, ArrivalRequest) and request.began is not None
        if request in self.waiting.requests and not has_run:
            goals = [goal for _, goal in request.goals()]
            if isinstance(request, MovesRequest) and (batch := faulty_batch(request, error)):
                goals = batch
            else:
                self.waiting.remove([request])
            for goal in goals:
                self._reports.send(Status(goal.id, Fate.REJECTED, str(error), goal=goal))
        else:
            reason = f"no plan under the new limits or speed: {error}"
            self.end(lambda one: one is request, Fate.STOPPED, reason)

    def count(self, error: PlanningError) -> None:
        if isinstance(error, TurnedAwayError):
            self.turned_away += 1
            _LOG.error("%s", error)

    def end(self, chosen: Callable[[Request], bool], fate: Fate, reason: str) -> bool:
        """End some goals, and have their joints brake. Return whether there were any."""
        ended = [request for request in self.requests() if chosen(request)]
        if queues := {one.queue for one in ended if isinstance(one, MovesRequest)}:
            ended = [r for r in self.requests() if r in ended or getattr(r, "queue", 0) in queues]
        self.waiting.remove([request for request in ended if request in self.waiting.requests])
        self.lanes = [lane.stopped() if lane.request in ended else lane for lane in self.lanes]
        return self._reports.end(ended, fate, reason, self.requests())

    def cancel(self, numbers: Sequence[int], reason: str) -> None:
        self.end(lambda one: one.goal is not None and one.number in numbers, Fate.STOPPED, reason)

    def end_all(self, fate: Fate, reason: str) -> bool:
        return self.end(lambda request: True, fate, reason)

    def end_streams(self, numbers: Sequence[int], reason: str) -> None:
        """End a jog by a stop, and tracking by coming to rest on its last target."""
        ended = [r for r in self.requests() if isinstance(r, StreamRequest) and r.number in numbers]
        self.waiting.remove([request for request in self.waiting.requests if request in ended])
        rules = self.rules
        self.lanes = [
            lane.asked(lane.settling(rules.limits, rules.is_paused))
            if lane.request in ended
            else lane
            for lane in self.lanes
        ]
        self._reports.end(ended, Fate.STOPPED, reason, self.requests())

    def arrive(self, now: int) -> float:
        """Report the goals that are reached by now, and return the step of the next arrival."""
        soonest = math.inf
        for index, lane in enumerate(self.lanes):
            request, plan = lane.request, lane.segment.plan
            while (step := lane.arrives(self.period)) <= now and self.checkpoints.holds(lane):
                if isinstance(request, MovesRequest) and request.moves:
                    queued = request.moves.pop(0)
                    self._reports.reach(queued.number, queued.goal, plan, now * self.period)
                    continue
                for identity, goal in request.goals():
                    self._reports.reach(identity, goal, plan, now * self.period)
                # What is left of a plan after its arrival is a stop.
                self.lanes[index] = lane._replace(request=StopRequest(columns=request.columns))
                break
            if step > now:
                soonest = min(soonest, step)
        return soonest
