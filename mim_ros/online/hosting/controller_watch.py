"""Read a controller's states, to find which plan it holds and where on it, or why it left it.

Times here are seconds on the ROS clock since the generator's time was zero. A controller that
scales time falls behind by a *lag*, and the generator's clock then follows it.
"""

import math
from collections import deque
from statistics import median

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.delivery.causes import NOT_TAKEN, REPLACEMENT, Clamping, why_parted
from mim_ros.online.delivery.contact import TRANSITIONS, Briefing, LinkState, Sign
from mim_ros.online.delivery.lag import Lag
from mim_ros.online.delivery.reference import Match, Reference
from mim_ros.online.delivery.sender import PAST, Sender
from mim_ros.online.delivery.signals import Hold, Probe, Stamps
from mim_ros.online.hosting.hosted import HostedGenerator

_SAME_PLACE = 1e-7  # a thousand times the rounding of a handover
_SILENCE = 0.25  # seconds without a state, after which the controller counts as inactive
_FRESH = 0.02  # seconds, or three of its intervals, for which a state allows a handover
_DOUBTS = 3  # this many states off the plan are a fault; a late handover causes one or two
_CALM_DOWN = 0.1  # seconds without motion, after which a controller counts as at rest
_SKEWED = 0.5  # seconds for which the clocks must disagree
# A busy machine makes states old too, but by ages that scatter over more than this share.
_STEADY, _DELAYED = 0.1, 5.0  # and the seconds for which such states must stay too old
_AGES = 20  # states of which the freshest shows the difference between the clocks
_PATIENCE = 2.0  # seconds for which a controller may take none of our messages
_REPEAT = 0.03  # seconds after which a hold or a probe that does not show is sent again
_FROZEN = 1e-4  # a controller with a lower time scale counts as stopped
# How far a resting arm may be from its setpoint, if `moved_tolerance` does not say. A controller
# that begins to hold the measured position, as after its `cmd_timeout`, steps by that much.
_SAG = 0.01
_INHIBITS = {
    LinkState.UNHEARD: (
        "the controller's state was never heard: activate the controller, or name its topic in "
        "controller_state_topic (`none` accepts driving blind)"
    ),
    LinkState.SILENT: f"the controller is inactive: it sent no state for {_SILENCE:g} s",
    LinkState.TAKEN: "another sender is moving the controller",
}


