"""The lower cruise speed at order 3. Six of an arm's seven axes take this way, so it is tuned."""

from cython import declare
from cython.cimports.libc.math import sqrt
from cython.cimports.mim_ros.core.structs import Axis, Path, State, bound, clear, precise, push


def _ramp(
    axis: Axis, flip: int, acceleration: float, velocity: float, speed: float, out: "Ramp"
) -> None:
    """Go from a state to a cruise. With a `flip` of -1, time runs backward from the goal."""
    acceleration *= flip
    settle = axis.lower[0] if acceleration > 0 else axis.upper[0]
    side = 1 if speed > velocity - 0.5 * acceleration * acceleration / settle else -1
    out.rise, out.fall = bound(axis, 0, side), bound(axis, 0, -side)
    up, down = 1 / out.rise, -1 / out.fall
    gain = speed - velocity + 0.5 * acceleration * acceleration * up
    limit = flip * bound(axis, 1, side * flip)
    squared = max(2 * gain / (up + down), 0.0)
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
    """Find the speed by Newton's method. The miss's slope is the cruise plus half of each last
    arc.
    """
    enter, leave = declare(Ramp), declare(Ramp)
    low, high, distance = axis.lower[2], axis.upper[2], goal[3] - start[3]
    speed, cruise = min(max(distance / duration, low), high), 0.0
    for step in range(20):
        _ramp(axis, 1, start[1], start[2], speed, enter)
        _ramp(axis, -1, goal[1], goal[2], speed, leave)
        cruise = duration - enter.duration - leave.duration
        miss = enter.distance + leave.distance + speed * cruise - distance
        if abs(miss) <= 4 * precise(axis, 3):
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
