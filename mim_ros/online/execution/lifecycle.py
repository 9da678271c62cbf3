"""Whether the generator commands the arm, and why it refuses goals when it does."""

from enum import Enum, auto


class Phase(Enum):
    STARTING = auto()  # the joint states have yet to show every joint at rest
    UNCONFIRMED = auto()  # it started from zeros, which may be a driver's placeholder
    COMMANDING = auto()
    RELEASED = auto()  # something else has the arm; the next goal starts from where it is
    BRAKING = auto()  # after a fault or when disabled, until the setpoints rest
    LOCKED = auto()  # at rest after braking, and sending nothing


class Event(Enum):
    HOLD = auto()  # the setpoints are put where the arm, or its controller, is
    HOLD_ZEROS = auto()
    LET_GO = auto()
    GOAL = auto()
    LOCK = auto()
    UNLOCK = auto()
    RESTART = auto()


# An event that a phase does not list leaves it as it is. RESTART leads from each to STARTING.
TRANSITIONS = {
    Phase.STARTING: {
        Event.HOLD: Phase.COMMANDING,
        Event.HOLD_ZEROS: Phase.UNCONFIRMED,
        Event.LET_GO: Phase.RELEASED,
    },
    Phase.UNCONFIRMED: {
        Event.GOAL: Phase.COMMANDING,
        Event.LET_GO: Phase.RELEASED,
        Event.LOCK: Phase.LOCKED,
    },
    Phase.COMMANDING: {Event.LET_GO: Phase.RELEASED, Event.LOCK: Phase.BRAKING},
    Phase.RELEASED: {Event.HOLD: Phase.COMMANDING, Event.LOCK: Phase.LOCKED},
    Phase.BRAKING: {Event.LET_GO: Phase.LOCKED, Event.UNLOCK: Phase.COMMANDING},
    Phase.LOCKED: {Event.UNLOCK: Phase.RELEASED},
}
_SILENT = Phase.STARTING, Phase.RELEASED, Phase.LOCKED


class Lifecycle:
    """The generator's phase. It is locked while a `fault` is latched or it is not `enabled`."""

    def __init__(self) -> None:
        self.phase = Phase.STARTING
        self.is_silent = True  # it gives no setpoints
        self.fault: str | None = None
        self.enabled = True
        self.inhibits: dict[str, str] = {}  # why no goal could reach the arm just now, by kind

    def on(self, event: Event) -> None:
        if event == Event.RESTART:
            self.phase, self.fault = Phase.STARTING, None
        # The locks outlast the phases, so each new phase is told of them.
        for happened in (event, Event.LOCK if self.lock else Event.UNLOCK):
            self.phase = TRANSITIONS[self.phase].get(happened, self.phase)
        self.is_silent = self.phase in _SILENT

    def set_locks(self, fault: str | None, enabled: bool) -> None:
        self.fault, self.enabled = fault, enabled
        self.on(Event.LOCK if self.lock else Event.UNLOCK)

    def set_inhibit(self, kind: str, reason: str | None) -> None:
        if reason is None:
            self.inhibits.pop(kind, None)
        else:
            self.inhibits[kind] = reason

    @property
    def lock(self) -> str | None:
        """The reason for which every goal is refused, if there is one."""
        if self.fault:
            return f"a fault is latched until reset: {self.fault}"
        return None if self.enabled else "the generator is disabled"

    @property
    def inhibit(self) -> str | None:
        if not self.inhibits:
            return None
        # A missing controller also sends no state, and is the cause of that.
        return self.inhibits.get("subscriber") or next(iter(self.inhibits.values()))
