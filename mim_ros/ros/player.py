"""`mim replay --play`: publish a bag's inputs and a clock to a live node."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64
from trajectory_msgs.msg import JointTrajectory

from mim_ros.core.errors import InvalidInputError
from mim_ros.msg import Goal
from mim_ros.recording.bags import Record
from mim_ros.ros.runtime import running

_CLOCK_STEP = 25_000_000  # nanoseconds: 40 Hz, as `ros2 bag play --clock`
_DISCOVERY = 15.0


def play(records: Iterable[Record], node: str, topics: Mapping[str, str], rate: float) -> None:
    """Play goals and joint states; never the recorded commands, which would reach the driver."""
    kinds: dict[str, Any] = {f"{node}/goal": Goal, f"{node}/joint_trajectory": JointTrajectory}
    kinds |= {
        f"{node}/speed_override": Float64,
        f"{node.rpartition('/')[0]}/joint_states": JointState,
    }
    with running([]) as runtime:
        player = Node("mim_player")
        clock = player.create_publisher(Clock, "/clock", 10)
        publishers = {
            topic: player.create_publisher(kinds[topic], topic, 1000)
            for topic in kinds.keys() & topics
        }
        deadline = time.monotonic() + _DISCOVERY
        while not all(publisher.get_subscription_count() for publisher in publishers.values()):
            if time.monotonic() > deadline or runtime.interrupted:
                raise InvalidInputError(f"no node {node} is listening; start it with use_sim_time")
            time.sleep(0.05)
        time.sleep(0.5)  # the node's side of discovery cannot be observed from here
        began, first, now = time.monotonic(), None, 0
        for record in records:
            if first is None:
                first, now = record.time, record.time - _CLOCK_STEP
            while now + _CLOCK_STEP <= record.time and not runtime.interrupted:
                now += _CLOCK_STEP
                time.sleep(max(began + (now - first) * 1e-9 / rate - time.monotonic(), 0.0))
                message = Clock()
                message.clock.sec, message.clock.nanosec = divmod(now, 10**9)
                clock.publish(message)
            if runtime.interrupted:
                raise KeyboardInterrupt
            if record.topic in publishers:
                publishers[record.topic].publish(record.data)
        time.sleep(0.1)
