"""A new timing from a state on a path: to rest, or onto the path's fastest timing at some rate.

A stop, a pause, a time scale and a new limit are all this one operation. It looks only as far
ahead as it reaches. `TransitionSearch` finds the timing s(t). Here it gets its first guess, and is
turned into arcs of the joints, which are then checked exactly.

The path parameter s is the arc length where the path is gently bent, and the first guess is then
the quickest change of velocity that ignores the path. In a bend that the fastest timing takes at
its limits, few timings are left, and all are near that one. So there s is mostly the fastest
timing's own time, and the guess is to let its rate fall smoothly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import PlanningError
from mim_ros.core.geometry import lengths
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.planning.compiled import ArcLength, TransitionSearch, close_gaps
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.derating import is_a_good_stop, settling_time
from mim_ros.planning.paths.arcs import CELL_SHARES, negligible, played_at, rows_through
from mim_ros.planning.paths.corridor import ROUNDING, length_of
from mim_ros.planning.paths.parametrization import needed_dilation
from mim_ros.planning.paths.parts import Part
from mim_ros.planning.paths.path import FastestTiming
from mim_ros.planning.paths.sections import Line
from mim_ros.robot.demand import KEPT, demand_of, exact_demand

# The share of each limit that is left unused: of a torque, and then from the velocity up. It is
# less than the fastest timing leaves, so a transition can begin anywhere, and end anywhere.
_MARGINS = np.array([0.008, 0.0008, 0.003, 0.012, 0.02, 0.03])
_HIGHEST_MARGIN = 0.02  # the least for the highest derivative, which also closes the gaps
_WIDER_MARGINS = 4.0  # times those, for a result that fails its exact check
_NEARLY_KEPT = 10.0  # margins; from rest, a result that breaks a limit by no more is slowed
_LONG_STOP = 2.2  # times the length of one in which each joint rests as soon as it can
_ARCS = 16  # of equal length at most; each switch of the first guess adds one
_SHORTEST = 0.3  # of the settling time; a quicker change of rate could not close its gaps gently
_SHORTEST_ARC = 1e-3  # of the longest; a shorter one is rounding
_STRAIGHT_MARGINS = 0.12  # times those from the jerk up, where the arcs follow the path closely
_STRAIGHT, _SHARP = 0.6, 4.0  # radians by which a path may turn in the time of a transition
_BEND_FLOOR = 3.0  # times the highest speed, as the floor of `ArcLength` in a bend
_BEND_EDGES = 1.3 * np.linspace(0.0, 1.0, 22) ** 1.3  # in durations of the free change of velocity
_LOOKAHEAD = np.linspace(-0.1, 1.0, 23)  # of a transition, for bends
_NEAR_THE_END = (
    3.0  # times a transition's length: with less clearance, it goes on to the section's end
)
_TOO_FAST = 1.1  # times the wanted rate: it has to slow down to that, however near the end is
_SLOWEST, _FASTEST = 1e-3, 1e3  # of the curve's parameter per second, for a first estimate
_MISSED = 3e-10  # of the highest limit: what the arcs of a cell may miss its end by
_SAME_TIME = 1e-9  # of the duration


class Join(NamedTuple):
    """A transition, and where and how fast it leaves the arm on the fastest timing."""

    part: Part
    table: ArcTable  # of that part
    time: float
    rate: float


def shortest_change(constraints: Constraints) -> float:
    """Return the least duration of a change of rate."""
    return _SHORTEST * settling_time(constraints.full)


def _sharpest_turn(curve: ArcTable, origin: float, span: float) -> float:
    """Return the highest rate at which the direction turns, in radians per `span`."""
    velocities, changes = curve.at(origin + span * _LOOKAHEAD)[:, 1:3].swapaxes(0, 1)
    speeds, gains = (velocities**2).sum(axis=1), (velocities * changes).sum(axis=1)
    along = gains**2 / (speeds + 1e-300)
    along[:-1][(gains[:-1] < 0) & (gains[1:] > 0)] = 0.0  # turning straight back is a bend too
    return span * float(
        (((changes**2).sum(axis=1) - along) / (speeds + 1e-200)).max().clip(0) ** 0.5
    )


def _passes_by(table: ArcTable, line: Line) -> float:
    """Return how far a motion on a leg goes past either end of it."""
    (least, most), ends = table.extrema(), np.array([line.begin, line.end])
    beyond = np.maximum(ends.min(axis=0) - least[0], most[0] - ends.max(axis=0))
    return float(np.linalg.norm(beyond.clip(0)))


def _edges_of(free: ArcTable) -> Array:
    """Return the switches of a free motion's slowest joint, with its long arcs divided."""
    rows = max((free.rows(axis) for axis in range(free.axes)), key=lambda rows: rows[-1, 0])
    edges, longest = [0.0], free.duration / _ARCS
    for end in rows[1:, 0].tolist():
        if (length := end - (begin := edges[-1])) > _SHORTEST_ARC * longest:
            count = int(length / longest + 0.7) or 1
            edges += [begin + length * (index + 1) / count for index in range(count)]
    return np.array(edges)


