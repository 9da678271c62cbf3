"""Where the joints are that carry a robot's tool, and that we do not drive: a rail, or a torso."""

import math
from collections.abc import Sequence

import numpy as np

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import LARGEST
from mim_ros.online.execution.control_loop import ControlLoop
from mim_ros.online.execution.new_limits import fitted_like
from mim_ros.online.requests.constraint_changes import ConstraintChanges
from mim_ros.robot.robot import Robot

# By how much a carrier may move, in m or rad, while the tool's path is taken to stay where it is.
# It allows for an encoder's noise, and for some give as the arm swings.
_DRIFT = 0.002
_SAME = 1e-9  # m and rad, between the tool poses of two models of one robot
_TORQUE_DRIFT = 0.01  # rad; turning the arm by less changes its weight's torque by under 1%


class Carriers:
    """Keeps the robot's model at the measured positions of those joints."""

    def __init__(self, loop: ControlLoop, changes: ConstraintChanges) -> None:
        self._loop, self._changes = loop, changes
        robot = loop.arm.constraints.robot
        self._names = robot.carriers if robot else ()
        self._measured: dict[str, float] = {}
        self._seen_at: dict[str, float] = {}
        if self._names:
            loop.on_check.append(self._watch)

    @property
    def _robot(self) -> Robot:
        robot = self._loop.arm.constraints.robot
        assert robot
        return robot

    def observe(self, names: Sequence[str], positions: Sequence[float]) -> None:
        for name, position in zip(names, positions, strict=False) if self._names else ():
            if name in self._names and abs(position) < LARGEST:
                self._measured[name], self._seen_at[name] = float(position), self._loop.time

    def forget(self) -> None:
        self._measured = {}

    def set_robot(self, robot: Robot) -> None:
        """Put another robot in force, whose carriers are where the present one has them.

        A drift is then still measured from where the running poses were worked out.
        """
        robot, before = fitted_like(robot, self._loop.arm.constraints), self._robot
        if kept := {name: at for name, at in before.carried_at.items() if name in self._seen_at}:
            robot = robot.holding(kept)
        self._changes.set_robot(robot)
        state = self._loop.state
        if state is not None and not np.allclose(
            robot.pose(state[0]), before.pose(state[0]), 0, _SAME
        ):
            self._stop_poses("the new robot's tool is elsewhere, so it would miss its path")

    def locate_tool(self) -> None:
        """Bring the model up to date for a new pose, or raise why the tool's place is unknown."""
        if self._names:
            if doubt := self._doubt():
                raise PlanningError(doubt)
            self._follow(_DRIFT if self._loop.arm.has_goals else 0.0, is_needed=True)

    def _doubt(self) -> str | None:
        now, timeout = self._loop.time, self._loop.settings.joint_state_timeout
        for name in self._names:
            is_given = name in self._robot.held and name not in self._seen_at
            if name not in self._measured and not is_given:
                return (
                    f"{name} moves the tool, and there is no joint state for it: publish one, or "
                    "give its position in held_joints (a Robot's `held`)"
                )
            if 0 < timeout < now - self._seen_at.get(name, now):
                return f"{name} moves the tool, and its joint state is over {timeout:g} s old"
        return None

    def _stop_poses(self, reason: str) -> None:
        if numbers := [one.number for one in self._loop.arm.commands() if one.has_poses]:
            self._loop.cancel(numbers, reason)

    def _watch(self) -> None:
        if doubt := self._doubt():
            self._stop_poses(doubt)
        try:
            self._follow(_DRIFT, is_needed=False)
        except PlanningError as error:
            self._loop.raise_fault(f"a joint that carries the arm has moved, and {error}")

    def _follow(self, drift: float, is_needed: bool) -> None:
        """A goal for the joints has no need of the model's place, unless its torques change."""
        arm, robot = self._loop.arm, self._robot
        moved = [
            n for n, x in self._measured.items() if abs(x - robot.held.get(n, math.inf)) > drift
        ]
        if not moved:
            return
        self._stop_poses(f"{moved[0]} has moved, so the tool would miss its path")
        placed = robot.holding(self._measured)
        turn = placed.turn_from(robot) * robot.limits_torque
        if is_needed or not arm.has_target or turn > _TORQUE_DRIFT:
            self._changes.set_robot(placed)
