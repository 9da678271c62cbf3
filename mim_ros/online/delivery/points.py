"""Turn a timeline into the points from which a trajectory controller rebuilds it exactly.

Between two switches a plan is a polynomial of degree five at most, which is what the controller
lays between two points with positions, velocities and accelerations.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mim_ros.core.inputs import Array
from mim_ros.online.plans.timeline import Timeline

NANO = 10**9
# Seconds between points at most. A switch that is rounded to a nanosecond puts a point on the
# wrong arc, and the error from that grows with the square of the distance to the next.
LONGEST_SPACING = 0.1
# Seconds for which a pause rests on the controller. Once a trajectory is over, a controller with a
# `cmd_timeout` goes to the measured position, which is off the path that is to be resumed.
_LONGEST_PAUSE = 30 * 24 * 3600


class Handover(NamedTuple):
    begin: int  # nanoseconds of the generator's time, at the first point
    times: NDArray[np.int64]  # nanoseconds from there, strictly increasing
    states: Array  # (point, derivative, joint), from position to at most acceleration
    starts_on_arrival: bool = False  # its stamp is zero, whatever `begin` is


def points_of(timeline: Timeline, since: float, is_pause: bool = False) -> Handover:
    """Return the points from a time on, until rest."""
    tick, first = round(timeline.period * NANO), math.floor(since * NANO)
    spans, wanted = list(timeline.spans(first / tick)), [np.array([first])]
    for segment, ends in spans:
        origin, plan = segment.begin * tick, segment.plan
        begin, rests = max(first - origin, 0), math.ceil(plan.table.duration * NANO)
        end = int(min(rests, ends * tick - origin))
        low, high = np.searchsorted(plan.switches, [begin / NANO, end / NANO])
        switches = np.rint(plan.switches[low:high] * NANO).astype(np.int64)
        filling = np.arange(begin, end, round(LONGEST_SPACING * NANO))
        wanted.append(origin + np.concatenate([[begin, max(begin, end)], filling, switches]))
    times = np.unique(np.concatenate(wanted))
    if is_pause:
        times = np.append(times, times[-1] + _LONGEST_PAUSE * NANO)
    # The control jumps at each switch, so it cannot be given; a lower degree does without it.
    derivatives = min(spans[0][0].plan.table.order, 3)
    states = np.empty((len(times), derivatives, timeline.axes))
    for segment, ends in spans:
        count = len(times) if ends == math.inf else int(np.searchsorted(times, ends * tick))
        is_oldest = segment.begin * tick <= max(first, timeline.oldest * tick)
        start = 0 if is_oldest else int(np.searchsorted(times, segment.begin * tick))
        own = segment.plan.table.at((times[start:count] - segment.begin * tick) / NANO)
        states[start:count, :, segment.columns] = own[:, :derivatives]
    return Handover(first, times - first, states)
