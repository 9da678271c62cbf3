"""Setpoints as a new bag."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits
from mim_ros.recording.bags import SETPOINT, typestore
from mim_ros.recording.tables import Sink


@contextmanager
def _replacing_bag(path: Path) -> Iterator[Path]:
    if path.is_dir() and not (path / "metadata.yaml").exists():
        raise InvalidInputError(f"{path} is a folder that holds no bag; it is not replaced")
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        yield draft
        if path.exists():  # a folder cannot replace another, so the old one leaves first
            path.rename(Path(folder, f"{path.name}.old"))
        draft.rename(path)


@contextmanager
def bag_sink(path: Path, node: str, limits: Limits) -> Iterator[Sink]:
    store = typestore()
    header, stamp = store.types["std_msgs/msg/Header"], store.types["builtin_interfaces/msg/Time"]
    with (
        _replacing_bag(path) as draft,
        Writer(draft, version=8, storage_plugin=StoragePlugin.MCAP) as writer,
    ):
        connection = writer.add_connection(f"{node}/setpoint", SETPOINT, typestore=store)

        def write(time: int, state: Array) -> None:
            rows = np.zeros((5, limits.axes))
            rows[: len(state)] = state[:5]
            message = store.types[SETPOINT](
                header(stamp(*divmod(time, 10**9)), ""), list(limits.names), *rows
            )
            writer.write(connection, time, store.serialize_cdr(message, SETPOINT))

        yield write
