"""The generator's time on the ROS clock."""

import time
from collections.abc import Callable

from rclpy.node import Node

_JUMP = 2_000_000  # nanoseconds; NTP's slewing moves both clocks alike, so only a step gets here


def _wall_offset() -> int:
    """Return the wall clock less the steady one; the least of two, as we may be preempted."""
    return min(-time.monotonic_ns() + time.time_ns() for _ in range(2))


class PlanClock:
    """Converts between ROS time and the generator's."""

    def __init__(self, node: Node) -> None:
        self.simulated = bool(node.get_parameter("use_sim_time").value)
        self._clock = node.get_clock()
        self.now: Callable[[], int] = self._simulated_now if self.simulated else time.time_ns
        self.origin = self.now()  # the ROS time, in nanoseconds, of the generator's zero
        self.lag: Callable[[float], float] = lambda time: 0.0  # of a controller that scales time
        self._offset = _wall_offset()

    def _simulated_now(self) -> int:
        return int(self._clock.now().nanoseconds)

    def since_origin(self, nanoseconds: int | None = None) -> float:
        return ((self.now() if nanoseconds is None else nanoseconds) - self.origin) * 1e-9

    def time(self) -> float:
        """Return what the generator's time should be now."""
        seconds = self.since_origin()
        return seconds - self.lag(seconds)

    def stamp(self, nanoseconds: int, ahead: float = 0.0) -> int:
        """Return the ROS time of one of the generator's, with the lag of `ahead` seconds on."""
        return self.origin + nanoseconds + round(self.lag(self.since_origin() + ahead) * 1e9)

    def absorb_wall_jump(self) -> float:
        """Keep the generator's time steady if the wall clock was set; return by how much."""
        jump = _wall_offset() - self._offset
        if self.simulated or abs(jump) < _JUMP:
            return 0.0
        self._offset, self.origin = self._offset + jump, self.origin + jump
        return jump * 1e-9
