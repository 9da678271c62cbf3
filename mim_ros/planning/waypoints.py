"""Motion through waypoints.

Each waypoint gets a ladder of candidate states: those of a smooth timing of the path, run at
several speeds, down to rest. Dynamic programming then picks the states that arrive first, at
a fixed number of plans per waypoint. Stopping is always on the ladder, and rest to rest is a
straight line, so any deviation bound can be met unless given velocities forbid it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.errors import InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array, as_numbers, as_rows, as_seconds
from mim_ros.core.splice import join_tables
from mim_ros.planning.limits import Limits
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory

MAX_WAYPOINTS = 20_000
_SPEEDS = (1.0, 0.8, 0.6, 0.4, 0.22, 0.1, 0.0)
_ON_SCHEDULE = -1  # the rung of the states that timed waypoints ask for by themselves
_NO_RETREAT = 1e-6  # a leg that goes back by less only levels off
_SAMPLES = np.linspace(0, 1, 49)


@dataclass(frozen=True)
class Waypoint:
    """A position to pass exactly, in `Planner.plan_waypoints` or in a `Goal`.

    Args:
        position: A value per axis, in joint units.
        velocity: The velocity there, in joint units per second. By default the planner chooses.
        time: The earliest time at which to pass it, in seconds from the start.
    """

    position: ArrayLike
    velocity: ArrayLike | None = None
    time: float | None = None


class WaypointTrajectory(Trajectory):
    """A trajectory that also tells when it passes each waypoint, and how far it strays."""

    waypoint_times: Array
    deviation: float
    retreat: float  # the most that it runs back along a segment
    origin: Array  # where its first segment begins


class _Arrival(NamedTuple):
    time: float
    state: Array
    point: Array  # where the next segment begins
    rung: int
    leg: Trajectory | None
    previous: "_Arrival | None"


def deviation(leg: Trajectory, begin: Array, end: Array) -> float:
    """Return an upper bound on a motion's distance from the segment between two positions."""
    states = leg.at(leg.duration * _SAMPLES)
    chord, offsets = end - begin, states[:, 0] - begin
    direction = chord / (np.linalg.norm(chord) or 1.0)
    along = np.clip(offsets @ direction, 0, chord @ direction)
    distances = np.linalg.norm(offsets - along[:, None] * direction, axis=1)
    if leg.order == 1 or ((leg.in_line or leg.axes == 1) and distances.max() < 1e-12):
        return float(distances.max())
    # Between samples, a curve strays from its chord by at most acceleration x step^2 / 8.
    least, most = leg.extrema()
    bend = np.linalg.norm(np.maximum(most[2], -least[2])) * (leg.duration * _SAMPLES[1]) ** 2 / 8
    return float(distances.max() + bend)


def _retreat(leg: Trajectory, begin: Array, end: Array) -> float:
    chord = end - begin
    along = leg.at(leg.duration * _SAMPLES)[:, 0] @ chord / (np.linalg.norm(chord) or 1.0)
    return float((np.maximum.accumulate(along) - along).max())


def _load(values: Array, limits: Limits, derivative: int) -> Array:
    """Return, for each row of values, the factor by which time must stretch to keep a limit."""
    use = np.maximum(*(values / limits.finite_bounds[:, derivative, None]))
    return use.max(axis=1) ** (1 / derivative)


def _derivatives(points: Array, spans: Array, start: Array) -> list[Array]:
    """Estimate derivatives at the points by parabolas through neighbours; the end is at rest."""
    found, values = [], points
    before, after = spans[:-1, None], spans[1:, None]
    for first in start[1:]:
        slopes = np.diff(values, axis=0) / spans[:, None]
        values = np.zeros_like(points)
        values[0] = first
        values[1:-1] = (slopes[:-1] * after + slopes[1:] * before) / (before + after)
        found.append(values)
    return found


