"""One axis from start to verified result: recovery, fastest path, given duration, final check."""

from cython import bint, declare
from cython.cimports.libc.math import INFINITY, NAN
from cython.cimports.mim_ros.core.axis import is_at_rest, measure
from cython.cimports.mim_ros.core.doom import Overrun, forced_overrun
from cython.cimports.mim_ros.core.exact import integrate_exactly
from cython.cimports.mim_ros.core.path import copy, walk
from cython.cimports.mim_ros.core.recover import may_be_outside, recover
from cython.cimports.mim_ros.core.refine import refine
from cython.cimports.mim_ros.core.search import extremals
from cython.cimports.mim_ros.core.solve import solve
from cython.cimports.mim_ros.core.structs import (
    MAX_ARCS,
    REFINED,
    Candidates,
    Path,
    Span,
    State,
    assign,
    clear,
)
from cython.cimports.mim_ros.core.timed import next_duration, quick_timed, solve_timed
from cython.cimports.mim_ros.core.verify import (
    allowance,
    begin_span,
    broken_level,
    cover_arc,
    highest_limited,
    is_valid,
    lands,
    trace,
)


def begin_task(task: "Task") -> None:
    distance = abs(task.goal[task.order] - task.origin[task.order])
    # Less than this is the residue of a caller's subtraction, not a wish to move.
    if task.aimed < task.order or distance < 1e-16:
        task.goal[task.order] = task.origin[task.order]
    measure(task.axis, task.order, task.origin, task.goal)
    if task.aimed < task.order:
        task.goal[task.order] = NAN
    assign(task.start, task.origin)
    clear(task.recovery)
    task.has_fastest, task.duration, task.misses = False, NAN, 0


def _keep_off_walls(task: "Task", duration: float, path: Path) -> bool:
    """A velocity goal is planned blind to position; bend the path if it meets a limit."""
    overrun = declare(Overrun)
    if task.aimed == task.order or is_valid(task.axis, task.order, task.start, task.goal, path):
        return True
    for side in range(-1, 2, 2):
        if forced_overrun(task.axis, task.order, task.start, side, overrun):
            return False
    return task.axis.effort >= REFINED and refine(
        task.axis, task.order, task.start, task.goal, duration, path
    )


def _solve_from_start(task: "Task", out: Path) -> bool:
    return solve(task.axis, task.aimed, task.start, task.goal, out) and _keep_off_walls(
        task, NAN, out
    )


def _solve_recovering(task: "Task") -> bool:
    """Try both ways back inside. Where the goal is far, the one with no dip in speed wins."""
    recovery, path = declare(Path), declare(Path)
    best = INFINITY
    for settle in range(1, -1, -1):
        recover(task.axis, task.order, task.origin, settle, recovery)
        walk(recovery, task.order, task.origin, task.start)
        if recovery.count > 0 and _solve_from_start(task, path):
            total = recovery.duration + path.duration
            if total < best * (1 - 1e-9):
                best = total
                copy(task.recovery, recovery)
                copy(task.fastest, path)
    walk(task.recovery, task.order, task.origin, task.start)
    return best < INFINITY


def find_fastest(task: "Task") -> bool:
    if not task.has_fastest:
        outside = may_be_outside(task.axis, task.order, task.origin)
        task.has_fastest = not outside and _solve_from_start(task, task.fastest)
        if not task.has_fastest and task.may_recover:
            task.has_fastest = _solve_recovering(task)
    return task.has_fastest


def guess_fastest(task: "Task") -> bool:
    """Take the first extremal unchecked. It nearly always passes `finish`, which checks it."""
    found = declare(Candidates)
    extremals(task.axis, task.order, task.start, task.goal, True, found)
    if found.count == 0:
        return False
    copy(task.path, found.paths[0])
    task.duration = task.path.duration
    return True


