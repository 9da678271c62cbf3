"""The boundary between Python and the compiled planner. One call plans all axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from cython import NULL, address, bint, cast, declare, double, nogil, pointer, sizeof
from cython import int as integer
from cython.cimports.cpython.float import PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cython.cimports.cpython.list import PyList_GET_ITEM
from cython.cimports.libc.math import INFINITY, NAN, isfinite
from cython.cimports.libc.stdlib import calloc, free, malloc
from cython.cimports.mim_ros.core.arcs.scales import is_at_rest
from cython.cimports.mim_ros.core.arcs.structs import (
    INTERCEPT_ONLY,
    LINEAR_PROGRAM,
    MAX_ORDER,
    STOP_FIRST,
    WITH_SEARCH,
    Axis,
    Knots,
    Path,
    State,
    bound,
    clear,
    hold_state,
    push,
    rounding_tolerance,
)
from cython.cimports.mim_ros.core.arcs.table import ArcTable, array_data
from cython.cimports.mim_ros.core.arcs.verify import is_valid
from cython.cimports.mim_ros.core.axis_job import AxisJob, begin_job, finish, guess_fastest
from cython.cimports.mim_ros.core.braking.unavoidable_overrun import (
    Overrun,
    prove_overrun,
    unavoidable_overrun,
)
from cython.cimports.mim_ros.core.budget import close_account, open_account, operations_spent
from cython.cimports.mim_ros.core.engine import NONE, PHASE, Request
from cython.cimports.mim_ros.core.optimize.refine import refine, shorten
from cython.cimports.mim_ros.core.stack import has_small_stack, on_large_stack
from cython.cimports.mim_ros.core.synchronization import arrive_together, move_in_line
from numpy.typing import NDArray

Array = NDArray[np.float64]
Arcs = Sequence[tuple[float, float]]

HIGHEST_ORDER: int = MAX_ORDER
SYNCHRONIZATIONS = ("time", "phase", "none")
ROUTES = ("intercept", "tangent marker", "refinement", "linear program")
SOLVED = -1
UNREAD = -2

_GOAL_TOLERANCE = 5e-10  # of a limit: half of what the verification allows
_LARGEST_VALUE = 1e30  # as in inputs.py; its sixth power is still a double


def _is_inside(axis: Axis, order: int, state: State) -> bool:
    for level in range(1, order + 1):
        for side in range(-1, 2, 2):
            limit = bound(axis, level, side)
            if side * (state[level] - limit) > max(
                rounding_tolerance(axis, level), _GOAL_TOLERANCE * abs(limit)
            ):
                return False
    return True


def _note_lock(axis: Axis, order: int) -> None:
    """An empty range locks an axis. It gets stand-in bounds, as the planner divides by them."""
    axis.locked, axis.lenient = False, False
    for level in range(order + 1):
        axis.locked = axis.locked or axis.lower[level] == axis.upper[level]
    for level in range(order + 1 if axis.locked else 0):
        axis.upper[level] = 1.0 if level < order else INFINITY
        axis.lower[level] = -axis.upper[level]


def _stays(job: AxisJob) -> bool:
    moves = declare(bint, abs(job.goal[job.order] - job.origin[job.order]) > 0)
    return not moves and is_at_rest(job.order, job.origin) and is_at_rest(job.order, job.goal)


def _store_all(jobs: AxisJob, axes: int, table: ArcTable) -> int:
    whole, knots = declare(Path), declare(Knots)
    for i in range(axes):
        job = address(jobs[i])
        if job.is_finished:
            stored = table._store(i, job.path, job.knots, job.goal, job.duration)
        elif finish(jobs[i], whole, knots):
            stored = table._store(i, whole, knots, job.goal, job.duration)
        else:
            return i
        if not stored:
            return i
    return -1


def _plan(request: Request, jobs: AxisJob, direction: State, table: ArcTable) -> int:
    """Return the axis that could not be planned, or -1. The job after the last is scratch."""
    failed = _try_plan(request, jobs, direction, table)
    # An axis that is to end at rest gets a second try, by the plainest plan there is.
    while failed >= 0 and is_at_rest(request.order, jobs[failed].goal):
        if jobs[failed].axis.effort == STOP_FIRST:
            break
        jobs[failed].axis.effort, jobs[failed].axis.lenient = STOP_FIRST, True
        for i in range(request.axes):
            begin_job(jobs[i])
        failed = _try_plan(request, jobs, direction, table)
    return failed


def _try_plan(request: Request, jobs: AxisJob, direction: State, table: ArcTable) -> int:
    axes, least, period = request.axes, request.least, request.period
    for i in range(axes):
        if not _is_inside(jobs[i].axis, jobs[i].aimed, jobs[i].goal):
            return i
        if jobs[i].axis.locked and not _stays(jobs[i]):
            return i
    table.in_line = request.synchronization == PHASE
    unhindered = declare(bint, axes == 1 and least == 0 and period == 0 and not table.in_line)
    if unhindered and request.order == jobs[0].aimed == 3:
        if guess_fastest(jobs[0]) and _store_all(jobs, 1, table) < 0:
            return -1
        begin_job(jobs[0])
    if table.in_line and move_in_line(jobs, axes, least, period, jobs[axes], direction):
        if _store_all(jobs, axes, table) < 0:
            return -1
        for i in range(axes):
            begin_job(jobs[i])
    if request.synchronization == NONE:
        for i in range(axes):
            if arrive_together(address(jobs[i]), 1, least, period) >= 0:
                return i
    else:
        failed = arrive_together(jobs, axes, least, period)
        if failed >= 0:
            return failed
    failed = _store_all(jobs, axes, table)
    table.in_line = table.in_line and jobs[0].duration == 0
    return failed


def _adopt_seed(job: AxisJob) -> bool:
    if is_valid(job.axis, job.order, job.start, job.goal, job.fastest):
        shorten(job.axis, job.order, job.start, job.goal, job.fastest)
        return True
    return refine(job.axis, job.order, job.start, job.goal, NAN, job.fastest)


def _read_rows(rows: object, jobs: AxisJob, axes: int, top: int, into_goal: bool) -> bool:
    """Read lists of finite floats or a plain array. Anything else is the caller's to convert."""
    values = declare(pointer(double), NULL)
    if type(rows) is not list:
        if type(rows) is not np.ndarray or rows.dtype != float or not rows.flags.c_contiguous:
            return False
        if rows.shape == (axes,):
            rows = rows[None]
        if rows.shape[1:] != (axes,):
            return False
        values = cast(pointer(double), array_data(rows))
    elif len(rows) == axes and PyFloat_CheckExact(cast(object, PyList_GET_ITEM(rows, 0))):
        rows = [rows]  # a flat list is the first row
    count = len(rows)
    if not 0 < count <= top:
        return False
    for i in range(axes):
        hold_state(address(jobs[i].goal[0]) if into_goal else address(jobs[i].origin[0]), 0, 0.0)
    for k in range(count):
        row = rows[k] if values == NULL else None
        if values == NULL and (type(row) is not list or len(cast(list, row)) != axes):
            return False
        for i in range(axes):
            value = declare(double, NAN)
            if values != NULL:
                value = values[k * axes + i]
            elif PyFloat_CheckExact(cast(object, PyList_GET_ITEM(row, i))):
                value = PyFloat_AS_DOUBLE(cast(object, PyList_GET_ITEM(row, i)))
            if not abs(value) <= _LARGEST_VALUE:
                return False
            if into_goal:
                jobs[i].goal[top - k] = value
            else:
                jobs[i].origin[top - k] = value
    return True


