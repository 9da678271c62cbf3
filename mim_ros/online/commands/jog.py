"""Reach some velocities, keep them, and let each joint rest at its own limit."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import join, table_of, up_to
from mim_ros.online.commands.braking import braking_if_needed
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.stream import StreamCommand, derated_plan, on_a_rung, stream_within
from mim_ros.online.commands.widening import Widening
from mim_ros.online.plans.plan import Plan, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import FULL, MOST_TRIES, Derating, derated
from mim_ros.planning.free_motion import resting_places
from mim_ros.robot.robot import Robot

LONGEST_JOG = 3600.0  # seconds, for a joint with no position limit
_RENEWAL = 0.1  # seconds at its velocity, after which a robot's jog is planned again
_AHEAD = np.linspace(0.0, 0.3, 7)[:, None]  # seconds: speeding up, cruising and braking
_SPEED_AIM = 0.99  # of the tool's speed limit


def _approach(state: Array, place: float, speed: float, constraints: Constraints) -> Array:
    """Return one axis's rows to a place of rest; no faster than `speed`, if that is possible."""
    if speed:
        bounds = constraints.bounds.copy()
        bounds[int(speed > 0), 1] = speed
        with suppress(PlanningError):  # it may be too near the limit to level off first
            slow = constraints.within(bounds).changed(effort="quick")
            return slow.planner().plan(state, [place]).rows(0)
    return constraints.planner().plan(state, [place]).rows(0)


def _within_tool_speed(position: Array, velocity: Array, robot: Robot) -> Array:
    """Return a jog's velocity, scaled as a whole so that it keeps its direction."""
    share = 1.0
    for _ in range(3 * robot.limits_tool_speed):  # how far it gets depends on the share
        places = position + _AHEAD * share * velocity
        fastest = robot.speeds_of(places, np.broadcast_to(velocity, places.shape)).max()
        share = min(_SPEED_AIM * robot.max_tool_speed / (fastest + 1e-300), 1.0)
    return share * velocity


@dataclass(eq=False, kw_only=True, slots=True)
class JogCommand(StreamCommand):
    """A command to keep some velocities."""

    velocity: Array
    min_duration: float = 0.0

    def widen(self, widening: Widening) -> None:
        Command.widen(self, widening)
        self.velocity = widening.rates(self.velocity)

    def left_behind(
        self, axes: list[int], taker: Command, plan: Plan, constraints: Constraints
    ) -> tuple[Command, bool]:
        """Beside another jog, the joints go on until they time out."""
        if type(taker) is not type(self):
            return Command.left_behind(self, axes, taker, plan, constraints)
        columns = tuple(self.columns[axis] for axis in axes)
        return replace(self, columns=columns, velocity=self.velocity[axes]), True

    def deadman_from(self, now: int) -> int | None:
        return self.heard

    def plan(self, start: SplicePoint, constraints: Constraints) -> Plan:
        velocity, robot = self.velocity * constraints.override, constraints.robot
        if robot and robot.has_limits:
            return stream_within(
                lambda _: self._within(velocity, start, constraints), start, constraints
            )

        def from_a_cut(splice: SplicePoint) -> Plan:
            plan = self._at(velocity, splice.state, LONGEST_JOG, constraints)
            if excess := constraints.excess(plan.table, splice.bounds):
                raise excess
            return plan

        return braking_if_needed(from_a_cut, start, constraints)

    def _within(self, velocity: Array, start: SplicePoint, constraints: Constraints) -> Plan:
        robot, limits, state = constraints.robot, constraints.limits, start.state
        assert robot
        wanted = _within_tool_speed(state[0], velocity, robot)

        def under(derating: Derating) -> Plan:
            caps = derating.of(limits, robot).finite_bounds[:, 1]
            gentler = derated(constraints, on_a_rung(derating._replace(velocity=1.0)))
            return self._at(
                wanted / max(float((wanted / caps).max()), 1.0), state, 2 * _RENEWAL, gentler
            )

        plan = derated_plan(under, constraints, FULL, MOST_TRIES)
        if wanted.any():
            plan.expires = plan.arrival + _RENEWAL
        return plan

    def _at(self, speeds: Array, state: Array, longest: float, constraints: Constraints) -> Plan:
        """Reach some velocities, and keep them for `longest` seconds at most."""
        limits, unwalled = constraints.limits, constraints.without_positions
        # The limits may have been lowered since the jog was checked. Its direction stays.
        velocity = speeds[None] / max((speeds / limits.finite_bounds[:, 1]).max(), 1.0)
        reach = unwalled.planner(self.synchronization).plan_velocity(
            state, velocity, self.min_duration
        )
        stop = unwalled.planner("none").plan_velocity(reach.at(reach.duration)[:-1], 0 * velocity)
        walls = np.where(velocity[0] > 0, limits.upper[0], limits.lower[0])
        room = walls - stop.at(stop.duration)[0]
        tables = []
        for axis, speed in enumerate(velocity[0]):
            time = min(max(room[axis] / speed, 0.0), longest) if speed else 0.0
            first, last = reach.rows(axis), stop.rows(axis)
            last[:, 2] += speed * time
            tables.append(join([up_to(first, first[-1, 0] + time) if time else first, last]))
        for axis in {axis for k, axis in table_of(tables).excesses(constraints.bounds) if k == 0}:
            speed, place = velocity[0, axis], walls[axis]
            if not (speed and np.isfinite(place)):
                place = resting_places(state, constraints)[axis]
            tables[axis] = _approach(state[:, [axis]], place, speed, constraints.select([axis]))
        return Plan(table_of(tables), reach.duration, reach.synchronization)
