"""`output: trajectory_controller`: send the plan itself, and watch the controller's state."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from mim_ros.online.controller_watch import ControllerWatch, Reference
from mim_ros.online.delivery.courier import Courier
from mim_ros.online.delivery.points import Handover
from mim_ros.online.generator import Generator
from mim_ros.ros.clock import PlanClock
from mim_ros.ros.outputs.encoding import TrajectoryEncoder

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_PICKUP = 0.001  # seconds to a controller, beside half of its period to its next cycle
_CLOCK_STEPS = 3  # of simulated time that the lead must span; the controller may be one ahead


def state_type() -> Any:
    """Without control_msgs, as on the PyPI wheels, the mock gives its reference as a JointState."""
    if find_spec("control_msgs") is None:
        return JointState
    from control_msgs.msg import JointTrajectoryControllerState

    return JointTrajectoryControllerState


def state_topic(values: Mapping[str, Any], command_topic: str) -> str:
    beside = "/".join([*command_topic.split("/")[:-1], "controller_state"])
    return str(values["controller_state_topic"] or beside)


class ControllerLink:
    def __init__(
        self,
        node: Node,
        values: Mapping[str, Any],
        generator: Generator,
        clock: PlanClock,
        publisher: Any,
    ) -> None:
        self._node, self._generator, self._clock, self._publisher = (
            node,
            generator,
            clock,
            publisher,
        )
        self._encoder = TrajectoryEncoder(generator.limits.names)
        self.courier = Courier(generator.period, values["lead"], clock.time, self._prepare)
        self.watch = ControllerWatch(generator, self.courier, clock.simulated)
        generator.attach_courier(self.courier)
        clock.lag = self.watch.lag
        self._type, self._state = state_type(), b""
        topic = state_topic(values, publisher.topic_name)
        self._subscription = node.create_subscription(
            self._type, topic, self._on_state, _NEWEST, raw=True
        )
        self._arrived = self._subscribers = 0
        self.is_watched = False

    def _prepare(self, handover: Handover) -> Callable[[], None]:
        stamp = self._clock.stamp(handover.begin, _PICKUP + self._generator.period / 2)
        return partial(self._publisher.publish, self._encoder.encode(handover, stamp))

    def _on_state(self, data: bytes) -> None:
        self._state, self._arrived = data, self._clock.now()  # only the newest is worth reading

    def _reference(self) -> Reference | None:
        message, names = deserialize_message(self._state, self._type), self._generator.limits.names
        if self._type is JointState:
            theirs, positions, velocities = message.name, message.position, message.velocity
        else:
            point = (
                message.reference
                if len(message.reference.positions)
                else getattr(message, "desired", message.reference)
            )
            theirs, positions, velocities = message.joint_names, point.positions, point.velocities
        if set(theirs) != set(names) or len(positions) != len(theirs):
            reason = f"the controller has the joints {', '.join(theirs)}, which are not ours"
            self._generator.set_obstacle("joints", reason)
            return None
        self._generator.set_obstacle("joints", None)
        order, stamp = [list(theirs).index(name) for name in names], message.header.stamp
        if not np.isfinite(positions).all():
            return None
        return Reference(
            self._clock.since_origin(stamp.sec * 10**9 + stamp.nanosec),
            np.take(positions, order),
            np.take(velocities, order) if len(velocities) == len(theirs) else None,
            getattr(message, "speed_scaling_factor", None),
        )

    def check(self) -> None:
        """Call before each planning, so that no handover misses what the controller has said."""
        if self._state:
            reference, self._state, self.is_watched = self._reference(), b"", True
            if reference:
                self.watch.observe(reference, self._clock.since_origin(self._arrived))
        self.watch.check(self._clock.since_origin())
        self._generator.set_obstacle("subscriber", None)
        before, self._subscribers = self._subscribers, self._publisher.get_subscription_count()
        if self._subscribers > before and not self._generator.remaining:
            self.courier.note_new_subscriber()
        if not self._subscribers:  # it would join in the middle of a plan
            reason = f"nobody subscribes to {self._publisher.topic_name}"
            self._generator.set_obstacle("subscriber", reason)
            if self._generator.remaining:
                self._generator.raise_fault(reason, brake=False)

    def look_for_controller(self) -> None:
        if self._node.count_publishers(self._subscription.topic_name):
            self.watch.expect(self._clock.since_origin())

    def excuse(self) -> None:
        self.watch.excuse(self._clock.since_origin())

    def note_clock_step(self, seconds: float) -> None:
        if _CLOCK_STEPS * seconds > self.courier.lead:
            self.courier.grow_lead(_CLOCK_STEPS * seconds)
