"""One joint's state, reference and band in; its next leg, and a verified way to rest, out.

After a leg, the place where the joint could stop must lie in the band. The calm law steers while
that holds, some braking or pulling is mixed in when it just fails, and the time-optimal planner
takes over when that is not enough.
"""

from cython import bint, declare
from cython.cimports.libc.math import NAN, isnan
from cython.cimports.mim_ros.core.arcs.editing import blend, copy, extend, extend_between, walk
from cython.cimports.mim_ros.core.arcs.scales import is_at_rest
from cython.cimports.mim_ros.core.arcs.structs import (
    Axis,
    Path,
    Span,
    State,
    assign,
    clear,
    hold_state,
    push,
)
from cython.cimports.mim_ros.core.arcs.verify import broken_level, lands, trace
from cython.cimports.mim_ros.core.axis_job import AxisJob, begin_job, find_fastest, finish
from cython.cimports.mim_ros.core.braking.safe_stop import safe_stop
from cython.cimports.mim_ros.online.following.braking import (
    CLOSED_FORM,
    averaged_stop,
    fastest_stop,
    measure_stop,
    stopping_place,
)
from cython.cimports.mim_ros.online.following.joining import Law, join_calmly
from cython.cimports.mim_ros.online.following.legs import Course, Motion

_ARRIVED = 1e-5  # rad or m; the calm law would close the last of a gap for ever
_RESIDUE = 2e-15  # of a level's span: what a ramp leaves in the levels below a hold
_MOST_SWING = 0.45  # of the band's width; a join that swings further would ring between its edges
_MIX_ERROR = 0.0005  # rad or m outside the band; the stopping place is not quite linear in a mix
_BRAKING_SLACK = 0.3  # of its width more in braking; a hurry would lose speed and gain little
_LONGER_STOP = 0.05  # rad or m more, so that the cheap averaged stop nearly always will do
_PULL = 1.6  # times the offset of the reference that would just do, were a gap closed evenly
_PULL_AIM = 0.33  # of the way from the band's edge to the aim, so that the next leg is calm again


def _verified(course: Course, axis: Axis, motion: Motion) -> bool:
    """Trace a motion's path, and return whether it keeps every limit and ends at rest."""
    rest, span, order = declare(State), declare(Span), course.order
    if course.is_strict:
        axis.lower[order], axis.upper[order] = course.low, course.high
    hold_state(rest, order, NAN)
    trace(axis, order, course.state, motion.path, _RESIDUE, span, motion.knots)
    motion.rest, motion.recovers = span.end[order], False
    return lands(axis, order, span, rest) and broken_level(axis, order, span) < 0


def _stop_after(course: Course, leg: Path, out: Motion) -> bool:
    """Add a stop to a leg, and return whether the two keep every limit and end near the band.

    Above `CLOSED_FORM` the stopping place is an estimate, and under slow ramps a poor one.
    """
    axis, order = declare(Axis, course.axis), course.order
    end, stop = declare(State), declare(Path)
    slack = _LONGER_STOP + _BRAKING_SLACK * (course.high - course.low)
    walk(leg, order, course.state, end)
    for attempt in range(2 if order > CLOSED_FORM else 1):
        if attempt == 0:
            averaged_stop(axis, order, end, stop)
        else:
            fastest_stop(axis, order, end, stop)
        copy(out.path, leg)
        extend(out.path, stop)
        if _verified(course, axis, out) and course.low - slack <= out.rest <= course.high + slack:
            return True
    return False


def _hurry(course: Course, out: Motion) -> bool:
    job = declare(AxisJob)
    job.axis, job.order, job.aimed, job.may_recover = course.axis, course.order, course.order, True
    assign(job.origin, course.state)
    hold_state(job.goal, course.order, course.aim)
    begin_job(job)
    if not find_fastest(job):
        return False
    copy(job.path, job.fastest)
    job.duration = job.recovery.duration + job.fastest.duration
    out.rest, out.recovers = course.aim, job.recovery.count > 0
    return finish(job, out.path, out.knots)


def _place_after(course: Course, leg: Path) -> float:
    end = declare(State)
    walk(leg, course.order, course.state, end)
    return stopping_place(course.axis, course.order, end)


def _nearest_in_band(course: Course, place: float) -> float:
    return min(max(place, course.low), course.high)