def _smooth_timing(points: Array, times: Array, start: Array, limits: Limits) -> Array:
    """Return states at the points, from leg durations relaxed until they fit the limits."""
    order, steps = limits.order, np.diff(points, axis=0)
    # Points with no time of their own share the time to the next one that has.
    along = np.append(0.0, np.cumsum(_load(steps, limits, 1) + 1e-9))
    timed = np.append(True, times[1:] > 0)
    floor = np.maximum(np.diff(np.interp(along, along[timed], times[timed])), 1e-9)
    floor = np.maximum(floor, _load(steps, limits, 1))
    spans = np.max([floor, *(_load(steps, limits, k) for k in range(1, order + 1))], axis=0)
    for _ in range(120):
        rows = [points, *_derivatives(points, spans, start)]
        loads = [
            _load(np.diff(row, axis=0) / spans[:, None], limits, k + 1)
            / (1.0, 0.9, 0.75)[min(k, 2)]
            for k, row in enumerate(rows)
        ]
        load = np.pad(np.clip(np.max(loads, axis=0), 0.5, 2.0), 1, mode="edge")
        logs = np.pad(np.log(spans), 1, mode="edge")
        # Sharing a change with the neighbours keeps the timing smooth.
        smooth = 0.8 * logs[1:-1] + 0.1 * (logs[:-2] + logs[2:])
        worst = np.max([load[:-2] ** 0.5, load[1:-1], load[2:] ** 0.5], axis=0)
        spans = np.maximum(np.exp(smooth) * worst**0.5, floor)
    states = np.stack([points, *_derivatives(points, spans, start)], axis=1)
    states[:, 3:] = 0.0
    states[:, 1:] = np.clip(states[:, 1:], limits.lower[1:-1], limits.upper[1:-1])
    return states


def _on_schedule(points: Array, times: Array, start: Array, limits: Limits) -> Array:
    """Return the states at all but the first and last point, if every point has a time."""
    spans = np.diff(times)
    if not (spans > 0).all():
        return np.empty(0)
    states = np.stack([points, *_derivatives(points, spans, start)], axis=1)[1:-1]
    states[:, 3:] = 0.0
    states[-1:, 2:] = 0.0  # the rest at the end is no part of the schedule
    return np.clip(states, limits.lower[:-1], limits.upper[:-1])


def _ladder(nominal: Array, velocity: Array | None, may_slow_down: bool, last: bool) -> list[Array]:
    powers = np.arange(len(nominal))[:, None]
    if velocity is not None:
        nominal = np.vstack([nominal[:1], velocity, nominal[2:]])
    if last:
        return [nominal]
    if velocity is None or may_slow_down:
        return [nominal * speed**powers for speed in _SPEEDS]
    return [nominal * np.where(powers < 2, 1.0, share) for share in (1.0, 0.5, 0.0)]


def _arrive(
    planner: StatePlanner,
    arrivals: list[_Arrival],
    state: Array,
    rung: int,
    time: float,
    bound: float,
    forward_only: bool,
) -> _Arrival | None:
    options = []
    lowest = max(arrival.rung for arrival in arrivals)
    for before in arrivals:
        near = abs(before.rung - rung) <= 1 or before.rung in (lowest, _ON_SCHEDULE)
        if not near and rung != _ON_SCHEDULE and state[1:].any():
            continue
        try:
            leg = planner.plan(before.state, state, max(time - before.time, 0.0))
        except PlanningError:
            continue
        options.append(_Arrival(before.time + leg.duration, state, state[0], rung, leg, before))
    # Where a given time decides, the faster rung comes first, and the sort is stable.
    for option in sorted(options, key=lambda option: round(option.time, 9)):
        assert option.leg is not None and option.previous is not None
        segment = option.leg, option.previous.point, state[0]
        # Only the start may be outside the limits. A state of our own that leads out is no use.
        if option.previous.leg is not None and option.leg.excesses(planner.limits.finite_bounds):
            continue
        if forward_only and _retreat(*segment) > _NO_RETREAT:
            continue
        if bound == math.inf or deviation(*segment) <= bound:
            return option
    return None


