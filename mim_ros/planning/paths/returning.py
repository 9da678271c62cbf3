"""Getting to a new path's first point along the path that the arm is on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mim_ros.core.geometry import lengths, nearest_on_segments, project
from mim_ros.core.inputs import Array
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.corridor import ROUNDING, Corridor
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.path import FastestTiming
from mim_ros.planning.paths.polyline import Polyline
from mim_ros.planning.paths.request import PathRequest
from mim_ros.planning.paths.shaping import from_rest
from mim_ros.planning.paths.steps import natural_step

_SAMPLES_PER_STEP = 8  # the chords between them are then far nearer than any clearance asks
_MOST_SAMPLES = 50_000
_LEAST_CLEARANCE = 0.02  # of the radius, if the old path uses all of its corridor


def _times_between(fastest: FastestTiming, first: float, last: float) -> Array:
    """Return times from one to the other, with each rest, as a corner may be at one."""
    low, high = sorted((first, last))
    step = natural_step(fastest.constraints.full, max(fastest.duration, ROUNDING))
    count = min(int((high - low) / step * _SAMPLES_PER_STEP), _MOST_SAMPLES) + 2
    rests = fastest.begins[(fastest.begins > low) & (fastest.begins < high)]
    return np.union1d(np.linspace(low, high, count), rests)[:: 1 if first <= last else -1]


class PathPoint(NamedTuple):
    """A place on the path that the arm is on."""

    fastest: FastestTiming  # a motion over that path
    time: float  # at which it passes the place

    def seconds_behind(self, s: float) -> float:
        return self.fastest.time_of(s) - self.time

    def points_from(self, position: Array, s: float) -> Array:
        """Return points along the path from a position, which is at a value of s on it."""
        times = _times_between(self.fastest, self.time + self.seconds_behind(s), self.time)
        return np.vstack([position, self.fastest.table.at(times[1:])[:, 0]])


def target_near(motion: PathMotion, time: float, point: Array, radius: float) -> PathPoint | None:
    """Return where a motion's path passes within a radius of a point, if it does. On a path
    that meets itself, the pass counts that is nearest to where the motion is at a time.
    """
    fastest, corridor = motion.fastest, motion.request.corridor
    radius += motion.deviation
    if nearest_on_segments(corridor.points, point)[0].min() > radius + motion.deviation:
        return None
    if fastest.s_values[0] > 0:  # it was timed again from some later place on
        fastest = FastestTiming.of(fastest.path, fastest.constraints.without_override)
    times = _times_between(fastest, 0.0, fastest.duration)
    if len(times) < 2:
        return None
    distances, shares = nearest_on_segments(fastest.table.at(times)[:, 0], point)
    around = np.pad(distances, 1, constant_values=np.inf)
    is_pass = (distances <= radius) & (distances <= around[:-2]) & (distances <= around[2:])
    passes = (times[:-1] + shares * np.diff(times))[is_pass]
    now = fastest.time_of(motion.s_at(time))
    return PathPoint(fastest, float(passes[np.abs(passes - now).argmin()])) if len(passes) else None


def is_straight(points: Array, radius: float) -> bool:
    return bool(lengths(project(points, points[0], points[-1])[0]).max() <= radius + ROUNDING)


def along_and_then(
    points: Array, spare: float, request: PathRequest, constraints: Constraints
) -> PathMotion:
    """Go from rest along some points, within `spare` of them, and then along a request."""
    count, radius = len(points), request.corridor.radius
    clearance = np.full(count, min(max(spare, _LEAST_CLEARANCE * radius), radius))
    onward = request.polyline(points[-1])
    polylines = [
        Polyline(points, np.arange(count, dtype=float), clearance),
        replace(onward, indices=onward.indices + count),
    ]
    times = None if request.times is None else np.append(np.zeros(count), request.times)
    corridor = Corridor(np.vstack([points, request.corridor.points]), radius)
    whole = PathRequest(corridor, request.given + count, times, request.slack)
    return from_rest(whole, polylines, constraints)
