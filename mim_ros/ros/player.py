"""`mim replay --play`: publish a bag's inputs and a clock to a live node."""

import time
from collections.abc import Iterable

from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from mim_ros.core.errors import InvalidInputError
from mim_ros.msg import Setpoint
from mim_ros.recording.bags import Bag, Record
from mim_ros.recording.topics import NodeTime, states_topic
from mim_ros.ros.intake import input_types
from mim_ros.ros.runtime import Runtime, running

_CLOCK_STEP = 25_000_000  # nanoseconds: 40 Hz, as `ros2 bag play --clock`
_PREROLL = 300_000_000  # nanoseconds of the first joint state, so that the node sees it at rest
_DISCOVERY = 15.0
_MATCHING = 6.0  # seconds; DDS retries after 3. A bag may also never show the arm at rest.


class _Player(Node):
    def __init__(self, bag: Bag, node: str, runtime: Runtime) -> None:
        super().__init__("mim_player")
        self._runtime, self._node, self._states = runtime, node, states_topic(bag, node)
        kinds = {f"{node}/{name}": kind for name, kind in input_types().items()}
        kinds[self._states] = JointState
        self._resting = next(bag.read(self._states), None)
        self._time = self.create_publisher(Clock, "/clock", 10)
        self.inputs = {
            topic: self.create_publisher(kinds[topic], topic, 1000)
            for topic in kinds.keys() & bag.topics
        }
        if not self.inputs.keys() - {self._states}:
            self.get_logger().warning(f"the bag has no goal topic of {node}, so nothing will move")
        runtime.executor.add_node(self)

    def wait_until(self, moment: float) -> None:
        time.sleep(max(moment - time.monotonic(), 0.0))
        if self._runtime.interrupted:
            raise KeyboardInterrupt

    def publish_time(self, nanoseconds: int) -> None:
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(nanoseconds, 10**9)
        self._time.publish(message)

    def find_node(self) -> None:
        deadline = time.monotonic() + _DISCOVERY
        while not all(publisher.get_subscription_count() for publisher in self.inputs.values()):
            if time.monotonic() > deadline or self._runtime.interrupted:
                raise InvalidInputError(
                    f"no node {self._node} is listening; start it with use_sim_time"
                )
            time.sleep(0.05)

    def preroll(self, until: int) -> None:
        """Show the arm at rest, again and again until a setpoint proves that the node hears us.

        DDS counts a subscriber before that one knows us, and what is sent meanwhile is lost.
        """
        heard: list[bytes] = []
        listener = self.create_subscription(
            Setpoint, f"{self._node}/setpoint", heard.append, 1, raw=True
        )
        deadline = time.monotonic() + _MATCHING
        while not heard and time.monotonic() < deadline:
            for now in range(until - _PREROLL + _CLOCK_STEP, until + 1, _CLOCK_STEP):
                self.publish_time(now)
                if self._resting:
                    self.inputs[self._states].publish(self._resting.data)
                self.wait_until(time.monotonic() + _CLOCK_STEP * 1e-9)
                self._runtime.executor.spin_once(timeout_sec=0.001)
        self.destroy_subscription(listener)


def play(bag: Bag, records: Iterable[Record], node: str, rate: float) -> None:
    """Play goals and joint states; never the recorded commands, which would reach the driver."""
    time_of = NodeTime(bag, node).of
    with running([]) as runtime:
        player = _Player(bag, node, runtime)
        player.find_node()
        began, first, now = 0.0, None, 0
        for record in records:
            if first is None:
                first = now = time_of(record)
                player.preroll(first)
                began = time.monotonic()
            while now + _CLOCK_STEP <= time_of(record):
                now += _CLOCK_STEP
                player.wait_until(began + (now - first) * 1e-9 / rate)
                player.publish_time(now)
            if record.topic in player.inputs:
                player.inputs[record.topic].publish(record.data)
        player.wait_until(time.monotonic() + 0.1)
