"""`output: trajectory_controller`: send the plan itself, and watch the controller's state."""

import math
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from mim_ros.config.parameters import drives_blind
from mim_ros.core.inputs import Array
from mim_ros.online.delivery.points import Handover
from mim_ros.online.delivery.reference import Reference
from mim_ros.online.delivery.sender import Sender
from mim_ros.online.hosting.controller_watch import ControllerWatch
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.ros.clock import PlanClock
from mim_ros.ros.controller_parameters import (
    ParameterReader,
    controller_node,
    is_trajectory_controller,
)
from mim_ros.ros.controller_state import read_state
from mim_ros.ros.outputs.encoding import TrajectoryEncoder

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_MOST_STATES = 4  # that are read in one tick
_PICKUP = 0.001  # seconds to a controller, beside half of its period to its next cycle
_CLOCK_STEPS = 3  # of simulated time that the lead must span; the controller may be one ahead
_ASK_SOON, _ASK_AGAIN = 0.2, 1.0  # seconds between questions for the controller's parameters
_ASK_FOR_ALL = 5.0  # seconds between those, at rest, that ask for more than this one:
_REPLACEMENT = "allow_trajectory_replacement"


def state_type() -> Any:
    """Without control_msgs, as on the PyPI wheels, the mock gives its reference as a JointState."""
    if find_spec("control_msgs") is None:
        return JointState
    from control_msgs.msg import JointTrajectoryControllerState

    return JointTrajectoryControllerState


def state_topic(values: Mapping[str, Any], command_topic: str) -> str:
    """Return where the controller publishes its state, even if we are not to listen."""
    beside = "/".join([*command_topic.split("/")[:-1], "controller_state"])
    return beside if drives_blind(values) else str(values["controller_state_topic"] or beside)


class ControllerLink:
    """The node's topics and parameter clients toward a trajectory controller."""

    def __init__(
        self,
        node: Node,
        values: Mapping[str, Any],
        generator: HostedGenerator,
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
        self.sender = Sender(generator.period, values["lead"], clock.time, self._prepare)
        self.watch = ControllerWatch(generator, self.sender, clock.simulated, drives_blind(values))
        generator.attach_sender(self.sender)
        clock.lag = self.watch.lag
        self._type = state_type()
        self._states: deque[tuple[bytes, int]] = deque(maxlen=_MOST_STATES)  # with their arrival
        self._topic = state_topic(values, publisher.topic_name)
        if not drives_blind(values):
            node.create_subscription(self._type, self._topic, self._on_state, _NEWEST, raw=True)
        self.parameters = ParameterReader(node)
        self._parameters_read: dict[str, Any] | None = None
        self._asked_at = self._asked_all_at = -math.inf
        self._commands_every_joint = True

    def _prepare(self, handover: Handover) -> Callable[[], None]:
        stamp = self._clock.stamp(handover.begin, _PICKUP + self._generator.period / 2)
        stamp = 0 if handover.starts_on_arrival else stamp
        return partial(self._publisher.publish, self._encoder.encode(handover, stamp))

    def _on_state(self, data: bytes) -> None:
        self._states.append((data, self._clock.now()))

    def _reference(self, data: bytes) -> Reference | None:
        state = read_state(deserialize_message(data, self._type))
        names, theirs = self._generator.limits.names, list(state.joints)
        if set(theirs) != set(names) or len(state.positions) != len(theirs):
            reason = f"the controller has the joints {', '.join(theirs)}, which are not ours"
            self._generator.set_inhibit("joints", reason)
            return None
        self._generator.set_inhibit("joints", None)
        order = [theirs.index(name) for name in names]

        def ordered(values: Sequence[float]) -> Array | None:
            is_whole = len(values) == len(theirs) and all(map(math.isfinite, values))
            return np.take(values, order) if is_whole else None

        if (positions := ordered(state.positions)) is None:
            return None
        factor, elapsed = state.speed_scaling_factor, state.time_from_start
        return Reference(
            self._clock.since_origin(state.stamp),
            positions,
            ordered(state.velocities),
            factor if factor is not None and 0 <= factor < math.inf else None,
            None if elapsed is None else elapsed * 1e-9,
            ordered(state.output) if self._commands_every_joint else None,
        )

    def _read_parameters(self) -> None:
        values, names = self.parameters.values, self._generator.limits.names
        if values is self._parameters_read:
            return
        self._parameters_read = values
        if values and is_trajectory_controller(values):
            tolerances = [values.get(f"constraints.{name}.trajectory") or 0.0 for name in names]
            replaces = bool(values.get(_REPLACEMENT))
            self.watch.learn_parameters(replaces, np.array(tolerances, float))
            self._commands_every_joint = len(values.get("command_joints") or names) >= len(names)

    def _ask_for_parameters(self) -> None:
        """They are asked for again and again, since they can change while the controller runs."""
        now, values = time.monotonic(), self.parameters.values
        if now - self._asked_at < (_ASK_AGAIN if values else _ASK_SOON):
            return
        self._asked_at, remote = now, controller_node(self._node, self._topic)
        # Reading them all takes milliseconds on both sides, which a motion cannot spare.
        if not values or (self._generator.is_idle and now - self._asked_all_at > _ASK_FOR_ALL):
            self._asked_all_at = now
            self.parameters.ask(remote)
        elif _REPLACEMENT in values:
            self.parameters.ask(remote, [_REPLACEMENT])

    @property
    def needs_us_no_more(self) -> bool:
        """Whether a slowed controller has its last plan, which it may take very long to finish."""
        generator, sender = self._generator, self.sender
        is_final = generator.is_delivered and not (generator.is_planning or sender.is_signalling)
        return sender.is_scaled and is_final

    def check(self) -> None:
        """Call before each planning, so that no handover misses what the controller has said."""
        self._ask_for_parameters()
        self._read_parameters()
        # The newest state will do, unless a message that seems lost may show for only a cycle.
        for data, arrived in list(self._states)[0 if self.sender.in_flight.is_losing else -1 :]:
            if reference := self._reference(data):
                self.watch.observe(reference, self._clock.since_origin(arrived))
        self._states.clear()
        self.watch.check(self._clock.since_origin())

    def suspend_checks(self) -> None:
        self.watch.suspend_checks(self._clock.since_origin())

    def note_clock_step(self, seconds: float) -> None:
        if _CLOCK_STEPS * seconds > self.sender.lead:
            self.sender.grow_lead(_CLOCK_STEPS * seconds)
