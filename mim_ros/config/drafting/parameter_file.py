"""A whole parameter file for the node, from a robot's files."""

from collections.abc import Sequence
from pathlib import Path

from mim_ros.config.controllers import Controller
from mim_ros.config.drafting.draft import Draft
from mim_ros.config.drafting.joints import (
    choose_controller,
    draft_joints,
    merge_unprefixed_limits,
)
from mim_ros.config.drafting.limits import draft_limits
from mim_ros.config.drafting.robot_limits import draft_robot_limits
from mim_ros.config.margins import following_error_under, least_lead
from mim_ros.config.merged_limits import RobotLimits
from mim_ros.config.parameters import COMMAND_TOPICS, PARAMETERS


def _draft_first_speed(draft: Draft, robot: RobotLimits) -> None:
    factor = robot.scaling["velocity"].value if "velocity" in robot.scaling else 1.0
    draft.new_paragraph()
    if factor == 1:
        draft.comment("For the first run on hardware, launch with time_scale:=0.1.")
    else:
        draft.doubt(
            "MoveIt's file slows the arm by this much by default. Set it to 1.0 after the first "
            "runs; it also slows the paths that MoveIt has slowed already"
        )
        draft.set("time_scale", factor)


def _draft_output(draft: Draft, controller: Controller | None) -> None:
    if controller is None:
        draft.doubt("no file names a controller that mim can drive, so this is the usual one")
        draft.set("output", "trajectory_controller")
        draft.set("command_topic", COMMAND_TOPICS["trajectory_controller"])
        return
    if controller.doubt:
        draft.doubt(controller.doubt)
    if controller.scales_time:
        draft.doubt(f"{controller.name} scales time; docs/robots.md says how to turn that off")
    draft.comment(f"From {Path(controller.origin).name}.")
    draft.set("output", controller.output)
    draft.set("command_topic", controller.topic)
    if controller.output != "trajectory_controller":
        if not controller.rate:
            draft.doubt("no file gives the controller's update_rate, so its period is a guess")
        period = 1 / controller.rate if controller.rate else PARAMETERS["control_period"].default
        draft.set("control_period", round(period, 9), "must be the controller's own period")
        draft.set("tick_on", "joint_states")
        return
    if controller.rate and least_lead(controller.rate) > PARAMETERS["lead"].default:
        draft.set("lead", least_lead(controller.rate), f"it runs at only {controller.rate:g} Hz")
    tolerance = controller.path_tolerance
    if tolerance and tolerance <= PARAMETERS["max_following_error"].default:
        remark = f"the controller stops dead at {tolerance:g}"
        draft.set("max_following_error", following_error_under(tolerance), remark)


def draft_parameters(
    robot: RobotLimits,
    controller_name: str | None = None,
    prefix: str | None = None,
    xacro_arguments: Sequence[str] = (),
) -> Draft:
    """Return a draft for one controller. Limits that lack their prefix are merged in `robot`."""
    draft = Draft()
    if robot.unrelated_files:
        names = ", ".join(Path(file).name for file in robot.unrelated_files)
        draft.doubt(f"found no limits or controllers in {names}")
    merge_unprefixed_limits(draft, robot)
    controller = choose_controller(draft, robot, controller_name, prefix)
    joints = draft_joints(draft, robot, controller, prefix)
    draft.new_paragraph()
    draft_limits(draft, robot, joints)
    _draft_first_speed(draft, robot)
    draft.new_paragraph()
    _draft_output(draft, controller)
    draft.new_paragraph()
    draft_robot_limits(draft, robot.urdf_files, xacro_arguments)
    return draft
