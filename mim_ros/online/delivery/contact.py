"""The state machine of what is known of the controller, and what the courier may then send."""

from enum import Enum, auto
from typing import NamedTuple


class Contact(Enum):
    BLIND = auto()  # the user has chosen to do without its state, so every message counts as held
    UNHEARD = auto()  # no state has come yet
    ON_PLAN = auto()
    IN_DOUBT = auto()  # off the plan, on another clock, or not heard just now
    TAKEN = auto()  # another sender moves it
    SILENT = auto()


class Sign(Enum):
    FITS = auto()  # a state matches one of our messages, or our position of rest
    DOUBTFUL = auto()
    MOVED = auto()  # a state moves while we rest
    CALM = auto()  # no state has moved for a while
    STALE = auto()  # a few states are overdue
    SILENCE = auto()


_BY_STATE = {Sign.FITS: Contact.ON_PLAN, Sign.DOUBTFUL: Contact.IN_DOUBT, Sign.MOVED: Contact.TAKEN}

# A sign that a phase does not list leaves it as it is.
TRANSITIONS = {
    Contact.BLIND: {},
    Contact.UNHEARD: _BY_STATE,
    Contact.ON_PLAN: {**_BY_STATE, Sign.STALE: Contact.IN_DOUBT, Sign.SILENCE: Contact.SILENT},
    Contact.IN_DOUBT: {**_BY_STATE, Sign.SILENCE: Contact.SILENT},
    Contact.TAKEN: {Sign.CALM: Contact.IN_DOUBT, Sign.SILENCE: Contact.SILENT},
    Contact.SILENT: _BY_STATE,
}


class Briefing(NamedTuple):
    """What the watch tells the courier before each planning."""

    contact: Contact = Contact.UNHEARD
    rate: float = 1.0  # of the controller's time
    is_scaled: bool = False  # it runs slower than our clock, or did just now
    is_signalling: bool = False  # a hold or a probe has to get through first
