"""Rough timings of a polyline: by its schedule, and by the limits on speed and acceleration."""

from typing import NamedTuple

import numpy as np

from mim_ros.core.geometry import lengths
from mim_ros.core.inputs import Array
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.corridor import row_maxima, rows_at
from mim_ros.planning.paths.loads import LONGEST_STEP, limits_along, shortest_useful_step
from mim_ros.planning.paths.polyline import Polyline
from mim_ros.planning.paths.steps import interval_count, natural_step, ramp_time, usual_acceleration

_ALONG_SHARE = 0.8  # of the acceleration limits; the rough timing leaves the rest for bends
_EASING = 0.25  # of the braking, for a start that is faster than its schedule; bends need the rest
_EASING_FLOOR = 0.85  # of the time that this takes, which the timing may not undercut
_FEWEST_STEPS = 40
_STEEPEST = 2.5  # times a segment's mean speed, at its ends: the cubic between then never runs back


def _limit_along(directions: Array, ceilings: Array) -> Array:
    """Return how long a vector in each direction may be."""
    return 1 / (row_maxima(np.abs(directions) / ceilings) + 1e-30)


def _directions(points: Array) -> tuple[Array, Array]:
    steps = np.diff(points, axis=0)
    sizes = lengths(steps)
    return steps / (sizes[:, None] + 1e-300), sizes


class Bends(NamedTuple):
    """How a simplified polyline turns. Each array has an entry per inner corner."""

    speeds: Array  # at which it can be taken
    kinks: Array  # the change of direction that happens at the point itself
    accelerations: Array  # the most that there may be toward its inside


def bends_of(polyline: Polyline, corners: list[int], limits: Limits) -> Bends:
    """A corner is either a kink, which is rounded in the clearance that there is, or one of many on
    a smooth bend, whose curvature they share.
    """
    inner, along = corners[1:-1], polyline.along
    directions, sizes = _directions(polyline.points[corners])
    turns, changes = _directions(directions)
    before = np.maximum(np.searchsorted(along, along[inner], "left") - 1, 0)
    after = np.minimum(np.searchsorted(along, along[inner], "right"), len(polyline) - 1)
    ways = [
        polyline.points[inner] - polyline.points[before],
        polyline.points[after] - polyline.points[inner],
    ]
    arriving, leaving = (way / (lengths(way)[:, None] + 1e-300) for way in ways)
    kinks = np.minimum(changes, lengths(leaving - arriving))
    clearance, accelerations = polyline.clearance[inner], _limit_along(turns, limits.reachable[2])
    rounded = np.sqrt(
        8 * accelerations * clearance
    )  # the change of velocity that cuts by the clearance
    if limits.order > 2:
        jerks = _limit_along(turns, limits.reachable[3])
        rounded = np.minimum(rounded, np.cbrt(36 * clearance**2 * jerks))
    curved = np.sqrt(accelerations * (sizes[:-1] + sizes[1:]) / (2 * changes + 1e-30))
    return Bends(np.minimum(curved, rounded / (kinks + 1e-30)), kinks, accelerations)


def _scheduled_slopes(polyline: Polyline, along: Array, times: Array, limits: Limits) -> Array:
    """Return the speed at each point of a timed polyline, such that the schedule does not ring."""
    spans = np.diff(times) + 1e-300
    means = np.minimum(np.diff(along) / spans, 1e30)
    slopes = np.zeros(len(times))
    if len(times) == 2:
        slopes[0] = np.clip(polyline.entry_rates()[1], 0.0, _STEEPEST * means[0])
        return slopes
    shares = spans[:-1] / (spans[:-1] + spans[1:])
    slopes[1:-1] = means[:-1] + shares * np.diff(means)
    slopes[1:-1] = np.minimum(slopes[1:-1], _STEEPEST * np.minimum(means[:-1], means[1:]))
    # With time to spare, a corner is taken slowly, and the time is made up between the corners.
    speeds = bends_of(polyline, list(range(len(polyline))), limits).speeds
    lost = (slopes[1:-1] - speeds) / usual_acceleration(limits) + ramp_time(limits)
    is_slowed = (speeds < slopes[1:-1]) & (np.minimum(spans[:-1], spans[1:]) > 2 * lost)
    slopes[1:-1][is_slowed] = speeds[is_slowed]
    for end, next_to_it in ((0, 1), (-1, -2)):
        if not is_slowed[end]:
            slopes[end] = np.clip(2 * means[end] - slopes[next_to_it], 0.0, 2 * means[end])
    if polyline.entry is not None and spans[0] > 2 * ramp_time(limits):
        slopes[0] = np.clip(polyline.entry_rates()[1], 0.0, _STEEPEST * means[0])
    return slopes


