"""Publish what the generator takes in and decides on `~/inputs`, while anything records it."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from std_msgs.msg import String

from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.recording.journal import Entry, write_entry
from mim_ros.ros.outputs.reporter import Reporter


class JournalOutput:
    """The publisher of the journal.

    `stamp` returns the ROS time of the generator's latest step.
    """

    def __init__(self, node: Node, generator: HostedGenerator, stamp: Callable[[], int]) -> None:
        self._generator, self._stamp = generator, stamp
        self._reporter = Reporter(node, String, "~/inputs", 1000)
        self._number = 0
        self.config: dict[str, Any] = {}
        generator.attach_journal(self.note)

    def note(self, event: str, *arguments: Any) -> None:
        if event == "goal":
            self.key()
        self._number += 1
        if self._reporter.publisher.get_subscription_count():
            entry = Entry(
                self._number, self._generator.steps, self._stamp(), event, list(arguments)
            )
            self._reporter.publish(String(data=write_entry(entry)))

    def key(self) -> bool:
        """Say all that there is to know of the generator, if it rests with nothing to do."""
        if snapshot := self._generator.snapshot():
            self.note("key", self.config, *snapshot)
        return snapshot is not None

    def beat(self) -> None:
        if not self.key():
            self.note("beat")
