"""When to step the generator: on a timer, on the controller's joint states, or by ROS time."""

import time
from collections.abc import Callable
from functools import partial
from inspect import Signature

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.ros.clock import PlanClock
from mim_ros.ros.diagnostics import Diagnostics
from mim_ros.ros.outputs.audience import Audience
from mim_ros.ros.outputs.handover import ControllerLink
from mim_ros.ros.outputs.setpoints import Outputs

_LONGEST_CATCH_UP = 2.0  # seconds; a longer leap of simulated time counts as a seek
_STALL = 0.05  # seconds without a tick, after which the measurements in hand are stale
_MOST_CREDIT = 3.0  # ticks that joint states may make up in a burst
_STATES_MISSED = 5  # periods without joint states, after which the timer takes over


class Stream:
    """The node's tick, which steps the generator and publishes its setpoints.

    With a controller's `link`, or on simulated time, each step belongs to a ROS time. Otherwise
    each tick is one step, and a late tick delays the motion.
    """

    def __init__(
        self,
        node: Node,
        generator: HostedGenerator,
        clock: PlanClock,
        outputs: Outputs,
        link: ControllerLink | None,
        audience: Audience | None,
        diagnostics: Diagnostics,
        read_goals: Callable[[], None],
        on_joint_states: bool,
    ) -> None:
        self._generator, self._clock, self._outputs, self._link = generator, clock, outputs, link
        self._diagnostics, self._read_goals, self._logger = (
            diagnostics,
            read_goals,
            node.get_logger(),
        )
        self._audience, self._period = audience, round(generator.period * 1e9)
        self.follows_time = clock.simulated or link is not None
        self._on_joint_states = on_joint_states and not self.follows_time
        self.ending = False
        self.stamp = clock.now()  # of the generator's latest step
        self._ticked = self._states_at = time.monotonic()
        self._credit, self._seen = 0.0, 0
        # rclpy reads a timer callback's signature at every tick, which is slow unless it is stored.
        tick: Callable[[], None] = partial(self._on_timer)
        tick.__dict__["__signature__"] = Signature()
        node.create_timer(generator.period, tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def is_in_contact(self) -> bool:
        """Whether a controller that is to get plans has been seen to rest on our setpoints."""
        return self._link is None or self._link.sender.is_in_contact

    def on_joint_states(self) -> None:
        """Tick, though on average no more often than once a period, however fast they come."""
        if self._on_joint_states:
            now = time.monotonic()
            earned = (now - self._states_at) / self._generator.period
            self._credit, self._states_at = min(self._credit + earned, _MOST_CREDIT), now
            if self._credit > 0:
                self._credit -= 1
                self._tick()

    def _on_timer(self) -> None:
        silence = time.monotonic() - self._states_at
        if not self._on_joint_states or silence > _STATES_MISSED * self._generator.period:
            self._tick()

    def _tick(self) -> None:
        now, generator = time.monotonic(), self._generator
        gap, self._ticked = now - self._ticked, now
        self._diagnostics.late_ticks += gap > 1.5 * generator.period and not self._clock.simulated
        if gap > _STALL and (self._link or not self._clock.simulated):
            self._suspend_checks(gap * self.follows_time)
        if not self.follows_time:
            self._emit(self._clock.now())
        elif self.ending and self._clock.simulated:  # the clock may be paused; braking cannot wait
            generator.update()
            self._emit(self.stamp + self._period)
        else:
            self.catch_up()
        # After publishing, so that goals and planning delay no setpoint.
        if self._audience:
            self._audience.check()
        self._read_goals()
        if self._link:
            if time.monotonic() - now > _STALL:  # in this very tick
                self._suspend_checks()
            self._link.check()
        if self._link or not self._clock.simulated:
            generator.update()

    def _suspend_checks(self, to_catch_up: float = 0.0) -> None:
        self._generator.suspend_checks(to_catch_up + _STALL)
        if self._link:
            self._link.suspend_checks()

    def _emit(self, nanoseconds: int, publish: bool = True) -> None:
        state, self.stamp = self._generator.advance(), nanoseconds
        if state is not None and publish:
            self._outputs.publish(state, nanoseconds, not self._generator.is_unconfirmed)
            self._diagnostics.ticks += 1

    def catch_up(self) -> None:
        """Emit every setpoint that is due: a bag's clock moves in steps of many periods."""
        clock, generator = self._clock, self._generator
        if clock.simulated:
            self._notice_seeks()
        elif jump := clock.absorb_wall_jump():
            self._logger.warning(reason := f"the clock jumped by {jump:.3f} s")
            self._suspend_checks()
            generator.stop(reason)
        due = int(clock.time() / generator.period + 1e-6)
        while generator.steps < due:
            is_recent = (due - generator.steps) * generator.period <= _LONGEST_CATCH_UP
            stamp = max(clock.stamp((generator.steps + 1) * self._period), self.stamp + 1)
            if not self._link:
                generator.update()
            self._emit(stamp, is_recent)

    def _notice_seeks(self) -> None:
        now, before = self._clock.now(), self._seen
        self._seen = now
        if before and 0 <= now - before <= _LONGEST_CATCH_UP * 1e9:
            if self._link:
                self._link.note_clock_step((now - before) * 1e-9)
            return
        if before and (now < before or self._link):  # a controller has jumped with the clock
            reason = f"time jumped {'back' if now < before else 'ahead'}"
            self._logger.info(f"{reason}; starting again from the next joint state")
            self._generator.restart(reason)
        self._clock.origin += round((self._clock.time() - self._generator.time) * 1e9)
        self.stamp = now
        if self._link:
            self._link.suspend_checks()
