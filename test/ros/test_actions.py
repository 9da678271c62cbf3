from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rig import FAR, NEAR
from std_srvs.srv import SetBool

from mim_ros.action import Move
from mim_ros.msg import Goal, Status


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
