"""Decide when a plan may go to the controller, and how much of it. See docs/architecture.md."""

import math
from collections.abc import Callable

import numpy as np

from mim_ros.online.delivery.contact import Briefing, LinkState
from mim_ros.online.delivery.in_flight import MessagesInFlight, SentMessage
from mim_ros.online.delivery.points import LONGEST_SPACING, NANO, Handover, points_of
from mim_ros.online.plans.timeline import Segment, Timeline

PAST = 0.04  # seconds of the old plan that a message repeats; a controller's clock may lag so much
_TRANSIT_SHARE = 0.6  # of the lead, which must be left for the way to the controller
_LEAD_GROWTH = 1.5  # per handover that was given up or came late
_LEAD_HALF_LIFE = 20.0  # seconds in which it shrinks again; a slow machine stays slow for a while
_LONGEST_LEAD = 1.0
_WINDOW_POINTS = 400  # of one plan in one message, which with its stop stays under about 150 kB
_SHORTEST_WINDOW = 4  # leads, so that it can be renewed in time
_JOG_WINDOW = 0.5  # seconds that a jog goes on after the node dies, if command_timeout is off
# DDS counts a subscriber before that one knows us, so a first message can be 0.3 s late.
_MATCHING_TIME = 0.5  # seconds
# A message that is picked up a cycle late moves a controller at the rate r by (1 - r) cycles along
# the plan if it is stamped, and by r cycles if it starts on arrival.
_SLOWEST_STAMPED = 0.5
# Shares of command_timeout. A stream with shorter gaps between its messages never brakes, whatever
# the lead. They are as large as the default lead allows within that timeout.
_LONGEST_GAP, _LONGEST_UNTIMED_GAP = 0.9, 0.5
_DEADMAN_MARKS = 3  # per timeout, at which a stream may brake on a controller that tells no time


class Sender:
    """Sends plans to a trajectory controller, a lead ahead of when they begin.

    `clock` returns the generator's time as it really is now, which is later than its step.

    `prepare` turns a handover into a function that sends it, so that the last look at the clock
    comes after the work.
    """

    def __init__(
        self,
        period: float,
        lead: float,
        clock: Callable[[], float],
        prepare: Callable[[Handover], Callable[[], None]],
    ) -> None:
        self._period, self._clock, self._prepare = period, clock, prepare
        self.least_lead = self.lead = lead
        self.in_flight = MessagesInFlight()
        self.sent = self.given_up = self.late = 0
        self._briefing = Briefing()
        self._shrunk_at = 0.0
        self._matched_at = -math.inf

    @property
    def lead_steps(self) -> int:
        return math.ceil(self.lead / self._period - 1e-9)

    @property
    def transit(self) -> float:
        return _TRANSIT_SHARE * self.lead

    @property
    def rate(self) -> float:
        return self._briefing.rate

    @property
    def is_scaled(self) -> bool:
        return self._briefing.is_scaled

    @property
    def is_signalling(self) -> bool:
        return self._briefing.is_signalling

    @property
    def is_in_contact(self) -> bool:
        return self._briefing.contact in (LinkState.BLIND, LinkState.ON_PLAN)

    def brief(self, briefing: Briefing) -> None:
        self._briefing = briefing

    def grow_lead(self, least: float = 0.0) -> None:
        self.lead = min(max(_LEAD_GROWTH * self.lead, least), max(_LONGEST_LEAD, self.least_lead))

    def note_late(self) -> None:
        self.late += 1
        self.grow_lead()

    def note_new_subscriber(self) -> None:
        self._matched_at = self._clock() + _MATCHING_TIME

    def is_ready(self, moving: bool) -> bool:
        """Whether a plan could be handed over now. If not, it soon can, or there is a fault."""
        now = self._clock()
        # At rest, a request that moves nothing needs no controller, so it is planned regardless.
        if self.is_signalling or not (self.is_in_contact if moving else now >= self._matched_at):
            return False
        return self.in_flight.agrees_until(now + self.transit)

    def refusal(self, is_stream: bool) -> str | None:
        if is_stream and self.is_scaled:
            return "the controller scales time, so no stream can reach it smoothly"
        return None

    def deadman(self, since: int, timeout: float) -> float:
        """Return the step by which a stream must brake if no more is heard after `since`."""
        steps, lead = math.floor((timeout or _JOG_WINDOW) / self._period), self.lead_steps
        # The next message takes over a lead after it comes, so the stop must not begin before that.
        if self.in_flight.tells_time or not self.in_flight.is_answered:
            return since + max(steps, lead + math.floor(_LONGEST_GAP * steps))
        # Nothing can be sent for up to a lead before a stop that the controller may still hold. The
        # messages of a steady jog differ only in their stops, so they share a few, far apart.
        spacing = max(steps // _DEADMAN_MARKS, lead)
        last = since + max(steps, 2 * lead + spacing + math.floor(_LONGEST_UNTIMED_GAP * steps))
        return last // spacing * spacing

    def window_end(self, segment: Segment, first: int, deadman: float) -> int | None:
        """Return the step at which to cut a plan short by a stop, or None to send it whole."""
        plan, period = segment.plan, self._period
        if plan.is_stop:
            return None
        elapsed = (first - segment.begin) * period
        last = int(np.searchsorted(plan.switches, elapsed)) + _WINDOW_POINTS
        until = elapsed + _WINDOW_POINTS * LONGEST_SPACING / 2
        if last < len(plan.switches):
            until = min(until, float(plan.switches[last]))
        step = max(
            segment.begin + math.floor(until / period), first + _SHORTEST_WINDOW * self.lead_steps
        )
        step = int(max(min(step, deadman), first))
        return step if (step - segment.begin) * period < plan.table.duration else None

    def hand_over(
        self, timeline: Timeline, takeover: int, before: int, number: int, is_pause: bool
    ) -> bool:
        """Send a timeline that differs from the last from a step on, unless it could cause a jump.

        `before` and `number` name the generator's checkpoints for the last one and for this one.
        """
        if not self.is_in_contact:
            return False
        began, on_arrival = self._clock(), self.rate < _SLOWEST_STAMPED
        since = began + self.rate * self._period if on_arrival else began - PAST
        handover = points_of(timeline, since, is_pause)._replace(starts_on_arrival=on_arrival)
        send, takes_over = self._prepare(handover), takeover * self._period
        self.in_flight.begin_at(before)
        if not self.in_flight.agrees_until(self._clock() + self.transit):
            return False
        if takes_over - (now := self._clock()) < self.transit:
            self.given_up += 1
            self.grow_lead()
            return False
        send()
        self.sent += 1
        entry = SentMessage(number, timeline, begin=handover.begin / NANO, takeover=takes_over)
        self.in_flight.add(entry, now, self.lead)
        if takes_over - self._clock() < self._period:  # it stalled just now
            self.note_late()
        kept = 0.5 ** (max(began - self._shrunk_at, 0.0) / _LEAD_HALF_LIFE)
        self.lead, self._shrunk_at = max(self.lead * kept, self.least_lead), began
        return True

    def send_signal(self, points: Handover) -> None:
        """Send a hold or a probe, which is no plan. Its `begin` counts from now."""
        self._prepare(points._replace(begin=points.begin + round(self._clock() * NANO)))()
