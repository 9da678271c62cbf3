"""The settings for torque and tool speed limits, as comments that a user can switch on."""

from mim_ros.config.drafting.draft import Draft


def draft_robot_limits(draft: Draft) -> None:
    draft.comment(
        "To keep torque and tool speed limits, name the tool's link. That needs Pinocchio, and a "
        "URDF with inertias and efforts; see docs/robot_limits.md. The last four can change in "
        "motion."
    )
    for line in (
        "tool_frame: tool0",
        "urdf: /path/to/robot.urdf  # or else, use_robot_description: true",
        "payload: 0.0  # kg, beyond what the URDF has",
        "payload_center: [0.0, 0.0, 0.0]  # m, in the tool's frame",
        "effort_share: 0.8  # the rest is for friction, and for errors of the model",
        "max_tool_speed: 0.25  # m/s",
    ):
        draft.comment(line)
