"""Run a goal's whole way once, on the side, so that the first real one meets no cold code."""

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from mim_ros import msg
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Settings
from mim_ros.online.inputs.messages import goal_from_message
from mim_ros.planning.limits import Limits


def warm_up(limits: Limits, period: float, settings: Settings) -> None:
    generator = Generator(limits, period, settings)
    low = np.clip(-1.0, limits.lower[0], limits.upper[0])
    high = np.clip(1.0, limits.lower[0], limits.upper[0])
    generator.observe((0.5 * (low + high)).tolist())
    serialize_message(msg.Status())
    for turn in range(10 if limits.order < 5 and limits.axes < 100 else 1):
        position = low + (high - low) * (0.5 + 0.2 * np.cos(turn + np.arange(limits.axes)))
        data = serialize_message(msg.Goal(position=position.tolist()))
        generator.submit(goal_from_message(deserialize_message(data, msg.Goal)))
        generator.step()
