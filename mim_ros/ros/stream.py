"""When to step the generator: on a steady timer, or as simulated time goes by."""

import time
from collections.abc import Callable
from functools import partial
from inspect import Signature

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from mim_ros.online.generator import Generator
from mim_ros.ros.diagnostics import Diagnostics
from mim_ros.ros.inbox import Inbox
from mim_ros.ros.outputs import Outputs

_LONGEST_CATCH_UP = 2 * 10**9  # nanoseconds; a longer leap of simulated time counts as a seek


class Stream:
    def __init__(
        self,
        node: Node,
        generator: Generator,
        outputs: Outputs,
        diagnostics: Diagnostics,
        inbox: Inbox,
    ) -> None:
        self._generator, self._outputs, self._diagnostics = generator, outputs, diagnostics
        self._logger, self._clock = node.get_logger(), node.get_clock()
        self._period = round(generator.period * 1e9)
        self._inbox, self._last = inbox, 0
        self.simulated = bool(node.get_parameter("use_sim_time").value)
        self.ending = False
        # rclpy reads a timer callback's signature at every tick, which is slow unless it is stored.
        tick = partial(self._tick)
        tick.__dict__["__signature__"] = Signature()
        node.create_timer(generator.period, tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.now: Callable[[], int] = self._simulated_now if self.simulated else time.time_ns

    def _simulated_now(self) -> int:
        return int(self._clock.now().nanoseconds)

    def _emit(self, nanoseconds: int) -> None:
        state = self._generator.advance()
        if state is not None:
            self._outputs.publish(state, nanoseconds)
            self._diagnostics.ticks += 1
        # After publishing, so that goals and planning delay no setpoint.
        if not self.simulated:
            self._inbox.work(0.2 * self._generator.period)
        self._generator.update()

    def _tick(self) -> None:
        if not self.simulated:
            now = time.time_ns()
            self._diagnostics.late_ticks += (
                bool(self._last) and now - self._last > 1.5 * self._period
            )
            self._last = now
            self._emit(now)
        elif self.ending:  # the clock may be paused, and braking cannot wait for it
            self._last += self._period
            self._emit(self._last)
        else:
            self.catch_up()
            self._inbox.work(0.2 * self._generator.period)

    def catch_up(self) -> None:
        """Emit every setpoint that is due: a bag's clock moves in steps of many periods."""
        now = self.now()
        if now < self._last:
            self._logger.info("time jumped back; starting again from the next joint state")
            self._generator.restart("time jumped back")
        if not 0 <= now - self._last <= _LONGEST_CATCH_UP or self._last == 0:
            self._last = now
        while self._last + self._period <= now:
            self._last += self._period
            self._emit(self._last)
