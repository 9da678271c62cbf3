"""Plan a motion that follows a stream's samples or chunks for a while, and then comes to rest.

The joints are split into groups that keep time together. A `PredictiveTracker` heads for the target
by the shortest way, and a `PathTracker` keeps to its trail. See docs/method.md.
"""

import math
from contextlib import suppress
from typing import Any, Protocol

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array
from mim_ros.core.splice import side_by_side
from mim_ros.online.commands.path_tracker import PathTracker
from mim_ros.online.compiled import Cadence, PredictiveTracker
from mim_ros.online.following.tuning import USUAL_SMOOTHNESS, Source, Tuning
from mim_ros.online.plans.plan import Plan, SplicePoint
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.free_motion import resting_places, with_stop
from mim_ros.planning.limits import Limits
from mim_ros.planning.paths.request import Points

_SHORT_CHUNK = 0.25  # seconds; a shorter chunk, as from MoveIt Servo, is followed like samples
_RENEWALS = 3  # plans per preview, if no message calls for one
_BRAKING_TIME = 0.01  # seconds between tries to take over from a motion that cannot be fitted
_MOST_TUNINGS = 32  # that are kept, as a robot's torque limits switch between a few sets of limits
_BLOCKED_TIME = 0.5  # seconds of refused plans, after which being late keeps no stream alive
_ON_TRAIL = Source.TRAIL, Source.CHUNKS
_LIVE_TIME = 0.3  # seconds after a message for which a plan expires, so the generator is not idle
_INSIDE = 0.98  # of a lowered velocity limit: far enough inside it for a fit to begin


class Message(Protocol):
    """One sample or one chunk of a stream."""

    sample: Array
    stamp: float
    smoothness: float
    synchronization: str
    independent: tuple[int, ...]
    has_velocity: bool
    chunk: Points | None


def _source_of(message: Message) -> Source:
    is_phase = message.synchronization == "phase"
    if message.chunk is None or message.chunk.times is None:
        return Source.TRAIL if is_phase else Source.SAMPLES
    return Source.CHUNKS if is_phase or message.chunk.times[-1] >= _SHORT_CHUNK else Source.WINDOWS


def _checked(table: ArcTable, constraints: Constraints, splice: SplicePoint) -> ArcTable:
    if excess := constraints.excess(table, splice.bounds):
        raise excess
    return table


