"""Check a caller's points, times and velocities, and make a request of them."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mim_ros.core.errors import InfeasibleError, InvalidInputError
from mim_ros.core.geometry import lengths
from mim_ros.core.inputs import LARGEST, Array, as_numbers
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.corridor import Corridor, rows_at
from mim_ros.planning.paths.polyline import Polyline

MAX_POINTS = 100_000
MAX_PATH_VALUES = 2_000_000  # points times axes
MAX_PATH_TIME = 1e6  # seconds
_AT_START = 0.5  # of the deviation: a start this near the first point needs no segment to it
_CHORD_SHARE = 0.02  # of the deviation, given up to describe a cubic path by straight segments
_SHORTEST_CHORD = 1e-4  # seconds; a corridor that needs shorter ones takes minutes to plan in
_MOST_CHORDS = 400_000  # for that; with fewer than it asks for, more is given up
_ROUNDED_START = 1e-4  # by which a sender's copy of a start beyond a limit may be further out
_STUCK_ROUNDING = 1e-9  # by which an axis that cannot get to a point may miss it
_LIMIT_ROUNDING = 1e-10  # of a position limit, as for a goal


class Points(NamedTuple):
    """A path or a chunk: a row per point, and a column per joint."""

    positions: Array
    times: Array | None = None
    velocities: Array | None = None


@dataclass(frozen=True)
class PathRequest:
    """The corridor, and when to be at each of its points, if that was asked."""

    corridor: Corridor
    given: NDArray[np.int_]  # which of the corridor's points are the caller's
    times: Array | None = None
    slack: float = 0.0  # the distance of a cubic path from the corridor's segments
    program: Any = None  # the `Program` of moves that it stands for, with their stops and speeds

    def polyline(self, start: Array, index: float = 0.0) -> Polyline:
        """Return the request as a polyline from a position that is near a point of its corridor.
        The point is counted with a fraction.
        """
        rest = self.from_index(index) if index else self
        points, clearance = (
            rest.corridor.points.copy(),
            np.full(len(rest.corridor.points), self.corridor.radius),
        )
        is_first = np.logical_and.accumulate((points == points[0]).all(axis=1))
        is_first[-1] = False
        clearance[is_first] = max(clearance[0] - np.linalg.norm(start - points[0]), 0.0)
        points[is_first] = start
        indices = np.arange(
            len(self.corridor.points) - len(points), len(self.corridor.points), dtype=float
        )
        indices[0] = index
        return Polyline(points, indices, clearance, rest.times, program=self.program)

    def from_index(self, index: float) -> "PathRequest":
        """Return the rest of the request from a point of its corridor, counted with a fraction. Its
        times stay as they are.
        """
        at, first = np.array([index]), min(int(index) + 1, len(self.corridor.points) - 1)
        points = np.vstack([rows_at(at, self.corridor.points), self.corridor.points[first:]])
        times = self.times
        if times is not None:
            times = np.append(rows_at(at, times[:, None]), times[first:])
        given = self.given[self.given >= first] - (first - 1)
        return PathRequest(Corridor(points, self.corridor.radius), given, times, self.slack)


def checked_rows(values: object, what: str, limits: Limits) -> Array:
    if isinstance(values, list | tuple):
        if len(values) > MAX_POINTS:
            raise InvalidInputError(
                f"there are {len(values):,} points; the limit is {MAX_POINTS:,}"
            )
        for index, row in enumerate(values):
            if hasattr(row, "__len__") and len(row) != limits.axes:
                raise InvalidInputError(
                    f"point {index}: its {what} has {len(row)} values for {limits.axes} axes"
                )
    rows = as_numbers(values, f"the points' {what}")
    if rows.ndim == 1 and limits.axes == 1:
        rows = rows[:, None]
    if rows.ndim != 2 or rows.shape[1] != limits.axes or len(rows) == 0:
        raise InvalidInputError(
            f"the points' {what} has shape {rows.shape}; it needs a row of {limits.axes} per point"
        )
    if len(rows) > MAX_POINTS or rows.size > MAX_PATH_VALUES:
        raise InvalidInputError(
            f"there are {len(rows):,} points; the limit is {MAX_POINTS:,}, "
            f"and {MAX_PATH_VALUES:,} values in all"
        )
    for index, axis in np.argwhere(~(np.abs(rows) <= LARGEST))[:1]:
        raise InvalidInputError(
            f"point {index}: the {what} of {limits.names[axis]} is {rows[index, axis]}; "
            "it must be finite"
        )
    return rows


def checked_points(points: ArrayLike, limits: Limits, start: Array | None = None) -> Array:
    """From a `start` position beyond a limit, the first points may be too, if they lead back."""
    rows = checked_rows(points, "position", limits)
    low, high = limits.lower[0], limits.upper[0]
    if start is not None and ((start < low) | (start > high)).any():
        before = np.vstack([start, rows[:-1]])
        low = np.minimum(low, np.maximum.accumulate(before - _ROUNDED_START * (start < low)))
        high = np.maximum(high, np.minimum.accumulate(before + _ROUNDED_START * (start > high)))
        low[-1], high[-1] = limits.lower[0], limits.upper[0]
        allowed = np.clip(rows, low, high)
        rows = np.where(allowed == rows, np.clip(rows, *limits.widened_to(start[None])[:, 0]), rows)
    nearest = np.where(limits.locked, rows, np.clip(rows, low, high))
    beyond = np.abs(rows - nearest) > _LIMIT_ROUNDING * np.abs(nearest)
    for index, axis in np.argwhere(beyond)[:1]:
        raise InfeasibleError(
            f"point {index}: the position of {limits.names[axis]}, {rows[index, axis]:.9g}, "
            f"is beyond its limit {nearest[index, axis]:.9g}"
        )
    steps = np.diff(rows, axis=0)
    barred = (steps > 0) & (limits.upper[1] == 0) | (steps < 0) & (limits.lower[1] == 0)
    for index, axis in np.argwhere(barred | (steps != 0) & limits.locked)[:1]:
        raise InfeasibleError(f"point {index + 1}: {limits.names[axis]} may not move that way")
    return nearest


def checked_times(times: ArrayLike, count: int) -> Array:
    given = as_numbers(times, "the times")
    if given.shape != (count,):
        raise InvalidInputError(f"there are {given.size} times for {count} points")
    for index in np.flatnonzero(~((given >= 0) & (given <= MAX_PATH_TIME)))[:1]:
        raise InvalidInputError(
            f"point {index}: its time is {given[index]}; it must be from 0 to {MAX_PATH_TIME:g} s"
        )
    for index in np.flatnonzero(np.diff(given) < 0)[:1] + 1:
        raise InvalidInputError(
            f"point {index}: its time {given[index]:g} is before the one before, "
            f"{given[index - 1]:g}"
        )
    return given


def _spread(points: Array, times: Array, limits: Limits) -> Array:
    """Give points that share a time the least that the velocity limits need between them."""
    least = (np.abs(np.diff(points, axis=0)) / limits.ceilings[1]).max(axis=1)
    along = np.append(0.0, np.cumsum(least + 1e-9))
    first = np.append(True, np.diff(times) > 0)
    steps = np.diff(np.interp(along, along[first], times[first]))
    return times[0] + np.append(
        0.0, np.cumsum(np.where(first[1:], steps, np.maximum(steps, np.diff(along))))
    )


def _least_deviation(sags: Array, spans: Array, limits: Limits) -> float:
    """Return the deviation under which the chords would be far shorter than any setpoint's."""
    most = float(limits.reachable[2].min()) / 8 if limits.order > 1 else np.inf
    return min(float((sags / (spans**2 + 1e-200)).max()), most) * _SHORTEST_CHORD**2 / _CHORD_SHARE


