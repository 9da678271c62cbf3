"""One cycle of the controller's state, and the search for that state on a timeline."""

from typing import NamedTuple

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.plans.timeline import Timeline

# Two states nearer than this are the same. It is a hundred times the error of a handover, and two
# plans that part at their limit of snap are that far apart after about a millisecond.
SAME_STATE = 1e-8
LATEST_STAMP = 0.02  # seconds by which Humble may stamp a state later than it sampled it
BEHIND, AHEAD = 0.3, 0.05  # seconds from the expected time, in which a controller is looked for
_VELOCITY_WEIGHT = 0.05  # seconds; tells the way out from the way back
_SLOWEST_TIMED = 1e-4  # per second; the state of a slower motion does not tell the time
_SEARCH_ROUNDS = 6  # each narrows the time by 32, down to under a nanosecond


class Reference(NamedTuple):
    """What a trajectory controller commands in one cycle."""

    time: float  # its stamp
    positions: Array
    velocities: Array | None
    factor: float | None = None  # of its speed scaling, if it says
    time_from_start: float | None = None  # from the stamp of the message that it runs, if it says
    output: Array | None = None  # the positions that went to the hardware, if it says

    @property
    def rests(self) -> bool:
        return self.velocities is None or not self.velocities.any()

    def distance_to(self, states: Array) -> Array:
        return distance(states, self.positions, self.velocities)


class Match(NamedTuple):
    """The instant of a timeline that explains a reference best."""

    time: float
    distance: float
    is_timed: bool  # it moves there, so no other time would do
    timeline: Timeline | None  # None for the rest before a first message


def distance(states: Array, positions: Array, velocities: Array | None) -> Array:
    """Return how far each of some states, as (..., derivative, joint), is from another."""
    gaps: Array = np.abs(states[..., 0, :] - positions).max(axis=-1)
    if velocities is not None:
        gaps = gaps + _VELOCITY_WEIGHT * np.abs(states[..., 1, :] - velocities).max(axis=-1)
    return gaps


def fit_at(timeline: Timeline, time: float, reference: Reference) -> Match:
    state = timeline.at(time)
    rows = state[1:3] if len(state) > 3 else np.array([state[1], 0 * state[1]])
    change = np.abs(rows[0]).max() + _VELOCITY_WEIGHT * np.abs(rows[1]).max()
    return Match(time, float(reference.distance_to(state)), bool(change > _SLOWEST_TIMED), timeline)


def search(timeline: Timeline, expected: float, reference: Reference) -> Match:
    """Return the best fit near a time. Of equal ones, the latest wins."""
    high = min(expected + AHEAD, timeline.rests_at)
    low = min(expected - BEHIND, high)
    for _ in range(_SEARCH_ROUNDS):
        times = np.linspace(high, low, 65)
        best = int(reference.distance_to(timeline.sample(times)).argmin())
        low, high = times[min(best + 1, 64)], times[max(best - 1, 0)]
    return fit_at(timeline, float(times[best]), reference)
