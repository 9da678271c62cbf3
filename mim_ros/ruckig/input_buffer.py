"""The vectors of an input as C doubles, so that a control cycle compares them without Python."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from cython import NULL, cast, declare, double, pointer, sizeof
from cython.cimports.libc.stdlib import calloc, free
from cython.cimports.libc.string import memcmp
from cython.cimports.mim_ros.ruckig.input_buffer import (
    ALL_ROWS,
    CURRENT,
    CURRENT_ACCELERATION,
    CURRENT_JERK,
    LATEST_ACCELERATION,
    LATEST_JERK,
    LIMIT_ROWS,
    LIMITS,
    SCRATCH,
    TARGET,
)
from numpy.typing import NDArray

from mim_ros.planning.limits import MAX_AXES
from mim_ros.ruckig.conversions import as_count, as_vector
from mim_ros.ruckig.options import Options, Rows

Doubles = Any  # a C pointer

# These follow the row numbers in the .pxd file.
_ROW_NAMES = (
    *("current_position", "current_velocity", "current_acceleration", "_current_jerk"),
    *("target_position", "target_velocity", "target_acceleration"),
    *("min_position", "max_position", "max_velocity", "max_acceleration", "max_jerk", "max_snap"),
)


def allocate_rows(existing: Doubles, rows: int, dofs: int) -> Doubles:
    if existing != NULL:
        raise TypeError("the object is already initialised")
    values = cast(pointer(double), calloc(rows * dofs, sizeof(double)))
    if values == NULL:
        raise MemoryError
    return values


def list_of(values: Doubles, count: int) -> list[float]:
    result = [0.0] * count
    for i in range(count):
        result[i] = values[i]
    return result


def rows_of(values: Doubles, rows: int, dofs: int) -> Rows:
    result = []
    for k in range(rows):
        result.append(list_of(values + k * dofs, dofs))
    return result


def _read_plain(values: Any, out: Doubles, dofs: int) -> bool:
    """Read a list or tuple of plain numbers. Anything else is the caller's to convert."""
    if (type(values) is not list and type(values) is not tuple) or len(values) != dofs:
        return False
    for i in range(dofs):
        value = values[i]
        if not isinstance(value, float) and type(value) is not int:
            return False
        out[i] = value
    return True


class InputBuffer:
    """The storage of an `InputParameter`."""

    degrees_of_freedom: int
    _options: Options
    _values: Doubles
    _route_target: Any  # of a route that was left, until a motion to elsewhere is calculated

    def __init__(self, dofs: int) -> None:
        count = as_count(dofs, "dofs", 1, MAX_AXES)
        self._values = allocate_rows(self._values, ALL_ROWS, count)
        self.degrees_of_freedom, self._options = count, Options((True,) * count)

    def __dealloc__(self) -> None:
        free(self._values)

    def _retarget(self, old: list[float], new: list[float]) -> None:
        """Another target ends a route that has no waypoint left. Its own takes it up again."""
        options = self._options
        if new == self._route_target:
            self._options, self._route_target = options._replace(is_route_over=False), None
        elif (after := options.past_the_route()) != options:
            self._options, self._route_target = after, old

    def _start_rows(self) -> Rows:
        """Return the current position, velocity, acceleration and jerk."""
        dofs = self.degrees_of_freedom
        return rows_of(self._values + CURRENT * dofs, CURRENT_JERK + 1, dofs)

    def _limit_rows(self) -> dict[str, list[float]]:
        dofs = self.degrees_of_freedom
        rows = rows_of(self._values + LIMITS * dofs, LIMIT_ROWS, dofs)
        return dict(zip(_ROW_NAMES[LIMITS:], rows, strict=True))


class Vector:
    """An attribute with a number for each DoF. Reading it returns a new list."""

    name: str

    def __set_name__(self, owner: type, name: str) -> None:
        self._row, self.name = _ROW_NAMES.index(name), name

    def __get__(self, instance: object, owner: type | None) -> list[float]:
        if not isinstance(instance, InputBuffer):
            return cast(object, self)
        given = cast(InputBuffer, instance)
        dofs = given.degrees_of_freedom
        return list_of(given._values + self._row * dofs, dofs)

    def __set__(self, instance: object, values: Sequence[float] | NDArray[Any]) -> None:
        given = declare(InputBuffer, cast(InputBuffer, instance, typecheck=True))
        dofs, stored = given.degrees_of_freedom, given._values
        # The scratch row keeps a faulty value from leaving the attribute half written.
        new, row = stored + SCRATCH * dofs, stored + self._row * dofs
        plain = values.tolist() if isinstance(values, np.ndarray) else values
        if not _read_plain(plain, new, dofs):
            _read_plain(as_vector(values, self.name, dofs), new, dofs)
        if (
            self._row == TARGET
            and given._options.passed
            and memcmp(new, row, dofs * sizeof(double))
        ):
            given._retarget(list_of(row, dofs), list_of(new, dofs))
        for i in range(dofs):
            # With a snap limit the jerk is part of the state, but Ruckig's input has no field for
            # it. An acceleration that is copied from the latest output brings its jerk along.
            if self._row == CURRENT_ACCELERATION:
                if new[i] == stored[LATEST_ACCELERATION * dofs + i]:
                    stored[CURRENT_JERK * dofs + i] = stored[LATEST_JERK * dofs + i]
                elif new[i] != row[i]:
                    stored[CURRENT_JERK * dofs + i] = 0.0
            row[i] = new[i]