class Schedule:
    """Where a timed polyline is at any time: a rising cubic between each two points."""

    def __init__(self, polyline: Polyline, limits: Limits) -> None:
        assert polyline.times is not None
        self.times, self._along = polyline.times - polyline.times[0], polyline.along
        self.slopes = _scheduled_slopes(polyline, self._along, self.times, limits)

    def end_speeds(self, polyline: Polyline, seconds: float) -> Array:
        """Return the speed at each end. Where points are dense, that is judged over some seconds,
        as noise or rounding decides the speed between two of them.
        """
        speeds = self.slopes[[0, -1]]
        for end, since in enumerate((self.times, self.times[-1] - self.times)):
            is_near = since <= seconds
            if len(np.unique(since[is_near])) > 3:
                parabola = np.vander(since[is_near] / seconds, 3)
                terms = np.linalg.lstsq(parabola, polyline.points[is_near], rcond=None)[0]
                speeds[end] = np.linalg.norm(terms[1]) / seconds
        return speeds

    def indices_at(self, times: Array) -> Array:
        segment = np.clip(np.searchsorted(self.times, times, "right") - 1, 0, len(self.times) - 2)
        span, size = np.diff(self.times)[segment] + 1e-300, np.diff(self._along)[segment] + 1e-300
        x = np.clip((times - self.times[segment]) / span, 0.0, 1.0)
        first, second = (self.slopes[segment + side] * span / size for side in (0, 1))
        share = x * x * (3 - 2 * x) + x * (1 - x) * (first * (1 - x) - second * x)
        return segment + np.clip(share, 0.0, 1.0)


