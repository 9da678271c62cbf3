"""The one-axis interface: `plan_axis` and the profile that it returns."""

from numpy.typing import ArrayLike

from mim_ros.core.axis_motion import AxisMotion, solve_axis
from mim_ros.core.caching import cached_property
from mim_ros.theory.law import Law
from mim_ros.theory.recognition import law_of


class Profile(AxisMotion):
    """The verified motion of one axis, from `plan_axis` or `Trajectory.profiles`.

    Attributes:
        duration: In seconds.
        lower, upper: The axis's bounds, from position up to the control.
    """

    @cached_property
    def law(self) -> Law:
        """The augmented switching law, read off the arcs."""
        return law_of(self)


def plan_axis(
    start: ArrayLike,
    goal: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    last_resort: bool = True,
) -> Profile:
    """Plan one axis in the least time: exactly up to order 3, nearly so above.

    Args:
        start, goal: Position, velocity and so on, in any consistent units. Their length is the
            order, from 1 to 6.
        lower, upper: Bounds in the same sequence, with one entry more for the control, which is the
            highest derivative. All but that entry may be infinite.
        last_resort: With False, only compiled code of bounded running time is used.

    Returns:
        The verified `Profile`.

    Raises:
        InvalidInputError: A length is wrong, a state is not finite, or bounds are NaN or inverted.
        InfeasibleError: No motion within the limits reaches the goal. This includes a start outside
            the limits, from which a `Planner` would recover.
        NoPlanFoundError: The search gave up, though a plan may exist.
    """
    return Profile(*solve_axis(start, goal, lower, upper, last_resort))
