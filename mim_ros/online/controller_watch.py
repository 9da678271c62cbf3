"""A controller's reference in; where on our plan it really is, or why it is not on it, out.

Times here are seconds on the ROS clock since the generator's time was zero. A controller that
scales time falls behind by a *lag*, and the generator's clock then follows it.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.delivery.courier import PAST, Courier
from mim_ros.online.generator import Generator

_SAME_PLACE = 1e-7  # a hundred times the rounding of a handover
_SAME_TIME = 2e-4  # seconds; a controller sums its periods, which drifts from its stamps a little
_PARTED = 1e-3  # from every state of the plan: more than a late message can explain
_VELOCITY_WEIGHT = 0.05  # seconds; tells the way out from the way back
_SEARCHED = 0.3, 0.02  # seconds before and after the expected time
_SILENCE = 0.25  # seconds without a state, after which the controller counts as inactive
_FRESH = 0.02  # seconds, or three of its intervals, for which a state allows a handover
_STUCK = 0.1  # seconds that an unscaled controller may rest while the plan moves
_CALM_DOWN = 0.1  # seconds after which a controller that no longer scales, or moves, counts so
_SKEWED = 0.5  # seconds for which the clocks must disagree; a busy machine delays states too
_AGES = 20  # states of which the freshest shows the difference between the clocks


class Reference(NamedTuple):
    time: float
    positions: Array
    velocities: Array | None
    factor: float | None  # of its speed scaling, if it says


class ControllerWatch:
    def __init__(self, generator: Generator, courier: Courier, shares_clock: bool) -> None:
        self._generator, self._courier, self._shares_clock = generator, courier, shares_clock
        self.rate = 1.0  # of the controller's time
        self._lag, self._slip, self._seen, self._interval = 0.0, 0.0, -math.inf, 0.0
        self._heard = self._scaled_at = self._moved_at = self._excused_until = -math.inf
        self._ages: deque[float] = deque(maxlen=_AGES)
        self._doubts, self._stuck_since = 0, math.inf
        self._skewed_since = math.inf
        self._last: Array | None = None

    def lag(self, time: float) -> float:
        return self._lag + (self._slip * min(time - self._seen, _SILENCE) if self._slip else 0.0)

    def excuse(self, now: float) -> None:
        """After a stall or a jump of our own, the states in hand are no evidence."""
        self._excused_until = now + _SILENCE
        self._ages.clear()

    def expect(self, now: float) -> None:
        """Something offers the controller's state, so its silence has a meaning."""
        if self._heard == -math.inf:
            self._heard = now

    def check(self, now: float) -> None:
        generator, courier = self._generator, self._courier
        if self._heard == -math.inf:
            return
        courier.knows_controller = not self._doubts and (
            now - self._heard <= max(_FRESH, 3 * self._interval)
        )
        courier.is_scaled = now - self._scaled_at < _CALM_DOWN
        generator.set_obstacle("controller", None)
        if now - self._heard > _SILENCE and now > self._excused_until:
            reason = f"the controller is inactive: it sent no state for {_SILENCE:g} s"
            generator.set_obstacle("controller", reason)
            generator.observe_reference(None)
            if not generator.is_idle:
                self._give_up(reason)
        elif now - self._moved_at < _CALM_DOWN:
            generator.set_obstacle("controller", "another sender is moving the controller")
        if courier.is_scaled and generator.is_streaming:
            generator.stop(str(courier.refusal(True)))

    def observe(self, reference: Reference, now: float) -> None:
        generator = self._generator
        self._interval = min(now - self._heard, _SILENCE / 3)
        self._heard = now
        generator.observe_reference(reference.positions.tolist())
        if reference.factor is not None and abs(reference.factor - 1) > 1e-9:
            self._scaled_at, self.rate = now, reference.factor
        elif now - self._scaled_at > _CALM_DOWN:
            self.rate = 1.0
        if generator.state is not None and self._clocks_agree(now - reference.time):
            self._compare(reference, now)
        self._last = reference.positions

    def _clocks_agree(self, age: float) -> bool:
        self._ages.append(age)
        least = min(self._ages)
        if self._shares_clock or (-self._courier.transit / 2 <= least <= PAST):
            self._skewed_since = math.inf
            return True
        self._skewed_since = min(self._skewed_since, self._heard)
        if self._heard - self._skewed_since > _SKEWED:
            side = "behind" if least > 0 else "ahead of"
            self._give_up(
                f"the controller's clock is {abs(least):.3f} s {side} ours; synchronise them"
            )
        self._doubts = 1
        return False

    def _compare(self, reference: Reference, now: float) -> None:
        generator, timeline = self._generator, self._generator.timeline
        expected = reference.time - self.lag(reference.time)
        state = timeline.at(expected)
        speed, miss = np.abs(state[1]).max(), np.abs(state[0] - reference.positions).max()
        if miss <= _SAME_PLACE + _SAME_TIME * speed:
            self._follow(reference, expected)
            return
        found, residue = self._locate(reference, expected)
        if residue > _PARTED and not speed and timeline.rests_at > expected:
            return  # it is to start from the measured state, and has yet to hear of it
        if generator.is_idle and residue > _SAME_PLACE:
            self._adopt(reference, now)
            return
        self._doubts += 1
        rests = reference.velocities is not None and not reference.velocities.any()
        self._stuck_since = (
            min(self._stuck_since, now) if rests and reference.factor != 0 else math.inf
        )
        if self._doubts < 3:  # a late handover looks the same, for a cycle or two
            return
        if residue > _PARTED or now - self._stuck_since > _STUCK:
            cause = (
                "it was restarted, or does not take our messages"
                if rests
                else "another sender has taken it over"
            )
            self._give_up(f"the controller is {miss:.3g} off our plan: {cause}")
        else:
            step = reference.time - self._seen
            if reference.factor is None or reference.factor == 1:
                self.rate = min(max(1 - (reference.time - found - self._lag) / step, 0.0), 1.0)
            self._scaled_at, doubts = now, self._doubts
            self._follow(reference, found, now)
            self._doubts = doubts if rests else 0

    def _follow(self, reference: Reference, time: float, scaled_at: float | None = None) -> None:
        if scaled_at is None:
            if (
                self._doubts
                and not self._slip
                and time - self._courier.last_takeover < _SEARCHED[0]
            ):
                self._courier.note_late()
            self._doubts, self._stuck_since = 0, math.inf
            if self._slip:
                self._scaled_at = self._heard
        moving = self._generator.timeline.rests_at > time
        self._lag, self._seen = reference.time - time, reference.time
        self._slip = 1 - self.rate if moving and self.rate < 0.999 else 0.0

    def _locate(self, reference: Reference, expected: float) -> tuple[float, float]:
        """Return the time of the plan that is nearest to a reference, and how near it is."""
        timeline = self._generator.timeline
        low, high = expected - _SEARCHED[0], expected + _SEARCHED[1]
        for _ in range(5):  # each round narrows by 32, down to 10 ns
            times = np.linspace(high, low, 65)  # of equals, the latest wins
            states = timeline.sample(times)
            misses = np.abs(states[:, 0] - reference.positions).max(axis=1)
            if reference.velocities is not None:
                misses += _VELOCITY_WEIGHT * np.abs(states[:, 1] - reference.velocities).max(axis=1)
            best = int(misses.argmin())
            low, high = times[min(best + 1, 64)], times[max(best - 1, 0)]
        return float(times[best]), float(misses[best])

    def _adopt(self, reference: Reference, now: float) -> None:
        """At rest, the next motion has to start from what the controller holds."""
        generator = self._generator
        moves = self._last is not None and bool((self._last != reference.positions).any())
        if moves:
            self._moved_at = now
        if generator.has_target:
            generator.stop("something else has moved the controller")
        if not generator.released:
            generator.rest_at(reference.positions, released=moves)
        self._doubts, self._slip = 0, 0.0

    def _give_up(self, reason: str) -> None:
        """Send nothing more: a brake from where we think it is would be a jump."""
        self._doubts, self._slip, self._stuck_since = 0, 0.0, math.inf
        if not (self._generator.fault and self._generator.released):
            self._generator.raise_fault(reason, brake=False)
