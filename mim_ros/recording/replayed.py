"""A generator that repeats the decisions of a journal, in place of making its own."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.execution.new_limits import with_robot
from mim_ros.online.execution.takeover import KEPT_LIMITS, Decision
from mim_ros.online.goal import Goal
from mim_ros.online.hosting.hosted import HostedGenerator, Snapshot
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import Move
from mim_ros.robot.robot import Robot


class ReplayedGenerator(HostedGenerator):
    """A generator that takes its inputs and its decisions from a journal.

    Call `replay` with each event, and `advance` between them. `step` goes on by itself.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        loop, arm = self._loop, self._arm
        self._revisions = deque([arm.constraints], KEPT_LIMITS)  # the newest first
        self._events: dict[str, Callable[..., object]] = {
            "goal": self._submit,
            "moves": self._enqueue,
            "decision": lambda *decision: self._repeat(Decision(*decision)),
            "plan": self._repeat_by_index,
            "extend": self._extend,
            "make way": arm.make_way,
            "behind": arm.reject_behind,
            "stop": loop.stop,
            "cancel": arm.cancel,
            "silence": loop.end_streams,
            "fault": loop.raise_fault,
            "cleared": lambda: loop.life.set_locks(None, self.enabled),
            "enabled": loop.set_enabled,
            "restart": loop.restart,
            "rest": loop.rest_at,
            "limits": lambda keywords: self._changes.use_limits(Limits(**keywords)),
            "robot": self._use_robot,
            "settings": self._changes.use_settings,
            "sent": arm.note_sent,
            "in force": arm.checkpoints.confirm,
            "lost": arm.fall_back,
            "held": lambda position: arm.hold_at(np.array(position), self.steps),
        }

    def step(self) -> Array | None:
        if not self.is_delivered:  # the bag has ended, so the controller will say no more
            self.replay("in force", [self.checkpoint] * 2)
        return super().step()

    def restore(self, snapshot: Snapshot, step: int) -> None:
        """Drop every goal, and go on from a snapshot at step number `step`."""
        self.restart("the replay goes on from a later moment")
        self._loop.steps = step
        self._loop.life.set_locks(snapshot.fault, snapshot.enabled)
        speeds = {"override": snapshot.override, "time_scale": snapshot.time_scale}
        self._changes.use(self._arm.constraints.changed(**speeds))
        if snapshot.carriers:
            self.replay("robot", [{}, snapshot.carriers])
        self.rest_at(snapshot.position, snapshot.released)

    def replay(self, event: str, arguments: Sequence[Any]) -> None:
        """Repeat an event of the journal. One that changes nothing in a generator is skipped."""
        if repeat := self._events.get(event):
            repeat(*arguments)
        if self._arm.constraints.revision != self._revisions[0].revision:
            self._revisions.appendleft(self._arm.constraints)
        self._loop.changed()

    def _submit(self, goal: Goal, age: float, lead: int, number: int | None = None) -> None:
        self._loop.takeover.fixed_lead = lead
        if number is not None:  # format 1 has none
            self._admission.count = number - 1
        self.submit(goal, age)

    def _enqueue(self, moves: Sequence[Move], lead: int, number: int, joins: bool) -> None:
        self._loop.takeover.fixed_lead, self._admission.count = lead, number - 1
        self._admission.enqueue(moves, joins)

    def _use_robot(self, given: dict[str, Any], carriers: dict[str, float] | None = None) -> None:
        if self.robot:
            robot = Robot(**given) if "urdf" in given else self.robot.changed(**given)
            robot = robot.holding(carriers) if carriers else robot
            self._changes.use_robot(with_robot(self._arm.constraints, robot))

    def _repeat(self, decision: Decision) -> None:
        """Make a recorded plan again. Skip it if its goal no longer waits."""
        arm, takeover, now = self._arm, self._loop.takeover, self.steps
        number, joint, begin, effort, override, time_scale, age, brakes, delay = decision
        command = arm.group_of(joint).command if number is None else arm.waiting.numbered(number)
        if command is None:
            return
        constraints = arm.constraints
        if (override, time_scale, age) != (constraints.override, constraints.time_scale, 0):
            then = self._revisions[min(age, len(self._revisions) - 1)]
            constraints = then.changed(
                revision=constraints.revision - age, override=override, time_scale=time_scale
            )
        try:
            segment = arm.plan(command, begin, constraints, effort).delayed(delay, self.period)
            groups = arm.groups_for(command, segment, constraints)
            for index, brake in enumerate(brakes[: len(groups)]):
                groups[index] = takeover.braking_at(groups[index], brake, now)
            arm.adopt(groups, arm.timeline_with(groups, now), now)
        except PlanningError as error:
            arm.refuse(command, error)

    def _extend(self, joint: int, brake: int | None) -> None:
        arm, now = self._arm, self.steps
        group = arm.group_of(joint)
        if group.brake is not None and group.brake >= now:
            with suppress(PlanningError):
                longer = self._loop.takeover.braking_at(group, brake, now)
                arm.extend(longer, arm.timeline_with([longer], now))

    def _repeat_by_index(
        self, index: int | None, begin: int, is_thorough: bool, brake: int | None
    ) -> None:
        """Format 1 decides for all joints at once. Its index is one among the waiting goals, -1
        for the running one, or None for a closing stop that is moved further out.
        """
        arm, constraints = self._arm, self._arm.constraints
        if index is None:
            for group in arm.groups[:]:
                self._extend(group.command.columns[0], brake)
            return
        effort, speeds = "complete" if is_thorough else "quick", (self.override, self.time_scale)
        terms = begin, effort, *speeds, 0, [brake] * len(arm.groups)
        # An older goal for other joints was part of the newer one's plan.
        waiting = arm.waiting.commands[: index + 1]
        for command in [one for one in arm.waiting.foremost(0.0) if one in waiting] or waiting[-1:]:
            self._repeat(Decision(command.number, 0, *terms))
        for group in arm.groups[:]:
            if group.is_outdated(constraints, self.steps) or (group.has_target and not waiting):
                self._repeat(Decision(None, group.command.columns[0], *terms))
