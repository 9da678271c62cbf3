"""The node. It wires topics, services and parameters to the generator, which decides the rest."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, String
from std_srvs.srv import SetBool, Trigger

from mim_ros import msg
from mim_ros.config.limit_files import read_robot
from mim_ros.config.parameters import PARAMETERS, NodeConfig, configure
from mim_ros.config.robot_model import robot_of, robot_settings
from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import DERIVATIVES
from mim_ros.online.goal import Fate, Status
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.online.inputs.dispatch import SPEEDS, Dispatcher
from mim_ros.ros.actions.run import Host
from mim_ros.ros.clock import PlanClock
from mim_ros.ros.declarations import LATCHED, declare_parameters
from mim_ros.ros.diagnostics import Diagnostics
from mim_ros.ros.first_messages import collect_first_messages
from mim_ros.ros.intake import SHUTTING_DOWN, Intake
from mim_ros.ros.moves import MoveInterfaces
from mim_ros.ros.outputs.audience import Audience
from mim_ros.ros.outputs.handover import ControllerLink
from mim_ros.ros.outputs.journal import JournalOutput
from mim_ros.ros.outputs.reporter import Reporter
from mim_ros.ros.outputs.setpoints import Outputs
from mim_ros.ros.outputs.statuses import status_message
from mim_ros.ros.start_checkup import StartCheckup
from mim_ros.ros.stream import Stream
from mim_ros.ros.warm_up import warm_up


class MimNode(Node):
    """Raises a PlanningError, at construction or while spinning, if it is badly configured."""

    def __init__(self) -> None:
        super().__init__("mim")
        self.values = declare_parameters(self)
        self.started = False
        self._warned_at = 0.0
        if self.values["use_robot_description"]:
            self.get_logger().info("waiting for robot_description")
            self.create_subscription(String, "robot_description", self._on_description, LATCHED)
            collect_first_messages(self)
        else:
            self._start("")

    def _on_description(self, message: String) -> None:
        if not self.started:
            self._start(message.data)

    def _start(self, description: str) -> None:
        values = self.values
        self._robot = read_robot(values["limit_files"], description, values["xacro_arguments"])
        configuration = _, limits, settings = configure(values, robot=self._robot)
        for warning in self._robot.warnings_on(limits.names):
            self.get_logger().warning(warning)
        period = round(values["control_period"] * 1e9) / 1e9  # so that every step has a stamp
        robot = robot_of(values, limits.names, description)
        # A bag must replay with no files, so it holds the model itself.
        self._model = {"urdf": robot.keywords()["urdf"]} if robot else {}
        if robot:
            self.get_logger().info(f"{robot}, max_torque={robot.max_torque.tolist()}")
        warm_up(limits, robot, period, settings)
        # A plan that is no longer wanted cannot be interrupted, so the next needs another thread.
        self._worker = ThreadPoolExecutor(2)
        self.generator = generator = HostedGenerator(
            limits, period, settings, self._on_status, self._worker, robot=robot
        )
        self._dispatcher = Dispatcher(generator, values["speed_override"], values["time_scale"])
        self._connect_outputs()
        self._connect_inputs()
        StartCheckup(self, configuration)
        collect_first_messages(self)
        self._announce(configuration, limits_changed=True)
        self.started = True

    def _connect_outputs(self) -> None:
        values, generator = self.values, self.generator
        self._status = Reporter(self, msg.Status, "~/status", 1000)
        self._reused_status = msg.Status()
        self._config = Reporter(self, String, "~/config", LATCHED)
        self._plan_clock = clock = PlanClock(self)
        self._outputs = outputs = Outputs(
            self, values, generator.limits.names, generator.limits.order
        )
        self._link = self._audience = None
        if values["output"] == "trajectory_controller":
            self._link = ControllerLink(self, values, generator, clock, outputs.commands)
        if outputs.commands:
            on_joining = self._link.sender.note_new_subscriber if self._link else lambda: None
            self._audience = Audience(self, generator, outputs.commands, on_joining)
        self._diagnostics = Diagnostics(self, generator, outputs.commands, self._link)
        on_states = values["tick_on"] == "joint_states"
        self._stream = Stream(
            self,
            generator,
            clock,
            outputs,
            self._link,
            self._audience,
            self._diagnostics,
            self._read_goals,
            on_states,
        )
        self._journal = JournalOutput(self, generator, lambda: self._stream.stamp)
        self.create_timer(1.0, self._every_second, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _connect_inputs(self) -> None:
        host = Host(self._dispatcher, self._plan_clock, self.values)
        self._moves = MoveInterfaces(self, *host)
        self._intake = Intake(self, host, self._stream, self._publish_status)
        self.create_subscription(
            JointState,
            self.values["joint_states_topic"],
            self._on_joint_states,
            qos_profile_sensor_data,
        )
        for name in SPEEDS:
            self.create_subscription(Float64, f"~/{name}", partial(self._on_speed, name), 10)
        if topic := self.values["speed_scaling_topic"]:
            self.create_subscription(Float64, topic, self._on_slider, qos_profile_sensor_data)
        self.create_service(Trigger, "~/stop", self._on_stop)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self.create_service(SetBool, "~/enable", self._on_enable)
        self.add_on_set_parameters_callback(self._on_parameters)

    def _announce(self, configuration: NodeConfig, limits_changed: bool) -> None:
        limits, self._journal.config = configuration.limits, configuration.resolved() | self._model
        self._config.publish(String(data=json.dumps(self._journal.config)))
        self._journal.note("config", self._journal.config)
        if limits_changed:
            kind = f"order {limits.order} ({DERIVATIVES[limits.order]}-limited)"
            lines = [f"{kind}: {', '.join(limits.names)}"]
            lines += [
                f"  {key}: {', '.join(f'{v:.6g}' for v in row)}"
                for key, row in limits.keywords().items()
            ]
            self.get_logger().info("\n".join(lines))

    def _every_second(self) -> None:
        if self._audience:
            self._audience.survey()
        self._diagnostics.publish()
        self._journal.beat()

    def _publish_status(self, status: Status) -> None:
        self._status.publish(status_message(status, self._stream.stamp, self._reused_status))
        self._diagnostics.planning_time = max(self._diagnostics.planning_time, status.planning_time)
        if status.state == Fate.FAULT:
            self.get_logger().error(f"fault: {status.reason}")
        elif status.state == Fate.REJECTED:
            self._warn(f"rejected goal {status.goal_id[:80]!r}: {status.reason}")

    def _on_status(self, status: Status) -> None:
        self._intake.on_status(status)

    def _read_goals(self) -> None:
        self._intake.work()

    def _warn(self, text: str) -> None:
        if time.monotonic() - self._warned_at > 1:  # rclpy's own throttle inspects the stack
            self._warned_at = time.monotonic()
            self.get_logger().warning(text)

    def _on_joint_states(self, message: JointState) -> None:
        self._dispatcher.dispatch("joint_states", message, 0.0, 0.0)
        if self.generator.limits.names[0] in message.name:  # not a gripper's own message
            self._stream.on_joint_states()

    def _on_speed(self, name: str, message: Float64) -> None:
        if message.data != self.values[name]:
            result = self.set_parameters([Parameter(name, value=message.data)])[0]
            if not result.successful:
                self._warn(result.reason)

    def _on_slider(self, message: Float64) -> None:
        try:
            self._dispatcher.set_slider(min(message.data / self.values["speed_scaling_full"], 1.0))
        except PlanningError as error:
            self._warn(f"{self.values['speed_scaling_topic']}: {error}")

    def _on_stop(self, _: Any, response: Any) -> Any:
        self._intake.settle_earlier_goals(ends_queue=True)
        self.generator.stop()
        response.success = True
        return response

    def _on_enable(self, request: Any, response: Any) -> Any:
        self._intake.settle_earlier_goals(ends_queue=not request.data)
        self.generator.set_enabled(request.data)
        response.success = True
        return response

    def _on_reset(self, _: Any, response: Any) -> Any:
        self._intake.settle_earlier_goals(ends_queue=False)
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
                p.name == "use_sim_time" and p.value != self._plan_clock.simulated
                for p in parameters
            ):
                raise PlanningError("use_sim_time cannot change while the node runs")
            if changes.keys() <= SPEEDS:  # a slider may send one a hundred times a second
                speeds = {name: PARAMETERS[name].checked(name, changes[name]) for name in changes}
                self.values.update(speeds)
                self._journal.config.update(speeds)
                self._use_speeds()
                self._config.publish(String(data=json.dumps(self._journal.config)))
                return SetParametersResult(successful=True)
            configuration = values, limits, settings = configure(
                self.values | changes, robot=self._robot
            )
            limits_changed = limits.keywords() != self.generator.limits.keywords()
            robot, box = self.generator.robot, self.generator.settings.tool_box
            robot_changed = robot is not None and robot.settings() != robot_settings(values)
            # If the second were refused, the first could not be undone.
            if limits_changed + robot_changed + (list(box) != list(settings.tool_box)) > 1:
                raise PlanningError(
                    "change the robot, the joints' limits and tool_box one after the other"
                )
            if robot and robot_changed:
                self.generator.set_robot(robot.changed(**robot_settings(values)))
            if limits_changed:
                self.generator.set_limits(limits)
            self.generator.settings = settings
        except PlanningError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.values.update(values)
        self._use_speeds()
        self._announce(configuration, limits_changed)
        return SetParametersResult(successful=True)

    def _use_speeds(self) -> None:
        self.generator.set_override(self.values["speed_override"])
        self._dispatcher.set_time_scale(self.values["time_scale"])

    def begin_shutdown(self) -> None:
        if self.started:
            self._stream.ending = True
            self._intake.settle_earlier_goals(ends_queue=True)
            self.generator.stop(SHUTTING_DOWN)

    @property
    def is_at_rest(self) -> bool:
        if not self.started:
            return True
        handed_over = self._link and self._link.needs_us_no_more
        return bool(handed_over or self.generator.is_idle) and not self._intake.runs.busy

    def end_shutdown(self) -> None:
        if self.started:
            self._outputs.flush()
            self._moves.close()
            self._worker.shutdown(wait=False, cancel_futures=True)
