"""One control cycle: see whether the input has changed, calculate if so, and sample the motion."""

from typing import Any

from cython import bint, cast, declare, double, sizeof
from cython.cimports.libc.math import INFINITY, isfinite, isnan
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.mim_ros.ruckig.cycle import steady_microseconds
from cython.cimports.mim_ros.ruckig.input_buffer import (
    COMPARED_ROWS,
    LATEST_ACCELERATION,
    LIMIT_ROWS,
    LIMITS,
    TARGET,
    InputBuffer,
    allocate_rows,
    list_of,
    rows_of,
)
from cython.cimports.mim_ros.ruckig.motion import MotionHolder, SolvedMotion

from mim_ros.planning.limits import MAX_AXES
from mim_ros.ruckig.conversions import as_count
from mim_ros.ruckig.options import Result, RuckigError

_WORKING = declare(object, Result.Working)
_FINISHED = declare(object, Result.Finished)
_STATE_ROWS = 4  # position, velocity, acceleration and jerk


def _are_equal(one: Any, other: Any, count: int) -> bool:
    if memcmp(one, other, count * sizeof(double)) == 0:
        return True
    for i in range(count):  # noqa: SIM110, as a generator does not compile to C
        if one[i] != other[i] and not (isnan(one[i]) and isnan(other[i])):
            return False
    return True


def _checked_input(given: object, dofs: int) -> InputBuffer:
    if not isinstance(given, InputBuffer):
        raise TypeError(f"the input must be mim_ros.ruckig's InputParameter, not {type(given)}")
    if cast(InputBuffer, given).degrees_of_freedom != dofs:
        raise RuckigError(f"the input has {given.degrees_of_freedom} DoFs, and not {dofs}")
    return cast(InputBuffer, given)


def _checked_output(output: object, dofs: int) -> "OutputBuffer":
    if not isinstance(output, OutputBuffer):
        raise TypeError(f"the output must be mim_ros.ruckig's OutputParameter, not {type(output)}")
    if cast(OutputBuffer, output).degrees_of_freedom != dofs:
        raise RuckigError(f"the output has {output.degrees_of_freedom} DoFs, and not {dofs}")
    return cast(OutputBuffer, output)


class OutputBuffer:
    """The storage of an `OutputParameter`."""

    degrees_of_freedom: int
    time: float
    new_section: int
    did_section_change: bool
    new_calculation: bool
    was_calculation_interrupted: bool
    calculation_duration: float
    _state: Any

    def __init__(self, trajectory: MotionHolder) -> None:
        self._state = allocate_rows(self._state, _STATE_ROWS, trajectory.degrees_of_freedom)
        self._trajectory, self.degrees_of_freedom = trajectory, trajectory.degrees_of_freedom

    def __dealloc__(self) -> None:
        free(self._state)

    @property
    def new_position(self) -> list[float]:
        return list_of(self._state, self.degrees_of_freedom)

    @property
    def new_velocity(self) -> list[float]:
        return list_of(self._state + self.degrees_of_freedom, self.degrees_of_freedom)

    @property
    def new_acceleration(self) -> list[float]:
        return list_of(self._state + 2 * self.degrees_of_freedom, self.degrees_of_freedom)

    @property
    def new_jerk(self) -> list[float]:
        return list_of(self._state + 3 * self.degrees_of_freedom, self.degrees_of_freedom)

    @property
    def _holder(self) -> Any:
        return self._trajectory

    def pass_to_input(self, input: InputBuffer) -> None:
        """Make the new state the input's current one, and remove the waypoints that are passed."""
        given = _checked_input(input, self.degrees_of_freedom)
        memcpy(given._values, self._state, _STATE_ROWS * self.degrees_of_freedom * sizeof(double))
        if self.did_section_change and self._trajectory._motion.waypoint_times:
            planned = self._trajectory._motion.calculation.setup.options
            given._options = given._options.without_passed(planned, self.new_section)

    def __getstate__(self) -> tuple[Any, ...]:
        return (
            list_of(self._state, _STATE_ROWS * self.degrees_of_freedom),
            self._trajectory._motion,
            (self.time, self.new_section, self.calculation_duration),
            (self.did_section_change, self.new_calculation, self.was_calculation_interrupted),
        )

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        values, self._trajectory._motion, numbers, flags = state
        for i in range(_STATE_ROWS * self.degrees_of_freedom):
            self._state[i] = values[i]
        self.time, self.new_section, self.calculation_duration = numbers
        self.did_section_change, self.new_calculation, self.was_calculation_interrupted = flags

    def _advance(self, delta_time: float, given: InputBuffer) -> int:
        motion, dofs = self._trajectory._motion, self.degrees_of_freedom
        if not isfinite(self.time):
            raise RuckigError(f"the output's time is {self.time}; it must be finite")
        self.time += delta_time
        motion._sample(self.time, self._state)
        section = motion._section_at(self.time)
        self.did_section_change, self.new_section = section > self.new_section, section
        self.was_calculation_interrupted = motion.search is not None
        if given is not None:
            latest = given._values + LATEST_ACCELERATION * dofs
            memcpy(latest, self._state + 2 * dofs, 2 * dofs * sizeof(double))
        return 0


