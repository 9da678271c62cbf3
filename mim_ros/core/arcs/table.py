"""Store verified arcs, each with the state at which it begins, and sample them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from cython import NULL, address, cast, declare, double, nogil, pointer, sizeof
from cython import int as integer
from cython.cimports.libc.math import isfinite, isnan
from cython.cimports.libc.stdlib import calloc, free, realloc
from cython.cimports.mim_ros.core.arcs.structs import MAX_ORDER, Path, Span, State, assign, value_at
from cython.cimports.mim_ros.core.arcs.table import Row, array_data
from cython.cimports.mim_ros.core.arcs.verify import begin_span, cover_arc
from numpy.typing import ArrayLike, NDArray

from mim_ros.core.errors import InvalidInputError

_empty = declare(object, np.empty)

_EXCESS_TOLERANCE = 2e-9  # of a level's limits or peak: the published tolerance
_LEAST_SIZE = 1e-3  # for a level that stays at zero


def _new_table(kind: Any) -> "ArcTable":
    return kind.__new__(kind)


class ArcTable:
    """Rows of (begin, duration, position, ..., control). An axis's last row is its end state."""

    order: int
    axes: int
    duration: float
    in_line: bool
    source: object
    _rows: Row
    _capacity: int
    _first: list[int]

    def __dealloc__(self) -> None:
        free(self._rows)
        free(self._first)

    def _reset(self, order: int, axes: int) -> int:
        free(self._first)
        self._first = cast(pointer(integer), calloc(2 * axes + 1, sizeof(integer)))
        if self._first == NULL:
            raise MemoryError
        self.order, self.axes, self.duration = order, axes, 0.0
        return 0

    def _claim(self, axis: int, rows: int) -> Row:
        needed = self._first[axis] + rows
        if needed > self._capacity:
            capacity = max(needed + needed // 2, 9 * self.axes)
            grown = cast(pointer(Row), realloc(self._rows, capacity * sizeof(Row)))
            if grown == NULL:
                return NULL
            self._rows, self._capacity = grown, capacity
        self._first[axis + 1] = needed
        return address(self._rows[self._first[axis]])

    def _store(self, axis: int, path: Path, knots: State, goal: State, duration: float) -> bool:
        if axis == 0:
            self.duration = 0.0
        rows = self._claim(axis, path.count + 1)
        if rows == NULL:
            return False
        time = 0.0
        for i in range(path.count + 1):
            rows[i].begin = time if i < path.count else duration
            rows[i].duration = path.arcs[i].duration if i < path.count else 0.0
            time += rows[i].duration
            assign(rows[i].state, knots[i])
        for level in range(1, self.order + 1):
            if not isnan(goal[level]):
                rows[path.count].state[level] = goal[level]
        self.duration = max(self.duration, duration)
        self._first[self.axes + 1 + axis] = path.route
        return True

    def _find(self, axis: int, time: float) -> Row:
        low, high = self._first[axis], self._first[axis + 1] - 1
        if time >= self._rows[high].begin:
            return address(self._rows[high])
        while high - low > 1:
            middle = (low + high) // 2
            if self._rows[middle].begin <= time:
                low = middle
            else:
                high = middle
        return address(self._rows[low])

    def _evaluate(self, time: float, out: State) -> None:
        for axis in range(self.axes):
            row = self._find(axis, time)
            offset = min(max(time - row.begin, 0.0), row.duration)
            for level in range(self.order + 1):
                out[(self.order - level) * self.axes + axis] = value_at(row.state, level, offset)

    def at(self, time: ArrayLike) -> NDArray[np.float64]:
        """Return a row per derivative and a column per axis; for an array of times, one such each.

        Before its start and after its end, an axis reports its start and its goal.
        """
        if isinstance(time, float):
            moment = declare(double, time)
            if isnan(moment):
                raise InvalidInputError("the time is NaN")
            result = _empty((self.order + 1, self.axes))
            view = declare(pointer(double), cast(pointer(double), array_data(result)))
            self._evaluate(moment, view)
            return result
        flat = np.ascontiguousarray(time, dtype=float).ravel()
        if np.isnan(flat).any():
            raise InvalidInputError("a time is NaN")
        result = _empty((*np.shape(time), self.order + 1, self.axes))
        view = cast(pointer(double), array_data(result))
        times = declare(pointer(double), cast(pointer(double), array_data(flat)))
        count = len(flat)
        with nogil:
            for i in range(count):
                self._evaluate(times[i], view + i * (self.order + 1) * self.axes)
        return result

    def rows(self, axis: int) -> NDArray[np.float64]:
        """Return a copy of one axis's rows."""
        index = declare(integer, range(self.axes)[axis])
        first, count = self._first[index], self._first[index + 1] - self._first[index]
        result = _empty((count, self.order + 3))
        out = cast(pointer(double), array_data(result))
        for i in range(count):
            row, line = self._rows[first + i], out + i * (self.order + 3)
            line[0], line[1] = row.begin, row.duration
            for level in range(self.order + 1):
                line[2 + self.order - level] = row.state[level]
        return result

    def route_of(self, axis: int) -> int:
        return self._first[self.axes + 1 + cast(integer, range(self.axes)[axis])]

    def load(self, tables: Sequence[NDArray[np.float64]], source: object = None) -> None:
        """Fill an empty table with rows as `rows` returns them, an array per axis."""
        order = declare(integer, tables[0].shape[1] - 3)
        if self.axes or not 0 < order <= MAX_ORDER:
            raise InvalidInputError("rows load into an empty table only, at a supported order")
        if any(len(table) == 0 or table.shape[1:] != (order + 3,) for table in tables):
            raise InvalidInputError("every axis needs an end state, and rows of the same order")
        self._reset(order, len(tables))
        self.source = source
        for axis in range(self.axes):
            table = np.ascontiguousarray(tables[axis], dtype=float)
            count, given = len(table), cast(pointer(double), array_data(table))
            rows = self._claim(axis, count)
            if rows == NULL:
                raise MemoryError
            for i in range(count):
                line = given + i * (order + 3)
                rows[i].begin, rows[i].duration = line[0], line[1]
                for level in range(order + 1):
                    rows[i].state[level] = line[2 + order - level]
            self.duration = max(self.duration, rows[count - 1].begin)

    def __reduce__(self) -> tuple[object, ...]:
        tables = [self.rows(axis) for axis in range(self.axes)]
        routes = [self.route_of(axis) for axis in range(self.axes)]
        own = tables, routes, self.duration, self.in_line, self.source
        return _new_table, (type(self),), (*own, getattr(self, "__dict__", None))

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        tables, routes, duration, self.in_line, source, attributes = state
        if tables:
            self.load(tables)
        for axis in range(self.axes):
            self._first[self.axes + 1 + axis] = routes[axis]
        self.duration, self.source = duration, source
        if attributes:
            vars(self).update(attributes)

    def _measure(self, axis: int, span: Span) -> None:
        begin_span(span, self._rows[self._first[axis]].state)
        for i in range(self._first[axis], self._first[axis + 1]):
            cover_arc(span, self._rows[i].state, self.order, self.order, self._rows[i].duration)

    def extrema(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the least and the greatest value of each derivative (rows) and axis (columns)."""
        span = declare(Span)
        result = _empty((2, self.order + 1, self.axes))
        out = cast(pointer(double), array_data(result))
        for axis in range(self.axes):
            self._measure(axis, span)
            for level in range(self.order + 1):
                place = (self.order - level) * self.axes + axis
                out[place] = span.least[level]
                out[place + (self.order + 1) * self.axes] = span.most[level]
        return result[0], result[1]

    def excesses(self, bounds: NDArray[np.float64]) -> list[tuple[int, int]]:
        """List each (derivative, axis) that passes (lower, upper) by more than rounding."""
        span = declare(Span)
        if bounds.shape != (2, self.order + 1, self.axes) or bounds.dtype != float:
            raise InvalidInputError("the bounds need two float arrays of the motion's shape")
        lower, found = cast(pointer(double), array_data(bounds)), []
        upper = lower + (self.order + 1) * self.axes
        for axis in range(self.axes):
            self._measure(axis, span)
            for level in range(self.order, -1, -1):
                least, most = span.least[level], span.most[level]
                place, size = (
                    (self.order - level) * self.axes + axis,
                    max(most, -least, _LEAST_SIZE),
                )
                size = max(size, abs(lower[place]) if isfinite(lower[place]) else 0.0)
                size = max(size, abs(upper[place]) if isfinite(upper[place]) else 0.0)
                if not max(most - upper[place], lower[place] - least) <= _EXCESS_TOLERANCE * size:
                    found.append((self.order - level, axis))
        return found
