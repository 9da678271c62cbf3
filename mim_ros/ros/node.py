"""The node. It converts messages and schedules; the generator decides everything about motion."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from mim_ros import msg
from mim_ros.config.parameters import PARAMETERS, Configuration, configure
from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Fate, Goal, Status
from mim_ros.online.inputs.messages import age_of, goal_from_message, goal_from_trajectory
from mim_ros.ros.actions import Actions
from mim_ros.ros.declarations import LATCHED, declare_parameters
from mim_ros.ros.diagnostics import Diagnostics
from mim_ros.ros.inbox import Inbox
from mim_ros.ros.outputs import Outputs
from mim_ros.ros.stream import Stream
from mim_ros.ros.warm_up import warm_up


class MimNode(Node):
    """Raises a PlanningError, at construction or while spinning, if it is badly configured."""

    def __init__(self) -> None:
        super().__init__("mim")
        self.values = declare_parameters(self)
        self.started = False
        self._description = ""
        self._trajectories = 0
        self._warned_at = 0.0
        if self.values["use_robot_description"]:
            self.get_logger().info("waiting for robot_description")
            self.create_subscription(String, "robot_description", self._on_description, LATCHED)
        else:
            self._start()

    def _on_description(self, message: String) -> None:
        if not self.started:
            self._description = message.data
            self._start()

    def _start(self) -> None:
        configuration = _, limits, settings = configure(self.values, self._description)
        period = self.values["control_period"]
        warm_up(limits, period, settings)
        self._worker = ThreadPoolExecutor(1)
        self.generator = Generator(limits, period, settings, self._on_status, self._worker)
        self.generator.set_override(self.values["speed_override"])
        self._status = self.create_publisher(msg.Status, "~/status", 1000)
        self._reused_status = msg.Status()
        self._config = self.create_publisher(String, "~/config", LATCHED)
        self._outputs = Outputs(self, self.values, limits.names, limits.order)
        self._diagnostics = Diagnostics(self, self.generator)
        self._inbox = Inbox(
            self._on_goal, lambda why: self._on_status(Status("", Fate.REJECTED, why))
        )
        self._stream = Stream(self, self.generator, self._outputs, self._diagnostics, self._inbox)
        self._actions = Actions(self)
        self.create_subscription(
            JointState, "joint_states", self._on_joint_states, qos_profile_sensor_data
        )
        self.create_subscription(msg.Goal, "~/goal", self._inbox.put, 100, raw=True)
        self.create_subscription(JointTrajectory, "~/joint_trajectory", self._on_trajectory, 10)
        self.create_subscription(Float64, "~/speed_override", self._on_override, 10)
        self.create_service(Trigger, "~/stop", self._on_stop)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.add_on_set_parameters_callback(self._on_parameters)
        self._announce(configuration)
        self.started = True

    def _announce(self, configuration: Configuration) -> None:
        limits = configuration.limits
        self._config.publish(String(data=json.dumps(configuration.resolved())))
        lines = [
            f"order {limits.order} ({DERIVATIVES[limits.order]}-limited): {', '.join(limits.names)}"
        ]
        lines += [
            f"  {key}: {', '.join(f'{v:.6g}' for v in row)}"
            for key, row in limits.keywords().items()
        ]
        self.get_logger().info("\n".join(lines))

    def now(self) -> float:
        return self._stream.now() * 1e-9

    def submit(self, goal: Goal, age: float) -> None:
        self._inbox.flush()
        self._submit(goal, age)

    def _stop(self) -> None:
        self._inbox.flush()
        self.generator.stop()

    def _submit(self, goal: Goal, age: float) -> None:
        if self._stream.ending:
            self._on_status(Status(goal.id, Fate.REJECTED, "the node is shutting down", goal=goal))
            return
        self._catch_up()
        self.generator.submit(goal, age)

    def _catch_up(self) -> None:
        """On simulated time, an input belongs after the setpoints that were due before it."""
        if self._stream.simulated and not self._stream.ending:
            self._stream.catch_up()

    def status_message(self, status: Status, message: Any = None) -> Any:
        message = message or msg.Status()
        message.goal_id, message.state = status.goal_id, int(status.state)
        message.reason, message.synchronization = status.reason, status.synchronization
        message.duration, message.deviation = float(status.duration), status.deviation
        message.planning_time = status.planning_time
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(self._stream.now(), 10**9)
        return message

    def _on_status(self, status: Status) -> None:
        self._status.publish(self.status_message(status, self._reused_status))
        self._diagnostics.planning_time = max(self._diagnostics.planning_time, status.planning_time)
        self._actions.on_status(status)
        if status.state == Fate.FAULT:
            self.get_logger().error(f"fault: {status.reason}")
        elif status.state == Fate.REJECTED:
            self._warn(f"rejected goal {status.goal_id[:80]!r}: {status.reason}")

    def _warn(self, text: str) -> None:
        if time.monotonic() - self._warned_at > 1:  # rclpy's own throttle inspects the stack
            self._warned_at = time.monotonic()
            self.get_logger().warning(text)

    def _on_joint_states(self, message: JointState) -> None:
        self.generator.observe(message.position, message.name)

    def _on_goal(self, data: bytes) -> None:
        message = deserialize_message(data, msg.Goal)
        self._submit(goal_from_message(message), age_of(message.header, self.now()))

    def _on_trajectory(self, message: JointTrajectory) -> None:
        self._trajectories += 1
        goal_id = f"trajectory {self._trajectories}"
        try:
            if message.points:
                self.submit(*goal_from_trajectory(message, goal_id, self.now()))
            else:  # by convention, an empty trajectory cancels
                self._stop()
        except PlanningError as error:
            self._on_status(Status(goal_id, Fate.REJECTED, str(error)))

    def _on_override(self, message: Float64) -> None:
        try:
            self.generator.set_override(message.data)
        except PlanningError as error:
            self._warn(str(error))

    def _on_stop(self, _: Any, response: Any) -> Any:
        self._stop()
        response.success = True
        return response

    def _on_reset(self, _: Any, response: Any) -> Any:
        try:
            self.generator.reset()
            response.success = True
        except PlanningError as error:
            response.message = str(error)
        return response

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        changes = {p.name: p.value for p in parameters if p.name in PARAMETERS}
        try:
            if any(
                p.name == "use_sim_time" and p.value != self._stream.simulated for p in parameters
            ):
                raise PlanningError("use_sim_time cannot change while the node runs")
            configuration = values, limits, settings = configure(
                self.values | changes, self._description
            )
            if limits.keywords() != self.generator.limits.keywords():
                self.generator.set_limits(limits)
        except PlanningError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.values, self.generator.settings = values, settings
        if "speed_override" in changes:
            self.generator.set_override(values["speed_override"])
        self._announce(configuration)
        return SetParametersResult(successful=True)

    def begin_shutdown(self) -> None:
        if self.started:
            self._stream.ending = True
            self.generator.stop("the node is shutting down")

    @property
    def is_at_rest(self) -> bool:
        return not self.started or (self.generator.is_idle and not self._actions.busy)

    def end_shutdown(self) -> None:
        if self.started:
            self._outputs.flush()
            self._worker.shutdown(wait=False, cancel_futures=True)
