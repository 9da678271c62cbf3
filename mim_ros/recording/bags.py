"""Read ROS 2 bags through `rosbags`, with no ROS installed."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from mim_ros.config.installed import shared_file
from mim_ros.core.errors import InvalidInputError
from mim_ros.recording.salvage import salvage

SETPOINT = "mim_ros/msg/Setpoint"


class Record(NamedTuple):
    topic: str
    kind: str
    time: int  # nanoseconds
    data: bytes

    def decode(self) -> Any:
        return typestore().deserialize_cdr(self.data, self.kind)


@cache
def typestore() -> Any:
    """Return ROS 2's standard types and ours, read from the installed or checked-out .msg files."""
    folder = shared_file("msg/Setpoint.msg").parent
    store = get_typestore(Stores.ROS2_JAZZY)
    for file in folder.glob("*.msg"):
        store.register(get_types_from_msg(file.read_text(), f"mim_ros/msg/{file.stem}"))
    return store


class Bag:
    """A bag folder or one of its files. If it is cut short, `damage` says so once it is read."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InvalidInputError(f"{path}: no such bag")
        self.path, self.damage, self.count = path, "", 0
        try:
            with Reader(path) as reader:
                self.topics = {c.topic: c.msgtype for c in reader.connections if c.msgcount}
                self.count = reader.message_count
        except Exception as error:  # each storage back end fails in its own way
            self.damage = str(error) or type(error).__name__
            self.topics = {topic: kind for topic, kind, _, _ in salvage(path)}
            if not self.topics:
                raise InvalidInputError(f"{path}: not a readable ROS 2 bag: {error}") from None

    def __iter__(self) -> Iterator[Record]:
        if self.damage:
            yield from map(Record._make, salvage(self.path))
            return
        try:
            with Reader(self.path) as reader:
                for connection, time, data in reader.messages():
                    yield Record(connection.topic, connection.msgtype, time, bytes(data))
        except Exception as error:
            self.damage = str(error) or type(error).__name__
