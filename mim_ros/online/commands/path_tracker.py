"""Plan a motion along the trail of a stream, which runs late where the limits demand it.

The *trail* is the path through the stream's chunks or samples. See docs/method.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.geometry import nearest_on_segments
from mim_ros.core.inputs import Array
from mim_ros.online.compiled import PATH_SPACING, Cadence, Fit, TimeScaling, Trail
from mim_ros.online.following.tuning import Tuning

_TRAIL_POINTS = 4096  # that the arm may be behind, before it skips the oldest
_PATH_POINTS = 256
_NEAR = 0.012  # s², times the acceleration limit: a gap that the filter closes without haste
_TIE = 1e-4  # s², likewise: a later pass must be that much nearer to count as nearer
_JITTER = 1e-3  # s², likewise: how far a chunk's point may be moved to take out jitter
_SHAPE = 3.0  # times that, from which a bend is part of the path, and is left as it is
_JITTER_TIME = 0.033  # seconds to its neighbours then: one action of a usual policy
_SEAM_TIME = 0.3  # seconds over which a near gap between two chunks is spread
_SLIP = 0.3  # seconds by which the arm may trail its time scaling


class _Progress(NamedTuple):
    """How a plan runs along the trail. Its path begins with a line from `origin` onto the trail."""

    scaling: TimeScaling
    epoch: int
    origin: Array
    leaves: float  # the times of that line's two ends, on the trail's clock
    joins: float


def _nearest(times: Array, points: Array) -> tuple[float, float]:
    """Return when a polyline first is nearest to the origin, and how near."""
    distances, shares = nearest_on_segments(np.vstack([points, points[-1]]), 0 * points[0])
    index = int((distances <= distances.min() + _TIE).argmax())
    time = np.interp(index + shares[index], np.arange(len(times)), times)
    return float(time), float(distances[index])


def _steadied(times: Array, points: Array, most: Array) -> Array:
    """Move each point toward its neighbours, by `most` at most. A time scaling would slow down for
    the corners that a policy's jitter makes, although the filter does not follow them.
    """
    reach = np.minimum(np.minimum(times - times[0], times[-1] - times), _JITTER_TIME)
    places = np.interp([times - reach, times + reach], times, np.arange(len(times)))
    before = np.minimum(places.astype(int), len(times) - 2)
    shares, steady = (places - before)[..., None], points
    for _ in range(2):
        neighbours = steady[before] + shares * (steady[before + 1] - steady[before])
        steady = steady / 2 + neighbours.sum(axis=0) / 4
    is_shape = (np.abs(steady - points) > _SHAPE * most).any(axis=1, keepdims=True)
    return np.where(is_shape, points, steady.clip(points - most, points + most))


class PathTracker:
    """Follows the trail for the `columns` of a stream. It must be tuned before any other call.

    One that `sets_pace` slows down for its limits. Any other keeps the time of its `leader`, or
    else the trail's own.
    """

    fit: Fit
    _tuning: Tuning

    def __init__(
        self, columns: list[int], cadence: Cadence, sets_pace: bool, leader: "PathTracker | None"
    ) -> None:
        self.columns, self._cadence = columns, cadence
        self._sets_pace, self._leader = sets_pace, leader
        self._trail, self._path = (
            Trail(len(columns), _TRAIL_POINTS),
            Trail(len(columns), _PATH_POINTS),
        )
        self._is_chunk = False
        self._epoch = 0  # counts the times that the trail was replaced by another
        self._clock = -math.inf  # where on the trail the arm was last known to be
        self._arrival = math.inf  # when the last plan rests on the trail's end

    def tune(self, tuning: Tuning) -> None:
        self._tuning, self.fit = tuning, Fit(tuning)

    def add_sample(self, stamp: float, rows: Array, has_velocity: bool) -> None:
        trail, point = self._trail, rows[0, self.columns]
        if stamp >= self._arrival + _SLIP and np.array_equal(point, trail.points[trail.count - 1]):
            # The arm has already rested there with the target, so it need not wait again.
            trail.clear()
            self._epoch, self._clock = self._epoch + 1, -math.inf
        self._arrival = math.inf
        trail.add(stamp, point)

    def add_chunk(self, times: Array, points: Array, now: float) -> None:
        """Replace the rest of the trail.

        A policy that starts from where a late arm is disagrees with its last chunk. Then the part
        of the trail that the arm has yet to run goes too.
        """
        trail, points = self._trail, points.take(self.columns, axis=1)
        self._is_chunk = True
        if self._sets_pace:
            points[1:-1] = _steadied(times, points, _JITTER * self._tuning.rates[2])[1:-1]
        if trail.count:
            moments = times[0], max(min(now, times[-1], trail.end), times[0])
            before = [trail.at(moment) for moment in moments]
            trail.add_all(times, points)
            gaps = np.subtract([trail.at(moment) for moment in moments], before)
            if not self._sets_pace:
                return
            if (np.abs(gaps) <= _NEAR * self._tuning.rates[2]).all():
                # Bend the old trail toward the new chunk, as a step between them would be a corner.
                seam = max(trail.count - len(times), 0)
                shares = 1 - (times[0] - trail.times[:seam]) / _SEAM_TIME
                trail.points[:seam] += np.outer(shares.clip(0, 1), gaps[0])
                return
        trail.clear()
        trail.add_all(times, points)
        self._epoch, self._clock = self._epoch + 1, -math.inf

    def plan(
        self,
        before: ArcTable,
        elapsed: float,
        now: float,
        step: int,
        known: dict[Any, Any],
        notes: dict[Any, Any],
    ) -> ArcTable | None:
        """Take over from `before` at `elapsed`. `known` are the notes that were made with it."""
        fit, path = self.fit, self._path
        if not fit.begin(before, elapsed, step):
            return None
        path.clear()
        if self._sets_pace:
            notes[self] = progress = self._go_on(known.get(self), now)
            scaling = progress.scaling
        else:
            # A gripper must not close before an arm that is late has come there.
            led = notes.get(self._leader)
            scaling = (
                led.scaling if led else TimeScaling(now, now - self._tuning.delay, 0.0, fit.horizon)
            )
            path.extend(self._trail, scaling.clock_at(now))
            fit.confine(path)
        scaling.refer(fit, path, now)
        has_ended = self._is_chunk or now >= self._cadence.overdue
        is_near_end = scaling.clock_at(now + fit.horizon / 2) >= self._trail.end
        table: ArcTable | None = fit.finish(path, has_ended and is_near_end)
        self._arrival = now + table.duration if table and fit.arrives else math.inf
        return table

    def _go_on(self, progress: _Progress | None, now: float) -> _Progress:
        """Lay the path, and return the progress on it, given that of the plan in force."""
        if (
            progress is None
            or progress.epoch != self._epoch
            or max(progress.scaling.clock_at(now), progress.joins) < self._trail.begin
        ):
            progress = self._join(now)
        path, self._clock = self._path, progress.scaling.clock_at(now)
        if self._clock < progress.joins:
            path.add(progress.leaves, progress.origin)
        path.extend(self._trail, max(self._clock, progress.joins))
        self.fit.confine(path)
        path.begin_at(self._clock)
        scaling = progress.scaling.continued(path, self._tuning, now, self._tuning.delay)
        return progress._replace(scaling=scaling)

    def _join(self, now: float) -> _Progress:
        """Find the way from wherever the arm is to the nearest point of the trail that is due."""
        tuning, trail = self._tuning, self._trail
        position, velocity = self.fit.state[:2].copy()
        times, due = trail.times[: trail.count], now - tuning.delay
        # A trail may cross itself, so the search keeps near to where the arm has left it.
        latest = min(due, self._clock + tuning.stopping_time) if self._clock > -math.inf else due
        first = max(int(times.searchsorted(self._clock - _SLIP)) - 1, 0)
        last = min(int(times.searchsorted(latest)) + 1, trail.count)
        times = times[first : max(last, first + 1)]
        offsets = (trail.points[first : first + len(times)] - position) / tuning.rates[2]
        nearest, distance = _nearest(times, offsets)
        if nearest < self._clock <= due:  # where the trail rests, the time spent on it stays spent
            last_known = (trail.at(self._clock) - position) / tuning.rates[2]
            if np.linalg.norm(last_known) <= distance + _JITTER:
                nearest = self._clock

        leaves, joins = min(nearest - PATH_SPACING, due), nearest
        if distance < _NEAR and nearest <= due:  # merge at a shallow angle, and not by a sidestep
            is_beyond = (times > nearest) & (np.linalg.norm(offsets, axis=1) > 2 * distance)
            if is_beyond.any():
                leaves, joins = nearest, float(times[is_beyond.argmax()])
        speed = float((np.abs(velocity) / tuning.rates[2]).max())
        scaling = TimeScaling(now, leaves, speed, self.fit.horizon)
        return _Progress(scaling, self._epoch, position, leaves, joins)
