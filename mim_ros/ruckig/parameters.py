"""The input and the output of a control cycle."""

import math
from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any, Generic, TypeVar

from numpy.typing import NDArray

from mim_ros.ruckig.compiled import InputBuffer, OutputBuffer, Vector
from mim_ros.ruckig.conversions import as_count, as_flag, as_items, as_member, as_number, as_vector
from mim_ros.ruckig.options import (
    ControlInterface,
    DurationDiscretization,
    Options,
    Rows,
    Synchronization,
)
from mim_ros.ruckig.problem import Setup
from mim_ros.ruckig.trajectory import Trajectory
from mim_ros.ruckig.validation import check_input

Read = TypeVar("Read")
Written = TypeVar("Written")
Converter = Callable[[Any, str, int], Any]  # takes the value, the attribute's name and the DoFs
Numbers = Sequence[float] | NDArray[Any]
Table = Sequence[Numbers] | NDArray[Any]


def _as_lists(value: Any) -> Any:
    return [_as_lists(item) for item in value] if isinstance(value, tuple) else value


class _Option(Generic[Read, Written]):
    """An attribute that is stored in the input's `Options`."""

    def __init__(self, convert: Converter, *, optional: bool = True) -> None:
        self._convert, self._optional = convert, optional

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: InputBuffer | None, owner: type | None = None) -> Read:
        return _as_lists(self if instance is None else getattr(instance._options, self._name))

    def __set__(self, instance: InputBuffer, value: Written) -> None:
        before, stored = getattr(instance._options, self._name), None
        if value is before:  # many programs set the same option in every cycle
            return
        if value is not None or not self._optional:
            stored = self._convert(value, self._name, instance.degrees_of_freedom)
        if stored != before:
            changes: dict[str, Any] = {self._name: stored}
            if self._name == "intermediate_positions":
                changes |= {"passed": 0, "is_route_over": not stored}
            instance._options = instance._options._replace(**changes)


def _number(value: Any, name: str, dofs: int) -> float:
    return as_number(value, name)


def _numbers(values: Any, name: str, dofs: int) -> tuple[float, ...]:
    return as_vector(values, name)


def _flags(values: Any, name: str, dofs: int) -> tuple[bool, ...]:
    return tuple(as_flag(value, name) for value in as_items(values, name, dofs))


def _table(rows: Any, name: str, dofs: int) -> tuple[tuple[float, ...], ...]:
    return tuple(as_vector(row, f"{name}[{i}]", dofs) for i, row in enumerate(as_items(rows, name)))


def _member(kind: type[Enum]) -> Converter:
    return lambda value, name, dofs: as_member(kind, value, name)


def _members(kind: type[Enum]) -> Converter:
    return lambda values, name, dofs: tuple(
        as_member(kind, value, name) for value in as_items(values, name, dofs)
    )


_OptionalVector = _Option[list[float] | None, Numbers | None]
_OptionalNumber = _Option[float | None, float | None]
_PerSection = _Option[Rows | None, Table | None]


