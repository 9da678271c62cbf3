"""Ruckig's enumerations and errors, and the settings of an input that rarely change."""

from enum import Enum, IntEnum
from typing import NamedTuple

Values = tuple[float, ...]  # one for each DoF
Rows = list[list[float]]  # a row for each derivative, position first


class RuckigError(Exception):
    """The input is not valid, or no trajectory was found. The message gives the cause."""


class UnsupportedError(RuckigError, NotImplementedError):
    """A feature of Ruckig, or a combination of features, that this module does not have."""


class Named(Enum):
    """An enumeration that prints as Ruckig's do."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}.{self.name}"

    def __str__(self) -> str:
        return repr(self)

    def __format__(self, format_spec: str) -> str:
        return format(repr(self), format_spec)


class Result(Named, IntEnum):
    """What `update` and `calculate` return. A failure raises `RuckigError` instead."""

    Working = 0
    Finished = 1
    Error = -1
    ErrorInvalidInput = -100
    ErrorTrajectoryDuration = -101
    ErrorPositionalLimits = -102
    ErrorExecutionTimeCalculation = -110
    ErrorSynchronizationCalculation = -111


class ControlInterface(Named):
    """The kind of target. `Velocity` uses neither the target position nor the velocity limits."""

    Position = 0
    Velocity = 1


class Synchronization(Named):
    """How the DoFs wait for each other.

    With `Time` they arrive together, and with `No` each is as fast as it can be. `Phase` moves on
    a straight line where the states allow one, and is `Time` elsewhere. `TimeIfNecessary` is
    `Time` for the DoFs whose target is in motion, and `No` for the others.
    """

    Time = 0
    TimeIfNecessary = 1
    Phase = 2
    No = 3


class DurationDiscretization(Named):
    """With `Discrete`, the duration is a whole number of control cycles."""

    Continuous = 0
    Discrete = 1


class Options(NamedTuple):
    """An input's settings. They are immutable, so `update` sees at once that none has changed."""

    enabled: tuple[bool, ...]
    control_interface: ControlInterface = ControlInterface.Position
    synchronization: Synchronization = Synchronization.Time
    duration_discretization: DurationDiscretization = DurationDiscretization.Continuous
    per_dof_control_interface: tuple[ControlInterface, ...] | None = None
    per_dof_synchronization: tuple[Synchronization, ...] | None = None
    min_velocity: Values | None = None
    min_acceleration: Values | None = None
    minimum_duration: float | None = None
    interrupt_calculation_duration: float | None = None
    intermediate_positions: tuple[Values, ...] = ()
    per_section_max_velocity: tuple[Values, ...] | None = None
    per_section_max_acceleration: tuple[Values, ...] | None = None
    per_section_max_jerk: tuple[Values, ...] | None = None
    per_section_min_velocity: tuple[Values, ...] | None = None
    per_section_min_acceleration: tuple[Values, ...] | None = None
    per_section_max_position: tuple[Values, ...] | None = None
    per_section_min_position: tuple[Values, ...] | None = None
    per_section_minimum_duration: Values | None = None
    # How many waypoints `pass_to_input` has removed. The per-section lists keep their entries.
    passed: int = 0
    is_route_over: bool = False  # its per-section lists then no longer apply

    def past_the_route(self) -> "Options":
        """Return these for a motion to somewhere else. That ends a route with no waypoint left."""
        is_last_section = self.passed and not self.intermediate_positions
        return self._replace(is_route_over=True) if is_last_section else self

    def lacks_only_passed(self, planned: "Options", section: int) -> bool:
        """Tell whether these are the planned options, less some waypoints before `section`."""
        waypoints = planned.intermediate_positions
        removed = len(waypoints) - len(self.intermediate_positions)
        return 0 <= removed <= section and self == planned._replace(
            intermediate_positions=waypoints[removed:], passed=self.passed
        )

    def without_passed(self, planned: "Options", section: int) -> "Options":
        """Remove the planned waypoints before `section`, unless the list was replaced since."""
        waypoints, own = planned.intermediate_positions, self.intermediate_positions
        ahead = waypoints[section:]
        if len(own) <= len(ahead) or own != waypoints[-len(own) :]:
            return self
        return self._replace(
            intermediate_positions=ahead, passed=self.passed + len(own) - len(ahead)
        )
