"""The node's parameters, each declared once. Replay reads them too, so no ROS is needed here."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from mim_ros.config.document import Value, parse_document
from mim_ros.config.installed import parameter_file
from mim_ros.config.limit_files import read_robot, robot_limits
from mim_ros.config.merged_limits import RobotLimits
from mim_ros.config.robot_model import check_robot_parameters
from mim_ros.core.compiled import SYNCHRONIZATIONS
from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import FilePath, read_text
from mim_ros.online.goal import Settings
from mim_ros.online.requests.validation import check_settings
from mim_ros.planning.limits import KEYWORDS, Limits

COMMAND_TOPICS = {
    "trajectory_controller": "joint_trajectory_controller/joint_trajectory",
    "forward_position": "forward_position_controller/commands",
    "forward_velocity": "forward_velocity_controller/commands",
    "joint_state": "joint_commands",
    "none": "",
}

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")  # in every dump


@dataclass(frozen=True)
class Parameter:
    """The declaration of one parameter, which checks its values."""

    default: Any
    description: str
    live: bool = False  # may change while the node runs
    range: tuple[float, float] = (0.0, 3600.0)
    choices: tuple[str, ...] = ()
    item: type = str  # of a list
    renamed: tuple[tuple[str, str], ...] = ()  # choices in stored files and bags, and their heirs

    @property
    def constraint(self) -> str:
        if isinstance(self.default, list):
            return "a list of names" if self.item is str else "a number, or a list of numbers"
        if isinstance(self.default, float):
            return f"a number from {self.range[0]:g} to {self.range[1]:g}"
        if isinstance(self.default, bool):
            return "true or false"
        return f"one of {', '.join(self.choices)}" if self.choices else "text"

    def checked(self, name: str, value: Any) -> Any:
        def is_a(kind: type, item: Any) -> bool:
            return type(item) is kind or (kind is float and type(item) is int)

        # `ros2 param dump` writes a list that is not set as null, which ROS reads back as text.
        if value is None or (
            isinstance(self.default, list) and isinstance(value, str) and value == "null"
        ):
            return self.default
        if isinstance(self.default, list):
            if self.item is float and is_a(float, value):
                return float(value)
            listed = hasattr(value, "__len__") and not isinstance(value, str)
            if listed and all(is_a(self.item, item) for item in value):
                return [self.item(item) for item in value]
        elif isinstance(self.default, float):
            if is_a(float, value) and self.range[0] <= value <= self.range[1]:
                return float(value)
        elif is_a(type(self.default), value):
            value = dict(self.renamed).get(value, value)
            if value in (self.choices or [value]):
                return value
        raise InvalidInputError(f"{name} is {value!r}; it must be {self.constraint}")


PARAMETERS = {
    "joints": Parameter([], "Joints in the driver's order; by default all that the files name"),
    "control_period": Parameter(0.004, "Seconds between setpoints", range=(0.0005, 1.0)),
    "synchronization": Parameter(
        "time", "How joints move together", True, choices=SYNCHRONIZATIONS
    ),
    "limit_files": Parameter([], "URDF and YAML files; the tightest value wins"),
    "xacro_arguments": Parameter([], "NAME:=VALUE, for the xacro files among them"),
    "use_robot_description": Parameter(False, "Wait for a URDF on robot_description, and merge it"),
    "use_scaling_factors": Parameter(True, "Apply the files' MoveIt scaling factors", True),
    **{
        keyword: Parameter(
            [], "A value for all joints, or one each; overrides the files", True, item=float
        )
        for keyword in KEYWORDS
    },
    **{
        f"{name}_ramp_time": Parameter(
            0.0, f"Seconds to full {below}; gives missing {name} limits", True
        )
        for name, below in (("jerk", "acceleration"), ("snap", "jerk"), ("crackle", "snap"))
    },
    "tool_frame": Parameter("", "The tool's link; switches on torque and tool speed limits"),
    "urdf": Parameter("", "The robot's URDF or xacro file; by default that of the limits"),
    "tool_offset": Parameter([], "The tool's origin in that link, as x, y, z", item=float),
    "gravity": Parameter([], "In the root link; by default 0, 0, -9.81", item=float),
    "held_joints": Parameter(
        [], "NAME:=POSITION, for the URDF's joints that we do not drive or measure"
    ),
    "max_torque": Parameter(
        [], "Overrides the URDF's efforts; 0 keeps one, and `.inf` is no limit", item=float
    ),
    "effort_share": Parameter(1.0, "Share of those that motions may use", True, (0.01, 1.0)),
    "payload": Parameter(0.0, "Kilograms that the tool carries", True, (0.0, 1e6)),
    "payload_center": Parameter([], "Its centre in the tool's frame", True, item=float),
    "max_tool_speed": Parameter(
        math.inf, "Metres per second, at the tool's origin", True, (1e-4, math.inf)
    ),
    "short_way_round": Parameter(False, "Continuous joints turn to the nearest equal angle"),
    "continuous_joints": Parameter([], "Continuous joints beside those that the files mark"),
    "independent_joints": Parameter([], "Joints, such as grippers, that go at their own pace"),
    "speed_override": Parameter(1.0, "Share of the velocity limits; 0 pauses", True, (0.0, 1.0)),
    "time_scale": Parameter(
        1.0, "Every motion takes one over this times as long; 0 pauses", True, (0.0, 1.0)
    ),
    "output": Parameter(
        "trajectory_controller",
        "The driver's interface",
        choices=tuple(COMMAND_TOPICS),
        renamed=(("joint_trajectory", "trajectory_controller"),),
    ),
    "command_topic": Parameter("", "Where commands go; by default the output's usual topic"),
    "lead": Parameter(
        0.02, "Least seconds ahead at which a plan takes over on the controller", range=(0.001, 1.0)
    ),
    "controller_state_topic": Parameter(
        "", "The controller's state; by default beside its commands. `none` accepts driving blind"
    ),
    "joint_states_topic": Parameter("joint_states", "Where the measured state comes from"),
    "tick_on": Parameter(
        "timer", "What paces the other outputs", choices=("timer", "joint_states")
    ),
    "speed_scaling_topic": Parameter(
        "", "A Float64 with the robot's speed slider, a second time scale"
    ),
    "speed_scaling_full": Parameter(100.0, "Its value at full speed", range=(1e-9, 1e9)),
    "command_timeout": Parameter(
        0.25, "Silent seconds that end jogging and tracking; 0 is off", True
    ),
    "max_deviation": Parameter(0.0, "Bound on straying between waypoints; 0 is off", True),
    "path_tolerance": Parameter(
        0.01, "Bound on straying from a trajectory with no max_deviation; 0 rests at corners", True
    ),
    "tracking_smoothness": Parameter(
        0.25, "0 follows a stream most closely; 1 is calm, and never predicts", True, (0.0, 1.0)
    ),
    "tool_box": Parameter(
        [],
        "Least x, y, z and then greatest, in m, of the tool in poses and moves",
        True,
        item=float,
    ),
    "moved_tolerance": Parameter(
        0.01, "How far something else may move the resting arm unnoticed; 0 is off", True
    ),
    "max_goal_age": Parameter(1.0, "Goals stamped longer ago are rejected; 0 is off", True),
    "start_at_stamp": Parameter(
        False, "A goal starts no earlier than its stamp, and its times count from it", True
    ),
    "joint_state_timeout": Parameter(0.5, "Silent seconds that latch a fault; 0 is off", True),
    "max_following_error": Parameter(
        0.5, "Distance from the setpoint that latches a fault; 0 is off", True
    ),
    "goal_tolerance": Parameter(
        0.01, "Measured distance at which an action succeeds", True, (1e-9, 10.0)
    ),
    "goal_time_tolerance": Parameter(1.0, "Seconds that an action waits for that", True),
    "trajectory_action": Parameter("~/follow_joint_trajectory", "Name of the action for MoveIt"),
}


class NodeConfig(NamedTuple):
    """The node's checked parameters, with the limits and the settings that they give."""

    values: dict[str, Any]
    limits: Limits
    settings: Settings

    def resolved(self) -> dict[str, Any]:
        """Return values that give this configuration without its files."""
        from_files = {
            "joints": list(self.limits.names),
            "limit_files": [],
            "use_robot_description": False,
        }
        turning = {"continuous_joints": list(self.settings.continuous_joints)}
        return self.values | self.limits.keywords() | from_files | turning


