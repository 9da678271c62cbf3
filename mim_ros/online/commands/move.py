"""Go to a state: by the quickest way, or along the straight line.

At full speed, the quickest way is a free motion. Under a time scale it becomes its own path, so
that the arm keeps to the same path.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mim_ros.core.errors import InfeasibleError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.commands.arrival import PATH_TIME, ArrivalCommand, on_path
from mim_ros.online.commands.braking import braking, braking_if_needed, plan_stop
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.widening import Widening
from mim_ros.online.goal import NEWER_GOAL, Fate
from mim_ros.online.plans.plan import Plan, PromisedPath, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.free_motion import FreeMotion, with_stop
from mim_ros.planning.motion import Motion
from mim_ros.planning.paths.corridor import length_of
from mim_ros.planning.paths.joining import after_a_stop, joined
from mim_ros.planning.paths.own_path import as_own_path
from mim_ros.planning.paths.path import FastestTiming
from mim_ros.planning.paths.request import make_request
from mim_ros.planning.paths.scaling import at_time_scale
from mim_ros.planning.paths.shaping import from_rest
from mim_ros.planning.robot_planning import to_state
from mim_ros.planning.waypoint_search import deviation

_HIGHEST_QUICK_ORDER = 4  # above it, a moving goal takes several periods to plan
_AS_SHORT = 1.1  # times a free stop's length, up to which a pause keeps to the goal's own path


@dataclass(eq=False, kw_only=True, slots=True)
class MoveCommand(ArrivalCommand):
    """A command to reach one state by the fastest motion."""

    target: Array  # rows from position up
    synchronization: str
    min_duration: float = 0.0
    ending: tuple[Fate, str] = (Fate.REACHED, "")

    @property
    def last_status(self) -> tuple[Fate, str]:
        return self.ending

    def destination(self) -> tuple[Array | None, float]:
        # Without synchronisation, a joint with a moving goal passes it before the others arrive.
        return None if self.target[1:].any() else self.target[0], math.inf

    def widen(self, widening: Widening) -> None:
        Command.widen(self, widening)
        self.target = widening.state(self.target)

    def target_beside(self, newer: Command) -> Array | None:
        return self.target[0] if newer.can_carry_a_target else None

    @property
    def can_carry_a_target(self) -> bool:
        return not self.keeps_to_a_path

    def for_joints(self, axes: list[int]) -> "MoveCommand":
        columns = tuple(self.columns[axis] for axis in axes)
        return replace(self, columns=columns, target=self.target[:, axes], independent=())

    def left_behind(
        self, axes: list[int], taker: Command, plan: Plan, constraints: Constraints
    ) -> tuple[Command, bool]:
        """The joints go on to their target. The goal's last status waits until they are there."""
        rest = self.for_joints(axes)
        rest.independent = tuple(axes.index(axis) for axis in self.independent if axis in axes)
        if self.ending[0] is Fate.REACHED:
            rest.ending = Fate.PREEMPTED, NEWER_GOAL
        return rest, True

    def plan_independent(
        self, axis: int, main: Plan, start: SplicePoint, constraints: Constraints
    ) -> Plan:
        alone = MoveCommand(
            columns=(self.columns[axis],), target=self.target[:, [axis]], synchronization="none"
        )
        return alone.plan(start, constraints)

    def error_from_rest(self, rest: SplicePoint, constraints: Constraints) -> PlanningError | None:
        try:
            if self.target[1:].any() and not constraints.is_paused:
                self.plan(rest, constraints)
        except PlanningError as error:
            return error if isinstance(error, InfeasibleError) else None
        return None

    def least_duration(self, start: SplicePoint) -> float:
        """Return the least duration that is left. Time under a time scale counts at that scale."""
        plan = start.plan
        if not (self.min_duration and plan.made_under and plan.number == self.number):
            return self.min_duration and self.left_of(self.min_duration, start.now)
        spent = (
            plan.path.fastest.time_of(plan.path.s_at(start.elapsed)) if plan.path else start.elapsed
        )
        return max(plan.due - spent, 0.0)

    def quickest(
        self, state: Array, least: float, constraints: Constraints, synchronization: str
    ) -> Plan:
        """Return a plan to the goal at full speed, which then comes to rest."""
        target = self.target
        if target[1:].any():
            constraints.spend(PATH_TIME * (len(target) > _HIGHEST_QUICK_ORDER))
            target = target * constraints.override ** np.arange(len(target))[:, None]
        motion = to_state(state, target, least, constraints, synchronization)
        strays = deviation(motion, state[0], target[0])
        plan = Plan(with_stop(motion, constraints), motion.duration, motion.synchronization, strays)
        plan.made_under, plan.due = constraints, least
        return plan

    def _from_a_cut(self, start: SplicePoint, constraints: Constraints) -> Plan:
        is_free = len(self.independent) == len(self.columns)
        terms = self.least_duration(start), constraints, "none" if is_free else self.synchronization
        if constraints.time_scale == 1:
            plan = self.quickest(start.state, *terms)
            if excess := constraints.excess(plan.table, start.bounds):
                raise excess
            if start.is_moving and self._own_motion(start).is_hurried_by(
                plan.table, start.elapsed, constraints.robot
            ):
                raise NoPlanFoundError("turning toward it would take the tool past its speed limit")
            return plan
        plans: list[Plan] = []

        def at_full_speed(state: Array) -> FastestTiming:
            plans.append(plan := self.quickest(state, *terms))
            return as_own_path(plan.table, np.array([plan.arrival]), plan.deviation, constraints)

        path = at_time_scale(at_full_speed, start.state, constraints, start.bounds)
        return replace(plans[0], table=path, arrival=path.arrival, path=path)

    def first_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        """A new limit or speed must not drop a goal, and a goal at rest is never refused."""
        if self.began is None and self.target[1:].any():
            return self._from_a_cut(start, constraints)
        return braking_if_needed(
            lambda splice: self._from_a_cut(splice, constraints), start, constraints
        )

    def _own_motion(self, start: SplicePoint) -> FreeMotion:
        return FreeMotion(start.plan.table, start.plan.made_under, start.plan.arrival)

    def next_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        """Another time scale keeps the path. Other limits may allow a better one."""
        before = start.plan
        is_scaled = before.path or constraints.time_scale < 1
        if not (
            is_scaled
            and before.made_under
            and before.made_under.allows_the_same_speeds_as(constraints)
        ):
            return self.first_plan(start, constraints)
        constraints.spend(PATH_TIME)
        motion: Motion = before.path or self._own_motion(start)
        path = motion.retime(start.elapsed, constraints, start.bounds)
        return _like(before, Plan(path, path.arrival, path=path))

    def pause(self, start: SplicePoint, constraints: Constraints) -> Plan:
        """At a time scale of 0, it brakes on its own path if that is about as short as any stop."""
        stop, before = plan_stop(start, constraints), start.plan
        is_under_way = 0 < before.number == self.number and start.elapsed < before.arrival
        if constraints.time_scale > 0 or not (
            is_under_way and before.made_under and before.table.duration
        ):
            return stop
        own = before.path or self._own_motion(start).as_path()
        path = own.stop_at_once(start.elapsed, constraints, start.bounds)
        if path is None or length_of(path) > _AS_SHORT * length_of(stop.table):
            return stop
        return _like(before, Plan(path, number=self.number, is_stop=True, path=path))


