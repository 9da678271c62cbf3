"""The time scales that limits imply, from which curves and timings take their resolution."""

import math

from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits

_STEPS_TO_SPEED = 16  # in the time that reaching full speed takes; twice as many gain 0.4%
_FEWEST_STEPS = 40  # in a whole motion
_SLOW_INTERVALS = 600  # with so few, setting off and stopping add under 1% to a slow motion
_INTERVALS_PER_POINT = 12  # enough to round a corner
_MOST_INTERVALS = 50_000
_MOST_CONTROL_VALUES = 1_000_000  # intervals times axes


def _middle(values: Array) -> float:
    return float(sorted(values.tolist())[len(values) // 2])  # np.median takes thirty times as long


def usual_acceleration(limits: Limits) -> float:
    return _middle(limits.reachable[2, ~limits.locked])


def ramp_time(limits: Limits) -> float:
    """Return about how long the acceleration takes to reach its limit."""
    moving = limits.reachable[:, ~limits.locked]
    return float((moving[2:-1] / moving[3:]).max(axis=1, initial=0.0).sum())


def natural_step(limits: Limits, duration: float, length: float = math.inf) -> float:
    """Return a time that resolves what a motion can do under these limits, given its duration
    and length.
    """
    if limits.order == 1 or limits.locked.all():
        return duration / _FEWEST_STEPS
    speeding_up = _middle((limits.reachable[1] / limits.reachable[2])[~limits.locked])
    speeding_up = min(speeding_up, 2 * math.sqrt(length / usual_acceleration(limits)))
    return min((speeding_up + ramp_time(limits)) / _STEPS_TO_SPEED, duration / _FEWEST_STEPS)


def interval_count(limits: Limits, duration: float, step: float, points: int) -> int:
    """Return into how many equal intervals to divide a motion along some points. A slow motion has
    longer ones than `step`, so that its cost follows its geometry and not its duration.
    """
    most = _SLOW_INTERVALS + _INTERVALS_PER_POINT * points
    most = min(most, _MOST_INTERVALS, _MOST_CONTROL_VALUES // limits.axes)
    return max(min(math.ceil(duration / step), most), 2 * limits.order)
