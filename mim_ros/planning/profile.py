"""The one-axis interface: `plan_axis` and the profile that it returns."""

from numpy.typing import ArrayLike

from mim_ros.core.axis_motion import AxisMotion, solve_axis
from mim_ros.core.caching import cached_property
from mim_ros.theory.law import Law
from mim_ros.theory.recognition import law_of


class Profile(AxisMotion):
    """The verified motion of one axis."""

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

    States run position first, and their length is the order. Bounds have one entry more, for
    the control; state bounds may be infinite. With `last_resort` off, only compiled code of
    bounded running time is used. A start outside the limits is refused; `Planner` recovers.
    """
    return Profile(*solve_axis(start, goal, lower, upper, last_resort))
