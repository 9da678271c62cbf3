"""Gather the facts of a running system for `checkup/`, in short steps that never wait.

It only listens and asks. It sends nothing that could move the arm or change another node.
"""

import time
from collections.abc import Iterator
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Float64, String

from mim_ros.checkup.facts import Facts, ListedController, Topic
from mim_ros.checkup.moveit import MOVEIT_PREFIXES
from mim_ros.config.parameters import NodeConfig, drives_blind
from mim_ros.ros.controller_parameters import ParameterReader
from mim_ros.ros.declarations import LATCHED
from mim_ros.ros.listeners import ControllerStateListener, JointStateListener, Listener
from mim_ros.ros.outputs.audience import is_onlooker, type_name
from mim_ros.ros.outputs.handover import state_topic
from mim_ros.ros.outputs.setpoints import COMMAND_TYPES, command_topic

try:
    from controller_manager_msgs.srv import ListControllers
except ImportError:  # as on the PyPI wheels
    ListControllers = None

_LEAST_TIME = 1.5  # seconds in which DDS finds the nodes that were there already
_ASKING_INTERVAL = 1.0  # seconds after which a question counts as lost


def _node_name(info: Any) -> str:
    return f"{info.node_namespace.rstrip('/')}/{info.node_name}"


class ControllerList:
    """Asks a controller manager for its controllers, as `ParameterReader` does for parameters."""

    def __init__(self, node: Node) -> None:
        self._node, self._manager = node, ""
        self._client: Any = None
        self.values: list[ListedController] | None = None

    def ask(self, manager: str) -> None:
        """An empty name ends the asking."""
        if self._client and manager != self._manager:
            self._node.destroy_client(self._client)
            self._client = None
        self._manager = manager
        if manager and not self._client:
            self._client = self._node.create_client(ListControllers, f"{manager}/list_controllers")
        if self._client and self._client.service_is_ready():
            self._client.call_async(ListControllers.Request()).add_done_callback(self._on_answer)

    def _on_answer(self, future: Any) -> None:
        self.values = [
            ListedController(entry.name, entry.type, entry.state, list(entry.claimed_interfaces))
            for entry in future.result().controller
        ]


