"""The path of the tool in three dimensions, beside its speed."""

from collections.abc import Sequence
from os import PathLike

import numpy as np

from mim_ros.planning.paths.motion import PathMotion
from mim_ros.planning.plots import new_figure, save
from mim_ros.robot.robot import Robot

_SAMPLES = 2000
_MOST_LABELS = 30
_LEAST_SIDE = 0.01  # m, of the box that is drawn around a tool that only turns


def plot_tool_path(
    path: str | PathLike[str], motion: PathMotion, robot: Robot, names: Sequence[str]
) -> None:
    """Draw a motion of moves, and label each one's end with its name."""
    times = np.union1d(np.linspace(0, motion.duration, _SAMPLES), motion.waypoint_times)
    states = motion.at(times)
    origins = robot.pose(states[:, 0])[:, :3, 3]
    ends = origins[np.searchsorted(times, motion.waypoint_times)]
    figure = new_figure(11, 5)
    space, speed_panel = figure.add_subplot(1, 2, 1, projection="3d"), figure.add_subplot(1, 2, 2)
    space.plot(*origins.T)
    space.plot(*ends.T, "o", markersize=3)
    space.plot(*origins[:1].T, "s", markersize=5)
    low, high = origins.min(axis=0), origins.max(axis=0)
    half = 0.55 * max((high - low).max(), _LEAST_SIDE)  # equal scales, so a circle looks like one
    for axis, middle in zip("xyz", (low + high) / 2, strict=True):
        space.set(**{f"{axis}lim": (middle - half, middle + half), f"{axis}label": f"{axis} (m)"})
    space.set_box_aspect((1, 1, 1))
    space.view_init(20, -25)
    space.set_title(f"the tool's path in {robot.root}", parse_math=False)
    speed_panel.plot(times, robot.tool_speed(states[:, 0], states[:, 1]))
    speed_panel.set(xlabel="time (s)", ylabel="tool speed (m/s)", title=f"{motion.duration:.3f} s")
    if len(names) <= _MOST_LABELS:
        plain = {"fontsize": 8, "parse_math": False}  # a move's name stays text
        upright = {"rotation": 90, "ha": "right", "va": "top"}
        for index, (name, time) in enumerate(zip(names, motion.waypoint_times, strict=True)):
            # A cycle comes back to the same places, so a label goes under the earlier ones there.
            before = (np.linalg.norm(ends[:index] - ends[index], axis=1) < 0.1 * half).sum()
            space.text(*ends[index], "\n" * before + f" {name}", va="top", **plain)
            speed_panel.axvline(time, color="grey", linewidth=0.5)
            speed_panel.text(
                time, 0.99, name, transform=speed_panel.get_xaxis_transform(), **plain, **upright
            )
    save(figure, path)
