"""What the arm was doing under each message that the controller may still hold.

If a message turns out to be lost, the arm goes on from the checkpoint of the one in force.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mim_ros.online.execution.joint_groups import JointGroup
from mim_ros.online.goal import Fate, Status
from mim_ros.online.plans.timeline import Timeline


class Checkpoint(NamedTuple):
    timeline: Timeline
    groups: tuple[JointGroup, ...]


class Checkpoints:
    """The states of the arm to which a lost message may force it back.

    Each has a number. The `current` one is the arm itself, and is stored once it is left.
    """

    def __init__(self) -> None:
        self.current = self.latest = 0
        self.held = 0  # the controller surely holds this one, or a later one
        self._stored: dict[int, Checkpoint] = {}

    @property
    def is_confirmed(self) -> bool:
        """Whether the controller is known to do what the arm does now."""
        return self.held == self.current

    def start_afresh(self) -> None:
        self._stored.clear()
        self.held = self.current = self.latest = self.latest + 1

    def leave(self, present: Checkpoint, before: int, number: int) -> None:
        """A message has gone out. A replay that began later than the node learns the numbers."""
        self.held = before if self.is_confirmed else self.held
        self._stored[before], self.current, self.latest = present, number, number

    def return_to(self, number: int, present: Checkpoint) -> Checkpoint:
        self._stored[self.current], self.current = present, number
        return self._stored[number]

    def confirm(self, held: int, oldest: int) -> None:
        """No checkpoint before the `oldest` can turn out to be the one in force any more."""
        self.held = held
        self._stored = {number: one for number, one in self._stored.items() if number >= oldest}

    def earlier_timelines(self) -> list[Timeline]:
        """Return the others that the controller may hold."""
        stored = self._stored.items()
        return [one.timeline for number, one in stored if self.held <= number < self.current]

    def holds(self, group: JointGroup) -> bool:
        """Whether the controller is known to have a joint group's plan."""
        return self.is_confirmed or any(
            group.segment is other.segment for other in self._stored[self.held].groups
        )

    def has_caught_up(self, number: int, groups: list[JointGroup]) -> bool:
        """Whether it has plans for all that was asked when `number` was the latest checkpoint."""
        if self.is_confirmed:
            return all(group.constraints for group in groups)
        return self.held > number and all(
            group.constraints for group in self._stored[self.held].groups
        )


class Withheld:
    """Keeps STOPPED back until the stop is sure, and later statuses behind it, to keep the order.

    `is_sure` takes the number of the checkpoint that was the latest at the stop.
    """

    def __init__(
        self,
        listener: Callable[[Status], None],
        checkpoints: Checkpoints,
        is_sure: Callable[[int], bool],
    ) -> None:
        self._listener, self._checkpoints, self._is_sure = listener, checkpoints, is_sure
        self._statuses: deque[tuple[Status, int]] = deque()

    def put(self, status: Status) -> None:
        if status.state == Fate.REJECTED:  # that goal never ran, so it has no place in the order
            self._listener(status)
            return
        if status.state == Fate.FAULT:  # a stop that is not sure by now may never be
            self._statuses = deque(
                (replace(one, state=Fate.FAULT, reason=status.reason), number)
                if one.state == Fate.STOPPED
                else (one, number)
                for one, number in self._statuses
            )
        self._statuses.append((status, self._checkpoints.latest))
        self.release()

    def release(self) -> None:
        while self._statuses:
            status, number = self._statuses[0]
            if status.state == Fate.STOPPED and not self._is_sure(number):
                return
            self._statuses.popleft()
            self._listener(status)
