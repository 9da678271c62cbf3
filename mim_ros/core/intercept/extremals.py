"""The extremals of a problem: the durations at which a pursuit lands exactly on the goal.

The extremals of the order below bound the ranges of possible durations. Inside a range the
landing position is continuous, so every change of sign is a true root. The list ignores the
highest level's own limits and includes near misses; `solve` verifies what it takes from it.
See "Where we depart from the paper" in docs/method.md.
"""

from cython import bint, declare, double
from cython.cimports.libc.math import INFINITY, isnan
from cython.cimports.mim_ros.core.arcs.editing import copy, extend, offer, walk
from cython.cimports.mim_ros.core.arcs.roots import Bracket, narrow, open_bracket, propose
from cython.cimports.mim_ros.core.arcs.scales import is_at_rest, time_to_change
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Candidates,
    Path,
    State,
    bound,
    clear,
    hold_state,
    polish_tolerance,
    push,
    root_tolerance,
    rounding_tolerance,
)
from cython.cimports.mim_ros.core.closed_form.second_order import first_order, second_extremals
from cython.cimports.mim_ros.core.closed_form.third_order import third_roots
from cython.cimports.mim_ros.core.intercept.extremals import Misses, Scan
from cython.cimports.mim_ros.core.intercept.pursuit import begin_pursuit, pursue, ramp
from cython.cimports.mim_ros.core.intercept.to_rest import intercept_to_rest

_SPEED_BOUND = 4  # times the velocity's scale: above what a pursuit near the goal reaches
_MOST_CLIMB_STEPS = 50  # golden sections that narrow a hump to 1e-10 of its width
_GOLDEN_SECTION = 0.382  # of the longer side, which shrinks the bracket fastest
_MOST_SCAN_STEPS = 200  # strides grow, so a real scan ends long before
_LAST_DURATION = 4  # natural times, after which a miss that grows will not turn back
_STRIDE_SHARE = 0.3  # of a range, so that each hump gets three samples
_FINE_STRIDE = 0.1  # of the duration, where no search over durations checks the scan
_SHORTEST_STRIDE = 1e-6  # of the natural time, so that the scan cannot stall beside a root
_NEAR_MISS = 0.05  # of the position's scale: a plan with time reversed might land there


def _begin_scan(
    scan: Scan, axis: Axis, order: int, start: State, goal: State, side: int, first_only: bool
) -> None:
    end = declare(State)
    begin_pursuit(scan.pursuit, axis, order, start, goal, side, True)
    scan.first_only, scan.plain, scan.cruise_begins = first_only, True, INFINITY
    scan.speed = min(
        _SPEED_BOUND * axis.scale[order - 1], max(axis.upper[order - 1], -axis.lower[order - 1])
    )
    if scan.pursuit.cruise_level == order - 1:
        last = scan.pursuit.head.count - 1
        hold_state(end, order - 1, bound(axis, order - 1, side))
        ramp(axis, order - 1, end, goal, True, scan.exit)
        end[order] = scan.pursuit.knots[last][order]
        walk(scan.exit, order, end, end)
        scan.cruise_begins = scan.pursuit.times[last] + scan.exit.duration
        scan.cruise_miss = side * (end[order] - goal[order])


def _offer_root(
    scan: Scan, axis: Axis, a: float, f_a: float, b: float, f_b: float, out: Candidates
) -> bool:
    bracket, path = declare(Bracket), declare(Path)
    open_bracket(bracket, a, f_a, b, f_b)
    while True:
        duration = propose(bracket)
        miss = pursue(scan.pursuit, axis, duration, path)
        if isnan(miss):
            scan.plain = False
            return False
        if narrow(bracket, duration, miss, 8 * root_tolerance(axis, scan.pursuit.order)):
            break
    offer(out, path)
    exact = declare(bint, abs(miss) <= rounding_tolerance(axis, scan.pursuit.order))
    scan.plain = scan.plain and scan.pursuit.plain and exact
    return exact


def _closest_approach(scan: Scan, axis: Axis, times: State, misses: State) -> tuple[float, float]:
    """Climb a hump, given three samples of one sign with the middle one nearest to zero."""
    path = declare(Path)
    sign = 1.0 if misses[1] > 0 else -1.0
    a, b, c = times[0], times[1], times[2]
    f_a, f_b, f_c = sign * misses[0], sign * misses[1], sign * misses[2]
    for _ in range(_MOST_CLIMB_STEPS):
        # Near its top a hump stays under the lines through its samples.
        headroom = max((f_a - f_b) / (b - a) * (c - b), (f_c - f_b) / (c - b) * (b - a))
        if not rounding_tolerance(axis, scan.pursuit.order) < f_b < 2 * headroom:
            break
        x = b + _GOLDEN_SECTION * (c - b if c - b > b - a else a - b)
        f = sign * pursue(scan.pursuit, axis, x, path)
        scan.plain = scan.plain and scan.pursuit.plain
        if f < f_b:
            x, f, b, f_b = b, f_b, x, f
        if x < b:
            a, f_a = x, f
        else:
            c, f_c = x, f
    return b, sign * f_b


def _offer_cruise(scan: Scan, axis: Axis, out: Candidates) -> bool:
    path = declare(Path)
    clear(path)
    path.route = scan.pursuit.head.route
    for i in range(scan.pursuit.head.count - 1):
        arc = scan.pursuit.head.arcs[i]
        push(path, arc.duration, arc.control, arc.hold)
    level = scan.pursuit.cruise_level
    push(path, -scan.cruise_miss / abs(bound(axis, level, scan.pursuit.side)), 0.0, level)
    extend(path, scan.exit)
    offer(out, path)
    return True