def drives_blind(values: Mapping[str, Any]) -> bool:
    return bool(values["controller_state_topic"] == "none")


def checked_values(given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: entry.checked(name, given.get(name)) for name, entry in PARAMETERS.items()}


def configure(
    given: Mapping[str, Any], description: str = "", robot: RobotLimits | None = None
) -> NodeConfig:
    """Validate parameters as a whole. `robot` is what the files gave, if they were read already."""
    values = checked_values(given)
    check_robot_parameters(values)
    robot = robot or read_robot(values["limit_files"], description, values["xacro_arguments"])
    limits = robot_limits(robot, **values)
    ranges = dict(zip(limits.names, limits.upper[0] - limits.lower[0], strict=True))
    for name in values["continuous_joints"]:
        if ranges.get(name) != math.inf:
            raise InvalidInputError(
                f"continuous_joints: {name!r} is unknown or has position limits"
            )
    marked = [
        n for n, joint in robot.joints.items() if joint.continuous and ranges.get(n) == math.inf
    ]
    turning = tuple(dict.fromkeys(values["continuous_joints"] + marked))
    settings = {field.name: values[field.name] for field in fields(Settings)}
    settings |= {"continuous_joints": turning}
    configuration = NodeConfig(values, limits, Settings(**settings))
    check_settings(configuration.settings, limits)
    return configuration


