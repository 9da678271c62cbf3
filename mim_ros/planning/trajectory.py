"""The motion of several axes, and queries on it."""

import math
from os import PathLike
from typing import Any

import numpy as np

from mim_ros.core.caching import cached_property
from mim_ros.core.compiled import ArcTable
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array, as_seconds
from mim_ros.planning.binding import binding_limits, describe_binding
from mim_ros.planning.limits import Limits
from mim_ros.planning.plots import plot_motion
from mim_ros.planning.profile import Profile
from mim_ros.robot.robot import Robot

MAX_SAMPLED_VALUES = 200_000_000


def sample_times(duration: float, period: float, values_each: int) -> Array:
    steps = duration / as_seconds(period, "the period", positive=True)
    if steps * values_each > MAX_SAMPLED_VALUES:
        raise InvalidInputError(
            f"a period of {period:g} s gives {steps:.3g} samples, over the limit of "
            f"{MAX_SAMPLED_VALUES:,} values; use a longer one"
        )
    return np.append(np.arange(math.ceil(steps - 1e-9)) * period, duration)


class Trajectory(ArcTable):
    """A verified motion of several axes, which a `Planner` returns.

    Times are in seconds from its start, and values are in the units of the limits.

    Attributes:
        duration: In seconds.
        order: The highest limited derivative.
        axes: The number of axes.
    """

    source: Any  # the planner that made it
    in_line: bool
    to_velocity = False

    @property
    def limits(self) -> Limits:
        """The `Limits` of the planner that made it."""
        return self.source.limits

    @property
    def robot(self) -> Robot | None:
        """The `Robot` of the planner that made it, or None."""
        return getattr(self.source, "robot", None)

    @property
    def synchronization(self) -> str:
        """The synchronisation achieved: "time" where "phase" was asked for but not possible."""
        asked = self.source.synchronization
        return "time" if asked == "phase" and not self.in_line else asked

    @cached_property
    def profiles(self) -> tuple[Profile, ...]:
        """A `Profile` for each axis."""
        lower, upper = self.limits.lower, self.limits.upper
        return tuple(Profile(self, i, lower[:, i], upper[:, i]) for i in range(self.axes))

    @cached_property
    def min_durations(self) -> Array:
        """How long each axis would need on its own, from this start to this goal."""
        alone = self.source.with_synchronization("none")
        start, goal = self.at(0.0)[:-1], self.at(self.duration)[:-1]
        own = alone.plan_velocity(start, goal[1:]) if self.to_velocity else alone.plan(start, goal)
        return np.array([profile.duration for profile in own.profiles])

    def times(self, period: float) -> Array:
        """Return the times of `sample`: multiples of the period, and then the duration."""
        return sample_times(self.duration, period, self.axes * (self.order + 1))

    def sample(self, period: float) -> Array:
        """Return the whole motion as (sample, derivative, axis), ending exactly on the goal.

        Args:
            period: Seconds between samples. The last interval may be shorter.

        Raises:
            InvalidInputError: The period is not positive, or gives over 200 million values.
        """
        return self.at(self.times(period))

    def stop_at(self, time: float) -> "Trajectory":
        """Return the quickest stop from this motion's state at `time` seconds.

        A path, waypoints and moves brake along their path. The stop's own time begins at zero.

        Raises:
            InvalidInputError: The time is negative, or not finite.
            PlanningError: The motion ends at a speed from which no stop keeps the limits.
        """
        stop: Trajectory = self.source.plan_stop(self.at(self._checked(time))[:-1])
        return stop

    def _checked(self, time: float) -> float:
        return min(as_seconds(time, "the time"), self.duration)

    def binding_limits(self) -> dict[str, float]:
        """Return the share of the duration for which each limit holds the motion back."""
        return binding_limits(self, self.limits, self.robot)

    def plot(self, path: str | PathLike[str]) -> None:
        """Write a plot of every derivative, with its limits; with a robot, of its loads too."""
        times = np.linspace(0, self.duration, 2000)
        title = f"binding: {describe_binding(self.binding_limits(), 4)}" if self.robot else ""
        plot_motion(path, times, self.at(times), self.limits.names, self.limits, self.robot, title)

    def __repr__(self) -> str:
        return f"Trajectory(axes={self.axes}, order={self.order}, duration={self.duration!r})"
