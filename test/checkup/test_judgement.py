import math
from dataclasses import replace

import pytest

from mim_ros.checkup.facts import (
    Arrivals,
    ControllerReport,
    Facts,
    ListedController,
    Reading,
    Topic,
)
from mim_ros.checkup.finding import Level
from mim_ros.checkup.judgement import judge, overview
from mim_ros.config.parameters import configure

TRAJECTORY, ARRAY = "trajectory_msgs/msg/JointTrajectory", "std_msgs/msg/Float64MultiArray"
KIND = "joint_trajectory_controller/JointTrajectoryController"
VALUES, LIMITS, _ = configure(
    {
        "joints": ["a", "b"],
        "min_position": [-2.0, -math.inf],
        "max_position": [2.0, math.inf],
        "max_velocity": 2.0,
        "max_acceleration": 5.0,
        "output": "trajectory_controller",
    }
)
PROMPT = Arrivals(500.0, 0.001)
SOUND = Facts(
    VALUES,
    LIMITS,
    "/mim",
    Topic("/joint_states", ["/joint_state_broadcaster"]),
    {"a": Reading(0.0, PROMPT), "b": Reading(9.0, PROMPT), "finger": Reading(0.0, Arrivals(1.0))},
    commands=Topic("/arm/joint_trajectory", ["/mim"], ["/arm"], [TRAJECTORY]),
    command_type=TRAJECTORY,
    controller="/arm",
    controller_parameters={
        "joints": ["b", "a"],
        "update_rate": 500,
        "use_sim_time": False,
        "command_interfaces": ["position"],
    },
    controller_state=Topic("/arm/controller_state", ["/arm"]),
    report=ControllerReport(["b", "a"], PROMPT, 1.0),
    listed_controllers=[ListedController("arm", KIND, "active")],
)
FORWARD = replace(
    SOUND,
    values=VALUES | {"output": "forward_velocity", "control_period": 0.002},
    commands=Topic("/arm/commands", ["/mim"], ["/arm"], [ARRAY]),
    command_type=ARRAY,
    controller_parameters={"joints": ["a", "b"], "update_rate": 500},
    controller_state=None,
    report=None,
    listed_controllers=None,
)
URDF = """<robot><joint name="a" type="revolute"><limit lower="-{0}" upper="{0}"/></joint>
<joint name="b" type="continuous"/><ros2_control><joint name="b"><command_interface name="position">
{1}</command_interface></joint></ros2_control></robot>"""
ONE_TURN = '<param name="min">-6.2832</param><param name="max">6.2832</param>'
MANAGER = "moveit_simple_controller_manager"
MOVEIT = {
    f"{MANAGER}.controller_names": ["mim", "hand"],
    f"{MANAGER}.mim.joints": ["a", "b"],
    f"{MANAGER}.mim.action_ns": "follow_joint_trajectory",
    f"{MANAGER}.mim.default": True,
    f"{MANAGER}.mim.allowed_goal_duration_margin": 86400.0,
    f"{MANAGER}.hand.joints": ["finger"],
    f"{MANAGER}.hand.default": True,
    f"{MANAGER}.arm.joints": ["a", "b"],
    f"{MANAGER}.arm.default": True,
}


def changed(facts=SOUND, theirs=None, **fields):
    if theirs:
        fields["controller_parameters"] = facts.controller_parameters | theirs
    return replace(facts, **fields)


def reporting(**fields):
    return changed(report=SOUND.report._replace(**fields))


def reading(**readings):
    return changed(readings=SOUND.readings | readings)


def sending(*publishers):
    return changed(commands=SOUND.commands._replace(publishers=publishers))


def moveit(entries):
    return changed(moveit_parameters=MOVEIT | entries)


