"""Plots of motions. Matplotlib loads with the first one, as the node does without it."""

from collections.abc import Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from mim_ros.core.axis_motion import AxisMotion
from mim_ros.core.errors import InvalidInputError
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.files.output import atomic_output
from mim_ros.planning.limits import Limits
from mim_ros.robot.robot import Robot
from mim_ros.theory.costates import Costates


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure  # its import is slow, and most programs never plot

    return Figure(figsize=(width, height), constrained_layout=True)


def save(figure: Any, path: str | PathLike[str]) -> None:
    with atomic_output(path if Path(path).suffix else f"{fspath(path)}.png") as partial:
        try:
            figure.savefig(partial, dpi=100)
        except ValueError as error:
            raise InvalidInputError(f"{path}: {error}") from None


def _robot_panels(states: Array, robot: Robot) -> list[tuple[str, Array, Array, Array]]:
    """Return the label, the curves and their two limits for each load."""
    speeds, most = robot.tool_speed(states[:, 0], states[:, 1]), np.array([robot.max_tool_speed])
    panels = [("tool speed (m/s)", speeds[:, None], np.array([-np.inf]), most)]
    if robot.limits_torque:  # the joints' limits differ too much to share one scale
        uses = 100 * robot.torque(*states[:, :3].swapaxes(0, 1)) / robot.max_torque
        whole = np.full(uses.shape[1], 100.0)
        panels.insert(0, ("torque (% of limit)", uses, -whole, whole))
    return panels


def plot_motion(
    path: str | PathLike[str],
    times: Array,
    states: Array,
    names: Sequence[str],
    limits: Limits | tuple[Array, Array],
    robot: Robot | None = None,
    title: str = "",
) -> None:
    """Draw (sample, derivative, axis) states, a panel per derivative, with limits dashed."""
    bounds = (limits.lower, limits.upper) if isinstance(limits, Limits) else limits
    shown = [
        (DERIVATIVES[k], states[:, k], bounds[0][k], bounds[1][k]) for k in range(states.shape[1])
    ]
    shown += _robot_panels(states, robot) if robot else []
    count = len(shown)
    figure = new_figure(10, 1.7 * count + 0.6)
    panels = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    for panel, (label, values, *sides) in zip(panels, shown, strict=True):
        lines = panel.plot(times, values, linewidth=1)
        reach = 20 * np.abs(values).max(initial=0)
        for side in sides:
            for line, limit in zip(lines, side, strict=True):
                if abs(limit) <= reach:  # a far limit would flatten the curves
                    panel.axhline(limit, color=line.get_color(), linestyle="--", linewidth=0.6)
        panel.set_ylabel(label)
    panels[-1].set_xlabel("time (s)")
    if title:
        figure.suptitle("-", fontsize="medium").set(text=title, parse_math=False)
    if 1 < len(names) <= 16:
        legend = panels[0].legend(
            panels[0].lines[: len(names)],
            ["-"] * len(names),
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncol=min(len(names), 8),
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False)  # a joint's name stays text
    save(figure, path)


def plot_costates(path: str | PathLike[str], plan: AxisMotion, costates: Costates) -> None:
    """Draw each derivative beside its costate. Jumps are marked, and failures are red."""
    jump_times = [jump.time for jump in costates.jumps]
    times = np.sort(
        [*np.linspace(0, plan.duration, 2000), *jump_times, *np.nextafter(jump_times, 0)]
    )
    states, values = plan.at(times), costates.at(times)
    figure = new_figure(11, 1.6 * (plan.order + 1) + 0.6)
    panels = figure.subplots(plan.order + 1, 2, sharex=True)
    for k, panel in enumerate(panels[:, 0]):
        panel.plot(times, states[:, k], linewidth=1)
        panel.set_ylabel(DERIVATIVES[k])
        for limit in (plan.lower[k], plan.upper[k]):
            if abs(limit) <= 3 * np.abs(states[:, k]).max():
                panel.axhline(limit, color="gray", linestyle="--", linewidth=0.6)
    for k, panel in enumerate(panels[:-1, 1]):
        panel.axhline(0, color="gray", linewidth=0.6)
        panel.plot(times, values[:, k], linewidth=1)
        panel.set_ylabel(f"λ{plan.order - k}, of {DERIVATIVES[k]}")
        own = [jump.time for jump in costates.jumps if jump.derivative == k]
        panel.plot(own, costates.at(own)[:, k], "ko", markersize=4)
    # The maximum principle wants these two to agree wherever the switching function is not zero.
    last, switching = panels[-1, 1], values[:, -1]
    last.plot(times, np.sign(states[:, -1]), linewidth=1, label="sign of the control")
    last.plot(times, -switching / (np.abs(switching).max() or 1), "k--", linewidth=1, label="-λ1")
    last.legend(loc="lower right", fontsize="small")
    for failure in costates.failures:
        for panel in panels[:, 1]:
            panel.axvspan(failure.begin, failure.end, color="red", alpha=0.2, linewidth=1.5)
    panels[0, 0].set_title("motion")
    panels[0, 1].set_title("costates (dots: jumps; red: a condition fails)")
    for panel in panels[-1]:
        panel.set_xlabel("time (s)")
    save(figure, path)
