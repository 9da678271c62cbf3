"""One axis from start to verified result: recovery, fastest path, given duration, final check.

See "Routes" in docs/method.md.
"""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.mim_ros.core.arcs.editing import copy, walk
from cython.cimports.mim_ros.core.arcs.exact_integration import integrate_exactly
from cython.cimports.mim_ros.core.arcs.scales import is_at_rest, measure
from cython.cimports.mim_ros.core.arcs.structs import (
    MAX_ARCS,
    STOP_FIRST,
    WITH_SEARCH,
    Axis,
    Candidates,
    Path,
    Span,
    State,
    assign,
    clear,
    hold_state,
    push,
)
from cython.cimports.mim_ros.core.arcs.verify import (
    allowance,
    begin_span,
    broken_level,
    cover_arc,
    highest_at_risk,
    is_valid,
    lands,
    trace,
)
from cython.cimports.mim_ros.core.axis_job import AxisJob
from cython.cimports.mim_ros.core.braking.recover import may_be_outside, recover
from cython.cimports.mim_ros.core.braking.safe_stop import go_on_from_rest, safe_stop, searched_stop
from cython.cimports.mim_ros.core.braking.unavoidable_overrun import (
    Overrun,
    is_proved_infeasible,
    unavoidable_overrun,
)
from cython.cimports.mim_ros.core.budget import hold_back, release
from cython.cimports.mim_ros.core.intercept.extremals import extremals
from cython.cimports.mim_ros.core.intercept.fastest import solve
from cython.cimports.mim_ros.core.intercept.given_duration import (
    next_duration,
    slow_down,
    solve_timed,
)
from cython.cimports.mim_ros.core.optimize.refine import refine

_NO_DISTANCE = 1e-16  # less is the residue of a caller's subtraction, not a wish to move
_TIE = 1e-9  # two durations this close are the same one, found twice
_TIME_ROUNDING = 2e-15  # of a duration that was summed from its arcs
_STATE_ROUNDING = 2e-15  # of a level's span: what a ramp leaves in the levels below a hold
_MOST_MISSES = 16  # durations that an axis may turn down; each can cost a refinement
_ARC_ROUNDING = 4e-15  # of a level, after a few dozen arcs
_ROUNDING_SHARE = 0.1  # of the allowance, which magnified rounding may use
_LAST_STEP_SHARE = 1e-3  # of the allowance, as a driver's differences magnify that step
_SEAM_TOLERANCE = 1e-12  # finds the end of the recovery among summed durations
_WAIT_DRIFT = 1e-4  # of speed times duration: the position scale that covers rounding in a wait


def begin_job(job: AxisJob) -> None:
    distance = abs(job.goal[job.order] - job.origin[job.order])
    if job.aimed < job.order or distance < _NO_DISTANCE:
        job.goal[job.order] = job.origin[job.order]
    measure(job.axis, job.order, job.origin, job.goal)
    if job.aimed < job.order:
        job.goal[job.order] = NAN
    elif job.axis.lower[job.order - 1] == 0:  # a one-way axis could not come back to its goal
        job.axis.upper[job.order] = job.goal[job.order]
    elif job.axis.upper[job.order - 1] == 0:
        job.axis.lower[job.order] = job.goal[job.order]
    assign(job.start, job.origin)
    clear(job.recovery)
    job.has_fastest, job.has_fallback, job.duration, job.misses = False, False, NAN, 0
    job.is_finished, job.needs_precision = False, False


def _ends_at_rest(job: AxisJob) -> bool:
    return is_at_rest(job.order, job.goal)


def _keep_off_walls(job: AxisJob, duration: float, path: Path) -> bool:
    """A velocity goal is planned blind to position; bend the path if it meets a limit."""
    overrun = declare(Overrun)
    if job.aimed == job.order or is_valid(job.axis, job.order, job.start, job.goal, path):
        return True
    if _ends_at_rest(job) or job.axis.effort < WITH_SEARCH:  # a stop has cheaper ways
        return False
    for side in range(-1, 2, 2):
        if unavoidable_overrun(job.axis, job.order, job.start, side, overrun):
            return False
    return refine(job.axis, job.order, job.start, job.goal, duration, path)


