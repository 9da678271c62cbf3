"""Messages that move nothing, and whose arrival shows in the controller's reference.

Each carries a *mark*: a position a millionth of a microradian from where the controller stands.
A signal is sent again and again until the reference shows its mark.
"""

import math
from enum import Enum, auto

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.delivery.points import NANO, Handover
from mim_ros.online.delivery.reference import Reference
from mim_ros.planning.limits import Limits

_MARK = 1e-12  # of a position's size, or of one unit
# A probe is stamped this far back. It has one mark until the first of these times, and another
# from the second on. Its last point only keeps it from ending in the past.
_PROBE_AGE, _PROBE_TIMES = 0.3, (0.0, 0.2, 0.25, 2.0)


def _marks(place: Array, limits: Limits) -> Array:
    """Return a step for each joint, away from its upper limit if that is near."""
    size: Array = _MARK * np.maximum(np.abs(place), 1.0)
    return np.where(place + 2 * size <= limits.upper[0], size, -size) * ~limits.locked


def _at_rest(times: tuple[float, ...], places: list[Array], age: float | None) -> Handover:
    states = np.array([[place, 0 * place] for place in places])
    nanoseconds = np.rint(np.array(times) * NANO).astype(np.int64)
    return Handover(-round((age or 0.0) * NANO), nanoseconds, states, age is None)


def _shows(reference: Reference, place: Array) -> bool:
    return bool((np.abs(reference.positions - place) <= _MARK / 4 * (1 + np.abs(place))).all())


class Hold:
    """A message to stand still at a place, whatever the controller held or its scaling does."""

    def __init__(self, place: Array, limits: Limits) -> None:
        self._unmarked, self.place = place, place + _marks(place, limits)
        self.is_unsent = True

    def is_for(self, place: Array) -> bool:
        return bool((place == self._unmarked).all())

    def message(self, now: float) -> Handover:
        self.is_unsent = False
        return _at_rest((0.0,), [self.place], None)

    def has_arrived(self, reference: Reference) -> bool:
        return _shows(reference, self.place)


class Stamps(Enum):
    """What a controller does with a stamp in the past, while it has a trajectory."""

    UNKNOWN = auto()
    HONOURED = auto()
    DISCARDED = auto()


class Probe:
    """A message that finds out, at rest, whether a controller honours a stamp in the past.

    One that does shows a probe's later mark at once, and one that starts the probe on arrival
    shows its earlier mark. Only a probe that replaces another counts, since every controller
    honours the stamp while it merely holds. The second probe ends exactly where the first began.
    """

    def __init__(self, place: Array, limits: Limits) -> None:
        step = _marks(place, limits)
        self._earlier, self._later = place + 2 * step, (place + step, place)
        self._round, self._first_sent = 0, math.inf

    def message(self, now: float) -> Handover:
        self._first_sent = min(self._first_sent, now)
        later = self._later[self._round % 2]
        return _at_rest(_PROBE_TIMES, [self._earlier] * 2 + [later] * 2, _PROBE_AGE)

    @property
    def is_unsent(self) -> bool:
        return self._first_sent == math.inf

    def observe(self, reference: Reference) -> Stamps:
        if _shows(reference, self._earlier):
            return Stamps.DISCARDED
        if not self.is_unsent and _shows(reference, self._later[self._round % 2]):
            # In a state that came later, the earlier mark could have been missed.
            if self._round % 2 and reference.time - self._first_sent < _PROBE_TIMES[1]:
                return Stamps.HONOURED
            self._round, self._first_sent = self._round + 1, math.inf
        return Stamps.UNKNOWN
