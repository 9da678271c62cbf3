"""How long stops are, in joint space and at the tool."""

from typing import NamedTuple

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.planning.paths.tube import lengths
from mim_ros.planning.trajectory import Trajectory

_SHARES = np.linspace(0.0, 1.0, 33)  # of a stop's duration; their chords miss its length by 0.1%
_SPACING = 0.01  # seconds between the instants from which a motion is stopped
_MOST_INSTANTS = 300  # in each of two rounds; a longer motion is tried where it is fastest
_MOST_SAMPLES = 200_000


def length_of(motion: ArcTable) -> float:
    """Return how far a short motion goes, by Euclidean distance in joint units."""
    positions = motion.at(motion.duration * _SHARES)[:, 0]
    return float(lengths(positions[1:] - positions[:-1]).sum())


class Longest(NamedTuple):
    size: float
    at: float  # the time of the motion from which that stop begins


def longest_stops(motion: Trajectory) -> dict[str, Longest]:
    """Return a motion's longest stop by "time" in s, by "joint travel" in joint units, and with a
    robot by "tool travel" in m.
    """
    times = np.linspace(
        0.0, motion.duration, min(int(motion.duration / _SPACING) + 2, _MOST_SAMPLES)
    )
    robot = motion.robot
    if len(times) > 2 * _MOST_INSTANTS:
        # A stop is long where the arm is fast, or about to be.
        positions, velocities, changes = motion.at(times)[:, [0, 1, min(2, motion.order)]].swapaxes(
            0, 1
        )
        ahead = (
            velocities + changes * motion.limits.rough_stopping_time(np.zeros((2, 1)))
            if motion.order > 2
            else velocities
        )
        speeds = [
            lengths(ahead),
            (np.abs(ahead) / motion.limits.ceilings[min(2, motion.order)]).max(axis=1),
        ]
        speeds += [robot.speeds_of(positions, ahead)] if robot else []
        stride = len(times) // _MOST_INSTANTS
        fastest = [np.argsort(-speed)[: _MOST_INSTANTS // len(speeds)] for speed in speeds]
        times = times[np.unique(np.concatenate([np.arange(0, len(times), stride), *fastest]))]
    stops = [motion.stop_at(time) for time in times.tolist()]
    sizes = {"time": [stop.duration for stop in stops], "joint travel": list(map(length_of, stops))}
    if robot:
        places = [robot.pose(stop.at(stop.duration * _SHARES)[:, 0])[:, :3, 3] for stop in stops]
        sizes["tool travel"] = [float(lengths(np.diff(rows, axis=0)).sum()) for rows in places]
    return {name: Longest(max(row), float(times[np.argmax(row)])) for name, row in sizes.items()}
