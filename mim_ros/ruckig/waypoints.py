"""Motion through intermediate positions, with limits and a minimum duration for each section.

The first route stops at every waypoint. Each round of the search then offers a few states at each
waypoint, which it estimates from the timing of the best route so far, and dynamic programming
picks those that arrive first. `Planner.plan_waypoints` cannot serve here, as it has one set of
limits and cannot be interrupted. This search holds a valid route at all times.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from time import perf_counter
from typing import NamedTuple

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import join_tables
from mim_ros.planning.trajectory import Trajectory
from mim_ros.ruckig.assembly import assemble
from mim_ros.ruckig.compiled import Motion
from mim_ros.ruckig.options import Rows, RuckigError, Synchronization, UnsupportedError
from mim_ros.ruckig.problem import Setup, columns, planner_for
from mim_ros.ruckig.validation import check_finite

_PACES = (0.7, 1.0, 1.2, 1.5)  # the estimated states are offered at these multiples of their speed
_MOST_ROUNDS = 30
_LEAST_GAIN = 0.003  # of the duration; two rounds in a row that gain less end the search
# A DoF may swing past the ends of a section by this share of its longest move in that section or
# the next ones. Without a bound, a section with a minimum duration would spend it on a detour.
_SWING = 0.15


class _Leg(NamedTuple):
    """The last section of a route, with the time and the state in which it ends."""

    time: float
    state: Array
    plan: Trajectory | None
    previous: "_Leg | None"


def _legs_of(last: _Leg) -> list[_Leg]:
    legs = []
    while last.previous is not None:
        legs.append(last)
        last = last.previous
    return legs[::-1]


class WaypointCalculation:
    """Plans through the intermediate positions of one input."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        mode = "phase" if Synchronization.Phase in setup.synchronizations else "time"
        self.thorough = [planner_for(bounds, setup.axes, mode) for bounds in setup.bounds]
        self.quick = [planner_for(bounds, setup.axes, mode, "quick") for bounds in setup.bounds]
        self.order = self.quick[0].limits.order
        self.waypoints = np.array(setup.options.intermediate_positions)[:, setup.axes]
        budget = setup.options.interrupt_calculation_duration
        self.budget = math.inf if budget is None else budget * 1e-6

    def plan(self, start: Rows, goal: Rows, previous: Motion | None) -> Motion:
        deadline = perf_counter() + self.budget
        check_finite(start, "current_", self.setup.axes)
        check_finite(goal, "target_", self.setup.axes)
        search = _Search(self, start, goal, self._earlier_states(previous))
        search.work_until(deadline)
        return search.motion_along(search.best, start, 0)

    def state_of(self, rows: Rows) -> Array:
        state = np.zeros((self.order, len(self.setup.axes)))
        state[: len(rows)] = columns(rows[: self.order], self.setup.axes)
        return state

    def _earlier_states(self, previous: Motion | None) -> list[list[Array]]:
        """Return, for each waypoint, the states in which the previous motion was to pass it.

        Just before a waypoint, no other state can be reached without turning back for it.
        """
        points = self.setup.options.intermediate_positions
        found: dict[tuple[float, ...], list[Array]] = {point: [] for point in points}
        if previous is not None and previous.waypoint_times:
            earlier = previous.calculation.setup.options.intermediate_positions
            states = previous.table.at(np.array(previous.waypoint_times)).tolist()
            for point, time, rows in zip(earlier, previous.waypoint_times, states, strict=True):
                if point in found and time > 0 and len(found[point]) < len(_PACES):
                    state = self.state_of(rows)
                    state[0] = [point[axis] for axis in self.setup.axes]
                    found[point].append(state)
        return [found[point] for point in points]

    def independent_min_durations(self, motion: Motion) -> list[float]:
        raise UnsupportedError(
            "independent_min_durations is not supported together with intermediate_positions"
        )