def _like(before: Plan, plan: Plan) -> Plan:
    plan.synchronization, plan.deviation = before.synchronization, before.deviation
    plan.made_under, plan.due = before.made_under, before.due
    return plan


@dataclass(eq=False, kw_only=True, slots=True)
class StraightCommand(MoveCommand):
    """A move that keeps near the straight line from where it begins."""

    max_deviation: float

    @property
    def keeps_to_a_path(self) -> bool:
        return True

    def destination(self) -> tuple[Array | None, float]:
        return MoveCommand.destination(self)[0], self.max_deviation

    def target_beside(self, newer: Command) -> Array | None:
        return None

    def left_behind(
        self, axes: list[int], taker: Command, plan: Plan, constraints: Constraints
    ) -> tuple[Command, bool]:
        return Command.left_behind(self, axes, taker, plan, constraints)

    def next_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        if start.plan.path:
            return _like(start.plan, ArrivalCommand.next_plan(self, start, constraints))
        # It has braked freely. From anywhere near its line, the straight way to its goal is too.
        return start.then(start.left, self.first_plan(start.later(start.left), constraints))

    def pause(self, start: SplicePoint, constraints: Constraints) -> Plan:
        return plan_stop(start, constraints)

    def first_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        """Where no motion keeps near the line from here, the line begins where the arm stops."""
        if self.target[1:].any():
            return self._near_the_line(start, constraints)
        return braking_if_needed(
            lambda splice: self._near_the_line(splice, constraints), start, constraints
        )

    def _near_the_line(self, start: SplicePoint, constraints: Constraints) -> Plan:
        """It is the quickest motion if that keeps near the line, and else a path along the line."""
        state, least, bound = start.state, self.least_duration(start), self.max_deviation
        promised = PromisedPath(np.array([state[0], self.target[0]]), bound, bound)
        times, has_moving_goal = [least] if least else None, bool(self.target[1:].any())
        is_inside = np.array_equal(state[0], state[0].clip(*constraints.bounds[:, 0]))
        if is_inside and not (start.is_moving or has_moving_goal):
            request = make_request(self.target[:1], bound, times, None, state, constraints.full)
            constraints.spend(PATH_TIME * bool(constraints.robot and constraints.robot.has_limits))
            return on_path(
                from_rest(request, [request.polyline(state[0])], constraints), promised, "phase"
            )
        try:
            return self._by_the_quickest_way(start, least, promised, constraints)
        except _OffTheLineError as error:
            refusal = NoPlanFoundError(str(error))
        if has_moving_goal:
            raise refusal
        constraints.spend(PATH_TIME)
        request = make_request(self.target[:1], bound, times, None, state, constraints.full)
        path = joined(request, state, constraints, start.bounds) or after_a_stop(
            request, braking(start, constraints).plan.table, constraints
        )
        if path is None:
            raise refusal
        return on_path(path, promised)

    def _by_the_quickest_way(
        self, start: SplicePoint, least: float, promised: PromisedPath, constraints: Constraints
    ) -> Plan:
        plans: list[Plan] = []

        def at_full_speed(state: Array) -> FastestTiming:
            plan = self.quickest(state, least, constraints, "phase")
            if plan.deviation > promised.radius:
                raise _OffTheLineError(
                    f"the motion would stray {plan.deviation:.3g} from its straight line, "
                    f"over max_deviation {promised.radius:g}"
                )
            if excess := constraints.excess(plan.table, start.bounds):
                raise excess
            plans.append(plan)
            may_hurry = not (least or self.target[1:].any())
            arrival = np.array([plan.arrival])
            return as_own_path(plan.table, arrival, plan.deviation, constraints, may_hurry)

        path = at_time_scale(at_full_speed, start.state, constraints, start.bounds)
        return _like(plans[0], on_path(path, promised))


class _OffTheLineError(NoPlanFoundError):
    """The quickest motion from a state would not keep to a goal's straight line."""
