"""The controllers that a ros2_control parameter file declares."""

from typing import NamedTuple

from mim_ros.config.document import Value

# By a part of the controller's type; the first is the best.
_OUTPUTS = {
    "JointTrajectoryController": "trajectory_controller",
    "JointGroupPositionController": "forward_position",
    "JointGroupVelocityController": "forward_velocity",
}


class Controller(NamedTuple):
    name: str
    output: str
    joints: list[str]
    scales_time: bool
    rate: float | None  # Hz
    origin: str

    @property
    def topic(self) -> str:
        is_forward = self.output.startswith("forward")
        return f"{self.name}/{'commands' if is_forward else 'joint_trajectory'}"


def _nodes(value: Value, name: str = "") -> list[tuple[str, dict[str, Value]]]:
    """Return each node's name and parameters. Vendors nest them, and repeat `/**`."""
    found = []
    for key, inner in value.pairs() if value.is_mapping else ():
        if key == "ros__parameters" and inner.is_mapping:
            found.append((name.rpartition("/")[2], dict(inner.pairs())))
        else:
            found += _nodes(inner, key)
    return found


def read_controllers(root: Value) -> list[Controller] | None:
    """Return those that we can drive, best first; None if this is no controller manager's file."""
    nodes: dict[str, dict[str, Value]] = {}
    for name, parameters in _nodes(root):
        nodes[name] = nodes.get(name, {}) | parameters
    if (manager := nodes.get("controller_manager")) is None:
        return None
    rate = manager["update_rate"].number() if "update_rate" in manager else None
    found = []
    for name in dict.fromkeys([*manager, *nodes]):
        own = nodes.get(name, {})
        declared = (
            dict(manager[name].pairs()) if name in manager and manager[name].is_mapping else own
        )
        kind = declared["type"].text() if "type" in declared else ""
        output = next((output for part, output in _OUTPUTS.items() if part in kind), None)
        if "ForwardCommandController" in kind and "interface_name" in own:
            interface = own["interface_name"].text()
            output = f"forward_{interface}" if interface in ("position", "velocity") else None
        if output and "joints" in own and own["joints"].is_list:
            joints = [item.text_without_prefix() for item in own["joints"].items()]
            scales = "Scaled" in kind or "speed_scaling" in own
            found.append(Controller(name, output, joints, scales, rate, own["joints"].place))
    ranks = list(_OUTPUTS.values())
    return sorted(found, key=lambda c: (ranks.index(c.output), -len(c.joints), c.scales_time))
