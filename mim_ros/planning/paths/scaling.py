"""Start a new motion under a time scale.

A state at the rate k is that of a full-speed motion, with its m-th derivative times k^m. So the
motion is planned at full speed from that state, and then played at the rate.
"""

from collections.abc import Callable

import numpy as np

from mim_ros.core.errors import NoPlanFoundError
from mim_ros.core.inputs import Array
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.paths.path import FastestTiming
from mim_ros.robot.demand import KEPT, demand_in

_RATE_ROUNDING = 1 + 1e-10  # a state that was planned at a rate is within that rate's limits
_RETIMING_TIME = 0.003  # seconds, about
_RATE_CLEARANCE = 1.1  # so that a state that is speeding up need not pass a limit


def _least_rate(state: Array, constraints: Constraints) -> float:
    """Return the rate nearest to the time scale at which a state is within the limits, or 1."""
    use = (state[1:] / constraints.full.finite_bounds[:, 1:-1]).max(axis=(0, 2), initial=0.0)
    least = float((use ** (1 / np.arange(1, len(state)))).max(initial=0.0))
    scale = constraints.time_scale
    if constraints.robot and scale < 1:
        least = max(least, float(demand_in(state, constraints.robot).dilation[0]) / KEPT)
    return scale if least <= scale * _RATE_ROUNDING else min(least * _RATE_CLEARANCE, 1.0)


def at_time_scale(
    at_full_speed: Callable[[Array], FastestTiming],
    state: Array,
    constraints: Constraints,
    allowed: Array | None,
) -> PathMotion:
    """Plan from a state with an engine that knows no time scale. An arm that is too fast for the
    scale, or for an override that the engine left out, slows down on its new path.
    """
    rate = _least_rate(state, constraints)
    fastest = at_full_speed(state / rate ** np.arange(len(state))[:, None])
    motion = PathMotion.at_rate(fastest, rate)
    if rate < 1 and fastest.table.excesses(constraints.full.widened_to(state[:1])):
        raise NoPlanFoundError("at this time scale, it would overrun a limit")
    is_as_asked = constraints.allows_the_same_speeds_as(fastest.constraints)
    # The engine's way back under a lower override would be slowed by the time scale too.
    if (
        is_as_asked
        and rate < 1
        and (state[1:2, None] / constraints.limits.finite_bounds[:, 1] > KEPT).any()
    ):
        raise NoPlanFoundError("at this time scale, it would stay too fast for too long")
    if motion.duration == 0 or (is_as_asked and rate == constraints.time_scale):
        return motion
    constraints.spend(_RETIMING_TIME)
    slowed = motion.retime(0.0, constraints, constraints.bounds_from(state, allowed))
    if excess := constraints.excess(slowed, allowed):  # its path leaves no way to slow down in time
        raise excess
    return slowed