def _mix(course: Course, calm: Path, other: Path, share: float, slack: float, out: Motion) -> bool:
    mixed = declare(Path)
    blend(calm, other, share, mixed)
    place = _place_after(course, mixed)
    if not course.low - slack <= place <= course.high + slack:
        return False
    return _stop_after(course, mixed, out)


def _hold_back(course: Course, calm: Path, stray: float, out: Motion) -> bool:
    """Mix just so much of a stop into the calm leg that its stopping place is no longer astray."""
    stop, braking, end = declare(Path), declare(Path), declare(State)
    averaged_stop(course.axis, course.order, course.state, stop)
    walk(stop, course.order, course.state, end)
    share = (_nearest_in_band(course, stray) - stray) / (end[course.order] - stray)
    push(stop, course.leg, 0.0, course.order)
    clear(braking)
    extend_between(braking, stop, 0.0, course.leg)
    slack = _MIX_ERROR + _BRAKING_SLACK * (course.high - course.low)
    return share > 0 and _mix(course, calm, braking, min(share, 1.0), slack, out)


def _pull(course: Course, law: Law, calm: Path, stray: float, out: Motion) -> bool:
    """The same, with a leg whose reference lies further toward the band."""
    eager, wanted, goal = declare(Path), declare(State), _nearest_in_band(course, stray)
    if (course.aim - goal) * (goal - stray) > 0:
        goal += _PULL_AIM * (course.aim - goal)
    assign(wanted, course.wanted)
    wanted[course.order] += _PULL * (goal - stray) * (1 + law.calm_time / course.leg)
    if isnan(join_calmly(law, course.axis, course.state, wanted, course.leg, eager)):
        return False
    share = (goal - stray) / (_place_after(course, eager) - stray)
    return share > 0 and _mix(course, calm, eager, min(share, 1.0), _MIX_ERROR, out)


def _calm_travel(course: Course, law: Law) -> float:
    return course.wanted[course.order - 1] * law.calm_time


def _steer_calmly(course: Course, law: Law, out: Motion) -> bool:
    calm, order = declare(Path), course.order
    has_arrived = declare(
        bint,
        is_at_rest(order, course.wanted)
        and abs(course.state[order] - course.aim) < _ARRIVED
        and abs(course.state[order - 1]) * law.calm_time < _ARRIVED,
    )
    if has_arrived or course.low == course.high:
        return False
    swing = join_calmly(law, course.axis, course.state, course.wanted, course.leg, calm)
    if not swing <= _MOST_SWING * (course.high - course.low) + abs(_calm_travel(course, law)):
        return False
    place = _place_after(course, calm)
    if course.low <= place <= course.high:
        return _stop_after(course, calm, out)
    falls_short = declare(bint, (course.aim - place) * (place - course.state[order]) > 0)
    if not falls_short and _hold_back(course, calm, place, out):
        return True
    return _pull(course, law, calm, place, out)


def _settle(course: Course, law: Law, out: Motion) -> bool:
    """Just stop, if the target rests near there or is on its way there.

    A hurry to each new aim could shake for ever, and would turn an early arm round.
    """
    axis, travel = declare(Axis, course.axis), _calm_travel(course, law)
    fastest_stop(axis, course.order, course.state, out.path)
    if not _verified(course, axis, out):
        return False
    early = out.rest - _nearest_in_band(course, out.rest)
    if early == 0:
        return abs(travel) < course.high - course.low
    return 0 < early / travel < 1


def _go_one_way(course: Course, side: int, out: Motion) -> bool:
    """Head for the aim, or stop if it is too late for that: this joint cannot come back."""
    axis, stop, end = declare(Axis, course.axis), declare(Path), declare(State)
    measure_stop(axis, course.order, course.state, end)
    axis.lenient = True
    if not safe_stop(axis, course.order, course.state, stop):
        return False
    walk(stop, course.order, course.state, end)
    if side * (course.aim - end[course.order]) > 0 and _hurry(course, out):
        return True
    copy(out.path, stop)
    return _verified(course, axis, out)


def next_leg(course: Course, law: Law, out: Motion) -> bool:
    slowest, fastest = course.axis.lower[course.order - 1], course.axis.upper[course.order - 1]
    if slowest == 0 or fastest == 0:
        return _go_one_way(course, 1 if slowest == 0 else -1, out)
    return _steer_calmly(course, law, out) or _settle(course, law, out) or _hurry(course, out)
