"""Make the `Robot` whose torque and tool speed limits the node's parameters ask for."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import parse_number, read_text
from mim_ros.robot.description import Description
from mim_ros.robot.robot import EARTH, Robot

_ORIGIN = (0.0, 0.0, 0.0)
# What each parameter is when it asks nothing of a robot.
_NEUTRAL: dict[str, Any] = {"payload": 0.0, "effort_share": 1.0, "max_tool_speed": math.inf}
_NEUTRAL |= {name: [] for name in ("payload_center", "tool_offset", "gravity", "held_joints")}


def robot_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the live parameters, as `Robot.changed` takes them."""
    settings = {name: values[name] for name in ("payload", "effort_share", "max_tool_speed")}
    return settings | {"payload_center": values["payload_center"] or list(_ORIGIN)}


def check_robot_parameters(values: Mapping[str, Any]) -> None:
    """A limit that is set must never be without effect."""
    names = [name for name, neutral in _NEUTRAL.items() if values[name] != neutral]
    names += ["max_torque"] * (not np.isin(values["max_torque"], (0, math.inf)).all())
    if names and not values["tool_frame"]:
        raise InvalidInputError(
            f"{names[0]} needs a model of the robot: set tool_frame at the start, to the tool's "
            "link in the URDF"
        )


def _urdf(values: Mapping[str, Any], description: str) -> str:
    if found := values["urdf"] or description:
        return found
    files = [file for file in values["limit_files"] if Path(file).is_file()]
    files = [file for file in files if read_text(file).lstrip().startswith("<")]
    if len(files) != 1:
        raise InvalidInputError(
            f"tool_frame needs one URDF, and limit_files has {len(files)}: set urdf, or "
            "use_robot_description"
        )
    return str(files[0])


def _held(entries: Sequence[str]) -> dict[str, float]:
    for entry in entries:
        if ":=" not in entry:
            raise InvalidInputError(f"held_joints: {entry[:80]!r} is not NAME:=POSITION")
    pairs = (entry.split(":=", 1) for entry in entries)
    return {name.strip(): parse_number(text, f"held_joints: {name}") for name, text in pairs}


def _driven(model: Description, names: Sequence[str], values: Mapping[str, Any]) -> list[str]:
    """Return the robot's joints. Fingers beyond the tool's last joint stay free, as do other
    independent joints, and those that the URDF does not have.
    """
    chain = model.chain(values["tool_frame"])
    leaders = {model.leader(name, names)[0] for name in chain}

    def is_free(name: str) -> bool:
        is_finger = bool(chain) and chain[-1] in model.chain(model.joints[name].child)
        return name not in leaders and (is_finger or name in values["independent_joints"])

    if not leaders.intersection(names):
        raise InvalidInputError(f"none of {', '.join(names)} moves {values['tool_frame']!r}")
    return [name for name in names if name in model.moving and not is_free(name)]


def robot_of(
    values: Mapping[str, Any], names: Sequence[str], description: str = ""
) -> Robot | None:
    """Return the robot for the joints `names`, if the checked `values` ask for one."""
    if not values["tool_frame"]:
        return None
    model = Description(_urdf(values, description), values["xacro_arguments"])
    joints, torques = _driven(model, names, values), values["max_torque"]
    if torques and isinstance(torques, list):
        if len(torques) != len(names):
            raise InvalidInputError(f"max_torque needs {len(names)} numbers, one per joint")
        torques = [torques[list(names).index(name)] or model.joints[name].effort for name in joints]
    return Robot(
        model,
        joints,
        values["tool_frame"],
        max_torque=torques or None,
        tool_offset=values["tool_offset"] or _ORIGIN,
        gravity=values["gravity"] or EARTH,
        held=_held(values["held_joints"]),
        **robot_settings(values),
    )
