from importlib.util import find_spec

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from checks import assert_in_corridor
from geometry_msgs.msg import PoseStamped, TwistStamped
from rig import JOINTS
from rosbags.rosbag2 import Writer
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import SetBool
from test_actions import connect
from tool_rig import (
    HOME,
    READY,
    ROBOT,
    TOLERANCE,
    line,
    pose_message,
    program,
    shifted,
    start_with_robot,
    tool_places,
)

from mim_ros.action import RunMoves
from mim_ros.cli.main import main
from mim_ros.msg import MoveItem, MoveList, Setpoint, Status
from mim_ros.online.inputs.messages import seconds
from mim_ros.recording.bags import typestore
from mim_ros.ros.declarations import LATCHED
from mim_ros.srv import PlanMoves

CORNERS = [shifted(0, 0.15, 0), shifted(0, 0.15, -0.15), shifted(0.1, 0, -0.15)]
TO_TABLE = np.linalg.inv(ROBOT.fixed_pose("table"))


def stream(rig, publisher, message, until):
    """Send a message every twelve periods."""

    def is_done():
        if len(rig.setpoints) >= due[0]:
            due[0] = len(rig.setpoints) + 12
            publisher.publish(message)
        return until()

    due = [0]
    rig.wait(is_done, "the stream's effect")


def tool(rig):
    return ROBOT.pose(rig.setpoints[-1].position)


def test_a_list_is_previewed_runs_as_planned_and_is_cancelled_on_its_line(start, tmp_path):
    rig = start_with_robot(start, tmp_path)
    send, feedback = connect(rig, RunMoves, "mim/run_moves")
    lines = [line(str(k), TO_TABLE @ pose, speed=0.3) for k, pose in enumerate(CORNERS)]
    moves, corners = program(*lines, frame="table"), [p[:3, 3] for p in (HOME, *CORNERS)]
    since = len(rig.setpoints)
    plan = rig.call(PlanMoves, "mim/plan_moves", program=moves)
    assert plan.success and len(plan.move_times) == 3, plan.message
    assert seconds(plan.trajectory.points[-1].time_from_start) == pytest.approx(plan.duration)
    assert_in_corridor(
        tool_places([p.positions for p in plan.trajectory.points]), corners, TOLERANCE
    )
    assert not rig.stream()[since:, 1].any()

    result = rig.result(send(program=moves).get_result_async())
    assert result.status == GoalStatus.STATUS_SUCCEEDED and result.result.passed == 3
    rig.wait_for_rest()
    assert rig.setpoints[-1].position == pytest.approx(plan.trajectory.points[-1].positions)
    assert {entry.feedback.move_id for entry in feedback} >= {"0", "1", "2"}
    states = rig.stream()[since:]
    assert_in_corridor(tool_places(states[:, 0]), corners, TOLERANCE)
    assert 0.29 < ROBOT.tool_speed(states[:, 0], states[:, 1]).max() <= 0.3001
    assert 0.004 * states[:, 1].any(axis=1).sum() == pytest.approx(plan.duration, abs=0.02)

    # Two lists with the same ids, of which the second is cancelled while it waits its turn.
    since, back = len(rig.setpoints), program(line("2", HOME, speed=0.02))
    first, second = send(program=back), send(program=back)
    rig.wait(lambda: any(rig.setpoints[-1].velocity), "motion")
    second.cancel_goal_async()
    assert rig.result(second.get_result_async()).status == GoalStatus.STATUS_CANCELED
    assert rig.result(first.get_result_async()).result.status.state == Status.STOPPED
    rig.wait_for_rest()
    assert_in_corridor(tool_places(rig.stream()[since:, 0]), [corners[-1], corners[0]], TOLERANCE)
    rig.assert_smooth()

    for bad, cause in (
        (program(line("a", HOME), frame="shelf"), "frame 'shelf' is not"),
        (program(line("a", HOME), line("far", shifted(2, 0, 0))), "move 1 'far'"),
        (program(), "0 moves"),
    ):
        assert cause in rig.call(PlanMoves, "mim/plan_moves", program=bad).message
        status = rig.result(send(program=bad).get_result_async()).result.status
        assert status.state == Status.REJECTED and cause in status.reason

    rig.call(SetBool, "mock_arm/protective_stop", data=True)
    blocked = rig.result(send(program=program(line("a", HOME))).get_result_async())
    assert blocked.status == GoalStatus.STATUS_ABORTED
    assert "tolerance" in blocked.result.status.reason


