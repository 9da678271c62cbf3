"""Deliver what arrives just as the events executor starts to listen.

rmw_fastrtps counts the unread messages, and only then attaches its listener. A message that lands
in between stays unread until another follows on its topic, and none follows `robot_description`.
"""

from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node


def collect_first_messages(node: Node) -> None:
    """Call after creating subscriptions or services. Each is read once the executor listens."""

    def collect() -> None:
        timer.cancel()
        deliver_unread(node)

    # The executor takes up this timer no sooner than what was created before it.
    timer = node.create_timer(0.001, collect, clock=Clock(clock_type=ClockType.STEADY_TIME))


def deliver_messages(subscription: Any) -> None:
    """Run the callback of each message that waits. rclpy has no public way to."""
    for _ in range(subscription.qos_profile.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            break
        subscription.callback(taken[0])


def deliver_unread(node: Node) -> None:
    """Run the callback of each message and request that waits."""
    for subscription in list(node.subscriptions):
        deliver_messages(subscription)
    for service in list(node.services):
        for _ in range(service.qos_profile.depth):
            with service.handle:
                request, header = service.handle.service_take_request(service.srv_type.Request)
            if header is None:
                break
            service.send_response(service.callback(request, service.srv_type.Response()), header)
