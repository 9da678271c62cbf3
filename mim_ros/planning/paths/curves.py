"""A route in; a smooth curve inside its tube out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.route import Route
from mim_ros.planning.paths.tube import lengths

_FEWEST_NODES = 400  # enough that the timing between nodes errs by under 0.1%
_MOST_NODES = 20_000  # or four per point; a tighter tube than they resolve stops at its corners
_NODES_PER_RADIUS = 0.9  # so that a sharp corner can be rounded inside the tube
_TIME_STEP = 0.01  # seconds between the nodes of a timed route
_FIRST_SMOOTHING = 12  # radii: the length over which a first fit smooths
_LONGEST_SMOOTHING = 40  # nodes; beyond it, the fit's equations lose too many digits
_PINNED = 1e9  # the weight of a node that may not move
_AIM = 0.88  # of the radius; the rest is left for what the next timing changes
MOST_CUT = 1.4  # radii: the curve lies half of it outside the path, and the motion half inside
_NARROWING = 0.85  # of the room, each time that the motion leaves the tube there
_REWEIGHTINGS = 8  # per fit; weights carry over, so later fits need one or two


@dataclass(frozen=True)
class Curve:
    """Positions as a function of a parameter: the length along the tube, or a schedule's time."""

    at: Callable[..., Array]  # takes parameters, and the derivative
    nodes: Array
    places: Array  # along the tube, at each node
    timed: bool
    reach: float  # how far the nearest place may be from `places`


def _grid(route: Route, begin: float, end: float) -> Array:
    tube = route.tube
    count = _NODES_PER_RADIUS * tube.length / tube.radius
    if route.times is not None:
        count = max(count, (end - begin) / _TIME_STEP)
    most = max(_MOST_NODES, 4 * len(tube.points))
    return np.linspace(begin, end, int(min(max(count, _FEWEST_NODES), most)))


def _through_points(route: Route, start: Array, limits: Limits) -> Callable[..., Array]:
    """Return the quintic spline through timed points. Where the schedule allows, its ends rest."""
    from scipy.interpolate import make_interp_spline

    assert route.times is not None
    points, zero = route.tube.points.copy(), np.zeros(limits.axes)
    first, second = np.vstack([start[1:], zero, zero])[:2]
    ends = [[(1, first), (2, second)], [(1, zero), (2, zero)]]
    spline = make_interp_spline(route.times, points, 5, bc_type=ends)
    for side, times in enumerate((route.times[:2], route.times[-2:])):
        sudden = (np.abs(spline(np.linspace(times[0], times[1], 9), 2)) > limits.ceilings[2]).any()
        if sudden and len(points) > 3:  # a spline that is forced to rest there would ring
            ends[side] = [(3, zero), (4, zero)]
            spline = make_interp_spline(route.times, points, 5, bc_type=ends)
    return spline


def scheduled_curve(route: Route, start: Array, place: float, limits: Limits) -> Curve:
    """Return the motion that a timed route describes, from a place on. It may leave the tube."""
    assert route.times is not None
    tube, begin = (
        route.tube,
        float(np.interp(place, route.tube.along, route.times)) if place else 0.0,
    )
    nodes = _grid(
        route, min(begin, route.times[-1] - _TIME_STEP) if place else 0.0, route.times[-1]
    )
    at = route.cubic or _through_points(route, start if place == 0 else start[:1], limits)
    guides = np.interp(nodes, route.times, tube.along)
    if route.cubic is None:  # between two points the pace is uneven
        index = np.clip(np.searchsorted(route.times, nodes, "right") - 1, 0, len(tube.points) - 2)
        chords, spans = np.diff(tube.points, axis=0)[index], np.diff(tube.along)[index]
        ahead = np.einsum("ij,ij->i", at(nodes) - tube.points[index], chords) / (spans + 1e-300)
        guides = np.maximum.accumulate(tube.along[index] + np.clip(ahead, 0, spans))
    return Curve(at, nodes, guides, True, 3 * tube.radius)