def checked_waypoints(
    waypoints: Sequence[Waypoint | ArrayLike], limits: Limits
) -> tuple[Array, list[Array | None], Array]:
    """Return positions, velocities and times, validated."""
    if not 0 < len(waypoints) <= MAX_WAYPOINTS:
        raise InvalidInputError(f"there are {len(waypoints)} waypoints; use 1 to {MAX_WAYPOINTS}")
    positions, velocities, times = [], [], []
    for index, given in enumerate(waypoints):
        point = given if isinstance(given, Waypoint) else Waypoint(given)
        what = f"waypoint {index}"
        positions.append(as_rows(point.position, what, limits.names, 1)[0])
        moving = point.velocity is not None and limits.order > 1
        velocities.append(as_rows(point.velocity, what, limits.names, 2, 1)[0] if moving else None)
        times.append(as_seconds(point.time, f"the time of {what}") if point.time else 0.0)
    return np.array(positions), velocities, np.array(times)


def plan_waypoints(
    planner: StatePlanner,
    start: ArrayLike,
    waypoints: Sequence[Waypoint | ArrayLike],
    max_deviation: float,
    may_slow_down: bool,
    origin: Array | None = None,
) -> WaypointTrajectory:
    """`origin` is the waypoint before the first, for a start that is on its way already."""
    limits = planner.limits
    if not as_numbers(max_deviation, "max_deviation") >= 0:
        raise InvalidInputError(f"max_deviation is {max_deviation}; it must not be negative")
    begin = as_rows(start, "the start", limits.names, limits.order)
    positions, velocities, times = checked_waypoints(waypoints, limits)
    nominal = _smooth_timing(
        np.vstack([begin[0], positions]), np.append(0.0, times), begin, limits
    )[1:]
    scheduled = _on_schedule(np.vstack([begin[0], positions]), np.append(0.0, times), begin, limits)
    full = planner.with_synchronization("phase")
    quick = type(planner)(limits, "phase", effort="quick")
    bound = max_deviation + 1e-12
    arrivals = [_Arrival(0.0, begin, begin[0] if origin is None else origin, 0, None, None)]
    for index, state in enumerate(nominal):
        ladder = _ladder(state, velocities[index], may_slow_down, index == len(nominal) - 1)
        rungs = dict(enumerate(ladder))
        if index < len(scheduled) and velocities[index] is None:
            rungs = {_ON_SCHEDULE: scheduled[index], **rungs}
        for searcher in (quick, full):  # a leg that backs up for a run is the last choice
            found = [
                arrival
                for rung, candidate in rungs.items()
                if (
                    arrival := _arrive(
                        searcher, arrivals, candidate, rung, times[index], bound, searcher is quick
                    )
                )
            ]
            if found:
                break
        else:
            try:
                full.plan(arrivals[-1].state, ladder[-1])
            except PlanningError as error:
                raise type(error)(f"waypoint {index}: {error}") from None
            raise NoPlanFoundError(
                f"waypoint {index}: no way found that keeps within {max_deviation:g} of the "
                "straight segment; allow more deviation or lower the velocities"
            )
        arrivals = found
    return _assemble(arrivals[0], planner)


def _assemble(arrival: _Arrival, planner: StatePlanner) -> WaypointTrajectory:
    legs, strayed, retreat = [], 0.0, 0.0
    while arrival.leg is not None and arrival.previous is not None:
        legs.append(arrival.leg)
        strayed = max(strayed, deviation(arrival.leg, arrival.previous.point, arrival.state[0]))
        retreat = max(retreat, _retreat(arrival.leg, arrival.previous.point, arrival.state[0]))
        arrival = arrival.previous
    legs.reverse()
    trajectory = WaypointTrajectory()
    trajectory.load(join_tables(legs), planner.with_synchronization("time"))
    trajectory.waypoint_times = np.cumsum([leg.duration for leg in legs])
    trajectory.deviation, trajectory.origin = strayed, arrival.point
    trajectory.retreat = retreat
    return trajectory
