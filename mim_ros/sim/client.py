"""A small client of the node, for the demo, the benchmarks and the tests."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.msg import Goal, Setpoint, Status
from mim_ros.online.inputs.messages import nanoseconds
from mim_ros.ros.runtime import Executor


class Client(Node):
    """Sends goals to `mim` in a namespace, and keeps what the node and the mock arm publish."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__("client", namespace=namespace, use_global_arguments=False)
        self.setpoints: list[Any] = []
        self.statuses: list[Any] = []
        self.violations: list[Any] = []
        self.commanded: list[Any] = []
        self.measured: list[float] = []
        self.goals = self.create_publisher(Goal, "mim/goal", 100)
        self.create_subscription(Setpoint, "mim/setpoint", self.setpoints.append, 5000)
        self._listener = self.create_subscription(Status, "mim/status", self.statuses.append, 5000)
        self.create_subscription(String, "mock_arm/violations", self.violations.append, 100)
        self.create_subscription(
            JointState, "joint_states", self._on_joint_states, qos_profile_sensor_data
        )
        self.create_subscription(JointState, "mock_arm/commanded", self.commanded.append, 5000)
        self._spinner = Executor()
        self._spinner.add_node(self)

    def _on_joint_states(self, message: JointState) -> None:
        self.measured = list(message.position)

    def wait(self, condition: Callable[[], Any], what: str, timeout: float = 30.0) -> Any:
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            if time.monotonic() > deadline:
                raise TimeoutError(f"waited {timeout:g} s for {what}")
            self._spinner.spin_once(timeout_sec=0.02)
        return result

    def connect(self) -> None:
        """Wait until a goal is answered, which proves that discovery is complete both ways."""

        def answered() -> bool:
            if self.goals.get_subscription_count() and time.monotonic() - asked[0] > 0.2:
                asked[0] = time.monotonic()
                self.goals.publish(Goal(id="hello"))
            return bool(self.statuses)

        asked = [0.0]
        self.wait(answered, "the node")

    def wait_until_ready(self) -> None:
        """Wait until the node takes a goal, which it does once it has found its controller."""

        def is_taken() -> bool:
            name = f"ready {len(self.statuses)}"
            self.goals.publish(Goal(id=name, position=self.setpoints[-1].position))
            fate = self.status(name, Status.REACHED, Status.REJECTED, Status.STOPPED, Status.FAULT)
            return bool(fate.state == Status.REACHED)

        self.wait(lambda: self.measured and self.setpoints, "the arm")
        self.wait(is_taken, "the node to take a goal")

    def commands(self) -> tuple[Array, Array]:
        """Return the seconds since the first, and the positions, that the mock has commanded."""
        stamps = np.array([nanoseconds(message.header.stamp) for message in self.commanded])
        return (stamps - stamps[0]) * 1e-9, np.array(
            [message.position for message in self.commanded]
        )

    def status(self, goal_id: str, *states: int, timeout: float = 30.0) -> Any:
        """Wait for one of a goal's statuses."""

        def find() -> Any:
            return next(
                (s for s in self.statuses if s.goal_id == goal_id and s.state in states), None
            )

        return self.wait(find, f"status {states} of goal {goal_id!r}", timeout)

    def stream(self) -> Array:
        """Return the setpoints so far as (sample, derivative, joint)."""
        return np.array([[getattr(s, name) for name in DERIVATIVES[:5]] for s in self.setpoints])
