import shutil
from pathlib import Path

import numpy as np
import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from mim_ros.cli.main import main
from mim_ros.recording.bags import Bag, typestore

JOINTS = [f"joint{k}" for k in range(1, 8)]
HOME = np.array([0.0, 0.0, 0.0, -1.0, 0.0, 1.0, 0.0])
WALL = 1_700_000_000 * 10**9


def make(kind, **fields):
    return typestore().types[kind](**fields)


def header(nanoseconds):
    sec, nanosec = divmod(nanoseconds, 10**9)
    stamp = make("builtin_interfaces/msg/Time", sec=sec, nanosec=nanosec)
    return make("std_msgs/msg/Header", stamp=stamp, frame_id="")


def state(stamp, position):
    empty = {"velocity": np.empty(0), "effort": np.empty(0)}
    kind = "sensor_msgs/msg/JointState"
    return make(kind, header=header(stamp), name=JOINTS, position=position, **empty)


def window(stamp, positions):
    """A point every 0.1 s from the stamp on."""
    empty = dict.fromkeys(("velocities", "accelerations", "effort"), np.empty(0))
    points = [
        make(
            "trajectory_msgs/msg/JointTrajectoryPoint",
            positions=position,
            time_from_start=make("builtin_interfaces/msg/Duration", sec=0, nanosec=k * 10**8),
            **empty,
        )
        for k, position in enumerate(positions)
    ]
    kind = "trajectory_msgs/msg/JointTrajectory"
    return make(kind, header=header(stamp), joint_names=JOINTS, points=points)


def command(_stamp):
    layout = make("std_msgs/msg/MultiArrayLayout", dim=[], data_offset=0)
    return make("std_msgs/msg/Float64MultiArray", layout=layout, data=HOME + 0.2)


def jog(stamp):
    fields = {"displacements": np.empty(0), "velocities": np.array([0.1]), "duration": 0.0}
    kind = "control_msgs/msg/JointJog"
    return make(kind, header=header(stamp), joint_names=JOINTS[:1], **fields)


LEADER = "track_state", lambda stamp: state(stamp, HOME + 0.2)


def record(path, storage=StoragePlugin.MCAP, spare=0, origin=WALL, compressed=False, sent=LEADER):
    """Two seconds of an arm at rest, and from 0.5 s on an input: a leader 0.2 rad from the arm."""
    name, message_at = sent
    writer = Writer(path, version=8, storage_plugin=storage)
    if compressed:
        writer.set_compression(CompressionMode.FILE, CompressionFormat.ZSTD)
    with writer:
        states, inputs = (
            writer.add_connection(topic, message.__msgtype__, typestore=typestore())
            for topic, message in [
                ("/joint_states", state(0, HOME)),
                (f"/mim/{name}", message_at(0)),
            ]
        )
        for time in range(0, 2 * 10**9, 20_000_000):
            both = [(states, state(origin + time, HOME)), (inputs, message_at(origin + time))]
            for topic, message in both[: 1 + (time > 5e8)]:
                data = typestore().serialize_cdr(message, topic.msgtype)
                writer.write(topic, WALL + time, bytes(data) + bytes(spare))
    return path


def replayed_positions(bag, capsys):
    table = bag.parent / "out.csv"
    assert main(["replay", str(bag), "--config", "demo.yaml", "--csv", str(table)]) == 0
    assert not capsys.readouterr().err
    return np.loadtxt(table, delimiter=",", skiprows=1)[:, 1:8]


def assert_follows_the_leader(bag, capsys):
    assert replayed_positions(bag, capsys)[-1] == pytest.approx(HOME + 0.2)


@pytest.mark.parametrize(
    "sent",
    [
        ("track", lambda stamp: window(stamp, [HOME + 0.2])),
        ("track", lambda stamp: window(stamp, [HOME + 0.18, HOME + 0.19, HOME + 0.2])),
        ("commands", command),
    ],
    ids=["sample", "chunk", "command"],
)
def test_standard_inputs_are_replayed(tmp_path, capsys, sent):
    assert_follows_the_leader(record(tmp_path / "bag", sent=sent), capsys)


def test_a_jog_is_replayed_without_control_msgs(tmp_path, capsys):
    moved = replayed_positions(record(tmp_path / "bag", sent=("joint_jog", jog)), capsys) - HOME
    assert np.diff(moved[:, 0]).max() / 0.004 == pytest.approx(0.1, rel=1e-3)
    assert moved[-1, 0] > 0.1 * 1.4 and not moved[:, 1:].any()


@pytest.mark.parametrize("spare", [0, 3, 8])
def test_spare_bytes_after_a_message(tmp_path, capsys, spare):
    assert_follows_the_leader(record(tmp_path / "bag", spare=spare), capsys)


def test_stamps_on_simulated_time_are_not_too_old(tmp_path, capsys):
    assert_follows_the_leader(record(tmp_path / "bag", origin=5 * 10**9), capsys)


@pytest.mark.parametrize("storage", [StoragePlugin.MCAP, StoragePlugin.SQLITE3])
def test_a_compressed_file_without_its_metadata(tmp_path, capsys, storage):
    (file,) = record(tmp_path / "bag", storage, compressed=True).glob("*.zstd")
    assert_follows_the_leader(Path(shutil.move(file, tmp_path)), capsys)


def test_metadata_that_disagrees_drops_nothing_and_missing_messages_are_named(tmp_path):
    metadata = record(tmp_path / "bag") / "metadata.yaml"
    text = metadata.read_text().replace("message_count: 100", "message_count: 120")
    other = text.replace("offered_qos_profiles: ''", "offered_qos_profiles: '- history: 3'")
    assert other != text
    metadata.write_text(other)
    bag = Bag(tmp_path / "bag")
    assert len(list(bag)) == 174 and "100 of the 120 messages on /joint_states" in bag.warnings[0]
