"""`mim replay --play`: publish a bag's inputs and a clock to a live node."""

import time
from collections.abc import Iterable

from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from mim_ros.core.errors import InvalidInputError
from mim_ros.recording.bags import Bag, Record
from mim_ros.recording.topics import NodeTime, states_topic
from mim_ros.ros.node import input_types
from mim_ros.ros.runtime import running

_CLOCK_STEP = 25_000_000  # nanoseconds: 40 Hz, as `ros2 bag play --clock`
_PREROLL = 300_000_000  # nanoseconds of the first joint state, so that the node sees it at rest
_DISCOVERY = 15.0


def play(bag: Bag, records: Iterable[Record], node: str, rate: float) -> None:
    """Play goals and joint states; never the recorded commands, which would reach the driver."""
    states = states_topic(bag, node)
    kinds = {f"{node}/{name}": kind for name, kind in input_types().items()} | {states: JointState}
    time_of = NodeTime(bag, node).of
    resting = next(bag.read(states), None)
    with running([]) as runtime:
        player = Node("mim_player")
        clock = player.create_publisher(Clock, "/clock", 10)
        publishers = {
            topic: player.create_publisher(kinds[topic], topic, 1000)
            for topic in kinds.keys() & bag.topics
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
                first = now = time_of(record) - _PREROLL
            while now + _CLOCK_STEP <= time_of(record) and not runtime.interrupted:
                now += _CLOCK_STEP
                time.sleep(max(began + (now - first) * 1e-9 / rate - time.monotonic(), 0.0))
                message = Clock()
                message.clock.sec, message.clock.nanosec = divmod(now, 10**9)
                clock.publish(message)
                if now <= first + _PREROLL and resting:
                    publishers[states].publish(resting.data)
            if runtime.interrupted:
                raise KeyboardInterrupt
            if record.topic in publishers:
                publishers[record.topic].publish(record.data)
        time.sleep(0.1)
