"""List every extremal of order 3. See "Order 3" in docs/method.md.

Levels 1 to 3 are called acceleration, velocity and position here. The path that gets furthest
in a given time has an acceleration pulse up, a cruise, and a pulse down. Continuing its first
and last arc to zero acceleration makes both pulses whole; the time so extended is its `span`.
The landing position is one polynomial per switching law, and its turning points solve
quadratics, so every root is bracketed and none is missed.
"""

from cython import bint, declare, double
from cython import int as integer
from cython.cimports.libc.math import INFINITY, sqrt
from cython.cimports.mim_ros.core.arcs.editing import offer
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Candidates,
    Path,
    State,
    bound,
    clear,
    polish_tolerance,
    push,
    root_tolerance,
    rounding_tolerance,
)
from cython.cimports.mim_ros.core.closed_form.third_order import Family, Member

_MOST_ROOT_STEPS = 120  # enough for bisection, should every Newton step be refused
_SPAN_RESOLUTION = 2e-16  # one unit in the last place
_MOST_INTERVALS = 600  # enough to stride across the whole range of a double
_WIDE_INTERVAL = 64  # strides; over a wider bracket, Newton's method starts too far out
_STRIDE_GROWTH = 8  # reaches a far root in few steps, yet stays under WIDE_INTERVAL


def _pulse_span(family: Family, gain: float, limit: float) -> float:
    squared = 2 * max(gain, 0.0) / family.width
    if squared <= limit * limit:
        return family.width * sqrt(squared)
    return 0.5 * family.width * limit + gain / limit


def _prepare(family: Family, axis: Axis, start: State, goal: State, side: int) -> None:
    up, down = side * bound(axis, 0, side), -side * bound(axis, 0, -side)
    start_a, goal_a = side * start[1], side * goal[1]
    lead, lag = start_a / up, goal_a / up
    family.side, family.up, family.down = side, up, down
    family.width = 1 / up + 1 / down
    family.cubic = family.width * (family.width + 1 / down) * (1.0 / 6)
    family.top, family.bottom = side * bound(axis, 1, side), -side * bound(axis, 1, -side)
    family.start_a, family.goal_a, family.shift = start_a, goal_a, lag - lead
    family.start_v = side * start[2] - 0.5 * start_a * lead
    family.goal_v = side * goal[2] - 0.5 * goal_a * lag
    family.distance = side * (goal[3] - start[3])
    family.distance += lead * (family.start_v + start_a * lead * (1.0 / 6))
    family.distance -= lag * (family.goal_v + goal_a * lag * (1.0 / 6))
    # A cruise cannot be slower than the ends force it to be; verification judges any excess.
    family.speed = max(
        side * bound(axis, 2, side),
        family.start_v + 0.5 * family.width * max(start_a, 0.0) ** 2,
        family.goal_v + 0.5 * family.width * min(goal_a, 0.0) ** 2,
    )
    family.cruise_span = INFINITY
    if family.speed < INFINITY:
        family.cruise_span = _pulse_span(family, family.speed - family.start_v, family.top)
        family.cruise_span += _pulse_span(family, family.speed - family.goal_v, family.bottom)


def _pulse_distance(family: Family, speed: float, peak: float, hold: float) -> float:
    held = hold * (speed + peak * (peak * (family.width + 1 / family.down) + hold) / 2)
    return peak * (speed * family.width + family.cubic * peak * peak) + held


