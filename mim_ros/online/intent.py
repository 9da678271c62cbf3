"""A validated goal, merged with what the joints that it leaves out were doing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mim_ros.core.inputs import Array
from mim_ros.online.goal import Goal, Mode
from mim_ros.planning.waypoints import Waypoint

MAX_DURATION = 1e6  # seconds; beyond it, the spacing of setpoints would suffer from rounding


class Points(NamedTuple):
    """A path or a chunk: a row per point, and a column per joint of the goal."""

    positions: Array
    times: Array | None = None
    velocities: Array | None = None


@dataclass(eq=False)
class Intent:
    """What every joint is to do. Without a target, that is to stop.

    With a target and no goal, the joints finish a motion whose goal has had its last status.
    """

    goal: Goal | None = None
    target: Array | None = None  # rows from position up; a NaN position is wherever it stops
    columns: Sequence[int] = ()  # the joints that the goal names
    jog: Array | None = None  # velocities; NaN for a joint with a position to go to
    synchronization: str = "time"
    min_duration: float = 0.0
    waypoints: Sequence[Waypoint] = ()  # to pass exactly; the target is the last of them
    points: Points | None = None  # to pass near
    max_deviation: float = math.inf
    stamp: float | None = None  # the generator's time from which the goal's times count
    began: float | None = None  # when its first plan took over

    @property
    def mode(self) -> int:
        return self.goal.mode if self.goal else Mode.POSITION

    @property
    def is_stream(self) -> bool:
        return self.mode != Mode.POSITION

    @property
    def is_on_path(self) -> bool:
        return not self.is_stream and (self.points is not None or bool(self.waypoints))

    @property
    def is_independent(self) -> bool:
        """Whether it is a trajectory for some joints only, which does not wait for the others."""
        if self.goal is None or self.target is None:
            return False
        return self.goal.may_slow_down and len(self.columns) < self.target.shape[1]

    def left_of(self, seconds: float, now: float) -> float:
        """Return what is left at a time of seconds that counted from the goal's beginning."""
        origin = self.stamp if self.stamp is not None else self.began
        return max(seconds - (0.0 if origin is None else now - origin), 0.0)
