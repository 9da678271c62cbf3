"""The result of one calculation, and its states at any time."""

from bisect import bisect_right
from typing import Any

from cython import NULL, cast, declare, double, pointer, sizeof
from cython.cimports.libc.math import isfinite
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.mim_ros.core.arcs.structs import value_at
from cython.cimports.mim_ros.core.arcs.table import ArcTable
from cython.cimports.mim_ros.ruckig.input_buffer import rows_of

from mim_ros.planning.limits import MAX_AXES
from mim_ros.ruckig.conversions import as_count
from mim_ros.ruckig.options import Rows, RuckigError


class SolvedMotion:
    """A table of arcs, with the problem that it solves.

    The table runs on after `duration` where an axis must brake for a position limit. `search` is
    the search for a faster way through the waypoints, if that was interrupted.
    """

    table: ArcTable
    duration: float
    waypoint_times: tuple[float, ...]
    calculation: Any
    start: Rows
    goal: Rows
    search: Any

    def __init__(
        self,
        table: ArcTable,
        duration: float,
        calculation: object,
        start: Rows,
        goal: Rows,
        waypoint_times: tuple[float, ...] = (),
    ) -> None:
        self.table, self.duration, self.waypoint_times = table, duration, waypoint_times
        self.calculation, self.start, self.goal = calculation, start, goal

    def __reduce__(self) -> tuple[Any, ...]:
        problem = self.calculation, self.start, self.goal
        return SolvedMotion, (self.table, self.duration, *problem, self.waypoint_times)

    def _sample(self, time: float, out: Any) -> None:
        """Write rows of position to jerk. After its last arc, an axis keeps its acceleration."""
        order, axes = self.table.order, self.table.axes
        for axis in range(axes):
            row = self.table._find(axis, time)
            elapsed = declare(double, max(time - row.begin, 0.0))
            if row != self.table._rows + self.table._first[axis + 1] - 1:
                elapsed = min(elapsed, row.duration)
                for k in range(4):
                    value = value_at(row.state, order - k, elapsed) if k <= order else 0.0
                    out[k * axes + axis] = value
            else:
                velocity = row.state[order - 1] if order > 1 else 0.0
                acceleration = row.state[order - 2] if order > 2 else 0.0
                out[axis] = row.state[order] + elapsed * (velocity + elapsed * acceleration / 2)
                out[axes + axis] = velocity + elapsed * acceleration
                out[2 * axes + axis], out[3 * axes + axis] = acceleration, 0.0

    def _section_at(self, time: float) -> int:
        if time >= self.duration:
            return len(self.waypoint_times) + 1
        return bisect_right(self.waypoint_times, time) if self.waypoint_times else 0


class MotionHolder:
    """The storage of a `Trajectory`, which each calculation fills again."""

    degrees_of_freedom: int
    _motion: SolvedMotion

    def __init__(self, dofs: int) -> None:
        self.degrees_of_freedom = as_count(dofs, "dofs", 1, MAX_AXES)

    def at_time(self, time: float, return_section: bool = False) -> tuple[Any, ...]:
        """Return lists of position, velocity and acceleration, and optionally the section.

        `time` is in seconds. Before the start the result is the start. After the end, each DoF
        keeps its last acceleration. Raises `RuckigError` if nothing has been calculated yet.
        """
        motion, moment = self._motion, declare(double, time)
        if motion is None:
            raise RuckigError("the trajectory has not been calculated yet")
        if not isfinite(moment):
            raise RuckigError(f"the time is {time}; it must be finite")
        values = cast(pointer(double), malloc(4 * motion.table.axes * sizeof(double)))
        if values == NULL:
            raise MemoryError
        try:
            motion._sample(moment, values)
            rows: list[Any] = rows_of(values, 3, motion.table.axes)
        finally:
            free(values)
        if return_section:
            rows.append(motion._section_at(moment))
        return tuple(rows)
