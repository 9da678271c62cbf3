"""Samples or chunks in; a plan that follows them until the next is due, and then stops, out."""

import math
from functools import lru_cache

import numpy as np

from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.online.compiled import AIM, HIGH, LOW, ROWS, Cadence, Estimator, Steering
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.preview import preview
from mim_ros.online.requests import TrackRequest
from mim_ros.planning.limits import Limits

_USUAL_SMOOTHNESS = 0.25  # at which the forecast is taken whole
_MOST_BOLDNESS = 3.0  # times the usual overshoot is risked at smoothness 0
_CALM_TIME = 0.27  # seconds to close a gap in; quicker adds jerk on noise, and slower adds lag
_CALM_PER_GAP = 0.77  # a correction that is quicker than the samples only follows their noise
_CALM_PER_DELAY = 4.0  # of the upper ramps at least; a quicker law saturates, and loses the target
_CHUNK_CALM_TIME = 0.5  # chunks only differ a little from one another, so there is no hurry
_SHORT_CHUNK = 0.25  # seconds; such a window, as from Servo, is followed as quickly as samples
_CALM_RANGE = 6.0  # the calm time at smoothness 1, over that at 0
_LINGERING = 2.0  # calm times in which the calmest arm catches up with a stream that has ended
_CHUNK_LEG = 0.05  # seconds: a parabola fits a preview for that long
_MOST_CHUNK_LEGS = 6  # in one plan, so that its cost does not grow with the chunk
_NO_JERK_LIMIT = 1e9


class _Kit:
    """What follows from one set of limits."""

    def __init__(self, limits: Limits) -> None:
        if limits.order == 1:
            raise NoPlanFoundError("following needs an acceleration limit")
        bounds, own = limits.finite_bounds.copy(), np.array([limits.lower, limits.upper])
        bounds[:, 0], bounds[:, 1, limits.one_way] = own[:, 0], own[:, 1, limits.one_way]
        self.limits = limits
        self.locked = np.flatnonzero(limits.locked).tolist()
        self.one_way = np.flatnonzero(limits.one_way).tolist()
        rates = limits.ceilings[1:]
        jerk = rates[2] if limits.order > 2 else np.full(limits.axes, _NO_JERK_LIMIT)
        peak, delay = rates[min(2, limits.order - 1)], np.zeros(limits.axes)
        for below, above in zip(rates[1:], rates[3:], strict=False):
            ramp = np.minimum(peak / above, np.sqrt(below / above))  # it may never reach its limit
            peak, delay = ramp * above, delay + ramp / 2
        ramps = delay + np.minimum(rates[1] / jerk, np.sqrt(rates[0] / jerk)) / 2
        self.brakes = np.column_stack([rates[0], rates[1], jerk, delay, ramps])
        self.steering = Steering(bounds, _CALM_PER_DELAY * delay)


@lru_cache
def _leg_times(leg: float, legs: int, lead: float) -> Array:
    """Return when legs begin and end. A controller gets one more, in case the next plan is late."""
    spare = [legs * leg + min(lead, _CHUNK_LEG)] if lead else []
    return np.append(leg * np.arange(legs + 1), spare)


@lru_cache
def _temper(smoothness: float) -> tuple[float, float, float]:
    """Return the boldness, the factor on the calm time, and the calm times of lingering."""
    slowness = _CALM_RANGE ** (smoothness - _USUAL_SMOOTHNESS)
    if smoothness < _USUAL_SMOOTHNESS:
        return _MOST_BOLDNESS - (_MOST_BOLDNESS - 1) * smoothness / _USUAL_SMOOTHNESS, slowness, 0.0
    boldness = (1 - smoothness) / (1 - _USUAL_SMOOTHNESS)
    return boldness, slowness, _LINGERING * (1 - boldness)


def _rest_at(places: Array, reference: Array, columns: list[int] | slice) -> None:
    reference[..., columns] = 0.0
    for row in (0, LOW, HIGH, AIM):
        reference[:, row, columns] = places[columns]


