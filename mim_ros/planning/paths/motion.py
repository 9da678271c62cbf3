"""A path with a timing. It stops and retimes itself, and never leaves the path for that."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from mim_ros.core.errors import InfeasibleError, NoPlanFoundError, PlanningError
from mim_ros.core.geometry import lengths
from mim_ros.core.inputs import Array
from mim_ros.core.splice import join
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import is_a_good_stop, settling_time
from mim_ros.planning.paths.arcs import rows_between, rows_by_axis
from mim_ros.planning.paths.merging import NEARLY_AS_SLOW, onto, rests_on
from mim_ros.planning.paths.parts import Part, playing, resting
from mim_ros.planning.paths.path import FastestTiming, Path
from mim_ros.planning.paths.request import PathRequest
from mim_ros.planning.paths.sections import Line
from mim_ros.planning.paths.straight_legs import keeps_to
from mim_ros.planning.paths.transition import Transition, shortest_change
from mim_ros.planning.trajectory import Trajectory
from mim_ros.robot.demand import KEPT, Demand, tool_speeds
from mim_ros.robot.robot import Robot

_STOP_SAMPLES = np.linspace(0.0, 1.0, 65)  # of a stop's duration
_CHANCE_SPACING = 6  # of those samples, between the times at which a stop may be left
_AS_QUICK = 1.01  # times a free stop's duration: a motion that rests so soon is its own stop
_SMALL_CHANGE = 0.1  # of the time scale, or of a limit
_IMMINENT = 1.1  # times the duration of the quickest change
_AS_FAR = 0.02  # of the way to the next rest: a stop that ends so near that is no gain
_NOT_MUCH_LONGER = 1.5  # times that stop's duration, for going on to the rest instead
_FIRST_WAIT, _LONGER_WAIT = 0.03, 1.5  # of a free stop's duration, and of the wait before
_LEAST_WAIT = 1e-6  # seconds
_ROUNDING = 1e-6  # of a limit


class PathMotion(Trajectory):
    """A motion along a path.

    Attributes:
        waypoint_times: When it passes each given point, in seconds.
        deviation: A bound on its distance from the straight segments between those.
        remark: Of planned moves, any blend that had to be reduced.
    """

    fastest: FastestTiming  # of its path
    progress: Part  # the whole motion
    deviation: float
    remark = ""
    rate = 1.0  # of the fastest timing, at which it runs or is about to
    is_stop = False  # whether it brakes as hard as it can, all the way to rest
    joins_at = 0.0  # before this time it brakes beside its path, and comes to rest
    # If it ends in motion: the same with a stop after it, or why there is no such stop.
    runs_on: "PathMotion | PlanningError | None" = None

    @classmethod
    def of(cls, fastest: FastestTiming, parts: Sequence[Part]) -> "PathMotion":
        """Run parts one after the other."""
        motion, whole = cls(), parts[0]
        if len(parts) > 1:
            begins = np.cumsum([0.0, *(part.duration for part in parts[:-1])])
            whole = Part(
                [join(rows) for rows in zip(*(part.rows for part in parts), strict=True)],
                np.concatenate([part.times + t for part, t in zip(parts, begins, strict=True)]),
                np.concatenate([part.s_values for part in parts]),
                np.concatenate([part.indices for part in parts]),
            )
        motion.load(whole.rows, fastest.constraints.planner())
        s_values, indices = (
            np.maximum.accumulate(whole.s_values),
            np.maximum.accumulate(whole.indices),
        )
        motion.fastest, motion.progress = (
            fastest,
            whole._replace(s_values=s_values, indices=indices),
        )
        motion.deviation = fastest.path.deviation
        return motion

    @classmethod
    def at_rate(cls, fastest: FastestTiming, rate: float) -> "PathMotion":
        motion = cls.of(fastest, [playing(fastest, 0.0, fastest.duration, rate)])
        motion.rate = rate
        return motion

    @property
    def trajectory(self) -> Trajectory:
        return self

    @property
    def robot(self) -> Robot | None:
        return self.fastest.constraints.robot

    @property
    def path(self) -> Path:
        return self.fastest.path

    @property
    def request(self) -> PathRequest:
        return self.path.request

    @property
    def waypoint_times(self) -> Array:
        times = np.interp(self.request.given, self.progress.indices, self.progress.times)
        times[-1] = self.arrival
        return times

    @property
    def arrival(self) -> float:
        """When it is at the goal. After a goal that it passes in motion, it goes on to rest."""
        if (s := self.path.goal_s) is None:
            return self.duration
        return float(np.interp(s, self.progress.s_values, self.progress.times))

    def s_at(self, time: float) -> float:
        return float(np.interp(time, self.progress.times, self.progress.s_values))

    def index_at(self, time: float) -> float:
        return float(np.interp(time, self.progress.times, self.progress.indices))

    def stop_at(self, time: float) -> Trajectory:
        if isinstance(self.runs_on, PlanningError):
            raise self.runs_on
        return (self.runs_on or self).stop(self._checked(time), self.fastest.constraints)

    def stop(
        self, time: float, constraints: Constraints, allowed: Array | None = None
    ) -> "PathMotion":
        """See `Motion.stop`."""
        state, s = self.at(time)[:-1], self.s_at(time)
        is_reloaded = constraints.has_stricter_robot_than(self.fastest.constraints)
        if not state[1:].any():
            parts = [resting(state[0], self.order, s, self.index_at(time))]
        elif time < self.joins_at:
            parts = [self._to_rest(time, self.joins_at)]
        elif self.is_stop and not (is_reloaded and self._overloads(constraints)):
            parts = [self.progress.between(time, self.duration)]
        else:
            return self._braking(time, constraints, allowed)
        return self._stop_of(parts, time)

    def stop_at_once(
        self, time: float, constraints: Constraints, allowed: Array | None = None
    ) -> "PathMotion | None":
        """Like `stop`, but None if the stop would have to begin later."""
        state, s = self.at(time)[:-1], self.s_at(time)
        if self.is_stop or not state[1:].any():
            return self.stop(time, constraints, allowed)
        bounds = constraints.least_bounds_from(state, allowed)
        join = self._transition_to_rest(time, s, state, constraints, bounds).search()
        return join and cast(PathMotion, join.table)

    def _transition_to_rest(
        self, time: float, s: float, state: Array, constraints: Constraints, bounds: Array
    ) -> Transition:
        return Transition(
            self.fastest,
            s,
            state,
            0.0,
            constraints,
            bounds,
            lambda part: self._stop_of([part], time),
        )

    def _stop_of(self, parts: list[Part], time: float) -> "PathMotion":
        stop = PathMotion.of(self.fastest, parts)
        stop.is_stop, stop.joins_at = True, max(self.joins_at - time, 0.0)
        return stop

    def _overloads(self, constraints: Constraints) -> bool:
        robot = constraints.robot
        return bool(robot and not is_a_good_stop(self, robot, self.limits))

    def _next_rest(self, time: float) -> float:
        times, s_values = self.progress.times, self.progress.s_values
        end = self.path.number_at(self.s_at(time)) + 1
        first = max(int(np.searchsorted(s_values, end)), int(np.searchsorted(times, time)))
        if first == len(times):
            return self.duration
        # Next to a rest, the values of s of several times may round to that of the rest itself.
        near = times[first : max(int(np.searchsorted(s_values, end, "right")), first + 1)]
        return float(near[np.abs(self.at(near)[:, 1:-1]).sum(axis=(1, 2)).argmin()])

    def _to_rest(self, time: float, rests_at: float) -> Part:
        part = self.progress.between(time, rests_at)
        rows = [own.copy() for own in part.rows]
        for own in rows:  # the times of the rest, and of the cut, differ by rounding
            own[-1, 3:] = 0.0
        return part._replace(rows=rows)

    def _braking(
        self, time: float, constraints: Constraints, allowed: Array | None
    ) -> "PathMotion":
        """Keep limits that were just lowered, unless the path leaves no prompt stop under them."""
        state, rests_at = self.at(time)[:-1], self._next_rest(time)
        bounds = constraints.bounds_from(state, allowed)
        least = constraints.least_bounds_from(state, allowed)
        if not np.array_equal(least[:, 2:], bounds[:, 2:]):
            least[:, 1] = bounds[:, 1]
            stop = self._stop_from(time, rests_at, constraints, least)[0]
            if stop and self._levels_off(stop, time, constraints.robot):
                return stop
        return self._earliest_stop(time, rests_at, constraints, bounds)

    def _levels_off(self, stop: "PathMotion", time: float, robot: Robot | None) -> bool:
        """Whether a stop keeps the speeds of its move and of the tool. A lower jerk may not."""
        if (program := self.request.program) and not program.keeps_speeds(stop):
            return False
        if not (robot and robot.limits_tool_speed):
            return True
        times = stop.duration * _STOP_SAMPLES
        peak = tool_speeds(stop, times, robot).max()
        return bool(peak <= KEPT or peak <= tool_speeds(self, time + times, robot).max())

    def _stop_from(
        self, time: float, rests_at: float, constraints: Constraints, bounds: Array
    ) -> tuple["PathMotion | None", float]:
        """Return a stop that begins at a time, if one is found, and how long a free one takes."""
        state, s = self.at(time)[:-1], self.s_at(time)
        if part := self._braking_on_a_line(state, s, constraints, bounds):
            return self._stop_of([part], time), part.duration
        transition = self._transition_to_rest(time, s, state, constraints, bounds)
        is_braking = rests_at - time < _AS_QUICK * transition.least_duration
        join = None if is_braking else transition.search()
        return join and cast(PathMotion, join.table), transition.least_duration

    def _earliest_stop(
        self, time: float, rests_at: float, constraints: Constraints, bounds: Array
    ) -> "PathMotion":
        """Where the limits leave only the present timing, the stop begins as soon as they leave
        more. At the latest, the motion comes to rest at the end of its section.
        """
        begin, wait = time, 0.0
        while begin < rests_at:
            stop, least = self._stop_from(begin, rests_at, constraints, bounds)
            if stop and rests_at - begin < _NOT_MUCH_LONGER * stop.duration:
                here, end, rest = self.at(begin)[0], stop.at(stop.duration)[0], self.at(rests_at)[0]
                if np.linalg.norm(rest - end) <= _AS_FAR * np.linalg.norm(rest - here):
                    break
            if stop and begin > time:
                return self._stop_of([self.progress.between(time, begin), stop.progress], time)
            if stop:
                return stop
            if rests_at - begin < _AS_QUICK * least:
                break
            wait = max(_LONGER_WAIT * wait, _FIRST_WAIT * least, _LEAST_WAIT)
            begin += wait
        return self._stop_of([self._to_rest(time, rests_at)], time)

    def _braking_on_a_line(
        self, state: Array, s: float, constraints: Constraints, bounds: Array
    ) -> Part | None:
        """On a straight leg, the fastest stop of all keeps to the path."""
        number = self.path.number_at(s)
        if not isinstance(line := self.path.sections[number], Line):
            return None
        own = self.fastest.constraints.without_override.without_positions
        if (np.abs(bounds[:, 2:]) < np.abs(own.bounds[:, 2:])).any():  # they were lowered since
            own = own.within(np.concatenate([own.bounds[:, :2], bounds[:, 2:]], axis=1))
        planner = own.planner("phase")
        try:
            stop = planner.plan_stop(state)
        except PlanningError:
            return None
        if not keeps_to(line.begin, line.end, stop) or stop.excesses(bounds):
            return None
        robot = constraints.robot
        if robot and not is_a_good_stop(stop, robot, constraints.full):
            return None
        times = stop.duration * _STOP_SAMPLES
        shares = line.shares_of(stop.at(times)[:, 0])
        rows = [rows_between(own, 0.0, stop.duration) for own in rows_by_axis(stop)]
        return Part(rows, times, number + shares, np.interp(shares, line.shares, line.indices))

    def retime(
        self, time: float, constraints: Constraints, allowed: Array | None = None
    ) -> "PathMotion":
        """See `Motion.retime`. The time scale is above 0."""
        time = min(max(time, 0.0), self.duration)
        state, s, fastest = self.at(time)[:-1], self.s_at(time), self.fastest
        if not constraints.allows_the_same_speeds_as(fastest.constraints):
            fastest = FastestTiming.of(self.path, constraints, self.path.number_at(s))
            _check_range(fastest, state[0], s)
        later = time + self._speeding_up_for(time, constraints)
        if (parts := self._parts_from(later, fastest, constraints, allowed)) is None:
            raise NoPlanFoundError("no way found to speed up along the path")
        lead_in = [self.progress.between(time, later)] if later > time else []
        motion = PathMotion.of(fastest, [*lead_in, *parts])
        motion.joins_at, motion.deviation = max(self.joins_at - time, 0.0), self.deviation
        motion.rate = constraints.time_scale
        return motion

    def _speeding_up_for(self, time: float, constraints: Constraints) -> float:
        """Return how long it goes on speeding up under constraints that are about its own.
        A stream of small changes would otherwise have it set off again and again.
        """
        if (
            self.is_stop
            or self.order == 1
            or abs(constraints.time_scale / self.rate - 1) > _SMALL_CHANGE
        ):
            return 0.0
        times = settling_time(constraints.full) * _STOP_SAMPLES
        states = self.at(time + times)
        if not states[0, 1:-1].any():
            return 0.0
        uses = (states[:, None, 1:] / constraints.limits.finite_bounds[:, 1:]).max(axis=(1, 2, 3))
        if (robot := constraints.robot) and robot.has_limits:
            uses = np.maximum(uses, Demand(robot, times, states).dilation)
        if uses.max() > 1 + _SMALL_CHANGE:
            return 0.0
        is_fine = np.append(np.diff(lengths(states[:, 1])) > 0, False) & (uses <= 1 + _ROUNDING)
        return float(times[is_fine.argmin() // 2])  # half of it, which leaves room to level off

    def _parts_from(
        self, time: float, fastest: FastestTiming, constraints: Constraints, allowed: Array | None
    ) -> list[Part] | None:
        state, s = self.at(time)[:-1], self.s_at(time)
        is_moving = bool(state[1:].any())
        if is_moving and (rests_at := self._imminent_end(time, state)):
            end = fastest.span_of(self.path.number_at(s))[1]
            rest = playing(fastest, end, fastest.duration, constraints.time_scale)
            return [self._to_rest(time, rests_at), rest]
        parts = None
        if time >= self.joins_at and not (self.is_stop and is_moving):
            parts = onto(fastest, s, state, constraints, allowed)
        if parts is None and is_moving:
            parts = self.stop(time, constraints, allowed)._then_onto(fastest, constraints)
        return parts

    def _imminent_end(self, time: float, state: Array) -> float | None:
        """Return when it rests at its section's end, if no other timing could make a difference.
        A stream of changes would otherwise put that off for ever.
        """
        s, rests_at = self.s_at(time), self._next_rest(time)
        end = self.fastest.span_of(self.path.number_at(s))[1]
        if time < self.joins_at or not rests_on(self.fastest, end, self.at(rests_at)[0]):
            return None
        own = self.fastest.constraints
        stop = self._transition_to_rest(time, s, state, own, own.bounds)
        soon = _IMMINENT * max(stop.least_duration, shortest_change(own))
        return rests_at if rests_at - time <= soon else None

    def _then_onto(self, fastest: FastestTiming, constraints: Constraints) -> list[Part] | None:
        """Run this stop until it is about as slow as the new timing, and go on. Late in a stop,
        it is quicker to go on from rest.
        """
        times = self.duration * _STOP_SAMPLES
        s_values = np.interp(times, self.progress.times, self.progress.s_values)
        wanted = fastest.table.at(np.interp(s_values, fastest.s_values, fastest.times))[:, 1]
        slow_enough = NEARLY_AS_SLOW * constraints.time_scale * lengths(wanted)
        is_slow = lengths(self.at(times)[:, 1]) <= slow_enough

        def from_time(time: float) -> list[Part] | None:
            parts = onto(fastest, self.s_at(time), self.at(time)[:-1], constraints, None)
            return [self.progress.between(0.0, time), *parts] if parts and time else parts

        # Where the limits leave only one timing, the stop soon leaves more.
        chances = times[is_slow & (times >= self.joins_at)][: 3 * _CHANCE_SPACING : _CHANCE_SPACING]
        in_motion = next(filter(None, map(from_time, chances.tolist())), None)
        options = filter(None, [in_motion, from_time(self.duration)])
        return min(options, key=lambda parts: sum(part.duration for part in parts), default=None)


def _check_range(fastest: FastestTiming, position: Array, s: float) -> None:
    """The path stays as it is, so new limits on where it may go can only refuse it."""
    limits, begin = fastest.constraints.limits, fastest.time_of(s)
    rest = PathMotion.of(fastest, [playing(fastest, begin, fastest.duration, 1.0)])
    end = rest.at(rest.duration)[0]
    beyond = np.flatnonzero(((end < limits.lower[0]) | (end > limits.upper[0])) & ~limits.locked)
    excesses = rest.excesses(limits.widened_to(position[None]))
    for derivative, axis in [(0, axis) for axis in beyond] + excesses:
        what = "its position limit" if derivative == 0 else "what its limits allow"
        raise InfeasibleError(f"the rest of the path takes {limits.names[axis]} beyond {what}")
