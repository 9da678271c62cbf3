"""Report what becomes of each goal, once and in order."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Hashable, Sequence

from mim_ros.online.commands.command import Command
from mim_ros.online.goal import NEWER_GOAL, Fate, Goal, Status
from mim_ros.online.plans.plan import Plan


def _warn_of_rejection(status: Status) -> None:
    if status.state == Fate.REJECTED:
        name = f"goal {status.goal_id!r}" if status.goal_id else "a goal"
        warnings.warn(f"{name} was rejected: {status.reason}", RuntimeWarning, stacklevel=4)


class Reports:
    """Makes each goal's statuses, and passes them to a listener.

    Statuses wait for `deliver`, so that a listener may call the generator from its callback.
    """

    def __init__(self, on_status: Callable[[Status], None] | None) -> None:
        self.listener = on_status or _warn_of_rejection
        self.outbox: deque[Status] = deque()
        self._running: dict[Hashable, tuple[float, float]] = {}  # when accepted, and the deviation

    def deliver(self) -> None:
        while self.outbox:
            self.listener(self.outbox.popleft())

    def send(self, status: Status) -> None:
        self.outbox.append(status)

    def accept(self, command: Command, plan: Plan, now: float, wait: float) -> None:
        """Report a first plan, which takes over in `wait` seconds."""
        for identity, goal in command.goals():
            if identity not in self._running:
                self._running[identity] = now, plan.deviation
                arrival, remark = command.accepted_as(identity, plan)
                duration = wait + arrival if arrival < math.inf else 0.0
                figures = duration, plan.deviation, plan.synchronization, goal, plan.planning_time
                self.send(Status(goal.id, Fate.ACCEPTED, remark, *figures))

    def reach(self, identity: Hashable, goal: Goal, plan: Plan, now: float) -> None:
        accepted, deviation = self._running.pop(identity)
        figures = now - accepted, deviation, plan.synchronization, goal
        self.send(Status(goal.id, Fate.REACHED, "", *figures))

    def end(
        self, commands: Sequence[Command], fate: Fate, reason: str, others: Sequence[Command]
    ) -> bool:
        """Report the end of some commands' goals, and return whether there were any.

        A goal does not end while any of the `others`, which go on, still serves it.
        """
        spoken, ended = {identity for other in others for identity, _ in other.goals()}, False
        carried = {identity for other in others for identity, _ in other.carried}
        for command in commands:
            # A stream that has timed out stays STOPPED, whatever then cuts its last move short.
            has_ended = fate is Fate.PREEMPTED and command.last_status[0] is Fate.STOPPED
            ending = command.last_status if has_ended else (fate, reason)
            for identity, goal in command.goals():
                if identity in carried and fate is Fate.PREEMPTED:
                    self._running.setdefault(identity, (math.nan, math.nan))
                elif identity not in spoken:
                    spoken.add(identity)
                    self._running.pop(identity, None)
                    self.send(Status(goal.id, *ending, goal=goal))
                    ended = True
        self.release(commands, others)
        return ended

    def release(self, commands: Sequence[Command], others: Sequence[Command]) -> None:
        """Report the goals that some commands carried, unless the `others` still serve them."""
        for identity, goal in (one for command in commands for one in command.carried):
            served = (own for other in others for own, _ in [*other.goals(), *other.carried])
            if identity not in served and identity in self._running:
                del self._running[identity]
                self.send(Status(goal.id, Fate.PREEMPTED, NEWER_GOAL, goal=goal))