class InputParameter(InputBuffer):
    """The current state, the target state and the limits, with a value for each of `dofs`.

    Units are the caller's own, with times in seconds; only `interrupt_calculation_duration` is in
    microseconds. Reading an attribute returns a copy, so assign whole lists. A value of the wrong
    type raises `TypeError`, one of the wrong length `RuckigError`, and an unknown name
    `AttributeError`. `max_number_of_waypoints` sets no limit, as memory is allocated when needed.
    """

    __slots__ = ()

    current_position = Vector()
    current_velocity = Vector()
    current_acceleration = Vector()
    _current_jerk = Vector()
    target_position = Vector()
    target_velocity = Vector()
    target_acceleration = Vector()
    min_position = Vector()
    max_position = Vector()
    max_velocity = Vector()
    max_acceleration = Vector()
    max_jerk = Vector()
    max_snap = Vector()
    min_velocity = _OptionalVector(as_vector)
    min_acceleration = _OptionalVector(as_vector)

    enabled = _Option[list[bool], Sequence[bool] | NDArray[Any]](_flags, optional=False)
    control_interface = _Option[ControlInterface, ControlInterface](
        _member(ControlInterface), optional=False
    )
    synchronization = _Option[Synchronization, Synchronization](
        _member(Synchronization), optional=False
    )
    duration_discretization = _Option[DurationDiscretization, DurationDiscretization](
        _member(DurationDiscretization), optional=False
    )
    per_dof_control_interface = _Option[
        list[ControlInterface] | None, Sequence[ControlInterface] | None
    ](_members(ControlInterface))
    per_dof_synchronization = _Option[
        list[Synchronization] | None, Sequence[Synchronization] | None
    ](_members(Synchronization))
    minimum_duration = _OptionalNumber(_number)
    interrupt_calculation_duration = _OptionalNumber(_number)

    intermediate_positions = _Option[Rows, Table](_table, optional=False)
    per_section_max_velocity = _PerSection(_table)
    per_section_max_acceleration = _PerSection(_table)
    per_section_max_jerk = _PerSection(_table)
    per_section_min_velocity = _PerSection(_table)
    per_section_min_acceleration = _PerSection(_table)
    per_section_max_position = _PerSection(_table)
    per_section_min_position = _PerSection(_table)
    per_section_minimum_duration = _OptionalVector(_numbers)

    def __init__(self, dofs: int, max_number_of_waypoints: int = 0) -> None:
        super().__init__(dofs)
        as_count(max_number_of_waypoints, "max_number_of_waypoints", 0)
        self.min_position = [-math.inf] * dofs
        self.max_position = self.max_acceleration = [math.inf] * dofs
        self.max_jerk = self.max_snap = [math.inf] * dofs

    def validate(
        self,
        check_current_state_within_limits: bool = False,
        check_target_state_within_limits: bool = True,
    ) -> bool:
        """Return True, or raise a `RuckigError` that says what is wrong with this input."""
        checks = check_current_state_within_limits, check_target_state_within_limits
        check_input(self._setup(None), self._start_rows(), self._goal_rows(), *checks)
        return True

    def _setup(self, delta_time: float | None) -> Setup:
        return Setup(self._limit_rows(), self._options, delta_time)

    def _goal_rows(self) -> Rows:
        return [self.target_position, self.target_velocity, self.target_acceleration]

    def _vectors(self) -> dict[str, list[float]]:
        return {name: getattr(self, name) for name in _VECTOR_NAMES}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, InputParameter):
            return NotImplemented
        return self._options == other._options and self._vectors() == other._vectors()

    __hash__ = object.__hash__  # as in Ruckig, where an input may be a dictionary's key

    def __reduce__(self) -> tuple[Any, ...]:
        state = {**self._vectors(), "_options": self._options}
        return type(self), (self.degrees_of_freedom,), (getattr(self, "__dict__", None), state)

    def __repr__(self) -> str:
        defaults = Options((True,) * self.degrees_of_freedom)
        names = [name for name in _VECTOR_NAMES if not name.startswith("_")]
        for name, value, default in zip(Options._fields, self._options, defaults, strict=True):
            if value != default and name not in ("passed", "is_route_over"):
                names.append(name)
        return "\n" + "".join(f"inp.{name} = {getattr(self, name)}\n" for name in names)


_VECTOR_NAMES = [name for name, value in vars(InputParameter).items() if isinstance(value, Vector)]


class OutputParameter(OutputBuffer):
    """The result of a control cycle, for `dofs` degrees of freedom.

    `new_position`, `new_velocity`, `new_acceleration` and `new_jerk` are the state at `time`,
    which counts seconds from the latest calculation. `new_section` counts the waypoints that were
    passed since then, and the target as one more. `calculation_duration` is the time that the
    latest `update` took, in microseconds.
    """

    __slots__ = ()

    def __init__(self, dofs: int, max_number_of_waypoints: int = 0) -> None:
        super().__init__(Trajectory(dofs, max_number_of_waypoints))

    @property
    def trajectory(self) -> Trajectory:
        """The trajectory in force. A new calculation changes this object, so copy it to keep it."""
        return self._holder

    def __copy__(self) -> "OutputParameter":
        twin = type(self)(self.degrees_of_freedom)
        twin.__setstate__(self.__getstate__())
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.degrees_of_freedom,), self.__getstate__()

    def __repr__(self) -> str:
        names = "new_position", "new_velocity", "new_acceleration", "new_jerk"
        names_and_times = *names, "time", "calculation_duration"
        return "\n" + "".join(f"out.{name} = {getattr(self, name)}\n" for name in names_and_times)
