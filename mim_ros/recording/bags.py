"""Read ROS 2 bags through `rosbags`, with no ROS installed.

Each storage file is read by itself, and the metadata only says what to expect. Matching the two,
as rosbags does for a folder, drops every topic on whose QoS they disagree.
"""

import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from mim_ros.config.installed import shared_file
from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import read_text
from mim_ros.recording.compression import ZSTD_MAGIC, decompress, open_zstd
from mim_ros.recording.salvage import LARGEST_RECORD, Entry, salvage

SETPOINT = "mim_ros/msg/Setpoint"
_STORAGE = re.compile(r"\.(mcap|db3)(\.zstd)?$")
_SPARE_BYTES = (0, 4, 8, 12, 16)  # a serialiser may round its buffer up; rosbags allows three
_JOINT_JOG = """std_msgs/Header header
string[] joint_names
float64[] displacements
float64[] velocities
float64 duration"""


class DamagedMessageError(InvalidInputError):
    """A record's bytes are no message of its type."""


class Record(NamedTuple):
    """One message of a bag, which is decoded on demand."""

    topic: str
    kind: str
    time: int  # nanoseconds
    data: bytes

    def decode(self) -> Any:
        for spare in _SPARE_BYTES:
            with suppress(Exception):  # rosbags fails by assertions, and by whatever it calls
                return typestore().deserialize_cdr(self.data[: len(self.data) - spare], self.kind)
        raise DamagedMessageError(f"a message on {self.topic} is no valid {self.kind}")


@cache
def typestore() -> Any:
    """Return ROS 2's standard types and ours, read from the installed or checked-out .msg files."""
    folder = shared_file("msg/Setpoint.msg").parent
    store = get_typestore(Stores.ROS2_JAZZY)
    for file in folder.glob("*.msg"):
        store.register(get_types_from_msg(file.read_text(), f"mim_ros/msg/{file.stem}"))
    store.register(get_types_from_msg(_JOINT_JOG, "control_msgs/msg/JointJog"))
    return store


class Bag:
    """A bag folder or one of its files. `warnings` says what was left out, once it is read."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InvalidInputError(f"{path}: no such bag")
        self.path, self.warnings = path, list[str]()
        folder = path.parent if path.name == "metadata.yaml" else path
        found = [
            f for f in (folder.iterdir() if folder.is_dir() else [path]) if _STORAGE.search(f.name)
        ]
        found = [f for f in found if not (f.suffix == ".zstd" and f.with_suffix("") in found)]
        found.sort(key=lambda file: ([int(n) for n in re.findall(r"\d+", file.name)], file.name))
        self._files = [self._unpacked(file) for file in found]
        self._damaged: set[Path] = set()
        self.topics: dict[str, str] = {}
        counts = Counter[str]()
        for file in self._files:
            self._survey(file, counts)
        self.count = sum(counts.values())
        if not self._files or (self._damaged and not self.topics):
            cause = self.warnings[0] if self.warnings else "it has no .mcap or .db3 file"
            raise InvalidInputError(f"{path}: not a readable ROS 2 bag: {cause}")
        if folder.is_dir():
            self._compare_with_metadata(folder / "metadata.yaml", counts)

    def _unpacked(self, file: Path) -> Path:
        if file.suffix != ".zstd":
            return file
        if not hasattr(self, "_scratch"):
            self._scratch = tempfile.TemporaryDirectory()
        target = Path(self._scratch.name, file.stem)
        with file.open("rb") as packed, target.open("wb") as unpacked:
            try:
                stream = open_zstd(packed)
                while block := stream.read(2**16):
                    unpacked.write(block)
            except Exception as error:  # each zstd package has errors of its own
                self._warn_of_damage(file, error)
        return target

    def _warn_of_damage(self, file: Path, error: Exception) -> None:
        cause = str(error) or type(error).__name__
        self.warnings.append(
            f"{file.name} is cut short or damaged ({cause}); used what is readable"
        )

    def _survey(self, file: Path, counts: Counter[str]) -> None:
        try:
            with Reader(file) as reader:
                for connection in reader.connections:
                    if connection.msgcount:
                        self.topics[connection.topic] = connection.msgtype
                        counts[connection.topic] += connection.msgcount
        except Exception as error:  # each storage back end fails in its own way
            self._warn_of_damage(file, error)
            self._damaged.add(file)
            for topic, kind, _, _ in salvage(file):
                self.topics[topic] = kind
                counts[topic] += 1

    def _compare_with_metadata(self, file: Path, counts: Counter[str]) -> None:
        with suppress(InvalidInputError, yaml.YAMLError, KeyError, TypeError):  # it is optional
            listed = yaml.safe_load(read_text(file))["rosbag2_bagfile_information"]
            for entry in listed["topics_with_message_count"]:
                topic, expected = entry["topic_metadata"]["name"], entry["message_count"]
                if counts[topic] < expected:
                    self.warnings.append(
                        f"the bag's files hold {counts[topic]} of the {expected} messages on "
                        f"{topic} that its metadata lists"
                    )

    def _entries(self, file: Path, topic: str | None) -> Iterator[Entry]:
        if file in self._damaged:
            yield from (entry for entry in salvage(file) if topic in (None, entry[0]))
            return
        try:
            with Reader(file) as reader:
                if wanted := [c for c in reader.connections if topic in (None, c.topic)]:
                    for connection, time, data in reader.messages(wanted):
                        yield connection.topic, connection.msgtype, time, bytes(data)
        except Exception as error:
            self._warn_of_damage(file, error)

    def read(self, topic: str | None = None) -> Iterator[Record]:
        """Yield the records of one topic, or of all."""
        for file in self._files if topic is None or topic in self.topics else ():
            for name, kind, time, data in self._entries(file, topic):
                if data[:4] == ZSTD_MAGIC:  # compressed message by message; no CDR begins so
                    with suppress(Exception):  # it then fails to decode, which is reported
                        data = decompress(data, "zstd", LARGEST_RECORD)
                yield Record(name, kind, time, data)

    def __iter__(self) -> Iterator[Record]:
        return self.read()
