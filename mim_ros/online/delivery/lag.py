"""How far a controller that scales time has fallen behind. The generator's clock follows it.

Some controllers say that they scale time. For the others, the evidence is a state that is behind
its stamp on our plan. Humble's stamps are late too, but their lateness scatters and stays bounded,
while scaling adds up steadily. Times are seconds on the ROS clock.

Older releases have the field for the factor, and leave it at zero. So a zero is believed only of a
controller that has reported another value before.
"""

import math
from collections import deque

from mim_ros.online.delivery.reference import LATEST_STAMP, Match, Reference

_WINDOW = 6  # states in which a trend is looked for
_DRIFT = 2e-4  # seconds; a controller sums its periods, which drifts from its stamps a little
_LEAST_SLIP = 0.005  # of its time, that a controller must lose to count as scaling
# How many times the scatter of the stamps a steady rise, or a lasting step, must be. Stamps that
# are late at random then pass for scaling in about one of a million states.
_RISE_OVER_SCATTER, _STEP_OVER_SCATTER = 25.0, 100.0
_CALM_DOWN = 0.1  # seconds without scaling, after which a controller counts as unscaled
_LONGEST_GUESS = 0.25  # seconds without a state, over which the lag is taken to grow on


class Lag:
    """An estimate of a controller's rate of time, and of the time that it has lost."""

    def __init__(self) -> None:
        self.rate = 1.0  # of the controller's time
        self.is_in_doubt = False  # it may have just begun to scale
        self._lag, self._slip, self._seen = 0.0, 0.0, -math.inf
        self._scaled_at, self._is_told = -math.inf, False
        self.reports_factor = False
        self._history: deque[tuple[float, float]] = deque(maxlen=_WINDOW)  # stamp, apparent lag
        self._lateness: float | None = None  # the least that its stamps have

    def at(self, time: float) -> float:
        guessed = min(time - self._seen, _LONGEST_GUESS)
        return self._lag + (self._slip * guessed if self._slip else 0.0)

    def is_scaled(self, time: float) -> bool:
        return self.rate != 1 or time - self._scaled_at < _CALM_DOWN

    def forget(self) -> None:
        """Forget the plan, which has ended. The lag stays, so that our clock does not jump."""
        self._lag, self._slip, self.is_in_doubt = self.at(self._seen), 0.0, False
        self.rate = self.rate if self._is_told else 1.0
        self._history.clear()

    def observe(self, reference: Reference, fit: Match | None, is_under_way: bool) -> None:
        """Take in a state, and the place on our plan that it is at, if it is on it."""
        time, factor = reference.time, reference.factor
        self._lag, self._seen = self.at(time), time
        self.reports_factor |= bool(factor)
        if self.reports_factor and factor is not None and abs(factor - 1) > 1e-9:
            self.rate, self._scaled_at, self._is_told = factor, time, True
        elif self._is_told:
            self.rate, self._is_told = 1.0, False
        self.is_in_doubt = False
        if fit and fit.is_timed:
            self._history.append((time, time - fit.time))
            if not self._is_told:
                self._estimate(time)
            if self.is_scaled(time):
                self._lag = time - fit.time - (self._lateness or 0.0)
        self._slip = 1 - self.rate
        if not is_under_way:
            self.forget()

    def _estimate(self, time: float) -> None:
        if len(self._history) < 2:
            self.is_in_doubt = self._history[0][1] - self._lag > LATEST_STAMP
            return
        times, lags = zip(*self._history, strict=True)
        step, rise = max(times[-1] - times[-2], 1e-9), lags[-1] - lags[0]
        excess = lags[-1] - self._lag - (self._lateness or 0.0)
        if self.is_scaled(time):
            is_scaling = rise > _DRIFT
        else:
            is_scaling = self._has_begun(times, lags, excess)
            is_rising = lags[-1] > max(lags[:-1]) + _LEAST_SLIP * step
            is_suspect = (is_rising and excess > _DRIFT) or excess > LATEST_STAMP
            self.is_in_doubt = is_suspect and not is_scaling
        self.rate = 1.0
        if is_scaling:
            slip = min((lags[-1] - lags[-2]) / step, 1.0)
            self._scaled_at, self.rate = time, 1 - slip if slip > _LEAST_SLIP else 1.0

    def _has_begun(self, times: tuple[float, ...], lags: tuple[float, ...], excess: float) -> bool:
        if len(lags) >= 3 and min(lags[-3:]) - self._lag > LATEST_STAMP:
            return True
        if len(lags) < _WINDOW or times[-1] <= times[0]:
            return False
        rise = lags[-1] - lags[0]
        slope = rise / (times[-1] - times[0])
        scatter = max(
            abs(lag - lags[0] - slope * (time - times[0]))
            for time, lag in zip(times, lags, strict=True)
        )
        if rise > _DRIFT + _RISE_OVER_SCATTER * scatter:
            return True
        if self._lateness is not None and excess > 2 * _DRIFT + _STEP_OVER_SCATTER * scatter:
            return True
        if abs(rise) <= _DRIFT / 4 + scatter:
            least = max(min(lags) - self._lag, 0.0)
            self._lateness = least if self._lateness is None else min(self._lateness, least)
        return False
