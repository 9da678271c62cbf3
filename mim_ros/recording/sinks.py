"""Where replayed setpoints go. Each sink uses constant memory, and replaces a file only when
done.
"""

import csv
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.planning.limits import Limits
from mim_ros.planning.plots import plot_motion
from mim_ros.recording.bags import SETPOINT, typestore

Sink = Callable[[int, Array], None]  # takes nanoseconds and a setpoint
_PLOTTED = 20_000


@contextmanager
def _replacing(path: Path, is_bag: bool = False) -> Iterator[Path]:
    if path.is_dir() and not (is_bag and (path / "metadata.yaml").exists()):
        raise InvalidInputError(
            f"{path} is a folder{' that holds no bag' * is_bag}; it is not replaced"
        )
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        yield draft
        if path.is_dir():
            shutil.rmtree(path)
        draft.replace(path)


@contextmanager
def bag_sink(path: Path, node: str, limits: Limits) -> Iterator[Sink]:
    store = typestore()
    header, stamp = store.types["std_msgs/msg/Header"], store.types["builtin_interfaces/msg/Time"]
    with (
        _replacing(path, True) as draft,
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


@contextmanager
def csv_sink(path: Path, node: str, limits: Limits) -> Iterator[Sink]:
    with _replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        # The derivative comes first, so that no joint's name can start a spreadsheet formula.
        writer.writerow(
            [
                "time",
                *(f"{d}/{name}" for d in DERIVATIVES[: limits.order + 1] for name in limits.names),
            ]
        )

        def write(time: int, state: Array) -> None:
            writer.writerow([f"{time // 10**9}.{time % 10**9:09}", *state.ravel().tolist()])

        yield write


@contextmanager
def plot_sink(path: Path, node: str, limits: Limits) -> Iterator[Sink]:
    kept: list[tuple[int, Array]] = []
    seen, stride = 0, 1

    def write(time: int, state: Array) -> None:
        nonlocal seen, stride
        if seen % stride == 0:
            kept.append((time, state))
        seen += 1
        if len(kept) > _PLOTTED:
            del kept[1::2]
            stride *= 2

    with _replacing(path) as draft:
        yield write
        states = np.reshape([state for _, state in kept], (-1, limits.order + 1, limits.axes))
        plot_motion(
            draft,
            np.array([(time - kept[0][0]) * 1e-9 for time, _ in kept]),
            states,
            limits.names,
            limits,
        )
