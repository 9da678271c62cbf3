"""Where the joints are that carry a robot's tool, and that we do not drive: a rail, or a torso."""

import math
from collections.abc import Sequence

from mim_ros.core.inputs import LARGEST
from mim_ros.robot.robot import Robot

# By how much a carrier may move, in m or rad, while the tool's way is taken to stay where it is.
# It allows for an encoder's noise, and for some give as the arm swings.
DRIFT = 0.002
TORQUE_DRIFT = 0.01  # rad; turning the arm by less changes its weight's torque by under 1%


class Carriers:
    def __init__(self, robot: Robot | None) -> None:
        self._names = robot.carriers if robot else ()
        self.measured: dict[str, float] = {}
        self._seen_at: dict[str, float] = {}

    def observe(self, names: Sequence[str], positions: Sequence[float], now: float) -> None:
        for name, position in zip(names, positions, strict=False) if self._names else ():
            if name in self._names and abs(position) < LARGEST:
                self.measured[name], self._seen_at[name] = float(position), now

    def unknown(self, robot: Robot, now: float, timeout: float) -> str | None:
        """Return why the tool's pose is not known, if that is so."""
        for name in self._names:
            if name not in self.measured and name not in robot.held:
                return (
                    f"{name} moves the tool, and there is no joint state for it: publish one, or "
                    "give its position in held_joints (a Robot's `held`)"
                )
            if 0 < timeout < now - self._seen_at.get(name, now):
                return f"{name} moves the tool, and its joint state is over {timeout:g} s old"
        return None

    def moved(self, robot: Robot, by: float) -> list[str]:
        """Return those that are measured further than this from where a model has them."""
        measured = self.measured.items()
        return [
            name for name, place in measured if abs(place - robot.held.get(name, math.inf)) > by
        ]