def _shape(family: Family, span: float) -> Member:
    """Return the family's path of a given span. A velocity error says that there is none."""
    member = declare(Member)
    width, top, bottom = family.width, family.top, family.bottom
    gain = family.goal_v - family.start_v
    peak_hold, trough_hold, cruise = 0.0, 0.0, 0.0
    if span >= family.cruise_span:
        first, last = family.speed - family.start_v, family.speed - family.goal_v
        peak, trough = sqrt(2 * first / width), sqrt(2 * last / width)
        if peak > top:
            peak, peak_hold = top, first / top - 0.5 * width * top
        if trough > bottom:
            trough, trough_hold = bottom, last / bottom - 0.5 * width * bottom
        cruise = span - family.cruise_span
    else:
        drop = max(span, 0.0) / width
        peak = 0.5 * drop + (gain / (width * drop) if drop > 0 else 0.0)
        peak = max(min(peak, drop + family.goal_a), family.start_a)
        trough = drop - peak
        if peak > top and (trough <= bottom or gain >= 0.5 * width * (top**2 - bottom**2)):
            drop = sqrt(max(2 * (top * span - gain) / width, 0.0))
            peak, trough = top, max(drop - top, -family.goal_a)
            peak_hold = max(span - width * (peak + trough), 0.0)
        elif trough > bottom:
            drop = sqrt(max(2 * (bottom * span + gain) / width, 0.0))
            peak, trough = max(drop - bottom, family.start_a), bottom
            trough_hold = max(span - width * (peak + trough), 0.0)
        if peak > top or trough > bottom:
            peak, trough = top, bottom
            holds = max(span - width * (top + bottom), 0.0)
            peak_hold = (gain + bottom * holds) / (top + bottom) - 0.5 * width * (top - bottom)
            peak_hold = min(max(peak_hold, 0.0), holds)
            trough_hold = holds - peak_hold
    summit = family.start_v + peak * (0.5 * width * peak + peak_hold)
    member.peak, member.trough, member.cruise = peak, trough, cruise
    member.peak_hold, member.trough_hold = peak_hold, trough_hold
    member.velocity_error = summit - family.goal_v - trough * (0.5 * width * trough + trough_hold)
    member.slope = summit
    return member


def _member(family: Family, span: float) -> Member:
    """Return the same, with how far it lands past the goal, and how that grows with the span."""
    member = declare(Member, _shape(family, span))
    peak, trough = member.peak, member.trough
    member.miss = _pulse_distance(family, family.start_v, peak, member.peak_hold)
    member.miss += member.slope * member.cruise
    member.miss += (
        _pulse_distance(family, family.goal_v, trough, member.trough_hold) - family.distance
    )
    if not member.cruise > 0:
        member.slope += 0.5 * peak * trough / family.down
    return member


def _write(family: Family, member: Member, out: Path) -> None:
    rise, fall = family.side * family.up, -family.side * family.down
    clear(out)
    push(out, (member.peak - family.start_a) / family.up, rise, 0)
    push(out, member.peak_hold, 0.0, 1)
    if member.cruise > 0:
        push(out, member.peak / family.down, fall, 0)
        push(out, member.cruise, 0.0, 2)
        push(out, member.trough / family.down, fall, 0)
    else:
        push(out, (member.peak + member.trough) / family.down, fall, 0)
    push(out, member.trough_hold, 0.0, 1)
    push(out, (member.trough + family.goal_a) / family.up, rise, 0)


def _turning_spans(family: Family, spans: State) -> int:
    """List, sorted, the spans where the slope may be zero under any law. Extra ones are
    harmless.
    """
    width, top, bottom = family.width, family.top, family.bottom
    gain, total = family.goal_v - family.start_v, family.goal_v + family.start_v
    count = 0
    steep = width + 1 / family.down
    radicand = total * total - steep * (gain / width) ** 2 / family.up
    if total < 0 <= radicand:
        for sign in range(-1, 2, 2):
            spans[count] = width * sqrt(2 * max(sign * sqrt(radicand) - total, 0.0) / steep)
            count += 1
    for side in range(-1, 2, 2):
        limit = top if side > 0 else bottom
        middle = limit / (2 * family.down * width)
        radicand = middle * middle - 2 * (family.goal_v if side > 0 else family.start_v) / width
        if limit < INFINITY and radicand >= 0:
            for sign in range(-1, 2, 2):
                drop = limit - middle + sign * sqrt(radicand)
                spans[count] = (side * gain + 0.5 * width * drop * drop) / limit
                count += 1
    if top < INFINITY and bottom < INFINITY:
        summit = -0.5 * top * bottom / family.down
        spans[count] = 0.5 * width * (top + bottom) + (summit - family.start_v) / top
        spans[count] += (summit - family.goal_v) / bottom
        count += 1
    spans[count] = family.cruise_span
    for i in range(1, count + 1):
        while i > 0 and spans[i - 1] > spans[i]:
            spans[i - 1], spans[i] = spans[i], spans[i - 1]
            i -= 1
    return count + 1


