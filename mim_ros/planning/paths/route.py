"""Points, times and velocities in, as a caller gives them; a checked route out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mim_ros.core.errors import InfeasibleError, InvalidInputError
from mim_ros.core.inputs import LARGEST, Array, as_numbers
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.tube import Tube, lengths

MAX_POINTS = 100_000
MAX_PATH_VALUES = 2_000_000  # points times axes
MAX_PATH_TIME = 1e6  # seconds
_AT_START = 0.5  # of the deviation: a start this near the first point needs no segment to it
_CHORD_SHARE = 0.02  # of the deviation, given up to describe a cubic path by straight segments
_MOST_CHORDS = 400_000  # for that; with fewer than it asks for, more is given up
_LIMIT_ROUNDING = 1e-10  # of a position limit, as for a goal


@dataclass(frozen=True)
class Route:
    """The tube, and when to be at each of its points, if that was asked."""

    tube: Tube
    given: NDArray[np.int_]  # which of the tube's points are the caller's
    times: Array | None = None
    cubic: Any = None  # the path as a function of time, if velocities were given
    slack: float = 0.0  # the distance of that path from the tube's segments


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


def checked_points(points: ArrayLike, limits: Limits) -> Array:
    rows = checked_rows(points, "position", limits)
    nearest = np.where(limits.locked, rows, np.clip(rows, limits.lower[0], limits.upper[0]))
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


def _cubic_route(points: Array, times: Array, velocities: Array, deviation: float) -> Route:
    from scipy.interpolate import CubicHermiteSpline

    cubic, spans = CubicHermiteSpline(times, points, velocities), np.diff(times)
    bend = np.maximum(
        lengths(2 * cubic.c[1]), lengths(2 * cubic.c[1] + 6 * cubic.c[0] * spans[:, None])
    )
    sags = bend * spans**2 / 8
    counts = np.sqrt(sags / max(_CHORD_SHARE * deviation, 1e-30)) + 1
    counts = np.ceil(counts * min(1.0, _MOST_CHORDS / counts.sum())).astype(int)
    given = np.append(0, np.cumsum(counts))
    dense = np.interp(np.arange(given[-1] + 1), given, times)
    slack, chain = float((sags / counts**2).max()), cubic(dense)
    chain[given] = points
    if slack > deviation:
        raise InvalidInputError(f"a curved path cannot be kept to within {deviation:g}; allow more")
    return Route(Tube(chain, deviation - slack), given, dense, cubic, slack)


def make_route(
    points: Array,
    deviation: float,
    times: ArrayLike | None,
    velocities: ArrayLike | None,
    start: Array,
    limits: Limits,
) -> Route:
    """`points` are checked already. A start that is away from the first one gets a segment."""
    stamps = None if times is None else checked_times(times, len(points))
    rates = None if velocities is None else checked_rows(velocities, "velocity", limits)
    if rates is not None and (stamps is None or len(rates) != len(points)):
        raise InvalidInputError("velocities need times, and a row for each point")
    if stamps is not None and stamps[-1] == 0:
        stamps = None
    if stamps is not None and not (np.diff(stamps) > 0).all():
        stamps, rates = _spread(points, stamps, limits), None
    away = np.linalg.norm(start[0] - points[0]) > _AT_START * deviation
    if stamps is not None and stamps[0] == 0 and away:
        stamps = stamps + limits.rough_duration(points[0] - start[0])
    lead_in = int(away or len(points) == 1 or (stamps is not None and stamps[0] > 0))
    if lead_in:
        points = np.vstack([start[0], points])
        stamps = None if stamps is None else np.append(0.0, stamps)
        rates = (
            None if rates is None else np.vstack([start[1:2], rates][-2 if len(start) > 1 else 0 :])
        )
    if stamps is None or rates is None or len(rates) != len(points):
        return Route(Tube(points, deviation), np.arange(lead_in, len(points)), stamps)
    route = _cubic_route(points, stamps, rates, deviation)
    return Route(route.tube, route.given[lead_in:], route.times, route.cubic, route.slack)
