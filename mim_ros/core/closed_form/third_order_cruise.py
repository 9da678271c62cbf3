"""Find the lower cruise speed at which a motion of order 3 fills a given duration.

Six of an arm's seven axes take this way, so it is tuned. See "A given duration" in
docs/method.md.
"""

from cython import declare
from cython.cimports.libc.math import sqrt
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Path,
    State,
    bound,
    clear,
    push,
    root_tolerance,
)
from cython.cimports.mim_ros.core.closed_form.third_order_cruise import Ramp

_MOST_SPEED_STEPS = 20  # Newton's method needs about five


def _begin_ramp(axis: Axis, flip: int, acceleration: float, velocity: float, out: Ramp) -> None:
    """With a `flip` of -1, time runs backward from the goal."""
    out.flip, out.acceleration, out.velocity, out.side = flip, flip * acceleration, velocity, 0
    settle = axis.lower[0] if out.acceleration > 0 else axis.upper[0]
    out.settled = velocity - 0.5 * acceleration * acceleration / settle


def _aim_ramp(axis: Axis, side: int, out: Ramp) -> None:
    """Do the divisions, which depend only on the side that the cruise is on."""
    out.side, out.rise, out.fall = side, bound(axis, 0, side), bound(axis, 0, -side)
    out.up, out.down = 1 / out.rise, -1 / out.fall
    out.steepness = 2 / (out.up + out.down)
    out.limit = out.flip * bound(axis, 1, side * out.flip)


def _ramp(axis: Axis, speed: float, out: Ramp) -> None:
    """Go from the ramp's state to a cruise."""
    side = 1 if speed > out.settled else -1
    if side != out.side:
        _aim_ramp(axis, side, out)
    acceleration, velocity = out.acceleration, out.velocity
    up, down, limit = out.up, out.down, out.limit
    gain = speed - velocity + 0.5 * acceleration * acceleration * up
    squared = max(gain * out.steepness, 0.0)
    if squared > limit * limit:
        out.peak, out.hold = limit, gain / limit - 0.5 * (up + down) * limit
    else:
        out.peak, out.hold = side * sqrt(squared), 0.0
    out.first, out.last = (out.peak - acceleration) * up, out.peak * down
    out.duration = out.first + out.hold + out.last
    middle = velocity + 0.5 * out.first * (acceleration + out.peak)
    out.distance = out.first * (velocity + out.first * (2 * acceleration + out.peak) * (1 / 6.0))
    out.distance += out.hold * (middle + 0.5 * out.hold * out.peak)
    out.distance += out.last * (speed - out.last * out.peak * (1 / 6.0))


def third_cruise(axis: Axis, start: State, goal: State, duration: float, out: Path) -> bool:
    """Find the speed by Newton's method. The slope is the cruise plus half of each last arc."""
    enter, leave = declare(Ramp), declare(Ramp)
    low, high, distance = axis.lower[2], axis.upper[2], goal[3] - start[3]
    speed, cruise = min(max(distance / duration, low), high), 0.0
    _begin_ramp(axis, 1, start[1], start[2], enter)
    _begin_ramp(axis, -1, goal[1], goal[2], leave)
    for step in range(_MOST_SPEED_STEPS):
        _ramp(axis, speed, enter)
        _ramp(axis, speed, leave)
        cruise = duration - enter.duration - leave.duration
        miss = enter.distance + leave.distance + speed * cruise - distance
        if abs(miss) <= 4 * root_tolerance(axis, 3):
            break
        slope = cruise + 0.5 * (enter.last + leave.last)
        low, high = (speed if miss < 0 else low), (high if miss < 0 else speed)
        if slope <= 0 or low >= high or (cruise < 0 and step > 1):
            return False
        speed = min(max(speed - miss / slope, low), high)
    clear(out)
    push(out, enter.first, enter.rise, 0)
    push(out, enter.hold, 0.0, 1)
    push(out, enter.last, enter.fall, 0)
    push(out, cruise, 0.0, 2)
    push(out, leave.last, leave.fall, 0)
    push(out, leave.hold, 0.0, 1)
    push(out, leave.first, leave.rise, 0)
    return cruise >= 0
