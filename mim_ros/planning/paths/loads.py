"""A robot's limits along a curve, in the forms that the searches for a timing take.

With s the curve's parameter, the torque is g(s) + a(s) s'' + b(s) s'². That is how the polyline
rule makes an acceleration from a curve's first and second derivatives, so each torque limit can be
one more axis of the curve. The tool's speed is the velocity of another.
"""

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.planning.constraints import Constraints
from mim_ros.robot.robot import Robot

LONGEST_STEP = 0.2  # seconds between knots; over longer ones, the arcs miss by more than rounding
_NO_LIMIT = 1e12
_USUAL_SLOWING = 10.0  # of the joints' speed, by a tool speed limit
_STEPS_TO_SPEED = 16
_LEAST_HEADROOM = 1e-6  # of a torque limit; the check of the result refuses a pose with none


def _tool_speeds(states: Array, robot: Robot) -> Array:
    """Return the tool's speed per unit of the parameter, as a share of its limit."""
    if not robot.limits_tool_speed:
        return np.zeros(len(states))
    return robot.speeds_of(states[:, 0], states[:, 1]) / robot.max_tool_speed


def with_load_axes(states: Array, constraints: Constraints) -> tuple[Array, Array]:
    """Return a curve's states and its (lower, upper), with an axis for each limit of a robot."""
    assert constraints.robot
    static, momentum, dynamic = constraints.along(states)
    bounds = constraints.limits.finite_bounds
    # Gravity leaves another headroom on each side, so each side is an axis of its own.
    sides = np.hstack(
        [1 / (1 - static).clip(_LEAST_HEADROOM), -1 / (1 + static).clip(_LEAST_HEADROOM)]
    )
    more = np.zeros((*states.shape[:2], sides.shape[1] + 1))
    more[:, 1, :-1], more[:, 2, :-1] = np.tile(momentum, 2) * sides, np.tile(dynamic, 2) * sides
    more[:, 1, -1] = _tool_speeds(states, constraints.robot)
    limits = np.full((2, *more.shape[1:]), _NO_LIMIT)
    limits[0], limits[1, 2, :-1], limits[1, 1, -1] = -_NO_LIMIT, 1.0, 1.0
    return np.concatenate([states, more], axis=2), np.concatenate([bounds, limits], axis=2)


def limits_along(points: Array, constraints: Constraints) -> tuple[Array, Array]:
    """Return the speed and the acceleration that a robot allows along each of some segments."""
    states, chords = np.zeros((len(points) - 1, 3, points.shape[1])), np.diff(points, axis=0)
    states[:, 0] = points[:-1] + chords / 2
    states[:, 1] = chords / (np.linalg.norm(chords, axis=1, keepdims=True) + 1e-300)
    assert constraints.robot
    static, momentum, _ = constraints.along(states)
    speed = _tool_speeds(states, constraints.robot)
    # Gravity helps to one side as much as it hinders to the other, so this takes a mean.
    inertia = (np.abs(momentum) / (1 - static**2).clip(_LEAST_HEADROOM)).max(axis=1, initial=0.0)
    return 1 / (speed + 1 / _NO_LIMIT), 1 / (inertia + 1 / _NO_LIMIT)


def shortest_useful_step(
    speeds: Array, accelerations: Array, slowing: Array
) -> tuple[float, float]:
    """Return a floor for the time between knots, and a factor on that time.

    The joints' limits set the knots. Where a robot allows far less acceleration, or `slowing` times
    less speed, so many knots would only cost planning time.
    """
    floor = float(np.median(speeds / accelerations)) / _STEPS_TO_SPEED
    return min(floor, LONGEST_STEP), max(float(np.median(slowing)) / _USUAL_SLOWING, 1.0)
