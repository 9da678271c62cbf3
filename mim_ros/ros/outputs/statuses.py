"""A status as its message."""

from typing import Any

from mim_ros import msg
from mim_ros.online.goal import Status


def status_message(status: Status, nanoseconds: int, message: Any = None) -> Any:
    """Fill a new message, or one that is reused, which is faster."""
    message = message or msg.Status()
    message.goal_id, message.state = status.goal_id, int(status.state)
    message.reason, message.synchronization = status.reason, status.synchronization
    message.duration, message.deviation = float(status.duration), float(status.deviation)
    message.planning_time = status.planning_time
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(nanoseconds, 10**9)
    return message
