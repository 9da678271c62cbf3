"""The boundary between Python and the compiled planner. One call plans all axes."""

from collections.abc import Mapping, Sequence

import numpy as np
from cython import NULL, address, bint, cast, declare, double, nogil, pointer, sizeof
from cython import int as integer
from cython.cimports.cpython.float import PyFloat_AS_DOUBLE, PyFloat_CheckExact
from cython.cimports.cpython.list import PyList_GET_ITEM
from cython.cimports.libc.math import NAN, isfinite
from cython.cimports.libc.stdlib import calloc, free, malloc
from cython.cimports.mim_ros.core.doom import Overrun, forced_overrun, prove_overrun
from cython.cimports.mim_ros.core.refine import refine, shorten
from cython.cimports.mim_ros.core.structs import (
    CLOSED,
    LINEAR_PROGRAM,
    MAX_ORDER,
    REFINED,
    Axis,
    Knots,
    Path,
    State,
    bound,
    clear,
    equal,
    hold_state,
    push,
)
from cython.cimports.mim_ros.core.sync import arrive_together, move_in_line
from cython.cimports.mim_ros.core.table import ArcTable, array_data
from cython.cimports.mim_ros.core.task import Task, begin_task, finish, guess_fastest
from cython.cimports.mim_ros.core.verify import is_valid
from numpy.typing import NDArray

Array = NDArray[np.float64]
Arcs = Sequence[tuple[float, float]]

HIGHEST_ORDER = MAX_ORDER
SYNCHRONIZATIONS = ("time", "phase", "none")
ROUTES = ("intercept", "tangent marker", "refinement", "linear program")
SOLVED = -1
UNREAD = -2


def _is_inside(axis: Axis, order: int, state: State) -> bool:
    for level in range(1, order + 1):
        for side in range(-1, 2, 2):
            limit = bound(axis, level, side)
            if side * (state[level] - limit) > max(equal(axis, level), 5e-10 * abs(limit)):
                return False
    return True


def _store_all(tasks: Task, axes: int, table: ArcTable) -> int:
    whole, knots = declare(Path), declare(Knots)
    for i in range(axes):
        if not finish(tasks[i], whole, knots):
            return i
        if not table._store(i, whole, knots, tasks[i].goal, tasks[i].duration):
            return i
    return -1


def _plan(request: "Request", tasks: Task, direction: State, table: ArcTable) -> int:
    """Return the axis that could not be planned, or -1. The task after the last is scratch."""
    axes, least, period = request.axes, request.least, request.period
    for i in range(axes):
        if not _is_inside(tasks[i].axis, tasks[i].aimed, tasks[i].goal):
            return i
    table.in_line = request.synchronization == PHASE
    unhindered = declare(bint, axes == 1 and least == 0 and period == 0 and not table.in_line)
    if unhindered and request.order == tasks[0].aimed == 3:
        if guess_fastest(tasks[0]) and _store_all(tasks, 1, table) < 0:
            return -1
        begin_task(tasks[0])
    if table.in_line and move_in_line(tasks, axes, least, period, tasks[axes], direction):
        if _store_all(tasks, axes, table) < 0:
            return -1
        for i in range(axes):
            begin_task(tasks[i])
    if request.synchronization == NONE:
        for i in range(axes):
            if arrive_together(address(tasks[i]), 1, least, period) >= 0:
                return i
    else:
        failed = arrive_together(tasks, axes, least, period)
        if failed >= 0:
            return failed
    failed = _store_all(tasks, axes, table)
    table.in_line = table.in_line and tasks[0].duration == 0
    return failed


def _adopt_seed(task: Task) -> bool:
    if is_valid(task.axis, task.order, task.start, task.goal, task.fastest):
        shorten(task.axis, task.order, task.start, task.goal, task.fastest)
        return True
    return refine(task.axis, task.order, task.start, task.goal, NAN, task.fastest)


def _read_rows(rows: object, tasks: Task, axes: int, top: int, into_goal: bool) -> bool:
    """Read lists of finite floats or a plain array. Anything else is the caller's to convert."""
    values = declare(pointer(double), NULL)
    if type(rows) is not list:
        if type(rows) is not np.ndarray or rows.dtype != float or not rows.flags.c_contiguous:
            return False
        if rows.shape[1:] != (axes,):
            return False
        values = cast(pointer(double), array_data(rows))
    count = len(rows)
    if not 0 < count <= top:
        return False
    for i in range(axes):
        hold_state(address(tasks[i].goal[0]) if into_goal else address(tasks[i].origin[0]), 0, 0.0)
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
            if not abs(value) <= 1e30:
                return False
            if into_goal:
                tasks[i].goal[top - k] = value
            else:
                tasks[i].origin[top - k] = value
    return True


def _read_path(arcs: Arcs, path: Path) -> int:
    clear(path)
    for duration, control in arcs:
        push(path, duration, control, 0)
    path.route = LINEAR_PROGRAM
    return 0


