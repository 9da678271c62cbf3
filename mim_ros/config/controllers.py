"""The controllers that ros2_control's parameter files declare, or that MoveIt's files list."""

from collections.abc import Iterator
from typing import NamedTuple

from mim_ros.config.document import Value
from mim_ros.config.prefixes import without_placeholder
from mim_ros.files.text import checked_name

Entries = dict[str, Value]

OUTPUTS_BEST_FIRST = ("trajectory_controller", "forward_position", "forward_velocity")
MOVEIT_MANAGER = "moveit_simple_controller_manager"
# The parameter that picks MoveIt's plugin, and the only plugin that reads the list of controllers.
# Ros2ControlManager asks the controller manager instead, and so bypasses the node.
MOVEIT_PLUGIN_KEY = "moveit_controller_manager"
MOVEIT_PLUGIN = f"{MOVEIT_MANAGER}/MoveItSimpleControllerManager"
_OUTPUT_BY_TYPE = {
    "JointTrajectoryController": "trajectory_controller",
    "JointGroupPositionController": "forward_position",
    "JointGroupVelocityController": "forward_velocity",
}


class Controller(NamedTuple):
    """A controller that one of our outputs can drive."""

    name: str
    output: str
    joints: list[str]  # with any placeholder for a prefix removed
    origin: str
    doubt: str = ""  # why `output` is only a guess
    scales_time: bool = False
    rate: float | None = None  # Hz
    path_tolerance: float | None = None  # the least distance at which it aborts a motion

    @property
    def topic(self) -> str:
        leaf = "commands" if self.output.startswith("forward") else "joint_trajectory"
        return f"{self.name}/{leaf}" if self.name else leaf


def _entries(value: Value | None) -> Entries:
    return dict(value.pairs()) if value and value.is_mapping else {}


def _flattened(value: Value) -> Iterator[tuple[str, Value]]:
    """Yield parameters by their dotted names, since ROS takes nesting and dots alike."""
    for key, inner in value.pairs():
        if inner.is_mapping:
            yield from ((f"{key}.{name}", leaf) for name, leaf in _flattened(inner))
        else:
            yield key, inner


def _nodes(value: Value, name: str = "") -> Iterator[tuple[str, Entries]]:
    """Yield each node's name and parameters. Vendors nest them, and repeat `/**`."""
    for key, inner in value.pairs() if value.is_mapping else ():
        if key == "ros__parameters" and inner.is_mapping:
            yield without_placeholder(name.rpartition("/")[2]), dict(_flattened(inner))
        else:
            yield from _nodes(inner, key)


def _joints(entries: Entries) -> list[str]:
    if "joints" not in entries or not entries["joints"].is_list:
        return []
    items = entries["joints"].items()
    return [checked_name(without_placeholder(item.raw_text()), item.place) for item in items]


def _forward_output(own: Entries) -> str | None:
    interface = own["interface_name"].text() if "interface_name" in own else ""
    return f"forward_{interface}" if interface in ("position", "velocity") else None


def output_for_type(kind: str) -> str | None:
    """Return the output that drives a controller of this plugin type, if the type alone tells."""
    return next((output for part, output in _OUTPUT_BY_TYPE.items() if part in kind), None)


def _declared_output(kind: str, own: Entries) -> str | None:
    return _forward_output(own) if "ForwardCommandController" in kind else output_for_type(kind)


def _guessed_output(name: str, own: Entries) -> str | None:
    """Tell the kind of a controller by the parameters that it takes, or else by its name."""
    if "interface_name" in own:
        return _forward_output(own)
    if "command_interfaces" in own or "trajectory_controller" in name:
        return "trajectory_controller"
    kinds = [kind for kind in ("position", "velocity") if f"{kind}_controller" in name]
    return f"forward_{kinds[0]}" if kinds else None


def _path_tolerance(own: Entries) -> float | None:
    tolerances = [
        value.number()
        for name, value in own.items()
        if name.startswith("constraints.") and name.endswith(".trajectory")
    ]
    return min((tolerance for tolerance in tolerances if tolerance > 0), default=None)


def _rate(*sections: Entries) -> float | None:
    """Return the first update rate that is written out. Zero means the manager's."""
    values = [section["update_rate"] for section in sections if "update_rate" in section]
    rates = [value.number() for value in values if "$" not in value.raw_text()]
    return next((rate for rate in rates if rate > 0), None)


def _moveit_entries(root: Value) -> list[tuple[str, Entries]] | None:
    """Return the controllers of a MoveIt file by name, or None if it is no such file."""
    entries = _entries(root)
    entries = _entries(entries.get(MOVEIT_MANAGER)) or entries
    if "controller_names" in entries:
        names = [item.text() for item in entries["controller_names"].items()]
        return [(name, _entries(entries.get(name))) for name in names]
    if "controller_list" in entries:  # the form of ROS 1, which some vendors still ship
        listed = entries["controller_list"]
        items = [_entries(item) for item in (() if listed.is_null else listed.items())]
        return [(item["name"].text(), item) for item in items if "name" in item]
    return None


class ControllerFiles:
    """Files merge here, since a controller's type and its parameters may be in two of them."""

    def __init__(self) -> None:
        self._nodes: dict[str, Entries] = {}
        self._in_moveit: dict[str, Entries] = {}

    def add(self, root: Value) -> bool:
        """Take in a document, and return whether it is about controllers."""
        listed, nodes = _moveit_entries(root), list(_nodes(root))
        self._in_moveit.update(listed or ())
        for name, parameters in nodes:
            self._nodes[name] = self._nodes.get(name, {}) | parameters
        return listed is not None or any(
            name == "controller_manager"
            or (name not in ("mim", "**") and parameters.keys() & {"type", "joint", "joints"})
            for name, parameters in nodes
        )

    def drivable(self) -> list[Controller]:
        """Return the controllers that we can drive, in the order of the files."""
        found = [self._from_parameters(name, own) for name, own in self._nodes.items()]
        known = {controller.name for controller in found if controller}
        found += [
            self._from_moveit(name, own)
            for name, own in self._in_moveit.items()
            if name not in known and not self._type_of(name) and name.rpartition("/")[2] != "mim"
        ]
        return [controller for controller in found if controller]

    def _type_of(self, name: str) -> str:
        manager, own = self._nodes.get("controller_manager", {}), self._nodes.get(name, {})
        declared = manager.get(f"{name}.type") or own.get("type")
        return declared.raw_text() if declared else ""

    def _from_parameters(self, name: str, own: Entries) -> Controller | None:
        kind = self._type_of(name)
        output = _declared_output(kind, own) if kind else _guessed_output(name, own)
        if not output or not (joints := _joints(own)):
            return None
        scaling = own.get("speed_scaling.state_interface")
        return Controller(
            name,
            output,
            joints,
            own["joints"].place,
            "" if kind else f"no file gives the type of {name}, so its output is a guess",
            "Scaled" in kind or "scaled" in name or bool(scaling and scaling.raw_text()),
            _rate(own, self._nodes.get("controller_manager", {})),
            _path_tolerance(own),
        )

    @staticmethod
    def _from_moveit(name: str, own: Entries) -> Controller | None:
        if "type" not in own or own["type"].text() != "FollowJointTrajectory" or not _joints(own):
            return None
        doubt = (
            f"only MoveIt's list names {name or 'this controller'}. It must be a "
            "joint_trajectory_controller: a driver that serves just the action has no such topic"
        )
        return Controller(
            name,
            "trajectory_controller",
            _joints(own),
            own["joints"].place,
            doubt,
            scales_time="scaled" in name,
        )
