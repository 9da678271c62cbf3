"""The object that calculates trajectories and steps through them."""

from typing import Any

import numpy as np

from mim_ros.core.geometry import project
from mim_ros.core.inputs import Array
from mim_ros.ruckig.calculation import Calculation
from mim_ros.ruckig.compiled import Stepper
from mim_ros.ruckig.conversions import as_count, as_number, as_vector
from mim_ros.ruckig.options import Result, Rows, RuckigError
from mim_ros.ruckig.parameters import InputParameter, Numbers
from mim_ros.ruckig.trajectory import Trajectory
from mim_ros.ruckig.waypoints import WaypointCalculation


class Ruckig(Stepper):
    """Generates trajectories for `dofs` degrees of freedom. Use it from one thread at a time.

    `delta_time` is the control cycle in seconds, which `calculate` only needs for a discrete
    duration. `max_number_of_waypoints` sets no limit, as memory is allocated when needed.
    """

    __slots__ = ("_max_number_of_waypoints",)

    def __init__(
        self, dofs: int, delta_time: float = -1.0, max_number_of_waypoints: int = 0
    ) -> None:
        super().__init__(dofs, as_number(delta_time, "delta_time"))
        self._max_number_of_waypoints = as_count(
            max_number_of_waypoints, "max_number_of_waypoints", 0
        )

    @property
    def max_number_of_waypoints(self) -> int:
        return self._max_number_of_waypoints

    def _prepare(self, given: InputParameter) -> Any:
        setup = given._setup(self.delta_time)
        has_waypoints = setup.sections > 1 and setup.axes
        return WaypointCalculation(setup) if has_waypoints else Calculation(setup)

    def calculate(
        self, input: InputParameter, trajectory: Trajectory, was_interrupted: bool = False
    ) -> Result:
        """Fill `trajectory` and return `Result.Working`, or raise a `RuckigError` with the cause.

        `was_interrupted` is an output argument in C++, which Python cannot return a value in.
        """
        self._calculate_into(input, trajectory)
        return Result.Working

    def validate_input(
        self,
        input: InputParameter,
        check_current_state_within_limits: bool = False,
        check_target_state_within_limits: bool = True,
    ) -> bool:
        """Return True, or raise a `RuckigError` that says what is wrong with the input."""
        if input.degrees_of_freedom != self.degrees_of_freedom:
            raise RuckigError(
                f"the input has {input.degrees_of_freedom} DoFs, and not {self.degrees_of_freedom}"
            )
        input._setup(self.delta_time)
        return input.validate(check_current_state_within_limits, check_target_state_within_limits)

    def filter_intermediate_positions(
        self, input: InputParameter, threshold_distance: Numbers
    ) -> Rows:
        """Return the input's waypoints without those that lie close to a straight line.

        Each one that is left out is, in every DoF, within that DoF's `threshold_distance` of a
        point on the line between the waypoints that are kept before and after it.
        """
        name = "threshold_distance"
        thresholds = np.array(as_vector(threshold_distance, name, input.degrees_of_freedom))
        if not (thresholds >= 0).all():
            raise RuckigError(f"{name} is {thresholds.tolist()}; it must not be negative or NaN")
        points = np.array(
            [input.current_position, *input.intermediate_positions, input.target_position]
        )
        if not np.isfinite(points).all():
            raise RuckigError("the current, intermediate and target positions must be finite")
        # In these units each threshold is one. The floor keeps a threshold of zero finite.
        scaled = points / np.maximum(thresholds, 1e-12)
        kept, stretches = [], [(0, len(points) - 1)]
        while stretches:
            first, last = stretches.pop()
            distances = _distances_in_order(scaled[first : last + 1])
            if distances.max(initial=0.0) > 1:
                farthest = first + 1 + int(distances.argmax())
                kept.append(farthest)
                stretches += [(first, farthest), (farthest, last)]
        return points[sorted(kept)].tolist()


def _distances_in_order(points: Array) -> Array:
    """Return how far the inner points are from a motion along the chord that never turns back."""
    chord, offsets = points[-1] - points[0], points[1:-1] - points[0]
    shares = np.maximum.accumulate(project(points[1:-1], points[0], points[-1])[1])
    return np.abs(offsets - shares[:, None] * chord).max(axis=1)
