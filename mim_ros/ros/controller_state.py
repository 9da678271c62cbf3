"""A trajectory controller's `controller_state` message, to and from plain values.

Without control_msgs, as on the PyPI wheels, a JointState stands in for it. Its position and
velocity are the reference, and its `frame_id` may hold the other fields as a JSON object.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from sensor_msgs.msg import JointState

from mim_ros.online.inputs.messages import nanoseconds


class ControllerState(NamedTuple):
    stamp: int  # nanoseconds
    joints: Sequence[str]
    positions: Sequence[float]  # of the reference
    velocities: Sequence[float]
    time_from_start: int | None = None  # nanoseconds of the reference from its message's stamp
    speed_scaling_factor: float | None = None  # Humble has none, and some releases leave it at 0
    output: Sequence[float] = ()  # the positions that went to the hardware


def read_state(message: Any) -> ControllerState:
    stamp = nanoseconds(message.header.stamp)
    if isinstance(message, JointState):
        state = ControllerState(stamp, message.name, message.position, message.velocity)
        with suppress(ValueError, TypeError, KeyError, OverflowError):  # it may be a frame's name
            extras = json.loads(message.header.frame_id)
            time, factor = extras["time_from_start"], extras["speed_scaling_factor"]
            state = state._replace(
                time_from_start=None if time is None else int(time),
                speed_scaling_factor=None if factor is None else float(factor),
                output=[float(value) for value in extras["output"]],
            )
        return state
    # Up to 2.18, Humble's controller fills only `desired`, and may lack the newer fields.
    points = [getattr(message, name) for name in ("reference", "desired") if hasattr(message, name)]
    point = max(points, key=lambda point: len(point.positions))
    return ControllerState(
        stamp,
        message.joint_names,
        point.positions,
        point.velocities,
        nanoseconds(point.time_from_start),
        getattr(message, "speed_scaling_factor", None),
        message.output.positions if hasattr(message, "output") else (),
    )


def state_message(state: ControllerState, kind: Any) -> Any:
    message = kind()
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(state.stamp, 10**9)
    if kind is JointState:
        message.name, message.position, message.velocity = state[1:4]
        message.header.frame_id = json.dumps(dict(zip(state._fields[4:], state[4:], strict=True)))
        return message
    point = message.reference
    message.joint_names, point.positions, point.velocities = state[1:4]
    time = point.time_from_start
    time.sec, time.nanosec = divmod(state.time_from_start or 0, 10**9)
    message.output.positions = state.output
    if hasattr(message, "speed_scaling_factor"):
        message.speed_scaling_factor = state.speed_scaling_factor or 0.0
    return message
