"""When to plan what: at once or in the background, and never so late that slowing down waits."""

import math
from concurrent.futures import Executor
from functools import partial

from mim_ros.core.errors import NoPlanFoundError, PlanningError
from mim_ros.online.commands.command import Command
from mim_ros.online.execution.arm import Arm, checked_plan
from mim_ros.online.execution.background import Background, Job
from mim_ros.online.execution.joint_groups import JointGroup
from mim_ros.online.execution.new_limits import breaks_robot, crosses_new_walls, is_too_fast
from mim_ros.online.execution.takeover import KEPT_LIMITS, Takeover
from mim_ros.online.plans.envelope import longest_stop
from mim_ros.online.plans.timeline import Segment
from mim_ros.planning.constraints import Constraints, NoTimeError

_HANDOVER_SLACK = 3  # steps early that a background plan may go to a controller; ticks can skip
_PATIENCE = (
    0.25  # seconds that a lower limit waits for a background plan, before the joint group brakes
)
_NOTICE = 0.15  # seconds before an appointment at which it replaces a running goal
_MOST_CAUTION = 0.8  # of the speed, for a plan whose last try was overtaken by a falling slider
# Seconds that a goal of a burst may take within the tick. In the background, the next goal would
# replace it before it is planned.
_TIME_IN_A_BURST = 0.005


