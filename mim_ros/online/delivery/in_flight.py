"""The messages that the controller may hold, narrowed down by each state that it publishes.

Its command topic may lose a message, but never reorders two. So the controller holds the last
message that was seen in force, or one that was sent after it. Nothing more may be sent unless all
of those agree until it would arrive: whichever the controller holds, it then does not jump.

A state that has `time_from_start` shows at once which message it is on. Any other state shows
that only after the plans have parted. Times are on the generator's clock.
"""

import math
from dataclasses import dataclass

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.delivery.reference import (
    AHEAD,
    BEHIND,
    LATEST_STAMP,
    SAME_STATE,
    Match,
    Reference,
    distance,
    fit_at,
    search,
)
from mim_ros.online.plans.timeline import Timeline

_ON_PLAN = 1e-5  # a controller that interpolates as we assume is far nearer than this
_AS_GOOD = 10.0  # times the best fit's distance, within which another fit cannot be ruled out
_HARMLESS = 1e-10  # a jump between two plans that are nearer is lost in the rounding of a handover
_PARTING_TIME = 0.02  # seconds after which plans that have parted so far can be told apart
_EARLIEST = 0.005  # seconds ahead on its plan that a handover may leave a controller that scales
_LOOKAHEAD = 0.002  # seconds by which a controller's command is ahead of its reference: a cycle
_PICKUP_SHARE = 0.25  # of its lead, after which a message that does not show counts as lost
_GRACE_SHARE = 0.5  # of its lead, for which a message may be late before it is written off
_LONGEST_GRACE = 0.5  # seconds
_TELLING_STATES = 4  # in a row whose `time_from_start` is right; one may be so by chance
_MOST_ENTRIES = 400  # far more than can be sent before a controller that takes none is a fault


@dataclass(eq=False)
class SentMessage:
    """A message that was sent or, with a `Timeline` of None, the rest before the first one."""

    number: int  # of the generator's checkpoint
    timeline: Timeline | None
    place: Array | None = None  # of that rest
    begin: float | None = None  # the time from which the controller counts `time_from_start`
    takeover: float = -math.inf
    shows_by: float = -math.inf
    due: float = -math.inf  # from then on it is lost, if it does not show
    missed_at: float = -math.inf  # the time of the latest state that showed it missing
    reached: float = -math.inf  # the latest time on it that a state has told
    is_written_off: bool = False  # it is presumed lost or replaced, but would be recognised
    is_counted_lost: bool = False

    @property
    def rests_at(self) -> float:
        return self.timeline.rests_at if self.timeline else -math.inf

    def sample(self, times: Array) -> Array:
        if self.timeline:
            return self.timeline.sample(times)
        assert self.place is not None
        return np.broadcast_to([self.place, 0 * self.place], (len(times), 2, len(self.place)))

    def fit_at(self, time: float, reference: Reference) -> Match:
        if self.timeline:
            return fit_at(self.timeline, time, reference)
        assert self.place is not None
        return Match(time, float(np.abs(self.place - reference.positions).max()), False, None)

    def is_plausible(self, fit: Match, expected: float) -> bool:
        """A controller in motion may be far behind. One that stands behind has another message."""
        has_ended = self.timeline is not None and fit.time >= self.rests_at
        earliest = expected - (BEHIND if fit.is_timed else LATEST_STAMP)
        return (has_ended or earliest <= fit.time) and fit.time <= expected + AHEAD


