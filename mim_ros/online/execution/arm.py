"""What every joint is doing, and the only ways in which that changes.

The methods here depend on no timing, so a replay that makes the same calls gets the same motion.
"""

import logging
import math
from collections import deque
from collections.abc import Callable, Hashable, Sequence
from time import perf_counter

from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.online.commands.command import MAX_DURATION, Command
from mim_ros.online.commands.queue import BEHIND_A_REJECTION
from mim_ros.online.execution.checkpoints import Checkpoint, Checkpoints
from mim_ros.online.execution.joint_groups import JointGroup
from mim_ros.online.execution.reports import Reports
from mim_ros.online.execution.waiting import Waiting
from mim_ros.online.gate.admit import TurnedAwayError, admit, fault_of_stop
from mim_ros.online.goal import NEWER_GOAL, Fate, Status
from mim_ros.online.plans.envelope import Envelope
from mim_ros.online.plans.plan import Plan, SplicePoint
from mim_ros.online.plans.timeline import Segment, Timeline
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.free_motion import standing

_LOG = logging.getLogger("mim_ros")
_MOST_UNJUDGED = 64  # stops; a replay judges none


def checked_plan(
    command: Command, splice: SplicePoint, begin: int, constraints: Constraints, period: float
) -> Segment:
    """Plan a command, and put the plan through the gate. No plan gets to the arm otherwise.

    The constraints are those of the command's joints.
    """
    began, constraints = perf_counter(), command.constraints_among(constraints)
    plan = (command.pause if constraints.is_paused else command.plan)(splice, constraints)
    if not plan.table.duration <= 2 * MAX_DURATION:
        raise InvalidInputError(f"the motion would last over {2 * MAX_DURATION:g} s")
    plan.planning_time = perf_counter() - began
    return Segment(begin, command.columns, plan, admit(plan, command, splice, constraints), period)


