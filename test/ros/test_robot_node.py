"""The real node with a robot: live changes, and a bag that replays with no URDF at hand."""

import shutil

import numpy as np
import pytest
from checks import assert_stream_keeps
from rig import FAR, LIMITS
from rosbags.rosbag2 import Writer
from std_msgs.msg import String

from mim_ros import Robot
from mim_ros.cli.main import main
from mim_ros.config.installed import shared_file
from mim_ros.msg import Setpoint, Status
from mim_ros.recording.bags import typestore

pytest.importorskip("pinocchio")


def test_a_scanner_and_a_payload_change_in_motion_and_replay(start, tmp_path, capfd):
    urdf = shutil.copy(shared_file("description/arm.urdf"), tmp_path)
    robot, records = Robot(urdf, tool="link7"), []
    rig = start(
        "output:=forward_position", "tool_frame:=link7", f"urdf:={urdf}", "max_tool_speed:=0.4"
    )
    kinds = {
        "inputs": (String, "std_msgs/msg/String"),
        "setpoint": (Setpoint, "mim_ros/msg/Setpoint"),
    }
    for name, (kind, _) in kinds.items():
        rig.create_subscription(
            kind,
            f"mim/{name}",
            lambda data, name=name: records.append((name, data)),
            1000,
            raw=True,
        )
    rig.wait(lambda: any(b'"key"' in data for _, data in records), "the journal")

    def speeds(count):
        latest = rig.setpoints[-count:]
        return robot.tool_speed([m.position for m in latest], [m.velocity for m in latest])

    def wait_for_setpoints(count):
        until = len(rig.setpoints) + count
        rig.wait(lambda: len(rig.setpoints) >= until, "setpoints")

    rig.send("far", FAR)
    rig.wait(lambda: speeds(1)[0] > 0.3, "speed")
    assert rig.change(max_tool_speed=0.1, payload=1).successful
    refusal = rig.change(payload=500.0)
    assert not refusal.successful and "holding the arm" in refusal.reason
    assert not rig.change(max_tool_speed=0.0).successful
    wait_for_setpoints(300)
    assert 0.03 < speeds(50).max() <= 0.1001
    assert speeds(len(rig.setpoints)).max() <= 0.4004
    assert rig.change(max_tool_speed=np.inf).successful
    rig.status("far", Status.REACHED)
    wait_for_setpoints(50)
    assert_stream_keeps(rig.stream()[:, 0], LIMITS, 0.004)

    (tmp_path / "arm.urdf").unlink()
    with Writer(tmp_path / "bag", version=8) as writer:
        topics = {
            name: writer.add_connection(f"/mim/{name}", kind, typestore=typestore())
            for name, (_, kind) in kinds.items()
        }
        for time, (name, data) in enumerate(records, 1):
            writer.write(topics[name], time, data)
    assert main(["replay", str(tmp_path / "bag")]) == 0
    printed = capfd.readouterr().out
    print(printed)
    assert "1 accepted, 1 reached" in printed and "largest difference" in printed
