import signal
import subprocess

import numpy as np
import pytest
from checks import assert_stream_keeps
from rcl_interfaces.srv import GetParameters
from rig import CONFIG, FAR, LIMITS, MIM, NEAR, Rig
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray, String
from std_srvs.srv import SetBool, Trigger
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mim_ros.config.installed import shared_file
from mim_ros.config.parameters import read_parameter_file
from mim_ros.msg import Goal, Status
from mim_ros.ros.declarations import LATCHED
from mim_ros.sim.processes import child


def test_preemption_bad_goals_and_stop(start):
    rig = start()
    rig.send("first", FAR)
    rig.wait_for_speed()
    stale = Goal().header
    stale.stamp.sec = 5
    for cause, fields in {
        "is nan": {"position": [np.nan] * 7},
        "1 values for 7": {"position": [0.0]},
        "unknown joint": {"position": [0.0], "joint_names": ["elbow"]},
        "named twice": {"position": [0.0, 0.0], "joint_names": ["joint1"] * 2},
        "beyond its limit 2.9": {"position": [3.0], "joint_names": ["joint1"]},
        "max_goal_age": {"position": NEAR, "header": stale},
    }.items():
        assert cause in rig.send(cause, until=Status.REJECTED, **fields).reason
    rig.send("second", [0.5, -0.3], Status.REACHED, joint_names=["joint7", "joint1"])
    assert rig.status("first", Status.PREEMPTED)
    rig.wait(lambda: rig.measured == [-0.3, *FAR[1:6], 0.5], "the arm")
    rig.send("third", FAR)
    rig.wait_for_speed()
    assert rig.call(Trigger, "mim/stop").success and rig.status("third", Status.STOPPED)
    rig.wait_for_rest()
    rig.assert_smooth()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_brakes_first(start, number):
    rig = start()
    rig.send("go", FAR)
    rig.wait_for_speed()
    rig.node.send_signal(number)
    rig.wait(lambda: rig.node.poll() is not None, "the exit")
    rig.wait_for_rest()
    assert rig.node.returncode == 0 and rig.setpoints[-1].position[0] < FAR[0]
    rig.assert_smooth()


@pytest.mark.parametrize(
    ("output", "tick_on"),
    [
        ("forward_position", "joint_states"),
        ("forward_velocity", "timer"),
        ("joint_state", "timer"),
    ],
)
def test_outputs(start, output, tick_on):
    rig = start(f"output:={output}", f"tick_on:={tick_on}")
    rig.send("go", NEAR, Status.REACHED)
    # The controller's clock repeats and skips commands, which a velocity never makes up for.
    slack = 0.1 if output == "forward_velocity" else 1e-12
    rig.wait(lambda: np.allclose(rig.measured, NEAR, 0, slack), "the arm")
    assert_stream_keeps(rig.stream()[:, 0], LIMITS, 0.004)


def test_the_mock_arm_reports_jumps_and_wrong_lengths(start):
    rig = start("output:=forward_position")
    rogue = rig.create_publisher(Float64MultiArray, "forward_position_controller/commands", 10)
    for data, report in ((FAR, "joint1: velocity"), ([0.0], "deactivated")):
        assert rig.wait(
            lambda d=data, r=report: (
                rogue.publish(Float64MultiArray(data=d)) or any(r in v.data for v in rig.violations)
            ),
            report,
        )


def test_joint_trajectory_topic_and_two_namespaces(start):
    rig, other = start(), start()
    publisher = rig.create_publisher(JointTrajectory, "mim/joint_trajectory", 1)
    rig.wait(publisher.get_subscription_count, "discovery")
    points = [JointTrajectoryPoint(positions=[x]) for x in (0.1, 0.3, 0.4)]
    points[-1].time_from_start.sec = 1
    publisher.publish(JointTrajectory(joint_names=["joint2"], points=points))
    assert rig.status("trajectory 1", Status.ACCEPTED).duration >= 1
    rig.wait(lambda: rig.measured[1] == 0.4, "the arm")
    other.send("own", NEAR, Status.REACHED)
    assert other.stream()[:, 0, 1].max() <= NEAR[1] + 1e-12


