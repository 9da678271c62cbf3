"""Plots of motions. Matplotlib loads with the first one, as the node does without it."""

from collections.abc import Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.planning.limits import Limits
from mim_ros.planning.output_files import atomic_output


def new_figure(width: float, height: float) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InvalidInputError("plots need Matplotlib: pip install matplotlib") from None
    return Figure(figsize=(width, height), constrained_layout=True)


def save(figure: Any, path: str | PathLike[str]) -> None:
    with atomic_output(path if Path(path).suffix else f"{fspath(path)}.png") as partial:
        try:
            figure.savefig(partial, dpi=100)
        except ValueError as error:
            raise InvalidInputError(f"{path}: {error}") from None


def plot_motion(
    path: str | PathLike[str],
    times: Array,
    states: Array,
    names: Sequence[str],
    limits: Limits | tuple[Array, Array],
) -> None:
    """Draw (sample, derivative, axis) states, a panel per derivative, with limits dashed."""
    bounds = (limits.lower, limits.upper) if isinstance(limits, Limits) else limits
    count = states.shape[1]
    figure = new_figure(10, 1.7 * count + 0.6)
    panels = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    for k, panel in enumerate(panels):
        lines = panel.plot(times, states[:, k], linewidth=1)
        reach = 20 * np.abs(states[:, k]).max(initial=0)
        for side in bounds:
            for line, limit in zip(lines, side[k], strict=True):
                if abs(limit) <= reach:  # a far limit would flatten the curves
                    panel.axhline(limit, color=line.get_color(), linestyle="--", linewidth=0.6)
        panel.set_ylabel(DERIVATIVES[k])
    panels[-1].set_xlabel("time (s)")
    if 1 < len(names) <= 16:
        legend = panels[0].legend(
            lines,
            ["-"] * len(lines),
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncol=min(len(names), 8),
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False)  # a joint's name stays text
    save(figure, path)