SLIDER = Topic("/robot/speed_scaling", ["/robot"])
CLAMPING = {"manager_parameters": {"enforce_command_limits": True}}
# Each case has one thing wrong. The key is a part of its finding, most often of the fix.
ERRORS = {
    "perhaps /left/joint_states": changed(
        readings={}, topic_types={"/left/joint_states": ["sensor_msgs/msg/JointState"]}
    ),
    "add the prefix left_": changed(readings={f"left_{n}": Reading(0.0, PROMPT) for n in "ab"}),
    "no valid position for a": reading(a=Reading(math.nan, PROMPT)),
    "perhaps /real/joint_trajectory": changed(
        commands=Topic("/arm/joint_trajectory"),
        topic_types={"/real/joint_trajectory": [TRAJECTORY], "/mim/track": [TRAJECTORY]},
    ),
    "set output to forward_position or": changed(
        commands=SOUND.commands._replace(subscribed_types=[ARRAY])
    ),
    "set output to forward_position.": changed(FORWARD, {"interface_name": "position"}),
    "accepts driving blind": changed(controller_state=Topic("/arm/controller_state"), report=None),
    "for effort commands": changed(
        FORWARD, manager_parameters={"arm.type": "effort_controllers/JointGroupEffortController"}
    ),
    "--activate arm --deactivate other": changed(
        listed_controllers=[
            ListedController("arm", KIND, "inactive"),
            ListedController("other", KIND, "active", ["a/position"]),
            ListedController("hand", KIND, "active", ["finger/position"]),
        ]
    ),
    "seems inactive": changed(report=None, listed_controllers=None),
    "lacks b and has c": reporting(joints=["a", "c"]),
    "set `joints` to [b, a]": changed(FORWARD, {"joints": ["b", "a"]}),
    "interpolation_method to splines": changed(theirs={"interpolation_method": "none"}),
    "allow_trajectory_replacement false": changed(theirs={"allow_trajectory_replacement": True}),
    "0.300 s behind": reporting(timing=Arrivals(500.0, 0.3)),
    "0.050 s ahead": reporting(timing=Arrivals(500.0, -0.05)),
    "use_sim_time:=true": changed(theirs={"use_sim_time": True}),
    "nobody publishes /clock": changed(uses_sim_time=True),
}
WARNINGS = {
    "a at 90 (-2 to 2)": reading(a=Reading(90.0, PROMPT)),
    "raise joint_state_timeout to 0.6": reading(b=Reading(0.0, Arrivals(5.0))),
    "makes up": changed(joint_states=Topic("/joint_states", ["/joint_state_publisher"])),
    "/servo also publishes": sending("/mim", "/servo"),
    "a second /mim": sending("/mim", "/mim"),
    "take speed_scaling.state_interface out": changed(
        theirs={"speed_scaling.state_interface": "speed/factor"}
    ),
    "initial_joint_controller": changed(
        listed_controllers=[ListedController("arm", "ur/ScaledJointTrajectoryController", "active")]
    ),
    "250 times the acceleration": changed(
        FORWARD, values=FORWARD.values | {"output": "forward_position"}
    ),
    "scales time by 0,": changed(
        reporting(scaling_factor=0.0), {"speed_scaling.state_interface": ""}
    ),
    "is moveit_ros_control_interface/Ros2ControlManager": moveit(
        {"moveit_controller_manager": "moveit_ros_control_interface/Ros2ControlManager"}
    ),
    "scales time by 0.5": reporting(scaling_factor=0.5),
    "set speed_scaling_topic to /robot/speed_scaling": changed(
        topic_types={SLIDER.name: ["std_msgs/msg/Float64"]}
    ),
    "slider has no effect": changed(slider=SLIDER),
    "slider is at zero": changed(slider=SLIDER, slider_value=0.0),
    "set speed_scaling_full": changed(slider=SLIDER, slider_value=1.0),
    "set lead to 0.05": changed(theirs={"update_rate": 50}),
    "raise its state_publish_rate": changed(
        reporting(timing=Arrivals(5.0, 0.001)), {"state_publish_rate": 5.0}
    ),
    "set control_period to 0.01": changed(
        FORWARD, {"update_rate": 0}, manager_parameters={"update_rate": 100}
    ),
    "set max_following_error to 0.18": changed(theirs={"constraints.b.trajectory": 0.2}),
    "tighter than goal_tolerance": changed(
        theirs={"constraints.a.goal": 0.001, "constraints.goal_time": 0.5}
    ),
    "max_position of a (1.5)": changed(description=URDF.format(1.5, ""), **CLAMPING),
    "enforce_command_limits to false": changed(description=URDF.format(2, ONE_TURN), **CLAMPING),
    "does not execute through": moveit({f"{MANAGER}.controller_names": ["arm"]}),
    "may choose arm": moveit({f"{MANAGER}.controller_names": ["arm", "mim"]}),
    "will cancel": moveit({f"{MANAGER}.mim.allowed_goal_duration_margin": 0.5}),
    "plans a to positions": changed(moveit({}), description=URDF.format(2.1, "")),
}
HARMLESS = {
    "a trajectory controller": SOUND,
    "a forward controller": FORWARD,
    "a release that leaves the factor at zero": reporting(scaling_factor=0.0),
    "no node yet": sending(),
    "no output": changed(FORWARD, values=VALUES | {"output": "none"}, commands=None),
    "a looser tolerance": changed(
        theirs={"constraints.a.trajectory": 0.6, "constraints.a.goal": 0}
    ),
    "a slider": changed(slider=SLIDER, slider_value=25.0),
    "a nominal range": changed(description=URDF.format(2, ONE_TURN)),
    "parameters of other types": changed(theirs={"update_rate": "fast", "joints": 3}),
    "a paused simulation": changed(
        reporting(timing=Arrivals(500.0, 9.0)),
        {"use_sim_time": True},
        uses_sim_time=True,
        clock=Topic("/clock", ["/gazebo"]),
    ),
    "a controller that makes the time": changed(
        uses_sim_time=True, clock=Topic("/clock", ["/arm"])
    ),
    "MoveIt, set up": changed(
        moveit(
            {
                "robot_description_planning.joint_limits.a.min_position": -2.0,
                "robot_description_planning.joint_limits.a.max_position": 2.0,
            }
        ),
        description=URDF.format(2.1, ""),
    ),
}


@pytest.mark.parametrize("text", ERRORS | WARNINGS)
def test_one_fault_gives_one_finding(text):
    facts = (ERRORS | WARNINGS)[text]
    (finding,) = judge(facts)
    assert text in str(finding) and overview(facts)
    assert finding.level == (Level.ERROR if text in ERRORS else Level.WARNING)


@pytest.mark.parametrize("case", HARMLESS)
def test_a_sound_system_gives_none(case):
    assert judge(HARMLESS[case]) == []


@pytest.mark.parametrize(
    "facts",
    [
        changed(controller_parameters=None),
        changed(controller_parameters=None, unanswered=["/arm"]),
        changed(controller_parameters={"use_sim_time": False}),
        changed(description="<robot><joint"),
        changed(unanswered=["/move_group"]),
        changed(unanswered=["/controller_manager"] * 2),
    ],
)
def test_a_check_that_could_not_run_is_no_pass(facts):
    (finding,) = judge(facts)
    assert finding.level == Level.UNCHECKED and "not checked" in finding.problem
