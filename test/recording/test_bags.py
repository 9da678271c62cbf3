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


def record(path, storage=StoragePlugin.MCAP, spare=0, origin=WALL, compressed=False):
    """Two seconds of an arm at rest, and from 0.5 s on a leader arm at 0.2 rad from it."""
    writer = Writer(path, version=8, storage_plugin=storage)
    if compressed:
        writer.set_compression(CompressionMode.FILE, CompressionFormat.ZSTD)
    with writer:
        kind = "sensor_msgs/msg/JointState"
        ours, leader = (
            writer.add_connection(topic, kind, typestore=typestore())
            for topic in ("/joint_states", "/mim/track_state")
        )
        for time in range(0, 2 * 10**9, 20_000_000):
            for topic, position in [(ours, HOME), (leader, HOME + 0.2)][: 1 + (time > 5e8)]:
                data = typestore().serialize_cdr(state(origin + time, position), kind)
                writer.write(topic, WALL + time, bytes(data) + bytes(spare))
    return path


def assert_follows_the_leader(bag, capsys):
    table = bag.parent / "out.csv"
    assert main(["replay", str(bag), "--config", "demo.yaml", "--csv", str(table)]) == 0
    assert not capsys.readouterr().err
    assert np.loadtxt(table, delimiter=",", skiprows=1)[-1, 1:8] == pytest.approx(HOME + 0.2)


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
