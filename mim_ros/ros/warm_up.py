"""Plan each kind of goal once, on the side, so that no first use stalls the tick with imports."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from mim_ros import msg
from mim_ros.core.errors import PlanningError
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Settings
from mim_ros.online.inputs.messages import from_goal
from mim_ros.online.requests.preview import preview_moves
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import JointMove, LineMove
from mim_ros.planning.planner import Planner
from mim_ros.robot.robot import Robot


def warm_up(limits: Limits, robot: Robot | None, period: float, settings: Settings) -> None:
    # Nothing measures this generator's arm, so nothing may be asked of its joint states.
    unsupervised = replace(
        settings, moved_tolerance=0, joint_state_timeout=0, max_following_error=0
    )
    generator = Generator(limits, period, unsupervised, on_status=lambda status: None)
    low = np.clip(-1.0, limits.lower[0], limits.upper[0])
    high = np.clip(1.0, limits.lower[0], limits.upper[0])
    generator.observe((0.5 * (low + high)).tolist())
    serialize_message(msg.Status())
    for turn in range(10 if limits.order < 5 and limits.axes < 100 else 1):
        position = low + (high - low) * (0.5 + 0.2 * np.cos(turn + np.arange(limits.axes)))
        data = serialize_message(msg.Goal(position=position.tolist()))
        generator.submit(from_goal(deserialize_message(data, msg.Goal)))
        generator.step()
    if limits.axes < 100:  # the path engine loads SciPy, which takes a third of a second
        points = low + (high - low) * (
            0.5 + 0.2 * np.cos(np.arange(3)[:, None] + np.arange(limits.axes))
        )
        for times in (None, [0.0, 5.0, 10.0]):
            with suppress(PlanningError):
                Planner(limits).plan_path(points, 0.01, times)
        with suppress(PlanningError):
            Planner(limits).plan_waypoints(points[0], points[1:])
    if robot:
        robot, position = robot.for_axes(limits.names), low + 0.7 * (high - low)
        pose, start = robot.pose(position), position[robot.is_driven]
        pose[2, 3] += 0.01
        with suppress(PlanningError):
            preview_moves(
                limits, robot, settings, start, [LineMove(pose, 0.1, 0.001), JointMove(start)]
            )
