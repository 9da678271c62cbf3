"""From the current state to the target state, with each DoF's own interface and synchronisation."""

import math
from collections import defaultdict
from typing import NamedTuple

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.planning.planner import Planner
from mim_ros.planning.trajectory import Trajectory
from mim_ros.ruckig.assembly import (
    assemble,
    keeps_position_limits,
    towards_velocity,
    with_stop,
    without_position_limits,
)
from mim_ros.ruckig.compiled import SolvedMotion
from mim_ros.ruckig.options import ControlInterface, Rows, RuckigError, Synchronization
from mim_ros.ruckig.problem import Setup, columns, order_of, planner_for
from mim_ros.ruckig.validation import check_finite

_MOST_ROUNDS = 100  # of raising the common duration; each round skips a gap of some DoF
_ROUNDING = 1e-12  # of a duration
_MODES = {Synchronization.Time: "time", Synchronization.Phase: "phase", Synchronization.No: "none"}


class _Group(NamedTuple):
    """DoFs that one planner can take together."""

    axes: list[int]
    planner: Planner
    to_velocity: bool

    def plan(self, start: Rows, goal: Rows, least: float, period: float | None) -> Trajectory:
        order = self.planner.limits.order
        start, goal = columns(start[:order], self.axes), columns(goal[:order], self.axes)
        if self.to_velocity:
            return self.planner.plan_velocity(start, goal[1:], least, period)
        return self.planner.plan(start, goal, least, period)


class Calculation:
    """Plans between two states, for one input's limits and options."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._least, self._period = setup.least_durations[0], setup.period
        self._orders = {axis: order_of(setup.bounds[0], axis) for axis in setup.axes}
        self._limited = [axis for axis in setup.axes if setup.has_position_limits(axis)]
        self._groups: dict[tuple[Synchronization, ...], list[_Group]] = {}
        self._whole = self._whole_group()

    def _whole_group(self) -> _Group | None:
        """Return the one group of all DoFs, if its plans are the result as they come."""
        setup = self.setup
        if Synchronization.TimeIfNecessary in setup.synchronizations:
            return None
        if Synchronization.No in setup.synchronizations and (self._least or self._period):
            return None
        groups = self._grouped(setup.synchronizations)
        if len(groups) != 1 or len(groups[0].axes) != setup.dofs:
            return None
        return None if groups[0].to_velocity and self._limited else groups[0]

    def _grouped(self, synchronizations: tuple[Synchronization, ...]) -> list[_Group]:
        if synchronizations not in self._groups:
            alike, groups = defaultdict(list), []
            for axis, order in self._orders.items():
                to_velocity = self.setup.interfaces[axis] is ControlInterface.Velocity
                alike[order, to_velocity, synchronizations[axis]].append(axis)
            for (_, to_velocity, synchronization), axes in alike.items():
                bounds = self.setup.bounds[0]
                bounds = without_position_limits(bounds) if to_velocity else bounds
                planner = planner_for(bounds, axes, _MODES[synchronization])
                groups.append(_Group(axes, planner, to_velocity))
            self._groups[synchronizations] = groups
        return self._groups[synchronizations]

    def plan(self, start: Rows, goal: Rows, previous: SolvedMotion | None) -> SolvedMotion:
        try:
            if self._whole is not None:
                _, planner, to_velocity = self._whole
                order = planner.limits.order
                # A target that is still in motion where the table cannot say so needs assembly.
                first_unplanned = 1 if self._limited else order
                if first_unplanned > 2 or not any(map(any, goal[first_unplanned:])):
                    plan = planner.plan_velocity if to_velocity else planner.plan
                    table = plan(start[:order], goal[to_velocity:order], self._least, self._period)
                    return SolvedMotion(table, table.duration, self, start, goal)
            return self._plan_in_groups(start, goal)
        except PlanningError as error:
            check_finite(start, "current_", range(self.setup.dofs))
            raise RuckigError(str(error)) from error

    def _plan_in_groups(self, start: Rows, goal: Rows) -> SolvedMotion:
        synchronizations = tuple(
            mode
            if mode is not Synchronization.TimeIfNecessary
            else (Synchronization.Time if velocity or acceleration else Synchronization.No)
            for mode, velocity, acceleration in zip(
                self.setup.synchronizations, goal[1], goal[2], strict=True
            )
        )
        groups = self._grouped(synchronizations)
        free = [group for group in groups if group.planner.synchronization == "none"]
        waiting = [group for group in groups if group.planner.synchronization != "none"]
        plans = [group.plan(start, goal, 0.0, None) for group in free]
        duration = self._rounded(max([self._least, *(plan.duration for plan in plans)]))
        for _ in range(_MOST_ROUNDS):
            together = [group.plan(start, goal, duration, self._period) for group in waiting]
            duration = max([duration, *(plan.duration for plan in together)])
            if all(plan.duration >= duration * (1 - _ROUNDING) for plan in together):
                break
        else:
            raise RuckigError("no duration was found that suits all DoFs")

        planned = {}
        for group, plan in zip(free + waiting, plans + together, strict=True):
            for column, axis in enumerate(group.axes):
                rows = plan.rows(column)
                if group.to_velocity and axis in self._limited and not self._has_room(rows, axis):
                    rows = towards_velocity(self.setup.bounds[0], axis, start, goal)
                    duration = self._rounded(max(duration, float(rows[-1, 0])))
                planned[axis] = rows
        return SolvedMotion(assemble(self.setup, planned, start, goal), duration, self, start, goal)

    def _rounded(self, duration: float) -> float:
        if self._period is None:
            return duration
        return math.ceil(duration / self._period * (1 - _ROUNDING)) * self._period

    def _has_room(self, rows: Array, axis: int) -> bool:
        """Tell whether a DoF keeps its position limits on these arcs, and can stop after them."""
        bounds = self.setup.bounds[0]
        try:
            return keeps_position_limits(with_stop(rows, bounds, axis), bounds, axis)
        except PlanningError:
            return False

    def independent_min_durations(self, motion: SolvedMotion) -> list[float]:
        durations = [0.0] * self.setup.dofs
        for group in self._grouped((Synchronization.No,) * self.setup.dofs):
            try:
                plan = group.plan(motion.start, motion.goal, 0.0, None)
            except PlanningError as error:
                raise RuckigError(str(error)) from error
            for column, axis in enumerate(group.axes):
                durations[axis] = float(plan.rows(column)[-1, 0])
        return durations
