"""How the releases of ros2_controllers differ in their trajectory controller's state."""

import re
from typing import Any, NamedTuple

from mim_ros.core.errors import InvalidInputError
from mim_ros.sim.controller import TrajectoryController

NEWEST = {"humble": "2.54.0", "jazzy": "4.42.1", "kilted": "5.17.0", "lyrical": "6.9.0"}
_HUMBLE, _JAZZY, _KILTED, _LYRICAL = 2, 4, 5, 6
# For each major version, the first minor version that does something.
_FILLS_TIME = {_HUMBLE: 51, _JAZZY: 34, _KILTED: 3, _LYRICAL: 0}
_GIVES_NEXT_POINT = ((_HUMBLE, 49), (_HUMBLE, 50))  # these releases report that point's time
_SCALES_TIME = {_JAZZY: 39, _KILTED: 3, _LYRICAL: 0}


class Release(NamedTuple):
    """One release of ros2_controllers, as the mock acts it."""

    major: int
    minor: int

    @classmethod
    def named(cls, version: str) -> "Release":
        match = re.fullmatch(r"(\d+)\.(\d+)\.\d+", version)
        if not match or int(match[1]) not in _FILLS_TIME:
            raise InvalidInputError(
                f"release is {version!r}; it must be like one of {', '.join(NEWEST.values())}"
            )
        return cls(int(match[1]), int(match[2]))

    @property
    def scales_time(self) -> bool:
        return self.major in _SCALES_TIME and self.minor >= _SCALES_TIME[self.major]

    def time_from_start(self, controller: TrajectoryController) -> int:
        """Return the nanoseconds that it reports beside its reference."""
        if self in _GIVES_NEXT_POINT:
            return controller.next_point_time
        return controller.time_from_start if self.minor >= _FILLS_TIME[self.major] else 0

    def scaling_factor(self, controller: TrajectoryController) -> float | None:
        """Return the factor that it reports. Humble's message has no such field."""
        if self.major == _HUMBLE:
            return None
        return controller.scaling if self.scales_time else 0.0

    def parameters(self, joints: list[str], rate: int) -> dict[str, Any]:
        """Return those of its parameters that matter to us, with their defaults."""
        values: dict[str, Any] = {
            "command_interfaces": ["position"],
            "state_interfaces": ["position", "velocity"],
            "update_rate": rate,
            "interpolation_method": "splines",
            "allow_partial_joints_goal": False,
            "cmd_timeout": 0.0,
            "constraints.goal_time": 0.0,
        }
        for joint in joints:
            values |= {f"constraints.{joint}.trajectory": 0.0, f"constraints.{joint}.goal": 0.0}
        if self.major == _HUMBLE:
            values["state_publish_rate"] = 50.0
        if self.scales_time:
            values["speed_scaling.state_interface"] = ""
        if self.major == _LYRICAL:
            values["allow_trajectory_replacement"] = True
        return values