class MessagesInFlight:
    """The messages that were sent, and what the controller's states have shown of each."""

    def __init__(self) -> None:
        self._entries: list[SentMessage] = []  # oldest first
        self._last: Reference | None = None
        self._seen = -math.inf  # the time of the latest state
        self._write_offs = 0  # in a row
        self.tells_time = False  # its `time_from_start` is known to mean what it says
        self._telling_states = 0
        self.lost = self.late = 0

    @property
    def is_answered(self) -> bool:
        """Whether a controller's state has ever come. Without one, every message counts as held."""
        return self._last is not None

    @property
    def oldest(self) -> int:
        """The number of the oldest message that could still turn out to be in force."""
        return self._entries[0].number

    @property
    def surely_held(self) -> int:
        """The controller holds the message of this number, or a newer one."""
        return self._live()[0].number

    @property
    def newest(self) -> int:
        """The number of the newest message that is not written off."""
        return self._live()[-1].number

    @property
    def is_losing(self) -> bool:
        """Whether a message was given up as lost, and no later one has been seen in force."""
        return self._write_offs > 0

    def _live(self) -> list[SentMessage]:
        return [entry for entry in self._entries if not entry.is_written_off]

    def begin_at(self, number: int) -> None:
        """Start afresh if the generator has: it then rests, on a checkpoint that was never sent."""
        if self._last and not any(entry.number == number for entry in self._entries):
            self.rest(number, self._last)

    def rest(self, number: int, reference: Reference) -> None:
        """The controller stands still with this reference, and nothing is on its way to it."""
        self._entries, self._write_offs = [SentMessage(number, None, reference.positions)], 0
        self._last = reference
        self._learn_begin(reference)

    def add(self, entry: SentMessage, sent: float, lead: float) -> None:
        grace = _GRACE_SHARE * lead
        if self._last and self._last.rests:
            # From rest, a controller that scales time without saying so looks as if it lost the
            # message, until it gets to the takeover. Each new message makes it begin again.
            grace = max(min(grace * 2.0**self._write_offs, _LONGEST_GRACE), grace)
        entry.shows_by, entry.due = sent + _PICKUP_SHARE * lead, sent + lead + grace
        self._entries = [*self._entries[-_MOST_ENTRIES:], entry] if self._last else [entry]

    def agrees_until(self, time: float) -> bool:
        """Whether the controller does the same until a time, whichever message it holds."""
        live = self._live()
        if all(time <= entry.takeover for entry in live[1:]):
            return True
        times = np.linspace(min(self._seen, time), time, 4)
        return all(_agree(entry, live[-1], times) for entry in live[:-1])

    def observe(self, reference: Reference, expected: float, current: int) -> Match | None:
        """Rule out what a state contradicts. Return where it is, or None if nothing explains it.

        `current` is the number of the generator's checkpoint.
        """
        self._seen, self._last = expected, self._last or reference
        self.begin_at(current)
        fits = (
            self._fits_by_time(reference, expected)
            or self._fits_by_state(reference, expected)
            or self._fits_at_their_start(reference, expected)
        )
        self._last = reference
        if not fits:
            return None
        newest, fit = list(fits.items())[-1]
        if fit.is_timed:  # its stamp may be late
            self._seen = min(fit.time, expected)
        for entry in self._entries[self._entries.index(newest) + 1 :]:
            entry.missed_at = self._seen
        if all(entry.is_written_off for entry in fits):
            self._revive(newest)
        self._forget_before(next(iter(fits)))
        holder = [entry for entry in fits if not entry.is_written_off][-1]
        self._settle(holder, fits[holder])
        if len(self._entries) == 1 and holder.timeline is None:
            self._learn_begin(reference)
        return fits[holder]

    def _learn_begin(self, reference: Reference) -> None:
        if reference.time_from_start is not None:
            self._entries[0].begin = self._seen - reference.time_from_start

    def _learn_time(self, reference: Reference, is_right: bool) -> None:
        """Some releases leave `time_from_start` at zero, or give the time of the next point. It
        `is_right` if a plan in motion has this state at that time. At rest, it has to run evenly.
        """
        last, time = self._last, reference.time_from_start
        if last and last.rests and reference.rests and time and last.time_from_start:
            is_even = 0 < time - last.time_from_start < 2 * (reference.time - last.time)
            is_right |= is_even and bool((last.positions == reference.positions).all())
        self._telling_states = self._telling_states + 1 if is_right else 0
        self.tells_time |= self._telling_states >= _TELLING_STATES

    def _fits_by_time(self, reference: Reference, expected: float) -> dict[SentMessage, Match]:
        if (elapsed := reference.time_from_start) is None:
            return {}
        fits = {}
        for entry in self._entries:
            time = expected if entry.begin is None else entry.begin + elapsed
            # A controller that aborts counts from zero again, perhaps where the message began.
            if max(expected - BEHIND, entry.reached) <= time <= expected + AHEAD:
                fit = entry.fit_at(time, reference)
                if fit.distance <= SAME_STATE:
                    fits[entry] = fit
        self._learn_time(reference, any(fit.is_timed for fit in fits.values()))
        if not self.tells_time:
            return {}
        fits = {entry: fit for entry, fit in fits.items() if _is_punctual(fit, expected)} or fits
        if len(fits) == 1:
            ((entry, fit),) = fits.items()
            if fit.time < entry.rests_at:  # then even a state at rest tells how far it has come
                entry.reached, fits[entry] = fit.time, fit._replace(is_timed=True)
        return fits

    def _fits_by_state(self, reference: Reference, expected: float) -> dict[SentMessage, Match]:
        fits, guess = {}, expected
        for entry in self._entries:
            fit = entry.fit_at(guess, reference)
            if fit.distance > SAME_STATE and entry.timeline:
                fit = search(entry.timeline, expected, reference)
            if entry.is_plausible(fit, expected) and fit.distance <= _ON_PLAN:
                fits[entry] = fit
                guess = fit.time if fit.is_timed else guess
        if any(fit.is_timed and _is_punctual(fit, expected) for fit in fits.values()):
            fits = {one: fit for one, fit in fits.items() if _is_punctual(fit, expected)}
        return _best_of(fits)

    def _fits_at_their_start(
        self, reference: Reference, expected: float
    ) -> dict[SentMessage, Match]:
        """A controller that froze at rest, and did not say so, begins its message long after."""
        fits = {}
        for entry in self._entries:
            if entry.timeline and entry.takeover < expected - BEHIND:
                fit = search(entry.timeline, entry.takeover + BEHIND, reference)
                if fit.is_timed and fit.distance <= _ON_PLAN:
                    fits[entry] = fit
        return _best_of(fits)

    def _revive(self, entry: SentMessage) -> None:
        entry.is_written_off = False
        self.lost, entry.is_counted_lost = self.lost - entry.is_counted_lost, False

    def _forget_before(self, oldest: SentMessage) -> None:
        if not (index := self._entries.index(oldest)):
            return
        (before, *skipped), self._entries = self._entries[:index], self._entries[index:]
        self.lost += sum(not one.is_written_off and one.missed_at > one.shows_by for one in skipped)
        self.late += not oldest.is_written_off and _has_stepped(before, oldest)
        oldest.missed_at, self._write_offs = -math.inf, 0

    def _settle(self, holder: SentMessage, fit: Match) -> None:
        """Once the newest message has had its time, what is still in doubt is decided."""
        live, now = self._live(), self._seen
        if len(live) == 1 or now <= live[-1].due:
            return
        index = live.index(holder)
        for entry in live[index + 1 :]:
            entry.is_written_off = entry.is_counted_lost = True
            self.lost += 1
        self._write_offs += holder is not live[-1]
        for entry in live[:index]:
            # It fits as well, but only at another time, or by going the same path for good.
            if now >= max(entry.rests_at, holder.rests_at):
                entry.is_written_off = True
            elif fit.is_timed:
                # Plans that differ by less than a state can tell may yet part, so both stay.
                earlier = np.array([now - _PARTING_TIME])
                entry.is_written_off = not _agree(entry, holder, earlier, 2 * SAME_STATE)


def _has_stepped(before: SentMessage, entry: SentMessage) -> bool:
    """Whether a message came after its takeover, or after that of a late one that it ignores."""
    if entry.missed_at == -math.inf:
        return False
    times = np.array([entry.missed_at])
    return entry.missed_at + _LOOKAHEAD > entry.takeover or not _agree(before, entry, times)


def _best_of(fits: dict[SentMessage, Match]) -> dict[SentMessage, Match]:
    best = min((fit.distance for fit in fits.values()), default=0.0)
    bound = max(SAME_STATE, _AS_GOOD * best)
    return {entry: fit for entry, fit in fits.items() if fit.distance <= bound}


def _is_punctual(fit: Match, expected: float) -> bool:
    """Check a fit's time. If the same plan was sent for two times, only one of them fits now."""
    return -LATEST_STAMP <= fit.time - expected <= _EARLIEST


def _agree(one: SentMessage, other: SentMessage, times: Array, within: float = _HARMLESS) -> bool:
    states = other.sample(times)
    return bool(distance(one.sample(times), states[:, 0], states[:, 1]).max() <= within)