def fit_duration(task: "Task", duration: float) -> float:
    """Plan for a duration and return it; or return a later one to try, or NaN if none will do."""
    order = task.aimed
    if task.duration == duration:
        return duration
    task.duration = duration
    resting = declare(
        bint, is_at_rest(order, task.start) and is_at_rest(order, task.goal) and order > 1
    )
    # Most axes have time to spare, and never need to know their own fastest path.
    if (
        not (task.has_fastest or resting or duration == 0)
        and quick_timed(task.axis, order, task.start, task.goal, duration, task.path)
        and (
            order == task.order or is_valid(task.axis, task.order, task.start, task.goal, task.path)
        )
    ):
        return duration
    task.duration = NAN
    if not find_fastest(task):
        return NAN
    left = duration - task.recovery.duration
    if left <= task.fastest.duration + 2e-15 * duration:
        copy(task.path, task.fastest)
        task.duration = max(duration, task.recovery.duration + task.fastest.duration)
        if task.duration < duration * (1 + 2e-15):
            task.duration = duration
        return task.duration
    reached = solve_timed(task.axis, order, task.start, task.goal, left, task.fastest, task.path)
    if reached >= left and _keep_off_walls(task, reached, task.path):
        task.duration = duration if reached == left else task.recovery.duration + reached
        return task.duration
    task.misses += 1
    if task.misses > 16:  # each may have cost a refinement
        return NAN
    later = task.recovery.duration + next_duration(
        task.axis, order, task.start, task.goal, left, task.path
    )
    if task.path.count > 0 and order == task.order:
        task.duration = later
    return later


def _magnifies_rounding(task: "Task", span: Span) -> bool:
    """Return whether the rounding in one level could, over the whole time, spoil one above it."""
    # High orders get less, as a driver's finite differences magnify the step onto the goal.
    carried, share = 0.0, 0.1 if task.order <= 3 else 1e-3
    for level in range(1, task.order + 1):
        if 4e-15 * carried > share * allowance(task.axis, span, level):
            return True
        reached = max(span.most[level], -span.least[level])
        carried = max(carried, reached) * task.duration / level
    return False


def _trace_exactly(task: "Task", whole: Path, span: Span, knots: State) -> bool:
    """Integrate in twice the precision. The span begins once the axis has recovered."""
    order = task.order
    integrate_exactly(whole, order, task.origin, task.axis.scale, knots)
    top, elapsed = highest_limited(task.axis, order), 0.0
    begin_span(span, task.origin)
    for i in range(whole.count):
        cover_arc(span, knots[i], order, top, whole.arcs[i].duration)
        elapsed += whole.arcs[i].duration
        if elapsed <= task.recovery.duration * (1 + 1e-12):
            if not task.axis.lower[0] <= knots[i][0] <= task.axis.upper[0]:
                return False
            if _crossed_wall(task, span):
                return False
            begin_span(span, span.end)
    return True


def _is_sound(task: "Task", span: Span) -> bool:
    order = task.order
    return lands(task.axis, order, span, task.goal) and broken_level(task.axis, order, span) < 0


def finish(task: "Task", whole: Path, knots: State) -> bool:
    """Join recovery and path, integrate them, and verify the result."""
    span = declare(Span)
    order, scale = task.order, task.axis.scale[task.order]
    copy(whole, task.recovery)
    for i in range(task.path.count):  # not `extend`, which would merge across the seam
        if whole.count < MAX_ARCS:
            whole.arcs[whole.count] = task.path.arcs[i]
            whole.count += 1
    whole.route = max(whole.route, task.path.route)
    trace(task.axis, order, task.origin, whole, 2e-15, span, knots)
    sound = declare(bint, task.recovery.count == 0 and _is_sound(task, span))
    if not sound or _magnifies_rounding(task, span):
        # Rounding in the speed adds up over a long wait, however short the move itself is.
        task.axis.scale[order] = max(scale, 1e-4 * task.axis.scale[order - 1] * task.duration)
        sound = _trace_exactly(task, whole, span, knots) and _is_sound(task, span)
    assign(knots[whole.count], span.end)
    knots[whole.count][0] = 0.0
    return sound


def _crossed_wall(task: "Task", span: Span) -> bool:
    """Recovery may exceed any limit but a position limit that the start was inside."""
    order = task.order
    low, high, origin = task.axis.lower[order], task.axis.upper[order], task.origin[order]
    slack = allowance(task.axis, span, order)
    return (origin <= high and span.most[order] > high + slack) or (
        origin >= low and span.least[order] < low - slack
    )
