"""A motion that has promised no path: each joint takes its own quickest way."""

from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InfeasibleError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import join_tables, table_of
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import free_stop
from mim_ros.planning.paths.arcs import at_rest
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.own_path import as_own_path
from mim_ros.robot.demand import KEPT, demand_of, tool_speeds
from mim_ros.robot.robot import Robot

_SHARES = np.linspace(0.0, 1.0, 40)  # of a stop's duration
_NEAR = 0.97  # of the limit; from there, a peak between those samples may be over it
_LONGEST_STOP = 1.0  # seconds of a longer motion, within which any braking at its start is over


def standing(position: Array, order: int) -> ArcTable:
    return table_of(list(at_rest(position, order)))


def resting_places(state: Array, constraints: Constraints) -> Array:
    """Return where each joint would come to rest by itself, inside its limits."""
    places, limits = state[0], constraints.limits
    if state[1:].any():
        stop = constraints.without_positions.planner("none").plan_velocity(state, 0 * state[:1])
        places = stop.at(stop.duration)[0]
    return np.where(limits.locked, places, np.clip(places, limits.lower[0], limits.upper[0]))


def with_stop(table: ArcTable, constraints: Constraints) -> ArcTable:
    """Append a stop to a motion, if that does not end at rest."""
    if not (end := table.at(table.duration)[:-1])[1:].any():
        return table
    try:
        if (stop := free_stop(end, constraints)).excesses(constraints.bounds):
            raise InfeasibleError("braking from it would overrun a limit")
    except PlanningError as error:
        raise type(error)(f"the goal cannot be stopped from: {error}") from None
    return table_of(join_tables([table, stop]))


class FreeMotion(NamedTuple):
    """A `Motion` that may leave its own track to stop.

    It needs the constraints that it was `made_under` only to be retimed.
    """

    trajectory: ArcTable
    made_under: Constraints | None = None
    arrival: float = np.inf  # if that is before its end

    def stop(
        self, time: float, constraints: Constraints, allowed: Array | None = None
    ) -> "FreeMotion":
        state = self.trajectory.at(time)[:-1]
        if not state[1:].any():  # even outside its limits, an arm at rest does not move unasked
            return FreeMotion(standing(state[0], len(state)))
        constraints = constraints.without_override
        if allowed is not None and (np.abs(allowed[:, 1]) > np.abs(constraints.bounds[:, 1])).any():
            # A stop need not first get down to a lower speed, but it keeps any other new limit.
            bounds = constraints.bounds.copy()
            bounds[:, 1] = constraints.limits.widened_by(allowed)[:, 1]
            constraints = constraints.within(bounds)
        stop, robot = free_stop(state, constraints), constraints.robot
        if allowed is not None and allowed is not constraints.bounds:
            wider = constraints.bounds_from(state, allowed)
            if {derivative for derivative, _ in stop.excesses(wider)} == {1}:
                # It is speeding up too hard to level off under a jerk that was just lowered.
                stop = free_stop(state, constraints.within(wider))
        if self.is_hurried_by(stop, time, robot):
            stop = self._replace(made_under=constraints).as_path().stop(time, constraints, allowed)
        return FreeMotion(stop)

    def is_hurried_by(self, other: ArcTable, time: float, robot: Robot | None) -> bool:
        """Whether a motion that takes over at a time would take the tool past its speed limit, and
        further than this one does. Joints that brake each in its own way can do that.
        """
        if not (robot and robot.limits_tool_speed):
            return False
        times = min(other.duration, _LONGEST_STOP) * _SHARES
        if _NEAR < (peak := tool_speeds(other, times, robot).max()) <= KEPT:
            peak = demand_of(other, robot).speed.max()
        if peak <= KEPT:
            return False
        before = tool_speeds(self.trajectory, time + times, robot).max()
        return bool(before <= 1 or peak > KEPT * before)

    def as_path(self) -> PathMotion:
        """Return the same motion, with its own track as its path."""
        assert self.made_under
        arrival = np.array([min(self.arrival, self.trajectory.duration)])
        return PathMotion.at_rate(as_own_path(self.trajectory, arrival, 0.0, self.made_under), 1.0)

    def retime(
        self, time: float, constraints: Constraints, allowed: Array | None = None
    ) -> PathMotion:
        return self.as_path().retime(time, constraints, allowed)
