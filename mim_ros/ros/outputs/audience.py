"""Refuse goals while no driver takes our commands, since their statuses would be false."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from mim_ros.online.hosting.hosted import HostedGenerator

_ONLOOKERS = ("rosbag2_recorder", "_ros2cli_", "foxglove_bridge", "plotjuggler")


def is_onlooker(endpoint: Any) -> bool:
    """Whether a subscription is that of a recorder or a plotter."""
    return bool(endpoint.node_name.startswith(_ONLOOKERS))


def type_name(kind: Any) -> str:
    return f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"


class Audience:
    """The subscribers to the commands. `on_joining` is called when there is one more."""

    def __init__(
        self, node: Node, generator: HostedGenerator, publisher: Any, on_joining: Callable[[], None]
    ) -> None:
        self._node, self._generator, self._publisher = node, generator, publisher
        self._on_joining, self._count = on_joining, 0
        self.survey()

    def check(self) -> None:
        """Call at every tick. Counting the subscribers is quick, unlike asking who they are."""
        before, self._count = self._count, self._publisher.get_subscription_count()
        if self._count > before and not self._generator.remaining:
            self._on_joining()
        if self._count != before:
            self.survey()

    def survey(self) -> None:
        """Call now and then too, as DDS does not count a subscriber of another type."""
        generator, topic = self._generator, self._publisher.topic_name
        ours, subscriptions = (
            type_name(self._publisher.msg_type),
            self._node.get_subscriptions_info_by_topic(topic),
        )
        theirs = {info.topic_type for info in subscriptions if not is_onlooker(info)}
        reason = None
        if theirs and ours not in theirs:
            reason = (
                f"{topic} takes {', '.join(sorted(theirs))}, but this output sends {ours}; "
                "change `output` or `command_topic`"
            )
        elif not (theirs and self._count):
            reason = (
                f"nobody subscribes to {topic}: start the controller, or name its interface in "
                "`output` and `command_topic`"
            )
        generator.set_inhibit("subscriber", reason)
        if reason and generator.remaining:  # a new subscriber would join in the middle of a plan
            generator.raise_fault(reason, brake=False)
