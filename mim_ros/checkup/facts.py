"""What is known of a running system. `ros/examination.py` gathers it; nothing here needs ROS."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mim_ros.planning.limits import Limits

Parameters = Mapping[str, Any]  # of a node, by dotted name


class Topic(NamedTuple):
    """A topic as DDS shows it. Nodes have their full names, and appear once per endpoint."""

    name: str
    publishers: Sequence[str] = ()
    subscribers: Sequence[str] = ()  # without the node that examines, and without recorders
    subscribed_types: Sequence[str] = ()


class Arrivals(NamedTuple):
    """When the messages of a topic came."""

    rate: float | None = None  # Hz; None if too few came to tell
    age: float | None = None  # least seconds from a stamp to its arrival; None if unstamped


class Reading(NamedTuple):
    """One joint in the joint states."""

    position: float
    timing: Arrivals


class ControllerReport(NamedTuple):
    """What a trajectory controller says on its `controller_state`."""

    joints: Sequence[str]
    timing: Arrivals
    scaling_factor: float | None = None


class ListedController(NamedTuple):
    """A controller as its manager lists it."""

    name: str
    type: str
    state: str  # "active", "inactive" or "unconfigured"
    claimed_interfaces: Sequence[str] = ()


@dataclass(frozen=True)
class Facts:
    """All that the checks go by. None stands for what could not be learned."""

    values: Parameters  # the node's own
    limits: Limits
    node: str  # its full name
    joint_states: Topic
    readings: Mapping[str, Reading] = field(default_factory=dict)  # of every joint that was heard
    uses_sim_time: bool = False
    topic_types: Mapping[str, Sequence[str]] = field(default_factory=dict)  # of every topic
    clock: Topic = Topic("/clock")
    description: str = ""  # the URDF on `robot_description`
    commands: Topic | None = None  # None if the node has no output
    command_type: str = ""
    controller: str = ""  # the full name of the node behind `commands`
    controller_parameters: Parameters | None = None
    controller_state: Topic | None = None  # None unless the node is to watch it
    report: ControllerReport | None = None
    action_clients: Sequence[str] = ()  # of the controller's own FollowJointTrajectory action
    listed_controllers: Sequence[ListedController] | None = None
    manager_parameters: Parameters | None = None
    slider: Topic | None = None  # None if `speed_scaling_topic` is not set
    slider_value: float | None = None
    moveit_parameters: Parameters | None = None
    unanswered: Sequence[str] = ()  # the nodes that run, and did not answer a question

    @property
    def controller_name(self) -> str:
        """The controller's name as its manager has it."""
        return self.controller.rpartition("/")[2]

    @property
    def listed(self) -> ListedController | None:
        listed = self.listed_controllers or ()
        return next((entry for entry in listed if entry.name == self.controller_name), None)

    @property
    def controller_type(self) -> str:
        if self.listed:
            return self.listed.type
        declared = (self.manager_parameters or {}).get(f"{self.controller_name}.type")
        return str(declared or self.setting("type") or "")

    @property
    def controller_rate(self) -> float | None:
        """Hz. A controller's own rate of zero means its manager's."""
        sources = self.controller_parameters, self.manager_parameters
        return next(filter(None, (number(source, "update_rate") for source in sources)), None)

    def setting(self, name: str) -> Any:
        """Return a parameter of the controller, or None."""
        return (self.controller_parameters or {}).get(name)

    def topics_of_type(self, kind: str) -> list[str]:
        return sorted(name for name, types in self.topic_types.items() if kind in types)


def number(parameters: Parameters | None, name: str) -> float | None:
    """Return another node's parameter if it is a number; it could be of any type."""
    value = (parameters or {}).get(name)
    return float(value) if isinstance(value, int | float) else None


def names(parameters: Parameters | None, name: str) -> list[str]:
    """Return another node's parameter if it is a list."""
    value = (parameters or {}).get(name)
    return [str(item) for item in value] if isinstance(value, list | tuple) else []
