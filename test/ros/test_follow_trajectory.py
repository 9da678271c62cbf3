import pytest
from action_msgs.msg import GoalStatus
from rclpy.duration import Duration
from rig import FAR, JOINTS, NEAR
from std_srvs.srv import SetBool
from test_actions import connect
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mim_ros.msg import Status

pytest.importorskip("control_msgs", reason="control_msgs is not installed")
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTolerance

Result = FollowJointTrajectory.Result


def trajectory(rig, *positions, names=JOINTS, seconds=1.0, starts_in=None):
    points = [
        JointTrajectoryPoint(positions=p, time_from_start=Duration(seconds=k * seconds).to_msg())
        for k, p in enumerate(positions, 1)
    ]
    message = JointTrajectory(joint_names=names, points=points)
    if starts_in is not None:
        message.header.stamp = (rig.get_clock().now() + Duration(seconds=starts_in)).to_msg()
    return message


def test_a_trajectory_is_followed_from_its_stamp_and_invalid_ones_are_rejected(start):
    rig = start()
    send, feedback = connect(rig, FollowJointTrajectory, "mim/follow_joint_trajectory")
    for cause, wrong in {
        "unknown joint": trajectory(rig, [0.0], names=["x"]),
        "beyond its limit": trajectory(rig, [9.0] * 7),
        "ended": trajectory(rig, NEAR, starts_in=-5.0),
        "0 points": trajectory(rig),
    }.items():
        assert not send(trajectory=wrong).accepted
        assert rig.wait(lambda c=cause: any(c in s.reason for s in rig.statuses), cause)
    began = rig.get_clock().now()
    done = rig.result(send(trajectory=trajectory(rig, NEAR, FAR, starts_in=1.0)).get_result_async())
    assert (done.status, done.result.error_code) == (GoalStatus.STATUS_SUCCEEDED, 0) and feedback
    assert rig.get_clock().now() - began > Duration(seconds=3)
    assert rig.statuses[-1].state == Status.REACHED
    rig.assert_smooth()


@pytest.mark.parametrize(
    ("field", "tolerance", "code"),
    [
        ("path_tolerance", {"position": 0.1}, Result.PATH_TOLERANCE_VIOLATED),
        ("path_tolerance", {"velocity": 0.1}, Result.PATH_TOLERANCE_VIOLATED),
        ("goal_tolerance", {"position": 0.01}, Result.GOAL_TOLERANCE_VIOLATED),
    ],
)
def test_a_blocked_arm_breaks_the_tolerances(start, field, tolerance, code):
    rig = start("goal_time_tolerance:=0.3")
    send, _ = connect(rig, FollowJointTrajectory, "mim/follow_joint_trajectory")
    rig.call(SetBool, "mock_arm/protective_stop", data=True)
    tolerances = {field: [JointTolerance(name="joint1", **tolerance)]}
    goal = send(trajectory=trajectory(rig, [0.5], names=["joint1"]), **tolerances)
    done = rig.result(goal.get_result_async())
    assert (done.status, done.result.error_code) == (GoalStatus.STATUS_ABORTED, code)


def test_a_cancelled_trajectory_is_no_invalid_goal_and_the_next_starts_where_it_rests(start):
    rig = start()
    send, _ = connect(rig, FollowJointTrajectory, "mim/follow_joint_trajectory")
    goal = send(trajectory=trajectory(rig, FAR))
    rig.wait_for_speed()
    goal.cancel_goal_async()
    done = rig.result(goal.get_result_async())
    assert (done.status, done.result.error_code) == (GoalStatus.STATUS_CANCELED, Result.SUCCESSFUL)
    place = rig.measured
    rig.wait_for_still_arm()
    assert rig.measured == pytest.approx(place, abs=0.01)  # MoveIt's allowed_start_tolerance