class Cycle:
    """What `Ruckig` and `Trackig` share. A subclass turns limits and options into a calculation."""

    degrees_of_freedom: int
    delta_time: float
    _expected: Any  # the rows that the next input has if it goes on with `_motion`
    _expected_options: Any
    _limits: Any  # the rows that `_calculation` was prepared for
    _prepared_options: Any
    _prepared_delta_time: float
    _calculation: Any
    _motion: SolvedMotion

    def __init__(self, dofs: int, delta_time: float) -> None:
        count = as_count(dofs, "dofs", 1, MAX_AXES)
        self._expected = allocate_rows(self._expected, COMPARED_ROWS, count)
        self._limits = allocate_rows(self._limits, LIMIT_ROWS, count)
        self.degrees_of_freedom, self.delta_time = count, delta_time

    def __dealloc__(self) -> None:
        free(self._expected)
        free(self._limits)

    def _prepare(self, given: Any) -> Any:
        raise NotImplementedError

    def reset(self) -> None:
        """Make the next `update` calculate again, even if the input has not changed."""
        self._motion = None

    def _check_delta_time(self) -> int:
        if not 0 < self.delta_time < INFINITY:
            raise RuckigError(
                f"delta_time is {self.delta_time}; update needs the control cycle in seconds"
            )
        return 0

    def _calculation_for(self, given: InputBuffer) -> Any:
        count = LIMIT_ROWS * self.degrees_of_freedom
        limits = given._values + LIMITS * self.degrees_of_freedom
        if not (
            (given._options is self._prepared_options or given._options == self._prepared_options)
            and self.delta_time == self._prepared_delta_time
            and _are_equal(limits, self._limits, count)
        ):
            self._calculation = self._prepare(given)
            memcpy(self._limits, limits, count * sizeof(double))
            self._prepared_delta_time = self.delta_time
        self._prepared_options = given._options
        return self._calculation

    def _calculate(self, given: InputBuffer, previous: SolvedMotion) -> SolvedMotion:
        dofs = self.degrees_of_freedom
        start = rows_of(given._values, _STATE_ROWS, dofs)
        goal = rows_of(given._values + TARGET * dofs, LIMITS - TARGET, dofs)
        motion = self._calculation_for(given).plan(start, goal, previous)
        given._route_target = None
        return motion

    def _is_on_course(self, given: InputBuffer, out: OutputBuffer) -> bool:
        if self._motion is None or out._trajectory._motion is not self._motion:
            return False
        if not _are_equal(given._values, self._expected, COMPARED_ROWS * self.degrees_of_freedom):
            return False
        if given._options is self._expected_options:
            return True
        ahead = self._expected_options.intermediate_positions
        if len(given._options.intermediate_positions) > len(ahead):
            return False  # waypoints that were passed are asked for again
        planned = self._motion.calculation.setup.options
        return given._options.lacks_only_passed(planned, out.new_section)

    def _calculate_into(self, input: object, trajectory: object) -> None:
        dofs = self.degrees_of_freedom
        if not isinstance(trajectory, MotionHolder):
            raise TypeError(f"calculate fills mim_ros.ruckig's Trajectory, not {type(trajectory)}")
        if trajectory.degrees_of_freedom != dofs:
            raise RuckigError(
                f"the trajectory has {trajectory.degrees_of_freedom} DoFs, and not {dofs}"
            )
        motion = self._calculate(_checked_input(input, dofs), None)
        motion.search = None
        cast(MotionHolder, trajectory)._motion = motion

    def _follow(self, signal: object, input: object, output: object) -> None:
        """Take one step of a new motion towards a signal. This is `Trackig.update`."""
        began, dofs = steady_microseconds(), self.degrees_of_freedom
        given, out = _checked_input(input, dofs), _checked_output(output, dofs)
        self._check_delta_time()
        start = rows_of(given._values, _STATE_ROWS, dofs)
        out._trajectory._motion = self._calculation_for(given).follow(start, signal)
        out.time, out.new_section, out.new_calculation = 0.0, 0, True
        out._advance(self.delta_time, given)
        out.calculation_duration = steady_microseconds() - began


class Stepper(Cycle):
    """The compiled part of `Ruckig`."""

    def update(self, input: InputBuffer | MotionHolder, output: OutputBuffer) -> Result:
        """Write the state one control cycle ahead into `output`.

        A new trajectory is calculated if the input is not the one that the last output led to.
        Given a `Trajectory` as input, this steps through it from `output.time` instead.

        Returns `Result.Finished` once the trajectory has ended, and `Result.Working` before.
        Raises `RuckigError`, and leaves the output as it was, if there is no trajectory.
        """
        began, dofs = steady_microseconds(), self.degrees_of_freedom
        out = _checked_output(output, dofs)
        self._check_delta_time()
        if not isinstance(input, InputBuffer) and isinstance(input, MotionHolder):
            if input._motion is None or input.degrees_of_freedom != dofs:
                raise RuckigError(f"the trajectory must be calculated already, for {dofs} DoFs")
            out._trajectory._motion, out.new_calculation = input._motion, False
            out._advance(self.delta_time, None)
        else:
            given, motion = _checked_input(input, dofs), self._motion
            on_course = declare(bint, self._is_on_course(given, out))
            if not on_course:
                motion = self._calculate(given, motion)
                out.new_section = 0
            elif motion.search is not None:
                start = rows_of(given._values, _STATE_ROWS, dofs)
                motion = motion.search.resume(motion, start, out.time)
            out.new_calculation = motion is not self._motion
            if out.new_calculation:
                self._motion = out._trajectory._motion = motion
                out.time = 0.0
                memcpy(self._expected, given._values, COMPARED_ROWS * dofs * sizeof(double))
            self._expected_options = given._options
            out._advance(self.delta_time, given)
            memcpy(self._expected, out._state, _STATE_ROWS * dofs * sizeof(double))
        out.calculation_duration = steady_microseconds() - began
        return _FINISHED if out.time > out._trajectory._motion.duration else _WORKING
