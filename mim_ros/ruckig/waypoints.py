"""Motion through intermediate positions, with limits and a minimum duration for each section.

The search is that of `planning/waypoint_search.py`, run in rounds so that it can be interrupted and
still hold a valid passage. The first passage stops at every waypoint. Each round then offers a few
states at each, which it estimates from the timing of the best passage so far.
"""

import math
from collections.abc import Iterator, Sequence
from time import perf_counter

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import join_tables
from mim_ros.planning.waypoint_search import (
    AT_REST,
    Arrival,
    Ladder,
    Leg,
    fastest_passage,
    finished,
)
from mim_ros.ruckig.assembly import assemble
from mim_ros.ruckig.compiled import SolvedMotion
from mim_ros.ruckig.options import Rows, RuckigError, Synchronization, UnsupportedError
from mim_ros.ruckig.problem import Setup, columns, planner_for
from mim_ros.ruckig.validation import check_finite

_PACES = (0.7, 1.0, 1.2, 1.5)  # the estimated states are offered at these multiples of their speed
_MOST_ROUNDS = 30
_LEAST_GAIN = 0.003  # of the duration; two rounds in a row that gain less end the search
_MOST_EARLIER = 4  # states at one waypoint, which a passage may pass several times
# A DoF may swing past the ends of a section by this share of its longest move in that section or
# the next ones. Without a bound, a section with a minimum duration would spend it on a detour.
_SWING = 0.15


def _known(states: Sequence[Array]) -> Ladder:
    """Put states on the rungs that are joined to any other."""
    return {-2 - index: state for index, state in enumerate(states)}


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

    def plan(self, start: Rows, goal: Rows, previous: SolvedMotion | None) -> SolvedMotion:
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

    def _earlier_states(self, previous: SolvedMotion | None) -> list[list[Array]]:
        """Return, for each waypoint, the states in which the previous motion was to pass it.

        Just before a waypoint, no other state can be reached without turning back for it.
        """
        points = self.setup.options.intermediate_positions
        found: dict[tuple[float, ...], list[Array]] = {point: [] for point in points}
        if previous is not None and previous.waypoint_times:
            earlier = previous.calculation.setup.options.intermediate_positions
            states = previous.table.at(np.array(previous.waypoint_times)).tolist()
            for point, time, rows in zip(earlier, previous.waypoint_times, states, strict=True):
                if point in found and time > 0 and len(found[point]) < _MOST_EARLIER:
                    state = self.state_of(rows)
                    state[0] = [point[axis] for axis in self.setup.axes]
                    found[point].append(state)
        return [found[point] for point in points]

    def independent_min_durations(self, motion: SolvedMotion) -> list[float]:
        raise UnsupportedError(
            "independent_min_durations is not supported together with intermediate_positions"
        )


class _Search:
    """The best passage so far from one start to one goal, and the work that is left on it."""

    def __init__(
        self, calculation: WaypointCalculation, start: Rows, goal: Rows, earlier: list[list[Array]]
    ) -> None:
        self._calculation, self._goal_rows = calculation, goal
        self._start, self._goal = calculation.state_of(start), calculation.state_of(goal)
        self._points = np.vstack([self._start[0], calculation.waypoints, self._goal[0]])
        self._legs = self._sections()
        rests = np.zeros((len(calculation.waypoints), *self._start.shape))
        rests[:, 0] = calculation.waypoints
        offers = [
            _known(states) | {AT_REST: rest} for rest, states in zip(rests, earlier, strict=True)
        ]
        try:
            first = finished(fastest_passage(self._start, self._legs, [*offers, {0: self._goal}]))
        except PlanningError as error:
            raise RuckigError(str(error)) from None
        self.best = self._in_force = first
        self._steps: Iterator[None] | None = self._improve()
        self._offered = first  # the latest best passage that the motion in force could have joined
        self._spent = 0.0  # in the first section of the motion in force, before that motion began

    def _sections(self) -> list[Leg]:
        calculation, moves, legs = self._calculation, np.abs(np.diff(self._points, axis=0)), []
        for index, (thorough, quick) in enumerate(
            zip(calculation.thorough, calculation.quick, strict=True)
        ):
            ends = self._points[index : index + 2]
            swing = _SWING * moves[max(index - 1, 0) : index + 2].max(axis=0)
            bounds = np.array([quick.limits.lower, quick.limits.upper])
            bounds[:, 0] = np.clip(
                [ends.min(axis=0) - swing, ends.max(axis=0) + swing], *bounds[:, 0]
            )
            least = calculation.setup.least_durations[index]
            legs.append(
                Leg(f"section {index}", thorough, quick, 0.0, least, preferred_bounds=bounds)
            )
        return legs

    def _offers(self, index: int, with_acceleration: bool) -> Ladder:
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
        states = estimate * np.array(_PACES)[:, None, None] ** np.arange(len(estimate))[:, None]
        for limits in (leg.quick.limits for leg in self._legs[index : index + 2]):
            states[:, 1:] = states[:, 1:].clip(limits.lower[1:-1], limits.upper[1:-1])
        return _known([before.state, *states])

    def _improve(self) -> Iterator[None]:
        idle = 0
        for number in range(_MOST_ROUNDS if self._calculation.order > 1 else 0):
            offers = []
            for index in range(len(self.best) - 1):
                offers.append(self._offers(index, with_acceleration=number % 2 == 0))
                yield
            try:
                passage = yield from fastest_passage(
                    self._start, self._legs, [*offers, {0: self._goal}]
                )
            except PlanningError:  # a section dropped the one state from which the next can begin
                return
            gain = self.best[-1].time - passage[-1].time
            idle = idle + 1 if gain <= _LEAST_GAIN * passage[-1].time else 0
            if gain > 0:
                self.best = passage
            if idle == 2:
                return

    def work_until(self, deadline: float) -> None:
        """Search on, by at least one step, so that even a budget of zero gets to the end."""
        for _ in self._steps or ():
            if perf_counter() >= deadline:
                return
        self._steps = None

    def motion_along(self, legs: list[Arrival], start: Rows, passed: int) -> SolvedMotion:
        """Make the motion of a passage that begins after `passed` waypoints, and put it in
        force.
        """
        setup = self._calculation.setup
        rows = join_tables([leg.plan for leg in legs if leg.plan is not None])
        table = assemble(setup, dict(zip(setup.axes, rows, strict=True)), start, self._goal_rows)
        times = (0.0,) * passed + tuple(leg.time for leg in legs[:-1])
        motion = SolvedMotion(
            table, legs[-1].time, self._calculation, start, self._goal_rows, times
        )
        motion.search = self if self._steps is not None else None
        self._in_force, self._offered = self._in_force[:passed] + legs, self.best
        return motion

    def resume(self, motion: SolvedMotion, start: Rows, time: float) -> SolvedMotion:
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
        first, *later = self._legs[passed:]
        first = first._replace(least_duration=max(first.least_duration - spent, 0.0))
        pairs = zip(self._in_force[passed:], self.best[passed:], strict=True)
        offers = [_known([old.state, new.state]) for old, new in pairs]
        try:
            legs = finished(
                fastest_passage(self._calculation.state_of(start), [first, *later], offers)
            )
        except PlanningError:
            return motion
        if legs[-1].time >= (motion.duration - time) * (1 - _LEAST_GAIN):
            return motion
        self._spent = spent
        return self.motion_along(legs, start, passed)
