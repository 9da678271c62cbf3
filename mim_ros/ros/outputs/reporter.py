"""Publish what only observers read. If DDS refuses such a message, the arm must still be served."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

_warned_at: dict[str, float] = {}


def try_reporting(node: Node, what: str, send: Callable[..., None], *arguments: Any) -> None:
    try:
        send(*arguments)
    except RuntimeError as error:  # rclpy's own subclass is private
        # rclpy's own throttle is shared by all topics, so one could hide another for good.
        if time.monotonic() - _warned_at.get(what, -math.inf) > 1:
            _warned_at[what] = time.monotonic()
            node.get_logger().warning(f"dropped {what}: {error}")


class Reporter:
    """Commands to the driver do not belong here: a failure to send one ends the node."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: Any) -> None:
        self.publisher = publisher = node.create_publisher(kind, topic, qos)
        what = f"a message on {publisher.topic_name}"
        self.publish = partial(try_reporting, node, what, publisher.publish)
