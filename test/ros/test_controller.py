"""What the mock controller commands on its own clock, whatever happens to the node or the arm."""

import signal

import numpy as np
import pytest
from rclpy.serialization import deserialize_message
from rig import FAR, JOINTS, LIMITS, NEAR
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import SetBool, Trigger
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mim_ros.msg import Goal, Status
from mim_ros.online.delivery.points import Handover
from mim_ros.ros.controller_parameters import ParameterReader, controller_node
from mim_ros.ros.outputs.encoding import TrajectoryEncoder
from mim_ros.sim.processes import child

COMMANDS = "joint_trajectory_controller/joint_trajectory"


@pytest.mark.parametrize("derivatives", [1, 2, 3])
@pytest.mark.parametrize("names", [["a"], ["abcd", "gelenk_ä"], JOINTS])
def test_our_bytes_are_a_joint_trajectory(names, derivatives):
    states = np.random.default_rng(1).normal(size=(4, derivatives, len(names)))
    times = np.array([0, 7, 10**9, 3 * 10**9 + 5])
    data = TrajectoryEncoder(names).encode(Handover(0, times, states), 5 * 10**9 + 6)
    message = deserialize_message(data, JointTrajectory)
    assert message.joint_names == names
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == (5, 6)
    for point, time, state in zip(message.points, times, states, strict=True):
        rows = point.positions, point.velocities, point.accelerations
        assert [list(row) for row in rows if row] == state.tolist()
        assert point.time_from_start.sec * 10**9 + point.time_from_start.nanosec == time


def test_the_controllers_parameters_are_read_without_blocking(start):
    rig = start("constraints.joint2.trajectory:=0.2")
    reader = ParameterReader(rig)
    reader.ask(f"{rig.get_namespace()}/nobody")
    while reader.values is None:
        reader.ask(controller_node(rig, "joint_trajectory_controller/controller_state"))
        rig.wait_for_cycles(50)
    assert reader.values["constraints.joint2.trajectory"] == 0.2
    assert reader.values["joints"] == JOINTS


def test_lost_messages_are_counted_and_the_stop_still_stops_the_arm(start):
    rig = start("drop_every:=2")
    for number, place in enumerate((FAR, NEAR, FAR)):
        rig.send(str(number), place, min_duration=8.0)
        rig.wait_for_cycles(70)
    rig.call(Trigger, "mim/stop")
    rig.status("2", Status.STOPPED)
    assert float({v.key: v.value for v in rig.diagnosis("").values}["handovers_lost"]) > 0
    rig.node.kill()
    rig.wait_for_still_arm()
    assert rig.measured[0] < 2.0 and not rig.violations


@pytest.mark.parametrize("hidden", [False, True])
def test_a_controller_that_discards_our_stamps_is_refused(start, hidden):
    rig = start("distribution:=lyrical", f"hide_parameters:={hidden}", arm=False)
    name = "allow_trajectory_replacement"
    with child("sim.mock_arm", *rig.node.args[4:]):
        rig.connect()
        rig.diagnosis("streaming" if hidden else name)
        place = rig.wait(lambda: rig.measured, "the arm")
        assert name in rig.send("go", NEAR, Status.FAULT if hidden else Status.REJECTED).reason
        assert rig.measured == pytest.approx(place, abs=1e-10)
        if not hidden:
            rig.change("mock_arm", allow_trajectory_replacement=False)
            rig.wait_until_ready()


def test_a_storm_a_freeze_and_a_kill_keep_every_limit(start):
    rig, random = start("delay:=0.002", "jitter:=0.003"), np.random.default_rng(0)
    for number in range(40):
        position = random.uniform(LIMITS.lower[0], LIMITS.upper[0]).tolist()
        rig.goals.publish(Goal(id=str(number), position=position))
        if number == 20:
            rig.node.send_signal(signal.SIGSTOP)
            rig.wait_for_cycles(50)
            rig.node.send_signal(signal.SIGCONT)
        rig.wait_for_cycles(random.integers(1, 25))
    rig.send("last", FAR)
    rig.wait_for_cycles(60)
    rig.node.kill()
    rig.wait_for_arm(FAR)
    rig.assert_smooth()
    assert rig.delivery_error() < 1e-8


