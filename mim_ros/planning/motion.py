"""What every planned motion can do: stop, and go on under other constraints."""

from typing import Protocol

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array
from mim_ros.planning.constraints import Constraints
from mim_ros.planning.paths.motion import PathMotion


class Motion(Protocol):
    """A motion that can stop and retime itself.

    It is a `FreeMotion` or a `PathMotion`. Each result begins in the state at `time`.

    `allowed` are (lower, upper) that the motion keeps from then on, if those are wider than the new
    limits. The result may use them while it slows down.
    """

    @property
    def trajectory(self) -> ArcTable: ...

    def stop(self, time: float, constraints: Constraints, allowed: Array | None = None) -> "Motion":
        """Come to rest as soon as possible, and on the path if there is one."""

    def retime(
        self, time: float, constraints: Constraints, allowed: Array | None = None
    ) -> PathMotion:
        """Go on along the same path, as fast as the constraints and their time scale allow."""
