"""An action's goal from its submission to its result. The result waits for the measured state."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from rclpy.task import Future

from mim_ros.core.inputs import Array
from mim_ros.online.goal import NEWER_GOAL, Fate, Status
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.online.inputs.dispatch import Dispatcher
from mim_ros.ros.clock import PlanClock

# Of `goal_tolerance`. An arm that moves less from one check to the next is at rest, for a caller
# that plans its next motion from the measured state.
_STILL_SHARE = 0.1


class Host(NamedTuple):
    """What an action needs of the node."""

    dispatcher: Dispatcher
    clock: PlanClock
    values: Mapping[str, Any]


class Run(ABC):
    """One goal of an action, from its submission to its result.

    Each kind of action says how its goal begins, is judged, and is reported.

    Attributes:
        ended: Gets the last status. That of a goal that was reached waits until the arm is there,
            and that of one that was cut short until the arm rests.
    """

    def __init__(self, handle: Any, host: Host, name: str, joints: Sequence[str]) -> None:
        self.handle, self._host, self._name = handle, host, name
        self._generator: HostedGenerator = host.dispatcher.generator
        self._joints = joints or self._generator.limits.names
        self.ended, self._has_begun = Future(), False
        self._last: Status | None = None  # the generator's last word on it
        self._waits_since = math.inf  # when its setpoints arrived, or came to rest
        self._measured: Array | None = None  # at the check before

    @abstractmethod
    def _submit(self, stepped: float) -> None:
        """Give the goal to the generator, whose latest step was at this ROS time."""

    @abstractmethod
    def _owns(self, status: Status) -> bool: ...

    @abstractmethod
    def _cancel(self) -> None: ...

    @abstractmethod
    def _off_goal(self) -> str | None:
        """Name a joint that has yet to arrive, once the setpoints have."""

    @abstractmethod
    def feedback(self) -> Any: ...

    @abstractmethod
    def result(self, status: Status) -> Any: ...

    def _passes(self) -> bool:
        """Take in a REACHED of its own, and return whether that was the last."""
        return True

    def _supervise(self) -> None:  # noqa: B027
        """Cancel a running goal that breaks its own terms, if it has any."""

    def _is_replaced_by(self, status: Status) -> bool:
        names = status.goal.joint_names if status.goal else ()
        return not len(names) or not set(self._joints).isdisjoint(names)

    @property
    def _is_reached(self) -> bool:
        return self._last is not None and self._last.state == Fate.REACHED

    def begin(self, stepped: float) -> None:
        if not self.ended.done():
            self._has_begun = True
            self._submit(stepped)

    def end(self, fate: Fate, reason: str) -> None:
        if not self.ended.done():
            name = self._last.goal_id if self._last else self._name
            self.ended.set_result(Status(name, fate, reason))

    def on_status(self, status: Status) -> None:
        if self._last is None and self._owns(status):
            if status.state in (Fate.REJECTED, Fate.PREEMPTED):
                self.ended.set_result(status)
            elif status.state in (Fate.STOPPED, Fate.FAULT):
                self._last = status
            elif status.state == Fate.REACHED and self._passes():
                self._last, self._waits_since = status, self._generator.time
        elif self._is_reached and status.state == Fate.FAULT:
            self._last = Status(self._name, Fate.FAULT, status.reason)
        elif self._is_reached and status.state == Fate.ACCEPTED and self._is_replaced_by(status):
            self._await_arrival()
            self.end(Fate.PREEMPTED, NEWER_GOAL)

    def check(self) -> None:
        """Call now and then."""
        if self._is_reached:
            self._await_arrival()
        elif self._last:
            self._await_rest()
        elif self.handle.is_cancel_requested and not self._has_begun:
            self.end(Fate.STOPPED, "stop requested")
        elif self.handle.is_cancel_requested:
            self._cancel()
        elif self._has_begun and self._generator.state is not None:
            self._supervise()

    @property
    def _has_waited_enough(self) -> bool:
        waited = self._generator.time - self._waits_since
        return bool(waited > self._host.values["goal_time_tolerance"])

    @property
    def _arrives_too_late(self) -> bool:
        return self._has_waited_enough

    def _await_arrival(self) -> None:
        assert self._last
        if self._generator.state is None:
            self.end(Fate.STOPPED, "the node has started again")
        elif not (off := self._off_goal()):
            self.ended.set_result(self._last)
        elif self.handle.is_cancel_requested or self._arrives_too_late:
            self._last = Status(self._last.goal_id, Fate.STOPPED, off)

    def _await_rest(self) -> None:
        """There is no rest to wait for in the joints that another goal has taken."""
        generator = self._generator
        is_ours = generator.state is not None and not generator.released
        if is_ours and (joints := generator.untaken(self._joints)):
            if generator.is_braking(joints):
                return
            self._waits_since = min(self._waits_since, generator.time)
            if not (self._rests(joints) or self._has_waited_enough):
                return
        self.ended.set_result(self._last)

    def _rests(self, joints: Sequence[str]) -> bool:
        generator, tolerance = self._generator, self._host.values["goal_tolerance"]
        assert generator.state is not None
        own, before = np.isin(generator.limits.names, joints), self._measured
        self._measured = np.array(generator.feedback.position)
        if before is None:
            return False
        off, moved = (
            np.array(generator.feedback.errors(place, generator.settings))[own].max(initial=0.0)
            for place in (generator.state[0], before)
        )
        return bool(off <= tolerance and moved <= _STILL_SHARE * tolerance)