class Engine:
    """Limits in compiled form. Bounds are validated arrays, a row per derivative."""

    def __init__(self, lower: Array, upper: Array, synchronization: str, may_recover: bool) -> None:
        self.order, self.axes = lower.shape[0] - 1, lower.shape[1]
        if not 0 < self.order <= MAX_ORDER or upper.shape != lower.shape or self._limits != NULL:
            raise ValueError("the bounds were not validated")
        self._synchronization = SYNCHRONIZATIONS.index(synchronization)
        self._may_recover = may_recover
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

    def __dealloc__(self) -> None:
        free(self._limits)
        free(self._spare)

    def _borrow(self) -> Task:
        """Lend the work space; a second thread gets one of its own."""
        tasks = self._spare
        self._spare = NULL
        if tasks == NULL:
            size = (self.axes + 1) * (sizeof(Task) + sizeof(double))
            tasks = cast(pointer(Task), malloc(size))
            if tasks == NULL:
                raise MemoryError
        return tasks

    def _give_back(self, tasks: Task) -> None:
        if self._spare != NULL:
            free(self._spare)
        self._spare = tasks

    def _prepare(self, tasks: Task, aimed: int, effort: int) -> None:
        for i in range(self.axes):
            tasks[i].axis = self._limits[i]
            tasks[i].axis.effort = effort
            tasks[i].order, tasks[i].aimed = self.order, aimed
            tasks[i].may_recover = self._may_recover
            begin_task(tasks[i])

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
    ) -> int:
        """Fill `table` and return SOLVED, or UNREAD, or the axis that failed.

        `seeds` are rough paths from the last resort, to be refined into their axes' fastest.
        """
        request = Request(self.order, self.axes, self._synchronization, least, period)
        aimed = self.order - to_velocity
        tasks = self._borrow()
        try:
            if not _read_rows(start, tasks, self.axes, self.order, False):
                return -2
            if not _read_rows(goal, tasks, self.axes, aimed, True):
                return -2
            table._reset(self.order, self.axes)
            self._prepare(tasks, aimed, REFINED if thorough else CLOSED)
            for i in range(self.axes):
                if seeds is not None and i in seeds:
                    task = address(tasks[i])
                    _read_path(seeds[i], task.fastest)
                    with nogil:
                        task.has_fastest = _adopt_seed(tasks[i])
                    if not task.has_fastest:
                        return i
            with nogil:
                failed = _plan(request, tasks, cast(pointer(double), tasks + self.axes + 1), table)
            return failed
        finally:
            self._give_back(tasks)

    def durations(self, starts: Array, goals: Array, bounds: Array | None, out: Array) -> None:
        """Plan contiguous, validated (problem, derivative, axis) arrays; a failure is NaN.

        `bounds`, if given, holds each problem's own lower and upper limits.
        """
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
        tasks = self._borrow()
        with nogil:
            for problem in range(count):
                for i in range(axes):
                    task = address(tasks[i])
                    task.axis, task.order, task.aimed = self._limits[i], order, order
                    task.axis.effort, task.may_recover = REFINED, self._may_recover
                    for k in range(order):
                        task.origin[order - k] = start[(problem * order + k) * axes + i]
                        task.goal[order - k] = goal[(problem * order + k) * axes + i]
                    for k in range(order + 1 if own != NULL else 0):
                        place = (2 * problem * (order + 1) + k) * axes + i
                        task.axis.lower[order - k] = own[place]
                        task.axis.upper[order - k] = own[place + (order + 1) * axes]
                    begin_task(tasks[i])
                failed = _plan(request, tasks, cast(pointer(double), tasks + axes + 1), table)
                result[problem] = table.duration if failed < 0 else NAN
        self._give_back(tasks)

    def overrun(
        self, axis: int, start: Array, goal: Array, to_velocity: bool, thorough: bool
    ) -> tuple[int, int, float, bool] | None:
        """Return a proved overrun as (derivative, side, amount, whether at the goal), or None."""
        found, index = declare(Overrun), declare(integer, range(self.axes)[axis])
        aimed = declare(integer, self.order - to_velocity)
        tasks = self._borrow()
        try:
            if not _read_rows(start, tasks, self.axes, self.order, False):
                return None
            if not _read_rows(goal, tasks, self.axes, aimed, True):
                return None
            self._prepare(tasks, aimed, CLOSED)
            task = address(tasks[index])
            proved = prove_overrun(task.axis, aimed, task.origin, task.goal, False, found)
            if thorough and self.order > 3 and not (proved or to_velocity):
                proved = prove_overrun(task.axis, aimed, task.origin, task.goal, True, found)
            for side in range(-1, 2, 2):
                if to_velocity and not proved:
                    found.at_goal = False
                    proved = forced_overrun(task.axis, self.order, task.origin, side, found)
            if proved and isfinite(found.amount):
                return self.order - found.level, found.side, found.amount, found.at_goal
            return None
        finally:
            self._give_back(tasks)