def _stop_first(job: AxisJob, out: Path) -> bool:
    """Stop, and go on from rest: slower than it need be, but never refused for want of effort."""
    rest = declare(State)
    axis, order = declare(Axis, job.axis), job.order
    found = safe_stop(axis, order, job.start, out)
    if not found:
        axis.lenient = True
        found = safe_stop(axis, order, job.start, out)
    hold_state(rest, order, job.start[order])
    if not (found or order < 4 or is_proved_infeasible(axis, order, job.start, rest, False)):
        found = searched_stop(axis, order, job.start, out)
    if not (found and go_on_from_rest(axis, order, job.start, job.goal, out)):
        return False
    job.axis.lenient = axis.lenient
    return True


def _solve_directly(job: AxisJob, out: Path) -> bool:
    return solve(job.axis, job.aimed, job.start, job.goal, out) and _keep_off_walls(job, NAN, out)


def _solve_from_start(job: AxisJob, out: Path) -> bool:
    if job.axis.effort == STOP_FIRST:
        return _stop_first(job, out)
    if not _ends_at_rest(job):
        return _solve_directly(job, out)
    ceiling = hold_back()  # stopping first will do, and may need a search of its own
    found = _solve_directly(job, out)
    release(ceiling)
    return found or (not job.has_fallback and _stop_first(job, out))


def _solve_recovering(job: AxisJob) -> bool:
    """Try both ways back inside. Where the goal is far, the one with no dip in speed wins."""
    recovery, path = declare(Path), declare(Path)
    best = INFINITY
    for settle in range(1, -1, -1):
        recover(job.axis, job.order, job.origin, settle, recovery)
        walk(recovery, job.order, job.origin, job.start)
        if recovery.count > 0 and _solve_from_start(job, path):
            total = recovery.duration + path.duration
            if total < best * (1 - _TIE):
                best = total
                copy(job.recovery, recovery)
                copy(job.fastest, path)
    walk(job.recovery, job.order, job.origin, job.start)
    return best < INFINITY


def find_fastest(job: AxisJob) -> bool:
    if not job.has_fastest:
        outside = may_be_outside(job.axis, job.order, job.origin)
        job.has_fastest = not outside and _solve_from_start(job, job.fastest)
        if not job.has_fastest and job.may_recover:
            job.has_fastest = _solve_recovering(job)
    return job.has_fastest


def guess_fastest(job: AxisJob) -> bool:
    """Take the first extremal unchecked. It nearly always passes `finish`, which checks it."""
    found = declare(Candidates)
    extremals(job.axis, job.order, job.start, job.goal, True, found)
    if found.count == 0:
        return False
    copy(job.path, found.paths[0])
    job.duration = job.path.duration
    return True


def _fits_quickly(job: AxisJob, duration: float) -> bool:
    """Try a slower cruise. Its check is the final one too, as that is a fifth of all the work."""
    span = declare(Span)
    if not slow_down(job.axis, job.aimed, job.start, job.goal, duration, job.path):
        return False
    trace(job.axis, job.order, job.start, job.path, _STATE_ROUNDING, span, job.knots)
    if not _is_sound(job, span):
        return is_valid(job.axis, job.order, job.start, job.goal, job.path)
    job.needs_precision = _needs_precision(job, span)
    job.is_finished = not job.needs_precision
    _write_end(span, job.knots[job.path.count])
    return True


def fit_duration(job: AxisJob, duration: float) -> float:
    """Plan for a duration and return it; or return a later one to try, or NaN if none will do."""
    order = job.aimed
    if job.duration == duration:
        return duration
    job.duration, job.is_finished, job.needs_precision = duration, False, False
    resting = declare(
        bint, is_at_rest(order, job.start) and is_at_rest(order, job.goal) and order > 1
    )
    # Most axes have time to spare, and never need to know their own fastest path.
    needs_fastest = declare(bint, resting or duration == 0 or job.axis.effort == STOP_FIRST)
    if not (job.has_fastest or needs_fastest) and _fits_quickly(job, duration):
        return duration
    job.duration = NAN
    if not find_fastest(job):
        return NAN
    left = duration - job.recovery.duration
    if left <= job.fastest.duration + _TIME_ROUNDING * duration:
        copy(job.path, job.fastest)
        job.duration = max(duration, job.recovery.duration + job.fastest.duration)
        if job.duration < duration * (1 + _TIME_ROUNDING):
            job.duration = duration
        return job.duration
    reached = NAN
    if job.axis.effort != STOP_FIRST:
        reached = solve_timed(job.axis, order, job.start, job.goal, left, job.fastest, job.path)
    if reached >= left and _keep_off_walls(job, reached, job.path):
        job.duration = duration if reached == left else job.recovery.duration + reached
        return job.duration
    if _ends_at_rest(job):  # arrive early, and wait
        copy(job.path, job.fastest)
        push(job.path, left - job.fastest.duration, 0.0, job.order)
        job.duration = duration
        return duration
    job.misses += 1
    if job.misses > _MOST_MISSES:
        return NAN
    later = job.recovery.duration + next_duration(
        job.axis, order, job.start, job.goal, left, job.path
    )
    if job.path.count > 0 and order == job.order:
        job.duration = later
    return later


