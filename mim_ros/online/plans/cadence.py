"""The times at which a stream's messages come in; when the next is to be expected out."""

import math

_FIRST_GAP = 0.04  # seconds between messages, until there are two
_LONGEST_SAMPLE_GAP = 0.3  # seconds that a forecast bridges
_GAPS_AVERAGED = 10
_LATE_MEMORY = 3.0  # seconds for which one late message keeps the follower patient
_JITTER = 1.2  # usual gaps, within which most messages come
_PATIENCE = 1.25  # of the longest recent gap


class Cadence:
    def __init__(self, period: float) -> None:
        self.heard = -math.inf
        self.gap = _FIRST_GAP  # the usual one, in seconds
        self._period, self._longest, self._gaps = period, _FIRST_GAP, 0

    def hear(self, now: float, is_chunk: bool) -> None:
        gap, self.heard = now - self.heard, now
        if not 0 < gap < math.inf:  # the first, or one of a burst
            return
        remembered = self._longest * math.exp(-gap / _LATE_MEMORY) if self._gaps else 0.0
        gap = gap if is_chunk else min(gap, _LONGEST_SAMPLE_GAP)
        self._gaps, self._longest = self._gaps + 1, max(gap, remembered)
        self.gap += (gap - self.gap) / min(self._gaps, _GAPS_AVERAGED)

    @property
    def leg(self) -> float:
        """Seconds to plan for, in whole periods. If no message comes by then, we plan again."""
        return self._period * math.ceil(_JITTER * self.gap / self._period + 0.5)

    @property
    def patience(self) -> float:
        """Seconds after one message at which the next is overdue."""
        return _PATIENCE * self._longest
