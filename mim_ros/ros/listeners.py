"""Listen to a topic for a moment, with little work for each message, and then stop."""

import time
from collections.abc import Callable
from itertools import pairwise
from statistics import median
from typing import Any

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from mim_ros.checkup.facts import Arrivals, ControllerReport, Reading
from mim_ros.online.inputs.messages import nanoseconds
from mim_ros.ros.controller_state import read_state
from mim_ros.ros.outputs.handover import state_type

_LISTENING_TIME = 1.0  # seconds from the first message
_MOST_MESSAGES = 200  # of one sender that count toward its rate
_MOST_SENDERS = 16  # on a topic of joint states, told apart by their joints


class Listener:
    """Keeps the newest message, unread. Call `poll` now and then, which ends the subscription."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: Any = qos_profile_sensor_data):
        self._node, self._kind, self._newest = node, kind, b""
        self._first_heard: float | None = None
        self._subscription = node.create_subscription(kind, topic, self._hear, qos, raw=True)

    def _hear(self, data: bytes) -> None:
        self._first_heard, self._newest = self._first_heard or time.monotonic(), data

    @property
    def has_heard(self) -> bool:
        return self._first_heard is not None

    @property
    def is_done(self) -> bool:
        return self._subscription is None

    def newest(self) -> Any:
        return deserialize_message(self._newest, self._kind) if self._newest else None

    def poll(self) -> None:
        if self._first_heard and time.monotonic() - self._first_heard > _LISTENING_TIME:
            self.close()

    def close(self) -> None:
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None


class _Arrivals:
    """The stamps of one sender's messages, against the clock at their arrival."""

    def __init__(self, clock: Callable[[], Any]) -> None:
        self._clock, self._times = clock, list[int]()
        self._least_age: int | None = None

    def note(self, stamp: int) -> None:
        now = self._clock().nanoseconds
        if stamp and (self._least_age is None or now - stamp < self._least_age):
            self._least_age = now - stamp
        if len(self._times) < _MOST_MESSAGES:
            self._times.append(stamp or now)

    def timing(self) -> Arrivals:
        # The median of the stamps' steps is hardly changed by lost messages or a stall of ours.
        steps = [later - earlier for earlier, later in pairwise(self._times) if later > earlier]
        age = None if self._least_age is None else self._least_age * 1e-9
        return Arrivals(1e9 / median(steps) if steps else None, age)


class JointStateListener(Listener):
    """Collects each joint's position, and the rate of its states."""

    def __init__(self, node: Node, topic: str) -> None:
        self._senders: dict[tuple[str, ...], tuple[_Arrivals, Any]] = {}
        super().__init__(node, JointState, topic)

    def _hear(self, data: bytes) -> None:
        super()._hear(data)
        message = self.newest()
        if (known := self._senders.get(joints := tuple(message.name))) or (
            len(self._senders) < _MOST_SENDERS
        ):
            arrivals = known[0] if known else _Arrivals(self._node.get_clock().now)
            arrivals.note(nanoseconds(message.header.stamp))
            self._senders[joints] = arrivals, message.position

    def readings(self) -> dict[str, Reading]:
        found = {}
        for joints, (arrivals, positions) in self._senders.items():
            timing = arrivals.timing()
            for index, name in enumerate(joints):
                position = positions[index] if index < len(positions) else float("nan")
                found[name] = Reading(position, timing)
        return found


class ControllerStateListener(Listener):
    """Collects a controller's joints, its time scale, and the rate of its states."""

    def __init__(self, node: Node, topic: str) -> None:
        self._arrivals = _Arrivals(node.get_clock().now)
        super().__init__(node, state_type(), topic)

    def _hear(self, data: bytes) -> None:
        super()._hear(data)
        self._arrivals.note(nanoseconds(deserialize_message(data, Header).stamp))

    def report(self) -> ControllerReport | None:
        if not self.has_heard:
            return None
        state = read_state(self.newest())
        timing = self._arrivals.timing()
        return ControllerReport(list(state.joints), timing, state.speed_scaling_factor)
