"""Getting to a new path's first point along the course that the arm is on."""

from dataclasses import replace

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.paths.chain import Chain
from mim_ros.planning.paths.course import Allowance, Nominal
from mim_ros.planning.paths.motion import PathTrajectory
from mim_ros.planning.paths.route import Route
from mim_ros.planning.paths.shaping import nominal_of
from mim_ros.planning.paths.tube import ROUNDING, Tube, lengths
from mim_ros.planning.paths.warping import playing

_SAMPLES_PER_STEP = 8  # the chords between them are then far nearer than any room asks
_MOST_SAMPLES = 4000
_SEARCHED_STEPS = 64  # to either side: four times as long as a stop from full speed takes
_LEAST_ROOM = 0.02  # of the radius, if the old course uses all of its tube


def _times_between(nominal: Nominal, first: float, last: float) -> Array:
    """Return times from one to the other, with each knot, as a corner may be at one."""
    low, high = sorted((first, last))
    count = min(int((high - low) / nominal.step * _SAMPLES_PER_STEP), _MOST_SAMPLES) + 2
    knots = nominal.knots[(nominal.knots > low) & (nominal.knots < high)]
    return np.union1d(np.linspace(low, high, count), knots)[:: 1 if first <= last else -1]


def time_near(nominal: Nominal, time: float, point: Array, radius: float) -> float | None:
    """Return when a nominal motion passes within a radius of a point, not long before or after a
    time. On a course that meets itself, the pass that is nearest in time counts.
    """
    reach = _SEARCHED_STEPS * nominal.step
    times = _times_between(nominal, max(time - reach, 0.0), min(time + reach, nominal.duration))
    if len(times) < 2:
        return None
    positions = nominal.table.at(times)[:, 0]
    chords, offsets = np.diff(positions, axis=0), point - positions[:-1]
    shares = np.clip(np.einsum("ij,ij->i", offsets, chords) / (lengths(chords) ** 2 + 1e-300), 0, 1)
    distances = lengths(offsets - shares[:, None] * chords)
    around = np.pad(distances, 1, constant_values=np.inf)
    is_pass = (distances <= radius) & (distances <= around[:-2]) & (distances <= around[2:])
    passes = (times[:-1] + shares * np.diff(times))[is_pass]
    return float(passes[np.abs(passes - time).argmin()]) if len(passes) else None


def way_between(nominal: Nominal, position: Array, first: float, last: float) -> Array:
    """Return points along a nominal motion from a position, which it has at the time `first`."""
    return np.vstack([position, nominal.table.at(_times_between(nominal, first, last)[1:])[:, 0]])


def is_straight(way: Array, radius: float) -> bool:
    chord, offsets = way[-1] - way[0], way - way[0]
    shares = np.clip(offsets @ chord / (chord @ chord + 1e-300), 0, 1)
    return bool(lengths(offsets - shares[:, None] * chord).max() <= radius + ROUNDING)


def by_way_of(
    way: Array, spare: float, route: Route, allowance: Allowance, scale: float
) -> PathTrajectory:
    """Go from rest along a way, within `spare` of it, and then along a route from its end."""
    count, radius = len(way), route.tube.radius
    room = np.full(count, min(max(spare, _LEAST_ROOM * radius), radius))
    onward = route.chain(way[-1])
    chains = [
        Chain(way, np.arange(count, dtype=float), room),
        replace(onward, indices=onward.indices + count),
    ]
    times = None if route.times is None else np.append(np.zeros(count), route.times)
    tube = Tube(np.vstack([way, route.tube.points]), radius)
    whole = Route(tube, route.given + count, times, route.slack)
    return PathTrajectory.of([playing(nominal_of(whole, chains, allowance), 0.0, scale)])
