"""Setpoints as a table or a plot. Memory is constant, and a file is replaced only when done."""

import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.files.output import atomic_output
from mim_ros.planning.limits import Limits
from mim_ros.planning.plots import plot_motion

Sink = Callable[[int, Array], None]  # takes nanoseconds and a setpoint
_PLOTTED = 20_000


@contextmanager
def csv_sink(path: Path, node: str, limits: Limits) -> Iterator[Sink]:
    with atomic_output(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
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

    yield write
    states = np.reshape([state for _, state in kept], (-1, limits.order + 1, limits.axes))
    times = np.array([(time - kept[0][0]) * 1e-9 for time, _ in kept])
    plot_motion(path, times, states, limits.names, limits)