def _read_path(arcs: Arcs, path: Path) -> int:
    clear(path)
    for duration, control in arcs:
        push(path, duration, control, 0)
    path.route = LINEAR_PROGRAM
    return 0


def _plan_and_count(engine: "Engine", *arguments: Any) -> tuple[int, float]:
    return engine.plan(*arguments), operations_spent()


class Engine:
    """Limits in compiled form. Bounds are validated arrays, a row per derivative."""

    order: int
    axes: int
    _limits: Axis
    _spare: AxisJob

    def __init__(
        self,
        lower: Array,
        upper: Array,
        synchronization: str,
        may_recover: bool,
        budget: float = np.inf,
    ) -> None:
        self.order, self.axes = lower.shape[0] - 1, lower.shape[1]
        if not 0 < self.order <= MAX_ORDER or upper.shape != lower.shape or self._limits != NULL:
            raise ValueError("the bounds were not validated")
        self._synchronization = SYNCHRONIZATIONS.index(synchronization)
        self._may_recover, self._budget = may_recover, budget
        self._arguments = lower, upper, synchronization, may_recover, budget
        self._limits = cast(pointer(Axis), calloc(self.axes, sizeof(Axis)))
        if self._limits == NULL:
            raise MemoryError
        lower, upper = np.ascontiguousarray(lower, float), np.ascontiguousarray(upper, float)
        low, high = (
            cast(pointer(double), array_data(lower)),
            cast(pointer(double), array_data(upper)),
        )
        for i in range(self.axes):
            for level in range(self.order + 1):
                self._limits[i].lower[level] = low[(self.order - level) * self.axes + i]
                self._limits[i].upper[level] = high[(self.order - level) * self.axes + i]
            _note_lock(self._limits[i], self.order)

    def __reduce__(self) -> tuple[object, ...]:
        return Engine, self._arguments

    def __dealloc__(self) -> None:
        free(self._limits)
        free(self._spare)

    def _borrow(self) -> AxisJob:
        """Lend the work space; a second thread gets one of its own."""
        jobs = self._spare
        self._spare = NULL
        if jobs == NULL:
            size = (self.axes + 1) * (sizeof(AxisJob) + sizeof(double))
            jobs = cast(pointer(AxisJob), malloc(size))
            if jobs == NULL:
                raise MemoryError
        return jobs

    def _give_back(self, jobs: AxisJob) -> None:
        if self._spare != NULL:
            free(self._spare)
        self._spare = jobs

    def _prepare(self, jobs: AxisJob, aimed: int, effort: int) -> None:
        for i in range(self.axes):
            jobs[i].axis = self._limits[i]
            jobs[i].axis.effort = effort
            jobs[i].order, jobs[i].aimed = self.order, aimed
            jobs[i].may_recover = self._may_recover
            begin_job(jobs[i])

    def plan(
        self,
        table: ArcTable,
        start: object,
        goal: object,
        least: float,
        period: float,
        to_velocity: bool,
        thorough: bool,
        seeds: Mapping[int, Arcs] | None = None,
        spent: float = 0.0,
    ) -> int:
        """Fill `table` and return SOLVED, or UNREAD, or the axis that failed.

        `seeds` are rough paths from the last resort, to be refined into their axes' fastest.
        `spent` is what earlier tries at the same plan took of the budget.
        """
        if has_small_stack():
            options = least, period, to_velocity, thorough, seeds, spent
            outcome, spent = on_large_stack(_plan_and_count, self, table, start, goal, *options)
            open_account(INFINITY, spent)
            return outcome
        request = Request(self.order, self.axes, self._synchronization, least, period)
        aimed = self.order - to_velocity
        jobs = self._borrow()
        open_account(self._budget, spent)
        try:
            if not _read_rows(start, jobs, self.axes, self.order, False):
                return -2
            if not _read_rows(goal, jobs, self.axes, aimed, True):
                return -2
            table._reset(self.order, self.axes)
            self._prepare(jobs, aimed, WITH_SEARCH if thorough else INTERCEPT_ONLY)
            for i in range(self.axes):
                if seeds is not None and i in seeds:
                    job = address(jobs[i])
                    _read_path(seeds[i], job.fastest)
                    with nogil:
                        job.has_fastest = _adopt_seed(jobs[i])
                    if not job.has_fastest:
                        return i
            with nogil:
                failed = _plan(request, jobs, cast(pointer(double), jobs + self.axes + 1), table)
            return failed
        finally:
            close_account()
            self._give_back(jobs)

    def durations(self, starts: Array, goals: Array, bounds: Array | None, out: Array) -> None:
        """Plan contiguous, validated (problem, derivative, axis) arrays; a failure is NaN.

        `bounds`, if given, holds each problem's own lower and upper limits.
        """
        if has_small_stack():
            on_large_stack(self.durations, starts, goals, bounds, out)
            return
        order, axes, count = self.order, self.axes, len(out)
        request = Request(order, axes, self._synchronization, 0.0, 0.0)
        if starts.shape != (count, order, axes) or goals.shape != starts.shape:
            raise ValueError("the states were not validated")
        if bounds is not None and bounds.shape != (count, 2, order + 1, axes):
            raise ValueError("the bounds were not validated")
        start, goal = (
            cast(pointer(double), array_data(starts)),
            cast(pointer(double), array_data(goals)),
        )
        own = cast(pointer(double), NULL if bounds is None else array_data(bounds))
        result, table = cast(pointer(double), array_data(out)), ArcTable()
        table._reset(order, axes)
        jobs = self._borrow()
        with nogil:
            for problem in range(count):
                for i in range(axes):
                    job = address(jobs[i])
                    job.axis, job.order, job.aimed = self._limits[i], order, order
                    job.axis.effort, job.may_recover = WITH_SEARCH, self._may_recover
                    for k in range(order):
                        job.origin[order - k] = start[(problem * order + k) * axes + i]
                        job.goal[order - k] = goal[(problem * order + k) * axes + i]
                    for k in range(order + 1 if own != NULL else 0):
                        place = (2 * problem * (order + 1) + k) * axes + i
                        job.axis.lower[order - k] = own[place]
                        job.axis.upper[order - k] = own[place + (order + 1) * axes]
                    if own != NULL:
                        _note_lock(job.axis, order)
                    begin_job(jobs[i])
                open_account(self._budget, 0.0)
                failed = _plan(request, jobs, cast(pointer(double), jobs + axes + 1), table)
                result[problem] = table.duration if failed < 0 else NAN
        close_account()
        self._give_back(jobs)

    def overrun(
        self, axis: int, start: Array, goal: Array, to_velocity: bool, thorough: bool
    ) -> tuple[int, int, float, bool] | None:
        """Return a proved overrun as (derivative, side, amount, whether at the goal), or None."""
        if has_small_stack():
            return on_large_stack(self.overrun, axis, start, goal, to_velocity, thorough)
        found, index = declare(Overrun), declare(integer, range(self.axes)[axis])
        aimed = declare(integer, self.order - to_velocity)
        jobs = self._borrow()
        try:
            if not _read_rows(start, jobs, self.axes, self.order, False):
                return None
            if not _read_rows(goal, jobs, self.axes, aimed, True):
                return None
            self._prepare(jobs, aimed, INTERCEPT_ONLY)
            job = address(jobs[index])
            proved = prove_overrun(job.axis, aimed, job.origin, job.goal, False, found)
            if thorough and self.order > 3 and not (proved or to_velocity):
                proved = prove_overrun(job.axis, aimed, job.origin, job.goal, True, found)
            for side in range(-1, 2, 2):
                if to_velocity and not proved:
                    found.at_goal = False
                    proved = unavoidable_overrun(job.axis, self.order, job.origin, side, found)
            if proved and isfinite(found.amount):
                return self.order - found.level, found.side, found.amount, found.at_goal
            return None
        finally:
            self._give_back(jobs)