def _cubic_request(
    points: Array, times: Array, velocities: Array, deviation: float, limits: Limits
) -> PathRequest:
    """Describe the cubic between each two points by chords. One that takes no time is straight."""
    spans, steps = np.diff(times)[:, None], np.diff(points, axis=0)
    first, second = (
        np.where(spans > 0, side * spans, steps) for side in (velocities[:-1], velocities[1:])
    )
    square, cube = 3 * steps - 2 * first - second, first + second - 2 * steps
    sags = np.maximum(lengths(2 * square), lengths(2 * square + 6 * cube)) / 8
    counts = np.sqrt(sags / max(_CHORD_SHARE * deviation, 1e-30)) + 1
    counts = np.ceil(counts * min(1.0, _MOST_CHORDS / counts.sum())).astype(int)
    slack = float((sags / counts**2).max())
    least = max(slack if slack > deviation else 0.0, _least_deviation(sags, spans[:, 0], limits))
    if least > deviation:
        raise InvalidInputError(
            f"a curved path cannot be kept to within {deviation:g}; allow at least {2 * least:.1g}"
        )
    given, segment = np.append(0, np.cumsum(counts)), np.repeat(np.arange(len(counts)), counts)
    x = ((np.arange(given[-1]) - given[segment]) / counts[segment])[:, None]
    polyline = points[segment] + x * (first[segment] + x * (square[segment] + x * cube[segment]))
    dense = np.append(times[segment] + (x * spans[segment])[:, 0], times[-1])
    return PathRequest(
        Corridor(np.vstack([polyline, points[-1]]), deviation - slack), given, dense, slack
    )