class Examination:
    """One look at a running system.

    `node` listens and asks on behalf of `subject`, the full name of a mim node, or its own.
    """

    def __init__(
        self, node: Node, configuration: NodeConfig, subject: str, uses_sim_time: bool
    ) -> None:
        self._node, self._subject, self._uses_sim_time = node, subject, uses_sim_time
        self._values = values = dict(configuration.values)
        self._limits = configuration.limits
        self._states_topic = self._resolved(values["joint_states_topic"])
        self._joint_states = JointStateListener(node, self._states_topic)
        self._description = Listener(node, String, self._resolved("robot_description"), LATCHED)
        self._listeners: list[Listener] = [self._joint_states, self._description]
        self._command_topic = self._state_topic = self._slider_topic = ""
        self._controller_state: ControllerStateListener | None = None
        self._slider: Listener | None = None
        if values["output"] != "none":
            self._command_topic = self._resolved(command_topic(values))
        if values["output"] == "trajectory_controller" and not drives_blind(values):
            self._state_topic = self._resolved(state_topic(values, self._command_topic))
            self._controller_state = ControllerStateListener(node, self._state_topic)
            self._listeners.append(self._controller_state)
        if values["speed_scaling_topic"]:
            self._slider_topic = self._resolved(values["speed_scaling_topic"])
            self._slider = Listener(node, Float64, self._slider_topic)
            self._listeners.append(self._slider)
        self._controller_parameters = ParameterReader(node)
        self._manager_parameters = ParameterReader(node)
        self._moveit_parameters = ParameterReader(node, MOVEIT_PREFIXES)
        self._controller_list = ControllerList(node)
        self._readers: list[ParameterReader | ControllerList] = [
            self._controller_parameters,
            self._manager_parameters,
            self._moveit_parameters,
            self._controller_list,
        ]

    def _resolved(self, topic: str) -> str:
        return str(self._node.resolve_topic_name(topic.replace("~", self._subject, 1)))

    def _topic(self, name: str) -> Topic:
        subscriptions = [
            info
            for info in self._node.get_subscriptions_info_by_topic(name)
            if _node_name(info) != self._node.get_fully_qualified_name() and not is_onlooker(info)
        ]
        return Topic(
            name,
            [_node_name(info) for info in self._node.get_publishers_info_by_topic(name)],
            [_node_name(info) for info in subscriptions],
            [info.topic_type for info in subscriptions],
        )

    def _controller(self) -> str:
        """Return the node that reports the state, or that the command topic is named after."""
        named_after = self._command_topic.rpartition("/")[0]
        nodes = [*self._topic(self._state_topic).publishers] if self._state_topic else []
        nodes += self._topic(self._command_topic).subscribers if self._command_topic else ()
        known = [name for name in nodes if "_UNKNOWN_" not in name]
        return known[0] if known and named_after not in known else named_after

    def _move_group(self, running: set[str]) -> str:
        """Return the one in the node's namespace or nearest above it, or else the only one."""
        found = [name for name in running if name.endswith("/move_group")]
        above = [
            name for name in found if self._subject.startswith(name.removesuffix("move_group"))
        ]
        return max(above, key=len, default=found[0] if len(found) == 1 else "")

    def _open_questions(self) -> list[tuple[Any, str]]:
        """Return each reader that has no answer yet from a node that exists, with that node."""
        running = {
            f"{namespace.rstrip('/')}/{name}"
            for name, namespace in self._node.get_node_names_and_namespaces()
        }
        controller = self._controller()
        manager = f"{controller.rpartition('/')[0]}/controller_manager"
        questions: list[tuple[Any, str]] = [
            (self._controller_parameters, controller),
            (self._manager_parameters, manager),
            (self._moveit_parameters, self._move_group(running)),
            *[(self._controller_list, manager)] * (ListControllers is not None),
        ]
        return [(r, remote) for r, remote in questions if r.values is None and remote in running]

    def _silent_describers(self) -> list[str]:
        """Return the nodes that offer `robot_description`, as long as none has sent it."""
        if self._description.has_heard:
            return []
        return list(self._topic(self._resolved("robot_description")).publishers)

    @property
    def has_seen_the_driver(self) -> bool:
        is_driven = not self._command_topic or bool(self._topic(self._command_topic).subscribers)
        return self._joint_states.has_heard and is_driven

    def steps(self, patience: float) -> Iterator[None]:
        """Gather until all that is there has answered, or for `patience` seconds.

        A driver that starts meanwhile gets that time in full. Each step does one small thing; spin
        the node between two of them.
        """
        began, driver_seen = time.monotonic(), False
        next_asking: dict[Any, float] = {}
        while (now := time.monotonic()) - began < patience:
            if not driver_seen and self.has_seen_the_driver:
                began, driver_seen = now, True
            questions = self._open_questions()
            listens = [self._joint_states, self._controller_state, self._slider]
            is_listening = any(listener and not listener.is_done for listener in listens)
            is_listening = is_listening or bool(self._silent_describers())
            if driver_seen and now - began > _LEAST_TIME and not (questions or is_listening):
                return
            yield
            for reader, remote in questions:
                if reader.values is None and now >= next_asking.get(reader, 0.0):
                    next_asking[reader] = now + _ASKING_INTERVAL
                    reader.ask(remote)
                    yield
            for listener in self._listeners:
                if listener.has_heard and not listener.is_done:
                    listener.poll()
                    yield

    def facts(self) -> Facts:
        """Return what is known so far."""
        controller, kind = self._controller(), COMMAND_TYPES.get(self._values["output"])
        description = self._description.newest()
        slider = self._slider.newest() if self._slider else None
        action = f"{controller}/follow_joint_trajectory/_action/status"
        return Facts(
            self._values,
            self._limits,
            self._subject,
            self._topic(self._states_topic),
            self._joint_states.readings(),
            self._uses_sim_time,
            dict(self._node.get_topic_names_and_types()),
            self._topic("/clock"),
            description.data if description else "",
            commands=self._topic(self._command_topic) if self._command_topic else None,
            command_type=type_name(kind) if kind else "",
            controller=controller,
            controller_parameters=self._controller_parameters.values,
            controller_state=self._topic(self._state_topic) if self._state_topic else None,
            report=self._controller_state.report() if self._controller_state else None,
            action_clients=self._topic(action).subscribers if controller else (),
            listed_controllers=self._controller_list.values,
            manager_parameters=self._manager_parameters.values,
            slider=self._topic(self._slider_topic) if self._slider else None,
            slider_value=slider.data if slider else None,
            moveit_parameters=self._moveit_parameters.values,
            unanswered=[remote for _, remote in self._open_questions()] + self._silent_describers(),
        )

    def forget_answers(self) -> None:
        """Ask anew in the next steps, since the system has changed."""
        for reader in self._readers:
            reader.values = None

    def closing_steps(self) -> Iterator[None]:
        for listener in self._listeners:
            listener.close()
            yield
        for reader in self._readers:
            reader.ask("")
            yield
