"""Change the speed of a recorded demonstration, and keep its pauses: a gripper may close in one."""

import numpy as np

from mim_ros.core.inputs import Array

SHORTEST_PAUSE = 0.2  # seconds


def paused_steps(times: Array, positions: Array, tolerance: float) -> Array:
    """Return for each step from a point to the next whether it is part of a pause.

    A pause is `SHORTEST_PAUSE` or more in which no joint moves by over `tolerance`.
    """
    paused = np.zeros(len(times) - 1, bool)
    lasts = np.searchsorted(times, times + SHORTEST_PAUSE * (1 - 1e-6))
    firsts = np.flatnonzero(lasts < len(times))
    returns = np.abs(positions[lasts[firsts]] - positions[firsts]).max(axis=1) <= tolerance
    for first in firsts[returns]:
        if np.ptp(positions[first : lasts[first] + 1], axis=0).max() <= tolerance:
            paused[first : lasts[first]] = True
    return paused


def speed_up(
    times: Array, velocities: Array | None, paused: Array, factor: float
) -> tuple[Array, Array | None]:
    """Return new times and velocities, `factor` times as fast in each step but the `paused`."""
    factors = np.where(paused, 1.0, factor)
    new_times = times[0] + np.concatenate([[0.0], np.cumsum(np.diff(times) / factors)])
    if velocities is None or not len(factors):
        return new_times, velocities
    # A point between a pause and a move takes the lower speed, so that neither overshoots.
    at_points = np.minimum(np.append(factors, factors[-1]), np.append(factors[0], factors))
    return new_times, velocities * at_points[:, None]
