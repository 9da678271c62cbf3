"""Take in goals and moves: check them, number them, and let them wait for their plans."""

from collections.abc import Sequence

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.queue import QueueCommand
from mim_ros.online.commands.widening import Widening
from mim_ros.online.execution.control_loop import ControlLoop
from mim_ros.online.goal import Fate, Goal, Mode, Status
from mim_ros.online.requests.validation import check_age, make_command
from mim_ros.planning.moves.kinds import Move


class Admission:
    """Turns goals into the commands that wait on the arm, or raises why it does not.

    Attributes:
        count: Of the goals and moves so far. Each has its place in this count as its number.
    """

    def __init__(self, loop: ControlLoop) -> None:
        self._loop, self._arm, self.count = loop, loop.arm, 0
        robot = loop.arm.constraints.robot
        driven = np.flatnonzero(robot.is_driven).tolist() if robot else []
        self._robot_joints = Command(columns=tuple(driven))

    def check(self, goal: Goal, age: float) -> Command:
        """Return the command for a goal that is `age` seconds old. Nothing changes."""
        loop, arm = self._loop, self._arm
        settings, now, position = loop.settings, loop.steps * loop.period, loop.check_ready()
        check_age(goal, age, settings)
        if goal.mode == Mode.TRACKING and not len(goal.waypoints):
            age = max(age, -loop.period)  # a sample cannot be from the future
        stamp = now - age if age else None
        command = make_command(goal, position, stamp, now, arm.constraints.full, settings)
        sender = loop.takeover.sender
        scaling = sender.refusal(goal.mode != Mode.POSITION) if sender else None
        if refusal := loop.life.inhibit or scaling:
            raise PlanningError(refusal)
        arm.waiting.check_room()
        joints = self._robot_joints
        if joints.columns and command.overlaps(joints) and not command.covers(joints):
            self._widen(command, joints)
        return command

    def _widen(self, command: Command, joints: Command) -> None:
        """A robot's limits couple its joints, so a goal for some of them takes all."""
        before = self._arm.newest_for(joints)
        target = before.target_beside(command)
        places = self._resting_place(before) if target is None else target
        known = dict(zip(before.columns, places.tolist(), strict=True))
        command.widen(Widening(command.columns, joints.columns, known))
        if target is not None:
            command.carry(before)

    def _resting_place(self, command: Command) -> Array:
        """Return where a stop would leave the joints of a command."""
        loop = self._loop
        if loop.life.is_silent:
            return np.take(loop.feedback.start(loop.settings), command.columns)
        table = loop.stop_of(command).plan.table
        return table.at(table.duration)[0]

    def accept(self, goal: Goal, age: float) -> None:
        loop, arm = self._loop, self._arm
        command, lead = self.check(goal, age), loop.takeover.lead
        if command.is_stream:
            command.hear(arm.newest_for(command), loop.steps, lead, loop.period, arm.constraints)
        loop.take_arm()
        self.count = command.number = self.count + 1
        loop.note("goal", goal, age, lead, command.number)
        arm.add(command, loop.steps)
        loop.scheduler.wake(loop.steps)

    def enqueue(self, moves: Sequence[Move], joins: bool | None = None) -> None:
        """`joins` says whether they are planned together with the moves that wait already."""
        loop, arm = self._loop, self._arm
        loop.check_ready()
        if not moves:
            return
        command = QueueCommand.of(
            moves, self.count + 1, arm.commands(), arm.constraints, loop.settings
        )
        if loop.life.inhibit:
            raise PlanningError(loop.life.inhibit)
        before = arm.newest_for(command)
        waits = (
            isinstance(before, QueueCommand)
            and before in arm.waiting.commands
            and before.began is None
        )
        joins = waits and (not loop.scheduler.is_being_planned(before) if joins is None else joins)
        if not joins:
            arm.waiting.check_room()
        loop.take_arm()
        self.count += len(moves)
        checked = [queued.move for queued in command.moves]
        loop.note("moves", checked, loop.takeover.lead, command.number, joins)
        if joins and isinstance(before, QueueCommand):
            before.moves = before.moves + command.moves
        else:
            arm.add(command, loop.steps)
        loop.scheduler.wake(loop.steps)

    def reject(self, goal: Goal, reason: PlanningError | str) -> None:
        self._loop.note("rejected", goal.id, str(reason))
        self._loop.reports.send(Status(goal.id, Fate.REJECTED, str(reason), goal=goal))

    def numbers_of(self, goal: Goal | Move) -> list[int]:
        """Return the numbers of the commands that serve a goal, a move or a stream's message."""
        stream = (goal.id, goal.mode) if isinstance(goal, Goal) else None
        return [
            command.number
            for command in self._arm.commands()
            for identity, own in [*command.goals(), *command.carried]
            if own is goal or getattr(own, "move", own) is goal or identity == stream
        ]
