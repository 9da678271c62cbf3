"""The health of the stream, on /diagnostics and in the log."""

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from mim_ros.online.delivery.contact import LinkState
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.ros.outputs.handover import ControllerLink
from mim_ros.ros.outputs.reporter import Reporter

_LATE_SHARE = 0.05  # of the ticks, from which a forward controller visibly repeats setpoints
_DISCOVERY = 3.0  # seconds after the start in which a missing peer is no news
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Diagnostics:
    """Counts what goes wrong in the stream, and publishes it.

    `commands` is the publisher to the driver, if there is one.
    """

    def __init__(
        self, node: Node, generator: HostedGenerator, commands: Any, link: ControllerLink | None
    ) -> None:
        self.ticks = self.late_ticks = 0
        self.planning_time = 0.0
        self._node, self._generator, self._commands, self._link = node, generator, commands, link
        self._since = self._started = time.monotonic()
        self._late_before, self._turned_away_before, self._logged = 0, 0, ""
        self._poor_stops_before = 0
        self._lost_before = 0
        self._reporter = Reporter(node, DiagnosticArray, "/diagnostics", 10)

    def _health(self) -> tuple[Any, str]:
        generator, link = self._generator, self._link
        if text := generator.fault or generator.inhibit("subscriber"):
            return ERROR, text
        if generator.state is None:
            return WARN, f"waiting: {generator.feedback.unfit_start(generator.settings)}"
        if text := generator.inhibit():
            return WARN, text
        if link and link.sender.is_scaled:
            return WARN, (
                f"the controller scales time by {link.sender.rate:.2f}, so handovers in motion "
                "are not exact; use an unscaled one, and speed_scaling_topic"
            )
        if link and link.watch.clamping:
            return WARN, link.watch.clamping
        if link and link.sender.in_flight.lost > self._lost_before:
            return WARN, "messages to the controller were lost, and their plans were made again"
        if link and link.watch.contact is LinkState.BLIND:
            return WARN, "driving blind: lost messages, scaling and other senders go unnoticed"
        if not link and self.late_ticks - self._late_before > _LATE_SHARE * self.ticks > 0:
            return WARN, f"over {_LATE_SHARE:.0%} of ticks are late"
        if generator.turned_away > self._turned_away_before:
            return WARN, "a plan failed its last check, and did not run; please report that"
        if generator.poor_stops > self._poor_stops_before:
            return WARN, "a stop went over three times as far as a free one would; see the log"
        if not generator.enabled or generator.released:
            return OK, "silent: " + (
                "the arm was left to others" if generator.enabled else "disabled"
            )
        return OK, "streaming"

    def publish(self) -> None:
        generator, now = self._generator, time.monotonic()
        level, text = self._health()
        if text != self._logged and now - self._started > _DISCOVERY:
            self._logged = text
            if level != OK and text != generator.fault and "late" not in text:
                self._node.get_logger().warning(text)
        figures = {
            "rate": self.ticks / (now - self._since),
            "late_ticks": self.late_ticks,
            "planning_time": self.planning_time,
            "following_error": generator.following_error,
            "speed_override": generator.override,
            "time_scale": generator.time_scale,
            "plans_turned_away": generator.turned_away,
            "poor_stops": generator.poor_stops,
        }
        if self._link:
            sender = self._link.sender
            figures |= {"lead": sender.lead, "handovers": sender.sent}
            figures |= {"handovers_given_up": sender.given_up, "handovers_late": sender.late}
            figures["handovers_lost"] = self._lost_before = sender.in_flight.lost
        values = [KeyValue(key=key, value=f"{value:.6g}") for key, value in figures.items()]
        name = self._node.get_fully_qualified_name()
        hardware = self._commands.topic_name.rpartition("/")[0] if self._commands else ""
        status = DiagnosticStatus(
            level=level, name=name, message=text, hardware_id=hardware or name, values=values
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._reporter.publish(message)
        self.ticks, self.planning_time = 0, 0.0
        self._since, self._late_before = now, self.late_ticks
        self._turned_away_before = generator.turned_away
        self._poor_stops_before = generator.poor_stops
