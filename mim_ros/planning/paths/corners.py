"""A route in; straight legs from corner to corner, with a stop at each, out.

This always exists, and it is the fastest way along a straight line.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.planning.paths.route import Route
from mim_ros.planning.paths.tube import ROUNDING, Tube, lengths
from mim_ros.planning.state_planner import StatePlanner
from mim_ros.planning.trajectory import Trajectory

_STRAIGHT = 0.5  # of the radius: points this near a leg are not corners


class Leg(NamedTuple):
    motion: Trajectory
    corner: int  # the tube's point at which it ends
    deviation: float


def _off_leg(points: Array, begin: Array, end: Array) -> Array:
    """Return how far each point is from a leg, when they are passed in order."""
    chord, offsets = end - begin, points - begin
    shares = np.minimum(np.maximum(offsets @ (chord / (chord @ chord + 1e-300)), 0.0), 1.0)
    ordered = np.maximum.accumulate(shares)
    distances = lengths(offsets - ordered[:, None] * chord)
    if (ordered > shares).any() and len(points) > 1:  # blame the point at which it turned back
        worst = int(distances.argmax())
        turn = int(shares[: worst + 1].argmax())
        distances[turn] = max(distances[turn], distances[worst] * (1 + 1e-9))
    return distances


def corners(route: Route, position: Array, place: float) -> Iterator[int]:
    """Yield the points to stop at, by splitting each leg at the point furthest from it."""
    tube, last = route.tube, len(route.tube.points) - 1
    passed = min(int(np.searchsorted(tube.along, place, "right")) - 1, last - 1) if place else -1
    timed = route.given[route.given > max(passed, 0)] if route.times is not None else [last]
    ahead = [int(index) for index in timed[::-1]]
    allowed = _STRAIGHT * tube.radius + ROUNDING
    while ahead:
        distances = _off_leg(tube.points[passed + 1 : ahead[-1]], position, tube.points[ahead[-1]])
        if distances.max(initial=0) > allowed:
            ahead.append(passed + 1 + int(distances.argmax()))
        else:
            passed = ahead.pop()
            position = tube.points[passed]
            yield passed


def _deviation(tube: Tube, leg: Trajectory, state: Array, place: float, corner: int) -> float:
    first = int(np.searchsorted(tube.along, place, "right")) if place else 0
    offset = float(np.linalg.norm(state[0] - tube.at(np.array([place]))[0]))
    points = _off_leg(tube.points[first:corner], state[0], tube.points[corner]).max(initial=offset)
    if not state[1:].any():
        return float(points)
    chord = Tube(np.array([state[0], tube.points[corner]]), tube.radius)
    track = chord.track_leg(leg, 0.0, chord.length)
    return float(points + track.distances.max()) if chord.holds(track) else math.inf


def plan_legs(
    planner: StatePlanner,
    route: Route,
    stops: Iterable[int],
    state: Array,
    place: float,
    latest: Callable[[float], float] = lambda place: math.inf,
) -> list[Leg] | None:
    """Return None if a leg ends after `latest` of its place, or a moving start leaves the tube."""
    tube, straight, legs = route.tube, planner.with_synchronization("phase"), list[Leg]()
    clock = (
        float(np.interp(place, tube.along, route.times))
        if place and route.times is not None
        else 0.0
    )
    began = clock
    for corner in stops:
        wait = 0.0 if route.times is None else max(float(route.times[corner]) - clock, 0.0)
        try:
            leg = straight.plan(state, tube.points[corner : corner + 1], wait)
        except PlanningError as error:
            raise type(error)(f"point {np.searchsorted(route.given, corner)}: {error}") from None
        deviation, clock = _deviation(tube, leg, state, place, corner), clock + leg.duration
        if clock - began > latest(tube.along[corner]) or deviation > tube.radius + 2 * ROUNDING:
            return None
        legs.append(Leg(leg, corner, deviation))
        state, place = tube.points[corner : corner + 1], float(tube.along[corner])
    return legs