class Fit:
    """The curve with the least bending that stays near the path: a penalised spline, whose
    weights grow wherever it strays.
    """

    def __init__(
        self, route: Route, start: Array, place: float, limits: Limits, schedule: Curve | None
    ) -> None:
        tube, self._limits, self._timed = route.tube, limits, schedule is not None
        self._nodes = schedule.nodes if schedule else _grid(route, place, tube.length)
        self._places = schedule.places if schedule else self._nodes
        self._radius = min(tube.radius, tube.length)
        self._base = tube.at(self._places)
        self._base[-1] = tube.points[-1]
        count = len(self._nodes)
        smoothing = _FIRST_SMOOTHING * self._radius * count / max(tube.length - place, self._radius)
        self._weights = np.full(count, np.clip(smoothing, 1, _LONGEST_SMOOTHING) ** -4.0)
        self._narrowing = np.ones(count)
        self._pins = {0: start[0], count - 1: tube.points[-1]}
        if self._timed:  # in time, a curve rests only where it stands still
            self._pins[count - 2] = tube.points[-1]
        velocity, step = start[1], self._nodes[1] - self._nodes[0]
        speed = float(np.linalg.norm(velocity))
        if self._timed or speed:
            self._pins[1] = start[0] + step * velocity / (1.0 if self._timed else speed)
        self._bands = np.array([[6.0], [-4.0], [1.0]]).repeat(count, axis=1)
        self._bands[0, [0, 1, -2, -1]], self._bands[1, [0, -2]] = (1, 5, 5, 1), -2

    def curve(self, cut: Array | None = None, strayed: Any = None) -> Curve:
        """Fit again. `cut` is by how much the averages pulled the motion off the last curve, and
        `strayed` marks the nodes at which it left the tube even so.
        """
        from scipy.interpolate import BSpline
        from scipy.linalg import solveh_banded

        target, room = self._base.copy(), np.full(len(self._base), _AIM * self._radius)
        if strayed is not None:
            self._narrowing[strayed] *= _NARROWING
        if cut is not None:
            size = lengths(cut)
            kept = np.minimum(size, MOST_CUT * self._radius)
            target -= cut * (0.5 * kept / (size + 1e-300))[:, None]
            room -= 0.5 * kept
        room *= self._narrowing
        low, high, pinned = self._limits.lower[0], self._limits.upper[0], list(self._pins)
        target = np.clip(target, low, high)
        target[pinned] = list(self._pins.values())
        offsets = np.asfortranarray(target - target[0])  # as LAPACK wants them
        for _ in range(_REWEIGHTINGS):
            self._weights[pinned] = _PINNED
            bands = self._bands.copy()
            bands[0] += self._weights
            known = self._weights[:, None] * offsets
            fitted = solveh_banded(bands, known, True, True, lower=True, check_finite=False)
            use = lengths(fitted - offsets) / room
            if use.max() <= 1.05:
                break
            self._weights = np.minimum(self._weights * (1.1 * use).clip(1, 4) ** 4, _PINNED)
        points = np.ascontiguousarray(target[0] + fitted)
        points = np.clip(points, np.minimum(low, target[0]), np.maximum(high, target[0]))
        points[pinned] = target[pinned]
        for axis in np.flatnonzero(self._limits.one_way):
            sign = 1.0 if self._limits.lower[1, axis] == 0 else -1.0
            onward = np.maximum.accumulate(sign * points[:, axis])
            points[:, axis] = sign * np.minimum(onward, sign * points[-1, axis])
        # Mirrored beyond each end, the spline passes through the end itself.
        padded = np.vstack([2 * points[0] - points[1], points, 2 * points[-1] - points[-2]])
        knots = self._nodes[0] + np.arange(-3, len(points) + 3) * (self._nodes[1] - self._nodes[0])
        spline = BSpline.construct_fast(knots, padded, 3)
        return Curve(spline, self._nodes, self._places, self._timed, 3 * self._radius)
