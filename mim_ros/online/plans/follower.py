"""Samples or chunks in; a plan that follows them until the next is due, and then stops, out."""

import math

import numpy as np

from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.online.compiled import AIM, FADE, HIGH, LOW, ROWS, Estimator, Steering
from mim_ros.online.goal import Mode
from mim_ros.online.intent import Intent
from mim_ros.online.plans.cadence import Cadence
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.preview import preview
from mim_ros.planning.limits import Limits

_USUAL_SMOOTHNESS = 0.25  # at which the forecast is taken whole
_MOST_BOLDNESS = 3.0  # times the usual overshoot is risked at smoothness 0
# The calm time, in seconds, grows with the order and with the time between samples. Both make a
# correction cost more jerk.
_T2, _T3, _T4, _T5 = 0.15, 0.236, 0.447, 0.318
_CALM_PER_GAP = 0.81
_CHUNK_CALM_TIME = 0.5  # chunks only differ a little from one another, so there is no hurry
_SHORT_CHUNK = 0.25  # seconds; such a window, as from Servo, is followed as quickly as samples
_CALM_RANGE = 6.0  # the calm time at smoothness 1, over that at 0
# Forecasts are judged as far ahead as the arm needs them: seconds, and shares of two delays.
_HORIZON, _HORIZON_PER_RAMP, _HORIZON_PER_GAP = 0.066, 0.48, 0.05
_LONGEST_DELAY = 0.2  # seconds of a sample's age that are made up for by prediction
_CHUNK_LEG = 0.05  # seconds: a parabola fits a preview for that long
_MOST_CHUNK_LEGS = 6  # in one plan, so that its cost does not grow with the chunk
_LINGERING = 2.0  # calm times in which a smooth arm catches up with a stream that has ended
_NO_JERK_LIMIT = 1e9


class _Kit:
    """What follows from one set of limits."""

    def __init__(self, limits: Limits) -> None:
        if limits.order == 1:
            raise NoPlanFoundError("following needs an acceleration limit")
        bounds, own = limits.finite_bounds.copy(), np.array([limits.lower, limits.upper])
        bounds[:, 0], bounds[:, 1, limits.one_way] = own[:, 0], own[:, 1, limits.one_way]
        self.limits, self.steering = limits, Steering(bounds)
        self.locked = np.flatnonzero(limits.locked).tolist()
        rates = limits.ceilings[1:]
        jerk = rates[2] if limits.order > 2 else np.full(limits.axes, _NO_JERK_LIMIT)
        peak, delay = rates[min(2, limits.order - 1)], np.zeros(limits.axes)
        for below, above in zip(rates[1:], rates[3:], strict=False):
            ramp = np.minimum(peak / above, np.sqrt(below / above))  # it may never reach its limit
            peak, delay = ramp * above, delay + ramp / 2
        self.brakes = np.column_stack([rates[0], rates[1], jerk, delay])
        self.ramps = delay + np.minimum(rates[1] / jerk, np.sqrt(rates[0] / jerk)) / 2
        self.longest_ramp = float(self.ramps[~limits.locked].max(initial=0.0))


def _rest_at(places: Array, reference: Array, columns: list[int] | slice) -> None:
    reference[:, 0, columns] = reference[:, LOW, columns] = places[columns]
    reference[:, HIGH, columns] = reference[:, AIM, columns] = places[columns]


