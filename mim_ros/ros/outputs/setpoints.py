"""Setpoint and driver messages. Each is built once and then written in place, which is faster."""

from array import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from rclpy.duration import Duration
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from mim_ros.config.parameters import COMMAND_TOPICS
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.msg import Setpoint
from mim_ros.ros.outputs.reporter import Reporter

COMMAND_TYPES = {
    "trajectory_controller": JointTrajectory,
    "forward_position": Float64MultiArray,
    "forward_velocity": Float64MultiArray,
    "joint_state": JointState,
}


def command_topic(values: Mapping[str, Any]) -> str:
    return str(values["command_topic"] or COMMAND_TOPICS[values["output"]])


class Outputs:
    """The publishers of the setpoints and of the driver's commands."""

    def __init__(
        self, node: Node, values: Mapping[str, Any], joints: Sequence[str], order: int
    ) -> None:
        self._joints = list(joints)
        self._fields: list[tuple[Array, int]] = []
        setpoint = Setpoint(joint_names=self._joints)
        for k, name in enumerate(DERIVATIVES[:5]):
            self._bind(setpoint, name, k if k <= order else None)
        self._stamps = [setpoint.header.stamp]
        reporter = Reporter(node, Setpoint, "~/setpoint", 1000)
        self._setpoints, self._setpoint = reporter.publisher, setpoint
        # With no other output, the setpoints are what drives the arm.
        self._send_setpoint = (self._setpoints if values["output"] == "none" else reporter).publish
        self.commands: Any = None  # the publisher to the driver
        self._command: Any = None  # what goes to it each period
        if (output := values["output"]) != "none":
            self.commands = node.create_publisher(COMMAND_TYPES[output], command_topic(values), 100)
        if output not in ("none", "trajectory_controller"):
            self._command = self._new_command(output)

    def _bind(self, message: Any, field: str, derivative: int | None) -> None:
        setattr(message, field, array("d", [0.0] * len(self._joints)))
        if derivative is not None:
            self._fields.append((np.frombuffer(getattr(message, field)), derivative))

    def _new_command(self, output: str) -> Any:
        command = COMMAND_TYPES[output]()
        if output == "joint_state":
            command.name = self._joints
            self._bind(command, "position", 0)
            self._bind(command, "velocity", 1)
            self._stamps.append(command.header.stamp)
        else:
            self._bind(command, "data", int(output == "forward_velocity"))
        return command

    def publish(self, state: Array, nanoseconds: int, commanding: bool = True) -> None:
        for field, derivative in self._fields:
            field[:] = state[derivative]
        for stamp in self._stamps:
            stamp.sec, stamp.nanosec = divmod(nanoseconds, 1_000_000_000)
        if self._command is not None and commanding:
            self.commands.publish(self._command)
        self._send_setpoint(self._setpoint)

    def flush(self) -> None:
        """Give the last messages a moment to reach their subscribers."""
        for publisher in filter(None, (self.commands, self._setpoints)):
            publisher.wait_for_all_acked(Duration(seconds=0.3))
