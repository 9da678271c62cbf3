"""Publish what only observers read. If DDS refuses such a message, the arm must still be served."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node


def try_reporting(node: Node, what: str, send: Callable[..., None], *arguments: Any) -> None:
    try:
        send(*arguments)
    except RuntimeError as error:  # rclpy's own subclass is private
        node.get_logger().warning(f"dropped {what}: {error}", throttle_duration_sec=1.0)


class Reporter:
    """Commands to the driver do not belong here: a failure to send one ends the node."""

    def __init__(self, node: Node, kind: Any, topic: str, qos: Any) -> None:
        self.publisher = publisher = node.create_publisher(kind, topic, qos)
        what = f"a message on {publisher.topic_name}"
        self.publish = partial(try_reporting, node, what, publisher.publish)
