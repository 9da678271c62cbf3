"""The state machine of what is known of the controller, and what the sender may then send."""

from enum import Enum, auto
from typing import NamedTuple


class LinkState(Enum):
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


_BY_STATE = {
    Sign.FITS: LinkState.ON_PLAN,
    Sign.DOUBTFUL: LinkState.IN_DOUBT,
    Sign.MOVED: LinkState.TAKEN,
}

# A sign that a phase does not list leaves it as it is.
TRANSITIONS = {
    LinkState.BLIND: {},
    LinkState.UNHEARD: _BY_STATE,
    LinkState.ON_PLAN: {
        **_BY_STATE,
        Sign.STALE: LinkState.IN_DOUBT,
        Sign.SILENCE: LinkState.SILENT,
    },
    LinkState.IN_DOUBT: {**_BY_STATE, Sign.SILENCE: LinkState.SILENT},
    LinkState.TAKEN: {Sign.CALM: LinkState.IN_DOUBT, Sign.SILENCE: LinkState.SILENT},
    LinkState.SILENT: _BY_STATE,
}


class Briefing(NamedTuple):
    """What the watch tells the sender before each planning."""

    contact: LinkState = LinkState.UNHEARD
    rate: float = 1.0  # of the controller's time
    is_scaled: bool = False  # it runs slower than our clock, or did just now
    is_signalling: bool = False  # a hold or a probe has to get through first
