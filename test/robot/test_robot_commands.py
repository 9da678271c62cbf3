"""The parameters and the commands that take a robot, and our torques beside MuJoCo's."""

import numpy as np
import pytest

from mim_ros import InvalidInputError, Planner
from mim_ros.cli.main import main
from mim_ros.config.parameters import configure, read_parameter_file
from mim_ros.config.robot_model import robot_of

pytest.importorskip("pinocchio")

import loaded_arm as arm  # noqa: E402

BASE = {"limit_files": [str(arm.URDF)], "max_acceleration": 10.0}


def robot_from(**given):
    values, limits, _ = configure(BASE | given)
    return robot_of(values, limits.names)


def test_the_urdf_of_the_limits_is_the_model_and_fingers_stay_free():
    robot = robot_from(tool_frame="link6", max_torque=[9.0] * 7, effort_share=0.5, payload=1)
    assert robot.joints == tuple(arm.JOINTS[:6]) and set(robot.max_torque) == {4.5}
    held = robot_from(tool_frame="link7", joints=arm.JOINTS[1:], held_joints=["joint1:=0.4"])
    assert np.allclose(
        held.pose(arm.HOME[1:]), robot_from(tool_frame="link7").pose([0.4, *arm.HOME[1:]])
    )
    assert robot_from() is None


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"max_tool_speed": 0.25}, "max_tool_speed needs a model of the robot"),
        ({"tool_frame": "link7", "max_tool_speed": 0}, "max_tool_speed is 0"),
        ({"tool_frame": "tool0"}, "unknown frame 'tool0'; use one of base, link1"),
        ({"tool_frame": "base"}, "moves 'base'"),
        ({"tool_frame": "link7", "payload_center": [0.1]}, "3 finite numbers"),
        ({"tool_frame": "link7", "held_joints": ["lift"]}, "not NAME:=POSITION"),
    ],
)
def test_bad_parameters(given, cause):
    with pytest.raises(InvalidInputError, match=cause):
        robot_from(**given)


def test_what_init_offers_can_be_switched_on(tmp_path):
    file = tmp_path / "mim.yaml"
    assert main(["init", str(arm.URDF), "-o", str(file)]) == 0
    text = (
        file.read_text()
        .replace("THE_TOOL_LINK", "link7")
        .replace("/path/to/robot.urdf", str(arm.URDF))
    )
    for name in (
        "tool_frame",
        "urdf",
        "payload",
        "payload_center",
        "effort_share",
        "max_tool_speed",
    ):
        text = text.replace(f"# {name}:", f"{name}:")
    file.write_text(text)
    values, limits, _ = configure(read_parameter_file(file))
    assert robot_of(values, limits.names).settings()["max_tool_speed"] == 0.25


def test_retime_says_which_limit_binds(write, capsys):
    rows = "\n".join(",".join(map(str, row)) for row in (arm.JOINTS, arm.HOME, arm.HOME + 0.5))
    words = ["retime", write(rows, "path.csv"), str(arm.URDF), "--config", "demo.yaml"]
    assert main([*words, "--tool-frame", "link7", "--payload", "2", "--max-tool-speed", "0.1"]) == 0
    printed = capsys.readouterr().out
    assert " of 0.1 m/s" in printed and "binding    tool speed 9" in printed
    assert main([*words, "--payload", "2"]) == 2 and "tool_frame" in capsys.readouterr().err


def test_our_torques_are_those_of_mujoco():
    mujoco = pytest.importorskip("mujoco")
    from mim_ros.sim.physics.model import load_model, with_payload

    robot = arm.robot()
    urdf = with_payload(arm.URDF.read_text(), arm.URDF, "link7", 2.0, arm.TIP + arm.CENTER)
    model = load_model(urdf, arm.URDF, arm.JOINTS, pytest.fail)
    data, motion = (
        mujoco.MjData(model),
        Planner(arm.limits(), robot=robot).plan(arm.HOME, arm.HOME + 0.6),
    )
    for state in motion.sample(0.01):
        data.qpos[:], data.qvel[:], data.qacc[:] = state[:3]
        mujoco.mj_inverse(model, data)
        assert robot.torque(*state[:3]) == pytest.approx(data.qfrc_inverse, abs=1e-5)
        assert (abs(data.qfrc_inverse) <= 1.001 * robot.max_torque).all()
