"""Samples or chunks in; a plan that follows them, and rests on the last, out.

The steering makes a jerk-limited motion that runs a little ahead, and moving averages turn that
into one of the limits' order.
"""

import math
from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InvalidInputError, NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import table_of
from mim_ros.online.compiled import STEP, Estimator, Steering, moving_average, without_jerk
from mim_ros.online.following.preview import REACH, final_approach, preview
from mim_ros.online.goal import Mode
from mim_ros.online.intent import Intent
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.stopping import free_stop
from mim_ros.planning.limits import Limits

_QUICKEST, _CALMEST = 30.0, 6.0  # rad/s: the linear law's pace at the two ends of `smoothness`
_FULL_PREDICTION = 0.25  # the smoothness up to which the forecast is taken whole
_CHUNK_PACE = 0.5  # of that: a chunk needs no correcting but for its offset from the last
_LONGEST_AVERAGE = 0.5  # seconds; a snap limit that asks for more lowers the jerk instead
_ORDER_2_RAMP = 0.02  # seconds to full acceleration, where no jerk limit says
_ORDER_2_MARGIN = 0.995  # of the velocity limit, which dropping the jerk can pass by a little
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


class _Kit:
    """What follows from one set of limits."""

    def __init__(self, limits: Limits) -> None:
        if limits.order == 1:
            raise NoPlanFoundError("following needs an acceleration limit")
        bounds, ceilings, free = np.zeros((2, 4, limits.axes)), limits.ceilings, ~limits.locked
        bounds[:, : limits.order + 1] = limits.finite_bounds[:, :4]
        bounds[:, 1, limits.one_way] = np.array([limits.lower, limits.upper])[:, 1, limits.one_way]
        windows: list[float] = []
        if limits.order == 2:
            bounds[:, 1], bounds[:, 3] = (
                _ORDER_2_MARGIN * bounds[:, 1],
                np.outer([-1, 1], ceilings[2] / _ORDER_2_RAMP),
            )
        elif limits.order > 3:
            # Past these, a higher jerk or snap would lengthen its average by more than it saves.
            jerk = np.minimum(ceilings[3], np.sqrt(ceilings[2] * ceilings[4] / 2))
            snap = np.minimum(
                ceilings[4], np.sqrt(jerk * ceilings[-1] / 2) if limits.order > 4 else np.inf
            )
            windows.append(
                _whole_steps(min((2 * jerk / snap)[free].max(initial=0), _LONGEST_AVERAGE))
            )
            jerk = np.minimum(ceilings[3], snap * windows[0] / 2)
            bounds[:, 3] = -jerk, jerk
            if limits.order > 4:
                windows.append(
                    _whole_steps((4 * jerk / windows[0] / ceilings[5])[free].max(initial=0))
                )
        self.limits, self.windows, self.memory = limits, tuple(windows), sum(windows)
        self.steering = Steering(bounds, self.memory, sum(window**2 for window in windows) / 12)

    def coasting(self, state: Array, acceleration: Array | float) -> Pursuit:
        """Return a past that averages to a state which has no acceleration, or needs no past."""
        rows = np.zeros((state.shape[1], 2, 6))
        rows[:, 0, 1], rows[:, 1, 0] = self.memory + STEP, self.memory + STEP
        rows[:, 0, 2], rows[:, 0, 3] = state[0] - state[1] * self.memory / 2, state[1]
        rows[:, 0, 4] = acceleration
        return Pursuit(table_of(list(rows)), np.zeros(state.shape[1]), self.windows)


def _whole_steps(seconds: float) -> float:
    """Round up, so that the averages' switches fall on the steering's own."""
    return max(math.ceil(seconds / STEP - 1e-9), 1) * STEP