def _kept_inside(request: PathRequest, limits: Limits, start: Array) -> PathRequest:
    """A cubic may swing past a position limit, or back on a one-way axis, between valid points."""
    points = np.clip(request.corridor.points, *limits.widened_to(start)[:, 0])
    points[:, limits.locked] = points[0, limits.locked]
    for axis in np.flatnonzero(limits.one_way):
        sign = 1.0 if limits.lower[1, axis] == 0 else -1.0
        onward = np.maximum.accumulate(sign * points[:, axis])
        points[:, axis] = sign * np.minimum(onward, sign * points[-1, axis])
    moved = lengths(points - request.corridor.points)
    if not moved.any():
        return request
    if (most := float(moved.max())) >= request.corridor.radius:
        index = int(np.searchsorted(request.given, moved.argmax()))
        worst = int(np.abs(points - request.corridor.points)[moved.argmax()].argmax())
        raise InfeasibleError(
            f"point {index}: on the way there, its velocities swing {limits.names[worst]} "
            f"{most:.3g} past what its limits allow"
        )
    return PathRequest(
        Corridor(points, request.corridor.radius - most),
        request.given,
        request.times,
        request.slack + most,
    )


def _from_the_start(points: Array, start: Array, limits: Limits) -> Array:
    """A locked axis stays where it is, and a one-way axis cannot go back to the first point."""
    checked = np.where(limits.locked, start, points)
    checked = np.where(limits.one_way & (limits.lower[1] == 0), np.maximum(checked, start), checked)
    checked = np.where(limits.one_way & (limits.upper[1] == 0), np.minimum(checked, start), checked)
    for index, axis in np.argwhere(np.abs(checked - points) > _STUCK_ROUNDING)[:1]:
        raise InfeasibleError(f"point {index}: {limits.names[axis]} may not move that way")
    return checked


def widest_radius(points: Array) -> float:
    """A wider corridor than this would hold a straight line anyway."""
    return 1e3 * (float(np.ptp(points, axis=0).sum()) + 1)


def make_request(
    points: Array,
    deviation: float,
    times: ArrayLike | None,
    velocities: ArrayLike | None,
    start: Array,
    limits: Limits,
) -> PathRequest:
    """`points` are checked already. A start that is away from the first one gets a segment."""
    deviation = min(deviation, widest_radius(np.vstack([points, start[0]])))
    stamps = None if times is None else checked_times(times, len(points))
    rates = None if velocities is None else checked_rows(velocities, "velocity", limits)
    if rates is not None and (stamps is None or len(rates) != len(points)):
        raise InvalidInputError("velocities need times, and a row for each point")
    if limits.locked.any() or limits.one_way.any():
        points = _from_the_start(points, start[0], limits)
    if stamps is not None and stamps[-1] == 0:
        stamps = None
    if stamps is not None:
        jumps = (np.diff(stamps) == 0) & np.diff(points, axis=0).any(axis=1)
        if 2 * jumps.sum() >= max(len(jumps), 1):  # most points have no time of their own
            stamps, rates = _spread(points, stamps, limits), None
    away = np.linalg.norm(start[0] - points[0]) > _AT_START * deviation
    lead_in = int(away or len(points) == 1 or (stamps is not None and stamps[0] > 0))
    if lead_in:
        points = np.vstack([start[0], points])
        stamps = None if stamps is None else np.append(0.0, stamps)
        if rates is not None:
            rates = np.vstack([start[1] if len(start) > 1 else 0 * start[0], rates])
    if stamps is None or rates is None:
        return PathRequest(Corridor(points, deviation), np.arange(lead_in, len(points)), stamps)
    request = _cubic_request(points, stamps, rates, deviation, limits)
    return _kept_inside(replace(request, given=request.given[lead_in:]), limits, start)
