import numpy as np
import pytest
import yaml

from mim_ros.cli.main import main
from mim_ros.config.limit_files import read_robot, robot_limits
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.planning.planner import Planner

CONTROLLERS = """controller_names: [arm, hand]
arm: {type: FollowJointTrajectory, default: true, joints: [fr3_joint1, fr3_joint2]}
hand: {type: GripperCommand, default: true, joints: [finger]}
"""
LIMITS = """default_velocity_scaling_factor: 0.1
joint_limits:
  fr3_joint1: &slow {has_velocity_limits: true, max_velocity: !degrees 90, max_acceleration: 0}
  fr3_joint2: {has_position_limits: false, min_position: 0, max_position: 0,
               has_velocity_limits: true, max_velocity: 5e-1}
  finger: *slow
"""


@pytest.fixture
def moveit(tmp_path):
    def moveit(*arguments):
        assert main(["moveit", *arguments, "-o", str(tmp_path / "new")]) == 0
        return {file.name: yaml.safe_load(file.read_text()) for file in tmp_path.glob("new/*")}

    return moveit


@pytest.mark.parametrize("manager", ["", "moveit_simple_controller_manager"])
def test_the_node_takes_the_place_of_the_arms_controller(moveit, write, manager):
    theirs = yaml.safe_load(CONTROLLERS)
    file = write(yaml.safe_dump({manager: theirs} if manager else theirs), "theirs.yaml")
    written = moveit("fr3.yaml", file, "--namespace", "left")["theirs.yaml"]
    ours = written[manager] if manager else written
    assert ours["controller_names"] == ["left/mim", "hand"] and ours["hand"] == theirs["hand"]
    entry = ours["left/mim"]
    assert entry["default"] and entry["action_ns"] == "follow_joint_trajectory"
    assert entry["allowed_goal_duration_margin"] > 3600 and len(entry["joints"]) == 7


def test_tighter_limits_and_other_joints_stay(moveit, write):
    written = moveit("fr3.yaml", write(LIMITS, "limits.yaml"))["limits.yaml"]
    first, second, finger = (
        written["joint_limits"][name] for name in ("fr3_joint1", "fr3_joint2", "finger")
    )
    assert (first["max_velocity"], first["max_acceleration"]) == (np.pi / 2, 3.75)
    assert second["has_position_limits"] and second["max_position"] == 1.76
    assert second["max_velocity"] == 0.5
    assert finger == {"has_velocity_limits": True, "max_velocity": np.pi / 2, "max_acceleration": 0}
    assert written["default_velocity_scaling_factor"] == 0.1


def test_whatever_moveit_can_plan_the_fr3_config_accepts(moveit, tmp_path):
    moveit("fr3.yaml")
    theirs = robot_limits(read_robot([tmp_path / "new/joint_limits.yaml"]))
    ours = configure(read_parameter_file("fr3.yaml")).limits
    assert np.array_equal(theirs.upper, ours.upper[:3])
    motion = Planner(ours).plan_path([theirs.lower[0], theirs.upper[0]], max_deviation=0.01)
    assert motion.at(motion.duration)[0] == pytest.approx(theirs.upper[0])


def test_nothing_is_overwritten_unasked(write, tmp_path, capsys):
    file = write(LIMITS, "joint_limits.yaml")
    assert main(["moveit", "ur5e.yaml", file, "-o", str(tmp_path)]) == 2
    assert "--force" in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("listed", [True, False])
def test_a_plugin_that_would_bypass_the_node_is_replaced(moveit, write, capsys, listed):
    theirs = {"moveit_controller_manager": "moveit_ros_control_interface/Ros2ControlManager"}
    theirs |= {"moveit_simple_controller_manager": yaml.safe_load(CONTROLLERS)} if listed else {}
    written = moveit("fr3.yaml", write(yaml.safe_dump(theirs), "theirs.yaml"))["theirs.yaml"]
    assert written["moveit_controller_manager"].endswith("/MoveItSimpleControllerManager")
    assert written["moveit_simple_controller_manager"]["controller_names"][0] == "mim"
    assert "Ros2ControlManager would bypass" in capsys.readouterr().err
