"""Estimate how often a stream's samples come, and when the next one is overdue.

A sample that repeats the one before is no news, since senders repeat a slow source at their own
rate. If only repeats have come when the next sample is overdue, the target has halted.
"""

from cython import declare
from cython import int as integer
from cython.cimports.libc.math import INFINITY
from cython.cimports.mim_ros.online.following.cadence import GAPS_KEPT, Recent

_LONGEST_GAP = 0.3  # seconds; samples that are further apart are steps, and no motion
_FIRST_GAP = 0.033  # seconds between samples, until there are two
_PATIENCE = 1.5  # long gaps, after which a sample is overdue
_REST = 2.5  # usual gaps of nothing but repeats are a rest, and no slow motion
_NEW_RATE = 1.4  # times more or less between samples is a new rate, and no jitter


def _remember(recent: Recent, value: float) -> None:
    if 0 < value <= _LONGEST_GAP:
        recent.values[recent.count % GAPS_KEPT] = value
        recent.count = recent.count + 1 if recent.count < 2 * GAPS_KEPT - 1 else GAPS_KEPT


def _ranked(recent: Recent, rank: int) -> float:
    """Return the greatest value that at least `rank` others are as great as."""
    count, found = declare(integer, min(recent.count, GAPS_KEPT)), 0.0
    for i in range(count):
        others = declare(integer, -1)
        for j in range(count):
            others += recent.values[j] >= recent.values[i]
        if others >= rank and recent.values[i] > found:
            found = recent.values[i]
    return found


class Cadence:
    """All in seconds."""

    newest: float  # the latest stamp
    age: float  # of that message, when a plan for it can take over
    gap: float  # between stamps: the recent median
    interval: float  # the same, but it changes only with the rate
    overdue: float  # a plan that begins from then on has missed a sample
    has_repeats: bool  # since the latest news
    _gaps: Recent
    _waits: Recent

    def __init__(self) -> None:
        self.newest = self._heard = -INFINITY
        self.gap = self.interval = _FIRST_GAP

    def has_rested(self, stamp: float) -> bool:
        """Whether the target stood still until one gap before a new sample."""
        if self.has_repeats and self._gaps.count > 2 and stamp - self.newest > _REST * self.gap:
            return True
        return stamp - self.newest > _LONGEST_GAP

    def hear(self, stamp: float, now: float, lead: float) -> None:
        """Note news, for which a plan can take over `lead` seconds from now."""
        _remember(self._gaps, stamp - self.newest)
        _remember(self._waits, now - self._heard)
        if self._gaps.count > 0:
            self.gap = _ranked(self._gaps, min(self._gaps.count, GAPS_KEPT) // 2)
        if not self.interval / _NEW_RATE < self.gap < self.interval * _NEW_RATE:
            self.interval = self.gap
        # The second longest wait covers jitter and bursts, and ignores a single dropout.
        long_wait = _ranked(self._waits, 1) if self._waits.count > 1 else _LONGEST_GAP / 2
        self.newest, self._heard, self.has_repeats = stamp, now, False
        self.age, self.overdue = now + lead - stamp, now + lead + _PATIENCE * long_wait