class Arm:
    """The state of the motion: the joint groups, their timeline, and the goals that wait.

    It decides nothing, and reports each goal's fate as that state changes.
    """

    def __init__(self, period: float, constraints: Constraints, reports: Reports) -> None:
        self.period, self.constraints, self._reports = period, constraints, reports
        self.waiting = Waiting()
        self.groups: list[JointGroup] = []
        self.timeline: Timeline
        self.checkpoints = Checkpoints()
        self.turned_away = self.poor_stops = 0
        self._unjudged: deque[Segment] = deque(maxlen=_MOST_UNJUDGED)

    def rest_at(self, position: Array, step: int) -> None:
        """Start afresh, with all joints in one group."""
        self.end_all(Fate.STOPPED, "the setpoints were put where the arm is")
        self.hold_at(position, step)

    def hold_at(self, position: Array, step: int) -> None:
        """Go on from rest at a place. The goals stay, and are planned again, unless the arm is
        part of the way along a path.
        """
        self.end(
            lambda one: one.keeps_to_a_path and one.began is not None,
            Fate.STOPPED,
            "the controller has left the path",
        )
        # Such a goal takes the robot's other joints to where a stop would have left them.
        if self.groups and self.timeline.moves_after(step * self.period):
            self.end(
                lambda one: one.is_widened, Fate.STOPPED, "the controller has cut a stop short"
            )
        limits = self.constraints.full
        command = Command(columns=tuple(range(limits.axes)))
        plan = Plan(standing(position, limits.order), is_stop=True)
        envelope = Envelope(self.constraints.bounds)
        segment = Segment(step, command.columns, plan, envelope, self.period)
        self._plan_again([group.command for group in self.groups])
        self.groups = [JointGroup(command, segment, self.constraints)]
        self.timeline = Timeline(self.period, limits.axes, [segment], step)
        self.checkpoints.start_afresh()

    def note_sent(self, before: int, number: int) -> None:
        """A message has gone to the controller, for the change that is made next."""
        self.checkpoints.leave(Checkpoint(self.timeline, tuple(self.groups)), before, number)

    def fall_back(self, number: int) -> None:
        """Go on from the plans of an earlier message, as the later ones were lost."""
        running = [group.command for group in self.groups]
        present = Checkpoint(self.timeline, tuple(self.groups))
        self.timeline, groups = self.checkpoints.return_to(number, present)
        self.groups = [group if group.command in running else group.stopped() for group in groups]
        self._plan_again(
            [one for one in running if all(one is not group.command for group in groups)]
        )

    def _plan_again(self, commands: list[Command]) -> None:
        self.waiting.put_back([one for one in commands if one.has_target])

    def forget(self) -> None:
        self.groups = []
        self.checkpoints.start_afresh()

    @property
    def ends_at(self) -> float:
        """When the newest plans come to rest, whatever stop a controller holds before that."""
        open_ended = [group.segment for group in self.groups if group.renew_at < math.inf]
        ends = (one.begin * self.period + one.plan.table.duration for one in open_ended)
        return max([self.timeline.rests_at, *ends])

    @property
    def rests_from(self) -> int:
        """The first step at which every joint rests, and each goal has had its arrival."""
        arriving = (
            group.segment.rests + 1
            for group in self.groups
            if group.arrives(self.period) < math.inf
        )
        return max([*(segment.rests for segment in self.timeline.in_force(math.inf)), *arriving])

    @property
    def has_target(self) -> bool:
        return any(group.has_target for group in self.groups)

    @property
    def has_goals(self) -> bool:
        return self.has_target or bool(self.waiting.commands)

    def needs_a_plan(self, now: int) -> bool:
        return bool(self.waiting.commands) or any(
            group.is_outdated(self.constraints, now) for group in self.groups
        )

    def newest_for(self, command: Command) -> Command:
        """Return what a command's joints will be doing, unless that is refused."""
        for other in reversed(self.waiting.commands):
            if other.overlaps(command):
                return other
        return (
            self.groups[0].command if len(self.groups) == 1 else self.groups_of(command)[0].command
        )

    def is_braking(self, now: int) -> bool:
        idle = (group.command.columns[0] for group in self.groups if not group.has_target)
        return any(self.timeline.moves_joint(column, now) for column in idle)

    def silent_streams(self, since: float) -> list[int]:
        """Return the numbers of the streams that have had no newer message since a step."""
        silent: list[Command] = []
        alive: list[Command] = []
        for command in self.commands():
            if command.is_stream:
                (alive if command.heard >= since else silent).append(command)
        return [one.number for one in silent if not any(other.covers(one) for other in alive)]

    def commands(self) -> list[Command]:
        """Return the running commands, and then those that wait."""
        return [group.command for group in self.groups] + self.waiting.commands

    def group_of(self, column: int) -> JointGroup:
        return next(group for group in self.groups if column in group.command.columns)

    def groups_of(self, command: Command) -> list[JointGroup]:
        return [group for group in self.groups if group.command.overlaps(command)]

    def add(self, command: Command, now: int) -> None:
        if pushed_out := self.waiting.add(command, now * self.period):
            self._report_end(pushed_out, Fate.PREEMPTED, NEWER_GOAL)

    def plan(
        self,
        command: Command,
        begin: int,
        constraints: Constraints,
        effort: str,
        patience: float = math.inf,
    ) -> Segment:
        splice = self.timeline.splice_at(command.columns, begin)
        own = constraints.select(command.columns, effort, patience)
        return checked_plan(command, splice, begin, own, self.period)

    def groups_for(
        self, command: Command, segment: Segment, constraints: Constraints
    ) -> list[JointGroup]:
        """Return the joint groups that a plan makes: its own, and those of the joints it leaves
        behind.
        """
        groups, begin = [JointGroup(command, segment, constraints)], segment.begin
        for group in self.groups:
            if not command.covers(group.command) and group.command.overlaps(command):
                axes = [
                    i
                    for i, column in enumerate(group.command.columns)
                    if column not in command.columns
                ]
                rest, is_planned = group.command.left_behind(
                    axes, command, group.segment.plan, self.constraints
                )
                splice = self.timeline.splice_at(group.command.columns, begin).select(axes)
                # This is the plan in force, for fewer joints, so it has passed the gate.
                arrival = max(group.arrives(self.period) - begin, 0) * self.period
                plan = Plan(table_of(splice.rest()), arrival, is_stop=splice.plan.is_stop)
                same = Segment(begin, rest.columns, plan, splice.envelope, self.period)
                is_planned = is_planned and (group.brake is None or group.brake > begin)
                groups.append(JointGroup(rest, same, group.constraints if is_planned else None))
        return groups

    def timeline_with(self, groups: Sequence[JointGroup], oldest: float) -> Timeline:
        """Return the timeline in which some joint groups have taken over, each with its closing
        stop.
        """
        segments = [group.segment for group in groups]
        for group in groups:
            if group.brake is not None:
                stop = Command(columns=group.command.columns)
                splice = group.segment.splice_at(group.brake, self.period)
                own = self.constraints.select(stop.columns, "quick")
                segments.append(checked_plan(stop, splice, group.brake, own, self.period))
        return self.timeline.taken_over(segments, oldest)

    def adopt(self, groups: list[JointGroup], timeline: Timeline, now: int) -> None:
        """Let joint groups take over. The first is the one that was planned."""
        command, segment = groups[0][:2]
        replaced: list[JointGroup] = []
        kept: list[JointGroup] = []
        for group in self.groups:
            (replaced if group.command.overlaps(command) else kept).append(group)
        if command.is_a_goal_to_reach and command.began is None:
            began = max(segment.begin * self.period, command.not_before)
            command.began = None if segment.plan.is_stop else began
        self.groups, self.timeline = kept + groups, timeline
        if segment.plan.is_stop:
            self._unjudged.append(segment)
        if command is replaced[0].command:
            return
        ended = self.waiting.take(command) + [group.command for group in replaced]
        if len(ended) == 1 and ended[0].identity == command.identity and not ended[0].carried:
            return  # the next message of a stream
        command.take_over(ended, segment.plan)
        self._report_end(ended, Fate.PREEMPTED, NEWER_GOAL)
        wait = (segment.begin - now) * self.period
        self._reports.accept(command, segment.plan, now * self.period, wait)

    def judge_stops(self) -> None:
        """Count and log poor stops. That waits for a later tick than the one that planned them."""
        while self._unjudged:
            segment = self._unjudged.popleft()
            if fault := fault_of_stop(
                segment.plan, self.constraints.select(segment.columns, "quick")
            ):
                self.poor_stops += 1
                _LOG.warning("%s", fault)

    def stream_to_go_on(self, now: int) -> Command | None:
        """Return the only waiting command, if it is the next message of all joints' stream."""
        if len(self.groups) != 1 or len(self.waiting.commands) != 1:
            return None
        (running, segment, _, brake, _), command = self.groups[0], self.waiting.commands[0]
        if not (running.is_stream and command.is_stream) or running.carried:
            return None
        is_same = running.columns == command.columns and running.identity == command.identity
        return command if is_same and brake is None and segment.begin <= now else None

    def go_on_with_stream(self, command: Command, effort: str, now: int) -> JointGroup:
        """Plan what `stream_to_go_on` returned, and let it take over at once, or raise."""
        period, constraints = self.period, self.constraints
        splice = self.groups[0].segment.splice_at(now, period)
        segment = checked_plan(
            command, splice, now, constraints.select(command.columns, effort), period
        )
        self.groups = [group := JointGroup(command, segment, constraints)]
        self.timeline = Timeline(period, len(command.columns), [segment], now)
        self.waiting.commands.clear()
        return group

    def extend(self, group: JointGroup, timeline: Timeline) -> None:
        """Replace a joint group by one whose closing stop (see `JointGroup.brake`) has moved."""
        self.groups = [group if one.command is group.command else one for one in self.groups]
        self.timeline = timeline

    def make_way(self, number: int, joints: Sequence[int], begin: int) -> None:
        """Stop the groups of some joints for a waiting goal, unless that is proved
        impossible.
        """
        if (command := self.waiting.numbered(number)) is None:
            return
        splice = self.timeline.splice_at(command.columns, begin)
        own = self.constraints.select(command.columns, "quick")
        if error := command.error_from_rest(splice.later(splice.left), own):
            self.refuse(command, error)
            return
        running = [self.group_of(joint).command for joint in joints]
        self.end(running.__contains__, Fate.PREEMPTED, NEWER_GOAL)

    def refuse(self, command: Command, error: PlanningError) -> list[Hashable]:
        """Handle a command that has no plan, and return the identities of the rejected goals.

        A new goal is rejected, and changes nothing. A running one brakes along its path.
        """
        self.count(error)
        if command in self.waiting.commands and command.began is None:
            self._reject(command, blamed := command.blamed_for(error), str(error))
            return blamed
        reason = f"no plan under the new limits or speed: {error}"
        self.end(lambda one: one is command, Fate.STOPPED, reason)
        return []

    def reject_behind(self, move: Hashable) -> None:
        """Reject the waiting moves that were to begin at the end of a rejected one."""
        for command in self.waiting.commands[:]:
            if behind := command.queued_behind(move):
                self._reject(command, behind, BEHIND_A_REJECTION)

    def _reject(self, command: Command, identities: list[Hashable], reason: str) -> None:
        goals = dict(command.goals())
        if not command.drop(identities):
            identities = list(goals)
            self.waiting.remove([command])
        for goal in (goals[identity] for identity in identities):
            self._reports.send(Status(goal.id, Fate.REJECTED, reason, goal=goal))
        self._reports.release([command], self.commands())
        self._drop_dependents([command])

    def count(self, error: PlanningError) -> None:
        if isinstance(error, TurnedAwayError):
            self.turned_away += 1
            _LOG.error("%s", error)

    def end(self, chosen: Callable[[Command], bool], fate: Fate, reason: str) -> bool:
        """End some goals, and have their joints brake. Return whether there were any."""
        ended = [command for command in self.commands() if chosen(command)]
        if queues := {one.queue for one in ended if one.queue}:
            ended = [one for one in self.commands() if one in ended or one.queue in queues]
        self.waiting.remove([command for command in ended if command in self.waiting.commands])
        self.groups = [
            group.stopped() if group.command in ended else group for group in self.groups
        ]
        return self._report_end(ended, fate, reason)

    def _report_end(self, ended: list[Command], fate: Fate, reason: str) -> bool:
        has_ended = self._reports.end(ended, fate, reason, self.commands())
        self._drop_dependents(ended)
        return has_ended

    def _drop_dependents(self, ended: list[Command]) -> None:
        """Moves that wait behind a goal were meant to begin at its target."""
        if waiting := [one for one in self.waiting.commands if one.waits_for]:
            failed = {one.identity for one in ended} - {one.identity for one in self.commands()}
            if dropped := [one for one in waiting if failed.intersection(one.waits_for)]:
                self.end(dropped.__contains__, Fate.STOPPED, "the goal before it was not reached")

    def cancel(self, numbers: Sequence[int], reason: str) -> None:
        self.end(lambda one: one.goal is not None and one.number in numbers, Fate.STOPPED, reason)

    def end_all(self, fate: Fate, reason: str) -> bool:
        return self.end(lambda command: True, fate, reason)

    def end_streams(self, numbers: Sequence[int], reason: str) -> None:
        """End a jog by a stop, and tracking by coming to rest on its last target."""
        ended = [one for one in self.commands() if one.is_stream and one.number in numbers]
        self.waiting.remove([command for command in self.waiting.commands if command in ended])
        self.groups = [
            group.asked(group.command.after_silence(group.segment.plan, self.constraints, reason))
            if group.command in ended
            else group
            for group in self.groups
        ]
        self._reports.end(ended, Fate.STOPPED, reason, self.commands())

    def arrive(self, now: int) -> float:
        """Report the goals that are reached by now, and return the step of the next arrival."""
        soonest = math.inf
        for index, group in enumerate(self.groups):
            command, is_done, step = group.command, False, math.inf
            while (
                not is_done
                and (step := group.arrives(self.period)) <= now
                and self.checkpoints.holds(group)
            ):
                goals, is_done = command.arrive()
                if is_done:  # what is left of a plan after its arrival is a stop
                    self.groups[index] = group._replace(command=Command(columns=command.columns))
                fate, reason = command.last_status
                if fate is Fate.REACHED:
                    for identity, goal in goals:
                        self._reports.reach(identity, goal, group.segment.plan, now * self.period)
                    self._reports.release([command], self.commands())
                else:
                    self._reports.end([command], fate, reason, self.commands())
            if step > now:
                soonest = min(soonest, step)
        return soonest
