"""A command says what some joints are to do. `validation.py` makes one from each incoming goal.

A command's arrays have a column for each of its own joints, in the generator's order.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.commands.braking import plan_stop
from mim_ros.online.commands.widening import Widening
from mim_ros.online.goal import Fate, Goal
from mim_ros.online.plans.plan import Columns, Plan, SplicePoint
from mim_ros.planning.constraints import Constraints

MAX_DURATION = 1e6  # seconds; beyond it, the spacing of setpoints would suffer from rounding


@dataclass(eq=False, kw_only=True, slots=True)
class Command:
    """The base of every command, and by itself a stop: come to rest, on the path if there is one.

    Its times are on the generator's clock.
    """

    has_target: ClassVar[bool] = False  # whether the joints are on their way somewhere
    is_stream: ClassVar[bool] = False  # whether it ends when no more messages come
    is_a_goal_to_reach: ClassVar[bool] = False  # whether one plan takes it all the way there
    head_start: ClassVar[float] = 0.008  # seconds that a plan in the background gets at the least

    columns: Columns
    goal: Goal | None = None  # None if no status is owed for it
    number: int = 0  # the journal's name for it; goals count from 1
    independent: Columns = ()  # which of its own joints neither wait for nor slow the others
    is_widened: bool = False  # whether it has joints of the robot that its goal does not name
    is_boxed: bool = False  # whether the tool has to stay in the constraints' box
    not_before: float = -math.inf  # the earliest time to start, under `start_at_stamp`
    began: float | None = None  # when its motion first began
    queue: int = 0  # for queued moves, the number of their queue's first
    waits_for: Sequence[Hashable] = ()  # the identities of the goals that it is dropped with
    # Older goals whose targets it takes along, for the joints of a robot that it does not name.
    carried: Sequence[tuple[Hashable, Goal]] = ()
    heard: int = 0  # for a stream, the step from which `command_timeout` counts

    # Which goals and joints it is for.

    @property
    def identity(self) -> Hashable:
        """What the statuses speak of."""
        return self.number

    def goals(self) -> list[tuple[Hashable, Goal]]:
        """Return the goals that still await a last status, each with its identity."""
        return [(self.identity, self.goal)] if self.goal else []

    def named_joints(self, names: Sequence[str]) -> Sequence[str]:
        """Return the joints that its goals name, of all the generator's `names`."""
        if not self.is_widened:
            return [names[column] for column in self.columns]
        return [name for _, goal in (*self.goals(), *self.carried) for name in goal.joint_names]

    def overlaps(self, other: "Command") -> bool:
        return self.columns == other.columns or not set(self.columns).isdisjoint(other.columns)

    def covers(self, other: "Command") -> bool:
        return self.columns == other.columns or set(self.columns).issuperset(other.columns)

    def widen(self, widening: Widening) -> None:
        """Take on the joints of a robot that the goal leaves out."""
        self.independent = tuple(widening.own[axis] for axis in self.independent)
        self.columns, self.is_widened = widening.columns, True

    def carry(self, older: "Command") -> None:
        """Take along an older command's target. Its goals end when this one does."""
        both = dict([*older.carried, *older.goals()])
        self.carried = [one for one in both.items() if one[0] != self.identity]

    @property
    def can_carry_a_target(self) -> bool:
        """Whether it can take along joints that it does not name, to their own target."""
        return False

    def target_beside(self, newer: "Command") -> Array | None:
        """Return where its joints are going, if they can go on there as part of a newer command."""
        return None

    def left_behind(
        self, axes: list[int], taker: "Command", plan: Plan, constraints: Constraints
    ) -> tuple["Command", bool]:
        """Return what some of its joints do once another command has taken the rest, and whether
        the plan in force does that already.
        """
        return Command(columns=tuple(self.columns[axis] for axis in axes)), not self.has_target

    # Planning.

    def constraints_among(self, constraints: Constraints) -> Constraints:
        """Return how the constraints of its joints apply to it."""
        return constraints

    def hear(
        self, before: "Command", step: int, lead: int, period: float, constraints: Constraints
    ) -> None:
        """Learn that it came at a step, after `before`, and can take over `lead` steps later."""
        self.heard = step

    def plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        """Return a plan for the gate to check, or raise why there is none."""
        return plan_stop(start, constraints)

    def pause(self, start: SplicePoint, constraints: Constraints) -> Plan:
        """Return a stop from which it can go on."""
        return plan_stop(start, constraints)

    def can_go_on_from(self, start: SplicePoint) -> bool:
        """Whether it can be planned from a running plan, and need not wait for its end."""
        return True

    def error_from_rest(self, rest: SplicePoint, constraints: Constraints) -> PlanningError | None:
        """Return why it cannot be done even from rest, if that is quick to prove."""
        return None

    # What it promises, which the gate holds its plans to.

    @property
    def keeps_to_a_path(self) -> bool:
        return False

    @property
    def has_poses(self) -> bool:
        """Whether it keeps the tool to a path that was worked out once, in the root link's
        frame.
        """
        return False

    @property
    def must_promise_a_path(self) -> bool:
        """Whether each of its plans has to say which path it keeps to."""
        return self.keeps_to_a_path

    @property
    def joins_from_any_motion(self) -> bool:
        """Whether it can begin while some of its joints are on a path with others."""
        return not self.is_widened

    def destination(self) -> tuple[Array | None, float]:
        """Return where it arrives, if that is known, and how far it may stray on the way."""
        return None, math.inf

    def keeps_to_the_clock(self, time: float) -> bool:
        """Whether a plan would miss its appointment if it began later than it was made for."""
        return False

    def deadman_from(self, now: int) -> int | None:
        """Return the step from which a controller is to count `command_timeout`, if it is to."""
        return None

    # How it goes on, and ends.

    def take_over(self, replaced: Sequence["Command"], plan: Plan) -> None:
        """Learn that its first plan takes over from some commands."""

    def accepted_as(self, identity: Hashable, plan: Plan) -> tuple[float, str]:
        """Return the arrival and the remark to report for one of its goals."""
        return plan.arrival, plan.remark

    def arrival_in(self, plan: Plan) -> float:
        """Return when a plan reaches the next of its goals."""
        return math.inf

    def arrive(self) -> tuple[list[tuple[Hashable, Goal]], bool]:
        """Return the goals that such an arrival ends, and whether the command is then done."""
        return self.goals(), True

    @property
    def last_status(self) -> tuple[Fate, str]:
        """What an arrival is reported as."""
        return Fate.REACHED, ""

    def blamed_for(self, error: PlanningError) -> list[Hashable]:
        """Return the identities of the goals that a refusal is about."""
        return [identity for identity, _ in self.goals()]

    def queued_behind(self, move: Hashable) -> list[Hashable]:
        """Return the identities of its moves that were to run after one of some queue."""
        return []

    def drop(self, identities: Sequence[Hashable]) -> bool:
        """Take out some of its goals, and return whether it still has something to do."""
        return False

    def after_silence(self, plan: Plan, constraints: Constraints, reason: str) -> "Command":
        """Return what ends a stream once no more messages come."""
        return Command(columns=self.columns)
