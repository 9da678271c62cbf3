"""Solve a one-axis problem as a caller gives it, and verify its arcs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.caching import cached_property
from mim_ros.core.compiled import ROUTES, ArcTable
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array, as_numbers, check_finite, check_order, checked_bounds
from mim_ros.core.solver import Solver

_NAMES = ("axis 0",)


class Arc(NamedTuple):
    """A stretch of time, in seconds, over which the highest derivative is constant."""

    duration: float
    control: float


class AxisMotion:
    """The verified motion of one axis."""

    def __init__(self, table: ArcTable, axis: int, lower: Array, upper: Array) -> None:
        self._table, self._axis = table, axis
        self._rows = table.rows(axis)
        self.lower, self.upper = lower, upper
        self.duration: float = float(self._rows[-1, 0])

    @property
    def order(self) -> int:
        """The highest limited derivative: 3 for jerk, 4 for snap."""
        return len(self.lower) - 1

    @property
    def route(self) -> str:
        """What made the plan: intercept, tangent marker, refinement or linear program."""
        return ROUTES[self._table.route_of(self._axis)]

    @cached_property
    def arcs(self) -> tuple[Arc, ...]:
        """The pieces of the motion, each with a `duration` in seconds and a constant `control`."""
        return tuple(map(Arc._make, self._rows[:-1, [1, -1]].tolist()))

    @property
    def knots(self) -> Array:
        """The state, position first, at the start of each arc and at the end."""
        return self._rows[:, 2:-1].copy()

    def at(self, time: ArrayLike) -> Array:
        """Return position, velocity, ..., control; for an array of times, a row each."""
        return self._table.at(time)[..., self._axis]

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(order={self.order}, duration={self.duration!r}, "
            f"arcs={len(self.arcs)})"
        )


def axis_problem(
    start: ArrayLike, goal: ArrayLike, lower: ArrayLike, upper: ArrayLike
) -> tuple[Array, Array, Array, Array]:
    """Validate a one-axis problem, and return its parts as columns."""
    given = {"start": start, "goal": goal, "lower": lower, "upper": upper}
    arrays = {name: as_numbers(values, name) for name, values in given.items()}
    order = arrays["start"].size
    check_order(order)
    for name, array in arrays.items():
        length = order + (name in ("lower", "upper"))
        if array.shape != (length,):
            raise InvalidInputError(
                f"{name} has shape {array.shape}; at order {order} it needs {length} values"
            )
    begin, end, low, high = (array[:, np.newaxis] for array in arrays.values())
    check_finite(begin, "the start", _NAMES)
    check_finite(end, "the goal", _NAMES)
    return begin, end, *checked_bounds(low, high, _NAMES)


def solve_axis(
    start: ArrayLike, goal: ArrayLike, lower: ArrayLike, upper: ArrayLike, last_resort: bool
) -> tuple[ArcTable, int, Array, Array]:
    """Validate and plan one axis, and return the arguments of its `AxisMotion`."""
    begin, end, low, high = axis_problem(start, goal, lower, upper)
    table = ArcTable()
    solver = Solver(low, high, _NAMES, "time", may_recover=False)
    solver.solve(table, begin, end, effort="complete" if last_resort else "compiled")
    return table, 0, low[:, 0], high[:, 0]