class Follower:
    """Remembers one stream. Call it from one thread."""

    def __init__(self, axes: int, period: float) -> None:
        self.smoothness = _USUAL_SMOOTHNESS
        self._axes, self._period, self._not_given = axes, period, np.full(axes, np.nan)
        self._kit: _Kit | None = None
        self._lead = 0.0
        self._forget()

    def _forget(self) -> None:
        self._estimator, self._cadence = Estimator(self._axes), Cadence(self._period)
        self._newest, self._delay, self._chunks = -math.inf, 0.0, False

    def observe(
        self, intent: Intent, before: Intent, now: float, limits: Limits, lead: float
    ) -> None:
        """Take in a tracking goal, `lead` seconds before a plan for it can take over."""
        assert intent.goal is not None and intent.target is not None and intent.stamp is not None
        is_chunk = intent.points is not None
        interrupted = before.target is None or (before.goal and before.mode != Mode.TRACKING)
        if interrupted or is_chunk != self._chunks:
            self._forget()
        elif is_chunk and intent.stamp < self._newest:
            raise InvalidInputError("a newer chunk has come already")
        self._cadence.hear(now, is_chunk)
        self._chunks, self._lead = is_chunk, lead
        if intent.stamp >= self._newest:
            self._newest, self._delay = intent.stamp, now - intent.stamp + lead
        if is_chunk or limits.order == 1:
            return
        positions, velocities = intent.target[0], intent.target[1]
        if len(intent.columns) < self._axes:
            positions = self._not_given.copy()
            positions[intent.columns] = intent.target[0, intent.columns]
        if len(intent.goal.velocity) == 0:
            velocities = self._not_given
        kit = self._kit = self._kit or _Kit(limits)
        horizon = min(self._delay, _LONGEST_DELAY) + _HORIZON + _HORIZON_PER_RAMP * kit.longest_ramp
        horizon += _HORIZON_PER_GAP * self._cadence.gap
        self._estimator.observe(intent.stamp, positions, velocities, horizon, kit.brakes)

    def plan(self, planners: Planners, intent: Intent, cut: Cut) -> Plan:
        assert intent.target is not None
        if self._kit is None or self._kit.limits is not planners.limits:
            self._kit = _Kit(planners.limits)
        kit, is_chunk, boldness = self._kit, intent.points is not None, self._boldness
        leg, legs = self._cadence.leg, 1
        calm_time = (_T2, _T3, _T4, _T5)[min(kit.limits.order, 5) - 2]
        if is_chunk and leg > _CHUNK_LEG:
            leg, legs = _CHUNK_LEG, min(math.ceil(leg / _CHUNK_LEG), _MOST_CHUNK_LEGS)
        if not is_chunk:
            calm_time += _CALM_PER_GAP * self._cadence.gap
        elif intent.min_duration >= _SHORT_CHUNK:
            calm_time = _CHUNK_CALM_TIME
        calm_time *= _CALM_RANGE ** (self.smoothness - _USUAL_SMOOTHNESS)
        begins = [k * leg for k in range(legs + 1)]
        if self._lead:  # a controller goes on with this leg if the next plan comes late
            begins.append(begins[-1] + min(self._lead, _CHUNK_LEG))
        times, reference = np.array(begins), np.zeros((len(begins) - 1, ROWS, self._axes))
        places = planners.target_of(intent.target, cut)[0].copy()
        if is_chunk or len(intent.columns) < self._axes:
            _rest_at(places, reference, slice(None))
        if is_chunk:
            overdue = self._cadence.heard + self._lead + self._cadence.patience
            goes_on = preview(intent, cut, times, overdue, kit.brakes, kit.ramps, reference)
        else:
            goes_on = self._forecast(cut.now, times, calm_time, kit, reference, places)
        if kit.locked:
            places[kit.locked], reference[..., kit.locked] = cut.state[0, kit.locked], 0.0
            _rest_at(places, reference, kit.locked)
        is_strict = boldness == 0 and not is_chunk
        table = kit.steering.steer(
            cut.plan.table, cut.elapsed, reference, times, calm_time, is_strict
        )
        if table is None:
            raise NoPlanFoundError("the steering found no way to rest")
        plan = Plan(table, synchronization="none", destination=places)
        if goes_on:  # at the last step that is still on a leg
            plan.expires = max(legs * leg - self._period, 0.0) + self._period / 4
        plan.is_verified = not kit.steering.recovers and cut.plan.bounds is planners.bounds
        return plan

    @property
    def _boldness(self) -> float:
        """From 0 at smoothness 1, where nothing is predicted, through 1 at the usual smoothness."""
        if self.smoothness >= _USUAL_SMOOTHNESS:
            return (1 - self.smoothness) / (1 - _USUAL_SMOOTHNESS)
        return _MOST_BOLDNESS - (_MOST_BOLDNESS - 1) * self.smoothness / _USUAL_SMOOTHNESS

    def _forecast(
        self, now: float, times: Array, calm_time: float, kit: _Kit, reference: Array, places: Array
    ) -> bool:
        """Fill in the reference and the places, and return whether the stream may go on."""
        begin = now - max(self._delay - _LONGEST_DELAY, 0.0)
        overdue = min(self._delay, _LONGEST_DELAY) + self._cadence.patience
        boldness = self._boldness
        abandoned = overdue + FADE + _LINGERING * calm_time * max(1 - boldness, 0.0)
        outlook = begin, overdue, abandoned, boldness
        self._estimator.forecast(times, outlook, kit.brakes, reference, places)
        return begin - self._newest < abandoned