class Follower:
    """Remembers one stream. Call it from one thread."""

    def __init__(self, axes: int, period: float) -> None:
        self.smoothness = _USUAL_SMOOTHNESS
        self._axes, self._period = axes, period
        self._reference = np.zeros((_MOST_CHUNK_LEGS + 1, ROWS, axes))
        self._kit: _Kit | None = None
        self._lead, self._chunks = 0.0, False
        self._forget()

    def _forget(self) -> None:
        self._cadence = Cadence(self._period)
        self._estimator = Estimator(self._axes, self._cadence)

    def _sample_calm_time(self, slowness: float) -> float:
        return slowness * (_CALM_TIME + _CALM_PER_GAP * self._cadence.gap)

    @property
    def lingering(self) -> float:
        """Seconds that the arm gets to catch up calmly, after a stream's last sample."""
        _, slowness, calm_times = _temper(self.smoothness)
        return calm_times * self._sample_calm_time(slowness)

    def observe(self, request: TrackRequest, now: float, limits: Limits, lead: float) -> None:
        """Take in a sample or a chunk, `lead` seconds before a plan for it can take over."""
        sample, stamp, is_chunk = request.sample, request.stamp, request.chunk is not None
        self.smoothness = request.smoothness
        if is_chunk != self._chunks:
            self._forget()
        elif is_chunk and stamp < self._cadence.newest:
            raise InvalidInputError("a newer chunk has come already")
        self._cadence.hear(now, stamp, lead, is_chunk)
        self._chunks, self._lead = is_chunk, lead
        if is_chunk or len(sample) == 1:
            return
        kit = self._kit = self._kit or _Kit(limits)
        self._estimator.observe(stamp, sample, request.has_velocity, kit.brakes)

    def plan(self, planners: Planners, request: TrackRequest, cut: Cut) -> Plan:
        kit, cadence, reference = self._kit, self._cadence, self._reference
        if kit is None or kit.limits is not planners.limits:
            kit = self._kit = _Kit(planners.limits)
        boldness, slowness, lingering = _temper(self.smoothness)
        is_chunk, leg, legs = request.chunk is not None, cadence.leg, 1
        if is_chunk:
            places = request.sample[0].copy()
            _rest_at(places, reference, slice(None))
        else:
            places = np.empty(self._axes)

        if is_chunk and leg > _CHUNK_LEG:
            leg, legs = _CHUNK_LEG, min(math.ceil(leg / _CHUNK_LEG), _MOST_CHUNK_LEGS)
        times = _leg_times(leg, legs, self._lead)
        if request.chunk and request.chunk.times is not None:
            is_short = request.chunk.times[-1] < _SHORT_CHUNK
            calm_time = slowness * (_CALM_TIME if is_short else _CHUNK_CALM_TIME)
            overdue = cadence.heard + self._lead + cadence.patience
            goes_on = preview(request, cut, times, overdue, kit.brakes, reference[: len(times) - 1])
        else:
            calm_time = self._sample_calm_time(slowness)
            goes_on = self._estimator.forecast(
                cut.now, times, boldness, lingering * calm_time, kit.brakes, reference, places
            )
        if kit.locked:
            places[kit.locked] = cut.state[0, kit.locked]
            _rest_at(places, reference, kit.locked)
        for axis in kit.one_way:  # it could not come back from a wrong forecast
            nearer = np.minimum if kit.limits.upper[1, axis] > 0 else np.maximum
            reference[:, AIM, axis] = nearer(reference[:, AIM, axis], places[axis])

        before, is_strict = cut.plan, boldness == 0 and not is_chunk
        table = kit.steering.steer(
            before.table, cut.elapsed, reference, times, calm_time, is_strict
        )
        if table is None:
            raise NoPlanFoundError("the steering found no way to rest")
        if kit.one_way:
            places[kit.one_way] = table.at(table.duration)[0, kit.one_way]
        plan = Plan(table, math.inf, "none")
        plan.destination = places
        if kit.steering.recovers:
            planners.check_limits(plan, cut)
        if goes_on:  # until the last step that is still on a leg
            plan.expires = legs * leg - 0.75 * self._period
        return plan
