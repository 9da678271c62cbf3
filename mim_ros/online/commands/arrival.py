"""What the commands have in common that end by arriving somewhere."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mim_ros.core.errors import InfeasibleError
from mim_ros.core.inputs import Array
from mim_ros.online.commands.braking import braking
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.independent import keep_step
from mim_ros.online.plans.plan import Plan, PromisedPath, SplicePoint, together
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.motion import PathMotion

PATH_TIME = 0.01  # seconds: about what a path takes to plan, or to time again


def on_path(
    path: PathMotion, promised: PromisedPath | None = None, synchronization: str = "time"
) -> Plan:
    """Return a plan that promises a path, which by default is the corridor of the path's
    request.
    """
    radius = path.request.corridor.radius + path.request.slack
    promised = promised or PromisedPath(path.request.corridor.points, radius, radius)
    return Plan(path, path.arrival, synchronization, path.deviation, path=path, promised=promised)


def _check_way_ahead(start: SplicePoint, constraints: Constraints) -> None:
    """Check the points again, as the position limits may have changed since the goal came."""
    if not (start.plan.promised and start.plan.progress):
        return
    limits = constraints.limits
    ahead = start.plan.promised.points[start.plan.progress.at(start.elapsed)[1] :]
    walls = limits.widened_to(start.state[:1])[:, 0]
    for index, axis in np.argwhere((ahead < walls[0]) | (ahead > walls[1]))[:1]:
        raise InfeasibleError(
            f"{limits.names[axis]}: the path goes on to {ahead[index, axis]:.9g}, beyond its "
            f"limits {constraints.bounds[:, 0, axis].tolist()}"
        )


@dataclass(eq=False, kw_only=True, slots=True)
class ArrivalCommand(Command):
    """A command that ends by arriving somewhere.

    Its first plan fixes its path, if it has one. Every later plan only changes the timing.
    """

    has_target: ClassVar[bool] = True
    is_a_goal_to_reach: ClassVar[bool] = True

    stamp: float | None = None  # from which its own times count, if not from `began`

    def first_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        raise NotImplementedError

    def for_joints(self, axes: list[int]) -> "ArrivalCommand":
        """Return the same command for some of its joints, none of which is independent."""
        raise NotImplementedError

    def positions(self) -> Array:
        """Return a row for each point that it passes, if it has more than its goal."""
        raise NotImplementedError

    def left_of(self, seconds: float, now: float) -> float:
        """Return what is left at the time `now` of a duration that the goal gave."""
        origin = self.stamp if self.stamp is not None else self.began
        return max(seconds - (0.0 if origin is None else now - origin), 0.0)

    def keeps_to_the_clock(self, time: float) -> bool:
        return self.stamp is not None and (self.not_before > -math.inf or self.stamp > time)

    def arrival_in(self, plan: Plan) -> float:
        return plan.arrival

    def plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        wait = max(self.not_before - start.now, 0.0)
        # The plan in force would run until the stamp, so it brakes if the limits are lower now.
        if wait and start.left and constraints.excess(start.going_on().table):
            start = braking(start, constraints)
        return start.then(wait, self._plan_from(start.later(wait), constraints))

    def _plan_from(self, start: SplicePoint, constraints: Constraints) -> Plan:
        if 0 < len(self.independent) < len(self.columns):
            return self._plan_apart(start, constraints)
        is_own = 0 < start.plan.number == self.number
        if is_own and start.elapsed >= start.plan.arrival:
            plan = start.going_on()
            plan.arrival = 0.0
            return plan
        plan = self.next_plan(start, constraints) if is_own else self.first_plan(start, constraints)
        # Position limits may have changed while it waited.
        if (
            not is_own
            and plan.own_part.path
            and (excess := constraints.excess(plan.table, start.bounds))
        ):
            raise excess
        plan.number = plan.own_part.number = self.number
        return plan

    def next_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        """Go on from its own plan, under the constraints that now hold."""
        before = start.plan
        assert before.path
        constraints.spend(PATH_TIME)
        _check_way_ahead(start, constraints)
        path = before.path.retime(start.elapsed, constraints, start.bounds)
        return on_path(path, before.promised, before.synchronization or "time")

    def _plan_apart(self, start: SplicePoint, constraints: Constraints) -> Plan:
        """Plan the other joints without the independent ones, and then each of those."""
        axes = [axis for axis in range(len(self.columns)) if axis not in self.independent]
        main = self.for_joints(axes)._plan_from(start.select(axes), constraints.select(axes))
        others = {
            axis: self.plan_independent(
                axis, main, start.select([axis]), constraints.select([axis])
            )
            for axis in self.independent
        }
        return together(main, axes, others)

    def plan_independent(
        self, axis: int, main: Plan, start: SplicePoint, constraints: Constraints
    ) -> Plan:
        return keep_step(self.positions()[:, [axis]], main, start, constraints)
