"""What a model of the robot needs, and as comments the settings that switch it on."""

import math
from collections.abc import Sequence
from pathlib import Path

from mim_ros.config.drafting.draft import Draft, literal
from mim_ros.core.errors import InvalidInputError
from mim_ros.robot.description import Description

_USUAL_TOOLS = ("tool0", "tcp", "flange")  # the ends of such links' names, the likeliest first


def _likely_tool(model: Description, joints: Sequence[str]) -> str:
    """Return a link that all the arm's joints move, and no finger."""
    arm = set(joints)
    chains = {link: set(model.chain(link)) for link in model.masses}
    best = max(chains.values(), key=lambda chain: (len(chain & arm), -len(chain)))
    links = [link for link, chain in chains.items() if chain == best]
    named = (link for ending in _USUAL_TOOLS for link in links if link.lower().endswith(ending))
    return next(named, links[0])


def _draft_model(draft: Draft, file: str, xacro_arguments: Sequence[str]) -> str:
    """Return the likely name of the tool's link."""
    model, joints = Description(file, xacro_arguments), draft.values["joints"]
    draft.set("urdf", str(Path(file).resolve()))
    if xacro_arguments:
        draft.set("xacro_arguments", list(xacro_arguments))
    loaded = model.loaded_joints(joints)
    known = [name in loaded and model.joints[name].effort > 0 for name in joints]
    if not all(known):
        draft.comment(
            "No torque limit where the URDF has no effort or no inertias. 0 keeps its effort."
        )
        draft.set("max_torque", [0.0 if is_known else math.inf for is_known in known])
    independent = draft.values.get("independent_joints", ())
    return _likely_tool(model, [name for name in joints if name not in independent])


def draft_robot_limits(draft: Draft, files: Sequence[str], xacro_arguments: Sequence[str]) -> None:
    """`files` are the URDFs among those that the draft is made from."""
    tool = "THE_TOOL_LINK"
    if len(files) == 1 and Path(files[0]).is_file():
        try:
            tool = _draft_model(draft, files[0], xacro_arguments)
        except InvalidInputError as error:
            draft.comment(f"The URDF gives limits, but no model of the robot: {error}.")
    draft.comment(
        "To move the tool, and keep torque and tool speed limits, name the tool's link. That needs "
        "Pinocchio; see docs/limits.md. The last four can change in motion."
    )
    if "urdf" not in draft.values:
        draft.comment("urdf: /path/to/robot.urdf  # or else, use_robot_description: true")
    for line in (
        f"tool_frame: {literal(tool)}",
        "payload: 0.0  # kg, beyond what the URDF has",
        "payload_center: [0.0, 0.0, 0.0]  # m, in the tool's frame",
        "effort_share: 0.8  # the rest is for friction, and for errors of the model",
        "max_tool_speed: 0.25  # m/s",
    ):
        draft.comment(line)