class ControllerWatch:
    """Keeps the generator in step with a trajectory controller, or raises a fault."""

    def __init__(
        self,
        generator: HostedGenerator,
        sender: Sender,
        shares_clock: bool,
        is_blind: bool = False,
    ) -> None:
        self._generator, self._sender, self._shares_clock = generator, sender, shares_clock
        self._in_flight, self._lag = sender.in_flight, Lag()
        self.contact = LinkState.BLIND if is_blind else LinkState.UNHEARD
        generator.set_inhibit("controller", _INHIBITS.get(self.contact))
        sender.brief(Briefing(self.contact))
        self._clamping = Clamping(generator.limits.names)
        self._heard = self._moved_at = self._suspended_until = self._on_plan_at = -math.inf
        self._interval, self._skewed_since, self._losing_since = 0.0, math.inf, math.inf
        self._longest_gap = 0.0  # between two states, since the clocks seem to disagree
        self._ages: deque[float] = deque(maxlen=_AGES)
        self._doubts: list[str] = []  # why each of the latest states was not on the plan
        self._last: Reference | None = None
        self._advances, self._advanced_at = False, -math.inf  # whether and when that changed
        self._path_tolerances: Array | None = None
        self._stated = self._probed = Stamps.UNKNOWN  # by its parameters, and by our probe
        self._signal: Hold | Probe | None = None
        self._signalled_at, self._signalling_since = -math.inf, math.inf

    @property
    def clamping(self) -> str | None:
        return self._clamping.finding

    @property
    def _needs_controller(self) -> bool:
        """A stop at rest has yet to be planned, but will send nothing."""
        generator = self._generator
        moves = generator.state is not None and bool(generator.state[1:].any())
        is_busy = moves or generator.has_goals or not generator.is_delivered
        return is_busy and not generator.is_idle

    def lag(self, time: float) -> float:
        return self._lag.at(time)

    def suspend_checks(self, now: float) -> None:
        """Do not count missing states against the controller after our own stall or clock jump."""
        self._suspended_until = now + _SILENCE
        self._losing_since = self._signalling_since = math.inf
        self._ages.clear()

    def learn_parameters(self, replaces_on_arrival: bool, path_tolerances: Array) -> None:
        self._stated = Stamps.DISCARDED if replaces_on_arrival else Stamps.HONOURED
        self._path_tolerances = path_tolerances
        self._generator.set_inhibit("replacement", REPLACEMENT if replaces_on_arrival else None)
        if replaces_on_arrival and self._needs_controller:
            self._give_up(REPLACEMENT)

    def check(self, now: float) -> None:
        """Call after `observe`, and before the generator plans."""
        if self.contact in (LinkState.BLIND, LinkState.UNHEARD):
            return
        generator, sender, lag = self._generator, self._sender, self._lag
        if now - self._heard > _SILENCE and now > self._suspended_until:
            self._on(Sign.SILENCE)
        elif now - self._heard > max(_FRESH, 3 * self._interval):
            self._on(Sign.STALE)
        generator.set_inhibit("controller", inhibit := _INHIBITS.get(self.contact))
        if inhibit and self.contact is LinkState.SILENT:
            # It may come back as another controller.
            self._probed, lag.reports_factor = Stamps.UNKNOWN, False
            generator.observe_reference(None)
            if self._needs_controller:
                self._give_up(inhibit)
        if sender.is_scaled and generator.is_streaming:
            generator.stop(str(sender.refusal(True)))
        # In a pause nothing is sent, so nothing could show that messages get through again.
        is_losing = self._in_flight.is_losing and not (generator.is_idle and generator.has_goals)
        self._losing_since = min(self._losing_since, now) if is_losing else math.inf
        if now - self._losing_since > _PATIENCE:  # it still tries to get a stop through
            generator.raise_fault(NOT_TAKEN)
        is_signalling = self._send_signal(now)
        sender.brief(Briefing(self.contact, lag.rate, lag.is_scaled(now), is_signalling))

    def observe(self, reference: Reference, now: float) -> None:
        gap, self._heard = now - self._heard, now
        self._interval = min(gap, _SILENCE / 3)
        self._generator.observe_reference(reference.positions.tolist())
        if now - self._moved_at > _CALM_DOWN:
            self._on(Sign.CALM)
        if self._generator.state is None or not self._clocks_agree(now - reference.time, gap):
            self._on(Sign.DOUBTFUL)
            return
        last = self._last
        self._advances = last is not None and bool((last.positions != reference.positions).any())
        self._read_signal(reference)
        self._on(sign := self._compare(reference))
        self._advanced_at = reference.time if self._advances else self._advanced_at
        self._last, self._moved_at = reference, now if sign is Sign.MOVED else self._moved_at

    def _on(self, sign: Sign) -> None:
        self.contact = TRANSITIONS[self.contact].get(sign, self.contact)

    def _clocks_agree(self, age: float, gap: float) -> bool:
        """Judge a state's age. It came `gap` seconds after the one before."""
        self._ages.append(age)
        least = min(self._ages)
        if self._shares_clock or (-self._sender.transit / 2 <= least <= PAST):
            self._skewed_since = math.inf
            return True
        self._skewed_since = min(self._skewed_since, self._heard)
        lasted = self._heard - self._skewed_since
        self._longest_gap = max(self._longest_gap, gap) if lasted else gap
        # States that are held up come in bursts, and are about as old as the gaps between those.
        is_steady = median(self._ages) < (1 + _STEADY) * least and self._longest_gap < least / 2
        if lasted > _SKEWED and (is_steady or least < 0):
            side = "behind" if least > 0 else "ahead of"
            self._give_up(
                f"the controller's clock is {abs(least):.3f} s {side} ours; synchronise them"
            )
        elif lasted > _DELAYED:
            self._give_up(
                f"the controller's states are over {least:.3f} s old, with gaps of up to "
                f"{self._longest_gap:.3f} s: a machine or the network is overloaded"
                + ", or its clock is behind ours"
                * (self._longest_gap < least / 2)
            )
        return False

    def _compare(self, reference: Reference) -> Sign:
        generator, in_flight = self._generator, self._in_flight
        expected, late = reference.time - self.lag(reference.time), in_flight.late
        fit = in_flight.observe(reference, expected, generator.checkpoint)
        if in_flight.late > late and not self._sender.is_scaled:
            self._sender.note_late()
        if fit:
            generator.go_by_controller(in_flight.newest, in_flight.surely_held, in_flight.oldest)
            has_ended = generator.is_idle and fit.time >= generator.timeline.rests_at
        else:  # goals may be waiting, as in a pause
            has_ended = generator.is_delivered and not generator.remaining
        self._lag.observe(reference, fit, generator.timeline.moves_after(expected))
        if not (fit or has_ended):
            self._doubt(reference, expected)
            return Sign.DOUBTFUL
        self._doubts, self._on_plan_at = [], reference.time
        if fit and not has_ended:
            self._check_output(reference, fit)
            return Sign.DOUBTFUL if self._lag.is_in_doubt else Sign.FITS
        self._clamping.forget()
        generator.explain_lag(None)
        # After a loss, a hold is first to replace what may still be on its way.
        return Sign.FITS if fit and in_flight.is_losing else self._adopt(reference)

    def _adopt(self, reference: Reference) -> Sign:
        """At rest, the next motion has to start from what the controller holds."""
        generator, moves = self._generator, False
        gap = np.abs(generator.timeline.at(generator.time)[0] - reference.positions).max()
        if gap > _SAME_PLACE and self._holds_the_arm(reference, gap):
            generator.hold_at(reference.positions)
        elif gap > _SAME_PLACE:
            moves = self._advances
            if generator.has_target:
                generator.stop("something else has moved the controller")
            if not generator.released:
                generator.rest_at(reference.positions, released=moves)
        self._in_flight.rest(generator.checkpoint, reference)
        return Sign.MOVED if moves else Sign.FITS

    def _holds_the_arm(self, reference: Reference, gap: float) -> bool:
        """Whether it has taken one small step from rest, to where the arm really is."""
        generator = self._generator
        has_rested = reference.rests and reference.time - self._advanced_at > _CALM_DOWN
        is_near = gap <= (generator.settings.moved_tolerance or _SAG)
        return has_rested and is_near and not generator.released

    def _check_output(self, reference: Reference, fit: Match) -> None:
        generator, clamping = self._generator, self._clamping
        if reference.output is None or fit.timeline is None:
            return
        clamping.observe(reference.output, fit.timeline, fit.time)
        generator.explain_lag(clamping.finding)
        if clamping.finding and clamping.is_a_fault:
            generator.raise_fault(clamping.finding)

    def _doubt(self, reference: Reference, expected: float) -> None:
        generator = self._generator
        cause = why_parted(
            reference,
            generator.timeline.at(expected),
            reference.time - self._on_plan_at,
            generator.limits.names,
            self._path_tolerances,
        )
        self._doubts.append(f"{cause}; {self.clamping}" if self.clamping else cause)
        if len(self._doubts) >= _DOUBTS:
            self._give_up(self._doubts[0])

    def _give_up(self, reason: str) -> None:
        """Send nothing more, since braking from our own plan would make the controller jump."""
        self._doubts, self._signal = [], None
        self._lag.forget()
        if not (self._generator.fault and self._generator.released):
            self._generator.raise_fault(reason, brake=False)

    def _read_signal(self, reference: Reference) -> None:
        signal, generator = self._signal, self._generator
        if isinstance(signal, Hold) and signal.has_arrived(reference):
            self._signal = None
            generator.hold_at(signal.place)
            self._in_flight.rest(generator.checkpoint, reference)
        elif isinstance(signal, Probe):
            found = signal.observe(reference)
            if found is Stamps.DISCARDED:
                self._give_up(REPLACEMENT)
            elif found is Stamps.HONOURED:
                self._signal, self._probed = None, found

    def _send_signal(self, now: float) -> bool:
        """Start, repeat or end a hold or a probe (see `signals.py`). Return whether one is
        pending.
        """
        sender, signal = self._sender, self._wanted_signal()
        waited = now - self._signalled_at
        if (
            signal is not None
            and (waited > _REPEAT or signal.is_unsent)
            and self.contact is LinkState.ON_PLAN
        ):
            self._signal, self._signalled_at = signal, now
            sender.send_signal(signal.message(now))
        self._signalling_since = min(self._signalling_since, now) if signal else math.inf
        if now - self._signalling_since > _PATIENCE:
            self._give_up(NOT_TAKEN)
        # A hold that is no longer wanted may still arrive.
        return signal is not None or (self._signal is not None and waited < sender.lead)

    def _wanted_signal(self) -> Hold | Probe | None:
        generator, last, signal = self._generator, self._last, self._signal
        if generator.state is None or generator.released:
            return None
        is_unknown = self._stated is self._probed is Stamps.UNKNOWN
        if isinstance(signal, Probe) and is_unknown:
            return signal
        if last is None:
            return None
        stands = last.rests and generator.timeline.rests_at <= generator.time
        # A hold in motion would be a dead stop, so the reference itself has to show the freeze.
        is_frozen = self._lag.rate < _FROZEN and not (self._advances or generator.is_idle)
        if generator.has_goals and not (is_frozen and generator.could_stop_anywhere):
            is_first = stands and generator.is_delivered and not generator.is_idle
            return Probe(last.positions, generator.limits) if is_unknown and is_first else None
        # A frozen controller would run the stop once it thaws. One that stands after a loss may
        # only be frozen, or the lost message only late. Either is told to stay where it is.
        if not (is_frozen or (stands and self._in_flight.is_losing)):
            return None
        place = last.output if is_frozen and last.output is not None else last.positions
        return (
            signal
            if isinstance(signal, Hold) and signal.is_for(place)
            else Hold(place, generator.limits)
        )