@pytest.mark.skipif(not find_spec("nav_msgs"), reason="nav_msgs is not installed")
def test_the_planned_way_is_published_and_an_action_ends_while_the_queue_goes_on(start, tmp_path):
    from nav_msgs.msg import Path

    rig = start_with_robot(start, tmp_path)
    send, _ = connect(rig, RunMoves, "mim/run_moves")
    running, previews = rig.listen(Path, "mim/tool_path"), rig.listen(Path, "mim/preview_path")
    first = program(line("first", CORNERS[0], speed=0.15, blend=0.03))
    rig.call(PlanMoves, "mim/plan_moves", program=first)
    queue = rig.publisher(MoveList, "mim/enqueue")
    handle = send(program=first)
    rig.status("first", Status.ACCEPTED)
    queue.publish(program(line("second", CORNERS[1], speed=0.1)))
    result = rig.result(handle.get_result_async())
    assert result.status == GoalStatus.STATUS_SUCCEEDED
    later = rig.status("second", Status.REACHED)
    assert seconds(result.result.status.header.stamp) < seconds(later.header.stamp)
    rig.wait(lambda: previews and running and not running[-1].poses, "the end of the way")
    for path, end in (previews[0], CORNERS[0]), (running[-2], CORNERS[1]):
        place = path.poses[-1].pose.position
        assert path.header.frame_id == "base"
        assert [place.x, place.y, place.z] == pytest.approx(end[:3, 3], abs=TOLERANCE)


def record(rig, topics):
    records = []
    for topic, kind in topics.items():
        package, _, _ = kind.__module__.partition(".")
        key = f"/mim/{topic}".replace("/mim/joint_", "/joint_"), f"{package}/msg/{kind.__name__}"

        def keep(data, key=key):
            records.append((key, rig.get_clock().now().nanoseconds, data))

        rig.create_subscription(
            kind, key[0][1:], keep, LATCHED if topic == "config" else 5000, raw=True
        )
    return records


def write_bag(path, records, wanted):
    records = [record for record in records if wanted(record[0][0])]
    with Writer(path, version=8) as writer:
        keys = {key for key, _, _ in records}
        topics = {key: writer.add_connection(*key, typestore=typestore()) for key in keys}
        for key, time, data in records:
            writer.write(topics[key], time, data)
    return str(path)


