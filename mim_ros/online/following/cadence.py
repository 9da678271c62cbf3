"""When a stream's messages were made and heard in; when the next is to be expected out."""

from cython.cimports.libc.math import INFINITY, ceil, exp

_FIRST_GAP = 0.04  # seconds between messages, until there are two
_LONGEST_SAMPLE_GAP = 0.3  # seconds that a forecast bridges
_LONGEST_DELAY = 0.2  # seconds of a sample's age that are made up for by prediction
_GAPS_AVERAGED = 10
_LATE_MEMORY = 3.0  # seconds for which one late message keeps the follower patient
_JITTER = 1.2  # usual gaps, within which most messages come
_PATIENCE = 1.25  # of the longest recent gap


class Cadence:
    """All in seconds."""

    heard: float  # when the latest message came
    newest: float  # the latest stamp
    delay: float  # from that stamp until a plan for it takes over, as far as it is made up for
    lag: float  # the rest of that time
    gap: float  # between messages, usually
    leg: float  # to plan for, in whole periods; if no message comes by then, we plan again
    patience: float  # after one message, until the next is overdue

    def __init__(self, period: float) -> None:
        self.heard, self.newest, self.delay, self.lag = -INFINITY, -INFINITY, 0.0, 0.0
        self._period, self._gaps = period, 0
        self._expect(_FIRST_GAP, _FIRST_GAP)

    def _expect(self, gap: float, longest: float) -> None:
        self.gap, self.patience = gap, _PATIENCE * longest
        self.leg = self._period * ceil(_JITTER * gap / self._period + 0.5)

    def hear(self, now: float, stamp: float, lead: float, is_chunk: bool) -> None:
        """Note a message, for which a plan can take over `lead` seconds from now."""
        gap, self.heard = now - self.heard, now
        if stamp >= self.newest:
            self.newest, self.delay = stamp, min(now + lead - stamp, _LONGEST_DELAY)
            self.lag = now + lead - stamp - self.delay
        if not 0 < gap < INFINITY:  # the first, or one of a burst
            return
        longest = self.patience / _PATIENCE * exp(-gap / _LATE_MEMORY) if self._gaps else 0.0
        gap = gap if is_chunk else min(gap, _LONGEST_SAMPLE_GAP)
        self._gaps = min(self._gaps + 1, _GAPS_AVERAGED)
        self._expect(self.gap + (gap - self.gap) / self._gaps, max(gap, longest))