class Follower:
    """Remembers one stream. Call it from one thread."""

    def __init__(self, axes: int) -> None:
        self.smoothness = _FULL_PREDICTION
        self._axes = axes
        self._kit: _Kit | None = None
        self._forget()

    def _forget(self) -> None:
        self._estimator, self._heard, self._newest = Estimator(self._axes), -math.inf, -math.inf
        self._gap, self._messages, self._delay, self._chunks = _FIRST_GAP, 0, 0.0, False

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
        rows = np.full((2, self._axes), np.nan)
        given = 2 if len(intent.goal.velocity) else 1
        rows[:given, intent.columns] = intent.target[:given, intent.columns]
        memory = self._kit.memory if self._kit else 0.0
        horizon = min(self._delay, _LONGEST_DELAY) + memory / 2 + self._gap / 2 + 1 / self._pace
        self._estimator.observe(
            intent.stamp, rows[0], rows[1], horizon, limits.ceilings[1:3].T.copy()
        )

    @property
    def _pace(self) -> float:
        return float(_QUICKEST * (_CALMEST / _QUICKEST) ** self.smoothness)

    def plan(self, planners: Planners, intent: Intent, cut: Cut, from_rest: bool) -> Plan:
        assert intent.target is not None
        if self._kit is None or self._kit.limits is not planners.limits:
            self._kit = _Kit(planners.limits)
        kit = self._kit
        entry, wait, pursuit, elapsed = self._entry(kit, planners, cut, from_rest)
        ends = np.zeros((5, self._axes))
        ends[0] = (
            planners.target_of(intent.target[:1], cut.state)[0]
            if np.isnan(sum(intent.target[0].tolist()))
            else intent.target[0]
        )
        begin = cut.now + wait + kit.memory / 2
        if intent.points is None:
            reference, pace = self._forecast(begin, kit, ends), self._pace
        else:
            reference, pace = self._preview(intent, cut, begin, kit, ends), self._pace * _CHUNK_PACE
        if kit.limits.locked.any():
            locked = kit.limits.locked
            reference[:, :, locked], reference[:, 0, locked] = 0.0, cut.state[0, locked]
            ends[0, locked] = cut.state[0, locked]
        catch_up = pursuit.catch_up.copy()
        table = steered = kit.steering.steer(
            pursuit.steered, elapsed, reference, ends, catch_up, pace
        )
        if table is None or steered is None:
            raise NoPlanFoundError("the steering found no way to rest")
        for window in kit.windows:
            table = moving_average(table, window)
        table = without_jerk(table) if kit.limits.order == 2 else table
        return entry.then(
            wait,
            Plan(table, synchronization="none", pursuit=Pursuit(steered, catch_up, kit.windows)),
        )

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

    def _forecast(self, begin: float, kit: _Kit, ends: Array) -> Array:
        begin -= max(self._delay - _LONGEST_DELAY, 0.0)
        lookahead = min(self._delay, _LONGEST_DELAY) + kit.memory / 2 + _PATIENCE * self._gap
        fade = max(self._gap / 2, _SHORTEST_FADE)
        until = self._newest + lookahead + _FADES * fade
        reference = np.zeros((max(math.ceil((until - begin) / STEP), 0), 4, self._axes))
        reference[:, 0] = ends[1:3] = ends[0]
        boldness = min((1 - self.smoothness) / (1 - _FULL_PREDICTION), 1.0)
        self._estimator.forecast(begin, lookahead, fade, boldness, reference, ends)
        if boldness > 0:  # a forecast has to be free to leave the samples' range
            ends[1], ends[2] = -np.inf, np.inf
        return reference

    def _preview(self, intent: Intent, cut: Cut, begin: float, kit: _Kit, ends: Array) -> Array:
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
        reference = np.zeros((max(math.ceil((until - begin) / STEP), 0), 4, self._axes))
        reference[:, 0] = ends[0]
        if len(reference):
            reference[:, :3, columns] = preview(times, positions, begin, len(reference))
        # Once the next chunk is overdue, each joint brakes in time for its last point.
        sides, since = final_approach(times, positions)
        ends[1], ends[2] = -np.inf, np.inf
        ends[1, columns] = np.where(sides < 0, positions[-1], -np.inf)
        ends[2, columns] = np.where(sides > 0, positions[-1], np.inf)
        ends[4, columns] = (np.maximum(since, overdue) - begin) / STEP
        return reference