def _root(family: Family, a: float, f_a: float, b: float, at_b: Member, tolerance: float) -> Member:
    """Find the root between spans a and b by Newton's method, kept inside the bracket."""
    span = b
    member = declare(Member, at_b)
    for _ in range(_MOST_ROOT_STEPS):
        guess = span - member.miss / member.slope
        if abs(member.miss) <= tolerance or abs(guess - span) <= _SPAN_RESOLUTION * span:
            break
        span = guess if a < guess < b else 0.5 * (a + b)
        member = _member(family, span)
        if not a < span < b:
            break
        if (member.miss > 0) == (f_a > 0):
            a = span
        else:
            b = span
    return member


def third_roots(
    axis: Axis,
    start: State,
    goal: State,
    side: int,
    begin: float,
    end: float,
    miss: float,
    first_only: bool,
    out: Candidates,
) -> bool:
    """Offer the family's paths that land on the goal, between two order-2 extremals."""
    family, path, spans = declare(Family), declare(Path), declare(double[10])
    _prepare(family, axis, start, goal, side)
    a = declare(double, begin - family.shift)
    f_a, last = side * miss, end - family.shift
    if last < INFINITY:
        member = _member(family, 0.5 * (a + last))
        if abs(member.velocity_error) > rounding_tolerance(axis, 2):
            return False
    count = declare(integer, 1)
    spans[0] = family.cruise_span
    # On the way to rest, or at speeds that are all positive, more time always lands further on.
    to_rest = declare(bint, goal[1] == 0 and goal[2] == 0)
    if not to_rest and min(start[2] * side, goal[2] * side, family.start_v, family.goal_v) < 0:
        count = _turning_spans(family, spans)
    found = False
    stride = declare(double, max(abs(a), family.width * axis.scale[1]))
    i = 0
    for _ in range(_MOST_INTERVALS):
        while i < count and spans[i] <= a:
            i += 1
        b = min(spans[i], last) if i < count else last
        if b == INFINITY and f_a >= 0:
            break
        if (
            b > a + _WIDE_INTERVAL * stride
        ):  # nothing turns before b: reach out only as far as needed
            stride *= _STRIDE_GROWTH
            b = a + stride
        member = _member(family, b)
        f_b = member.miss
        if (f_a < 0) != (f_b < 0):
            member = _root(family, a, f_a, b, member, root_tolerance(axis, 3))
        if (f_a < 0) != (f_b < 0) or (b < last and abs(f_b) <= polish_tolerance(axis, 3)):
            _write(family, member, path)
            offer(out, path)
            found = True
        if b == last or (found and first_only):
            break
        a, f_a = b, f_b
    return found


def third_reach(
    axis: Axis, start: State, goal: State, side: int, duration: float, out: Path
) -> bool:
    """Push level 3 furthest toward `side` in a given time, with the others on their goal."""
    family = declare(Family)
    _prepare(family, axis, start, goal, side)
    member = _shape(family, duration - family.shift)
    _write(family, member, out)
    shortfall = (family.shift - duration) * family.up
    return abs(member.velocity_error) <= rounding_tolerance(
        axis, 2
    ) and shortfall <= rounding_tolerance(axis, 1)