class Follower:
    """Remembers one stream. Call it from one thread.

    A plan may be made and then never take over. So whatever one plan hands on to the next is kept
    in notes, as the `source` of its table.
    """

    _latest: Message  # the newest message that was not a repeat

    def __init__(self, axes: int, period: float) -> None:
        self.busy_until = 0  # the step until which the arm is still making up for being late
        self._axes, self._period = axes, period
        self._source, self._cadence = Source.SAMPLES, Cadence()
        self._groups: list[PredictiveTracker | PathTracker] = []
        self._independent: set[int] = set()
        self._one_way: list[int] = []  # joints that are one-way or locked
        self._limits: Limits | None = None
        self._arranged_for: tuple[Any, ...] = ()
        self._tuned_for: tuple[Any, ...] = ()
        self._tunings: dict[tuple[Any, ...], list[Tuning]] = {}
        self._renewal = math.inf  # seconds for which a plan serves
        self._live_until = -math.inf
        self._made: ArcTable | None = None  # the last plan's table
        self._followed_at = -math.inf  # when a plan of ours was last seen in force
        self._sample = b""
        self._table: ArcTable | None = None  # of the last plan, until a different sample comes
        self._renew_at = math.inf  # the step at which that plan expires

    def observe(self, message: Message, now: float, limits: Limits, lead: float) -> None:
        """Take in a sample or a chunk, `lead` seconds before a plan for it can take over."""
        if limits.order == 1:
            return
        chunk, stamp, self._live_until = message.chunk, message.stamp, now + lead + _LIVE_TIME
        if stamp < self._cadence.newest and bool(chunk) == bool(self._latest.chunk):
            if chunk:
                raise InvalidInputError("a newer chunk has come already")
            return
        self._arrange(message, limits)
        cadence = self._cadence
        if chunk and chunk.times is not None:
            for group in self._groups:
                group.add_chunk(stamp + chunk.times, chunk.positions, now)
            cadence.hear(stamp, now, lead)
        else:
            if (sample := message.sample.tobytes()) == self._sample:
                cadence.has_repeats = True
                return
            if self._sample and cadence.has_rested(stamp) and stamp - cadence.gap > cadence.newest:
                self._add_sample(stamp - cadence.gap, self._latest)
            cadence.hear(stamp, now, lead)
            self._add_sample(stamp, message)
            self._sample = sample
        self._latest, self._table = message, None

    def _add_sample(self, stamp: float, message: Message) -> None:
        rows = np.ascontiguousarray(message.sample)
        for group in self._groups:
            group.add_sample(stamp, rows, message.has_velocity)

    def _arrange(self, message: Message, limits: Limits) -> None:
        """Form the groups. A stream that changes them, or its kind, begins anew."""
        if limits is not self._limits:
            self._limits = limits
            self._one_way = np.flatnonzero(limits.one_way | limits.locked).tolist()
        source = _source_of(message)
        if source is Source.WINDOWS and self._source is Source.CHUNKS:
            source = Source.CHUNKS  # the last chunk of an episode is often short
        wanted = source, message.synchronization, message.independent, self._one_way
        if wanted == self._arranged_for:
            return
        self._arranged_for, self._tuned_for, self._source, self._sample = wanted, (), source, b""
        self._cadence = cadence = Cadence()
        self._tunings.clear()
        self._independent = {*message.independent, *self._one_way}
        together = [axis for axis in range(self._axes) if axis not in self._independent]
        if message.synchronization == "none":
            together = []

        self._groups, leader = [], None
        if together and source in _ON_TRAIL:
            self._groups.append(leader := PathTracker(together, cadence, True, None))
        elif together:
            self._groups.append(PredictiveTracker(together, cadence))
        for axis in sorted(set(range(self._axes)).difference(together)):
            if source is Source.CHUNKS:
                self._groups.append(PathTracker([axis], cadence, False, leader))
            else:
                self._groups.append(PredictiveTracker([axis], cadence))
        self._tune(limits, message.smoothness)

    def _tune(self, limits: Limits, smoothness: float) -> None:
        interval = 0.0 if self._source is Source.CHUNKS else self._cadence.interval
        if (limits, interval, smoothness) == self._tuned_for:
            return
        self._tuned_for, self._table, self._renewal = (limits, interval, smoothness), None, math.inf
        if len(self._tunings) > _MOST_TUNINGS:
            self._tunings.clear()
        if self._tuned_for not in self._tunings:
            settings = self._period, self._source, interval, smoothness
            self._tunings[self._tuned_for] = [
                Tuning(limits, group.columns, *settings, group.columns[0] in self._independent)
                for group in self._groups
            ]
        for group, tuning in zip(self._groups, self._tunings[self._tuned_for], strict=True):
            group.tune(tuning)
            self._renewal = min(self._renewal, tuning.preview / _RENEWALS)

    def plan(self, constraints: Constraints, message: Message, splice: SplicePoint) -> Plan:
        limits, before, now = constraints.limits, splice.plan.table, splice.now
        if not self._groups:
            raise NoPlanFoundError("following needs an acceleration limit")
        self._tune(limits, message.smoothness)
        step = round(now / self._period)
        if before is self._table and step < self._renew_at:  # a repeated sample changes nothing
            return self._labelled(splice.going_on(), message, limits, step)

        known = before.source if type(before.source) is dict else {}
        if known or before is self._made:
            self._followed_at = now
        notes: dict[Any, Any] = {}
        parts, arrives = [], True
        for group in self._groups:
            if (table := group.plan(before, splice.elapsed, now, step, known, notes)) is None:
                table, lasts = self._slow_down(constraints, splice), _BRAKING_TIME
                break
            parts.append((table, group.columns))
            arrives = arrives and group.fit.arrives
        else:
            table = parts[0][0] if len(parts) == 1 else side_by_side(parts)
            table.source, lasts = notes, math.inf if arrives else self._lifetime(now)
        self._table = self._made = table
        self._renew_at = step + math.ceil(lasts / self._period) if lasts < math.inf else lasts
        may_be_late = self._source in _ON_TRAIL or message.smoothness > USUAL_SMOOTHNESS
        if may_be_late and now < max(self._followed_at, self._live_until) + _BLOCKED_TIME:
            self.busy_until = step + math.ceil(min(lasts, table.duration) / self._period)
        return self._labelled(Plan(table), message, limits, step)

    def _lifetime(self, now: float) -> float:
        until_overdue = self._cadence.overdue - now
        if until_overdue <= 0 or self._source is Source.CHUNKS:
            return self._renewal
        return min(2 * self._renewal, until_overdue)

    @staticmethod
    def _slow_down(constraints: Constraints, splice: SplicePoint) -> ArcTable:
        """Brake until a spline fit can take over.

        A fit cannot begin beyond a limit, nor from every state of another engine's plan.
        """
        state, (lower, upper) = splice.state, constraints.bounds[:, 0]
        if (state[0] < lower).any() or (state[0] > upper).any():
            inside = constraints.planner().plan(state, resting_places(state, constraints))
            return _checked(inside, constraints, splice)
        if not state[1:].any():
            raise NoPlanFoundError("the joints cannot follow from where they are")
        excess = (state[1] / constraints.limits.finite_bounds[:, 1]).max() / _INSIDE
        if excess > 1:  # get down to the lower speed, as a stop would lose much more of it
            with suppress(PlanningError):
                # Under the lower limit, each joint would get back inside it on its own.
                bounds = constraints.bounds.copy()
                bounds[:, 1] = constraints.limits.widened_by(splice.bounds)[:, 1]
                in_line = constraints.within(bounds).planner("phase")
                slower = with_stop(in_line.plan_velocity(state, state[1] / excess), constraints)
                return _checked(slower, constraints, splice)
        return _checked(constraints.planner().plan_stop(state), constraints, splice)

    def _labelled(self, plan: Plan, message: Message, limits: Limits, step: int) -> Plan:
        plan.synchronization = message.synchronization
        plan.expires = (self._renew_at - step - 0.5) * self._period
        if plan.expires == math.inf and (live := self._live_until - step * self._period) > 0:
            plan.expires = live
        places: Array = self._latest.sample[0]
        if self._one_way:  # such a joint cannot come back to a sample that it has passed
            rest = plan.table.at(plan.table.duration)[0]
            can_go = np.where(places > rest, limits.upper[1] > 0, limits.lower[1] < 0)
            places = np.where(can_go & ~limits.locked, places, rest)
        plan.destination = places
        return plan