def _scan(
    scan: Scan,
    axis: Axis,
    begin: float,
    f_begin: float,
    end: float,
    f_end: float,
    out: Candidates,
) -> bool:
    """Offer the roots in one range of durations, stepping no further than a root can hide."""
    path, times, misses = declare(Path), declare(double[3]), declare(double[3])
    order = scan.pursuit.order
    natural = max(begin, time_to_change(axis, order, axis.scale[order]))
    cruising = False
    if end == INFINITY and scan.cruise_begins < INFINITY:
        end, f_end, cruising = max(scan.cruise_begins, begin), scan.cruise_miss, True
    found = False
    times[1], misses[1], times[2], misses[2] = begin, f_begin, begin, f_begin
    for _ in range(_MOST_SCAN_STEPS):
        time, miss = times[2], misses[2]
        if time >= end or (
            end == INFINITY and miss > max(misses[1], 0.0) and time > _LAST_DURATION * natural
        ):
            break
        safe = abs(miss) / scan.speed
        stride = min(3 * (time - begin), _STRIDE_SHARE * min(end - begin, max(natural, 3 * time)))
        if order == 4 and scan.cruise_begins == INFINITY:  # see `_is_shorter_with_no_speed_limit`
            stride = min(stride, _FINE_STRIDE * max(natural, time))
        later = time + max(safe, stride, _SHORTEST_STRIDE * natural)
        if later + min(abs(f_end) / scan.speed, 0.3 * stride) >= end:
            later, f_later = end, f_end
        else:
            f_later = pursue(scan.pursuit, axis, later, path)
            if isnan(f_later):
                break
            if abs(f_later) < _NEAR_MISS * axis.scale[order] and miss < 0 and f_later < 0:
                scan.plain = scan.plain and scan.pursuit.plain
        times[0], misses[0], times[1], misses[1] = times[1], misses[1], time, miss
        times[2], misses[2] = later, f_later
        if (miss < 0) != (f_later < 0):
            found = _offer_root(scan, axis, time, miss, later, f_later, out) or found
        elif miss * misses[0] > 0 and abs(miss) < min(abs(misses[0]), abs(f_later)):
            top, f_top = _closest_approach(scan, axis, times, misses)
            if f_top * miss < 0:
                found = _offer_root(scan, axis, times[0], misses[0], top, f_top, out) or found
                if not (found and scan.first_only):
                    _offer_root(scan, axis, top, f_top, later, f_later, out)
            elif abs(f_top) <= polish_tolerance(axis, order) and not isnan(
                pursue(scan.pursuit, axis, top, path)
            ):
                offer(out, path)
        if found and scan.first_only:
            return True
    if cruising and scan.cruise_miss < 0:
        return _offer_cruise(scan, axis, out)
    return found


def _offer_intercept(
    scan: Scan,
    axis: Axis,
    order: int,
    start: State,
    goal: State,
    stop: Path,
    miss: float,
    out: Candidates,
) -> bool:
    """Offer the one extremal to a goal at rest, which the fastest `stop` passes by `miss`."""
    path = declare(Path)
    copy(path, stop)
    begin_pursuit(scan.pursuit, axis, order, start, goal, -1 if miss > 0 else 1, True)
    if not intercept_to_rest(scan.pursuit, axis, miss, path):
        return False
    offer(out, path)
    return True


def extremals(
    axis: Axis, order: int, start: State, goal: State, first_only: bool, out: Candidates
) -> bool:
    """List extremals, shortest first. Return False if reversing time might find shorter ones."""
    lower, scan, end = declare(Candidates), declare(Scan), declare(State)
    misses = declare(Misses)
    out.count = 0
    if order == 1:
        out.count = 1
        first_order(axis, goal[1] - start[1], out.paths[0])
        return True
    if order == 2:
        second_extremals(axis, start, goal, out)
        return True
    # A goal at which the lower problem can wait has a single range of durations.
    can_wait = declare(bint, True)
    for level in range(1, order - 1):
        can_wait = can_wait and goal[level] == 0
    at_rest = is_at_rest(order, goal)
    plain = extremals(axis, order - 1, start, goal, can_wait, lower)
    for i in range(lower.count):
        walk(lower.paths[i], order, start, end)
        misses[i] = end[order] - goal[order]
    for i in range(lower.count):
        if abs(misses[i]) <= polish_tolerance(axis, order):
            offer(out, lower.paths[i])
            if first_only and abs(misses[i]) <= rounding_tolerance(axis, order):
                return plain
        begin = lower.paths[i].duration
        until, last_miss = INFINITY, 0.0
        if i + 1 < lower.count:
            until, last_miss = lower.paths[i + 1].duration, misses[i + 1]
        for side in range(-1, 2, 2):
            if until <= begin or (first_only and side * misses[i] > 0):
                continue
            if order == 3:
                found = third_roots(
                    axis, start, goal, side, begin, until, misses[i], first_only, out
                )
            elif (
                first_only
                and at_rest
                and _offer_intercept(scan, axis, order, start, goal, lower.paths[i], misses[i], out)
            ):
                return plain and scan.pursuit.plain
            else:
                _begin_scan(scan, axis, order, start, goal, side, first_only)
                found = _scan(scan, axis, begin, side * misses[i], until, side * last_miss, out)
                plain = plain and scan.plain
            if found and first_only:
                return plain
    return plain
