"""The search for a way through waypoints that fix more than a position, leg by leg.

A moving start, a given velocity, or limits that differ between the legs leave no one curve to time.
Each waypoint then gets a ladder of candidate states: those of a smooth timing of the points, run at
several speeds, down to rest. Dynamic programming picks the states that arrive first, at a fixed
number of plans per waypoint. Stopping is always on the ladder, and rest to rest is a straight line,
so any bound on the deviation can be met unless given velocities forbid it.
"""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import NoPlanFoundError, PlanningError
from mim_ros.core.geometry import lengths, project
from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory

_SPEEDS = (1.0, 0.8, 0.6, 0.4, 0.22, 0.1, 0.0)
AT_REST = len(_SPEEDS) - 1  # the last rung
_NO_RETREAT = 1e-6  # a leg that goes back by less only levels off
_SAME_TIME = 1e-9  # seconds
_SAMPLES = np.linspace(0, 1, 49)

# The states that are offered at one waypoint, by rung. Only neighbouring rungs are joined, except
# that a negative one, for a state that is known to suit, is joined to any.
Ladder = dict[int, Array]


class Leg(NamedTuple):
    """The way to one waypoint. Both planners have the leg's limits."""

    name: str
    thorough: StatePlanner
    quick: StatePlanner
    not_before: float = 0.0  # seconds from the start of the whole motion
    least_duration: float = 0.0
    max_deviation: float = math.inf
    preferred_bounds: Array | None = None  # (lower, upper) to keep if it can, or else not run back


class Arrival(NamedTuple):
    time: float
    state: Array
    rung: int
    plan: Trajectory | None
    previous: "Arrival | None"


Search = Generator[None, None, list[Arrival]]


def deviation(leg: ArcTable, begin: Array, end: Array) -> float:
    """Return an upper bound on a motion's distance from the segment between two positions."""
    distances = lengths(project(leg.at(leg.duration * _SAMPLES)[:, 0], begin, end)[0])
    if leg.order == 1 or distances.max() < 1e-12:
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


def ladders(
    start: Array,
    positions: Array,
    velocities: Sequence[Array | None],
    times: Array,
    limits: Limits,
    may_slow_down: bool = False,
) -> list[Ladder]:
    """Return the states to offer at each waypoint. The last has one, by default at rest."""
    points, times = np.vstack([start[0], positions]), np.append(0.0, times)
    scheduled, powers = _on_schedule(points, times, start, limits), np.arange(len(start))[:, None]
    found = []
    for index, state in enumerate(_smooth_timing(points, times, start, limits)[1:]):
        if (velocity := velocities[index]) is not None:
            state = np.vstack([state[:1], velocity, state[2:]])
        if index == len(positions) - 1:
            states = [state]
        elif velocity is None or may_slow_down:
            states = [state * speed**powers for speed in _SPEEDS]
        else:
            states = [state * np.where(powers < 2, 1.0, share) for share in (1.0, 0.5, 0.0)]
        on_time = {-1: scheduled[index]} if index < len(scheduled) and velocity is None else {}
        found.append(on_time | dict(enumerate(states)))
    return found


def _bounds_of(planner: StatePlanner) -> Array:
    return np.array([planner.limits.lower, planner.limits.upper])


def _is_acceptable(
    leg: Leg, plan: Trajectory, before: Arrival, end: Array, is_choosy: bool
) -> bool:
    segment = plan, before.state[0], end
    # Only the start may be outside the limits. A state of our own that leads out is no use.
    preferred = leg.preferred_bounds if is_choosy else None
    if before.plan and plan.excesses(_bounds_of(leg.quick) if preferred is None else preferred):
        return False
    if is_choosy and leg.preferred_bounds is None and _retreat(*segment) > _NO_RETREAT:
        return False
    return leg.max_deviation == math.inf or deviation(*segment) <= leg.max_deviation + 1e-12


def _arrive(
    leg: Leg, arrivals: list[Arrival], state: Array, rung: int, is_choosy: bool
) -> Arrival | None:
    best, lowest = None, max(arrival.rung for arrival in arrivals)
    planner = leg.quick if is_choosy else leg.thorough
    for before in arrivals:  # where a given time decides, the faster rung comes first, and wins
        least = max(leg.not_before - before.time, leg.least_duration)
        latest = best.time - before.time - _SAME_TIME if best else math.inf
        is_near = (
            min(before.rung, rung) < 0 or abs(before.rung - rung) <= 1 or before.rung == lowest
        )
        if least >= latest or (not is_near and state[1:].any()):
            continue
        try:
            plan = planner.plan(before.state, state, least)
        except PlanningError:
            continue
        if plan.duration < latest and _is_acceptable(leg, plan, before, state[0], is_choosy):
            best = Arrival(before.time + plan.duration, state, rung, plan, before)
    return best


def _refusal(leg: Leg, before: Array, state: Array) -> PlanningError:
    try:
        plan = leg.thorough.plan(before, state)
    except PlanningError as error:
        return type(error)(f"{leg.name}: {error}")
    for _, axis in plan.excesses(_bounds_of(leg.thorough)):
        name = leg.thorough.limits.names[axis]
        return NoPlanFoundError(f"{leg.name}: {name}: it begins outside its own limits")
    return NoPlanFoundError(
        f"{leg.name}: no way found that keeps within {leg.max_deviation:g} of the straight "
        "segment; allow more deviation or lower the velocities"
    )


def fastest_passage(start: Array, legs: Sequence[Leg], offers: Sequence[Ladder]) -> Search:
    """Return the arrival at each waypoint. It yields wherever it may be interrupted."""
    arrivals = [Arrival(0.0, start, 0, None, None)]
    for leg, ladder in zip(legs, offers, strict=True):
        found = []
        for is_choosy in (True, False):  # a leg that backs up for a run is the last choice
            for rung, state in ladder.items():
                if arrival := _arrive(leg, arrivals, state, rung, is_choosy):
                    found.append(arrival)
                yield
            if found:
                break
        else:
            raise _refusal(leg, arrivals[-1].state, ladder[max(ladder)])
        arrivals = found
    passage = [min(arrivals, key=lambda arrival: arrival.time)]
    while (before := passage[-1].previous) and before.plan:
        passage.append(before)
    return passage[::-1]


def finished(search: Search) -> list[Arrival]:
    while True:
        try:
            next(search)
        except StopIteration as end:
            passage: list[Arrival] = end.value
            return passage