class Transition:
    """A change of timing on a path, to rest or onto its fastest timing at some rate.

    It begins in a `state` at the parameter `s`, and keeps the (lower, upper) `bounds`.

    `as_table` makes the table that is checked, so that a caller can use that very one.

    Attributes:
        least_duration: That of the same change of velocity, if there were no path to keep to.
    """

    def __init__(
        self,
        fastest: FastestTiming,
        s: float,
        state: Array,
        rate: float,
        constraints: Constraints,
        bounds: Array,
        as_table: Callable[[Part], ArcTable] = lambda part: table_of(list(part.rows)),
    ) -> None:
        self._fastest, self._state, self._rate = fastest, np.ascontiguousarray(state), rate
        self._constraints, self._bounds, self._as_table = constraints, bounds, as_table
        self._number = fastest.path.number_at(s)
        self._timing = timing = fastest.of_section(self._number)
        self._origin = float(np.interp(s - self._number, timing.shares, timing.parameters))
        self._slope = timing.timed_curve.curve.at(self._origin)[1]
        self._wanted = self._slope * (rate / timing.timed_curve.clock.at(self._origin)[1, 0])
        if not state[1:].any():  # it joins further on, where the fastest timing may have sped up
            ahead = fastest.time_of(s) + settling_time(constraints.full) / 2
            speed = rate * np.linalg.norm(fastest.table.at(ahead)[1])
            self._wanted = self._wanted * max(speed / (np.linalg.norm(self._wanted) + 1e-300), 1.0)
        self._free, self._turn = self._free_change(), 0.0
        self._shortest = shortest_change(constraints) if rate > 0 else 0.0
        self.least_duration = max(self._free.duration, self._shortest) if self._free else 0.0

    @property
    def slowing(self) -> float:
        """The speed at the start over the wanted one."""
        return float(np.linalg.norm(self._state[1]) / (np.linalg.norm(self._wanted) + 1e-300))

    def _free_change(self) -> ArcTable | None:
        planner = self._constraints.without_override.without_positions.planner("none")
        try:
            velocity = self._wanted.clip(*planner.limits.finite_bounds[:, 1]).tolist()
            return planner.plan_velocity(self._state, velocity)
        except PlanningError:
            return None

    def search(self) -> Join | None:
        """Return the quickest transition that is found. It may fall short of a rate above zero."""
        if (free := self._free) is None or self.least_duration == 0:
            return None
        speed = float(np.linalg.norm([self._state[1], self._wanted], axis=1).max())
        rate = min(max(speed / (float(np.linalg.norm(self._slope)) + 1e-300), _SLOWEST), _FASTEST)
        span = rate * self.least_duration
        self._turn = _sharpest_turn(self._timing.timed_curve.curve, self._origin, span)
        if self._rate == 0:
            return self._stop(free, span)
        join = None if self._turn > _SHARP else self._by_length(free, span)
        if (join := join or self._by_time(free, span)) or self._state[1:].any():
            return join
        # From rest, any smooth rise of the rate keeps the limits once it is played slowly enough.
        return self._by_time(free, span, is_searched=False)

    def _stop(self, free: ArcTable, span: float) -> Join | None:
        """The search is local, so a stop that goes far is sought by the other parameter too."""
        ways, found = [self._by_length, self._by_time], []
        for way in ways[::-1] if self._turn > _SHARP else ways:
            if join := way(free, span):
                found.append(join)
                if length_of(join.table) <= _LONG_STOP * length_of(free):
                    break
        return min(found, key=lambda join: join.part.s_values[-1], default=None)

    def _begun(self, span: float, floor: float) -> tuple[TransitionSearch, Array]:
        """Return a search from the state, and what turns a motion of the joints into one of s."""
        curve, knots, clock, _ = self._timing.timed_curve
        if floor and len(edges := clock.rows(0)[:, 0]) > len(knots):
            knots = edges.copy()  # s then depends on the clock, which has further knots
        self._path = ArcLength(curve, clock, knots, self._origin, self._state[0], span, floor)
        limits = np.where(self._bounds == 0, self._constraints.full.finite_bounds, self._bounds)
        search = TransitionSearch(self._path, 1 / np.where(limits == 0, np.inf, limits))
        search.shortest = self._shortest
        return search, search.start_from(self._state)

    def _by_length(self, free: ArcTable, span: float) -> Join | None:
        (search, tangent), edges = self._begun(span, 0.0), _edges_of(free)
        if free.duration < self._shortest:
            edges = np.linspace(0.0, self._shortest, _ARCS + 1)
        along = free.at(edges) @ tangent
        changes = along[1:] - along[:-1]
        controls = changes[:, -2] / (edges[1:] - edges[:-1])
        length = float(np.abs(changes[:, 0]).sum())
        return self._solved(search, edges, controls, length)

    def _by_time(self, free: ArcTable, span: float, is_searched: bool = True) -> Join | None:
        floor = _BEND_FLOOR * float(np.linalg.norm(np.array(free.extrema())[:, 1], axis=1).max())
        search = self._begun(span * _BEND_EDGES[-1], floor)[0]
        edges = self.least_duration * _BEND_EDGES
        length = floor * max(search.present_rate, self._rate) * edges[-1] / 2
        return self._solved(search, edges, np.zeros(len(edges) - 1), length, is_searched)

    def _solved(
        self,
        search: TransitionSearch,
        edges: Array,
        controls: Array,
        length: float,
        is_searched: bool = True,
    ) -> Join | None:
        limits, robot = self._constraints.full, self._constraints.robot
        is_too_fast = search.present_rate > _TOO_FAST * self._rate
        to_the_end = (
            self._rate > 0 and not is_too_fast and search.ends_within(_NEAR_THE_END * length)
        )
        search.guess(edges, controls, length, self._rate, to_the_end)
        margins = _MARGINS.copy()
        margins[limits.order] = max(margins[limits.order], _HIGHEST_MARGIN)
        margins[min(limits.order, 3) :] *= _STRAIGHT_MARGINS if self._turn < _STRAIGHT else 1.0
        if robot and robot.limits_torque:
            search.keep_torques(self._loads, settling_time(limits))
        shortest = _SAME_TIME * edges[-1]
        if not self._state[1:].any():
            if not is_searched:
                search.polish_guess()
            elif search.solve(margins) > _NEARLY_KEPT:
                return None
            join = self._in_joints(search, shortest, to_the_end) if search.is_well_ended else None
            return join and self._slowed(join, to_the_end)
        for factor in (1.0, _WIDER_MARGINS):
            violation = search.solve(factor * margins)
            if violation < 2:  # the rows only estimate the torques, and the peaks
                join = self._in_joints(search, shortest, to_the_end)
                if join and self._is_valid(join.table):
                    return join
            if violation > 1:
                break
        return None

    def _slowed(self, join: Join, to_the_end: bool) -> Join | None:
        """From rest, playing it more slowly removes any excess. It then joins at a lower rate."""
        constraints, part = self._constraints, join.part
        factor = needed_dilation(join.table, constraints.limits, constraints.robot)
        if program := self._fastest.path.request.program:
            factor = max(factor, program.overspeed(join.table, part))
        if factor > 1:
            rows = [played_at(own, 1 / factor) for own in part.rows]
            part = part._replace(rows=rows, times=part.times * factor)
            join = Join(
                part, self._as_table(part), join.time, join.rate / (1.0 if to_the_end else factor)
            )
        return None if join.table.excesses(self._bounds) else join

    def _loads(self, s: float) -> Array:
        return np.ascontiguousarray(self._constraints.along(self._path.shapes_up_to(s)))

    def _in_joints(
        self, search: TransitionSearch, shortest: float, to_the_end: bool
    ) -> Join | None:
        """Turn a timing into arcs of the joints, in cells that end at its switches and at knots."""
        times, states, parameters, rate = search.sampled(CELL_SHARES, shortest)
        if len(times) == 1 or not np.isfinite(states).all():
            return None
        timing, last = self._timing, np.zeros_like(self._state)
        tolerances = negligible(self._constraints.full, times[-1] / _ARCS, _MISSED)
        rows = rows_through(times[:: len(CELL_SHARES)].copy(), states, tolerances, parameters[-1])
        begin, end = self._fastest.span_of(self._number)
        joins = begin + float(timing.timed_curve.clock.at(float(parameters[-1]))[0, 0])
        if to_the_end:
            joins, rate, parameters[-1] = end, self._rate, timing.parameters[-1]
        if self._rate:
            last = self._fastest.state_at(joins, rate)
        else:
            last[0] = states[-1, 0]
        on_curve = rows[..., 2].copy()
        close_gaps(rows, self._state, last)
        s_values = self._number + np.interp(parameters, timing.parameters, timing.shares)
        indices = np.interp(parameters, timing.parameters, timing.indices)
        part = Part(list(rows), times, s_values, indices)
        table, offset = self._as_table(part), float(lengths((rows[..., 2] - on_curve).T).max())
        return (
            Join(part, table, joins, rate)
            if self._is_in_corridor(table, indices[:1], offset)
            else None
        )

    def _is_in_corridor(self, table: ArcTable, index: Array, offset: float) -> bool:
        """Only a state that is off the curve, as when changing over to it, can lead far off."""
        path, corridor = self._fastest.path, self._fastest.path.request.corridor
        clearance = max(corridor.radius + path.request.slack - path.deviation, ROUNDING)
        if (
            isinstance(line := path.sections[self._number], Line)
            and _passes_by(table, line) > clearance
        ):
            return False
        if offset <= clearance:
            return True
        track = corridor.track(table, table.duration, float(corridor.arc_lengths_of(index)[0]))
        return bool(track.distances.max() <= corridor.radius + ROUNDING)

    def _is_valid(self, table: ArcTable) -> bool:
        """A motion that is too much for the robot already gets time to come back."""
        robot = self._constraints.robot
        if table.excesses(self._bounds):
            return False
        if not (robot and robot.has_limits):
            return True
        if self._rate > 0:
            if (demand := demand_of(table, robot)).is_kept:
                return True
            if demand.speed[0] <= 1 and demand.dynamic[0].max() <= 1:
                return False
            if exact_demand(table, robot).speed.max() > KEPT * max(demand.speed[0], 1.0):
                return False
        return is_a_good_stop(table, robot, self._constraints.full)
