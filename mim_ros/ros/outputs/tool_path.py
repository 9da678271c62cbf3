"""The tool's planned path as a `nav_msgs/Path`, for RViz. Importing this needs nav_msgs."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from scipy.spatial.transform import Rotation

from mim_ros.core.compiled import ArcTable
from mim_ros.robot.robot import Robot
from mim_ros.ros.declarations import LATCHED
from mim_ros.ros.outputs.reporter import Reporter

_SPACING = 0.04  # seconds between poses, unless the motion is long
_MOST_POSES = 500  # serialising them holds the interpreter, which the tick needs too


def _path(motion: ArcTable | None, robot: Robot, begins: int) -> Any:
    path = Path()
    path.header.frame_id = robot.base
    path.header.stamp.sec, path.header.stamp.nanosec = divmod(begins, 10**9)
    if motion is None:
        return path
    count = min(math.ceil(motion.duration / _SPACING) + 1, _MOST_POSES)
    times = np.linspace(0, motion.duration, count)
    poses = np.linalg.inv(robot.base_pose) @ robot.pose(motion.at(times)[:, 0])
    rows = np.hstack([poses[:, :3, 3], Rotation.from_matrix(poses[:, :3, :3]).as_quat()])
    for time, row in zip(times.tolist(), rows.tolist(), strict=True):
        path.poses.append(entry := PoseStamped())
        entry.header.frame_id, stamp = robot.base, entry.header.stamp
        stamp.sec, stamp.nanosec = divmod(begins + round(time * 1e9), 10**9)
        place, turn = entry.pose.position, entry.pose.orientation
        place.x, place.y, place.z, turn.x, turn.y, turn.z, turn.w = row
    return path


class ToolPath:
    """The publisher of the tool's planned path.

    `robot` returns the one in force, with the joints of the motions that are shown.
    """

    def __init__(self, node: Node, topic: str, robot: Callable[[], Robot]) -> None:
        self._reporter, self._robot = Reporter(node, Path, topic, LATCHED), robot

    @property
    def is_watched(self) -> bool:
        return bool(self._reporter.publisher.get_subscription_count())

    def show(self, motion: ArcTable | None, begins: int) -> None:
        """Publish a motion that begins at a ROS time. It is slow, so call it off the tick."""
        self._reporter.publish(_path(motion, self._robot(), begins))
