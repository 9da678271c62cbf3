"""A calculated trajectory, and queries on it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, NoReturn, overload

from numpy.polynomial import Polynomial

from mim_ros.ruckig.compiled import MotionHolder, SolvedMotion
from mim_ros.ruckig.conversions import as_count
from mim_ros.ruckig.options import RuckigError, UnsupportedError

_ROUNDING = 1e-12  # of a position
_BISECTIONS = 64  # enough for the last bit of a double


class Bound(NamedTuple):
    """The least and the greatest position of a DoF, and the first time at which it has each."""

    min: float
    max: float
    t_min: float
    t_max: float

    def __repr__(self) -> str:
        return f"[{self.min:f}, {self.max:f}]"


class Trajectory(MotionHolder):
    """What `Ruckig.calculate` fills, for `dofs` degrees of freedom. Times are in seconds."""

    __slots__ = ()

    def __init__(self, dofs: int, max_number_of_waypoints: int = 0) -> None:
        super().__init__(dofs)
        as_count(max_number_of_waypoints, "max_number_of_waypoints", 0)

    if TYPE_CHECKING:  # the compiled method cannot declare overloads

        @overload  # type: ignore[override]
        def at_time(
            self, time: float, return_section: Literal[False] = False
        ) -> tuple[list[float], list[float], list[float]]: ...

        @overload
        def at_time(
            self, time: float, return_section: Literal[True]
        ) -> tuple[list[float], list[float], list[float], int]: ...

        def at_time(self, time: float, return_section: bool = False) -> tuple[Any, ...]: ...

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.degrees_of_freedom,), (None, {"_motion": self._motion})

    @property
    def _calculated(self) -> SolvedMotion:
        if self._motion is None:
            raise RuckigError("the trajectory has not been calculated yet")
        return self._motion

    @property
    def duration(self) -> float:
        """The time at which the target is reached, or zero before the first calculation."""
        return 0.0 if self._motion is None else self._motion.duration

    @property
    def intermediate_durations(self) -> list[float]:
        """The time from the start to each waypoint, and last to the target."""
        return [*self._calculated.waypoint_times, self.duration]

    @property
    def independent_min_durations(self) -> list[float]:
        """How long each DoF would need on its own."""
        return self._calculated.calculation.independent_min_durations(self._motion)

    @property
    def profiles(self) -> NoReturn:
        """Not supported: this raises `UnsupportedError`."""
        raise UnsupportedError(
            "Trajectory.profiles is not supported, as the arcs of a motion do not follow Ruckig's "
            "seven phases; use at_time, or mim_ros.Planner, whose trajectories list their arcs"
        )

    @property
    def position_extrema(self) -> list[Bound]:
        """Each DoF's range of positions between the start and the duration."""
        bounds = []
        for dof in range(self.degrees_of_freedom):
            times = list(self._turning_times(dof))
            positions = [self.at_time(time)[0][dof] for time in times]
            least, most = min(positions), max(positions)
            bounds.append(
                Bound(least, most, times[positions.index(least)], times[positions.index(most)])
            )
        return bounds

    def get_first_time_at_position(
        self, dof: int, position: float, time_after: float = 0.0
    ) -> float | None:
        """Return the first time from `time_after` to the duration at which a DoF is at a position.

        The result is None if there is no such time, or no such DoF.
        """
        if not 0 <= dof < self.degrees_of_freedom or not time_after <= self._calculated.duration:
            return None

        def miss(time: float) -> float:
            return self.at_time(time)[0][dof] - position

        early = max(time_after, 0.0)
        for late in [early, *(time for time in self._turning_times(dof) if time > early)]:
            if abs(miss(late)) <= _ROUNDING * max(abs(position), 1.0) < math.inf:
                return late
            if miss(early) * miss(late) < 0:
                for _ in range(_BISECTIONS):
                    middle = (early + late) / 2
                    is_before = miss(middle) * miss(early) > 0
                    early, late = (middle, late) if is_before else (early, middle)
                return late
            early = late
        return None

    def _turning_times(self, dof: int) -> Iterator[float]:
        """Yield rising times from zero to the duration, between which a DoF moves one way."""
        rows, duration = self._calculated.table.rows(dof).tolist(), self.duration
        rows[-1][1], rows[-1][-1] = math.inf, 0.0  # the DoF coasts after its last arc
        for begin, length, _, *rates in rows:
            if begin >= duration:
                break
            yield begin
            velocity = Polynomial([rate / math.factorial(k) for k, rate in enumerate(rates)])
            for root in sorted(velocity.trim().roots().real.tolist()):
                if 0 < root < min(length, duration - begin):
                    yield begin + root
        yield duration
