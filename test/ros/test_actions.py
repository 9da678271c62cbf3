import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rig import FAR, JOINTS, NEAR
from std_srvs.srv import SetBool

from mim_ros.action import Move
from mim_ros.msg import Goal, Status
from mim_ros.online.inputs.messages import nanoseconds


def connect(rig, kind, name):
    client, feedback = ActionClient(rig, kind, name), []
    rig.wait(client.server_is_ready, name)
    rig.wait_until_listening()
    return lambda **fields: rig.result(
        client.send_goal_async(kind.Goal(**fields), feedback.append)
    ), feedback


def test_move_succeeds_preempts_cancels_and_waits_for_the_arm(start):
    rig = start("goal_time_tolerance:=1")
    send, feedback = connect(rig, Move, "mim/move")
    first = send(goal=Goal(position=FAR))
    rig.wait_for_speed()
    second = rig.result(send(goal=Goal(position=NEAR)).get_result_async())
    assert second.status == GoalStatus.STATUS_SUCCEEDED and feedback
    assert second.result.status.duration > 0.3
    assert rig.result(first.get_result_async()).result.status.state == Status.PREEMPTED
    third = send(goal=Goal(position=FAR))
    rig.wait_for_speed()
    third.cancel_goal_async()
    assert rig.result(third.get_result_async()).status == GoalStatus.STATUS_CANCELED
    rig.wait_for_rest()
    rig.assert_smooth()
    rig.call(SetBool, "mock_arm/protective_stop", data=True)
    blocked = rig.result(send(goal=Goal(position=NEAR)).get_result_async())
    assert (
        blocked.status == GoalStatus.STATUS_ABORTED and "tolerance" in blocked.result.status.reason
    )


def test_actions_for_different_joints_run_and_are_cancelled_apart(start):
    rig = start()
    send, _ = connect(rig, Move, "mim/move")
    arm = send(goal=Goal(position=FAR[:6], joint_names=JOINTS[:6], min_duration=3.0))
    wrist = send(goal=Goal(position=[2.8], joint_names=JOINTS[6:], min_duration=60.0))
    rig.wait_for_speed()
    wrist.cancel_goal_async()
    assert rig.result(wrist.get_result_async()).status == GoalStatus.STATUS_CANCELED
    assert rig.result(arm.get_result_async()).status == GoalStatus.STATUS_SUCCEEDED
    rig.assert_smooth()


def test_an_action_keeps_its_appointment_on_the_controllers_clock(start):
    rig = start("start_at_stamp:=true")
    send, _ = connect(rig, Move, "mim/move")
    goal = Goal(position=[0.5], velocity=[0.3], joint_names=JOINTS[:1], min_duration=1.5)
    stamp = rig.get_clock().now().nanoseconds + 2 * 10**9
    goal.header.stamp.sec, goal.header.stamp.nanosec = divmod(stamp, 10**9)
    rig.result(send(goal=goal).get_result_async())
    rig.wait_for_still_arm()
    times = [(nanoseconds(message.header.stamp) - stamp) * 1e-9 for message in rig.setpoints]
    positions = rig.stream()[:, 0, 0]
    assert np.interp([0.0, 1.5], times, positions) == pytest.approx([0, 0.5], abs=0.3 * 0.004)
    assert rig.delivery_error() < 1e-6
    figures = {value.key: value.value for value in rig.diagnosis("").values}
    assert figures["plans_turned_away"] == "0"