def _read_value(name: str, value: Value) -> Any:
    entry = PARAMETERS[name]
    if value.is_null:
        return None
    if entry.item is float and not value.is_list:
        return value.number()
    if isinstance(entry.default, list):
        return [item.text() if entry.item is str else item.number() for item in value.items()]
    kind = type(entry.default)
    return value.flag() if kind is bool else value.number() if kind is float else value.text()


def _sections_for(root: Value, node: str) -> list[Value]:
    """Return the sections that apply to a node, or else to the only one that the file has."""
    sections = {f"/{name.strip('/')}": value for name, value in root.mapping().items()}
    named = [name for name in sections if "*" not in name]
    ours = [name for name in sections if name.split("/")[-1] in ("mim", "**")]
    candidates = [name for name in named if name in ours or not ours]
    if node and (wanted := f"/{node.strip('/')}") in named:
        candidates = [wanted]
    elif len(candidates) > 1:
        raise root.error(
            f"it is for several nodes, {', '.join(candidates)}: choose one, as in FILE#NODE"
        )
    kept = {*candidates, *(name for name in ours if name not in named)}
    return [value for name, value in sections.items() if name in kept or not kept]


def read_parameter_file(path: FilePath, node: str = "") -> dict[str, Any]:
    """Read a node's sections of a ROS parameter file. `FILE#NODE` names the node too."""
    if "#" in str(path) and not os.path.exists(path):
        path, _, node = str(path).rpartition("#")
    text = read_text(path if os.path.exists(path) else parameter_file(str(path)))
    values: dict[str, Any] = {}
    for section in _sections_for(parse_document(text, str(path)), node):
        for block in section.mapping(("ros__parameters",)).values():
            entries = block.mapping((*PARAMETERS, *_ROS_OWN))
            values |= {
                name: _read_value(name, entries[name]) for name in entries.keys() & PARAMETERS
            }
    return values