class Scheduler:
    """Decides when each command is planned, and whether in the tick or in the background.

    It only reads the arm. Each decision is carried out by the `Takeover`.
    """

    def __init__(self, arm: Arm, takeover: Takeover, executor: Executor | None) -> None:
        self._arm, self._takeover, self._period = arm, takeover, arm.period
        self._background = Background(executor, arm.period) if executor else None
        self.effort = "quick" if executor else "complete"  # of the plans that `work` waits for
        self._too_fast_since: dict[Command, int] = {}
        self._overtaken: Command | None = None
        self._caution = 1.0  # the share of the speed at which that is planned next
        self.due = math.inf  # the step at which `work` has something to do

    def work(self, now: int) -> None:
        """Plan what waits or is outdated, and renew what a controller holds."""
        arm = self._arm
        if not self._takeover.is_ready(now):
            return
        if self._background:
            self._background.keep_only(arm.commands())
        tried: list[Command] = []
        while arm.waiting.commands and (command := self._next_waiting(tried, now)):
            tried.append(command)
            if self._may_start(command, now):
                self._plan(command, now)
        self.reckon(now)
        if self.due <= now:
            for group in arm.groups[:]:
                if now >= self._due_of(group, now):
                    self._attend(group, now)
            self.reckon(now)

    def go_on_with_stream(self, now: int) -> Segment | None:
        """Do in few steps what `work` would for a stream's next sample, and return its plan.

        That is the commonest work by far. With no controller and no executor, it has no choices.
        """
        if self._background or not (group := self._takeover.go_on_with_stream(self.effort, now)):
            return None
        self.due = group.expires(self._period)
        return group.segment

    def wake(self, now: int) -> None:
        self.due = now

    def reckon(self, now: int) -> None:
        """Find out when `work` is next due, after anything has changed."""
        arm = self._arm
        self.due = now if arm.waiting.commands else math.inf
        for group in arm.groups:
            self.due = min(self.due, self._due_of(group, now))
        if self.due > now:
            self._too_fast_since.clear()

    def _due_of(self, group: JointGroup, now: int) -> float:
        constraints = self._arm.constraints
        if group.constraints is not constraints and group.is_outdated(constraints, now):
            return now
        return min(group.renew_at, group.expires(self._period) - self._takeover.lead)

    def _next_waiting(self, tried: list[Command], now: int) -> Command | None:
        foremost = self._arm.waiting.foremost(now * self._period)
        for command in foremost:
            if command not in tried:
                return command
        return None

    def _may_start(self, command: Command, now: int) -> bool:
        """Whether a waiting goal is to be planned now. If a path is in its way, brake on that."""
        arm = self._arm
        groups = arm.groups_of(command)
        if command.queue:
            return self._is_its_turn(command, groups, now)
        if command.not_before > now * self._period and any(
            group.is_outdated(arm.constraints, now) for group in groups
        ):
            return False  # until its appointment, it would run a plan that is about to be replaced
        is_early = (
            command.not_before > (now + self._takeover.lead) * self._period + _NOTICE
            and command.not_before > now * self._period + self._time_to_make_way(command, now)
        )
        if is_early and any(group.has_target or group.segment.rests > now for group in groups):
            return False
        if (
            len(groups) == 1
            and groups[0].command.columns == command.columns
            and not command.is_widened
        ):
            return True
        # The joints of a path leave it together, or at rest. A new path can only brake along an
        # old one that has the same joints.
        begin = self._takeover.earliest(command, now)
        on_paths = [
            group.command
            for group in groups
            if not (command.joins_from_any_motion and command.covers(group.command))
            and (splice := arm.timeline.splice_at(group.command.columns, begin)).left
            and splice.is_on_path
        ]
        if running := [one.columns[0] for one in on_paths if one.has_target]:
            self._takeover.make_way(command, running, begin)
        return not on_paths

    def _time_to_make_way(self, command: Command, now: int) -> float:
        """Return how long before an appointment the paths that share its joints must brake."""
        arm, seconds = self._arm, 0.0
        for group in arm.groups_of(command):
            if group.command.keeps_to_a_path and group.command.columns != command.columns:
                state = arm.timeline.splice_at(group.command.columns, now).state
                limits = arm.constraints.select(group.command.columns).full
                seconds = max(seconds, longest_stop(limits, state) + _NOTICE)
        return seconds and seconds + self._takeover.lead * self._period

    def _is_its_turn(self, command: Command, groups: list[JointGroup], now: int) -> bool:
        """Moves go on from those of their own queue. A new queue waits for whatever runs."""
        arm, begin = self._arm, self._takeover.earliest(command, now)
        older = arm.waiting.commands[: arm.waiting.commands.index(command)]
        if arm.constraints.is_paused or any(one.overlaps(command) for one in older):
            return False
        if command.can_go_on_from(arm.timeline.splice_at(command.columns, begin)):
            return True
        return all(
            not group.has_target and group.constraints and group.segment.rests <= begin
            for group in groups
        )

    def is_being_planned(self, command: Command) -> bool:
        return self._background is not None and command in self._background.jobs

    def _attend(self, group: JointGroup, now: int) -> None:
        """Give a joint group a plan for the constraints in force, or move its closing stop further
        out.
        """
        arm, command = self._arm, group.command
        begin = self._takeover.earliest(command, now)
        is_cut_short = group.brake is not None and begin > group.brake
        if (
            group.is_outdated(arm.constraints, now)
            or is_cut_short
            or begin >= group.expires(self._period)
        ):
            # A goal that is being planned for these joints needs their plan to stay as it is.
            jobs = self._background.jobs if self._background else {}
            is_wanted = any(other is not command and other.overlaps(command) for other in jobs)
            if not (
                is_wanted
                and group.has_target
                and group.constraints
                and not arm.constraints.is_paused
            ):
                self._plan(command, now)
            if self._must_brake(group, now):
                self._takeover.halt(group, now)
        if now >= group.renew_at and not is_cut_short and group in arm.groups:
            self._takeover.extend(group, now)

    def _must_brake(self, group: JointGroup, now: int) -> bool:
        """Slowing down never waits for a planner that is busy, or for a path that is long."""
        constraints, period = self._arm.constraints, self._period
        before = group.constraints
        if group not in self._arm.groups or not (before and constraints.is_stricter_than(before)):
            self._too_fast_since.pop(group.command, None)
            return False
        # After a lost message, the plan in force may again be one that a new limit ruled out.
        end = math.inf if group.brake is None else group.brake
        if crosses_new_walls(group.segment, constraints, before, now, end, period):
            return True
        begin = self._takeover.earliest(group.command, now)
        if breaks_robot(group.segment, constraints, before, begin, period):
            return True
        waited = (now - self._too_fast_since.setdefault(group.command, now)) * period
        return waited >= _PATIENCE and is_too_fast(group, constraints, begin, period)

    def _plan(self, command: Command, now: int) -> None:
        """Plan within the tick if that is quick, and else in the background."""
        arm, takeover = self._arm, self._takeover
        background = None if arm.constraints.is_paused else self._background
        if background and (job := background.jobs.get(command)):
            self._collect(background, command, job, now)
            return
        begin, patience = takeover.earliest(command, now), math.inf
        if background:
            is_burst = sum(one.overlaps(command) for one in arm.waiting.commands) > 1
            patience = _TIME_IN_A_BURST * is_burst
        try:
            segment = arm.plan(command, begin, arm.constraints, self.effort, patience)
        except PlanningError as error:
            if (
                background
                and type(error) in (NoTimeError, NoPlanFoundError)
                and command.is_a_goal_to_reach
            ):
                self._start(background, command, now)
            else:
                takeover.refuse(command, begin, arm.constraints, self.effort, error)
        else:
            takeover.offer(command, segment, arm.constraints, self.effort, now)

    def _can_wait(self, command: Command, behind: list[Segment], begin: int) -> bool:
        """Whether a plan for a takeover at one step is as good at any later one."""
        is_at_rest = all(segment.rests <= begin for segment in behind)
        return is_at_rest and not command.keeps_to_the_clock(begin * self._period)

    def _start(self, background: Background, command: Command, now: int) -> None:
        timeline, constraints = self._arm.timeline, self._arm.constraints
        begin = self._takeover.earliest(command, now)
        if not self._can_wait(command, timeline.behind(command.columns, begin), begin):
            begin += background.head_start(command)
        if command is self._overtaken:
            speeds = constraints.override, constraints.time_scale
            override, scale = (one * self._caution if one < 1 else one for one in speeds)
            constraints = constraints.changed(override=override, time_scale=scale)
        splice = timeline.splice_at(command.columns, begin)
        own = constraints.select(command.columns, "complete")
        plan = partial(checked_plan, command, splice, begin, own, self._period)
        background.start(
            command, plan, constraints, timeline.behind(command.columns, begin), now, begin
        )

    def _collect(self, background: Background, command: Command, job: Job, now: int) -> None:
        """New constraints cancel no job: what is ready takes over, and then catches up."""
        arm, takeover = self._arm, self._takeover
        earliest = takeover.earliest(command, now)
        begin, slack = max(earliest, job.begin), _HANDOVER_SLACK * (takeover.sender is not None)
        if arm.timeline.behind(command.columns, begin) != job.behind:
            background.cancel(command)
            self._start(background, command, now)
            return
        if not job.future.done() or earliest + slack < job.begin:
            return
        background.cancel(command)
        try:
            segment = job.future.result()
        except PlanningError as error:
            if job.constraints.revision == arm.constraints.revision:
                takeover.refuse(command, job.begin, job.constraints, "complete", error)
            return
        is_in_time = begin == job.begin or self._can_wait(command, job.behind, job.begin)
        is_still_right = self._is_still_right(command, segment, job)
        background.note_timing(command, job, now, is_in_time)
        self._note_fall(None if is_still_right else command, job.constraints)
        if is_in_time and is_still_right:
            takeover.offer(command, segment, job.constraints, "complete", now, begin - job.begin)
        else:
            self._start(background, command, now)

    def _note_fall(self, overtaken: Command | None, then: Constraints) -> None:
        """The next try allows for a slider that falls twice as far as it did during this one."""
        before, new = self._caution if overtaken is self._overtaken else 1.0, self._arm.constraints
        fall = min(new.override * new.time_scale / (then.override * then.time_scale), 1.0)
        self._overtaken, self._caution = overtaken, max(before * fall**2, _MOST_CAUTION)

    def _is_still_right(self, command: Command, segment: Segment, job: Job) -> bool:
        """Whether a plan keeps the constraints in force, or at least slows down toward them."""
        constraints, group = self._arm.constraints, self._arm.groups_of(command)[0]
        if constraints.revision - job.constraints.revision >= KEPT_LIMITS:
            return False
        if not constraints.is_stricter_than(job.constraints):
            return True
        if command.is_boxed and constraints.has_tighter_box_than(job.constraints):
            return False
        if breaks_robot(segment, constraints, job.constraints, job.begin, self._period):
            return False
        if not constraints.is_stricter_than(
            job.constraints.changed(robot=constraints.robot, box=constraints.box)
        ):
            return True
        if (
            group.command is not command
            or not group.constraints
            or group.constraints.is_stricter_than(job.constraints)
        ):
            return False
        return not crosses_new_walls(
            segment, constraints, job.constraints, job.begin, math.inf, self._period
        )