def test_it_is_silent_at_rest_and_a_dead_node_does_not_jog_on(start):
    rig = start()
    commands = rig.listen(JointTrajectory, COMMANDS)
    assert float({v.key: v.value for v in rig.diagnosis("streaming").values}["lead"]) >= 0.15
    assert not commands
    jog = Goal(mode=Goal.VELOCITY, velocity=[0.5], joint_names=["joint1"])
    while rig.measured[0] < 0.3:
        rig.goals.publish(jog)
        rig.wait_for_cycles(5)
    rig.node.kill()
    rig.wait_for_still_arm()
    assert commands and rig.measured[0] < 0.7
    rig.assert_smooth()


def test_the_slider_is_our_override(start):
    rig = start("speed_scaling_topic:=slider", "speed_scaling_full:=100.0")
    slider = rig.publisher(Float64, "slider")
    rig.send("go", FAR)
    rig.wait_for_speed()
    rig.wait(lambda: slider.publish(Float64(data=0.0)) or not any(rig.setpoints[-1].velocity), "0")
    rig.wait(lambda: slider.publish(Float64(data=80.0)) or rig.measured == FAR, "the arm")
    rig.assert_smooth()


def test_a_controller_that_scales_time_causes_no_jump(start):
    rig = start()
    rig.change("mock_arm", speed_scaling=0.5)
    rig.send("go", FAR)
    rig.wait(lambda: rig.measured[0] > 0.8, "the controller to fall behind")
    rig.send("back", NEAR, Status.REACHED)
    rig.wait_for_arm(NEAR)
    times, positions = rig.commands()
    assert (np.abs(np.diff(positions, axis=0)).T / np.diff(times)).max() < 2.5


@pytest.mark.parametrize("cause", ["another sender", "inactive", "clock"])
def test_a_controller_that_parts_from_the_plan_is_a_fault(start, cause):
    rig = start()
    rogue = rig.publisher(JointTrajectory, COMMANDS)
    rig.send("go", FAR, min_duration=8.0)
    rig.wait(lambda: rig.measured[0] > 0.05, "motion")
    if cause == "inactive":
        rig.call(SetBool, "mock_arm/activate", data=False)
    elif cause == "clock":
        rig.change("mock_arm", clock_offset=0.5)
    else:
        point = JointTrajectoryPoint(positions=NEAR)
        point.time_from_start.sec = 2
        rogue.publish(JointTrajectory(joint_names=JOINTS, points=[point]))
    assert cause in rig.status("go", Status.FAULT).reason


@pytest.mark.parametrize("output", ["trajectory_controller", "forward_position"])
def test_after_a_freedrive_the_next_goal_starts_from_where_the_arm_is(start, output):
    rig = start(f"output:={output}")
    hand = rig.publisher(Float64MultiArray, "mock_arm/freedrive")
    rig.call(SetBool, "mock_arm/activate", data=False)
    hand.publish(Float64MultiArray(data=NEAR))
    rig.wait_for_arm(NEAR)
    rig.wait_for_cycles(250)
    rig.call(SetBool, "mock_arm/activate", data=True)
    rig.wait_for_cycles(100)
    assert rig.measured == NEAR
    rig.setpoints.clear()
    rig.send("on", FAR, Status.REACHED)
    assert rig.stream()[0, 0] == pytest.approx(NEAR, abs=1e-5)
    assert output == "forward_position" or not rig.violations


def test_disabling_brakes_and_then_sends_nothing(start):
    rig = start("output:=forward_position")
    commands = rig.listen(Float64MultiArray, "forward_position_controller/commands")
    rig.send("go", FAR)
    rig.wait_for_speed()
    assert rig.call(SetBool, "mim/enable", data=False).success
    rig.diagnosis("disabled")
    rig.wait_for_still_arm()
    commands.clear()
    assert "disabled" in rig.send("refused", NEAR, Status.REJECTED).reason
    rig.wait_for_cycles(50)
    assert not commands and not any(rig.setpoints[-1].velocity)
    rig.call(SetBool, "mim/enable", data=True)
    rig.send("again", NEAR, Status.REACHED)


def test_a_command_topic_that_nobody_or_the_wrong_controller_takes_is_named(start):
    rig = start(arm=False)
    rig.diagnosis("nobody subscribes")
    rig.create_subscription(Float64MultiArray, COMMANDS, print, 1)
    assert "takes std_msgs/msg/Float64MultiArray" in rig.diagnosis("takes").message
