import subprocess

import numpy as np
import pytest
from rclpy.serialization import deserialize_message
from rig import CONFIG, FAR, JOINTS, MIM, NEAR
from rosbags.rosbag2 import StoragePlugin, Writer
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import Trigger
from test_actions import connect

from mim_ros.action import Move
from mim_ros.cli.main import main
from mim_ros.msg import Goal, Setpoint, Status
from mim_ros.recording.bags import Bag, typestore
from mim_ros.ros.declarations import LATCHED


@pytest.fixture(params=[StoragePlugin.SQLITE3, StoragePlugin.MCAP])
def bag(request, start, tmp_path):
    """Record the live node's bytes, as `ros2 bag record` would."""
    rig, records = start(), []
    for topic, kind, name, qos in (
        ("mim/config", String, "std_msgs/msg/String", LATCHED),
        ("joint_states", JointState, "sensor_msgs/msg/JointState", 1000),
        ("mim/goal", Goal, "mim_ros/msg/Goal", 10),
        ("mim/setpoint", Setpoint, "mim_ros/msg/Setpoint", 1000),
    ):
        rig.create_subscription(
            kind,
            topic,
            lambda data, key=(f"/{topic}", name): records.append(
                (key, rig.get_clock().now().nanoseconds, data)
            ),
            qos,
            raw=True,
        )
    rig.wait(
        lambda: len({key for key, _, _ in records}) == 3 and len(records) > 200, "the recorder"
    )
    rig.send("go", NEAR, Status.REACHED)
    count = len(records)
    rig.wait(lambda: len(records) > count + 100, "the end")
    with Writer(tmp_path / "bag", version=8, storage_plugin=request.param) as writer:
        topics = {
            key: writer.add_connection(*key, typestore=typestore())
            for key in {r[0] for r in records}
        }
        for key, time, data in records:
            writer.write(topics[key], time, data)
    return tmp_path / "bag"


def test_record_and_replay(bag, tmp_path, capfd, start):
    def replay(*arguments):
        return main(["replay", str(bag), *map(str, arguments)]), *capfd.readouterr()

    first, second, out = tmp_path / "1.csv", tmp_path / "2.csv", tmp_path / "out"
    code, printed, _ = replay("--csv", first, "--output", out, "--plot", tmp_path / "plot.png")
    assert code == 0 and "1 accepted, 1 reached" in printed and "largest difference" in printed
    assert list(deserialize_message(list(Bag(out))[-1].data, Setpoint).position) == NEAR
    assert replay("--csv", second)[0] == 0 and first.read_text() == second.read_text()
    assert replay("--csv", second)[0] == 2 and replay("--output", bag, "--force")[0] == 2

    slow = tmp_path / "slow.yaml"
    slow.write_text(CONFIG.read_text() + "    speed_override: 0.1\n")
    assert replay("--config", slow, "--csv", second, "--force")[0] == 0
    assert np.loadtxt(second, delimiter=",", skiprows=1)[:, 8].max() == pytest.approx(0.2)

    live = start("use_sim_time:=true", "output:=none", arm=False, namespace="/")
    live.connect()
    with subprocess.Popen([MIM, "replay", bag, "--play"]) as player:
        live.status("go", Status.REACHED)
    assert player.returncode == 0
    live.assert_smooth()

    (bag / "metadata.yaml").unlink()
    (file,) = bag.iterdir()
    file.write_bytes(file.read_bytes()[: int(0.8 * file.stat().st_size)])
    code, printed, warning = replay()
    assert code == 0 and "cut short" in warning and "1 accepted" in printed


def test_simulated_time_steps_pauses_and_jumps_back(start):
    rig = start("use_sim_time:=true", "output:=none", arm=False)
    clock, states = (
        rig.create_publisher(Clock, "/clock", 10),
        rig.create_publisher(JointState, "joint_states", 10),
    )
    rig.connect()
    now = [100_000]

    def tick(position, step=25):
        now[0] += step
        message = Clock()
        message.clock.sec, message.clock.nanosec = now[0] // 1000, now[0] % 1000 * 10**6
        clock.publish(message)
        states.publish(JointState(name=JOINTS, position=position))

    def last_stamp():
        return (
            rig.setpoints
            and rig.setpoints[-1].header.stamp.sec * 1000
            + rig.setpoints[-1].header.stamp.nanosec // 10**6
        )

    def tick_until(condition, what):
        # On a timer: a tick at every spin would run the clock far ahead of the node.
        timer = rig.create_timer(0.025, lambda: tick(NEAR))
        rig.wait(condition, what)
        timer.cancel()

    tick_until(lambda: rig.setpoints, "the stream")
    rig.goals.publish(Goal(id="go", position=[2.0], joint_names=["joint1"], min_duration=9.0))
    for _ in range(20):
        tick(NEAR)
        rig.wait(lambda: last_stamp() > now[0] - 4, "every due setpoint")
    stamps = [s.header.stamp.sec * 10**9 + s.header.stamp.nanosec for s in rig.setpoints]
    assert set(np.diff(stamps)) == {4_000_000}
    rig.send("paused", [0.0], Status.REJECTED)
    assert len(rig.setpoints) == len(stamps)
    tick(NEAR, -50_000)
    assert "jumped back" in rig.status("go", Status.STOPPED).reason
    tick_until(lambda: last_stamp() < 90_000, "the restart")
    assert list(rig.setpoints[-1].position) == NEAR


def test_one_recording_of_the_inputs_reproduces_actions_streams_and_resets(start, tmp_path, capfd):
    rig, records = start(), []
    topics = {
        "inputs": (String, "std_msgs/msg/String"),
        "setpoint": (Setpoint, "mim_ros/msg/Setpoint"),
    }
    for topic, (kind, _) in topics.items():
        rig.create_subscription(
            kind, f"mim/{topic}", lambda data, t=topic: records.append((t, data)), 5000, raw=True
        )
    rig.wait(lambda: any(b'"key"' in data for _, data in records), "the recorder")
    connect(rig, Move, "mim/move")[0](goal=Goal(position=FAR))
    rig.wait_for_speed()
    rig.change(speed_override=0.6, max_acceleration=4.0)
    for _ in range(30):
        rig.goals.publish(Goal(mode=Goal.TRACKING, position=NEAR))
        rig.wait_for_cycles(5)
    rig.wait_for_arm(NEAR)
    rig.publisher(Float64MultiArray, "mock_arm/freedrive").publish(Float64MultiArray(data=FAR))
    rig.wait_for_arm(FAR)
    rig.wait(lambda: rig.call(Trigger, "mim/reset").success, "the reset")
    rig.wait_for_cycles(100)
    rig.send("last", [2.0], Status.REACHED, joint_names=["joint1"])
    rig.wait_for_cycles(50)
    with Writer(tmp_path / "bag", version=8) as writer:
        connections = {
            topic: writer.add_connection(f"/mim/{topic}", name, typestore=typestore())
            for topic, (_, name) in topics.items()
        }
        for time, (topic, data) in enumerate(records):
            writer.write(connections[topic], time, data)
    assert main(["replay", str(tmp_path / "bag")]) == 0
    *_, count, _, _, difference = capfd.readouterr().out.split()
    assert int(count) > 500 and float(difference) == 0
