"""Follow a moving target, of which each command is one sample or one chunk."""

import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.follower import Follower
from mim_ros.online.commands.in_box import held_back, kept_in_box, stays_in_box
from mim_ros.online.commands.move import MoveCommand
from mim_ros.online.commands.stream import (
    StreamCommand,
    stream_identity,
    stream_within,
    track_within,
)
from mim_ros.online.commands.widening import Widening
from mim_ros.online.goal import NEWER_GOAL, Fate
from mim_ros.online.plans.plan import Plan, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.request import Points


@dataclass(eq=False, kw_only=True, slots=True)
class TrackCommand(StreamCommand):
    """A command to follow one sample or one chunk of a stream."""

    sample: Array  # rows from position up; of a chunk, its last point
    stamp: float  # a chunk's times count from it
    smoothness: float
    has_velocity: bool = False
    chunk: Points | None = None
    follower: Follower | None = None  # remembers the stream's earlier messages
    was_held_back: bool = False  # by the robot's limits or the box

    def widen(self, widening: Widening) -> None:
        Command.widen(self, widening)
        self.sample = widening.state(self.sample)
        self.chunk = self.chunk and widening.points(self.chunk)

    @property
    def can_carry_a_target(self) -> bool:
        return True

    def target_beside(self, newer: Command) -> Array | None:
        return self.sample[0] if type(newer) is type(self) else None

    def hear(
        self, before: Command, step: int, lead: int, period: float, constraints: Constraints
    ) -> None:
        """Show the message to its stream's follower. A chunk keeps the stream alive to its end."""
        if isinstance(before, TrackCommand) and before.columns == self.columns:
            self.follower = before.follower
        self.follower = self.follower or Follower(len(self.columns), period)
        limits = constraints.select(self.columns).full
        self.follower.observe(self, step * period, limits, lead * period)
        self.heard = step
        if self.chunk and self.chunk.times is not None:
            self.heard += max(
                math.ceil((self.stamp + self.chunk.times[-1]) / period - 1e-9) - step, 0
            )

    def plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        box, robot = constraints.box if self.is_boxed else None, constraints.robot
        if box is None and not (robot and robot.has_limits):
            return self._follow(start, constraints)
        heard = self.heard
        plan = stream_within(
            lambda tried: track_within(
                lambda lower: self._follow(start, lower), constraints, tried
            ),
            start,
            constraints,
        )
        followed, plan = plan, plan if box is None else kept_in_box(plan, start, constraints)
        self.was_held_back |= plan is not followed or (plan.is_stop and not plan.table.duration)
        if self.was_held_back:
            self.heard = heard  # an arm that is held back is not on its way, so silence ends it
        return plan

    def _follow(self, start: SplicePoint, constraints: Constraints) -> Plan:
        assert self.follower
        with suppress(PlanningError):
            plan = self.follower.plan(constraints, self, start)
            # Silence does not end a stream while the arm is still late on its way.
            self.heard = max(self.heard, self.follower.busy_until)
            return plan
        limits, target = constraints.limits, np.zeros_like(self.sample)
        inside = np.clip(self.sample[0], limits.lower[0], limits.upper[0])
        target[0] = np.where(limits.locked, start.state[0], inside)
        move = MoveCommand(columns=self.columns, target=target, synchronization="none")
        plan = move.first_plan(start, constraints)
        plan.arrival, plan.deviation = math.inf, math.nan
        return plan

    def after_silence(self, plan: Plan, constraints: Constraints, reason: str) -> Command:
        return self._to_last_target(plan, constraints, (Fate.STOPPED, reason))

    def _to_last_target(
        self, plan: Plan, constraints: Constraints, ending: tuple[Fate, str]
    ) -> Command:
        """The arm comes to rest on the last target, and the stream's last status waits for that."""
        if constraints.is_paused:
            return Command(columns=self.columns)
        target, walls = np.zeros_like(self.sample), constraints.select(self.columns).bounds[:, 0]
        place = plan.table.at(plan.table.duration)[0]
        target[0] = place if plan.destination is None else plan.destination.clip(*walls)
        return LastTargetCommand(
            columns=self.columns,
            goal=self.goal,
            number=self.number,
            independent=self.independent,
            is_boxed=self.is_boxed,
            carried=self.carried,
            target=target,
            synchronization=self.synchronization,
            ending=ending,
        )

    def left_behind(
        self, axes: list[int], taker: Command, plan: Plan, constraints: Constraints
    ) -> tuple[Command, bool]:
        ending = self._to_last_target(plan, constraints, (Fate.PREEMPTED, NEWER_GOAL))
        return ending.left_behind(axes, taker, plan, constraints)[0], False


@dataclass(eq=False, kw_only=True, slots=True)
class LastTargetCommand(MoveCommand):
    """The end of a stream. It moves as the stream did, and a new message takes that up again."""

    @property
    def identity(self) -> Hashable:
        return stream_identity(self)

    def constraints_among(self, constraints: Constraints) -> Constraints:
        return constraints.for_streams

    def destination(self) -> tuple[Array | None, float]:
        return None, math.inf  # the box may keep it from its target

    def plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        plan = MoveCommand.plan(self, start, constraints)
        if self.is_boxed and not stays_in_box(plan.table, constraints):
            plan = held_back(start, constraints)
            plan.arrival = plan.table.duration
        return plan
