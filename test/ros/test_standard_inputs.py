import numpy as np
import pytest
from rclpy.duration import Duration
from rig import JOINTS
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint


def window(positions, step=0.01):
    points = [
        JointTrajectoryPoint(positions=p, time_from_start=Duration(seconds=k * step).to_msg())
        for k, p in enumerate(positions)
    ]
    return JointTrajectory(joint_names=JOINTS, points=points)


MESSAGES = {
    "sample": ("track", lambda rows: window(rows[:1])),
    "window": ("track", window),
    "leader": ("track_state", lambda rows: JointState(name=JOINTS[::-1], position=rows[0][::-1])),
    "commands": ("commands", lambda rows: Float64MultiArray(data=rows[0])),
}


@pytest.mark.parametrize("kind", MESSAGES)
def test_a_stream_is_followed_to_its_last_target(start, kind):
    rig, (topic, message) = start(), MESSAGES[kind]
    shares = (1 - np.cos(np.pi * np.clip(np.arange(150) / 120, 0, 1))) / 2
    targets = (rig.measured + np.outer(shares, [0.4, 0.3, 0, -0.2, 0, 0.1, 0])).tolist()
    publisher = rig.publisher(type(message(targets[:2])), f"mim/{topic}")
    for k in range(140):
        publisher.publish(message(targets[k : k + 10]))
        rig.wait_for_cycles(3)
    rig.wait(lambda: np.allclose(rig.measured, targets[-1], 0, 1e-6), "the arm")
    rig.assert_smooth()


def test_joint_jog(start):
    kind = pytest.importorskip("control_msgs.msg", reason="control_msgs is not installed").JointJog
    rig = start()
    publisher = rig.publisher(kind, "mim/joint_jog")
    while rig.measured[2] < 0.3:
        publisher.publish(kind(joint_names=["joint3"], velocities=[0.5]))
        rig.wait_for_cycles(3)
    rig.wait_for_still_arm()
    assert rig.stream()[:, 1].max() == pytest.approx(0.5)
    rig.assert_smooth()
