"""Widen a request for some of a robot's joints to all of them.

Torque and tool speed couple the joints of a robot, so they are always planned together, in one
lane. A joint that a goal leaves out goes on to the target of the plain goal or the stream that it
has, and otherwise comes to rest.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.inputs import Array
from mim_ros.online.requests import (
    Columns,
    JogRequest,
    MoveRequest,
    PathRequest,
    Points,
    Request,
    TrackRequest,
    WaypointRequest,
    keeps_to_a_way,
)
from mim_ros.planning.waypoints import Waypoint


class _Widening:
    """`places` has a position for each of `columns`, which include the request's own."""

    def __init__(self, request: Request, columns: Columns, places: Array) -> None:
        self._columns, self._places = columns, places
        self._own = [columns.index(column) for column in request.columns]

    def _filled(self, values: ArrayLike, fill: Array | float) -> Array:
        wide = np.empty((*np.shape(values)[:-1], len(self._columns)))
        wide[...], wide[..., self._own] = fill, values
        return wide

    def _rates(self, values: ArrayLike | None) -> Array | None:
        return None if values is None else self._filled(values, 0.0)

    def _state(self, rows: Array) -> Array:
        return np.vstack([self._filled(rows[:1], self._places), self._filled(rows[1:], 0.0)])

    def _points(self, points: Points) -> Points:
        positions = self._filled(points.positions, self._places)
        return Points(positions, points.times, self._rates(points.velocities))

    def apply(self, request: Request) -> None:
        request.independent = tuple(self._own[axis] for axis in request.independent)
        request.columns, request.is_widened = self._columns, True
        if isinstance(request, MoveRequest):
            request.target = self._state(request.target)
        elif isinstance(request, PathRequest):
            request.points = self._points(request.points)
            if request.in_motion:
                self.apply(request.in_motion)
        elif isinstance(request, WaypointRequest):
            request.waypoints = [
                Waypoint(self._filled(p.position, self._places), self._rates(p.velocity), p.time)
                for p in request.waypoints
            ]
        elif isinstance(request, JogRequest):
            request.velocity = self._filled(request.velocity, 0.0)
        elif isinstance(request, TrackRequest):
            request.sample = self._state(request.sample)
            request.chunk = request.chunk and self._points(request.chunk)
        else:
            raise TypeError(f"a {type(request).__name__} must name all of the robot's joints")


def _target_of(before: Request, request: Request) -> Array | None:
    """Return where the joints are going, if they can go on there beside a new request."""
    if isinstance(before, TrackRequest) and isinstance(request, TrackRequest):
        return before.sample[0]
    is_free = isinstance(request, MoveRequest | TrackRequest) and not keeps_to_a_way(request)
    if is_free and isinstance(before, MoveRequest) and not keeps_to_a_way(before):
        return before.target[0]
    return None


def widen(request: Request, robot: Columns, before: Request, resting: Callable[[], Array]) -> None:
    """Give a request the joints of the robot that it lacks.

    `before` is what those joints have to do so far. `resting` returns where a stop would leave
    the joints of `before`.
    """
    target = _target_of(before, request)
    known = dict(zip(before.columns, resting() if target is None else target, strict=True))
    columns = tuple(sorted({*request.columns, *robot}))
    _Widening(request, columns, np.array([known.get(c, 0.0) for c in columns])).apply(request)
