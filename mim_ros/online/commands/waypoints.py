"""Pass exactly through some points."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.commands.arrival import PATH_TIME, ArrivalCommand, on_path
from mim_ros.online.commands.braking import braking_if_needed
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.path import PATH_HEAD_START
from mim_ros.online.commands.widening import Widening
from mim_ros.online.plans.plan import Plan, PromisedPath, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.remarks import is_much_later
from mim_ros.planning.paths.scaling import at_time_scale
from mim_ros.planning.waypoints import Waypoints, path_through


@dataclass(eq=False, kw_only=True, slots=True)
class WaypointCommand(ArrivalCommand):
    """A command to pass exactly through some points."""

    head_start: ClassVar[float] = PATH_HEAD_START

    waypoints: Waypoints

    @property
    def keeps_to_a_path(self) -> bool:
        return True

    def positions(self) -> Array:
        return self.waypoints.positions

    def destination(self) -> tuple[Array | None, float]:
        return self.waypoints.positions[-1], self.waypoints.max_deviation

    def widen(self, widening: Widening) -> None:
        Command.widen(self, widening)
        velocities = [None if v is None else widening.rates(v) for v in self.waypoints.velocities]
        positions = widening.positions(self.waypoints.positions)
        self.waypoints = self.waypoints._replace(positions=positions, velocities=velocities)

    def for_joints(self, axes: list[int]) -> "WaypointCommand":
        velocities = [None if v is None else v[axes] for v in self.waypoints.velocities]
        part = self.waypoints._replace(positions=self.positions()[:, axes], velocities=velocities)
        columns = tuple(self.columns[axis] for axis in axes)
        return replace(self, columns=columns, waypoints=part, independent=())

    def first_plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        constraints.spend(PATH_TIME)
        return braking_if_needed(
            lambda splice: self._from_a_cut(splice, constraints), start, constraints
        )

    def _from_a_cut(self, start: SplicePoint, constraints: Constraints) -> Plan:
        times = np.array(
            [time and self.left_of(time, start.now) for time in self.waypoints.times.tolist()]
        )
        waypoints = self.waypoints._replace(times=times, may_slow_down=self.began is not None)
        path = at_time_scale(
            lambda state: path_through(state, waypoints, constraints),
            start.state,
            constraints,
            start.bounds,
        )
        if excess := constraints.excess(path, start.bounds):
            raise excess
        promised = PromisedPath(
            np.vstack([start.state[0], waypoints.positions]), waypoints.max_deviation, 0.0
        )
        plan, due = on_path(path, promised), float(times[-1])
        if due and is_much_later(late := plan.arrival * constraints.time_scale - due, due):
            plan.remark = (
                f"it ends {late:.2f} s after its schedule, as it passes each point exactly and "
                "within the limits; a path with a tolerance may be quicker"
            )
        return plan