def test_a_protective_stop_latches_until_reset(start):
    rig = start("max_following_error:=0.4")
    rig.call(SetBool, "mock_arm/protective_stop", data=True)
    assert "max_following_error" in rig.send("go", FAR, Status.FAULT).reason
    assert "latched" in rig.send("refused", NEAR, Status.REJECTED).reason
    rig.wait_for_still_arm()
    report = rig.diagnosis("following")
    assert report.hardware_id
    assert {"rate", "late_ticks", "planning_time", "following_error"} <= {
        v.key for v in report.values
    }
    rig.call(SetBool, "mock_arm/activate", data=True)  # as a driver restarts its controller
    rig.call(SetBool, "mock_arm/protective_stop", data=False)
    rig.wait(lambda: rig.call(Trigger, "mim/reset").success, "the reset")
    rig.wait(lambda: rig.setpoints and rig.setpoints[-1].position[0] == 0, "the new start")
    rig.setpoints.clear()
    rig.wait_until_ready()
    rig.send("again", NEAR, Status.REACHED)
    assert rig.setpoints[0].position[0] == 0
    rig.assert_smooth()


def test_stale_joint_states_are_a_fault(start):
    rig = start("joint_state_timeout:=1.0", "output:=forward_position")
    rig.send("slow", FAR, min_duration=20.0)
    rig.arm.send_signal(signal.SIGSTOP)
    assert "no joint state" in rig.status("slow", Status.FAULT).reason
    assert not rig.call(Trigger, "mim/reset").success
    rig.arm.kill()


def test_parameters_change_as_a_whole(start):
    rig = start()
    change = rig.change

    assert "7 numbers" in change(speed_override=0, max_velocity=[1, 1]).reason
    assert not change(control_period=0.1).successful
    assert change(speed_override=0.5, max_velocity=1).successful
    rig.send("go", [0.5], Status.REACHED, joint_names=["joint1"])
    assert rig.stream()[:, 1].max() == pytest.approx(0.5)
    rig.publisher(Float64, "mim/speed_override").publish(Float64(data=0.25))

    def override():
        return rig.call(GetParameters, "mim/get_parameters", names=["speed_override"]).values[0]

    assert rig.wait(lambda: override().double_value == 0.25, "the parameter to follow its topic")


@pytest.mark.parametrize("robot", ["ur5e", "panda", "kinova_gen3"])
def test_shipped_configs_take_their_limits_from_robot_description(robot):
    config, rig = shared_file(f"config/{robot}.yaml"), Rig(f"/{robot}")
    names = read_parameter_file(config)["joints"]
    joints = "".join(
        f'<joint name="{n}" type="revolute"><limit lower="-1" upper="1" velocity="2"/></joint>'
        for n in names
    )
    rig.create_publisher(String, "robot_description", LATCHED).publish(
        String(data=f"<robot>{joints}</robot>")
    )
    states = rig.create_publisher(JointState, "joint_states", 10)
    rig.create_timer(
        0.02, lambda: states.publish(JointState(name=names, position=[0.0] * len(names)))
    )
    patient = "-p", "joint_state_timeout:=0.0"  # this process, which sends the states, may stall
    with child("ros.main", "--params-file", str(config), "-r", f"__ns:=/{robot}", *patient):
        rig.connect()
        rig.wait(lambda: rig.setpoints, "the stream")
        assert "beyond its limit 1" in rig.send("far", [2.0] * len(names), Status.REJECTED).reason
    rig.destroy_node()


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        ("control_period:=0", "control_period is 0"),
        ("max_jerk:=[1.0,2.0]", "7 numbers"),
        ("lead:=0.0", "lead is 0"),
        ("max_snapp:=[1.0]", "did you mean"),
    ],
)
def test_bad_parameters_stop_the_start_with_one_message(parameter, message):
    with child(
        "ros.main", "--params-file", str(CONFIG), "-p", parameter, stderr=subprocess.PIPE, text=True
    ) as node:
        lines = node.communicate(timeout=30)[1].splitlines()
    assert node.returncode == 2 and len(lines) == 1 and message in lines[0]


def test_demo(tmp_path):
    result = subprocess.run([MIM, "demo"], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0 and "fault" not in result.stderr, result.stderr
    assert "snap 100%" in result.stdout and (tmp_path / "mim_demo.png").exists()


def test_a_flood_of_goals_leaves_the_stream_going(start):
    rig = start()
    for number in range(3000):
        rig.goals.publish(Goal(id=str(number), position=FAR if number % 10 else [np.nan] * 7))
    rig.send("last", NEAR, Status.REACHED)
    rig.wait(lambda: rig.measured == NEAR, "the arm")
    rig.assert_smooth()