def test_moves_poses_and_twists_run_from_topics_and_replay(start, tmp_path, capfd):
    rig = start_with_robot(start, tmp_path, "command_timeout:=1.0")
    inputs = {"enqueue": MoveList, "track_pose": PoseStamped, "track_twist": TwistStamped}
    queue, poses, twists = (rig.publisher(kind, f"mim/{name}") for name, kind in inputs.items())
    outputs = {"inputs": String, "config": String, "setpoint": Setpoint, "joint_states": JointState}
    records = record(rig, inputs | outputs)
    rig.wait(lambda: len({key for key, _, _ in records}) == 4, "the recorder")

    home = MoveItem(id="home", position=READY[::-1])
    queue.publish(program(line("out", CORNERS[0], blend=0.03), home, joint_names=JOINTS[::-1]))
    rig.status("home", Status.REACHED)
    rig.status("out", Status.REACHED)
    rig.wait_for_arm(READY)

    target = PoseStamped(pose=pose_message(TO_TABLE @ shifted(0.05, 0.03, -0.04)))
    target.header.frame_id = "table"
    stream(rig, poses, target, lambda: np.allclose(tool(rig), shifted(0.05, 0.03, -0.04), 0, 1e-4))
    before, twist = tool(rig), TwistStamped()
    twist.header.frame_id, twist.twist.linear.z = "link7", 0.1  # the tool points down
    stream(rig, twists, twist, lambda: tool(rig)[2, 3] < before[2, 3] - 0.05)
    assert "no command" in rig.status("track_pose", Status.STOPPED).reason
    rig.wait_for_still_arm()
    assert np.allclose(tool(rig)[:2], before[:2], 0, 0.002)
    target.header.frame_id = "shelf"
    poses.publish(target)
    assert "'shelf'" in rig.status("track_pose", Status.REJECTED).reason
    rig.assert_smooth()

    def replayed_end(name, wanted):
        table = tmp_path / f"{name}.csv"
        assert (
            main(["replay", write_bag(tmp_path / name, records, wanted), "--csv", str(table)]) == 0
        )
        return np.loadtxt(table, delimiter=",", skiprows=1)[-1, 1:8]

    end = np.array(rig.setpoints[-1].position)
    assert replayed_end("journal", lambda topic: topic == "/mim/inputs") == pytest.approx(
        end, abs=1e-9
    )
    # Without the journal, each twist counts from when the recorder saw it, so the depth differs.
    rough = replayed_end("topics", lambda topic: topic != "/mim/inputs")
    moved = tool_places(rough) - before[:3, 3]
    assert moved[2] < -0.04 and np.abs(moved[:2]).max() < 0.002
    assert capfd.readouterr().out.count("2 reached") == 2


@pytest.mark.skipif(not find_spec("tf2_ros"), reason="tf2_ros is not installed")
def test_a_frame_comes_from_tf_unless_it_is_stale(start, tmp_path):
    from geometry_msgs.msg import TransformStamped
    from tf2_ros import StaticTransformBroadcaster, TransformBroadcaster

    def transform(frame, age):
        message = TransformStamped(child_frame_id=frame)
        message.header.frame_id, message.transform.translation.y = "base", 0.1
        stamp = rig.get_clock().now().nanoseconds - age * 10**9
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
        return message

    def plan(frame):
        return rig.call(PlanMoves, "mim/plan_moves", program=program(line("a", HOME), frame=frame))

    rig = start_with_robot(start, tmp_path)
    fixed, moving = StaticTransformBroadcaster(rig), TransformBroadcaster(rig)
    fixed.sendTransform(transform("camera", 100))
    rig.wait(lambda: plan("camera").success, "the static frame")
    end = plan("camera").trajectory.points[-1].positions
    assert ROBOT.pose(end) == pytest.approx(shifted(0, 0.1, 0), abs=TOLERANCE)
    rig.wait(
        lambda: moving.sendTransform(transform("part", 5)) or "old" in plan("part").message, "tf"
    )
    rig.wait(lambda: moving.sendTransform(transform("part", 0)) or plan("part").success, "tf")
    assert "frame 'shelf' is not" in plan("shelf").message


def test_a_new_box_stops_a_line_that_would_leave_it(start, tmp_path):
    rig = start_with_robot(start, tmp_path)
    queue, centre = rig.publisher(MoveList, "mim/enqueue"), HOME[:3, 3]
    queue.publish(program(line("slow", shifted(0, 0.3, 0), speed=0.02)))
    rig.wait(lambda: tool(rig)[1, 3] > centre[1] + 0.002, "the line")
    assert rig.change(tool_box=[*(centre - 0.2).tolist(), *(centre + 0.2).tolist()]).successful
    assert "tool_box" in rig.status("slow", Status.STOPPED).reason
    rig.wait_for_rest()
    assert tool(rig)[1, 3] < centre[1] + 0.2
    figures = {pair.key: pair.value for pair in rig.diagnosis("").values}
    assert figures["poor_stops"] == figures["plans_turned_away"] == "0"
    rig.assert_smooth()
