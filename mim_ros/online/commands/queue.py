"""Run some moves after those of the same queue.

A plan is what is left of the running program, with the new moves appended. Their geometry is
checked when they are planned, off the tick.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, cast

import numpy as np

from mim_ros.core.errors import InfeasibleError, InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.commands.arrival import PATH_TIME, ArrivalCommand, on_path
from mim_ros.online.commands.braking import braking, braking_if_needed
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.path import PATH_HEAD_START
from mim_ros.online.goal import Goal, Settings
from mim_ros.online.plans.plan import Columns, Plan, PromisedPath, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.moves.blending import NO_BLEND, Blend, blend_between, remark_on
from mim_ros.planning.moves.kinds import JointMove, Move
from mim_ros.planning.moves.program import Program, program_of, program_s_at
from mim_ros.planning.moves.tracing import Trace, check_in_box, checked_move, name_of, trace
from mim_ros.planning.paths.joining import changed_over
from mim_ros.planning.paths.shaping import from_rest, timed_path

BEHIND_A_REJECTION = "it was sent behind moves that were rejected, and would begin somewhere else"
MAX_QUEUED = 200  # moves that are not yet reached; each new one has them all planned again
_WAITS = (
    0.0,
    0.02,
    0.05,
    0.1,
    0.2,
)  # seconds further along the running plan, at which a join is tried
_TOO_LATE = "it came too late to blend with the move before"


@dataclass(frozen=True)
class MoveGoal(Goal):
    """What stands for a move in its statuses. `move` is the very object that was enqueued."""

    move: Move | None = field(default=None, compare=False)


class QueuedMove(NamedTuple):
    number: int
    batch: int  # the number of the first move that came with it; they are refused together
    place: int | None  # in that batch, if it has several
    goal: Goal  # represents this move in its statuses
    move: Move


class _MoveError(InfeasibleError):
    def __init__(self, reason: str, batch: int) -> None:
        super().__init__(reason)
        self.batch = batch


def goal_of(move: Move, names: Sequence[str] = ()) -> Goal:
    return MoveGoal(id=str(getattr(move, "id", "")), joint_names=names, move=move)


def _passing_time(plan: Plan, number: Hashable) -> float:
    return (plan.passing_times or {}).get(number, math.inf)


def arm_columns(constraints: Constraints, settings: Settings) -> Columns:
    """Return the joints that moves and poses are for. A gripper stays free for its own goals."""
    names = constraints.full.names
    if robot := constraints.robot:
        return tuple(axis for axis in range(len(names)) if robot.is_driven[axis])
    others = [axis for axis, name in enumerate(names) if name not in settings.independent_joints]
    return tuple(others or range(len(names)))


@dataclass(eq=False, kw_only=True, slots=True)
class QueueCommand(ArrivalCommand):
    """A command to run queued moves.

    While it waits, it has its own moves. Once it runs, it has all that are yet to be reached.
    """

    head_start: ClassVar[float] = PATH_HEAD_START

    moves: list[QueuedMove]
    running: list[QueuedMove]  # accepted and not yet reached; one list for all of a queue
    origin: Array | None = None  # where the queue began

    @classmethod
    def of(
        cls,
        moves: Sequence[Move],
        number: int,
        others: Sequence[Command],
        constraints: Constraints,
        settings: Settings,
    ) -> "QueueCommand":
        """Check some moves, which are numbered from `number` on. `others` run or wait already."""
        if sum(len(other.goals()) for other in others if other.queue) + len(moves) > MAX_QUEUED:
            raise InvalidInputError(f"the queue holds {MAX_QUEUED} moves at most")
        columns = arm_columns(constraints, settings)
        command = cls(
            columns=columns, number=number, queue=number, is_boxed=True, moves=[], running=[]
        )
        own = constraints.select(columns)
        for index, move in enumerate(moves):
            place = index if len(moves) > 1 else None
            checked = checked_move(move, own.full, own.robot, name_of(move, place))
            goal = goal_of(move, list(own.full.names))
            command.moves.append(QueuedMove(number + index, number, place, goal, checked))
        command.goal = command.moves[0].goal
        before = [other for other in others if other.overlaps(command)]
        if before and isinstance(before[-1], QueueCommand):
            last = before[-1]
            command.queue = last.queue
            command.running = last.running
            command.waits_for = last.waits_for
        else:
            command.waits_for = [
                other.identity
                for index, other in enumerate(before, 1)
                if other.has_target and not any(newer.covers(other) for newer in before[index:])
            ]
        return command

    @property
    def keeps_to_a_path(self) -> bool:
        return True

    @property
    def has_poses(self) -> bool:
        return not all(isinstance(queued.move, JointMove) for queued in self.moves)

    def goals(self) -> list[tuple[Hashable, Goal]]:
        return [(queued.number, queued.goal) for queued in self.moves]

    def can_go_on_from(self, start: SplicePoint) -> bool:
        return self._program_at(start) is not None

    def take_over(self, replaced: Sequence[Command], plan: Plan) -> None:
        """It gets the moves of its queue that are yet to be reached."""
        for before in replaced:
            if isinstance(before, QueueCommand) and before.queue == self.queue:
                self.origin = before.origin
        if self.moves is not self.running:
            self.running += self.moves
            self.moves = self.running
        if self.origin is None:
            self.origin = plan.table.at(0.0)[0]

    def accepted_as(self, identity: Hashable, plan: Plan) -> tuple[float, str]:
        program = program_of(plan.own_part.path)
        remark = program.remarks.get(identity, "") if program else plan.remark
        return _passing_time(plan, identity), remark

    def arrival_in(self, plan: Plan) -> float:
        return _passing_time(plan, self.moves[0].number) if self.moves else plan.arrival

    def arrive(self) -> tuple[list[tuple[Hashable, Goal]], bool]:
        if not self.moves:
            return [], True
        queued = self.moves.pop(0)
        return [(queued.number, queued.goal)], False

    def blamed_for(self, error: PlanningError) -> list[Hashable]:
        batch = getattr(error, "batch", None)
        faulty = [one for one in self.moves if one.batch == batch] or self.moves
        return [one.number for one in faulty]

    def queued_behind(self, move: Hashable) -> list[Hashable]:
        return [one.number for one in self.moves if one.number > cast(int, move)]

    def drop(self, identities: Sequence[Hashable]) -> bool:
        if self.moves is self.running:
            return False
        self.moves = [one for one in self.moves if one.number not in identities]
        return bool(self.moves)

    def plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        constraints.spend(PATH_TIME)
        self._check_the_rest(start, constraints)
        return self._with_passing_times(ArrivalCommand.plan(self, start, constraints))

    def pause(self, start: SplicePoint, constraints: Constraints) -> Plan:
        return self._with_passing_times(Command.pause(self, start, constraints))

    def _with_passing_times(self, plan: Plan) -> Plan:
        plan.passing_times = self._passing_times(plan)
        return plan

    def _passing_times(self, plan: Plan) -> dict[Hashable, float]:
        """Return when a plan passes the end of each move of the queue, if it does."""
        if splice := plan.lead_in:
            before = self._passing_times(splice.plan).items()
            times = {number: max(time - splice.elapsed, 0.0) for number, time in before}
            if plan.sequel is None:
                return times
            later = {
                n: plan.lead_time + time for n, time in self._passing_times(plan.sequel).items()
            }
            return later | {
                number: time for number, time in times.items() if time <= plan.lead_time
            }
        program = program_of(plan.path)
        if not (plan.path and program and program.queue == self.queue):
            return {}
        behind = {
            queued.number: 0.0 for queued in self.running[:] if queued.number < program.numbers[0]
        }
        return behind | dict(zip(program.numbers, program.passing_times(plan.path), strict=True))

    def _program_at(self, start: SplicePoint) -> Program | None:
        """Return the program that the arm is on, if that is of its own queue."""
        program = program_of(start.plan.path)
        return program if program and program.queue == self.queue else None

    def _check_the_rest(self, start: SplicePoint, constraints: Constraints) -> None:
        """The box may have changed since the running moves were traced."""
        if constraints.box is None or not (start.plan.path and (old := self._program_at(start))):
            return
        program_s = program_s_at(start.plan.path, start.elapsed)
        for index, traced in enumerate(old.traces, old.first):
            check_in_box(traced, constraints.box, name_of(traced.move, None), program_s - 2 * index)

    def _new_traces(self, start: SplicePoint, constraints: Constraints) -> dict[int, Trace]:
        """Trace the moves that the running program does not have, each from the end of the last."""
        old, before, traces = self._program_at(start), program_of(start.plan.path), {}
        position = posture = old.traces[-1].points[-1] if old else start.state[0]
        if before and np.array_equal(before.traces[-1].points[-1], position):
            posture = before.traces[-1].posture
        if not old and self.origin is not None and not np.array_equal(self.origin, position):
            raise NoPlanFoundError("the arm has left the path of its moves")
        # The arm may still be braking on an older program, which lacks some of the running moves.
        for queued in [*self.running, *self.moves]:
            if queued.number in traces or (old and queued.number <= old.numbers[-1]):
                continue
            name = name_of(queued.move, queued.place)
            try:
                traced = trace(
                    queued.move, position, posture, constraints.full, constraints.robot, name
                )
                check_in_box(traced, constraints.box, name)
            except PlanningError as error:
                raise _MoveError(str(error), queued.batch) from None
            traces[queued.number], position, posture = traced, traced.points[-1], traced.posture
        return traces

    def _program(
        self, new: dict[int, Trace], start: SplicePoint, constraints: Constraints
    ) -> Program:
        """From rest, it begins where the arm is. In motion, it begins a move behind that."""
        numbers, traces, blends, first, since = list(new), list(new.values()), list[Blend](), 0, 0.0
        if (old := self._program_at(start)) and start.plan.path:
            since = program_s_at(start.plan.path, start.elapsed)
            # The move before the running one stays, as the arm may be in the blend between them.
            first = max(min(int(since / 2), old.first + len(old.traces) - 1) - 1, old.first)
            kept = slice(first - old.first, None)
            numbers, traces = [*old.numbers[kept], *numbers], [*old.traces[kept], *traces]
            blends += old.blends[kept]
        remarks: dict[Hashable, str] = {}
        for index in range(len(blends), len(traces) - 1):
            blend = blend_between(*traces[index : index + 2])
            remark, is_new = remark_on(traces[index], blend), numbers[index] in new
            if blend.radius and since >= 2 * (first + index) + blend.leaves:
                blend, remarks[numbers[index + 1]] = NO_BLEND, _TOO_LATE
            elif remark:
                remarks[numbers[index + (not is_new)]] = (
                    remark if is_new else f"the move before: {remark}"
                )
            blends.append(blend)
        begin = (2.0 * first, None) if start.is_moving else (since, start.state[0])
        program = Program(traces, blends, constraints.robot, first, *begin)
        program.queue, program.numbers, program.remarks = self.queue, numbers, remarks
        return program

    def _joined(
        self, new: dict[int, Trace], start: SplicePoint, constraints: Constraints
    ) -> Plan | None:
        """Change over to the longer program. In a bend, that may only work a little later."""
        if not (running := start.plan.path) or not self._program_at(start):
            return None
        program = self._program(new, start, constraints)
        request = program.request(constraints.full)
        fastest = timed_path(request, [request.polyline(program.points[0])], constraints)
        for wait in (wait for wait in _WAITS if wait < start.left):
            later = start.later(wait)
            index = program.index_of(program_s_at(running, later.elapsed))
            path = changed_over(fastest, index, later.state, constraints, later.bounds)
            if path and program.keeps_speeds(path):
                ahead = program.points[min(int(index), len(program.points) - 2) :]
                promised = PromisedPath(ahead, program.clearance, program.clearance)
                return start.then(wait, on_path(path, promised))
        return None

    def next_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        """A change of timing in motion knows the limits, but not the speeds of the moves."""

        def from_a_cut(splice: SplicePoint) -> Plan:
            plan = ArrivalCommand.next_plan(self, splice, constraints)
            if plan.path and not plan.path.request.program.keeps_speeds(plan.path):
                raise NoPlanFoundError("it would pass the speed of its move")
            return plan

        return braking_if_needed(from_a_cut, start, constraints)

    def first_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        new, stop, seconds = self._new_traces(start, constraints), start, 0.0
        if start.is_moving:
            if plan := self._joined(new, start, constraints):
                return plan
            stop = braking(start, constraints)
            seconds = stop.left
        rest = stop.later(seconds)
        request = self._program(new, rest, constraints).request(constraints.full)
        return stop.then(
            seconds, on_path(from_rest(request, [request.polyline(rest.state[0])], constraints))
        )