class RoughTiming:
    """The fastest run along a polyline under limits on its speed and its acceleration along itself,
    and no faster than its schedule. Each array has an entry per node.

    `slower` has a row of (index on the polyline, speed) for each further cap.
    """

    def __init__(
        self,
        polyline: Polyline,
        corners: list[int],
        schedule: Schedule | None,
        constraints: Constraints,
        slower: Array,
    ) -> None:
        limits = constraints.limits
        along, counted = polyline.along, np.arange(len(polyline), dtype=float)
        directions, sizes = _directions(polyline.points[corners])
        fastest = _limit_along(directions, limits.reachable[1])
        gains = _ALONG_SHARE * _limit_along(directions, limits.reachable[2])
        legs = np.minimum(sizes / fastest + fastest / gains, 2 * np.sqrt(sizes / gains))
        inside = np.linspace(0, 1, 9 if len(corners) < 50 else 3)[1:-1]
        arc_lengths = along[corners][:-1, None] + np.diff(along[corners])[:, None] * inside
        indices = np.unique(
            np.concatenate([corners, slower[:, 0], np.interp(arc_lengths.ravel(), along, counted)])
        )
        due = np.zeros(len(indices))
        if schedule:
            step = natural_step(limits, max(polyline.duration, legs.max()))
            count = interval_count(limits, polyline.duration, step, len(polyline))
            even = np.linspace(0, polyline.duration, count + 1)
            at_even, ends = schedule.indices_at(even), [0, -1]
            known = np.concatenate([at_even, counted]), np.concatenate([even, schedule.times])
            jumps = np.flatnonzero(np.diff(along) > step * fastest.min())
            indices = np.unique(np.concatenate([indices, at_even, jumps, jumps + 1]))
            due = np.interp(indices, np.sort(known[0]), np.sort(known[1]))
            due[ends] = schedule.times[ends]
        # Chords between the nodes ignore the length that noise adds to the polyline.
        steps = lengths(np.diff(rows_at(indices, polyline.points), axis=0))
        leg = np.minimum(np.searchsorted(corners, indices[:-1], "right") - 1, len(sizes) - 1)
        fastest, gains = fastest[leg], gains[leg]
        self._least_step, self._coarsening = 0.0, 1.0
        if constraints.robot:
            speeds, accelerations = limits_along(rows_at(indices, polyline.points), constraints)
            slowing, fastest = fastest / speeds, np.minimum(fastest, speeds)
            gains = np.minimum(gains, accelerations)
            self._least_step, self._coarsening = shortest_useful_step(fastest, gains, slowing)
        # The squared speed can gain this much from the start, and lose as much toward the end.
        gained = np.append(0.0, np.cumsum(2 * gains * steps))
        rates = np.append(polyline.entry_rates(), 0.0)
        speed = max(float(rates[1]), 0.0)
        reaction = ramp_time(limits) * np.clip(1 + rates[2] / gains[0], 0.0, 2.0)
        lost = np.maximum(gained - 2 * gains[0] * speed * reaction, 0.0)
        # A start that is faster than the schedule eases down to it, and gets ahead meanwhile.
        easing = np.sqrt(np.maximum(speed**2 - _EASING * lost[:-1], 0.0))
        scheduled = (steps + 1e-300) / (np.diff(due) + 1e-300)
        most, is_ahead = np.minimum(fastest, np.maximum(scheduled, easing)), easing > scheduled
        caps = np.concatenate([[speed], np.maximum(most[:-1], most[1:]), [0.0]])
        at_corners = np.searchsorted(indices, corners[1:-1])
        self.bends = bends_of(polyline, corners, limits)
        caps[at_corners] = np.minimum(caps[at_corners], self.bends.speeds)
        np.minimum.at(caps, np.searchsorted(indices, slower[:, 0]), slower[:, 1])
        squares = np.minimum(
            np.minimum.accumulate(caps**2 - gained) + gained,
            np.minimum.accumulate((caps**2 + gained)[::-1])[::-1] - gained,
        )
        braking = np.append(speed**2 - gained[:-1] / _ALONG_SHARE, 0.0)  # it can do no more
        self.speeds = np.sqrt(np.maximum(np.maximum(squares, braking), 0.0))
        waits = np.where(is_ahead, 0.0, np.diff(due))
        # Between two nodes it may speed up, cruise and brake.
        first, second = self.speeds[:-1], self.speeds[1:]
        peak = np.sqrt(gains * steps + (first**2 + second**2) / 2)
        peak = np.maximum(np.minimum(peak, most), np.maximum(first, second)) + 1e-300
        lost = ((peak - first) ** 2 + (peak - second) ** 2) / (2 * gains)
        spans = np.maximum((steps + lost) / peak, waits)
        waits = np.where(is_ahead, _EASING_FLOOR * spans, waits)
        self.times, self.due = np.append(0.0, np.cumsum(spans)), np.append(0.0, np.cumsum(waits))
        self.arc_lengths, self._steps = np.interp(indices, counted, along), steps
        self.duration = float(self.times[-1])

    def step_for(self, natural: float) -> float:
        """Return the time between knots, given the one that suits the joints' limits."""
        coarser = max(natural * self._coarsening, self._least_step)
        return max(natural, min(coarser, LONGEST_STEP, self.duration / _FEWEST_STEPS))

    def arc_lengths_at(self, times: Array) -> Array:
        node = np.clip(np.searchsorted(self.times, times, "right") - 1, 0, len(self.times) - 2)
        span = np.diff(self.times)[node] + 1e-300
        x, scale = (
            np.clip((times - self.times[node]) / span, 0, 1),
            span / (self._steps[node] + 1e-300),
        )
        first, second = (np.minimum(self.speeds[node + side] * scale, 3.0) for side in (0, 1))
        share = x * x * (3 - 2 * x) + x * (1 - x) * (first * (1 - x) - second * x)
        return self.arc_lengths[node] + share * np.diff(self.arc_lengths)[node]