def _magnifies_rounding(job: AxisJob, span: Span) -> bool:
    """Return whether the rounding in one level could, over the whole time, spoil one above it."""
    carried = 0.0
    for level in range(1, job.order + 1):
        if carried > 0 and _ARC_ROUNDING * carried > _ROUNDING_SHARE * allowance(
            job.axis, span, level
        ):
            return True
        reached = max(span.most[level], -span.least[level])
        carried = max(carried, reached) * job.duration / level
    return False


def _needs_precision(job: AxisJob, span: Span) -> bool:
    if _magnifies_rounding(job, span):
        return True
    # The stored end is the goal itself, so a miss is a step, and would show as a spike of snap.
    miss = abs(span.end[job.order] - job.goal[job.order])
    return job.order > 3 and miss > _LAST_STEP_SHARE * allowance(job.axis, span, job.order)


def _trace_exactly(job: AxisJob, whole: Path, span: Span, knots: State) -> bool:
    """Integrate in twice the precision. The span begins once the axis has recovered."""
    order = job.order
    integrate_exactly(whole, order, job.origin, job.axis.scale, knots)
    elapsed = 0.0
    begin_span(span, job.origin)
    for i in range(whole.count):
        top = highest_at_risk(job.axis, order, knots[i], whole.arcs[i].duration)
        cover_arc(span, knots[i], order, top, whole.arcs[i].duration)
        elapsed += whole.arcs[i].duration
        if elapsed <= job.recovery.duration * (1 + _SEAM_TOLERANCE):
            if not job.axis.lower[0] <= knots[i][0] <= job.axis.upper[0]:
                return False
            if _crossed_wall(job, span):
                return False
            begin_span(span, span.end)
    return True


def _is_sound(job: AxisJob, span: Span) -> bool:
    order = job.order
    return lands(job.axis, order, span, job.goal) and broken_level(job.axis, order, span) < 0


def _write_end(span: Span, knot: State) -> None:
    assign(knot, span.end)
    knot[0] = 0.0


def finish(job: AxisJob, whole: Path, knots: State) -> bool:
    """Join recovery and path, integrate them, and verify the result."""
    span = declare(Span)
    order = job.order
    copy(whole, job.recovery)
    for i in range(job.path.count):  # not `extend`, which would merge across the seam
        if whole.count < MAX_ARCS:
            whole.arcs[whole.count] = job.path.arcs[i]
            whole.count += 1
    whole.route = max(whole.route, job.path.route)
    sound = declare(bint, False)
    if not job.needs_precision:
        trace(job.axis, order, job.origin, whole, _STATE_ROUNDING, span, knots)
        sound = job.recovery.count == 0 and _is_sound(job, span)
    if not sound or _needs_precision(job, span):
        # Rounding adds up over a long wait, however short the move itself is.
        job.axis.scale[order] = max(
            job.axis.scale[order], _WAIT_DRIFT * job.axis.scale[order - 1] * job.duration
        )
        sound = _trace_exactly(job, whole, span, knots) and _is_sound(job, span)
        if not sound and _ends_at_rest(job):  # a state so small that its own rounding is large
            job.axis.lenient = True
            sound = _is_sound(job, span)
    _write_end(span, knots[whole.count])
    return sound


def _crossed_wall(job: AxisJob, span: Span) -> bool:
    """Recovery may exceed any limit but a position limit that the start was inside."""
    order = job.order
    low, high, origin = job.axis.lower[order], job.axis.upper[order], job.origin[order]
    slack = allowance(job.axis, span, order)
    return (origin <= high and span.most[order] > high + slack) or (
        origin >= low and span.least[order] < low - slack
    )
