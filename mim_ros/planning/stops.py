"""How long stops are, in joint space and at the tool."""

from typing import NamedTuple

import numpy as np

from mim_ros.core.geometry import lengths
from mim_ros.core.inputs import Array
from mim_ros.planning.paths.corridor import LENGTH_SHARES, length_of
from mim_ros.planning.trajectory import Trajectory

_SPACING = 0.01  # seconds between the instants from which a motion is stopped
_MOST_INSTANTS = 300  # at even times, and as many where a long motion is fastest
_MOST_SAMPLES = 200_000


class Longest(NamedTuple):
    size: float
    at: float  # the time of the motion from which that stop begins


def _instants(motion: Trajectory) -> Array:
    """Return even times, and for a long motion also those at which it is fast, or about to be."""
    count = min(int(motion.duration / _SPACING) + 2, _MOST_SAMPLES)
    times, limits, robot = np.linspace(0.0, motion.duration, count), motion.limits, motion.robot
    if count <= 2 * _MOST_INSTANTS or limits.order == 1:
        return times[: 2 * _MOST_INSTANTS]
    positions, velocities, accelerations = motion.at(times)[:, :3].swapaxes(0, 1)
    soon = velocities + accelerations * sum(limits.averaging_windows(limits.order - 2)) / 2
    speeds = [lengths(soon), (np.abs(soon) / limits.ceilings[2]).max(axis=1)]
    speeds += [robot.speeds_of(positions, soon)] if robot else []
    fastest = [np.argsort(-speed)[: _MOST_INSTANTS // len(speeds)] for speed in speeds]
    return times[
        np.unique(np.concatenate([np.arange(0, count, count // _MOST_INSTANTS), *fastest]))
    ]


def longest_stops(motion: Trajectory) -> dict[str, Longest]:
    """Return a motion's longest stop by "time" in s, by "joint travel" in joint units, and with a
    robot by "tool travel" in m.
    """
    times, robot = _instants(motion), motion.robot
    stops = [motion.stop_at(time) for time in times.tolist()]
    sizes = {"time": [stop.duration for stop in stops], "joint travel": list(map(length_of, stops))}
    if robot:
        places = [
            robot.pose(stop.at(stop.duration * LENGTH_SHARES)[:, 0])[:, :3, 3] for stop in stops
        ]
        sizes["tool travel"] = [float(lengths(np.diff(rows, axis=0)).sum()) for rows in places]
    return {name: Longest(max(row), float(times[np.argmax(row)])) for name, row in sizes.items()}
