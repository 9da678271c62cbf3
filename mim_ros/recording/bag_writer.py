"""Setpoints as a new bag."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from mim_ros.core.inputs import Array
from mim_ros.planning.limits import Limits
from mim_ros.recording.bags import SETPOINT, typestore
from mim_ros.recording.tables import Sink, replacing


@contextmanager
def bag_sink(path: Path, node: str, limits: Limits) -> Iterator[Sink]:
    store = typestore()
    header, stamp = store.types["std_msgs/msg/Header"], store.types["builtin_interfaces/msg/Time"]
    with (
        replacing(path, True) as draft,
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
