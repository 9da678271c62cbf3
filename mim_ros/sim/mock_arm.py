"""A mock arm: it follows commands, and reports what a real controller or robot would refuse.

It takes the node's own parameter file. Reports go to the log and to `~/violations`.
"""

import sys
from collections import deque
from typing import Any

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import SetBool

from mim_ros.config.parameters import configure
from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.online.inputs.messages import seconds
from mim_ros.ros.declarations import declare_parameters
from mim_ros.ros.outputs import COMMAND_TYPES, command_topic
from mim_ros.ros.runtime import running


class MockArm(Node):
    def __init__(self) -> None:
        super().__init__("mock_arm")
        values, self._limits, _ = configure(declare_parameters(self))
        self._period, self._output = values["control_period"], values["output"]
        self._names = list(self._limits.names)
        low, high = np.clip([self._limits.lower[0], self._limits.upper[0]], -1e6, 1e6)
        self._position = np.where((low < 0) & (high > 0), 0.0, (low + high) / 2)
        self._history: deque[Array] = deque(maxlen=self._limits.order + 1)
        self._active, self._blocked = True, False
        self._states = self.create_publisher(JointState, "joint_states", 10)
        self._violations = self.create_publisher(String, "~/violations", 100)
        if self._output != "none":
            self.create_subscription(
                COMMAND_TYPES[self._output], command_topic(values), self._on_command, 1000
            )
        self.create_service(SetBool, "~/protective_stop", self._on_protective_stop)
        self.create_timer(max(self._period, 0.01), self._publish_state)

    def _publish_state(self) -> None:
        message = JointState(name=self._names, position=self._position.tolist())
        message.header.stamp = self.get_clock().now().to_msg()
        self._states.publish(message)

    def _on_protective_stop(self, request: Any, response: Any) -> Any:
        self._blocked, response.success = request.data, True
        self._history.clear()
        return response

    def _report(self, text: str) -> None:
        self._violations.publish(String(data=text))
        self.get_logger().error(text, throttle_duration_sec=1)

    def _by_name(self, names: list[str], positions: Any) -> Array:
        if sorted(names) != sorted(self._names) or len(positions) != len(names):
            raise ValueError("the command's joints do not match the controller's")
        return np.array(positions)[[names.index(name) for name in self._names]]

    def _commanded(self, message: Any) -> Array:
        if self._output == "joint_state":
            return self._by_name(message.name, message.position)
        if self._output == "joint_trajectory":
            times = [seconds(point.time_from_start) for point in message.points]
            if not times or (np.diff(times) <= 0).any():
                raise ValueError("a trajectory needs points, at strictly increasing times")
            if np.abs(message.points[-1].velocities).max(initial=0) > 1.2e-7:
                raise ValueError("the last point's velocity is not zero")
            stamp = seconds(message.header.stamp)
            if stamp and stamp + times[-1] < self.get_clock().now().nanoseconds * 1e-9:
                raise ValueError("the trajectory ends in the past")
            return self._by_name(message.joint_names, message.points[0].positions)
        if len(message.data) != len(self._names):
            self._active = False
            raise ValueError("a command of the wrong length deactivated the controller")
        if self._output == "forward_velocity":
            return self._position + self._period * np.array(message.data)
        return np.array(message.data)

    def _on_command(self, message: Any) -> None:
        if self._blocked or not self._active:
            return
        try:
            position = self._commanded(message)
        except ValueError as error:
            self._report(f"rejected: {error}")
            return
        self._position = position
        self._history.append(position)
        differences = np.array(self._history)
        for k in range(len(differences)):
            value = differences[-1] / self._period**k
            low, high = self._limits.lower[k], self._limits.upper[k]
            # Differences magnify rounding, and summed velocities lead by half a period.
            slack = 1e-7 * np.abs(value) + 1e-13 * (2 / self._period) ** k
            if k == 0 and self._output == "forward_velocity":
                slack += self._period * self._limits.upper[1]
            for i in np.flatnonzero(~((low - slack <= value) & (value <= high + slack))):
                self._report(
                    f"{self._names[i]}: {DERIVATIVES[k]} {value[i]:.6g} is outside "
                    f"[{low[i]:g}, {high[i]:g}]"
                )
            differences = np.diff(differences, axis=0)


def main() -> int:
    try:
        with running() as runtime:
            arm = MockArm()
            runtime.executor.add_node(arm)
            runtime.spin_until(lambda: runtime.interrupted)
    except PlanningError as error:
        print(f"mock_arm: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