class _Search:
    """The best route so far from one start to one goal, and the work that is left on it."""

    def __init__(
        self, calculation: WaypointCalculation, start: Rows, goal: Rows, earlier: list[list[Array]]
    ) -> None:
        self._calculation, self._goal_rows = calculation, goal
        self._start, self._goal = calculation.state_of(start), calculation.state_of(goal)
        self._points = np.vstack([self._start[0], calculation.waypoints, self._goal[0]])
        self._least_durations = calculation.setup.least_durations
        self._allowed: list[Array] = []
        self._known: dict[tuple[int, bytes, bytes], Trajectory] = {}
        rests = np.zeros((len(calculation.waypoints), *self._start.shape))
        rests[:, 0] = calculation.waypoints
        failure = self._plan_with_stops([self._start, *rests, self._goal])
        offers = [[rest, *states] for rest, states in zip(rests, earlier, strict=True)]
        first = _finished(self._fastest(0, self._start, self._least_durations[0], offers))
        if first is None:
            raise RuckigError(failure)
        self.best = self._in_force = first
        self._steps: Iterator[None] | None = self._rounds()
        self._offered = first  # the latest best route that the motion in force could have joined
        self._spent = 0.0  # in the first section of the motion in force, before that motion began

    def _plan_with_stops(self, states: list[Array]) -> str:
        """Plan the route that stops at each waypoint, and derive each section's allowed ranges.

        Returns why a section could not be planned, if there is such a one.
        """
        failure = ""
        moves = np.abs(np.diff(self._points, axis=0))
        for section, planner in enumerate(self._calculation.thorough):
            begin, end = states[section : section + 2]
            allowed = np.array([planner.limits.lower, planner.limits.upper])
            try:
                plan = planner.plan(begin, end, self._least_durations[section])
                if section and (excesses := plan.excesses(allowed)):
                    name = planner.limits.names[excesses[0][1]]
                    raise PlanningError(f"{name}: it begins outside its own position limits")
            except PlanningError as error:
                failure = failure or f"section {section}: {error}"
            else:
                self._known[section, begin.tobytes(), end.tobytes()] = plan
                least, most = plan.extrema()
                swing = _SWING * moves[max(section - 1, 0) : section + 2].max(axis=0)
                allowed[0, 0] = np.maximum(allowed[0, 0], least[0] - swing)
                allowed[1, 0] = np.minimum(allowed[1, 0], most[0] + swing)
                # A start outside the limits needs as much room as it does on this route.
                allowed = np.array([np.minimum(allowed[0], least), np.maximum(allowed[1], most)])
            self._allowed.append(allowed)
        return failure

    def _fastest(
        self, first: int, start: Array, first_least: float, offers: Sequence[list[Array]]
    ) -> Generator[None, None, list[_Leg] | None]:
        """Find the fastest route from section `first` on, through one offered state at each
        waypoint. It yields wherever it may be interrupted.
        """
        arrivals = [_Leg(0.0, start, None, None)]
        for section, states in enumerate([*offers, [self._goal]], first):
            least = first_least if section == first else self._least_durations[section]
            reached = []
            for state in states:
                best = None
                for before in arrivals:
                    if best is not None and before.time + least >= best.time:
                        break
                    plan = self._plan(section, before.state, state, least)
                    if plan is not None and (not best or before.time + plan.duration < best.time):
                        best = _Leg(before.time + plan.duration, state, plan, before)
                if best is not None:
                    reached.append(best)
                yield
            if not reached:
                return None
            arrivals = sorted(reached, key=lambda leg: leg.time)
        legs = _legs_of(arrivals[0])
        for section, leg in enumerate(legs, first):
            assert leg.previous is not None and leg.plan is not None
            if leg.plan.duration >= self._least_durations[section]:
                self._known[section, leg.previous.state.tobytes(), leg.state.tobytes()] = leg.plan
        return legs

    def _plan(self, section: int, begin: Array, end: Array, least: float) -> Trajectory | None:
        plan = self._known.get((section, begin.tobytes(), end.tobytes()))
        if plan is not None:
            return plan
        try:
            plan = self._calculation.quick[section].plan(begin, end, least)
        except PlanningError:
            return None
        return None if plan.excesses(self._allowed[section]) else plan

    def _offers(self, index: int, with_acceleration: bool) -> list[Array]:
        """Return states at a waypoint, from the parabola through it and its two neighbours."""
        before, after = self.best[index : index + 2]
        assert before.plan is not None and after.plan is not None
        spans = max(before.plan.duration, 1e-9), max(after.plan.duration, 1e-9)
        behind, point, ahead = self._points[index : index + 3]
        slopes = (point - behind) / spans[0], (ahead - point) / spans[1]
        estimate = np.zeros_like(before.state)
        estimate[0] = point
        estimate[1:2] = (slopes[0] * spans[1] + slopes[1] * spans[0]) / sum(spans)
        if with_acceleration:
            estimate[2:3] = 2 * (slopes[1] - slopes[0]) / sum(spans)
        else:
            estimate[1:2] *= slopes[0] * slopes[1] > 0
        powers = np.arange(len(estimate))[:, None]
        states = estimate * np.array(_PACES)[:, None, None] ** powers
        for planner in self._calculation.quick[index : index + 2]:
            states[:, 1:] = states[:, 1:].clip(
                planner.limits.lower[1:-1], planner.limits.upper[1:-1]
            )
        return [before.state, *states]

    def _rounds(self) -> Iterator[None]:
        idle = 0
        for number in range(_MOST_ROUNDS if self._calculation.order > 1 else 0):
            offers = []
            for index in range(len(self.best) - 1):
                offers.append(self._offers(index, with_acceleration=number % 2 == 0))
                yield
            route = yield from self._fastest(0, self._start, self._least_durations[0], offers)
            assert route is not None  # the best route so far is among those offered
            gain = self.best[-1].time - route[-1].time
            idle = idle + 1 if gain <= _LEAST_GAIN * route[-1].time else 0
            if gain > 0:
                self.best = route
            if idle == 2:
                return

    def work_until(self, deadline: float) -> None:
        """Search on, by at least one step, so that even a budget of zero gets to the end."""
        for _ in self._steps or ():
            if perf_counter() >= deadline:
                return
        self._steps = None

    def motion_along(self, legs: list[_Leg], start: Rows, passed: int) -> Motion:
        """Make the motion of a route that begins after `passed` waypoints, and put it in force."""
        setup = self._calculation.setup
        rows = join_tables([leg.plan for leg in legs if leg.plan is not None])
        table = assemble(setup, dict(zip(setup.axes, rows, strict=True)), start, self._goal_rows)
        times = (0.0,) * passed + tuple(leg.time for leg in legs[:-1])
        motion = Motion(table, legs[-1].time, self._calculation, start, self._goal_rows, times)
        motion.search = self if self._steps is not None else None
        self._in_force, self._offered = self._in_force[:passed] + legs, self.best
        return motion

    def resume(self, motion: Motion, start: Rows, time: float) -> Motion:
        """Search on for one budget. Return a faster motion from `start` at `time`, or `motion`."""
        passed = int(np.searchsorted(motion.waypoint_times, time, "right"))
        if passed == len(motion.waypoint_times):
            motion.search = None
            return motion
        if self.best is self._offered:
            self.work_until(perf_counter() + self._calculation.budget)
            if self._steps is None and self.best is self._offered:
                motion.search = None
            return motion

        self._offered = self.best
        entered = motion.waypoint_times[passed - 1] if passed else 0.0
        spent = time - entered if entered else time + self._spent
        least = max(self._least_durations[passed] - spent, 0.0)
        pairs = zip(self._in_force[passed:-1], self.best[passed:-1], strict=True)
        offers = [[old.state, new.state] for old, new in pairs]
        legs = _finished(self._fastest(passed, self._calculation.state_of(start), least, offers))
        if legs is None or legs[-1].time >= (motion.duration - time) * (1 - _LEAST_GAIN):
            return motion
        self._spent = spent
        return self.motion_along(legs, start, passed)


def _finished(steps: Generator[None, None, list[_Leg] | None]) -> list[_Leg] | None:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value
