"""Turn an intent into a plan that ends at rest inside the limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from time import perf_counter

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InfeasibleError, InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.core.splice import coast, cut, join, join_tables, table_of
from mim_ros.online.goal import Mode
from mim_ros.online.intent import MAX_DURATION, Intent
from mim_ros.online.tracking import pursue, reachable
from mim_ros.planning.limits import Limits
from mim_ros.planning.planner import Planner
from mim_ros.planning.waypoints import Waypoint

LONGEST_JOG = 3600.0  # seconds, for a joint with no position limit
_NONE = np.empty(0)


@dataclass
class Plan:
    table: ArcTable
    arrival: float  # when the goal is reached; the table goes on until rest
    synchronization: str = ""
    deviation: float = 0.0
    waypoint_times: Array = field(default_factory=lambda: _NONE)
    bounds: Array = field(default_factory=lambda: _NONE)  # the limits, widened by a recovery
    planning_time: float = 0.0  # only ever reported


class PlanMaker:
    """Plans under one set of limits, one speed override and one effort. Threads may share it."""

    def __init__(self, limits: Limits, override: float, effort: str) -> None:
        self.full, self.override, self.effort = limits, override, effort
        self.limits = limits.slowed(override) if 0 < override < 1 else limits
        self.planner = Planner(self.limits, effort=effort)
        self._bounds = np.array([limits.lower, limits.upper])
        self._parts: dict[tuple[int, ...], Planner] = {}

    def make(self, intent: Intent, state: Array, now: float, bounds: Array) -> Plan:
        """Plan from `state`. Whatever the route, the result is checked against `bounds`."""
        began = perf_counter()
        if intent.goal is None or self.override == 0:
            table = self._stop(state)
            plan = Plan(table, np.inf if intent.goal else table.duration)
        elif intent.jog is not None:
            plan = self._jog(intent, intent.jog, state)
        elif intent.goal.mode == Mode.TRACKING:
            plan = self._track(intent, state, now)
        else:
            plan = self._move(intent, state)
        if plan.table.duration > 2 * MAX_DURATION:
            raise InvalidInputError(f"the motion would last over {2 * MAX_DURATION:g} s")
        if beyond := plan.table.excesses(bounds):
            k, axis = beyond[0]
            span = [float(side[k, axis]) for side in plan.table.extrema()]
            raise NoPlanFoundError(
                f"{self.limits.names[axis]}: the {DERIVATIVES[k]} would span "
                f"{span}, past its limits {bounds[:, k, axis].tolist()}"
            )
        plan.bounds = self._bounds
        if bounds is not self._bounds and (recovering := plan.table.excesses(self._bounds)):
            plan.bounds = self._bounds.copy()
            for k, axis in recovering:
                plan.bounds[:, k, axis] = bounds[:, k, axis]
        plan.planning_time = perf_counter() - began
        return plan

    @cached_property
    def _unwalled(self) -> Planner:
        lower, upper = self.limits.lower.copy(), self.limits.upper.copy()
        lower[0], upper[0] = -np.inf, np.inf
        return Planner(
            Limits.from_bounds(lower, upper, self.limits.names), "none", effort=self.effort
        )

    @cached_property
    def _braking(self) -> Planner:
        return Planner(self.full, effort=self.effort)

    def _part(self, axes: Sequence[int]) -> Planner:
        if len(self._parts) > 256:
            self._parts.clear()
        if (planner := self._parts.get(tuple(axes))) is None:
            planner = self._parts[tuple(axes)] = Planner(
                self.limits.select(axes), effort=self.effort
            )
        return planner

    def _resting_places(self, state: Array) -> Array:
        if self.limits.order == 1:
            return np.clip(state[0], self.limits.lower[0], self.limits.upper[0])
        stop = self._unwalled.plan_velocity(state, np.zeros((1, self.limits.axes)))
        return np.clip(stop.at(stop.duration)[0], self.limits.lower[0], self.limits.upper[0])

    def _stop(self, state: Array) -> ArcTable:
        if not state[1:].any():  # even outside its limits, an arm at rest does not move unasked
            return table_of([np.r_[0.0, 0.0, column, 0.0][None] for column in state.T])
        try:
            return self._braking.plan_stop(state)
        except NoPlanFoundError:  # the shortest stop meets a position limit; rest at that limit
            return self._braking.with_synchronization("none").plan(
                state, self._resting_places(state)
            )

    def _target(self, intent: Intent, state: Array) -> Array:
        target = intent.target
        if math.isnan(sum(target[0].tolist())):
            target, free = target.copy(), np.isnan(target[0])
            target[0, free] = self._resting_places(state)[free]
        if self.override < 1:
            target = target * self.override ** np.arange(len(target))[:, None]
        return target

    def _move(self, intent: Intent, state: Array) -> Plan:
        planner = self.planner.with_synchronization(intent.synchronization)
        target = self._target(intent, state)
        if intent.waypoints and intent.goal:
            points = [self._slowed(point, target[0]) for point in intent.waypoints]
            lenient = intent.goal.may_slow_down or intent.announced
            path = planner.plan_waypoints(
                state, points, intent.max_deviation, may_slow_down=lenient
            )
            plan = Plan(path, path.duration, "time", path.deviation, path.waypoint_times)
        else:
            motion = planner.plan(state, target, intent.min_duration)
            plan = Plan(motion, motion.duration, motion.synchronization)
        if np.count_nonzero(target[1:]):
            try:
                stop = self._stop(target)
                if stop.excesses(self._bounds):
                    raise InfeasibleError("braking from it would overrun a limit")
            except PlanningError as error:
                raise type(error)(f"the goal cannot be stopped from: {error}") from None
            plan.table = table_of(join_tables([plan.table, stop]))
        return plan

    def _slowed(self, point: Waypoint, others: Array) -> Waypoint:
        position = np.where(np.isnan(point.position), others, point.position)
        velocity = None if point.velocity is None else np.multiply(point.velocity, self.override)
        return replace(point, position=position, velocity=velocity)

    def _jog(self, intent: Intent, jog: Array, state: Array) -> Plan:
        """Reach the velocities, keep them, and let each joint brake to rest at its own limit."""
        limits, velocity = self.limits, np.nan_to_num(jog)[None] * self.override
        reach = self._unwalled.with_synchronization(intent.synchronization).plan_velocity(
            state, velocity, intent.min_duration
        )
        cruise = reach.at(reach.duration)[:-1]
        stop = self._unwalled.plan_velocity(cruise, 0 * velocity)
        walls = np.where(velocity[0] > 0, limits.upper[0], limits.lower[0])
        room = walls - stop.at(stop.duration)[0]
        tables = []
        for axis, speed in enumerate(velocity[0]):
            time = min(max(room[axis] / speed, 0.0), LONGEST_JOG) if speed else 0.0
            first, last = reach.rows(axis), stop.rows(axis)
            last[:, 2] += speed * time
            tables.append(join([cut(first, first[-1, 0] + time) if time else first, last]))
        blocked = {axis for k, axis in table_of(tables).excesses(self._bounds) if k == 0}
        for axis in blocked.union(np.flatnonzero(np.isnan(jog)).tolist()):
            speed = velocity[0, axis]
            place = (
                walls[axis]
                if speed and np.isfinite(walls[axis])
                else self._target(intent, state)[0, axis]
            )
            tables[axis] = self._approach(axis, state, place, speed)
        return Plan(table_of(tables), reach.duration, reach.synchronization)

    def _approach(self, axis: int, state: Array, place: float, speed: float = 0.0) -> Array:
        """Return one axis's rows to a place of rest; no faster than `speed`, if that is
        possible.
        """
        planner = self._part([axis])
        if speed:
            lower, upper = planner.limits.lower.copy(), planner.limits.upper.copy()
            (upper if speed > 0 else lower)[1] = speed
            slow = Planner(
                Limits.from_bounds(lower, upper, planner.limits.names), effort=self.effort
            )
            try:
                return slow.plan(state[:, [axis]], [place]).rows(0)
            except PlanningError:
                if self.effort == "quick":
                    raise
        return planner.plan(state[:, [axis]], [place]).rows(0)

    def _track(self, intent: Intent, state: Array, now: float) -> Plan:
        """Pursue the target until its next samples are due, and then stop."""
        limits, target = self.limits, np.vstack([intent.target, np.zeros(self.limits.axes)])
        if intent.motion is not None:
            target[:] = intent.motion
        if (free := np.isnan(intent.target[0])).any():
            target[0, free] = self._resting_places(state)[free]
        target = reachable(target, limits)
        places, plain = target[0].copy(), np.count_nonzero(target[1:], axis=0) == 0
        tables = [np.empty(0)] * limits.axes
        target = coast(target, min(now - intent.sampled_at, 0.25))
        chase = None if plain.all() else pursue(state, target, limits, 2.5 * intent.interval)
        if chase is None:
            plain = np.ones(limits.axes, bool)
        else:
            ends = np.array([rows[-1, 2:-1] for rows in chase]).T.copy()
            stop = self._unwalled.plan_velocity(ends, np.zeros((1, limits.axes)))
            tables = [join([rows, stop.rows(axis)]) for axis, rows in enumerate(chase)]
            for _, axis in table_of(tables).excesses(np.array([limits.lower, limits.upper])):
                plain[axis] = True
        for axis in np.flatnonzero(plain).tolist():
            tables[axis] = self._approach(axis, state, places[axis])
        return Plan(table_of(tables), np.inf, "none")
