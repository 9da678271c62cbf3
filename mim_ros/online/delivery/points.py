"""A timeline in; the points from which a trajectory controller rebuilds it exactly out.

Between two switches a plan is a polynomial of degree five at most, which is what the controller
lays between two points with positions, velocities and accelerations.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mim_ros.core.inputs import Array
from mim_ros.online.timeline import Timeline

NANO = 10**9
# Seconds between points at most. A switch that is rounded to a nanosecond puts a point on the
# wrong arc, and the error from that grows with the square of the distance to the next.
LONGEST_SPACING = 0.1


class Handover(NamedTuple):
    begin: int  # nanoseconds of the generator's time, at the first point
    times: NDArray[np.int64]  # nanoseconds from there, strictly increasing
    states: Array  # (point, derivative, joint), from position to at most acceleration


def points_of(timeline: Timeline, since: float) -> Handover:
    """Return the points from a time on, until rest."""
    tick, first = round(timeline.period * NANO), math.floor(since * NANO)
    segments, all_times, all_states = timeline.segments, [], []
    for index, (step, plan) in enumerate(segments):
        origin, is_last = step * tick, index == len(segments) - 1
        begin = first - origin if index == 0 else max(first - origin, 0)
        end = (
            math.ceil(plan.table.duration * NANO)
            if is_last
            else segments[index + 1].begin * tick - origin
        )
        if end <= begin and not is_last:
            continue
        low, high = np.searchsorted(plan.switches, [begin / NANO, end / NANO])
        moving = min(end, math.ceil(plan.table.duration * NANO))
        filling = np.arange(max(begin, 0), moving, round(LONGEST_SPACING * NANO))
        switches = np.rint(plan.switches[low:high] * NANO).astype(np.int64)
        times = np.unique(np.concatenate([[begin], filling, switches, [max(end, begin)]]))
        times = times if is_last else times[:-1]
        all_times.append(times + (origin - first))
        all_states.append(plan.table.at(times / NANO))
    states = np.concatenate(all_states)
    # The control jumps at each switch, so it cannot be given; a lower degree does without it.
    return Handover(first, np.concatenate(all_times), states[:, : min(states.shape[1] - 1, 3)])
