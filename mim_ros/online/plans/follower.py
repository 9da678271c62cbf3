"""Samples or chunks in; a plan that follows them, and rests on the last, out.

The steering makes a jerk-limited motion that runs a little ahead, and moving averages turn that
into one of the limits' order.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.online.compiled import ROWS, STEP, Estimator, Steering, moving_average, without_jerk
from mim_ros.online.goal import Mode
from mim_ros.online.intent import Intent
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.preview import REACH, final_approach, preview
from mim_ros.online.plans.stopping import free_stop
from mim_ros.planning.limits import Limits

# The linear law's pace in rad/s at the two ends of `smoothness`. Each average calms the motion
# too, so the law may be quicker with one or two of them.
_QUICKEST, _CALMEST = (24.0, 48.0, 60.0), 6.0
_FULL_PREDICTION = 0.25  # the smoothness up to which the forecast is taken whole
_CHUNK_PACES = 14.0, 4.0  # the same for chunks, which only differ a little from one another
_SHORT_CHUNK = 0.25  # seconds; such a window, as from Servo, is followed as quickly as samples
_WINDOW_STEPS = (1, 2, 3, 4, 6, 8, 12, 20, 32)  # the lengths of an average that are considered
_DELAY_WEIGHT = 1.8  # an average delays every reaction, and a lower jerk only the large ones
_LEAST_JERK = 0.5  # of that of a time-optimal plan, so that a target within half is followed
_ORDER_2_RAMP = 0.02  # seconds to full acceleration, where no jerk limit says
_ORDER_2_MARGIN = 0.995  # of the velocity limit, which dropping the jerk can pass by a little
_ORDER_2_REST = 0.15  # seconds on one target, after which a plain plan lands on it exactly
_FIRST_GAP = 0.04  # seconds between messages, until there are two
_LONGEST_GAP = 0.3  # that a forecast bridges
_GAP_MEMORY = 3.0  # seconds for which one late message keeps the follower patient
_PATIENCE = 1.25  # gaps, after which the next message is overdue
_SHORTEST_FADE = 0.04  # seconds; quicker, and a late sample would be a jolt
_FADES = 1.5  # that are followed, before the joint turns back to the last sample
_LONGEST_DELAY = 0.2  # seconds of a sample's age that are made up for by prediction


class Pursuit(NamedTuple):
    """What a plan keeps, for the next to go on from."""

    steered: ArcTable
    catch_up: Array
    windows: tuple[float, ...]
    made_up: float  # seconds at its beginning that may be outside the limits


class _Kit:
    """What follows from one set of limits."""

    def __init__(self, limits: Limits) -> None:
        if limits.order == 1:
            raise NoPlanFoundError("following needs an acceleration limit")
        bounds, ceilings = np.zeros((2, 4, limits.axes)), limits.ceilings
        bounds[:, : limits.order + 1] = limits.finite_bounds[:, :4]
        bounds[:, 1, limits.one_way] = np.array([limits.lower, limits.upper])[:, 1, limits.one_way]
        windows: list[float] = []
        if limits.order == 2:
            bounds[:, 1], bounds[:, 3] = (
                _ORDER_2_MARGIN * bounds[:, 1],
                np.outer([-1, 1], ceilings[2] / _ORDER_2_RAMP),
            )
        elif limits.order > 3:
            windows, jerk = _averages(ceilings, ~limits.locked)
            bounds[:, 3] = -jerk, jerk
        self.limits, self.windows, self.memory = limits, tuple(windows), sum(windows)
        self.ceilings = np.minimum(-bounds[0, 1:], bounds[1, 1:]).T.copy()
        self.ceilings[:, 0], self.locked = ceilings[1], np.flatnonzero(limits.locked).tolist()
        self.steering = Steering(bounds, self.memory, sum(window**2 for window in windows) / 12)

    def coasting(self, state: Array, acceleration: Array | float) -> Pursuit:
        """Return a past that averages to a state which has no acceleration, or needs no past."""
        rows = np.zeros((state.shape[1], 2, 6))
        rows[:, 0, 1], rows[:, 1, 0] = self.memory + STEP, self.memory + STEP
        rows[:, 0, 2], rows[:, 0, 3] = state[0] - state[1] * self.memory / 2, state[1]
        rows[:, 0, 4] = acceleration
        return Pursuit(table_of(list(rows)), np.zeros(state.shape[1]), self.windows, self.memory)


def _averages(ceilings: Array, free: Any) -> tuple[list[float], Array]:
    """Return the averages' lengths and the jerk that they allow, for the quickest response.

    They are whole steps, so that their switches fall on the steering's own.
    """

    useful = np.minimum(ceilings[3], np.sqrt(ceilings[2] * ceilings[4]))  # that a plan can reach

    def jerk_under(windows: tuple[float, ...]) -> Array:
        allowed = ceilings[4:] * np.cumprod(np.divide(windows, 2))[:, None]
        return np.minimum(ceilings[3], allowed.min(axis=0))

    def response(windows: tuple[float, ...]) -> tuple[float, float]:
        ramp = np.minimum(ceilings[2], np.sqrt(ceilings[1] * jerk_under(windows))) / jerk_under(
            windows
        )
        weak = (_LEAST_JERK * useful / jerk_under(windows))[free].max(initial=1.0)
        return max(weak, 1.0), float(ramp[free].max(initial=0)) + _DELAY_WEIGHT * sum(windows)

    best = min(product(STEP * np.array(_WINDOW_STEPS), repeat=len(ceilings) - 4), key=response)
    return [float(window) for window in best], jerk_under(best)


def _resting(places: Array, seconds: float) -> Array:
    reference = np.zeros((max(math.ceil(seconds / STEP), 0), ROWS, len(places)))
    reference[:, 0] = reference[:, 4] = reference[:, 5] = places
    return reference


class Follower:
    """Remembers one stream. Call it from one thread."""

    def __init__(self, axes: int) -> None:
        self.smoothness = _FULL_PREDICTION
        self._axes, self._not_given = axes, np.full(axes, np.nan)
        self._kit: _Kit | None = None
        self._forget()

    def _forget(self) -> None:
        self._estimator, self._heard, self._newest = Estimator(self._axes), -math.inf, -math.inf
        self._gap, self._messages, self._delay, self._chunks = _FIRST_GAP, 0, 0.0, False
        self._held: tuple[list[float], float] = [], 0.0  # at order 2: the target, and since when

    def observe(
        self, intent: Intent, before: Intent, now: float, limits: Limits, lead: float
    ) -> None:
        """Take in a tracking goal, `lead` seconds before a plan for it can take over."""
        assert intent.goal is not None and intent.target is not None and intent.stamp is not None
        is_chunk, gap = intent.points is not None, now - self._heard
        interrupted = before.target is None or (before.goal and before.mode != Mode.TRACKING)
        if interrupted or is_chunk != self._chunks:
            self._forget()
        elif is_chunk and intent.stamp < self._newest:
            raise InvalidInputError("a newer chunk has come already")
        if self._messages:
            remembered = self._gap * math.exp(-gap / _GAP_MEMORY) if self._messages > 1 else 0.0
            self._gap = max(gap if is_chunk else min(gap, _LONGEST_GAP), remembered)
        self._heard, self._chunks, self._messages = now, is_chunk, self._messages + 1
        if intent.stamp >= self._newest:
            self._newest, self._delay = intent.stamp, now - intent.stamp + lead
        if is_chunk or limits.order == 1:
            return
        positions, velocities = intent.target[0], intent.target[1]
        if limits.order == 2 and positions.tolist() != self._held[0]:
            self._held = positions.tolist(), now
        if len(intent.columns) < self._axes:
            positions = self._not_given.copy()
            positions[intent.columns] = intent.target[0, intent.columns]
        if len(intent.goal.velocity) == 0:
            velocities = self._not_given
        kit = self._kit = self._kit or _Kit(limits)
        horizon = min(self._delay, _LONGEST_DELAY) + kit.memory / 2 + self._gap / 2 + 1 / self._pace
        self._estimator.observe(intent.stamp, positions, velocities, horizon, kit.ceilings)

    @property
    def _pace(self) -> float:
        quickest = _QUICKEST[len(self._kit.windows) if self._kit else 0]
        return float(quickest * (_CALMEST / quickest) ** self.smoothness)

    def plan(self, planners: Planners, intent: Intent, cut: Cut, from_rest: bool) -> Plan:
        assert intent.target is not None
        if self._kit is None or self._kit.limits is not planners.limits:
            self._kit = _Kit(planners.limits)
        kit = self._kit
        if self._held[0] and self._heard - self._held[1] > _ORDER_2_REST:
            raise NoPlanFoundError("the target rests")
        entry, wait, pursuit, elapsed = self._entry(kit, planners, cut, from_rest)
        places = planners.target_of(intent.target, cut)[0]
        begin = cut.now + wait + kit.memory / 2
        expires = math.inf
        if intent.points is None:
            (reference, expires), pace = self._forecast(begin, kit, places), self._pace
        else:
            reference = self._preview(intent, cut, begin, kit, places)
            quickest, calmest = _CHUNK_PACES
            pace = quickest * (calmest / quickest) ** self.smoothness
            pace = self._pace if intent.min_duration < _SHORT_CHUNK else pace
        if kit.locked:
            places, reference[..., kit.locked] = places.copy(), 0.0
            places[kit.locked] = cut.state[0, kit.locked]
            reference[:, 0, kit.locked] = reference[:, 4, kit.locked] = places[kit.locked]
            reference[:, 5, kit.locked] = places[kit.locked]
        catch_up = pursuit.catch_up.copy()
        table = steered = kit.steering.steer(
            pursuit.steered, elapsed, reference, places, catch_up, pace
        )
        if table is None or steered is None:
            raise NoPlanFoundError("the steering found no way to rest")
        for window in kit.windows:
            table = moving_average(table, window)
        table = without_jerk(table) if kit.limits.order == 2 else table
        made_up = pursuit.made_up - elapsed
        plan = Plan(table, synchronization="none", expires=expires)
        plan.pursuit = Pursuit(steered, catch_up, kit.windows, made_up)
        # The steering has checked each of its steps, and an average keeps what they keep.
        plan.is_verified = made_up < 0 and cut.plan.bounds is planners.bounds
        return entry.then(wait, plan)

    def _entry(
        self, kit: _Kit, planners: Planners, cut: Cut, from_rest: bool
    ) -> tuple[Cut, float, Pursuit, float]:
        """Return what leads in to the steering and for how long, and the past to steer on from."""
        before = cut.plan
        if (
            before.pursuit
            and before.pursuit.windows == kit.windows
            and kit.limits.order > 2
            and not from_rest
        ):
            since = cut.elapsed - before.own_begin
            return cut, max(-since, 0.0), before.pursuit, max(since, 0.0)
        state = before.table.at(cut.elapsed)
        if before.pursuit and kit.limits.order == 2 and cut.elapsed >= before.own_begin:
            state[2] = before.pursuit.steered.at(cut.elapsed - before.own_begin)[2]
        if not from_rest and (not kit.windows or not state[2:-1].any()):
            return cut, 0.0, kit.coasting(state, 0.0 if kit.windows else state[2]), 0.0
        if from_rest:
            lead_in = free_stop(planners, state[:-1])
        else:
            settled = state[1] + state[2] * np.abs(state[2]) / kit.limits.ceilings[3]
            velocity = np.clip(settled, kit.limits.lower[1], kit.limits.upper[1])
            lead_in = planners.unwalled.with_synchronization("time").plan_velocity(
                state[:-1], velocity[None]
            )
        end = lead_in.at(lead_in.duration)
        return Cut(Plan(lead_in), 0.0, cut.now), lead_in.duration, kit.coasting(end, 0.0), 0.0

    def _forecast(self, begin: float, kit: _Kit, places: Array) -> tuple[Array, float]:
        """Return the reference, and the seconds after which the plan is to be made again."""
        begin -= max(self._delay - _LONGEST_DELAY, 0.0)
        lookahead = min(self._delay, _LONGEST_DELAY) + kit.memory / 2 + _PATIENCE * self._gap
        fade = max(self._gap / 2, _SHORTEST_FADE)
        until = self._newest + lookahead
        if is_fading := begin > until - 2 * STEP:  # worth planning only once it is needed
            until += _FADES * fade
        reference = _resting(places, until - begin)
        boldness = min((1 - self.smoothness) / (1 - _FULL_PREDICTION), 1.0)
        self._estimator.forecast(begin, lookahead, fade, boldness, kit.ceilings, reference)
        return reference, math.inf if is_fading else until - begin - STEP

    def _preview(self, intent: Intent, cut: Cut, begin: float, kit: _Kit, places: Array) -> Array:
        assert intent.points is not None and intent.points.times is not None
        columns, positions = list(intent.columns), intent.points.positions
        times = intent.points.times + (intent.stamp or 0.0)
        if times[0] > cut.now + REACH:  # the way to a first point that is far ahead
            times, positions = (
                np.append(cut.now, times),
                np.vstack([cut.state[0, columns], positions]),
            )
        overdue = cut.now + kit.memory / 2 + _PATIENCE * self._gap
        until = max(times[-1], min(times[-1] + kit.memory / 2, overdue))
        reference = _resting(places, until - begin)
        if len(reference):
            reference[:, :3, columns] = preview(times, positions, begin, len(reference))
        # Once the next chunk is overdue, each joint brakes in time for its last point.
        sides, since = final_approach(times, positions)
        sides = sides * (
            begin + STEP * np.arange(len(reference))[:, None] >= np.maximum(since, overdue)
        )
        reference[:, 4, columns] = np.where(sides < 0, positions[-1], -np.inf)
        reference[:, 5, columns] = np.where(sides > 0, positions[-1], np.inf)
        return reference
