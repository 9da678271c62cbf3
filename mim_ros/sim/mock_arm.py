"""A mock controller with its own clock, and an arm behind it.

It takes the node's own parameter file. What a real controller or robot would refuse goes to the
log and to `~/violations`, and what it commands each cycle to `~/commanded`.
"""

import gc
import random
import sys
from collections import deque
from typing import Any, Protocol

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import qos_profile_system_default
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, Header, String
from std_srvs.srv import SetBool

from mim_ros.config.parameters import NodeConfig, Parameter, configure
from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array
from mim_ros.online.inputs.messages import nanoseconds
from mim_ros.ros.controller_state import ControllerState, state_message
from mim_ros.ros.declarations import declare_parameters
from mim_ros.ros.outputs.handover import state_topic, state_type
from mim_ros.ros.outputs.setpoints import COMMAND_TYPES, command_topic
from mim_ros.ros.runtime import running
from mim_ros.sim.controller import Judge, TrajectoryController, TrajectoryMessage, clamped
from mim_ros.sim.releases import NEWEST, Release

MOCK_PARAMETERS = {
    "delay": Parameter(0.0, "Seconds that a command takes to reach the controller", True, (0, 10)),
    "jitter": Parameter(0.0, "Up to so many seconds are added to that, at random", True, (0, 10)),
    "speed_scaling": Parameter(1.0, "The rate of the trajectory controller's time", True, (0, 1)),
    "clock_offset": Parameter(0.0, "Seconds that its clock is ahead", True, (-3600, 3600)),
    "drop_every": Parameter(0.0, "It loses every n-th command; 1 loses them all", True, (0, 1e9)),
    "drop_share": Parameter(0.0, "It also loses this share of them, at random", True, (0, 1)),
    "stamp_lateness": Parameter(0.0, "Its states' stamps are up to so late", True, (0, 1)),
    "clamp_velocity": Parameter(0.0, "The manager clamps commands to this speed", True, (0, 1e9)),
    "clamp_position": Parameter(0.0, "It clamps them to this distance from zero", True, (0, 1e9)),
    "terse_state": Parameter(False, "Its states hold the reference and nothing else", True),
    "hide_parameters": Parameter(False, "It declares none of a real controller's parameters"),
    "sag": Parameter(0.0, "Each joint is measured so far below where it is", True, (-1, 1)),
    "distribution": Parameter("jazzy", "Whose newest controller it is like", choices=tuple(NEWEST)),
    "release": Parameter("", "The version of ros2_controllers that it is like instead"),
}


class Plant(Protocol):
    """The arm behind the controller."""

    @property
    def position(self) -> Array: ...

    @property
    def velocity(self) -> Array: ...

    def follow(self, command: Array, seconds: float) -> None: ...

    def place(self, position: Array) -> None: ...


class PerfectArm:
    """An arm that is always where it is told to be."""

    def __init__(self, position: Array) -> None:
        self.place(position)

    def follow(self, command: Array, seconds: float) -> None:
        self.position, self.velocity = command, (command - self.position) / seconds

    def place(self, position: Array) -> None:
        self.position, self.velocity = position, 0 * position


def _stamped(message: Any, time: int) -> Any:
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(time, 10**9)
    return message


