"""Examine a running system from a node of its own, for `mim doctor`."""

import json
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.node import Node
from std_msgs.msg import String

from mim_ros.checkup.facts import Facts
from mim_ros.checkup.finding import CannotExamineError, listing
from mim_ros.checkup.joint_states import renaming
from mim_ros.config.limit_files import read_robot
from mim_ros.config.parameters import NodeConfig, checked_values, configure
from mim_ros.core.errors import InvalidInputError
from mim_ros.ros.declarations import LATCHED
from mim_ros.ros.examination import Examination
from mim_ros.ros.first_messages import collect_first_messages
from mim_ros.ros.listeners import Listener
from mim_ros.ros.runtime import Runtime, running

_STEP_INTERVAL = 0.02  # seconds


class _Doctor:
    def __init__(self, runtime: Runtime, subject: str, patience: float) -> None:
        self._runtime, self._subject, self._patience = runtime, subject, patience
        namespace = subject.rpartition("/")[0] or "/"
        self._node = Node(
            f"mim_doctor_{os.getpid()}", namespace=namespace, start_parameter_services=False
        )
        runtime.executor.add_node(self._node)

    def _wait(self, seconds: float, done: Callable[[], object] = lambda: False) -> None:
        end = time.monotonic() + seconds
        while not done() and (left := end - time.monotonic()) > 0:
            self._runtime.executor.spin_once(timeout_sec=min(left, _STEP_INTERVAL))
            if self._runtime.interrupted:
                raise KeyboardInterrupt

    def _latched(self, topic: str) -> str | None:
        listener = Listener(self._node, String, topic, LATCHED)
        collect_first_messages(self._node)
        self._wait(self._patience, lambda: listener.has_heard)
        listener.close()
        return str(listener.newest().data) if listener.has_heard else None

    def running_configuration(self) -> NodeConfig:
        if (text := self._latched(f"{self._subject}/config")) is not None:
            try:
                return configure(dict(json.loads(text)))
            except (ValueError, TypeError) as error:
                raise InvalidInputError(f"{self._subject}/config is no config: {error}") from None
        others = [
            name.removesuffix("/setpoint")
            for name, types in self._node.get_topic_names_and_types()
            if "mim_ros/msg/Setpoint" in types and name != f"{self._subject}/setpoint"
        ]
        raise InvalidInputError(
            f"{self._subject} is not running, or waits for robot_description; "
            + (f"choose {' or '.join(others)} with --node, or " if others else "")
            + "give its parameter file, as in `mim doctor arm.yaml`"
        )

    def configuration_of(self, values: Mapping[str, Any]) -> NodeConfig:
        values = checked_values(values)
        if not values["use_robot_description"]:
            return configure(values)
        topic = self._node.resolve_topic_name("robot_description")
        if (description := self._latched(topic)) is None:
            raise CannotExamineError(
                f"nobody publishes {topic}, which use_robot_description waits for",
                "start the driver with its robot_state_publisher, in this ROS_DOMAIN_ID",
            )
        robot = read_robot(values["limit_files"], description, values["xacro_arguments"])
        if missing := [name for name in values["joints"] if name not in robot.joints]:
            raise CannotExamineError(
                f"{topic} has no {listing(missing)}", renaming(missing, robot.joints)
            )
        return configure(values, robot=robot)

    def examine(self, configuration: NodeConfig, uses_sim_time: bool) -> Facts:
        examination = Examination(self._node, configuration, self._subject, uses_sim_time)
        collect_first_messages(self._node)
        for _ in examination.steps(self._patience):
            self._wait(_STEP_INTERVAL)
        return examination.facts()

    def subject_uses_sim_time(self) -> bool:
        subscriptions = self._node.get_subscriptions_info_by_topic("/clock")
        names = [f"{info.node_namespace.rstrip('/')}/{info.node_name}" for info in subscriptions]
        return self._subject in names


def gather_facts(
    values: Mapping[str, Any] | None, subject: str, uses_sim_time: bool, patience: float
) -> Facts:
    """Examine the system for the node `subject`: with these parameters, or with those it has."""
    with running([]) as runtime:
        try:
            doctor = _Doctor(runtime, subject, patience)
            configuration = (
                doctor.running_configuration()
                if values is None
                else doctor.configuration_of(values)
            )
            facts = doctor.examine(configuration, uses_sim_time)
        except NameValidationException as error:
            raise InvalidInputError(str(error)) from None
        return replace(facts, uses_sim_time=uses_sim_time or doctor.subject_uses_sim_time())
