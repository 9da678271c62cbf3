"""The health of the stream, once a second on /diagnostics."""

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from mim_ros.online.generator import Generator


class Diagnostics:
    def __init__(self, node: Node, generator: Generator) -> None:
        self.ticks = self.late_ticks = 0
        self.planning_time = 0.0
        self._node, self._generator = node, generator
        self._since, self._late_before = time.monotonic(), 0
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_timer(1.0, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _publish(self) -> None:
        generator, now = self._generator, time.monotonic()
        level, text = DiagnosticStatus.OK, "streaming"
        if generator.fault:
            level, text = DiagnosticStatus.ERROR, generator.fault
        elif generator.state is None:
            missing = ", ".join(generator.feedback.missing())
            level, text = DiagnosticStatus.WARN, f"waiting for joint_states of {missing}"
            self._node.get_logger().info(text, throttle_duration_sec=10)
        elif self.late_ticks - self._late_before > 0.05 * self.ticks:
            level, text = DiagnosticStatus.WARN, "over 5% of ticks are late"
        figures = {
            "rate": self.ticks / (now - self._since),
            "late_ticks": self.late_ticks,
            "planning_time": self.planning_time,
            "following_error": generator.following_error,
            "speed_override": generator.override,
        }
        values = [KeyValue(key=key, value=f"{value:.6g}") for key, value in figures.items()]
        name = self._node.get_fully_qualified_name()
        message = DiagnosticArray(
            status=[DiagnosticStatus(level=level, name=name, message=text, values=values)]
        )
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
        self.ticks, self.planning_time = 0, 0.0
        self._since, self._late_before = now, self.late_ticks