class MockArm(Node):
    """The node of the mock controller.

    With a `plant`, the caller runs the cycles. Without, the arm is perfect and a timer does.
    """

    def __init__(self, configuration: NodeConfig | None = None, plant: Plant | None = None) -> None:
        super().__init__("mock_arm")
        values, limits, _ = configuration or configure(declare_parameters(self))
        for name, entry in MOCK_PARAMETERS.items():
            descriptor = ParameterDescriptor(
                description=entry.description, dynamic_typing=True, read_only=not entry.live
            )
            entry.checked(name, self.declare_parameter(name, entry.default, descriptor).value)
        self._period, self._output = round(values["control_period"] * 1e9), values["output"]
        self._names, self._judge = list(limits.names), Judge(limits)
        distribution, version = (self.get_parameter(n).value for n in ("distribution", "release"))
        self._release = Release.named(version or NEWEST[distribution])
        self._defaults = self._release.parameters(self._names, round(1e9 / self._period))
        if self._output == "trajectory_controller" and not self._setting("hide_parameters"):
            for name, value in self._defaults.items():
                self.declare_parameter(name, value, ParameterDescriptor(dynamic_typing=True))
        self._received = self._reported_at = 0
        self._arm = plant or PerfectArm(limits.neutral_position)
        self._command, self._velocity = self._arm.position.copy(), 0 * self._arm.position
        self._controller = TrajectoryController(self._command)
        self._arriving: deque[tuple[int, bytes]] = deque()
        self._active, self._blocked, self._woke, self._last = True, False, 0, 0
        self._states = self.create_publisher(JointState, values["joint_states_topic"], 10)
        self._commanded = self.create_publisher(JointState, "~/commanded", 1000)
        self._violations = self.create_publisher(String, "~/violations", 100)
        self._state_type, self._reference = state_type(), None
        if self._output != "none":
            topic = command_topic(values)
            kind = COMMAND_TYPES[self._output]
            # On Fast DDS, a controller's default QoS is best-effort, and keeps one message.
            is_plan = self._output == "trajectory_controller"
            qos = qos_profile_system_default if is_plan else 1000
            self.create_subscription(kind, topic, self._on_command, qos, raw=True)
            if is_plan:
                self._reference = self.create_publisher(
                    self._state_type, state_topic(values, topic), 10
                )
        self.create_service(SetBool, "~/protective_stop", self._on_protective_stop)
        self.create_service(SetBool, "~/activate", self._on_activate)
        self.create_subscription(Float64MultiArray, "~/freedrive", self._on_freedrive, 10)
        # rclpy's first log line takes many cycles, so it must not be a violation's, in motion.
        self.get_logger().info(f"taking the output {self._output}")
        if plant is None:
            self.create_timer(self._period * 1e-9, self.on_timer)

    def _setting(self, name: str) -> float:
        """Return a number among its parameters. One that it hides keeps its default."""
        if self.has_parameter(name):
            return float(self.get_parameter(name).value)
        return float(self._defaults.get(name, 0.0))

    @property
    def _measured(self) -> Array:
        return self._arm.position - self._setting("sag")

    def on_timer(self) -> None:
        # The cycle of the wake before, so that a stall of this process makes no message late.
        now = self.get_clock().now().nanoseconds
        if self._woke:
            self.cycle(self._woke, now)
        self._woke = now

    def _on_protective_stop(self, request: Any, response: Any) -> Any:
        self._blocked, response.success = request.data, True
        self._judge.history.clear()
        return response

    def _on_activate(self, request: Any, response: Any) -> Any:
        self._active, response.success = request.data, True
        self._hold()
        return response

    def _on_freedrive(self, message: Float64MultiArray) -> None:
        """Move the arm by hand. As on a real robot, the controller restarts from there."""
        if len(message.data) == len(self._names):
            self._arm.place(np.array(message.data))
            self._hold()

    def _hold(self) -> None:
        self._command, self._velocity = self._arm.position.copy(), 0 * self._velocity
        self._controller.hold(self._command)
        self._judge.history.clear()
        self._arriving.clear()

    def _report(self, text: str) -> None:
        self._violations.publish(String(data=text))
        self.get_logger().error(text, throttle_duration_sec=1)

    def _on_command(self, data: bytes) -> None:
        self._received += 1
        every = round(self._setting("drop_every"))
        if (every and self._received % every == 0) or random.random() < self._setting("drop_share"):
            return
        if self._active:
            delay = self._setting("delay") + random.uniform(0, self._setting("jitter"))
            due = self.get_clock().now().nanoseconds + round(delay * 1e9) if delay else 0
            self._arriving.append((due, data))

    def _due_commands(self, time: int, now: int) -> list[Any]:
        commands = []
        while self._arriving and self._arriving[0][0] <= time:
            if self._output == "trajectory_controller":
                header = deserialize_message(self._arriving[0][1], Header)
                if time < nanoseconds(header.stamp) <= now:
                    break  # it was sent after this cycle
            commands.append(self._arriving.popleft()[1])
        if self._output == "trajectory_controller":
            # Only a cycle's newest plan counts. Reading one can take longer than a period, so
            # reading them all would build a backlog that starves the cycles.
            del commands[:-1]
        return [deserialize_message(data, COMMAND_TYPES[self._output]) for data in commands]

    def _by_name(self, names: list[str], rows: Any) -> Array:
        if sorted(names) != sorted(self._names) or np.shape(rows)[-1] != len(names):
            raise ValueError("the command's joints do not match the controller's")
        return np.array(rows)[..., [names.index(name) for name in self._names]]

    def _take(self, message: Any, now: int) -> None:
        if self._output == "joint_state":
            self._command = self._by_name(message.name, message.position)
        elif self._output.startswith("forward"):
            if len(message.data) != len(self._names):
                self._active = False
                raise ValueError("a command of the wrong length deactivated the controller")
            if self._output == "forward_velocity":
                self._velocity = np.array(message.data)
            else:
                self._command = np.array(message.data)
        else:
            points = message.points
            rows = [
                [row for row in (p.positions, p.velocities, p.accelerations) if row] for p in points
            ]
            times = np.array([nanoseconds(point.time_from_start) for point in points], np.int64)
            states = self._by_name(message.joint_names, rows) if points else np.empty(0)
            self._controller.take(
                TrajectoryMessage(nanoseconds(message.header.stamp), times, states), now
            )

    def cycle(self, time: int, now: int) -> None:
        """Run the controller and the arm for the cycle at `time`, which is `now` or just before."""
        if 0 <= time - self._last < self._period // 2:  # a timer that makes up for a late wake
            return
        elapsed, self._last = (
            time - self._last if 0 < time - self._last < 10**9 else self._period,
            time,
        )
        own = time + round(self._setting("clock_offset") * 1e9)
        for message in self._due_commands(time, now):
            try:
                self._take(message, own)
            except ValueError as error:
                self._report(f"rejected: {error}")
        judged_at = own
        if self._active and self._output == "trajectory_controller":
            self._run_controller(own, elapsed)
        elif self._output == "forward_velocity":
            self._command = self._command + self._velocity * (elapsed * 1e-9 * self._active)
        else:  # the robot takes each command as one period after the last
            judged_at = self._judge.history[-1][0] + self._period if self._judge.history else own
        if self._blocked:
            self._arm.place(self._arm.position)
        else:
            self._arm.follow(self._command, elapsed * 1e-9)
            for violation in self._judge.violations(judged_at, self._command):
                self._report(violation)
        self._commanded.publish(
            _stamped(
                JointState(name=self._names, position=self._command.tolist()), own + self._period
            )
        )
        state = JointState(
            name=self._names,
            position=self._measured.tolist(),
            velocity=self._arm.velocity.tolist(),
        )
        self._states.publish(_stamped(state, own))

    def _run_controller(self, time: int, elapsed: int) -> None:
        controller, setting = self._controller, self._setting
        controller.scaling = setting("speed_scaling")
        controller.blends = bool(setting("allow_trajectory_replacement"))
        controller.path_tolerance[:] = [setting(f"constraints.{n}.trajectory") for n in self._names]
        controller.cmd_timeout, aborts = setting("cmd_timeout"), controller.aborts
        reference, command = controller.update(time, self._period, self._measured)
        if controller.aborts > aborts:
            self.get_logger().error("aborted, as a joint is outside its path tolerance")
        step = setting("clamp_velocity") * elapsed * 1e-9
        self._command = clamped(command, self._command, step, setting("clamp_position"))
        rate = setting("state_publish_rate")
        if self._reference is None or (rate and 0 <= time - self._reported_at < 1e9 / rate):
            return
        self._reported_at = time
        stamp = time + round(random.uniform(0, setting("stamp_lateness")) * 1e9)
        state = ControllerState(stamp, self._names, *reference.tolist())
        if not setting("terse_state"):
            state = state._replace(
                time_from_start=self._release.time_from_start(controller),
                speed_scaling_factor=self._release.scaling_factor(controller),
                output=self._command.tolist(),
            )
        self._reference.publish(state_message(state, self._state_type))


def main() -> int:
    try:
        with running() as runtime:
            arm = MockArm()
            runtime.executor.add_node(arm)
            gc.freeze()  # a full collection over the imports would stall several cycles
            runtime.spin_until(lambda: runtime.interrupted)
    except PlanningError as error:
        print(f"mock_arm: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
