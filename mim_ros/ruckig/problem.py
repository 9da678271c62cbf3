"""Make planners for an input's DoFs and sections, from its limits and options."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import DERIVATIVES, LARGEST
from mim_ros.planning.limits import Limits
from mim_ros.planning.planner import Planner
from mim_ros.planning.waypoints import MAX_WAYPOINTS
from mim_ros.ruckig.options import (
    ControlInterface,
    DurationDiscretization,
    Options,
    Rows,
    RuckigError,
    Synchronization,
    UnsupportedError,
    Values,
)

Bounds = dict[str, Values]  # by the keywords of `Limits`

_PER_SECTION = [name for name in Options._fields if name.startswith("per_section_")]
_HIGHEST_ORDER = 4


@lru_cache(maxsize=256)
def _limits(bounds: tuple[tuple[str, Values], ...], axes: tuple[int, ...]) -> Limits:
    try:
        return Limits(names=[f"DoF {axis}" for axis in axes], **dict(bounds))
    except PlanningError as error:
        raise RuckigError(str(error)) from error


@lru_cache(maxsize=256)
def _planner(limits: Limits, synchronization: str, effort: str) -> Planner:
    return Planner(limits, synchronization, effort=effort)


def planner_for(
    bounds: Bounds, axes: Sequence[int], synchronization: str = "time", effort: str = "complete"
) -> Planner:
    """Return a planner for some DoFs of the same order. Recent ones are kept for reuse."""
    used = DERIVATIVES[: order_of(bounds, axes[0]) + 1]
    chosen = tuple(
        (key, tuple([row[axis] for axis in axes]))
        for key, row in bounds.items()
        if key.removeprefix("min_").removeprefix("max_") in used
    )
    return _planner(_limits(chosen, tuple(axes)), synchronization, effort)


def order_of(bounds: Bounds, axis: int) -> int:
    """Return the highest derivative that has a limit."""
    for order in range(_HIGHEST_ORDER, 0, -1):
        for side in ("max", "min"):
            row = bounds.get(f"{side}_{DERIVATIVES[order]}")
            if row is not None and abs(row[axis]) <= LARGEST:
                return order
    raise RuckigError(f"DoF {axis} has no finite limit; set max_acceleration or max_jerk")


def columns(rows: Rows, axes: Sequence[int]) -> Rows:
    return [[row[axis] for axis in axes] for row in rows]


class Setup:
    """Everything of an input but its two states, checked. `delta_time` is None if not known."""

    def __init__(
        self, limit_rows: dict[str, list[float]], options: Options, delta_time: float | None
    ) -> None:
        self.options, self.dofs = options, len(options.enabled)
        self.axes = [axis for axis, enabled in enumerate(options.enabled) if enabled]
        self.interfaces = options.per_dof_control_interface or (
            (options.control_interface,) * self.dofs
        )
        self.synchronizations = options.per_dof_synchronization or (
            (options.synchronization,) * self.dofs
        )
        self.sections = len(options.intermediate_positions) + 1
        self.delta_time, self.period = delta_time, None
        if options.duration_discretization is DurationDiscretization.Discrete:
            if delta_time is not None and not 0 < delta_time < math.inf:
                raise RuckigError(f"delta_time is {delta_time}; a discrete duration needs one")
            self.period = delta_time

        per_section = self._per_section()
        durations = per_section.pop("minimum_duration", (0.0,) * self.sections)
        least = _duration(options.minimum_duration or 0.0, "minimum_duration")
        self.least_durations = [
            max(_duration(value, "per_section_minimum_duration"), least) for value in durations
        ]
        shared = {key: tuple(row) for key, row in limit_rows.items()}
        for key in ("min_velocity", "min_acceleration"):
            if getattr(options, key) is not None:
                shared[key] = getattr(options, key)
        self.bounds = [
            self._checked(shared | {key: rows[section] for key, rows in per_section.items()})
            for section in range(self.sections if per_section else 1)
        ] * (1 if per_section else self.sections)
        if not (options.interrupt_calculation_duration or 0.0) >= 0:
            raise RuckigError("interrupt_calculation_duration must not be negative or NaN")
        if self.sections > 1:
            self._check_waypoints()

    def _per_section(self) -> dict[str, Any]:
        """Return the per-section lists that apply, without the sections that are passed."""
        if self.sections > MAX_WAYPOINTS + 1:
            raise RuckigError(f"intermediate_positions has more than {MAX_WAYPOINTS} waypoints")
        found, options = {}, self.options
        if ControlInterface.Velocity in self.interfaces:
            options = options.past_the_route()
        for name in _PER_SECTION:
            values = getattr(options, name)
            # A list of one entry was never that of a route.
            if values is not None and not (options.is_route_over and len(values) > 1):
                if not 0 <= len(values) - self.sections <= self.options.passed:
                    raise RuckigError(
                        f"{name} has {len(values)} entries, but {self.sections - 1} "
                        f"intermediate positions make {self.sections} sections"
                    )
                found[name.removeprefix("per_section_")] = values[-self.sections :]
        return found

    def _checked(self, bounds: Bounds) -> Bounds:
        for key, row in bounds.items():
            sign = 0 if key.endswith("position") else 1 if key.startswith("max") else -1
            for axis, value in enumerate(row):
                if math.isnan(value) or sign * value < 0:
                    rule = ("a number", "zero or more", "zero or less")[sign]
                    raise RuckigError(f"DoF {axis}: {key} is {value}; it must be {rule}")
        if ControlInterface.Velocity in self.interfaces:
            for key, unlimited in (("min_velocity", -math.inf), ("max_velocity", math.inf)):
                if key in bounds:
                    bounds[key] = tuple(
                        unlimited if interface is ControlInterface.Velocity else value
                        for value, interface in zip(bounds[key], self.interfaces, strict=True)
                    )
        return bounds

    def _check_waypoints(self) -> None:
        options = self.options
        for index, point in enumerate(options.intermediate_positions):
            if not all(abs(value) <= LARGEST for value in point):
                raise RuckigError(f"intermediate_positions[{index}] is not finite: {list(point)}")
        for name, is_used in (
            ("ControlInterface.Velocity", ControlInterface.Velocity in self.interfaces),
            ("Synchronization.No", Synchronization.No in self.synchronizations),
            ("per_dof_synchronization", options.per_dof_synchronization is not None),
            ("minimum_duration", bool(options.minimum_duration)),
            (
                "DurationDiscretization.Discrete",
                options.duration_discretization is DurationDiscretization.Discrete,
            ),
        ):
            if is_used:
                raise UnsupportedError(
                    f"{name} is not supported together with intermediate_positions; "
                    "set intermediate_positions = [] to use it"
                )
        self.require_one_order(self.axes, "intermediate_positions")

    def require_one_order(self, axes: Sequence[int], feature: str) -> None:
        orders = {order_of(bounds, axis) for bounds in self.bounds for axis in axes}
        if len(orders) > 1:
            raise UnsupportedError(
                f"{feature} does not support a max_{DERIVATIVES[max(orders)]} that is finite "
                "for some DoFs or sections and infinite for others"
            )

    def has_position_limits(self, axis: int) -> bool:
        """Tell whether a DoF has a position limit in the last section, which holds on after it."""
        bounds = self.bounds[-1]
        return bounds["min_position"][axis] >= -LARGEST or bounds["max_position"][axis] <= LARGEST


def _duration(value: float, name: str) -> float:
    if not value <= LARGEST:
        raise RuckigError(f"{name} is {value}; it must be a finite number of seconds")
    return max(value, 0.0)
